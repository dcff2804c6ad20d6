"""The steady state of a body whose loads vary with temperature. It may have several, or none, and some are unstable.

Each step goes along Newton's direction only until the heat balance first changes sign, so it cannot leap over a
stable state. Where the Jacobian shows that a disturbance would grow, the loads that feed it are left out of the matrix,
and the step then follows the warming. The body so comes to the state that it would reach from its first guess.
"""

import numpy as np
import scipy

from heatsweep.errors import SolveError
from heatsweep.solvers.interface.method import SteadyResult
from heatsweep.solvers.linear.choice import Factoriser
from heatsweep.solvers.linear.solver import LinearSolve
from heatsweep.system.checks.data import laws_of_temperature
from heatsweep.system.checks.physical import PhysicalCheck
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.system import System

_FIRST_TRIAL = 0.1  # degrees along a step
_TRIAL_RATIO = 1.2  # of each distance that is tried to the one before
_MOST_TRIALS = 100
_RUNAWAY_DEGREES = 1e5  # beyond the named temperatures
_FLOOR = 1e-10  # of the links' conductance, so that a film which starts at zero leaves the matrix regular


class Runaway(SolveError):
    """No stable steady state was found."""


def stable_solver(system: System, matrix: Jacobian, factorise: Factoriser, tolerance: float) -> LinearSolve | None:
    """Return a solver for the matrix if every disturbance decays under it, and otherwise None.

    They all decay just if heating the body all over warms every node.
    """
    try:
        solve = factorise(matrix, tolerance)
        heating = system.unknowns.extended(system.volume.full, system.volume.sum)
        warming = solve(heating, precision=1e-3)[system.free]
    except (SolveError, ValueError, RuntimeError):  # as multigrid fails on such a matrix
        return None
    return solve if (warming > 0).all() and np.isfinite(warming).all() else None


def descend(system: System, u: np.ndarray, factorise: Factoriser, tolerance: float, most: int) -> SteadyResult:
    """Go from the temperatures `u` to a stable steady state in at most `most` iterations, or raise `Runaway`."""
    check = PhysicalCheck(system)
    marks = _marked_temperatures(system)
    is_nudged = False
    for iteration in range(1, most + 1):
        rate = np.where(system.free, system.net_heat_rate(u, 0.0), 0.0)
        diagonal_term = np.nan_to_num(system.loads.conductance(u, 0.0))
        if not np.isfinite(rate).all():
            check(u, None)
        stable = stable_solver(system, system.jacobian_with(u, 0.0, diagonal_term), factorise, tolerance / 100)
        if stable:
            solve = stable
        else:
            tamed = system.jacobian_with(u, 0.0, diagonal_term.clip(min=0))
            solve = factorise(tamed.shifted(_FLOOR * tamed.diagonal), tolerance / 100)
        step = solve(rate)
        size = float(abs(step).max())
        if size <= max(tolerance / 10, 1e-13 * abs(u).max()):
            if stable or diagonal_term.min() >= 0:
                check(u + step, None)
                return SteadyResult(u + step, iteration, error_left=size)
            if is_nudged:
                raise _runaway(system, u)
            u = u + _FIRST_TRIAL * system.free  # off an unstable state
            is_nudged = True
            continue
        furthest = size if stable else _RUNAWAY_DEGREES
        distance = _distance(system, u, step / size, furthest, marks)
        if not distance:
            check.near(u, None, _FIRST_TRIAL)
        u = u + distance * step / size
        if not distance or not abs(u - system.nominal_temperature).max() < _RUNAWAY_DEGREES / 2:
            check.of_surfaces(u, None)
            raise _runaway(system, u)
    check(u, None)
    raise Runaway(
        f"no steady state was found in {most} iterations: it still moves {size:.2g} degrees at "
        f"{system.place(int(abs(step).argmax()))}. The body may be on the edge of thermal runaway, or a load may "
        "jump with T. Smooth any jump, or run a transient"
    )


def _marked_temperatures(system: System) -> np.ndarray:
    """List temperatures at which the loads' laws break or turn, which a step must not pass untried."""
    laws = laws_of_temperature(system)
    stride = 1 + len(laws.breaks) // _MOST_TRIALS
    turns = [signal.turns[:_MOST_TRIALS] for signal in laws.signals]
    return np.concatenate([laws.breaks[::stride], *turns])


def _distance(system: System, u: np.ndarray, direction: np.ndarray, furthest: float, marks: np.ndarray) -> float:
    """Find how many degrees to go along `direction`: to the first zero of the heat that drives the body that way.

    With no zero, it goes as far as may be. The heat is tried at ever longer distances, and wherever a
    law's fastest node passes one of the temperatures in `marks`.
    """

    def drive(distance: float) -> float:
        with np.errstate(all="ignore"):
            rate = system.net_heat_rate(u + distance * direction, 0.0)
            return float(direction[system.free] @ rate[system.free])

    furthest = min(furthest, _RUNAWAY_DEGREES)
    if not drive(0.0) > 0:  # which a conductivity that varies can cause
        return min(_FIRST_TRIAL, furthest)
    trials = [_FIRST_TRIAL * _TRIAL_RATIO ** np.arange(_MOST_TRIALS), np.array([furthest])]
    for nodes in system.loads.thermal_nodes:
        fastest = nodes[abs(direction.take(nodes)).argmax()]
        if direction.flat[fastest]:
            trials.append((marks - u.flat[fastest]) / direction.flat[fastest])
    distances = np.unique(np.concatenate(trials))
    reached = 0.0
    for trial in distances[(distances > 0) & (distances <= furthest)].tolist():
        driven = drive(trial)
        if np.isnan(driven):
            return reached
        if driven == np.inf:
            return _RUNAWAY_DEGREES
        if driven <= 0:
            return float(scipy.optimize.brentq(drive, reached, trial, xtol=1e-4 * (trial - reached)))
        reached = trial
    return reached


def _runaway(system: System, u: np.ndarray) -> Runaway:
    """Make the error for a body that runs away, naming the place that has gone furthest."""
    away = np.where(system.free, u - system.nominal_temperature, 0.0)
    node = int(abs(away).argmax())
    what = "heating outgrows its cooling (thermal runaway)" if away.flat[node] >= 0 else "cooling outgrows its heating"
    return Runaway(
        f"there is no stable steady state: the body's {what}, most of all at {system.place(node)}. "
        "Lessen the load or improve the cooling, or add `time` to see how fast it runs away"
    )
