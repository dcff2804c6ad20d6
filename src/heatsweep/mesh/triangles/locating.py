"""Finds points among the triangles, as they lie against the true edges and not against their chords."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.arrays.groups import counted
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.meshing.vectors import cross, dot, turned

_FEW_POINTS = 16  # up to so many are each tested against every box
_BINS = 256  # along each axis
_Search = Callable[[np.ndarray, float], tuple[np.ndarray, np.ndarray]]  # `_within_boxes`, of some points


@dataclass(frozen=True)
class Located:
    """An entry for each zone that a point lies in or on the edge of, in the order of the points."""

    point: np.ndarray
    triangle: np.ndarray
    weights: np.ndarray  # (entries, 3): of the triangle's corners, none negative


def locate(plane: Triangulation, points: np.ndarray, slack: float) -> Located:
    """Finds the triangle of each zone that holds each point. A point within `slack` of an edge is on it."""
    points = _onto_chords(plane, points, slack, partial(_within_boxes, points))
    return _among(plane, points, *_within_boxes(points, plane.bounds, slack), slack)


def _among(plane: Triangulation, points: np.ndarray, point: np.ndarray, triangle: np.ndarray, slack: float) -> Located:
    """Locates points, given the numbers of each `point` and `triangle` that may hold it."""
    offsets = plane.points[plane.triangles[triangle]] - points[point, None]
    after = offsets[:, [1, 2, 0]]
    before = offsets[:, [2, 0, 1]]
    areas = cross(after, before)  # twice that between the point and the side opposite each corner
    depth = (areas / np.linalg.norm(after - before, axis=2)).min(axis=1)  # from the nearest side, inwards

    # Of a zone's triangles that hold a point, that in which it lies deepest is taken.
    order = np.flatnonzero(depth >= -slack)
    order = order[np.argsort(-depth[order], kind="stable")]
    keys = point[order] * len(plane.zone_points) + plane.zones[triangle[order]]
    _, firsts = np.unique(keys, return_index=True)
    best = order[firsts]
    weights = areas[best].clip(min=0)
    return Located(point[best], triangle[best], weights / weights.sum(axis=1, keepdims=True))


def crossings_of(plane: Triangulation, line: np.ndarray) -> np.ndarray:
    """The shares of the way from one point to another at which the line crosses a side of a triangle, or an arc."""
    along = line[1] - line[0]
    if not along.any():
        return np.empty(0)
    length_squared = dot(along, along)
    offsets = plane.points - line[0]
    heights = cross(along, offsets)  # in proportion to each node's distance to the left of the line
    shares = dot(along, offsets) / length_squared

    starts = plane.triangles.ravel()
    ends = plane.triangles[:, [1, 2, 0]].ravel()
    crossed = np.flatnonzero((heights[starts] * heights[ends] <= 0) & (heights[starts] != heights[ends]))
    starts, ends = starts[crossed], ends[crossed]
    part = heights[starts] / (heights[starts] - heights[ends])
    found = shares[starts] + part * (shares[ends] - shares[starts])

    # Where a side is the chord of an arc, the crossing moves to the nearer of those with the arc's circle.
    bulges = np.zeros(plane.triangles.size)
    bulges[plane.edges] = plane.bulge
    arcs = np.flatnonzero(bulges[crossed])
    bulge = bulges[crossed[arcs]]
    chords = (offsets[ends] - offsets[starts])[arcs]
    half_chord_squared = dot(chords, chords) / 4
    radii = (half_chord_squared + bulge**2) / (2 * bulge)
    normals = turned(chords) / np.sqrt(4 * half_chord_squared)[:, None]
    to_centre = (half_chord_squared - bulge**2) / (2 * bulge)
    centres = offsets[starts[arcs]] + chords / 2 + normals * to_centre[:, None]
    middles = dot(along, centres) / length_squared
    reach_squared = radii**2 - cross(along, centres) ** 2 / length_squared
    reaches = np.sqrt(reach_squared.clip(min=0) / length_squared)
    found[arcs] = middles + np.copysign(reaches, found[arcs] - middles)
    return np.unique(found.round(12))


def _onto_chords(plane: Triangulation, points: np.ndarray, slack: float, within: _Search) -> np.ndarray:
    """Moves the points that lie on an arc onto its chord, and those between the two to just inside the chord."""
    arcs = np.flatnonzero(plane.bulge)
    ends = plane.points[plane.edge_nodes[:, arcs]]
    bulge = abs(plane.bulge[arcs])
    boxes = np.array([ends.min(axis=0) - bulge[:, None], ends.max(axis=0) + bulge[:, None]])
    point, arc = within(boxes, 2 * slack)

    chords = (ends[1] - ends[0])[arc]
    bulge = bulge[arc]
    half_chords = np.hypot(*chords.T) / 2
    radii = (half_chords**2 + bulge**2) / (2 * bulge)
    outward = -np.sign(plane.bulge[arcs[arc]])[:, None] * turned(chords) / (2 * half_chords[:, None])
    offsets = points[point] - ends.mean(axis=0)[arc]
    height = dot(offsets, outward)  # from the chord towards the arc
    along = cross(offsets, outward)
    depth = radii - np.hypot(along, radii - bulge + height)  # within the circle

    found = np.flatnonzero((abs(along) <= half_chords) & (height > -2 * slack) & (depth > -slack))
    found = found[np.argsort(-radii[found], kind="stable")]  # of several, the innermost is written last
    shift = height + np.where(depth > slack, 2 * slack, 0.0)
    moved = points.copy()
    moved[point[found]] = (points[point] - shift[:, None] * outward)[found]
    return moved


def _within_boxes(points: np.ndarray, boxes: np.ndarray, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the point and the box, for each pair in which the box holds the point.

    `boxes` has the shape (low and high corner, boxes, 2).
    """
    left, bottom = (boxes[0] - slack).T
    right, top = (boxes[1] + slack).T
    if len(points) <= _FEW_POINTS:
        holders = [np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top)) for x, y in points]
        point = np.repeat(np.arange(len(points)), [len(found) for found in holders])
        return point, np.concatenate([np.empty(0, int), *holders])
    import shapely

    # A summed-area table of the points, by bins, rules most boxes out before Shapely is asked.
    low = points.min(axis=0)
    width = np.ptp(points, axis=0).clip(min=slack) / (_BINS - 1)
    counts = np.zeros((_BINS + 1, _BINS + 1), np.int32)
    np.add.at(counts, tuple(((points - low) / width).astype(int).T + 1), 1)
    counts = counts.cumsum(axis=0).cumsum(axis=1)
    x0, y0 = ((boxes[0] - slack - low) / width).clip(0, _BINS).astype(int).T
    x1, y1 = ((boxes[1] + slack - low) / width + 1).clip(0, _BINS).astype(int).T
    near = np.flatnonzero(counts[x1, y1] - counts[x0, y1] - counts[x1, y0] + counts[x0, y0])
    diagonals = shapely.linestrings(np.column_stack([left, bottom, right, top])[near].reshape(-1, 2, 2))
    box, point = shapely.STRtree(shapely.points(points)).query(diagonals)
    return point, near[box]


