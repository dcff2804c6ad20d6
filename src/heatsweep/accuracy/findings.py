"""All that is known of a study once its cases are solved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.accuracy.convergence import Series, analyse, apart_from
from heatsweep.accuracy.estimates.grids import TOO_FEW, grouped
from heatsweep.accuracy.expectations import Verdict, check_expectations, column_label
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.uncertainty import Spread, spreads
from heatsweep.problem.cases.study import Study
from heatsweep.problem.values.units import Units

_MOST_NAMED = 2  # values, for each reason why some have no estimate


@dataclass
class Findings:
    """A study's outcomes, with their refinement series, the verdicts on `expect`, and the spreads over samples.

    `outcomes` has every case, solved or not.
    """

    study: Study
    outcomes: list[Outcome]
    series: list[Series]
    verdicts: list[Verdict]
    spreads: list[Spread]

    @classmethod
    def of(cls, study: Study, outcomes: list[Outcome], references: list[Outcome] | None = None) -> "Findings":
        """Analyses the outcomes, and fills in their errors. `references` are those of the study's reference solves."""
        solved = {outcome.case.name: outcome for outcome in (*outcomes, *(references or ())) if outcome.is_ok}
        reference_series = []
        for names in study.reference_series:
            levels = [solved[name] for name in names if name in solved]
            if levels:
                reference_series.append(levels)
        series = analyse(outcomes, reference_series)
        for outcome in outcomes:
            if outcome.is_ok and not outcome.is_unstable:
                outcome.estimate_warning = _missing_estimates(outcome, study)
        return cls(study, outcomes, series, check_expectations(study, outcomes), spreads(study, outcomes))

    @cached_property
    def solved(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.is_ok]

    def best(self, of_each_method: bool = False) -> list[Outcome]:
        """The most trustworthy case of each material and choice of parameters. A swept time step is no such choice."""
        steps = {series.step_parameter for series in self.series if series.step_parameter}
        varied = ["resolution", *steps] if of_each_method else ["resolution", "method", *steps]
        groups = grouped(self.solved, apart_from(*varied))
        return [max(group, key=lambda outcome: outcome.rank) for group in groups]

    def warnings(self) -> list[str]:
        """Warnings of lost samples, and of values that have no estimate. Cases with the same reasons share one."""
        of_samples = [warning for spread in self.spreads for warning in spread.warnings()]
        warnings = list(dict.fromkeys(of_samples))
        lacking = [outcome for outcome in self.solved if outcome.estimate_warning]
        for *others, last in grouped(lacking, _reasons):
            more = f" and {len(others)} more" if others else ""
            warnings.append(f"{last.case.name}{more}: {last.estimate_warning}")
        return warnings

    @property
    def units(self) -> Units:
        return self.study.cases[0].problem.units

    @cached_property
    def axes(self) -> dict[str, list[str | float]]:
        """The values along each of the sweep's axes."""
        labels = [case.labels for case in self.study.cases]
        return {axis: list(dict.fromkeys(one[axis] for one in labels)) for axis in labels[0]}


def _reasons(outcome: Outcome) -> str:
    """What `_missing_estimates` said of an outcome, without the count."""
    _, _, reasons = outcome.estimate_warning.partition(": ")
    return reasons


def _missing_estimates(outcome: Outcome, study: Study) -> str:
    """Says which values after the start have no estimate, and why; or is empty.

    A study that declines references knows that some will have none, and is not told of those.
    """
    quantities = outcome.quantities
    is_lacking = outcome.lacks_estimate
    if outcome.times[0] == 0 and outcome.case.problem.start != "periodic":
        is_lacking[0] &= [column.is_over_whole_run for column in quantities.columns]
    if study.errors is False or outcome.case.sample:  # a few samples stand for the rest
        is_lacking &= outcome.notes != TOO_FEW
    if not is_lacking.any():
        return ""
    reasons = []
    for note in dict.fromkeys(outcome.notes[is_lacking]):
        columns = np.flatnonzero((is_lacking & (outcome.notes == note)).any(axis=0))
        names = ", ".join(column_label(study, quantities.columns[index]) for index in columns[:_MOST_NAMED])
        more = f" and {len(columns) - _MOST_NAMED} more" if len(columns) > _MOST_NAMED else ""
        reasons.append(f"{names}{more} ({note})")
    return f"{np.count_nonzero(is_lacking):,} value(s) have no error estimate: {'; '.join(reasons)}"
