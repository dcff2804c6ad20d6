"""Follows values through a transient's own steps, for the answers over the whole run."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from heatsweep.accuracy.quantities.followed_formula import clearances_of_conditions, formula_to_follow, reduced
from heatsweep.accuracy.quantities.post_processor import PostProcessor
from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece
from heatsweep.accuracy.quantities.whole_run import WholeRun
from heatsweep.problem.cases.answers import needed_for, watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.results.datasets.solution import RunValue
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.solving.one_case.gauge import Gauge
from heatsweep.solving.one_case.positions import Positions
from heatsweep.solving.one_case.sample_times import SampleTimes, gap_towards_levels, rests_on_an_extreme
from heatsweep.solving.one_case.switching import PRECISION
from heatsweep.system.enthalpy import dirichlet_heat_gain

_SAME_MOMENT = 1e-11  # of the time
_SHARES_OFF = (1e-7, 1e-3)  # the least and most of its size, by which a history is shifted to see what its error does
_PIECE, _TIME, _STEPS, _LAG, _SPREAD, _FIRST_VALUE = range(6)  # in a row of the history


class Monitor:
    """Samples the values that answers follow, and reduces them to peaks, totals and times when the run ends.

    The run is cut into pieces in which the data are smooth, and no switch switches. Each sample is a row of
    `state.history`: its piece, time, steps, lag and spread of temperatures, and then a reading of the `gauge`.
    """

    def __init__(self, case: Case, positions: Positions) -> None:
        self.positions = positions
        self.system = system = positions.at_rest.system
        self.answers = case.answers
        self.stations = case.stations
        self.names = watched(case.answers)
        self.switches = case.problem.switches
        watches = [switch.watch for switch in self.switches]
        self.gauge = Gauge(case, system, [*(case.answers[name].uses[0] for name in self.names), *watches])
        self.reducers = PostProcessor(case, system.mesh, self.names).answers
        self.sample_times = SampleTimes(case, positions)
        # The values whose arrival at a level is timed, and which may then rest on it.
        timed = [case.answers[name] for name in self.names if case.answers[name].kind == "time_to"]
        self.levels = [(answer.uses[0], answer.level or 0.0) for answer in timed] if case.problem.melts else []

    def longest_step(self, state: State, segment: Segment) -> float:
        """Return the longest time until the next sample."""
        longest = self.sample_times.longest_gap(state, segment)
        if not self.levels or segment.steps:  # every fixed step of a body that melts is sampled anyway
            return longest
        latest = np.array(state.history[-2:])
        if len(latest) < 2 or latest[0, _PIECE] != latest[1, _PIECE]:
            return longest
        values = self.gauge.values(latest[:, _TIME], latest[:, _FIRST_VALUE:])
        distances = np.array([values[name] - level for name, level in self.levels])
        return min(longest, gap_towards_levels(latest[:, _TIME], distances))

    def sample(self, state: State, segment: Segment, lag: float) -> None:
        """Add a row to the history. `lag` is (θ − 1/2)·dt, or NaN for a method that chooses its own steps."""
        piece = self.sample_times.piece_of(segment) + (0 if state.switchings is None else len(state.switchings))
        if state.history and (state.history[-1][_PIECE], state.history[-1][_TIME]) == (piece, state.t):
            return
        if not state.history or state.history[-1][_PIECE] != piece:
            state.first_gap = self.sample_times.first_gap(state, segment)
        inside = state.u[self.system.is_solid] if self.system.mesh.has_idle_nodes else state.u
        reading = self.gauge.read(self.positions.after(state.switchings), state, segment)
        state.history.append(np.append([piece, state.t, state.steps, lag, np.ptp(inside)], reading))

    def metrics(self, state: State) -> dict[str, Any]:
        """Reduce the history to the answers over the whole run, as attributes for the dataset."""
        if not state.history:
            nothing = RunValue(None, note="the run has no length")
            return {"whole_run": _dumped(dict.fromkeys(self.names, nothing))}
        history = np.array(state.history)
        times, lags = history[:, _TIME], history[:, _LAG]
        plain = totalled = self.gauge.values(times, history[:, _FIRST_VALUE:])
        if self.gauge.needs_flows:
            # What Dirichlet nodes have stored, at jumps too, is spread over the run, so that totals count it exactly.
            stored = self.positions.at_rest.flows.shared_by_area(dirichlet_heat_gain(self.system, state.u))
            totalled = self.gauge.values(times, history[:, _FIRST_VALUE:], storing=stored / times[-1])

        rows = np.split(np.arange(len(times)), np.flatnonzero(np.diff(history[:, _PIECE])) + 1)
        chooses_steps = np.isnan(lags[0])

        def pieces_of(values: np.ndarray, changes_place: bool) -> list[SmoothPiece]:
            whole = SmoothPiece(times, values, None if chooses_steps else lags, changes_place)
            return [whole.part(own) for own in rows if len(own) > 1]

        doubts = self._switching_doubts(state, history, plain)
        spread = float(history[:, _SPREAD].max())
        share_off = float(np.clip(state.error_left / (spread or 1.0), *_SHARES_OFF))
        found = {}
        for name in self.names:
            reducer = self.reducers[name]
            assert isinstance(reducer, WholeRun)
            [subject] = reducer.answer.uses
            formula = formula_to_follow(self.answers, subject)
            # A condition must see the true flow at each moment, and not stored heat that is spread over the run.
            known = totalled if reducer.counts_stored_heat and formula is None else plain
            cut = partial(pieces_of, changes_place=rests_on_an_extreme(self.answers, name))
            value, pieces = reduced(reducer, formula, known, cut, share_off)
            uncertainty = value.uncertainty + reducer.moved_by(doubts, pieces, value)
            if reducer.counts_stored_heat and not chooses_steps:
                gains = value.gains_by_name(subject)
                uncertainty += sum(gain * _of_skipped_steps(history, rows, known[used]) for used, gain in gains.items())
            clearances = clearances_of_conditions(formula, times, known, cut, share_off) if formula else {}
            near = reducer.clearance(pieces, value)
            if near is not None and abs(near) > share_off * np.ptp(np.nan_to_num(known[subject])):
                clearances["level"] = near
            age = self._age(name, value, state)
            found[name] = replace(value, uncertainty=uncertainty, age=age, clearances=clearances or None)
        return {"whole_run": _dumped(found), "spread": spread}

    def _age(self, name: str, found: RunValue, state: State) -> float | None:
        """Return how long after the latest jump of the data or switching a `time_to` comes, if a grid may blur that."""
        used = needed_for(self.answers, [name])
        is_local = rests_on_an_extreme(self.answers, name) or not self.stations.keys().isdisjoint(used)
        if found.value is None or self.answers[name].kind != "time_to" or not is_local:
            return None
        switched = np.empty(0) if state.switchings is None else state.switchings[:, 0]
        moments = np.append(self.system.timeline.events.jumps, switched)
        # What is reached at that very moment has set off the switching, or jumps with the data.
        ages = found.value - moments[(moments > 0) & (moments * (1 + _SAME_MOMENT) < found.value)]
        return float(ages.min()) if ages.size else None

    def _switching_doubts(self, state: State, history: np.ndarray, values: dict[str, np.ndarray]) -> dict[float, float]:
        """Map each moment of switching to how far the steps' error may have moved it.

        That is the error of what is watched, and how far it had passed its limit, over its rate; and the doubt of the
        moment before.
        """
        if state.switchings is None:
            return {}
        times = history[:, _TIME]
        per_degree = self.gauge.per_degree(times, history[:, _FIRST_VALUE:], history[:, _SPREAD].max())
        doubts, doubt = {}, 0.0
        for moment, number in state.switchings.tolist():
            switch, row = self.switches[int(number)], int(np.searchsorted(times, moment))
            name = switch.watch
            watch = values[name]
            if 0 < row < len(times) and watch[row] != watch[row - 1]:
                rate = abs(watch[row] - watch[row - 1]) / (times[row] - times[row - 1])
                doubt += float(np.nan_to_num(state.error_left * per_degree[name][row] / rate))
                past = min(abs(watch[row] - limit) for limit in switch.limits)
                doubt += float(np.fmin(past / rate, PRECISION * moment))  # any more is a jump of what is watched
            doubts[moment] = doubt
        return doubts


def _of_skipped_steps(history: np.ndarray, pieces: list[np.ndarray], values: np.ndarray) -> float:
    """Return the mean error of the chords through some values, where a sample is several fixed steps after the last.

    Over a gap H of n steps, the trapezoidal rule departs from the steps' own sum by H³·(1 − 1/n²)·f″/12. `pieces`
    lists the rows of each piece.
    """
    total = 0.0
    for rows in (own for own in pieces if len(own) > 2):
        gaps, counts = np.diff(history[rows, _TIME]), np.diff(history[rows, _STEPS]).clip(min=1)
        bends = np.pad(2 * abs(np.diff(np.diff(values[rows]) / gaps)) / (gaps[1:] + gaps[:-1]), 1, mode="edge")
        total += np.nansum(gaps**3 * (1 - 1 / counts**2) * np.maximum(bends[1:], bends[:-1])) / 12
    return float(total / history[-1, _TIME])


def _dumped(values: dict[str, RunValue]) -> str:
    return adapter(dict[str, RunValue]).dump_json(values).decode()
