"""Gauss–Seidel: each node takes the value that balances its neighbours' newest values."""

from heatsweep.methods.iteration.relaxation import Sweeps
from heatsweep.methods.stepping.state import Steady
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver


def solve(model: Model, solver: Solver) -> Steady:
    return Sweeps(model, solver).run()
