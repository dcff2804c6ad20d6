"""Follows values through a transient's own steps, for the answers over the whole run."""

from typing import Any

import numpy as np

from heatsweep.accuracy.quantities.base import Known, QuantityOfInterest
from heatsweep.accuracy.quantities.post_processor import PostProcessor
from heatsweep.accuracy.quantities.whole_run import SmoothPiece, WholeRun
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.values.scanning import SAME_POINT
from heatsweep.results.datasets.solution import RunValue
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.system.enthalpy import Enthalpy, dirichlet_heat_gain
from heatsweep.system.flows.flows import Flows
from heatsweep.system.stability import explicit_limit
from heatsweep.system.system import System

# Each sample follows the one before by at most a share of the time since its piece began: 0.8/N^0.4 on N intervals.
# The uncertainty between samples goes as the fifth power of that share, and so keeps pace with the grid's error.
_GROWTH = 0.8
_GROWTH_POWER = 0.4
_MOST_GROWTH = 0.15
_FEWEST_SAMPLES = 8  # in a piece
_FEW_PIECES = 50  # so few that each can be sampled closely from its start, even after a mere kink
_PIECE, _TIME, _LAG, _SPREAD, _FIRST_VALUE = range(5)  # in a row of the history


class Monitor:
    """Samples the values that answers follow, and reduces them to peaks, totals and times when the run ends.

    The run is cut into pieces in which the data are smooth. Each sample is a row of `state.history`: its piece,
    time, lag and spread of temperatures; what was measured; then the heat flows with and without the heat that
    Dirichlet nodes store.
    """

    def __init__(self, case: Case, system: System) -> None:
        self.system = system
        self.names = watched(case.answers)
        subjects = [case.answers[name].uses[0] for name in self.names]
        self.post_processor = PostProcessor(case, system.mesh, subjects)
        self.reducers = PostProcessor(case, system.mesh, self.names).answers
        self.measuring = [quantity for quantity in self.post_processor.evaluators if quantity.field]
        needs_flows = any(answer.answer.kind == "heat_flow" for answer in self.post_processor.answers.values())
        self.flows = Flows(system) if needs_flows and case.problem.material.has_conductivity else None
        needs_liquid = "liquid_fraction" in self.post_processor.fields and case.problem.melts
        self.enthalpy = Enthalpy(system) if needs_liquid else None

        end = system.timeline.end
        events = system.timeline.events
        breaks = events.breaks[(events.breaks > 0) & (events.breaks < end * (1 - SAME_POINT))]
        is_distinct = np.diff(breaks, prepend=0.0) > SAME_POINT * breaks
        self.bounds = np.concatenate([[0.0], breaks[is_distinct], [end]])  # of the pieces
        self.is_sudden = np.isin(self.bounds, [0.0, *events.jumps]) | (len(self.bounds) <= _FEW_PIECES)
        self.growth = min(_GROWTH / system.nodes_along**_GROWTH_POWER, _MOST_GROWTH)
        self.first_step = explicit_limit(system) / 4

    def _piece(self, segment: Segment) -> int:
        return int(np.searchsorted(self.bounds, (segment.start + segment.end) / 2)) - 1

    def longest_step(self, state: State, segment: Segment) -> float:
        """Return the longest time until the next sample. Samples crowd after a sudden start or a jump."""
        piece = self._piece(segment)
        start, end = self.bounds[piece : piece + 2]
        longest = (end - start) / _FEWEST_SAMPLES
        if self.is_sudden[piece]:
            growing = max(self.first_step, self.growth * (state.t - start), 1e3 * SAME_POINT * start)
            longest = min(longest, growing)
        return float(longest)

    def sample(self, state: State, segment: Segment, lag: float) -> None:
        """Add a row to the history. `lag` is (θ − 1/2)·dt, or NaN for a method that chooses its own steps."""
        piece = self._piece(segment)
        if state.history and (state.history[-1][_PIECE], state.history[-1][_TIME]) == (piece, state.t):
            return
        inside = state.u[self.system.is_solid] if self.system.mesh.has_idle_nodes else state.u
        row: list[Any] = [[piece, state.t, lag, np.ptp(inside)]]
        for quantity in self.measuring:
            row.append(self._measure(quantity, state))
        if self.flows:
            t = segment.inside(state.t)
            is_start = state.t == segment.start
            for storage in (self.flows.storage_rate(state.u, t, looks_ahead=is_start), 0.0):
                row.append(self.flows.by_boundary(self.flows.crossing(state.u, t, storage)))
        state.history.append(np.concatenate(row))

    def _measure(self, quantity: QuantityOfInterest, state: State) -> np.ndarray:
        if quantity.field == "u":
            field = state.u
        elif self.enthalpy:
            field = self.enthalpy.liquid_fraction(state.u, state.enthalpy)
        else:
            return np.full(len(quantity.columns), np.nan)
        field = self.system.unknowns.at_nodes(field)
        if self.system.mesh.has_idle_nodes:
            field = self.system.mesh.shown(field.copy())
        return quantity.measure(field[None])[0]

    def metrics(self, state: State) -> dict[str, Any]:
        """Reduce the history to the answers over the whole run, as attributes for the dataset."""
        if not state.history:
            nothing = RunValue(None, note="the run has no length")
            return {"whole_run": _dumped(dict.fromkeys(self.names, nothing))}
        history = np.array(state.history)
        times, lags = history[:, _TIME], history[:, _LAG]
        widths = [len(quantity.columns) for quantity in self.measuring]
        *parts, rest = np.split(history[:, _FIRST_VALUE:], np.cumsum(widths), axis=1)
        measured = dict(zip(self.measuring, parts, strict=True))
        plain = totalled = Known(times, None)
        if self.flows:
            with_storage, conducted = np.split(rest, 2, axis=1)
            # What Dirichlet nodes have stored, at jumps too, is spread over the run, so that totals count it exactly.
            stored = self.flows.shared_by_area(dirichlet_heat_gain(self.system, state.u))
            with_all_stored = conducted + stored / times[-1]
            plain = Known(times, with_storage[:, :-1], total_flow=with_storage[:, -1])
            totalled = Known(times, with_all_stored[:, :-1], total_flow=with_all_stored[:, -1])
        for known in (plain, totalled):
            self.post_processor.finish(known, measured)

        rows = np.split(np.arange(len(times)), np.flatnonzero(np.diff(history[:, _PIECE])) + 1)
        found = {}
        for name in self.names:
            reducer = self.reducers[name]
            assert isinstance(reducer, WholeRun)
            known = totalled if reducer.counts_stored_heat else plain
            values = known.by_name[reducer.answer.uses[0]]
            chooses_steps = np.isnan(lags[0])
            pieces = [SmoothPiece(times[own], values[own], None if chooses_steps else lags[own]) for own in rows]
            found[name] = reducer.reduce([piece for piece in pieces if len(piece.times) > 1])
        return {"whole_run": _dumped(found), "spread": float(history[:, _SPREAD].max())}


def _dumped(values: dict[str, RunValue]) -> str:
    return adapter(dict[str, RunValue]).dump_json(values).decode()
