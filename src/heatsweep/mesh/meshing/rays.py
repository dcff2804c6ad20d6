"""The nodes that crowd round foci: in layers along rays from edges and from points, as `sizing` spaces them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from heatsweep.mesh.meshing.arrangement import Drawing, cross, dot, turned
from heatsweep.mesh.meshing.sizing import Spacing
from heatsweep.mesh.meshing.tracing import Trace, counted
from heatsweep.problem.outlines import Circle, Polygon

_NARROWEST = 0.6  # of the distance between layers: where rays come closer than this, every other one ends


@dataclass(frozen=True)
class Layered:
    """Points, with the distance from each to the next layer and to the next ray."""

    points: np.ndarray
    depth: np.ndarray
    width: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "Layered":
        return Layered(self.points[kept], self.depth[kept], self.width[kept])


def _rays(origins: np.ndarray, directions: np.ndarray, size: float, apart: object, spread: object) -> np.ndarray:
    """A row for each of a family. At a distance d they are apart + spread·d from each other."""
    count = len(directions)
    columns = (np.broadcast_to(np.asarray(own), count) for own in (size, apart, spread, np.arange(count)))
    return np.column_stack([np.broadcast_to(origins, directions.shape), directions, *columns])


def _fan(start: float, turn: float, angle: float) -> np.ndarray:
    """Directions. Their count has few binary digits, so that they thin out evenly."""
    count = max(1, round(abs(turn) / angle))
    unit = 2 ** max(0, count.bit_length() - 4)
    count = round(count / unit) * unit
    angles = start + turn * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _families(traced: Trace, drawing: Drawing, spacing: Spacing) -> Iterator[np.ndarray]:
    sizing, angle = spacing.sizing, spacing.sizing.angle
    for *point, size in sizing.spots:
        directions = _fan(0, 2 * np.pi, angle)
        yield _rays(np.array(point), directions, size, 0, 2 * np.pi / len(directions))
    points, segments = traced.nodes()
    firsts = np.searchsorted(traced.piece, np.arange(len(traced.pieces.ends) + 1))
    of_shape: dict[int, list[np.ndarray]] = {}
    for piece, owners in enumerate(traced.pieces.owners):
        for owner, _ in owners:
            of_shape.setdefault(owner, []).append(segments[firsts[piece] : firsts[piece + 1]])
    for number, (shape, size) in enumerate(zip(drawing.shapes, sizing.skins, strict=True)):
        if angle * size >= spacing.widest or number not in of_shape:
            continue
        origins, ends = points[np.concatenate(of_shape[number]).T]
        apart = np.hypot(*(ends - origins).T)
        if isinstance(shape, Circle):
            yield from _from_circle(shape, origins, apart, size, drawing, angle)
        else:
            yield from (
                _rays(origins, way * turned(ends - origins) / apart[:, None], size, apart, 0) for way in (-1, 1)
            )
            yield from _from_corners(shape, size, angle)


def _from_circle(
    circle: Circle, origins: np.ndarray, apart: np.ndarray, size: float, drawing: Drawing, angle: float
) -> Iterator[np.ndarray]:
    """From its nodes; and from its part outside the domain, whose rays may come back in."""
    (low, high), radius = np.array(drawing.corners), circle.radius
    around = circle.centre + radius * _fan(0, 2 * np.pi, angle)
    beyond = around[((around < low) | (around > high)).any(axis=1)]
    for own, spaces in ((origins, apart), (beyond, angle * radius)):
        for way in (-1, 1):
            yield _rays(own, way * (own - circle.centre) / radius, size, spaces, way * spaces / radius)


def _from_corners(polygon: Polygon, size: float, angle: float) -> Iterator[np.ndarray]:
    """Fans that fill the gap between the rays of two edges."""
    along = np.diff(polygon.edges, axis=1)[:, 0]
    before = np.roll(along, 1, axis=0)
    for corner, edge, turn in zip(
        polygon.corners, before, np.arctan2(cross(before, along), dot(before, along)), strict=True
    ):
        if abs(turn) > angle / 2:
            directions = _fan(np.arctan2(edge[1], edge[0]) - np.sign(turn) * np.pi / 2, turn, angle)
            yield _rays(np.array(corner), directions, size, 0, abs(turn) / len(directions))


def layers(traced: Trace, drawing: Drawing, spacing: Spacing) -> Layered:
    """Each focus keeps those of its points to which it gives the closest spacing."""
    angle, rays = spacing.sizing.angle, np.concatenate([np.empty((0, 8)), *_families(traced, drawing, spacing)])
    rays = rays[angle * rays[:, 4] < spacing.widest]
    if not len(rays):
        return Layered(np.empty((0, 2)), np.empty(0), np.empty(0))
    origins, directions, (size, apart, spread, number) = rays[:, :2], rays[:, 2:4], rays[:, 4:].T
    ray, layer = counted((np.arccosh(spacing.widest / (angle * size)) / angle).astype(np.intp))
    distance = size[ray] * np.sinh(angle * (layer + 1))
    depth, width = angle * np.hypot(distance, size[ray]), apart[ray] + spread[ray] * distance
    stride = 2 ** np.ceil(np.log2(_NARROWEST * depth / width.clip(min=1e-6 * depth))).clip(min=0)
    found = Layered(origins[ray] + distance[:, None] * directions[ray], depth, stride * width)
    low, high = drawing.corners
    found = found[
        (width > 0) & (number[ray] % stride == 0) & ((low < found.points) & (found.points < high)).all(axis=1)
    ]
    found = found[found.depth < spacing.of_grid(found.points).max(axis=1)]
    refinement_points = scipy.spatial.KDTree(np.unique(np.column_stack([origins, size]), axis=0))
    nearest = refinement_points.query(np.column_stack([found.points, np.zeros(len(found.points))]))[0]
    found = found[nearest > found.depth * (1 / angle - 0.25)]
    return _thinned(found)


def _thinned(found: Layered) -> Layered:
    """Where the layers of two foci meet, the later of two points that are too close gives way."""
    if len(found.points) < 2:
        return found
    distances, others = scipy.spatial.KDTree(found.points).query(found.points, k=3)
    is_earlier = others < np.arange(len(others))[:, None]
    return found[~(is_earlier & (distances < 0.5 * np.minimum(found.depth, found.width)[:, None])).any(axis=1)]
