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
from heatsweep.accuracy.quantities.base import HEAT_FLOWS, STATIONS, Column
from heatsweep.accuracy.uncertainty import Spread
from heatsweep.problem.cases.experiments import LABEL
from heatsweep.problem.cases.study import Study
from heatsweep.problem.places import Point

Item = TypeVar("Item")
_MOST_UNSOLVED = 40
AGREEMENT = 1e-5  # of the range of temperature: a smaller difference is not worth a figure


def spaced(count: int, most: int) -> list[int]:
    """Returns at most `most` indices from range(count), evenly spaced and including both ends."""
    return sorted({round(position) for position in np.linspace(0, count - 1, min(count, most))})


def spread_of(items: Sequence[Item], most: int) -> list[Item]:
    """Returns at most `most` of the items, evenly spaced and including the first and the last."""
    return [items[index] for index in spaced(len(items), max(0, most))]


class Featured:
    """Chooses the case that a report features, and those to compare it with.

    The study must have a solved case. `varied` names the parameters that take more than one value.
    """

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        study = findings.study
        # Axes that move together, so that one cannot be varied while the others stay.
        self.joint: list[list[str]] = []
        if study.by_row:
            self.joint.append([*study.by_row, LABEL])
        if study.by_sample:
            self.joint.append(study.by_sample)
        self.varied = [name for name in study.cases[0].parameters if len(findings.axes[name]) > 1]
        self._spans = {name: float(np.ptp(np.array(findings.axes[name], dtype=float))) for name in self.varied}

    def off_nominal(self, outcome: Outcome) -> float:
        """The distance of a case's parameters from the study's nominal ones, each as a share of its range."""
        offsets = [
            (outcome.case.parameters[name] - nominal) / self._spans[name] for name, nominal in self._nominal.items()
        ]
        return math.hypot(*offsets)

    @cached_property
    def _nominal(self) -> dict[str, float]:
        """The values under `parameters`, of those that vary. An uncertain one has the median of its samples."""
        study = self.findings.study
        nominal = {name: study.nominal[name] for name in study.nominal if name not in study.by_row}
        for name in study.uncertainty.parameters if study.uncertainty else ():
            nominal[name] = float(np.median([case.parameters[name] for case in study.cases]))
        return {name: nominal[name] for name in self.varied if name in nominal}

    @cached_property
    def featured(self) -> Outcome:
        """The best case of the first material, at the nominal parameters; or the best of those that the study picks."""
        findings = self.findings
        picked = [outcome for outcome in findings.solved if outcome.case.name in findings.study.featured]
        groups = grouped(picked, apart_from("method", "resolution"))
        best = [max(group, key=lambda outcome: outcome.rank) for group in groups] or findings.best()
        return min(best, key=lambda outcome: (outcome.is_unstable, self.off_nominal(outcome)))

    def with_unsolved(self, cases: list[Outcome]) -> list[Outcome]:
        """Adds to some cases one for each row that a table would otherwise lose without a word, in the sweep's order.

        Those are each material and method that has none solved, and each choice of parameters that failed throughout.
        """
        outcomes = self.findings.outcomes
        pairs = grouped(outcomes, lambda outcome: (outcome.case.material, outcome.case.method))
        lost = [own[-1] for own in pairs if not any(outcome.is_ok for outcome in own)]
        if not self.findings.study.uncertainty:
            series = [own for own in grouped(outcomes, apart_from("resolution")) if not any(one.is_ok for one in own)]
            lost += [own[-1] for own in series if own[-1].status == "failed"]
        kept = {*cases, *list(dict.fromkeys(lost))[:_MOST_UNSOLVED]}
        return [outcome for outcome in outcomes if outcome in kept]

    def beside(self, *axes: str) -> list[Outcome]:
        """The cases that differ from the featured one along these axes alone."""
        key = apart_from(*axes)
        own = key(self.featured)
        return [outcome for outcome in self.findings.solved if key(outcome) == own and not outcome.is_unstable]

    def across(self, *axes: str) -> list[Outcome]:
        """The best case for each material and each value along these axes, with the rest as in the featured one."""
        free = set(axes)
        for together in self.joint:
            if set(axes) & set(together):
                free.update(together)
        candidates = self.beside("material", "method", "resolution", *free)
        groups = grouped(candidates, apart_from("method", "resolution"))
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
        if self.featured not in best:  # the study has picked it
            best, kept = [self.featured, *best], {self.featured, *kept}
        return [outcome for outcome in best if outcome in kept], len(best)

    @property
    def spread(self) -> Spread | None:
        """The spread over samples to which the featured case belongs, if it is a sample."""
        return next((spread for spread in self.findings.spreads if self.featured in spread.outcomes), None)


