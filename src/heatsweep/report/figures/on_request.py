"""Finds the one figure that a user has asked for by name, or says why there is none."""

from pathlib import Path
from typing import NoReturn

import numpy as np
from matplotlib.figure import Figure

from heatsweep.accuracy.outcome import Outcome
from heatsweep.errors import ResultsError
from heatsweep.report.common.picture import Picture
from heatsweep.report.figures.gallery import Subject, case_subjects, changes_subject, in_our_style


def subjects_of_case(outcome: Outcome, time: float | None = None) -> list[Subject]:
    """All the figures of one case. Those of one moment show the saved time that is nearest to `time`."""
    return case_subjects(outcome, _frame_at(outcome, time)) + changes_subject([outcome])


def _frame_at(outcome: Outcome, time: float | None) -> int | None:
    if time is None:
        return None
    problem = outcome.case.problem
    if not problem.saves:
        raise ResultsError(f"{outcome.case.name} is steady, so there is no time to choose")
    first, last = problem.saves[0], problem.saves[-1]
    slack = 1e-5 * last  # so that a time may be typed as a table prints it
    if not first - slack <= time <= last + slack:
        saved = f"from {first:g} to {last:g} {problem.units.time}"
        raise ResultsError(f"t = {time:g} is outside the saved times of {outcome.case.name}, which run {saved}")
    return int(abs(np.array(problem.saves) - time).argmin())


def subject_named(name: str, subjects: list[Subject]) -> Subject:
    for subject in subjects:
        if subject.name == name:
            return subject
    raise ResultsError(f"there is no figure '{name}' here. Choose from: {', '.join(one.name for one in subjects)}")


def drawn_figure(subject: Subject) -> Figure:
    """Draws a figure, and returns it unsaved."""
    if subject.figure is None:
        raise ResultsError(f"'{subject.name}' is a GIF, not a figure. `heatsweep plot` writes it")
    with in_our_style():
        drawn = subject.figure()
        if not isinstance(drawn, tuple):
            _refuse_empty(subject, drawn)
        figure, _ = drawn
        figure.draw_without_rendering()  # which makes its ticks, while the style is ours
    return figure


def save_figure(subject: Subject, folder: Path, suffix: str) -> Path:
    """Draws a figure into `folder`, in the format `suffix`, and returns its path."""
    picture = subject.draw(folder, suffix)
    if not isinstance(picture, Picture):
        _refuse_empty(subject, picture.text if picture else None)
    return picture.path


def _refuse_empty(subject: Subject, remark: str | None) -> NoReturn:
    why = remark or "It needs a field that varies, and a figure over time needs several saved times"
    if subject.name == "close-up":
        why = "Only a slender body, or a rod whose temperature varies over a short part, has one"
    raise ResultsError(f"the figure '{subject.name}' has nothing to show here. {why}")
