"""What Jacobi, Gauss–Seidel and SOR share: the sweeps, and knowing when to stop.

On a fine grid the error left is thousands of times the last change. So when the changes look small enough, one fast
solve of the residual measures the error itself, and tells how much smaller they must get.
"""

from functools import cached_property

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.kernels.relaxation import sweep_until
from heatsweep.methods.iteration.equilibrium import fastest_solve, first_guess
from heatsweep.methods.stepping.state import TOLERANCE, Steady
from heatsweep.model.balance import Model
from heatsweep.study.case import Solver

MOST_SWEEPS = 1_000_000


class Sweeps:
    def __init__(self, model: Model, solver: Solver) -> None:
        self.model = model
        self.solver = solver
        self.tolerance = solver.tolerance or TOLERANCE
        self.stencil = model.stiffness(np.zeros(model.shape), 0.0)
        self.exact_solve = fastest_solve(model, self.tolerance)[0]

    @cached_property
    def gap(self) -> float:
        """1 - ρ of Jacobi's iteration: the least eigenvalue of K over its diagonal, by inverse iteration."""
        mode, gap = self.model.free.astype(float), 1.0
        for _ in range(6 if mode.any() else 0):
            pushed = self.stencil.diagonal * mode
            mode = self.exact_solve(pushed)
            gap = float(np.vdot(mode, pushed) / np.vdot(mode, self.stencil.diagonal * mode))
            mode /= mode.max()
        return min(gap, 1.0)

    def error(self, u: np.ndarray) -> float:
        return float(abs(self.exact_solve(self.model.inflow(u, 0.0), abs(u).max())).max())

    def run(self, is_jacobi: bool = False, omega: float = 1.0) -> Steady:
        model, solver, free = self.model, self.solver, self.model.free
        matrix, diagonal = self.stencil.sparse(), self.stencil.diagonal[free]
        matrix.data /= -np.repeat(diagonal, np.diff(matrix.indptr))
        matrix.data[matrix.indices == np.repeat(np.arange(len(diagonal)), np.diff(matrix.indptr))] = 0
        matrix.eliminate_zeros()
        system = (matrix.indptr, matrix.indices, matrix.data, model.load(0.0)[free] / diagonal)

        u = first_guess(model, solver)
        unknowns, old = u[free], u[free]
        most, done, history = solver.max_iterations or MOST_SWEEPS, 0, []
        threshold = solver.stop_change or self.tolerance
        if not solver.stop_change and not solver.max_iterations:
            self._refuse_if_hopeless(u, is_jacobi, omega)
        while done < most:
            changes = np.empty(min(most - done, 1 + 100_000_000 // (len(unknowns) + 1000)))
            count = sweep_until(*system, unknowns, old, is_jacobi, omega, threshold, changes)
            history.append(changes[:count].copy())
            done, change = done + count, changes[count - 1]
            if change >= threshold and (done < most or solver.stop_change):
                continue
            u[free] = unknowns
            error = self.error(u)
            if solver.stop_change or error <= self.tolerance:
                return Steady(u, done, np.concatenate(history), error)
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
        # An upper bound on how fast the slowest mode can fade in one sweep.
        rate = self.gap * (1 if is_jacobi else 2 * omega / (2 - omega)) * 2
        if rate * MOST_SWEEPS < 1 and self.error(u) > 10 * self.tolerance:
            raise SolveError(
                f"would not converge in {MOST_SWEEPS} iterations, as each removes under {rate:.1g} of the error. "
                "Use auto or direct, or set solver.max_iterations to try all the same"
            )
