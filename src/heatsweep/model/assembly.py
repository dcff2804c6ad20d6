"""The body's conductances and capacities, summed from its cells.

Heat is in W and temperature in the study's degrees, so a capacity is in W per degree per unit of the study's time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from heatsweep.model.geometry.body import Body
from heatsweep.model.geometry.contacts import JoinedBody
from heatsweep.model.geometry.grid import Factored, Grid
from heatsweep.model.links import AxisLinks, Conductor, ListedLinks, Term
from heatsweep.model.properties import PropertyFunction
from heatsweep.study.case import Material, Melting
from heatsweep.study.errors import Refusal
from heatsweep.study.values.units import Units
from heatsweep.study.values.value import Product, Table, Value, evaluate, parts, split_temperature, variables

_TRACE = 1e-12  # of a phase, at the end of its range, since a property must be positive


@dataclass(frozen=True)
class Latent:
    """One material's latent heat. The arrays have the shape of a field."""

    temperature: float
    heat: np.ndarray  # that each node takes to melt
    volume: np.ndarray  # of each node that melts


def _checked(material: Material, name: str, value: Value, cells: np.ndarray, at: dict[str, Any]) -> Any:
    """A property's value in `cells`, and zero elsewhere. Refuses one that is not positive."""
    for part in parts(value):
        values = evaluate(part, at)
        if (wrong := cells & ~((values > 0) & np.isfinite(values))).any():
            first = np.unravel_index(wrong.argmax(), wrong.shape)
            place = ", ".join(f"{axis} = {at[axis].flat[i]:g}" for axis, i in reversed([*zip(at, first, strict=True)]))
            raise Refusal(f"the {name} is not a positive, finite number at {place}", ("materials", material.name))
    return np.where(cells, evaluate(value, at), 0.0)


def _weight(grid: Grid, on_cells: Callable[[dict[str, Any]], Any], varies: frozenset[str], dim: int | None) -> Factored:
    """A capacity is read at the cells' centres, and a conductivity on the link itself, from within each cell."""
    if dim is None:
        return grid.spread(on_cells(grid.centres))
    pieces = []
    for halves in grid.halves(varies, but=dim):
        at = dict(grid.centres)
        for other, half in halves.items():
            axis = grid.axes[other]
            at[axis.name] = grid.along(other, axis.nodes[1:] - axis.hair if half else axis.nodes[:-1] + axis.hair)
        pieces.append(grid.spread(on_cells(at), dim, grid.axes[dim].link, halves))
    return _added(pieces)


def _added(pieces: list[Factored]) -> Factored:
    if len({piece.core.shape for piece in pieces}) == 1:
        return Factored(reduce(np.add, (piece.core for piece in pieces)), pieces[0].weights)
    return Factored(reduce(np.add, (piece.multiplied() for piece in pieces)), [])


def _phases(material: Material) -> list[tuple[Any, float, float, Table | None]]:
    """Each with the temperatures between which it counts, and in a melting range, its share there."""
    melting = material.melting
    if not melting:
        return [(material, -np.inf, np.inf, None)]
    solidus, liquidus = melting.temperature, melting.liquidus
    if liquidus is None:
        return [(material, -np.inf, solidus, None), (melting, solidus, np.inf, None)]
    solid, liquid = (Table("T", (solidus, liquidus), shares) for shares in ((1.0, _TRACE), (_TRACE, 1.0)))
    return [(material, -np.inf, liquidus, solid), (melting, solidus, np.inf, liquid)]


def _terms(body: Body, name: str, scale: float, dim: int | None, within: Any = True) -> list[Term]:
    """The conductances along `dim`, or without one the capacities: one linear term, and one for each function of T."""
    linear: list[Factored] = []
    terms = []
    for material, cells in body.materials.items():
        melting = material.melting
        for phase, low, high, share in _phases(material):
            value = phase.capacity if dim is None else phase.conductivity[body.grid.ndim - 1 - dim]
            position, thermal = split_temperature(value)
            on_cells = partial(_checked, material, name, position, cells & within)
            weight = _weight(body.grid, on_cells, variables(position), dim)
            weight.core *= scale
            if dim is None:
                weight = body.gathered(weight)
            if share:
                thermal = Product((thermal, share))
            if isinstance(thermal, float) and not melting:
                linear = [_added([*linear, weight])]
            else:
                terms.append(
                    Term(weight, PropertyFunction(thermal, f"the {name} of '{material.name}'", low, high), cells)
                )
    return [*map(Term, linear), *terms]


def conductors(body: Body, units: Units) -> list[Conductor]:
    """The grid's links, by dimension. A link's weight is Σ k·A/Δx over the cells beside it."""
    found = []
    for dim, axis in enumerate(body.grid.axes):
        terms = _terms(body, "conductivity", units.kelvins, dim)
        if isinstance(body, JoinedBody) and axis.gaps.size:
            linear = [term.weight for term in terms if not term.function]
            linear.append(Factored(body.contact_conductances(dim) * units.kelvins, []))
            terms = [
                Term(Factored(reduce(np.add, (one.full for one in linear)), [])),
                *(term for term in terms if term.function),
            ]
        found.append(Conductor(AxisLinks(body.grid.shape, dim), terms))
    return found


def joined(along_axes: list[Conductor], body: Body) -> list[Conductor]:
    """The grid's links without those of aliases; then those, as lists of links between their owners."""
    if not isinstance(body, JoinedBody) or not body.aliases.size:
        return along_axes
    nodes = np.arange(body.grid.size).reshape(body.grid.shape)
    kept, listed = [], []
    for conductor in along_axes:
        first, second = conductor.links.ends(body.owners(nodes))
        is_moved = np.logical_or(*conductor.links.ends(body.owners(nodes) != nodes))
        is_listed = is_moved & (first != second) & (sum(term.weight.full for term in conductor.terms) > 0)
        terms = [replace(term, weight=Factored(term.weight.full * ~is_moved, [])) for term in conductor.terms]
        kept.append(Conductor(conductor.links, terms))
        if is_listed.any():
            terms = [replace(term, weight=Factored(term.weight.full[is_listed], [])) for term in conductor.terms]
            listed.append(Conductor(ListedLinks(first[is_listed], second[is_listed]), terms))
    return kept + listed


def capacities(body: Body, units: Units, within: Any = True) -> list[Term]:
    """A node's weight is Σ ρc·V over its parts of the cells `within`, or of all."""
    terms = _terms(body, "heat capacity (density times specific heat)", units.kelvins / units.seconds, None, within)
    for material, cells in body.materials.items():
        melting = material.melting
        if melting and melting.liquidus is not None and melting.latent_heat != 0:
            # Spread evenly over a range, latent heat is a further capacity there.
            function = PropertyFunction(1.0, "latent heat", melting.temperature, melting.liquidus, is_latent=True)
            heat = _latent_heat(melting, body, units, cells & within) / (melting.liquidus - melting.temperature)
            terms.append(Term(Factored(heat, []), function))
    return terms


def _latent_heat(melting: Melting, body: Body, units: Units, cells: np.ndarray) -> np.ndarray:
    return body.spread(
        np.where(cells, evaluate(melting.latent_heat, body.grid.centres), 0.0) / units.seconds
    ).multiplied()


def latent_heats(body: Body, units: Units, within: Any = True) -> list[Latent]:
    """Those at sharp melting points, of the cells `within` or of all."""
    return [
        Latent(melting.temperature, _latent_heat(melting, body, units, cells & within), body.spread(cells).multiplied())
        for material, cells in body.materials.items()
        if (melting := material.melting) and melting.liquidus is None
    ]
