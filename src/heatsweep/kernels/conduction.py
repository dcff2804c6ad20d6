"""Conduction and forward Euler steps, for any linear system on a tensor grid.

Fields are flat, with the shape (nz, ny, nx). Along each axis, conduction gives

    du/dt = below·(u[i−1] − u[i]) + above·(u[i+1] − u[i]).

`rates` holds `below` and `above` for z, then y, then x. Each has one value a node if `per_node`, and
otherwise one for each position along its axis.
"""

from numpy import ndarray, uint64

from heatsweep.kernels.compiling import kernel, subroutine

Rates = tuple[ndarray, ...]
Shape = tuple[int, int, int]
ONE = uint64(1)


@subroutine
def _along_row(out: ndarray, u: ndarray, below: ndarray, above: ndarray, keep: float, dt: float) -> None:
    """Set out = keep·u + dt·(du/dt from conduction along the row)."""
    last = len(out) - 1
    out[0] = keep * u[0] + dt * above[0] * (u[1] - u[0])
    for i in range(ONE, uint64(last)):
        out[i] = keep * u[i] + dt * (below[i] * (u[i - ONE] - u[i]) + above[i] * (u[i + ONE] - u[i]))
    out[last] = keep * u[last] + dt * below[last] * (u[last - 1] - u[last])


@subroutine
def _across_rows(
    out: ndarray, u: ndarray, before: ndarray, after: ndarray, below: ndarray, above: ndarray, per_node: bool, dt: float
) -> None:
    """Add dt·(du/dt from conduction to the rows `before` and `after` this one) to `out`."""
    if per_node:
        for i in range(len(out)):
            out[i] += dt * (below[i] * (before[i] - u[i]) + above[i] * (after[i] - u[i]))
    else:
        back, forth = dt * below[0], dt * above[0]
        for i in range(len(out)):
            out[i] += back * (before[i] - u[i]) + forth * (after[i] - u[i])


@subroutine
def _conduct(
    first: int, last: int, u: ndarray, out: ndarray, shape: Shape, rates: Rates, per_node: bool, keep: float, dt: float
) -> None:
    """Set out = keep·u + dt·(du/dt from conduction), in the rows from `first` up to `last`."""
    nz, ny, nx = shape
    for row in range(first, last):
        start = row * nx
        own = u[start:]
        new = out[start : start + nx]
        at = start if per_node else 0
        _along_row(new, own, rates[4][at:], rates[5][at:], keep, dt)
        for axis, position, count, stride in ((0, row // ny, nz, ny * nx), (2, row % ny, ny, nx)):
            if count > 1:
                # At the grid's edge, a row stands in for its missing neighbour.
                before = u[start - (stride if position > 0 else 0) :]
                after = u[start + (stride if position < count - 1 else 0) :]
                at = start if per_node else position
                _across_rows(new, own, before, after, rates[axis][at:], rates[axis + 1][at:], per_node, dt)


@kernel
def conduct(
    first: int, last: int, u: ndarray, out: ndarray, shape: Shape, rates: Rates, per_node: bool, dt: float
) -> None:
    """Set out = dt·(du/dt from conduction), in the rows from `first` up to `last`."""
    _conduct(first, last, u, out, shape, rates, per_node, 0.0, dt)


@kernel
def march(
    u: ndarray,
    spare: ndarray,
    shape: Shape,
    rates: Rates,
    per_node: bool,
    source: ndarray,
    surface: tuple[ndarray, ndarray, ndarray],
    dirichlet: ndarray,
    probes: ndarray,
    weights: ndarray,
    dt: float,
    steps: int,
) -> float:
    """Take forward Euler steps with constant data, which end in `spare` if their number is odd.

    `source` is du/dt from the sources, and may be empty. `surface` lists nodes, and the gain and loss
    of du/dt = gain − loss·u at each. The `dirichlet` nodes keep their values.

    Returns the sum over the steps of weights @ u[probes], the part of the heat supply that depends on
    u.
    """
    nodes, gain, loss = surface
    total = 0.0
    for _ in range(steps):
        supply = 0.0
        for i in range(len(probes)):
            supply += weights[i] * u[probes[i]]
        total += supply
        _conduct(0, shape[0] * shape[1], u, spare, shape, rates, per_node, 1.0, dt)
        for i in range(len(source)):
            spare[i] += dt * source[i]
        for i in range(len(nodes)):
            spare[nodes[i]] += dt * (gain[i] - loss[i] * u[nodes[i]])
        for node in dirichlet:
            spare[node] = u[node]
        u, spare = spare, u
    return total
