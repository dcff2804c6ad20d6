"""Compares the studies with what is on disk, and writes the jobs that are left to do.

Only the process that holds the lock plans. Cluster jobs parse the Snakefile again, but read the written plan, so they
see the same batches whatever has been solved meanwhile.
"""

import secrets
import shutil
from dataclasses import replace
from pathlib import Path

from heatsweep.errors import ResultsError
from heatsweep.pipeline.planning.batches import is_worth_a_job, megabytes, pack, too_large
from heatsweep.pipeline.planning.execution import Execution, local_megabytes
from heatsweep.pipeline.planning.index_page import is_our_index, is_whole_index
from heatsweep.pipeline.planning.manifest import Manifest, description_of
from heatsweep.pipeline.planning.naming import refuse_on_a_cluster
from heatsweep.pipeline.planning.rehearsal import stand_in
from heatsweep.pipeline.planning.workspace import CURRENT, JOBS, TASKS, VERDICT, Job, StudyPlan, Workspace
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.cases.study import Study
from heatsweep.problem.values.bulk import Bulk
from heatsweep.report.common.text import by_reason
from heatsweep.results.atomic import PARTIAL, write_file
from heatsweep.results.datasets.reading import is_whole, reads_through, set_aside
from heatsweep.results.fingerprint import digest, package_fingerprint
from heatsweep.results.folders import by_case, snapshot
from heatsweep.results.folders.numbers import keep_numbers
from heatsweep.results.folders.summary import INDEX, SUMMARY, Summary
from heatsweep.results.names import CASES, REFERENCES
from heatsweep.solving.keys import case_file
from heatsweep.solving.validation import Validated

_GATHER_BYTES_PER_CASE = 3e4


def plan_run(studies: list[Validated], workspace: Workspace, execution: Execution) -> list[StudyPlan]:
    """Plans each study, and writes the plans. It takes the results folder's lock, and keeps it."""
    if execution.is_remote and not execution.is_dry:
        refuse_on_a_cluster(workspace.results)
    _refuse_foreign(studies, workspace)
    _refuse_outdated_starts(studies, workspace)
    workspace.lock()
    _clear_spoilt_index(workspace)
    plans = [_plan_study(validated, workspace, execution) for validated in studies]
    workspace.write_plans(CURRENT, plans)
    return plans


def rehearsal_of(studies: list[Validated], workspace: Workspace, scratch: Path) -> Workspace:
    """Where a dry run plans: a stand-in for the results folder, made in `scratch`."""
    _refuse_foreign(studies, workspace)
    return stand_in(workspace, [validated.study.name for validated in studies], scratch)


def _refuse_outdated_starts(studies: list[Validated], workspace: Workspace) -> None:
    """Refuses a study that reads the field.nc of a case which this same run is about to replace."""
    read = {
        Path(file): one.study for one in studies for file in one.study.files.values() if file.endswith(by_case.FIELD)
    }
    for field, reader in read.items():
        for source in (one.study for one in studies):
            folder = (workspace.results / source.name).resolve()
            if not field.parent.resolve().is_relative_to(folder):
                continue
            own = field.parent.resolve().relative_to(folder).as_posix()
            cases = [case for case in source.cases if case.folder == own]
            if not (cases and by_case.has_field(folder, own, case_file(cases[0]))):
                raise ResultsError(
                    f"{reader.name} reads {field}, which an edit of {source.name} has outdated. "
                    f"Run {source.name} by itself first"
                )


def _refuse_foreign(studies: list[Validated], workspace: Workspace) -> None:
    for validated in studies:
        _refuse_foreign_folder(workspace, validated.study.name)
    index = workspace.results / INDEX
    if index.exists() and not is_our_index(index):
        raise ResultsError(f"{index} is a page that heatsweep did not write. Choose another folder with --out")


def _refuse_foreign_folder(workspace: Workspace, name: str) -> None:
    """Refuses a study's folder that holds the user's own files.

    A run replaces `tables/` and `figures/`, so it must not move into one.
    """
    folder = workspace.results / name
    is_ours = workspace.manifest(digest(name)).exists() or Summary.find(folder) or any(folder.glob("cases/*.*.nc"))
    taken = [part for part in ("tables", "figures", snapshot.FOLDER, "report.html") if (folder / part).exists()]
    if not is_ours and (taken or folder.is_file() or any(folder.glob("*.csv"))):
        raise ResultsError(f"{folder} holds files that heatsweep did not write. Choose another folder with --out")


