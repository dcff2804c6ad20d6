"""Iteration under algebraic multigrid, for large matrices that are not symmetric or not on a tensor grid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from heatsweep.clock import untimed
from heatsweep.errors import SolveError
from heatsweep.solvers.linear.conjugate import conjugate_gradients
from heatsweep.solvers.linear.elimination import sparse_factors
from heatsweep.solvers.linear.solver import PRECISION, Price, padded
from heatsweep.system.parts.jacobian import Jacobian

_MOST_ITERATIONS = 500
_ROUND_OFF = 1e-13  # of the terms of an equation
_COARSEST = 500  # unknowns, which are solved by elimination
_STRONG = 0.25  # of an unknown's strongest link: one that it is interpolated along


@dataclass(frozen=True)
class _Level:
    """One level's matrix, and how fields pass between its unknowns and those that the next level keeps."""

    matrix: Any
    interpolation: Any
    restriction: Any

    @classmethod
    def of(cls, matrix: Any, is_plane: bool) -> "_Level | None":
        """Coarsen by Ruge and Stüben's rule, which follows contrasts and thin cells, and draws no random numbers.

        Returns None if that keeps all the unknowns, or none.

        An even field must be interpolated as one, or a body that is all but insulated seems to have converged long
        before it has. So no negative link is strong, and an unknown with no strong link to a kept one is kept too.
        """
        from pyamg.classical import interpolate, split
        from pyamg.strength import classical_strength_of_connection

        strong = classical_strength_of_connection(matrix, theta=_STRONG, norm="min")
        is_kept = split.RS(strong, second_pass=is_plane)
        is_linked = np.diff(matrix.indptr) > 1
        is_kept[is_linked & (strong @ is_kept == 0)] = 1
        if is_kept.all() or not is_kept.any():
            return None
        interpolation = interpolate.direct_interpolation(matrix, strong, is_kept)
        return cls(matrix, interpolation, interpolation.T.tocsr())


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
        self.levels: list[_Level] = []
        coarse = self.matrix
        self.in_body = body = np.count_nonzero(self.free)
        if body < self.matrix.shape[0]:  # the further unknowns are a stream's
            coarse = self.matrix[:body, :body]
            self.stream_from_body = self.matrix[body:, :body]
            self.stream_factors = sparse_factors(self.matrix[body:, body:])
        while coarse.shape[0] > _COARSEST and (level := _Level.of(coarse, is_plane=self.free.ndim == 2)):
            self.levels.append(level)
            coarse = level.restriction @ coarse @ level.interpolation
        self._coarsest = pyamg.multilevel.coarse_grid_solver("splu"), coarse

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
        from pyamg.relaxation.relaxation import gauss_seidel

        if depth == len(self.levels):
            solve, coarsest = self._coarsest
            return np.asarray(solve(coarsest, residual))
        level = self.levels[depth]
        correction = np.zeros_like(residual)
        gauss_seidel(level.matrix, correction, residual, sweep="forward")
        left = level.restriction @ (residual - level.matrix @ correction)
        correction += level.interpolation @ self._cycle(left, depth + 1)
        gauss_seidel(level.matrix, correction, residual, sweep="backward")
        return correction

    def _preconditioned(self, residual: np.ndarray) -> np.ndarray:
        """Make a cycle on the body, and then follow any stream exactly, since no smoother suits its one-way chain."""
        correction = self._cycle(residual[: self.in_body])
        if self.in_body == len(residual):
            return correction
        of_stream = residual[self.in_body :] - self.stream_from_body @ correction
        return np.append(correction, self.stream_factors.solve(of_stream))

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
            self.matrix.shape, lambda field: self._preconditioned(self.matrix @ field), dtype=float
        )
        found, failed = scipy.sparse.linalg.gmres(
            smoothed, self._preconditioned(known), rtol=1e-7, restart=20, maxiter=20
        )
        if failed and not self._is_at_round_off(found, known):
            raise SolveError("multigrid did not converge. Try `direct`, or a coarser grid")
        return found

    def _is_at_round_off(self, found: np.ndarray, known: np.ndarray) -> bool:
        """Whether each equation holds to round-off. In a body that is all but insulated, GMRES stalls there."""
        return bool((abs(known - self.matrix @ found) <= _ROUND_OFF * (abs(self.matrix) @ abs(found))).all())
