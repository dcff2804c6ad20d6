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
# Prior weights: of white noise alone; of each white share beside a memory; and the power of that memory. They were
# chosen so that intervals cover the truth as often as they claim, on made-up readings.
_WHITE_PRIOR, _WHITE_SHARES, _MEMORY_POWER = 0.4, {0.0: 12, 0.03: 1, 0.2: 1, 0.6: 1}, -0.4
_BLOCKS, _SIGNIFICANT = 8, 0.005
_CONFOUNDED = 3e-3  # the share of a parameter's effect that no mix of the others has


def confounded(jacobian: np.ndarray, noise: float) -> list[list[int] | None]:
    """For each parameter: None if the readings fix it; else those that can stand in for it, if it has any effect."""
    sizes = np.linalg.norm(jacobian, axis=0)
    has_effect = sizes > max(noise, 1e-7 * sizes.max())
    effects, found = jacobian / np.where(has_effect, sizes, np.inf), []
    for index in range(len(sizes)):
        others = effects * (np.arange(len(sizes)) != index)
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
        """Of noise of variance 1, of which all but `white` is remembered for `memory` readings."""
        count = self.residuals.shape[-1]
        if not memory or count < _FEWEST_FOR_MEMORY:
            return np.ones(count)
        kept, angles = np.exp(-1 / memory), np.pi * np.arange(count) / count
        remembered = (1 - kept**2) / (1 - 2 * kept * np.cos(angles) + kept**2)
        remembered[0] = count - remembered[1:].sum()
        return white + (1 - white) * remembered


def _blocks(influence: np.ndarray, effects: np.ndarray, residuals: np.ndarray, times: list[np.ndarray]) -> list[_Block]:
    rows = np.split(np.arange(len(residuals)), np.cumsum([len(own) for own in times[:-1]]))
    together = (
        np.array([own for _, own in group])
        for group in grouped(zip(times, rows, strict=True), lambda one: one[0].tobytes())
    )
    return [
        _Block(*(scipy.fft.dct(part[..., at], norm="ortho") for part in (residuals, effects.T, influence)))
        for at in together
    ]


def _under(blocks: list[_Block], memory: float, white: float) -> tuple[float, np.ndarray]:
    """The log of the restricted likelihood of one kind of noise, and the parameters' variances under it."""
    variances, shapes = [], []
    pooled = np.mean(np.concatenate([block.residuals.ravel() ** 2 for block in blocks]))
    for block in blocks:
        spectrum = block.spectrum(memory, white)
        whitened = block.residuals / np.sqrt(spectrum)
        between = pooled * np.eye(len(whitened))
        if len(spectrum) >= _FEWEST_FOR_MEMORY:
            between = whitened @ whitened.T / len(spectrum) + 1e-12 * between
        variances.append(np.outer(np.diag(between), spectrum).ravel())
        shapes.append(np.einsum("psk,st,ptk,k->p", block.influence, between, block.influence, spectrum, optimize=True))
    variance = np.concatenate(variances)
    effects = np.concatenate([block.effects.reshape(len(block.effects), -1) for block in blocks], axis=1) / np.sqrt(
        variance
    )
    residuals = np.concatenate([block.residuals.ravel() for block in blocks]) / np.sqrt(variance)
    information = effects @ effects.T
    left = residuals - effects.T @ np.linalg.solve(information, effects @ residuals)
    freedom = len(residuals) - len(effects)
    likelihood = -(np.log(variance).sum() + np.linalg.slogdet(information)[1] + freedom * np.log(left @ left)) / 2
    return float(likelihood), np.sum(shapes, axis=0) * (left @ left) / freedom


def standard_errors(
    influence: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray, times: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Half the width of each parameter's 68% interval, and of its 95% one. NaN where no reading is to spare.

    `influence` takes residuals to parameters. `times` are those of each sensor, whose readings follow each other.
    """
    effects = scipy.linalg.orth(jacobian @ influence @ jacobian) if influence.any() else np.empty((len(residuals), 0))
    freedom, longest = len(residuals) - effects.shape[1], max(map(len, times))
    if not freedom or not effects.size or not residuals.any():
        return np.full((2, len(influence)), 0.0 if freedom and effects.size else np.nan)  # type: ignore[return-value]
    blocks, kinds = _blocks(influence, effects, residuals, times), [(0.0, 1.0)]
    if longest >= _FEWEST_FOR_MEMORY:
        kinds += [(memory, white) for memory in np.geomspace(0.5, longest, _MEMORIES) for white in _WHITE_SHARES]
    likelihoods, variances = map(np.array, zip(*(_under(blocks, *kind) for kind in kinds), strict=True))
    priors = np.array([_WHITE_SHARES[white] * memory**_MEMORY_POWER for memory, white in kinds[1:]])
    weights = np.append(_WHITE_PRIOR, (1 - _WHITE_PRIOR) * priors / priors.sum()) * np.exp(
        likelihoods - likelihoods.max()
    )
    usual, wide = (
        np.array([_half_width(weights, np.sqrt(own), freedom, share) for own in variances.T])
        for share in (0.6827, 0.95)
    )

    # Sensors, or parts of the run, that pull the fit different ways show a misfit that no such noise explains.
    by_sensor = np.repeat(np.arange(len(times)), [len(own) for own in times])
    by_time = np.concatenate([np.arange(len(own)) * _BLOCKS // len(own) for own in times])
    for groups in (by_sensor, by_time) if longest >= _FEWEST_FOR_MEMORY else ():
        if (spare := groups.max()) > 0:
            scatter = (
                np.array([(np.bincount(groups, own * residuals) ** 2).sum() for own in influence]) * (spare + 1) / spare
            )
            is_excess = scatter * spare > scipy.stats.chi2.isf(_SIGNIFICANT, spare) * usual**2
            usual = np.where(is_excess, np.sqrt(scatter) * scipy.stats.t.ppf(0.8413, spare), usual)
            wide = np.where(is_excess, np.sqrt(scatter) * scipy.stats.t.ppf(0.975, spare), wide)
    return usual, wide


def _half_width(weights: np.ndarray, errors: np.ndarray, freedom: int, share: float) -> float:
    """Of the central interval that holds `share` of a mixture of Student's distributions."""
    if not errors.min() > 0:
        return 0.0

    def beyond(width: float) -> float:
        return float(weights @ (2 * scipy.special.stdtr(freedom, width / errors) - 1 - share))

    return float(scipy.optimize.brentq(beyond, 0, 20 * errors.max(), xtol=1e-6 * errors.min()))
