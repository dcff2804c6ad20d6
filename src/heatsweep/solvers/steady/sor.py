"""Successive over-relaxation, or Liebmann's method: Gauss–Seidel with each change multiplied by omega."""

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.interface.method import SteadyResult
from heatsweep.solvers.iteration.relaxation import Relaxation, RelaxationMethod
from heatsweep.system.system import System


class SOR(RelaxationMethod):
    """By default it takes the optimum of Young (1954), ω = 2/(1 + √(1 − ρ²)).

    Here ρ is the spectral radius of Jacobi's iteration.
    """

    name = "sor"
    aliases = ("liebmann",)
    settings = (*RelaxationMethod.settings, "omega")

    def solve(self, system: System, solver: SolverSettings, threads: int) -> SteadyResult:
        relaxation = Relaxation(system, solver)
        omega = solver.omega or 2 / (1 + (relaxation.gap * (2 - relaxation.gap)) ** 0.5)
        steady = relaxation.run(omega=omega)
        steady.omega = omega
        return steady

    def likely_iterations(self, nodes_along: int, solver: SolverSettings) -> float:
        """Below the optimal ω, this is Gauss–Seidel's count times (2 − ω)/ω."""
        at_optimum = 4 * nodes_along
        if solver.omega is None:
            return at_optimum
        return max(at_optimum, 1.8 * nodes_along**2 * (2 - solver.omega) / solver.omega)


METHOD = SOR()
