"""The decorators of compiled loops, and their cache on disk. A cache that cannot be used costs only time."""

import os
import socket
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from heatsweep.clock import untimed
from heatsweep.locking import exclusive

# Kernels allocate nothing and never reorder arithmetic, so threads cannot change a result.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}


@cache
def cache_folder() -> Path | None:
    """Outside the install, which may be read-only. A cluster's nodes each get their own, since their CPUs differ."""
    roots = [Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "heatsweep")]  # noqa: PTH111
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        roots.insert(0, Path(chosen))
    machine = socket.gethostname() if "SLURM_JOB_ID" in os.environ else "local"
    for root in roots:
        with suppress(OSError):
            folder = root / f"kernels-{machine}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class _Calls(threading.local):
    """What this thread is doing: whether it is inside a kernel's call, and how deep in Numba's compiler."""

    is_in_kernel = False
    depth = 0
    held: ExitStack


_calls = _Calls()


class _Compilations(event.Listener):
    """While a kernel is compiled or loaded, stops the clock and keeps other jobs from writing the cache."""

    def on_start(self, _: Any) -> None:
        if not _calls.is_in_kernel:
            return
        _calls.depth += 1
        if _calls.depth == 1:
            _calls.held = ExitStack()
            _calls.held.enter_context(untimed())
            if folder := cache_folder():
                with suppress(OSError):
                    _calls.held.enter_context(exclusive(folder / "lock", wait=True))

    def on_end(self, _: Any) -> None:
        if not _calls.is_in_kernel:
            return
        _calls.depth -= 1
        if _calls.depth == 0:
            _calls.held.close()


event.register("numba:compiler_lock", _Compilations())


def subroutine(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It is compiled into them, and cached with them."""
    return numba.njit(**_OPTIONS)(function)


class Kernel:
    """A loop that Python calls. It is compiled on first use."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.folder = cache_folder()

    @cached_property
    def _compiled(self) -> Any:
        if self.folder is None:
            return subroutine(self.function)
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(self.folder)
        try:
            return numba.njit(cache=True, **_OPTIONS)(self.function)
        finally:
            numba.config.CACHE_DIR = usual

    def __call__(self, *arguments: Any) -> Any:
        _calls.is_in_kernel = True
        try:
            return self._compiled(*arguments)
        except Exception:
            # A compiled loop raises nothing, so it has not run yet. If the cache was not the cause, this fails again.
            self._give_up_cache()
            return self._compiled(*arguments)
        finally:
            _calls.is_in_kernel = False

    def _give_up_cache(self) -> None:
        """Removes this kernel's files, so that the next job writes them anew."""
        module = self.function.__module__.rpartition(".")[2]
        with suppress(OSError):
            for file in self.folder.glob(f"*/{module}.{self.function.__name__}-*") if self.folder else ():
                file.unlink()
        self._compiled = subroutine(self.function)


kernel = Kernel
