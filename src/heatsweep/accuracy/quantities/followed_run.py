"""Samples a formula through a run, in pieces between its jumps and kinks, given the histories that it uses."""

import ast
import math
import weakref
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece
from heatsweep.problem.values import expression
from heatsweep.problem.values.scanning import BREAKING, SAME_POINT, Function, Scan

_FEWEST_GAPS = 8  # between samples, from one break to the next
_MOST_BREAKS = 10_000  # each costs a few milliseconds
_MOST_SAMPLES = 400_000  # beside the steps: enough for 25,000 cycles of a sine
_CLEAR = 100 * SAME_POINT  # of a break's time: how far from it the formula is surely on one side
_CLEARER = 10  # times as far, that the coarse pass stays
_CLOSER = 4  # times as close together as those of the coarse pass, that samples lie
_THINNING = 16  # one in so many of the scan's even samples is kept, for a formula without t
_POLE = 1.2  # a value that falls so many times over, within a thousandth of a step, has no limit there
_TOWARDS_A_POLE = 1.2  # the ratio of the distances of the coarse pass's samples from it
_FROM_A_POLE = 100  # times its clearance, that the coarse pass stays from it


def can_bend(node: ast.expr, names: Set[str]) -> bool:
    """Whether a term has a power or a smooth function of any of these names, which can sharpen a slow change."""
    operation = expression.operation(node)
    if operation and operation not in ("where", *BREAKING) and expression.names(node) & names:
        return True
    return any(can_bend(inner, names) for inner in expression.operands(node))


class TooBusy(Exception):
    """The formula breaks or swings too often to be followed."""


@dataclass(frozen=True)
class _History:
    """A followed value, which stands in a formula as a table does, but has no rows to break at.

    It holds its function weakly, since the formula stays in a cache long after the run.
    """

    function: "weakref.ref[Any]"
    variable: str = "t"

    def at(self, times: np.ndarray) -> Any:
        interpolant: Any = self.function()
        return interpolant(times)

    def rows_between(self, low: float, high: float, most: int) -> np.ndarray:
        return np.empty(0)


@dataclass(frozen=True)
class FollowedRun:
    """A `formula` of t and of histories. `steps` has its values at the solver's steps, piece by piece of the run.

    `gaps` has the same pieces, with NaN wherever a history has no value.
    """

    formula: ast.expr
    steps: list[SmoothPiece]
    gaps: list[SmoothPiece]
    is_by_chords: bool  # the answer is a sum by the trapezoidal rule

    def pieces(self, used: Mapping[str, Function], is_coarse: bool = False) -> tuple[list[SmoothPiece], list[float]]:
        """Sample the formula, with these histories. Returns its smooth pieces, and the times of any poles."""
        sampler = _Sampler(self, used, is_coarse)
        # The run's first and last values count for a peak or time, though the formula may hold them for a moment only.
        first, last = self.steps[0], self.steps[-1]
        pieces = [_moment([0.0, sampler.clear * first.times[1]], first.values[0], first)]
        for whole, gaps in zip(self.steps, self.gaps, strict=True):
            if np.isnan(gaps.values).any():
                pieces += self._with_gaps(sampler, whole, gaps)
            else:
                pieces += sampler.through(whole)
        pieces.append(_moment([(1 - sampler.clear) * last.times[-1], last.times[-1]], last.values[-1], last))
        return pieces, sampler.poles

    @staticmethod
    def _with_gaps(sampler: "_Sampler", whole: SmoothPiece, gaps: SmoothPiece) -> Iterator[SmoothPiece]:
        """Yield the pieces where the histories are known. Each gap comes with the solver's steps on either side."""
        is_known = ~np.isnan(gaps.values)
        changes = np.flatnonzero(np.diff(is_known)) + 1
        for start, stop in pairwise([0, *changes.tolist(), len(is_known)]):
            if not is_known[start]:
                yield whole.part(slice(max(start - 2, 0), stop + 2))
            elif stop - start > 1:
                yield from sampler.through(whole.part(slice(start, stop)))


