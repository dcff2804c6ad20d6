"""The body's conductances and capacities, summed from its cells.

Heat is in W and temperature in the study's degrees, so a capacity is in W per degree per unit of the study's time.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.contacts import JoinedBody
from heatsweep.mesh.tensor.grid import Factored, TensorGrid
from heatsweep.mesh.triangles.grid import TriangleGrid
from heatsweep.mesh.triangles.volumes import Parts
from heatsweep.problem.materials import Material, Melting
from heatsweep.problem.values.units import Units
from heatsweep.problem.values.value import Product, Table, Value, evaluate, parts, split_temperature, variables
from heatsweep.refusals import Refusal
from heatsweep.system.parts.links import AxisLinks, Coefficient, Conductor, ListedLinks
from heatsweep.system.parts.properties import PropertyFunction

_ROUND_OFF = 1e-9
_TRACE = 1e-12  # of a phase, at the end of its range, since a property must be positive


Read = Callable[[np.ndarray, dict[str, Any]], Any]  # a property in some cells, at some positions
Weigh = Callable[[np.ndarray, Read, frozenset[str]], Factored]  # sums it, given the axes that it varies along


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
            wrong, *positions = np.broadcast_arrays(wrong, *at.values())
            first = dict(zip(at, (along.flat[wrong.argmax()] for along in positions), strict=True))
            place = ", ".join(f"{axis} = {first[axis]:g}" for axis in reversed(first))
            raise Refusal(f"the {name} is not a positive, finite number at {place}", ("materials", material.name))
    return np.where(cells, evaluate(value, at), 0.0)


def _on_nodes(body: Body, cells: np.ndarray, read: Read, varies: frozenset[str]) -> Factored:
    """A capacity is read at the cells' centres; on a fitted grid, at each node from within each zone."""
    grid = body.grid
    if isinstance(grid, TriangleGrid):
        return body.gathered(grid.along_z(grid.summed(grid.weighed(grid.volumes.of_nodes, cells, read))))
    return body.spread(read(cells, grid.centres))


def _on_axis(grid: TensorGrid, dim: int, cells: np.ndarray, read: Read, varies: frozenset[str]) -> Factored:
    """A conductivity is read on the link itself, from within each cell."""
    pieces = []
    for halves in grid.halves(varies, but=dim):
        at = dict(grid.centres)
        for other, half in halves.items():
            axis = grid.axes[other]
            at[axis.name] = grid.along(other, axis.nodes[1:] - axis.offset if half else axis.nodes[:-1] + axis.offset)
        pieces.append(grid.spread(read(cells, at), dim, grid.axes[dim].link, halves))
    return _added(pieces)


def _on_z(grid: TriangleGrid, cells: np.ndarray, read: Read, varies: frozenset[str]) -> Factored:
    return Factored(grid.summed(grid.weighed(grid.volumes.of_nodes, cells, read)), [grid.axes[0].link[:, None]])


def _on_parts(grid: TriangleGrid, own: Parts, cells: np.ndarray, read: Read, varies: frozenset[str]) -> Factored:
    return grid.along_z(grid.weighed(own, cells, read))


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


def _terms(body: Body, scale: float, number: int | None, weigh: Weigh, within: Any = True) -> list[Coefficient]:
    """Of the conductivity along one axis, or else the capacity: one linear term, and one for each function of T."""
    name = "heat capacity (density times specific heat)" if number is None else "conductivity"
    linear: list[Factored] = []
    terms = []
    for material, cells in body.materials.items():
        melting = material.melting
        for phase, low, high, share in _phases(material):
            value = phase.capacity if number is None else phase.conductivity[number]
            position, thermal = split_temperature(value)
            weight = weigh(cells & within, partial(_checked, material, name, position), variables(position))
            weight.core *= scale
            if share:
                thermal = Product((thermal, share))
            if isinstance(thermal, float) and not melting:
                linear = [_added([*linear, weight])]
            else:
                terms.append(
                    Coefficient(weight, PropertyFunction(thermal, f"the {name} of '{material.name}'", low, high), cells)
                )
    return [*map(Coefficient, linear), *terms]


