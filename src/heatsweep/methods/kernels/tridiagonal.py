"""Thomas's algorithm on many lines at once.

Arrays have the shape (outer, n, inner), with the lines along the middle. The factors either have that shape too, or
(1, n, 1) where every line has the same.
"""

from numpy import ndarray

from heatsweep.methods.kernels.compiling import kernel

Factors = tuple[ndarray, ndarray, ndarray]
_TOGETHER = 8


@kernel
def factorise(scale: ndarray, down: ndarray, up: ndarray) -> None:
    """In place, from the diagonal and minus the two off-diagonals."""
    for outer in range(scale.shape[0]):
        for i in range(scale.shape[1]):
            for inner in range(scale.shape[2]):
                fill = down[outer, i, inner] * up[outer, i - 1, inner] if i else 0.0
                scale[outer, i, inner] = 1.0 / (scale[outer, i, inner] - fill)
                down[outer, i, inner] *= scale[outer, i, inner]
                up[outer, i, inner] *= scale[outer, i, inner]


@kernel
def solve_across(first: int, last: int, d: ndarray, factors: Factors) -> None:
    """The lines from `first` up to `last` of the inner dimension, which lie side by side in memory."""
    scale, down, up = factors
    n, shared = d.shape[1], scale.shape[2] == 1
    for outer in range(d.shape[0]):
        for i in range(n):
            row, before = d[outer, i, first:last], d[outer, max(i - 1, 0), first:last]
            if shared:
                own, carried = scale[0, i, 0], down[0, i, 0]
                for j in range(len(row)):
                    row[j] = own * row[j] + carried * before[j]
            else:
                owns, carries = scale[outer, i, first:last], down[outer, i, first:last]
                for j in range(len(row)):
                    row[j] = owns[j] * row[j] + carries[j] * before[j]
        for i in range(n - 2, -1, -1):
            row, after = d[outer, i, first:last], d[outer, i + 1, first:last]
            if shared:
                carried = up[0, i, 0]
                for j in range(len(row)):
                    row[j] += carried * after[j]
            else:
                carries = up[outer, i, first:last]
                for j in range(len(row)):
                    row[j] += carries[j] * after[j]


@kernel
def solve_along(first: int, last: int, d: ndarray, factors: Factors) -> None:
    """The lines from `first` up to `last` where inner is 1. Several go together, to hide each one's latency."""
    scale, down, up = factors
    n, own = d.shape[1], 1 if scale.shape[0] > 1 else 0
    for start in range(first, last, _TOGETHER):
        lines = d[start : min(start + _TOGETHER, last)]
        scales, downs, ups = scale[start * own :], down[start * own :], up[start * own :]
        for j in range(len(lines)):
            lines[j, 0, 0] *= scales[j * own, 0, 0]
        for i in range(1, n):
            for j in range(len(lines)):
                lines[j, i, 0] = scales[j * own, i, 0] * lines[j, i, 0] + downs[j * own, i, 0] * lines[j, i - 1, 0]
        for i in range(n - 2, -1, -1):
            for j in range(len(lines)):
                lines[j, i, 0] += ups[j * own, i, 0] * lines[j, i + 1, 0]


@kernel
def march_rod(
    u: ndarray,
    change: ndarray,
    rates: tuple[ndarray, ndarray, ndarray, ndarray],
    factors: Factors,
    probes: ndarray,
    weights: ndarray,
    theta: float,
    steps: int,
) -> float:
    """θ-method steps in 1D. `rates` is (below, above, loss, gain) per step. Returns the sum of weights @ u[probes]."""
    below, above, loss, gain = rates
    scale, down, up = factors[0][0, :, 0], factors[1][0, :, 0], factors[2][0, :, 0]
    last, total = len(u) - 1, 0.0
    for _ in range(steps):
        carried = 0.0
        for i in range(last + 1):
            conducted = below[i] * (u[max(i - 1, 0)] - u[i]) + above[i] * (u[min(i + 1, last)] - u[i])
            carried = change[i] = scale[i] * (conducted + gain[i] - loss[i] * u[i]) + down[i] * carried
        for i in range(last, -1, -1):
            carried = change[i] = change[i] + up[i] * carried
            u[i] += carried
        intake = 0.0
        for i in range(len(probes)):
            intake += weights[i] * (u[probes[i]] - (1.0 - theta) * change[probes[i]])
        total += intake
    return total
