"""Tells how far a job has come, and that a case which outruns its estimate is still being solved.

The job's supervisor does the telling, since its worker may be in one call of compiled code for hours.
"""

import time
from contextlib import suppress

import psutil

from heatsweep.pipeline.jobs.parallel import shared_numbers
from heatsweep.pipeline.planning.manifest import Batch
from heatsweep.pipeline.planning.workspace import OVERDUE, PROGRESS, Workspace
from heatsweep.report.common.text import duration
from heatsweep.results.atomic import write_file

_PRINT_SECONDS = 15.0
# A case is overdue after this multiple of its estimate, which is what a cluster job asks for, and no sooner than
# compiling its kernels may take. It is named again whenever its time has doubled.
_OVERDUE_FACTOR = 3
_LEAST_OVERDUE_SECONDS = 20.0


class Progress:
    """Reports a job's progress: in files for `heatsweep run`, and in lines for whoever watches Snakemake."""

    def __init__(self, workspace: Workspace, job: str, batch: Batch) -> None:
        self.workspace = workspace
        self.job = job
        self.batch = batch
        self._share = shared_numbers(1)
        self._print_at = time.monotonic() + _PRINT_SECONDS
        self._index: int | None = None
        self._began = 0.0
        self._overdue_after = 0.0

    def reach(self, share: float) -> None:
        """Notes the share of the current case that is done. The worker calls it."""
        self._share[0] = share

    def show(self, index: int, worker: int | None) -> None:
        """Reports that task number `index` is being solved, by the process whose id is `worker`.

        The supervisor calls it often.
        """
        now = time.monotonic()
        task = self.batch.tasks[index]
        if index != self._index:
            self._index = index
            self._began = now
            self._overdue_after = max(_LEAST_OVERDUE_SECONDS, _OVERDUE_FACTOR * task.seconds)
        seconds = [each.seconds for each in self.batch.tasks]
        done = (sum(seconds[:index]) + self._share[0] * task.seconds) / sum(seconds)
        with suppress(OSError, psutil.Error):
            self.workspace.job_file(self.job, PROGRESS).write_text(f"{done:.4f}")
            if now > self._print_at:
                self._print_at = now + _PRINT_SECONDS
                print(f"{self.batch.study}: this job is {done:.0%} done, at {task.case.name}", flush=True)
            elapsed = now - self._began
            if elapsed > self._overdue_after:
                self._overdue_after = 2 * elapsed
                notice = self._notice(index, elapsed, worker)
                write_file(self.workspace.job_file(self.job, OVERDUE), notice)
                print(notice, flush=True)

    def _notice(self, index: int, elapsed: float, worker: int | None) -> str:
        task = self.batch.tasks[index]
        used = psutil.Process(worker).cpu_times()
        notice = (
            f"{self.batch.study}: {task.case.name} is still running after {duration(elapsed)}, though estimated at "
            f"{duration(task.seconds)}. Its process has computed for {duration(used.user + used.system)}"
        )
        if share := self._share[0]:
            notice += f", and is {100 * share:.2g}% through this solve" if share < 0.99 else ", and is near the end"
        return notice
