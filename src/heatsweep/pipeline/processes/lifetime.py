"""Keeps the processes of a run from outliving it."""

import os
import signal
import sys

_SET_PARENT_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG of prctl(2)
_WATCH_SECONDS = 0.2


def die_with_parent() -> None:
    """On Linux, has this process killed when its parent ends.

    Elsewhere an orphan finishes its work, which does no harm.
    """
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


def stop_with_parent() -> None:
    """Have this job sent SIGTERM, on which it saves what it can, once the process that started it is gone.

    The rules `exec` their command, so that Snakemake is the parent, on a cluster's node as on a laptop.
    """
    parent = os.getppid()

    def watch(*_: object) -> None:
        if os.getppid() != parent:
            stop_watching()
            signal.raise_signal(signal.SIGTERM)

    signal.signal(signal.SIGALRM, watch)
    signal.setitimer(signal.ITIMER_REAL, _WATCH_SECONDS, _WATCH_SECONDS)


def stop_watching() -> None:
    """Ends the watch on Snakemake. Call it before the interpreter ends, which removes the timer's handler."""
    signal.setitimer(signal.ITIMER_REAL, 0)
