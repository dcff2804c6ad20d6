"""Conduction, by Fourier's law: the heat that links bring to each node, and its derivative."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.mesh.interface.grid import Grid
from heatsweep.system.parts.jacobian import Coupling, Jacobian
from heatsweep.system.parts.links import Coefficient, Conductor, summed_conductances
from heatsweep.system.parts.properties import Properties, PropertyFunction
from heatsweep.system.terms.term import Term

_ROUND_OFF = 1e-14


class Conduction(Term):
    """Each link passes G·(θ(u₂) − θ(u₁)), where G is its conductance and θ is Kirchhoff's potential of `properties`."""

    def __init__(self, conductors: Sequence[Conductor], properties: Properties) -> None:
        self.properties = properties
        self.conductors = conductors
        self.coefficients = [part for conductor in conductors for part in conductor.coefficients]
        # Whether there is one conductor for each dimension of the grid, and no other.
        self.is_along_axes = all(isinstance(conductor.links, AxisLinks) for conductor in conductors)
        self.is_linear = not any(part.function for part in self.coefficients)

    def has_negative_links(self, grid: Grid) -> bool:
        """Whether any two nodes have a negative conductance in all, as where a material is not isotropic."""
        listed = [one for one in self.conductors if not isinstance(one.links, AxisLinks)]
        if not any((part.weight.full < 0).any() for one in listed for part in one.coefficients):
            return False
        summed = summed_conductances(self.conductors, grid)
        total: Any = sum(matrix * self.properties.typical(function) for function, matrix in summed.items())
        return bool(total.min() < -_ROUND_OFF * total.max())

    def along(self, dim: int) -> list[Coefficient]:
        """Return the coefficients of the grid's own links in one dimension."""
        return self.conductors[dim].coefficients

    def add_heat_rate(self, u: np.ndarray, t: float, rate: np.ndarray) -> None:
        """Add what each node gains to `rate`. Differences come first, which keeps digits at high contrasts."""
        potentials: dict[PropertyFunction | None, np.ndarray] = {}
        for conductor in self.conductors:
            for part in conductor.coefficients:
                if part.function not in potentials:
                    potentials[part.function] = self.properties.integral(part.function, u)
                first, second = conductor.links.ends(potentials[part.function])
                flow = second - first
                flow *= part.weight.full
                conductor.links.add_to_ends(rate, flow, -flow)

    def add_to_jacobian(self, u: np.ndarray, t: float, jacobian: Jacobian) -> None:
        """Add a coupling for each conductor. A linear one's array is not copied."""
        functions = {part.function for part in self.coefficients if part.function}
        values = {function: self.properties.value(function, u) for function in functions}
        for conductor in self.conductors:
            at_ends = []
            for part in conductor.coefficients:
                if part.function:
                    at_ends.append([part.weight.full * end for end in conductor.links.ends(values[part.function])])
                else:
                    at_ends.append([part.weight.full] * 2)
            first, second = (reduce(np.add, parts) for parts in zip(*at_ends, strict=True))
            jacobian.couplings.append(Coupling(conductor.links, first, second))
