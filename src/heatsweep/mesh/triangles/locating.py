"""Finds points among the triangles, as they lie against the true edges and not against their chords."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.meshing.arrangement import cross, dot, turned
from heatsweep.mesh.meshing.triangulation import Triangulation

_FEW_POINTS, _BINS = 16, 256


@dataclass(frozen=True)
class Located:
    """An entry for each zone that a point lies in or on the edge of, in the order of the points."""

    point: np.ndarray
    triangle: np.ndarray
    weights: np.ndarray  # (entries, 3): of the triangle's corners, none negative


def locate(plane: Triangulation, points: np.ndarray, slack: float) -> Located:
    """A point within `slack` of an edge is on it."""
    points = _onto_chords(plane, points, slack)
    point, triangle = _within_boxes(points, plane.bounds, slack)
    offsets = plane.points[plane.triangles[triangle]] - points[point, None]
    after, before = offsets[:, [1, 2, 0]], offsets[:, [2, 0, 1]]
    areas = cross(after, before)
    depth = (areas / np.linalg.norm(after - before, axis=2)).min(axis=1)
    order = np.flatnonzero(depth >= -slack)
    order = order[np.argsort(-depth[order], kind="stable")]
    best = order[np.unique(point[order] * len(plane.zone_points) + plane.zones[triangle[order]], return_index=True)[1]]
    weights = areas[best].clip(min=0)
    return Located(point[best], triangle[best], weights / weights.sum(axis=1, keepdims=True))


def crossings_of(plane: Triangulation, line: np.ndarray) -> np.ndarray:
    """The shares of the way from one point to another at which the line crosses a side of a triangle, or an arc."""
    along, offsets = line[1] - line[0], plane.points - line[0]
    if not along.any():
        return np.empty(0)
    heights, shares = cross(along, offsets), dot(along, offsets) / dot(along, along)
    starts, ends = plane.triangles.ravel(), plane.triangles[:, [1, 2, 0]].ravel()
    halves = np.flatnonzero((heights[starts] * heights[ends] <= 0) & (heights[starts] != heights[ends]))
    starts, ends = starts[halves], ends[halves]
    part = heights[starts] / (heights[starts] - heights[ends])
    found = shares[starts] + part * (shares[ends] - shares[starts])
    bulges = np.zeros(plane.triangles.size)
    bulges[plane.edges] = plane.bulge
    arcs = np.flatnonzero(bulges[halves])
    chords, bulge = (offsets[ends] - offsets[starts])[arcs], bulges[halves[arcs]]
    halves_squared = dot(chords, chords) / 4
    centres = offsets[starts[arcs]] + chords / 2
    centres += (
        turned(chords) / np.sqrt(4 * halves_squared)[:, None] * ((halves_squared - bulge**2) / (2 * bulge))[:, None]
    )
    middles = dot(along, centres) / dot(along, along)
    reaches = ((halves_squared + bulge**2) / (2 * bulge)) ** 2 - cross(along, centres) ** 2 / dot(along, along)
    found[arcs] = middles + np.copysign(np.sqrt(reaches.clip(min=0) / dot(along, along)), found[arcs] - middles)
    return np.unique(found.round(12))


def _onto_chords(plane: Triangulation, points: np.ndarray, slack: float) -> np.ndarray:
    """Those on an arc are moved onto its chord, and those between the two to just inside the chord."""
    arcs = np.flatnonzero(plane.bulge)
    ends, bulge = plane.points[plane.edge_nodes[:, arcs]], abs(plane.bulge[arcs])
    boxes = np.array([ends.min(axis=0) - bulge[:, None], ends.max(axis=0) + bulge[:, None]])
    point, arc = _within_boxes(points, boxes, 2 * slack)
    chords, bulge = (ends[1] - ends[0])[arc], bulge[arc]
    halves = np.hypot(*chords.T) / 2
    outward = -np.sign(plane.bulge[arcs[arc]])[:, None] * turned(chords) / (2 * halves[:, None])
    offsets, radii = points[point] - ends.mean(axis=0)[arc], (halves**2 + bulge**2) / (2 * bulge)
    height, along = dot(offsets, outward), cross(offsets, outward)
    depth = radii - np.hypot(along, radii - bulge + height)
    found = np.flatnonzero((abs(along) <= halves) & (height > -2 * slack) & (depth > -slack))
    found = found[np.argsort(-radii[found], kind="stable")]  # of several, the innermost is written last
    moved = points.copy()
    moved[point[found]] = (points[point] - (height + 2 * slack * (depth > slack))[:, None] * outward)[found]
    return moved


def _within_boxes(points: np.ndarray, boxes: np.ndarray, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a point and a box, (2 corners, boxes, 2), that holds it."""
    (left, bottom), (right, top) = (boxes[0] - slack).T, (boxes[1] + slack).T
    if len(points) <= _FEW_POINTS:
        held = [np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top)) for x, y in points]
        return np.repeat(np.arange(len(held)), [len(own) for own in held]), np.concatenate([np.empty(0, int), *held])
    import shapely

    # A running count of the points, by bins, rules most boxes out before Shapely is asked.
    low, width = points.min(axis=0), np.ptp(points, axis=0).clip(min=slack) / (_BINS - 1)
    counts = np.zeros((_BINS + 1, _BINS + 1), np.int32)
    np.add.at(counts, tuple(((points - low) / width).astype(int).T + 1), 1)
    counts = counts.cumsum(axis=0).cumsum(axis=1)
    a, b = ((boxes[0] - slack - low) / width).clip(0, _BINS).astype(int).T
    c, d = ((boxes[1] + slack - low) / width + 1).clip(0, _BINS).astype(int).T
    near = np.flatnonzero(counts[c, d] - counts[a, d] - counts[c, b] + counts[a, b])
    diagonals = shapely.linestrings(np.column_stack([left, bottom, right, top])[near].reshape(-1, 2, 2))
    box, point = shapely.STRtree(shapely.points(points)).query(diagonals)
    return point, near[box]


