"""How far fitted values may be off, given residuals that are correlated in time and between sensors.

The textbook error takes every residual to be independent, and is ten times too small for a logger that reads faster
than the model's misfit changes. Here the residuals of each sensor are white noise plus noise that is remembered for a
while. Cosines all but diagonalise such noise, so each choice of memory has a variance for each cosine, a restricted
likelihood, and an error of the fit. The result mixes those errors by their likelihoods.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from heatsweep.accuracy.estimates.grids import grouped

_FEWEST_FOR_MEMORY = 8  # readings of a sensor
_MEMORIES = 16
# These prior weights were chosen so that intervals cover the truth as often as they claim, on made-up readings.
_WHITE_PRIOR = 0.4  # of white noise alone
_WHITE_SHARES = {0.0: 12, 0.03: 1, 0.2: 1, 0.6: 1}  # of each share of white noise, beside a memory
_MEMORY_POWER = -0.4  # a memory's weight is this power of its length
_PERIODS = 8  # into which the run is cut, to see whether they pull the fit different ways
_SIGNIFICANT = 0.005  # the level of that test
_CONFOUNDED = 3e-3  # the share of a parameter's effect that no mix of the others has


def confounded(jacobian: np.ndarray, noise: float) -> list[list[int] | None]:
    """Finds the parameters that the readings cannot tell apart.

    A parameter's entry is None if the readings fix it. Otherwise it lists those that can stand in for it, and is empty
    if its effect is no larger than `noise`.
    """
    sizes = np.linalg.norm(jacobian, axis=0)
    has_effect = sizes > max(noise, 1e-7 * sizes.max())
    effects = jacobian / np.where(has_effect, sizes, np.inf)
    found = []
    for index in range(len(sizes)):
        others = effects.copy()
        others[:, index] = 0
        mix = np.linalg.lstsq(others, effects[:, index], rcond=_CONFOUNDED / 10)[0]
        is_fixed = np.linalg.norm(effects[:, index] - others @ mix) > _CONFOUNDED
        found.append(None if is_fixed else np.flatnonzero(abs(mix) > 0.05).tolist())
    return found


@dataclass(frozen=True)
class _Block:
    """Sensors that are read at the same times, as amplitudes of cosines. The last axes are (sensors, cosines)."""

    residuals: np.ndarray
    effects: np.ndarray  # of each direction in which the fit can move
    influence: np.ndarray  # on each parameter

    def spectrum(self, memory: float, white: float) -> np.ndarray:
        """The variance of each cosine, in noise of variance 1.

        A share `white` of it is white. The rest is autoregressive, with the correlation exp(−lag/memory) at a lag that
        is counted in readings.
        """
        count = self.residuals.shape[-1]
        if not memory or count < _FEWEST_FOR_MEMORY:
            return np.ones(count)
        kept = np.exp(-1 / memory)
        angles = np.pi * np.arange(count) / count
        remembered = (1 - kept**2) / (1 - 2 * kept * np.cos(angles) + kept**2)
        remembered[0] = count - remembered[1:].sum()
        return white + (1 - white) * remembered


def _blocks(influence: np.ndarray, effects: np.ndarray, residuals: np.ndarray, times: list[np.ndarray]) -> list[_Block]:
    """Groups the sensors by their times, and takes the cosine transform of each one's readings."""
    rows_by_sensor = np.split(np.arange(len(residuals)), np.cumsum([len(own) for own in times[:-1]]))
    blocks = []
    for sensors in grouped(range(len(times)), lambda sensor: times[sensor].tobytes()):
        rows = np.array([rows_by_sensor[sensor] for sensor in sensors])
        amplitudes = [scipy.fft.dct(part[..., rows], norm="ortho") for part in (residuals, effects.T, influence)]
        blocks.append(_Block(*amplitudes))
    return blocks


