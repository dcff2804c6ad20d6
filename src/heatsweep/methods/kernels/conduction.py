"""Forward steps of any linear model.

Fields are flat, with the shape (nz, ny, nx). `rates` holds below and above for z, y and x: one value a node if
`per_node`, and otherwise one value for each position along that axis.
"""

from numpy import ndarray

from heatsweep.methods.kernels.compiling import kernel

Rates = tuple[ndarray, ...]
Shape = tuple[int, int, int]


@kernel
def _pull(out: ndarray, own: ndarray, other: ndarray, rate: ndarray, dt: float) -> None:
    for i in range(len(out)):
        out[i] += dt * rate[i] * (other[i] - own[i])


@kernel
def _pull_evenly(out: ndarray, own: ndarray, other: ndarray, weight: float) -> None:
    for i in range(len(out)):
        out[i] += weight * (other[i] - own[i])


@kernel
def conduct(
    first: int, last: int, u: ndarray, out: ndarray, shape: Shape, rates: Rates, per_node: bool, keep: float, dt: float
) -> None:
    """out = keep*u + dt*(conduction's du/dt), in the rows from `first` up to `last`."""
    nz, ny, nx = shape
    for row in range(first, last):
        start = row * nx
        own, new = u[start : start + nx], out[start : start + nx]
        for i in range(nx):
            new[i] = keep * own[i]
        at = start if per_node else 0
        _pull(new[1:], own[1:], own, rates[4][at + 1 :], dt)
        _pull(new[:-1], own, own[1:], rates[5][at:], dt)
        for side in range(4):
            position, count, stride = (row // ny, nz, ny * nx) if side < 2 else (row % ny, ny, nx)
            way = 2 * (side % 2) - 1
            if 0 <= position + way < count:
                other = u[start + way * stride :]
                if per_node:
                    _pull(new, own, other, rates[side][start:], dt)
                else:
                    _pull_evenly(new, own, other, dt * rates[side][position])


@kernel
def march(
    u: ndarray,
    spare: ndarray,
    shape: Shape,
    rates: Rates,
    per_node: bool,
    source: ndarray,
    surface: tuple[ndarray, ndarray, ndarray],
    fixed: ndarray,
    probes: ndarray,
    weights: ndarray,
    dt: float,
    steps: int,
) -> float:
    """Take the steps, which end in `spare` if their number is odd. Returns the sum over them of weights @ u[probes]."""
    nodes, gain, loss = surface
    total = 0.0
    for _ in range(steps):
        intake = 0.0
        for i in range(len(probes)):
            intake += weights[i] * u[probes[i]]
        total += intake
        conduct(0, shape[0] * shape[1], u, spare, shape, rates, per_node, 1.0, dt)
        for i in range(len(source)):
            spare[i] += dt * source[i]
        for i in range(len(nodes)):
            spare[nodes[i]] += dt * (gain[i] - loss[i] * u[nodes[i]])
        for node in fixed:
            spare[node] = u[node]
        u, spare = spare, u
    return total
