"""Makes the triangles of each zone Delaunay's again, by Lawson's flips, many at a time. No node moves.

The link along a side conducts in proportion to cot α + cot β, for the two angles that face it. Where that is negative,
the other diagonal of the two triangles takes its place. A conductivity that differs along the axes is the same in all
directions once each axis is divided by the root of its own, so the angles are measured in that plane.

Half-edge 3t + k runs from corner k of triangle t to the next, and its apex is the third corner.
"""

from dataclasses import replace

import numpy as np

from heatsweep.mesh.meshing.triangulation import Triangulation, following
from heatsweep.mesh.meshing.vectors import stretched

_TIE = 1e-7  # in a sum of cotangents, as of the two right angles across a rectangle's diagonal
_MOST_ROUNDS = 200  # since round-off could make the flips go in circles


def flipped(plane: Triangulation, stretches: np.ndarray) -> Triangulation:
    """Flip every side that would have a negative link. `stretches` has each zone's, as `anisotropy.py` gives it."""
    x, y = np.ascontiguousarray(plane.points.T)
    starts = plane.triangles.flatten()
    across = plane.across.copy()
    origins = np.arange(len(starts))  # the number that each half-edge had at first

    def cotangents(halves: np.ndarray) -> np.ndarray:
        after = following(halves)
        start, end, apex = starts[halves], starts[after], starts[following(after)]
        stretch = stretches[plane.zones[halves // 3]]
        to_start = stretched(x[start] - x[apex], y[start] - y[apex], stretch)
        to_end = stretched(x[end] - x[apex], y[end] - y[apex], stretch)
        dot = to_start[0] * to_end[0] + to_start[1] * to_end[1]
        return np.asarray(dot / (to_start[0] * to_end[1] - to_start[1] * to_end[0]))

    doubtful = np.flatnonzero(across > origins)
    for _ in range(_MOST_ROUNDS):
        wrong = doubtful[cotangents(doubtful) + cotangents(across[doubtful]) < -_TIE]
        if not wrong.size:
            break
        touched = np.union1d(wrong // 3, across[wrong] // 3)
        _flip(_in_separate_triangles(wrong, across), starts, across, origins)
        halves = (3 * touched[:, None] + np.arange(3)).ravel()
        halves = halves[across[halves] >= 0]
        doubtful = np.unique(np.minimum(halves, across[halves]))

    places = np.empty_like(origins)
    places[origins] = np.arange(len(origins))
    return replace(plane, triangles=starts.reshape(-1, 3), edges=places[plane.edges]).knowing(across)


def _in_separate_triangles(halves: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Pick, of some half-edges, those that are the first to claim both their triangles."""
    triangles = np.column_stack([halves, across[halves]]).ravel() // 3
    _, first_claims = np.unique(triangles, return_index=True)
    return halves[np.bincount(first_claims // 2, minlength=len(halves)) == 2]


def _flip(one: np.ndarray, starts: np.ndarray, across: np.ndarray, origins: np.ndarray) -> None:
    """Flip some sides, no two of which are in one triangle. The other three arrays are changed in place.

    In each triangle, the flipped half-edge takes over a side of the other, and the next becomes the new diagonal.
    """
    flipped_halves = np.concatenate([one, across[one]])
    after = following(flipped_halves)
    after_opposite = np.roll(after, len(one))
    starts[after] = starts[following(after_opposite)]
    origins[flipped_halves], origins[after_opposite] = origins[after_opposite], origins[flipped_halves]

    # A side that is taken over may face another that is, so its neighbour is told of the move before it is read.
    beyond = across[after_opposite]
    across[beyond[beyond >= 0]] = flipped_halves[beyond >= 0]
    beyond = across[after_opposite]
    across[flipped_halves] = beyond
    across[after] = after_opposite
