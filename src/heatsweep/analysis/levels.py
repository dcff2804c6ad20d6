"""The grids that a case went through on its way to an accuracy. Its dataset keeps them."""

from dataclasses import dataclass

import numpy as np

from heatsweep.analysis import richardson


@dataclass(frozen=True)
class Level:
    intervals: str
    stations: dict[str, list[float]]  # at each saved time
    round_off: float
    solver_error: float


def judge(levels: list[Level], stations: list[str], is_rough: bool) -> tuple[richardson.Fit, np.ndarray]:
    """The fit of the levels, and a bound on the error of the last, by saved time and station."""
    values = np.array([[level.stations[name] for name in stations] for level in levels]).transpose(0, 2, 1)
    errors = np.array([level.solver_error for level in levels])
    result = richardson.fit(0.5 ** np.arange(len(levels)), values, levels[-1].round_off, errors, 2, is_rough)
    return result, richardson.bound(result, values, errors[-1])
