"""How large a problem's system is on a grid, which is all that a price needs to know of that grid."""

import math
from functools import cached_property

from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.mesh.tensor.division import interval_counts, least_widths
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.system.enclosures.price import TermPrice
from heatsweep.system.stability import explicit_limit, fourier_time
from heatsweep.system.system import System


class SystemSize:
    """The size of a system on its own grid, or on that of another `mesh_spec`, which is never made.

    `system` tells what is the same on every grid, such as whether it is linear. On its own grid the sizes are exact,
    and on another they are scaled by arithmetic. The stable step is then only a guess, so refuse no case on it.
    """

    def __init__(self, system: System, mesh_spec: MeshSpec | None = None) -> None:
        self.system = system
        self.mesh_spec = mesh_spec or system.mesh.spec
        self.is_own = self.mesh_spec == system.mesh.spec
        if self.is_own:
            self.nodes = system.grid.size
            self.lattice = system.grid.lattice.shape  # the nodes along each axis, with x last
        else:
            self.nodes = round(likely_nodes(system.problem, self.mesh_spec))
            counts = interval_counts(system.problem, self.mesh_spec)
            self.lattice = tuple(1 + sum(along) for along in reversed(counts))

    @property
    def nodes_along(self) -> int:
        """The number of nodes along the longest axis."""
        return max(self.lattice)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a tensor grid with as many nodes."""
        leading = self.lattice[:-1]
        return (*leading, math.ceil(self.nodes / math.prod(leading)))

    def scaled(self, count: float, dimensions: int) -> float:
        """Scale a count from the system's own grid, of things that fill so many dimensions: 2 for a solid's faces."""
        return float(count * (self.nodes / self.system.grid.size) ** (dimensions / self.system.grid.ndim))

    @cached_property
    def blocks(self) -> list[float]:
        """The number of rows of each dense block of the Jacobian. They are those of nodes on surfaces."""
        ndim = self.system.grid.ndim
        return [self.scaled(rows, ndim - 1) for term in self.system.coupled_terms for rows in term.block_sizes]

    @property
    def block_entries(self) -> float:
        return sum(rows**2 for rows in self.blocks)

    @cached_property
    def coupled_price(self) -> TermPrice:
        """The price of all the coupled terms together."""
        growth = self.scaled(1, self.system.grid.ndim - 1)
        prices = [price for term in self.system.coupled_terms for price in term.prices(growth)]
        return TermPrice(*map(sum, zip(*prices, strict=True)))

    @cached_property
    def _step_ratio(self) -> float:
        """The time that heat takes to cross the smallest cell, over that on the own grid. It goes as 1/Σ(1/Δx²)."""
        if self.is_own:
            return 1.0
        own, other = (
            sum(width**-2 for width in least_widths(self.system.problem, spec))
            for spec in (self.system.mesh.spec, self.mesh_spec)
        )
        return own / other

    @property
    def explicit_limit(self) -> float:
        """The longest stable step of forward Euler."""
        return explicit_limit(self.system) * self._step_ratio

    @property
    def fourier_time(self) -> float:
        """The step of Fourier number 1."""
        return fourier_time(self.system) * self._step_ratio
