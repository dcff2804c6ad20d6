"""Gathers a study's datasets into its tables, and hands what it has found on to the figures and the report."""

import os
import pickle
import traceback
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from heatsweep.accuracy.outcome import Outcome, read_outcome
from heatsweep.accuracy.solved_study import SolvedStudy
from heatsweep.pipeline.jobs.parallel import run_all
from heatsweep.pipeline.jobs.summary import study_lines
from heatsweep.pipeline.planning.manifest import Manifest
from heatsweep.pipeline.planning.workspace import FINDINGS, DoneFile, StudyPlan, Workspace
from heatsweep.pipeline.processes.standby import WATCHED
from heatsweep.problem.cases.case import Case
from heatsweep.report.common.choice import Featured
from heatsweep.report.page.headline import headline
from heatsweep.report.tables.csv_files import write_tables
from heatsweep.report.tables.experiments import remove_outdated
from heatsweep.report.tables.sweepfile import write_sweep
from heatsweep.report.tables.textbook import write_textbook_tables
from heatsweep.report.terminal.findings import finding_lines
from heatsweep.results.atomic import write_file
from heatsweep.results.datasets.layout import FORMAT_VERSION
from heatsweep.results.datasets.reading import reads_through, set_aside
from heatsweep.results.datasets.source import FileSource
from heatsweep.results.folders import by_case, snapshot
from heatsweep.results.folders.numbers import find_numbers_in
from heatsweep.results.folders.summary import Summary
from heatsweep.results.provenance import installed_packages

_CASES_WORTH_FORKING = 100


def write_sweep_tables(workspace: Workspace, plan: StudyPlan, threads: int) -> None:
    """Writes a study's tables, sweep.nc and every field.nc, and prints its findings and warnings.

    summary.json comes after them, since it marks the rest as whole. It says that the report is yet to come.
    """
    manifest = Manifest.read(workspace.manifest(plan.key))
    find_numbers_in(workspace.results / plan.name)
    folder = workspace.results / plan.name
    solved = SolvedStudy.of(manifest.study, _read_outcomes(workspace, plan, manifest, threads))
    findings = solved.findings

    fields = {outcome.case.folder: outcome.file for outcome in findings.solved}
    if solved.reasons("failed"):
        by_case.remove_stale(folder, fields)
    for own, file in fields.items():
        by_case.link_field(folder, own, file)
    snapshot.copy_snapshot(workspace.root / plan.key / snapshot.FOLDER, folder / snapshot.FOLDER)
    files = write_tables(findings, folder)
    files.append(write_sweep(findings, folder))
    files += write_textbook_tables(findings, folder)
    files += sorted((folder / snapshot.FOLDER).iterdir())
    remove_outdated(folder, files)

    summary = _summary(manifest, solved)
    summary.add_files(folder, files)
    summary.write(folder)
    # This is newer than that summary, which tells Snakemake that the one with the report is still to be made.
    write_file(workspace.handed_on(plan, FINDINGS), pickle.dumps((solved, summary)))
    if WATCHED not in os.environ:
        print("\n".join([*summary.findings, "", *study_lines(plan, summary, folder)]), flush=True)


def _summary(manifest: Manifest, solved: SolvedStudy) -> Summary:
    """The summary of a study, as yet without its files."""
    findings = solved.findings
    cases = {outcome.case.name: outcome.file for outcome in findings.solved}
    return Summary(
        format_version=FORMAT_VERSION,
        name=manifest.study.name,
        title=manifest.study.title,
        token=manifest.token,
        cases=cases,
        files=[],
        skipped=solved.reasons("skipped"),
        failed=solved.reasons("failed"),
        met=sum(verdict.is_met for verdict in findings.verdicts),
        unmet=[str(verdict) for verdict in findings.verdicts if not verdict.is_met],
        packages=installed_packages(),
        warnings=solved.warnings,
        unlisted=[file for name, file in manifest.files.items() if name not in cases],
        headline=headline(Featured(findings)) if findings.solved else "",
        findings=finding_lines(findings),
        written=datetime.now(UTC).isoformat(),
        has_report=False,
    )


def _read_outcomes(workspace: Workspace, plan: StudyPlan, manifest: Manifest, threads: int) -> list[Outcome]:
    """Returns the outcomes of a study's cases, and then those of its reference solves."""
    study = manifest.study
    folder = workspace.results / study.name
    unsolved = DoneFile()
    for job in plan.jobs:
        _, done_file = workspace.last_part(job.id)
        if done_file:
            unsolved.failures |= done_file.failures
            unsolved.skips |= done_file.skips
    cases = [*study.cases, *study.references]
    tasks = [partial(_outcome, case, folder, manifest.files.get(case.name, ""), unsolved) for case in cases]
    read = run_all(tasks, threads if len(tasks) > _CASES_WORTH_FORKING else 1)
    # Each outcome gets the study's own case, not a worker's copy, unless a search has put another there.
    return [
        outcome if outcome.planned else replace(outcome, case=case) for outcome, case in zip(read, cases, strict=True)
    ]


def _outcome(case: Case, folder: Path, file: str, unsolved: DoneFile) -> Outcome:
    """Reads a case's dataset, or says why the case was skipped or failed. An unreadable one is set aside."""
    if skip := case.skip or unsolved.skips.get(case.name):
        return Outcome(case, "skipped", skip)
    failures = unsolved.failures
    if case.name in failures or not (folder / file).exists():
        return Outcome(case, "failed", failures.get(case.name) or failures.get("*") or "its dataset is missing")
    try:
        return read_outcome(case, FileSource(folder / file), file)
    except Exception as error:
        if not reads_through(folder / file):
            kept = set_aside(folder / file).relative_to(folder)
            return Outcome(case, "failed", f"its dataset was unreadable, and is now {kept}. Run again to solve it anew")
        traceback.print_exc()
        reason = f"an unexpected {type(error).__name__} in making its tables: {error}. Its dataset {file} is kept"
        return Outcome(case, "failed", f"{reason}. Please report it, with the study")
