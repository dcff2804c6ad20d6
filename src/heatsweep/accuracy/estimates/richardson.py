"""Observed order, Richardson extrapolation and the grid convergence index of a refinement series.

With f = f0 + c*h^p on the three finest levels, (f1 - f2)/(f2 - f3) = (h1^p - h2^p)/(h2^p - h3^p) gives p for any
ratios. The finest level's error is then Fs*|f3 - f2|/((h2/h3)^p - 1), with p no larger than the method's own order.
That is the grid convergence index (Roache, 1994).
"""

from dataclasses import dataclass

import numpy as np

OSCILLATES = "oscillates"
NOT_ASYMPTOTIC = "not yet asymptotic"
ROUND_OFF = "at round-off"
AT_TOLERANCE = "within the solver's tolerance"

# Roache's factors of safety.
SAFETY = 1.25  # where the order is the method's own, or a fourth grid confirms it
_UNCONFIRMED_SAFETY = 2.0
_NOISY_SAFETY = 3.0


@dataclass
class Estimate:
    """What a refinement series shows of each value. Each array has the shape of one level's values.

    Where `note` says why there is no order, that and the limit are NaN. So is an error that cannot be told.
    """

    order: np.ndarray
    extrapolated: np.ndarray
    error: np.ndarray  # of the finest level
    note: np.ndarray
    # The extrapolation at the method's own order, with a bound on its error. NaN where the finest value is the best.
    best: np.ndarray
    best_error: np.ndarray

    def error_of(self, values: np.ndarray, finest: np.ndarray) -> np.ndarray:
        """The error of any level's `values`: their distance from the limit, plus the uncertainty of that limit."""
        limit = np.where(np.isnan(self.extrapolated), finest, self.extrapolated)
        return abs(values - limit) + self.error - abs(finest - limit)

    def best_of(self, finest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best values that the series has, and their errors, given the values of its `finest` level."""
        is_extrapolated = np.isfinite(self.best)
        return np.where(is_extrapolated, self.best, finest), np.where(is_extrapolated, self.best_error, self.error)

    def withhold(self, where: np.ndarray, note: str) -> None:
        """Gives no estimate where the mask is true, with `note` as the reason."""
        self.order[where] = self.extrapolated[where] = self.error[where] = np.nan
        self.note[where] = note

    @classmethod
    def refused(cls, shape: tuple[int, ...], note: str) -> "Estimate":
        """No estimate for any value, with `note` as the reason."""
        order, extrapolated, error, best, best_error = np.full((5, *shape), np.nan)
        return cls(order, extrapolated, error, np.full(shape, note, dtype=object), best, best_error)


def observed_order(spacings: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The order p that three levels show, coarsest first. It is NaN where their differences change sign."""
    with np.errstate(divide="ignore", invalid="ignore"):
        wanted = np.log((values[0] - values[1]) / (values[1] - values[2]))
    coarse, fine = np.log(spacings[:2] / spacings[1:])
    if abs(coarse - fine) < 1e-12:
        return wanted / fine
    # With two different ratios there is no formula for p, and it is found by bisection.
    low = np.full(wanted.shape, -3.1)
    high = np.full(wanted.shape, 12.0)
    for _ in range(45):
        order = (low + high) / 2
        is_above = np.log(np.expm1(order * coarse) / -np.expm1(-order * fine)) > wanted
        low = np.where(is_above, low, order)
        high = np.where(is_above, order, high)
    return np.where(np.isnan(wanted), np.nan, low)


def fit(
    spacings: np.ndarray,
    values: np.ndarray,
    round_off: np.ndarray | float,
    solver_errors: np.ndarray,
    formal: float,
    slowest: float = np.inf,
    is_noisy: np.ndarray | bool = False,
) -> Estimate:
    """Estimates the error of the finest of three or more levels.

    `spacings`, `values` and `solver_errors` run over the levels, coarsest first. `formal` is the method's own order,
    and `slowest` the most that the problem lets the error be trusted to fall at. A value `is_noisy` if a part of
    its error does not fall smoothly. Nothing is taken as `best` yet.
    """
    order = observed_order(spacings[-3:], values[-3:])
    before, last = abs(np.diff(values[-3:], axis=0))
    drift = np.full(order.shape, np.inf)  # of the order, from the grids before
    with np.errstate(invalid="ignore", divide="ignore"):
        if len(values) > 3:
            drift = abs(observed_order(spacings[-4:-1], values[-4:-1]) / order - 1)
        is_near_formal = (order > 0.75) & (order < formal + 0.6)
        is_confirmed = (drift < 0.1) & (order > 0.3) & (order < 6.5)  # any sane order, if a fourth grid shows the same

    note = np.where(is_near_formal | is_confirmed, "", NOT_ASYMPTOTIC).astype(object)
    note[np.isnan(order)] = OSCILLATES
    noise = round_off + solver_errors[-2:].sum(axis=0)
    note[(last <= noise) & (before <= 8 * noise)] = AT_TOLERANCE
    note[(last <= noise) & (note == "")] = AT_TOLERANCE
    note[(last <= round_off) & (before <= 8 * round_off)] = ROUND_OFF
    order = np.where(note == "", order, np.nan)

    ratio = spacings[-2] / spacings[-1]
    extrapolated = values[-1] + (values[-1] - values[-2]) / (ratio**order - 1)
    # A drifting order is a mixture of two, and the slower one makes more of the error than of the differences.
    is_settled = (abs(order - formal) < 0.15) | (drift < 0.03)
    safety = np.where(is_noisy, _NOISY_SAFETY, np.where(is_settled, SAFETY, _UNCONFIRMED_SAFETY))
    trusted = np.minimum(order, min(formal, slowest))
    error = np.where(note == AT_TOLERANCE, before + last, safety * last / (ratio**trusted - 1))
    best, best_error = np.full((2, *order.shape), np.nan)
    return Estimate(order, extrapolated, error + solver_errors[-1], note, best, best_error)


def extrapolations(spacings: np.ndarray, values: np.ndarray, order: float) -> np.ndarray:
    """Richardson's extrapolation from each two successive levels, for an error that goes as the spacing to `order`."""
    ratios = (spacings[:-1] / spacings[1:]).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values[1:] + np.diff(values, axis=0) / (ratios**order - 1))
