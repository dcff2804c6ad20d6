"""`heatsweep plot`."""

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
    if path.is_file() and path.suffix != ".nc" and not is_whole(path):
        raise ResultsError(f"{path} is not a dataset. Those are in cases/")
    with open_case(path) as file:
        if "case" not in file.ncattrs():
            raise ResultsError(f"{path} is not the dataset of one case. Those are in cases/")
        case = adapter(Case).validate_json(file.case)
    if not reads_through(path):
        raise ResultsError(damage_message(path))
    home = path.absolute().parent.parent if path.absolute().parent.name == "cases" else path.parent
    outcome = read_outcome(_with_stations(case, home), path.parent, path.name)
    for subject in case_subjects(outcome, path.parent) + changes_subject([outcome], path.parent):
        if isinstance(picture := subject.draw(out or home / "plots" / case.name, suffix), Picture):
            click.echo(picture.path)


def _with_stations(case: Case, home: Path) -> Case:
    """A dataset outlives changes to the stations, so they come from the study that is kept with the results."""
    if case.search:  # which is stored whole
        return case
    with suppress(ResultsError, StudyError):
        for current in validate(*snapshot.read_snapshot(home / snapshot.FOLDER)).study.cases:
            if current.name == case.name and case_json(current) == case_json(case):
                return current
    domain = case.problem.domain
    defaults = {
        name: point_at(domain, shares) for name, shares in default_stations(domain, case.problem.regions).items()
    }
    return replace(case, answers={}, stations=case.stations or defaults)
