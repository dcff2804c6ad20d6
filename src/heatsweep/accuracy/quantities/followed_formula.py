"""The history of a formula that has jumps, kinks or a timing of its own, which the solver's steps know nothing of.

`where(s > 50, q, 0)` jumps between two steps, and `q*price(t)` may swing many times within one. The values that it
uses are smooth there. So those are interpolated, and the formula is scanned and sampled as the data are.
"""

import ast
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from heatsweep.accuracy.quantities.whole_run import SmoothPiece, WholeRun
from heatsweep.problem.cases.answers import Answer, needed_for
from heatsweep.problem.values import expression
from heatsweep.problem.values.scanning import SAME_POINT, Function, Scan, can_break
from heatsweep.results.datasets.solution import RunValue

_FEWEST_SAMPLES = 9  # between two breaks
_MOST_BREAKS = 10_000  # each costs a few milliseconds
_MOST_SAMPLES = 400_000  # beside the steps: enough for 25,000 cycles of a sine
_POLE = 1.2  # a value that falls so many times over, just beside a break, has no limit there
_CLEAR = 100 * SAME_POINT  # of a break's time: how far from it the formula is surely on one side


class _TooBusy(Exception):
    """The formula breaks or swings too often to be followed."""


def formula_to_follow(answers: dict[str, Answer], name: str) -> ast.expr | None:
    """Return a value as a formula of t and of smooth values; or None, if it is smooth itself."""
    rough: dict[str, ast.expr] = {}
    for used in needed_for(answers, [name]):
        if used in answers and (text := answers[used].formula):
            tree, uses = expression.parse(text), set(answers[used].uses)
            if can_break(tree) or uses & rough.keys() or "t" in expression.names(tree) - uses:
                rough[used] = expression.replaced(tree, rough)
    return rough.get(name)


def reduced(
    reducer: WholeRun,
    formula: ast.expr | None,
    known: dict[str, np.ndarray],
    pieces_of: Callable[[np.ndarray], list[SmoothPiece]],
) -> tuple[RunValue, list[SmoothPiece]]:
    """Work out one answer from the `known` histories. Returns it with the pieces of the value that it follows.

    `formula` is that value as `formula_to_follow` gives it, and `pieces_of` cuts a history into its smooth pieces.
    """
    [subject] = reducer.answer.uses
    steps = pieces_of(known[subject])
    used = sorted(expression.names(formula) & known.keys()) if formula else []
    if formula is None or not steps or not all(np.isfinite(known[name]).all() for name in (subject, *used)):
        return reducer.reduce(steps), steps
    is_linear = reducer.counts_stored_heat and steps[0].lags is not None  # so that it is still the method's own sum
    both = {name: _interpolants(pieces_of(known[name]), is_linear) for name in used}
    try:
        best = _resampled(formula, {name: both[name][0] for name in used}, steps, closer=4)
        rough = _resampled(formula, {name: both[name][1] for name in used}, steps, closer=1)
    except _TooBusy:
        note = f"{subject} changes too often to be followed. Shorten the run, or use its mean over a cycle"
        return RunValue(None, note=note), steps
    value, other = reducer.reduce(best), reducer.reduce(rough)
    if value.value is not None and other.value is not None:
        value = replace(value, uncertainty=value.uncertainty + abs(value.value - other.value))
    return value, best


def _interpolants(pieces: list[SmoothPiece], is_linear: bool) -> list[Function]:
    """Join the pieces' two splines, each over the whole run; or else their chords."""
    by_piece = [_chords(piece) if is_linear or not np.ptp(piece.values) else piece.splines() for piece in pieces]
    joined = []
    for splines in zip(*by_piece, strict=True):
        rows = max(len(spline.c) for spline in splines)
        table = np.hstack([np.pad(spline.c, ((rows - len(spline.c), 0), (0, 0))) for spline in splines])
        knots = np.concatenate([*(spline.x[:-1] for spline in splines), splines[-1].x[-1:]])
        joined.append(scipy.interpolate.PPoly(table, knots))
    return joined


