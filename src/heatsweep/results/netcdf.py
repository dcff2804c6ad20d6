"""Opens netCDF files without HDF5's own locks, which fail on many shared file systems.

They are not needed: each file has one writer, and gets its name only when it is whole.
"""

import errno
import mmap
import os
from pathlib import Path
from typing import Any

# HDF5 reads this once, when it starts.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4


def _plain(path: Path) -> str:
    """Spell a path for the library, which trims spaces from its start and takes a start such as `c:` for a drive."""
    return str(path) if path.is_absolute() else f"./{path}"


def create(path: Path) -> Any:
    return netCDF4.Dataset(_plain(path), "w")


def create_in_memory() -> Any:
    """Create a file that is never on disk. Closing it returns its content."""
    return netCDF4.Dataset("in memory", "w", memory=0)


def open_content(content: bytes) -> Any:
    return netCDF4.Dataset("in memory", memory=content)


def open_for_reading(path: Path) -> Any:
    """Open a file, or raise OSError.

    Where the caller's program started HDF5 with its locks on, the file is mapped into memory.
    """
    try:
        return netCDF4.Dataset(_plain(path))
    except OSError as error:
        try:
            return open_mapped(path)
        except OSError:
            raise error from None


def open_mapped(path: Path) -> Any:
    """Open a file through a map of it in memory, which reads only what is used. Raises OSError.

    The library crashes on a file of strings that is opened twice by name and closed once. So this is for a caller's
    process, which may have the file open already.
    """
    with path.open("rb") as file:
        if not os.fstat(file.fileno()).st_size:
            raise OSError(errno.ENODATA, "the file is empty")
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped", memory=mapped)
