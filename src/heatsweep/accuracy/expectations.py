"""Checks a study's known values against its results."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, HEAT_FLOWS, STATIONS, Column
from heatsweep.problem.cases.study import Expectation, Study
from heatsweep.problem.places import OTHERS


@dataclass(frozen=True)
class Comparison:
    """One known value beside the one found."""

    case: str
    what: str
    t: float | None
    expected: float
    found: float | None
    within: float

    @property
    def miss(self) -> float:
        """The distance between the two, which is infinite if nothing was found."""
        return float("inf") if self.found is None else abs(self.found - self.expected)

    @property
    def is_met(self) -> bool:
        return self.miss <= self.within

    def __str__(self) -> str:
        when = "" if self.t is None else f" at t = {self.t:g}"
        found = "is not known for this case" if self.found is None else f"is {self.found:.8g}"
        margin = f" ± {self.within:.3g}" if self.within else ""
        return f"{self.case}: {self.what}{when} {found}, expected {self.expected:.10g}{margin}"


@dataclass
class Verdict:
    """One entry of `expect`, over all the cases that it picks."""

    label: str
    comparisons: list[Comparison] = field(default_factory=list)

    @property
    def is_met(self) -> bool:
        return bool(self.comparisons) and all(comparison.is_met for comparison in self.comparisons)

    @property
    def worst(self) -> Comparison | None:
        """The comparison that misses by the most of its margin, or else comes nearest to missing."""
        return max(self.comparisons, key=lambda one: (not one.is_met, one.miss / (one.within or 1)), default=None)

    def __str__(self) -> str:
        if not self.comparisons:
            return f"{self.label} matches no solved case"
        missed = sum(not comparison.is_met for comparison in self.comparisons)
        return f"{self.label} misses {missed} of {len(self.comparisons)} values. {self.worst}"


def check_expectations(study: Study, outcomes: list[Outcome]) -> list[Verdict]:
    """Gives a verdict on each entry of `expect`, from those of its cases that were solved."""
    solved = {outcome.case.name: outcome for outcome in outcomes if outcome.is_ok}
    verdicts: dict[int, Verdict] = {}
    for expectation in study.expectations:
        verdict = verdicts.setdefault(expectation.entry, Verdict(expectation.label))
        for name in expectation.cases:
            if name in solved:
                verdict.comparisons += _compare(study, expectation, solved[name])
    return list(verdicts.values())


def _compare(study: Study, expectation: Expectation, outcome: Outcome) -> Iterator[Comparison]:
    """Yields a comparison for each value that the expectation gives, at each saved time."""
    case = outcome.case
    index_of = {(column.group, column.name): index for index, column in enumerate(outcome.quantities.columns)}
    groups = {
        STATIONS: expectation.temperature,
        HEAT_FLOWS: expectation.heat_flow,
        ANSWERS: expectation.answers,
        FOUND: expectation.found,
    }
    margins = {ANSWERS: expectation.answer_margins, FOUND: expectation.found_margins}
    for group, expected in groups.items():
        for name, values in expected.items():
            parts = _columns_summed(study, group, name)
            found = np.full(len(outcome.times), np.nan)
            if parts[0] in index_of:
                found = outcome.quantities.values[:, [index_of[part] for part in parts]].sum(axis=1)
            what = column_label(study, Column(group, name, ""))
            margin = margins[group][name] if group in margins else expectation.within
            has_one_value = group == FOUND or (group == ANSWERS and case.answers[name].is_over_whole_run)
            times = (None,) if has_one_value else outcome.times
            for t, value, result in zip(times, values, found.tolist(), strict=False):
                if value is not None:
                    within = margin * abs(value) if expectation.is_relative else margin
                    yield Comparison(case.name, what, t, value, None if math.isnan(result) else result, within)
    if expectation.iterations is not None:
        yield Comparison(case.name, "iterations", None, expectation.iterations, outcome.metrics.get("iterations"), 0)


def _columns_summed(study: Study, group: str, name: str) -> list[tuple[str, str]]:
    """The group and name of the columns that add up to a value. Only the heat flow of `others` has several."""
    if (group, name) == (HEAT_FLOWS, OTHERS):
        return [(group, side) for side, key in study.side_names.items() if key == OTHERS]
    return [(group, name)]


def column_name(study: Study, column: Column) -> str:
    """The column's name, with a boundary named as the study names it."""
    return boundary_label(study, column.name) if column.group == HEAT_FLOWS else column.name


def column_label(study: Study, column: Column) -> str:
    return replace(column, name=column_name(study, column)).label


def boundary_label(study: Study, boundary: str) -> str:
    """The study's own name for a boundary. The sides that `others` covers are listed one by one."""
    key = study.side_names.get(boundary, OTHERS)
    return boundary if key == OTHERS else key
