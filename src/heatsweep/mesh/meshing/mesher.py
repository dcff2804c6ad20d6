"""Joins the nodes into Delaunay's triangles. Only cells beside an edge or a focus are searched for them."""

import itertools
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import scipy

from heatsweep.mesh.meshing.arrangement import Drawing, Pieces, arrange, cross, dot, groups_of
from heatsweep.mesh.meshing.delaunay import delaunay
from heatsweep.mesh.meshing.rays import Layered, layers
from heatsweep.mesh.meshing.sizing import Sizing, Spacing
from heatsweep.mesh.meshing.tracing import CannotFit, Trace, cleared, periodic_pairs, trace
from heatsweep.mesh.meshing.triangulation import Triangulation, opposites
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.problem import Problem
from heatsweep.refusals import Refusal

_TOUCHES = (1e-9, 1e-7, 1e-6)  # of the domain: how near edges must be to meet. The next is tried if one fails
_CLEARANCE = 0.5  # of its own spacing, that a node keeps from an edge
_MOST_REPAIRS = 4
_ROUND_OFF = 1e-2  # in a sum of cotangents, in the thinnest slivers


@dataclass(frozen=True)
class Plan:
    """All that a triangulation depends on. `lattice` has the grid's nodes, across and up."""

    drawing: Drawing
    sizing: Sizing
    lattice: tuple[tuple[float, ...], ...]
    halvings: int
    outside: tuple[bool, ...]  # for each region, as `Region.shape_holds` says of a point that is in no shape
    axes: tuple[str, ...] = field(compare=False)

    @classmethod
    def of(cls, problem: Problem, mesh_spec: MeshSpec, lattice: list[np.ndarray]) -> "Plan":
        outside = tuple(region.outside or not region.shapes for region in problem.regions)
        nodes = tuple(tuple(own.tolist()) for own in lattice)
        sizing = Sizing.of(problem, mesh_spec)
        return cls(
            Drawing.of(problem), sizing, nodes, mesh_spec.halvings + mesh_spec.doublings, outside, problem.axes[:2]
        )


@lru_cache(maxsize=2)
def triangulate(plan: Plan) -> Triangulation:
    """Of the whole domain, cut-outs too. A solve, its checks and its stations each ask for the same one."""
    for share in _TOUCHES:
        try:
            return _Meshing(plan, share * plan.drawing.length).result()
        except CannotFit as failure:
            place = ", ".join(f"{axis} = {at:.6g}" for axis, at in zip(plan.axes, failure.point, strict=True))
    raise Refusal(
        f"no grid can be fitted near {place}, where edges or nodes come too close together for floating point. "
        "Make edges meet exactly or part them further, model a very thin layer as a contact, or shrink the domain",
        ("regions",),
    )


