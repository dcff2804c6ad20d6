"""Runge–Kutta–Legendre steps: explicit and of second order, with s stages reaching s²/4 explicit limits.

The method is RKL2 of Meyer, Balsara and Aslam (2014). It solves no equations, so a front or a kink of the enthalpy
costs it nothing. Every stage from the second on is accurate to second order at its own time, so the third divided
difference of four of them measures the step's error, and unlike a difference of rates does not magnify its stiff part.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from heatsweep.kernels.explicit import BEFORE, ERROR, FASTEST, FIRST_RATE, RATE, SUPPLY, TIME
from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.compiled.explicit import ExplicitStages, stage_seconds, stage_table
from heatsweep.solvers.compiled.kink_noise import KinkNoise
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.solvers.stepping.adaptive import Attempt, Scheme, default_share, swings
from heatsweep.system.size import SystemSize
from heatsweep.system.stability import explicit_limit, limit_at

_FEWEST_STAGES = 4  # for the divided difference
_MOST_STAGES = 1000  # since round-off grows as their square
_MARGIN = 1.05  # on the fastest decay, which may rise within a step
_MOST_TRIES = 3
# The run's error goes as the 2/3 power of each step's, so a step may leave this times tolerance·√(tolerance/spread).
# That keeps the run's within half the tolerance.
_PROPORTION = 4
_MOST_SHARE = 0.1  # of the tolerance, that a step may leave in any case

# The steps that a run is likely to try. The first three are times √(spread/tolerance).
_LIKELY_STEPS = 0.8
_LIKELY_PER_SWING = 0.6
_LIKELY_PER_BREAK = 0.15
_LIKELY_PER_SEGMENT = 3
_LIKELY_PER_MELTING_NODE = 1.3
# What a step costs beside its stages.
_SECONDS_PER_STEP = 1.5e-4
_SECONDS_PER_NODE = 8e-9
_BYTES_PER_NODE = 150


@dataclass(frozen=True)
class _Coefficients:
    """The method's coefficients for one number of stages, in a step of length 1 from t = 0."""

    first: float  # the first stage is forward Euler's, over this share of the step
    stages: np.ndarray  # the others, as `kernels/explicit.py` takes them
    weights: np.ndarray  # that the result gives to the rate at the start, and to that in each row of `stages`
    error_weight: float  # on the result, less the first field. `stages` has the weights on the earlier fields


@lru_cache(maxsize=256)
def coefficients(count: int) -> _Coefficients:
    """Work out the coefficients for `count` stages, by equations 16 and 17 of Meyer, Balsara and Aslam."""
    j = np.arange(count + 1.0).clip(min=2)
    b = (j**2 + j - 2) / (2 * j * (j + 1))
    w = 4 / (count**2 + count - 2)
    j = j[2:]
    # The weights of stage j on stages j − 1 and j − 2.
    latest = (2 * j - 1) / j * b[2:] / b[1:-1]
    before = -(j - 1) / j * b[2:] / b[:-2]
    times = np.append([0, w / 3], (j**2 + j - 2) * w / 4)
    stages = stage_table(times[1:-1], latest, latest * w)
    stages[:, BEFORE] = before
    stages[:, FIRST_RATE] = -(1 - b[1:-1]) * latest * w

    influence = np.zeros(count + 1)  # of each stage on the result
    influence[count] = 1
    for stage in range(count, 1, -1):
        influence[stage - 1] += latest[stage - 2] * influence[stage]
        influence[stage - 2] += before[stage - 2] * influence[stage]
    on_first_rate = influence[1] * w / 3 + influence[2:] @ stages[:, FIRST_RATE]
    weights = np.append(on_first_rate, influence[2:] * stages[:, RATE])

    # The error comes from the third divided difference of the first field and these three stages.
    marked = np.array([min(round(count * 0.55), count - 2), min(round(count * 0.8), count - 1), count])
    difference = _divided_difference(times[marked])
    # For dy/dt = z·y, stage j's term in z³ is b·w³ times a sixth of the Legendre polynomial's third derivative at 1.
    factors = [marked + float(offset) for offset in range(-2, 4)]
    cubic = b[marked] * w**3 * np.prod(factors, axis=0) / 288
    error_weights = difference * (1 / 6 - cubic[-1]) / (difference @ cubic)
    stages[marked[:-1] - 1, ERROR] = error_weights[:-1]
    return _Coefficients(w / 3, stages, weights, error_weights[-1])


def _divided_difference(times: np.ndarray) -> np.ndarray:
    """Return the weights on y(t) − y(0) at these times that give y's divided difference over them and 0."""
    weights = []
    for own in times:
        gaps = [own - other for other in times if other != own]
        weights.append(1 / (own * np.prod(gaps)))
    return np.array(weights)


def _stage_count(limits: float) -> int:
    """Count the stages that a step of so many explicit limits needs to be stable."""
    return max(_FEWEST_STAGES, math.ceil((math.sqrt(9 + 16 * limits) - 1) / 2))


