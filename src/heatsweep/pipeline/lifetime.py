"""Keeps the processes of a run from outliving it."""

import ctypes
import os
import signal
import sys
import threading
import time

_SET_PARENT_DEATH_SIGNAL = 1


def die_with_parent() -> None:
    """On Linux. Elsewhere an orphan finishes its work, which does no harm."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


COORDINATOR = "HEATSWEEP_COORDINATOR"


def announce_coordinator() -> None:
    os.environ[COORDINATOR] = f"{os.getpid()} {os.environ.get('SLURM_JOB_ID', '')}"


def die_with_coordinator() -> None:
    """For a local job, whose parent is a shell that would survive Snakemake. A cluster job is left to finish."""
    pid, _, allocation = os.environ.get(COORDINATOR, "").partition(" ")
    if not pid or allocation != os.environ.get("SLURM_JOB_ID", "") or not _is_alive(int(pid)):
        return

    def watch() -> None:
        while _is_alive(int(pid)):
            time.sleep(0.2)
        os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True
