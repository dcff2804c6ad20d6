"""The body's conductances and capacities, summed from its cells.

Heat is in W and temperature in the study's degrees, so a capacity is in W per degree per unit of the study's time.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from heatsweep.mesh.arrays.factored import Factored, added
from heatsweep.mesh.arrays.links import Integrate, LinkFamily, ListedLinks
from heatsweep.mesh.body.contacts import links_across_gaps, links_across_seam
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.materials import Material, Melting, conductivity_terms
from heatsweep.problem.values.value import Product, Table, Value, evaluate, parts, product, split_temperature, variables
from heatsweep.refusals import Refusal
from heatsweep.system.parts.links import Coefficient, Conductor
from heatsweep.system.parts.properties import PropertyFunction

_CAPACITY = "heat capacity (density times specific heat)"
_ROUND_OFF = 1e-9
_TRACE = 1e-12  # of a phase, at the end of its range, since a property must be positive


@dataclass(frozen=True)
class Latent:
    """One material's latent heat at a sharp melting point. The arrays have the shape of a field."""

    temperature: float
    heat: np.ndarray  # that each node takes to melt
    volume: np.ndarray  # of each node that melts


class _Phase(NamedTuple):
    """The solid or the liquid of a material, which counts between the temperatures `low` and `high`."""

    properties: Material | Melting
    low: float = -np.inf
    high: float = np.inf
    share: Table | None = None  # within a melting range


def _phases(material: Material) -> list[_Phase]:
    melting = material.melting
    if not melting:
        return [_Phase(material)]
    solidus, liquidus = melting.temperature, melting.liquidus
    if liquidus is None:
        return [_Phase(material, high=solidus), _Phase(melting, low=solidus)]
    solid_share = Table("T", (solidus, liquidus), (1.0, _TRACE))
    liquid_share = Table("T", (solidus, liquidus), (_TRACE, 1.0))
    return [_Phase(material, high=liquidus, share=solid_share), _Phase(melting, low=solidus, share=liquid_share)]


def _checked(material: Material, name: str, value: Value, cells: np.ndarray, at: dict[str, Any]) -> Any:
    """Return a property's value in `cells`, and zero elsewhere. Refuses one that is not positive."""
    for part in parts(value):
        values = evaluate(part, at)
        wrong = cells & ~((values > 0) & np.isfinite(values))
        if wrong.any():
            wrong, *positions = np.broadcast_arrays(wrong, *at.values())
            first = dict(zip(at, (along.flat[wrong.argmax()] for along in positions), strict=True))
            place = ", ".join(f"{axis} = {first[axis]:g}" for axis in reversed(first))
            raise Refusal(f"the {name} is not a positive, finite number at {place}", ("materials", material.name))
    return np.where(cells, evaluate(value, at), 0.0)


def _factors(material: Material, phase: _Phase, value: Value, name: str) -> tuple[Value, PropertyFunction | None]:
    """Split a phase's property into its factor of position, and any function of temperature."""
    of_position, of_temperature = split_temperature(value)
    if phase.share:
        of_temperature = Product((of_temperature, phase.share))
    if isinstance(of_temperature, float) and not material.melting:
        return of_position, None
    return of_position, PropertyFunction(of_temperature, f"the {name} of '{material.name}'", phase.low, phase.high)


def _coefficients(
    mesh: Mesh, axis_number: int | None, integrate: Integrate, scale: float, within: Any = True
) -> list[Coefficient]:
    """Integrate one entry of the conductivity, or with None the heat capacity, over the cells `within`.

    All that does not vary with temperature makes the first coefficient, and each function of it makes another.
    """
    name = _CAPACITY if axis_number is None else "conductivity"
    numbers: Any = None  # by cell, of the materials whose property is a plain number. They are integrated together
    constant: list[Factored] = []
    varying = []
    for material, cells in mesh.body.materials.items():
        for phase, factor, value in _terms(material, axis_number):
            if isinstance(value, float) and 0 < value < np.inf and not material.melting:
                numbers = np.where(cells & within, factor * value, 0.0) + (0.0 if numbers is None else numbers)
                continue
            of_position, function = _factors(material, phase, value, name)
            if axis_number is None or phase.properties.angle:
                of_position = mesh.averager.over_cells(of_position)
            else:
                of_position = mesh.averager.conductivity(of_position, mesh.problem.axes[axis_number])
            weight = integrate(cells & within, partial(_checked, material, name, of_position), variables(of_position))
            weight.core *= scale * factor
            if function:
                varying.append(Coefficient(weight, function, cells))
            else:
                constant = [added([*constant, weight])]
    if numbers is not None:
        weight = integrate(numbers, lambda values, _: values, frozenset())
        weight.core *= scale
        constant = [added([*constant, weight])]
    return [*map(Coefficient, constant), *varying]


def _terms(material: Material, axis_number: int | None) -> Iterator[tuple[_Phase, float, Value]]:
    """Yield the factors and values that add up to one entry of each phase's conductivity, or to its capacity."""
    for phase in _phases(material):
        if axis_number is None:
            yield phase, 1.0, phase.properties.capacity
        else:
            yield from ((phase, *term) for term in conductivity_terms(phase.properties, axis_number))


def conductivities(mesh: Mesh, axis_number: int, integrate: Integrate) -> list[Coefficient]:
    """Integrate the conductivity along one axis, for each of the study's degrees."""
    return _coefficients(mesh, axis_number, integrate, mesh.problem.units.kelvins)


