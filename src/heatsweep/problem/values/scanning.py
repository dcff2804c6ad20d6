"""Scans a formula of one variable for its jumps, kinks, cycles and spikes.

Even samples would miss a short pulse, and alias against a cycle. So the scan follows the formula, inner terms first,
and samples wherever they show that something happens: a jump lies where the two sides of a comparison meet, a cycle
takes a known range of its phase, and a spike lies round a zero of some inner term, as in exp(-((t - 5)/0.001)^2).
"""

import ast
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from heatsweep.problem.values import expression

Function = Callable[[np.ndarray], np.ndarray]

SAME_POINT = 1e-12  # two points that differ by less than this share of their size are one
_FLOOR = 1e-40  # as a share of the range: any point nearer to zero is zero
_EVEN_SAMPLES = 16_385
_SAMPLES_PER_CYCLE = 16
MOST_CYCLES = 400_000
MOST_ROWS = 4_000_000  # of a table, with its repeats
_PERIODIC = ("sin", "cos", "tan", "j0", "j1")
BREAKING = ("min", "max", "abs", "sign", "floor", "ceil", "mod")  # the functions whose breaks `Scan` looks for
_MOST_BISECTIONS = 220  # enough to get from the range to the last bit of a point on the floor
_ZEROS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Spike:
    """A smooth peak or step that is narrow beside the distance to any other."""

    centre: float
    width: float  # over which it changes by a quarter of its range

    def points(self, reach: float) -> np.ndarray:
        """Returns points that resolve the spike, out to `reach` on either side of it.

        They are close together on the spike and ever sparser away from it, each 5% further out than the last.
        """
        count = int(np.log(max(reach / self.width, 1.0) * 8) / np.log(1.05))
        offsets = np.append(np.arange(1, 10) / 10, 1.05 ** np.arange(count)) * self.width / 4
        offsets = offsets[offsets <= reach]
        return self.centre + np.concatenate([-offsets[::-1], [0.0], offsets])

    def outline(self) -> np.ndarray:
        """Returns three points, which are enough for a method that chooses its own steps to notice the spike."""
        return self.centre + self.width * np.array([-3.0, 0.0, 3.0])


def can_break(node: ast.expr) -> bool:
    """Whether a term has a table, a comparison or a function that can make it jump or kink."""
    if isinstance(node, expression.Lookup | ast.Compare) or expression.operation(node) in BREAKING:
        return True
    return any(map(can_break, expression.operands(node)))


