"""Backward Euler: first order in time, and free of oscillation at any step."""

from heatsweep.solvers.stepping.theta import ThetaMethod


class BackwardEuler(ThetaMethod):
    """H' − H = dt·rate', where H is the enthalpy and a prime marks the end of the step."""

    name = "implicit"
    aliases = ("btcs", "backward-euler")
    time_order = 1
    theta = 1.0


METHOD = BackwardEuler()
