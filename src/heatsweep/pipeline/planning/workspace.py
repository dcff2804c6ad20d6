"""The workflow's own files: `.heatsweep/` in the results folder. Deleting it between runs loses only checkpoints."""

import json
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from heatsweep.errors import ResultsError
from heatsweep.locking import exclusive
from heatsweep.pipeline.planning.naming import needs_alias
from heatsweep.results.atomic import write_file

WORK = ".heatsweep"
VERDICT = "verdict"  # the output of the last rule
CURRENT = Path("plan.json")  # the studies of the latest run
MANIFEST = "manifest.json"
JOBS = "jobs"
GATHERING = "gathering"
# The files that are handed on there
FINDINGS = "findings.pickle"
ILLUSTRATIONS = "illustrations.pickle"
# The files of a job
TASKS = "tasks.json"
PROGRESS = "progress"  # the share that is done
OVERDUE = "overdue"  # its latest notice
_held: dict[Path, ExitStack] = {}  # the locks that this process holds


@dataclass(frozen=True)
class Job:
    """A batch of cases, or one case, with its estimated cost. Its `id` is its folder under `jobs/`.

    There `tasks.json` lists the cases. A job runs in parts, each a Snakemake job that goes on from where the one before
    stopped, and leaves `N.log` and `N.done`. Only a cap on time makes more than one part.
    """

    id: str
    cases: int
    seconds: float
    mem_mb: int
    threads: int
    max_minutes: float | None = None


@dataclass
class DoneFile:
    """What a job's parts have done so far, as the latest of them records it.

    `done` counts the cases that are solved or have failed. `failures` has the reasons by case,
    where `*` stands for every case that is left. `skips` has those of cases that only their solve could skip.
    """

    done: int = 0
    failures: dict[str, str] = field(default_factory=dict)
    is_finished: bool = True
    skips: dict[str, str] = field(default_factory=dict)


@dataclass
class StudyPlan:
    """What one run has to do for one study."""

    name: str
    key: str  # the folder of its manifest, in the workspace
    content: str  # a digest of all that its tables depend on
    token: str  # changes whenever the tables must be made again
    jobs: list[Job]
    mem_mb: int
    pending: int = 0  # cases that this run has to solve
    warnings: list[str] = field(default_factory=list)  # of this machine; the study's own are in its summary
    has_figures: bool = True
    is_carried_out: bool = False  # an earlier run has left nothing for this one to do


def _plan_from(fields: dict[str, Any]) -> StudyPlan:
    jobs = [Job(**job) for job in fields["jobs"]]
    return StudyPlan(**{**fields, "jobs": jobs})


@dataclass(frozen=True)
class Workspace:
    """The paths and the lock of one results folder."""

    results: Path

    @property
    def root(self) -> Path:
        return self.results / WORK

    def job_file(self, job: str, name: str) -> Path:
        return self.root / JOBS / job / name

    def write_done_file(self, job: str, part: int, done_file: DoneFile) -> None:
        write_file(self.job_file(job, f"{part}.done"), json.dumps(asdict(done_file)))

    def read_done_file(self, job: str, part: int) -> DoneFile | None:
        """The done file of a part of a job, or None if that has yet to end."""
        try:
            return DoneFile(**json.loads(self.job_file(job, f"{part}.done").read_bytes()))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):
            return DoneFile()  # as `snakemake --touch` leaves it

    def last_part(self, job: str) -> tuple[int, DoneFile | None]:
        """The part that finished a job, with its done file; or the first yet to end, with None."""
        part = 1
        while (done_file := self.read_done_file(job, part)) and not done_file.is_finished:
            part += 1
        return part, done_file

    def handed_on(self, plan: StudyPlan, file: str) -> Path:
        """A file that one rule leaves for the next, on the way from a study's tables to its report."""
        return self.root / GATHERING / self.alias(plan.name, plan.key) / file

    def manifest(self, key: str) -> Path:
        return self.root / key / MANIFEST

    def checkpoints(self, key: str) -> Path:
        return self.root / key / "checkpoints"

    def alias(self, name: str, key: str) -> str:
        """A study's folder as Snakemake knows it. A name that it would misread gets a link."""
        return f"{WORK}/{key}/results" if needs_alias(name) else name

    def lock(self) -> None:
        """Locks the results folder until this process ends, however it ends.

        Raises ResultsError if another process holds the lock.
        """
        self.root.mkdir(parents=True, exist_ok=True)
        path = (self.root / "lock").resolve()
        if path in _held:
            return
        stack = ExitStack()
        try:
            stack.enter_context(exclusive(path, wait=False))
        except BlockingIOError:
            raise ResultsError(
                f"{self.results} is in use by another heatsweep run. Wait for it to end, or choose another folder"
            ) from None
        _held[path] = stack

    def write_plans(self, path: Path, plans: list[StudyPlan]) -> None:
        write_file(self.root / path, json.dumps([asdict(plan) for plan in plans]))

    def read_plans(self, path: Path) -> list[StudyPlan]:
        """The plans at `path` within the workspace, or none if that file is missing or unreadable."""
        try:
            plans = json.loads((self.root / path).read_bytes())
            return [_plan_from(fields) for fields in plans]
        except (OSError, ValueError, TypeError, KeyError):
            return []
