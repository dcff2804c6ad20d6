"""Thomas's algorithm on many tridiagonal systems at once, one for each line of a grid.

The factors (scale, down, up) solve for a right-hand side d in place, in two sweeps:

    d[i] ← scale[i]·d[i] + down[i]·d[i−1]    forwards,
    d[i] ← d[i] + up[i]·d[i+1]               backwards.

Arrays have the shape (outer, n, inner), with the lines along the middle. The factors either have that
shape too, or (1, n, 1) where every line has the same.
"""

from numpy import ndarray, uint64

from heatsweep.kernels.compiling import kernel, subroutine

Factors = tuple[ndarray, ndarray, ndarray]


@kernel
def factorise(scale: ndarray, down: ndarray, up: ndarray) -> None:
    """Turn a matrix into its factors in place. They enter as its diagonal, and minus its two off-diagonals."""
    for outer in range(scale.shape[0]):
        for i in range(scale.shape[1]):
            for inner in range(scale.shape[2]):
                fill = down[outer, i, inner] * up[outer, i - 1, inner] if i else 0.0
                scale[outer, i, inner] = 1.0 / (scale[outer, i, inner] - fill)
                down[outer, i, inner] *= scale[outer, i, inner]
                up[outer, i, inner] *= scale[outer, i, inner]


@kernel
def solve_across(first: int, last: int, d: ndarray, factors: Factors) -> None:
    """Solve the lines from `first` up to `last` of the inner dimension, which lie side by side in memory."""
    scale, down, up = factors
    n = d.shape[1]
    shared = scale.shape[2] == 1
    for outer in range(d.shape[0]):
        for i in range(n):
            row = d[outer, i, first:last]
            before = d[outer, max(i - 1, 0), first:last]
            if shared:
                own, carried = scale[0, i, 0], down[0, i, 0]
                for j in range(len(row)):
                    row[j] = own * row[j] + carried * before[j]
            else:
                owns = scale[outer, i, first:last]
                carries = down[outer, i, first:last]
                for j in range(len(row)):
                    row[j] = owns[j] * row[j] + carries[j] * before[j]
        for i in range(n - 2, -1, -1):
            row = d[outer, i, first:last]
            after = d[outer, i + 1, first:last]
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
    """Return four lines from `start` on, repeating the last where there are too few."""
    last = min(last, len(rows)) - 1
    return (
        rows[min(start, last)],
        rows[min(start + 1, last)],
        rows[min(start + 2, last)],
        rows[min(start + 3, last)],
    )


@kernel
def solve_along(first: int, last: int, d: ndarray, factors: Factors) -> None:
    """Solve the lines from `first` up to `last`, where each is a row of the 2D array `d`.

    Each value waits for the one before it, so four lines (p, q, r and s) go together to hide that
    latency.
    """
    end = uint64(d.shape[1] - 1)
    for start in range(first, last, 4):
        p, q, r, s = _four(d, start, last)
        scale = _four(factors[0], start, last)
        down = _four(factors[1], start, last)
        up = _four(factors[2], start, last)
        a = b = c = e = 0.0  # the latest value of each line
        for i in range(len(p)):
            a = scale[0][i] * p[i] + down[0][i] * a
            b = scale[1][i] * q[i] + down[1][i] * b
            c = scale[2][i] * r[i] + down[2][i] * c
            e = scale[3][i] * s[i] + down[3][i] * e
            p[i], q[i], r[i], s[i] = a, b, c, e
        for back in range(len(p)):
            j = end - uint64(back)
            a = p[j] + up[0][j] * a
            b = q[j] + up[1][j] * b
            c = r[j] + up[2][j] * c
            e = s[j] + up[3][j] * e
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
    """Take steps of the θ-method on a linear rod with constant data, in place.

    Each solves (I − θ·dt·A) change = dt·du/dt, by the `factors` of that matrix. `rates` holds the
    coefficients of du/dt = below·(u[i−1] − u[i]) + above·(u[i+1] − u[i]) − loss·u[i] + gain, each times
    dt.

    Returns the sum over the steps of weights @ u[probes], the part of the heat supply that depends on
    u.
    """
    below, above, loss, gain = rates
    scale, down, up = factors[0][0, :, 0], factors[1][0, :, 0], factors[2][0, :, 0]
    last = len(u) - 1
    total = 0.0
    for _ in range(steps):
        carried = 0.0
        for i in range(last + 1):
            conducted = below[i] * (u[max(i - 1, 0)] - u[i]) + above[i] * (u[min(i + 1, last)] - u[i])
            carried = scale[i] * (conducted + gain[i] - loss[i] * u[i]) + down[i] * carried
            change[i] = carried
        for i in range(last, -1, -1):
            carried = change[i] + up[i] * carried
            change[i] = carried
            u[i] += carried
        supply = 0.0
        for i in range(len(probes)):
            supply += weights[i] * (u[probes[i]] - (1.0 - theta) * change[probes[i]])
        total += supply
    return total
