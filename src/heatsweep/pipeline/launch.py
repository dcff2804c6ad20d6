"""Runs Snakemake on a plan, for `heatsweep run`."""

import json
import signal
import subprocess
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from itertools import pairwise
from pathlib import Path

from heatsweep.errors import COMPILING
from heatsweep.pipeline.jobs import functions
from heatsweep.pipeline.planning.workspace import OVERDUE, PROGRESS, DoneFile, Job, StudyPlan, Workspace
from heatsweep.pipeline.processes.server import serving
from heatsweep.pipeline.processes.standby import order, stand_by
from heatsweep.pipeline.settings import PLANNED
from heatsweep.results.atomic import write_file
from heatsweep.shipped import WORKFLOW

# What the jobs will import, in the order in which they will need it.
_JOB_MODULES = (
    "heatsweep.pipeline.jobs.batch_job",
    "heatsweep.pipeline.jobs.tables_job",
    "heatsweep.report.page.page",
)
_FIGURE_MODULES = ("matplotlib", "matplotlib.figure", "heatsweep.pipeline.jobs.illustrating")
_POLL_SECONDS = 0.05
_LINES_OF_A_LOG = 4
_MOST_LINES = 40


def workflow_arguments(extra: list[str]) -> list[str]:
    """Snakemake's arguments for the packaged workflow, followed by `extra`.

    They name the workflow's own profile, so that none is adopted from the working directory.
    """
    ours = ["--snakefile", str(WORKFLOW / "Snakefile"), "--workflow-profile", str(WORKFLOW / "profiles" / "default")]
    theirs = [_shipped_profile(before, argument) for before, argument in pairwise(["", *extra])]
    return [*ours, "--nolock", *theirs]


class Launch:
    """One run of Snakemake, watched from outside. A quiet one writes its output to a log."""

    def __init__(
        self,
        workspace: Workspace,
        plans: list[StudyPlan],
        arguments: list[str],
        is_quiet: bool,
        targets: Sequence[str] = (),
    ) -> None:
        """`targets` are those among the `arguments`. Without any, the run makes every report and their index."""
        self.workspace = workspace
        self.plans = plans
        self.jobs = [job for plan in plans for job in plan.jobs if workspace.last_part(job.id)[1] is None]
        self.log = workspace.root / "snakemake.log" if is_quiet else None
        self.was_interrupted = False
        self._server: str | None = None
        self._notices: set[str] = set()
        self._config = config = (workspace.root / "config.json").absolute()
        write_file(config, json.dumps({"heatsweep": PLANNED}))
        self.arguments = [] if targets else ["index"]
        self.arguments += ["--configfile", str(config), "--directory", str(workspace.results.absolute())]
        self.arguments += arguments

    def run(self, process: subprocess.Popen[bytes], show: Callable[[float], None]) -> int:
        """Runs Snakemake, and returns its exit status.

        `process` is standing by for its arguments. `show` is called often with the share of solving
        that is done.
        """
        modules = [*_JOB_MODULES, *(_FIGURE_MODULES if any(plan.has_figures for plan in self.plans) else ())]
        # Only a quiet run is sure to have its jobs here, and in this environment.
        with serving(functions.call, modules) if self.log else nullcontext() as self._server:
            return self._run_to_the_tables(process, show)

    def _run_to_the_tables(self, process: subprocess.Popen[bytes], show: Callable[[float], None]) -> int:
        status = self._snakemake(process, show)
        lost = self._unfinished_parts()
        were_started = all(self.workspace.job_file(job, f"{part}.log").exists() for job, part in lost)
        if status and lost and were_started and not self.was_interrupted:
            # Jobs that were killed, retries and all, must not cost the tables of the rest.
            for job, part in lost:
                self._record_as_stopped(job, part)
            # Forcing the rules once more would undo those done files.
            forcing = ("-F", "--forceall")
            self.arguments = [argument for argument in self.arguments if argument not in forcing]
            status = self._snakemake(stand_by(), show)
        return status

    def _record_as_stopped(self, job: str, part: int) -> None:
        """Writes the done file of a part that was killed, which fails the cases that it left."""
        log = self.workspace.job_file(job, f"{part}.log")
        reason = f"its job was stopped, perhaps at a time or memory limit. See {log}"
        before = self.workspace.read_done_file(job, part - 1) or DoneFile()
        self.workspace.write_done_file(
            job, part, DoneFile(failures={**before.failures, "*": reason}, skips=before.skips)
        )

    def _unfinished_parts(self) -> list[tuple[str, int]]:
        latest = {job.id: self.workspace.last_part(job.id) for job in self.jobs}
        return [(job, part) for job, (part, done_file) in latest.items() if done_file is None]

    def _snakemake(self, process: subprocess.Popen[bytes], show: Callable[[float], None]) -> int:
        """Starts Snakemake and waits for it, passing on any interrupt. Returns its exit status."""

        def interrupt(*_: object) -> None:
            self.was_interrupted = True
            process.send_signal(signal.SIGINT)  # it may have heard a terminal's Ctrl-C itself, and then ignores this

        usual = {stop: signal.signal(stop, interrupt) for stop in (signal.SIGINT, signal.SIGTERM)}
        try:
            order(process, self.arguments, self.log, self._server)
            while True:
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL_SECONDS)
                show(self._share_done())
        finally:
            for stop, handler in usual.items():
                signal.signal(stop, handler)

    def _share_done(self) -> float:
        if not self.jobs:
            return 1.0
        seconds_left = sum((1 - self._share_of(job)) * job.seconds for job in self.jobs)
        return 1 - seconds_left / sum(job.seconds for job in self.jobs)

    def _share_of(self, job: Job) -> float:
        _, done_file = self.workspace.last_part(job.id)
        if done_file:
            return 1.0
        try:
            return float(self.workspace.job_file(job.id, PROGRESS).read_text())
        except (OSError, ValueError):
            return 0.0

    def new_notices(self) -> list[str]:
        """What the jobs have said of overdue cases, and of compiling, since the last call."""
        notices = set()
        for job in self.jobs:
            with suppress(OSError):
                notices.add(self.workspace.job_file(job.id, OVERDUE).read_bytes().decode())
            with suppress(OSError):
                if COMPILING.encode() in self.workspace.job_file(job.id, "1.log").read_bytes():
                    notices.add(COMPILING)
        new = sorted(notices - self._notices)
        self._notices |= notices
        return new

    def last_words(self) -> list[str]:
        """The end of Snakemake's log, and of the logs of the jobs that failed."""
        logs = [self.log] if self.log else []
        logs += sorted(self.workspace.root.glob("logs/**/*.log"))
        logs += [self.workspace.job_file(job, f"{part}.log") for job, part in self._unfinished_parts()]
        lines = []
        for log in logs:
            with suppress(OSError):
                is_of_this_run = log.stat().st_mtime_ns >= self._config.stat().st_mtime_ns
                if is_of_this_run and (text := log.read_text(errors="replace").strip()):
                    lines += [f"{log} ends:", *(f"  {line}" for line in text.splitlines()[-_LINES_OF_A_LOG:])]
        return lines[:_MOST_LINES]


def _shipped_profile(before: str, argument: str) -> str:
    """Points an argument at the shipped profile that it names, if the one `before` asks for a profile.

    So `--profile workflow/profiles/slurm` works outside a checkout too.
    """
    shipped = WORKFLOW / "profiles" / Path(argument).name
    is_profile = before in ("--profile", "--workflow-profile") and argument.startswith("workflow/profiles/")
    return str(shipped) if is_profile and not Path(argument).exists() and shipped.is_dir() else argument
