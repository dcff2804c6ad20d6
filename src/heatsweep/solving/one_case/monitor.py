"""Follows values through a transient's own steps, for the answers over the whole run."""

from typing import Any

import numpy as np

from heatsweep.accuracy.quantities.post_processor import PostProcessor
from heatsweep.accuracy.quantities.whole_run import WholeRun
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.results.datasets.solution import RunValue
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.solving.one_case.gauge import Gauge
from heatsweep.solving.one_case.positions import Positions
from heatsweep.solving.one_case.run_samples import FIRST_VALUE, PIECE, TIME, RunSamples
from heatsweep.solving.one_case.sample_times import SampleTimes, gap_towards_levels
from heatsweep.system.enthalpy import dirichlet_heat_gain


class Monitor:
    """Samples the values that answers follow, and reduces them to peaks, totals and times when the run ends.

    The run is cut into pieces in which the data are smooth, and no switch switches. Each sample is a row of
    `state.history`, as `RunSamples` describes it.
    """

    def __init__(self, case: Case, positions: Positions) -> None:
        self.positions = positions
        self.system = system = positions.at_rest.system
        self.case = case
        self.names = watched(case.answers)
        watches = [switch.watch for switch in case.problem.switches]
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
        if len(latest) < 2 or latest[0, PIECE] != latest[1, PIECE]:
            return longest
        values = self.gauge.values(latest[:, TIME], latest[:, FIRST_VALUE:])
        distances = np.array([values[name] - level for name, level in self.levels])
        return min(longest, gap_towards_levels(latest[:, TIME], distances))

    def sample(self, state: State, segment: Segment, lag: float) -> None:
        """Add a row to the history. `lag` is (θ − 1/2)·dt, or NaN for a method that chooses its own steps."""
        piece = self.sample_times.piece_of(segment) + (0 if state.switchings is None else len(state.switchings))
        if state.history and (state.history[-1][PIECE], state.history[-1][TIME]) == (piece, state.t):
            return
        if not state.history or state.history[-1][PIECE] != piece:
            state.first_gap = self.sample_times.first_gap(state, segment)
        inside = state.u[self.system.is_solid] if self.system.mesh.has_idle_nodes else state.u
        reading = self.gauge.read(self.positions.after(state.switchings), state, segment)
        state.history.append(np.append([piece, state.t, state.steps, lag, np.ptp(inside)], reading))

    def metrics(self, state: State) -> dict[str, Any]:
        """Reduce the history to the answers over the whole run, as attributes for the dataset."""
        if not state.history:
            nothing = RunValue(None, note="the run has no length")
            return {"whole_run": _dumped(dict.fromkeys(self.names, nothing))}
        stored = None
        if self.gauge.needs_flows:
            stored = self.positions.at_rest.flows.shared_by_area(dirichlet_heat_gain(self.system, state.u))
        samples = RunSamples(self.case, self.gauge, state, stored)
        found = {}
        for name in self.names:
            reducer = self.reducers[name]
            assert isinstance(reducer, WholeRun)
            found[name] = samples.reduced_by(reducer)
        return {"whole_run": _dumped(found), "spread": samples.spread}


def _dumped(values: dict[str, RunValue]) -> str:
    return adapter(dict[str, RunValue]).dump_json(values).decode()
