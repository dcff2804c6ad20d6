"""Cuts the run into segments that end on every saved time and every break of the data, and counts their steps.

The data are the loads and boundary values, and a break is a time at which one of them jumps or has a
kink.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heatsweep.problem.cases.case import Case
from heatsweep.problem.values.scanning import SAME_POINT
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

_STEPS_PER_SHORT_RAMP = 100  # through the data's whole range, which keeps a first-order method's heat to 1%
_SAMPLES_PER_SEGMENT = 9

# A chosen step is set in units of τ, the time scale on which the solution moves, for a grid of N intervals, whose own
# error goes as 1/N². The factors were tuned so that the two errors are alike on the problems of the tests.
_SECOND_ORDER_STEPS = 3  # times N, in τ: the error (dt/τ)² then goes as 1/N²
_RINGING_DECAY = 8  # n Crank–Nicolson steps damp the finest mode by exp(−2 n² limit/τ); this makes it exp(−16)
_INTERVALS_PER_STEP = 10  # of the grid, for each step that a segment round a spike gets at the least
_FIRST_ORDER_STEPS = 2  # times N², in τ: the error dt/τ then goes as 1/N²
_MOST_FIRST_ORDER_STEPS = 5_000  # in τ, beyond which that rule is given up
_MOST_COMPILED_STEPS = 100_000  # the same for a linear rod with constant data, whose steps are cheap
_STEPS_PER_LIMIT = 6  # Fourier number 1/12 in 1D: more steps than this gain nothing on the grid's error
_FEWEST_FIRST_ORDER_STEPS = 10  # times N, in τ


@dataclass(frozen=True)
class Segment:
    """A span of the run within which the data are smooth."""

    start: float
    end: float
    steps: int  # 0 where the method chooses its own
    is_saved: bool  # whether the field is saved at its end
    insets: tuple[float, float] = (0.0, 0.0)  # how far from its start and its end the data are clear of a jump

    @property
    def step(self) -> float:
        # Rounded, so that segments of one length share a factorisation.
        return float(f"{(self.end - self.start) / self.steps:.14g}")

    def time(self, position: int) -> float:
        """Return the time after so many of the segment's steps."""
        if position == self.steps:
            return self.end
        return self.start + (self.end - self.start) * position / self.steps

    def inside(self, t: float) -> float:
        """Return when to read the data for time t, so that a jump at either end is seen from this segment's side."""
        return min(max(t, self.start + self.insets[0]), self.end - self.insets[1])

    def part(self, start: float, end: float) -> "Segment":
        """Return the span between two times within the segment. If its steps are fixed, that is one step."""
        insets = max(0.0, self.start + self.insets[0] - start), max(0.0, end - (self.end - self.insets[1]))
        return Segment(start, end, min(self.steps, 1), False, insets)

    def all_inside(self, times: np.ndarray) -> np.ndarray:
        """Apply `inside` to an array of times."""
        return np.minimum(np.maximum(times, self.start + self.insets[0]), self.end - self.insets[1])

    def times(self, position: int, count: int) -> np.ndarray:
        """Return when to read the data at the start of each of `count` steps, and at the end of the last."""
        positions = position + np.arange(count + 1.0)
        times = self.start + (self.end - self.start) * positions / self.steps
        times[-1] = self.time(position + count)
        return self.all_inside(times)


def asked_step(size: SystemSize, case: Case, order: int | None) -> float | None:
    """Return the step that the study sets, if any, made finer along with a grid that is refined to an accuracy."""
    if case.solver.fourier is not None:
        return case.solver.fourier * size.fourier_time
    return case.solver.step and case.solver.step / _refinement(case, order)


def _refinement(case: Case, order: int | None) -> int:
    """Count the steps that each of the coarsest grid's becomes, so that their error falls fourfold at each doubling."""
    per_doubling = 4 if order == 1 else 2
    return int(per_doubling**case.mesh_spec.doublings)


