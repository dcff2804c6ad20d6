"""Compares the studies with what is on disk, and writes the jobs that are left to do.

Only the process that holds the lock plans. Cluster jobs parse the Snakefile again, but read the written plan, so they
see the same batches whatever has been solved meanwhile.
"""

import secrets
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from heatsweep.errors import Fault, ResultsError, StudyError
from heatsweep.pipeline.planning.batches import megabytes, pack, too_large
from heatsweep.pipeline.planning.execution import Execution, local_megabytes
from heatsweep.pipeline.planning.index_page import is_our_index, is_whole_index
from heatsweep.pipeline.planning.naming import can_be_a_folder, refuse_on_a_cluster
from heatsweep.pipeline.planning.rehearsal import stand_in
from heatsweep.pipeline.planning.workspace import CURRENT, VERDICT, Job, StudyPlan, Workspace
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.cases.study import Study
from heatsweep.report.common.text import by_reason
from heatsweep.results.atomic import PARTIAL, write_file
from heatsweep.results.datasets.reading import is_whole, reads_through, set_aside
from heatsweep.results.fingerprint import digest, package_fingerprint
from heatsweep.results.folders import snapshot
from heatsweep.results.folders.summary import CASES, INDEX, REFERENCES, SUMMARY, Summary
from heatsweep.solving.keys import case_file
from heatsweep.solving.planning.cost import Cost
from heatsweep.solving.planning.validation import Validated, validate

_GATHER_BYTES_PER_CASE = 3e4


@dataclass(frozen=True)
class Task:
    """One case to solve."""

    case: Case
    file: str
    seconds: float  # estimated
    replaces: int | None = None  # the modification time of a sound dataset that a forced run solves again


@dataclass(frozen=True)
class Batch:
    """The cases of one job, which it reads from `jobs/ID.json`.

    `key` names the study's folder in the workspace. `attempts` is how often the job is worth
    running if a case is killed.
    """

    study: str
    key: str
    tasks: tuple[Task, ...]
    attempts: int
    max_minutes: float | None = None


@dataclass(frozen=True)
class Manifest:
    """What the gathering of a study reads. `files` are by case."""

    token: str
    study: Study
    files: dict[str, str]
    jobs: tuple[str, ...]


def load_studies(paths: list[Path]) -> list[Validated]:
    """Validates the study files. Raises one StudyError with the faults of them all."""
    studies, faults = [], []
    seen: dict[str, Path] = {}
    for path in paths:
        other = seen.get(path.stem.casefold())
        if other and other.resolve() == path.resolve():
            continue
        seen.setdefault(path.stem.casefold(), path)
        if other:
            message = f"two studies with one name: this and {other} would share a results folder. Rename one"
            faults.append(Fault(str(path), None, "", message))
        if not can_be_a_folder(path.stem):
            message = "a study is named after its file, and this name cannot be a results folder. Rename it"
            faults.append(Fault(str(path), None, "", message))
        try:
            validated = validate(path)
        except StudyError as error:
            faults += error.faults
            continue
        studies.append(validated)
        if not validated.costs:
            reasons = by_reason({case.name: str(case.skip) for case in validated.study.cases})
            faults += [Fault(str(path), None, "sweep", f"every case is skipped. {reason}") for reason in reasons]
    if faults:
        raise StudyError(faults)
    return studies


def plan_run(studies: list[Validated], workspace: Workspace, execution: Execution) -> list[StudyPlan]:
    """Plans each study, and writes the plans. It takes the results folder's lock, and keeps it."""
    if execution.is_remote and not execution.is_dry:
        refuse_on_a_cluster(workspace.results)
    _refuse_foreign(studies, workspace)
    workspace.lock()
    _clear_spoilt_index(workspace)
    plans = [_plan_study(validated, workspace, execution) for validated in studies]
    workspace.write_plans(CURRENT, plans)
    return plans


