"""The steady balance, by a linear solve that is refined, or by damped Newton."""

from typing import Any

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.problem.cases.case import SolverSettings
from heatsweep.problem.values.value import evaluate
from heatsweep.solvers.interface.method import SteadyResult, Work
from heatsweep.solvers.interface.state import TOLERANCE
from heatsweep.solvers.iteration.descent import Runaway, descend
from heatsweep.solvers.linear.choice import Factoriser, Use, prefers_modes, price
from heatsweep.solvers.linear.modes import Modes
from heatsweep.solvers.linear.solver import LinearSolve
from heatsweep.system.checks.physical import PhysicalCheck
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

_MOST_NEWTON_ITERATIONS = 200
_LIKELY_NEWTON_ITERATIONS = 8
_KEPT_SHARE = 0.25  # of the step before: an earlier matrix serves while its steps shrink so fast
_LIKELY_KEPT_MATRICES = 2
_MOST_REFINEMENTS = 30
_LIKELY_SOLVES = 1.2  # with each matrix
_MOST_HALVINGS = 40  # of a Newton step
_TAMED_ITERATIONS = 5  # that come first, without the loads' negative conductances
_USABLE_MODES = 1e-3  # modes are used if their solve has a smaller relative error
_EXACT_MODES = 1e-11  # and below this it needs no refinement


def equilibrium(
    system: System, solver: SolverSettings, use: Use, threads: int, near: np.ndarray | None = None
) -> SteadyResult:
    """Find the temperatures at which the net heat rate into every free node is zero.

    `use` guides the choice of linear solver: "direct" for elimination, or "once" for the fastest. A field on the grid
    that is `near` the solution shortens the iteration of a linear system. A nonlinear one may have several solutions,
    and keeps to its own first guess.
    """
    factorise = Factoriser(system, use, threads)
    if system.loads.varies_with_temperature:
        return _stable_state(system, solver, factorise)
    if not system.is_linear:
        return _newton(system, solver, factorise)
    tolerance = solver.tolerance or TOLERANCE
    solve, is_exact = solver_of_k(system, factorise, tolerance)
    if near is None or is_exact:
        u = solve(system.load_vector(0.0))
    else:
        u = np.where(system.free, system.unknowns.extended(np.nan_to_num(near)), 0.0)
    system.dirichlet.impose(u, 0.0)
    return SteadyResult(u) if is_exact else _refined(system, u, solve, tolerance)


def equilibrium_work(size: SystemSize, use: Use) -> Work:
    solver = price(size, use)
    matrices = 1 if size.system.is_linear else _LIKELY_NEWTON_ITERATIONS
    seconds = matrices * (solver.setup + _LIKELY_SOLVES * solver.solve)
    if size.blocks:  # each iteration solves for its step, and again to test that
        seconds = _LIKELY_KEPT_MATRICES * solver.setup + 2 * _LIKELY_NEWTON_ITERATIONS * solver.solve
    return Work(seconds, solver.memory, is_threaded=solver.is_threaded)


def first_guess(system: System, solver: SolverSettings) -> np.ndarray:
    """Make the field that an iteration starts from.

    It is the study's own guess, or else the middle of the temperatures that the study names. Where the
    body might run away, it is the lowest of them.
    """
    guesses = [law.coldest_guess for law in system.loads.laws] + [term.coldest_guess for term in system.coupled_terms]
    kelvins = max(guesses, default=0.0)
    if system.loads.varies_with_temperature:
        middle = max(system.known_range[0], system.units.absolute_zero + 1)
    else:
        coldest = system.units.absolute_zero + kelvins / system.units.kelvins
        middle = max(sum(system.known_range) / 2, coldest)
    guess: Any = middle
    if solver.guess is not None:
        guess = system.unknowns.extended(np.asarray(evaluate(solver.guess, system.grid.nodes), float), middle)
    return system.dirichlet.impose(np.where(system.free, guess, 0.0), 0.0)


def solver_of_k(system: System, factorise: Factoriser, tolerance: float) -> tuple[LinearSolve, bool]:
    """Return a solver for a linear system's conductance matrix K, and whether its answer is right to round-off."""
    modes = Modes.of(system) if prefers_modes(SystemSize(system), factorise.use) else None
    if modes and modes.relative_error() < _USABLE_MODES:
        return modes.solver(), modes.relative_error() < _EXACT_MODES
    return factorise(system.jacobian(np.zeros(system.shape), 0.0), tolerance / 100), False


