"""Forward steps of a uniform body, several in each pass over memory.

A pass moves a front through the planes. Each time level trails the one before it by a plane and keeps only its last
three planes, in a ring that stays in the cache. Tiles overlap by one node a level, so they need nothing from each
other. A 2D grid counts as planes of one row.

Each axis comes as a table with a column a node, and the rows named below. RUN is the next node whose column differs.
"""

from numpy import ndarray, uint64

from heatsweep.kernels.compiling import kernel, subroutine

BELOW, ABOVE, DECAY, GAIN, LEAK, FREE, MASS, RUN = range(8)
PER_STEP = slice(BELOW, FREE)
ONE = uint64(1)

Tables = tuple[ndarray, ndarray, ndarray]
Around = tuple[ndarray, ndarray, ndarray, ndarray, ndarray]  # some rows, and their back, front, south and north


@subroutine
def _inner_2d(out: ndarray, around: Around, weights: tuple[float, ...]) -> None:
    u, back, front, _, _ = around
    own, sideways, gain, to_back, to_front, _, _ = weights
    for i in range(ONE, uint64(len(out) - 1)):
        out[i] = gain + own * u[i] + sideways * (u[i - ONE] + u[i + ONE]) + to_back * back[i] + to_front * front[i]


@subroutine
def _inner_3d(out: ndarray, around: Around, weights: tuple[float, ...]) -> None:
    u, back, front, south, north = around
    own, sideways, gain, to_back, to_front, to_south, to_north = weights
    for i in range(ONE, uint64(len(out) - 1)):
        in_plane = gain + own * u[i] + sideways * (u[i - ONE] + u[i + ONE]) + to_south * south[i]
        out[i] = in_plane + to_north * north[i] + to_back * back[i] + to_front * front[i]


@subroutine
def _step_rows(out: ndarray, around: Around, k: int, j: int, tables: Tables) -> None:
    """Rows that are alike go as one long row, and each one's two ends are then put right."""
    (u, back, front, south, north), (z, y, x) = around, tables
    if not (z[FREE, k] and y[FREE, j]):
        for i in range(len(out)):
            out[i] = u[i]
        return
    own, gain, nx = 1.0 - z[DECAY, k] - y[DECAY, j], z[GAIN, k] + y[GAIN, j], x.shape[1]
    weights = (own - x[DECAY, 1], x[BELOW, 1], gain + x[GAIN, 1], z[BELOW, k], z[ABOVE, k], y[BELOW, j], y[ABOVE, j])
    if y.shape[1] == 1:
        _inner_2d(out, around, weights)
    else:
        _inner_3d(out, around, weights)
    for end, inward in ((0, 1), (nx - 1, -1)):
        is_free, kept, pulled = x[FREE, end], own - x[DECAY, end], x[BELOW, end] + x[ABOVE, end]
        for i in range(end, len(out), nx):
            out[i] = u[i]
            if is_free:
                across = weights[3] * back[i] + weights[4] * front[i] + weights[5] * south[i] + weights[6] * north[i]
                out[i] = gain + x[GAIN, end] + kept * u[i] + pulled * u[i + inward] + across


@subroutine
def _leak(u: ndarray, rows: int, across: float, x: ndarray) -> float:
    """The heat that rows of free nodes lose to Dirichlet nodes and surfaces, per unit of their cross-section."""
    nx = x.shape[1]
    low = 0 if x[FREE, 0] else 1
    high = nx - 1 if x[FREE, nx - 1] else nx - 2
    lost = 0.0
    at_low, at_high = x[MASS, low] * x[LEAK, low], x[MASS, high] * x[LEAK, high]
    for start in range(0, rows * nx, nx):
        lost += at_low * u[start + low] + at_high * u[start + high]
        if across:
            for i in range(low, high + 1):
                lost += across * x[MASS, i] * u[start + i]
    return lost


@kernel
def pass_over(
    first: int,
    last: int,
    u: ndarray,
    out: ndarray,
    ring: ndarray,
    leaked: ndarray,
    tables: Tables,
    levels: int,
    tile: int,
) -> None:
    """Write the planes from `first` up to `last`, `levels` steps on, to `out`, and add each one's loss to `leaked`."""
    z, y, x = tables
    nz, ny, nx = z.shape[1], y.shape[1], x.shape[1]
    slot = len(ring) // (3 * levels) // 8 * 8
    for low in range(0, ny, tile):
        high, base = min(low + tile, ny), max(low - levels, 0) * nx
        for lead in range(first - levels + 1, last + levels - 1):
            for level in range(levels):
                k, halo = lead - level, levels - 1 - level
                if not max(first - halo, 0) <= k < min(last + halo, nz):
                    continue
                back, front = max(k - 1, 0), min(k + 1, nz - 1)
                old, planes = u, (k * ny * nx, back * ny * nx, front * ny * nx)
                if level:
                    start = 3 * (level - 1) * slot - base
                    old, planes = ring, (start + k % 3 * slot, start + back % 3 * slot, start + front % 3 * slot)
                new, to = (ring, (3 * level + k % 3) * slot - base) if halo else (out, k * ny * nx)
                j, stop = max(low - halo, 0), min(high + halo, ny)
                while j < stop:
                    end, here = min(int(y[RUN, j]), stop), planes[0] + j * nx
                    south = here - nx if j else here
                    north = here + nx if j < ny - 1 else here
                    around = (
                        old[here:],
                        old[planes[1] + j * nx :],
                        old[planes[2] + j * nx :],
                        old[south:],
                        old[north:],
                    )
                    _step_rows(new[to + j * nx : to + end * nx], around, k, j, tables)
                    if first <= k < last and z[FREE, k] and y[FREE, j]:
                        own, across = max(j, low), z[LEAK, k] + y[LEAK, j]
                        leaked[k] += y[MASS, j] * _leak(old[planes[0] + own * nx :], min(end, high) - own, across, x)
                    j = end
