"""Solves the cases of one batch. One that fails, even by killing its process, costs no other."""

import json
import multiprocessing
import os
import shutil
import signal
import sys
import time
import traceback
from contextlib import nullcontext, suppress
from multiprocessing.connection import Connection
from pathlib import Path

from heatsweep.errors import SolveError
from heatsweep.locking import exclusive
from heatsweep.pipeline.lifetime import die_with_parent
from heatsweep.pipeline.plan import Batch
from heatsweep.pipeline.workspace import Workspace
from heatsweep.solving.entry import solve_into
from heatsweep.solving.run import RunOptions
from heatsweep.store.atomic import write_file
from heatsweep.store.casefile import FileSink
from heatsweep.store.checkpoint import Stopped, request_stop
from heatsweep.store.reading import is_whole
from heatsweep.study.case import Case, adapter

CLUSTER_ATTEMPTS = 3  # as the shipped Slurm profile allows


class _Progress:
    """A file for `heatsweep run` to watch, and a line now and then for whoever watches Snakemake."""

    def __init__(self, path: Path, batch: Batch) -> None:
        self.path = path
        self.batch = batch
        self.seconds = [seconds for *_, seconds in batch.cases]
        self.write_at, self.print_at = time.monotonic() + 0.5, time.monotonic() + 15

    def show(self, index: int, share: float) -> None:
        if (now := time.monotonic()) < self.write_at:
            return
        done = (sum(self.seconds[:index]) + share * self.seconds[index]) / sum(self.seconds)
        self.write_at = now + 0.5
        with suppress(OSError):
            self.path.write_text(f"{done:.4f}")
            if now > self.print_at:
                self.print_at = now + 15
                print(
                    f"{self.batch.study}: this job is {done:.0%} done, at {self.batch.cases[index][0].name}", flush=True
                )


def solve_batch(workspace: Workspace, job: str, threads: int, attempt: int) -> None:
    batch = adapter(Batch).validate_json(workspace.job_file(job, ".json").read_bytes())
    failures: dict[str, str] = {}
    done, was_killed, context = 0, False, multiprocessing.get_context("fork")
    while done < len(batch.cases):
        results, sender = context.Pipe(duplex=False)
        worker = context.Process(target=_work, args=(workspace, job, batch, done, threads, sender))
        worker.start()
        sender.close()
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, lambda *_, worker=worker: worker.terminate())
        with suppress(EOFError):
            while True:
                if reason := results.recv():
                    failures[batch.cases[done][0].name] = reason
                done += 1
        worker.join()
        if worker.exitcode in (128 + signal.SIGTERM, -signal.SIGTERM, -signal.SIGINT):
            sys.exit("Stopped. The next run carries on from here.")
        if done < len(batch.cases):
            failures[batch.cases[done][0].name] = (
                f"its process died (exit code {worker.exitcode}), most likely for lack of memory. "
                "Use a coarser grid, fewer cores at once, or a larger machine"
            )
            done, was_killed = done + 1, True
    if was_killed and "SLURM_JOB_ID" in os.environ and attempt < CLUSTER_ATTEMPTS:
        sys.exit("A case was killed. Failing the job, so that it is tried again with more memory.")
    write_file(workspace.job_file(job, ".done"), json.dumps(failures))


def _work(workspace: Workspace, job: str, batch: Batch, first: int, threads: int, results: Connection) -> None:
    die_with_parent()
    signal.signal(signal.SIGTERM, request_stop)
    signal.signal(signal.SIGINT, request_stop)
    progress = _Progress(workspace.job_file(job, ".progress"), batch)
    try:
        for index, (case, file, _) in enumerate(batch.cases[first:], first):
            checkpoints = workspace.checkpoints(batch.key) / Path(file).stem if case.problem.saves else None
            options = RunOptions(threads, checkpoints, lambda share, index=index: progress.show(index, share))  # type: ignore[misc]
            results.send(_attempt(case, workspace.results / batch.study / file, options))
            progress.show(index, 1.0)
    except Stopped:
        sys.exit(128 + signal.SIGTERM)


def _attempt(case: Case, path: Path, options: RunOptions) -> str:
    """Why the case failed, or nothing."""
    try:
        _solve_once(case, path, options)
    except SolveError as error:
        reason = str(error)
    except MemoryError:
        reason = "it ran out of memory. Use a coarser grid, or a larger machine"
    except Exception as error:
        with suppress(OSError):
            traceback.print_exc()
        # netCDF reports a failed write as a RuntimeError.
        if isinstance(error, OSError) or "NetCDF" in str(error):
            return f"its dataset could not be written ({error}). Check that the disk is not full, and run again"
        reason = f"an unexpected {type(error).__name__}: {error}. Please report it, with the study"
    else:
        reason = ""
    if options.checkpoints:
        shutil.rmtree(options.checkpoints, ignore_errors=True)
    return reason


def _solve_once(case: Case, path: Path, options: RunOptions) -> None:
    if options.checkpoints:
        options.checkpoints.mkdir(parents=True, exist_ok=True)
    # A cluster job can outlive the run that sent it. Two must never share a checkpoint.
    with exclusive(options.checkpoints / "lock", wait=True) if options.checkpoints else nullcontext():
        if not is_whole(path):
            with FileSink(path) as sink:
                solve_into(case, sink, options)
