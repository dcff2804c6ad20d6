"""Gaussian elimination, banded or sparse."""

import numpy as np

from heatsweep.methods.iteration.equilibrium import newton, refined
from heatsweep.methods.linear.factorise import factorise
from heatsweep.methods.stepping.state import TOLERANCE, Steady
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver


def solve(model: Model, solver: Solver) -> Steady:
    if not model.is_linear:
        return newton(model, solver, "direct")
    factors = factorise(model.stiffness(np.zeros(model.shape), 0.0), "direct", 0.0)
    return refined(model, factors, False, solver.tolerance or TOLERANCE)
