"""Solves one case on one grid."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from heatsweep.clock import untimed, working_seconds
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.coupled import fluid_variables, switch_variables
from heatsweep.results.datasets.layout import Layout, Sink, contact_variables, passage_variables, result_layout
from heatsweep.results.datasets.writer import Observer
from heatsweep.solvers.catalogue import method_of
from heatsweep.solvers.interface.method import SteadyMethod, TransientMethod
from heatsweep.solvers.interface.schedule import Segment, longest_step
from heatsweep.solvers.interface.state import State, Stepper
from heatsweep.solving.one_case.checkpoint import Checkpoint
from heatsweep.solving.one_case.positions import Position, Positions
from heatsweep.solving.one_case.recorder import Recorder
from heatsweep.solving.one_case.start import first_state
from heatsweep.solving.one_case.switching import Switchboard, error_growth
from heatsweep.solving.planning.deferred import check_deferred
from heatsweep.system.checks.fronts import unbounded_flows
from heatsweep.system.checks.physical import range_warning
from heatsweep.system.checks.ranges import MaterialRanges
from heatsweep.system.energy import steady_imbalance, stored_heat, transient_imbalance
from heatsweep.system.system import System
from heatsweep.threads import one_blas_thread

Metrics = dict[str, Any]


@dataclass(frozen=True)
class RunOptions:
    """What a solve may use, or leave out. None of it changes the temperatures."""

    threads: int = 1
    checkpoints: Path | None = None
    progress: Callable[[float], None] | None = None  # told the share of the run that is done
    needs_flows: bool = True  # without them, the heat flows and fluxes are not numbers
    deadline: float = math.inf  # by time.monotonic; a transient then saves its checkpoint and raises OutOfTime


@dataclass(frozen=True)
class Prepared:
    """A case's system, the `seconds` that it took to assemble, and any field that is `near` its steady one."""

    system: System
    seconds: float
    near: np.ndarray | None = None

    @classmethod
    def of(cls, case: Case) -> "Prepared":
        with _arithmetic():
            began = working_seconds()
            system = System(Mesh.of(case.problem, case.mesh_spec))
            return cls(system, working_seconds() - began)


@contextmanager
def _arithmetic() -> Iterator[None]:
    """BLAS sums in an order that depends on its thread count. An unstable run overflows, and is refused for that."""
    with one_blas_thread(), np.errstate(over="ignore", invalid="ignore"):
        yield


class Follower(Protocol):
    """Follows values through a transient's steps."""

    def longest_step(self, state: State, segment: Segment) -> float:
        """Return the time until it should see the state again."""

    def sample(self, state: State, segment: Segment, lag: float) -> None:
        """See the state. `lag` is (θ − 1/2)·dt, or NaN for a method that chooses its own steps."""

    def metrics(self, state: State) -> Metrics:
        """Return what the dataset should hold of the values that were followed."""


Follow = Callable[[Case, Positions], Follower]


