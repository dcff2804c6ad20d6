"""Gauss–Seidel: each node takes the value that balances its neighbours' newest values."""

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.interface.method import SteadyResult
from heatsweep.solvers.iteration.relaxation import Relaxation, RelaxationMethod
from heatsweep.system.system import System


class GaussSeidel(RelaxationMethod):
    """u ← u + L⁻¹(b − K u), with L the lower triangle of K. It takes half of Jacobi's iterations."""

    name = "gauss-seidel"

    def solve(self, system: System, solver: SolverSettings, threads: int) -> SteadyResult:
        return Relaxation(system, solver).run()

    def likely_iterations(self, nodes_along: int, solver: SolverSettings) -> float:
        return 1.8 * nodes_along**2


METHOD = GaussSeidel()
