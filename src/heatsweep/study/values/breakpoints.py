"""The points at which a function of one variable jumps, kinks or spikes, which no step may pass over blindly.

Sampling alone would miss a short pulse, so the search follows the formula: a jump lies where the two sides of a
comparison meet, and a spike lies round a zero of some inner term, as in exp(-((t - 5)/0.001)^2).
"""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise

import numpy as np

from heatsweep.study.values import expression
from heatsweep.study.values.value import Formula, Table, Value, parts

Function = Callable[[np.ndarray], np.ndarray]

_SAMPLES = 16_385
_STAIRS = ("floor", "ceil")


@dataclass(frozen=True)
class Spike:
    centre: float
    width: float  # over which it changes by a quarter of its range

    def points(self, reach: float) -> np.ndarray:
        """Close together on the spike and ever sparser away from it."""
        count = int(np.log(max(reach / self.width, 1.0) * 8) / np.log(1.05))
        offsets = np.append(np.arange(1, 10) / 10, 1.05 ** np.arange(count)) * self.width / 4
        offsets = offsets[offsets <= reach]
        return self.centre + np.concatenate([-offsets[::-1], [0.0], offsets])

    def outline(self) -> np.ndarray:
        """Enough for a method that chooses its own steps to notice it."""
        return self.centre + self.width * np.array([-3.0, 0.0, 3.0])


@dataclass(frozen=True)
class Breakpoints:
    breaks: np.ndarray
    jumps: np.ndarray  # the breaks that are more than kinks
    suspects: np.ndarray  # where a peak could hide: on the zeros of inner terms, and on and between the breaks
    spikes: tuple[Spike, ...]
    signals: tuple[Function, ...]  # the parts that depend on the variable alone
    total_variation: float  # how many times over the smooth parts cover their range


@lru_cache(maxsize=256)
def breakpoints(values: tuple[Value, ...], variable: str, low: float, high: float) -> Breakpoints:
    breaks: list[np.ndarray] = [np.empty(0)]
    zeros: list[np.ndarray] = []
    spikes: list[Spike] = []
    signals: list[Function] = []
    swings = 0.0
    for part in (part for value in values for part in parts(value)):
        if isinstance(part, Table) and part.variable == variable:
            breaks.append(part.columns[0])
            signals.append(lambda at, table=part: np.interp(at, *table.columns))  # type: ignore[misc]
        elif isinstance(part, Formula):
            for tree in _subtrees(part.tree, variable):
                search = _Search(variable, low, high)
                search.visit(tree)
                signals.append(search.function(tree))
                breaks.append(search.breaks)
                zeros.append(search.zeros)
                spikes += search.spikes(signals[-1])
                swings = max(swings, _swings(signals[-1](np.linspace(low, high, _SAMPLES))))
    found = np.unique(np.concatenate(breaks))
    found = found[(low <= found) & (found <= high)]
    suspects = np.unique(np.concatenate([found, (found[1:] + found[:-1]) / 2, *zeros]))
    return Breakpoints(found, _jumps(signals, found, high - low), suspects, tuple(spikes), tuple(signals), swings)


def _jumps(signals: list[Function], breaks: np.ndarray, extent: float) -> np.ndarray:
    """Across a jump the change does not shrink with the distance, as it does across a kink."""
    is_jump = np.zeros(len(breaks), dtype=bool)
    for signal in signals:
        with np.errstate(invalid="ignore"):
            near, far = (abs(signal(breaks + gap) - signal(breaks - gap)) for gap in (1e-12 * extent, 1e-10 * extent))
            is_jump |= (near > 0.5 * far) & (near > 1e-7 * abs(signal(breaks + 1e-12 * extent)))
    return breaks[is_jump]


def _subtrees(node: ast.expr, variable: str) -> Iterator[ast.expr]:
    names = expression.names(node)
    if names == {variable}:
        yield node
    elif variable in names:
        for child in expression.operands(node):
            yield from _subtrees(child, variable)


def _swings(samples: np.ndarray) -> float:
    samples = samples[np.isfinite(samples)]
    return float(abs(np.diff(samples)).sum() / np.ptp(samples)) if samples.size and np.ptp(samples) > 0 else 0.0


