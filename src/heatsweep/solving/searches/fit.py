"""The parameters that best fit a case to its readings, by least squares within their ranges."""

from typing import Any

import numpy as np
import scipy

from heatsweep.errors import SolveError
from heatsweep.problem.cases.experiments import Found, Search
from heatsweep.solving.searches.fit_errors import confounded, standard_errors
from heatsweep.solving.searches.trials import Trial, Trials, Values

_DIFFERENCE = 1e-4  # of a range: long beside the solver's noise, and short beside the response's curvature
_PRECISION = 1e-6  # of a range
_AT_BOUND = 1e-4  # of a range
_MOST_ITERATIONS = 60


class Fitter:
    """Runs a `fit`.

    The optimiser works in `shares`, which run from 1 at the low end of each unknown's range to 2 at its high end.
    They are linear in the unknown's logarithm if its range is positive, and otherwise in the unknown itself.
    """

    def __init__(self, search: Search, trials: Trials) -> None:
        self.search = search
        self.trials = trials
        self.wanted = {name: one.times for name, one in search.measured.items()}
        self.measured = np.concatenate([one.values for one in search.measured.values()])
        unknowns = search.unknowns.values()
        self.low = np.array([one.low for one in unknowns])
        self.high = np.array([one.high for one in unknowns])
        self.start = np.array([one.start for one in unknowns])
        self.is_positive = self.low > 0
        self._seen: dict[bytes, Trial] = {}
        trials.keeps_grid = True

    def _scale(self, values: np.ndarray) -> np.ndarray:
        """Takes the logarithm of each unknown whose range is positive."""
        return np.where(self.is_positive, np.log(np.where(self.is_positive, values, 1)), values)

    @property
    def _spans(self) -> np.ndarray:
        return self._scale(self.high) - self._scale(self.low)

    def _values(self, shares: np.ndarray) -> Values:
        scaled = self._scale(self.low) + (shares - 1) * self._spans
        logarithms = np.where(self.is_positive, scaled, 0.0)
        values = np.where(self.is_positive, np.exp(logarithms), scaled).clip(self.low, self.high)
        return dict(zip(self.search.unknowns, values.tolist(), strict=True))

    def _worded(self, shares: np.ndarray) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in self._values(shares).items())

    def _trial(self, shares: np.ndarray) -> Trial:
        """The trial at those shares, which is solved only once on each grid."""
        key = shares.tobytes()
        if key not in self._seen:
            try:
                trial = self.trials.solve(self._values(shares), self.wanted)
                if np.isnan(np.array(trial.values, dtype=float)).any():
                    raise SolveError("something that is measured has no value")
            except SolveError as error:
                where = self._worded(shares)
                raise SolveError(f"the fit stopped at {where}: {error}. Narrow its ranges, or start nearer") from None
            self._seen[key] = trial
        return self._seen[key]

    def _weights(self) -> np.ndarray:
        """The weight of each reading. Those in one unit count alike, by the inverse of their spread or their size."""
        answers = self.trials.planned.answers
        degree = self.trials.planned.problem.units.temperature
        unit_of_each = [answers[name].unit if name in answers else degree for name in self.wanted]
        units = np.repeat(unit_of_each, [len(one.values) for one in self.search.measured.values()])
        weights = np.ones(len(units))
        for unit in set(units):
            readings = self.measured[units == unit]
            weights[units == unit] = 1 / (readings.std() or abs(readings).max() or 1)
        return weights

    def _least_squares(self, start: np.ndarray, weights: np.ndarray) -> Any:
        """SciPy's result of minimising the weighted residuals, from those shares."""
        return scipy.optimize.least_squares(
            lambda shares: weights * (np.array(self._trial(shares).values) - self.measured),
            start.clip(1 + _DIFFERENCE, 2 - _DIFFERENCE),
            bounds=(1, 2),
            diff_step=_DIFFERENCE,
            xtol=_PRECISION / 2,
            ftol=1e-9,
            gtol=1e-13,
            max_nfev=_MOST_ITERATIONS,
        )

    def run(self) -> tuple[dict[str, Found], np.ndarray]:
        """Returns what was found for each unknown, and the modelled value of each reading."""
        weights = self._weights()
        start = 1 + (self._scale(self.start) - self._scale(self.low)) / self._spans
        result = self._least_squares(start, weights)
        # The grid was chosen for the starting values. If those found need another, the fit goes on there, once.
        if self.trials.regrid(self._values(result.x)):
            self._seen.clear()
            result = self._least_squares(result.x, weights)
        shares = result.x
        if result.status <= 0:
            where = self._worded(shares)
            raise SolveError(
                f"the fit did not settle in {_MOST_ITERATIONS} steps, and had come to {where}. Start from there"
            )
        return self._found(shares, result.jac, result.fun, weights), np.array(self._trial(shares).values)

    def _found(
        self, shares: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray, weights: np.ndarray
    ) -> dict[str, Found]:
        """The best values with their errors. `jacobian` is that of the weighted `residuals` by the shares."""
        trial = self._trial(shares)
        values = self._values(shares)
        per_share = self._spans * np.where(self.is_positive, list(values.values()), 1)
        is_at_bound = np.minimum(shares - 1, 2 - shares) < _AT_BOUND
        noise = weights * np.array(trial.noise, dtype=float)
        partners = confounded(jacobian, float(np.linalg.norm(noise)))
        is_free = ~is_at_bound & np.array([others is None for others in partners])

        # `influence` takes a change of the residuals to the change of the shares that it would cause.
        movable = jacobian * np.where(is_at_bound, 0.0, 1.0)
        influence = np.linalg.pinv(movable, rcond=1e-12 if is_free.all() else 1e-3)
        uncertainties = abs(influence @ residuals) + abs(influence) @ noise + _PRECISION
        grid_errors = None
        if trial.errors:
            grid_errors = abs(influence) @ (weights * np.array(trial.errors, dtype=float)) + uncertainties
        times = [np.array(one.times or [0.0]) for one in self.search.measured.values()]
        errors, reaches = standard_errors(influence, jacobian, residuals, times)

        found = {}
        for index, (name, value) in enumerate(values.items()):
            scale = per_share[index]
            has_error = is_free[index] and np.isfinite(errors[index])
            found[name] = Found(
                value,
                uncertainty=float(scale * min(uncertainties[index], 1)),
                standard_error=float(scale * errors[index]) if has_error else None,
                interval=(value - scale * reaches[index], value + scale * reaches[index]) if has_error else None,
                grid_error=None if grid_errors is None else float(scale * grid_errors[index]),
                note=self._note(is_at_bound[index], partners[index], errors[index]),
            )
        return found

    def _note(self, is_at_bound: bool, partners: list[int] | None, error: float) -> str:
        """Why an unknown has no standard error, or nothing. `partners` is its entry from `confounded`."""
        if is_at_bound:
            return "lies at the bound of its range, so the best fit may be beyond. Widen it, or check the model"
        if partners is None:
            return "there are too few readings for a standard error" if np.isnan(error) else ""
        if not partners and self.trials.planned.problem.melts_sharply:
            return (
                "the readings do not depend on it, on this grid. A front moves from node to node in steps, so measure "
                "`melted` or a heat flow in place of its isotherm or a temperature on it"
            )
        if not partners:
            return "the readings do not depend on it. Fix its value, or measure something that does"
        names = list(self.search.unknowns)
        listed = " and ".join(names[partner] for partner in partners)
        return f"the readings cannot tell it apart from {listed}. Fix one of them, or measure something more"
