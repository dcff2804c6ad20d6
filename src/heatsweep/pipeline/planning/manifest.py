"""What a plan writes for its jobs to read."""

import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from heatsweep.pipeline.planning.batches import megabytes
from heatsweep.pipeline.planning.naming import case_job_id
from heatsweep.pipeline.planning.workspace import TASKS, Job, Workspace
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.cases.study import Study
from heatsweep.results.atomic import write_file
from heatsweep.results.fingerprint import package_fingerprint
from heatsweep.results.folders.numbers import find_numbers_in
from heatsweep.solving.planning.cost import Cost


@dataclass(frozen=True)
class Task:
    """One case to solve."""

    case: Case
    file: str
    seconds: float  # estimated
    replaces: int | None = None  # the modification time of a sound dataset that a forced run solves again


@dataclass(frozen=True)
class Batch:
    """The cases of one job, which it reads from its `tasks.json`.

    `key` names the study's folder in the workspace. `token` is that of the plan: Snakemake passes over an input that
    is newer but no different. `attempts` is how often the job is worth running if a case is killed.
    """

    study: str
    key: str
    token: str
    tasks: tuple[Task, ...]
    attempts: int
    max_minutes: float | None = None

    @classmethod
    def read(cls, workspace: Workspace, job: str) -> "Batch":
        batch: Batch = adapter(Batch).validate_json(workspace.job_file(job, TASKS).read_bytes())
        find_numbers_in(workspace.results / batch.study)
        return batch


@dataclass(frozen=True)
class CaseDescription:
    """All that a case's own table and figures depend on besides its dataset: its stations and answers, and the code."""

    case: Case
    code: str

    @classmethod
    def read(cls, path: Path) -> "CaseDescription":
        description: CaseDescription = adapter(CaseDescription).validate_json(path.read_bytes())
        return description


@dataclass(frozen=True)
class Manifest:
    """A study as it was planned. `files`, `costs` and `replaces` are by case, and leave out those that are skipped."""

    key: str
    token: str
    study: Study
    files: dict[str, str]
    costs: dict[str, Cost]
    replaces: dict[str, int]
    attempts: int
    max_minutes: float | None

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        manifest: Manifest = adapter(Manifest).validate_json(path.read_bytes())
        return manifest

    @cached_property
    def by_folder(self) -> dict[str, Case]:
        return {case.folder: case for case in self.study.cases}

    def job(self, job_id: str, cases: list[Case]) -> Job:
        """The job that solves these cases in turn. Only a case that is alone gets several threads."""
        costs = [self.costs[case.name] for case in cases]
        return Job(
            id=job_id,
            cases=len(costs),
            seconds=math.fsum(cost.seconds for cost in costs),
            mem_mb=megabytes(max(cost.memory for cost in costs)),
            threads=costs[0].threads if len(costs) == 1 else 1,
            max_minutes=self.max_minutes,
        )

    def own_job(self, workspace: Workspace, case: Case) -> Job:
        """The job of one case, which has its wildcards."""
        return self.job(case_job_id(workspace.alias(self.study.name, self.key), case.folder), [case])

    def _task(self, case: Case) -> Task:
        return Task(case, self.files[case.name], self.costs[case.name].seconds, self.replaces.get(case.name))

    def write_tasks(self, workspace: Workspace, job: str, cases: list[Case], is_due: bool = True) -> None:
        """Write what a job is to solve. Unless it `is_due`, the file is dated so that it sets no rule off."""
        tasks = tuple(map(self._task, cases))
        batch = Batch(self.study.name, self.key, self.token, tasks, self.attempts, self.max_minutes if is_due else None)
        path = workspace.job_file(job, TASKS)
        write_file(path, adapter(Batch).dump_json(batch, exclude_none=True))
        if not is_due:
            os.utime(path, (0, 0))


def description_of(case: Case) -> bytes:
    own = replace(case, has_deferred_checks=False, early_warning="")  # which depend on the other cases
    return adapter(CaseDescription).dump_json(CaseDescription(own, package_fingerprint()), exclude_none=True)