class _Search:
    """Inner terms first: what they show is sampled too when the terms around them are searched."""

    def __init__(self, variable: str, low: float, high: float) -> None:
        self.variable = variable
        self.extent = high - low
        self.samples = np.linspace(low, high, _SAMPLES)
        self.breaks = np.empty(0)
        self.zeros = np.array([low])

    def function(self, tree: ast.expr) -> Function:
        return lambda at: np.broadcast_to(expression.evaluate(tree, {self.variable: at}), np.shape(at))

    def visit(self, node: ast.expr) -> None:
        if self.variable not in expression.names(node):
            return
        inner = expression.operands(node)
        for child in inner:
            self.visit(child)
        name = node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None
        operator = type(node.op) if isinstance(node, ast.BinOp) else None
        if isinstance(node, ast.Compare) or name in ("min", "max"):
            for left, right in pairwise(inner) if name is None else combinations(inner, 2):
                self.add_breaks(ast.BinOp(left, ast.Sub(), right), np.sign)
        elif name in ("abs", "sign"):
            self.zeros = np.append(self.zeros, self.add_breaks(inner[0], np.sign))
        elif name in _STAIRS:
            self.add_breaks(inner[0], np.floor)
        elif name == "mod" or operator is ast.Mod:
            self.add_breaks(ast.BinOp(inner[0], ast.Div(), inner[1]), np.floor)
        elif name or operator is ast.Pow:
            self.zeros = np.append(self.zeros, self.changes(inner[0], np.sign))

    def add_breaks(self, tree: ast.expr, branch: Function) -> np.ndarray:
        found = self.changes(tree, branch)
        self.breaks = np.append(self.breaks, found)
        return found

    def changes(self, tree: ast.expr, branch: Function) -> np.ndarray:
        """Every point at which `branch(tree)` takes another value, to the last bit."""
        function, found = self.function(tree), [np.empty(0)]

        def branches(at: np.ndarray) -> np.ndarray:
            return np.nan_to_num(branch(function(at)))

        left, right = self.samples[:-1], self.samples[1:]
        for _ in range(64):
            differing = branches(left) != branches(right)
            left, right = left[differing], right[differing]
            middle = (left + right) / 2
            settled = (right - left <= 1e-15 * self.extent) | (middle == left) | (middle == right)
            found.append(right[settled])
            left, middle, right = left[~settled], middle[~settled], right[~settled]
            if not left.size or left.size > 50 * _SAMPLES:
                break
            left, right = np.append(left, middle), np.append(middle, right)
        points = np.concatenate(found)
        beside = np.concatenate([points + side * 1e-13 * self.extent for side in (-1, 1)])
        self.samples = np.union1d(self.samples, beside.clip(self.samples[0], self.samples[-1]))
        return points

    def spikes(self, signal: Function) -> list[Spike]:
        zeros = np.unique(self.zeros)
        zeros = zeros[np.diff(zeros, prepend=-np.inf) > 1e-12 * self.extent]
        offsets = self.extent * 0.5 ** np.arange(36, 5, -1)
        probes = (zeros[:, None, None] + offsets[:, None] * [-1, 1]).clip(self.samples[0], self.samples[-1])
        around, seen = signal(probes), signal(self.samples)
        known = np.append(around[np.isfinite(around)], seen[np.isfinite(seen)])
        if not known.size or np.ptp(known) == 0:
            return []
        with np.errstate(invalid="ignore"):
            moved = (abs(around - signal(zeros)[:, None, None]) > np.ptp(known) / 4).any(axis=2)
        # Where the next zero is near, as in sin(t)^2, the signal swings and has no spike. Nor is a jump a spike.
        gaps = np.diff(zeros, prepend=-np.inf, append=np.inf)
        spikes = []
        for zero, row, gap in zip(zeros, moved, np.minimum(gaps[1:], gaps[:-1]), strict=True):
            width, apart = offsets[row.argmax()], abs(self.breaks - zero)
            if row.any() and not row[0] and width < gap / 12 and not ((width / 2 <= apart) & (apart <= width)).any():
                spikes.append(Spike(float(zero), float(width)))
        return spikes
