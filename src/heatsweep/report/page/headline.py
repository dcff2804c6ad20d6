"""The one sentence that says what a study found."""

import math

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, STATIONS, Column
from heatsweep.problem.cases.case import Case
from heatsweep.report.common.choice import Featured, columns_of, spread_of
from heatsweep.report.common.text import counted, decimals_for, fixed, symbol, time_text
from heatsweep.report.page.summary_of_experiments import spread_phrases
from heatsweep.report.tables.cells import cell, described

_MOST_QUOTED = 3


def headline(choice: Featured) -> str:
    """Quotes the best values of what the study is for, and names the case. Samples are quoted by their spread."""
    study, featured = choice.findings.study, choice.featured
    labels = dict(featured.case.labels)
    if spread := choice.spread:
        ends = end_answers(featured.case)
        phrases = spread_phrases(spread, choice.findings.units.time)
        phrases = {name: phrases[name] for name in ends if name in phrases} or phrases
        quoted = list(phrases.values())[:_MOST_QUOTED]
        labels = {axis: value for axis, value in labels.items() if axis not in study.by_sample}
        whose = f"{counted(study.uncertainty.samples if study.uncertainty else 0, 'sample')} of"
    else:
        quoted = [_phrase(featured.at_its_best(), column) for column in _quoted(featured)]
        whose = "best estimate for"
    return f"{'; '.join(quoted)} ({whose} {described(study, labels)})." if quoted else ""


def end_answers(case: Case) -> list[str]:
    """Names the answers that no other answer or switch is worked out from. Those that build on others come first."""
    used = {name for answer in case.answers.values() for name in answer.uses}
    used |= {switch.watch for switch in case.problem.switches if switch.watch in case.answers}
    ends = [name for name in case.answers if name not in used]
    return sorted(ends, key=lambda name: not case.answers[name].uses) or list(case.answers)


def _quoted(outcome: Outcome) -> list[Column]:
    """The values found; or else the end answers; or else two stations.

    A station that is held at its temperature is no finding. It is known by having next to no error.
    """
    answers = {column.name: column for column in columns_of(outcome, ANSWERS)}
    if asked := columns_of(outcome, FOUND) or [answers[name] for name in end_answers(outcome.case)]:
        return asked[:_MOST_QUOTED]
    stations = columns_of(outcome, STATIONS)
    errors = np.nan_to_num(outcome.estimate, nan=np.inf).max(axis=0)
    noise = max(1e-9 * outcome.quantities.spread, 1e-4 * errors[np.isfinite(errors)].max(initial=0))
    return spread_of([column for column, error in zip(stations, errors, strict=True) if error > noise] or stations, 2)


def _phrase(outcome: Outcome, column: Column) -> str:
    """Quotes one quantity with its error. One that changes in time is quoted at the last saved time."""
    found = outcome.found.get(column.name) if column.group == FOUND else None
    if found and (found.standard_error is not None or found.note):
        # Beside these, the grid's error would mislead.
        value = fixed(found.value, decimals_for(found.standard_error or abs(found.value)) - 3)
        uncertainty = found.note or f"with a standard error of {found.standard_error:.2g}"
        return f"{column.name} = {value} {symbol(column.unit)}".strip() + f", {uncertainty}"
    problem = outcome.case.problem
    when = ""
    if problem.saves and not column.is_over_whole_run and column.group != FOUND:
        when = f" at t = {time_text(problem.saves[-1])} {problem.units.time}"
    if math.isnan(outcome.quantities.values[-1, outcome.quantities.columns.index(column)]):
        return f"{column.name}: {cell(outcome, -1, column) or 'no value'}"
    return f"{column.name} = {cell(outcome, -1, column)} {symbol(column.unit)}".strip() + when
