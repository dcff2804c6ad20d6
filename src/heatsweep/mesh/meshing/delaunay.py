"""Delaunay's triangulation of some points: no two angles that face each other across a side add up to more than π.

Shapely makes it. SciPy's Qhull is slower here, and loses points that are within 1e-7 of the domain of each other.
"""

from cmath import phase

import numpy as np
import scipy

from heatsweep.mesh.meshing.arrangement import cross, dot
from heatsweep.mesh.meshing.tracing import CannotFit
from heatsweep.mesh.meshing.triangulation import opposites
from heatsweep.problem.outlines import Pair

_TIE, _NEAR_TIE = 1e-7, 5e-4  # radians. Where three edges touch, round-off decides a tie by as much as the second
_MOST_FLIPS = 20  # for each point. Round-off could make them go in circles


def delaunay(points: np.ndarray, segments: np.ndarray, corners: tuple[Pair, Pair]) -> np.ndarray:
    """The triangles, anticlockwise. A near tie goes to one of the `segments`. `corners` are the domain's."""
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
    if cross(second - first, third - first).sum() < 0:
        triangles = triangles[:, ::-1].copy()
    triangles = _flipped(every, triangles, segments)
    return triangles[(triangles < len(points)).all(axis=1)]


def _flipped(points: np.ndarray, triangles: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """Lawson's flips, which remove the flat triangles that Shapely can leave among points on a line."""
    spokes = points[triangles[:, [[0, 1], [1, 2], [2, 0]]]] - points[triangles[:, [2, 0, 1], None]]
    angles = np.arctan2(abs(cross(spokes[:, :, 0], spokes[:, :, 1])), dot(spokes[:, :, 0], spokes[:, :, 1])).ravel()
    across = opposites(triangles)
    excess, apexes = angles + angles[across] - np.pi, triangles[:, [2, 0, 1]].ravel()
    close = np.flatnonzero((across > np.arange(len(across))) & (excess > -_NEAR_TIE))
    keys = np.append(segments @ [len(points), 1], segments @ [1, len(points)])
    makes_segment = np.isin(apexes[close] * len(points) + apexes[across[close]], keys)
    waiting, wanted = close[makes_segment | (excess[close] > _TIE)].tolist(), set(keys.tolist())
    if not waiting:
        return triangles
    corners, beyond, places = triangles.ravel().tolist(), across.tolist(), (points @ [1, 1j]).tolist()
    flips_left = _MOST_FLIPS * len(points)
    while waiting and flips_left:
        if (other := beyond[one := waiting.pop()]) < 0:
            continue
        (after, before), (other_after, other_before) = _rest(one), _rest(other)
        nodes = [corners[half] for half in (one, after, before, other_before)]
        a, b, c, d = (places[node] for node in nodes)
        is_old_wanted, is_new_wanted = (nodes[n] * len(points) + nodes[n + 1] in wanted for n in (0, 2))
        margin = _TIE + _NEAR_TIE * (is_old_wanted - is_new_wanted)
        if abs(phase((a - c) / (b - c))) + abs(phase((a - d) / (b - d))) > np.pi + margin:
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
