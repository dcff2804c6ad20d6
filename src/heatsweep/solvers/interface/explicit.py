"""The base classes of a method that is stable only up to forward Euler's longest step, and of its stepper."""

import math

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.problem.cases.case import Case
from heatsweep.solvers.interface.method import SLACK, TransientMethod, floored
from heatsweep.solvers.interface.state import FixedStepper, State
from heatsweep.system.size import SystemSize
from heatsweep.system.stability import explicit_limit, fourier_time, limit_at
from heatsweep.system.system import System

MOST_PIECES = 1e4  # that a chosen step is cut into, once the temperatures have lowered its limit
_LEAST_FOURIER = 1e-3  # of the limit on a triangle grid, for a step to be chosen


class ExplicitMethod(TransientMethod):
    """A method that chooses steps within the stability limit, and skips a case that sets a longer one."""

    settings = (*TransientMethod.settings, "allow_unstable")
    suits_small_cells = False

    def ringing_limits(self, system: System) -> float:
        return 0.5

    def longest_chosen_step(self, size: SystemSize) -> float:
        return self.ringing_limits(size.system) * size.explicit_limit

    def is_unstable(self, system: System, step: float) -> bool:
        return step > explicit_limit(system) * SLACK

    def reason_to_skip(self, system: System, case: Case) -> str | None:
        step = self.given_step(system, case)
        if system.conduction.has_negative_links(system.grid):
            return (
                "beside a shape, or where it is tilted, a conductivity that differs along the axes leaves no step that "
                "is sure to be stable. Use auto or implicit"
            )
        if not step:
            return _reason_to_choose_no_step(system)
        if case.solver.allow_unstable or not self.is_unstable(system, step):
            return None
        limit = explicit_limit(system)
        fourier = fourier_time(system)
        unit = system.units.time
        return (
            f"unstable: the step {step:.4g} {unit} has Fourier number {step / fourier:.3g}, and the largest stable "
            f"step is {floored(limit)} {unit} (Fourier number {limit / fourier:.3g}). Shorten time.step, leave it "
            "out, or set solver.allow_unstable to watch it fail"
        )


def _reason_to_choose_no_step(system: System) -> str | None:
    """Say why a study that sets no step is not given one: a triangle grid's limit can be very short."""
    if not system.problem.has_shapes:
        return None
    limit = explicit_limit(system)
    if limit < _LEAST_FOURIER * fourier_time(system):
        return (
            f"the small cells beside the shapes need steps below {floored(limit)} {system.units.time}, "
            f"which is Fourier number {limit / fourier_time(system):.2g}. "
            "Use auto or implicit, or set time.step all the same"
        )
    return None


class ExplicitStepper(FixedStepper):
    """Checks the stability limit before each step, since it moves with the temperatures."""

    def stable_step(self, state: State, start: float, end: float, dt: float) -> None:
        """Take one step of `dt` that has passed the check, reading the data at `start` and `end`."""
        raise NotImplementedError

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        if not self.solver.allow_unstable:
            limit = limit_at(self.system, state.u, start, self.system.loads.conductance(state.u, start))
            if dt > limit * SLACK:
                self._step_in_pieces(state, start, end, dt, limit)
                return
        self.stable_step(state, start, end, dt)

    def _step_in_pieces(self, state: State, start: float, end: float, dt: float, limit: float) -> None:
        """Cut a step that is past the stability `limit` into shorter ones. A step that the study set is refused."""
        if self.solver.step or self.solver.fourier or dt > MOST_PIECES * limit:
            raise SolveError(
                f"the explicit step {dt:.4g} became unstable at t = {start:g}, where the temperatures allow at "
                f"most {limit:.4g}. Shorten time.step, leave it out, or use auto"
            )
        pieces = math.ceil(2 * dt / limit)
        times = np.linspace(start, end, pieces + 1)
        for piece in range(pieces):
            self.step(state, times[piece], times[piece + 1], dt / pieces)
        state.steps += pieces - 1
