"""Gathers a study's datasets into its tables, figures and report."""

import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome, read_outcome
from heatsweep.errors import ResultsError
from heatsweep.pipeline.jobs.parallel import run_all
from heatsweep.pipeline.planning.plan import Manifest
from heatsweep.pipeline.planning.workspace import Workspace
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.cases.study import Study
from heatsweep.report.common.choice import Featured
from heatsweep.report.common.picture import Picture, Remark
from heatsweep.report.common.text import by_reason
from heatsweep.report.page.explorer import Explorer
from heatsweep.report.page.page import Illustrations, write_page
from heatsweep.report.page.summary import PageSummary
from heatsweep.report.tables.csv_files import write_tables
from heatsweep.report.tables.experiments import remove_outdated
from heatsweep.report.tables.sweepfile import write_sweep
from heatsweep.report.tables.textbook import write_textbook_tables
from heatsweep.results.datasets.layout import FORMAT_VERSION
from heatsweep.results.datasets.reading import reads_through, set_aside
from heatsweep.results.folders import snapshot
from heatsweep.results.folders.summary import Summary
from heatsweep.results.provenance import installed_packages

_CASES_WORTH_FORKING = 100


def gather(workspace: Workspace, key: str, threads: int) -> None:
    """Writes the tables, figures and report of the study whose manifest `key` names.

    summary.json comes last, since it marks the rest as whole.
    """
    manifest = adapter(Manifest).validate_json(workspace.manifest(key).read_bytes())
    study = manifest.study
    folder = workspace.results / study.name
    outcomes, references = _read_outcomes(workspace, manifest, threads)
    # Taken before the planner's warnings join them, since the closing lines have those from the plan.
    solver_warnings = by_reason({outcome.case.name: outcome.warning for outcome in outcomes if outcome.warning})
    for outcome in outcomes:
        outcome.warning = "; ".join(filter(None, (outcome.warning, study.case_warnings.get(outcome.case.name))))
    findings = Findings.of(study, outcomes, references)

    snapshot.copy_snapshot(workspace.root / key / snapshot.FOLDER, folder / snapshot.FOLDER)
    files = write_tables(findings, folder)
    files.append(write_sweep(findings, folder))
    files += write_textbook_tables(findings, folder)
    files += sorted((folder / snapshot.FOLDER).iterdir())
    remove_outdated(folder, files)

    page_summary = PageSummary(Featured(findings)) if findings.solved else None
    (folder / "figures").mkdir(exist_ok=True)
    drawn = Illustrations()
    undrawn: list[str] = []
    if page_summary and study.figures:
        drawn, undrawn = _draw(page_summary.choice, folder, threads)
    troubles = findings.warnings() + undrawn
    lost = _lost_references(study, references)
    files += [picture.path for picture in drawn.pictures]
    files.append(write_page(findings, page_summary, drawn, troubles + lost, folder))

    unlisted = references + [outcome for outcome in outcomes if outcome.status == "failed"]
    sizes = {file.relative_to(folder).as_posix(): file.stat().st_size for file in files}
    Summary(
        format_version=FORMAT_VERSION,
        name=study.name,
        title=study.title,
        token=manifest.token,
        cases={outcome.case.name: outcome.file for outcome in findings.solved},
        files=list(sizes),
        skipped={outcome.case.name: outcome.reason for outcome in outcomes if outcome.status == "skipped"},
        failed={outcome.case.name: outcome.reason for outcome in outcomes if outcome.status == "failed"},
        met=sum(verdict.is_met for verdict in findings.verdicts),
        unmet=[str(verdict) for verdict in findings.verdicts if not verdict.is_met],
        packages=installed_packages(),
        warnings=troubles + solver_warnings + lost,
        unlisted=[manifest.files[outcome.case.name] for outcome in unlisted],
        headline=page_summary.headline() if page_summary else "",
        picture=drawn.pictures[0].path.relative_to(folder).as_posix() if drawn.pictures else "",
        sizes=sizes,
    ).write(folder)


def _lost_references(study: Study, references: list[Outcome]) -> list[str]:
    """Warns once of each reference series that lost a solve."""
    reasons = {outcome.case.name: outcome.reason for outcome in references if outcome.reason}
    firsts = (next((name for name in series if name in reasons), None) for series in study.reference_series)
    return by_reason({name: f"this reference solve failed: {reasons[name]}" for name in firsts if name})


def _read_outcomes(workspace: Workspace, manifest: Manifest, threads: int) -> tuple[list[Outcome], list[Outcome]]:
    """Returns the outcomes of a study's cases, and those of its reference solves."""
    study = manifest.study
    folder = workspace.results / study.name
    failures: dict[str, str] = {}
    for job in manifest.jobs:
        _, done_file = workspace.last_restart(job)
        if done_file:
            failures |= done_file.failures
    cases = [*study.cases, *study.references]
    tasks = [partial(_outcome, case, folder, manifest.files.get(case.name, ""), failures) for case in cases]
    read = run_all(tasks, threads if len(tasks) > _CASES_WORTH_FORKING else 1)
    # Each outcome gets the study's own case, not a worker's copy, unless a search has put another there.
    read = [
        outcome if outcome.planned else replace(outcome, case=case) for outcome, case in zip(read, cases, strict=True)
    ]
    return read[: len(study.cases)], read[len(study.cases) :]


def _outcome(case: Case, folder: Path, file: str, failures: dict[str, str]) -> Outcome:
    """Reads a case's dataset, or says why the case was skipped or failed. An unreadable one is set aside."""
    if case.skip:
        return Outcome(case, "skipped", case.skip)
    if case.name in failures or not (folder / file).exists():
        return Outcome(case, "failed", failures.get(case.name) or failures.get("*") or "its dataset is missing")
    try:
        return read_outcome(case, folder, file)
    except Exception as error:
        if not reads_through(folder / file):
            kept = set_aside(folder / file).relative_to(folder)
            return Outcome(case, "failed", f"its dataset was unreadable, and is now {kept}. Run again to solve it anew")
        traceback.print_exc()
        reason = f"an unexpected {type(error).__name__} in making its tables: {error}. Its dataset {file} is kept"
        return Outcome(case, "failed", f"{reason}. Please report it, with the study")


def _draw(choice: Featured, folder: Path, threads: int) -> tuple[Illustrations, list[str]]:
    """Draws the figures and makes the explorer's data. Returns them, and a line for each that failed.

    A figure that cannot be drawn costs neither the others nor the tables.
    """
    from heatsweep.report.figures.gallery import study_subjects

    explorer = Explorer(choice, folder)
    tasks: list[Callable[[], Any]] = [partial(_attempt, "explorer", explorer.data)]
    for subject in study_subjects(choice, folder):
        tasks.append(partial(_attempt, subject.name, partial(subject.draw, folder / "figures")))
    data, *drawn = run_all(tasks, threads)
    pictures = [one for one in drawn if isinstance(one, Picture)]
    remarks = [one for one in drawn if isinstance(one, Remark)]
    troubles = [one for one in (data, *drawn) if isinstance(one, str)]
    return Illustrations(pictures, remarks, data if isinstance(data, dict) else None), troubles


def _attempt(name: str, draw: Callable[[], Any]) -> Any:
    """Returns what `draw` does, or a string that says why it failed. Only an OSError ends the job."""
    try:
        return draw()
    except OSError:
        raise
    except ResultsError as error:
        return f"the figure '{name}' could not be drawn: {error}"
    except Exception as error:
        traceback.print_exc()
        return f"the figure '{name}' could not be drawn: {type(error).__name__}: {error}"
