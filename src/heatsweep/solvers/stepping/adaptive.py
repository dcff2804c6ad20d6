"""Chooses each step from the error of the one before. A `Scheme` takes the steps, and estimates those errors."""

import math
from dataclasses import dataclass

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State, Stepper
from heatsweep.solvers.linear.solver import TOO_THIN
from heatsweep.solvers.stepping.stages import Diverged
from heatsweep.system.checks.physical import PhysicalCheck
from heatsweep.system.size import SystemSize
from heatsweep.system.stability import explicit_limit
from heatsweep.system.system import System

# The next step is this share of the one that the error suggests, and lies between these multiples of the last.
_SAFETY = 0.9
_MOST_SHRINKING = 0.1
_MOST_GROWTH = 8

_WATCHED_STEPS = 2  # times the watched step, since a step may be rounded down to a power of two
_STEPS_PER_SWING = 4  # at the least, from a trough of the data to a crest
_MANY_BREAKS = 20
_MOST_RATIO = 1000  # of the time when an error is seen to the time when it is made, that `_allowance` counts

# In a step of this many explicit limits, the heat that a cell stores is down to the last digits of what it conducts.
_ROUND_OFF_LIMITS = 1e13
_MOST_ROUND_OFF_REFUSALS = 100  # of such steps, which show that round-off keeps them short
_HOPELESS_STEPS = 1e5  # so many more are out of reach


@dataclass(frozen=True)
class Attempt:
    """The result of a step that may yet be refused."""

    u: np.ndarray
    enthalpy: np.ndarray | None
    supplied: float  # the heat that entered the free nodes
    errors: np.ndarray  # in degrees, at each node
    iterations: int = 0


class Scheme:
    """A one-step method with an estimate of its error."""

    error_power: int  # the estimate grows as this power of the step
    keeps_steps = False  # whether a step that passed is worth keeping, even where a shorter one would be safer
    relies_on_fading = False  # whether it needs the allowance for errors made long before they are seen

    def shortened(self, step: float) -> float:
        """Return the step to take, when one this long would be accurate enough."""
        return step

    def attempt(self, state: State, segment: Segment, dt: float, tolerance: float) -> Attempt:
        """Try a step of `dt`, leaving `state` as it is. May raise `Diverged`."""
        raise NotImplementedError

    def excess(self, new: Attempt, tolerance: float, spread: float, steps_left: float) -> float:
        """Return a step's error, over what it may be if the run's is to stay within `tolerance`.

        `spread` is the range of the temperatures, and `steps_left` is how many more steps of this length would reach
        the end of the segment.
        """
        raise NotImplementedError


def default_share(size: SystemSize) -> float:
    """Return the default tolerance in time, as a share of the spread of the temperatures.

    It is a small part of the grid's error, which on N intervals goes as 1/N², or as 1/N at a melting
    front.
    """
    intervals = size.nodes_along - 1
    share = min(0.01 / intervals**2, 1e-5)
    if size.system.problem.melts_sharply:
        share = min(0.1 / intervals, 2e-3)
    return max(share, 1e-9)


def swings(system: System) -> float:
    """Count how often the busiest formula of the data goes from a trough to a crest, or back."""
    return system.timeline.events.total_variation if system.timeline.varies else 0.0


