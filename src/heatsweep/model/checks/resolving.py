"""What a grid is too coarse to show, or shows wrongly at any spacing."""

import itertools
from typing import Any

import numpy as np

from heatsweep.model.balance import Model
from heatsweep.model.geometry.grid import Axis, lower, upper
from heatsweep.study.values.breakpoints import breakpoints
from heatsweep.study.values.value import Formula, Table, Value, evaluate, variables

_MOST_SUSPECTS = 40  # along one axis


def unresolved(model: Model) -> str | None:
    """A peak of the data that is narrower than the spacing: nodes would miss its heat, or multiply it."""
    problem = model.problem
    data: list[tuple[str, Any, dict[str, Any]]] = [
        ("source", source.value, source.positions) for source in model.loads.sources
    ]
    data += [("flux", surface.condition.flux, surface.site.positions) for surface in model.loads.surfaces]
    data += [("initial temperature", layer.initial, model.grid.nodes) for layer in model.body.layers]
    for name, value, positions in data:
        if isinstance(value, Formula | Table) and variables(value) & set(problem.axes):
            for t in (
                model.timeline.sample_times[:: 1 + len(model.timeline.sample_times) // 60]
                if "t" in variables(value)
                else [0.0]
            ):
                if place := _narrow_peak(model, value, positions, t):
                    return (
                        f"the {name} has a peak at {place} that is narrower than the grid's spacing, so its heat will "
                        "be wrong. Use `refine` there, or a region or patch"
                    )
    return None


def _narrow_peak(model: Model, value: Value, positions: dict[str, Any], t: float) -> str | None:
    axes = [axis for axis in model.grid.axes if axis.name in variables(value)]
    suspects = [_suspects(value, axis, positions[axis.name]) for axis in axes]
    at = dict(zip((axis.name for axis in axes), np.meshgrid(*suspects, indexing="ij"), strict=True))
    peaks = evaluate(value, {**at, "t": t})
    sparse = {axis.name: axis.nodes[:: 1 + len(axis.nodes) // 30] for axis in axes}
    seen = np.append(peaks, evaluate(value, {**dict(zip(sparse, np.meshgrid(*sparse.values()), strict=True)), "t": t}))
    extent = np.ptp(seen[np.isfinite(seen)]) if np.isfinite(seen).any() else 0.0
    for axis in axes:
        own = at[axis.name]
        cell = (np.searchsorted(axis.nodes, own) - 1).clip(0, len(axis.widths) - 1)
        falls = np.isfinite(peaks) & (np.ptp(positions[axis.name]) > 0)
        for way in (-1, 1):
            beside = own + way * 0.45 * np.diff(axis.nodes)[cell]
            is_outside = (beside < axis.nodes[0]) | (beside > axis.nodes[-1])
            with np.errstate(invalid="ignore"):
                falls &= is_outside | (abs(evaluate(value, {**at, axis.name: beside, "t": t}) - peaks) > 0.5 * extent)
        if falls.any():
            return ", ".join(f"{name} = {where[falls][0]:.6g}" for name, where in reversed(at.items()))
    return None


def _suspects(value: Value, axis: Axis, positions: np.ndarray) -> np.ndarray:
    found = breakpoints((value,), axis.name, float(axis.nodes[0]), float(axis.nodes[-1])).suspects
    low, high = positions.min(), positions.max()
    found = np.append(found[(low + axis.hair < found) & (found < high - axis.hair)], [low, high])
    return found[:: 1 + len(found) // _MOST_SUSPECTS]


def touches_at_a_corner(model: Model) -> bool:
    """Whether two solid cells share nodes but no face. The nodes conduct, where a true point contact would not."""
    solid = model.body.solid
    for first, second in itertools.combinations(range(solid.ndim), 2):
        low, high = solid[lower(first)], solid[upper(first)]
        a, b, c, d = low[lower(second)], low[upper(second)], high[lower(second)], high[upper(second)]
        if ((a == d) & (b == c) & (a != b)).any():
            return True
    return False
