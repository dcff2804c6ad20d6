"""Solves the cases of one batch. One that fails, even by killing its process, costs no other."""

import math
import multiprocessing
import shutil
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from heatsweep.errors import Skipped
from heatsweep.locking import exclusive_share
from heatsweep.pipeline.jobs.progress import Progress
from heatsweep.pipeline.planning.manifest import Batch, Task
from heatsweep.pipeline.planning.workspace import DoneFile, Workspace
from heatsweep.pipeline.processes.lifetime import die_with_parent
from heatsweep.results.datasets.casefile import FileSink
from heatsweep.results.datasets.reading import is_whole
from heatsweep.solving.entry import solve_into
from heatsweep.solving.failures import reason_for
from heatsweep.solving.one_case.checkpoint import OutOfTime, Stopped, request_stop
from heatsweep.solving.one_case.options import RunOptions

_SHOW_SECONDS = 0.5
_OUT_OF_TIME = 75  # a worker's exit status, as EX_TEMPFAIL
# A part stops this long before its cap, to start up, to save its checkpoint and to be seen to end.
_SPARE_SECONDS = 120.0
_SPARE_SHARE = 0.25  # of the cap, if that is less


def solve_cases(workspace: Workspace, job: str, part: int, threads: int, attempt: int) -> None:
    """Runs one part of a job: solves the cases that the parts before it left.

    They are solved in a worker process, which is replaced if it dies. `attempt` counts Snakemake's
    tries of this part, from 1.
    """
    batch = Batch.read(workspace, job)
    done_file = workspace.read_done_file(job, part - 1) or DoneFile()
    options = RunOptions(threads, deadline=_deadline(batch.max_minutes))
    progress = Progress(workspace, job, batch)
    was_killed = False
    while done_file.done < len(batch.tasks):
        work = partial(_work, workspace, batch, done_file.done, options, progress)
        status = _supervise(work, batch, done_file, progress)
        if status in (128 + signal.SIGTERM, -signal.SIGTERM, -signal.SIGINT):
            sys.exit("Stopped. The next run carries on from here.")
        if status == _OUT_OF_TIME:
            break
        if done_file.done < len(batch.tasks):
            done_file.failures[batch.tasks[done_file.done].case.name] = (
                f"its process died (exit code {status}), most likely for lack of memory. "
                "Use a coarser grid, fewer cores at once, or a larger machine"
            )
            done_file.done += 1
            was_killed = True
    if was_killed and attempt < batch.attempts:
        sys.exit("A case was killed. Failing the job, so that it is tried again with more memory.")
    done_file.is_finished = done_file.done == len(batch.tasks)
    workspace.write_done_file(job, part, done_file)


def _deadline(max_minutes: float | None) -> float:
    """The time, by the monotonic clock, at which to stop solving."""
    if max_minutes is None:
        return math.inf
    seconds = 60 * max_minutes
    return time.monotonic() + seconds - min(_SPARE_SECONDS, _SPARE_SHARE * seconds)


def _supervise(work: Callable[[Connection], None], batch: Batch, done_file: DoneFile, progress: Progress) -> int | None:
    """Runs `work` in a process of its own, notes in `done_file` what it reports, and returns its status."""
    context = multiprocessing.get_context("fork")
    reports, sender = context.Pipe(duplex=False)
    worker = context.Process(target=work, args=(sender,))
    worker.start()
    sender.close()
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: worker.terminate())
    show_at = time.monotonic() + _SHOW_SECONDS
    with suppress(EOFError):
        while done_file.done < len(batch.tasks):
            if time.monotonic() > show_at:
                progress.show(done_file.done, worker.pid)
                show_at = time.monotonic() + _SHOW_SECONDS
            if not reports.poll(_SHOW_SECONDS):
                continue
            reason, is_skipped = reports.recv()
            if reason:
                reasons = done_file.skips if is_skipped else done_file.failures
                reasons[batch.tasks[done_file.done].case.name] = reason
            done_file.done += 1
    worker.join()
    return worker.exitcode


def _work(
    workspace: Workspace, batch: Batch, first: int, options: RunOptions, progress: Progress, reports: Connection
) -> None:
    """Solves the batch's tasks from number `first` on, in the worker process.

    After each it sends `reports` what `_attempt` returns.
    """
    die_with_parent()
    signal.signal(signal.SIGTERM, request_stop)
    signal.signal(signal.SIGINT, request_stop)
    try:
        for index, task in enumerate(batch.tasks[first:], first):
            # Even the shortest part gets somewhere. A later case starts only if it should end in time.
            if index > first and time.monotonic() + task.seconds > options.deadline:
                raise OutOfTime
            can_resume = task.case.problem.saves or task.case.search
            checkpoints = workspace.checkpoints(batch.key) / Path(task.file).stem if can_resume else None
            progress.reach(0.0)
            own = replace(options, checkpoints=checkpoints, progress=progress.reach)
            # A batch and the case's own rule may be in one run, and a cluster job can outlive the run that sent it.
            with exclusive_share(workspace.root / batch.key / "solving", task.file):
                reports.send(_attempt(task, workspace.results / batch.study / task.file, own))
    except OutOfTime:
        sys.exit(_OUT_OF_TIME)
    except Stopped:
        sys.exit(128 + signal.SIGTERM)


def _attempt(task: Task, path: Path, options: RunOptions) -> tuple[str, bool]:
    """Solves one case. Returns why it could not, or an empty string; and whether that skips it rather than fails it."""
    try:
        _solve_once(task, path, options)
    except Skipped as skip:
        return str(skip), True
    except Exception as error:
        # netCDF reports a failed write as a RuntimeError. The checkpoint is kept for the next run.
        if isinstance(error, OSError) or "NetCDF" in str(error):
            return f"its dataset could not be written ({error}). Check that the disk is not full, and run again", False
        reason = reason_for(error)
    else:
        reason = ""
    if options.checkpoints:
        shutil.rmtree(options.checkpoints, ignore_errors=True)
    return reason, False


def _solve_once(task: Task, path: Path, options: RunOptions) -> None:
    """Solves a case into `path`, unless a whole dataset is there that it is not meant to replace."""
    if is_whole(path) and path.stat().st_mtime_ns != task.replaces:
        return
    if options.checkpoints:
        options.checkpoints.mkdir(parents=True, exist_ok=True)
    with FileSink(path) as sink:
        solve_into(task.case, sink, options)
