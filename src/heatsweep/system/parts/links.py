"""The coefficients of the heat balance: capacities at the nodes, and conductances on the links between them."""

from dataclasses import dataclass

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.links import Links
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
