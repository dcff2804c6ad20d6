"""A linear system on a tensor grid, divided by its capacities and taken one axis at a time.

This is the form that the fast paths recognise, and that the stepping kernels take.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.mesh.arrays.indexing import Index, lower, upper
from heatsweep.system.system import System
from heatsweep.system.terms.surfaces import Surface


@dataclass(frozen=True)
class Line:
    """One axis of a separable system, along which du/dt = below·(u[i−1] − u[i]) + above·(u[i+1] − u[i]) − loss·u[i]."""

    mass: np.ndarray  # the lines' masses multiply to C
    below: np.ndarray
    above: np.ndarray
    loss: np.ndarray
    free: slice  # the nodes whose temperature is unknown
    is_plain: bool  # evenly spaced and straight, of one material

    @property
    def decay(self) -> np.ndarray:
        return self.below + self.above + self.loss


def has_line_rates(system: System) -> bool:
    """Whether conduction along each axis is the same on every line of nodes."""
    if not (system.is_linear and system.is_tensor) or system.mesh.has_idle_nodes:
        return False
    coefficients = (*system.capacities, *system.conduction.coefficients)
    return system.grid.ndim == 1 or all(part.weight.core.size == 1 for part in coefficients)


def conduction_rates(system: System, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the conductances to each node's lower and upper neighbours along `dim`, over its heat capacity.

    They are for one line of nodes where all lines are alike, and otherwise for every node.
    """
    conductance = system.conduction.along(dim)[0].weight
    if has_line_rates(system):
        link = conductance.at(_first_line(system, dim, system.shape[dim] - 1))
        capacity = system.capacity.at(_first_line(system, dim, system.shape[dim]))
        return np.append(0.0, link) / capacity, np.append(link, 0.0) / capacity
    below, above = np.zeros(system.shape), np.zeros(system.shape)
    for rate, end in ((below, upper(dim)), (above, lower(dim))):
        np.divide(conductance.full, system.capacity.full[end], out=rate[end], where=system.free[end])
    return below, above


def _first_line(system: System, dim: int, count: int) -> Index:
    """Return the index of `count` nodes or links along `dim`, from the low corner."""
    along = np.arange(count)
    return tuple(along if other == dim else np.zeros_like(along) for other in range(system.grid.ndim))


def separate(system: System, t: float = 0.0) -> list[Line] | None:
    """Return the system as one line for each dimension, or None if it is no sum of such.

    For that, each side must have one condition all over.
    """
    if not has_line_rates(system):
        return None
    # A surface with only a load leaves K as it is.
    in_matrix = [
        surface
        for surface in system.surfaces
        if surface.condition.is_dirichlet or surface.conductance_varies_with is not None
    ]
    if not all(_is_alike_all_over(system, surface) for surface in in_matrix):
        return None
    return [_line(system, dim, in_matrix, t) for dim in range(len(system.grid.axes))]


def _line(system: System, dim: int, surfaces: list[Surface], t: float) -> Line:
    """Make the line along `dim`, whose ends take their conditions from those of the `surfaces` that lie across it."""
    count = system.shape[dim]
    loss = np.zeros(count)
    free = [0, count]
    for surface in surfaces:
        if surface.dim != dim:
            continue
        end = 0 if surface.outward < 0 else -1
        if surface.condition.is_dirichlet:
            free[end] -= surface.outward
        else:
            corner = np.unravel_index(surface.nodes[:1], system.shape)
            _, conductance = surface.linear_part(t)
            loss[end] = conductance[0] / system.capacity.at(corner)[0]

    axis = system.grid.axes[dim]
    capacity = system.capacity.at(_first_line(system, dim, count))
    mass = capacity if dim == 0 else capacity / capacity[0]
    is_uniform = system.capacity.core.size == 1 and system.conduction.along(dim)[0].weight.core.size == 1
    is_plain = is_uniform and axis.is_even and axis.is_straight
    below, above = conduction_rates(system, dim)
    return Line(mass, below, above, loss, slice(*free), is_plain)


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
        system = self.system
        parts = []
        for surface in system.loads.surfaces:
            is_free = system.free.take(surface.nodes)
            index = np.unravel_index(surface.nodes[is_free], system.shape)
            parts.append((surface, is_free, system.capacity.at(index)))
        return parts

    def exchange(self, t: float, dim: int | None = None) -> Exchange:
        """Return what the surfaces across `dim`, or all of them, do at time t."""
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
        return Exchange(
            nodes=nodes,
            gain=load / capacity,
            loss=conductance / capacity,
            offset=float(load.sum()),
            probes=np.concatenate(probes),
            weights=np.concatenate(weights),
        )

    def source(self, t: float) -> tuple[np.ndarray, float]:
        """Return du/dt from the source, flat or else empty if there is none, and its heat rate into the free nodes."""
        return self._source(t) if self.system.loads.generation.varies_in_time else self._constant_source

    @cached_property
    def _constant_source(self) -> tuple[np.ndarray, float]:
        return self._source(0.0)

    def _source(self, t: float) -> tuple[np.ndarray, float]:
        system = self.system
        if (source := system.loads.generation.generated(None, t)) is None:
            return np.empty(0), 0.0
        rate = system.capacity.multiplied()
        np.divide(source, rate, out=rate, where=system.free)
        rate *= system.free
        return rate.reshape(-1), float(source.sum(where=system.free))

    @cached_property
    def conduction(self) -> tuple[tuple[int, ...], tuple[np.ndarray, ...], bool]:
        """The arguments `shape`, `rates` and `per_node` of the conduction kernels, which take three dimensions.

        A dimension that the grid lacks has rates of zero.
        """
        system = self.system
        missing = 3 - system.grid.ndim
        rates = [np.zeros(1), np.zeros(1)] * missing
        for dim in range(system.grid.ndim):
            rates += [rate.reshape(-1) for rate in conduction_rates(system, dim)]
        return (1,) * missing + system.shape, tuple(rates), not has_line_rates(system)
