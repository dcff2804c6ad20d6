"""Thomas's algorithm on many lines at once.

Arrays have the shape (outer, n, inner), with the lines along the middle. The factors either have that shape too, or
(1, n, 1) where every line has the same.
"""

from numpy import ndarray, uint64

from heatsweep.kernels.compiling import kernel, subroutine

Factors = tuple[ndarray, ndarray, ndarray]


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


@subroutine
def _four(rows: ndarray, start: int, last: int) -> tuple[ndarray, ndarray, ndarray, ndarray]:
    """Four lines from `start`, repeating the last where there are too few."""
    last = min(last, len(rows)) - 1
    return rows[min(start, last)], rows[min(start + 1, last)], rows[min(start + 2, last)], rows[min(start + 3, last)]


@kernel
def solve_along(first: int, last: int, d: ndarray, factors: Factors) -> None:
    """The lines from `first` up to `last` of 2D arrays, whose inner dimension is gone.

    Four go together, to hide each one's latency.
    """
    end = uint64(d.shape[1] - 1)
    for start in range(first, last, 4):
        p, q, r, s = _four(d, start, last)
        scale, down, up = _four(factors[0], start, last), _four(factors[1], start, last), _four(factors[2], start, last)
        a = b = c = e = 0.0
        for i in range(len(p)):
            a, b = scale[0][i] * p[i] + down[0][i] * a, scale[1][i] * q[i] + down[1][i] * b
            c, e = scale[2][i] * r[i] + down[2][i] * c, scale[3][i] * s[i] + down[3][i] * e
            p[i], q[i], r[i], s[i] = a, b, c, e
        for back in range(len(p)):
            j = end - uint64(back)
            a, b, c, e = p[j] + up[0][j] * a, q[j] + up[1][j] * b, r[j] + up[2][j] * c, s[j] + up[3][j] * e
            p[j], q[j], r[j], s[j] = a, b, c, e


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
        supply = 0.0
        for i in range(len(probes)):
            supply += weights[i] * (u[probes[i]] - (1.0 - theta) * change[probes[i]])
        total += supply
    return total
