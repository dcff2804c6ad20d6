"""Delaunay's triangulation of some points: no two angles that face each other across a side add up to more than π.

Shapely makes it. SciPy's Qhull is slower here, and loses points that are within 1e-7 of the domain of each other.
"""

from cmath import phase

import numpy as np
import scipy

from heatsweep.model.fitting.arrangement import cross, dot
from heatsweep.model.fitting.tracing import CannotFit
from heatsweep.model.fitting.triangulation import opposites
from heatsweep.study.outlines import Pair

_TIE = 1e-7  # radians
_MOST_FLIPS = 20  # for each point. Round-off could make them go in circles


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
    spokes = points[triangles[:, [[0, 1], [1, 2], [2, 0]]]] - points[triangles[:, [2, 0, 1], None]]
    angles = np.arctan2(abs(cross(spokes[:, :, 0], spokes[:, :, 1])), dot(spokes[:, :, 0], spokes[:, :, 1])).ravel()
    across = opposites(triangles)
    waiting = np.flatnonzero((across > np.arange(len(across))) & (angles + angles[across] > np.pi + _TIE)).tolist()
    if not waiting:
        return triangles
    corners, beyond, places = triangles.ravel().tolist(), across.tolist(), (points @ [1, 1j]).tolist()
    flips_left = _MOST_FLIPS * len(points)
    while waiting and flips_left:
        if (other := beyond[one := waiting.pop()]) < 0:
            continue
        (after, before), (other_after, other_before) = _rest(one), _rest(other)
        a, b, c, d = (places[corners[half]] for half in (one, after, before, other_before))
        if abs(phase((a - c) / (b - c))) + abs(phase((a - d) / (b - d))) > np.pi + _TIE:
            flips_left -= 1
            corners[after], corners[other_after] = corners[other_before], corners[before]
            for half, facing in ((one, beyond[other_after]), (other, beyond[after]), (after, other_after)):
                beyond[half] = facing
                if facing >= 0:
                    beyond[facing] = half
            waiting += [one, before, other, other_before]
    return np.reshape(corners, (-1, 3))


def _rest(half_edge: int) -> tuple[int, int]:
    """The next of its triangle, and the one before."""
    first = half_edge - half_edge % 3
    return first + (half_edge + 1) % 3, first + (half_edge + 2) % 3
