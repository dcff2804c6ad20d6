"""`heatsweep plot`: draws the figures of one case from its dataset."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click

from heatsweep.accuracy.outcome import read_outcome
from heatsweep.errors import ResultsError, StudyError
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.cases.stored import case_json
from heatsweep.problem.geometry import default_stations, point_at
from heatsweep.report.common.picture import Picture
from heatsweep.report.figures.gallery import case_subjects, changes_subject
from heatsweep.results.datasets.reading import damage_message, is_whole, open_case, reads_through
from heatsweep.results.folders import snapshot
from heatsweep.solving.planning.validation import validate


def plot_case(path: Path, out: Path | None, suffix: str) -> None:
    """Draws the dataset at `path` into the folder `out`, in the format `suffix`, and prints the files."""
    if path.is_file() and path.suffix != ".nc" and not is_whole(path):
        raise ResultsError(f"{path} is not a dataset. Those are in cases/")
    with open_case(path) as file:
        if "case" not in file.ncattrs():
            raise ResultsError(f"{path} is not the dataset of one case. Those are in cases/")
        case = adapter(Case).validate_json(file.case)
    if not reads_through(path):
        raise ResultsError(damage_message(path))
    parent = path.absolute().parent
    home = parent.parent if parent.name == "cases" else path.parent  # the study's results
    outcome = read_outcome(_with_stations(case, home), path.parent, path.name)
    for subject in case_subjects(outcome, path.parent) + changes_subject([outcome], path.parent):
        picture = subject.draw(out or home / "plots" / case.name, suffix)
        if isinstance(picture, Picture):
            click.echo(picture.path)


def _with_stations(case: Case, home: Path) -> Case:
    """Gives a stored case its stations and answers, from the study that is kept in `home`.

    A dataset outlives changes to those, so they are not taken from it. If that study no longer has
    the case, it gets no answers, and the default stations unless it has its own.
    """
    if case.search:  # which is stored whole
        return case
    with suppress(ResultsError, StudyError):
        study = validate(*snapshot.read_snapshot(home / snapshot.FOLDER)).study
        for current in study.cases:
            if current.name == case.name and case_json(current) == case_json(case):
                return current
    domain = case.problem.domain
    stations = default_stations(domain, case.problem.regions)
    defaults = {name: point_at(domain, shares) for name, shares in stations.items()}
    return replace(case, answers={}, stations=case.stations or defaults)
