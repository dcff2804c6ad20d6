"""What the data of a problem do in time."""

import ast
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.problem.values import expression
from heatsweep.problem.values.breakpoints import Breakpoints, breakpoints, is_piecewise_linear, signs_of_peaks
from heatsweep.problem.values.value import Formula, Value, evaluate, variables

_SCATTERED_TIMES = 48
_MOST_MARKS = 100  # of the saved times, and of the breaks, among the sample times
_PROBES = 17  # places and times at which an entwined formula is first looked at
_MOST_HISTORIES = 40


class Timeline:
    """The course in time of a problem's conditions and sources, from 0 to `end`.

    `data` are the values that vary in time, each with the positions at which it is read. `saves` are the saved times.
    """

    def __init__(
        self, data: list[tuple[Value, dict[str, Any]]], saves: tuple[float, ...] | None, end: float | None
    ) -> None:
        self.data = [(value, positions) for value, positions in data if "t" in variables(value)]
        self.saves = np.array(saves or [0.0])
        self.end = end or float(self.saves[-1])
        self.varies = bool(self.data)

    @cached_property
    def events(self) -> Breakpoints:
        """The breaks, spikes and extremes of all the data together, over the run."""
        values: list[Value] = []
        for value, positions in self.data:
            values += [value, *_histories(value, positions, self.end)]
        return breakpoints(tuple(dict.fromkeys(values)), "t", 0.0, self.end)

    @cached_property
    def sample_times(self) -> np.ndarray:
        """Times that between them show what the data do, with each one's extremes."""
        if not self.varies:
            return np.zeros(1)
        marks = np.concatenate([self.events.breaks, [spike.centre for spike in self.events.spikes]])
        marks = np.append(marks, (marks[1:] + marks[:-1]) / 2)
        chosen = [times[:: 1 + len(times) // _MOST_MARKS] for times in (self.saves, marks)]
        # No cycle aliases against multiples of the golden ratio.
        scattered = np.append(np.arange(_SCATTERED_TIMES) * (5**0.5 - 1) / 2 % 1, 1) * self.end
        return np.unique(np.concatenate([scattered, self.events.extremes, *chosen]))

    def times_for(self, value: Value) -> Sequence[float]:
        """Return the times at which to look at one value."""
        return self.sample_times.tolist() if "t" in variables(value) else [0.0]

    @property
    def is_piecewise_linear(self) -> bool:
        """Whether all the data are linear in time between the breaks."""
        return all(is_piecewise_linear(value, "t") for value, _ in self.data)


def is_entwined(node: ast.expr) -> bool:
    """Whether t and a position meet inside a function, a power or a comparison."""
    names = expression.names(node)
    if "t" not in names or len(names) == 1:
        return False
    if isinstance(node, ast.UnaryOp) or (isinstance(node, ast.BinOp) and not isinstance(node.op, ast.Pow | ast.Mod)):
        return any(map(is_entwined, expression.operands(node)))
    return True


def _histories(value: Value, positions: dict[str, Any], end: float) -> list[Formula]:
    """List the value as a formula of t alone at a few of the positions, unless its own parts show its timing.

    Where time and position are entwined, as in a torch that passes over a plate, no part of the formula shows when it
    acts. So it is followed at the nodes where it acts most.
    """
    if not isinstance(value, Formula) or not is_entwined(value.tree):
        return []
    used = {axis: at for axis, at in positions.items() if axis in expression.names(value.tree)}
    # Along a diagonal every axis passes through its range, so the inner terms pass through their zeros.
    times = [np.linspace(0, end, _PROBES)]
    for share in np.linspace(0, 1, _PROBES):
        point = {axis: float(at.min() + share * np.ptp(at)) for axis, at in used.items()}
        suspects, _ = signs_of_peaks(value.pinned(point), "t", 0.0, end)
        times.append(suspects[:: 1 + len(suspects) // 4])
    start = evaluate(value, {**used, "t": 0.0})
    strongest: dict[int, float] = {}  # the largest change at each node that has at some time changed most
    for t in np.unique(np.concatenate(times)):
        change = evaluate(value, {**used, "t": t}) - start if t else start
        moved = np.nan_to_num(abs(change), posinf=0)
        node = int(moved.argmax())
        strongest[node] = max(strongest.get(node, 0), moved.flat[node])
    least = 1e-3 * max(strongest.values())
    nodes = sorted(node for node, size in strongest.items() if size >= least)
    at_nodes = dict(zip(used, np.broadcast_arrays(*used.values()), strict=True))
    histories = []
    for node in nodes[:: 1 + len(nodes) // _MOST_HISTORIES]:
        point = {axis: float(at.flat[node]) for axis, at in at_nodes.items()}
        histories.append(value.pinned(point))
    return histories