def _refined(system: System, u: np.ndarray, solve: LinearSolve, tolerance: float) -> SteadyResult:
    """Improve `u` by iterative refinement.

    High contrasts cost the matrix digits that the residual, which is worked out from differences, still
    has.
    """
    for _ in range(_MOST_REFINEMENTS):
        size = abs(u).max()
        correction = solve(system.net_heat_rate(u, 0.0), size)
        u += correction
        change = float(abs(correction).max())
        if change <= max(min(tolerance / 10, 1e-8 * size), 1e-14 * size):
            break
    if not change <= max(tolerance, 1e-13 * abs(u).max()):
        raise SolveError(
            f"the equations are too ill-conditioned: round-off leaves an error of {change:.2g} degrees. "
            "Lessen the contrast of conductivities, or raise solver.tolerance"
        )
    return SteadyResult(u, error_left=change)


def _stable_state(system: System, solver: SolverSettings, factorise: Factoriser) -> SteadyResult:
    """Find a stable state of a body whose loads vary with temperature."""
    tolerance = solver.tolerance or TOLERANCE
    most = solver.max_iterations or _MOST_NEWTON_ITERATIONS
    try:
        return descend(system, first_guess(system, solver), factorise, tolerance, most)
    except Runaway:
        if solver.guess is None:
            raise
    # The study's guess may have lain past an unstable state, so try the default.
    return descend(system, first_guess(system, SolverSettings()), factorise, tolerance, most)


def _at_absolute_zero(system: System) -> np.ndarray | None:
    """Return the field of a body that radiates to 0 K and gets no heat, or None for any other.

    Radiation has no slope there for Newton's method to follow.
    """
    if system.known_range[1] > system.units.absolute_zero + 1e-9:
        return None
    u = np.full(system.shape, system.units.absolute_zero)
    return None if system.net_heat_rate(u, 0.0).any() else u


def _newton(system: System, solver: SolverSettings, factorise: Factoriser) -> SteadyResult:
    """Iterate by damped Newton, u ← u + λ J⁻¹ rate(u), where J is −∂rate/∂u and λ is at most 1."""
    frozen = _at_absolute_zero(system)
    if frozen is not None:
        return SteadyResult(frozen, 0)
    tolerance = solver.tolerance or TOLERANCE
    most = solver.max_iterations or _MOST_NEWTON_ITERATIONS
    u = first_guess(system, solver)
    if solver.guess is None and any(law.can_run_away for law in system.loads.laws):
        # Behind a gradient, a rising conductivity feeds on itself, and Newton would head for a false root.
        for _ in range(_TAMED_ITERATIONS):
            tamed = system.jacobian(u, 0.0).shifted(-system.loads.conductance(u, 0.0).clip(max=0))
            u += factorise(tamed, tolerance)(system.net_heat_rate(u, 0.0))
    rate = system.net_heat_rate(u, 0.0)
    is_dear = bool(SystemSize(system).blocks)  # a matrix with dense blocks is kept for as long as it serves
    solve: LinearSolve | None = None
    longest_kept = 0.0  # the longest step that shows that it does
    for iteration in range(1, most + 1):
        if not (is_dear and solve and abs(step := solve(rate)).max() <= longest_kept):
            solve = factorise(system.jacobian(u, 0.0), tolerance / 100)
            step = solve(rate)
        longest_kept = _KEPT_SHARE * abs(step).max()
        if abs(step).max() <= max(tolerance / 10, 1e-13 * abs(u).max()):
            u += step
            PhysicalCheck(system)(u, None)
            return SteadyResult(u, iteration, error_left=float(abs(step).max()))
        u, rate = _damped(system, u, step, solve)
    PhysicalCheck(system)(u, None)
    raise SolveError(
        f"Newton's iteration did not converge in {iteration} iterations: it still moves {abs(step).max():.2g} degrees "
        f"at {system.place(int(abs(step).argmax()))}. A steady state may not exist. "
        "Try solver.guess, a larger solver.max_iterations, or a transient"
    )


def _damped(system: System, u: np.ndarray, step: np.ndarray, solve: LinearSolve) -> tuple[np.ndarray, np.ndarray]:
    """Take the share λ of a Newton step, and return the new temperatures and their heat rate.

    λ is halved until the correction after the step, by the same matrix, is smaller than the step: Deuflhard's natural
    monotonicity test.
    """
    short = 0.01 * max(np.ptp(system.known_range), 1.0)
    for damping in 0.5 ** np.arange(_MOST_HALVINGS):
        trial = u + damping * step
        with np.errstate(over="ignore", invalid="ignore"):
            rate = system.net_heat_rate(trial, 0.0)
            allowed = (1 - damping / 4) * np.linalg.norm(step)
            if np.isfinite(rate).all() and np.linalg.norm(solve(rate)) <= allowed:
                break
        if damping < 0.01 and damping * abs(step).max() < short:
            break  # on a kink of a property: a short step crosses it
    return trial, rate
