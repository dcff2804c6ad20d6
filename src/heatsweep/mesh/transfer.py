"""Takes fields from an earlier grid to another, of either kind, by linear interpolation."""

from collections.abc import Callable
from functools import partial

import numpy as np

from heatsweep.mesh.interface.grid import Grid
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.triangles.locating import Resampler
from heatsweep.problem.geometry import ON_SHAPE, length_of
from heatsweep.problem.problem import Problem

Transfer = Callable[[np.ndarray], np.ndarray]


def interpolator(
    problem: Problem, grid: Grid, old_nodes: dict[str, np.ndarray], old_plane: Triangulation | None
) -> Transfer:
    """Make a function that takes a field to the nodes of `grid`, and gives NaN outside the old body.

    The field lies on `old_nodes`, which are by axis; or along the first two axes on `old_plane`, if there is one.
    """
    steps = []
    axes = grid.axes
    if old_plane or grid.plane:
        steps.append(_in_plane(problem, grid, old_nodes, old_plane))
        axes = grid.lattice.axes[:-2]
    for dim, axis in enumerate(axes):
        steps.append(partial(_resampled, old_nodes[axis.name], axis.nodes, axis.sided_nodes > axis.nodes, dim))

    def interpolated(field: np.ndarray) -> np.ndarray:
        for step in steps:
            field = step(field)
        return field

    return interpolated


class LatticeReader:
    """Reads the fields of a mesh at the points of any lattice. Outside the body it gives NaN.

    `nodes` are the lattice's positions along each dimension of a dataset's field, as (z, y, x). As in a dataset, a
    point on a contact has the mean of its two sides.
    """

    def __init__(self, mesh: Mesh, nodes: list[np.ndarray]) -> None:
        self.grid = grid = mesh.grid
        self.nodes = nodes
        self.in_plane = Resampler.to_lattice(grid.plane, nodes[-1], nodes[-2]) if grid.plane else None
        if self.in_plane:
            self.is_inside = np.isfinite(self._from_triangles(np.ones(grid.shape)))
            return
        # Its corners alone cannot tell a cut-out that is one cell wide from the body.
        self.is_inside = np.broadcast_to(mesh.body.solid, [count - 1 for count in grid.shape])
        for dim, (axis, new) in enumerate(zip(grid.axes, nodes, strict=True)):
            before, after = (_cells(axis.nodes, new, np.array(is_after))[0] for is_after in (False, True))
            self.is_inside = self.is_inside.take(before, dim) | self.is_inside.take(after, dim)

    def from_every_node(self, field: np.ndarray) -> np.ndarray:
        """Read a field that has a value at each node of the mesh."""
        if self.in_plane:
            return self._from_triangles(field)
        return np.where(self.is_inside, self._along_axes(field, [axis.nodes for axis in self.grid.axes]), np.nan)

    def from_lattice(self, field: np.ndarray) -> np.ndarray:
        """Read a field that a dataset holds only on the mesh's own lattice."""
        old = [np.unique(axis.nodes) for axis in self.grid.lattice.axes]
        return np.where(self.is_inside, self._along_axes(field, old), np.nan)

    def _from_triangles(self, field: np.ndarray) -> np.ndarray:
        assert self.in_plane is not None
        field = self.in_plane(field).reshape(*field.shape[:-1], *map(len, self.nodes[-2:]))
        return self._along_axes(field, [axis.nodes for axis in self.grid.axes])

    def _along_axes(self, field: np.ndarray, old_nodes: list[np.ndarray]) -> np.ndarray:
        """Interpolate along the leading dimensions of a field, whose nodes are given."""
        for dim, (old, new) in enumerate(zip(old_nodes, self.nodes, strict=False)):
            before, after = (_resampled(old, new, np.array(is_after), dim, field) for is_after in (False, True))
            field = (np.fmin(before, after) + np.fmax(before, after)) / 2  # a side that is cut out does not count
        return field


def _cells(old: np.ndarray, new: np.ndarray, is_after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the cell of the old nodes that each new node is read from, and its share of the way across that.

    It is the cell before the node, so that the node keeps its side of a contact. The second of a contact's two nodes
    `is_after`, and is read from the cell after it.
    """
    offset = np.where(is_after, 1e-9, -1e-9) * np.ptp(old)
    cell = (np.searchsorted(old, new + offset) - 1).clip(0, len(old) - 2)
    share = (new - old[cell]) / (old[cell + 1] - old[cell])
    return cell, np.where(abs(share - share.round()) < 1e-7, share.round(), share)


def _between(low: np.ndarray, high: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Interpolate linearly. The result is exact where nodes coincide, and NaN outside the old body."""
    between = np.where((share > 0) & (share < 1), low + share * (high - low), np.nan)
    return np.where(share == 0, low, np.where(share == 1, high, between))


def _resampled(old: np.ndarray, new: np.ndarray, is_after: np.ndarray, dim: int, field: np.ndarray) -> np.ndarray:
    """Interpolate a field along one dimension, from the `old` nodes to the `new`. `is_after` is as in `_cells`."""
    cell, share = _cells(old, new, is_after)
    share = share.reshape(-1, *[1] * (field.ndim - 1 - dim))
    return _between(field.take(cell, axis=dim), field.take(cell + 1, axis=dim), share)


def _in_plane(problem: Problem, grid: Grid, old_nodes: dict[str, np.ndarray], old: Triangulation | None) -> Transfer:
    """Make a function that takes a field to the grid's nodes in the first two axes, where either has triangles."""
    points, sided = grid.points_in_plane()
    if old is None:
        across, up = problem.axes[:2]
        is_after = sided > points
        i, across_share = _cells(old_nodes[across], points[:, 0], is_after[:, 0])
        j, up_share = _cells(old_nodes[up], points[:, 1], is_after[:, 1])

        def bilinear(field: np.ndarray) -> np.ndarray:
            below = _between(field[..., j, i], field[..., j, i + 1], across_share)
            above = _between(field[..., j + 1, i], field[..., j + 1, i + 1], across_share)
            return _between(below, above, up_share)

        return bilinear
    if np.array_equal(old.points, points):
        return np.asarray

    slack = ON_SHAPE * length_of(problem.domain)
    places = points.reshape(-1, 2)
    inward = (sided - points).reshape(-1, 2)
    inward /= np.linalg.norm(inward, axis=1, keepdims=True).clip(min=1e-300)
    # A node on a contact is read from a little way into its own side, if the old body is there.
    on_side = Resampler.to_points(old, places + slack * inward, slack / 100)
    on_spot = Resampler.to_points(old, places, slack / 100)

    def from_triangles(field: np.ndarray) -> np.ndarray:
        values = on_side(field)
        values = np.where(np.isnan(values), on_spot(field), values)
        return values.reshape(*field.shape[:-1], *points.shape[:-1])

    return from_triangles
