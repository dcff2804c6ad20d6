"""Ends a run within seconds when Snakemake's process is sent SIGTERM or SIGINT.

Left to itself, Snakemake waits for its local jobs. They hear a terminal's Ctrl-C, but no signal sent to one process.
"""

import signal
import threading
import time
from contextlib import suppress

import psutil

JOB_MODULE = "heatsweep.pipeline.jobs.job"  # what the rules run
# Time for a transient to finish its step and save a checkpoint. A job deep in compiled code hears no request, and is
# killed after it; the checkpoint before is then kept.
_GRACE_SECONDS = 5.0
_POLL_SECONDS = 0.1
_is_stopping = False


def stop_on_signals() -> None:
    """Has SIGINT and SIGTERM end the run and its local jobs.

    Call it in Snakemake's process. Its scheduler takes SIGTERM for itself, so call it again once
    that exists.
    """
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _stop)


def was_stopped() -> bool:
    return _is_stopping


def _stop(*_: object) -> None:
    global _is_stopping
    if _is_stopping:
        return  # a second interrupt would cut short the cancelling of cluster jobs
    _is_stopping = True
    threading.Thread(target=_keep_ending_jobs, daemon=True).start()
    raise KeyboardInterrupt  # on which Snakemake starts no more jobs, and cancels those on a cluster


def _keep_ending_jobs() -> None:
    """Asks each local job to stop, and kills those that are left after the grace period.

    It goes on until this process ends, since a job that Snakemake had already chosen may start
    after the signal.
    """
    kill_at = time.monotonic() + _GRACE_SECONDS
    asked: list[psutil.Process] = []
    while True:
        for process in _local_jobs():
            if process not in asked:
                asked.append(process)
                _send(process, signal.SIGTERM)
        if time.monotonic() > kill_at:
            for process in asked:
                _send(process, signal.SIGKILL)
        time.sleep(_POLL_SECONDS)


def _local_jobs() -> list[psutil.Process]:
    """The processes of heatsweep's jobs, each before its workers.

    Snakemake's other children, such as `scancel`, must be left to end.
    """
    jobs = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if JOB_MODULE in process.cmdline():
                jobs.append(process)
    return jobs


def _send(process: psutil.Process, number: signal.Signals) -> None:
    with suppress(psutil.Error):
        process.send_signal(number)
