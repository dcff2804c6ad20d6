"""The nodes that are added near refined edges and points, in layers along rays that leave them.

On a ray from something of size s, layer n lies at the distance s·sinh(n·angle). That gives the spacing
angle·√(d² + s²) at the distance d, as `Sizing` asks.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from heatsweep.mesh.arrays.groups import counted
from heatsweep.mesh.meshing.arrangement import Drawing
from heatsweep.mesh.meshing.sizing import Spacing
from heatsweep.mesh.meshing.tracing import Trace
from heatsweep.mesh.meshing.vectors import turned
from heatsweep.problem.arcs import Arcs, as_pairs
from heatsweep.problem.outlines import Circle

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
    """A row for each ray of a family: its origin (2), direction (2), size, `apart`, `spread` and number in the family.

    At a distance d from their origins, neighbouring rays are apart + spread·d from each other.
    """
    count = len(directions)
    columns = [np.broadcast_to(np.asarray(column), count) for column in (size, apart, spread)]
    return np.column_stack([np.broadcast_to(origins, directions.shape), directions, *columns, np.arange(count)])


def _fan(start: float, turn: float, angle: float) -> np.ndarray:
    """Unit vectors about `angle` apart, from the angle `start` through `turn` radians.

    Their count has few binary digits, so that they thin out evenly.
    """
    count = max(1, round(abs(turn) / angle))
    unit = 2 ** max(0, count.bit_length() - 4)
    count = round(count / unit) * unit
    angles = start + turn * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _families(traced: Trace, drawing: Drawing, spacing: Spacing) -> Iterator[np.ndarray]:
    """Yields the rays of each refinement point, and of each shape whose edge is refined."""
    sizing = spacing.sizing
    angle = sizing.angle
    for *point, size in sizing.spots:
        directions = _fan(0, 2 * np.pi, angle)
        yield _rays(np.array(point), directions, size, 0, 2 * np.pi / len(directions))
    points, segments = traced.nodes()
    firsts = np.searchsorted(traced.piece, np.arange(len(traced.pieces.ends) + 1))
    of_shape: dict[int, list[np.ndarray]] = {}
    for piece, owners in enumerate(traced.pieces.owners):
        for owner, _ in owners:
            of_shape.setdefault(owner, []).append(np.arange(firsts[piece], firsts[piece + 1]))
    for number, (shape, size) in enumerate(zip(drawing.shapes, sizing.skins, strict=True)):
        if angle * size >= spacing.widest or number not in of_shape:
            continue
        own = np.concatenate(of_shape[number])
        origins, ends = points[segments[own].T]
        apart = np.hypot(*(ends - origins).T)
        if isinstance(shape, Circle):
            yield from _from_circle(shape, origins, apart, size, drawing, angle)
        else:
            for way in (-1, 1):
                normals = way * turned(ends - origins) / apart[:, None]
                yield _rays(origins, normals, size, apart, -way * traced.turn[own])
            for ring in shape.rings:
                yield from _from_corners(ring, size, angle)


def _from_circle(
    circle: Circle, origins: np.ndarray, apart: np.ndarray, size: float, drawing: Drawing, angle: float
) -> Iterator[np.ndarray]:
    """Yields rays both ways from a circle's nodes, and from its part outside the domain, whose rays may come in."""
    low, high = np.array(drawing.corners)
    radius = circle.radius
    around = circle.centre + radius * _fan(0, 2 * np.pi, angle)
    beyond = around[((around < low) | (around > high)).any(axis=1)]
    for starts, gaps in ((origins, apart), (beyond, angle * radius)):
        for way in (-1, 1):
            directions = way * (starts - circle.centre) / radius
            yield _rays(starts, directions, size, gaps, way * gaps / radius)


def _from_corners(ring: Arcs, size: float, angle: float) -> Iterator[np.ndarray]:
    """Yields a fan at each corner, which fills the gap between the rays of its two edges."""
    arriving = np.roll(ring.tangents(1), 1)
    turns = np.angle(ring.tangents(0) / arriving)
    for corner, heading, turn in zip(as_pairs(ring.starts), np.angle(arriving), turns, strict=True):
        if abs(turn) > angle / 2:
            normal = heading - np.sign(turn) * np.pi / 2
            directions = _fan(normal, turn, angle)
            yield _rays(corner, directions, size, 0, abs(turn) / len(directions))


def layers(traced: Trace, drawing: Drawing, spacing: Spacing) -> Layered:
    """The nodes to add. Each refined edge or point keeps those of its own to which it gives the closest spacing."""
    angle = spacing.sizing.angle
    rays = np.concatenate([np.empty((0, 8)), *_families(traced, drawing, spacing)])
    first_spacings = angle * rays[:, 4]
    rays = rays[first_spacings < spacing.widest]
    if not len(rays):
        return Layered(np.empty((0, 2)), np.empty(0), np.empty(0))
    origins = rays[:, :2]
    directions = rays[:, 2:4]
    size, apart, spread, number = rays[:, 4:].T

    layer_counts = np.arccosh(spacing.widest / (angle * size)) / angle
    ray, layer = counted(layer_counts.astype(np.intp))
    distance = size[ray] * np.sinh(angle * (layer + 1))
    depth = angle * np.hypot(distance, size[ray])
    width = apart[ray] + spread[ray] * distance
    crowding = _NARROWEST * depth / width.clip(min=1e-6 * depth)
    stride = 2 ** np.ceil(np.log2(crowding)).clip(min=0)  # one ray in so many reaches this layer
    found = Layered(origins[ray] + distance[:, None] * directions[ray], depth, stride * width)

    low, high = drawing.corners
    is_inside = ((low < found.points) & (found.points < high)).all(axis=1)
    found = found[is_inside & (width > 0) & (number[ray] % stride == 0)]
    found = found[found.depth < spacing.of_grid(found.points).max(axis=1)]
    # With the size as a third coordinate, a point is depth/angle from its own origin. No other may be much nearer.
    tree = scipy.spatial.KDTree(np.unique(np.column_stack([origins, size]), axis=0))
    nearest, _ = tree.query(np.column_stack([found.points, np.zeros(len(found.points))]))
    return _thinned(found[nearest > found.depth * (1 / angle - 0.25)])


def _thinned(found: Layered) -> Layered:
    """Where two sets of layers meet, the later of two points that are too close gives way."""
    if len(found.points) < 2:
        return found
    distances, others = scipy.spatial.KDTree(found.points).query(found.points, k=3)
    is_earlier = others < np.arange(len(others))[:, None]
    is_close = distances < 0.5 * np.minimum(found.depth, found.width)[:, None]
    return found[~(is_earlier & is_close).any(axis=1)]
