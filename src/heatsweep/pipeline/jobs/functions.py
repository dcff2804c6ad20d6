"""The functions that the Snakemake rules call by name.

Each takes one of its rule's files, finds the rest from that, and imports only what it needs.
"""

import sys
from pathlib import Path

from heatsweep.errors import ResultsError
from heatsweep.pipeline.planning.workspace import CURRENT, JOBS, WORK, StudyPlan, Workspace
from heatsweep.pipeline.processes.lifetime import stop_watching, stop_with_parent


def solve_cases(done: Path, threads: str, attempt: str) -> None:
    from heatsweep.pipeline.jobs import batch_job

    batch_job.solve_cases(*_job_of(done), int(done.stem), int(threads), int(attempt))


def link_field(ended: Path) -> None:
    from heatsweep.pipeline.jobs import case_jobs

    case_jobs.link_field(*_job_of(ended))


def write_station_table(table: Path) -> None:
    from heatsweep.pipeline.jobs import case_jobs

    case_jobs.write_station_table(table)


def draw_figure(figure: Path) -> None:
    from heatsweep.pipeline.jobs import case_jobs

    case_jobs.draw_figure(figure)


def write_sweep_tables(manifest: Path, threads: str) -> None:
    from heatsweep.pipeline.jobs import tables_job

    tables_job.write_sweep_tables(*_plan_of(manifest), int(threads))


def draw_figures(manifest: Path, threads: str) -> None:
    from heatsweep.pipeline.jobs import report_jobs

    report_jobs.draw_figures(*_plan_of(manifest), int(threads))


def write_report(manifest: Path) -> None:
    from heatsweep.pipeline.jobs import report_jobs

    report_jobs.write_report(*_plan_of(manifest))


def write_index(page: Path) -> None:
    from heatsweep.report.page import index

    index.write_index(page)


def check_outcome(verdict: Path) -> None:
    from heatsweep.pipeline.jobs.summary import closing_lines

    workspace = Workspace(verdict.parents[1])
    lines, succeeded = closing_lines(workspace, workspace.read_plans(CURRENT))
    if not succeeded:
        sys.exit("\n".join(["A case failed or an expectation is unmet.", *lines]))
    verdict.touch()


def _job_of(file: Path) -> tuple[Workspace, str]:
    """The workspace and the id of the job in whose folder a file lies."""
    jobs = next(folder for folder in file.parents if folder.parts[-2:] == (WORK, JOBS))
    return Workspace(jobs.parents[1]), file.parent.relative_to(jobs).as_posix()


def _plan_of(manifest: Path) -> tuple[Workspace, StudyPlan]:
    workspace = Workspace(manifest.parents[2])
    [plan] = workspace.read_plans(manifest.parent.name / CURRENT)
    return workspace, plan


FUNCTIONS = {
    function.__name__: function
    for function in (
        *(solve_cases, link_field, write_station_table, draw_figure),
        *(write_sweep_tables, draw_figures, write_report, write_index, check_outcome),
    )
}


def call(function: str, path: str, *numbers: str) -> None:
    """Calls a function by its name, as a job's whole work. Exits with the message of any expected error."""
    stop_with_parent()
    try:
        FUNCTIONS[function](Path(path), *numbers)
    except (OSError, ResultsError) as error:
        sys.exit(f"heatsweep: {error}")
    finally:
        stop_watching()
