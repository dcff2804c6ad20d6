"""The quench by Peaceman–Rachford, with one `solve_banded` call over all lines in each half step."""

import numpy as np
from scipy.linalg import solve_banded

from benchmarks.sides import best_of, report, task


def main(intervals: int, step: float, steps: int) -> None:
    def march() -> np.ndarray:
        half = step * intervals**2 / 2
        bands = np.outer([-half, 1 + 2 * half, -half], np.ones(intervals - 1))
        u = np.ones((intervals - 1,) * 2)
        for _ in range(2 * steps):
            known = (1 - 2 * half) * u
            known[1:] += half * u[:-1]
            known[:-1] += half * u[1:]
            # The transpose is in LAPACK's order, and leaves the axes swapped for the next half step.
            u = np.ascontiguousarray(solve_banded((1, 1), bands, known.T, overwrite_b=True, check_finite=False))
        return np.pad(u, 1)

    report(*best_of(lambda: march))


main(**task())
