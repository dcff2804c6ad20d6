"""Runs Snakemake on a plan, for `heatsweep run`."""

import json
import os
import re
import signal
import subprocess
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from heatsweep.pipeline.standby import order, stand_by
from heatsweep.pipeline.workspace import Job, StudyPlan, Workspace
from heatsweep.shipped import WORKFLOW
from heatsweep.store.atomic import write_file


class Launch:
    def __init__(self, workspace: Workspace, plans: list[StudyPlan], cores: int | None, extra: list[str]) -> None:
        self.workspace = workspace
        self.jobs = [job for plan in plans if plan.pending for job in plan.jobs]
        self.log = workspace.root / "snakemake.log"
        self.is_quiet = not extra  # whoever passes Snakemake's own options wants to see its output
        self.is_dry = any(
            word in ("--dry-run", "--dryrun") or re.fullmatch("-[a-zA-Z]*n[a-zA-Z]*", word) for word in extra
        )
        self.was_interrupted = False
        config = (workspace.root / "config.json").absolute()
        write_file(config, json.dumps({"planned": True, "results": "."}))
        self.arguments = ["index", "--snakefile", str(WORKFLOW / "Snakefile")]
        self.arguments += ["--directory", str(workspace.results.absolute()), "--configfile", str(config)]
        self.arguments += [
            *(["--cores", str(cores)] if cores else []),
            "--nolock",
            *map(_shipped_profile, ["", *extra], extra),
        ]

    def run(self, process: subprocess.Popen[bytes], show: Callable[[float], None]) -> int:
        """Snakemake's exit status. `process` is standing by; `show` is told the share of solving that is done."""
        status = self._snakemake(process, show)
        lost = [job for job in self.jobs if not self.workspace.job_file(job.id, ".done").exists()]
        if status and lost and not self.was_interrupted and all(self._file(job, ".log").exists() for job in lost):
            # Jobs that were killed, retries and all, must not cost the tables of the rest.
            for job in lost:
                reason = f"its job was stopped, perhaps at a time or memory limit. See {self._file(job, '.log')}"
                write_file(self._file(job, ".done"), json.dumps({"*": reason}))
            status = self._snakemake(stand_by(), show)
        return status

    def _file(self, job: Job, suffix: str) -> Path:
        return self.workspace.job_file(job.id, suffix)

    def _snakemake(self, process: subprocess.Popen[bytes], show: Callable[[float], None]) -> int:
        def interrupt(number: int, _: object) -> None:
            self.was_interrupted = True
            # Snakemake hears a terminal's Ctrl-C itself, and a second would cut short its cancelling of jobs.
            if number != signal.SIGINT or not _has_the_terminal():
                process.send_signal(signal.SIGINT)

        usual = {stop: signal.signal(stop, interrupt) for stop in (signal.SIGINT, signal.SIGTERM)}
        try:
            order(process, self.arguments, self.log if self.is_quiet else None)
            while True:
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(0.3)
                show(self._done())
        finally:
            for stop, handler in usual.items():
                signal.signal(stop, handler)

    def _done(self) -> float:
        done = 0.0
        for job in self.jobs:
            with suppress(OSError, ValueError):
                share = 1.0 if self._file(job, ".done").exists() else float(self._file(job, ".progress").read_text())
                done += share * job.seconds
        return done / sum(job.seconds for job in self.jobs) if self.jobs else 1.0

    def last_words(self) -> list[str]:
        """The end of Snakemake's log, and of the logs of the jobs that failed."""
        logs = [self.log] * self.is_quiet + sorted(self.workspace.root.glob("logs/*.log"))
        lines = []
        for log in logs + [self._file(job, ".log") for job in self.jobs if not self._file(job, ".done").exists()]:
            with suppress(OSError):
                if text := log.read_text(errors="replace").strip():
                    lines += [f"{log} ends:", *(f"  {line}" for line in text.splitlines()[-4:])]
        return lines[:40]


def _has_the_terminal() -> bool:
    for stream in (0, 1, 2):
        with suppress(OSError):
            return os.tcgetpgrp(stream) == os.getpgrp()
    return False


def _shipped_profile(before: str, argument: str) -> str:
    """`--profile workflow/profiles/slurm` works outside a checkout too."""
    shipped = WORKFLOW / "profiles" / Path(argument).name
    is_profile = before in ("--profile", "--workflow-profile") and argument.startswith("workflow/profiles/")
    return str(shipped) if is_profile and not Path(argument).exists() and shipped.is_dir() else argument
