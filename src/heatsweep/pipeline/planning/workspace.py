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
_held: dict[Path, ExitStack] = {}  # the locks that this process holds


@dataclass(frozen=True)
class Job:
    """A batch of cases, which `jobs/ID.json` lists, with its estimated cost.

    It runs as a chain of restart jobs. Each is a Snakemake job with a `.log` and a done file,
    `.done`, and goes on from where the one before stopped. The first is named ID. Only a cap on
    time makes further ones, named ID_2, ID_3 and so on.
    """

    id: str
    cases: int
    seconds: float
    mem_mb: int
    threads: int
    max_minutes: float | None = None


@dataclass
class DoneFile:
    """What a job's restart jobs have done so far, as the latest of them records it.

    `done` counts the cases that are solved or have failed. `failures` has the reasons by case,
    where `*` stands for every case that is left.
    """

    done: int = 0
    failures: dict[str, str] = field(default_factory=dict)
    is_finished: bool = True


def job_of(restart: str) -> str:
    """The id of the job to which the restart job of this name belongs."""
    return restart.partition("_")[0]


def _restart_name(job: str, number: int) -> str:
    return job if number == 1 else f"{job}_{number}"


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
    warnings: list[str] = field(default_factory=list)
    pending_references: int = 0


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

    def job_file(self, job: str, suffix: str) -> Path:
        return self.root / "jobs" / f"{job}{suffix}"

    def write_done_file(self, restart: str, done_file: DoneFile) -> None:
        write_file(self.job_file(restart, ".done"), json.dumps(asdict(done_file)))

    def _read_done_file(self, restart: str) -> DoneFile | None:
        """The done file of a restart job, or None if that has yet to end."""
        try:
            return DoneFile(**json.loads(self.job_file(restart, ".done").read_bytes()))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):
            return DoneFile()  # as `snakemake --touch` leaves it

    def done_before(self, restart: str) -> DoneFile:
        """The done file from which a restart job goes on. For the first of a job, it is empty."""
        job, _, number = restart.partition("_")
        before = self._read_done_file(_restart_name(job, int(number) - 1)) if number else None
        return before or DoneFile()

    def last_restart(self, job: str) -> tuple[str, DoneFile | None]:
        """The restart job that finished a job, with its done file; or the first yet to end, with None."""
        number = 1
        while True:
            restart = _restart_name(job, number)
            done_file = self._read_done_file(restart)
            if done_file is None or done_file.is_finished:
                return restart, done_file
            number += 1

    def manifest(self, key: str) -> Path:
        return self.root / key / "manifest.json"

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
