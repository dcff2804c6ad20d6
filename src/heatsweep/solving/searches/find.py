"""The value of one parameter at which a station or answer meets its target, by Brent's method."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from heatsweep.errors import SolveError
from heatsweep.problem.cases.experiments import Found, Search
from heatsweep.solving.searches.trials import Trials

_SCANNED = 7  # points between two ends that lie on one side of the target
_HALVINGS = 14  # towards an end that has no value
_PRECISION = 1e-10  # of the value found, where the solver's own error does not stop it sooner
_SLOPE_STEP = 1e-3
_JUMP = 0.01  # of the change over the range: a larger miss shows a jump. The grid's own are far smaller


@dataclass(frozen=True)
class _Point:
    """One trial. Its `miss` is NaN where it has no value, and `said` says why."""

    miss: float
    said: str
    noise: float = 0.0
    error: float | None = None


class Finder:
    """Where there are several crossings, it finds one, and the lowest of those that it has seen."""

    def __init__(self, search: Search, trials: Trials) -> None:
        [(self.name, self.unknown)] = search.unknowns.items()
        self.search = search
        self.trials = trials
        self.points: dict[float, _Point] = {}

    def _at(self, value: float) -> _Point:
        if value not in self.points:
            try:
                search = self.trials.case_at({self.name: value}).search
                trial = self.trials.solve({self.name: value}, {str(self.search.where): ()})
                [found], [noise] = np.array([trial.values, trial.noise], dtype=float)
                said = f"is {found:.6g}" if np.isfinite(found) else "has no value"
                target = search.target if search else np.nan
                self.points[value] = _Point(found - target, said, noise, trial.errors[0] if trial.errors else None)
            except SolveError as error:
                self.points[value] = _Point(np.nan, f"cannot be solved for ({error})")
        return self.points[value]

    def _crossings(self) -> list[tuple[float, float]]:
        return [(a, b) for a, b in pairwise(sorted(self.points)) if self.points[a].miss * self.points[b].miss <= 0]

    def _bracket(self) -> list[tuple[float, float]]:
        low, high = self.unknown.low, self.unknown.high
        spread = np.geomspace if low > 0 else np.linspace
        for values in ([low, high], spread(low, high, _SCANNED + 2)[1:-1].tolist()):
            for value in values:
                self._at(value)
            if found := self._crossings():
                return found
        for _ in range(_HALVINGS):  # the target may be met just before the values end
            for a, b in pairwise(sorted(self.points)):
                if np.isnan(self.points[a].miss) != np.isnan(self.points[b].miss):
                    self._at((a + b) / 2)
            if found := self._crossings():
                return found
        ends = (f"{self._at(end).said} at {self._worded(end)}" for end in (low, high))
        raise SolveError(
            f"{self.search.where} does not reach {self.search.target:g} in this range: it {' and '.join(ends)}. "
            "Widen `between`, or change the target"
        )

    def _worded(self, value: float) -> str:
        return f"{self.name} = {value:.6g} {self.unknown.unit}".strip()

    def _miss(self, value: float) -> float:
        point = self._at(value)
        if np.isnan(point.miss):
            raise SolveError(f"{self.search.where} {point.said} at {self._worded(value)}, inside the range. Narrow it")
        return 0.0 if abs(point.miss) <= point.noise else point.miss

    def run(self) -> dict[str, Found]:
        (low, high), *others = self._bracket()
        change = abs(self._at(high).miss - self._at(low).miss)
        value = float(
            scipy.optimize.brentq(self._miss, low, high, xtol=_PRECISION**1.5 * (high - low), rtol=_PRECISION)
        )
        point = self._at(value)
        if abs(point.miss) > _JUMP * change + point.noise:
            raise SolveError(f"{self.search.where} jumps past {self.search.target:g} at {self._worded(value)}")
        step = _SLOPE_STEP * min(high - low, abs(value) or np.inf) * (1 if value < (low + high) / 2 else -1)
        per_miss = abs(step) / max(abs(self._at(value + step).miss - point.miss), 1e-300)
        uncertainty = float(np.nan_to_num(per_miss * (abs(point.miss) + point.noise))) + _PRECISION * abs(value)
        note = (
            f"the target is met again between {self._worded(others[-1][0])} and {others[-1][1]:.6g}" if others else ""
        )
        error = None if point.error is None else per_miss * point.error + uncertainty
        return {self.name: Found(value, min(uncertainty, high - low), grid_error=error, note=note)}
