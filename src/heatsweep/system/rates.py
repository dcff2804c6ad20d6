"""A linear system on a tensor grid, divided by its capacities and taken one axis at a time.

This is the form that the fast paths recognise, and that the stepping kernels take.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.mesh.arrays.indexing import Index, lower, upper
from heatsweep.system.parts.surfaces import Surface
from heatsweep.system.system import System


@dataclass(frozen=True)
class Line:
    """du/dt along one axis of a separable model: below*(u[i-1] - u[i]) + above*(u[i+1] - u[i]) - loss*u[i]."""

    mass: np.ndarray  # the lines' masses multiply to C
    below: np.ndarray
    above: np.ndarray
    loss: np.ndarray
    free: slice
    is_plain: bool  # evenly spaced and straight, of one material

    @property
    def decay(self) -> np.ndarray:
        return self.below + self.above + self.loss


def has_line_rates(system: System) -> bool:
    """Whether conduction along each axis is the same on every line of nodes."""
    if not (system.is_linear and system.conduction.is_tensor) or system.mesh.has_idle_nodes:
        return False
    return system.grid.ndim == 1 or all(
        term.weight.core.size == 1 for term in (*system.capacities, *system.conduction.terms)
    )


def conduction_rates(system: System, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """(below, above): along one line where all lines are alike, and otherwise at every node."""
    conductance = system.conduction.along(dim)[0].weight
    if has_line_rates(system):
        link = conductance.at(_first_line(system, dim, system.shape[dim] - 1))
        capacity = system.capacity.at(_first_line(system, dim, system.shape[dim]))
        return np.append(0.0, link) / capacity, np.append(link, 0.0) / capacity
    below, above = np.zeros(system.shape), np.zeros(system.shape)
    np.divide(conductance.full, system.capacity.full[upper(dim)], below[upper(dim)], where=system.free[upper(dim)])
    np.divide(conductance.full, system.capacity.full[lower(dim)], above[lower(dim)], where=system.free[lower(dim)])
    return below, above


def _first_line(system: System, dim: int, count: int) -> Index:
    """The index of `count` nodes or links along `dim`, from the low corner."""
    along = np.arange(count)
    return tuple(along if other == dim else np.zeros_like(along) for other in range(system.grid.ndim))


def separate(system: System, t: float = 0.0) -> list[Line] | None:
    """The system as one line a dimension, if it is a sum of such: each side must have one condition all over."""
    if not has_line_rates(system):
        return None
    # A surface with only a load leaves K as it is.
    in_matrix = [
        one for one in system.surfaces if one.condition.is_dirichlet or one.conductance_varies_with is not None
    ]
    if not all(_is_alike_all_over(system, surface) for surface in in_matrix):
        return None
    lines = []
    for dim, axis in enumerate(system.grid.axes):
        count = system.shape[dim]
        capacity, loss, free = system.capacity.at(_first_line(system, dim, count)), np.zeros(count), [0, count]
        for surface in (surface for surface in in_matrix if surface.dim == dim):
            end = 0 if surface.outward < 0 else -1
            if surface.condition.is_dirichlet:
                free[end] -= surface.outward
            else:
                corner = np.unravel_index(surface.nodes[:1], system.shape)
                loss[end] = surface.linear_part(t)[1][0] / system.capacity.at(corner)[0]
        mass = capacity if dim == 0 else capacity / capacity[0]
        is_uniform = system.capacity.core.size == 1 and system.conduction.along(dim)[0].weight.core.size == 1
        is_plain = is_uniform and axis.is_even and axis.is_straight
        lines.append(Line(mass, *conduction_rates(system, dim), loss, slice(*free), is_plain))
    return lines


def _is_alike_all_over(system: System, surface: Surface) -> bool:
    """Whether the surface is the whole of its side, with one conductance per area."""
    box = system.problem.sides[surface.name][-1].box
    is_one_patch = all(span == system.problem.domain[axis] for axis, span in box.items())
    has_every_node = len(surface.nodes) * system.shape[surface.dim] == system.grid.size
    varies_along = (surface.conductance_varies_with or frozenset()) - {"t", system.grid.axes[surface.dim].name}
    return is_one_patch and has_every_node and not varies_along


@dataclass(frozen=True)
class Exchange:
    """What surfaces do at one time, as lists over the free nodes that they touch: du/dt = gain − loss·u.

    The heat that they supply to all the free nodes, by Dirichlet links too, is offset + weights @ u[probes].
    """

    nodes: np.ndarray
    gain: np.ndarray
    loss: np.ndarray
    offset: float
    probes: np.ndarray
    weights: np.ndarray

    def supply_rate(self, u: np.ndarray) -> float:
        return self.offset + float(self.weights @ u.reshape(-1)[self.probes])


class Rates:
    """A system's loads as du/dt. What does not change in time is worked out once."""

    def __init__(self, system: System) -> None:
        self.system = system

    @cached_property
    def _free_parts(self) -> list[tuple[Surface, np.ndarray, np.ndarray]]:
        """Each loaded surface, which of its nodes are free, and their C."""
        system, parts = self.system, []
        for surface in system.loads.surfaces:
            is_free = system.free.take(surface.nodes)
            parts.append((surface, is_free, system.capacity.at(np.unravel_index(surface.nodes[is_free], system.shape))))
        return parts

    def exchange(self, t: float, dim: int | None = None) -> Exchange:
        """Of the surfaces across `dim`, or of all."""
        none = np.empty(0)
        listed = [(none.astype(np.intp), none, none, none)]
        for surface, is_free, capacity in self._free_parts:
            if dim in (None, surface.dim):
                load, conductance = surface.linear_part(t)
                listed.append((surface.nodes[is_free], load[is_free], conductance[is_free], capacity))
        nodes, load, conductance, capacity = (np.concatenate(column) for column in zip(*listed, strict=True))
        probes, weights = [nodes], [-conductance]
        for links in self.system.dirichlet_links:
            if dim in (None, links.dim):
                probes += list(links.ends[:, links.to_free])
                weights += [links.conductance[links.to_free], -links.conductance[links.to_free]]
        gain, loss = load / capacity, conductance / capacity
        return Exchange(nodes, gain, loss, float(load.sum()), np.concatenate(probes), np.concatenate(weights))

    def source(self, t: float) -> tuple[np.ndarray, float]:
        """du/dt from the source, flat (empty if there is none), and the heat that it makes in the free nodes."""
        return self._source(t) if self.system.loads.source_varies else self._constant_source

    @cached_property
    def _constant_source(self) -> tuple[np.ndarray, float]:
        return self._source(0.0)

    def _source(self, t: float) -> tuple[np.ndarray, float]:
        system = self.system
        if (source := system.loads.source(None, t)) is None:
            return np.empty(0), 0.0
        rate = system.capacity.multiplied()
        np.divide(source, rate, out=rate, where=system.free)
        rate *= system.free
        return rate.reshape(-1), float(source.sum(where=system.free))

    @cached_property
    def conduction(self) -> tuple[tuple[int, ...], tuple[np.ndarray, ...], bool]:
        """The conduction kernels' shape, rates and per_node. A dimension that the grid lacks has rates of zero."""
        system = self.system
        missing = 3 - system.grid.ndim
        rates = [np.zeros(1), np.zeros(1)] * missing
        rates += [rate.reshape(-1) for dim in range(system.grid.ndim) for rate in conduction_rates(system, dim)]
        return (1,) * missing + system.shape, tuple(rates), not has_line_rates(system)
