"""All the edges in the plane of the shapes, cut where they meet into pieces that touch only at their ends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from heatsweep.problem.geometry import formula_jumps, plane_of
from heatsweep.problem.outlines import Circle, Pair, Polygon, Shape
from heatsweep.problem.places import Box, is_absent
from heatsweep.problem.problem import Problem

_ON = 6  # times `touch`: how far a vertex may lie from an edge that it is on, once it is merged with others
Line = tuple[Pair, Pair]
Owners = list[tuple[int, bool]]  # the shapes that a piece is an edge of, and whether each lies to its left


@dataclass(frozen=True)
class Drawing:
    """A problem's geometry, seen along z. `lines` are the sides, the edges of boxes, and where formulas jump."""

    corners: tuple[Pair, Pair]  # of the domain
    lines: tuple[Line, ...]  # one of no length marks a point
    shapes: tuple[Shape, ...]
    regions: tuple[int, ...]  # the index of each shape's
    repeats: tuple[bool, ...]  # whether each axis is periodic

    @classmethod
    def of(cls, problem: Problem) -> "Drawing":
        across, up = axes = problem.axes[:2]
        boxes: list[Box] = [{}, *(region.box for region in problem.regions)]
        for side, patches in problem.sides.items():
            plane = problem.domain[side[0]][side.endswith("max")]
            boxes += [patch.box | {side[0]: (plane, plane)} for patch in patches if not is_absent(patch.box)]
        boxes = [box for number, box in enumerate(boxes) if number > len(problem.regions) or not is_absent(box)]
        boxes += [{axis: (jump, jump)} for axis in axes for jump in formula_jumps(problem, axis)]
        lines: list[Line] = []
        for box in boxes:
            (left, right), (bottom, top) = (box.get(axis, problem.domain[axis]) for axis in (across, up))
            lines += [((left, y), (right, y)) for y in (bottom, top)] + [((x, bottom), (x, top)) for x in (left, right)]
        shapes = [(shape, index) for index, region in enumerate(problem.regions) for shape in region.shapes]
        low, high = map(tuple, plane_of(problem.domain).tolist())
        return cls(
            (low, high),
            tuple(dict.fromkeys(lines)),
            tuple(shape for shape, _ in shapes),
            tuple(index for _, index in shapes),
            tuple(axis in problem.periodic for axis in axes),
        )

    @property
    def length(self) -> float:
        return float(np.ptp(self.corners, axis=0).max())


