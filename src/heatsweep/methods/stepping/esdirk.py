"""Implicit steps of fourth order, which damp a sudden change instead of ringing, however stiff the body is.

The method is the implicit half of ARK4(3)6L[2]SA (Kennedy and Carpenter, 2003). Each step's error is measured against
its embedded third-order result and held below a share of the tolerance; the one that is kept errs far less.
"""

import math
from dataclasses import replace

import numpy as np

from heatsweep.methods.compiled.implicit import ImplicitSteps, band_bytes, has_narrow_band, iteration_seconds
from heatsweep.methods.compiled.packing import Packed
from heatsweep.methods.compiled.programs import can_translate
from heatsweep.methods.method import Work
from heatsweep.methods.stepping.adaptive import Attempt, Scheme, swings
from heatsweep.methods.stepping.kink_noise import front_temperatures
from heatsweep.methods.stepping.schedule import Segment
from heatsweep.methods.stepping.stages import (
    MOST_NEWTON_ITERATIONS,
    SHARE_OF_TOLERANCE,
    Diverged,
    stages_for,
    stages_work,
)
from heatsweep.methods.stepping.state import State
from heatsweep.model.balance import Model
from heatsweep.model.energy import supply_rate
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
_TIMES = (0.0, *(sum(row) + GAMMA for row in ROWS))
# Of the tolerance, that one step may use. Where the enthalpy has kinks, an error shifts the moment at which a node
# passes one, and a saved time just after that moment sees it magnified. A tolerance that a study sets allows for that.
_STEP_SHARE, _KINKED_STEP_SHARE = 0.1, 0.003
# Steps that a run is likely to take on N intervals, since its tolerance falls with the spacing: in any case, times √N;
# for each segment, and break; for each swing, times N^0.75; and for each node that a front or a kink passes.
_LIKELY_STEPS, _LIKELY_PER_SEGMENT, _LIKELY_PER_BREAK, _LIKELY_PER_SWING = 12, 3, 5, 2
_LIKELY_PER_MELTING_NODE, _LIKELY_PER_NONLINEAR_NODE = 5, 1
_FINEST_TELLING = 3000  # intervals, beyond which the tolerance falls no further
_LIKELY_SPANS = 20
_LIKELY_EVALUATIONS, _SECONDS_PER_COMPILED_STEP = 22, 5e-5
_BYTES_PER_NODE = 100  # of the stages' rates


def implicit_scheme(model: Model, solver: Solver, threads: int) -> Scheme:
    packed = Packed.of(model) if has_narrow_band(model) else None
    return CompiledEsdirk(packed, solver) if packed else GeneralEsdirk(model, solver, threads)


def implicit_work(model: Model, segments: int) -> Work:
    intervals = min(model.nodes_along, _FINEST_TELLING)
    steps = _LIKELY_STEPS * intervals**0.5 + _LIKELY_PER_SEGMENT * segments
    steps += _LIKELY_PER_SWING * swings(model) * intervals**0.75
    steps += _LIKELY_PER_BREAK * len(model.timeline.events.breaks) if model.timeline.varies else 0
    if front_temperatures(model):
        steps += _LIKELY_PER_MELTING_NODE * model.grid.size ** min(1, 1.5 / model.grid.ndim)
    elif any(term.function for term in model.capacities):
        steps += _LIKELY_PER_NONLINEAR_NODE * intervals
    if has_narrow_band(model) and can_translate(model):
        each = _SECONDS_PER_COMPILED_STEP + _LIKELY_EVALUATIONS * iteration_seconds(model)
        work = Work(steps * each, band_bytes(model))
    else:
        work = stages_work(model, len(WEIGHTS) * steps, _LIKELY_SPANS)
    return replace(work, memory=work.memory + _BYTES_PER_NODE * model.grid.size)


class Esdirk(Scheme):
    """Stage i solves H − γ·dt·rate(H) = H₀ + dt·Σⱼ ROWS[i][j]·rateⱼ."""

    error_power = 4

    def __init__(self, model: Model, solver: Solver) -> None:
        self.model = model
        self.solver = solver
        is_kinked = solver.tolerance and any(term.function for term in model.capacities)
        self.share = _KINKED_STEP_SHARE if is_kinked else _STEP_SHARE

    def excess(self, new: Attempt, tolerance: float, spread: float, steps_left: float) -> float:
        return float(abs(new.errors).max()) / (self.share * tolerance)


class GeneralEsdirk(Esdirk):
    """In NumPy, with whichever linear solver suits the model."""

    keeps_steps = True

    def __init__(self, model: Model, solver: Solver, threads: int) -> None:
        super().__init__(model, solver)
        self.stages = stages_for(model, solver, kept=4, threads=threads)

    def shortened(self, step: float) -> float:
        """To a power of two, so that a few factorisations serve the whole run."""
        return 2.0 ** math.floor(math.log2(step))

    def attempt(self, state: State, segment: Segment, dt: float, tolerance: float) -> Attempt:
        model, span = self.model, GAMMA * dt
        self.stages.aim_for(tolerance)
        stage = old = self.stages.start(state)
        t = segment.inside(state.t)
        rates, supplies = [model.net_heat_rate(old.u, t) * model.free], [supply_rate(model, old.u, t)]
        for row, share in zip(ROWS, _TIMES[1:], strict=True):
            t = segment.inside(state.t + dt * share)
            target = old.enthalpy + sum(dt * weight * rate for weight, rate in zip(row, rates, strict=True))
            stage = self.stages.solve(target, span, t, stage)
            # From the stage's own equation, since evaluating a stiff model again would magnify round-off.
            rates.append((stage.enthalpy - target) / span * model.free)
            supplies.append(supply_rate(model, stage.u, t))
        difference = sum(dt * weight * rate for weight, rate in zip(WEIGHTS - EMBEDDED_WEIGHTS, rates, strict=True))
        errors = self.stages.degrees(np.asarray(difference), span, abs(stage.u).max())
        enthalpy = None if model.is_linear else stage.enthalpy
        return Attempt(stage.u, enthalpy, dt * float(WEIGHTS @ supplies), errors, self.stages.iterations)


class CompiledEsdirk(Esdirk):
    """Each step in one call of a kernel."""

    def __init__(self, packed: Packed, solver: Solver) -> None:
        super().__init__(packed.model, solver)
        self.packed = packed
        tableau = np.zeros((len(WEIGHTS) + 1, len(WEIGHTS)))
        for stage, row in enumerate(ROWS, start=1):
            tableau[stage, : stage + 1] = *row, GAMMA
        tableau[-1] = WEIGHTS - EMBEDDED_WEIGHTS
        self.steps = ImplicitSteps(packed, tableau)

    def attempt(self, state: State, segment: Segment, dt: float, tolerance: float) -> Attempt:
        e, times = self.packed.unknowns(state), [segment.inside(state.t + dt * share) for share in _TIMES]
        most = self.solver.max_iterations or MOST_NEWTON_ITERATIONS
        taken, iterations, supplied = self.steps.take(e, np.array([times]), dt, SHARE_OF_TOLERANCE * tolerance, most)
        if not taken:
            self.model.loads.refuse_impossible_data(times)
            raise Diverged(self.steps.worst_node())
        counted = 0 if self.model.is_linear else iterations
        return Attempt(*self.packed.fields(e, times[-1]), supplied, self.steps.errors(), counted)