class Resampler:
    """Takes fields from the nodes to other points, linearly, so within their range.

    A point outside the body gets NaN, and one on a contact the mean of its sides.
    """

    def __init__(
        self, plane: Triangulation, count: int, point: np.ndarray, nodes: np.ndarray, weights: np.ndarray
    ) -> None:
        rows = np.arange(0, nodes.size + 1, 3)
        self.sides = scipy.sparse.csr_matrix((weights.ravel(), nodes.ravel(), rows), (len(point), len(plane.points)))
        self.sides.eliminate_zeros()
        self.sums = scipy.sparse.csr_matrix(
            (np.ones(len(point)), (point, np.arange(len(point)))), shape=(count, len(point))
        )

    @classmethod
    def to_points(cls, plane: Triangulation, points: np.ndarray, slack: float) -> "Resampler":
        found = locate(plane, points, slack)
        return cls(plane, len(points), found.point, plane.triangles[found.triangle], found.weights)

    @classmethod
    def to_lattice(cls, plane: Triangulation, across: np.ndarray, up: np.ndarray) -> "Resampler":
        """Its points are numbered row by row. Those that are nodes are not searched for."""
        column, row = (
            np.searchsorted(own[:-1], along) for own, along in zip((across, up), plane.points.T, strict=True)
        )
        shared = np.flatnonzero((across[column] == plane.points[:, 0]) & (up[row] == plane.points[:, 1]))
        numbers = (row * len(across) + column)[shared]
        rest = np.flatnonzero(np.bincount(numbers, minlength=len(across) * len(up)) == 0)
        points = np.column_stack([across[rest % len(across)], up[rest // len(across)]])
        found = locate(
            plane, points, 1e-11 * max(np.ptp(across), np.ptp(up), *abs(points).max(axis=0, initial=0) / 100)
        )
        return cls(
            plane,
            len(across) * len(up),
            np.append(numbers, rest[found.point]),
            np.vstack([shared[:, None].repeat(3, axis=1), plane.triangles[found.triangle]]),
            np.vstack([np.tile([1.0, 0.0, 0.0], (len(shared), 1)), found.weights]),
        )

    def __call__(self, fields: np.ndarray) -> np.ndarray:
        """Along the last dimension."""
        sides: Any = self.sides @ fields.reshape(-1, fields.shape[-1]).T
        total, count = self.sums @ np.nan_to_num(sides), self.sums @ np.isfinite(sides).astype(float)
        means = np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)
        return means.T.reshape(*fields.shape[:-1], -1)
