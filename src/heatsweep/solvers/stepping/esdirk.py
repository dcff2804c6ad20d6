"""Implicit steps of fourth order, which damp a sudden change instead of ringing, however stiff the body is.

The method is the implicit half of ARK4(3)6L[2]SA (Kennedy and Carpenter, 2003), an ESDIRK: a singly diagonally
implicit Runge–Kutta method whose first stage is explicit. Each step's error is measured against its embedded
third-order result and held below a share of the tolerance; the result that is kept errs far less.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.compiled.implicit import ImplicitSteps, iteration_seconds, matrix_bytes, suits_the_kernel
from heatsweep.solvers.compiled.kink_noise import front_temperatures
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.compiled.programs import can_translate
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.solvers.stepping.adaptive import Attempt, Scheme, swings
from heatsweep.solvers.stepping.stages import (
    MOST_NEWTON_ITERATIONS,
    SHARE_OF_TOLERANCE,
    Diverged,
    stages_for,
    stages_work,
)
from heatsweep.system.energy import supply_rate
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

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
_TIMES = (0.0, *(sum(row) + GAMMA for row in ROWS))  # of the stages, as shares of the step

# Of the tolerance, that one step may use. Where the enthalpy has kinks, an error shifts the moment at which a node
# passes one, and a saved time just after that moment sees it magnified. A tolerance that a study sets allows for that.
_STEP_SHARE = 0.1
_KINKED_STEP_SHARE = 0.003

# The steps that a run is likely to take. They grow with the N intervals of the grid, as the tolerance falls.
_LIKELY_STEPS = 12  # in any case, times √N
_LIKELY_PER_SEGMENT = 3
_LIKELY_PER_BREAK = 5
_LIKELY_PER_SWING = 2  # times N^0.75
_LIKELY_PER_MELTING_NODE = 5  # for each node that a front passes
_LIKELY_PER_NONLINEAR_NODE = 1  # and each that a kink of the enthalpy passes
_FINEST_TELLING = 3000  # intervals, beyond which the tolerance falls no further
_LIKELY_SPANS = 20  # different lengths of step, each of which needs a factorisation
_LIKELY_EVALUATIONS = 22  # of the heat rates, in a compiled step
_SECONDS_PER_COMPILED_STEP = 5e-5
_BYTES_PER_NODE = 100  # of the stages' rates


def implicit_scheme(system: System, solver: SolverSettings, threads: int) -> Scheme:
    """Make the compiled scheme where the matrix suits the kernel and the system can be packed, and else NumPy's."""
    packed = Packed.of(system) if suits_the_kernel(SystemSize(system)) else None
    return CompiledEsdirk(packed, solver) if packed else GeneralEsdirk(system, solver, threads)


def implicit_work(size: SystemSize, segments: int) -> Work:
    """Estimate the work of a run of so many segments."""
    system = size.system
    intervals = min(size.nodes_along, _FINEST_TELLING)
    steps = _LIKELY_STEPS * intervals**0.5 + _LIKELY_PER_SEGMENT * segments
    steps += _LIKELY_PER_SWING * swings(system) * intervals**0.75
    if system.timeline.varies:
        steps += _LIKELY_PER_BREAK * len(system.timeline.events.breaks)
    has_kinks = any(part.function for part in system.capacities)
    # With no explicit scheme to hand them to, these steps must resolve even a mild kink at each node that it passes.
    if front_temperatures(system) or (has_kinks and system.grid.ndim > 1 and not can_translate(system)):
        steps += _LIKELY_PER_MELTING_NODE * size.nodes ** min(1, 1.5 / system.grid.ndim)
    elif has_kinks:
        steps += _LIKELY_PER_NONLINEAR_NODE * intervals
    if suits_the_kernel(size) and can_translate(system):
        each = _SECONDS_PER_COMPILED_STEP + _LIKELY_EVALUATIONS * iteration_seconds(size)
        work = Work(steps * each, matrix_bytes(size))
    else:
        work = stages_work(size, len(WEIGHTS) * steps, _LIKELY_SPANS)
    return replace(work, memory=work.memory + _BYTES_PER_NODE * size.nodes)


