"""Adaptive steps of a fourth-order, L-stable method, which damps a sudden change instead of ringing.

The method is the implicit half of ARK4(3)6L[2]SA (Kennedy and Carpenter, 2003). Each step's error is measured against
its embedded third-order result and held below a share of the tolerance; the one that is kept errs far less.
"""

import math
from dataclasses import replace

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.methods.method import Work
from heatsweep.methods.stepping.schedule import Segment
from heatsweep.methods.stepping.stages import Diverged, Stage, stages_for, stages_work
from heatsweep.methods.stepping.state import State, Stepper
from heatsweep.model.balance import Model
from heatsweep.model.energy import supply_rate
from heatsweep.model.stability import explicit_limit
from heatsweep.study.case import Solver

GAMMA = 1 / 4
# Each stage's weights on the stages before it. Its weight on itself is GAMMA, and the last stage is the result.
ROWS = (
    (1 / 4,),
    (8611 / 62500, -1743 / 31250),
    (5012029 / 34652500, -654441 / 2922500, 174375 / 388108),
    (15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912),
    (82889 / 524892, 0.0, 15625 / 83664, 69875 / 102672, -2260 / 8211),
)
WEIGHTS = np.array([*ROWS[-1], GAMMA])
EMBEDDED_WEIGHTS = np.array(
    [4586570599 / 29645900160, 0, 178811875 / 945068544, 814220225 / 1159782912, -3700637 / 11593932, 61727 / 225920]
)
# Of the tolerance, that one step may use. Where the enthalpy has kinks, an error shifts the moment at which a node
# passes one, and a saved time just after that moment sees it magnified. A tolerance that a study sets allows for that.
_STEP_SHARE, _KINKED_STEP_SHARE = 0.1, 0.003
_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.9, 0.1, 8  # of the next step, on the one that the error suggests
_WATCHED_STEPS = 2  # times the watched step, since a step is rounded down to a power of two
_STEPS_PER_SWING = 4  # at the least, from a trough of the data to a crest
# Steps that a run is likely to take on N intervals, since its tolerance falls with the spacing: in any case, times √N;
# for each segment; for each swing, times N^0.75; and for each node that a front, or a peak of the capacity, passes.
_LIKELY_STEPS, _LIKELY_PER_SEGMENT, _LIKELY_PER_SWING = 12, 3, 2
_LIKELY_PER_MELTING_NODE, _LIKELY_PER_NONLINEAR_NODE = 5, 3
_FINEST_TELLING = 3000  # intervals, beyond which the tolerance falls no further
_LIKELY_SPANS = 20
_BYTES_PER_NODE = 100  # of the stages' rates