def columns_of(outcome: Outcome, *groups: str) -> list[Column]:
    """The quantities that a case reports in these groups, such as STATIONS or ANSWERS."""
    return [outcome.quantities.columns[index] for group in groups for index in outcome.listed(group)]


def shown_of(study: Study, outcome: Outcome, group: str) -> list[Column]:
    """Those of a group's quantities that are worth showing: no heat flow that is always nil, as where insulated."""
    if group == STATIONS and not study.shows_stations:
        return []
    quantities = outcome.quantities
    is_nil = np.asarray((abs(quantities.values) <= quantities.round_off).all(axis=0))
    return [quantities.columns[index] for index in outcome.listed(group) if group != HEAT_FLOWS or not is_nil[index]]


def places_of(outcome: Outcome, row: int) -> dict[str, Point]:
    """Where each `max` and `min` lies at one saved time, in the order of the study's answers."""
    places, domain = outcome.quantities.places, outcome.case.problem.domain

    def rounded(axis: str, position: float) -> float:
        """To four digits of the axis, since an extreme is flat, and its place is known no better."""
        low, high = domain[axis]
        return min(max(round(position, 3 - math.floor(math.log10(high - low))), low), high)

    return {
        name: {axis: rounded(axis, at) for axis, at in zip(domain, places[name][row].tolist(), strict=True)}
        for name in outcome.case.answers
        if name in places and np.isfinite(places[name][row]).all()
    }


def values_of(outcomes: Sequence[Outcome], column: Column) -> tuple[np.ndarray, np.ndarray]:
    """Returns one quantity's values and errors, each as (cases, saved times), with NaN for none."""
    values, errors = np.full((2, len(outcomes), max(len(outcome.times) for outcome in outcomes)), np.nan)
    for number, outcome in enumerate(outcomes):
        if column in outcome.quantities.columns:
            index = outcome.quantities.columns.index(column)
            saves = len(outcome.times)
            values[number, :saves] = outcome.quantities.values[:, index]
            errors[number, :saves] = outcome.errors[:, index]
    return values, errors


def differences(values: np.ndarray) -> np.ndarray:
    """The range over the first dimension, or 0 where there is no value."""
    return np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values))


def last_greatest(sizes: np.ndarray) -> int:
    """The index of the greatest size, or of the last among equals. NaN counts as 0."""
    return len(sizes) - 1 - int(np.nan_to_num(sizes[::-1]).argmax())


def telling_row(outcomes: Sequence[Outcome], columns: Sequence[Column]) -> int:
    """The index of the saved time after the start at which these cases differ most, or else of the last."""
    common = min(len(outcome.times) for outcome in outcomes)
    total = np.zeros(common)
    for column in columns:
        values = values_of(outcomes, column)[0][:, :common]
        scale = float(differences(values.ravel()))
        if scale > 0:
            if column.group == STATIONS:
                scale = outcomes[0].quantities.spread or scale
            total += differences(values) / scale
    if outcomes[0].times[0] == 0:
        total[0] = 0
    return last_greatest(np.where(total > AGREEMENT, total, 0))