@dataclass(frozen=True)
class Pieces:
    """Each runs from one vertex to another: straight, or anticlockwise through `turn` radians about `centre`."""

    vertices: np.ndarray
    ends: np.ndarray  # (pieces, 2)
    turn: np.ndarray  # 0 if straight
    centre: np.ndarray
    owners: list[Owners]

    def at(self, piece: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The points at those shares of the way along some pieces."""
        start, end = self.vertices[self.ends[piece, 0]], self.vertices[self.ends[piece, 1]]
        points = start + share[:, None] * (end - start)
        is_arc = self.turn[piece] > 0
        arcs = piece[is_arc]
        first, last = (_complex(own[is_arc] - self.centre[arcs]) for own in (start, end))
        # An end that was moved to meet something is a hair off the circle, and the arc must reach it.
        spoke = first * abs(last / first) ** share[is_arc] * np.exp(1j * self.turn[arcs] * share[is_arc])
        points[is_arc] = self.centre[arcs] + np.column_stack([spoke.real, spoke.imag])
        return points

    @property
    def radius(self) -> np.ndarray:
        """Infinite if straight."""
        return np.where(self.turn > 0, np.hypot(*(self.vertices[self.ends[:, 0]] - self.centre).T), np.inf)


def _complex(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., 0] + 1j * vectors[..., 1]


def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 0] + first[..., 1] * second[..., 1]


def turned(vectors: np.ndarray) -> np.ndarray:
    """A quarter turn anticlockwise."""
    return np.stack([-vectors[..., 1], vectors[..., 0]], axis=-1)


def arrange(drawing: Drawing, touch: float) -> Pieces:
    """What comes within `touch` of something else meets it. What lies outside the domain is left out."""
    import shapely

    low, high = np.array(drawing.corners)
    edges = [(shape.edges, number) for number, shape in enumerate(drawing.shapes) if isinstance(shape, Polygon)]
    lines = np.concatenate([np.array(drawing.lines), *(own for own, _ in edges)])
    of_line = [-1] * len(drawing.lines) + [number for own, number in edges for _ in own]
    circles = _circles(drawing, touch)
    points = np.concatenate([lines.reshape(-1, 2), *_meetings(lines, list(circles.values()), touch)])
    vertices = _merged(_within(points, drawing, touch), touch)
    tree = shapely.STRtree(shapely.points(vertices))
    found: dict[tuple[int, int], list[tuple[float, Pair, Owners]]] = {}

    def add(first: int, second: int, turn: float, centre: Pair, owner: int) -> None:
        chord = math.dist(vertices[first], vertices[second])
        if turn < 1 and chord * turn / 8 < _ON * touch:  # it bulges by no more than that
            turn, centre = 0.0, (0.0, 0.0)
        is_forward = bool(turn) or tuple(vertices[first]) < tuple(vertices[second])
        alike = found.setdefault((first, second) if is_forward else (second, first), [])
        same = next((one for one in alike if bool(one[0]) == bool(turn) and one[1] == centre), None)
        if same is None:
            alike.append(same := (turn, centre, []))
        same[2].extend([(owner, is_forward)] * (owner >= 0))

    for line, owner, drawn in zip(lines, of_line, shapely.linestrings(lines), strict=True):
        if (line[0] != line[1]).any():
            on = tree.query(drawn, "dwithin", _ON * touch)
            for first, second in pairwise(on[np.argsort((vertices[on] - line[0]) @ (line[1] - line[0]))].tolist()):
                add(first, second, 0.0, (0.0, 0.0), owner)
    for owner, circle in circles.items():
        near = tree.query(shapely.box(*(circle.bounds + _ON * touch * np.array([[-1], [1]])).ravel()))
        spokes = _complex(vertices[near] - circle.centre)
        is_on = abs(abs(spokes) - circle.radius) <= _ON * touch
        order = np.argsort(angles := np.angle(spokes[is_on]))
        on, turns = near[is_on][order], np.diff(angles[order], append=angles.min(initial=np.inf) + 2 * np.pi)
        for first, second, turn in zip(on.tolist(), np.roll(on, -1).tolist(), turns.tolist(), strict=False):
            add(first, second, turn, circle.centre, owner)
    listed = [(ends, *one) for ends, alike in found.items() for one in alike]
    pieces = _pieces(vertices, listed)
    middles = pieces.at(np.arange(len(listed)), np.full(len(listed), 0.5))
    is_inside = ((low - touch <= middles) & (middles <= high + touch)).all(axis=1)
    return _pieces(vertices, [one for one, is_kept in zip(listed, is_inside, strict=True) if is_kept])


def _circles(drawing: Drawing, touch: float) -> dict[int, Circle]:
    """By their numbers among the shapes. Those that are all but the same become the first of them."""
    circles = {number: shape for number, shape in enumerate(drawing.shapes) if isinstance(shape, Circle)}
    listed = list(circles.values())
    groups = _clusters(np.array([(*one.centre, one.radius) for one in listed]).reshape(-1, 3), 8 * touch)
    firsts = np.unique(groups, return_index=True)[1]
    return {number: listed[first] for number, first in zip(circles, firsts[groups], strict=True)}


def _pieces(vertices: np.ndarray, listed: list[tuple[tuple[int, int], float, Pair, Owners]]) -> Pieces:
    ends, turns, centres, owners = zip(*listed, strict=True)
    return Pieces(vertices, np.array(ends), np.array(turns), np.array(centres), list(owners))


def _meetings(lines: np.ndarray, circles: list[Circle], touch: float) -> Iterator[np.ndarray]:
    """Where edges cross or are tangent; and four points of each circle that meets nothing."""
    import shapely

    tree = shapely.STRtree(shapely.linestrings(lines))
    first, second = tree.query(tree.geometries, "crosses")
    start, along, other = lines[first, 0], lines[first, 1] - lines[first, 0], lines[second, 1] - lines[second, 0]
    is_sharp = (first < second) & (abs(cross(along, other)) > 1e-13 * np.hypot(*along.T) * np.hypot(*other.T))
    shares = cross(lines[second, 0] - start, other)[is_sharp] / cross(along, other)[is_sharp]
    yield start[is_sharp] + shares[:, None] * along[is_sharp]
    centres, radii = np.array([one.centre for one in circles]), np.array([one.radius for one in circles])
    for circle in circles:
        near = lines[tree.query(shapely.Point(circle.centre), "dwithin", circle.radius + touch)]
        points = np.concatenate([_on_lines(circle, near, touch), _on_circles(circle, centres, radii, touch)])
        yield points if len(points) else circle.centre + circle.radius * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


def _on_lines(circle: Circle, lines: np.ndarray, touch: float) -> np.ndarray:
    lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
    lengths = np.hypot(*(lines[:, 1] - lines[:, 0]).T)
    along, to_centre = (lines[:, 1] - lines[:, 0]) / lengths[:, None], circle.centre - lines[:, 0]
    depth = circle.radius - abs(cross(along, to_centre))
    half_chord = np.sqrt(np.where(depth > touch, depth * (2 * circle.radius - depth), 0.0))
    reaches = dot(along, to_centre) + np.array([[-1], [1]]) * half_chord
    return (lines[:, 0] + reaches[..., None] * along)[(-touch <= reaches) & (reaches <= lengths + touch)]


def _on_circles(circle: Circle, centres: np.ndarray, radii: np.ndarray, touch: float) -> np.ndarray:
    offsets = centres - circle.centre
    apart = np.hypot(*offsets.T)
    overlap = np.minimum(circle.radius + radii - apart, apart - abs(circle.radius - radii))
    meets = (overlap >= -touch) & (apart > 2 * touch)
    along, apart = offsets[meets] / apart[meets, None], apart[meets]
    foot = ((apart**2 + circle.radius**2 - radii[meets] ** 2) / (2 * apart)).clip(-circle.radius, circle.radius)
    half_chord = np.sqrt(circle.radius**2 - foot**2) * (overlap[meets] > touch)
    middles = circle.centre + foot[:, None] * along
    return np.concatenate([middles + way * half_chord[:, None] * turned(along) for way in (-1, 1)])


def _within(points: np.ndarray, drawing: Drawing, touch: float) -> np.ndarray:
    """Those in the domain, put exactly on any line of the grid that they touch, and on both of two periodic sides."""
    points, (low, high) = points.copy(), np.array(drawing.corners)
    for axis, column in enumerate(points.T):
        planes = np.unique(np.array(drawing.lines)[..., axis])
        nearest = planes[np.searchsorted((planes[1:] + planes[:-1]) / 2, column)]
        np.copyto(column, nearest, where=abs(column - nearest) <= touch)
    points = points[((low <= points) & (points <= high)).all(axis=1)]
    for axis in np.flatnonzero(drawing.repeats).tolist():
        opposite = points[np.isin(points[:, axis], (low[axis], high[axis]))]
        opposite[:, axis] = np.where(opposite[:, axis] == low[axis], high[axis], low[axis])
        points = np.concatenate([points, opposite])
    return points


def _merged(points: np.ndarray, touch: float) -> np.ndarray:
    """The first of each cluster."""
    return points[np.unique(_clusters(points, 4 * touch), return_index=True)[1]]


def _clusters(points: np.ndarray, reach: float) -> np.ndarray:
    return groups_of(len(points), *scipy.spatial.KDTree(points).query_pairs(reach, output_type="ndarray").T)


def groups_of(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Numbers the groups into which some pairs join `count` things."""
    graph = scipy.sparse.coo_matrix((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
