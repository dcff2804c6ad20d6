"""How near a followed value comes to a level that it does not pass.

Grids that all fall short of the level agree exactly, on a time that never comes or on a total of nothing. Only their
clearances show whether the true body may reach it.
"""

import ast
import math
from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece
from heatsweep.problem.values import expression

_POINTS = 129  # at which the spline is read, over the two steps beside a turn


def clearance(pieces: list[SmoothPiece], level: float, after: float = 0.0, until: float = math.inf) -> float | None:
    """Return the least distance from the level at which a value turns back, between two times; or None.

    Its first value counts as a turn if it moves away from there, and its last one if it is still drawing nearer.
    """
    known = [part for piece in pieces for part in piece.known_parts()]
    if not known:
        return None
    times, excesses = np.hstack([[part.times, part.values - level] for part in known])
    distances = abs(excesses)
    keeps_its_side = excesses[1:] * excesses[:-1] > 0
    has_neared = np.append(True, keeps_its_side & (distances[1:] <= distances[:-1]) | (times[:-1] < after))
    then_leaves = np.append(keeps_its_side & (distances[1:] > distances[:-1]), True)
    turns = np.flatnonzero(has_neared & then_leaves & (times >= after) & (times < until))
    if not turns.size:
        return None
    turn = int(turns[distances[turns].argmin()])
    starts = np.cumsum([0, *(len(part.times) for part in known)])
    number = int(np.searchsorted(starts, turn, "right")) - 1
    part, at = known[number], turn - starts[number]
    first, last = part.times[np.clip([at - 1, at + 1], 0, len(part.times) - 1)]
    beside = np.sign(excesses[turn]) * (part.splines()[0](np.linspace(max(first, after), last, _POINTS)) - level)
    return float(np.fmin.reduce(beside, initial=distances[turn]))


def conditions_in(node: ast.expr) -> Iterator[ast.expr]:
    """Yield each difference at whose zero a formula takes another branch, by a comparison, a `min` or a `max`."""
    inner = expression.operands(node)
    for term in inner:
        yield from conditions_in(term)
    if isinstance(node, ast.Compare):
        yield from (ast.BinOp(left, ast.Sub(), right) for left, right in pairwise(inner))
    elif expression.operation(node) in ("min", "max"):
        yield from (ast.BinOp(left, ast.Sub(), right) for left, right in combinations(inner, 2))
