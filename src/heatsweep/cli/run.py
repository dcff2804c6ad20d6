"""`heatsweep run`: plans the studies, has Snakemake carry the plan out, and says how it went."""

import importlib.util
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from heatsweep.cli.status import StatusLine
from heatsweep.errors import DISK_FULL, ResultsError
from heatsweep.pipeline.jobs.summary import (
    MOST_IN_FULL,
    closing_lines,
    current_summary,
    summary_of_tables,
    unused_case_files,
)
from heatsweep.pipeline.launch import Launch, workflow_arguments
from heatsweep.pipeline.planning.execution import Execution, parse_execution
from heatsweep.pipeline.planning.index_page import is_current_index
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


def run_studies(snakemake: subprocess.Popen[bytes], request: RunRequest, status: StatusLine) -> int:
    """Runs the studies and returns the exit status. Raises KeyboardInterrupt if the run is stopped.

    `snakemake` is a process that is standing by for its arguments.
    """
    if not request.studies:
        request = _from_config(request)
    arguments, execution, is_quiet = _snakemake_options(request)
    workspace = Workspace(request.out or Path("results"))
    arguments = [_from_results(one, workspace) if one in execution.targets else one for one in arguments]
    if workspace.root.is_dir() and not execution.is_dry:
        workspace.lock()  # now, since planning may take a while

    from heatsweep.pipeline.planning.loading import load_studies
    from heatsweep.pipeline.planning.plan import plan_run, rehearsal_of

    studies = load_studies(list(request.studies), status.reach)
    if execution.is_dry:
        with tempfile.TemporaryDirectory(prefix="heatsweep-dry-") as scratch:
            rehearsal = rehearsal_of(studies, workspace, Path(scratch))
            launch = Launch(rehearsal, plan_run(studies, rehearsal, execution), arguments, False, execution.targets)
            return 1 if _carry_out(launch, snakemake, execution, status, lambda: None) else 0

    plans = plan_run(studies, workspace, execution)
    launch = Launch(workspace, plans, arguments, is_quiet, execution.targets)
    unprinted = list(plans) if len(plans) <= MOST_IN_FULL else []

    def print_findings() -> None:
        for plan in list(unprinted):
            if summary := summary_of_tables(workspace, plan):
                unprinted.remove(plan)
                status.say([*summary.findings, ""] if summary.findings else [])

    is_idle = is_quiet and all(plan.is_carried_out for plan in plans) and is_current_index(workspace.results, plans)
    failure = 0 if is_idle else _carry_out(launch, snakemake, execution, status, print_findings)
    print_findings()
    summaries = [current_summary(workspace, plan) for plan in plans]
    if not failure and not all(summaries):
        return 0  # Snakemake was asked for something else than the reports
    if request.prune:
        for summary in filter(None, summaries):
            for file in unused_case_files(workspace.results / summary.name, summary):
                file.unlink()
    lines, succeeded = closing_lines(workspace, plans)
    if failure and shutil.disk_usage(workspace.results).free < _LAST_BYTES:
        status.say([f"heatsweep: {DISK_FULL}"], err=True)
    elif failure:
        status.say(["The workflow stopped early. Finished cases are kept.", *launch.last_words()], err=True)
    status.say(lines, may_fold=True)
    return 0 if succeeded and not failure else 1


def _from_results(target: str, workspace: Workspace) -> str:
    """A target as Snakemake knows it, which works in the results folder. A rule's name stays as it is."""
    path = Path(os.path.abspath(target))  # noqa: PTH100, since a field.nc is a link, and must not be resolved
    results = Path(os.path.abspath(workspace.results))  # noqa: PTH100
    return str(path.relative_to(results)) if path.is_relative_to(results) else target


def _carry_out(
    launch: Launch,
    snakemake: subprocess.Popen[bytes],
    execution: Execution,
    status: StatusLine,
    print_findings: Callable[[], None],
) -> int:
    """Runs Snakemake while showing its progress and any new findings, and returns its exit status."""
    pending = sum(plan.pending for plan in launch.plans)
    if pending and not execution.targets:
        status.say([f"{counted(pending, 'case')} to solve, in {counted(len(launch.jobs), 'job')}"], err=True)
    is_quiet = launch.log is not None
    if not is_quiet:
        status.leave_terminal()

    def show(done: float) -> None:
        if done < 1:
            status.show("solving", lambda: done)
        else:
            status.show("making tables and figures")
        print_findings()
        # Otherwise the jobs' own lines are on the screen.
        if (is_quiet or execution.is_remote) and (notices := launch.new_notices()):
            status.say(notices, err=True)

    failure = launch.run(snakemake, show)
    if launch.was_interrupted:
        raise KeyboardInterrupt
    return failure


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
