"""The decorators of compiled loops, and their cache on disk. A cache that cannot be used costs only time."""

import os
import socket
import sys
import tempfile
import threading
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from heatsweep.clock import untimed
from heatsweep.errors import COMPILING
from heatsweep.locking import exclusive

# Kernels allocate nothing and never reorder arithmetic, so threads cannot change a result.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "_nrt": False}


@cache
def cache_folder() -> Path | None:
    """Return the folder of the compiled kernels, or None if none can be written.

    It lies outside the install, which may be read-only. A cluster's nodes each get their own, since
    their CPUs differ. Numba notices edits only to a kernel's own file, so the folder is named after the
    code of them all.
    """
    sources = sorted(Path(__file__).parent.glob("*.py"))
    checksum = zlib.crc32(b"".join(file.read_bytes() for file in sources))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [Path(user_cache, "heatsweep")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        roots.insert(0, Path(chosen))
    machine = socket.gethostname() if "SLURM_JOB_ID" in os.environ else "local"
    for root in roots:
        with suppress(OSError):
            folder = root / f"kernels-{machine}-{checksum:08x}"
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


def _start_compiling() -> None:
    """While a kernel is compiled or loaded, stop the clock and keep other jobs from writing the cache."""
    _calls.depth += 1
    if _calls.depth == 1:
        _calls.held = ExitStack()
        _calls.held.enter_context(untimed())
        if folder := cache_folder():
            with suppress(OSError):
                _calls.held.enter_context(exclusive(folder / "lock", wait=True))


def _end_compiling() -> None:
    _calls.depth -= 1
    if _calls.depth == 0:
        _calls.held.close()


@cache
def _announce_compiling() -> None:
    """Explain the wait, once in a process."""
    with suppress(OSError):  # a closed pipe must not fail the solve
        over_progress = "\r\x1b[K" if sys.stderr.isatty() else ""
        print(over_progress + COMPILING, file=sys.stderr, flush=True)


@cache
def _numba() -> Any:
    """Import Numba, on the first call of a kernel.

    It takes a third of a second, and most commands call none.
    """
    import numba
    from numba.core import event

    class Compilations(event.Listener):
        """Hears Numba's compiler start and end."""

        def on_start(self, _: Any) -> None:
            if _calls.is_in_kernel:
                _start_compiling()

        def on_end(self, _: Any) -> None:
            if _calls.is_in_kernel:
                _end_compiling()

    class CacheMisses(event.Listener):
        """Hears Numba start on a function that its cache lacks."""

        def on_start(self, _: Any) -> None:
            if _calls.is_in_kernel:
                _announce_compiling()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compiler_lock", Compilations())
    event.register("numba:compile", CacheMisses())
    return numba


_setting_up = threading.Lock()


class Subroutine:
    """A function that only compiled code calls. It is compiled into the kernels, and cached with them."""

    def __init__(self, function: Callable[..., Any], is_inlined: bool = False) -> None:
        self.function = function
        self.options = _OPTIONS | {"forceinline": is_inlined}

    @cached_property
    def compiled(self) -> Any:
        return _numba().njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **self.options)(self.function)


def _link(names: dict[str, Any]) -> None:
    """Put Numba's functions in place of the subroutines among a module's `names`, and in those subroutines' modules."""
    for name, value in list(names.items()):
        if isinstance(value, Subroutine):
            names[name] = value.compiled
            _link(value.function.__globals__)


def subroutine(function: Callable[..., Any]) -> Any:
    """Mark a function as one that only kernels and other subroutines call."""
    return Subroutine(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Mark a subroutine whose call would cost as much as its work. Inlining them all would treble the compiling."""
    return Subroutine(function, is_inlined=True)


class Kernel:
    """A loop that Python calls. It is compiled on first use."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._compiled: Any = None

    def _set_up(self, folder: Path | None) -> None:
        """Hand the function, and the subroutines that it calls, to Numba, with its cache in `folder`."""
        with _setting_up, untimed():
            numba = _numba()
            _link(self.function.__globals__)
            usual = numba.config.CACHE_DIR
            numba.config.CACHE_DIR = str(folder or usual)
            try:
                self._compiled = numba.njit(cache=folder is not None, **_OPTIONS)(self.function)
            finally:
                numba.config.CACHE_DIR = usual

    def __call__(self, *arguments: Any) -> Any:
        _calls.is_in_kernel = True
        try:
            if self._compiled is None:
                self._set_up(cache_folder())
            return self._compiled(*arguments)
        except Exception:
            # A compiled loop raises nothing, so it has not run yet. If the cache was not the cause, this fails again.
            self._clear_cache()
            self._set_up(None)
            return self._compiled(*arguments)
        finally:
            _calls.is_in_kernel = False

    def _clear_cache(self) -> None:
        """Remove this kernel's files, so that the next job writes them anew."""
        folder = cache_folder()
        if folder is None:
            return
        module = self.function.__module__.rpartition(".")[2]
        with suppress(OSError):
            for file in folder.glob(f"*/{module}.{self.function.__name__}-*"):
                file.unlink()


kernel = Kernel
