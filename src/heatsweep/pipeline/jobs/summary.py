"""The few lines with which a run ends."""

from pathlib import Path

from heatsweep.pipeline.planning.workspace import StudyPlan, Workspace
from heatsweep.report.common.text import by_reason, counted, listed
from heatsweep.report.terminal.layout import WIDTH, wrapped
from heatsweep.results.folders.summary import REPORT, Summary
from heatsweep.results.names import CASES, DAMAGED, REFERENCES

MOST_IN_FULL = 3  # studies. A run of more shows only the headline of each


def summary_of_tables(workspace: Workspace, plan: StudyPlan) -> Summary | None:
    """The study's summary, if this plan's tables have been made."""
    summary = Summary.find(workspace.results / plan.name)
    return summary if summary and summary.token == plan.token else None


def current_summary(workspace: Workspace, plan: StudyPlan) -> Summary | None:
    """The study's summary, if this plan has been carried out as far as the report."""
    summary = summary_of_tables(workspace, plan)
    return summary if summary and summary.has_report else None


def unused_case_files(folder: Path, summary: Summary) -> list[Path]:
    """The datasets in a study's folder of cases that it no longer has, or has in another form."""
    used = {*summary.cases.values(), *summary.unlisted}
    key = "[0-9a-f]" * 12
    datasets = [file for part in (CASES, REFERENCES) for file in folder.glob(f"{part}/*.{key}.nc")]
    return [file for file in datasets if file.relative_to(folder).as_posix() not in used]


def closing_lines(workspace: Workspace, plans: list[StudyPlan]) -> tuple[list[str], bool]:
    """Returns the lines that say how each study went, and whether all of them succeeded."""
    lines = []
    succeeded = True
    for plan in plans:
        folder = workspace.results / plan.name
        summary = summary_of_tables(workspace, plan)
        if summary is None:
            earlier = f". The tables in {folder} are from an earlier run" if (folder / "cases.csv").exists() else ""
            lines.append(f"{plan.name}: not finished{earlier}")
        else:
            lines += study_lines(plan, summary, folder)
            if not summary.has_report:
                lines.append(f"  the tables in {folder} are made, but not the figures and the report")
            elif len(plans) <= MOST_IN_FULL:
                lines.append(f"  see {folder / REPORT}")
        if summary is None or not summary.succeeded or not summary.has_report:
            succeeded = False
    if len(plans) > MOST_IN_FULL:
        lines += ["", *_headlines(workspace, plans), ""]
    if len(plans) > 1:
        lines.append(f"All studies: {workspace.results / 'index.html'}")
    return lines, succeeded


def _headlines(workspace: Workspace, plans: list[StudyPlan]) -> list[str]:
    """A table of the studies, each beside its first findings."""
    width = min(max(len(plan.name) for plan in plans), WIDTH // 3) + 2
    lines = []
    for plan in plans:
        if summary := summary_of_tables(workspace, plan):
            rows = [row for phrase in summary.headline.split("; ") for row in wrapped(phrase, " " * width, "  ")]
            first, *rest = rows or [""]
            lines += [f"{plan.name}  ".ljust(width) + first.strip(), *rest]
    return lines


def study_lines(plan: StudyPlan, summary: Summary, folder: Path) -> list[str]:
    """The counts of a finished study's cases, and then what needs attention."""
    solved = min(max(0, plan.pending - len(summary.failed)), len(summary.cases))
    counts = (
        f"{plan.name}: {solved} solved, {len(summary.cases) - solved} reused, "
        f"{len(summary.skipped)} skipped, {len(summary.failed)} failed"
    )
    if expected := summary.met + len(summary.unmet):
        counts += f"; {summary.met} of {counted(expected, 'expectation')} met"
    lines = [
        counts,
        *listed("failed", by_reason(summary.failed)),
        *listed("unmet", summary.unmet),
        *listed("skipped", by_reason(summary.skipped)),
        *listed("warning", summary.warnings + plan.warnings),
    ]
    unused = [file for file in unused_case_files(folder, summary) if file.parent.name == CASES]
    if unused:
        lines.append(f"  note: cases/ also holds {counted(len(unused), 'unused dataset')}; `run --prune` deletes them")
    damaged = list(folder.glob(f"{DAMAGED}/*.nc"))
    if damaged:
        lines.append(f"  note: {DAMAGED}/ holds {counted(len(damaged), 'unreadable dataset')}, for you to delete")
    return lines
