"""The quench in Devito. Only `apply` is timed, with the block sizes that its autotuner chose beforehand."""

import numpy as np
from devito import Eq, Grid, Operator, TimeFunction, solve

from benchmarks.sides import best_of, report, task


def main(intervals: int, ndim: int, step: float, steps: int) -> None:
    grid = Grid(shape=(intervals + 1,) * ndim, extent=(1.0,) * ndim, dtype=np.float64)
    u = TimeFunction(name="u", grid=grid, space_order=2)
    update = Eq(u.forward, solve(Eq(u.dt, u.laplace), u.forward), subdomain=grid.interior)
    operator = Operator(update, subs={**grid.spacing_map, grid.stepping_dim.spacing: step})
    chosen = operator.arguments(time_M=steps - 1, autotune=("aggressive", "preemptive"))
    blocks = {name: value for name, value in chosen.items() if "blk" in name}

    def prepare():
        u.data[:] = 0
        u.data[(0, *[slice(1, -1)] * ndim)] = 1
        return lambda: operator.apply(time_M=steps - 1, **blocks)

    operator.apply(time_M=1)
    report(best_of(prepare)[0], np.array(u.data[steps % 2]))


main(**task())
