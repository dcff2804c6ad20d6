"""Answers over the whole run, such as peaks and totals: a value followed through the solver's own steps.

Between the steps it is taken as a spline, within each piece of the run in which the data are smooth. The difference
from a spline of one degree less is the uncertainty that this leaves. Where a front puts kinks in the value, splines
ring, and there Akima's local cubic and the straight line take their places.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy

from heatsweep.accuracy.quantities.base import AnswerQuantity, ErrorSource, Known, left_in_a_sum
from heatsweep.results.datasets.solution import RunValue

_DEGREE = 5  # of the splines
_FIXED_STEP_DEGREE = 3
_CROWDED = 0.05  # a sample this near to the next, beside the gap before it, adds only noise
# A spline is taken to ring where it passes both of these.
_MOST_BULGE = 2  # its distance from the chord, over what the samples' curvature explains
_DISAGREEMENT = 0.05  # the difference of the two splines, over that distance
_LIKELIEST_PIECES = 20  # that are searched for a peak


@dataclass(frozen=True)
class SmoothPiece:
    """A value at the ends of the steps through a smooth piece of the run."""

    times: np.ndarray
    values: np.ndarray
    # For fixed steps: (θ − 1/2)·dt of the step that ends at each time, by which the method departs from the trapezoid.
    lags: np.ndarray | None

    def part(self, start: int, stop: int) -> "SmoothPiece":
        own = slice(start, stop)
        return SmoothPiece(self.times[own], self.values[own], None if self.lags is None else self.lags[own])

    def known_parts(self) -> list["SmoothPiece"]:
        """Return each stretch of two or more samples in which the value is finite."""
        edges = np.flatnonzero(np.diff(np.isfinite(self.values), prepend=False, append=False))
        return [self.part(start, stop) for start, stop in edges.reshape(-1, 2).tolist() if stop - start > 1]

    def splines(self) -> list[Any]:
        """Return two piecewise polynomials through the values: the one to use, and one of a degree less."""
        gaps = np.diff(self.times)
        is_kept = np.concatenate([[True], gaps[1:] > _CROWDED * gaps[:-1], [True]])
        times, values = self.times[is_kept], self.values[is_kept]
        degree = min(_DEGREE if self.lags is None else _FIXED_STEP_DEGREE, len(times) - 1)
        best = scipy.interpolate.make_interp_spline(times, values, degree)
        rough = scipy.interpolate.make_interp_spline(times, values, max(degree - 1, 1))
        chord = scipy.interpolate.make_interp_spline(times, values, 1)
        # A spline of even degree has its knots midway between the samples.
        knots = np.union1d(times, (times[1:] + times[:-1]) / 2)
        tables = [_coefficients(best, best.k, knots), _coefficients(rough, rough.k, knots)]
        if len(times) > 3 and (rings := _rings(times, values, best, rough, chord)).any():
            halves = rings[np.searchsorted(times, knots[:-1], side="right") - 1]
            local = scipy.interpolate.Akima1DInterpolator(times, values)
            tables[0][:, halves] = _coefficients(local, 3, knots)[:, halves]
            tables[1][:, halves] = _coefficients(chord, 1, knots)[:, halves]
        return [scipy.interpolate.PPoly(table, knots, extrapolate=False) for table in tables]


def _coefficients(spline: Any, degree: int, knots: np.ndarray) -> np.ndarray:
    """Return a spline's Taylor coefficients at the start of each interval, as `PPoly` takes them."""
    table = np.zeros((_DEGREE + 1, len(knots) - 1))
    for power in range(degree + 1):
        table[_DEGREE - power] = spline(knots[:-1], power) / math.factorial(power)
    return table


def _rings(times: np.ndarray, values: np.ndarray, best: Any, rough: Any, chord: Any) -> np.ndarray:
    """Tell for each step whether the splines disagree, and stray further than the samples' curvature allows."""
    gaps = np.diff(times)
    slopes = np.diff(values) / gaps
    bends = np.pad(abs(np.diff(slopes)) / (gaps[1:] + gaps[:-1]), 1, mode="edge")
    bulge = np.minimum(bends[1:], bends[:-1]) * gaps**2 / 4
    inside = times[:-1] + np.outer([0.25, 0.5, 0.75], gaps)
    strays = np.maximum(abs(best(inside) - chord(inside)), abs(rough(inside) - chord(inside))).max(axis=0)
    disagreement = abs(best(inside) - rough(inside)).max(axis=0)
    return np.asarray((strays > _MOST_BULGE * bulge) & (disagreement > _DISAGREEMENT * strays))


