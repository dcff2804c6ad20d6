"""Makes the files of one case's folder under by-case/, when a rule asks for them."""

from pathlib import Path
from typing import TYPE_CHECKING

from heatsweep.errors import ResultsError
from heatsweep.pipeline.planning.workspace import Workspace
from heatsweep.problem.cases.figures import FigureOptions
from heatsweep.results.datasets.reading import is_whole
from heatsweep.results.folders import by_case

if TYPE_CHECKING:
    from heatsweep.accuracy.outcome import Outcome


def link_field(workspace: Workspace, job: str) -> None:
    """Makes the field.nc of the case that `job` has solved, and prints its warnings. Fails if the case did."""
    from heatsweep.pipeline.planning.manifest import Batch
    from heatsweep.results.datasets.source import FileSource

    batch = Batch.read(workspace, job)
    [task] = batch.tasks
    study = workspace.results / batch.study
    if not is_whole(study / task.file):
        _, done_file = workspace.last_part(job)
        reasons = (done_file.failures | done_file.skips).values() if done_file else ()
        failure = f"{task.case.name} was not solved: {next(iter(reasons), 'its dataset is missing')}"
        print(f"{batch.study}: {failure}", flush=True)  # on the screen, as well as in the log
        raise ResultsError(failure)
    by_case.link_field(study, task.case.folder, task.file)
    with FileSource(study / task.file).open() as dataset:
        if warning := dataset.attrs.get("warning"):
            print(f"{batch.study}: warning: {task.case.name}: {warning}", flush=True)


def write_station_table(table: Path) -> None:
    """Writes a case's table of times and stations: the CSV file `table`, and the Markdown beside it."""
    from heatsweep.report.tables import textbook

    textbook.write_station_table(_outcome(table.parent), table.with_suffix(""))


def draw_figure(path: Path) -> None:
    """Draws the figure that `path` names, of the case in whose folder it lies."""
    from heatsweep.report.figures.on_request import save_figure, subject_named, subjects_of_case

    outcome = _outcome(path.parent)
    try:
        subjects = subjects_of_case(outcome, FigureOptions(formats=(path.suffix[1:],)))
        if warning := save_figure(subject_named(path.stem, subjects), path.parent).warning:
            print(f"{outcome.case.name}: warning: {warning}", flush=True)
    except ResultsError as error:
        print(f"{outcome.case.name}: {error}", flush=True)  # on the screen, as well as in the log
        raise


def _outcome(folder: Path) -> "Outcome":
    from heatsweep.accuracy.outcome import read_outcome
    from heatsweep.pipeline.planning.manifest import CaseDescription
    from heatsweep.results.datasets.source import FileSource
    from heatsweep.results.folders.numbers import find_numbers_in

    find_numbers_in((folder / by_case.FIELD).resolve().parent.parent)
    case = CaseDescription.read(folder / by_case.DESCRIPTION).case
    return read_outcome(case, FileSource(folder / by_case.FIELD))
