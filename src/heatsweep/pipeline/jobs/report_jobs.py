"""Draws a study's figures, and writes its report, from what the job of its tables has handed on."""

import pickle
from dataclasses import replace
from typing import TYPE_CHECKING

from heatsweep.pipeline.planning.workspace import FINDINGS, ILLUSTRATIONS, StudyPlan, Workspace
from heatsweep.report.common.picture import Illustrations
from heatsweep.results.atomic import write_file
from heatsweep.results.folders.summary import REPORT, Summary

if TYPE_CHECKING:
    from heatsweep.accuracy.solved_study import SolvedStudy


def draw_figures(workspace: Workspace, plan: StudyPlan, threads: int) -> None:
    """Fills a study's figures/, and hands their captions and the explorer's data on to the report."""
    figures = workspace.results / plan.name / "figures"
    figures.mkdir(exist_ok=True)
    drawn = Illustrations()
    if plan.has_figures:
        from heatsweep.pipeline.jobs.illustrating import illustrate

        solved, _ = _findings(workspace, plan)
        drawn = illustrate(solved.findings, figures, threads, with_sheets=True)
    write_file(workspace.handed_on(plan, ILLUSTRATIONS), pickle.dumps(drawn))


def write_report(workspace: Workspace, plan: StudyPlan) -> None:
    """Writes a study's report.html, and hands on the summary that lists it and the figures."""
    from heatsweep.report.page.page import Beside, report_page
    from heatsweep.report.page.sheets import write_sheets
    from heatsweep.results.folders import snapshot

    folder = workspace.results / plan.name
    solved, summary = _findings(workspace, plan)
    drawn: Illustrations = pickle.loads(workspace.handed_on(plan, ILLUSTRATIONS).read_bytes())
    drawn.pictures = [replace(one, path=folder / "figures" / one.path.name) for one in drawn.pictures]
    typed, _ = snapshot.read_snapshot(folder / snapshot.FOLDER)
    sheets = write_sheets(solved, drawn, folder)
    tables = [name for name in summary.files if "/" not in name]
    write_file(folder / REPORT, report_page(solved, drawn, typed.read_bytes(), Beside(tables, sheets)))

    figures = [folder / "figures" / name for one in drawn.pictures for name in (one.path.name, *one.copies)]
    summary.add_files(folder, [*figures, *(folder / file for file in sheets.values()), folder / REPORT])
    summary.picture = f"figures/{drawn.pictures[0].path.name}" if drawn.pictures else ""
    summary.warnings = [*summary.warnings, *drawn.troubles]
    summary.has_report = True
    summary.write(workspace.handed_on(plan, FINDINGS).parent)


def _findings(workspace: Workspace, plan: StudyPlan) -> tuple["SolvedStudy", Summary]:
    """What the job of the tables found. That may have run in another working directory, so paths are made anew."""
    from heatsweep.results.datasets.source import FileSource

    solved, summary = pickle.loads(workspace.handed_on(plan, FINDINGS).read_bytes())
    for outcome in solved.findings.solved:
        outcome.source = FileSource(workspace.results / plan.name / outcome.file)
    return solved, summary
