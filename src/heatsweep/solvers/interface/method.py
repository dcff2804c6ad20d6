"""The base classes of the methods. Each method is a subclass in a file of its own, which `catalogue` lists."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.interface.schedule import Segment, asked_step, schedule, steps_per_cycle
from heatsweep.solvers.interface.state import Stepper
from heatsweep.system.size import SystemSize
from heatsweep.system.stability import explicit_limit, fourier_time
from heatsweep.system.system import System

SLACK = 1 + 1e-9  # so that a step typed as its limit passes
_STEPS_TO_FOLLOW_A_CYCLE = 6


@dataclass(frozen=True)
class Work:
    """An estimate of what a method takes on one core, without assembling the system or writing the result."""

    seconds: float
    memory: float = 0  # bytes
    steps: float = 0
    is_threaded: bool = False


@dataclass
class SteadyResult:
    """The result of a steady method: the temperatures `u`, and how it came to them."""

    u: np.ndarray
    iterations: int | None = None
    changes: np.ndarray | None = None  # the largest change of each iteration
    error_left: float = 0.0  # degrees that the solver may have left, on top of the grid's own error
    omega: float | None = None  # the factor of over-relaxation


class Method:
    """A way to solve a system that a study can name. It says where it applies, and what it costs."""

    name: str
    aliases: tuple[str, ...] = ()
    is_transient: bool
    settings: tuple[str, ...]  # the fields of `SolverSettings` that it reads
    solves_nonlinear: ClassVar[bool] = True
    suits_graded_grids: ClassVar[bool] = True  # whether heatsweep may choose one for it, where it can afford that
    suits_small_cells: ClassVar[bool] = True  # as splitting a fitted grid makes them, in thin layers and on short edges
    time_order: ClassVar[int | None] = None  # its order of accuracy in time, if it takes fixed steps

    def reason_to_skip(self, system: System, case: Case) -> str | None:
        """Say why the method cannot solve this case, where that is known before it starts."""
        return None

    def warnings(self, system: System, case: Case) -> list[str]:
        """List the reasons why the method will solve this case badly."""
        return []

    def work(self, size: SystemSize, case: Case) -> Work:
        """Estimate the time and memory that this case will take. Its grid is known only by its `size`."""
        raise NotImplementedError


class SteadyMethod(Method):
    """A method that finds the temperatures at which the net heat rate into every free node is zero."""

    is_transient = False
    settings: tuple[str, ...] = ("tolerance", "guess", "max_iterations")

    def solve(self, system: System, solver: SolverSettings, threads: int) -> SteadyResult:
        raise NotImplementedError

    def solve_from(self, near: np.ndarray, system: System, solver: SolverSettings, threads: int) -> SteadyResult:
        """Solve, given a field on the grid that is `near` the solution. A method need make no use of it."""
        return self.solve(system, solver, threads)


class TransientMethod(Method):
    """A method that integrates dH/dt = net heat rate(u, t), where H is the nodes' enthalpy.

    With a `time_order` it takes the fixed steps of its schedule. Without one, it chooses its own. It is taken to be
    stable at any step: one that is not derives from `ExplicitMethod`.
    """

    is_transient = True
    settings: tuple[str, ...] = ("step", "fourier", "tolerance", "max_iterations")
    ringing_remark = ""  # added to the warning that temperatures will oscillate

    def stepper(self, system: System, case: Case, threads: int) -> Stepper:
        """Make the stepper that suits this system."""
        raise NotImplementedError

    def longest_chosen_step(self, size: SystemSize) -> float:
        """Return the longest step that may be chosen for a study that sets none."""
        return math.inf

    def ringing_limits(self, system: System) -> float:
        """Return the step past which the finest wiggle on the grid changes sign at every step.

        It is counted in explicit limits, that is, in forward Euler's longest stable steps.
        """
        return math.inf

    def is_unstable(self, system: System, step: float) -> bool:
        return False

    def schedule(self, system: System, case: Case) -> list[Segment]:
        return schedule(SystemSize(system), case, self.time_order, self.longest_chosen_step)

    def step_count(self, size: SystemSize, case: Case) -> float:
        segments = schedule(size, case, self.time_order, self.longest_chosen_step)
        return float(sum(segment.steps for segment in segments))

    def given_step(self, system: System, case: Case) -> float | None:
        """Return the study's own step, if it sets one, as far as the saved times leave room for it."""
        step = asked_step(SystemSize(system), case, self.time_order)
        if not step:
            return step
        gaps = np.diff(system.timeline.saves, prepend=0.0, append=system.timeline.end)
        return min(step, float(gaps.max()))

    def warnings(self, system: System, case: Case) -> list[str]:
        step = self.given_step(system, case)
        if not step:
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
        if system.timeline.varies:
            steps = steps_per_cycle(system, self.schedule(system, case))
            if steps < _STEPS_TO_FOLLOW_A_CYCLE:
                found.append(
                    "the step is too long to follow the cycles of the data. Shorten time.step, or leave it out"
                )
        return found


def floored(number: float) -> str:
    """Write a limit to four digits, rounded down, so that it can be typed in as it stands."""
    unit = 10.0 ** (np.floor(np.log10(number)) - 3)
    return f"{np.floor(number / unit * (1 + 1e-10)) * unit:.4g}"