def run(
    case: Case,
    sink: Sink | None,
    options: RunOptions,
    follow: Follow | None = None,
    observer: Observer | None = None,
    prepared: Prepared | None = None,
) -> Layout:
    """Solve a case, put its fields into `sink`, and return the rest of its dataset.

    Without a sink, no field is made but those that the `observer` asks for.
    """
    method = method_of(case)
    changes = switchings = None
    prepared = prepared or Prepared.of(case)
    system = prepared.system
    with _arithmetic():
        began = working_seconds() - prepared.seconds
        with untimed():
            early_warnings = check_deferred(system, case) if case.has_deferred_checks else [case.early_warning]
            recorder = Recorder(case, Positions(system, options.threads), sink, observer, options.needs_flows)
        if isinstance(method, SteadyMethod):
            metrics, changes = _solve_steady(method, recorder, prepared.near, options.threads, began)
        else:
            assert isinstance(method, TransientMethod)
            follower = follow(case, recorder.positions) if follow else None
            march = _March(method, recorder, options, began, follower)
            metrics = march.run()
            switchings = march.state.switchings
            del march  # its fields make room
    metrics |= {"nodes": system.grid.size, "coldest": recorder.coldest, "hottest": recorder.hottest}
    warnings = [_warning(recorder, metrics), *metrics.pop("beyond_range"), *early_warnings]
    metrics["warning"] = "; ".join(filter(None, warnings))
    metrics["spread"] = max(metrics.get("spread", 0.0), recorder.hottest - recorder.coldest)
    metrics["gross_heat_flow"] = max(recorder.gross_flows[1:] or recorder.gross_flows)  # but for a sudden start's
    if unbounded := unbounded_flows(system):
        metrics["unbounded_flows"] = json.dumps(unbounded)
    flows = np.array(recorder.heat_flows)
    means = np.array(recorder.means)
    front_errors = np.array(recorder.front_errors)
    rest = result_layout(case, flows, means, front_errors, changes, metrics)
    rest.variables |= passage_variables(case.problem, recorder.front_passages)
    rest.variables |= fluid_variables(case.problem, np.array(recorder.fluids), recorder.streams)
    rest.variables |= switch_variables(case.problem, switchings)
    if sink and (doubling := system.grid.doubling):
        rest.variables |= contact_variables(case, doubling, recorder.writer.on_contacts)
    return rest


def _solve_steady(
    method: SteadyMethod, recorder: Recorder, near: np.ndarray | None, threads: int, began: float
) -> tuple[Metrics, np.ndarray | None]:
    """Solve and record a steady field. Returns its metrics, and the change of each iteration if that is kept."""
    system, solver = recorder.system, recorder.case.solver
    steady = method.solve(system, solver, threads) if near is None else method.solve_from(near, system, solver, threads)
    seconds = working_seconds() - began
    ranges = MaterialRanges(system)
    beyond_range = ranges.warnings(ranges.widened(None, steady.u))
    recorder.record(steady.u)
    net_flow = float(recorder.heat_flows[0][-1])
    gross_flow = recorder.gross_flows[0]
    metrics = {
        "iterations": steady.iterations,
        "omega": steady.omega,
        "beyond_range": beyond_range,
        "solver_error": steady.error_left,
        "solve_seconds": seconds,
        "energy_imbalance": steady_imbalance(system, steady.u, net_flow, gross_flow, recorder.size),
    }
    return metrics, steady.changes


class _March:
    """A transient's time loop, with its saved times and checkpoints."""

    def __init__(
        self, method: TransientMethod, recorder: Recorder, options: RunOptions, began: float, follower: Follower | None
    ) -> None:
        self.follower = follower
        self.method = method
        self.recorder = recorder
        self.options = options
        self.began = began
        self.case, self.system = recorder.case, recorder.system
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
            stepper, start = self._stepper(), state.t
            if self.follower:
                stepper.watched_step = self.follower.longest_step(state, segment)
            if self.switchboard:
                self.switchboard.advance(stepper, state, segment)
            else:
                stepper.advance(state, segment)
            lag = lag_per_step * min(segment.step, state.t - start) if segment.steps else math.nan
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

    def _save(self) -> None:
        with untimed():
            self.recorder.record(self.state.u, self.state.enthalpy, self.state.switchings)
            if self.checkpoint and self.state.segment < len(self.segments):
                self.checkpoint.add_frame(self.state)


def _warning(recorder: Recorder, metrics: Metrics) -> str:
    stop_change = recorder.case.solver.stop_change
    error = metrics["solver_error"]
    if metrics.get("unstable"):
        return "the step is unstable and was run only because of allow_unstable: these values are not a solution"
    if stop_change and error > (10 * recorder.size if recorder.case.solver.is_change_relative else 100) * stop_change:
        return f"stop_change ended the sweeps with an error of {error:.2g} degrees still left"
    coldest = float(np.fmin.reduce(np.ravel(recorder.fluids), initial=recorder.coldest))
    return range_warning(recorder.system, coldest, recorder.hottest, 1e-9 * recorder.size + error)
