"""`heatsweep plot`: draws the figures of one case from its dataset, or those of a study from its results."""

import warnings
import zipfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from heatsweep.accuracy.outcome import read_outcome
from heatsweep.errors import ResultsError, StudyError
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.figures import FigureOptions, Size
from heatsweep.problem.cases.stored import case_json
from heatsweep.problem.geometry import default_stations, point_at
from heatsweep.report.common.picture import Picture
from heatsweep.report.figures.on_request import overridden, save_figure, subject_named, subjects_of_case
from heatsweep.report.figures.subject import Subject
from heatsweep.results.datasets.reading import damage_message, is_whole, reads_through
from heatsweep.results.datasets.source import FileSource
from heatsweep.results.folders import snapshot
from heatsweep.results.folders.by_case import FIELD
from heatsweep.results.folders.numbers import find_numbers_in
from heatsweep.results.names import CASES
from heatsweep.solving.validation import validate


@dataclass(frozen=True)
class PlotRequest:
    """The command's arguments."""

    path: Path
    figures: tuple[str, ...] = ()
    case: str | None = None
    time: float | None = None
    size: Size | None = None
    levels: tuple[float, ...] | int | None = None
    has_titles: bool | None = None
    out: Path | None = None
    formats: tuple[str, ...] = ()

    @property
    def changes(self) -> dict[str, Any]:
        """What it asks of the figures, in place of the study's own `FigureOptions`."""
        given = {name: getattr(self, name) for name in ("size", "levels", "has_titles", "formats")}
        given["times"] = None if self.time is None else (self.time,)
        return {name: value for name, value in given.items() if value not in (None, ())}


def plot_figures(request: PlotRequest) -> None:
    """Draws the figures that are named, or else all that have something to show, and prints their paths."""
    path = request.path / FIELD if (request.path / FIELD).exists() else request.path
    is_study = path.is_dir() or (path.suffix != ".nc" and zipfile.is_zipfile(path))
    with warnings.catch_warnings(record=True) as caught:
        subjects, usual = _of_study(request) if is_study else _of_dataset(path, request)
    troubles = [str(warning.message) for warning in caught]
    folder = request.out or usual
    for subject in subjects:
        picture = save_figure(subject, folder) if request.figures else subject.draw(folder)
        if isinstance(picture, Picture):
            troubles.append(picture.warning)
            for name in (picture.path.name, *picture.copies):
                click.echo(folder / name)
    for trouble in filter(None, dict.fromkeys(troubles)):
        click.echo(f"warning: {trouble}", err=True)


def _of_study(request: PlotRequest) -> tuple[list[Subject], Path]:
    """The chosen figures of a study's results, and the folder that they go to by default."""
    from heatsweep.api.plotting import chosen_subjects
    from heatsweep.api.stores import open_store

    store = open_store(request.path)
    names = request.figures or (None,)
    subjects = [subject for name in names for subject in chosen_subjects(store, name, request.case, request.changes)]
    home = request.path if request.path.is_dir() else request.path.parent
    return subjects, home / "plots" / (request.case or "")


def _of_dataset(path: Path, request: PlotRequest) -> tuple[list[Subject], Path]:
    """The chosen figures of one dataset, and the folder that they go to by default."""
    if request.case:
        raise ResultsError(f"--case picks from a study's folder, and {request.path} is one case already")
    if path.name == FIELD:
        path = path.resolve()
    if path.is_file() and path.suffix != ".nc" and not is_whole(path):
        raise ResultsError(f"{path} is not a dataset. Name a study's results folder, or a file in its cases/")
    source = FileSource(path)
    with source.open() as dataset:
        if "case" not in dataset.attrs:
            raise ResultsError(f"{path} is not the dataset of one case. Name its folder, or a file in cases/")
        case = dataset.stored_case()
    if not reads_through(path):
        raise ResultsError(damage_message(path))
    parent = path.absolute().parent
    home = parent.parent if parent.name == CASES else path.parent  # the study's results
    find_numbers_in(home)
    case, options = _with_stations(case, home)
    outcome = read_outcome(case, source)
    subjects = subjects_of_case(outcome, overridden(options, outcome, request.changes))
    return [subject_named(name, subjects) for name in request.figures] or subjects, home / "plots" / case.name


def _with_stations(case: Case, home: Path) -> tuple[Case, FigureOptions]:
    """Gives a stored case its stations and answers, from the study that is kept in `home`; and that study's options.

    A dataset outlives changes to those, so they are not taken from it. If that study no longer has
    the case, it gets no answers, and the default stations unless it has its own.
    """
    if case.search:  # which is stored whole
        return case, FigureOptions()
    with suppress(ResultsError, StudyError):
        study = validate(*snapshot.read_snapshot(home / snapshot.FOLDER)).study
        for current in study.cases:
            if current.name == case.name and case_json(current) == case_json(case):
                return current, study.drawing
    domain = case.problem.domain
    stations = default_stations(domain, case.problem.regions)
    defaults = {name: point_at(domain, shares) for name, shares in stations.items()}
    return replace(case, answers={}, stations=case.stations or defaults), FigureOptions()
