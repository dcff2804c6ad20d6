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
    """Return the least distance from the level at which a value turns back or ends, between two times; or None."""
    known = [part for piece in pieces for part in piece.known_parts()]
    if not known:
        return None
    times, excesses = np.hstack([[part.times, part.values - level] for part in known])
    distances = abs(excesses)
    is_nearer = np.append(False, (distances[1:] < distances[:-1]) & (excesses[1:] * excesses[:-1] > 0))
    stays_short = np.append((distances[:-1] <= distances[1:]) & (excesses[1:] * excesses[:-1] > 0), True)
    goes_on = np.append((np.diff(times) == 0) & (np.diff(excesses) == 0), False)  # in the next piece
    is_turn = (is_nearer | np.roll(is_nearer & goes_on, 1)) & stays_short & ~goes_on
    turns = np.flatnonzero(is_turn & (times >= after) & (times < until))
    if not turns.size:
        return None
    turn = int(turns[distances[turns].argmin()])
    starts = np.cumsum([0, *(len(part.times) for part in known)])
    number = int(np.searchsorted(starts, turn, "right")) - 1
    part, at = known[number], turn - starts[number]
    beside = np.linspace(part.times[max(at - 1, 0)], part.times[min(at + 1, len(part.times) - 1)], _POINTS)
    return float(np.fmin.reduce(np.sign(excesses[turn]) * (part.splines()[0](beside) - level), initial=distances[turn]))


def conditions_in(node: ast.expr) -> Iterator[ast.expr]:
    """Yield each difference at whose zero a formula takes another branch, by a comparison, a `min` or a `max`."""
    inner = expression.operands(node)
    for term in inner:
        yield from conditions_in(term)
    if isinstance(node, ast.Compare):
        yield from (ast.BinOp(left, ast.Sub(), right) for left, right in pairwise(inner))
    elif expression.operation(node) in ("min", "max"):
        yield from (ast.BinOp(left, ast.Sub(), right) for left, right in combinations(inner, 2))
