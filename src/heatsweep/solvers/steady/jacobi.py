"""Jacobi: each node takes the value that balances its neighbours' values of the iteration before."""

from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.interface.method import SteadyResult
from heatsweep.solvers.iteration.relaxation import Relaxation, RelaxationMethod
from heatsweep.system.system import System


class Jacobi(RelaxationMethod):
    """u ← u + D⁻¹(b − K u), with D the diagonal of K."""

    name = "jacobi"

    def reason_to_skip(self, system: System, case: Case) -> str | None:
        if system.conduction.has_negative_links(system.grid):
            return "jacobi may diverge where the grid does not suit a conductivity's grain. Use gauss-seidel or auto"
        return super().reason_to_skip(system, case)

    def solve(self, system: System, solver: SolverSettings, threads: int) -> SteadyResult:
        return Relaxation(system, solver).run(is_jacobi=True)

    def likely_iterations(self, nodes_along: int, solver: SolverSettings) -> float:
        return 3.5 * nodes_along**2


METHOD = Jacobi()
