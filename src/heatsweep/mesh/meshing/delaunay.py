"""Delaunay's triangulation of some points: no two angles that face each other across a side add up to more than π.

Shapely makes it. SciPy's Qhull is slower here, and loses points that are within 1e-7 of the domain of each other.
Half-edge 3t + k runs from corner k of triangle t to the next, and its apex is the third corner.
"""

from cmath import phase

import numpy as np
import scipy

from heatsweep.mesh.meshing.tracing import CannotMesh
from heatsweep.mesh.meshing.triangulation import opposites
from heatsweep.mesh.meshing.vectors import cross, dot
from heatsweep.problem.outlines import Pair

_TIE = 1e-7  # radians
_NEAR_TIE = 5e-4  # radians. Where three edges touch, round-off decides a tie by as much as this
_MOST_FLIPS = 20  # for each point. Round-off could make them go in circles


def delaunay(points: np.ndarray, segments: np.ndarray, corners: tuple[Pair, Pair]) -> np.ndarray:
    """The numbers of each triangle's points, anticlockwise.

    `segments` are pairs of points that should be joined, and a near tie goes to them. `corners` are the domain's.
    """
    import shapely

    # Four far points keep the sides off the hull. Each point carries its number as a third coordinate.
    low, high = np.array(corners)
    far = (low + high) / 2 + 2 * (high - low).max() * np.array([[-1, 0], [0, -1], [1, 0], [0, 1]])
    every = np.vstack([points, far])
    numbered = np.column_stack([every, np.arange(len(every))])
    try:
        rings = shapely.delaunay_triangles(shapely.linestrings(numbered))
    except shapely.errors.GEOSException:
        to_neighbour, _ = scipy.spatial.KDTree(points).query(points, [2])
        raise CannotMesh(points[to_neighbour.argmin()]) from None
    numbers = shapely.get_coordinates(rings, include_z=True)[:, 2].astype(np.intp)
    triangles = numbers.reshape(-1, 4)[:, :3].copy()  # a ring repeats its first point
    first, second, third = every[triangles.T]
    if cross(second - first, third - first).sum() < 0:
        triangles = triangles[:, ::-1].copy()
    triangles = _flipped(every, triangles, segments)
    return triangles[(triangles < len(points)).all(axis=1)]


def _flipped(points: np.ndarray, triangles: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """Lawson's flips, which remove the flat triangles that Shapely can leave among points on a line."""
    count = len(points)
    across = opposites(triangles)
    apexes = triangles[:, [2, 0, 1]].ravel()
    angles = _apex_angles(points, triangles)
    excess = angles + angles[across] - np.pi
    close = np.flatnonzero((across > np.arange(len(across))) & (excess > -_NEAR_TIE))
    # The pair of points i and j has the key i·count + j.
    segment_keys = np.append(segments @ [count, 1], segments @ [1, count])
    makes_segment = np.isin(apexes[close] * count + apexes[across[close]], segment_keys)
    waiting = close[makes_segment | (excess[close] > _TIE)].tolist()
    if not waiting:
        return triangles

    # The flips are made one at a time, which is quicker on lists.
    wanted = set(segment_keys.tolist())
    starts = triangles.ravel().tolist()
    opposite = across.tolist()
    places = (points @ [1, 1j]).tolist()
    flips_left = _MOST_FLIPS * count
    while waiting and flips_left:
        one = waiting.pop()
        other = opposite[one]
        if other < 0:
            continue
        after, before = _next_and_previous(one)
        other_after, other_before = _next_and_previous(other)
        # The side from a to b would give way to that from c to d.
        a, b, c, d = (starts[half] for half in (one, after, before, other_before))
        is_old_wanted = a * count + b in wanted
        is_new_wanted = c * count + d in wanted
        margin = _TIE
        if is_old_wanted != is_new_wanted:
            margin += _NEAR_TIE if is_old_wanted else -_NEAR_TIE
        at_c = abs(phase((places[a] - places[c]) / (places[b] - places[c])))
        at_d = abs(phase((places[a] - places[d]) / (places[b] - places[d])))
        if at_c + at_d > np.pi + margin:
            flips_left -= 1
            starts[after] = d
            starts[other_after] = c
            for half, facing in ((one, opposite[other_after]), (other, opposite[after]), (after, other_after)):
                opposite[half] = facing
                if facing >= 0:
                    opposite[facing] = half
            waiting += [one, before, other, other_before]
    return np.reshape(starts, (-1, 3))


def _apex_angles(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """The angle that faces each half-edge."""
    apexes = points[triangles[:, [2, 0, 1]]]
    to_start = points[triangles] - apexes
    to_end = points[triangles[:, [1, 2, 0]]] - apexes
    return np.arctan2(abs(cross(to_start, to_end)), dot(to_start, to_end)).ravel()


def _next_and_previous(half_edge: int) -> tuple[int, int]:
    """The other two half-edges of the same triangle."""
    first = half_edge - half_edge % 3
    return first + (half_edge + 1) % 3, first + (half_edge + 2) % 3
