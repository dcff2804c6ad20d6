"""All that is known of a study once its cases are solved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.accuracy.convergence import Series, analyse, apart_from
from heatsweep.accuracy.estimates.estimator import UNBOUNDED
from heatsweep.accuracy.estimates.grids import NO_REFERENCE, TOO_FEW, grouped
from heatsweep.accuracy.expectations import Verdict, check_expectations, column_label
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.uncertainty import Spread, spreads
from heatsweep.problem.cases.study import Study
from heatsweep.problem.values.units import Units
from heatsweep.repeats import and_others, kind_of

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
                outcome.estimate_warning = _worded(outcome, study, _lacking(outcome, study))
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
        """Warnings of lost samples, and of values that have no estimate: one for each cause."""
        of_samples = [warning for spread in self.spreads for warning in spread.warnings()]
        warnings = []
        for first, *others in grouped(of_samples, kind_of):
            warnings.append(f"{first} (and likewise in {len(others):,} more of the spreads)" if others else first)

        # No setting gives a limit to what has none, and a study that was told of too few grids need not be again.
        unsaid = {UNBOUNDED, TOO_FEW} if NO_REFERENCE in self.study.warnings else {UNBOUNDED}
        lacking = {outcome: _lacking(outcome, self.study) for outcome in self.solved if outcome.estimate_warning}
        causes = [(note, outcome) for outcome, where in lacking.items() for note in dict.fromkeys(outcome.notes[where])]
        for alike in grouped(causes, lambda cause: cause[0]):
            note, last = alike[-1]
            if note not in unsaid:
                message = _worded(last, self.study, lacking[last] & (last.notes == note))
                warnings.append(f"{and_others(last.case.name, len(alike) - 1)}: {message}")
        return warnings

    @property
    def units(self) -> Units:
        return self.study.cases[0].problem.units

    @cached_property
    def axes(self) -> dict[str, list[str | float]]:
        """The values along each of the sweep's axes."""
        labels = [case.labels for case in self.study.cases]
        return {axis: list(dict.fromkeys(one[axis] for one in labels)) for axis in labels[0]}


def _lacking(outcome: Outcome, study: Study) -> np.ndarray:
    """Marks the values after the start that have no estimate.

    A study that declines references knows that some will have none, and is not told of those.
    """
    quantities = outcome.quantities
    is_lacking = outcome.lacks_estimate
    if outcome.times[0] == 0 and outcome.case.problem.start != "periodic":
        is_lacking[0] &= [column.is_over_whole_run for column in quantities.columns]
    if study.errors is False or outcome.case.sample:  # a few samples stand for the rest
        is_lacking &= outcome.notes != TOO_FEW
    return is_lacking


def _worded(outcome: Outcome, study: Study, is_lacking: np.ndarray) -> str:
    """Says which of an outcome's values are marked as having no estimate, and why; or is empty."""
    quantities = outcome.quantities
    if not is_lacking.any():
        return ""
    reasons = []
    for note in dict.fromkeys(outcome.notes[is_lacking]):
        columns = np.flatnonzero((is_lacking & (outcome.notes == note)).any(axis=0))
        names = ", ".join(column_label(study, quantities.columns[index]) for index in columns[:_MOST_NAMED])
        more = f" and {len(columns) - _MOST_NAMED} more" if len(columns) > _MOST_NAMED else ""
        reasons.append(f"{names}{more} ({note})")
    return f"{np.count_nonzero(is_lacking):,} value(s) have no error estimate: {'; '.join(reasons)}"
