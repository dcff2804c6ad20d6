"""Iteration under algebraic multigrid, for large matrices that are not symmetric or not on a tensor grid."""

import math

import numpy as np
import scipy

from heatsweep.clock import untimed
from heatsweep.errors import SolveError
from heatsweep.solvers.linear.conjugate import conjugate_gradients
from heatsweep.solvers.linear.solver import PRECISION, Price, padded
from heatsweep.system.parts.jacobian import Jacobian

_MOST_ITERATIONS = 500


class AlgebraicMultigrid:
    """Conjugate gradients or GMRES, preconditioned by a V-cycle of classical multigrid (Ruge and Stüben, 1987).

    Nested triangles have levels of their own, but a cycle over those needs three to four times the iterations, and
    takes longer in all: the cells of thin layers are long, and splitting never makes them rounder.
    """

    def __init__(self, matrix: Jacobian, tolerance: float) -> None:
        with untimed():
            import pyamg

        self.free = matrix.free
        self.is_symmetric = matrix.is_symmetric
        self.tolerance = tolerance
        self.matrix = matrix.sparse()
        # Ruge–Stüben coarsening follows jumps in conductivity and thin cells, and draws no random numbers.
        self.hierarchy = pyamg.ruge_stuben_solver(
            self.matrix,
            # Otherwise a negative link keeps it from interpolating an even field, and a body that is all but insulated
            # seems to have converged long before it has.
            strength=("classical", {"theta": 0.25, "norm": "min"}),
            interpolation="direct",
            CF=("RS", {"second_pass": self.free.ndim == 2}),
            presmoother=("gauss_seidel", {"sweep": "forward"}),
            postsmoother=("gauss_seidel", {"sweep": "backward"}),
            max_coarse=500,
            coarse_solver="splu",
        )

    def __call__(self, rate: np.ndarray, beside: float = 0.0, precision: float = PRECISION) -> np.ndarray:
        found = np.zeros(self.free.shape)
        known = rate[self.free]
        if not known.any():
            return found
        if self.is_symmetric:
            found[self.free] = self._conjugate_gradients(known, beside, precision)
        else:
            found[self.free] = self._gmres(padded(known, self.matrix.shape[0]))[: len(known)]
        return found

    @staticmethod
    def price(shape: tuple[int, ...]) -> Price:
        """The cost is in proportion to the nodes. The coarse matrices are much denser in 3D."""
        nodes = math.prod(shape)
        ndim = len(shape)
        return Price(setup=9e-8 * ndim**3 * nodes, solve=1.8e-7 * ndim**3 * nodes, memory=240 * ndim * nodes)

    def _cycle(self, residual: np.ndarray, depth: int = 0) -> np.ndarray:
        """Return the correction that one V-cycle, from level `depth` down, makes of a residual."""
        level = self.hierarchy.levels[depth]
        if depth == len(self.hierarchy.levels) - 1:
            return self.hierarchy.coarse_solver(level.A, residual)
        correction = np.zeros_like(residual)
        level.presmoother(level.A, correction, residual)
        correction += level.P @ self._cycle(level.R @ (residual - level.A @ correction), depth + 1)
        level.postsmoother(level.A, correction, residual)
        return correction

    def _conjugate_gradients(self, residual: np.ndarray, beside: float, precision: float) -> np.ndarray:
        found = conjugate_gradients(
            lambda x: -(self.matrix @ x), self._cycle, residual, self.tolerance, beside, precision, _MOST_ITERATIONS
        )
        if found is None:
            raise SolveError("multigrid did not converge. Try `direct`, or less extreme contrasts and cell shapes")
        return found

    def _gmres(self, known: np.ndarray) -> np.ndarray:
        """Solve with a matrix that is not symmetric. An outer iteration, or the next step, mends what is left."""
        smoothed = scipy.sparse.linalg.LinearOperator(
            self.matrix.shape, lambda field: self._cycle(self.matrix @ field), dtype=float
        )
        found, failed = scipy.sparse.linalg.gmres(smoothed, self._cycle(known), rtol=1e-7, restart=20, maxiter=20)
        if failed:
            raise SolveError("multigrid did not converge. Try `direct`, or a coarser grid")
        return found
