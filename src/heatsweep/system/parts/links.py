"""The coefficients of the heat balance: capacities at the nodes, and conductances on the links between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.links import Links
from heatsweep.mesh.interface.grid import Grid
from heatsweep.system.parts.properties import PropertyFunction


@dataclass(frozen=True)
class Coefficient:
    """A capacity or conductance: a weight at each node or link, times any function of temperature."""

    weight: Factored
    function: PropertyFunction | None = None
    cells: np.ndarray | None = None  # where that function holds


@dataclass(frozen=True)
class Conductor:
    """Links with their conductances. From its second end to its first, a link passes Σ weight·(θ(u₂) − θ(u₁)).

    The sum is over the `coefficients`. θ is the integral of one's function, Kirchhoff's potential; or u itself, where
    it has none.
    """

    links: Links
    coefficients: list[Coefficient]
    is_contact: bool = False

    @property
    def conducts(self) -> np.ndarray:
        """Whether each link passes any heat."""
        return np.asarray(sum(abs(part.weight.full) for part in self.coefficients) > 0)


def summed_conductances(conductors: Sequence[Conductor], grid: Grid) -> dict[PropertyFunction | None, Any]:
    """Return, for each function of temperature, the whole conductance between each two nodes, as a sparse matrix."""
    nodes = np.arange(grid.size).reshape(grid.shape)
    summed: dict[PropertyFunction | None, Any] = {}
    for conductor in conductors:
        first, second = conductor.links.ends(nodes)
        for part in conductor.coefficients:
            weights = np.broadcast_to(part.weight.full, first.shape).ravel()
            one_way = scipy.sparse.csr_matrix((weights, (first.ravel(), second.ravel())), (grid.size,) * 2)
            summed[part.function] = summed.get(part.function, 0) + one_way + one_way.T
    return summed
