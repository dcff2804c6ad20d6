"""Successive over-relaxation, or Liebmann's method: Gauss–Seidel with each change multiplied by omega."""

from heatsweep.methods.iteration.relaxation import Relaxation, RelaxationMethod
from heatsweep.methods.method import Steady
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver


class SOR(RelaxationMethod):
    """By default at the optimum of Young (1954), ω = 2/(1 + √(1 − ρ²)), with ρ the spectral radius of Jacobi's."""

    name = "sor"
    aliases = ("liebmann",)
    settings = (*RelaxationMethod.settings, "omega")

    def solve(self, model: Model, solver: Solver, threads: int) -> Steady:
        relaxation = Relaxation(model, solver)
        omega = solver.omega or 2 / (1 + (relaxation.gap * (2 - relaxation.gap)) ** 0.5)
        steady = relaxation.run(omega=omega)
        steady.omega = omega
        return steady

    def likely_iterations(self, nodes_along: int, solver: Solver) -> float:
        """Below the optimum, Gauss–Seidel's count times (2 − ω)/ω."""
        at_optimum = 4 * nodes_along
        if solver.omega is None:
            return at_optimum
        return max(at_optimum, 1.8 * nodes_along**2 * (2 - solver.omega) / solver.omega)


METHOD = SOR()
