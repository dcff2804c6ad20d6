"""The lines that tell of a study's warnings, with each kind said once."""

from collections.abc import Iterator, Mapping

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome
from heatsweep.problem.cases.study import Study
from heatsweep.repeats import once_each, once_for_cases

# Ends a warning that calls for no action, and so stays with its case in cases.csv.
OVER_IN_TIME = "But that dies away before the first saved time"


def study_warnings(findings: Findings, references: list[Outcome]) -> list[str]:
    """Returns all the warnings of a solved study. `references` are the outcomes of its reference solves."""
    of_cases = {outcome.case.name: outcome.warning for outcome in findings.outcomes}
    return [
        *once_each(findings.study.warnings),
        *once_for_cases(_one_by_one(of_cases)),
        *findings.warnings(),
        *_lost_references(findings.study, references),
    ]


def planning_warnings(study: Study) -> list[str]:
    """Returns the warnings that are known before any case is solved."""
    return [*once_each(study.warnings), *once_for_cases(_one_by_one(study.case_warnings))]


def _one_by_one(warnings: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Yields each case's name with each of its warnings. Semicolons join them, so no one warning may hold any."""
    for name, joined in warnings.items():
        for warning in filter(None, joined.split("; ")):
            if not warning.endswith(OVER_IN_TIME):
                yield name, warning


def _lost_references(study: Study, references: list[Outcome]) -> list[str]:
    """Warns of the first solve that each reference series lost."""
    reasons = {outcome.case.name: outcome.reason for outcome in references if outcome.reason}
    firsts = (next((name for name in series if name in reasons), None) for series in study.reference_series)
    return once_for_cases((name, f"this reference solve failed: {reasons[name]}") for name in firsts if name)
