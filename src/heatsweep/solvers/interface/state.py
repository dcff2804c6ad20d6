"""The state of a transient, and the steppers that advance it."""

import math
from dataclasses import dataclass, field

import numpy as np

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

TOLERANCE = 1e-6  # degrees that iteration may leave, unless the study says otherwise
_UPDATES_PER_CALL = 400_000_000  # of nodes: about a second's work for a kernel
_STEP_OVERHEAD = 2000  # what a step costs beside its nodes, counted in nodes
_WATCHED_SHARE = 0.05  # fixed steps are seen more often, since their totals are by the trapezoidal rule
_WHOLE_PASSES = 48  # steps to a call are a multiple of this, which most depths of the blocked kernel divide


@dataclass
class State:
    """All that a transient needs to go on, so a saved copy resumes to the same values."""

    u: np.ndarray  # the temperatures
    enthalpy: np.ndarray | None = None  # in nonlinear problems
    t: float = 0.0
    segment: int = 0  # its index in the schedule
    position: int = 0  # steps taken in this segment
    steps: int = 0
    iterations: int = 0  # of Newton's method
    supplied: float = 0.0  # the heat that has entered the free nodes
    next_step: float = 0.0  # that an adaptive stepper will try
    opening_step: float = 0.0  # that would have suited the start of this segment
    spread: float = 0.0  # the widest range of the temperatures so far
    error_left: float = 0.0  # degrees that the stepping may have left
    extremes: np.ndarray | None = None  # for `MaterialRanges`
    # For a stepper that works from the latest break of the data: u, t and `supplied` there.
    origin: np.ndarray | None = None
    origin_time: float = 0.0
    origin_supplied: float = 0.0
    first: np.ndarray | None = None  # u at t = 0, for a stepper that prepares the whole run from it
    history: list[np.ndarray] = field(default_factory=list)  # a row for each sample of the values that are followed
    first_gap: float = 0.0  # between those samples, after the latest sudden change
    switchings: np.ndarray | None = None  # a row for each so far: its time, and the number of the switch
    leap: float = 0.0  # the longest time until the switches must next be looked at
    earlier_reading: np.ndarray | None = None  # the one before this: its time, and each switch's excess over its limit
    close_calls: np.ndarray | None = None  # a row for each peak of those that was near to zero: time, switch and height


class Stepper:
    """Takes a state through the segments of a run, and adds the heat that enters to `state.supplied`."""

    spare: np.ndarray | None = None  # a field-sized work array, which the output may take over after the last step
    watched_step = math.inf  # where values are followed through the run: the time until they should be seen again
    longest_leap = math.inf  # where there are switches: the most that one call may advance, but for a whole fixed step
    # The weight that a fixed step gives to the heat rates at its end. A total in time is summed with the same weights,
    # so that the heat adds up exactly. Where it is NaN, a total is the integral of a spline.
    theta = math.nan

    def advance(self, state: State, segment: Segment) -> None:
        """Go some way, a second's work or so at most, towards the end of the segment."""
        raise NotImplementedError

    def switched_to(self, system: System) -> "Stepper | None":
        """Return a stepper for the same problem with its switches thrown, if one can share this one's work."""
        return None

    def watched_end(self, state: State, segment: Segment) -> float:
        """Return the time at which to stop next, for a stepper that could cross the whole segment at once."""
        step = min(self.watched_step, self.longest_leap)
        end = state.t + step
        return segment.end if end + step / 2 > segment.end else end


class FixedStepper(Stepper):
    """A stepper that takes equal steps through each segment.

    A subclass supplies `step`. If it can take many steps in one call, it also supplies `run` and sets
    `runs_many`.
    """

    runs_many = False

    def __init__(self, system: System, solver: SolverSettings) -> None:
        self.system = system
        self.solver = solver

    def advance(self, state: State, segment: Segment) -> None:
        # With this start the Dirichlet nodes are not yet at their values, which `run` takes for granted.
        starts_off_boundary = state.steps == 0 and self.system.problem.initial_edge == "mean"
        if self.runs_many and not starts_off_boundary:
            wanted = self._steps_at_once(segment.steps - state.position, segment.step)
            count = self.run(state, segment, wanted)
        else:
            start = segment.inside(state.t)
            end = segment.inside(segment.time(state.position + 1))
            self.step(state, start, end, segment.step)
            count = 1
        state.position += count
        state.steps += count
        state.t = segment.time(state.position)

    def _steps_at_once(self, left: int, dt: float) -> int:
        """Choose how many of the `left` steps to take in one call: about a second's work, or fewer if watched."""
        system = self.system
        if math.isfinite(self.watched_step) and (system.timeline.varies or not system.is_linear):
            return 1  # anything may happen from one step to the next
        passes = max(1, _UPDATES_PER_CALL // (_WHOLE_PASSES * self.step_work()))
        until_watched = max(1, _WATCHED_SHARE * self.watched_step / dt)
        return int(min(passes * _WHOLE_PASSES, left, until_watched, max(1, self.longest_leap / dt)))

    def step_work(self) -> int:
        """Estimate the work of a step in `run`, as a number of nodes that are updated explicitly."""
        return self.system.grid.size + _STEP_OVERHEAD

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        """Take one step of `dt`, reading the data at `start` and `end`."""
        raise NotImplementedError

    def run(self, state: State, segment: Segment, count: int) -> int:
        """Take from one to `count` of the segment's steps, and return their number."""
        raise NotImplementedError


def python_step_seconds(size: SystemSize) -> float:
    """Estimate what one evaluation of the heat rates in NumPy costs, with its bookkeeping."""
    per_node = 1.5e-8 if size.system.is_linear else 8e-8
    return 8e-5 + size.nodes * per_node + size.coupled_price.per_rate