def _clear_spoilt_index(workspace: Workspace) -> None:
    """Deletes an index page that is not whole, so that it is made again.

    Snakemake makes a missing file again only for a job that needs it, so the verdict must go too.
    """
    if not is_whole_index(workspace.results / INDEX):
        (workspace.results / INDEX).unlink(missing_ok=True)
        (workspace.root / VERDICT).unlink(missing_ok=True)


def _plan_study(validated: Validated, workspace: Workspace, execution: Execution) -> StudyPlan:
    """Writes a study's jobs and manifest. If nothing has changed, its last plan is kept instead."""
    study = validated.study
    key = digest(study.name)
    folder = workspace.results / study.name
    record = Path(key) / "plan.json"
    files = {case.name: case_file(case) for case in study.cases if not case.skip}
    files |= {case.name: case_file(case, REFERENCES) for case in study.references}
    summary = Summary.find(folder)
    sound = _sound_datasets(files, folder, summary)
    pending = [case for case in (*study.cases, *study.references) if case.name in files]
    if not execution.is_forced:
        pending = [case for case in pending if case.name not in sound]
    unlinked = _tidy_case_folders(study, folder, {name: files[name] for name in sound})

    kept = workspace.root / key / snapshot.FOLDER
    snapshot.write_snapshot(kept, study, validated.source)
    _link_alias(workspace, study.name, key)
    stamps = [f"{file.name} {file.stat().st_mtime_ns}" for file in sorted(kept.iterdir())]
    content = digest(package_fingerprint(), *stamps, *files.values())
    for old in workspace.read_plans(record):
        is_same = old.content == content and not (pending or unlinked or execution.gathers_anew)
        if is_same and summary and _still_stands(old, summary, workspace):
            return replace(old, pending=0, warnings=[], is_carried_out=summary.has_report)

    manifest = Manifest(
        key=key,
        token=secrets.token_hex(4),
        study=study,
        files=files,
        costs=validated.costs,
        replaces=sound if execution.is_forced else {},
        attempts=execution.attempts,
        max_minutes=execution.max_job_minutes,
    )
    outdated = [case for case in study.cases if not case.skip] if execution.is_forced else unlinked
    _clear_leftovers(workspace, manifest, pending, outdated)
    in_bulk: set[Bulk] = set()
    written = adapter(Manifest).dump_json(manifest, context=in_bulk)
    keep_numbers(folder, in_bulk)
    write_file(workspace.manifest(key), written)
    costs = {case.name: validated.costs[case.name] for case in pending}
    plan = StudyPlan(
        name=study.name,
        key=key,
        content=content,
        token=manifest.token,
        jobs=_write_jobs(workspace, manifest, pending, execution.workers),
        mem_mb=_gather_megabytes(validated),
        pending=sum(case.name in costs for case in study.cases),
        warnings=[] if execution.is_remote else by_reason(too_large(costs, local_megabytes())),
        has_figures=study.figures,
    )
    workspace.write_plans(record, [plan])
    return plan


def _tidy_case_folders(study: Study, folder: Path, sound: dict[str, str]) -> list[Case]:
    """Removes what is stale under by-case/, and returns the cases that can be solved but now have no field.nc there.

    `sound` has the dataset of each case that has one.
    """
    cases = {case.folder: case for case in study.cases if not case.skip}
    by_case.remove_stale(folder, {own: sound[case.name] for own, case in cases.items() if case.name in sound})
    for own, case in cases.items():
        description = folder / own / by_case.DESCRIPTION
        if description.exists() and description.read_bytes() != description_of(case):
            by_case.remove_derived(folder / own)
    return [case for own, case in cases.items() if not (folder / own / by_case.FIELD).exists()]


