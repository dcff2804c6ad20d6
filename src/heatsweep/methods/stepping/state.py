"""What methods take and give."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatsweep.methods.stepping.schedule import Stretch
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver

TOLERANCE = 1e-6  # degrees that iteration may leave, unless the study says otherwise
_UPDATES_PER_CALL = 400_000_000


@dataclass
class Steady:
    u: np.ndarray
    iterations: int | None = None
    changes: np.ndarray | None = None
    error_left: float = 0.0  # by the solver, on top of the grid's own
    omega: float | None = None


@dataclass
class State:
    """All that a transient needs to go on, so a saved copy resumes to the same values."""

    u: np.ndarray
    heat: np.ndarray | None = None  # enthalpy, in nonlinear problems
    t: float = 0.0
    stretch: int = 0
    position: int = 0  # steps taken in this stretch
    steps: int = 0
    iterations: int = 0
    intake: float = 0.0  # the heat that has entered the free nodes
    next_step: float = 0.0
    spread: float = 0.0  # of the temperatures so far
    error_left: float = 0.0


Advance = Callable[[State, Stretch], None]
"""Takes the state some way, a second's work or so at most, towards the end of the stretch.

If it has a field-sized work array, it calls that `spare`, and the output may take it over after the last step.
"""


class FixedStepper:
    """Counts equal steps through each stretch. A method supplies `step`, and `run` if it can take many at once."""

    def __init__(self, model: Model, solver: Solver, threads: int) -> None:
        self.model = model
        self.solver = solver

    def __call__(self, state: State, stretch: Stretch) -> None:
        count = 1
        starts_off_boundary = state.steps == 0 and self.model.problem.initial_edge == "mean"
        if self.runs_many and not self.model.varying and not starts_off_boundary:
            most = 48 * max(1, _UPDATES_PER_CALL // (48 * (self.model.grid.size + 100)))
            count = min(most, stretch.steps - state.position)
            self.run(state, stretch.step, count)
        else:
            self.step(state, stretch.inside(state.t), stretch.inside(stretch.time(state.position + 1)), stretch.step)
        state.position += count
        state.steps += count
        state.t = stretch.time(state.position)

    @property
    def runs_many(self) -> bool:
        return False

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        raise NotImplementedError

    def run(self, state: State, dt: float, count: int) -> None:
        """Take `count` steps under data that do not change."""
        raise NotImplementedError
