"""One implicit stage, H(u) - span * inflow(u, t) = target, which every implicit method is made of."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.methods.linear.factorise import NARROW, LinearSolve, bandwidth, factorise
from heatsweep.methods.linear.modes import Modes
from heatsweep.methods.stepping.state import TOLERANCE, State
from heatsweep.model.balance import Model
from heatsweep.model.enthalpy import Enthalpy
from heatsweep.model.stability import explicit_limit
from heatsweep.study.case import Solver

_NEWTON_ITERATIONS = 40
_PLATEAU = 1e12  # a part-melted node's capacity, over its sensible one


class Diverged(Exception):
    """Newton's iteration failed, most of all at `node`. A shorter step may succeed."""

    def __init__(self, node: int) -> None:
        self.node = node


@dataclass
class Stage:
    u: np.ndarray
    heat: np.ndarray


class LinearStages:
    iterations = 0

    def __init__(self, model: Model, solver: Solver, kept: int) -> None:
        self.model = model
        self.tolerance = (solver.tolerance or TOLERANCE) * 1e-4  # it adds up over the steps
        self.capacity = model.capacity.full
        self.kept = kept if model.grid.size < 200_000 else min(kept, 2)
        self._solvers: dict[Any, LinearSolve] = {}
        self._stiff_span = 1e6 * explicit_limit(model)

    @cached_property
    def _modes(self) -> Modes | None:
        return Modes.of(self.model) if bandwidth(self.model.shape) > NARROW / 2 else None

    def aim_for(self, error: float) -> None:
        """Be told the error that the stepping may leave."""

    def start(self, state: State) -> Stage:
        return Stage(state.u, self.capacity * state.u)

    def finish(self, state: State, stage: Stage) -> None:
        state.u = stage.u

    def _solver(self, span: float, t: float) -> LinearSolve:
        model = self.model
        key = (span, *(surface.linear_terms(t)[1].tobytes() for surface in model.open if model.film_varies))
        solve = self._solvers.pop(key, None)
        if len(self._solvers) >= self.kept:
            del self._solvers[next(iter(self._solvers))]
        if solve is None and self._modes and self._modes.relative_error(1 / span) < 1e-7:
            solve = self._modes.solver(1 / span)
        elif solve is None:
            matrix = model.stiffness(np.zeros(model.shape), t).shifted(self.capacity / span)
            solve = factorise(matrix, "once" if model.film_varies else "often", self.tolerance)
        self._solvers[key] = self._last = solve
        return solve

    def solve(self, target: np.ndarray, span: float, t: float, guess: Stage) -> Stage:
        solve, u = self._solver(span, t), self.model.hold(guess.u.copy(), t)
        # A very stiff matrix has lost digits, which a second pass wins back.
        for _ in range(1 + (span > self._stiff_span)):
            u += solve(self.model.inflow(u, t) + (target - self.capacity * u) / span, abs(u).max())
        return Stage(u, self.capacity * u)

    def degrees(self, heat: np.ndarray, span: float, beside: float) -> np.ndarray:
        """What an error in H does to u through the last stage's matrix, which damps its stiff part."""
        return self._last(heat / span, beside)


class NonlinearStages:
    """Newton's method on the enthalpy, so that no iterate can leap over a peak of specific heat or a melting point."""

    def __init__(self, model: Model, solver: Solver) -> None:
        self.model = model
        self.enthalpy = Enthalpy(model)
        self.tolerance = (solver.tolerance or TOLERANCE) / 100
        self.most = solver.max_iterations or _NEWTON_ITERATIONS
        self.iterations = 0

    def aim_for(self, error: float) -> None:
        self.tolerance = error * 1e-4

    def start(self, state: State) -> Stage:
        assert state.heat is not None
        # A matrix serves within one step only, so that a resumed run retraces an unbroken one.
        self._matrix: tuple[float, np.ndarray, np.ndarray, LinearSolve] | None = None
        return Stage(state.u, state.heat)

    def finish(self, state: State, stage: Stage) -> None:
        state.u, state.heat = stage.u, stage.heat
        state.iterations += self.iterations
        self.iterations = 0

    def solve(self, target: np.ndarray, span: float, t: float, guess: Stage) -> Stage:
        model, heat, before = self.model, guess.heat, np.inf
        u, capacity, is_melting = self.enthalpy.invert(heat)
        for _ in range(self.most):
            self.iterations += 1
            residual = model.inflow(model.hold(u, t), t) + (target - heat) / span
            slope = np.where(is_melting, _PLATEAU * capacity, capacity)
            if not self._serves(span, slope):
                matrix = model.stiffness(u, t).shifted(slope / span)
                self._matrix = (span, slope, capacity, factorise(matrix, "once", self.tolerance / 10))
            assert self._matrix is not None
            gain = self._matrix[3](residual, abs(u).max()) * self._matrix[1]
            moved = abs(gain) / capacity
            heat = heat + gain
            u, capacity, is_melting = self.enthalpy.invert(heat)
            change = moved.max()
            if change <= max(self.tolerance, 1e-13 * abs(u).max()):
                return Stage(model.hold(u, t), heat)
            if not change < 1e12:
                break
            if change > 0.05 * before:
                self._matrix = None
            before = change
        raise Diverged(int(np.nan_to_num(moved, nan=np.inf).argmax()))

    def _serves(self, span: float, slope: np.ndarray) -> bool:
        return self._matrix is not None and self._matrix[0] == span and abs(slope / self._matrix[1] - 1).max() < 0.05

    def degrees(self, heat: np.ndarray, span: float, beside: float) -> np.ndarray:
        """As for a linear model. Latent heat counts as the degrees that it would make as sensible heat."""
        assert self._matrix is not None
        _, slope, capacity, solve = self._matrix
        return solve(heat / span, beside) * slope / np.minimum(capacity, self._usual_capacity)

    @cached_property
    def _usual_capacity(self) -> np.ndarray:
        """Off any peak: an error made on one shows in full once the node has left it."""
        model = self.model
        phases = [term.weight.full * model.typical_slope(term.law) for term in model.capacities]
        return np.where(model.free, np.max(phases, axis=0), 1.0)


def stages_for(model: Model, solver: Solver, kept: int) -> LinearStages | NonlinearStages:
    """`kept` is how many factorisations are worth keeping."""
    return LinearStages(model, solver, kept) if model.is_linear else NonlinearStages(model, solver)
