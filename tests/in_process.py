"""Commands and jobs in the test's own process, since each start of Python or Snakemake costs seconds.

Use these where a test is about the results. One about how a run is carried out needs `support.cli`.
"""

import os
import shutil
import signal
from contextlib import chdir
from unittest import mock

from click.testing import CliRunner

import heatsweep.cli
from heatsweep.kernels.compiling import cache_folder
from heatsweep.pipeline.jobs import batch_job, report_jobs, tables_job
from heatsweep.pipeline.jobs.summary import closing_lines
from heatsweep.pipeline.planning import workspace as workspaces
from heatsweep.pipeline.planning.execution import Execution
from heatsweep.pipeline.planning.loading import load_studies
from heatsweep.pipeline.planning.plan import plan_run


def cli_here(*words, cwd, status=0):
    """As `support.cli`, for any command but `run`."""
    cache_folder()  # settled first, or `verify --rerun` would choose a temporary one for all later tests
    with chdir(cwd), mock.patch.dict(os.environ):
        done = CliRunner().invoke(heatsweep.cli.heatsweep, list(map(str, words)), catch_exceptions=False)
    release_locks()
    assert done.exit_code == status, done.output
    return done.output


def solve_here(*words, cwd, status=0):
    """`heatsweep solve` on one core. The result has its `stdout` and `stderr`."""
    with chdir(cwd), mock.patch.dict(os.environ), mock.patch("signal.signal"):
        words = ["solve", "--cores", "1", *map(str, words)]
        done = CliRunner().invoke(heatsweep.cli.heatsweep, words, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def solve_jobs(path, workspace):
    """Plans the study at `path` and solves what is left to solve. Returns the plan."""
    handlers = {stop: signal.getsignal(stop) for stop in (signal.SIGTERM, signal.SIGINT)}
    [plan] = plan_run(load_studies([path]), workspace, Execution())
    try:
        for job in plan.jobs:
            batch_job.solve_cases(workspace, job.id, 1, 1, 1)
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
    return plan


def gather(workspace, plan):
    """Does the work of the rules from a study's tables to its summary."""
    tables_job.write_sweep_tables(workspace, plan, 1)
    report_jobs.draw_figures(workspace, plan, 1)
    report_jobs.write_report(workspace, plan)
    shutil.copy(workspace.handed_on(plan, "summary.json"), workspace.results / plan.name)


def run_here(path, cwd):
    """Makes a study's folder in `cwd`/results, as `heatsweep run` would. Returns the run's closing lines."""
    workspace = workspaces.Workspace(cwd / "results")
    plan = solve_jobs(cwd / path, workspace)
    gather(workspace, plan)
    release_locks()
    lines, succeeded = closing_lines(workspace, [plan])
    assert succeeded, lines
    return "\n".join(lines)


def release_locks():
    """A command keeps a results folder locked until its process ends, which this one does not."""
    while workspaces._held:
        workspaces._held.popitem()[1].close()
