"""What Jacobi, Gauss–Seidel and SOR share: the iterations, and knowing when to stop.

On a fine grid the error left is thousands of times the last change. So when the changes look small enough, one fast
solve of the residual measures the error itself, and tells how much smaller they must get.
"""

from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.kernels.relaxation import relax_until
from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.interface.method import SteadyMethod, SteadyResult, Work
from heatsweep.solvers.interface.state import TOLERANCE
from heatsweep.solvers.iteration.equilibrium import first_guess, solver_of_k
from heatsweep.solvers.linear.choice import Factoriser, price
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

MOST_ITERATIONS = 1_000_000
_UPDATES_PER_CALL = 100_000_000  # of nodes, so that a signal is heard within a second
_TINY = 100  # unknowns over the gap, below which the kernel is run as plain Python
_INVERSE_ITERATIONS = 6
_SECONDS_PER_UPDATE = 5e-9
_BYTES_PER_NODE = 250
_ERROR_SOLVES = 5  # that a run is likely to make, to measure its error


class RelaxationMethod(SteadyMethod):
    """A stationary iteration, which updates one node after another."""

    solves_nonlinear = False
    suits_graded_grids = False  # slender cells all but stall it
    suits_small_cells = False
    settings: tuple[str, ...] = (*SteadyMethod.settings, "stop_change", "is_change_relative")

    def reason_to_skip(self, system: System, case: Case) -> str | None:
        if any(term.is_one_way for term in system.coupled_terms):
            return (
                f"{self.name} is made for conduction, and here a stream or a velocity carries heat. Use auto or direct"
            )
        return None

    def likely_iterations(self, nodes_along: int, solver: SolverSettings) -> float:
        """Estimate the iterations that reach the default tolerance, on a plate with so many nodes a side."""
        raise NotImplementedError

    def work(self, size: SystemSize, case: Case) -> Work:
        solver = price(size, "once")
        nodes = size.nodes
        iterations = self.likely_iterations(size.nodes_along, case.solver)
        iterations = min(iterations, case.solver.max_iterations or MOST_ITERATIONS)
        seconds = solver.setup + _ERROR_SOLVES * solver.solve + iterations * nodes * _SECONDS_PER_UPDATE
        return Work(seconds, solver.memory + _BYTES_PER_NODE * nodes)


class Relaxation:
    """One run of a stationary iteration on a linear system, K u = b. D is the diagonal of K."""

    def __init__(self, system: System, solver: SolverSettings) -> None:
        self.system = system
        self.solver = solver
        self.tolerance = solver.tolerance or TOLERANCE
        self.matrix = system.jacobian(np.zeros(system.shape), 0.0)
        self.exact_solve, _ = solver_of_k(system, Factoriser(system, "once"), self.tolerance)

    @cached_property
    def gap(self) -> float:
        """1 − ρ, where ρ is the spectral radius of Jacobi's iteration.

        That is the least eigenvalue of D⁻¹K, and is found by inverse iteration.
        """
        diagonal = self.matrix.diagonal
        mode = self.system.free.astype(float)
        gap = 1.0
        if not mode.any():
            return gap
        for _ in range(_INVERSE_ITERATIONS):
            pushed = diagonal * mode
            mode = self.exact_solve(pushed)
            gap = float(np.vdot(mode, pushed) / np.vdot(mode, diagonal * mode))
            mode /= mode.max()
        return min(gap, 1.0)

    def error(self, u: np.ndarray) -> float:
        """Measure the error that is left in `u`, as the largest entry of K⁻¹(b − K u)."""
        errors = self.exact_solve(self.system.net_heat_rate(u, 0.0), abs(u).max())
        return float(abs(errors).max())

    def _scaled_equations(self) -> tuple[Any, ...]:
        """Return the three arrays of I − D⁻¹K in CSR form, and D⁻¹b, over the free nodes."""
        free = self.system.free
        matrix = self.matrix.sparse()
        diagonal = self.matrix.diagonal[free]
        rows = np.repeat(np.arange(len(diagonal)), np.diff(matrix.indptr))
        matrix.data /= -diagonal[rows]
        matrix.data[matrix.indices == rows] = 0
        matrix.eliminate_zeros()
        load = self.system.load_vector(0.0)[free] / diagonal
        return matrix.indptr, matrix.indices, matrix.data, load

    def run(self, is_jacobi: bool = False, omega: float = 1.0) -> SteadyResult:
        """Iterate until the error is within the tolerance, or until the change is below the study's `stop_change`."""
        solver = self.solver
        free = self.system.free
        equations = self._scaled_equations()
        u = first_guess(self.system, solver)
        unknowns = u[free]
        old = unknowns.copy()
        most = solver.max_iterations or MOST_ITERATIONS
        threshold = solver.stop_change or self.tolerance
        is_relative = bool(solver.stop_change and solver.is_change_relative)
        if not solver.stop_change and not solver.max_iterations:
            self._refuse_if_hopeless(u, is_jacobi, omega)

        # Jacobi's method takes about 20/gap iterations. A few thousand updates do not repay loading Numba.
        is_tiny = len(unknowns) < _TINY and len(unknowns) < _TINY * self.gap
        relax = relax_until.function if is_tiny else relax_until
        per_call = 1 + _UPDATES_PER_CALL // (len(unknowns) + 1000)
        done = 0
        history = []
        while done < most:
            changes = np.empty(min(most - done, per_call))
            count, has_stopped = relax(*equations, unknowns, old, is_jacobi, omega, threshold, is_relative, changes)
            history.append(changes[:count].copy())
            done += count
            change = changes[count - 1]
            if not has_stopped and (done < most or solver.stop_change):
                continue
            u[free] = unknowns
            error = self.error(u)
            if solver.stop_change or error <= self.tolerance:
                return SteadyResult(u, done, np.concatenate(history), error)
            threshold = 0.95 * change * self.tolerance / error
            if not threshold > 1e-16 * abs(u).max():
                break
        u[free] = unknowns
        remedy = "Raise solver.max_iterations" if done >= most else "Round-off stalls it: raise solver.tolerance"
        raise SolveError(
            f"did not converge in {done} iterations: the last change was {change:.3g} and the error left is "
            f"{self.error(u):.3g} degrees. {remedy}, or use sor or auto"
        )

    def _refuse_if_hopeless(self, u: np.ndarray, is_jacobi: bool, omega: float) -> None:
        speed_up = 1 if is_jacobi else 2 * omega / (2 - omega)
        fastest = 2 * self.gap * speed_up  # an upper bound on the share of the slowest mode that one iteration removes
        if fastest * MOST_ITERATIONS < 1 and self.error(u) > 10 * self.tolerance:
            raise SolveError(
                f"would not converge in {MOST_ITERATIONS} iterations, as each removes under {fastest:.1g} of the "
                "error. Use auto or direct, or set solver.max_iterations to try all the same"
            )
