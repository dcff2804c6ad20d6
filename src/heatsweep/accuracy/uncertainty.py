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
    """Each is (estimate, low, high; parameters; times; columns). The intervals are of 95%."""

    first_order: np.ndarray
    total: np.ndarray


@dataclass
class Spread:
    """Of the samples of one case. `values` is (samples, times, columns), with NaN for one that has none."""

    labels: dict[str, str | float]
    outcomes: list[Outcome]  # by their numbers, with those that only the sensitivities need last
    times: tuple[float | None, ...]
    columns: list[Column]
    values: np.ndarray
    grid_error: np.ndarray  # (times, columns): the largest estimate that any sample has
    sensitivity: Sensitivity | None

    @property
    def lost(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if not outcome.is_ok]

    def statistics(self) -> dict[str, np.ndarray]:
        """Each is (times, columns). The error of the mean is that of random samples, which Sobol's seldom reach."""
        known = np.ma.masked_invalid(self.values)
        count, sd = known.count(axis=0), known.std(axis=0, ddof=1).filled(np.nan)
        shares = np.nanpercentile(np.where(count > 0, self.values, 0.0), [5, 50, 95], axis=0)
        percentiles = dict(zip(("p05", "p50", "p95"), np.where(count > 0, shares, np.nan), strict=True))
        mean_error = sd / np.sqrt(np.maximum(count, 1))
        return {
            "mean": known.mean(axis=0).filled(np.nan),
            "sd": sd,
            **percentiles,
            "mean_error": mean_error,
            "samples": count,
        }

    def warnings(self) -> list[str]:
        found, is_solved = [], [outcome.is_ok for outcome in self.outcomes[: len(self.values)]]
        if lost := self.lost:
            names = ", ".join(outcome.case.name for outcome in lost[:_MOST_NAMED])
            more = ", and others in cases.csv" if len(lost) > _MOST_NAMED else ""
            found.append(
                f"{len(lost):,} of {len(self.outcomes):,} samples were not solved, so the spread is that of the rest, "
                f"and may mislead{'; no sensitivity is given' if self.sensitivity else ''}: {names}{more}"
            )
        for column, count in zip(
            self.columns, np.isnan(self.values[is_solved]).sum(axis=0).max(axis=0, initial=0), strict=True
        ):
            if count:
                found.append(f"{column.label} has no value in {count:,} samples, so its spread is that of the rest")
        return found


def spreads(study: Study, outcomes: list[Outcome]) -> list[Spread]:
    if study.uncertainty is None:
        return []
    varied = study.by_sample

    def labels(outcome: Outcome) -> dict[str, str | float]:
        return {axis: value for axis, value in outcome.case.labels.items() if axis not in varied}

    groups = grouped(outcomes, lambda outcome: tuple(labels(outcome).values()))
    return [_spread(labels(own[0]), own, study.uncertainty) for own in groups if any(one.is_ok for one in own)]


def _spread(labels: dict[str, str | float], outcomes: list[Outcome], asked: Uncertainty) -> Spread:
    outcomes = sorted(outcomes, key=lambda outcome: outcome.case.sample or 0)
    solved = [outcome for outcome in outcomes if outcome.is_ok]
    first = solved[0]
    picked = [index for group in (STATIONS, ANSWERS, FOUND) for index in first.listed(group)]
    columns = [first.quantities.columns[index] for index in picked]
    blocks = 2 + len(asked.parameters) if asked.sensitivity else 1
    values, errors = np.full((2, blocks * asked.samples, len(first.times), len(columns)), np.nan)
    for outcome in solved:
        own = {column: index for index, column in enumerate(outcome.quantities.columns)}
        rows, at = min(len(outcome.times), len(first.times)), (outcome.case.sample or 1) - 1
        for slot, column in enumerate(columns):
            if column in own:
                values[at, :rows, slot] = outcome.quantities.values[:rows, own[column]]
                errors[at, :rows, slot] = outcome.errors[:rows, own[column]]
    # Where a parameter moves the saved times, values are compared save by save.
    times = tuple(
        t if all(one.times[row : row + 1] == (t,) for one in solved) else None for row, t in enumerate(first.times)
    )
    sensitivity = (
        _sensitivity(values.reshape(blocks, asked.samples, *values.shape[1:]), asked.seed) if blocks > 1 else None
    )
    return Spread(labels, outcomes, times, columns, values[: asked.samples], np.fmax.reduce(errors), sensitivity)


def _sensitivity(blocks: np.ndarray, seed: int) -> Sensitivity:
    """By Saltelli's estimators, with intervals from resampling. None for a value that is missing anywhere, or fixed."""
    count, shape = blocks.shape[1], (len(blocks) - 2, *blocks.shape[2:])
    flat = blocks.reshape(len(blocks), count, -1).swapaxes(1, 2)
    is_usable = np.ptp(flat, axis=(0, 2)) > 1e-11 * abs(flat).max(axis=(0, 2))
    indices = np.full((2, 3, len(blocks) - 2, len(is_usable)), np.nan)

    def of(rows: np.ndarray) -> np.ndarray:
        own = flat[:, is_usable][..., rows]
        found = scipy.stats.sobol_indices(func={"f_A": own[0], "f_B": own[1], "f_AB": own[2:]}, n=count)
        return np.reshape([found.first_order, found.total_order], (2, -1, len(blocks) - 2)).swapaxes(1, 2)

    if is_usable.any():
        resampled = [of(rows) for rows in np.random.default_rng(seed).integers(count, size=(_RESAMPLES, count))]
        indices[..., is_usable] = np.stack(
            [of(np.arange(count)), *np.percentile(resampled, [2.5, 97.5], axis=0)], axis=1
        )
    return Sensitivity(*indices.reshape(2, 3, *shape))