def _lattice_within_boxes(
    across: np.ndarray, up: np.ndarray, boxes: np.ndarray, slack: float
) -> tuple[np.ndarray, np.ndarray]:
    """As `_within_boxes`, for a tensor grid's points, numbered row by row. Those need no search."""
    left, bottom = (np.searchsorted(nodes, low - slack) for nodes, low in zip((across, up), boxes[0].T, strict=True))
    right, top = (np.searchsorted(nodes, high + slack) for nodes, high in zip((across, up), boxes[1].T, strict=True))
    box, number = counted((right - left) * (top - bottom))
    row, column = np.divmod(number, (right - left)[box])
    return (bottom[box] + row) * len(across) + left[box] + column, box


class Resampler:
    """Takes fields from the nodes to other points, linearly, so within their range.

    A point outside the body gets NaN, and one on a contact the mean of its sides.
    """

    def __init__(
        self, plane: Triangulation, count: int, point: np.ndarray, nodes: np.ndarray, weights: np.ndarray
    ) -> None:
        """There are `count` points. Each side of one has an entry: its `point`, three `nodes` and their `weights`."""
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
        """Resamples to a tensor grid's points, numbered row by row. Those that are nodes are not searched for."""
        points = np.column_stack([np.tile(across, len(up)), up.repeat(len(across))])
        slack = 1e-11 * max(np.ptp(across), np.ptp(up), abs(points).max() / 100)
        within = partial(_lattice_within_boxes, across, up)
        at_nodes, nodes = within(np.broadcast_to(plane.points, (2, *plane.points.shape)), slack / 100)
        is_open = np.bincount(at_nodes, minlength=len(points)) == 0

        moved = _onto_chords(plane, points, slack, within)
        beside_arcs = np.flatnonzero(is_open & (moved != points).any(axis=1))
        is_open[beside_arcs] = False
        point, triangle = within(plane.bounds, slack)
        inner = _among(plane, points, point[is_open[point]], triangle[is_open[point]], slack)
        curved = _among(plane, moved[beside_arcs], *_within_boxes(moved[beside_arcs], plane.bounds, slack), slack)
        return cls(
            plane,
            len(points),
            np.concatenate([at_nodes, inner.point, beside_arcs[curved.point]]),
            np.vstack([nodes[:, None].repeat(3, axis=1), plane.triangles[np.append(inner.triangle, curved.triangle)]]),
            np.vstack([np.tile([1.0, 0.0, 0.0], (len(nodes), 1)), inner.weights, curved.weights]),
        )

    def __call__(self, fields: np.ndarray) -> np.ndarray:
        """Resamples fields whose last dimension runs over the nodes."""
        sides: Any = self.sides @ fields.reshape(-1, fields.shape[-1]).T
        total = self.sums @ np.nan_to_num(sides)
        count = self.sums @ np.isfinite(sides).astype(float)
        means = np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)
        return means.T.reshape(*fields.shape[:-1], -1)
