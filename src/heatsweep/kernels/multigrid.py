"""The parts of a multigrid cycle on a seven-point matrix: smoothing, the residual, and transfers along one axis.

Fields have three dimensions. `links` holds the conductances along each, so its arrays are one shorter there. `inverse`
is the reciprocal of the diagonal, and zero at nodes that are not free. `zeros` is a row of them, which stands in for
the links beyond the grid.
"""

from numpy import ndarray, uint64

from heatsweep.kernels.compiling import kernel, subroutine

Links = tuple[ndarray, ndarray, ndarray]
Rows = tuple[ndarray, ndarray, ndarray, ndarray]
ONE = uint64(1)
TWO = uint64(2)


@subroutine
def _around(x: ndarray, links: Links, zeros: ndarray, k: int, j: int) -> tuple[Rows, Rows]:
    """Return the four rows beside row (k, j), and the conductances to them."""
    nz, ny, _ = x.shape
    rows = (
        x[max(k - 1, 0), j],
        x[min(k + 1, nz - 1), j],
        x[k, max(j - 1, 0)],
        x[k, min(j + 1, ny - 1)],
    )
    back = links[0][k - 1, j] if k > 0 else zeros
    front = links[0][k, j] if k < nz - 1 else zeros
    south = links[1][k, j - 1] if j > 0 else zeros
    north = links[1][k, j] if j < ny - 1 else zeros
    return rows, (back, front, south, north)


@subroutine
def _pull(rows: Rows, to: Rows, i: int, own: float) -> float:
    """Return the heat rate that node i, at `own` degrees, gets from the rows beside it."""
    along_z = to[0][i] * (rows[0][i] - own) + to[1][i] * (rows[1][i] - own)
    return along_z + to[2][i] * (rows[2][i] - own) + to[3][i] * (rows[3][i] - own)


@kernel
def relax(
    first: int, last: int, colour: int, x: ndarray, b: ndarray, links: Links, inverse: ndarray, zeros: ndarray
) -> None:
    """Sweep A x = b by Gauss–Seidel, on one colour of a chessboard, in the planes from `first` up to `last`."""
    _, ny, nx = x.shape
    end = nx - 1
    for k in range(first, last):
        for j in range(ny):
            rows, to = _around(x, links, zeros, k, j)
            own = x[k, j]
            known = b[k, j]
            scale = inverse[k, j]
            along = links[2][k, j]
            start = (k + j + colour) % 2
            if start == 0:
                beside = along[0] * own[1] if end else 0.0
                own[0] = scale[0] * (known[0] + beside + _pull(rows, to, 0, 0.0))
            for i in range(uint64(2 - start), uint64(end), TWO):
                beside = along[i - ONE] * own[i - ONE] + along[i] * own[i + ONE]
                own[i] = scale[i] * (known[i] + beside + _pull(rows, to, i, 0.0))
            if end and end % 2 == start:
                own[end] = scale[end] * (known[end] + along[end - 1] * own[end - 1] + _pull(rows, to, end, 0.0))


@kernel
def residual(
    first: int,
    last: int,
    out: ndarray,
    x: ndarray,
    b: ndarray,
    share: float,
    links: Links,
    diagonal_term: ndarray,
    inverse: ndarray,
    zeros: ndarray,
) -> None:
    """Set out = share·b − A x at the free nodes and zero elsewhere, in the planes from `first` up to `last`.

    It works from differences of x, which keep their digits at high contrasts.
    """
    _, ny, nx = x.shape
    end = nx - 1
    for k in range(first, last):
        for j in range(ny):
            rows, to = _around(x, links, zeros, k, j)
            new = out[k, j]
            own = x[k, j]
            known = b[k, j]
            along = links[2][k, j]
            leak = diagonal_term[k, j]
            scale = inverse[k, j]
            for i in range(ONE, uint64(end)):
                beside = along[i - ONE] * (own[i - ONE] - own[i]) + along[i] * (own[i + ONE] - own[i])
                rate = share * known[i] - leak[i] * own[i] + beside + _pull(rows, to, i, own[i])
                new[i] = rate if scale[i] else 0.0
            for edge, link, inward in ((0, 0, 1), (end, end - 1, end - 1)):
                beside = along[link] * (own[inward] - own[edge]) if end else 0.0
                rate = share * known[edge] - leak[edge] * own[edge] + beside + _pull(rows, to, edge, own[edge])
                new[edge] = rate if scale[edge] else 0.0


@kernel
def restrict(coarse: ndarray, fine: ndarray, places: ndarray, weights: tuple[ndarray, ndarray]) -> None:
    """Gather the heat rates of a fine grid onto a coarse one, which has fewer planes along the middle dimension.

    `places` holds each fine plane's index on the coarse grid, or −1 − n for the nth plane that is
    dropped. `weights` are the shares of each dropped node that go to the planes before and after it.
    """
    outer, count, inner = fine.shape
    for o in range(outer):
        for plane in range(count):
            place = places[plane]
            if place < 0:
                continue
            for i in range(uint64(inner)):
                coarse[o, place, i] = fine[o, plane, i]
            for other, share in ((plane - 1, weights[1]), (plane + 1, weights[0])):
                if 0 <= other < count and places[other] < 0:
                    dropped = -1 - places[other]
                    for i in range(uint64(inner)):
                        coarse[o, place, i] += share[o, dropped, i] * fine[o, other, i]


@kernel
def interpolate(fine: ndarray, kept: float, coarse: ndarray, places: ndarray, weights: tuple[ndarray, ndarray]) -> None:
    """Set fine = kept·fine + Rᵀ coarse, where R is the matrix of `restrict`."""
    outer, count, inner = fine.shape
    for o in range(outer):
        for plane in range(count):
            place = places[plane]
            if place >= 0:
                for i in range(uint64(inner)):
                    fine[o, plane, i] = kept * fine[o, plane, i] + coarse[o, place, i]
                continue
            dropped = -1 - place
            # A plane at an end has one neighbour, which stands on both sides of it.
            before = places[abs(plane - 1)]
            after = places[min(plane + 1, 2 * count - 3 - plane)]
            for i in range(uint64(inner)):
                between = weights[0][o, dropped, i] * coarse[o, before, i]
                between += weights[1][o, dropped, i] * coarse[o, after, i]
                fine[o, plane, i] = kept * fine[o, plane, i] + between
