"""Chooses the figure that a name and a case stand for."""

from typing import Any

from heatsweep.api.stores import Store
from heatsweep.errors import ResultsError
from heatsweep.report.common.choice import Featured
from heatsweep.report.figures.gallery import study_subjects, with_options
from heatsweep.report.figures.on_request import overridden, subject_named, subjects_of_case
from heatsweep.report.figures.subject import Subject

_MOST_NAMED = 4


def chosen_subjects(store: Store, figure: str | None, case: str | None, changes: dict[str, Any]) -> list[Subject]:
    """The figure of that name; or without one, all those of `case`, or of the whole study.

    A figure of the sweep is drawn round `case`, as the report draws it round the case that it features. `changes`
    replace some of the study's own `FigureOptions`.
    """
    if case is not None:
        if case not in store.solved:
            alike = [name for name in store.solved if case in name] or list(store.solved)
            why = store.unsolved.get(case) or f"no case has that whole name. Some are {', '.join(alike[-_MOST_NAMED:])}"
            raise ResultsError(f"cannot draw {case}: {why}")
        outcome = store.outcome(case)
        of_case = subjects_of_case(outcome, overridden(store.study.drawing, outcome, changes))
        if named := [subject for subject in of_case if figure in (None, subject.name)]:
            return named
    if not store.solved:
        raise ResultsError(f"no case of {store.name} was solved, so there is nothing to draw")
    choice = Featured(store.findings())
    if case is not None:
        [choice.featured] = (outcome for outcome in choice.findings.solved if outcome.case.name == case)
    options = overridden(store.study.drawing, choice.featured, changes)
    subjects = with_options(study_subjects(choice), options)
    if figure is None:
        return subjects
    names = {subject.name for subject in subjects}
    subjects += [subject for subject in subjects_of_case(choice.featured, options) if subject.name not in names]
    return [subject_named(figure, subjects)]
