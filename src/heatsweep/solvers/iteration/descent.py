"""The steady state of a body whose loads vary with temperature. It may have several, or none, and some are unstable.

Each step goes along Newton's direction only until the heat balance first changes sign, so it cannot leap over a
stable state. Where the Jacobian shows that a disturbance would grow, the loads that feed it are left out of the matrix,
and the step then follows the warming. The body so comes to the state that it would reach from its first guess.
"""

import numpy as np
import scipy

from heatsweep.errors import SolveError
from heatsweep.solvers.interface.method import Steady
from heatsweep.solvers.linear.choice import Factoriser
from heatsweep.solvers.linear.solver import LinearSolve
from heatsweep.system.checks.data import laws_of_temperature
from heatsweep.system.checks.physical import PhysicalCheck
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.system import System

_FIRST_TRIAL, _TRIAL_RATIO = 0.1, 1.2  # in degrees; and of each distance along a step to the one before
_MOST_TRIALS = 100
_RUNAWAY_DEGREES = 1e5  # beyond the named temperatures
_FLOOR = 1e-10  # of the links' conductance, so that a film which starts at zero leaves the matrix regular


class Runaway(SolveError):
    """No stable steady state was found."""


def stable_solver(system: System, matrix: Jacobian, factorise: Factoriser, tolerance: float) -> LinearSolve | None:
    """For the matrix, if every disturbance decays under it. That is so just if heating all over warms every node."""
    try:
        solve = factorise(matrix, tolerance)
        warming = solve(system.volume.full, precision=1e-3)[system.free]
    except (SolveError, ValueError, RuntimeError):  # as multigrid fails on such a matrix
        return None
    return solve if (warming > 0).all() and np.isfinite(warming).all() else None


def descend(system: System, u: np.ndarray, factorise: Factoriser, tolerance: float, most: int) -> Steady:
    check, is_nudged, laws = PhysicalCheck(system), False, laws_of_temperature(system)
    marks = np.concatenate(
        [laws.breaks[:: 1 + len(laws.breaks) // _MOST_TRIALS], *(one.turns[:_MOST_TRIALS] for one in laws.signals)]
    )
    for iteration in range(1, most + 1):
        rate = np.where(system.free, system.net_heat_rate(u, 0.0), 0.0)
        diagonal_term = np.nan_to_num(system.loads.conductance(u, 0.0))
        if not np.isfinite(rate).all():
            check(u, None)
        stable = stable_solver(system, system.jacobian_with(u, diagonal_term), factorise, tolerance / 100)
        if not (solve := stable):
            tamed = system.jacobian_with(u, diagonal_term.clip(min=0))
            solve = factorise(tamed.shifted(_FLOOR * tamed.diagonal), tolerance / 100)
        step = solve(rate)
        size = float(abs(step).max())
        if size <= max(tolerance / 10, 1e-13 * abs(u).max()):
            if stable or diagonal_term.min() >= 0:
                check(u + step, None)
                return Steady(u + step, iteration, error_left=size)
            if is_nudged:
                raise _runaway(system, u)
            u, is_nudged = u + _FIRST_TRIAL * system.free, True  # off an unstable state
            continue
        distance = _distance(system, u, step / size, size if stable else _RUNAWAY_DEGREES, marks)
        if not distance:
            check.near(u, None, _FIRST_TRIAL)
        u = u + distance * step / size
        if not distance or not abs(u - system.nominal_temperature).max() < _RUNAWAY_DEGREES / 2:
            check.of_surfaces(u, None)
            raise _runaway(system, u)
    check(u, None)
    raise Runaway(
        f"no steady state was found in {most} iterations: it still moves {size:.2g} degrees at "
        f"{system.grid.place(int(abs(step).argmax()))}. The body may be on the edge of thermal runaway, or a load may "
        "jump with T. Smooth any jump, or run a transient"
    )


def _distance(system: System, u: np.ndarray, direction: np.ndarray, furthest: float, marks: np.ndarray) -> float:
    """In degrees: to the first zero of the heat that drives the body along `direction`, or as far as may be.

    It is tried at ever longer distances, and wherever a law's fastest node passes one of the temperatures in `marks`.
    """

    def drive(distance: float) -> float:
        with np.errstate(all="ignore"):
            return float(direction[system.free] @ system.net_heat_rate(u + distance * direction, 0.0)[system.free])

    furthest = min(furthest, _RUNAWAY_DEGREES)
    if not drive(0.0) > 0:  # which a conductivity that varies can cause
        return min(_FIRST_TRIAL, furthest)
    trials = [_FIRST_TRIAL * _TRIAL_RATIO ** np.arange(_MOST_TRIALS), np.array([furthest])]
    for nodes in system.loads.thermal_nodes:
        if direction.flat[node := nodes[abs(direction.take(nodes)).argmax()]]:
            trials.append((marks - u.flat[node]) / direction.flat[node])
    reached, distances = 0.0, np.unique(np.concatenate(trials))
    for trial in distances[(distances > 0) & (distances <= furthest)].tolist():
        if np.isnan(driven := drive(trial)):
            return reached
        if driven == np.inf:
            return _RUNAWAY_DEGREES
        if driven <= 0:
            return float(scipy.optimize.brentq(drive, reached, trial, xtol=1e-4 * (trial - reached)))
        reached = trial
    return reached


def _runaway(system: System, u: np.ndarray) -> Runaway:
    away = np.where(system.free, u - system.nominal_temperature, 0.0)
    node = int(abs(away).argmax())
    what = "heating outgrows its cooling (thermal runaway)" if away.flat[node] >= 0 else "cooling outgrows its heating"
    return Runaway(
        f"there is no stable steady state: the body's {what}, most of all at {system.grid.place(node)}. "
        "Lessen the load or improve the cooling, or add `time` to see how fast it runs away"
    )
