"""When to sample the values that answers follow through a transient."""

import math

import numpy as np

from heatsweep.problem.cases.answers import Answer, needed_for, watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.values.scanning import SAME_POINT
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.solving.one_case.positions import Positions
from heatsweep.system.stability import explicit_limit

# Each sample follows the one before by at most a share of the time since its piece began: 0.8/N^0.4 on N intervals.
# The uncertainty between samples goes as the fifth power of that share, and so keeps pace with the grid's error.
_GROWTH = 0.8
_GROWTH_POWER = 0.4
_MOST_GROWTH = 0.15
_STRAYING = 0.025  # of the steps' error, in the first gap of a piece. A step may be twice that gap, and stray by 0.1
_LONGEST_FIRST_GAP = 1e-3  # of the segment, since the highest of straight temperatures need not be straight
_FEWEST_SAMPLES = 8  # in a piece
_FEW_PIECES = 50  # so few that each can be sampled closely from its start, even after a mere kink
_APPROACH = 0.25  # of the time left until a moment that samples close in on. A step may be twice that
_NEAREST_TO_AN_END = 1 / 16  # of the usual gap: how far they close in on the end of a piece
_NEAREST_TO_A_LEVEL = 1e-6  # of the time: how far they close in on the arrival at a level


def rests_on_an_extreme(answers: dict[str, Answer], name: str) -> bool:
    """Whether an answer uses a highest or lowest temperature, which has a kink wherever its place leaps."""
    return any(answers[used].kind in ("max", "min") for used in needed_for(answers, [name]) if used in answers)


class SampleTimes:
    """Cuts the run into pieces in which the data are smooth, and spaces the samples within each."""

    def __init__(self, case: Case, positions: Positions) -> None:
        self.positions = positions
        system = positions.at_rest.system
        end = system.timeline.end
        events = system.timeline.events
        breaks = events.breaks[(events.breaks > 0) & (events.breaks < end * (1 - SAME_POINT))]
        is_distinct = np.diff(breaks, prepend=0.0) > SAME_POINT * breaks
        self.bounds = np.concatenate([[0.0], breaks[is_distinct], [end]])  # of the pieces
        are_few = len(self.bounds) <= _FEW_PIECES
        self.is_sudden = np.isin(self.bounds, [0.0, *events.jumps]) | are_few
        # A kink is placed by the samples on both sides of it, so one that comes late in a piece needs more of them.
        self.crowds_ends = are_few and any(rests_on_an_extreme(case.answers, name) for name in watched(case.answers))
        self.growth = min(_GROWTH / system.nodes_along**_GROWTH_POWER, _MOST_GROWTH)
        self.first_step = explicit_limit(system) / 4

    def piece_of(self, segment: Segment) -> int:
        return int(np.searchsorted(self.bounds, (segment.start + segment.end) / 2)) - 1

    def longest_gap(self, state: State, segment: Segment) -> float:
        """Return the longest time until the next sample. Samples crowd after a sudden start or a jump."""
        piece = self.piece_of(segment)
        start, end = self.bounds[piece : piece + 2]
        longest = (end - start) / _FEWEST_SAMPLES
        is_switched = state.switchings is not None and state.switchings[-1, 0] >= start
        if state.switchings is not None and is_switched:
            start = state.switchings[-1, 0]
        if self.is_sudden[piece] or is_switched:
            growing = max(state.first_gap, self.growth * (state.t - start), 1e3 * SAME_POINT * start)
            longest = min(longest, growing)
        if self.crowds_ends:
            longest = min(longest, max(_APPROACH * (end - state.t), _NEAREST_TO_AN_END * longest))
        return float(longest)

    def first_gap(self, state: State, segment: Segment) -> float:
        """Return the gap after the first sample of a piece, which is now."""
        return max(self.first_step, self._straight_time(state, segment))

    def _straight_time(self, state: State, segment: Segment) -> float:
        """Return a time from now in which every temperature keeps to a straight line, well within the steps' error.

        Over a gap g it strays by g²·u″/8. With constant properties and data that are linear in time, u″ obeys the
        maximum principle, and so is largest now. Properties that vary with T can change little in so short a time. It
        is 0 where the data curve, or a capacity has kinks.
        """
        system = self.positions.after(state.switchings).system
        has_kinks = any(part.function for part in system.capacities)
        if segment.steps or not state.error_left or has_kinks or not system.timeline.is_piecewise_linear:
            return 0.0
        per_heat = system.free / system.usual_capacity()
        t, soon = segment.inside(state.t), min(self.first_step, (segment.end - state.t) / 2)
        rates = system.net_heat_rate(state.u, t) * per_heat
        later = system.net_heat_rate(system.dirichlet.impose(state.u + soon * rates, t + soon), t + soon) * per_heat
        bend = float(abs(later - rates).max()) / soon
        straight = math.sqrt(8 * _STRAYING * state.error_left / bend) if bend > 0 else 0.0
        return min(straight, _LONGEST_FIRST_GAP * (segment.end - state.t))


def gap_towards_levels(times: np.ndarray, distances: np.ndarray) -> float:
    """Return a gap by which the samples close in on the moment at which a value will arrive at its level.

    `distances` has a row for each value: how far it was above its level at the last two `times`. What melts comes to
    rest on its level, so no later sample can show when it arrived. Afterwards the gaps widen only by degrees, since
    splines ring where they are very uneven.
    """
    before, now = distances.T
    last_gap = times[1] - times[0]
    is_nearing = (before * now > 0) & (abs(now) < abs(before))
    time_left = last_gap * (now[is_nearing] / (before - now)[is_nearing]).min(initial=math.inf)
    return float(max(min(_APPROACH * time_left, 2 * last_gap), _NEAREST_TO_A_LEVEL * times[1]))