class Adaptive(Stepper):
    """Stage i solves H − γ·dt·rate(H) = H₀ + dt·Σⱼ ROWS[i][j]·rateⱼ."""

    def __init__(self, model: Model, solver: Solver) -> None:
        self.model = model
        self.solver = solver
        self.stages = stages_for(model, solver, kept=4)
        is_kinked = solver.tolerance and any(term.function for term in model.capacities)
        self.share = _KINKED_STEP_SHARE if is_kinked else _STEP_SHARE
        # A longer step could straddle a swing of the data unseen.
        swings = _swings(model)
        self.longest = model.timeline.saves[-1] / (_STEPS_PER_SWING * swings) if swings else math.inf

    @staticmethod
    def work(model: Model, segments: int) -> Work:
        intervals = min(max(model.shape), _FINEST_TELLING)
        steps = _LIKELY_STEPS * intervals**0.5 + _LIKELY_PER_SEGMENT * segments
        steps += _LIKELY_PER_SWING * _swings(model) * intervals**0.75
        if model.problem.melts:
            steps += _LIKELY_PER_MELTING_NODE * max(model.shape)
        elif any(term.function for term in model.capacities):
            steps += _LIKELY_PER_NONLINEAR_NODE * intervals
        work = stages_work(model, len(WEIGHTS) * steps, _LIKELY_SPANS)
        return replace(work, memory=work.memory + _BYTES_PER_NODE * model.grid.size)

    def tolerance(self, spread: float, size: float) -> float:
        """By default a small share of the grid's own error, which goes as 1/N², or as 1/N across a melting front."""
        intervals = max(self.model.shape) - 1
        share = min(0.1 / intervals, 2e-3) if self.model.problem.melts else min(0.01 / intervals**2, 1e-5)
        return max(self.solver.tolerance or max(share, 1e-9) * max(spread, 1e-3), 1e-12 * size)

    def _spread(self, u: np.ndarray) -> float:
        return float(np.ptp(u[self.model.volume.full > 0] if self.model.body.has_voids else u))

    def advance(self, state: State, segment: Segment) -> None:
        """Tries one step. If that is refused, only `state.next_step` changes."""
        model, left = self.model, segment.end - state.t
        if not state.next_step:
            state.next_step = min(explicit_limit(model), left / 100)
            state.spread = max(1e-3 * float(np.ptp(model.known_range)), self._spread(state.u))
        wanted = min(state.next_step, self.longest, _WATCHED_STEPS * self.watched_step)
        dt = 2.0 ** math.floor(math.log2(wanted))  # so that a few factorisations serve the whole run
        is_last = left <= max(wanted, dt * (1 + 1e-9))
        if is_last:
            dt = float(f"{left:.14g}")
        self.stages.aim_for(self.tolerance(state.spread, 0.0))
        try:
            new, supplied, errors = self._attempt(state, segment, dt)
        except Diverged as failure:
            if dt < 1e-13 * segment.end:
                raise failure.as_failure(model, state.t, dt) from None
            state.next_step = dt / 4
            return

        spread = max(state.spread, self._spread(new.u))
        tolerance = self.tolerance(spread, float(abs(new.u).max()))
        excess = abs(errors).max() / (self.share * tolerance)
        proposed = dt * _growth(excess)
        if excess <= 1:
            state.t = segment.end if is_last else state.t + dt
            self.stages.finish(state, new, state.t)
            state.steps += 1
            state.supplied += supplied
            state.spread, state.error_left = spread, tolerance
            was_cut_short = is_last and proposed > dt
            proposed = max(proposed, state.next_step if was_cut_short else dt)
        elif state.t + dt * 1e-2 == state.t or dt < 1e-30 * segment.end:
            place = model.grid.place(int(np.nan_to_num(abs(errors), nan=np.inf).argmax()))
            raise SolveError(
                f"no step is short enough at {place}, t = {state.t:g}. "
                "Check that the data stay finite there, or raise solver.tolerance"
            )
        state.next_step = proposed

    def _attempt(self, state: State, segment: Segment, dt: float) -> tuple[Stage, float, np.ndarray]:
        """The step's result, the heat supplied in it, and its error in degrees at each node."""
        model, span = self.model, GAMMA * dt
        stage = old = self.stages.start(state)
        t = segment.inside(state.t)
        rates, supplies = [model.net_heat_rate(old.u, t) * model.free], [supply_rate(model, old.u, t)]
        for row in ROWS:
            t = segment.inside(state.t + dt * (sum(row) + GAMMA))
            target = old.enthalpy + sum(dt * weight * rate for weight, rate in zip(row, rates, strict=True))
            stage = self.stages.solve(target, span, t, stage)
            # From the stage's own equation, since evaluating a stiff model again would magnify round-off.
            rates.append((stage.enthalpy - target) / span * model.free)
            supplies.append(supply_rate(model, stage.u, t))
        difference = sum(dt * weight * rate for weight, rate in zip(WEIGHTS - EMBEDDED_WEIGHTS, rates, strict=True))
        errors = self.stages.degrees(np.asarray(difference), span, abs(stage.u).max())
        return stage, dt * float(WEIGHTS @ supplies), errors


def _swings(model: Model) -> float:
    return model.timeline.events.total_variation if model.timeline.varies else 0.0


def _growth(excess: float) -> float:
    """Of the step, whose error was `excess` times what it may be, and goes as its fourth power."""
    if not np.isfinite(excess):
        return _MOST_SHRINKING
    return float(np.clip(_SAFETY * max(excess, 1e-9) ** -0.25, _MOST_SHRINKING, _MOST_GROWTH))
