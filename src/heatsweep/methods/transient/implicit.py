"""Backward Euler: first order in time, and free of oscillation at any step."""

from heatsweep.methods.stepping.theta import ThetaStepper


class BackwardEuler(ThetaStepper):
    theta = 1.0


stepper = BackwardEuler