def conductors(body: Body, units: Units) -> list[Conductor]:
    """The grid's links, by dimension. A link's weight is Σ k·A/Δx over the cells beside it."""
    grid, found = body.grid, []
    for dim, axis in enumerate(grid.axes):
        weigh = partial(_on_z, grid) if isinstance(grid, TriangleGrid) else partial(_on_axis, grid, dim)
        terms = _terms(body, units.kelvins, grid.ndim - 1 - dim, weigh)
        if isinstance(body, JoinedBody) and axis.gaps.size:
            linear = [term.weight for term in terms if not term.function]
            linear.append(Factored(body.contact_conductances(dim) * units.kelvins, []))
            terms = [
                Coefficient(Factored(reduce(np.add, (one.full for one in linear)), [])),
                *(term for term in terms if term.function),
            ]
        found.append(Conductor(AxisLinks(grid.shape, dim), terms))
    if isinstance(grid, TriangleGrid):
        found.append(_in_plane(body, grid, units))
    for first, second, conductance in body.seam_contacts() if isinstance(body, JoinedBody) else ():
        found.append(
            Conductor(ListedLinks(first, second), [Coefficient(Factored(conductance * units.kelvins, []))], True)
        )
    return found


def is_isotropic(material: Material) -> bool:
    """In the plane of the shapes."""
    return all(len(set(phase.conductivity[:2])) == 1 for phase in material.phases)


def _in_plane(body: Body, grid: TriangleGrid, units: Units) -> Conductor:
    by_axis = [grid.volumes.of_links] if all(map(is_isotropic, body.materials)) else grid.volumes.of_links_by_axis
    by_function: dict[PropertyFunction | None, Coefficient] = {}
    for number, links in enumerate(by_axis):
        for term in _terms(body, units.kelvins, number, partial(_on_parts, grid, links)):
            weight = term.weight.full.ravel()
            if term.function in by_function:
                weight = weight + by_function[term.function].weight.core
                weight[abs(weight) < _ROUND_OFF * abs(term.weight.full.ravel())] = 0
            by_function[term.function] = replace(term, weight=Factored(weight, []))
    first, second = map(grid.flat, by_axis[0].nodes)
    return Conductor(ListedLinks(first, second), list(by_function.values()))


def conductivity_volumes(body: Body, units: Units, number: int) -> list[Coefficient]:
    """k·V along one axis, for each part of each node of a fitted grid."""
    assert isinstance(body.grid, TriangleGrid)
    return _terms(body, units.kelvins, number, partial(_on_parts, body.grid, body.grid.volumes.of_nodes))


def joined(along_axes: list[Conductor], body: Body) -> list[Conductor]:
    """The grid's links without those of aliases; then those, as lists of links between their owners."""
    if not isinstance(body, JoinedBody) or not body.aliases.size:
        return along_axes
    nodes = np.arange(body.grid.size).reshape(body.grid.shape)
    kept, listed = [], []
    for conductor in along_axes:
        first, second = conductor.links.ends(body.owners(nodes))
        is_moved = np.logical_or(*conductor.links.ends(body.owners(nodes) != nodes))
        is_listed = is_moved & (first != second) & conductor.conducts
        terms = [replace(term, weight=Factored(term.weight.full * ~is_moved, [])) for term in conductor.terms]
        kept.append(replace(conductor, terms=terms))
        if is_listed.any():
            terms = [replace(term, weight=Factored(term.weight.full[is_listed], [])) for term in conductor.terms]
            listed.append(replace(conductor, links=ListedLinks(first[is_listed], second[is_listed]), terms=terms))
    return kept + listed


def capacities(body: Body, units: Units, within: Any = True) -> list[Coefficient]:
    """A node's weight is Σ ρc·V over its parts of the cells `within`, or of all."""
    terms = _terms(body, units.kelvins / units.seconds, None, partial(_on_nodes, body), within)
    for material, cells in body.materials.items():
        melting = material.melting
        if melting and melting.liquidus is not None and melting.latent_heat != 0:
            # Spread evenly over a range, latent heat is a further capacity there.
            function = PropertyFunction(1.0, "latent heat", melting.temperature, melting.liquidus, is_latent=True)
            heat = _latent_heat(melting, body, units, cells & within) / (melting.liquidus - melting.temperature)
            terms.append(Coefficient(Factored(heat, []), function))
    return terms


def _latent_heat(melting: Melting, body: Body, units: Units, cells: np.ndarray) -> np.ndarray:
    def read(own: np.ndarray, at: dict[str, Any]) -> np.ndarray:
        return np.where(own, evaluate(melting.latent_heat, at), 0.0) / units.seconds

    return _on_nodes(body, cells, read, variables(melting.latent_heat)).multiplied()


def latent_heats(body: Body, units: Units, within: Any = True) -> list[Latent]:
    """Those at sharp melting points, of the cells `within` or of all."""
    return [
        Latent(melting.temperature, _latent_heat(melting, body, units, cells & within), body.spread(cells).multiplied())
        for material, cells in body.materials.items()
        if (melting := material.melting) and melting.liquidus is None
    ]
