"""All the edges in the plane of the shapes, cut where they meet into pieces that touch only at their ends.

Throughout, `touch` is the distance within which two things count as meeting. Lengths are in the study's unit.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.arrays.groups import groups_of
from heatsweep.mesh.meshing.intersections import arc_intersections, intersections
from heatsweep.mesh.meshing.vectors import as_complex
from heatsweep.problem.arcs import Arcs, as_pairs
from heatsweep.problem.crossings import rough_lines
from heatsweep.problem.geometry import formula_jumps, plane_of
from heatsweep.problem.outlines import Circle, Pair, Shape
from heatsweep.problem.places import Box, is_absent
from heatsweep.problem.problem import Problem

_ON = 6  # times `touch`: how far a vertex may lie from an edge that it is on, once it is merged with others
_NO_CENTRE = (0.0, 0.0)  # stands for the centre of a straight piece
Line = tuple[Pair, Pair]
Owners = list[tuple[int, bool]]  # the shapes that a piece is an edge of, and whether each lies to its left


@dataclass(frozen=True)
class Drawing:
    """A problem's geometry, seen along z. `lines` are the sides, the edges of boxes, and where formulas jump."""

    corners: tuple[Pair, Pair]  # of the domain, low and high
    lines: tuple[Line, ...]  # one of no length marks a point
    shapes: tuple[Shape, ...]
    regions: tuple[int, ...]  # the index of each shape's region
    repeats: tuple[bool, ...]  # whether each axis is periodic

    @classmethod
    def of(cls, problem: Problem) -> "Drawing":
        across, up = problem.axes[:2]
        lines: list[Line] = []
        for box in _boxes(problem):
            left, right = box.get(across, problem.domain[across])
            bottom, top = box.get(up, problem.domain[up])
            lines += [((left, y), (right, y)) for y in (bottom, top)]
            lines += [((x, bottom), (x, top)) for x in (left, right)]
        shapes: list[Shape] = []
        regions = []
        for index, region in enumerate(problem.regions):
            shapes += region.shapes
            regions += [index] * len(region.shapes)
        low, high = map(tuple, plane_of(problem.domain).tolist())
        return cls(
            corners=(low, high),
            lines=tuple(dict.fromkeys(lines)),
            shapes=tuple(shapes),
            regions=tuple(regions),
            repeats=(across in problem.periodic, up in problem.periodic),
        )

    @property
    def length(self) -> float:
        """The longer side of the domain."""
        return float(np.ptp(self.corners, axis=0).max())

    def edges(self) -> tuple[Arcs, np.ndarray]:
        """The edges of the polygons and outlines, and the number of each one's shape, which lies to its left."""
        shapes = enumerate(self.shapes)
        rings = [(ring, number) for number, shape in shapes if not isinstance(shape, Circle) for ring in shape.rings]
        owners = [number for ring, number in rings for _ in range(len(ring))]
        return Arcs.joined(ring for ring, _ in rings), np.array(owners, dtype=np.intp)


def _boxes(problem: Problem) -> Iterator[Box]:
    """Yields the boxes of the domain and its regions, and flat ones for patches and for jumps in formulas."""
    yield {}
    for region in problem.regions:
        if not is_absent(region.box):
            yield region.box
    for side, patches in problem.sides.items():
        axis = side[0]
        low, high = problem.domain[axis]
        plane = high if side.endswith("max") else low
        for patch in patches:
            if not is_absent(patch.box):
                yield patch.box | {axis: (plane, plane)}
    for axis in problem.axes[:2]:
        for jump in formula_jumps(problem, axis):
            yield {axis: (jump, jump)}


