"""Finds the moments at which switches switch, with any stepper.

A switch's *excess* is how far what it watches has passed the limit that would throw it. After each call of the stepper
the excesses are read. If one has become positive, the call is made again from a copy of the state, to ever nearer
times, by regula falsi. So a moment is as exact as the steps are.

An excess that rose and fell between two readings would be missed. So those crowd after each sudden change and wherever
the data change fast, and do not go much beyond the time at which an excess would reach zero at its present rate.
"""

import math
from dataclasses import replace

import numpy as np

from heatsweep.accuracy.scales.depths import time_scales_of
from heatsweep.errors import SolveError
from heatsweep.problem.cases.answers import needed_for
from heatsweep.problem.cases.case import Case
from heatsweep.problem.values.breakpoints import breakpoints
from heatsweep.problem.values.value import Formula
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State, Stepper
from heatsweep.solving.one_case.close_calls import closest, peaks_of
from heatsweep.solving.one_case.gauge import Gauge
from heatsweep.solving.one_case.positions import Positions
from heatsweep.system.stability import explicit_limit

_GROWTH = 0.5  # of the time since the last sudden change: the longest between two readings
_NEAREST = 0.05  # of that: the shortest, as an excess nears zero
_READINGS_PER_SWING = 4  # in the time that the data would take to cross their range
PRECISION = 1e-6  # of the change of an excess between two readings: what may be left of it at the moment found
_MOST_HALVINGS = 12  # of a leap, beside a jump of the data
_MOST_TRIALS = 60
_MOST_SWITCHINGS = 50_000
_RECENT = 20  # switchings, whose pace shows how many there will be


def error_growth(switchings: int) -> int:
    """Return how many times over the error of the steps may count, after so many switchings.

    It moves each moment of switching. That starts the next phase early or late, which then has the error twice: as its
    first field, and as its lead.
    """
    return 1 + 2 * switchings


def _copy(state: State) -> State:
    """Steppers change the fields in place, and nothing else that the two then share."""
    return replace(state, u=state.u.copy(), enthalpy=None if state.enthalpy is None else state.enthalpy.copy())


def _cross_part(stepper: Stepper, state: State, segment: Segment, end: float) -> None:
    """Go to a time `end` within the segment. With fixed steps, that lies within the present one."""
    position, part = state.position, segment.part(state.t, end)
    state.position = 0
    stepper.longest_leap = math.inf
    while state.t < end:
        stepper.advance(state, part)
    state.position = position + (segment.steps > 0 and end == segment.time(position + 1))


