"""The workflow's own files: `.heatsweep/` in the results folder. Deleting it between runs loses only checkpoints."""

import json
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from pathlib import Path

from heatsweep.errors import ResultsError
from heatsweep.locking import exclusive
from heatsweep.pipeline.planning.naming import needs_alias
from heatsweep.results.atomic import write_file

WORK = ".heatsweep"
VERDICT = "verdict"  # the output of the last rule
_held: dict[Path, ExitStack] = {}


@dataclass(frozen=True)
class Job:
    """A batch of cases, which `jobs/ID.json` lists.

    It runs in legs, each a Snakemake job with a `.log` and a receipt, `.done`. The first leg is named ID. Only a cap on
    time makes further ones, named ID_2, ID_3 and so on.
    """

    id: str
    cases: int
    seconds: float
    mem_mb: int
    threads: int
    max_minutes: float | None = None


@dataclass
class Receipt:
    """What a job's legs have done so far. The failure of `*` stands for every case that is left."""

    done: int = 0
    failures: dict[str, str] = field(default_factory=dict)
    is_finished: bool = True


def job_of(leg: str) -> str:
    return leg.partition("_")[0]


def _leg(job: str, number: int) -> str:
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


@dataclass(frozen=True)
class Workspace:
    """The paths and the lock of one results folder."""

    results: Path

    @property
    def root(self) -> Path:
        return self.results / WORK

    def job_file(self, job: str, suffix: str) -> Path:
        return self.root / "jobs" / f"{job}{suffix}"

    def write_receipt(self, leg: str, receipt: Receipt) -> None:
        write_file(self.job_file(leg, ".done"), json.dumps(asdict(receipt)))

    def _receipt(self, leg: str) -> Receipt | None:
        try:
            return Receipt(**json.loads(self.job_file(leg, ".done").read_bytes()))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):
            return Receipt()  # as `snakemake --touch` leaves it

    def receipt_before(self, leg: str) -> Receipt:
        job, _, number = leg.partition("_")
        before = self._receipt(_leg(job, int(number) - 1)) if number else None
        return before or Receipt()

    def last_leg(self, job: str) -> tuple[str, Receipt | None]:
        """The leg that finished the job, with its receipt; or else the first that has yet to end."""
        number = 1
        while (receipt := self._receipt(_leg(job, number))) and not receipt.is_finished:
            number += 1
        return _leg(job, number), receipt

    def manifest(self, key: str) -> Path:
        return self.root / key / "manifest.json"

    def checkpoints(self, key: str) -> Path:
        return self.root / key / "checkpoints"

    def alias(self, name: str, key: str) -> str:
        """A study's folder as Snakemake knows it. A name that it would misread gets a link."""
        return f"{WORK}/{key}/results" if needs_alias(name) else name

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
