"""Delaunay's triangulation of some points: no two angles that face each other across a side add up to more than π.

Shapely makes it. SciPy's Qhull is slower here, and loses points that are within 1e-7 of the domain of each other.
"""

import numpy as np
import scipy

from heatsweep.model.fitting.arrangement import cross, dot
from heatsweep.model.fitting.tracing import CannotFit
from heatsweep.model.fitting.triangulation import following, opposites
from heatsweep.study.outlines import Pair

_TIE = 1e-7  # radians
_MOST_ROUNDS = 200


def delaunay(points: np.ndarray, corners: tuple[Pair, Pair]) -> np.ndarray:
    """The triangles, anticlockwise. `corners` are the domain's."""
    import shapely

    # Four far points keep the sides off the hull. Each point carries its number as a third coordinate.
    low, high = np.array(corners)
    far = (low + high) / 2 + 2 * (high - low).max() * np.array([[-1, 0], [0, -1], [1, 0], [0, 1]])
    every = np.vstack([points, far])
    try:
        rings = shapely.delaunay_triangles(shapely.linestrings(np.column_stack([every, np.arange(len(every))])))
    except shapely.errors.GEOSException:
        raise CannotFit(points[scipy.spatial.KDTree(points).query(points, [2])[0].argmin()]) from None
    triangles = shapely.get_coordinates(rings, include_z=True)[:, 2].astype(np.intp).reshape(-1, 4)[:, :3].copy()
    first, second, third = every[triangles.T]
    triangles = _flipped(
        every, triangles if cross(second - first, third - first).sum() > 0 else triangles[:, ::-1].copy()
    )
    return triangles[(triangles < len(points)).all(axis=1)]


def _flipped(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Lawson's flips, which remove the flat triangles that Shapely can leave among points on a line."""
    corners = triangles.reshape(-1)
    for _ in range(_MOST_ROUNDS):
        spokes = points[triangles[:, [[0, 1], [1, 2], [2, 0]]]] - points[triangles[:, [2, 0, 1], None]]
        angles = np.arctan2(abs(cross(spokes[:, :, 0], spokes[:, :, 1])), dot(spokes[:, :, 0], spokes[:, :, 1])).ravel()
        across = opposites(triangles)
        wrong = np.flatnonzero((across > np.arange(len(across))) & (angles + angles[across] > np.pi + _TIE))
        if not wrong.size:
            break
        changed: set[int] = set()
        for one, other in zip(wrong.tolist(), across[wrong].tolist(), strict=True):
            if changed.isdisjoint(pair := {one // 3, other // 3}):
                changed |= pair
                ends = following(np.array([one, other]))
                corners[ends] = corners[following(ends)[::-1]]
    return triangles
