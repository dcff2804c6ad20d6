"""A transient's time loop."""

import json
import math
from typing import Any, Protocol

from heatsweep.clock import untimed, working_seconds
from heatsweep.solvers.interface.after_switching import part_after_switching
from heatsweep.solvers.interface.method import TransientMethod
from heatsweep.solvers.interface.schedule import Segment, longest_step
from heatsweep.solvers.interface.state import State, Stepper
from heatsweep.solving.one_case.checkpoint import Checkpoint
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.one_case.positions import Position
from heatsweep.solving.one_case.recorder import Recorder
from heatsweep.solving.one_case.start import first_state
from heatsweep.solving.one_case.switching import Switchboard, error_growth
from heatsweep.system.checks.ranges import MaterialRanges
from heatsweep.system.energy import stored_heat, transient_imbalance
from heatsweep.system.size import SystemSize

Metrics = dict[str, Any]


class Follower(Protocol):
    """Follows values through a transient's steps."""

    def longest_step(self, state: State, segment: Segment) -> float:
        """Return the time until it should see the state again."""

    def sample(self, state: State, segment: Segment, lag: float) -> None:
        """See the state. `lag` is (θ − 1/2)·dt, or NaN for a method that chooses its own steps."""

    def metrics(self, state: State) -> Metrics:
        """Return what the dataset should hold of the values that were followed."""


class March:
    """Takes a transient through its segments, with its switchings, saved times and checkpoints."""

    def __init__(
        self, method: TransientMethod, recorder: Recorder, options: RunOptions, began: float, follower: Follower | None
    ) -> None:
        self.follower = follower
        self.method = method
        self.recorder = recorder
        self.options = options
        self.began = began
        self.case, self.system = recorder.case, recorder.system
        self.size = SystemSize(self.system)
        self.segments = method.schedule(self.system, self.case)
        self.state, self.start_metrics = first_state(self.system, self.case, method, self.segments, options.threads)
        self.ranges = MaterialRanges(self.system)
        self.switchboard = Switchboard(self.case, recorder.positions) if self.case.problem.switches else None
        self.checkpoint = None
        if options.checkpoints:
            self.checkpoint = Checkpoint(options.checkpoints / str(self.case.mesh_spec.doublings), options.deadline)

    def run(self) -> Metrics:
        """Step from the start, or from a checkpoint, to the end, and return the run's metrics."""
        system, state, recorder = self.system, self.state, self.recorder
        stored_at_start = stored_heat(system, state.u, state.enthalpy)
        state.extremes = self.ranges.widened(None, state.u)
        self._resume()
        if state.t == 0:
            opening = self.segments[0] if self.segments else Segment(0.0, 0.0, 0, False)
            self._throw_switches(opening, math.nan, is_followed=False)
        if not recorder.means and system.timeline.saves[0] == 0:
            self._save()
        Checkpoint.active = self.checkpoint
        try:
            self._go_to_the_end()
        finally:
            Checkpoint.active = None
        step = longest_step(self.segments)
        switchings = 0 if state.switchings is None else len(state.switchings)
        gained = stored_heat(system, state.u, state.enthalpy) - stored_at_start
        imbalance = transient_imbalance(system, gained, state.supplied, recorder.gross_flows, recorder.size)
        is_unstable = self.case.solver.allow_unstable and self.method.is_unstable(system, step)
        return {
            **(self.follower.metrics(state) if self.follower else {}),
            "solve_seconds": working_seconds() - self.began,
            "steps": state.steps,
            "iterations": state.iterations or None,
            "time_step": step,
            **self.start_metrics,
            "solver_error": state.error_left * error_growth(switchings) + self.start_metrics.get("solver_error", 0.0),
            "beyond_range": [] if is_unstable else self.ranges.warnings(state.extremes),
            "unstable": 1 if is_unstable else None,
            "energy_imbalance": imbalance,
            "close_calls": None if state.close_calls is None else json.dumps(state.close_calls.tolist()),
        }

    def _resume(self) -> None:
        if self.checkpoint:
            with untimed():
                for u, *enthalpy in self.checkpoint.restore(self.state):
                    self.recorder.record(u, enthalpy[0] if enthalpy else None, self.state.switchings)
            self.began -= self.checkpoint.seconds

    @property
    def _position(self) -> Position:
        return self.recorder.positions.after(self.state.switchings)

    def _stepper(self) -> Stepper:
        position = self._position
        if position.stepper is None:
            shared = self.recorder.positions.shared_stepper(position)
            position.stepper = shared or self.method.stepper(position.system, self.case, self.options.threads)
        return position.stepper

    def _go_to_the_end(self) -> None:
        for segment in self.segments[self.state.segment :]:
            self._cross(segment)
            if segment is self.segments[-1]:
                spare, sink = self._stepper().spare, self.recorder.sink
                if sink and spare is not None and not self.recorder.means and self.system.mesh.is_plain:
                    sink.reuse(spare)
                self._position.stepper = spare = None  # its other work arrays make room for the output
            if segment.is_saved:
                self._save()

    def _throw_switches(self, segment: Segment, lag: float, is_followed: bool = True) -> None:
        """Throw those that are due, and any that are due because of that."""
        while self.switchboard and self.switchboard.throw(self.state, segment):
            if self.state.t > 0 or self.case.problem.initial_edge != "mean":
                self._position.system.dirichlet.impose(self.state.u, segment.inside(self.state.t))
            if self.follower and is_followed:
                self.follower.sample(self.state, segment, lag)

    def _cross(self, segment: Segment) -> None:
        """Step to the end of one segment, within which the data do not jump."""
        state = self.state
        starts_at_mean = state.t == 0 and self.case.problem.initial_edge == "mean" and segment.steps
        if state.t == segment.start and not starts_at_mean:
            self._position.system.dirichlet.impose(state.u, segment.inside(state.t))
        lag_per_step = self._stepper().theta - 0.5 if segment.steps else math.nan
        if self.follower:
            self.follower.sample(state, segment, lag_per_step * segment.step if segment.steps else math.nan)
        while state.t < segment.end:
            self._throw_switches(segment, 0 * lag_per_step)
            stepper, start, part = self._stepper(), state.t, self._present_part(segment)
            if self.follower:
                stepper.watched_step = self.follower.longest_step(state, segment)
            if self.switchboard:
                self.switchboard.advance(stepper, state, part)
            else:
                stepper.advance(state, part)
            lag = lag_per_step * min(part.step, state.t - start) if part.steps else math.nan
            state.extremes = self.ranges.widened(state.extremes, state.u)
            if self.follower:
                self.follower.sample(state, segment, lag)
            if self.checkpoint and self.checkpoint.is_due():
                seconds = working_seconds() - self.began
                with untimed():
                    self.checkpoint.save(state, seconds)
            if self.options.progress:
                self.options.progress(state.t / self.segments[-1].end)
        self._position.system.dirichlet.impose(state.u, segment.end)
        state.segment += 1
        state.position = 0

    def _present_part(self, segment: Segment) -> Segment:
        """Return the segment, or the part of it whose steps a switching has set. `state.position` counts those."""
        state, solver = self.state, self.case.solver
        if state.switchings is None or self.method.time_order != 2 or solver.step or solver.fourier:
            return segment
        part = part_after_switching(self.size, self.case, segment, state.t, state.switchings[:, 0])
        if state.t == part.start:
            state.position = 0
        return part

    def _save(self) -> None:
        with untimed():
            self.recorder.record(self.state.u, self.state.enthalpy, self.state.switchings)
            if self.checkpoint and self.state.segment < len(self.segments):
                self.checkpoint.add_frame(self.state)
