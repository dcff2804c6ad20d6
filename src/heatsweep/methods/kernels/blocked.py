"""Forward steps of a uniform body, several in each pass over memory.

A pass moves a front through the planes. Each time level trails the one before it by a plane and keeps only its last
three planes, in a ring that stays in the cache. Tiles overlap by one node a level, so they need nothing from each
other. A 2D grid counts as planes of one row.

Each axis comes as a table with a column a node, and the rows below. All but FREE and MASS are per step.
"""

from numpy import ndarray, uint64

from heatsweep.methods.kernels.compiling import kernel

BELOW, ABOVE, DECAY, GAIN, FREE, MASS, LEAK = range(7)
ONE = uint64(1)


@kernel
def _row_2d(out: ndarray, row: ndarray, back: ndarray, front: ndarray, weights: tuple[float, ...]) -> None:
    own, sideways, gain, to_back, to_front, _, _ = weights
    for i in range(ONE, uint64(len(out) - 1)):
        out[i] = (
            gain + own * row[i] + sideways * (row[i - ONE] + row[i + ONE]) + to_back * back[i] + to_front * front[i]
        )


@kernel
def _row_3d(
    out: ndarray,
    row: ndarray,
    back: ndarray,
    front: ndarray,
    south: ndarray,
    north: ndarray,
    weights: tuple[float, ...],
) -> None:
    own, sideways, gain, to_back, to_front, to_south, to_north = weights
    for i in range(ONE, uint64(len(out) - 1)):
        in_plane = gain + own * row[i] + sideways * (row[i - ONE] + row[i + ONE]) + to_south * south[i]
        out[i] = in_plane + to_north * north[i] + to_back * back[i] + to_front * front[i]


@kernel
def _step_row(
    out: ndarray, old: ndarray, at: tuple[int, ...], k: int, j: int, z: ndarray, y: ndarray, x: ndarray
) -> None:
    """`at` says where in `old` the row starts, and then its four neighbours."""
    row, back, front, south, north = old[at[0] :], old[at[1] :], old[at[2] :], old[at[3] :], old[at[4] :]
    last = len(out) - 1
    if not (z[FREE, k] and y[FREE, j]):
        for i in range(len(out)):
            out[i] = row[i]
        return
    own, gain = 1.0 - z[DECAY, k] - y[DECAY, j], z[GAIN, k] + y[GAIN, j]
    weights = (own - x[DECAY, 1], x[BELOW, 1], gain + x[GAIN, 1], z[BELOW, k], z[ABOVE, k], y[BELOW, j], y[ABOVE, j])
    if y.shape[1] == 1:
        _row_2d(out, row, back, front, weights)
    else:
        _row_3d(out, row, back, front, south, north, weights)
    for i, inner in ((0, 1), (last, last - 1)):
        out[i] = row[i]
        if x[FREE, i]:
            across = weights[3] * back[i] + weights[4] * front[i] + weights[5] * south[i] + weights[6] * north[i]
            along = (own - x[DECAY, i]) * row[i] + (x[BELOW, i] + x[ABOVE, i]) * row[inner]
            out[i] = gain + x[GAIN, i] + along + across


@kernel
def _leak(row: ndarray, across: float, x: ndarray) -> float:
    """The heat that a row of free nodes loses to fixed nodes and films, per unit of its cross-section."""
    last = x.shape[1] - 1
    low, high = 0 if x[FREE, 0] else 1, last if x[FREE, last] else last - 1
    lost = x[MASS, low] * x[LEAK, low] * row[low] + x[MASS, high] * x[LEAK, high] * row[high]
    if across:
        for i in range(low, high + 1):
            lost += across * x[MASS, i] * row[i]
    return lost


@kernel
def sweep(
    first: int,
    last: int,
    u: ndarray,
    out: ndarray,
    ring: ndarray,
    leaked: ndarray,
    z: ndarray,
    y: ndarray,
    x: ndarray,
    levels: int,
    tile: int,
    pitch: int,
) -> None:
    """Write the planes from `first` up to `last`, `levels` steps on, to `out`, and add each row's loss to `leaked`."""
    nz, ny, nx = z.shape[1], y.shape[1], x.shape[1]
    plane = min(tile + 2 * levels, ny) * pitch
    for low in range(0, ny, tile):
        high, base = min(low + tile, ny), max(low - levels, 0) * pitch
        for lead in range(first - levels + 1, last + levels - 1):
            for level in range(levels):
                k, halo = lead - level, levels - 1 - level
                if not max(first - halo, 0) <= k < min(last + halo, nz):
                    continue
                back, front = max(k - 1, 0), min(k + 1, nz - 1)
                if level == 0:
                    old, step, planes = u, nx, (k * ny * nx, back * ny * nx, front * ny * nx)
                else:
                    start = 3 * (level - 1) * plane - base
                    old, step = ring, pitch
                    planes = (start + k % 3 * plane, start + back % 3 * plane, start + front % 3 * plane)
                for j in range(max(low - halo, 0), min(high + halo, ny)):
                    here = planes[0] + j * step
                    south, north = here - step if j else here, here + step if j < ny - 1 else here
                    to = (k * ny + j) * nx if halo == 0 else (3 * level + k % 3) * plane - base + j * pitch
                    new = out[to : to + nx] if halo == 0 else ring[to : to + nx]
                    _step_row(new, old, (here, planes[1] + j * step, planes[2] + j * step, south, north), k, j, z, y, x)
                    if first <= k < last and low <= j < high and z[FREE, k] and y[FREE, j]:
                        leaked[k, j] += _leak(old[here:], z[LEAK, k] + y[LEAK, j], x)