class Esdirk(Scheme):
    """What the two forms of the scheme share.

    Stage i solves H − γ·dt·rate(H) = H₀ + dt·Σⱼ ROWS[i][j]·rateⱼ for the enthalpy H, where H₀ is the
    step's first.
    """

    error_power = 4

    def __init__(self, system: System, solver: SolverSettings) -> None:
        self.system = system
        self.solver = solver
        is_kinked = solver.tolerance and any(part.function for part in system.capacities)
        self.share = _KINKED_STEP_SHARE if is_kinked else _STEP_SHARE

    def excess(self, new: Attempt, tolerance: float, spread: float, steps_left: float) -> float:
        return float(abs(new.errors).max()) / (self.share * tolerance)


class GeneralEsdirk(Esdirk):
    """The scheme in NumPy, with whichever linear solver suits the system."""

    keeps_steps = True

    def __init__(self, system: System, solver: SolverSettings, threads: int) -> None:
        super().__init__(system, solver)
        self.stages = stages_for(system, solver, kept=4, threads=threads)

    def shortened(self, step: float) -> float:
        """Round the step down to a power of two, so that a few factorisations serve the whole run."""
        return 2.0 ** math.floor(math.log2(step))

    def attempt(self, state: State, segment: Segment, dt: float, tolerance: float) -> Attempt:
        system = self.system
        span = GAMMA * dt
        self.stages.aim_for(tolerance)
        old = self.stages.start(state)
        stage = old
        t = segment.inside(state.t)
        rates = [system.net_heat_rate(old.u, t) * system.free]
        supplies = [supply_rate(system, old.u, t)]
        for row, share in zip(ROWS, _TIMES[1:], strict=True):
            t = segment.inside(state.t + dt * share)
            target = old.enthalpy + _increment(dt, row, rates)
            stage = self.stages.solve(target, span, t, stage)
            # From the stage's own equation, since evaluating a stiff system again would magnify round-off.
            rates.append((stage.enthalpy - target) / span * system.free)
            supplies.append(supply_rate(system, stage.u, t))
        difference = _increment(dt, WEIGHTS - EMBEDDED_WEIGHTS, rates)
        errors = self.stages.degrees(difference, span, abs(stage.u).max())
        enthalpy = None if system.is_linear else stage.enthalpy
        supplied = dt * float(WEIGHTS @ supplies)
        return Attempt(stage.u, enthalpy, supplied, errors, self.stages.iterations)


def _increment(dt: float, weights: Iterable[float], rates: list[np.ndarray]) -> np.ndarray:
    """Return dt·Σⱼ weights[j]·rates[j]."""
    return np.asarray(sum(dt * weight * rate for weight, rate in zip(weights, rates, strict=True)))


class CompiledEsdirk(Esdirk):
    """The scheme in a kernel, one call to a step, for a system whose matrix suits that."""

    def __init__(self, packed: Packed, solver: SolverSettings) -> None:
        super().__init__(packed.system, solver)
        self.packed = packed
        tableau = np.zeros((len(WEIGHTS) + 1, len(WEIGHTS)))
        for stage, row in enumerate(ROWS, start=1):
            tableau[stage, : stage + 1] = *row, GAMMA
        tableau[-1] = WEIGHTS - EMBEDDED_WEIGHTS
        self.steps = ImplicitSteps(packed, tableau)

    def attempt(self, state: State, segment: Segment, dt: float, tolerance: float) -> Attempt:
        e = self.packed.unknowns(state)
        times = [segment.inside(state.t + dt * share) for share in _TIMES]
        most = self.solver.max_iterations or MOST_NEWTON_ITERATIONS
        stage_tolerance = SHARE_OF_TOLERANCE * tolerance
        taken, iterations, supplied = self.steps.take(e, np.array([times]), dt, stage_tolerance, most)
        if not taken:
            self.system.loads.refuse_impossible_data(times)
            raise Diverged(self.steps.worst_node())
        counted = 0 if self.system.is_linear else iterations
        u, enthalpy = self.packed.fields(e, times[-1])
        return Attempt(u, enthalpy, supplied, self.steps.errors(), counted)