def _chords(piece: SmoothPiece) -> list[Any]:
    slopes = np.diff(piece.values) / np.diff(piece.times)
    return [scipy.interpolate.PPoly(np.array([slopes, piece.values[:-1]]), piece.times)] * 2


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


def _resampled(
    formula: ast.expr, used: Mapping[str, Function], steps: list[SmoothPiece], closer: int
) -> list[SmoothPiece]:
    """Cut the run wherever the formula breaks, and sample it between. `steps` has its values at the steps.

    With fixed steps a total is by the trapezoidal rule, so a formula of t is sampled so many times `closer`.
    A formula with a pole is left as the steps have it, so that the grids show how badly it converges.
    """
    times = np.concatenate([piece.times for piece in steps])
    functions = {name: partial(function) for name, function in used.items()}  # which can be referred to weakly
    histories = {name: _History(weakref.ref(function)) for name, function in functions.items()}
    scan = Scan(expression.with_lookups(formula, histories), "t", times[0], times[-1], np.unique(times))
    if not scan.is_complete or len(scan.breaks) > _MOST_BREAKS or len(scan.samples) - len(times) > _MOST_SAMPLES:
        raise _TooBusy
    has_timing = "t" in expression.names(formula) - used.keys()
    round_spikes = [spike.points(times[-1]) for spike in scan.spikes()] if has_timing else []
    samples = np.unique(np.concatenate([scan.samples, *round_spikes]))
    if has_timing and steps[0].lags is not None:
        samples = np.linspace(samples[:-1], samples[1:], closer, endpoint=False, axis=1).ravel()
    pieces = []
    for piece in steps:
        start, end = piece.times[[0, -1]]
        breaks = _between(scan.breaks, start, end)
        if not (breaks.size or has_timing):
            pieces.append(piece)
            continue
        for low, high in pairwise([start, *breaks, end]):
            inner = np.union1d(_between(samples, low, high), np.linspace(low, high, _FEWEST_SAMPLES)[1:-1])
            own = np.concatenate([[low], _between(inner, low, high), [high]])
            clear = min(_CLEAR * high, (high - low) / 4)
            lags = None if piece.lags is None else piece.lags[np.searchsorted(piece.times, own)]
            values = scan.function(own.clip(low + clear, high - clear))
            if _has_pole(scan.function, low, high, values):
                return steps
            pieces.append(SmoothPiece(own, values, lags))
    # The run's first and last values count for a peak or a time, though the formula may hold them only for a moment.
    first, last = steps[0], steps[-1]
    opening = _moment([0.0, _CLEAR * first.times[1]], first.values[0], first)
    closing = _moment([(1 - _CLEAR) * times[-1], times[-1]], last.values[-1], last)
    return [opening, *pieces, closing]


def _has_pole(function: Function, low: float, high: float, values: np.ndarray) -> bool:
    """Whether a formula, which has these `values` from `low` to `high`, grows without limit towards either."""
    further = 1e3 * _CLEAR * high
    if high - low < 1e3 * further:
        return False
    beside = np.maximum(abs(function(np.array([low + further, high - further]))), np.median(abs(values)))
    return bool((abs(values[[0, -1]]) > _POLE * beside).any())


def _moment(times: list[float], value: float, like: SmoothPiece) -> SmoothPiece:
    return SmoothPiece(np.array(times), np.full(2, value), None if like.lags is None else np.zeros(2))


def _between(times: np.ndarray, low: float, high: float) -> np.ndarray:
    """Pick those of some sorted times that lie between two others, and are clear of both and of each other."""
    clear = _CLEAR * high
    inside = times[slice(*np.searchsorted(times, [low + clear, high - clear]))]
    return np.asarray(inside[np.diff(inside, prepend=low) > clear])
