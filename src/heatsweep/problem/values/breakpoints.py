"""What some values do along one variable: where they jump, kink, spike and peak, and how much they vary in all."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from heatsweep.problem.values import expression
from heatsweep.problem.values.scanning import SAME_POINT, Function, Scan, Spike
from heatsweep.problem.values.value import Formula, Table, Value, parts

_CANDIDATE_PEAKS = 32  # of each sign, that are located closely


@dataclass(frozen=True)
class Signal:
    """A table, or a part of a formula that depends on the variable alone. It is monotonic between its `turns`."""

    function: Function
    turns: np.ndarray
    variation: np.ndarray  # the total variation up to each turn
    range: float

    def variation_between(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """From the first turn to the last within each interval, so a lower bound."""
        if not self.turns.size:
            return np.zeros(len(starts))
        first = np.searchsorted(self.turns, starts).clip(max=len(self.turns) - 1)
        last = (np.searchsorted(self.turns, ends, "right") - 1).clip(min=0)
        return (self.variation[last] - self.variation[first]).clip(min=0)


@dataclass(frozen=True)
class Breakpoints:
    """All are sorted points along the variable."""

    breaks: np.ndarray  # jumps and kinks
    jumps: np.ndarray
    suspects: np.ndarray  # where a peak could hide: on the zeros of inner terms, and on and between the breaks
    extremes: np.ndarray  # where each signal is lowest and highest
    spikes: tuple[Spike, ...]
    signals: tuple[Signal, ...]
    total_variation: float  # of the busiest formula, over its range: 2 for each cycle
    is_complete: bool  # false if a formula has too many cycles to follow
    lost_pulse: float | None  # where one is too brief for floating point to say how long it lasts


@lru_cache(maxsize=256)
def breakpoints(values: tuple[Value, ...], variable: str, low: float, high: float) -> Breakpoints:
    tables, scans = [], []
    for part in (part for value in values for part in parts(value)):
        if isinstance(part, Table) and part.variable == variable:
            tables.append(Scan(Formula("table", tables=(("table", part),)).tree, variable, low, high))
        elif isinstance(part, Formula):
            scans += [Scan(tree, variable, low, high) for tree in _subtrees(part.tree, variable)]
    formulas = len(scans)
    scans += tables

    breaks = _merged(*(scan.breaks for scan in scans))
    suspects = _merged(breaks, (breaks[1:] + breaks[:-1]) / 2, *(scan.zeros for scan in scans[:formulas]))
    sampled = [(scan.function, scan.samples) for scan in scans]
    signals = [_signal(*pair) for pair in sampled]
    lost = (_lost_pulse(function, samples, suspects) for function, samples in sampled)
    return Breakpoints(
        breaks=breaks,
        jumps=_jumps(signals, breaks, high - low),
        suspects=suspects,
        extremes=_merged(*(_extremes(*pair) for pair in sampled)),
        spikes=tuple(spike for scan in scans[:formulas] for spike in scan.spikes()),
        signals=tuple(signals),
        total_variation=max((s.variation[-1] / s.range for s in signals[:formulas] if s.range), default=0.0),
        is_complete=all(scan.is_complete for scan in scans),
        lost_pulse=next((point for point in lost if point is not None), None),
    )


def _merged(*points: np.ndarray) -> np.ndarray:
    return np.unique(np.concatenate([np.empty(0), *points]))


def _subtrees(node: ast.expr, variable: str) -> Iterator[ast.expr]:
    """The largest parts of a formula that depend on `variable` alone."""
    names = expression.names(node)
    if names == {variable}:
        yield node
    elif variable in names:
        for child in expression.operands(node):
            yield from _subtrees(child, variable)


def _finite(function: Function, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values = function(samples)
    is_finite = np.isfinite(values)
    return samples[is_finite], values[is_finite]


def _signal(function: Function, samples: np.ndarray) -> Signal:
    points, values = _finite(function, samples)
    if not points.size:
        return Signal(function, points, values, 0.0)
    changes = np.diff(values)
    moving = np.flatnonzero(changes)
    is_turn = np.sign(changes[moving[1:]]) != np.sign(changes[moving[:-1]])
    turns = np.concatenate([[0], moving[1:][is_turn], [len(points) - 1]])
    variation = np.cumsum(abs(np.diff(values[turns], prepend=values[0])))
    return Signal(function, points[turns], variation, float(np.ptp(values)))


def _extremes(function: Function, samples: np.ndarray) -> np.ndarray:
    """The lowest and the highest point. Each of the best sampled peaks is zoomed in on, eightfold at a time."""
    points, values = _finite(function, samples)
    found = []
    for sign in (-1, 1) if points.size else ():
        heights = np.concatenate([[-np.inf], sign * values, [-np.inf]])
        peaks = np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
        peaks = peaks[np.argsort(-sign * values[peaks], kind="stable")[:_CANDIDATE_PEAKS]]
        best, rows = points[peaks], np.arange(len(peaks))
        reach = np.maximum(best - points[(peaks - 1).clip(min=0)], points[(peaks + 1).clip(max=len(points) - 1)] - best)
        for zoom in range(4):
            # The best so far comes first, and so wins a tie.
            trials = best[:, None] + reach[:, None] / 8**zoom * np.append(0, np.linspace(-1, 1, 17))
            trials = trials.clip(points[0], points[-1])
            tried = np.nan_to_num(sign * function(trials), nan=-np.inf)
            best = trials[rows, tried.argmax(axis=1)]
        found.append(best[tried.max(axis=1).argmax()])
    return np.array(found)


def _jumps(signals: list[Signal], breaks: np.ndarray, extent: float) -> np.ndarray:
    """Across a jump the change does not shrink with the distance, as it does across a kink."""
    is_jump = np.zeros(len(breaks), dtype=bool)
    for function in (signal.function for signal in signals):
        with np.errstate(invalid="ignore"):
            near, far = (
                abs(function(breaks + gap) - function(breaks - gap)) for gap in (1e-12 * extent, 1e-10 * extent)
            )
            is_jump |= (near > 0.5 * far) & (near > 1e-7 * abs(function(breaks + 1e-12 * extent)))
    return breaks[is_jump]


def _lost_pulse(function: Function, samples: np.ndarray, suspects: np.ndarray) -> float | None:
    """A point whose value is unlike those just before and after it, by enough to matter to the integral."""
    at = suspects[(suspects > 0) & (suspects < samples[-1])]
    gap = 2 * SAME_POINT * at
    with np.errstate(invalid="ignore"):
        before, after = function(at) - function(at - gap), function(at) - function(at + gap)
        excess = np.where(before * after > 0, np.minimum(abs(before), abs(after)), 0.0)
    if not excess.any():
        return None
    points, values = _finite(function, samples)
    lost = at[np.isfinite(excess) & (excess * gap > 1e-6 * np.trapezoid(abs(values), points))]
    return float(lost[0]) if lost.size else None


def is_piecewise_linear(value: Value, variable: str) -> bool:
    """Whether `value` is linear in `variable` between the breaks that `breakpoints` finds."""
    if isinstance(value, Formula):
        return _degree(value.tree, variable) <= 1
    return isinstance(value, float | Table)


def _degree(node: ast.expr, variable: str) -> float:
    """As a polynomial between its breaks; infinite if it is none."""
    names = expression.names(node)
    if variable not in names:
        return 0
    if isinstance(node, ast.Name | expression.Lookup):
        return 1
    degrees = [_degree(child, variable) for child in expression.operands(node)]
    name, operator = expression.operation(node), getattr(node, "op", None)
    if max(degrees) == 0:
        return 0
    if isinstance(operator, ast.Mult):
        return sum(degrees)
    if isinstance(operator, ast.Add | ast.Sub | ast.USub | ast.UAdd) or (name == "where" and degrees[0] == 0):
        return max(degrees)
    if isinstance(operator, ast.Div) and degrees[1] == 0:
        return degrees[0]
    # The rest have breaks of their own, which are found only where no other variable moves them.
    if names == {variable}:
        if isinstance(node, ast.Compare) or name in ("sign", "floor", "ceil"):
            return 0
        if name in ("abs", "min", "max") or (name == "mod" and degrees[1] == 0):
            return max(degrees)
    return np.inf
