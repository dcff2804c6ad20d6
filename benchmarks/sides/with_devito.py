"""The quench, or the ramped insert, in Devito.

Only `apply` is timed, with the block sizes that its autotuner chose beforehand.
"""

import numpy as np
from devito import Eq, Function, Grid, Operator, TimeFunction, solve

from benchmarks.sides import best_of, report, task


def _ramped_insert(grid: Grid, u: TimeFunction, step: float, steps: int) -> list[Eq]:
    """The update with a field for the conductances along each axis and one for the capacities, and the ramp."""
    count, (y, x), t = grid.shape[0] - 1, grid.dimensions, grid.stepping_dim
    centres = (np.arange(-1, count + 1) + 0.5) / count
    inside = np.outer(abs(centres - 0.5) < 0.25, abs(centres - 0.375) < 0.125)
    k, c = np.where(inside, 50.0, 1.0), np.where(inside, 3.0, 1.0)
    east, north, scale = (Function(name=name, grid=grid, space_order=1) for name in ("east", "north", "scale"))
    east.data[:], north.data[:] = (k[1:, 1:] + k[:-1, 1:]) / 2, (k[1:, 1:] + k[1:, :-1]) / 2
    scale.data[:] = 4 * step * count**2 / (c[1:, 1:] + c[1:, :-1] + c[:-1, 1:] + c[:-1, :-1])
    own = u[t, y, x]
    gained = east[y, x] * (u[t, y, x + 1] - own) + east[y, x - 1] * (u[t, y, x - 1] - own)
    gained += north[y, x] * (u[t, y + 1, x] - own) + north[y - 1, x] * (u[t, y - 1, x] - own)
    ramp = Eq(u[t + 1, y, 0], (grid.time_dim + 1) * (1.0 / steps))
    return [Eq(u.forward, own + scale[y, x] * gained, subdomain=grid.interior), ramp]


def main(intervals: int, ndim: int, step: float, steps: int, has_insert: bool = False) -> None:
    grid = Grid(shape=(intervals + 1,) * ndim, extent=(1.0,) * ndim, dtype=np.float64)
    u = TimeFunction(name="u", grid=grid, space_order=2)
    update = Eq(u.forward, solve(Eq(u.dt, u.laplace), u.forward), subdomain=grid.interior)
    updates = _ramped_insert(grid, u, step, steps) if has_insert else [update]
    operator = Operator(updates, subs={**grid.spacing_map, grid.stepping_dim.spacing: step})
    chosen = operator.arguments(time_M=steps - 1, autotune=("aggressive", "preemptive"))
    blocks = {name: value for name, value in chosen.items() if "blk" in name}

    def prepare():
        u.data[:] = 0
        u.data[(0, *[slice(1, -1)] * ndim)] = 0 if has_insert else 1
        return lambda: operator.apply(time_M=steps - 1, **blocks)

    operator.apply(time_M=1)
    seconds, field = best_of(prepare)[0], np.array(u.data[steps % 2])
    if has_insert:  # no update reads the corners, where heatsweep gives the mean of the two sides
        field[[0, -1], 0] /= 2
    report(seconds, field)


main(**task())