class Switchboard:
    """Reads what a case's switches watch, and throws them. All that it must remember is in the `State`."""

    def __init__(self, case: Case, positions: Positions) -> None:
        self.positions = positions
        self.switches = case.problem.switches
        self.system = system = positions.at_rest.system
        self.gauge = Gauge(case, system, [switch.watch for switch in self.switches])
        self.breaks = np.append(0.0, system.timeline.events.breaks if system.timeline.varies else [])
        self.first_leap = explicit_limit(system)
        # What is watched may depend on the time itself, as a set point that is lowered at night does.
        used = needed_for(case.answers, [switch.watch for switch in self.switches])
        formulas = [text for name in used if name in case.answers and (text := case.answers[name].formula)]
        of_watched = breakpoints(tuple(map(Formula, formulas)), "t", 0.0, system.timeline.end)
        signals = [*of_watched.signals, *(system.timeline.events.signals if system.timeline.varies else ())]
        self.signals = [signal for signal in signals if signal.range]
        self.turns = np.unique(np.concatenate([of_watched.suspects, *(signal.turns for signal in self.signals)]))
        self._latest: tuple[tuple[Segment, float, int], np.ndarray] | None = None  # when it was read, and the excesses

    def _excesses(self, state: State, segment: Segment) -> np.ndarray:
        """Read each switch's excess. It is NaN for one that has no limit left, or whose value is not known."""
        position = self.positions.after(state.switchings)
        values = self.gauge.values(np.array([state.t]), self.gauge.read(position, state, segment)[None])
        excesses = np.full(len(self.switches), np.nan)
        for number, (switch, is_on) in enumerate(zip(self.switches, position.are_on, strict=True)):
            if (limit := switch.off_above if is_on else switch.on_below) is not None:
                excesses[number] = (values[switch.watch][0] - limit) * (1 if is_on else -1)
        return excesses

    def _present_excesses(self, state: State, segment: Segment) -> np.ndarray:
        """Return those of the run's own state, which are read only once."""
        when = segment, state.t, 0 if state.switchings is None else len(state.switchings)
        if self._latest is None or self._latest[0] != when:
            self._latest = when, self._excesses(state, segment)
        return self._latest[1]

    def throw(self, state: State, segment: Segment) -> bool:
        """Throw each switch that is past its limit now, and return whether any was."""
        numbers = np.flatnonzero(self._present_excesses(state, segment) > 0)
        if not numbers.size:
            return False
        earlier = np.empty((0, 2)) if state.switchings is None else state.switchings
        for number in numbers:
            self._refuse_chatter(int(number), earlier[earlier[:, 1] == number, 0], state.t)
        state.switchings = np.vstack([earlier, np.column_stack([np.full(len(numbers), state.t), numbers])])
        state.origin, state.next_step, state.leap = None, 0.0, 0.0  # as after a jump of the data
        state.earlier_reading = None
        return True

    def _refuse_chatter(self, number: int, earlier: np.ndarray, t: float) -> None:
        switch, timeline, unit = self.switches[number], self.system.timeline, self.system.units.time
        if earlier.size and earlier[-1] == t:
            raise SolveError(
                f"the switch '{switch.name}' chatters at t = {t:g}: {switch.watch} jumps past the other limit as soon "
                "as it switches. Watch something that takes time to answer, or widen the band between the limits"
            )
        if len(earlier) >= _RECENT:
            interval = (t - earlier[-_RECENT]) / _RECENT
            if len(earlier) + (timeline.end - t) / interval > _MOST_SWITCHINGS:
                raise SolveError(
                    f"the switch '{switch.name}' chatters: at t = {t:g} it switches every {interval:.2g} {unit}, and "
                    f"would do so more than {_MOST_SWITCHINGS:,} times. Widen the band between its limits, or hold "
                    "the temperature with a `temperature` or with a load that varies with T"
                )

    def advance(self, stepper: Stepper, state: State, segment: Segment) -> None:
        """Advance as the stepper does, but not past the moment at which a switch is due. None is thrown yet."""
        before, at_start = _copy(state), self._present_excesses(state, segment)
        if segment.steps and state.t > segment.time(state.position):  # the rest of a step that a switch has cut
            _cross_part(stepper, state, segment, segment.time(state.position + 1))
        else:
            stepper.longest_leap = self._leap(state, segment, at_start)
            stepper.advance(state, segment)
        if state.t == before.t:  # the step was refused
            return
        at_end = self._present_excesses(state, segment)
        reading, calls = np.append(before.t, at_start), state.close_calls
        if state.earlier_reading is not None:
            readings = np.array([state.earlier_reading, reading, np.append(state.t, at_end)])
            calls = closest(calls, peaks_of(readings, has_kink=state.earlier_reading[0] < self._latest_break(segment)))
        if (at_end > 0).any():
            vars(state).update(vars(self._at_first_crossing(stepper, segment, (before, at_start), (state, at_end))))
            self._latest = None
        else:
            rates = (at_end - at_start) / (state.t - before.t)
            state.leap = float((-at_end[rates > 0] / rates[rates > 0]).min(initial=math.inf))
        state.earlier_reading, state.close_calls = reading, calls

    def _latest_break(self, segment: Segment) -> float:
        return float(self.breaks[self.breaks < (segment.start + segment.end) / 2].max())

    def _leap(self, state: State, segment: Segment, excesses: np.ndarray) -> float:
        """Return the longest time until the next reading."""
        if segment.steps and self.system.problem.velocities:  # a hot spot can pass a station at any step
            return 0.0
        latest = self._latest_break(segment)
        if state.switchings is not None:
            latest = max(latest, state.switchings[-1, 0])
        shortest = max(self.first_leap, 1e-9 * state.t)
        if np.isnan(excesses).all() and not self._can_switch(state):
            return math.inf
        longest = self._within_the_data(state.t, max(shortest, _GROWTH * (state.t - latest)), segment)
        return float(min(max(state.leap or longest, _NEAREST * longest), longest))

    def _within_the_data(self, t: float, leap: float, segment: Segment) -> float:
        """Shorten a leap from time t, so that it passes no turn of the data, and they change only a little in it."""
        if not self.signals:
            return leap
        least = 1e-9 * self.system.timeline.end
        ahead = self.turns[np.searchsorted(self.turns, t + least) :][:1] - t
        leaps = min(leap, segment.end - t, *ahead) * 0.5 ** np.arange(_MOST_HALVINGS)
        scales = np.min([time_scales_of(signal, t + leaps) for signal in self.signals], axis=0)
        are_short = leaps <= scales / _READINGS_PER_SWING
        return max(least, float(leaps[are_short.argmax() if are_short.any() else -1]))

    def _can_switch(self, state: State) -> bool:
        are_on = self.positions.after(state.switchings).are_on
        limits = (one.off_above if is_on else one.on_below for one, is_on in zip(self.switches, are_on, strict=True))
        return any(limit is not None for limit in limits)

    def _at_first_crossing(
        self, stepper: Stepper, segment: Segment, early: tuple[State, np.ndarray], late: tuple[State, np.ndarray]
    ) -> State:
        """Return the state just after the first excess passes zero, between an `early` and a `late` reading."""
        is_due = late[1] > 0
        scales = (late[1] - np.nan_to_num(early[1]))[is_due]

        def height(excesses: np.ndarray) -> float:
            """It is positive once some switch is due."""
            return float(np.nan_to_num(excesses[is_due] / scales, nan=-1.0).max())

        def near_enough(t: float) -> float:
            """The height that may be left at time t. It is less just before a saved time, which would show it."""
            return PRECISION * float(np.clip((segment.end - t) / (late[0].t - early[0].t), PRECISION, 1))

        start, found = early[0], late[0]
        times, heights = [start.t, found.t], [height(early[1]), height(late[1])]
        moved = None  # the end of the bracket that the last trial replaced
        for _ in range(_MOST_TRIALS):
            time_per_height = (times[1] - times[0]) / (heights[1] - heights[0])
            zero = times[0] - heights[0] * time_per_height
            aim = zero + time_per_height * min(near_enough(zero), heights[1]) / 2
            spans_steps = segment.steps and found.t > segment.time(start.position + 1)
            if not spans_steps and not times[0] < aim < times[1]:
                break
            trial = _copy(start)
            if spans_steps:
                self._take_whole_steps(stepper, trial, segment, aim, found.position - 1)
            else:
                _cross_part(stepper, trial, segment, aim)
            reached = height(self._excesses(trial, segment))
            end = int(reached > 0)
            if end == moved:  # Anderson and Björck's rule, lest one end never move
                share = 1 - reached / heights[end]
                heights[1 - end] *= share if share > 0 else 0.5
            times[end], heights[end], moved = trial.t, reached, end
            if end:
                found = trial
                if reached < near_enough(trial.t):
                    break
            elif spans_steps:
                start = trial
        return found

    @staticmethod
    def _take_whole_steps(stepper: Stepper, state: State, segment: Segment, aim: float, last: int) -> None:
        """Step to the position that is nearest to the time `aim`: at least to the next, and at most to the `last`."""
        position = min(max(round((aim - segment.start) / segment.step), state.position + 1), last)
        while state.position < position:
            stepper.longest_leap = (position - state.position + 0.5) * segment.step
            stepper.advance(state, segment)
