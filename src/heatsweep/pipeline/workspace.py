"""The workflow's own files: `.heatsweep/` in the results folder. Deleting it between runs loses only checkpoints."""

import json
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path

from heatsweep.errors import ResultsError
from heatsweep.locking import exclusive
from heatsweep.store.atomic import write_file

WORK = ".heatsweep"
_held: dict[Path, ExitStack] = {}


@dataclass(frozen=True)
class Job:
    """A batch of cases. Its files are `jobs/ID` with the suffixes .json (its cases), .done, .log and .progress."""

    id: str
    cases: int
    seconds: float
    mem_mb: int
    threads: int


@dataclass
class StudyPlan:
    name: str
    key: str  # the folder of its manifest, in the workspace
    content: str  # a digest of all that its tables depend on
    token: str  # changes whenever the tables must be made again
    jobs: list[Job]
    mem_mb: int
    pending: int = 0  # cases that this run has to solve
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Workspace:
    results: Path

    @property
    def root(self) -> Path:
        return self.results / WORK

    def job_file(self, job: str, suffix: str) -> Path:
        return self.root / "jobs" / f"{job}{suffix}"

    def manifest(self, key: str) -> Path:
        return self.root / key / "manifest.json"

    def checkpoints(self, key: str) -> Path:
        return self.root / key / "checkpoints"

    def alias(self, name: str, key: str) -> str:
        """A study's folder as Snakemake knows it. It would read braces as wildcards, so such a name gets a link."""
        return f"{WORK}/{key}/results" if "{" in name or "}" in name else name

    def lock(self) -> None:
        """Until this process ends, however it ends."""
        self.root.mkdir(parents=True, exist_ok=True)
        if (path := (self.root / "lock").resolve()) in _held:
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
        try:
            plans = json.loads((self.root / path).read_bytes())
            return [StudyPlan(**{**plan, "jobs": [Job(**job) for job in plan["jobs"]]}) for plan in plans]
        except (OSError, ValueError, TypeError, KeyError):
            return []


CURRENT = Path("plan.json")  # the studies of the latest run