def _write_jobs(workspace: Workspace, manifest: Manifest, pending: list[Case], workers: int) -> list[Job]:
    """Divides the pending cases among jobs. One of the sweep that is worth a job gets its own, with its wildcards."""
    study = manifest.study
    cases = {case.name: case for case in pending}
    references = {case.name for case in study.references}
    jobs = []
    for number, names in enumerate(pack({name: manifest.costs[name] for name in cases}, workers), 1):
        batch = [cases[name] for name in names]
        if len(names) == 1 and is_worth_a_job(manifest.costs[names[0]]) and names[0] not in references:
            jobs.append(manifest.own_job(workspace, batch[0]))
        else:
            # The token keeps a cluster job that has outlived its run from ending one of this run's.
            job_id = f"{workspace.alias(study.name, manifest.key)}/batch-{number}-{manifest.token}"
            jobs.append(manifest.job(job_id, batch))
        manifest.write_tasks(workspace, jobs[-1].id, batch)
    return jobs


def _link_alias(workspace: Workspace, name: str, key: str) -> None:
    """Makes the link by which Snakemake knows a study's folder, if it would misread the study's name."""
    folder = workspace.results / name
    alias = workspace.results / workspace.alias(name, key)
    if alias != folder:
        # After a failed run, Snakemake tries to remove empty folders, and cannot remove a link in that way.
        (folder / CASES).mkdir(parents=True, exist_ok=True)
        alias.unlink(missing_ok=True)
        alias.symlink_to(Path("../..", name))


def _sound_datasets(files: dict[str, str], folder: Path, summary: Summary | None) -> dict[str, int]:
    """The modification time of each sound dataset among `files`, by case. One that is unsound is set aside."""
    listed = {*summary.cases.values(), *summary.unlisted} if summary else set()
    listed_at = (folder / SUMMARY).stat().st_mtime_ns if summary else None
    sound = {}
    for name, file in files.items():
        if _is_sound(folder / file, listed_at if file in listed else None):
            sound[name] = (folder / file).stat().st_mtime_ns
        elif (folder / file).exists():
            set_aside(folder / file)
    return sound


def _gather_megabytes(validated: Validated) -> int:
    """The memory for gathering, which holds two saved times of the largest case and a little of each."""
    solved = [case for case in (*validated.study.cases, *validated.study.references) if not case.skip]
    frame = max(validated.costs[case.name].disk / len(case.problem.saves or [0]) for case in solved)
    return megabytes(2 * frame + _GATHER_BYTES_PER_CASE * len(validated.study.cases))


def _still_stands(plan: StudyPlan, summary: Summary, workspace: Workspace) -> bool:
    """Whether the plan's tables were made and all its files are whole, so that no job of it need run again."""
    files = [workspace.job_file(job.id, name) for job in plan.jobs for name in (TASKS, "1.done")]
    return (
        summary.token == plan.token
        and not summary.failed
        and not summary.spoilt_files(workspace.results / plan.name)
        and all(map(Path.exists, [workspace.manifest(plan.key), *files]))
    )


def _is_sound(path: Path, listed_at: int | None) -> bool:
    """Whether a dataset can be used.

    `listed_at` is when the summary that lists it was written, if one does. A file that has been
    touched since then is read through again.
    """
    if not is_whole(path):
        return False
    return listed_at is None or path.stat().st_mtime_ns <= listed_at or reads_through(path)


def _clear_leftovers(workspace: Workspace, manifest: Manifest, pending: list[Case], outdated: list[Case]) -> None:
    """Deletes a study's old batches and partial files, and all checkpoints but those of `pending` cases.

    The own jobs of `outdated` cases go too, so that they run again. The others' stay as Snakemake has recorded them.
    """
    name = manifest.study.name
    jobs = workspace.root / JOBS / workspace.alias(name, manifest.key)
    for batch in list(jobs.glob("batch-*")):
        shutil.rmtree(batch, ignore_errors=True)
    stale = list((workspace.results / name).rglob(f".*{PARTIAL}"))
    for case in outdated if jobs.exists() else ():
        own = workspace.job_file(manifest.own_job(workspace, case).id, TASKS).parent
        stale += filter(Path.is_file, own.glob("*"))
    for file in stale:
        file.unlink(missing_ok=True)
    unfinished = {Path(manifest.files[case.name]).stem for case in pending}
    for checkpoint in workspace.checkpoints(manifest.key).glob("*/"):
        if checkpoint.name not in unfinished:
            shutil.rmtree(checkpoint, ignore_errors=True)