def _reach(count: int) -> float:
    """Return the longest stable step of `count` stages, in explicit limits."""
    return (count**2 + count - 2) / 4


def legendre_work(size: SystemSize, solver: SolverSettings, segments: int) -> Work:
    """Estimate the work of a run of so many segments."""
    system = size.system
    share = default_share(size)
    named_spread = float(np.ptp(system.known_range))
    if solver.tolerance and named_spread:
        share = solver.tolerance / named_spread
    limits = system.timeline.end / size.explicit_limit
    breaks = len(system.timeline.events.breaks) if system.timeline.varies else 0
    steps = (_LIKELY_STEPS + _LIKELY_PER_SWING * swings(system) + _LIKELY_PER_BREAK * breaks) / math.sqrt(share)
    steps += _LIKELY_PER_SEGMENT * segments
    if system.problem.melts_sharply:
        steps += _LIKELY_PER_MELTING_NODE * min(size.nodes, size.nodes_along**2)
    steps = max(steps, limits / _reach(_MOST_STAGES))
    stages = (_FEWEST_STAGES - 1) * steps + 1.5 * math.sqrt(steps * limits)
    per_step = _SECONDS_PER_STEP + _SECONDS_PER_NODE * size.nodes
    seconds = steps * per_step + stages * stage_seconds(size)
    return Work(seconds, _BYTES_PER_NODE * size.nodes, is_threaded=True)


class Legendre(Scheme):
    """The scheme. A step takes as many stages as the fastest node needs, and more if that speeds up within it."""

    error_power = 3
    relies_on_fading = True

    def __init__(self, packed: Packed, solver: SolverSettings, threads: int) -> None:
        self.packed = packed
        system = packed.system
        self.system = system
        self.solver = solver
        self.stages = ExplicitStages(packed, threads)
        self.longest = _reach(_MOST_STAGES) * explicit_limit(system)
        self.first_rate = np.zeros(system.unknowns.size)
        # A tolerance that the study sets holds at every node, beside a front too.
        self.noise = KinkNoise(system, packed.usual) if packed.has_laws and not solver.tolerance else None

    def shortened(self, step: float) -> float:
        return min(step, self.longest)

    def excess(self, new: Attempt, tolerance: float, spread: float, steps_left: float) -> float:
        allowed = tolerance * min(_PROPORTION * math.sqrt(tolerance / max(spread, 1e-3)), _MOST_SHARE)
        if self.noise:
            return self.noise.excess(new.u, new.errors, tolerance, allowed, steps_left)
        return float(abs(new.errors).max()) / allowed

    def attempt(self, state: State, segment: Segment, dt: float, tolerance: float) -> Attempt:
        system = self.system
        first = self.packed.unknowns(state)
        t = segment.inside(state.t)
        # This stage only evaluates: it gives the rate at the start, and the fastest decay.
        opening = stage_table(np.array([t]), latest=0.0, rate=1.0, is_checked=True)
        self.stages.take(opening, first, self.first_rate)
        decay = opening[0, FASTEST]
        if math.isinf(decay):  # beside a temperature at which a property makes no sense
            decay = 1 / limit_at(system, state.u, t, system.loads.conductance(state.u, t))
        for _ in range(_MOST_TRIES):
            count = _stage_count(min(_MARGIN * decay * dt, _reach(4 * _MOST_STAGES)))
            e, errors, stages = self._step(first, count, state.t, dt, segment)
            decay = stages[:, FASTEST].max()
            needs_more_stages = math.isfinite(decay) and decay * dt > _reach(count)
            # A step that has blown up is left for its error to refuse.
            if not (needs_more_stages and abs(errors).max() < 1e3 * state.spread):
                break
        else:
            errors += np.inf
        weights = coefficients(count).weights
        supply = weights[0] * opening[0, SUPPLY] + weights[1:] @ stages[:, SUPPLY]
        if math.isnan(supply):
            system.loads.refuse_impossible_data(stages[:, TIME].tolist())
        supplied = dt * (float(supply) + self.packed.constant_supply)
        u, enthalpy = self.packed.fields(e, segment.inside(state.t + dt))
        return Attempt(u, enthalpy, supplied, errors)

    def _step(
        self, first: np.ndarray, count: int, t: float, dt: float, segment: Segment
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Take a step of `count` stages. Returns the result, its errors, and the table of the stages."""
        own = coefficients(count)
        stages = own.stages.copy()
        stages[:, FIRST_RATE : RATE + 1] *= dt
        stages[:, TIME] = segment.all_inside(t + dt * stages[:, TIME])
        stages[-1, FASTEST] = 0  # so the kernel finds the decay at the last stage
        y = first + own.first * dt * self.first_rate
        before = first.copy()
        errors = np.zeros(len(first))
        taken = self.stages.take(stages, y, before, (first, self.first_rate, errors))
        if taken % 2:
            y, before = before, y
        np.subtract(y, first, out=before)
        errors = scipy.linalg.blas.daxpy(before, errors, a=own.error_weight)
        return y, errors, stages
