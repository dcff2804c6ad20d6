"""Meshes the plane of the shapes with Delaunay's triangles.

Most cells of the tensor grid are just cut in two. Only those beside an edge or a refinement point are searched for
their triangles. Half-edge 3t + k runs from corner k of triangle t to the next.
"""

import itertools
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import scipy

from heatsweep.mesh.meshing.arrangement import Drawing, arrange
from heatsweep.mesh.meshing.delaunay import delaunay
from heatsweep.mesh.meshing.rays import Layered, layers
from heatsweep.mesh.meshing.sizing import Sizing, Spacing
from heatsweep.mesh.meshing.tracing import CannotMesh, Trace, cleared, trace
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.meshing.vectors import dot
from heatsweep.mesh.meshing.zones import zoned
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.problem import Problem
from heatsweep.refusals import Refusal

_TOUCHES = (1e-9, 1e-7, 1e-6)  # of the domain: how near edges must be to meet. The next is tried if one fails
_CLEARANCE = 0.5  # of its own spacing, that a node keeps from an edge
_MOST_REPAIRS = 10
_LEAST_CORNER = 0.3  # of the angle between two chords, that their arcs must leave for the triangle to be split
_ROUND_OFF = 1e-2  # in a sum of cotangents, in the thinnest slivers


@dataclass(frozen=True)
class MeshPlan:
    """All that a triangulation depends on. `lattice` has the grid's nodes, across and up."""

    drawing: Drawing
    sizing: Sizing
    lattice: tuple[tuple[float, ...], ...]
    halvings: int
    is_to_be_split: bool
    outside: tuple[bool, ...]  # for each region, as `Region.shape_holds` says of a point that is in no shape
    axes: tuple[str, ...] = field(compare=False)

    @classmethod
    def of(cls, problem: Problem, mesh_spec: MeshSpec, lattice: list[np.ndarray]) -> "MeshPlan":
        return cls(
            drawing=Drawing.of(problem),
            sizing=Sizing.of(problem, mesh_spec),
            lattice=tuple(tuple(nodes.tolist()) for nodes in lattice),
            halvings=mesh_spec.halvings + mesh_spec.doublings,
            is_to_be_split=mesh_spec.is_nested,
            outside=tuple(region.outside or not region.shapes for region in problem.regions),
            axes=problem.axes[:2],
        )


@lru_cache(maxsize=2)
def triangulate(plan: MeshPlan) -> Triangulation:
    """Meshes the whole domain, cut-outs too. It is cached, as a solve, its checks and its stations each ask for it."""
    for share in _TOUCHES:
        try:
            return _Meshing(plan, share * plan.drawing.length).result()
        except CannotMesh as failure:
            place = ", ".join(f"{axis} = {at:.6g}" for axis, at in zip(plan.axes, failure.point, strict=True))
    raise Refusal(
        f"no grid can be fitted near {place}, where edges or nodes come too close together for floating point. "
        "Make edges meet exactly or part them further, model a very thin layer as a contact, or shrink the domain",
        ("regions",),
    )


