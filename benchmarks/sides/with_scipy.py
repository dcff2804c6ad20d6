"""What a few lines of SciPy do for a uniform square."""

import numpy as np
from scipy.fft import dstn, idstn
from scipy.linalg import solve_banded

from benchmarks.sides import best_of, report, task


def adi(intervals: int, step: float, steps: int) -> None:
    """The quench by Peaceman–Rachford, with one `solve_banded` call over all lines in each half step."""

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


def transform(intervals: int, end: float | None = None) -> None:
    """The steady plate, or the quench at `end`, by sine transforms."""

    def solve() -> np.ndarray:
        along = 4 * np.sin(np.arange(1, intervals) * np.pi / (2 * intervals)) ** 2
        rates, u = along[:, None] + along, np.zeros((intervals + 1,) * 2)
        if end is None:
            u[-1] = np.sin(np.pi * np.linspace(0, 1, intervals + 1))
            amplitudes = dstn(u[2:, 1:-1], 1) / rates
        else:
            amplitudes = dstn(np.ones(rates.shape), 1) * np.exp(-rates * end * intervals**2)
        u[1:-1, 1:-1] = idstn(amplitudes, 1)
        return u

    report(*best_of(lambda: solve))


(adi if "steps" in task() else transform)(**task())