@dataclass(frozen=True)
class Pieces:
    """Parts of edges, each from one vertex to another: straight, or anticlockwise along an arc."""

    vertices: np.ndarray  # (vertices, 2)
    ends: np.ndarray  # (pieces, 2): the numbers of each one's first and last vertex
    turn: np.ndarray  # radians, or 0 if straight
    centre: np.ndarray  # (pieces, 2)
    owners: list[Owners]

    def at(self, piece: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The points at those shares of the way along some pieces."""
        start = self.vertices[self.ends[piece, 0]]
        end = self.vertices[self.ends[piece, 1]]
        points = start + share[:, None] * (end - start)
        is_arc = self.turn[piece] > 0
        arcs = piece[is_arc]
        first = as_complex(start[is_arc] - self.centre[arcs])
        last = as_complex(end[is_arc] - self.centre[arcs])
        # An end that was moved to meet something is slightly off the circle, and the arc must reach it.
        stretch = abs(last / first) ** share[is_arc]
        spoke = first * stretch * np.exp(1j * self.turn[arcs] * share[is_arc])
        points[is_arc] = self.centre[arcs] + np.column_stack([spoke.real, spoke.imag])
        return points

    def only(self, kept: np.ndarray) -> "Pieces":
        """The pieces with those numbers."""
        owners = [self.owners[piece] for piece in kept]
        return Pieces(self.vertices, self.ends[kept], self.turn[kept], self.centre[kept], owners)


@dataclass
class _Piece:
    ends: tuple[int, int]
    turn: float
    centre: Pair
    middle: complex
    owners: Owners = field(default_factory=list)


class _Cutter:
    """Cuts edges at the vertices that lie on them. A piece that several edges share is kept once."""

    def __init__(self, vertices: np.ndarray, touch: float) -> None:
        import shapely

        self.vertices = vertices
        self.reach = _ON * touch
        self.tree = shapely.STRtree(shapely.points(vertices))
        self.by_ends: dict[tuple[int, int], list[_Piece]] = {}

    def cut_line(self, line: np.ndarray, drawn: Any, owner: int | None) -> None:
        """`drawn` is the same line as a Shapely geometry, and `owner` the number of its shape, if it has one."""
        start, end = line
        on = self.tree.query(drawn, "dwithin", self.reach)
        in_order = on[np.argsort((self.vertices[on] - start) @ (end - start))]
        for first, second in pairwise(in_order.tolist()):
            self._add(first, second, 0.0, _NO_CENTRE, owner)

    def cut_circle(self, circle: Circle, owner: int) -> None:
        import shapely

        bounds = circle.bounds + self.reach * np.array([[-1], [1]])
        near = self.tree.query(shapely.box(*bounds.ravel()))
        spokes = as_complex(self.vertices[near] - circle.centre)
        is_on = abs(abs(spokes) - circle.radius) <= self.reach
        angles = np.angle(spokes[is_on])
        order = np.argsort(angles)
        firsts = near[is_on][order]
        seconds = np.roll(firsts, -1)
        turns = np.diff(angles[order], append=angles.min(initial=np.inf) + 2 * np.pi)
        for first, second, turn in zip(firsts.tolist(), seconds.tolist(), turns.tolist(), strict=False):
            self._add(first, second, turn, circle.centre, owner)

    def cut_arcs(self, arcs: Arcs, owners: np.ndarray) -> None:
        """Cuts the curved edges of outlines. `owners` has the number of each one's shape."""
        lines, strays = rough_lines(arcs)
        which, near = self.tree.query(lines, "dwithin", self.reach + strays)
        points = as_complex(self.vertices[near])
        is_on = arcs[which].distances(points) <= self.reach
        which, near, shares = which[is_on], near[is_on], arcs[which].shares_of(points)[is_on]
        centres = as_pairs(arcs.centres).tolist()
        for start, end in pairwise(np.lexsort([shares, which]).tolist()):
            if (arc := which[start]) == which[end]:
                turn = float(arcs.turns[arc] * (shares[end] - shares[start]))
                self._add(int(near[start]), int(near[end]), turn, tuple(centres[arc]), int(owners[arc]))

    def _add(self, first: int, second: int, turn: float, centre: Pair, owner: int | None) -> None:
        """Adds an edge that turns left by `turn` on its way from one vertex to another, with its shape to its left."""
        start, end = self.vertices[first], self.vertices[second]
        bulge = math.dist(start, end) * abs(turn) / 8
        if abs(turn) < 1 and bulge < self.reach:  # such an arc cannot be told from its chord
            turn = 0.0
            centre = _NO_CENTRE
        is_forward = turn > 0 if turn else tuple(start) < tuple(end)
        ends = (first, second) if is_forward else (second, first)
        middle = complex(*start) + (complex(*start) - complex(*centre)) * (cmath.exp(0.5j * turn) - 1) if turn else 0j
        alike = self.by_ends.setdefault(ends, [])
        for piece in alike:
            if bool(piece.turn) == bool(turn) and abs(piece.middle - middle) <= self.reach:
                break
        else:
            piece = _Piece(ends, abs(turn), centre, middle)
            alike.append(piece)
        if owner is not None:
            piece.owners.append((owner, is_forward))

    def pieces(self) -> Pieces:
        listed = [piece for alike in self.by_ends.values() for piece in alike]
        return Pieces(
            self.vertices,
            ends=np.array([piece.ends for piece in listed]),
            turn=np.array([piece.turn for piece in listed]),
            centre=np.array([piece.centre for piece in listed]),
            owners=[piece.owners for piece in listed],
        )


def arrange(drawing: Drawing, touch: float) -> Pieces:
    """Cuts a drawing's edges into pieces, and leaves out those that lie outside the domain."""
    import shapely

    edges, edge_owners = drawing.edges()
    is_curved = edges.turns != 0
    arcs = edges[is_curved]
    lines = np.concatenate([drawing.lines, as_pairs(np.column_stack([edges.starts, edges.ends])[~is_curved])])
    owners = [None] * len(drawing.lines) + edge_owners[~is_curved].tolist()
    circles = _circles(drawing, touch)
    points = [lines.reshape(-1, 2), *intersections(lines, list(circles.values()), touch)]
    if len(arcs):
        points += [as_pairs(arcs.starts), *arc_intersections(arcs, lines, list(circles.values()), touch)]
    vertices = _merged(_within(np.concatenate(points), drawing, touch), touch)

    cutter = _Cutter(vertices, touch)
    for line, drawn, owner in zip(lines, shapely.linestrings(lines), owners, strict=True):
        if (line[0] != line[1]).any():
            cutter.cut_line(line, drawn, owner)
    for number, circle in circles.items():
        cutter.cut_circle(circle, number)
    if len(arcs):
        cutter.cut_arcs(arcs, edge_owners[is_curved])
    pieces = cutter.pieces()

    count = len(pieces.ends)
    middles = pieces.at(np.arange(count), np.full(count, 0.5))
    low, high = np.array(drawing.corners)
    is_inside = ((low - touch <= middles) & (middles <= high + touch)).all(axis=1)
    return pieces.only(np.flatnonzero(is_inside))


def _circles(drawing: Drawing, touch: float) -> dict[int, Circle]:
    """The circles, by their numbers among the shapes. Those that are all but the same become the first of them."""
    circles = {number: shape for number, shape in enumerate(drawing.shapes) if isinstance(shape, Circle)}
    listed = list(circles.values())
    centres_and_radii = np.array([(*circle.centre, circle.radius) for circle in listed]).reshape(-1, 3)
    groups = _clusters(centres_and_radii, 8 * touch)
    _, firsts = np.unique(groups, return_index=True)
    return {number: listed[first] for number, first in zip(circles, firsts[groups], strict=True)}


def _within(points: np.ndarray, drawing: Drawing, touch: float) -> np.ndarray:
    """The points that lie in the domain, each put exactly on any of the drawing's lines that it touches.

    A line that all but coincides with a side counts as that side.
    A point on a periodic side gets a twin on the opposite side.
    """
    points = points.copy()
    low, high = np.array(drawing.corners)
    for axis, column in enumerate(points.T):
        planes = np.unique(np.array(drawing.lines)[..., axis])
        nearest = planes[np.searchsorted((planes[1:] + planes[:-1]) / 2, column)]
        # A vertex on a line this close to a side is cut into the side too, so it must lie exactly on that.
        side = np.where(nearest - low[axis] < high[axis] - nearest, low[axis], high[axis])
        target = np.where(abs(nearest - side) <= _ON * touch, side, nearest)
        np.copyto(column, target, where=abs(column - nearest) <= touch)
    points = points[((low <= points) & (points <= high)).all(axis=1)]
    for axis in np.flatnonzero(drawing.repeats).tolist():
        twins = points[np.isin(points[:, axis], (low[axis], high[axis]))]
        twins[:, axis] = np.where(twins[:, axis] == low[axis], high[axis], low[axis])
        points = np.concatenate([points, twins])
    return points


def _merged(points: np.ndarray, touch: float) -> np.ndarray:
    """The first point of each cluster."""
    _, firsts = np.unique(_clusters(points, 4 * touch), return_index=True)
    return points[firsts]


def _clusters(points: np.ndarray, reach: float) -> np.ndarray:
    """Numbers each point's cluster. Two points within `reach` of each other are in the same one."""
    pairs = scipy.spatial.KDTree(points).query_pairs(reach, output_type="ndarray")
    return groups_of(len(points), *pairs.T)
