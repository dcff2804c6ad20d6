"""The steady balance, by a linear solve that is refined, or by damped Newton."""

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.methods.linear.factorise import LinearSolve, Use, factorise
from heatsweep.methods.linear.modes import Modes
from heatsweep.methods.stepping.state import TOLERANCE, Steady
from heatsweep.model.balance import Model
from heatsweep.model.physical import check_physical
from heatsweep.study.case import Solver
from heatsweep.study.values.value import evaluate

_NEWTON_ITERATIONS = 200


def first_guess(model: Model, solver: Solver) -> np.ndarray:
    middle = sum(model.known_range) / 2
    if model.radiates:  # at absolute zero, radiation has no slope to follow
        middle = max(middle, model.units.absolute_zero + 300 / model.units.kelvins)
    guess = middle if solver.guess is None else evaluate(solver.guess, model.grid.nodes)
    return model.hold(np.where(model.free, guess, 0.0), 0.0)


def fastest_solve(model: Model, tolerance: float) -> tuple[LinearSolve, bool]:
    """A solver for K, and whether its first answer is already right to round-off."""
    modes = Modes.of(model) if model.grid.ndim > 1 else None
    if modes and modes.relative_error() < 1e-3:
        return modes.solver(), modes.relative_error() < 1e-11
    return factorise(model.stiffness(np.zeros(model.shape), 0.0), "once", tolerance / 100), False


def refined(model: Model, solve: LinearSolve, is_exact: bool, tolerance: float) -> Steady:
    """High contrasts cost the matrix digits that the residual, taken from differences, still has."""
    u = model.hold(solve(model.load(0.0)), 0.0)
    change = 0.0
    for _ in range(0 if is_exact else 30):
        size = abs(u).max()
        correction = solve(model.inflow(u, 0.0), size)
        u += correction
        change = float(abs(correction).max())
        if change <= max(min(tolerance / 10, 1e-8 * size), 1e-14 * size):
            break
    if not change <= max(tolerance, 1e-13 * abs(u).max()):
        raise SolveError(
            f"the equations are too ill-conditioned: round-off leaves an error of {change:.2g} degrees. "
            "Lessen the contrast of conductivities, or raise solver.tolerance"
        )
    return Steady(u, error_left=change)


def _at_absolute_zero(model: Model) -> np.ndarray | None:
    """The field of a body that radiates to 0 K and gets no heat. Radiation has no slope there for Newton to follow."""
    if not model.radiates or model.known_range[1] > model.units.absolute_zero + 1e-9:
        return None
    u = np.full(model.shape, model.units.absolute_zero)
    return None if model.supply(u, 0.0).any() else u


def newton(model: Model, solver: Solver, use: Use) -> Steady:
    """Each step is shortened until the correction after it, by the same matrix, is smaller than the step."""
    if (u := _at_absolute_zero(model)) is not None:
        return Steady(u, 0)
    tolerance, u = solver.tolerance or TOLERANCE, first_guess(model, solver)
    if solver.guess is None and any(surface.gradient_is_nonlinear for surface in model.open):
        # Behind a gradient, a rising conductivity feeds on itself, and Newton would head for a false root.
        for _ in range(5):
            tamed = model.stiffness(u, 0.0).shifted(-model.film(u, 0.0).clip(max=0))
            u += factorise(tamed, use, tolerance)(model.inflow(u, 0.0))
    heat = model.inflow(u, 0.0)
    for iteration in range(1, (solver.max_iterations or _NEWTON_ITERATIONS) + 1):
        solve = factorise(model.stiffness(u, 0.0), use, tolerance / 100)
        step = solve(heat)
        if abs(step).max() <= max(tolerance / 10, 1e-13 * abs(u).max()):
            u += step
            check_physical(model, u, None)
            return Steady(u, iteration, error_left=float(abs(step).max()))
        for damping in 0.5 ** np.arange(40):
            with np.errstate(over="ignore", invalid="ignore"):
                heat = model.inflow(u + damping * step, 0.0)
                if np.isfinite(heat).all() and np.linalg.norm(solve(heat)) <= (1 - damping / 4) * np.linalg.norm(step):
                    break
            if damping < 0.01 and damping * abs(step).max() < 0.01 * max(np.ptp(model.known_range), 1.0):
                break  # on a kink of a property: a short step crosses it
        u += damping * step
    check_physical(model, u, None)
    raise SolveError(
        f"Newton's iteration did not converge in {iteration} iterations: it still moves {abs(step).max():.2g} degrees "
        f"at {model.grid.place(int(abs(step).argmax()))}. A steady state may not exist. "
        "Try solver.guess, a larger solver.max_iterations, or a transient"
    )
