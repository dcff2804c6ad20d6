"""One implicit stage, H(u) − span·rate(u, t) = target, which every implicit method is made of."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.interface.state import TOLERANCE, State, python_step_seconds
from heatsweep.solvers.iteration.descent import stable_solver
from heatsweep.solvers.linear.choice import Factoriser, Use, prefers_modes, price
from heatsweep.solvers.linear.modes import Modes
from heatsweep.solvers.linear.solver import LinearSolve
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.stability import explicit_limit
from heatsweep.system.system import System

MOST_NEWTON_ITERATIONS, _LIKELY_NEWTON_ITERATIONS = 40, 4
_PLATEAU = 1e12  # a part-melted node's capacity, over its sensible one
SHARE_OF_TOLERANCE = 1e-4  # that one stage may leave, since it adds up over the steps
_MANY_NODES = 200_000  # beyond which at most two factorisations are kept
_STIFF_LIMITS = 1e6  # a span of more explicit limits than this costs the matrix digits
_USABLE_MODES = 1e-7  # the relative error of a solve
_SIMILAR = 0.05  # a Newton matrix serves while the capacities are this near, and each change shrinks to this share


class Diverged(Exception):
    """Newton's iteration failed, most of all at `node`. A shorter step may succeed."""

    def __init__(self, node: int) -> None:
        self.node = node

    def as_failure(self, system: System, t: float, dt: float) -> SolveError:
        return SolveError(
            f"the nonlinear iteration did not converge at {system.grid.place(self.node)}, t = {t:g}, even with a step "
            f"of {dt:.2g}. Check the properties there, or raise solver.max_iterations or solver.tolerance"
        )


@dataclass
class Stage:
    """The fields that a stage has reached."""

    u: np.ndarray
    enthalpy: np.ndarray


def _use(system: System) -> Use:
    return "often" if system.is_linear and not system.loads.conductance_varies else "once"


class LinearStages:
    """(C/span + K) δ = rate(u) + (target − C u)/span, keeping the factorisations of the latest spans."""

    iterations = 0

    def __init__(self, system: System, solver: SolverSettings, kept: int, threads: int) -> None:
        self.system = system
        self.factorise = Factoriser(system, _use(system), threads)
        self.tolerance = (solver.tolerance or TOLERANCE) * SHARE_OF_TOLERANCE
        self.capacity = system.capacity.full
        self.kept = kept if system.grid.size < _MANY_NODES else min(kept, 2)
        self._solvers: dict[Any, LinearSolve] = {}
        self._stiff_span = _STIFF_LIMITS * explicit_limit(system)

    @cached_property
    def _modes(self) -> Modes | None:
        return Modes.of(self.system) if prefers_modes(self.system, "often") else None

    def aim_for(self, error: float) -> None:
        """Be told the error that the stepping may leave."""

    def start(self, state: State) -> Stage:
        return Stage(state.u, self.capacity * state.u)

    def _solver(self, span: float, t: float) -> LinearSolve:
        system = self.system
        varying = system.loads.surfaces if system.loads.conductance_varies else ()
        key = (span, *(surface.linear_part(t)[1].tobytes() for surface in varying))
        solve = self._solvers.pop(key, None)
        if len(self._solvers) >= self.kept:
            del self._solvers[next(iter(self._solvers))]
        if solve is None and self._modes and self._modes.relative_error(1 / span) < _USABLE_MODES:
            solve = self._modes.solver(1 / span)
        elif solve is None:
            matrix = system.jacobian(np.zeros(system.shape), t).shifted(self.capacity / span)
            solve = self.factorise(matrix, self.tolerance)
        self._solvers[key] = self._last = solve
        return solve

    def solve(self, target: np.ndarray, span: float, t: float, guess: Stage) -> Stage:
        solve, u = self._solver(span, t), self.system.dirichlet.impose(guess.u.copy(), t)
        passes = 2 if span > self._stiff_span else 1  # the second wins back the lost digits
        for _ in range(passes):
            u += solve(self.system.net_heat_rate(u, t) + (target - self.capacity * u) / span, abs(u).max())
        return Stage(u, self.capacity * u)

    def degrees(self, error: np.ndarray, span: float, beside: float) -> np.ndarray:
        """What an error in H does to u through the last stage's matrix, which damps its stiff part."""
        return self._last(error / span, beside)


@dataclass(frozen=True)
class _NewtonMatrix:
    """slope/span + J, where `slope` is dH/du and `capacity` its sensible part."""

    span: float
    slope: np.ndarray
    capacity: np.ndarray
    solve: LinearSolve

    def serves(self, span: float, slope: np.ndarray) -> bool:
        return self.span == span and abs(slope / self.slope - 1).max() < _SIMILAR


