"""Jacobi, Gauss–Seidel and SOR iterations over a CSR matrix whose diagonal is scaled to one and left out."""

from numpy import ndarray, uint64

from heatsweep.kernels.compiling import kernel


@kernel
def relax_until(
    starts: ndarray,
    columns: ndarray,
    weights: ndarray,
    load: ndarray,
    u: ndarray,
    old: ndarray,
    is_jacobi: bool,
    omega: float,
    threshold: float,
    is_relative: bool,
    changes: ndarray,
) -> tuple[int, bool]:
    """Iterate on u = W u + `load` in place. Return the number of iterations, and whether the last met the threshold.

    `starts`, `columns` and `weights` hold W in CSR form, and `old` is work space for Jacobi's method.
    Each iteration's largest change goes into `changes`. It stops when `changes` is full, or when every change is
    below `threshold`, which `is_relative` makes a share of the node's new value.
    """
    seen = old if is_jacobi else u
    for iteration in range(len(changes)):
        if is_jacobi:
            for row in range(len(u)):
                old[row] = u[row]
        largest = 0.0
        is_settled = True  # by the relative rule
        for row in range(len(u)):
            balanced = load[row]
            for entry in range(uint64(starts[row]), uint64(starts[row + 1])):
                balanced += weights[entry] * seen[uint64(columns[entry])]
            change = omega * (balanced - u[row])
            u[row] += change
            largest = max(largest, abs(change))
            is_settled &= change == 0 or abs(change) < threshold * abs(u[row])
        changes[iteration] = largest
        if is_settled if is_relative else largest < threshold:
            return iteration + 1, True
    return len(changes), False
