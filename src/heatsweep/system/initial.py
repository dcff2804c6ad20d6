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
    grid, pieces, covered = body.grid, [], ~body.solid
    for value, cells in body.starts().items():
        covered = covered | cells
        if isinstance(value, StoredField):
            values, liquid = _stored(problem, grid, value)
        else:
            values, liquid = evaluate(value, {**grid.sided_nodes, "t": 0.0}), None
        if set(problem.periodic) & (set(problem.axes) if isinstance(value, StoredField) else variables(value)):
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
        pieces.append(InitialPiece(cells, nodes, values if nodes.all() else np.where(nodes, values, 0.0), liquid))
    if not covered.all():
        raise Refusal("is missing, and the regions' own do not cover the whole body", ("initial",))
    return pieces


def limit_remedy(grid: Grid, node: int, value: Value) -> str:
    """The end of a message about a formula that has no value at a node, as sin(r)/r has none at r = 0."""
    position = grid.positions(np.unravel_index(np.array([node]), grid.shape))
    axes = [axis for axis in position if axis in variables(value)]
    if not axes:
        return ""
    axis = min(axes, key=lambda axis: abs(position[axis][0]))
    test = "r > 0" if axis == "r" and position[axis][0] == 0 else f"{axis} != {position[axis][0]:g}"
    return f". If it is 0/0 there, give its limit: where({test}, FORMULA, LIMIT), in quotes"


def _mean_of_both_sides(mesh: Mesh, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A node on periodic sides lies in two places, where the values may differ."""
    volume = mesh.grid.spread(cells).full
    heat, total = (
        mesh.ties.gathered(Factored(own, [])).full for own in (np.where(volume > 0, values, 0) * volume, volume)
    )
    return np.divide(heat, total, out=np.array(np.broadcast_to(values, volume.shape)), where=total > volume)


def _stored(problem: Problem, grid: Grid, stored: StoredField) -> tuple[np.ndarray, np.ndarray | None]:
    last = read_last_field(Path(stored.path), problem.units)
    if last.digest != stored.digest:
        raise Refusal(f"'{stored.path}' has changed since the study was read. Run the study again", ("initial",))
    steps, axes = [], grid.axes
    if last.triangulation or grid.plane:
        steps, axes = [_in_plane(problem, grid, last)], grid.lattice.axes[:-2]
    steps += [partial(_resampled, last.nodes[axis.name], axis, dim) for dim, axis in enumerate(axes)]
    temperature, liquid = last.temperature, last.liquid_fraction
    for step in steps:
        temperature, liquid = step(temperature), None if liquid is None else step(liquid)
    return temperature, None if liquid is None else np.nan_to_num(liquid)


def _cells(old: np.ndarray, new: np.ndarray, is_after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell that each new node is read from, and its share of the way across that.

    It is the cell before the node, so that it keeps its side of a contact; for the second of a pair, that after.
    """
    cell = (np.searchsorted(old, new + np.where(is_after, 1e-9, -1e-9) * np.ptp(old)) - 1).clip(0, len(old) - 2)
    share = (new - old[cell]) / (old[cell + 1] - old[cell])
    return cell, np.where(abs(share - share.round()) < 1e-7, share.round(), share)


def _between(low: np.ndarray, high: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Linear; exact where nodes coincide, and NaN outside the old body."""
    between = np.where((share > 0) & (share < 1), low + share * (high - low), np.nan)
    return np.where(share == 0, low, np.where(share == 1, high, between))


def _resampled(old: np.ndarray, axis: Axis, dim: int, field: np.ndarray) -> np.ndarray:
    cell, share = _cells(old, axis.nodes, axis.sided_nodes > axis.nodes)
    share = share.reshape(-1, *[1] * (field.ndim - 1 - dim))
    return _between(field.take(cell, axis=dim), field.take(cell + 1, axis=dim), share)


def _in_plane(problem: Problem, grid: Grid, last: LastField) -> Callable[[np.ndarray], np.ndarray]:
    """Takes a field to the grid's nodes along the first two axes, where either it or the grid is fitted to shapes."""
    points, sided = grid.points_in_plane()
    if (old := stored_triangulation(last.triangulation)) is None:
        (i, across_share), (j, up_share) = (
            _cells(last.nodes[axis], points[:, n], sided[:, n] > points[:, n])
            for n, axis in enumerate(problem.axes[:2])
        )

        def bilinear(field: np.ndarray) -> np.ndarray:
            below, above = (_between(field[..., row, i], field[..., row, i + 1], across_share) for row in (j, j + 1))
            return _between(below, above, up_share)

        return bilinear
    if np.array_equal(old.points, points):
        return np.asarray
    slack, places = ON_SHAPE * length_of(problem.domain), points.reshape(-1, 2)
    inward = (sided - points).reshape(-1, 2)
    inward /= np.linalg.norm(inward, axis=1, keepdims=True).clip(min=1e-300)
    # A node on a contact is read from a little way into its own side, if the old body is there.
    on_side, on_spot = (Resampler.to_points(old, places + way * slack * inward, slack / 100) for way in (1, 0))
    return lambda field: np.where(np.isnan(own := on_side(field)), on_spot(field), own).reshape(
        *field.shape[:-1], *points.shape[:-1]
    )