def _under(blocks: list[_Block], memory: float, white: float) -> tuple[float, np.ndarray]:
    """The log of the restricted likelihood of one kind of noise, and the parameters' variances under it."""
    pooled = np.mean(np.concatenate([block.residuals.ravel() ** 2 for block in blocks]))
    of_amplitudes = []
    of_parameters = []
    for block in blocks:
        spectrum = block.spectrum(memory, white)
        whitened = block.residuals / np.sqrt(spectrum)
        covariance = pooled * np.eye(len(whitened))  # between the block's sensors
        if len(spectrum) >= _FEWEST_FOR_MEMORY:
            covariance = whitened @ whitened.T / len(spectrum) + 1e-12 * covariance
        of_amplitudes.append(np.outer(np.diag(covariance), spectrum).ravel())
        # The indices are: p a parameter, s and t sensors, and k a cosine.
        influence = block.influence
        of_parameters.append(np.einsum("psk,st,ptk,k->p", influence, covariance, influence, spectrum, optimize=True))

    # Generalised least squares takes out of the residuals whatever the fit could have absorbed.
    variance = np.concatenate(of_amplitudes)
    deviation = np.sqrt(variance)
    effects = np.concatenate([block.effects.reshape(len(block.effects), -1) for block in blocks], axis=1) / deviation
    residuals = np.concatenate([block.residuals.ravel() for block in blocks]) / deviation
    information = effects @ effects.T
    left = residuals - effects.T @ np.linalg.solve(information, effects @ residuals)
    squares = left @ left
    freedom = len(residuals) - len(effects)
    _, log_determinant = np.linalg.slogdet(information)
    likelihood = -(np.log(variance).sum() + log_determinant + freedom * np.log(squares)) / 2
    return float(likelihood), np.sum(of_parameters, axis=0) * squares / freedom


def _kinds_of_noise(longest: int) -> tuple[list[tuple[float, float]], np.ndarray]:
    """The memory and white share of each kind of noise that `longest` readings could show, and their prior weights."""
    remembered = []
    if longest >= _FEWEST_FOR_MEMORY:
        remembered = [(memory, white) for memory in np.geomspace(0.5, longest, _MEMORIES) for white in _WHITE_SHARES]
    priors = np.array([_WHITE_SHARES[white] * memory**_MEMORY_POWER for memory, white in remembered])
    return [(0.0, 1.0), *remembered], np.append(_WHITE_PRIOR, (1 - _WHITE_PRIOR) * priors / priors.sum())


def standard_errors(
    influence: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray, times: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Half the width of each parameter's 68% interval, and of its 95% one. NaN where no reading is to spare.

    `influence` takes residuals to parameters. `times` are those of each sensor, whose readings follow each other.
    """
    count = len(influence)
    effects = scipy.linalg.orth(jacobian @ influence @ jacobian) if influence.any() else np.empty((len(residuals), 0))
    freedom = len(residuals) - effects.shape[1]
    if not freedom or not effects.size:
        return np.full(count, np.nan), np.full(count, np.nan)
    if not residuals.any():
        return np.zeros(count), np.zeros(count)

    longest = max(map(len, times))
    blocks = _blocks(influence, effects, residuals, times)
    kinds, priors = _kinds_of_noise(longest)
    results = [_under(blocks, memory, white) for memory, white in kinds]
    likelihoods = np.array([likelihood for likelihood, _ in results])
    errors_by_parameter = np.sqrt([variances for _, variances in results]).T
    weights = priors * np.exp(likelihoods - likelihoods.max())
    usual = np.array([_half_width(weights, errors, freedom, 0.6827) for errors in errors_by_parameter])
    wide = np.array([_half_width(weights, errors, freedom, 0.95) for errors in errors_by_parameter])
    if longest < _FEWEST_FOR_MEMORY:
        return usual, wide

    # Sensors, or parts of the run, that pull the fit different ways show a misfit that no such noise explains.
    counts = [len(own) for own in times]
    by_sensor = np.repeat(np.arange(len(times)), counts)
    by_time = np.concatenate([np.arange(readings) * _PERIODS // readings for readings in counts])
    for groups in (by_sensor, by_time):
        spare = groups.max()  # one less than the number of groups
        if spare > 0:
            pulls = [np.bincount(groups, row * residuals) for row in influence]
            scatter = np.array([(pull**2).sum() for pull in pulls]) * (spare + 1) / spare
            is_excess = scatter * spare > scipy.stats.chi2.isf(_SIGNIFICANT, spare) * usual**2
            usual = np.where(is_excess, np.sqrt(scatter) * scipy.stats.t.ppf(0.8413, spare), usual)
            wide = np.where(is_excess, np.sqrt(scatter) * scipy.stats.t.ppf(0.975, spare), wide)
    return usual, wide


def _half_width(weights: np.ndarray, errors: np.ndarray, freedom: int, share: float) -> float:
    """Half the width of the central interval that holds `share` of a mixture of Student's distributions.

    The distributions have those `weights`, and their scales are `errors`.
    """
    if not errors.min() > 0:
        return 0.0

    def beyond(width: float) -> float:
        return float(weights @ (2 * scipy.special.stdtr(freedom, width / errors) - 1 - share))

    return float(scipy.optimize.brentq(beyond, 0, 20 * errors.max(), xtol=1e-6 * errors.min()))