class WholeRun(AnswerQuantity):
    """An answer over the whole run. The solve calls `reduce`, and stores what it gives."""

    counts_stored_heat: ClassVar[bool] = False  # whether a heat flow includes all that Dirichlet nodes store

    def reduce(self, pieces: list[SmoothPiece]) -> RunValue:
        """Reduce the history of the value that the answer follows to one number."""
        raise NotImplementedError

    def moved_by(self, doubts: dict[float, float], pieces: list[SmoothPiece], found: RunValue) -> float:
        """Return how far the answer may move, given how far each moment of switching may."""
        return 0.0

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        found = known.whole_run[self.name]
        known.notes[self.name] = found.note
        return super().finish(np.full(measured.shape, np.nan if found.value is None else found.value), known)

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        found = known.whole_run[self.name]
        [subject] = self.answer.uses
        errors = (source.at_its_widest or source).by_name  # between the saved times, a front lies anywhere
        gains = found.gains_by_name(subject)
        propagated = sum(gain * np.median(errors[name]) for name, gain in gains.items() if gain)
        if source.counts_steps:
            propagated += found.uncertainty
        return np.full(values.shape, self.answer.scale * propagated)


class Peak(WholeRun):
    """The highest value."""

    kind = "peak"
    sign = 1

    def reduce(self, pieces: list[SmoothPiece]) -> RunValue:
        pieces = [piece for piece in pieces if np.isfinite(piece.values).any()]
        if not pieces:
            return RunValue(None, note=f"{self.answer.uses[0]} has no value")
        pieces.sort(key=lambda piece: -np.nanmax(self.sign * piece.values))
        best, rough = np.max([self._highest(piece) for piece in pieces[:_LIKELIEST_PIECES]], axis=0)
        return RunValue(float(self.sign * best), float(abs(best - rough)))

    def _highest(self, piece: SmoothPiece) -> list[float]:
        """Return the piece's highest value by each of its two splines."""
        heights = self.sign * piece.values
        found = [np.nanmax(heights)] * 2
        for part in piece.known_parts():
            for number, spline in enumerate(part.splines()):
                turns = spline.derivative().roots(discontinuity=False)
                found[number] = np.fmax.reduce(self.sign * spline(turns), initial=found[number])
        # A value that comes or goes between two samples may rise for the rest of that step.
        for times, own in ((piece.times, heights), (piece.times[::-1], heights[::-1])):
            gaps = np.diff(times)
            onward = own[1:-1] + (own[1:-1] - own[:-2]) * gaps[1:] / gaps[:-1]
            found[1] = np.fmax.reduce(onward[np.isnan(own[2:])], initial=found[1])
        return found


class Trough(Peak):
    """The lowest value."""

    kind = "trough"
    sign = -1


class Total(WholeRun):
    """The integral over time. With fixed steps it is the method's own sum, so that the heat adds up."""

    kind = "total"
    counts_stored_heat = True

    def reduce(self, pieces: list[SmoothPiece]) -> RunValue:
        total = uncertainty = 0.0
        for piece in pieces:
            if np.isnan(piece.values).any():
                return RunValue(None, note=f"{self.answer.uses[0]} has no value for a part of the run")
            if piece.lags is None:
                best, rough = (spline.integrate(*piece.times[[0, -1]]) for spline in piece.splines())
                total += best
                uncertainty += abs(best - rough)
            else:
                total += np.trapezoid(piece.values, piece.times) + piece.lags[1:] @ np.diff(piece.values)
        return RunValue(float(total), float(uncertainty), gain=float(pieces[-1].times[-1]))

    def moved_by(self, doubts: dict[float, float], pieces: list[SmoothPiece], found: RunValue) -> float:
        """A switching that comes late delays all that follows, and so trades the value before it for the last one."""
        if found.value is None or not doubts:
            return 0.0
        return max(doubts.values()) * float(np.ptp(np.concatenate([piece.values for piece in pieces])))

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        errors = super().propagated(values, known, source)
        errors[np.isfinite(errors)] *= left_in_a_sum(known, source).max()  # a flow without limit has no total
        return errors
