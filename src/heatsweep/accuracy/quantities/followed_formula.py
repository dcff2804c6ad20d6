"""Answers over the run of a formula with jumps, bends or a timing of its own, which the solver's steps know nothing of.

`where(s > 50, q, 0)` jumps between two steps, `10^(s/10)` may soar within one, and `q*price(t)` may swing many times.
The values that it uses are smooth there. So those are interpolated, and the formula is scanned and sampled as the data
are.

The answer's error has two parts. That of the sampling shows in a second, coarser pass. That of the histories shows when
each is shifted up and down, since a condition has no slope to carry it.
"""

import ast
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from heatsweep.accuracy.quantities.clearances import clearance, conditions_in
from heatsweep.accuracy.quantities.followed_run import FollowedRun, TooBusy, can_bend
from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece, chords
from heatsweep.accuracy.quantities.whole_run import WholeRun
from heatsweep.problem.cases.answers import Answer, needed_for
from heatsweep.problem.values import expression
from heatsweep.problem.values.scanning import Function, can_break
from heatsweep.results.datasets.solution import RunValue

_UNBOUNDED = 0.1  # of an answer: if it moves more as the samples close in on a pole, it has no limit
_UNDER_WAY = 0.01  # of its whole change: a history that has moved so far has its whole error

PiecesOf = Callable[[np.ndarray], list[SmoothPiece]]  # cuts a history into its smooth pieces


def formula_to_follow(answers: dict[str, Answer], name: str) -> ast.expr | None:
    """Return a value as a formula of t and of smooth values; or None, if the steps follow it well enough."""
    unsmooth: dict[str, ast.expr] = {}
    for used in needed_for(answers, [name]):
        if used in answers and (text := answers[used].formula):
            tree, uses = expression.parse(text), set(answers[used].uses)
            has_timing = "t" in expression.names(tree) - uses
            if has_timing or can_break(tree) or can_bend(tree, uses) or uses & unsmooth.keys():
                unsmooth[used] = expression.replaced(tree, unsmooth)
    return unsmooth.get(name)


def reduced(
    reducer: WholeRun,
    formula: ast.expr | None,
    known: dict[str, np.ndarray],
    pieces_of: PiecesOf,
    doubt: float,
) -> tuple[RunValue, list[SmoothPiece]]:
    """Work out one answer from the `known` histories. Returns it with the pieces of the value that it follows.

    `formula` is that value as `formula_to_follow` gives it. `doubt` is about the share of its size by which a history
    may be off.
    """
    [subject] = reducer.answer.uses
    steps = pieces_of(known[subject])
    if formula is None or not steps:
        return reducer.reduce(steps), steps
    used = sorted(expression.names(formula) & known.keys())
    # An isotherm, for one, may have no value for a part of the run. Then neither has the formula.
    gaps = np.where(np.isfinite([known[name] for name in used]).all(axis=0), 0.0, np.nan)
    parts = {name: [part for one in pieces_of(known[name] + gaps) for part in one.known_parts()] for name in used}
    if not all(parts.values()):
        return reducer.reduce(steps), steps
    is_by_chords = reducer.counts_stored_heat and steps[0].lags is not None  # so that it is still the method's own sum
    splines = {name: _interpolants(parts[name], is_by_chords) for name in used}
    best = {name: both[0] for name, both in splines.items()}
    lesser = {name: both[1] for name, both in splines.items()}
    run = FollowedRun(formula, steps, pieces_of(np.zeros(len(known[subject])) + gaps), is_by_chords)

    try:
        pieces, poles = run.pieces(best)
        found = reducer.reduce(pieces)
        if found.value is None:
            return found, pieces
        of_sampling = _distance(found, reducer.reduce(run.pieces(lesser, is_coarse=True)[0]))
        if poles and of_sampling > _UNBOUNDED * abs(found.value):
            return RunValue(None, note=f"{subject} grows without limit at t = {poles[0]:g}"), pieces
        unshifted = _quickly(reducer, pieces)
        gains = {}
        for name in used:
            shifts = [_Shifted.of(best[name], parts[name], share) for share in (-doubt, doubt)]
            moved = [_quickly(reducer, run.pieces(best | {name: shifted})[0]) for shifted in shifts]
            gains[name] = max(_distance(unshifted, own) for own in moved) / shifts[1].shift
    except TooBusy:
        note = f"{subject} changes too often to be followed. Shorten the run, or use its mean over a cycle"
        return RunValue(None, note=note), steps
    return replace(found, uncertainty=found.uncertainty + of_sampling, gains=gains), pieces


def clearances_of_conditions(
    formula: ast.expr, times: np.ndarray, known: dict[str, np.ndarray], pieces_of: PiecesOf, doubt: float
) -> dict[str, float]:
    """Map the number of each condition that never changes to how near it comes to doing so, beyond the steps' doubt."""
    found = {}
    for number, difference in enumerate(conditions_in(formula)):
        if expression.names(difference) & known.keys():
            with np.errstate(all="ignore"):
                values = np.broadcast_to(expression.evaluate(difference, {"t": times} | known), times.shape)
            keeps_its_side = (values > 0).all() or (values < 0).all()
            near = clearance(pieces_of(values), 0.0) if keeps_its_side else None
            if near is not None and abs(near) > doubt * np.ptp(values):
                found[str(number)] = near
    return found


def _distance(one: RunValue, other: RunValue) -> float:
    return 0.0 if one.value is None or other.value is None else abs(one.value - other.value)


def _quickly(reducer: WholeRun, pieces: list[SmoothPiece]) -> RunValue:
    """Reduce some pieces as if they were of fixed steps. A total then needs no splines, and its changes still show."""
    return reducer.reduce([replace(piece, lags=np.zeros(len(piece.times))) for piece in pieces])


@dataclass(frozen=True)
class _Shifted:
    """A history with an error of `shift`. It starts exact, as `(s - 20)/t` needs, and errs as it begins to move."""

    history: Function
    shift: float
    times: np.ndarray
    moves: np.ndarray  # the furthest that it has been from its first value, by each of the times

    @classmethod
    def of(cls, history: Function, pieces: list[SmoothPiece], share: float) -> "_Shifted":
        """Shift a history, which has these `pieces`, by a share of its size."""
        times, values = np.hstack([[piece.times, piece.values] for piece in pieces])
        size = float(np.ptp(values) or abs(values[0]) or 1)
        return cls(history, share * size, times, np.maximum.accumulate(abs(values - values[0])))

    def __call__(self, times: np.ndarray) -> np.ndarray:
        values = self.history(times)
        if not self.moves[-1]:
            return values + self.shift
        before = self.moves[(np.searchsorted(self.times, times) - 1).clip(min=0)]
        moved = np.maximum(before, abs(values - self.history(self.times[0])))
        return values + self.shift * np.minimum(moved / (_UNDER_WAY * self.moves[-1]), 1)


def _interpolants(pieces: list[SmoothPiece], is_by_chords: bool) -> list[Function]:
    """Join the pieces' two splines, each over the whole run; or else their chords."""
    by_piece = [
        [chords(piece.times, piece.values)] * 2 if is_by_chords or not np.ptp(piece.values) else piece.splines()
        for piece in pieces
    ]
    joined = []
    for splines in zip(*by_piece, strict=True):
        rows = max(len(spline.c) for spline in splines)
        table = np.hstack([np.pad(spline.c, ((rows - len(spline.c), 0), (0, 0))) for spline in splines])
        knots = np.concatenate([*(spline.x[:-1] for spline in splines), splines[-1].x[-1:]])
        joined.append(scipy.interpolate.PPoly(table, knots))
    return joined