def conductors(mesh: Mesh) -> list[Conductor]:
    """Give the grid's links their conductances, before any nodes are tied. Those along each of its axes come first."""
    kelvins = mesh.problem.units.kelvins
    found = [Conductor(family.links, _conductances(mesh, family)) for family in mesh.link_families()]
    for dim, axis in enumerate(mesh.grid.axes):
        if axis.gaps.size:
            found[dim] = _with_constant(found[dim], links_across_gaps(mesh.body, dim) * kelvins)
    for seam in mesh.seams:
        first, second, conductance = links_across_seam(mesh.body, seam)
        if first.size:
            coefficients = [Coefficient(Factored(conductance * kelvins, []))]
            found.append(Conductor(ListedLinks(first, second), coefficients, is_contact=True))
    return found


def _conductances(mesh: Mesh, family: LinkFamily) -> list[Coefficient]:
    """Return Σ k·A/Δx of each link, with one coefficient for each function of temperature."""
    by_function: dict[PropertyFunction | None, Coefficient] = {}
    for axis_number, integrate in family.by_axis.items():
        for part in conductivities(mesh, axis_number, integrate):
            if part.function in by_function:
                weight = part.weight.full + by_function[part.function].weight.full
                weight[abs(weight) < _ROUND_OFF * abs(part.weight.full)] = 0  # the two axes' parts cancel
                part = replace(part, weight=Factored(weight, []))
            by_function[part.function] = part
    return list(by_function.values())


def _with_constant(conductor: Conductor, conductance: np.ndarray) -> Conductor:
    """Add a conductance that does not vary with temperature to each link."""
    constant = [part.weight.full for part in conductor.coefficients if not part.function]
    varying = [part for part in conductor.coefficients if part.function]
    total = reduce(np.add, [*constant, conductance])
    return replace(conductor, coefficients=[Coefficient(Factored(total, [])), *varying])


def between_primaries(untied: list[Conductor], mesh: Mesh) -> list[Conductor]:
    """Move the links of tied nodes to their primaries. Those become lists, after the links that stay."""
    if not mesh.ties:
        return untied
    nodes = np.arange(mesh.grid.size).reshape(mesh.grid.shape)
    primaries = mesh.ties.primary_of(nodes)
    kept, moved = [], []
    for conductor in untied:
        first, second = conductor.links.ends(primaries)
        is_moved = np.logical_or(*conductor.links.ends(primaries != nodes))
        coefficients = [
            replace(part, weight=Factored(part.weight.full * ~is_moved, [])) for part in conductor.coefficients
        ]
        kept.append(replace(conductor, coefficients=coefficients))
        is_listed = is_moved & (first != second) & conductor.conducts
        if is_listed.any():
            links = ListedLinks(first[is_listed], second[is_listed], conductor.links.dim)
            coefficients = [
                replace(part, weight=Factored(part.weight.full[is_listed], [])) for part in conductor.coefficients
            ]
            moved.append(replace(conductor, links=links, coefficients=coefficients))
    return kept + moved


def capacities(mesh: Mesh, within: Any = True) -> list[Coefficient]:
    """Return Σ ρc·V over each node's parts of the cells `within`, or of all."""
    units = mesh.problem.units
    coefficients = _coefficients(mesh, None, mesh.integrate_to_nodes, units.kelvins / units.seconds, within)
    for material, cells in mesh.body.materials.items():
        melting = material.melting
        if melting and melting.liquidus is not None and melting.latent_heat != 0:
            # Spread evenly over a range, latent heat is a further capacity there.
            heat = _latent_heat(melting, mesh, cells & within) / (melting.liquidus - melting.temperature)
            coefficients.append(Coefficient(Factored(heat, []), _latent_function(melting)))
    return coefficients


def _latent_function(melting: Melting) -> PropertyFunction:
    assert melting.liquidus is not None
    return PropertyFunction(1.0, "latent heat", melting.temperature, melting.liquidus, is_latent=True)


def capacity_parts(material: Material, kelvins: float) -> list[tuple[Value, PropertyFunction | None]]:
    """Split a material's ρc, in J/(m³·K), into the factors of position and the functions that `capacities` has.

    `kelvins` is the size of the degree in which its melting range is given.
    """
    found = [_factors(material, phase, phase.properties.capacity, _CAPACITY) for phase in _phases(material)]
    melting = material.melting
    if melting and melting.liquidus is not None and melting.latent_heat != 0:
        width = (melting.liquidus - melting.temperature) * kelvins
        found.append((product([melting.latent_heat], [width]), _latent_function(melting)))
    return found


def latent_heats(mesh: Mesh, within: Any = True) -> list[Latent]:
    """Return the latent heat of each material that melts at one temperature, in the cells `within` or in all."""
    latents = []
    for material, cells in mesh.body.materials.items():
        melting = material.melting
        if melting and melting.liquidus is None:
            heat = _latent_heat(melting, mesh, cells & within)
            latents.append(Latent(melting.temperature, heat, mesh.spread(cells).multiplied()))
    return latents


def _latent_heat(melting: Melting, mesh: Mesh, cells: np.ndarray) -> np.ndarray:
    per_volume = mesh.averager.over_cells(melting.latent_heat)

    def read(own: np.ndarray, at: dict[str, Any]) -> np.ndarray:
        return np.where(own, evaluate(per_volume, at), 0.0) / mesh.problem.units.seconds

    return mesh.integrate_to_nodes(cells, read, variables(melting.latent_heat)).multiplied()