class _Meshing:
    """One attempt at meshing, in which edges within `touch` of each other meet.

    Points are numbered with the tensor grid's nodes first, row by row, then those on edges, and then those in layers.
    """

    def __init__(self, plan: MeshPlan, touch: float) -> None:
        self.plan = plan
        self.drawing = plan.drawing
        self.touch = touch
        self.lattice = tuple(np.array(nodes) for nodes in plan.lattice)
        self.spacing = Spacing(plan.sizing, plan.drawing.shapes, self.lattice)
        across, up = self.lattice
        self.nodes = np.column_stack([np.tile(across, len(up)), up.repeat(len(across))])

    def result(self) -> Triangulation:
        pieces = arrange(self.drawing, self.touch)
        traced = trace(pieces, self.drawing, self.spacing, self.plan.halvings, self.touch)
        faulty = None
        for _ in range(_MOST_REPAIRS):
            traced = cleared(traced, self.drawing, self.plan.is_to_be_split, faulty)
            points, segments, triangles = self._triangles(traced)
            sides = _half_edges(triangles, segments, len(points))
            # Where four nodes lie on a circle, the other diagonal may have been taken.
            faulty = np.flatnonzero((sides < 0).all(axis=0))
            if faulty.size:
                continue
            found = zoned(self.drawing, self.plan.outside, traced, points, segments, triangles, sides)
            _check(found, self.drawing)
            if self.plan.is_to_be_split:
                faulty = np.flatnonzero(np.isin(sides, _folding_arcs(found)).any(axis=0))
            if not faulty.size:
                return found
        assert faulty is not None
        raise CannotMesh(points[segments[faulty[0], 0]])

    def _numbers(self, on_edges: np.ndarray) -> np.ndarray:
        """Numbers the points on edges. One that lies at a node of the tensor grid takes that node's number."""
        across, up = self.lattice
        column = np.searchsorted((across[1:] + across[:-1]) / 2, on_edges[:, 0])
        row = np.searchsorted((up[1:] + up[:-1]) / 2, on_edges[:, 1])
        nearest = row * len(across) + column
        is_node = (abs(self.nodes[nearest] - on_edges) <= 1e-4 * self.touch).all(axis=1)
        return np.where(is_node, nearest, len(self.nodes) + np.arange(len(on_edges)))

    def _triangles(self, traced: Trace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points, some of which may be unused; the segments between them; and the triangles."""
        on_edges, segments = traced.nodes()
        ends = on_edges[segments.T]
        added = layers(traced, self.drawing, self.spacing)
        added = added[_is_clear(added.points, np.minimum(added.depth, added.width), ends)]
        points = np.concatenate([self.nodes, on_edges, added.points])
        segments = self._numbers(on_edges)[segments]
        is_used = np.concatenate([self._kept_nodes(ends, added), np.zeros(len(on_edges), bool), added.depth > 0])
        is_used[segments] = True

        count = len(self.nodes)
        off_lattice = points[count:][is_used[count:]]
        # The middle of a segment across a cell marks it, in case the segment runs from corner to corner.
        is_slanted = (ends[0] != ends[1]).all(axis=1)
        marks = ends.mean(axis=0)[is_slanted]
        is_plain = self._plain_cells(is_used, np.concatenate([off_lattice, marks]))

        # A node that has only plain cells round it is left out of the search.
        is_searched = np.pad(~is_plain, 1)
        is_beside = is_searched[1:, 1:] | is_searched[1:, :-1] | is_searched[:-1, 1:] | is_searched[:-1, :-1]
        is_used[:count] &= is_beside.ravel()
        halves = self._halves(is_plain)
        others = self._in_other_cells(points, segments, is_used, is_plain)
        return points, segments, np.concatenate([halves, others]).astype(np.int32)

    def _kept_nodes(self, ends: np.ndarray, added: Layered) -> np.ndarray:
        """Whether each node of the tensor grid stays: it crowds no edge, and no closer layer takes its place."""
        across, up = self.lattice
        finest = np.minimum.outer(_to_nearer_neighbour(up), _to_nearer_neighbour(across)).ravel()
        is_kept = _is_clear(self.nodes, finest, ends)
        if len(added.points):
            tree = scipy.spatial.KDTree(added.points)
            distance, nearest = tree.query(self.nodes, distance_upper_bound=self.spacing.widest)
            near = added[nearest.clip(max=len(added.points) - 1)]
            room = np.where(near.depth < 2 * finest, 0.53 * np.hypot(near.depth, near.width), _CLEARANCE * finest)
            is_kept &= distance > room
        return is_kept

    def _plain_cells(self, is_used: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Whether each cell is Delaunay's as it stands: it has all its corners, and none of `others` in its circle."""
        across, up = self.lattice
        has = is_used[: len(self.nodes)].reshape(len(up), len(across))
        is_plain = has[1:, 1:] & has[1:, :-1] & has[:-1, 1:] & has[:-1, :-1]
        rows, columns = np.nonzero(is_plain)
        centres = np.column_stack([across[columns] + across[columns + 1], up[rows] + up[rows + 1]]) / 2
        radii = (0.5 + 1e-9) * np.hypot(np.diff(across)[columns], np.diff(up)[rows])
        distances, _ = scipy.spatial.KDTree(others).query(centres, distance_upper_bound=self.spacing.widest)
        is_plain[rows, columns] = distances > radii
        return is_plain

    def _halves(self, is_plain: np.ndarray) -> np.ndarray:
        """The two triangles of each plain cell."""
        rows, columns = np.nonzero(is_plain)
        width = len(self.lattice[0])
        lower_left = rows * width + columns
        corners = np.array([[0, 1, width + 1], [0, width + 1, width]])
        return (lower_left[:, None, None] + corners).reshape(-1, 3)

    def _in_other_cells(
        self, points: np.ndarray, segments: np.ndarray, is_used: np.ndarray, is_plain: np.ndarray
    ) -> np.ndarray:
        """The triangles of the used points that lie in no plain cell."""
        used = np.flatnonzero(is_used)
        number_among_used = is_used.cumsum() - 1
        used_segments = number_among_used[segments[is_used[segments].all(axis=1)]]
        triangles = used[delaunay(points[used], used_segments, self.drawing.corners)]
        centroids = points[triangles].mean(axis=1)
        across, up = self.lattice
        columns = np.searchsorted(across[1:-1], centroids[:, 0])
        rows = np.searchsorted(up[1:-1], centroids[:, 1])
        return triangles[~is_plain[rows, columns]]


def _to_nearer_neighbour(nodes: np.ndarray) -> np.ndarray:
    """The distance from each node of an axis to the nearer of its neighbours."""
    widths = np.diff(nodes)
    return np.minimum(np.append(widths, np.inf), np.append(np.inf, widths))


def _check(found: Triangulation, drawing: Drawing) -> None:
    """Raises `CannotMesh` if round-off has left a gap, an overlap, or a link with a negative conductance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        cotangents = found.cotangents.ravel()
    is_positive = cotangents + np.where(found.across < 0, 0, cotangents[found.across]) > -_ROUND_OFF
    # A half-edge may have no triangle beyond it only on a side of the domain.
    is_open = found.across < 0
    is_open[found.edges] = False
    ends = found.points[found.edge_nodes]
    is_level_with_corner = (ends[:, None] == np.array(drawing.corners)[:, None]).all(axis=0)
    is_on_side = is_level_with_corner.any(axis=(0, 2))
    is_open[found.edges[(found.facing < 0) & ~is_on_side]] = True
    wrong = np.flatnonzero(~is_positive | is_open)
    if wrong.size:
        raise CannotMesh(found.points[found.triangles.flat[wrong[0]]])


def _folding_arcs(found: Triangulation) -> np.ndarray:
    """The half-edges whose arcs all but close or flatten a corner of their triangle, which would fold if it were split.

    Where both sides of a corner are edges, its angle is the body's own, and may be anything from 0 to π.
    """
    turns = np.zeros(found.triangles.shape)  # from each chord outwards to its arc
    turns.flat[found.edges] = 2 * np.arctan(2 * found.bulge / found.edge_lengths)
    is_edge = (found.across < 0).reshape(-1, 3)
    straight = np.arctan2(1, found.cotangents[:, [1, 2, 0]])  # at the start of each half-edge
    curved = straight + turns + turns[:, [2, 0, 1]]
    is_pinched = (curved < _LEAST_CORNER * straight) | (np.pi - curved < _LEAST_CORNER * (np.pi - straight))
    folds = np.where(is_edge & is_edge[:, [2, 0, 1]], curved > np.pi + 1e-6, is_pinched)
    return np.flatnonzero((folds | folds[:, [1, 2, 0]]) & (turns != 0))


def _is_clear(points: np.ndarray, spacings: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Whether each point lies outside the circle of every segment, and not too near to one.

    `spacings` has the spacing at each point, and `ends` the segments' ends, in an array of (2, segments, 2).
    """
    first, second = ends
    lengths = np.hypot(*(second - first).T)
    tree = scipy.spatial.KDTree(points, balanced_tree=False)
    near = tree.query_ball_point((first + second) / 2, 0.75 * lengths)
    segment = np.repeat(np.arange(len(near)), [len(own) for own in near])
    point = np.fromiter(itertools.chain.from_iterable(near), np.intp, len(segment))
    chords = (second - first)[segment]
    offsets = points[point] - first[segment]
    shares = (dot(offsets, chords) / lengths[segment] ** 2).clip(0, 1)
    is_near = np.hypot(*(offsets - shares[:, None] * chords).T) < _CLEARANCE * spacings[point]
    is_in_circle = dot(offsets, offsets - chords) <= 0
    is_clear = np.ones(len(points), dtype=bool)
    is_clear[point[is_near | is_in_circle]] = False
    return is_clear


def _half_edges(triangles: np.ndarray, segments: np.ndarray, count: int) -> np.ndarray:
    """The half-edge that runs along each segment and the one that runs back, or −1, in an array of (2, segments).

    `count` is the number of points.
    """
    is_end = np.zeros(count, dtype=bool)
    is_end[segments] = True
    starts = triangles.ravel()
    ends = triangles[:, [1, 2, 0]].ravel()
    listed = np.flatnonzero(is_end[starts] & is_end[ends])
    keys = starts[listed].astype(np.int64) * count + ends[listed]
    order = np.argsort(keys)
    wanted = np.array([segments @ [count, 1], segments @ [1, count]])
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted, listed[found], -1)
