"""The fastest way to the steady field: transforms where the model separates, else elimination or multigrid."""

from heatsweep.methods.iteration.equilibrium import fastest_solve, newton, refined
from heatsweep.methods.stepping.state import TOLERANCE, Steady
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver


def solve(model: Model, solver: Solver) -> Steady:
    if not model.is_linear:
        return newton(model, solver, "once")
    tolerance = solver.tolerance or TOLERANCE
    return refined(model, *fastest_solve(model, tolerance), tolerance)
