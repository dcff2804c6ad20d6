"""What some values do along one variable: where they jump, kink, spike and peak, and how much they vary in all."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from heatsweep.problem.values import expression
from heatsweep.problem.values.scanning import SAME_POINT, Function, Scan, Spike
from heatsweep.problem.values.value import Formula, Table, Value, parts, variables

_CANDIDATE_PEAKS = 32  # of each sign, that are located closely


@dataclass(frozen=True)
class Signal:
    """A table, or a part of a formula that depends on the variable alone. It is monotonic between its `turns`."""

    function: Function
    turns: np.ndarray
    variation: np.ndarray  # the total variation up to each turn
    range: float

    def variation_between(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Returns a lower bound on the total variation within each interval from `starts` to `ends`.

        It counts only from the first turn in the interval to the last.
        """
        if not self.turns.size:
            return np.zeros(len(starts))
        first = np.searchsorted(self.turns, starts).clip(max=len(self.turns) - 1)
        last = (np.searchsorted(self.turns, ends, "right") - 1).clip(min=0)
        return (self.variation[last] - self.variation[first]).clip(min=0)


@dataclass(frozen=True)
class Breakpoints:
    """What some values do along one variable. Each array holds sorted points along it."""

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
    """Scans the formulas and tables in `values` as `variable` goes from `low` to `high`."""
    formula_scans, table_scans = _scans(values, variable, low, high)
    scans = formula_scans + table_scans

    breaks = _merged(*(scan.breaks for scan in scans))
    suspects = _suspects(formula_scans, table_scans)
    signals = [_signal(scan.function, scan.samples) for scan in scans]
    lost = (_lost_pulse(scan.function, scan.samples, suspects) for scan in scans)
    return Breakpoints(
        breaks=breaks,
        jumps=_jumps(scans, high - low),
        suspects=suspects,
        extremes=_merged(*(_extremes(scan.function, scan.samples) for scan in scans)),
        spikes=tuple(spike for scan in formula_scans for spike in scan.spikes()),
        signals=tuple(signals),
        total_variation=_total_variation(signals[: len(formula_scans)]),
        is_complete=all(scan.is_complete for scan in scans),
        lost_pulse=next((point for point in lost if point is not None), None),
    )


@lru_cache(maxsize=256)
def jumps_along(value: Value, variable: str, low: float, high: float) -> np.ndarray:
    """Finds the `jumps` that `breakpoints` would, and no more. A formula that cannot break is not even scanned."""
    if not any(part.can_break if isinstance(part, Formula) else variables(part) for part in parts(value)):
        return np.empty(0)
    formula_scans, table_scans = _scans((value,), variable, low, high)
    return _jumps(formula_scans + table_scans, high - low)


def signs_of_peaks(value: Value, variable: str, low: float, high: float) -> tuple[np.ndarray, float]:
    """Finds the `suspects` and the `total_variation` that `breakpoints` would, and no more."""
    # Without the numbers, a conductivity and its reciprocal have the same parts, and are scanned once.
    return _signs_of_peaks(tuple(part for part in parts(value) if variables(part)), variable, low, high)


@lru_cache(maxsize=256)
def _signs_of_peaks(values: tuple[Value, ...], variable: str, low: float, high: float) -> tuple[np.ndarray, float]:
    formula_scans, table_scans = _scans(values, variable, low, high)
    signals = [_signal(scan.function, scan.samples) for scan in formula_scans]
    return _suspects(formula_scans, table_scans), _total_variation(signals)


def _suspects(formula_scans: list[Scan], table_scans: list[Scan]) -> np.ndarray:
    breaks = _merged(*(scan.breaks for scan in formula_scans + table_scans))
    between_breaks = (breaks[1:] + breaks[:-1]) / 2
    return _merged(breaks, between_breaks, *(scan.zeros for scan in formula_scans))


def _total_variation(signals: list[Signal]) -> float:
    return max((signal.variation[-1] / signal.range for signal in signals if signal.range), default=0.0)


