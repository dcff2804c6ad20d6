"""Chooses the figure that a name, a case and a time stand for."""

from heatsweep.api.stores import Store
from heatsweep.errors import ResultsError
from heatsweep.report.common.choice import Featured
from heatsweep.report.figures.gallery import Subject, study_subjects
from heatsweep.report.figures.on_request import subject_named, subjects_of_case


def chosen_subjects(store: Store, figure: str | None, case: str | None, time: float | None) -> list[Subject]:
    """The figure of that name; or without one, all those of `case`, or of the whole study.

    A figure of the sweep is drawn round `case`, as the report draws it round the case that it features.
    """
    if case is not None:
        if case not in store.solved:
            why = (
                store.unsolved.get(case) or f"the study has no such case. Its first is {next(iter(store.solved), None)}"
            )
            raise ResultsError(f"cannot draw {case}: {why}")
        of_case = subjects_of_case(store.outcome(case), time)
        if named := [subject for subject in of_case if figure in (None, subject.name)]:
            return named
    if not store.solved:
        raise ResultsError(f"no case of {store.name} was solved, so there is nothing to draw")
    choice = Featured(store.findings())
    if case is not None:
        [choice.featured] = (outcome for outcome in choice.findings.solved if outcome.case.name == case)
    at_time = {subject.name: subject for subject in subjects_of_case(choice.featured, time)}
    subjects = []
    for subject in study_subjects(choice):
        is_of_one_case = subject.outcomes == [choice.featured] and subject.name in at_time
        subjects.append(at_time[subject.name] if is_of_one_case else subject)
    if figure is None:
        return subjects
    subject = subject_named(figure, subjects)
    if time is not None and figure not in at_time:
        raise ResultsError(f"the figure '{figure}' chooses its own time. Only the figures of one case take one")
    return [subject]