class Scan:
    """A scan of the formula `tree` as `variable` goes from `low` to `high`.

    If `is_complete`, the sorted points in `samples` follow everything that the formula does. They include `marks`,
    and the `even` ones that the scan starts from.
    """

    def __init__(self, tree: ast.expr, variable: str, low: float, high: float, marks: Iterable[float] = ()) -> None:
        self.variable = variable
        self.function = self._function(tree)
        self.extent = high - low
        self.floor = _FLOOR * self.extent
        self.even = self.samples = np.linspace(low, high, _EVEN_SAMPLES)
        self._sample(np.array([-self.floor, 0.0, self.floor, *marks]))
        self.breaks = np.empty(0)  # jumps and kinks
        self.zeros = np.array([low])  # of inner terms
        self.crests = np.empty(0)  # of inner sines and cosines
        self.is_complete = True
        self._visit(tree)
        self.breaks = np.unique(self.breaks)

    def _function(self, tree: ast.expr) -> Function:
        variable = self.variable
        return lambda at: np.broadcast_to(expression.evaluate(tree, {variable: at}), np.shape(at))

    def _sample(self, points: np.ndarray) -> None:
        """Adds points to the samples. Any beyond the range are moved to its ends."""
        points = np.unique(points.clip(self.samples[0], self.samples[-1]))
        places = np.searchsorted(self.samples, points)
        is_new = self.samples[places] != points
        self.samples = np.insert(self.samples, places[is_new], points[is_new])

    def _visit(self, node: ast.expr) -> None:
        """Records the breaks, zeros and cycles of a term, after those of the terms inside it."""
        if self.variable not in expression.names(node):
            return
        inner = expression.operands(node)
        for child in inner:
            self._visit(child)
        name = expression.operation(node)
        if isinstance(node, expression.Lookup):
            self._add_rows(node.table.rows_between(self.samples[0], self.samples[-1], MOST_ROWS))
        elif isinstance(node, ast.Compare):
            for left, right in pairwise(inner):
                self._add_breaks(ast.BinOp(left, ast.Sub(), right), np.sign)
        elif name in ("min", "max"):
            for left, right in combinations(inner, 2):
                self._add_breaks(ast.BinOp(left, ast.Sub(), right), np.sign)
        elif name in ("abs", "sign"):
            self.zeros = np.append(self.zeros, self._add_breaks(inner[0], np.sign))
        elif name in ("floor", "ceil"):
            self._add_breaks(inner[0], np.floor)
        elif name == "mod":
            self._add_breaks(ast.BinOp(inner[0], ast.Div(), inner[1]), np.floor)
        elif name:
            self.zeros = np.append(self.zeros, self._changes(inner[0], np.sign))
            if name in _PERIODIC:
                self._follow_phase(self._function(inner[0]), name)

    def _add_rows(self, rows: np.ndarray | None) -> None:
        """Records the rows of a table as breaks, and samples on and just before each. None means too many."""
        if rows is None:
            self.is_complete = False
        else:
            self.breaks = np.append(self.breaks, rows)
            self._sample(np.concatenate([rows - SAME_POINT / 10 * abs(rows), rows]))

    def _add_breaks(self, tree: ast.expr, branch: Function) -> np.ndarray:
        """Records as breaks, and returns, the points at which `branch(tree)` takes another value."""
        found = self._changes(tree, branch)
        self.breaks = np.append(self.breaks, found)
        return found

    def _follow_phase(self, phase: Function, name: str) -> None:
        """Samples wherever the phase passes a multiple of 2π/16, taking it as linear between the samples so far."""
        ticks = phase(self.samples) * _SAMPLES_PER_CYCLE / (2 * np.pi)
        left, right = ticks[:-1], ticks[1:]
        widths = np.diff(self.samples)
        # A phase that jumps passes through nothing.
        is_smooth = np.isfinite(left) & np.isfinite(right) & (widths > 1e-12 * self.extent)
        # The first and the last whole tick that each interval passes.
        first = np.floor(np.minimum(left, right), where=is_smooth, out=np.zeros(len(left))) + 1
        last = np.floor(np.maximum(left, right), where=is_smooth, out=np.zeros(len(left)))
        if (last - first + 1).sum() > MOST_CYCLES * _SAMPLES_PER_CYCLE:
            self.is_complete = False
            return
        counts = (last - first + 1).astype(np.intp)
        # For each tick that is passed: its interval, and its number.
        interval = np.repeat(np.arange(len(counts)), counts)
        ticks_before = np.cumsum(counts) - counts
        passed = first[interval] + np.arange(len(interval)) - np.repeat(ticks_before, counts)
        share = (passed - left[interval]) / (right[interval] - left[interval])
        points = self.samples[interval] + share * widths[interval]
        crest = _SAMPLES_PER_CYCLE / 4 if name == "sin" else 0
        self.crests = np.append(self.crests, points[passed % (_SAMPLES_PER_CYCLE / 2) == crest])
        self._sample(points)

    def _changes(self, tree: ast.expr, branch: Function) -> np.ndarray:
        """Finds every point at which `branch(tree)` takes another value, by bisection to the last bit."""
        function = self._function(tree)

        def branches(at: np.ndarray) -> np.ndarray:
            taken = branch(function(at))
            return np.where(np.isnan(taken), 0.0, taken)

        taken = branches(self.samples)
        # A column for each interval: its two ends, and their branches.
        starts = np.flatnonzero(taken[:-1] != taken[1:])
        intervals = np.array([self.samples[starts], self.samples[starts + 1], taken[starts], taken[starts + 1]])
        found = [np.empty(0)]
        for _ in range(_MOST_BISECTIONS):
            left, right, on_left, on_right = intervals
            middle = (left + right) / 2
            is_settled = (right - left <= self.floor) | (middle == left) | (middle == right)
            found.append(right[is_settled])
            if is_settled.all():
                break
            if len(left) > 4 * MOST_CYCLES:
                self.is_complete = False
                break
            on_middle = branches(middle)
            halves = np.array([[left, middle], [middle, right], [on_left, on_middle], [on_middle, on_right]])
            intervals = halves[:, (halves[2] != halves[3]) & ~is_settled]
        points = np.concatenate(found)
        points[abs(points) <= self.floor] = 0.0
        gap = SAME_POINT / 10 * abs(points)
        self._sample(np.concatenate([points - gap, points, points + gap]))
        return points

    def spikes(self) -> list[Spike]:
        """Finds the spikes on the zeros of inner terms, and any further ones on the crests of inner sines."""
        on_zeros = self._spikes_at(self.zeros)
        centres = np.array([spike.centre for spike in on_zeros])
        on_crests = self._spikes_at(self.crests)
        further = [spike for spike in on_crests if not _any_between(centres, spike.centre, 0, spike.width)]
        return on_zeros + further

    def _spikes_at(self, candidates: np.ndarray) -> list[Spike]:
        centres = np.unique(candidates)
        is_distinct = np.diff(centres, prepend=-np.inf) > np.maximum(SAME_POINT * abs(centres), self.floor)
        centres = centres[is_distinct]
        if not centres.size:
            return []
        # The range of the formula is judged from the samples, and from points that close in on the first centres.
        close_by = self._probes(centres[:100], 6, 130).ravel()
        seen = self.function(np.concatenate([self.samples, close_by]))
        seen = seen[np.isfinite(seen)]
        if not seen.size or np.ptp(seen) == 0:
            return []
        parts = np.array_split(centres, 1 + len(centres) // _ZEROS_AT_ONCE)
        widths = np.concatenate([self._widths(part, np.ptp(seen) / 4) for part in parts])
        # Where the next centre is near, as in sin(t)^2, the formula swings and has no spike. Nor is a jump a spike.
        gaps = np.diff(centres, prepend=-np.inf, append=np.inf)
        is_spike = widths < np.minimum(gaps[1:], gaps[:-1]) / 12
        is_spike &= ~_any_between(self.breaks, centres, widths / 2, widths)
        pairs = zip(centres[is_spike].tolist(), widths[is_spike].tolist(), strict=True)
        return [Spike(centre, width) for centre, width in pairs]

    def _offsets(self, first: int, last: int) -> np.ndarray:
        """Returns the length of the range halved `last` times, and so on up to it halved `first` times."""
        return self.extent * 0.5 ** np.arange(last, first - 1, -1)

    def _probes(self, centres: np.ndarray, first: int, last: int) -> np.ndarray:
        """Returns the points at each offset on either side of each centre, with shape (centres, offsets, 2)."""
        probes = centres[:, None, None] + self._offsets(first, last)[:, None] * [-1, 1]
        return probes.clip(self.samples[0], self.samples[-1])

    def _widths(self, centres: np.ndarray, change: float, first: int = 6, last: int = 36) -> np.ndarray:
        """Finds for each centre the least offset at which the formula has moved by `change`.

        That is infinite if it never does, or does at once. Where even the smallest offset from `first` to `last` is
        enough, smaller ones are tried.
        """
        with np.errstate(invalid="ignore"):
            moves = self.function(self._probes(centres, first, last)) - self.function(centres)[:, None, None]
        has_moved = np.asarray((abs(moves) > change).any(axis=2))
        least = self._offsets(first, last)[has_moved.argmax(axis=1)]
        widths = np.where(has_moved.any(axis=1), least, np.inf)
        is_narrower = has_moved[:, 0]
        can_tell = widths > np.maximum(SAME_POINT * abs(centres), 1e3 * self.floor)
        widths[~can_tell] = np.inf
        closer = is_narrower & can_tell
        if closer.any():
            widths[closer] = self._widths(centres[closer], change, last, last + 30)
        return widths


def _any_between(
    points: np.ndarray, centres: np.ndarray | float, near: np.ndarray | float, far: np.ndarray | float
) -> np.ndarray:
    """Tests for each centre whether any of the sorted `points` is from `near` to `far` away from it."""

    def any_in(low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.searchsorted(points, high, "right") > np.searchsorted(points, low, "left"))

    return any_in(centres - far, centres - near) | any_in(centres + near, centres + far)
