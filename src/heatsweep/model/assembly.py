"""The body's conductances and capacities, summed from its cells.

Heat is in W and temperature in the study's degrees, so a capacity is in W per degree per unit of the study's time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from heatsweep.model.geometry.body import Body
from heatsweep.model.geometry.grid import Factored, Grid
from heatsweep.model.links import AxisLinks, Conductor, Term
from heatsweep.model.properties import PropertyFunction
from heatsweep.study.case import Material
from heatsweep.study.errors import Refusal
from heatsweep.study.values.units import Units
from heatsweep.study.values.value import Value, evaluate, parts, split_temperature, variables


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


def _terms(body: Body, name: str, scale: float, dim: int | None, within: Any = True) -> list[Term]:
    """The conductances along `dim`, or without one the capacities: one linear term, and one for each function of T."""
    linear: list[Factored] = []
    terms = []
    for material, cells in body.materials.items():
        phases: list[tuple[Any, float, float]] = [(material, -np.inf, np.inf)]
        if melting := material.melting:
            phases = [(material, -np.inf, melting.temperature), (melting, melting.temperature, np.inf)]
        for phase, low, high in phases:
            value = phase.capacity if dim is None else phase.conductivity[body.grid.ndim - 1 - dim]
            position, thermal = split_temperature(value)
            on_cells = partial(_checked, material, name, position, cells & within)
            weight = _weight(body.grid, on_cells, variables(position), dim)
            weight.core *= scale
            if isinstance(thermal, float) and not melting:
                linear = [_added([*linear, weight])]
            else:
                terms.append(
                    Term(weight, PropertyFunction(thermal, f"the {name} of '{material.name}'", low, high), cells)
                )
    return [*map(Term, linear), *terms]


def conductors(body: Body, units: Units) -> list[Conductor]:
    """The grid's links, by dimension. A link's weight is Σ k·A/Δx over the cells beside it."""
    shape = body.grid.shape
    return [
        Conductor(AxisLinks(shape, dim), _terms(body, "conductivity", units.kelvins, dim)) for dim in range(len(shape))
    ]


def capacities(body: Body, units: Units, within: Any = True) -> list[Term]:
    """A node's weight is Σ ρc·V over its parts of the cells `within`, or of all."""
    return _terms(body, "heat capacity (density times specific heat)", units.kelvins / units.seconds, None, within)


def latent_heats(body: Body, units: Units, within: Any = True) -> list[Latent]:
    """Of the cells `within`, or of all."""
    latents, spread = [], body.grid.spread
    for material, cells in body.materials.items():
        if melting := material.melting:
            heat = np.where(cells & within, evaluate(melting.latent_heat, body.grid.centres), 0.0) / units.seconds
            latents.append(Latent(melting.temperature, spread(heat).multiplied(), spread(cells).multiplied()))
    return latents
