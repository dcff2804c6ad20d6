"""Gaussian elimination, banded or sparse."""

import math

from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.interface.method import SteadyMethod, SteadyResult, Work
from heatsweep.solvers.iteration.equilibrium import equilibrium, equilibrium_work
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

# By the number of dimensions, so that the factors fit in some tens of gigabytes.
_MOST_NODES = {1: math.inf, 2: 5_000_000, 3: 300_000}
_THIN = 8  # nodes across a body that fills in as if it had one dimension fewer


class Direct(SteadyMethod):
    """Solves K u = b by LU factors, and a nonlinear system by one such solve for each Newton iteration."""

    name = "direct"

    def solve(self, system: System, solver: SolverSettings, threads: int) -> SteadyResult:
        return equilibrium(system, solver, "direct", threads)

    def reason_to_skip(self, system: System, case: Case) -> str | None:
        size, ndim = SystemSize(system, case.mesh_spec), system.grid.ndim
        if size.nodes > _MOST_NODES[ndim] and min(size.lattice) > _THIN:
            return f"elimination on {size.nodes:,} nodes in {ndim}D needs too much memory. Use auto"
        return None

    def work(self, size: SystemSize, case: Case) -> Work:
        return equilibrium_work(size, "direct")


METHOD = Direct()
