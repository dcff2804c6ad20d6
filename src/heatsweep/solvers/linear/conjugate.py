"""Conjugate gradients, stopped on the error that is left and not on the residual."""

from collections.abc import Callable

import numpy as np
import scipy

Operator = Callable[[np.ndarray], np.ndarray]


def _largest(field: np.ndarray) -> float:
    return float(abs(field[scipy.linalg.blas.idamax(field)]))


def conjugate_gradients(
    negated: Operator,
    cycle: Operator,
    residual: np.ndarray,
    tolerance: float,
    beside: float,
    precision: float,
    most: int,
) -> np.ndarray | None:
    """The x of A x = `residual`, which is used up; None if `most` iterations do not find it. Vectors are flat.

    `negated` gives −A x, and `cycle` is the preconditioner. `LinearSolve` explains the rest.
    A cycle's correction is the error, but for the modes that it damps least.
    The smallest eigenvalue of Lanczos's matrix shows those.
    """
    found, direction = np.zeros_like(residual), np.zeros_like(residual)
    diagonal: list[float] = []
    beside_diagonal: list[float] = []
    energy, length, weakest = np.inf, 1.0, 0.1
    for _ in range(most):
        correction = cycle(residual)
        size = max(beside, _largest(found))
        if _largest(correction) <= weakest * max(min(tolerance, precision * size), 1e-15 * size):
            found += correction
            return found
        previous, energy = energy, residual @ correction
        growth = energy / previous
        direction *= growth
        direction += correction
        image = negated(direction)
        if diagonal:
            beside_diagonal.append(np.sqrt(abs(growth)) / length)
        carried, length = growth / length, -energy / (direction @ image)
        if not 0 < length < np.inf:
            break
        diagonal.append(1 / length + carried)
        weakest = min(1.0, scipy.linalg.eigvalsh_tridiagonal(np.array(diagonal), np.array(beside_diagonal))[0])
        scipy.linalg.blas.daxpy(direction, found, a=length)
        scipy.linalg.blas.daxpy(image, residual, a=length)
    return None