class _Meshing:
    """One attempt. Points are numbered with the grid's nodes first, row by row."""

    def __init__(self, plan: Plan, touch: float) -> None:
        self.plan, self.drawing, self.touch = plan, plan.drawing, touch
        self.lattice = across, up = tuple(np.array(nodes) for nodes in plan.lattice)
        self.spacing = Spacing(plan.sizing, plan.drawing.shapes, self.lattice)
        self.nodes = np.column_stack([np.tile(across, len(up)), up.repeat(len(across))])

    def result(self) -> Triangulation:
        pieces = arrange(self.drawing, self.touch)
        traced = trace(pieces, self.drawing, self.spacing, self.plan.halvings, self.touch)
        for _ in range(_MOST_REPAIRS):
            points, segments, triangles = self._triangles(traced)
            sides = _half_edges(triangles, segments, len(points))
            # Where four nodes lie on a circle, the other diagonal may have been taken.
            if not (missing := np.flatnonzero((sides < 0).all(axis=0))).size:
                return self._checked(self._zoned(traced, points, segments, triangles, sides))
            traced = cleared(traced, self.drawing, missing)
        raise CannotFit(points[segments[missing[0], 0]])

    def _numbers(self, points: np.ndarray) -> np.ndarray:
        """Of the grid's nodes that these points are, or −1."""
        pairs = zip(self.lattice, points.T, strict=True)
        column, row = (np.searchsorted((nodes[1:] + nodes[:-1]) / 2, along) for nodes, along in pairs)
        numbers = row * len(self.lattice[0]) + column
        return np.where((abs(self.nodes[numbers] - points) <= 1e-4 * self.touch).all(axis=1), numbers, -1)

    def _triangles(self, traced: Trace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points, some of which may be unused; the segments between them; and the triangles."""
        on_edges, segments = traced.nodes()
        ends = on_edges[segments.T]
        added = layers(traced, self.drawing, self.spacing)
        added = added[_is_clear(added.points, np.minimum(added.depth, added.width), ends)]
        numbers = self._numbers(on_edges)
        numbers = np.where(numbers < 0, len(self.nodes) + np.arange(len(numbers)), numbers)
        points, segments = np.concatenate([self.nodes, on_edges, added.points]), numbers[segments]
        is_used = np.concatenate([self._kept_nodes(ends, added), np.zeros(len(on_edges), bool), added.depth > 0])
        is_used[segments] = True
        # The middle of a segment across a cell marks it, in case the segment runs from corner to corner.
        marks = ends.mean(axis=0)[(ends[0] != ends[1]).all(axis=1)]
        is_plain = self._plain_cells(
            is_used, np.concatenate([points[len(self.nodes) :][is_used[len(self.nodes) :]], marks])
        )
        is_beside = np.pad(~is_plain, 1)
        is_used[: len(self.nodes)] &= (
            is_beside[1:, 1:] | is_beside[1:, :-1] | is_beside[:-1, 1:] | is_beside[:-1, :-1]
        ).ravel()
        rows, columns = np.nonzero(is_plain)
        width = len(self.lattice[0])
        halves = (rows * width + columns)[:, None, None] + np.array([[0, 1, width + 1], [0, width + 1, width]])
        beside = self._in_other_cells(points, segments, is_used, is_plain)
        return points, segments, np.concatenate([halves.reshape(-1, 3), beside]).astype(np.int32)

    def _kept_nodes(self, ends: np.ndarray, added: Layered) -> np.ndarray:
        """Those of the grid that crowd no edge, and that closer layers do not take the place of."""
        widths = [np.minimum(np.append(own, np.inf), np.append(np.inf, own)) for own in map(np.diff, self.lattice)]
        finest = np.minimum.outer(widths[1], widths[0]).ravel()
        is_kept = _is_clear(self.nodes, finest, ends)
        if len(added.points):
            distance, nearest = scipy.spatial.KDTree(added.points).query(
                self.nodes, distance_upper_bound=self.spacing.widest
            )
            near = added[nearest.clip(max=len(added.points) - 1)]
            room = np.where(near.depth < 2 * finest, 0.53 * np.hypot(near.depth, near.width), _CLEARANCE * finest)
            is_kept &= distance > room
        return is_kept

    def _plain_cells(self, is_used: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Those that are Delaunay's as they stand: with all their corners, and nothing else in their circle."""
        across, up = self.lattice
        has = is_used[: len(self.nodes)].reshape(len(up), len(across))
        is_plain = has[1:, 1:] & has[1:, :-1] & has[:-1, 1:] & has[:-1, :-1]
        rows, columns = np.nonzero(is_plain)
        centres = np.column_stack([across[columns] + across[columns + 1], up[rows] + up[rows + 1]]) / 2
        radii = (0.5 + 1e-9) * np.hypot(np.diff(across)[columns], np.diff(up)[rows])
        is_plain[rows, columns] = (
            scipy.spatial.KDTree(others).query(centres, distance_upper_bound=self.spacing.widest)[0] > radii
        )
        return is_plain

    def _in_other_cells(
        self, points: np.ndarray, segments: np.ndarray, is_used: np.ndarray, is_plain: np.ndarray
    ) -> np.ndarray:
        """The triangles of the used points that lie in no plain cell."""
        used, numbers = np.flatnonzero(is_used), is_used.cumsum() - 1
        among_them = numbers[segments[is_used[segments].all(axis=1)]]
        triangles = used[delaunay(points[used], among_them, self.drawing.corners)]
        pairs = zip(self.lattice, points[triangles].mean(axis=1).T, strict=True)
        columns, rows = (np.searchsorted(nodes[1:-1], along) for nodes, along in pairs)
        return triangles[~is_plain[rows, columns]]

    def _zoned(
        self, traced: Trace, points: np.ndarray, segments: np.ndarray, triangles: np.ndarray, sides: np.ndarray
    ) -> Triangulation:
        """`sides` has the half-edge to the left of each segment, and that to its right."""
        across = opposites(triangles)
        across[sides[sides >= 0]] = -1
        inner = np.flatnonzero(across > np.arange(len(across)))
        zones = groups_of(len(triangles), inner // 3, across[inner] // 3)
        side, segment = np.nonzero(sides >= 0)
        edges, places = sides[side, segment], np.full(sides.shape, -1)
        places[side, segment] = np.arange(len(edges))
        facing = places[1 - side, segment]
        low, high = places.max(axis=0)[periodic_pairs(points, segments, self.drawing)]
        facing[low], facing[high] = high, low
        behind = zones[edges // 3]
        chords = np.hypot(*np.subtract(*points[segments.T]).T)
        turns = traced.pieces.turn[traced.piece] * (traced.end - traced.start)
        first, second, third = points[triangles.T]
        areas, largest = cross(second - first, third - first), np.full(zones.max() + 1, -np.inf)
        np.maximum.at(largest, zones, areas)
        widest = np.flatnonzero(areas == largest[zones])
        zone_points = points[triangles[widest[np.unique(zones[widest], return_index=True)[1]]]].mean(axis=1)
        beside = np.where(sides < 0, -1, zones[sides // 3])[:, traced.start == 0]
        found = Triangulation(
            points,
            triangles,
            zones,
            zone_points,
            self._regions(traced.pieces, beside, zone_points, int(largest.argmax())),
            edges,
            np.where(facing < 0, -1, behind[facing]),
            facing,
            (chords / 2 * np.tan(turns / 4))[segment] * (1 - 2 * side),
        )
        found.__dict__["across"] = across
        return found

    def _regions(self, pieces: Pieces, beside: np.ndarray, zone_points: np.ndarray, seed: int) -> np.ndarray:
        """Those that hold each zone. `beside` has the zones to the left and to the right of each piece.

        A point of a thin zone may lie between an arc and its chord. So only the zone `seed` is looked up, and from
        there, to cross a piece is to enter or leave the shapes that own it.
        """
        shapes = {seed: frozenset(n for n, shape in enumerate(self.drawing.shapes) if shape.holds(*zone_points[seed]))}
        crossings: dict[int, list[tuple[int, int, bool]]] = {}
        for piece, (left, right) in enumerate(beside.T.tolist()):
            crossings.setdefault(left, []).append((piece, right, True))
            crossings.setdefault(right, []).append((piece, left, False))
        in_shapes, waiting = np.zeros((len(zone_points), len(self.drawing.shapes)), dtype=bool), [seed]
        for zone in waiting:
            in_shapes[zone, list(shapes[zone])] = True
            for piece, other, is_left in crossings.get(zone, []):
                counts = Counter(shape for shape, _ in pieces.owners[piece])  # a spike of no width has a piece twice
                owners = {shape: lies_left for shape, lies_left in pieces.owners[piece] if counts[shape] % 2}
                if other >= 0 and other not in shapes:
                    shapes[other] = shapes[zone].symmetric_difference(owners)
                    waiting.append(other)
                is_right = all((shape in shapes[zone]) == (way == is_left) for shape, way in owners.items())
                if not is_right or (other >= 0 and shapes[zone] ^ shapes[other] != owners.keys()):
                    raise CannotFit(pieces.vertices[pieces.ends[piece, 0]])
        in_regions = np.zeros((len(zone_points), len(self.plan.outside)), dtype=bool)
        np.logical_or.at(in_regions.T, list(self.drawing.regions), in_shapes.T)
        return in_regions ^ self.plan.outside

    def _checked(self, found: Triangulation) -> Triangulation:
        """Round-off could have left a gap, an overlap, or a link with a negative conductance."""
        with np.errstate(divide="ignore", invalid="ignore"):
            cotangents = found.cotangents.ravel()
        is_wrong = ~(cotangents + np.where(found.across < 0, 0, cotangents[found.across]) > -_ROUND_OFF)
        is_open = found.across < 0
        is_open[found.edges] = False
        is_on_side = (found.points[found.edge_nodes][:, None] == np.array(self.drawing.corners)[:, None]).all(axis=0)
        is_open[found.edges[(found.facing < 0) & ~is_on_side.any(axis=(0, 2))]] = True
        if (wrong := np.flatnonzero(is_wrong | is_open)).size:
            raise CannotFit(found.points[found.triangles.flat[wrong[0]]])
        return found


def _is_clear(points: np.ndarray, spacings: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Whether each point lies outside the circle of every segment, and not too near to one."""
    first, second = ends
    lengths = np.hypot(*(second - first).T)
    near = scipy.spatial.KDTree(points, balanced_tree=False).query_ball_point((first + second) / 2, 0.75 * lengths)
    segment = np.repeat(np.arange(len(near)), [len(own) for own in near])
    point = np.fromiter(itertools.chain.from_iterable(near), np.intp, len(segment))
    chords, offsets = (second - first)[segment], points[point] - first[segment]
    shares = (dot(offsets, chords) / lengths[segment] ** 2).clip(0, 1)
    is_near = np.hypot(*(offsets - shares[:, None] * chords).T) < _CLEARANCE * spacings[point]
    is_clear = np.ones(len(points), dtype=bool)
    is_clear[point[is_near | (dot(offsets, offsets - chords) <= 0)]] = False
    return is_clear


def _half_edges(triangles: np.ndarray, segments: np.ndarray, count: int) -> np.ndarray:
    """(2, segments): the one that runs along each, and the one that runs back; or −1."""
    is_end = np.zeros(count, dtype=bool)
    is_end[segments] = True
    starts, ends = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    listed = np.flatnonzero(is_end[starts] & is_end[ends])
    keys = starts[listed].astype(np.int64) * count + ends[listed]
    order = np.argsort(keys)
    wanted = np.array([segments @ [count, 1], segments @ [1, count]])
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted, listed[found], -1)
