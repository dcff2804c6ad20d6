"""`heatsweep run`: plans the studies, has Snakemake carry the plan out, and says how it went."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import click

from heatsweep.errors import DISK_FULL, ResultsError
from heatsweep.pipeline.jobs.summary import closing_lines, current_summary, unused_case_files
from heatsweep.pipeline.launch import Launch, workflow_arguments
from heatsweep.pipeline.planning.execution import Execution, parse_execution
from heatsweep.pipeline.planning.plan import load_studies, plan_run, rehearsal_of
from heatsweep.pipeline.planning.workspace import Workspace
from heatsweep.pipeline.settings import CONFIG, Settings
from heatsweep.report.common.text import counted
from heatsweep.shipped import WORKFLOW
from heatsweep.threads import usable_cores

_LAST_BYTES = 1_000_000  # a disk with less room than this is taken to be why a run stopped


@dataclass(frozen=True)
class RunRequest:
    """The command's arguments. `extra` is what follows `--`."""

    studies: tuple[Path, ...]
    out: Path | None
    cores: int | None
    slurm: bool
    max_job_minutes: float | None
    prune: bool
    extra: list[str]


def run_studies(snakemake: subprocess.Popen[bytes], request: RunRequest) -> int:
    """Runs the studies and returns the exit status. Raises KeyboardInterrupt if the run is stopped.

    `snakemake` is a process that is standing by for its arguments.
    """
    if not request.studies:
        request = _from_config(request)
    studies = load_studies(list(request.studies))
    arguments, execution, is_quiet = _snakemake_options(request)
    workspace = Workspace(request.out or Path("results"))
    if execution.is_dry:
        with tempfile.TemporaryDirectory(prefix="heatsweep-dry-") as scratch:
            rehearsal = rehearsal_of(studies, workspace, Path(scratch))
            launch = Launch(rehearsal, plan_run(studies, rehearsal, execution), arguments, is_quiet=False)
            return 1 if _carry_out(launch, snakemake, execution) else 0

    plans = plan_run(studies, workspace, execution)
    launch = Launch(workspace, plans, arguments, is_quiet)
    status = _carry_out(launch, snakemake, execution)
    summaries = [current_summary(workspace, plan) for plan in plans]
    if status == 0 and not all(summaries):
        return 0  # Snakemake was asked for something else than the tables
    if request.prune:
        for summary in filter(None, summaries):
            for file in unused_case_files(workspace.results / summary.name, summary):
                file.unlink()
    lines, succeeded = closing_lines(workspace, plans)
    if status and shutil.disk_usage(workspace.results).free < _LAST_BYTES:
        click.echo(f"heatsweep: {DISK_FULL}", err=True)
    elif status:
        click.echo("\n".join(["The workflow stopped early. Finished cases are kept.", *launch.last_words()]), err=True)
    click.echo("\n".join(lines))
    return 0 if succeeded and not status else 1


def _carry_out(launch: Launch, snakemake: subprocess.Popen[bytes], execution: Execution) -> int:
    """Runs Snakemake while showing its progress, and returns its exit status."""
    if pending := sum(plan.pending for plan in launch.plans):
        click.echo(f"{counted(pending, 'case')} to solve, in {counted(len(launch.jobs), 'job')}", err=True)
    is_quiet = launch.log is not None
    with _progress(is_quiet) as show_share:

        def show(done: float) -> None:
            show_share(done)
            if is_quiet or execution.is_remote:  # otherwise the jobs' own lines are on the screen
                for notice in launch.new_notices():
                    print(notice, file=sys.stderr)  # click.echo would write past the bar's redirection

        status = launch.run(snakemake, show)
    if launch.was_interrupted:
        raise KeyboardInterrupt
    return status


def _from_config(request: RunRequest) -> RunRequest:
    """Takes the studies from config/config.yaml, with any option that the command did not give."""
    if not CONFIG.is_file():
        raise ResultsError(f"name a study to run. There is no {CONFIG} here to list any")
    settings = Settings.read(CONFIG)
    return replace(
        request,
        studies=tuple(settings.studies),
        out=request.out or settings.results,
        max_job_minutes=request.max_job_minutes or settings.max_job_minutes,
    )


def _snakemake_options(request: RunRequest) -> tuple[list[str], Execution, bool]:
    """Returns Snakemake's arguments, what follows from them, and whether to hide its output."""
    extra = request.extra
    if request.slurm:
        if not importlib.util.find_spec("snakemake_executor_plugin_slurm"):
            raise ResultsError("--slurm needs Snakemake's Slurm plugin: pip install snakemake-executor-plugin-slurm")
        extra = ["--profile", str(WORKFLOW / "profiles" / "slurm"), *extra]
    arguments = workflow_arguments(extra)
    cores = request.cores or usable_cores()
    execution = Execution(cores, max_job_minutes=request.max_job_minutes)
    if extra or os.environ.get("SNAKEMAKE_PROFILE"):
        execution = parse_execution(arguments, cores, request.max_job_minutes)
    # On a cluster, --cores would cap the cores of all jobs together at this machine's.
    if request.cores or not execution.is_remote:
        arguments = ["--cores", str(cores), *arguments]
    # Whoever passes Snakemake's own options, or uses a cluster, wants to see its output.
    is_quiet = not extra and not execution.is_remote
    return arguments, execution, is_quiet


@contextmanager
def _progress(owns_terminal: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function that shows the share of solving that is done.

    It draws a bar on a terminal, and otherwise prints a line every ten seconds.
    """

    def stage(done: float) -> str:
        return "solving" if done < 1 else "making tables and figures"

    if owns_terminal and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, TimeElapsedColumn

        columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("starting", total=1.001)
            yield lambda done: bar.update(task, completed=done, description=stage(done))
        return
    due = time.monotonic() + 10

    def show(done: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            due += 10
            click.echo(f"solving: {done:.0%}" if done < 1 else stage(done), err=True)

    yield show