def schedule(size: SystemSize, case: Case, order: int | None, longest: Callable[[SystemSize], float]) -> list[Segment]:
    """Plan the run's segments for a method of this `order` in time, which is None if it is adaptive.

    Where the study sets no step, one is chosen here, and `longest` gives its upper bound.
    """
    system = size.system
    saves = system.timeline.saves
    if system.timeline.end == 0:
        return []
    step = asked_step(size, case, order)
    refinement = _refinement(case, order)
    coarsest_step = step * refinement if step else None
    times = _cuts(system, coarsest_step, is_adaptive=order is None)
    insets = _insets(system, times)
    if order is None:
        counts = np.zeros(len(times) - 1)
    elif step is None:
        counts = _chosen_counts(size, case, order, times, insets)
        counts = np.maximum(counts, np.diff(times) / longest(size) / refinement)
        counts = np.ceil(counts * (1 - 1e-12)).clip(min=1) * refinement
    else:
        counts = _given_counts(system, step, refinement, times, insets)

    saved = set(saves.tolist())
    spans = pairwise(times.tolist())
    segments = []
    for (start, end), count, (after, before) in zip(spans, counts, insets.T.tolist(), strict=True):
        steps = int(min(count, 1e30))
        segments.append(Segment(start, end, steps, end in saved, (after, before)))
    return segments


def segment_count(system: System) -> int:
    """Count the segments that an adaptive method goes through."""
    return len(_cuts(system, None, is_adaptive=True)) - 1


def _cuts(system: System, step: float | None, is_adaptive: bool) -> np.ndarray:
    """Find the segments' ends: 0, the saved times, the breaks, and points round each spike that a step would miss."""
    kept = np.union1d([0.0, system.timeline.end], system.timeline.saves)
    if not system.timeline.varies:
        return kept
    end = kept[-1]
    round_spikes = _points_round_spikes(system, step, end, is_adaptive)
    marks = np.unique(np.concatenate([system.timeline.events.breaks, *round_spikes]))

    # Drop those outside the run, and those within round-off of another or of a time that is kept.
    is_distinct = np.diff(marks, prepend=-end) > SAME_POINT * marks
    marks = marks[(marks > 0) & (marks < end) & is_distinct]
    after = np.searchsorted(kept, marks)
    from_kept = np.minimum(kept[after] - marks, marks - kept[after - 1])
    return np.union1d(kept, marks[from_kept > SAME_POINT * marks])


def _points_round_spikes(system: System, step: float | None, end: float, is_adaptive: bool) -> list[np.ndarray]:
    """List the times that resolve each spike of the data that is narrower than a step."""
    short = [spike for spike in system.timeline.events.spikes if spike.width < (step or end)]
    short.sort(key=lambda spike: spike.centre)
    centres = np.array([spike.centre for spike in short])
    widths = np.array([spike.width for spike in short])
    points = []
    for spike in short:
        # Each spike sees to the time that is nearer to it than to any other as narrow.
        own = spike.outline() if is_adaptive else spike.points(step or end / 20)
        as_narrow = centres[widths <= spike.width]
        after = np.searchsorted(as_narrow, own).clip(max=len(as_narrow) - 1)
        nearest = np.minimum(abs(as_narrow[after] - own), abs(as_narrow[after - 1] - own))
        points.append(own[abs(own - spike.centre) <= nearest])
    return points


def _insets(system: System, times: np.ndarray) -> np.ndarray:
    """Find how far after its start and before its end each segment is clear of any jump there, as (2, segments)."""
    if not (system.timeline.varies and len(system.timeline.events.breaks)):
        return np.zeros((2, len(times) - 1))
    sizes = np.array([times[:-1], times[1:]])
    sizes[0, 0] = times[1]
    return np.minimum(4 * SAME_POINT * sizes, np.diff(times) / 4)


