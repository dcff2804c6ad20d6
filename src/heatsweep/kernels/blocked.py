"""Forward Euler steps of a uniform body, several in each pass over memory (temporal blocking).

A pass moves a front through the planes. Each time level trails the one before it by a plane and keeps only its last
few planes, in a ring that stays in the cache. Tiles overlap by one node a level, so they need nothing from each
other. A 2D grid counts as planes of one row, and its front moves two at a time.

Each axis comes as a table, with a column for each node and the rows that are named below.
"""

from numpy import ndarray, uint64

from heatsweep.kernels.compiling import inlined, kernel, subroutine

BELOW = 0  # the weight of the node before
ABOVE = 1  # the weight of the node after
DECAY = 2  # the share of its own temperature that a node gives up
GAIN = 3  # the warming by the loads
LEAK = 4  # the part of DECAY that goes to surfaces and Dirichlet nodes
FREE = 5  # 1, or 0 at a Dirichlet node
MASS = 6  # the three axes' masses multiply to a node's heat capacity
RUN = 7  # the next node whose column differs
PER_STEP = slice(BELOW, FREE)  # the rows that are rates times the step
ONE = uint64(1)
PLATE_LEVELS = 24  # the most steps in a pass over a plate
_FRONT_ROWS = 32  # a power of two that holds a plate's front, which spans three rows more than it has levels
PLATE_RING_ROWS = 2 * _FRONT_ROWS

Tables = tuple[ndarray, ndarray, ndarray]
Around = tuple[ndarray, ndarray, ndarray, ndarray, ndarray]  # some rows, and their back, front, south and north
Rows = tuple[ndarray, ndarray, ndarray, ndarray]  # four of a plate, in order


@subroutine
def _inner_2d(out: ndarray, around: Around, weights: tuple[float, ...]) -> None:
    """Step all but the first and last nodes by the five-point stencil."""
    u, back, front, _, _ = around
    own, sideways, gain, to_back, to_front, _, _ = weights
    for i in range(ONE, uint64(len(out) - 1)):
        out[i] = gain + own * u[i] + sideways * (u[i - ONE] + u[i + ONE]) + to_back * back[i] + to_front * front[i]


@inlined
def _inner_pair(out: ndarray, out_next: ndarray, rows: Rows, weights: tuple[float, ...]) -> None:
    """Do as `_inner_2d` for two rows that are alike. Each is the other's neighbour, which saves loads."""
    back, u, u_next, front = rows
    own, sideways, gain, to_back, to_front, _, _ = weights
    for i in range(ONE, uint64(len(out) - 1)):
        here, ahead = u[i], u_next[i]
        beside, beside_next = u[i - ONE] + u[i + ONE], u_next[i - ONE] + u_next[i + ONE]
        new = gain + own * here + sideways * beside + to_back * back[i] + to_front * ahead
        new_next = gain + own * ahead + sideways * beside_next + to_back * here + to_front * front[i]
        out[i], out_next[i] = new, new_next


@subroutine
def _inner_3d(out: ndarray, around: Around, weights: tuple[float, ...]) -> None:
    """Step all but the first and last nodes by the seven-point stencil."""
    u, back, front, south, north = around
    own, sideways, gain, to_back, to_front, to_south, to_north = weights
    for i in range(ONE, uint64(len(out) - 1)):
        in_plane = gain + own * u[i] + sideways * (u[i - ONE] + u[i + ONE]) + to_south * south[i]
        out[i] = in_plane + to_north * north[i] + to_back * back[i] + to_front * front[i]


@inlined
def _weights(k: int, j: int, tables: Tables) -> tuple[float, ...]:
    """Return the stencil of the inner nodes of row j of plane k."""
    z, y, x = tables
    own = 1.0 - z[DECAY, k] - y[DECAY, j] - x[DECAY, 1]
    gain = z[GAIN, k] + y[GAIN, j] + x[GAIN, 1]
    return own, x[BELOW, 1], gain, z[BELOW, k], z[ABOVE, k], y[BELOW, j], y[ABOVE, j]


@inlined
def _step_ends(out: ndarray, around: Around, k: int, j: int, tables: Tables) -> None:
    """Step the two ends of each of some rows that are alike, from row j of plane k on."""
    u, back, front, south, north = around
    z, y, x = tables
    nx = x.shape[1]
    for end, inward in ((0, 1), (nx - 1, -1)):
        is_free = x[FREE, end]
        kept = 1.0 - z[DECAY, k] - y[DECAY, j] - x[DECAY, end]
        gain = z[GAIN, k] + y[GAIN, j] + x[GAIN, end]
        pulled = x[BELOW, end] + x[ABOVE, end]
        for i in range(end, len(out), nx):
            out[i] = u[i]
            if is_free:
                across = (
                    z[BELOW, k] * back[i] + z[ABOVE, k] * front[i] + y[BELOW, j] * south[i] + y[ABOVE, j] * north[i]
                )
                out[i] = gain + kept * u[i] + pulled * u[i + inward] + across


@subroutine
def _step_rows(out: ndarray, around: Around, k: int, j: int, tables: Tables) -> None:
    """Step some rows that are alike, from row j of plane k on.

    They go as one long row, and each one's two ends are then put right.
    """
    z, y, _ = tables
    if not (z[FREE, k] and y[FREE, j]):
        for i in range(len(out)):
            out[i] = around[0][i]
        return
    if y.shape[1] == 1:
        _inner_2d(out, around, _weights(k, j, tables))
    else:
        _inner_3d(out, around, _weights(k, j, tables))
    _step_ends(out, around, k, j, tables)


