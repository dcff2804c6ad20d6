"""A value between its samples, within a piece of the run in which the data are smooth.

It is taken as a spline. The difference from a spline of one degree less is the uncertainty that this leaves. Where a
front puts kinks in the value, splines ring, and there Akima's local cubic and the straight line take their places.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from heatsweep.accuracy.quantities.kinks import steps_with_kinks

_DEGREE = 5  # of the splines
_FIXED_STEP_DEGREE = 3
_FEWEST_BESIDE_A_KINK = 3  # samples on each side, from which it can be placed
_CROWDED = 0.05  # a sample this near to the next, beside the gap before it, adds only noise
_APART = 1e-10  # of its time: nor can one that is nearer than this be told from the next
# A spline is taken to ring where it passes both of these.
_MOST_BULGE = 2  # its distance from the chord, over what the samples' curvature explains
_DISAGREEMENT = 0.05  # the difference of the two splines, over that distance


@dataclass(frozen=True)
class SmoothPiece:
    """A value at the ends of the steps through a smooth piece of the run."""

    times: np.ndarray
    values: np.ndarray
    # For fixed steps: (θ − 1/2)·dt of the step that ends at each time, by which the method departs from the trapezoid.
    lags: np.ndarray | None
    changes_place: bool = False  # it rests on a highest or lowest temperature, which has a kink where its place leaps

    def part(self, own: slice | np.ndarray) -> "SmoothPiece":
        lags = None if self.lags is None else self.lags[own]
        return replace(self, times=self.times[own], values=self.values[own], lags=lags)

    def known_parts(self) -> list["SmoothPiece"]:
        """Return each stretch of two or more samples in which the value is finite."""
        edges = np.flatnonzero(np.diff(np.isfinite(self.values), prepend=False, append=False))
        return [self.part(slice(start, stop)) for start, stop in edges.reshape(-1, 2).tolist() if stop - start > 1]

    def splines(self) -> list[Any]:
        """Return two piecewise polynomials through the values: the one to use, and one of a degree less."""
        gaps = np.diff(self.times)
        is_kept = np.concatenate([[True], gaps[1:] > np.maximum(_CROWDED * gaps[:-1], _APART * self.times[2:]), [True]])
        times, values = self.times[is_kept], self.values[is_kept]
        degree = _DEGREE if self.lags is None else _FIXED_STEP_DEGREE
        kinks = steps_with_kinks(times, values) if self.changes_place else []
        return _across_kinks(times, values, degree, kinks) if kinks else _splines(times, values, degree)


def _splines(times: np.ndarray, values: np.ndarray, degree: int) -> list[Any]:
    degree = min(degree, len(times) - 1)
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


def _across_kinks(times: np.ndarray, values: np.ndarray, degree: int, kinks: list[int]) -> list[Any]:
    """Return the two splines of samples that have a kink in each of these steps.

    A kink cannot be placed if it has too few samples on one side. The two then span what it may be: the first takes the
    chord across its step, and the second carries the other side on.
    """
    sides = [slice(*ends) for ends in pairwise([0, *(step + 1 for step in kinks), len(times)])]
    has_enough = [len(times[side]) >= _FEWEST_BESIDE_A_KINK for side in sides]
    chord = chords(times, values)
    of_sides = [
        _splines(times[side], values[side], degree) if is_enough else [chord, chord]
        for side, is_enough in zip(sides, has_enough, strict=True)
    ]
    joined = []
    for is_rough, curves in enumerate(zip(*of_sides, strict=True)):
        seams = []
        for number, step in enumerate(kinks):
            start, end = times[step : step + 2]
            if all(has_enough[number : number + 2]):
                seams.append(_meeting(curves[number], curves[number + 1], start, end))
            else:
                seams.append(end if has_enough[number] == is_rough else start)
        joined.append(_joined(curves, [times[0], *seams, times[-1]]))
    return joined


def _meeting(before: Any, after: Any, start: float, end: float) -> float:
    """Return the time within a step at which two curves cross, or else the end at which they come nearest."""

    def gap(t: float) -> float:
        return float(before(t, extrapolate=True) - after(t, extrapolate=True))

    if gap(start) * gap(end) < 0:
        return float(scipy.optimize.brentq(gap, start, end, xtol=1e-12 * (end - start)))
    return min(start, end, key=lambda t: abs(gap(t)))


def _joined(curves: Sequence[Any], seams: list[float]) -> Any:
    """Make one piecewise polynomial, which follows each of the curves from one of the seams to the next."""
    tables, starts = [], []
    for curve, (start, end) in zip(curves, pairwise(seams), strict=True):
        if start < end:
            knots = np.concatenate([[start], curve.x[(curve.x > start) & (curve.x < end)], [end]])
            tables.append(_coefficients(partial(curve, extrapolate=True), _DEGREE, knots))
            starts.append(knots[:-1])
    return scipy.interpolate.PPoly(np.hstack(tables), np.concatenate([*starts, seams[-1:]]), extrapolate=False)


def chords(times: np.ndarray, values: np.ndarray) -> Any:
    """Return the piecewise polynomial that goes straight from each sample to the next."""
    return scipy.interpolate.PPoly(np.array([np.diff(values) / np.diff(times), values[:-1]]), times)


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
