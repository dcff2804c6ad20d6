"""`heatsweep run`."""

import importlib.util
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from heatsweep.errors import ResultsError
from heatsweep.threads import usable_cores
from heatsweep.pipeline.launch import Launch
from heatsweep.pipeline.plan import load_studies, plan_run
from heatsweep.pipeline.summary import answer, closing_lines, unused_case_files
from heatsweep.pipeline.workspace import Workspace
from heatsweep.report.text import counted
from heatsweep.shipped import WORKFLOW


def run_studies(
    snakemake: subprocess.Popen[bytes],
    paths: list[Path],
    out: Path,
    cores: int | None,
    slurm: bool,
    prune: bool,
    extra: list[str],
) -> int:
    """Returns the exit status."""
    if slurm:
        if not importlib.util.find_spec("snakemake_executor_plugin_slurm"):
            raise ResultsError("--slurm needs Snakemake's Slurm plugin: pip install snakemake-executor-plugin-slurm")
        extra = ["--profile", str(WORKFLOW / "profiles" / "slurm"), *extra]
    # On a cluster, --cores would cap the cores of all jobs together at this machine's.
    is_remote = any(word.startswith(("--profile", "--workflow-profile", "--executor")) for word in extra) and any(
        "slurm" in word for word in extra
    )
    cores = cores or (None if is_remote else usable_cores())
    workspace = Workspace(out)
    plans = plan_run(load_studies(paths), workspace, cores)
    launch = Launch(workspace, plans, cores, extra)
    pending = sum(plan.pending for plan in plans)
    if pending:
        click.echo(f"{counted(pending, 'case')} to solve, in {counted(len(launch.jobs), 'job')}", err=True)
    with _progress(launch.is_quiet) as show:
        status = launch.run(snakemake, show)

    if launch.was_interrupted:
        click.echo("Interrupted. Finished cases are kept, and the same command carries on.", err=True)
        return 130
    summaries = [answer(workspace, plan) for plan in plans]
    if status == 0 and not all(summaries):
        return 0  # a dry run, or the like
    if status == 2:
        return 2  # Snakemake has said what is wrong with its options
    for plan, summary in zip(plans, summaries, strict=True):
        for file in unused_case_files(out / plan.name, summary) if prune and summary and not launch.is_dry else ():
            file.unlink()
    lines, succeeded = closing_lines(workspace, plans)
    if status:
        click.echo("\n".join(["The workflow stopped early. Finished cases are kept.", *launch.last_words()]), err=True)
    click.echo("\n".join(lines))
    return 0 if succeeded and not status else 1


@contextmanager
def _progress(owns_terminal: bool) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, and otherwise a line every ten seconds."""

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
            click.echo(f"{stage(done)}{f': {done:.0%}' * (done < 1)}", err=True)

    yield show
