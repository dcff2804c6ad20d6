"""The steady plate by Ruge–Stüben multigrid with CG. Building the matrix is not timed."""

import numpy as np
import pyamg

from benchmarks.sides import best_of, report, task


def main(intervals: int) -> None:
    top = np.sin(np.pi * np.linspace(0, 1, intervals + 1))
    matrix, u = pyamg.gallery.poisson((intervals - 1,) * 2, format="csr"), np.zeros((intervals + 1,) * 2)
    u[-1] = top
    load = u[2:, 1:-1].ravel()
    seconds, inner = best_of(lambda: lambda: pyamg.ruge_stuben_solver(matrix).solve(load, tol=1e-8, accel="cg"))
    u[1:-1, 1:-1] = inner.reshape(intervals - 1, -1)
    report(seconds, u)


main(**task())
