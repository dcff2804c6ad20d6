"""Finds the one figure that a user has asked for by name, or says why there is none."""

import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from matplotlib.figure import Figure

from heatsweep.accuracy.outcome import Outcome
from heatsweep.errors import ResultsError
from heatsweep.problem.cases.figures import FigureOptions
from heatsweep.report.common.picture import Picture
from heatsweep.report.figures.fonts import lend_fonts
from heatsweep.report.figures.gallery import case_subjects, changes_subject, with_options
from heatsweep.report.figures.options import drawn_with
from heatsweep.report.figures.subject import Subject, in_our_style


def subjects_of_case(outcome: Outcome, options: FigureOptions) -> list[Subject]:
    """All the figures of one case."""
    return with_options(case_subjects(outcome) + changes_subject([outcome]), options)


def overridden(options: FigureOptions, outcome: Outcome, changes: dict[str, Any]) -> FigureOptions:
    """Returns a study's options with a caller's `changes`. Refuses a time that the case does not reach, and
    warns of one that it has not saved.
    """
    problem = outcome.case.problem
    for time in changes.get("times", ()):
        if not problem.saves:
            raise ResultsError(f"{outcome.case.name} is steady, so there is no time to choose")
        first, last = problem.saves[0], problem.saves[-1]
        slack = 1e-5 * last  # so that a time may be typed as a table prints it
        if not first - slack <= time <= last + slack:
            saved = f"from {first:g} to {last:g} {problem.units.time}"
            raise ResultsError(f"t = {time:g} is outside the saved times of {outcome.case.name}, which run {saved}")
        nearest = min(problem.saves, key=lambda saved: abs(saved - time))
        if not math.isclose(nearest, time, rel_tol=1e-5):
            warnings.warn(f"t = {time:g} was not saved, so the figure shows t = {nearest:g}", stacklevel=4)
    return replace(options, **changes)


def subject_named(name: str, subjects: list[Subject]) -> Subject:
    for subject in subjects:
        if subject.name == name:
            return subject
    raise ResultsError(f"there is no figure '{name}' here. Choose from: {', '.join(one.name for one in subjects)}")


def drawn_figure(subject: Subject) -> Figure:
    """Draws a figure, and returns it unsaved."""
    if subject.figure is None:
        raise ResultsError(f"'{subject.name}' is a GIF, not a figure. `heatsweep plot` writes it")
    with in_our_style(), drawn_with(subject.options):
        drawn = subject.figure()
        if not isinstance(drawn, tuple):
            _refuse_empty(subject, drawn)
        figure, _ = drawn
        if warning := lend_fonts(figure):
            warnings.warn(warning, stacklevel=3)
        figure.draw_without_rendering()  # which makes its ticks, while the style is ours
    return figure


def save_figure(subject: Subject, folder: Path) -> Picture:
    """Draws a figure into `folder`, and refuses one that has nothing to show."""
    picture = subject.draw(folder)
    if not isinstance(picture, Picture):
        _refuse_empty(subject, picture.text if picture else None)
    return picture


def _refuse_empty(subject: Subject, remark: str | None) -> NoReturn:
    why = remark or "It needs a field that varies, and a figure over time needs several saved times"
    if subject.name == "close-up":
        why = "Only a slender body, or a rod whose temperature varies over a short part, has one"
    raise ResultsError(f"the figure '{subject.name}' has nothing to show here. {why}")
