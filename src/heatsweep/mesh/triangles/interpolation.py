"""Temperatures between the nodes of a triangle grid.

The value is linear in the triangle that holds the point, plus the bend of a cubic that is fitted to the nodes round it.
So it passes through the nodes, and does not spoil a second-order series. The cubic keeps to one zone, and beside a jump
or a front, which it fits badly, it is left out.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.arrays.peaks import Summit
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.tensor.axis import Axis
from heatsweep.mesh.tensor.interpolation import Window
from heatsweep.mesh.triangles.locating import locate
from heatsweep.problem.geometry import ON_SHAPE, length_of
from heatsweep.problem.places import Box, Point

# The powers of the two coordinates in each term: three make a plane, six a quadratic, and all ten a cubic.
_POWERS = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)])
_NODES_FOR_A_CUBIC = 18
_MOST_RINGS = 4  # of neighbours round a triangle
_UNDETERMINED = 0.02  # of the best known: a bend that the nodes tell less well, as across a thin layer, is left out
_ROUGH = 0.15  # what the cubic leaves unexplained, over what a plane does, from which it is trusted less
_KEPT_TRIANGLES = 512  # whose trials are kept, at 35 kB each
_COUNTS = 1e-3  # the least weight of a corner that a point is said to be read from


@lru_cache(maxsize=2)
def triangles_round(plane: Triangulation) -> Any:
    """Return a sparse matrix that has a row for each node, and in it the triangles round that node."""
    count = plane.triangles.size
    return scipy.sparse.csc_matrix((np.ones(count, bool), plane.triangles.ravel(), np.arange(0, count + 1, 3))).tocsr()


def _triangles_at(plane: Triangulation, nodes: Iterable[int]) -> np.ndarray:
    """List the triangles round each of some nodes in turn."""
    matrix = triangles_round(plane)
    return np.concatenate([matrix.indices[matrix.indptr[node] : matrix.indptr[node + 1]] for node in nodes])


class LocalCubic:
    """A cubic that is fitted by least squares to the nodes round one triangle, within its zone.

    With too few `nodes` it is a quadratic. `slots` are the places of the triangle's `corners` among them. The matrices
    act on values at the nodes: `fit` gives the coefficients, and `unflat` what the best plane leaves. `terms` takes the
    coefficients back to values.
    """

    def __init__(self, plane: Triangulation, triangle: int) -> None:
        self.corners = self.nodes = plane.triangles[triangle]
        for _ in range(_MOST_RINGS):
            if len(self.nodes) < _NODES_FOR_A_CUBIC:
                near = _triangles_at(plane, self.nodes)
                self.nodes = np.unique(plane.triangles[near[plane.zones[near] == plane.zones[triangle]]])
        points = plane.points[self.nodes]
        self.slots = np.searchsorted(self.nodes, self.corners)
        self.middle = points.mean(axis=0)
        _, spreads, directions = np.linalg.svd(points - self.middle, full_matrices=False)
        self.scaling = directions.T / spreads * np.sqrt(len(points))  # slender cells become round
        self.powers = _POWERS[: 10 if len(points) >= _NODES_FOR_A_CUBIC else 6]
        self.terms = terms = self._terms(points)
        # The higher terms are fitted to what the plane leaves, by a truncated singular value decomposition.
        linear = terms[:, :3].T / len(points)  # the scaling has made those three orthogonal
        self.unflat = np.eye(len(points)) - terms[:, :3] @ linear
        left, sizes, right = np.linalg.svd(self.unflat @ terms[:, 3:], full_matrices=False)
        is_known = sizes > _UNDETERMINED * max(sizes[0], 1)
        bends = (right[is_known].T / sizes[is_known]) @ left[:, is_known].T
        self.fit = np.vstack([linear - linear @ terms[:, 3:] @ bends, bends])

    def _terms(self, points: np.ndarray) -> np.ndarray:
        """Evaluate the polynomial's terms, a column each, at some points."""
        across, up = (np.vander(along, 4, increasing=True) for along in ((points - self.middle) @ self.scaling).T)
        return np.asarray(across[:, self.powers[:, 0]] * up[:, self.powers[:, 1]])

    def bends(self, weights: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return how far each term departs from its linear interpolant, with a row for each of some points.

        `weights` has a row for each point, with the corners' weights in that point or in one beside it.
        """
        return np.asarray(self._terms(points) - weights @ self.terms[self.slots])

    def interpolate(self, fields: np.ndarray, weights: np.ndarray, bends: np.ndarray) -> np.ndarray:
        """Read fields, whose last dimension is the plane's nodes, at the points that have these weights and bends."""
        values = fields[..., self.nodes]
        offsets = values - values[..., :1]
        coefficients = offsets @ self.fit.T
        leftovers = np.array([offsets, offsets @ self.unflat, offsets - coefficients @ self.terms.T])
        spread, left_by_plane, left_by_cubic = np.sqrt(np.square(leftovers).sum(axis=-1))
        rough = _ROUGH * (left_by_plane + 0.02 * spread) + 1e-300
        trust = (2 - left_by_cubic / rough).clip(0, 1)
        return values[..., self.slots] @ weights.T + trust[..., None] * (coefficients @ bends.T)


@dataclass(frozen=True)
class PointReader:
    """How one point is read from one zone, and in 3D from one side of any doubled plane."""

    cubic: LocalCubic
    weights: np.ndarray
    position: np.ndarray  # across, up and any z
    window: Window | None

    def read(self, fields: np.ndarray) -> np.ndarray:
        near = fields[:, self.window.span] if self.window else fields
        weights = self.weights[None]
        values = self.cubic.interpolate(near, weights, self.cubic.bends(weights, self.position[None, :2]))[..., 0]
        return self.window.interpolate(values, self.position[2]) if self.window else values

    @property
    def corners(self) -> tuple[Any, ...]:
        """An index of the nodes that the point lies between."""
        in_plane = self.cubic.corners[self.weights > _COUNTS]
        return (self.window.corners, in_plane) if self.window else (in_plane,)


class TriangleProbe:
    """A `Probe` of the triangles of `plane`. `axes` holds z, if there is one, and `edges` the kinks along it."""

    def __init__(
        self,
        domain: Box,
        plane: Triangulation,
        axes: tuple[Axis, ...],
        edges: list[list[float]],
        points: Iterable[Point],
    ) -> None:
        self.plane = plane
        positions = np.array([[point[axis] for axis in domain] for point in points]).reshape(-1, len(domain))
        found = locate(plane, positions[:, :2], 2 * ON_SHAPE * length_of(domain))
        self.sides: list[list[PointReader]] = [[] for _ in positions]
        for point, triangle, weights in zip(found.point, found.triangle, found.weights, strict=True):
            cubic = LocalCubic(plane, triangle)
            at = positions[point]
            windows: list[Any] = Window.around(at[2], axes[0].nodes, edges[0]) if axes else [None]
            self.sides[point] += [PointReader(cubic, weights, at, window) for window in windows]

    def corners(self, point: int) -> list[tuple[Any, ...]]:
        return [side.corners for side in self.sides[point]]

    def is_beside_edge(self, point: int) -> bool:
        marks = [np.isin(side.corners[-1], self.plane.edge_nodes) for side in self.sides[point]]
        return any(is_on_edge.any() and not is_on_edge.all() for is_on_edge in marks)

    def keep_to(self, point: int, nodes: np.ndarray) -> None:
        self.sides[point] = [side for side in self.sides[point] if nodes[side.corners].all()]

    def __call__(self, fields: np.ndarray) -> np.ndarray:
        table = np.full((len(fields), len(self.sides)), np.nan)
        for column, sides in enumerate(self.sides):
            read = np.array([side.read(fields) for side in sides]).reshape(-1, len(fields))
            counts = np.isfinite(read).sum(axis=0)
            np.divide(np.nansum(read, axis=0), counts, out=table[:, column], where=counts > 0)
        return table


class TrianglePeak:
    """A `PeakFinder` that tries the interpolant at many points of each triangle round a node."""

    _STEPS = 24  # of the trials along a triangle's side, and along z

    def __init__(
        self,
        plane: Triangulation,
        axes: tuple[Axis, ...],
        edges: list[list[float]],
        is_member: np.ndarray,
        is_surface: bool,
    ) -> None:
        self.plane = plane
        self.axes = axes
        self.edges = edges
        self.is_member = is_member
        self.is_surface = is_surface
        first, second = np.triu_indices(self._STEPS + 1)
        # Each row has the weights of a triangle's corners in one point.
        self.trials = np.column_stack([first, second - first, self._STEPS - second]) / self._STEPS
        # An extreme stays round the same few nodes from step to step.
        self._trials_of = lru_cache(maxsize=_KEPT_TRIANGLES)(self._trials_within)

    def extreme_round(self, field: np.ndarray, node: int, sign: int) -> Summit:
        field = field if sign > 0 else -field
        *level, in_plane = np.unravel_index(node, field.shape)
        triangles = _triangles_at(self.plane, [int(in_plane)])
        windows: list[Any] = self._windows(int(level[0])) if level else [None]
        members = [self.is_member[window.corners] if window else self.is_member[None] for window in windows]
        by_window = [planes[:, self.plane.triangles[triangles]].min(axis=0).tolist() for planes in members]
        best = Summit(-np.inf, ())
        for number, triangle in enumerate(triangles.tolist()):
            for window, are_members in zip(windows, by_window, strict=True):
                is_on_edges = self.is_surface and not (window and len(window.nodes) == 1)
                if not (trials := self._trials_of(triangle, tuple(are_members[number]), is_on_edges)):
                    continue
                cubic, weights, bends = trials
                values = cubic.interpolate(field[window.span] if window else field, weights, bends)
                if window:
                    low, high = window.nodes[window.cell : window.cell + 2][[0, -1]]
                    heights = np.linspace(low, high, self._STEPS + 1)
                    values = window.interpolate(values.T[:, None], heights)
                if (height := float(np.fmax.reduce(values, axis=None))) > best.height:
                    trial, *up = np.argwhere(values == height)[0]
                    position = [*weights[trial] @ self.plane.points[cubic.corners], *(heights[at] for at in up)]
                    best = Summit(height, tuple(map(float, position)))
        return best

    def _trials_within(
        self, triangle: int, are_members: tuple[bool, ...], is_on_edges: bool
    ) -> tuple[LocalCubic, np.ndarray, np.ndarray] | None:
        """Return a triangle's cubic, and the weights and bends of those of its trials that lie in the place, if any do.

        In those, only the corners that `are_members` have any weight.
        """
        is_within = (np.array(are_members) | (self.trials == 0)).all(axis=1)
        if is_on_edges:
            is_on_side = self.trials[:, [2, 0, 1]] == 0  # where the opposite corner has no weight
            is_edge = np.isin(3 * triangle + np.arange(3), self.plane.edges)
            is_within &= is_on_side[:, is_edge].any(axis=1)
        if not is_within.any():
            return None
        cubic, weights = LocalCubic(self.plane, triangle), self.trials[is_within]
        return cubic, weights, cubic.bends(weights, weights @ self.plane.points[cubic.corners])

    def _windows(self, level: int) -> list[Window]:
        """List the windows along z of one plane of nodes, and of the cells below and above it."""
        axis = self.axes[0]
        cells = [cell for cell in (level - 1, level) if 0 <= cell < len(axis.widths) and axis.widths[cell]]
        return [Window.on(level, axis.nodes), *(Window.of_cell(cell, axis.nodes, self.edges[0]) for cell in cells)]
