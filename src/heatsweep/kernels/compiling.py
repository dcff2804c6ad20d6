"""The decorator of all kernels, and their cache on disk."""

import os
import socket
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from heatsweep.locking import exclusive
from heatsweep.clock import untimed

_compiling = False


@cache
def cache_folder() -> Path:
    """Outside the install, which may be read-only. A cluster's nodes each get their own, since their CPUs differ."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    leaf = socket.gethostname() if "SLURM_JOB_ID" in os.environ else "local"
    for root in (os.environ.get("NUMBA_CACHE_DIR"), home / "heatsweep"):
        try:
            if root:
                folder = Path(root) / f"kernels-{leaf}"
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return Path(tempfile.mkdtemp(prefix="heatsweep-kernels-"))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use. Kernels allocate nothing, and never reorder arithmetic: threads cannot change a result."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        compiled = numba.njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy", _nrt=False)(function)
    finally:
        numba.config.CACHE_DIR = usual
    if hasattr(compiled, "compile"):
        compiled.compile = _one_at_a_time(compiled.compile)
    return compiled


def _one_at_a_time(compile_for: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Jobs that start together would race to write the cache."""

    def locked(signature: Any) -> Any:
        global _compiling
        with numba.core.compiler_lock.global_compiler_lock:
            if _compiling:
                return compile_for(signature)
            _compiling = True
            try:
                with untimed(), exclusive(cache_folder() / "lock", wait=True):
                    return compile_for(signature)
            finally:
                _compiling = False

    return locked
