"""The samples that were taken through a transient, and the answers over the whole run that they give."""

from dataclasses import replace
from functools import partial

import numpy as np

from heatsweep.accuracy.quantities.followed_formula import clearances_of_conditions, formula_to_follow, reduced
from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece
from heatsweep.accuracy.quantities.whole_run import WholeRun
from heatsweep.problem.cases.answers import needed_for
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.solution import RunValue
from heatsweep.solvers.interface.state import State
from heatsweep.solving.one_case.gauge import Gauge
from heatsweep.solving.one_case.sample_times import rests_on_an_extreme
from heatsweep.solving.one_case.switching import PRECISION

PIECE, TIME, STEPS, LAG, SPREAD, FIRST_VALUE = range(6)  # in a row of the history

_SAME_MOMENT = 1e-11  # of the time
_SHARES_OFF = (1e-7, 1e-3)  # the least and most of its size, by which a history is shifted to see what its error does


class RunSamples:
    """The samples of a run that has ended in this `state`.

    Each is a row: its piece of the run, time, steps, lag and spread of temperatures, and then a reading of the `gauge`.
    `stored` is the heat that the Dirichlet nodes have taken in, by boundary, if heat flows are followed.
    """

    def __init__(self, case: Case, gauge: Gauge, state: State, stored: np.ndarray | None) -> None:
        self.case, self.answers, self.gauge, self.state = case, case.answers, gauge, state
        self.rows = np.array(state.history)
        self.times = times = self.rows[:, TIME]
        self.pieces = np.split(np.arange(len(times)), np.flatnonzero(np.diff(self.rows[:, PIECE])) + 1)
        self.lags = None if np.isnan(self.rows[0, LAG]) else self.rows[:, LAG]  # of fixed steps
        self.spread = float(self.rows[:, SPREAD].max())
        self.share_off = float(np.clip(state.error_left / (self.spread or 1.0), *_SHARES_OFF))
        self.values = self.totalled = gauge.values(times, self.rows[:, FIRST_VALUE:])
        if stored is not None:  # at jumps too: it is spread over the run, so that totals count it exactly
            self.totalled = gauge.values(times, self.rows[:, FIRST_VALUE:], storing=stored / times[-1])
        self.switching_doubts = self._switching_doubts()

    def reduced_by(self, reducer: WholeRun) -> RunValue:
        """Work out one answer, with all that the samples show of its error."""
        [subject] = reducer.answer.uses
        formula = formula_to_follow(self.answers, subject)
        # A condition must see the true flow at each moment, and not stored heat that is spread over the run.
        known = self.totalled if reducer.counts_stored_heat and formula is None else self.values
        pieces_of = partial(self._pieces_of, changes_place=rests_on_an_extreme(self.answers, reducer.name))
        found, pieces = reduced(reducer, formula, known, pieces_of, self.share_off)

        uncertainty = found.uncertainty + reducer.moved_by(self.switching_doubts, pieces, found)
        if reducer.counts_stored_heat and self.lags is not None:
            for used, gain in found.gains_by_name(subject).items():
                uncertainty += gain * _of_skipped_steps(self.rows, self.pieces, known[used])

        clearances = clearances_of_conditions(formula, self.times, known, pieces_of, self.share_off) if formula else {}
        near = reducer.clearance(pieces, found)
        if near is not None and abs(near) > self.share_off * np.ptp(np.nan_to_num(known[subject])):
            clearances["level"] = near
        age = self._age(reducer.name, found)
        return replace(found, uncertainty=uncertainty, age=age, clearances=clearances or None)

    def _pieces_of(self, values: np.ndarray, changes_place: bool) -> list[SmoothPiece]:
        whole = SmoothPiece(self.times, values, self.lags, changes_place)
        return [whole.part(own) for own in self.pieces if len(own) > 1]

    def _age(self, name: str, found: RunValue) -> float | None:
        """Return how long after the latest jump of the data or switching a `time_to` comes, if a grid may blur that."""
        used = needed_for(self.answers, [name])
        is_local = rests_on_an_extreme(self.answers, name) or not self.case.stations.keys().isdisjoint(used)
        if found.value is None or self.answers[name].kind != "time_to" or not is_local:
            return None
        switched = np.empty(0) if self.state.switchings is None else self.state.switchings[:, 0]
        moments = np.append(self.gauge.system.timeline.events.jumps, switched)
        # What is reached at that very moment has set off the switching, or jumps with the data.
        ages = found.value - moments[(moments > 0) & (moments * (1 + _SAME_MOMENT) < found.value)]
        return float(ages.min()) if ages.size else None

    def _switching_doubts(self) -> dict[float, float]:
        """Map each moment of switching to how far the steps' error may have moved it.

        That is the error of what is watched, and how far it had passed its limit, over its rate; and the doubt of the
        moment before.
        """
        state, times = self.state, self.times
        if state.switchings is None:
            return {}
        per_degree = self.gauge.per_degree(times, self.rows[:, FIRST_VALUE:], self.spread)
        doubts, doubt = {}, 0.0
        for moment, number in state.switchings.tolist():
            switch, row = self.case.problem.switches[int(number)], int(np.searchsorted(times, moment))
            name = switch.watch
            watch = self.values[name]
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
        gaps, counts = np.diff(history[rows, TIME]), np.diff(history[rows, STEPS]).clip(min=1)
        bends = np.pad(2 * abs(np.diff(np.diff(values[rows]) / gaps)) / (gaps[1:] + gaps[:-1]), 1, mode="edge")
        total += np.nansum(gaps**3 * (1 - 1 / counts**2) * np.maximum(bends[1:], bends[:-1])) / 12
    return float(total / history[-1, TIME])
