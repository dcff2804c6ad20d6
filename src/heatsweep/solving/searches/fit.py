"""The parameters that best fit a case to its readings, by least squares within their ranges."""

import numpy as np
import scipy

from heatsweep.errors import SolveError
from heatsweep.problem.cases.experiments import Found, Search
from heatsweep.solving.searches.fit_errors import confounded, standard_errors
from heatsweep.solving.searches.trials import Trial, Trials, Values

_DIFFERENCE = 1e-4  # of a range: long beside the solver's noise, and short beside the model's curvature
_PRECISION = 1e-6  # of a range
_AT_BOUND = 1e-4
_MOST_ITERATIONS = 60


class Fitter:
    """Works in 1 plus each unknown's share of its range; of that of its logarithm, where it is positive."""

    def __init__(self, search: Search, trials: Trials) -> None:
        self.search = search
        self.trials = trials
        self.wanted = {name: one.times for name, one in search.measured.items()}
        self.measured = np.concatenate([one.values for one in search.measured.values()])
        self.low, self.high, self.start = np.array(
            [(one.low, one.high, one.start) for one in search.unknowns.values()]
        ).T
        self.is_positive = self.low > 0
        self._seen: dict[bytes, Trial] = {}
        trials.keeps_grid = True

    def _scale(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.is_positive, np.log(np.where(self.is_positive, values, 1)), values)

    @property
    def _spans(self) -> np.ndarray:
        return self._scale(self.high) - self._scale(self.low)

    def _values(self, shares: np.ndarray) -> Values:
        scaled = self._scale(self.low) + (shares - 1) * self._spans
        values = np.where(self.is_positive, np.exp(scaled * self.is_positive), scaled).clip(self.low, self.high)
        return dict(zip(self.search.unknowns, values.tolist(), strict=True))

    def _trial(self, shares: np.ndarray) -> Trial:
        if (key := shares.tobytes()) not in self._seen:
            values = self._values(shares)
            try:
                self._seen[key] = self.trials.solve(values, self.wanted)
                if np.isnan(np.array(self._seen[key].values, dtype=float)).any():
                    raise SolveError("something that is measured has no value")
            except SolveError as error:
                where = ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
                raise SolveError(f"the fit stopped at {where}: {error}. Narrow its ranges, or start nearer") from None
        return self._seen[key]

    def _weights(self) -> np.ndarray:
        """Readings in one unit count alike. Those in another are weighed by their sizes."""
        answers, sizes = self.trials.planned.answers, [len(one.values) for one in self.search.measured.values()]
        degree = self.trials.planned.problem.units.temperature
        units = np.repeat([answers[name].unit if name in answers else degree for name in self.wanted], sizes)
        weights = np.ones(len(units))
        for unit in set(units):
            own = self.measured[units == unit]
            weights[units == unit] = 1 / (own.std() or abs(own).max() or 1)
        return weights

    def run(self) -> tuple[dict[str, Found], np.ndarray]:
        """Also the modelled values."""
        weights, shares = self._weights(), 1 + (self._scale(self.start) - self._scale(self.low)) / self._spans
        for is_last in (False, True):
            result = scipy.optimize.least_squares(
                lambda at: weights * (np.array(self._trial(at).values) - self.measured),
                shares.clip(1 + _DIFFERENCE, 2 - _DIFFERENCE),
                bounds=(1, 2),
                diff_step=_DIFFERENCE,
                xtol=_PRECISION / 2,
                ftol=1e-9,
                gtol=1e-13,
                max_nfev=_MOST_ITERATIONS,
            )
            shares = result.x
            if is_last or not self.trials.regrid(self._values(shares)):
                break
            self._seen.clear()
        if result.status <= 0:
            where = ", ".join(f"{name} = {value:.6g}" for name, value in self._values(shares).items())
            raise SolveError(
                f"the fit did not settle in {_MOST_ITERATIONS} steps, and had come to {where}. Start from there"
            )
        return self._found(shares, result.jac, result.fun, weights), np.array(self._trial(shares).values)

    def _found(
        self, shares: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray, weights: np.ndarray
    ) -> dict[str, Found]:
        names, trial, values = list(self.search.unknowns), self._trial(shares), self._values(shares)
        per_share = self._spans * np.where(self.is_positive, list(values.values()), 1)
        is_at_bound = np.minimum(shares - 1, 2 - shares) < _AT_BOUND
        noise = weights * np.array(trial.noise)
        partners = confounded(jacobian, float(np.linalg.norm(noise)))
        is_free = ~is_at_bound & np.array([own is None for own in partners])
        influence = np.linalg.pinv(jacobian * ~is_at_bound, rcond=1e-3 if not is_free.all() else 1e-12)
        uncertainties = abs(influence @ residuals) + abs(influence) @ noise + _PRECISION
        grid_errors = (
            abs(influence) @ (weights * np.array(trial.errors, dtype=float)) + uncertainties if trial.errors else None
        )
        times = [np.array(one.times or [0.0]) for one in self.search.measured.values()]
        errors, reaches = standard_errors(influence, jacobian, residuals, times)
        found = {}
        for index, (name, value) in enumerate(values.items()):
            note, scale = "", per_share[index]
            if is_at_bound[index]:
                note = "lies at the bound of its range, so the best fit may be beyond. Widen it, or check the model"
            elif (others := partners[index]) is not None:
                note = "the readings do not depend on it. Fix its value, or measure something that does"
                if others:
                    listed = " and ".join(names[other] for other in others)
                    note = (
                        f"the readings cannot tell it apart from {listed}. Fix one of them, or measure something more"
                    )
            elif np.isnan(errors[index]):
                note = "there are too few readings for a standard error"
            has_error = is_free[index] and np.isfinite(errors[index])
            found[name] = Found(
                value,
                uncertainty=float(scale * min(uncertainties[index], 1)),
                standard_error=float(scale * errors[index]) if has_error else None,
                interval=(value - scale * reaches[index], value + scale * reaches[index]) if has_error else None,
                grid_error=None if grid_errors is None else float(scale * grid_errors[index]),
                note=note,
            )
        return found
