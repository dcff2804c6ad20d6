"""Conjugate gradients, stopped on the error that is left and not on the residual."""

from collections.abc import Callable

import numpy as np

Operator = Callable[[np.ndarray], np.ndarray]


def _largest(field: np.ndarray) -> float:
    return float(max(field.max(), -field.min()))


def conjugate_gradients(
    negated: Operator,
    cycle: Operator,
    residual: np.ndarray,
    tolerance: float,
    beside: float,
    precision: float,
    most: int,
) -> np.ndarray | None:
    """Solve A x = `residual`, which is used up. Returns None if `most` iterations do not find x. Vectors are flat.

    `negated` gives −A x, and `cycle` is the preconditioner. The error may be neither above `tolerance`,
    nor above `precision` times the larger of x and `beside`, the size of the temperatures that x will
    be added to.

    A cycle's correction is the error, but for the modes that it damps least. The smallest eigenvalue of
    Lanczos's tridiagonal matrix shows those.
    """
    found = np.zeros_like(residual)
    direction = np.zeros_like(residual)
    energy = np.inf  # residual @ correction
    length = 1.0  # of the step along `direction`
    # Lanczos's matrix, and its smallest eigenvalue.
    diagonal: list[float] = []
    beside_diagonal: list[float] = []
    weakest = 0.1
    for _ in range(most):
        correction = cycle(residual)
        size = max(beside, _largest(found))
        allowed = max(min(tolerance, precision * size), 1e-15 * size)
        if _largest(correction) <= weakest * allowed:
            found += correction
            return found
        previous = energy
        energy = residual @ correction
        growth = energy / previous
        direction *= growth / length  # it holds the last step
        direction += correction
        image = negated(direction)
        if diagonal:
            beside_diagonal.append(np.sqrt(abs(growth)) / length)
        carried = growth / length
        length = -energy / (direction @ image)
        if not 0 < length < np.inf:
            break
        diagonal.append(1 / length + carried)
        lanczos = np.diag(diagonal) + np.diag(beside_diagonal, -1)
        weakest = min(1.0, np.linalg.eigvalsh(lanczos)[0])
        direction *= length
        image *= length
        found += direction
        residual += image
    return None