@inlined
def _leak(u: ndarray, rows: int, across: float, x: ndarray) -> float:
    """Return the heat that rows of free nodes lose, per unit of their cross-section.

    It goes to Dirichlet nodes and surfaces. `across` is the rows' LEAK along z and y, and `x` is the
    table along them.
    """
    nx = x.shape[1]
    low = 0 if x[FREE, 0] else 1
    high = nx - 1 if x[FREE, nx - 1] else nx - 2
    lost = 0.0
    at_low = x[MASS, low] * x[LEAK, low]
    at_high = x[MASS, high] * x[LEAK, high]
    for start in range(0, rows * nx, nx):
        lost += at_low * u[start + low] + at_high * u[start + high]
        if across:
            for i in range(low, high + 1):
                lost += across * x[MASS, i] * u[start + i]
    return lost


@kernel
def pass_over_box(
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
    """Take `levels` steps from `u`, and write the planes from `first` up to `last` of the result to `out`.

    `ring` is work space for three planes of a tile at each level, and a tile is `tile` rows wide. The
    heat that each plane loses is added to `leaked`.
    """
    z, y, x = tables
    nz, ny, nx = z.shape[1], y.shape[1], x.shape[1]
    slot = len(ring) // (3 * levels) // 8 * 8  # the room for one plane, in whole cache lines
    for low in range(0, ny, tile):
        high = min(low + tile, ny)
        base = max(low - levels, 0) * nx  # the first node of a plane that the ring holds
        for lead in range(first - levels + 1, last + levels - 1):
            for level in range(levels):
                k = lead - level
                halo = levels - 1 - level  # the further nodes that later levels will need, on each side
                if not max(first - halo, 0) <= k < min(last + halo, nz):
                    continue

                # The first level reads `u`, the last writes `out`, and all else is in the ring.
                # `planes` holds where plane k and its two neighbours start in `old`.
                back, front = max(k - 1, 0), min(k + 1, nz - 1)
                old = u
                planes = (k * ny * nx, back * ny * nx, front * ny * nx)
                if level:
                    start = 3 * (level - 1) * slot - base
                    old = ring
                    planes = (start + k % 3 * slot, start + back % 3 * slot, start + front % 3 * slot)
                if halo:
                    new = ring
                    to = (3 * level + k % 3) * slot - base
                else:
                    new = out
                    to = k * ny * nx

                j = max(low - halo, 0)
                stop = min(high + halo, ny)
                while j < stop:
                    end = min(int(y[RUN, j]), stop)
                    here = planes[0] + j * nx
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
                        own = max(j, low)  # the halo's loss is counted by the tile that owns it
                        rows = min(end, high) - own
                        across = z[LEAK, k] + y[LEAK, j]
                        leaked[k] += y[MASS, j] * _leak(old[planes[0] + own * nx :], rows, across, x)
                    j = end


@inlined
def _row_start(level: int, k: int, nx: int) -> int:
    """Return where row k of a plate starts: in the whole field at level 0, or in the ring at a later one.

    A row takes the place of the same row two levels before. That has just been read for the last time, so it is still
    in the nearest cache.
    """
    slot = (nx + 7) // 8 * 8  # in whole cache lines
    return (2 * (k & (_FRONT_ROWS - 1)) + (level & 1)) * slot if level else k * nx


@kernel
def pass_over_plate(
    first: int, last: int, u: ndarray, out: ndarray, ring: ndarray, leaked: ndarray, tables: Tables, levels: int
) -> None:
    """Do as `pass_over_box` for a plate, two rows at a time. `ring` has room for `PLATE_RING_ROWS`."""
    z, y, x = tables
    nz, nx = z.shape[1], x.shape[1]
    for lead in range(first - levels + 1, last + levels - 1, 2):
        for level in range(levels):
            halo = levels - 1 - level
            low = max(lead - level, first - halo, 0)
            high = min(lead - level + 2, last + halo, nz)
            old = ring if level else u
            new, next_level = (ring, level + 1) if halo else (out, 0)
            is_pair = high == low + 2 and low > 0 and high < nz and z[RUN, low] >= high
            if is_pair:
                rows = (
                    old[_row_start(level, low - 1, nx) :],
                    old[_row_start(level, low, nx) :],
                    old[_row_start(level, low + 1, nx) :],
                    old[_row_start(level, high, nx) :],
                )
                to, to_next = _row_start(next_level, low, nx), _row_start(next_level, low + 1, nx)
                _inner_pair(new[to : to + nx], new[to_next:], rows, _weights(low, 0, tables))
            for k in range(low, high):
                own = old[_row_start(level, k, nx) :]
                back = old[_row_start(level, max(k - 1, 0), nx) :]
                front = old[_row_start(level, min(k + 1, nz - 1), nx) :]
                to = _row_start(next_level, k, nx)
                if is_pair:
                    _step_ends(new[to : to + nx], (own, back, front, own, own), k, 0, tables)
                else:
                    _step_rows(new[to : to + nx], (own, back, front, own, own), k, 0, tables)
                if first <= k < last and z[FREE, k]:
                    leaked[k] += y[MASS, 0] * _leak(own, 1, z[LEAK, k], x)
