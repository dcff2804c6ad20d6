"""The temperature at t = 0, region by region."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.interface.grid import Grid
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.tensor.axis import Axis
from heatsweep.mesh.triangles.locating import Resampler
from heatsweep.problem.geometry import ON_SHAPE, length_of
from heatsweep.problem.problem import Problem, StoredField
from heatsweep.problem.values.value import Value, evaluate, variables
from heatsweep.refusals import Refusal
from heatsweep.results.datasets.last_field import LastField, read_last_field
from heatsweep.results.datasets.names import stored_triangulation


@dataclass(frozen=True)
class InitialPiece:
    """One initial value: the cells that have it, and its values at their nodes. The arrays broadcast to the grid."""

    cells: np.ndarray
    nodes: np.ndarray
    values: np.ndarray
    liquid_fraction: np.ndarray | None = None


def initial_pieces(mesh: Mesh) -> list[InitialPiece]:
    """List the initial values. There are none when steady, or when the start is to be found.

    Refuses values that are impossible, and a body that is left without one.
    """
    problem, body = mesh.problem, mesh.body
    if problem.saves is None or problem.start:
        return []
    pieces = []
    covered = ~body.solid
    for value, cells in body.starts().items():
        covered = covered | cells
        pieces.append(_piece(mesh, value, cells))
    if not covered.all():
        raise Refusal("is missing, and the regions' own do not cover the whole body", ("initial",))
    return pieces


def _piece(mesh: Mesh, value: Value | StoredField, cells: np.ndarray) -> InitialPiece:
    """Read one initial value at the nodes of its cells."""
    problem, grid = mesh.problem, mesh.grid
    if isinstance(value, StoredField):
        values, liquid = _stored(problem, grid, value)
        varies_with = frozenset(problem.axes)
    else:
        values = evaluate(value, {**grid.sided_nodes, "t": 0.0})
        liquid = None
        varies_with = variables(value)
    if set(problem.periodic) & varies_with:
        values = _mean_of_both_sides(mesh, cells, values)

    nodes, values = np.broadcast_arrays(mesh.spread(cells).core > 0, values)
    wrong = nodes & ~(np.isfinite(values) & (values >= problem.units.absolute_zero - 1e-9))
    if wrong.any():
        node = int(np.broadcast_to(wrong, grid.shape).argmax())
        if isinstance(value, StoredField):
            fault = f"missing from the dataset at {grid.place(node)}"
        elif np.isfinite(values[wrong][0]):
            fault = f"below absolute zero at {grid.place(node)}"
        else:
            fault = f"not finite at {grid.place(node)}{limit_remedy(grid, node, value)}"
        raise Refusal(f"the initial temperature is {fault}", ("initial",))
    if not nodes.all():
        values = np.where(nodes, values, 0.0)
    return InitialPiece(cells, nodes, values, liquid)


def limit_remedy(grid: Grid, node: int, value: Value) -> str:
    """Word the end of a message about a formula that has no value at a node, as sin(r)/r has none at r = 0."""
    position = grid.positions(np.unravel_index(np.array([node]), grid.shape))
    axes = [axis for axis in position if axis in variables(value)]
    if not axes:
        return ""
    axis = min(axes, key=lambda axis: abs(position[axis][0]))
    test = "r > 0" if axis == "r" and position[axis][0] == 0 else f"{axis} != {position[axis][0]:g}"
    return f". If it is 0/0 there, give its limit: where({test}, FORMULA, LIMIT), in quotes"


def _mean_of_both_sides(mesh: Mesh, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Give each node on periodic sides the mean, by volume, of the values at its two places."""
    volume = mesh.grid.spread(cells).full
    heat = mesh.ties.gathered(Factored(np.where(volume > 0, values, 0) * volume, [])).full
    total = mesh.ties.gathered(Factored(volume, [])).full
    return np.divide(heat, total, out=np.array(np.broadcast_to(values, volume.shape)), where=total > volume)


def _stored(problem: Problem, grid: Grid, stored: StoredField) -> tuple[np.ndarray, np.ndarray | None]:
    """Interpolate a dataset's last temperature, and any liquid fraction, to the grid's nodes."""
    last = read_last_field(Path(stored.path), problem.units)
    if last.digest != stored.digest:
        raise Refusal(f"'{stored.path}' has changed since the study was read. Run the study again", ("initial",))
    steps = []
    axes = grid.axes
    if last.triangulation or grid.plane:
        steps.append(_in_plane(problem, grid, last))
        axes = grid.lattice.axes[:-2]
    for dim, axis in enumerate(axes):
        steps.append(partial(_resampled, last.nodes[axis.name], axis, dim))

    def interpolated(field: np.ndarray) -> np.ndarray:
        for step in steps:
            field = step(field)
        return field

    temperature = interpolated(last.temperature)
    if last.liquid_fraction is None:
        return temperature, None
    return temperature, np.nan_to_num(interpolated(last.liquid_fraction))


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


def _resampled(old: np.ndarray, axis: Axis, dim: int, field: np.ndarray) -> np.ndarray:
    """Interpolate a field along one dimension, from the `old` nodes to those of `axis`."""
    cell, share = _cells(old, axis.nodes, axis.sided_nodes > axis.nodes)
    share = share.reshape(-1, *[1] * (field.ndim - 1 - dim))
    return _between(field.take(cell, axis=dim), field.take(cell + 1, axis=dim), share)


def _in_plane(problem: Problem, grid: Grid, last: LastField) -> Callable[[np.ndarray], np.ndarray]:
    """Make a function that takes a field to the grid's nodes in the first two axes, where either has triangles."""
    points, sided = grid.points_in_plane()
    old = stored_triangulation(last.triangulation)
    if old is None:
        across, up = problem.axes[:2]
        is_after = sided > points
        i, across_share = _cells(last.nodes[across], points[:, 0], is_after[:, 0])
        j, up_share = _cells(last.nodes[up], points[:, 1], is_after[:, 1])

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
