"""Settings that make a process of ours start and end sooner."""

import atexit
import gc
import os


def start_quickly() -> None:
    """Call it before NumPy is imported."""
    # Solves keep BLAS to one thread, so that their bits do not depend on the cores. Its others would only be started.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.set_threshold(50_000)  # imports and tables make many objects, and next to no cycles
    atexit.register(gc.freeze)  # spares the exit a last search through them
