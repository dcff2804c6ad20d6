"""Adaptive steps of a fourth-order, L-stable method, which damps a sudden change instead of ringing.

The method is the implicit half of Kennedy and Carpenter's ARK4(3)6L[2]SA. Each step's error is measured against its
third-order companion and held below a share of the tolerance; the fourth-order result that is kept errs far less.
"""

import math

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.methods.stepping.schedule import Stretch
from heatsweep.methods.stepping.stages import Diverged, Stage, stages_for
from heatsweep.methods.stepping.state import State
from heatsweep.methods.stepping.theta import no_convergence
from heatsweep.model.balance import Model
from heatsweep.model.physical import check_physical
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
COMPANION = np.array(
    [4586570599 / 29645900160, 0, 178811875 / 945068544, 814220225 / 1159782912, -3700637 / 11593932, 61727 / 225920]
)
# Of the tolerance, that one step may use. Where the enthalpy has kinks, an error shifts the moment at which a node
# passes one, and a saved time just after that moment sees it magnified. A tolerance that a study sets allows for that.
_STEP_SHARE, _KINKED_STEP_SHARE = 0.1, 0.003


class Adaptive:
    def __init__(self, model: Model, solver: Solver) -> None:
        self.model = model
        self.solver = solver
        self.stages = stages_for(model, solver, kept=4)
        self.share = (
            _KINKED_STEP_SHARE if solver.tolerance and any(term.law for term in model.capacities) else _STEP_SHARE
        )

    def tolerance(self, spread: float, size: float) -> float:
        """By default a small share of the grid's own error, which goes as 1/N², or as 1/N across a melting front."""
        intervals = max(self.model.shape) - 1
        share = min(0.1 / intervals, 2e-3) if self.model.problem.melts else min(0.01 / intervals**2, 1e-5)
        return max(self.solver.tolerance or max(share, 1e-9) * max(spread, 1e-3), 1e-12 * size)

    def _spread(self, u: np.ndarray) -> float:
        return float(np.ptp(u[self.model.volume.full > 0] if self.model.body.has_voids else u))

    def __call__(self, state: State, stretch: Stretch) -> None:
        model, left = self.model, stretch.end - state.t
        if not state.next_step:
            state.next_step = min(explicit_limit(model), left / 100)
            state.spread = max(1e-3 * float(np.ptp(model.known_range)), self._spread(state.u))
        # No longer than the data's own swings, which a step could otherwise straddle unseen.
        swings = model.events.total_variation if model.varying else 0.0
        wanted = min(state.next_step, max(model.problem.saves or ()) / (4 * swings) if swings else np.inf)
        # Powers of two, so that a few factorisations serve the whole run.
        dt = 2.0 ** math.floor(math.log2(wanted))
        is_last = left <= max(wanted, dt * (1 + 1e-9))
        dt = float(f"{left:.14g}") if is_last else dt
        self.stages.aim_for(self.tolerance(state.spread, 0.0))
        try:
            new, intake, errors = self._attempt(state, stretch, dt)
        except Diverged as failure:
            if dt < 1e-13 * stretch.end:
                raise no_convergence(model.grid.place(failure.node), state.t, dt) from None
            state.next_step = dt / 4
            return

        spread = max(state.spread, self._spread(new.u))
        tolerance = self.tolerance(spread, float(abs(new.u).max()))
        excess = abs(errors).max() / (self.share * tolerance)
        proposed = dt * float(np.clip(0.9 * max(excess, 1e-9) ** -0.25, 0.1, 8)) if np.isfinite(excess) else dt / 10
        if excess <= 1:
            self.stages.finish(state, new)
            state.t = stretch.end if is_last else state.t + dt
            state.steps += 1
            state.intake += intake
            state.spread, state.error_left = spread, tolerance
            proposed = max(proposed, state.next_step if is_last and proposed > dt else dt)
            if not model.is_linear:
                check_physical(model, state.u, state.t)
        elif state.t + dt * 1e-2 == state.t or dt < 1e-30 * stretch.end:
            place = model.grid.place(int(np.nan_to_num(abs(errors), nan=np.inf).argmax()))
            raise SolveError(
                f"no step is short enough at {place}, t = {state.t:g}. "
                "Check that the data stay finite there, or raise solver.tolerance"
            )
        state.next_step = proposed

    def _attempt(self, state: State, stretch: Stretch, dt: float) -> tuple[Stage, float, np.ndarray]:
        model, span = self.model, GAMMA * dt
        stage = old = self.stages.start(state)
        t = stretch.inside(state.t)
        rates, intakes = [model.inflow(old.u, t) * model.free], [model.intake(old.u, t)]
        for row in ROWS:
            t = stretch.inside(state.t + dt * (sum(row) + GAMMA))
            target = old.heat + sum(dt * weight * rate for weight, rate in zip(row, rates, strict=True))
            stage = self.stages.solve(target, span, t, stage)
            # From the stage's own equation, since evaluating a stiff model again would magnify round-off.
            rates.append((stage.heat - target) / span * model.free)
            intakes.append(model.intake(stage.u, t))
        difference = sum(dt * weight * rate for weight, rate in zip(WEIGHTS - COMPANION, rates, strict=True))
        errors = self.stages.degrees(np.asarray(difference), span, abs(stage.u).max())
        return stage, dt * float(WEIGHTS @ intakes), errors
