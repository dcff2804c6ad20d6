"""The first harmonic of a value v that repeats with the period P: c = (2/P)·∫ v·exp(iωt) dt, where ω = 2π/P.

The harmonic is |c|·cos(ωt − arg c). So its amplitude is |c|, and its crest comes at the time arg(c)/ω.
"""

import cmath
import math

import numpy as np

from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece
from heatsweep.accuracy.quantities.whole_run import WholeRun
from heatsweep.results.datasets.solution import RunValue

_GAUSS_POINTS = 6  # between two knots of a spline
_ROUND_OFF = 1e-9  # of the value's size
_GAIN = 4 / math.pi  # the most that |c| can move, where the value is off by 1 throughout


def first_harmonic(pieces: list[SmoothPiece]) -> tuple[complex, float]:
    """Return c, and the uncertainty that interpolating between the steps leaves in it."""
    period = pieces[-1].times[-1]
    shares, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    best = rough = 0j
    for piece in pieces:
        splines = piece.splines()
        halves = np.diff(splines[0].x)[:, None] / 2
        times = splines[0].x[:-1, None] + halves * (1 + shares)
        kernel = 2 / period * weights * halves * np.exp(2j * math.pi * times / period)
        best += np.sum(kernel * splines[0](times))
        rough += np.sum(kernel * splines[1](times))
    return complex(best), float(abs(best - rough))


class Amplitude(WholeRun):
    """The amplitude of the first harmonic."""

    kind = "amplitude"

    def reduce(self, pieces: list[SmoothPiece]) -> RunValue:
        if any(np.isnan(piece.values).any() for piece in pieces):
            return RunValue(None, note=f"{self.answer.uses[0]} has no value for a part of the period")
        return self._of(pieces, *first_harmonic(pieces))

    def _of(self, pieces: list[SmoothPiece], harmonic: complex, uncertainty: float) -> RunValue:
        return RunValue(abs(harmonic), uncertainty, gain=_GAIN)


class Phase(Amplitude):
    """The time of the first harmonic's crest, from 0 to the period."""

    kind = "phase"

    def _of(self, pieces: list[SmoothPiece], harmonic: complex, uncertainty: float) -> RunValue:
        uncertainty += _ROUND_OFF * max(float(abs(piece.values).max()) for piece in pieces)
        if abs(harmonic) <= uncertainty:
            return RunValue(None, note=f"{self.answer.uses[0]} has no swing with that period")
        period = float(pieces[-1].times[-1])
        time_per_unit = period / (2 * math.pi * abs(harmonic))
        crest = cmath.phase(harmonic) / (2 * math.pi) % 1 * period
        doubt = uncertainty * time_per_unit
        if period - crest <= doubt:  # the two ends are one moment, and every grid must name it alike
            crest, doubt = 0.0, 2 * doubt
        return RunValue(crest, doubt, gain=_GAIN * time_per_unit)
