"""The points where arcs and lines cross or touch one another. No arc may turn by more than a right angle."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from heatsweep.problem.arcs import Arcs, as_pairs

_CHORDS = 8  # that stand for an arc in a search. They stray from it by about its bulge over 8²
_AT_ONCE = 500  # arcs whose neighbours are sought, so that a tangle can be given up before it fills the memory


def rough_lines(arcs: Arcs) -> tuple[Any, np.ndarray]:
    """Returns a Shapely line for each arc, and the most by which that strays from it."""
    import shapely

    points = arcs[:, None].at(np.linspace(0, 1, _CHORDS + 1))
    return shapely.linestrings(as_pairs(points)), 1.1 * abs(arcs.bulges) / _CHORDS**2


def near_pairs(arcs: Arcs, touch: float) -> Iterator[np.ndarray]:
    """Yields arrays of (2, pairs), which between them have each pair of arcs that come within `touch`, once."""
    import shapely

    lines, strays = rough_lines(arcs)
    tree = shapely.STRtree(lines)
    ranks = np.argsort(np.argsort(strays))  # the rougher of two finds the pair, and allows for both
    for start in range(0, len(arcs), _AT_ONCE):
        some = slice(start, start + _AT_ONCE)
        first, second = tree.query(lines[some], "dwithin", touch + 2 * strays[some])
        first += start
        yield np.array([first, second])[:, ranks[first] > ranks[second]]


def crossings(first: Arcs, second: Arcs, touch: float) -> tuple[np.ndarray, np.ndarray]:
    """Finds where each of `first` meets the matching one of `second`. Returns the pairs' numbers, and the points.

    Two that overlap or miss by less than `touch` are tangent, and meet once. Two on one circle or line meet nowhere.

    From its middle, an arc of curvature 2k runs through s/(1 − iks). The offset of that point from the other arc,
    times 1 + k²s², is a quadratic as² + bs + c.
    """
    k, other_k = first.curvatures / 2, second.curvatures / 2
    slope = first.tangents(0.5) / second.tangents(0.5)
    slope = slope * (1j + 2 * other_k * np.conj(second.seen_from_middle(first.middles)))
    c = -second.offsets(first.middles)
    b = slope.real
    a = c * k**2 + other_k - k * slope.imag

    def point_at(s: np.ndarray) -> np.ndarray:
        return first.middles + first.tangents(0.5) * s / (1 - 1j * k * s)

    # Parallel lines, and circles that miss each other, leave roots that are not finite. Those fail the tests below.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        nearest = point_at(-b / (2 * a))
        is_tangent = np.maximum(first.distances(nearest), second.distances(nearest)) <= touch
        stable = -(b + np.copysign(np.sqrt(b**2 - 4 * a * c), b)) / 2
        points = np.array([nearest, point_at(stable / a), point_at(c / stable)])
        is_on_both = np.maximum(first.distances(points), second.distances(points)) <= touch
    is_met = is_on_both & np.array([is_tangent, ~is_tangent, ~is_tangent])
    is_met &= ~(_runs_along(first, second, touch) | _runs_along(second, first, touch))
    return np.nonzero(is_met)[1], points[is_met]


def _runs_along(arcs: Arcs, others: Arcs, touch: float) -> np.ndarray:
    """Whether each arc keeps within `touch` of the other's whole circle or line."""
    points = np.array([arcs.starts, arcs.middles, arcs.ends])
    return np.asarray((abs(others.offsets(points)) <= touch).all(axis=0))
