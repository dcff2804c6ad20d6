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
    """What one trial showed of the station or answer."""

    miss: float  # its value less the target, or NaN if it has none
    said: str  # its value, or why it has none, in words
    noise: float = 0.0  # how far the solver may have left it
    error: float | None = None  # of the grid, if the case is solved to an accuracy
    front_error: float = 0.0  # by which it may jump on the grid, as a front passes a node


class Finder:
    """Runs a `find`. Where the target is crossed several times, it takes the lowest crossing that it has seen."""

    def __init__(self, search: Search, trials: Trials) -> None:
        [(self.name, self.unknown)] = search.unknowns.items()
        self.search = search
        self.trials = trials
        self.points: dict[float, _Point] = {}
        self.jumps: list[float] = []  # where the answer leaps over the target, as a phase does at the end of its period

    def _at(self, value: float) -> _Point:
        """The trial at that value of the parameter, which is solved only once."""
        if value not in self.points:
            self.points[value] = self._tried(value)
        return self.points[value]

    def _tried(self, value: float) -> _Point:
        try:
            search = self.trials.case_at({self.name: value}).search  # whose target may depend on the parameter
            trial = self.trials.solve({self.name: value}, {str(self.search.where): ()})
        except SolveError as error:
            return _Point(np.nan, f"cannot be solved for ({error})")
        [found], [noise] = np.array([trial.values, trial.noise], dtype=float)
        [front_error] = np.nan_to_num(np.array(trial.front_errors or [0], dtype=float), posinf=0).tolist()
        said = f"is {found:.6g}" if np.isfinite(found) else "has no value"
        target = search.target if search else np.nan
        return _Point(found - target, said, noise, trial.errors[0] if trial.errors else None, front_error)

    def _crossings(self) -> list[tuple[float, float]]:
        """Each pair of neighbouring trials that have the target between them, and no known jump; in rising order."""
        pairs = [(a, b) for a, b in pairwise(sorted(self.points)) if self.points[a].miss * self.points[b].miss <= 0]
        return [(a, b) for a, b in pairs if not any(a <= jump <= b for jump in self.jumps)]

    def _bracket(self) -> list[tuple[float, float]]:
        """Tries the ends of the range, and then values between them, until it has some crossings."""
        low, high = self.unknown.low, self.unknown.high
        spread = np.geomspace if low > 0 else np.linspace
        between = spread(low, high, _SCANNED + 2)[1:-1].tolist()
        for values in ([low, high], between):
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
        if self.jumps:
            raise SolveError(f"{self.search.where} jumps past {self.search.target:g} at {self._worded(self.jumps[0])}")
        ends = (f"{self._at(end).said} at {self._worded(end)}" for end in (low, high))
        raise SolveError(
            f"{self.search.where} does not reach {self.search.target:g} in this range: it {' and '.join(ends)}. "
            "Widen `between`, or change the target"
        )

    def _worded(self, value: float) -> str:
        return f"{self.name} = {value:.6g} {self.unknown.unit}".strip()

    def _miss(self, value: float) -> float:
        """The function whose root is sought. It is 0 within the solver's noise, which ends the search."""
        point = self._at(value)
        if np.isnan(point.miss):
            raise SolveError(f"{self.search.where} {point.said} at {self._worded(value)}, inside the range. Narrow it")
        return 0.0 if abs(point.miss) <= point.noise else point.miss

    def run(self) -> dict[str, Found]:
        """Returns what was found, by the parameter's name. Raises `SolveError` if no value meets the target."""
        while True:
            (low, high), *others = self._bracket()
            width = high - low
            change = abs(self._at(high).miss - self._at(low).miss)
            value = float(scipy.optimize.brentq(self._miss, low, high, xtol=_PRECISION**1.5 * width, rtol=_PRECISION))
            point = self._at(value)
            if abs(point.miss) <= _JUMP * change + point.noise + point.front_error:
                break
            self.jumps.append(value)

        # One more trial, towards the middle, gives the slope that turns errors of the answer into those of the value.
        step = _SLOPE_STEP * min(width, abs(value) or np.inf)
        beside = value + step if value < (low + high) / 2 else value - step
        per_miss = step / max(abs(self._at(beside).miss - point.miss), 1e-300)
        uncertainty = float(np.nan_to_num(per_miss * (abs(point.miss) + point.noise))) + _PRECISION * abs(value)
        error = None if point.error is None else per_miss * point.error + uncertainty
        note = ""
        if others:
            start, end = others[-1]
            note = f"the target is met again between {self._worded(start)} and {end:.6g}"
        return {self.name: Found(value, min(uncertainty, width), grid_error=error, note=note)}