def _variation(system: System, times: np.ndarray, insets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Measure how far the data move within each segment, and jump at its start, as shares of their range."""
    within, jump = np.zeros((2, len(times) - 1))
    if not system.timeline.varies:
        return within, jump
    starts = times[:-1] + insets[0]
    ends = times[1:] - insets[1]
    for signal in system.timeline.events.signals:
        sample_times = np.linspace(starts, ends, _SAMPLES_PER_SEGMENT, axis=1)
        samples = np.nan_to_num(signal.function(sample_times))
        # The samples follow a few turns. Beyond that they could alias, and the turns themselves are counted.
        extent = np.ptp(samples) if np.ptp(samples) > signal.range / 2 else signal.range
        if extent > 0:
            moved = np.maximum(abs(np.diff(samples)).sum(axis=1), signal.variation_between(starts, ends))
            within = np.maximum(within, moved / extent)
            jump[1:] = np.maximum(jump[1:], abs(samples[1:, 0] - samples[:-1, -1]) / extent)
    return within, jump


def _given_counts(system: System, step: float, refinement: int, times: np.ndarray, insets: np.ndarray) -> np.ndarray:
    """Count each segment's steps, so that none is longer than the study's.

    Data that change within one such step are followed closely, or a pulse would be lost.
    """
    lengths = np.diff(times)
    saves = [*system.timeline.saves, system.timeline.end]
    counts = np.ceil(lengths / step * (1 - 1e-12) - 1e-9).clip(min=1)
    is_short = lengths < step * refinement * (1 - 1e-9)
    is_cut_by_data = ~(np.isin(times[:-1], [0, *saves]) & np.isin(times[1:], saves))
    within, _ = _variation(system, times, insets)
    ramps = np.ceil(_STEPS_PER_SHORT_RAMP * within.clip(max=1)) * refinement
    return np.where(is_short & is_cut_by_data, np.maximum(counts, ramps), counts)


def _paces(system: System, times: np.ndarray, insets: np.ndarray) -> np.ndarray:
    """Estimate 1/τ for each segment, where τ is the time scale on which the solution moves.

    It is the size of the start, or of a later event that outweighs it, over the time since. Data that
    cycle set a floor.
    """
    within, jump = _variation(system, times, insets)
    cycling = system.timeline.events.total_variation / times[-1] if system.timeline.varies else 0.0
    paces = []
    size = 1.0  # of the event that sets the pace, as a share of the data's range
    since = 0.0  # its time
    for (start, end), change in zip(pairwise(times), within + jump, strict=True):
        if change / (end - start) > size / (end - since):
            size = change
            since = start
        paces.append(max(size / (end - since), cycling))
    return np.array(paces)


def _chosen_counts(size: SystemSize, case: Case, order: int, times: np.ndarray, insets: np.ndarray) -> np.ndarray:
    """Choose each segment's number of steps, so that their error is about the grid's own and they do not ring.

    The counts are for the coarsest grid of a refinement, and are not yet whole numbers.
    """
    system = size.system
    lengths = np.diff(times)
    paces = _paces(system, times, insets)
    intervals, limit = _of_coarsest_grid(size, case)
    if order == 2:
        counts = second_order_counts(size, case, lengths, paces)
        # A segment round a spike needs about one step. Rounded up, it would get just as many on the next grid.
        breaks = system.timeline.events.breaks if system.timeline.varies else np.empty(0)
        is_mark = ~np.isin(times, [0.0, *system.timeline.saves, system.timeline.end, *breaks])
        batch = intervals / _INTERVALS_PER_STEP
        return np.where(is_mark[:-1] | is_mark[1:], np.ceil(counts / batch) * batch, counts)
    time_scales = paces * lengths
    is_compiled = system.grid.ndim == 1 and system.is_linear and not system.timeline.varies
    most = _MOST_COMPILED_STEPS if is_compiled else _MOST_FIRST_ORDER_STEPS
    balanced = min(_FIRST_ORDER_STEPS * intervals**2, most) * time_scales
    fewest = _FEWEST_FIRST_ORDER_STEPS * intervals * time_scales
    enough = np.maximum(_STEPS_PER_LIMIT * lengths / limit, fewest)
    return np.minimum(balanced, enough)


def second_order_counts(size: SystemSize, case: Case, lengths: np.ndarray, paces: np.ndarray) -> np.ndarray:
    """Choose the steps of a second-order method through spans of these `lengths`, whose `paces` are 1/τ."""
    intervals, limit = _of_coarsest_grid(size, case)
    damping = lengths * np.sqrt(_RINGING_DECAY * paces / limit)
    return np.asarray(np.maximum(damping, _SECOND_ORDER_STEPS * intervals * paces * lengths))


def _of_coarsest_grid(size: SystemSize, case: Case) -> tuple[float, float]:
    """Return the intervals and the explicit limit of the grid that a refinement to an accuracy began with."""
    coarser = 2**case.mesh_spec.doublings
    return (size.nodes_along - 1) / coarser, size.explicit_limit * coarser**2


def longest_step(segments: list[Segment]) -> float:
    """Return the longest fixed step, or NaN if the method chooses its own."""
    return max((segment.step for segment in segments if segment.steps), default=math.nan)


def steps_per_cycle(system: System, segments: list[Segment]) -> float:
    """Find the fewest fixed steps that go through a cycle of the data, over the segments that hold half of one."""
    rows = [(segment.start, segment.end, segment.steps) for segment in segments]
    starts, ends, steps = np.array(rows).T
    fewest = math.inf
    for signal in system.timeline.events.signals:
        cycles = signal.variation_between(starts, ends) / (2 * signal.range or 1)
        is_cyclic = cycles > 0.45
        fewest = min(fewest, (steps[is_cyclic] / cycles[is_cyclic]).min(initial=math.inf))
    return fewest
