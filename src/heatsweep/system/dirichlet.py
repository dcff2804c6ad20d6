"""The nodes whose temperature is prescribed, and the links that join them to the rest."""

from dataclasses import dataclass

import numpy as np

from heatsweep.mesh.arrays.groups import merged
from heatsweep.system.parts.properties import Properties, PropertyFunction
from heatsweep.system.terms.conduction import Conduction
from heatsweep.system.terms.surfaces import Surface


@dataclass(frozen=True)
class DirichletLinks:
    """Links of one coefficient that start at Dirichlet nodes. On the grid, they all run one way along `dim`."""

    dim: int | None
    function: PropertyFunction | None
    slots: np.ndarray  # of their starts, in `Dirichlet.nodes`
    ends: np.ndarray  # (2, links): the flat indices of their starts, and of the neighbours
    conductance: np.ndarray
    to_free: np.ndarray  # whether the neighbour is a free node

    @property
    def neighbours(self) -> np.ndarray:
        return self.ends[1]

    def heat_rate(self, u: np.ndarray, properties: Properties) -> np.ndarray:
        """Return the heat rate that leaves the Dirichlet node along each link."""
        own, other = properties.integral(self.function, u.take(self.ends))
        return self.conductance * (own - other)


class Dirichlet:
    """The nodes of the `surfaces` that have a prescribed temperature.

    `nodes` are sorted flat indices. `slots` gives, for each surface, the places of its nodes among them, and `counts`
    the number of surfaces at each node.
    """

    def __init__(self, surfaces: list[Surface]) -> None:
        self.surfaces = surfaces
        self.nodes = merged([surface.nodes for surface in surfaces])
        self.slots = [np.searchsorted(self.nodes, surface.nodes) for surface in surfaces]
        self.counts = np.bincount(np.concatenate([np.empty(0, np.intp), *self.slots]))
        self.varies_in_time = any(surface.varies_in_time for surface in surfaces)
        self._constant_values: np.ndarray | None = None

    def values(self, t: float) -> np.ndarray:
        """Return the temperature of each node at time t. Where several surfaces meet, it is the mean of theirs."""
        if self._constant_values is not None:
            return self._constant_values
        total = np.zeros(len(self.nodes))
        for surface, slots in zip(self.surfaces, self.slots, strict=True):
            total[slots] += surface.site.value(surface.condition.temperature, t)
        values = total / self.counts
        if not self.varies_in_time:
            self._constant_values = values
        return values

    def impose(self, u: np.ndarray, t: float) -> np.ndarray:
        """Set these nodes of `u`, in place, and return it."""
        u.reshape(-1)[self.nodes] = self.values(t)
        return u

    def links(self, conduction: Conduction, free: np.ndarray) -> list[DirichletLinks]:
        """List the links that start at these nodes. `free` is a mask of the nodes whose temperature is unknown."""
        found = []
        for conductor in conduction.conductors:
            for slots, neighbours, index in conductor.links.leaving(self.nodes):
                if not slots.size:
                    continue
                ends = np.array([self.nodes[slots], neighbours])
                to_free = free.take(neighbours)
                for part in conductor.coefficients:
                    conductance = np.broadcast_to(part.weight.at(index), slots.shape)  # one link gives a scalar
                    found.append(DirichletLinks(conductor.links.dim, part.function, slots, ends, conductance, to_free))
        return found
