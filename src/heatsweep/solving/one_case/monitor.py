"""Follows values through a transient's own steps, for the answers over the whole run."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from heatsweep.accuracy.quantities.followed_formula import formula_to_follow, reduced
from heatsweep.accuracy.quantities.post_processor import PostProcessor
from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece
from heatsweep.accuracy.quantities.whole_run import WholeRun
from heatsweep.problem.cases.answers import Answer, needed_for, watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.values.scanning import SAME_POINT
from heatsweep.results.datasets.solution import RunValue
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.solving.one_case.gauge import Gauge
from heatsweep.solving.one_case.positions import Positions
from heatsweep.system.enthalpy import dirichlet_heat_gain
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
        self.names = watched(case.answers)
        self.watches = [switch.watch for switch in case.problem.switches]
        self.gauge = Gauge(case, system, [*(case.answers[name].uses[0] for name in self.names), *self.watches])
        self.reducers = PostProcessor(case, system.mesh, self.names).answers

        end = system.timeline.end
        events = system.timeline.events
        breaks = events.breaks[(events.breaks > 0) & (events.breaks < end * (1 - SAME_POINT))]
        is_distinct = np.diff(breaks, prepend=0.0) > SAME_POINT * breaks
        self.bounds = np.concatenate([[0.0], breaks[is_distinct], [end]])  # of the pieces
        self.is_sudden = np.isin(self.bounds, [0.0, *events.jumps]) | (len(self.bounds) <= _FEW_PIECES)
        # A kink of a highest or lowest temperature is placed by the samples on both sides of it.
        has_kinks = any(_rests_on_an_extreme(case.answers, name) for name in self.names)
        self.crowds_ends = has_kinks and len(self.bounds) <= _FEW_PIECES
        self.growth = min(_GROWTH / system.nodes_along**_GROWTH_POWER, _MOST_GROWTH)
        self.first_step = explicit_limit(system) / 4

    def _piece(self, segment: Segment) -> int:
        return int(np.searchsorted(self.bounds, (segment.start + segment.end) / 2)) - 1

    def longest_step(self, state: State, segment: Segment) -> float:
        """Return the longest time until the next sample. Samples crowd after a sudden start or a jump."""
        piece = self._piece(segment)
        start, end = self.bounds[piece : piece + 2]
        longest = (end - start) / _FEWEST_SAMPLES
        is_switched = state.switchings is not None and state.switchings[-1, 0] >= start
        if state.switchings is not None and is_switched:
            start = state.switchings[-1, 0]
        if self.is_sudden[piece] or is_switched:
            growing = max(state.first_gap, self.growth * (state.t - start), 1e3 * SAME_POINT * start)
            longest = min(longest, growing)
        if self.crowds_ends:
            longest = min(longest, max((end - state.t) / 4, longest / 16))
        return float(longest)

    def sample(self, state: State, segment: Segment, lag: float) -> None:
        """Add a row to the history. `lag` is (θ − 1/2)·dt, or NaN for a method that chooses its own steps."""
        piece = self._piece(segment) + (0 if state.switchings is None else len(state.switchings))
        if state.history and (state.history[-1][_PIECE], state.history[-1][_TIME]) == (piece, state.t):
            return
        if not state.history or state.history[-1][_PIECE] != piece:
            state.first_gap = max(self.first_step, self._straight_time(state, segment))
        inside = state.u[self.system.is_solid] if self.system.mesh.has_idle_nodes else state.u
        reading = self.gauge.read(self.positions.after(state.switchings), state, segment)
        state.history.append(np.append([piece, state.t, state.steps, lag, np.ptp(inside)], reading))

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
            cut = partial(pieces_of, changes_place=_rests_on_an_extreme(self.answers, name))
            value, pieces = reduced(reducer, formula, known, cut, share_off)
            uncertainty = value.uncertainty + reducer.moved_by(doubts, pieces, value)
            if reducer.counts_stored_heat and not chooses_steps:
                gains = value.gains_by_name(subject)
                uncertainty += sum(gain * _of_skipped_steps(history, rows, known[used]) for used, gain in gains.items())
            found[name] = replace(value, uncertainty=uncertainty)
        return {"whole_run": _dumped(found), "spread": spread}

    def _switching_doubts(self, state: State, history: np.ndarray, values: dict[str, np.ndarray]) -> dict[float, float]:
        """Map each moment of switching to how far the steps' error may have moved it.

        That is the error of what is watched over its rate, and the doubt of the moment before.
        """
        if state.switchings is None:
            return {}
        times = history[:, _TIME]
        per_degree = self.gauge.per_degree(times, history[:, _FIRST_VALUE:], history[:, _SPREAD].max())
        doubts, doubt = {}, 0.0
        for moment, number in state.switchings.tolist():
            name, row = self.watches[int(number)], int(np.searchsorted(times, moment))
            watch = values[name]
            if 0 < row < len(times) and watch[row] != watch[row - 1]:
                rate = abs(watch[row] - watch[row - 1]) / (times[row] - times[row - 1])
                doubt += float(np.nan_to_num(state.error_left * per_degree[name][row] / rate))
            doubts[moment] = doubt
        return doubts


def _rests_on_an_extreme(answers: dict[str, Answer], name: str) -> bool:
    return any(answers[used].kind in ("max", "min") for used in needed_for(answers, [name]) if used in answers)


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
