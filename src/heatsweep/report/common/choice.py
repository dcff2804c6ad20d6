"""Which cases, quantities and times a report shows, where it cannot show them all."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from heatsweep.accuracy.convergence import apart_from
from heatsweep.accuracy.estimates.grids import grouped
from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, STATIONS, Column
from heatsweep.accuracy.uncertainty import Spread
from heatsweep.problem.cases.experiments import LABEL

Item = TypeVar("Item")
AGREEMENT = 1e-5  # of the range of temperature: a smaller difference is not worth a figure


def spaced(count: int, most: int) -> list[int]:
    """At most `most` of range(count), evenly, with both ends."""
    return sorted({round(position) for position in np.linspace(0, count - 1, min(count, most))})


def spread_of(items: Sequence[Item], most: int) -> list[Item]:
    return [items[index] for index in spaced(len(items), max(0, most))]


class Featured:
    """Of a study that has solved cases."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        study = findings.study
        # Axes that move together, so that one cannot be varied while the others stay.
        self.joint = [axes for axes in ([*study.by_row, LABEL] if study.by_row else [], study.by_sample) if axes]
        self.varied = [name for name in study.cases[0].parameters if len(findings.axes[name]) > 1]
        self._spans = {name: float(np.ptp(np.array(findings.axes[name], dtype=float))) for name in self.varied}

    def off_nominal(self, outcome: Outcome) -> tuple[bool, float]:
        """How far its parameters are from those under `parameters`. The few samples that have errors come first."""
        study, values = self.findings.study, outcome.case.parameters
        named = [name for name in self.varied if name in study.nominal and name not in study.by_row]
        distance = math.hypot(*((values[name] - study.nominal[name]) / self._spans[name] for name in named))
        return bool(outcome.case.sample and np.isnan(outcome.errors).all()), distance

    @cached_property
    def featured(self) -> Outcome:
        """The best case of the first material, at the nominal parameters."""
        return min(self.findings.best(), key=lambda outcome: (outcome.is_unstable, self.off_nominal(outcome)))

    def beside(self, *axes: str) -> list[Outcome]:
        """The cases that differ from the featured one along these axes alone."""
        key = apart_from(*axes)
        own = key(self.featured)
        return [outcome for outcome in self.findings.solved if key(outcome) == own and not outcome.is_unstable]

    def across(self, *axes: str) -> list[Outcome]:
        """The best case for each material and each value along these axes, with the rest as in the featured one."""
        free = {*axes, *(axis for own in self.joint if set(axes) & set(own) for axis in own)}
        groups = grouped(self.beside("material", "method", "resolution", *free), apart_from("method", "resolution"))
        return [max(group, key=lambda outcome: outcome.rank) for group in groups]

    def key_cases(self, most: int) -> tuple[list[Outcome], int]:
        """The best of each material, method and choice of parameters, and how many of those there are.

        Beyond `most`, every material and method still has one, nearest to the nominal parameters.
        """
        best = self.findings.best(of_each_method=True)
        pairs = grouped(best, lambda outcome: (outcome.case.material, outcome.case.method))
        kept = {min(own, key=self.off_nominal) for own in pairs}
        if self.findings.study.uncertainty:
            groups = grouped(best, apart_from(*self.findings.study.by_sample))
            others = [min(own, key=self.off_nominal) for own in groups]
        else:
            others = best
        kept |= set(spread_of([outcome for outcome in others if outcome not in kept], most - len(kept)))
        return [outcome for outcome in best if outcome in kept], len(best)

    @property
    def spread(self) -> Spread | None:
        """That of which the featured case is a sample."""
        return next((spread for spread in self.findings.spreads if self.featured in spread.outcomes), None)


def columns_of(outcome: Outcome, *groups: str) -> list[Column]:
    return [outcome.quantities.columns[index] for group in groups for index in outcome.listed(group)]


def asked_of(outcome: Outcome) -> list[Column]:
    """What the study is after: the values found and the answers, or else the stations."""
    return columns_of(outcome, FOUND, ANSWERS) or columns_of(outcome, STATIONS)


def values_of(outcomes: Sequence[Outcome], column: Column) -> tuple[np.ndarray, np.ndarray]:
    """Values and errors, as (cases, saved times). NaN where a case has none."""
    values, errors = np.full((2, len(outcomes), max(len(outcome.times) for outcome in outcomes)), np.nan)
    for number, outcome in enumerate(outcomes):
        if column in outcome.quantities.columns:
            index, rows = outcome.quantities.columns.index(column), slice(len(outcome.times))
            values[number, rows], errors[number, rows] = outcome.quantities.values[:, index], outcome.errors[:, index]
    return values, errors


def differences(values: np.ndarray) -> np.ndarray:
    """The range over the first dimension, or 0 where there is no value."""
    return np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values))


def last_greatest(sizes: np.ndarray) -> int:
    return len(sizes) - 1 - int(np.nan_to_num(sizes[::-1]).argmax())


def telling_row(outcomes: Sequence[Outcome], columns: Sequence[Column]) -> int:
    """The saved time at which these cases differ most; or the last, if they never do."""
    common = min(len(outcome.times) for outcome in outcomes)
    total = np.zeros(common)
    for column in columns:
        values = values_of(outcomes, column)[0][:, :common]
        if (scale := float(differences(values.ravel()))) > 0:
            total += differences(values) / (
                outcomes[0].quantities.spread or scale if column.group == STATIONS else scale
            )
    return last_greatest(np.where(total > AGREEMENT, total, 0))
