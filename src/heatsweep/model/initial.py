"""The temperature at t = 0, region by region."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatsweep.model.geometry.body import Body
from heatsweep.model.geometry.grid import Grid
from heatsweep.study.case import Problem, StoredField
from heatsweep.study.errors import Refusal
from heatsweep.study.files.field import read_last_field
from heatsweep.study.values.value import evaluate


@dataclass(frozen=True)
class Piece:
    """One initial value: the cells that have it, and its values at their nodes. The arrays broadcast to the grid."""

    cells: np.ndarray
    nodes: np.ndarray
    values: np.ndarray
    liquid_fraction: np.ndarray | None = None


def initial_pieces(problem: Problem, body: Body) -> list[Piece]:
    """None when steady, or when the start is to be found. Refuses values that are impossible, and a body left bare."""
    if problem.saves is None or problem.start:
        return []
    grid, pieces, covered = body.grid, [], ~body.solid
    for value, cells in body.starts().items():
        covered = covered | cells
        if isinstance(value, StoredField):
            values, liquid = _stored(problem, grid, value)
        else:
            values, liquid = evaluate(value, {**grid.sided_nodes, "t": 0.0}), None
        nodes, values = np.broadcast_arrays(body.spread(cells).core > 0, values)
        wrong = nodes & ~(np.isfinite(values) & (values >= problem.units.absolute_zero - 1e-9))
        if wrong.any():
            node = int(np.broadcast_to(wrong, grid.shape).argmax())
            if isinstance(value, StoredField):
                fault = "missing from the dataset"
            else:
                fault = "below absolute zero" if np.isfinite(values[wrong][0]) else "not finite"
            raise Refusal(f"the initial temperature is {fault} at {grid.place(node)}", ("initial",))
        pieces.append(Piece(cells, nodes, values if nodes.all() else np.where(nodes, values, 0.0), liquid))
    if not covered.all():
        raise Refusal("is missing, and the regions' own do not cover the whole body", ("initial",))
    return pieces


def _stored(problem: Problem, grid: Grid, stored: StoredField) -> tuple[np.ndarray, np.ndarray | None]:
    last = read_last_field(Path(stored.path), problem.units)
    if last.digest != stored.digest:
        raise Refusal(f"'{stored.path}' has changed since the study was read. Run the study again", ("initial",))
    temperature, liquid = last.temperature, last.liquid_fraction
    for dim, axis in enumerate(grid.axes):
        temperature = _resampled(temperature, last.nodes[axis.name], grid, dim)
        liquid = None if liquid is None else _resampled(liquid, last.nodes[axis.name], grid, dim)
    return temperature, None if liquid is None else np.nan_to_num(liquid)


def _resampled(field: np.ndarray, old: np.ndarray, grid: Grid, dim: int) -> np.ndarray:
    """Linear along one dimension; exact where nodes coincide, and NaN outside the old body."""
    new = grid.axes[dim].nodes
    # Each node is read from the cell before it, so that it keeps its side of a contact; the second of a pair, after.
    nudge = np.full(len(new), -1e-9 * np.ptp(new))
    nudge[grid.axes[dim].gaps + 1] *= -1
    cell = (np.searchsorted(old, new + nudge) - 1).clip(0, len(old) - 2)
    share = grid.along(dim, (new - old[cell]) / (old[cell + 1] - old[cell]))
    low, high = field.take(cell, axis=dim), field.take(cell + 1, axis=dim)
    between = np.where((share > 0) & (share < 1), low + share * (high - low), np.nan)
    return np.where(abs(share) < 1e-7, low, np.where(abs(share - 1) < 1e-7, high, between))
