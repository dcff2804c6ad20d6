"""Data in which time and position are entwined, such as a torch that passes over a plate.

No part of such a formula shows when it acts, so it is followed in time at the nodes where it acts most.
"""

import ast
from typing import Any

import numpy as np

from heatsweep.study.values import expression
from heatsweep.study.values.breakpoints import breakpoints
from heatsweep.study.values.value import Formula, Value, evaluate

_PROBES = 17


def _is_entwined(node: ast.expr) -> bool:
    names = expression.names(node)
    if "t" not in names or len(names) == 1:
        return False
    if isinstance(node, ast.UnaryOp) or (isinstance(node, ast.BinOp) and not isinstance(node.op, ast.Pow | ast.Mod)):
        return any(map(_is_entwined, expression.operands(node)))
    return True


def _pinned(formula: Formula, point: dict[str, float]) -> Formula:
    return Formula(expression.substituted(formula.tree, point))


def histories(value: Value, positions: dict[str, Any], end: float) -> list[Formula]:
    """The value as a formula of t alone, at a few of the positions; none if its own parts show its timing."""
    if not isinstance(value, Formula) or not _is_entwined(value.tree):
        return []
    used = {axis: at for axis, at in positions.items() if axis in expression.names(value.tree)}
    # Along a diagonal every axis passes through its range, so the inner terms pass through their zeros.
    times = [np.linspace(0, end, _PROBES)]
    for share in np.linspace(0, 1, _PROBES):
        point = {axis: float(at.min() + share * np.ptp(at)) for axis, at in used.items()}
        marks = breakpoints((_pinned(value, point),), "t", 0.0, end)
        times.append(marks.suspects[:: 1 + len(marks.suspects) // 4])
    start = evaluate(value, {**used, "t": 0.0})
    strongest: dict[int, float] = {}
    for t in np.unique(np.concatenate(times)):
        moved = np.nan_to_num(abs(evaluate(value, {**used, "t": t}) - start) if t else abs(start), posinf=0)
        node = int(moved.argmax())
        strongest[node] = max(strongest.get(node, 0), moved.flat[node])
    nodes = sorted(node for node, size in strongest.items() if size >= 1e-3 * max(strongest.values()))
    flat = dict(zip(used, np.broadcast_arrays(*used.values()), strict=True))
    return [
        _pinned(value, {axis: float(at.flat[node]) for axis, at in flat.items()})
        for node in nodes[:: 1 + len(nodes) // 40]
    ]
