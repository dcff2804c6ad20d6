"""Finds Snakemake, Matplotlib and the compiled kernels a place for their caches where the home cannot be written.

Each takes that place from the environment, which jobs inherit.
"""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

_CACHES = "XDG_CACHE_HOME"


def use_writable_caches() -> None:
    """Points the caches at a spare folder if their usual places cannot be written.

    Call it before Snakemake reads a workflow, or Matplotlib is imported. It leaves a usable home
    alone.
    """
    has_cache = _is_writable(_folder(_CACHES, "~/.cache"))
    # Matplotlib also wants to write beside its settings, and otherwise warns and lists the fonts on every start.
    suits_matplotlib = "MPLCONFIGDIR" in os.environ or (
        has_cache and _is_writable(_folder("XDG_CONFIG_HOME", "~/.config"))
    )
    if has_cache and suits_matplotlib:
        return
    spare = _spare_folder()
    if not has_cache:
        os.environ[_CACHES] = str(spare)
    if not suits_matplotlib:
        os.environ["MPLCONFIGDIR"] = str(spare / "matplotlib")


def give_cluster_jobs_a_cache(folder: Path) -> None:
    """Makes `folder` the cache of cluster jobs, since a node may lack this machine's home.

    `folder` is among the results, which every node can write. The kernels stay in the home wherever
    a node can write it, so that other results folders share them.
    """
    usual = _folder(_CACHES, "~/.cache")
    if usual.parent != Path(tempfile.gettempdir()):  # a node's temporary folder is not the one that was checked here
        os.environ.setdefault("NUMBA_CACHE_DIR", str(usual / "heatsweep"))
    os.environ[_CACHES] = str(folder.absolute())


def _folder(variable: str, default: str) -> Path:
    # Path.expanduser would raise for a user who has no home.
    return Path(os.environ.get(variable) or os.path.expanduser(default))  # noqa: PTH111


def _is_writable(folder: Path) -> bool:
    if not folder.is_absolute():
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"a full quota refuses only this")
    except OSError:
        return False
    return True


def _spare_folder() -> Path:
    """A temporary folder for caches, which is the same on every run so that kernels are compiled once.

    It holds code, so it must be this user's alone. If the usual one is not, a new one is made.
    """
    folder = Path(tempfile.gettempdir(), f"heatsweep-cache-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and status.st_mode & 0o777 == 0o700 and _is_writable(folder):
            return folder
    return Path(tempfile.mkdtemp(prefix="heatsweep-cache-"))
