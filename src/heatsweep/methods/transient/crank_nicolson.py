"""Crank–Nicolson: second order in time and stable at any step, though a long one rings after a sudden change."""

from heatsweep.methods.stepping.theta import ThetaStepper


class CrankNicolson(ThetaStepper):
    theta = 0.5


stepper = CrankNicolson
