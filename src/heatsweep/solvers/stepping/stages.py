"""Solves one implicit stage, H(u) − span·rate(u, t) = target, which every implicit method is made of.

H is the nodes' enthalpy, and `rate` their net heat rate. The method sets `span`, a share of its step,
and `target`, the enthalpy that its earlier stages lead to.
"""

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
from heatsweep.system.size import SystemSize
from heatsweep.system.stability import explicit_limit
from heatsweep.system.system import System

MOST_NEWTON_ITERATIONS = 40
_LIKELY_NEWTON_ITERATIONS = 4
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
        """Make the error that the user sees, once no shorter step is left to try."""
        return SolveError(
            f"the nonlinear iteration did not converge at {system.place(self.node)}, t = {t:g}, even with a step "
            f"of {dt:.2g}. Check the properties there, or raise solver.max_iterations or solver.tolerance"
        )


@dataclass
class Stage:
    """The fields that a stage has reached."""

    u: np.ndarray
    enthalpy: np.ndarray


def _use(system: System) -> Use:
    """Tell whether each of the system's matrices will be solved with often, or about once."""
    return "often" if system.is_linear and not system.loads.conductance_varies else "once"


class LinearStages:
    """Solves the stages of a linear system, and keeps the factorisations of the latest `kept` spans.

    With C the heat capacities and K the conductance matrix, a guess u is corrected by the δ of

        (C/span + K) δ = rate(u) + (target − C u)/span.
    """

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
        return Modes.of(self.system) if prefers_modes(SystemSize(self.system), "often") else None

    def aim_for(self, error: float) -> None:
        """Take note of the error that the stepping may leave. Only Newton's iteration has a use for it."""

    def start(self, state: State) -> Stage:
        """Begin a step, and return the fields that it starts from."""
        return Stage(state.u, self.capacity * state.u)

    def _solver(self, span: float, t: float) -> LinearSolve:
        """Return a solver for C/span + K. The one that has gone unused the longest makes room for a new one."""
        system = self.system
        varying = system.loads.surfaces if system.loads.conductance_varies else ()
        conductances = [surface.linear_part(t)[1].tobytes() for surface in varying]
        key = (span, *conductances)
        solve = self._solvers.pop(key, None)
        if len(self._solvers) >= self.kept:
            del self._solvers[next(iter(self._solvers))]
        if solve is None and self._modes and self._modes.relative_error(1 / span) < _USABLE_MODES:
            solve = self._modes.solver(1 / span)
        elif solve is None:
            matrix = system.jacobian(np.zeros(system.shape), t).shifted(self.capacity / span)
            solve = self.factorise(matrix, self.tolerance)
        self._solvers[key] = solve
        self._last = solve
        return solve

    def solve(self, target: np.ndarray, span: float, t: float, guess: Stage) -> Stage:
        solve = self._solver(span, t)
        u = self.system.dirichlet.impose(guess.u.copy(), t)
        passes = 2 if span > self._stiff_span else 1  # the second wins back the lost digits
        for _ in range(passes):
            u += solve(self.system.net_heat_rate(u, t) + (target - self.capacity * u) / span, abs(u).max())
        return Stage(u, self.capacity * u)

    def degrees(self, error: np.ndarray, span: float, beside: float) -> np.ndarray:
        """Turn an error in H into one in u, through the last stage's matrix, which damps its stiff part.

        `beside` is the size of the temperatures.
        """
        return self._last(error / span, beside)


@dataclass(frozen=True)
class _NewtonMatrix:
    """A solver for slope/span + J, where J is −∂rate/∂u, `slope` is dH/du, and `capacity` is its sensible part."""

    span: float
    slope: np.ndarray
    capacity: np.ndarray
    solve: LinearSolve

    def serves(self, span: float, slope: np.ndarray) -> bool:
        """Tell whether this matrix is near enough to the one for `span` and `slope` to be used in its place."""
        return self.span == span and abs(slope / self.slope - 1).max() < _SIMILAR


class NonlinearStages:
    """Solves the stages of a nonlinear system, by Newton's method.

    It iterates on the enthalpy, so that no iterate can leap over a peak of specific heat or a melting
    point. Its methods are those of `LinearStages`.
    """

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
        """Solve a stage, starting from `guess`. Raises `Diverged` if the iteration fails."""
        system = self.system
        enthalpy = guess.enthalpy
        before = np.inf  # the change that the previous iteration made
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
        """Make a solver for Newton's matrix.

        A step that is long beside a runaway's own time would land on an unstable state, and is refused.
        """
        diagonal_term = np.where(self.system.free, matrix.diagonal_term, 0.0)
        if diagonal_term.min() >= 0:
            return self.factorise(matrix, self.tolerance / 10)
        if np.isfinite(diagonal_term).all():
            solve = stable_solver(self.system, matrix, self.factorise, self.tolerance / 10)
            if solve:
                return solve
        raise Diverged(int(diagonal_term.argmin()))

    def degrees(self, error: np.ndarray, span: float, beside: float) -> np.ndarray:
        """Turn an error in H into one in u. Latent heat counts as the degrees that it would make as sensible heat."""
        matrix = self._matrix
        assert matrix is not None
        capacity = np.minimum(matrix.capacity, self._usual_capacity)
        return matrix.solve(error / span, beside) * matrix.slope / capacity

    @cached_property
    def _usual_capacity(self) -> np.ndarray:
        """An error that is made on a peak of the capacity shows in full once the node has left it."""
        return self.system.usual_capacity()


def stages_for(system: System, solver: SolverSettings, kept: int, threads: int) -> LinearStages | NonlinearStages:
    """Make the stage solver that suits the system. `kept` is how many factorisations are worth keeping."""
    if system.is_linear:
        return LinearStages(system, solver, kept, threads)
    return NonlinearStages(system, solver, threads)


def stages_work(size: SystemSize, stages: float, spans: float) -> Work:
    """Estimate the work of so many stages, which use so many different spans."""
    system = size.system
    solver = price(size, _use(system))
    if system.loads.conductance_varies:
        matrices = stages
    elif system.is_linear:
        matrices = spans
    else:
        matrices = stages / 2
    iterations = 1 if system.is_linear else _LIKELY_NEWTON_ITERATIONS
    per_iteration = solver.solve + python_step_seconds(size)
    seconds = matrices * solver.setup + stages * iterations * per_iteration
    return Work(seconds, 3 * solver.memory, is_threaded=solver.is_threaded)