def _scans(values: tuple[Value, ...], variable: str, low: float, high: float) -> tuple[list[Scan], list[Scan]]:
    """Scans all that depends on `variable` alone. Returns the scans of formulas, and those of tables."""
    of_formulas = []
    of_tables = []
    for value in values:
        for part in parts(value):
            if isinstance(part, Table) and part.variable == variable:
                lookup = Formula("table", tables=(("table", part),))
                of_tables.append(Scan(lookup.tree, variable, low, high))
            elif isinstance(part, Formula):
                for tree in _subtrees(part.tree, variable):
                    of_formulas.append(Scan(tree, variable, low, high))
    return of_formulas, of_tables


def _merged(*points: np.ndarray) -> np.ndarray:
    return np.unique(np.concatenate([np.empty(0), *points]))


def _subtrees(node: ast.expr, variable: str) -> Iterator[ast.expr]:
    """Yields the largest parts of a formula that depend on `variable` alone."""
    names = expression.names(node)
    if names == {variable}:
        yield node
    elif variable in names:
        for child in expression.operands(node):
            yield from _subtrees(child, variable)


def _finite(function: Function, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the samples at which `function` is finite, and its values there."""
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
    """Finds where `function` is lowest and where it is highest, by zooming in on each of the best sampled peaks."""
    points, values = _finite(function, samples)
    if not points.size:
        return np.empty(0)
    spread = np.append(0, np.linspace(-1, 1, 17))  # the best so far comes first, and so wins a tie
    found = []
    for sign in (-1, 1):
        heights = np.concatenate([[-np.inf], sign * values, [-np.inf]])
        peaks = np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
        highest_first = np.argsort(-sign * values[peaks], kind="stable")
        peaks = peaks[highest_first[:_CANDIDATE_PEAKS]]
        best = points[peaks]
        before = points[(peaks - 1).clip(min=0)]
        after = points[(peaks + 1).clip(max=len(points) - 1)]
        reach = np.maximum(best - before, after - best)
        for zoom in range(4):
            trials = best[:, None] + reach[:, None] / 8**zoom * spread
            trials = trials.clip(points[0], points[-1])
            tried = np.nan_to_num(sign * function(trials), nan=-np.inf)
            best = trials[np.arange(len(peaks)), tried.argmax(axis=1)]
        found.append(best[tried.max(axis=1).argmax()])
    return np.array(found)


def _jumps(scans: list[Scan], extent: float) -> np.ndarray:
    """Picks the breaks that are jumps. Across a jump the change does not shrink with the distance, as at a kink."""
    breaks = _merged(*(scan.breaks for scan in scans))
    narrow = 1e-12 * extent
    wide = 1e-10 * extent
    is_jump = np.zeros(len(breaks), dtype=bool)
    for scan in scans:
        function = scan.function
        with np.errstate(invalid="ignore"):
            just_after = function(breaks + narrow)
            near = abs(just_after - function(breaks - narrow))
            far = abs(function(breaks + wide) - function(breaks - wide))
            is_jump |= (near > 0.5 * far) & (near > 1e-7 * abs(just_after))
    return breaks[is_jump]


def _lost_pulse(function: Function, samples: np.ndarray, suspects: np.ndarray) -> float | None:
    """Finds a point whose value is unlike those just before and after it, by enough to matter to the integral."""
    at = suspects[(suspects > 0) & (suspects < samples[-1])]
    gap = 2 * SAME_POINT * at
    with np.errstate(invalid="ignore"):
        before = function(at) - function(at - gap)
        after = function(at) - function(at + gap)
        excess = np.where(before * after > 0, np.minimum(abs(before), abs(after)), 0.0)
    if not excess.any():
        return None
    points, values = _finite(function, samples)
    integral = np.trapezoid(abs(values), points)
    lost = at[np.isfinite(excess) & (excess * gap > 1e-6 * integral)]
    return float(lost[0]) if lost.size else None


def is_piecewise_linear(value: Value, variable: str) -> bool:
    """Whether `value` is linear in `variable` between the breaks that `breakpoints` finds."""
    if isinstance(value, Formula):
        return _degree(value.tree, variable) <= 1
    return isinstance(value, float | Table)


def _degree(node: ast.expr, variable: str) -> float:
    """Returns the degree of a term as a polynomial in `variable` between its breaks, or infinity if it is none."""
    names = expression.names(node)
    if variable not in names:
        return 0
    if isinstance(node, ast.Name | expression.Lookup):
        return 1
    degrees = [_degree(child, variable) for child in expression.operands(node)]
    name = expression.operation(node)
    operator = getattr(node, "op", None)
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