class NonlinearStages:
    """Newton's method on the enthalpy, so that no iterate can leap over a peak of specific heat or a melting point."""

    def __init__(self, system: System, solver: SolverSettings, threads: int) -> None:
        self.system = system
        self.factorise = Factoriser(system, _use(system), threads)
        self.enthalpy = Enthalpy(system)
        self.tolerance = (solver.tolerance or TOLERANCE) / 100
        self.most = solver.max_iterations or MOST_NEWTON_ITERATIONS
        self.iterations = 0  # since the start of the step
        self._matrix: _NewtonMatrix | None = None

    def aim_for(self, error: float) -> None:
        self.tolerance = error * SHARE_OF_TOLERANCE

    def start(self, state: State) -> Stage:
        assert state.enthalpy is not None
        self._matrix = None  # one serves within a step only, so that a resumed run retraces an unbroken one
        self.iterations = 0
        return Stage(state.u, state.enthalpy)

    def solve(self, target: np.ndarray, span: float, t: float, guess: Stage) -> Stage:
        system, enthalpy, before = self.system, guess.enthalpy, np.inf
        u, capacity, is_melting = self.enthalpy.invert(enthalpy)
        for _ in range(self.most):
            self.iterations += 1
            residual = system.net_heat_rate(system.dirichlet.impose(u, t), t) + (target - enthalpy) / span
            slope = np.where(is_melting, _PLATEAU * capacity, capacity)
            if self._matrix is None or not self._matrix.serves(span, slope):
                solve = self._factorised(system.jacobian(u, t).shifted(slope / span))
                self._matrix = _NewtonMatrix(span, slope, capacity, solve)
            gain = self._matrix.solve(residual, abs(u).max()) * self._matrix.slope
            moved = abs(gain) / capacity
            enthalpy = enthalpy + gain
            u, capacity, is_melting = self.enthalpy.invert(enthalpy)
            change = moved.max()
            if change <= max(self.tolerance, 1e-13 * abs(u).max()):
                return Stage(system.dirichlet.impose(u, t), enthalpy)
            if not change < 1e12:
                break
            if change > _SIMILAR * before:
                self._matrix = None
            before = change
        raise Diverged(int(np.nan_to_num(moved, nan=np.inf).argmax()))

    def _factorised(self, matrix: Jacobian) -> LinearSolve:
        """A step that is long beside a runaway's own time would land on an unstable state, and is refused."""
        diagonal_term = np.where(self.system.free, matrix.diagonal_term, 0.0)
        if diagonal_term.min() >= 0:
            return self.factorise(matrix, self.tolerance / 10)
        if np.isfinite(diagonal_term).all() and (
            solve := stable_solver(self.system, matrix, self.factorise, self.tolerance / 10)
        ):
            return solve
        raise Diverged(int(diagonal_term.argmin()))

    def degrees(self, error: np.ndarray, span: float, beside: float) -> np.ndarray:
        """As for a linear model. Latent heat counts as the degrees that it would make as sensible heat."""
        matrix = self._matrix
        assert matrix is not None
        return matrix.solve(error / span, beside) * matrix.slope / np.minimum(matrix.capacity, self._usual_capacity)

    @cached_property
    def _usual_capacity(self) -> np.ndarray:
        """Off any peak: an error made on one shows in full once the node has left it."""
        system = self.system
        phases = [term.weight.full * system.properties.typical(term.function) for term in system.capacities]
        return np.where(system.free, np.max(phases, axis=0), 1.0)


def stages_for(system: System, solver: SolverSettings, kept: int, threads: int) -> LinearStages | NonlinearStages:
    """`kept` is how many factorisations are worth keeping."""
    return LinearStages(system, solver, kept, threads) if system.is_linear else NonlinearStages(system, solver, threads)


def stages_work(system: System, stages: float, spans: float) -> Work:
    """Of so many stages, which use so many different spans."""
    solver, each = price(system, _use(system)), python_step_seconds(system)
    if system.loads.conductance_varies:
        matrices = stages
    elif system.is_linear:
        matrices = spans
    else:
        matrices = stages / 2
    iterations = 1 if system.is_linear else _LIKELY_NEWTON_ITERATIONS
    return Work(
        matrices * solver.setup + stages * iterations * (solver.solve + each),
        3 * solver.memory,
        is_threaded=solver.is_threaded,
    )
