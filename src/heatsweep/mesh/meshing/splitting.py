"""Refines a triangulation by splitting every triangle in four, so that each grid of a series holds the one before.

A triangle with a curved side is the image of a straight one under a quadratic map, and is split in that map. So the
nodes of a thin curved layer keep their share of the way across it, and the error falls as smoothly as on a tensor grid.

Half-edge 3t + k runs from corner k of triangle t to the next. Child k of a triangle, for k < 3, lies at its corner k,
and has that corner first. The fourth lies in the middle, and its corner k is the middle of side k.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.mesh.meshing.triangulation import Triangulation, following
from heatsweep.mesh.meshing.vectors import turned

# For each side of each child: the side of its parent that it is parallel to.
_PARALLEL = np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1], [2, 0, 1]])
# For each side of a parent: its first and its second half, among the twelve half-edges of the children.
_HALVES = np.array([[0, 3, 6], [5, 8, 2]])
# The pairs of those twelve that face each other within the parent.
_INNER = np.array([[1, 4, 7], [11, 9, 10]])


@dataclass(frozen=True, eq=False)
class SplitTriangulation(Triangulation):
    """A triangulation whose first nodes are those of the one that it was split from."""

    parents: np.ndarray  # (2, further nodes): the two of those that each lies between


def split(plane: Triangulation, is_joined: np.ndarray, times: int) -> Triangulation:
    """Split every triangle in four, so many times. `is_joined` marks the `edges` whose two sides share their nodes."""
    bows = np.zeros((plane.triangles.size, 2))  # from the middle of each half-edge's chord to that of its curve
    for _ in range(times):
        starts, ends = plane.points[plane.edge_nodes]
        bows[plane.edges] = turned(starts - ends) * (plane.bulge / plane.edge_lengths)[:, None]
        plane = _split_once(plane, is_joined, bows)
        # Under a quadratic map, parallel lines bow alike, and by the square of their length.
        bows = (bows / 4).reshape(-1, 3, 2)[:, _PARALLEL].reshape(-1, 2)
        is_joined = is_joined.repeat(2)
    return plane


def _split_once(plane: Triangulation, is_joined: np.ndarray, bows: np.ndarray) -> Triangulation:
    """The old nodes keep their numbers, and each of `edges` is replaced by its two halves, in order."""
    halves = np.arange(plane.triangles.size)
    partners = plane.across.copy()
    partners[plane.edges[is_joined]] = plane.edges[plane.facing[is_joined]]
    owns_middle = partners < halves
    middles = len(plane.points) + np.cumsum(owns_middle, dtype=np.int32) - 1
    middles = np.where(owns_middle, middles, middles[partners]).reshape(-1, 3)
    owners = np.flatnonzero(owns_middle)
    parents = plane.triangles.take([owners, following(owners)])
    starts, ends = plane.points[parents]

    at_corners = np.stack([plane.triangles, middles, middles[:, [2, 0, 1]]], axis=2)
    triangles = np.concatenate([at_corners, middles[:, None]], axis=1).reshape(-1, 3)

    first, second = 12 * (halves // 3) + _HALVES[:, halves % 3]
    half_chords = plane.edge_lengths / 2
    # An arc of angle θ bulges by tan(θ/4) of half its chord, and each of its halves by tan(θ/8) of half of its own.
    bulges = np.hypot(half_chords, plane.bulge) / 2 * np.tan(np.arctan(plane.bulge / half_chords) / 2)
    facing = np.where(plane.facing[:, None] < 0, -1, 2 * plane.facing[:, None] + [1, 0])
    finer = SplitTriangulation(
        parents=parents,
        points=np.concatenate([plane.points, (starts + ends) / 2 + bows[owners]]),
        triangles=triangles,
        zones=plane.zones.repeat(4),
        zone_points=plane.zone_points,
        zone_regions=plane.zone_regions,
        edges=np.column_stack([first[plane.edges], second[plane.edges]]).ravel(),
        beyond=plane.beyond.repeat(2),
        facing=facing.ravel(),
        bulge=bulges.repeat(2),
    )

    across = np.empty(triangles.size, np.intp)
    inner = 12 * np.arange(len(plane.triangles))[:, None, None] + _INNER
    across[inner] = inner[:, ::-1]
    across[first] = np.where(plane.across < 0, -1, second[plane.across])
    across[second] = np.where(plane.across < 0, -1, first[plane.across])
    return finer.knowing(across)
