"""What a method says about itself. Each one is a subclass, in a file of its own, and `catalogue` lists the files."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.interface.schedule import Segment, asked_step, schedule, steps_per_cycle
from heatsweep.solvers.interface.state import Stepper
from heatsweep.system.stability import explicit_limit, fourier_time
from heatsweep.system.system import System

SLACK = 1 + 1e-9  # so that a step typed as its limit passes
_STEPS_TO_FOLLOW_A_CYCLE = 6


@dataclass(frozen=True)
class Work:
    """An estimate of what a method takes on one core, without assembling the model or writing the result."""

    seconds: float
    memory: float = 0  # bytes
    steps: float = 0
    is_threaded: bool = False


@dataclass
class Steady:
    """What a steady method gives."""

    u: np.ndarray
    iterations: int | None = None
    changes: np.ndarray | None = None  # the largest of each iteration
    error_left: float = 0.0  # by the solver, on top of the grid's own
    omega: float | None = None


class Method:
    """Its names, where it applies, and what it costs."""

    name: str
    aliases: tuple[str, ...] = ()
    is_transient: bool
    settings: tuple[str, ...]  # the fields of `SolverSettings` that it reads
    solves_nonlinear: ClassVar[bool] = True
    suits_graded_grids: ClassVar[bool] = True  # whether heatsweep may choose one for it, where it can afford that
    time_order: ClassVar[int | None] = None  # of a method with a fixed step

    def reason_to_skip(self, system: System, case: Case) -> str | None:
        """Why it cannot solve this case, known before it starts."""
        return None

    def warnings(self, system: System, case: Case) -> list[str]:
        """Why it will solve this case badly."""
        return []

    def work(self, system: System, case: Case) -> Work:
        raise NotImplementedError


class SteadyMethod(Method):
    """Solves net heat rate(u) = 0."""

    is_transient = False
    settings: tuple[str, ...] = ("tolerance", "guess", "max_iterations")

    def solve(self, system: System, solver: SolverSettings, threads: int) -> Steady:
        raise NotImplementedError


class TransientMethod(Method):
    """Integrates dH/dt = net heat rate(u, t). With a `time_order` it takes the schedule's steps, and else its own."""

    is_transient = True
    settings: tuple[str, ...] = ("step", "fourier", "tolerance", "max_iterations")
    ringing_remark = ""

    def stepper(self, system: System, case: Case, threads: int) -> Stepper:
        raise NotImplementedError

    def longest_chosen_step(self, system: System) -> float:
        """For a study that sets none."""
        return math.inf

    def ringing_limits(self, system: System) -> float:
        """The step, in explicit limits, past which the finest wiggle on the grid changes sign at every step."""
        return math.inf

    def is_unstable(self, system: System, step: float) -> bool:
        return False

    def schedule(self, system: System, case: Case) -> list[Segment]:
        return schedule(system, case, self.time_order, self.longest_chosen_step)

    def step_count(self, system: System, case: Case) -> float:
        return float(sum(segment.steps for segment in self.schedule(system, case)))

    def given_step(self, system: System, case: Case) -> float | None:
        """The study's own step, as far as the saved times leave room for it."""
        step = asked_step(system, case, self.time_order)
        return step and min(step, float(np.diff(system.timeline.saves, prepend=0.0, append=system.timeline.end).max()))

    def warnings(self, system: System, case: Case) -> list[str]:
        if not (step := self.given_step(system, case)):
            return []
        found = []
        limits = self.ringing_limits(system)
        longest = limits * explicit_limit(system) * SLACK if math.isfinite(limits) else math.inf
        if step > longest and not self.is_unstable(system, step):
            found.append(
                f"the step (Fourier number {step / fourier_time(system):.3g}) is stable, but temperatures will "
                f"oscillate after a sudden change{self.ringing_remark}. "
                f"A step of {floored(longest)} {system.units.time} avoids that"
            )
        if system.timeline.varies and steps_per_cycle(system, self.schedule(system, case)) < _STEPS_TO_FOLLOW_A_CYCLE:
            found.append("the step is too long to follow the cycles of the data. Shorten time.step, or leave it out")
        return found


def floored(number: float) -> str:
    """Four digits, rounded down, so that the number can be typed in as it stands."""
    unit = 10.0 ** (np.floor(np.log10(number)) - 3)
    return f"{np.floor(number / unit * (1 + 1e-10)) * unit:.4g}"