def rehearsal_of(studies: list[Validated], workspace: Workspace, scratch: Path) -> Workspace:
    """Where a dry run plans: a stand-in for the results folder, made in `scratch`."""
    _refuse_foreign(studies, workspace)
    return stand_in(workspace, [validated.study.name for validated in studies], scratch)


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
    tasks = _pending_tasks(validated, files, folder, summary, execution)

    kept = workspace.root / key / snapshot.FOLDER
    snapshot.write_snapshot(kept, study, validated.source)
    _link_alias(workspace, study.name, key)
    stamps = [f"{file.name} {file.stat().st_mtime_ns}" for file in sorted(kept.iterdir())]
    content = digest(package_fingerprint(), *stamps, *files.values())
    warnings = [*study.warnings, *by_reason(study.case_warnings)]
    for old in workspace.read_plans(record):
        if old.content == content and not tasks and summary and _still_stands(old, summary, workspace):
            return replace(old, pending=0, pending_references=0, warnings=warnings)

    _clear_leftovers(workspace, key, folder, {Path(task.file).stem for task in tasks.values()})
    costs = {name: validated.costs[name] for name in tasks}
    if not execution.is_remote:
        warnings += by_reason(too_large(costs, local_megabytes()))
    token = secrets.token_hex(4)
    jobs = []
    for number, names in enumerate(pack(costs, execution.workers)):
        job = _job(f"{key}-{token}-{number}", [costs[name] for name in names], execution)
        batch = Batch(study.name, key, tuple(tasks[name] for name in names), execution.attempts, job.max_minutes)
        write_file(workspace.job_file(job.id, ".json"), adapter(Batch).dump_json(batch, exclude_none=True))
        jobs.append(job)
    manifest = Manifest(token, study, files, tuple(job.id for job in jobs))
    write_file(workspace.manifest(key), adapter(Manifest).dump_json(manifest))

    references = sum(case.name in tasks for case in study.references)
    plan = StudyPlan(
        name=study.name,
        key=key,
        content=content,
        token=token,
        jobs=jobs,
        mem_mb=_gather_megabytes(validated),
        pending=len(tasks) - references,
        warnings=warnings,
        pending_references=references,
    )
    workspace.write_plans(record, [plan])
    return plan


def _link_alias(workspace: Workspace, name: str, key: str) -> None:
    """Makes the link by which Snakemake knows a study's folder, if it would misread the study's name."""
    folder = workspace.results / name
    alias = workspace.results / workspace.alias(name, key)
    if alias != folder:
        # After a failed run, Snakemake tries to remove empty folders, and cannot remove a link in that way.
        (folder / CASES).mkdir(parents=True, exist_ok=True)
        alias.unlink(missing_ok=True)
        alias.symlink_to(Path("../..", name))


def _job(job_id: str, costs: list[Cost], execution: Execution) -> Job:
    """The job that solves cases of these costs in turn. Only a case that is alone gets several threads."""
    return Job(
        id=job_id,
        cases=len(costs),
        seconds=sum(cost.seconds for cost in costs),
        mem_mb=megabytes(max(cost.memory for cost in costs)),
        threads=costs[0].threads if len(costs) == 1 else 1,
        max_minutes=execution.max_job_minutes,
    )


def _pending_tasks(
    validated: Validated, files: dict[str, str], folder: Path, summary: Summary | None, execution: Execution
) -> dict[str, Task]:
    """A task, by name, for each case that has no sound dataset; or for all, in a forced run.

    A dataset that is there but unsound is set aside.
    """
    listed = {*summary.cases.values(), *summary.unlisted} if summary else set()
    listed_at = (folder / SUMMARY).stat().st_mtime_ns if summary else None
    tasks = {}
    for case in (*validated.study.cases, *validated.study.references):
        if case.skip:
            continue
        file = files[case.name]
        is_sound = _is_sound(folder / file, listed_at if file in listed else None)
        if not is_sound and (folder / file).exists():
            set_aside(folder / file)
        if execution.is_forced or not is_sound:
            replaces = (folder / file).stat().st_mtime_ns if is_sound else None
            tasks[case.name] = Task(case, file, validated.costs[case.name].seconds, replaces)
    return tasks


def _gather_megabytes(validated: Validated) -> int:
    """The memory for gathering, which holds two saved times of the largest case and a little of each."""
    solved = [case for case in (*validated.study.cases, *validated.study.references) if not case.skip]
    frame = max(validated.costs[case.name].disk / len(case.problem.saves or [0]) for case in solved)
    return megabytes(2 * frame + _GATHER_BYTES_PER_CASE * len(validated.study.cases))


def _still_stands(plan: StudyPlan, summary: Summary, workspace: Workspace) -> bool:
    """Whether the plan was carried out and all its files are whole, so that Snakemake will find nothing to do."""
    files = [workspace.job_file(job.id, suffix) for job in plan.jobs for suffix in (".json", ".done")]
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


def _clear_leftovers(workspace: Workspace, key: str, folder: Path, unfinished: set[str]) -> None:
    """Deletes a study's old job files and partial files, and all checkpoints but those `unfinished`."""
    for file in (*(workspace.root / "jobs").glob(f"{key}-*"), *folder.rglob(f".*{PARTIAL}")):
        file.unlink(missing_ok=True)
    for checkpoint in workspace.checkpoints(key).glob("*/"):
        if checkpoint.name not in unfinished:
            shutil.rmtree(checkpoint, ignore_errors=True)
