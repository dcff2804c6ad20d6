"""Iteration on a matrix whose dense blocks are too large to be eliminated with the rest."""

from dataclasses import replace

import numpy as np
import scipy

from heatsweep.errors import SolveError
from heatsweep.solvers.linear.elimination import Sparse
from heatsweep.solvers.linear.solver import PRECISION, Price
from heatsweep.system.parts.jacobian import Jacobian

_MOST_ITERATIONS = 400  # between restarts
_MOST_RESTARTS = 5
_LIKELY_ITERATIONS = 12
_RESIDUAL_SHARE = 1e-8  # that may be left. The matrices are Newton's, whose outer iteration mends it


class AroundBlocks:
    """Solves (P + B)x = b, where B has the dense blocks without their diagonals, and P, which is sparse, all else.

    P is factorised, and GMRES solves (I + P⁻¹B)x = P⁻¹b. Radiation evens out, so only a few smooth modes converge
    slowly, however fine the grid.
    """

    def __init__(self, matrix: Jacobian, tolerance: float) -> None:
        self.shape = matrix.free.shape
        self.blocks = matrix.dense_blocks
        diagonal = matrix.diagonal_term.copy()
        for block in self.blocks:
            diagonal.reshape(-1)[block.nodes] += block.values.diagonal()
        self.sparse = Sparse(replace(matrix, diagonal_term=diagonal, dense_blocks=[]), tolerance)

    def _preconditioned(self, x: np.ndarray) -> np.ndarray:
        """Return (I + P⁻¹B)x."""
        product = np.zeros(len(x))
        for block in self.blocks:
            own = x[block.nodes]
            product[block.nodes] += block.values @ own - block.values.diagonal() * own
        return x + self.sparse(product.reshape(self.shape)).ravel()

    def __call__(self, rate: np.ndarray, beside: float = 0.0, precision: float = PRECISION) -> np.ndarray:
        known = self.sparse(rate).ravel()
        if not np.isfinite(known).all():  # as elimination would pass it on, for Newton's method to step back
            return known.reshape(self.shape)
        operator = scipy.sparse.linalg.LinearOperator((known.size,) * 2, self._preconditioned, dtype=float)
        found, failed = scipy.sparse.linalg.gmres(
            operator, known, rtol=_RESIDUAL_SHARE, restart=_MOST_ITERATIONS, maxiter=_MOST_RESTARTS
        )
        if failed:
            raise SolveError("the iteration on the radiation between faces did not converge. Try `direct`")
        return np.asarray(found.reshape(self.shape))

    @staticmethod
    def price(shape: tuple[int, ...]) -> Price:
        """The cost is that of the sparse factors, with which each iteration solves once."""
        sparse = Sparse.price(shape)
        return replace(sparse, solve=_LIKELY_ITERATIONS * sparse.solve)
