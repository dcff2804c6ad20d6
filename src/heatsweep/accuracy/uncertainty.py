"""The spread of every station and answer over a study's samples, and Sobol's indices."""

from dataclasses import dataclass

import numpy as np
import scipy

from heatsweep.accuracy.estimates.grids import grouped
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, STATIONS, Column
from heatsweep.problem.cases.experiments import Uncertainty
from heatsweep.problem.cases.study import Study

_RESAMPLES = 200
_MOST_NAMED = 5


@dataclass
class Sensitivity:
    """Sobol's indices, in arrays of (3, parameters, times, columns).

    The first dimension holds the estimate, and the low and high ends of its 95% interval.
    """

    first_order: np.ndarray
    total: np.ndarray


@dataclass
class Spread:
    """The values that the samples of one case gave."""

    labels: dict[str, str | float]
    outcomes: list[Outcome]  # by their numbers, with those that only the sensitivities need last
    times: tuple[float | None, ...]
    columns: list[Column]
    values: np.ndarray  # (samples, times, columns), with NaN where a sample has none
    grid_error: np.ndarray  # (times, columns): the largest estimate that any sample has
    sensitivity: Sensitivity | None

    @property
    def lost(self) -> list[Outcome]:
        """The samples that were not solved."""
        return [outcome for outcome in self.outcomes if not outcome.is_ok]

    def statistics(self) -> dict[str, np.ndarray]:
        """The statistics by name, each as (times, columns).

        The error of the mean is that of random samples, which Sobol's seldom reach.
        """
        known = np.ma.masked_invalid(self.values)
        count = known.count(axis=0)
        sd = known.std(axis=0, ddof=1).filled(np.nan)
        has_any = count > 0  # NumPy warns of a percentile of nothing but NaN
        percentiles = np.nanpercentile(np.where(has_any, self.values, 0.0), [5, 50, 95], axis=0)
        p05, p50, p95 = np.where(has_any, percentiles, np.nan)
        return {
            "mean": known.mean(axis=0).filled(np.nan),
            "sd": sd,
            "p05": p05,
            "p50": p50,
            "p95": p95,
            "mean_error": sd / np.sqrt(np.maximum(count, 1)),
            "samples": count,
        }

    def warnings(self) -> list[str]:
        """Warnings of samples that were not solved, and of solved ones that lack a value."""
        found = []
        if lost := self.lost:
            names = ", ".join(outcome.case.name for outcome in lost[:_MOST_NAMED])
            more = ", and others in cases.csv" if len(lost) > _MOST_NAMED else ""
            no_sensitivity = "; no sensitivity is given" if self.sensitivity else ""
            found.append(
                f"{len(lost):,} of {len(self.outcomes):,} samples were not solved, so the spread is that of the rest, "
                f"and may mislead{no_sensitivity}: {names}{more}"
            )
        is_solved = [outcome.is_ok for outcome in self.outcomes[: len(self.values)]]
        empty_counts = np.isnan(self.values[is_solved]).sum(axis=0).max(axis=0, initial=0)  # at the worst time
        for column, count in zip(self.columns, empty_counts, strict=True):
            if count:
                found.append(f"{column.label} has no value in {count:,} samples, so its spread is that of the rest")
        return found


def spreads(study: Study, outcomes: list[Outcome]) -> list[Spread]:
    """The spread of each of the sweep's cases that has a solved sample. A study without samples has none."""
    if study.uncertainty is None:
        return []
    varied = study.by_sample

    def labels(outcome: Outcome) -> dict[str, str | float]:
        return {axis: value for axis, value in outcome.case.labels.items() if axis not in varied}

    found = []
    for samples in grouped(outcomes, lambda outcome: tuple(labels(outcome).values())):
        if any(sample.is_ok for sample in samples):
            found.append(_spread(labels(samples[0]), samples, study.uncertainty))
    return found


def _spread(labels: dict[str, str | float], outcomes: list[Outcome], asked: Uncertainty) -> Spread:
    """Gathers the samples of one case. The first that was solved sets the columns and the times."""
    outcomes = sorted(outcomes, key=lambda outcome: outcome.case.sample or 0)
    solved = [outcome for outcome in outcomes if outcome.is_ok]
    first = solved[0]
    picked = [index for group in (STATIONS, ANSWERS, FOUND) for index in first.listed(group)]
    columns = [first.quantities.columns[index] for index in picked]
    blocks = 2 + len(asked.parameters) if asked.sensitivity else 1
    values, errors = np.full((2, blocks * asked.samples, len(first.times), len(columns)), np.nan)
    for outcome in solved:
        index_of = {column: index for index, column in enumerate(outcome.quantities.columns)}
        rows = min(len(outcome.times), len(first.times))
        sample = (outcome.case.sample or 1) - 1
        for slot, column in enumerate(columns):
            if column in index_of:
                values[sample, :rows, slot] = outcome.quantities.values[:rows, index_of[column]]
                errors[sample, :rows, slot] = outcome.errors[:rows, index_of[column]]

    # Where a parameter moves the saved times, values are compared save by save, and such a save has no time.
    times = []
    for row, t in enumerate(first.times):
        is_shared = all(row < len(outcome.times) and outcome.times[row] == t for outcome in solved)
        times.append(t if is_shared else None)
    sensitivity = None
    if asked.sensitivity:
        sensitivity = _sensitivity(values.reshape(blocks, asked.samples, *values.shape[1:]), asked.seed)
    grid_error = np.fmax.reduce(errors)
    return Spread(labels, outcomes, tuple(times), columns, values[: asked.samples], grid_error, sensitivity)


def _sensitivity(blocks: np.ndarray, seed: int) -> Sensitivity:
    """Sobol's indices by Saltelli's estimators, with intervals from resampling.

    `blocks` is (blocks, samples, times, columns). It holds two independent sets of samples, A and B, and then for each
    parameter, A with that parameter taken from B. A value that is missing anywhere, or never changes, gets NaN.
    """
    parameters = len(blocks) - 2
    count = blocks.shape[1]
    flat = blocks.reshape(len(blocks), count, -1).swapaxes(1, 2)  # (blocks, values, samples)
    is_usable = np.ptp(flat, axis=(0, 2)) > 1e-11 * abs(flat).max(axis=(0, 2))

    def indices_of(samples: np.ndarray) -> np.ndarray:
        """The first-order and total indices from some of the samples, as (2, parameters, usable values)."""
        taken = flat[:, is_usable][..., samples]
        found = scipy.stats.sobol_indices(func={"f_A": taken[0], "f_B": taken[1], "f_AB": taken[2:]}, n=count)
        return np.reshape([found.first_order, found.total_order], (2, -1, parameters)).swapaxes(1, 2)

    indices = np.full((2, 3, parameters, len(is_usable)), np.nan)
    if is_usable.any():
        draws = np.random.default_rng(seed).integers(count, size=(_RESAMPLES, count))
        low, high = np.percentile([indices_of(samples) for samples in draws], [2.5, 97.5], axis=0)
        indices[..., is_usable] = np.stack([indices_of(np.arange(count)), low, high], axis=1)
    first_order, total = indices.reshape(2, 3, parameters, *blocks.shape[2:])
    return Sensitivity(first_order, total)