class _Sampler:
    """One pass over a formula. A coarse one takes fewer samples, so that the difference of two shows their error."""

    def __init__(self, run: FollowedRun, used: Mapping[str, Function], is_coarse: bool) -> None:
        formula, times = run.formula, np.concatenate([piece.times for piece in run.steps])
        self._functions = {name: partial(function) for name, function in used.items()}  # to be referred to weakly
        histories = {name: _History(weakref.ref(function)) for name, function in self._functions.items()}
        scan = Scan(expression.with_lookups(formula, histories), "t", times[0], times[-1], np.unique(times))
        if not scan.is_complete or len(scan.breaks) > _MOST_BREAKS or len(scan.samples) - len(times) > _MOST_SAMPLES:
            raise TooBusy
        self.function, self.breaks = scan.function, scan.breaks
        self.is_coarse = is_coarse
        self.clear = _CLEAR * (_CLEARER if is_coarse else 1)
        self.first_step = float(times[1])
        has_timing = "t" in expression.names(formula) - used.keys()
        # Even where it does not break. A fixed step's own sum is better than a curve of the chord across that step.
        self.needs_samples = has_timing or (can_bend(formula, used.keys()) and not run.is_by_chords)
        samples = scan.samples
        if not has_timing:  # the steps follow its histories already
            thinned = np.delete(scan.even, slice(None, None, _THINNING * (2 if is_coarse else 1)))
            samples = np.union1d(np.setdiff1d(samples, thinned, assume_unique=True), times)
        round_spikes = [spike.points(times[-1]) for spike in scan.spikes()] if self.needs_samples else []
        self.samples = np.unique(np.concatenate([samples, *round_spikes]))
        if self.needs_samples and run.is_by_chords and not is_coarse:
            self.samples = np.linspace(self.samples[:-1], self.samples[1:], _CLOSER, endpoint=False, axis=1).ravel()
        self.poles: list[float] = []

    def through(self, steps: SmoothPiece) -> list[SmoothPiece]:
        """Cut one smooth piece of the run wherever the formula breaks, and sample it between."""
        start, end = steps.times[[0, -1]]
        breaks = self._between(self.breaks, start, end)
        if breaks.size or self.needs_samples:
            return [self._between_breaks(steps, low, high) for low, high in pairwise([start, *breaks, end])]
        # A thermostat stops a piece just past its limit, where a condition on that limit has changed already.
        return [replace(steps, values=self._inside(steps, steps.times, start, end))]

    def _clearance(self, times: Any) -> Any:
        """How far from a break at these times the formula is surely on one side of it."""
        return self.clear * np.maximum(times, self.first_step)

    def _inside(self, steps: SmoothPiece, times: np.ndarray, low: float, high: float) -> np.ndarray:
        """Evaluate the formula at times from one break to the next. At those two it has its limits from within."""
        after, before = np.minimum(self._clearance([low, high]), (high - low) / 4)
        values = self.function(times.clip(low + after, high - before))
        # Where a history rests on the edge of a root's range, its spline strays beyond, though the steps do not.
        return np.where(np.isfinite(values), values, np.interp(times, steps.times, steps.values))

    def _between(self, times: np.ndarray, low: float, high: float) -> np.ndarray:
        """Pick those of some sorted times that lie between two others, and are clear of both and of each other."""
        inside = times[slice(*np.searchsorted(times, [low + self._clearance(low), high - self._clearance(high)]))]
        return np.asarray(inside[np.diff(inside, prepend=low) > self._clearance(inside)])

    def _between_breaks(self, steps: SmoothPiece, low: float, high: float) -> SmoothPiece:
        """Sample the formula from one break to the next. The samples close in on a pole at either, and stop short."""
        even = np.linspace(low, high, _FEWEST_GAPS * (1 if self.is_coarse else _CLOSER) + 1)
        inner = np.union1d(self._between(self.samples, low, high), even)
        times = np.concatenate([[low], self._between(inner, low, high), [high]])
        values = self._inside(steps, times, low, high)
        usual = float(np.median(abs(values)))
        poles = [end for end, other in ((low, high), (high, low)) if self._is_pole(steps, end, other, usual)]
        if not poles:
            lags = None if steps.lags is None else steps.lags[np.searchsorted(steps.times, times)]
            return replace(steps, times=times, values=values, lags=lags)
        self.poles += poles
        ratio = _TOWARDS_A_POLE ** (1 if self.is_coarse else 1 / _CLOSER)
        # They take the place of the usual samples, up to where those lie as close together.
        reach = min(np.diff(times).max() / (ratio - 1), (high - low) / 3)
        for pole in poles:
            nearest = self._clearance(pole) * (_FROM_A_POLE if self.is_coarse else 1)
            distances = np.geomspace(nearest, reach, math.ceil(abs(math.log(reach / nearest, ratio))) + 1)
            times = np.union1d(times[abs(times - pole) > reach], pole + (distances if pole == low else -distances))
        lags = None if steps.lags is None else np.zeros(len(times))
        return SmoothPiece(times, self._inside(steps, times, low, high), lags)

    def _is_pole(self, steps: SmoothPiece, end: float, other_end: float, usual: float) -> bool:
        """Whether the formula grows without limit towards one end of a piece, in which its size is `usual`.

        The histories are smooth over a step, however short. So a steep rise within a small part of one is its own.
        """
        clearance, inward = self._clearance(end), np.sign(other_end - end)
        after = np.searchsorted(steps.times, end + inward * clearance).clip(1, len(steps.times) - 1)
        further = 1e-3 * min(steps.times[after] - steps.times[after - 1], abs(other_end - end))
        if further < 10 * clearance:
            return False
        near, far = abs(self.function(end + inward * np.array([max(1e-3 * further, clearance), further])))
        return bool(near > _POLE * max(far, usual))


def _moment(times: list[float], value: float, like: SmoothPiece) -> SmoothPiece:
    return SmoothPiece(np.array(times), np.full(2, value), None if like.lags is None else np.zeros(2))
