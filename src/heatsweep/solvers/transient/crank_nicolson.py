"""Crank–Nicolson: second order in time and stable at any step, though a long one rings after a sudden change."""

from heatsweep.solvers.stepping.theta import ThetaMethod
from heatsweep.system.system import System


class CrankNicolson(ThetaMethod):
    """H' − H = dt·(rate + rate')/2 (Crank and Nicolson, 1947). H is the enthalpy, and a prime marks the step's end."""

    name = "crank-nicolson"
    aliases = ("crank-nicholson",)
    time_order = 2
    theta = 0.5

    def ringing_limits(self, system: System) -> float:
        return 2


METHOD = CrankNicolson()
