"""The fastest way to the steady field: transforms where the system separates, else elimination or multigrid."""

import numpy as np

from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.interface.method import SteadyMethod, SteadyResult, Work
from heatsweep.solvers.iteration.equilibrium import equilibrium, equilibrium_work
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System


class SteadyAuto(SteadyMethod):
    """Solves the steady balance with the linear solver that is expected to be fastest for a single solve."""

    name = "auto"

    def solve(self, system: System, solver: SolverSettings, threads: int) -> SteadyResult:
        return equilibrium(system, solver, "once", threads)

    def solve_from(self, near: np.ndarray, system: System, solver: SolverSettings, threads: int) -> SteadyResult:
        return equilibrium(system, solver, "once", threads, near)

    def work(self, size: SystemSize, case: Case) -> Work:
        return equilibrium_work(size, "once")


METHOD = SteadyAuto()
