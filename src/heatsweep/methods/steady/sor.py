"""Successive over-relaxation, or Liebmann's method: Gauss–Seidel with each change multiplied by omega."""

from heatsweep.methods.iteration.relaxation import Sweeps
from heatsweep.methods.stepping.state import Steady
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver


def solve(model: Model, solver: Solver) -> Steady:
    sweeps = Sweeps(model, solver)
    # Young's optimum, 2/(1 + sqrt(1 - ρ²)), with Jacobi's ρ = 1 - gap.
    omega = solver.omega or 2 / (1 + (sweeps.gap * (2 - sweeps.gap)) ** 0.5)
    steady = sweeps.run(omega=omega)
    steady.omega = omega
    return steady