class Adaptive(Stepper):
    """A stepper that holds the run's error within `solver.tolerance`, or by default a share of the spread."""

    def __init__(self, system: System, solver: SolverSettings, scheme: Scheme) -> None:
        self.system = system
        self.solver = solver
        self.scheme = scheme
        self.share = default_share(SystemSize(system))
        self.check = PhysicalCheck(system)
        self.inside = system.is_solid if system.mesh.has_idle_nodes else None
        self.named_spread = float(np.ptp(system.known_range))
        # Each kink of such data is much like the one before, and wants the short step that that one took.
        self.has_many_breaks = system.timeline.varies and len(system.timeline.events.breaks) > _MANY_BREAKS
        # A longer step could straddle a swing of the data unseen.
        self.longest = system.timeline.end / (_STEPS_PER_SWING * swings(system)) if swings(system) else math.inf
        self.round_off_refusals = 0

    def tolerance(self, spread: float, size: float) -> float:
        """Return the error that the run may have, in degrees, for temperatures of this spread and size."""
        return max(self.solver.tolerance or self.share * max(spread, 1e-3), 1e-12 * size)

    def _extremes(self, u: np.ndarray) -> tuple[float, float]:
        inside = u if self.inside is None else u[self.inside]
        return float(inside.min()), float(inside.max())

    def advance(self, state: State, segment: Segment) -> None:
        """Try one step. If that is refused, only `state.next_step` changes."""
        left = segment.end - state.t
        if not state.next_step:
            state.next_step = min(explicit_limit(self.system), left / 100)
            first_spread = float(np.ptp(self._extremes(state.u)))
            state.spread = max(state.spread, 1e-3 * self.named_spread, first_spread)
        dt, is_last = self._step_to_try(state, left)
        try:
            new = self.scheme.attempt(state, segment, dt, self.tolerance(state.spread, 0.0))
        except Diverged as failure:
            if dt < 1e-13 * segment.end:
                self.check.near(state.u, state.t, 0.01 * state.spread)
                raise failure.as_failure(self.system, state.t, dt) from None
            self._fail_if_round_off_stalls(state, dt)
            state.next_step = dt / 4
            return

        coldest, hottest = self._extremes(new.u)
        spread = max(state.spread, hottest - coldest)
        tolerance = self.tolerance(spread, max(-coldest, hottest))
        allowance = self._allowance(segment.end / (state.t + dt), spread)
        excess = self.scheme.excess(new, allowance * tolerance, allowance * spread, left / dt - 1)
        proposed = dt * self._growth(excess)
        if not excess <= 1:
            self._fail_if_no_step_is_short_enough(state, segment, dt, new)
            self._fail_if_round_off_stalls(state, dt)
            state.next_step = proposed
            return

        if state.t == segment.start:
            state.opening_step = proposed
        state.t = segment.end if is_last else state.t + dt
        self.check(new.u, state.t, (coldest, hottest))
        state.u, state.enthalpy = new.u, new.enthalpy
        state.steps += 1
        state.iterations += new.iterations
        state.supplied += new.supplied
        state.spread = spread
        state.error_left = tolerance
        state.next_step = self._step_after(state, dt, proposed, is_last)

    def _step_to_try(self, state: State, left: float) -> tuple[float, bool]:
        """Return the step, and whether it takes all the time that is `left` of the segment."""
        wanted = min(state.next_step, self.longest, _WATCHED_STEPS * min(self.watched_step, self.longest_leap))
        dt = self.scheme.shortened(wanted)
        if left <= max(min(wanted, 2 * dt), dt * (1 + 1e-9)):
            return float(f"{left:.14g}"), True
        return dt, False

    def _step_after(self, state: State, dt: float, proposed: float, is_last: bool) -> float:
        """Choose the step to follow one of `dt` that passed, and whose error suggests `proposed`."""
        if is_last and proposed > dt:  # it was cut short
            proposed = max(proposed, state.next_step)
        elif self.scheme.keeps_steps:
            proposed = max(proposed, dt)
        if is_last and self.has_many_breaks:
            proposed = min(proposed, state.opening_step)
        return proposed

    def _fail_if_no_step_is_short_enough(self, state: State, segment: Segment, dt: float, refused: Attempt) -> None:
        if state.t + dt * 1e-2 == state.t or dt < 1e-30 * segment.end:
            self.check.near(state.u, state.t, 0.01 * state.spread)
            worst = int(np.nan_to_num(abs(refused.errors), nan=np.inf).argmax())
            raise SolveError(
                f"no step is short enough at {self.system.place(worst)}, t = {state.t:g}. "
                "Check that the data stay finite there, or raise solver.tolerance"
            )

    def _fail_if_round_off_stalls(self, state: State, refused_step: float) -> None:
        system = self.system
        limit = explicit_limit(system)
        is_hopeless = (system.timeline.end - state.t) / refused_step > _HOPELESS_STEPS
        if is_hopeless and refused_step > _ROUND_OFF_LIMITS * limit:
            self.round_off_refusals += 1
        if self.round_off_refusals > _MOST_ROUND_OFF_REFUSALS:
            raise SolveError(
                f"round-off keeps the steps below {refused_step:.1g} {system.units.time}, so the run would not end: "
                f"heat crosses the thinnest cell in {limit:.1g} {system.units.time}. {TOO_THIN}"
            )

    def _allowance(self, ratio: float, spread: float) -> float:
        """Return a factor on the default tolerance, for an error first seen at `ratio` times the time of its making.

        By then it has spread through √ratio times the depth, and the temperatures will have moved further apart.
        """
        is_seen_at_once = math.isfinite(self.watched_step) or self.system.problem.switches
        if not self.scheme.relies_on_fading or self.solver.tolerance or is_seen_at_once:
            return 1.0
        fading = math.sqrt(min(ratio, _MOST_RATIO))
        return fading * min(fading, max(1.0, self.named_spread / max(spread, 1e-3)))

    def _growth(self, excess: float) -> float:
        """Return the factor by which to change a step whose error was `excess` times what it may be."""
        if not math.isfinite(excess):
            return _MOST_SHRINKING
        suggested = _SAFETY * max(excess, 1e-9) ** (-1 / self.scheme.error_power)
        return float(min(max(suggested, _MOST_SHRINKING), _MOST_GROWTH))
