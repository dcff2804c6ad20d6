"""Jacobi: each node takes the value that balances its neighbours' values of the iteration before."""

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.interface.method import SteadyResult
from heatsweep.solvers.iteration.relaxation import Relaxation, RelaxationMethod
from heatsweep.system.system import System


class Jacobi(RelaxationMethod):
    """u ← u + D⁻¹(b − K u), with D the diagonal of K."""

    name = "jacobi"

    def solve(self, system: System, solver: SolverSettings, threads: int) -> SteadyResult:
        return Relaxation(system, solver).run(is_jacobi=True)

    def likely_iterations(self, nodes_along: int, solver: SolverSettings) -> float:
        return 3.5 * nodes_along**2


METHOD = Jacobi()
