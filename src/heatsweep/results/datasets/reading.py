"""Opening case files, telling whether one is whole, and setting aside one that is not."""

import itertools
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from heatsweep.errors import ResultsError
from heatsweep.results.datasets.layout import FORMAT_VERSION
from heatsweep.results.names import DAMAGED

# How the netCDF library reports a file, a variable, an attribute and a text that it cannot read.
NETCDF_ERRORS = (OSError, RuntimeError, AttributeError, UnicodeDecodeError)
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BLOCK = 1_000_000  # values read at a time


def is_whole(path: Path) -> bool:
    """Whether the file is there, and as long as its own HDF5 header says. Quick enough for every case on every run."""
    try:
        with path.open("rb") as file:
            header = file.read(48)
            size = os.fstat(file.fileno()).st_size
    except FileNotFoundError:
        return False
    if len(header) < 48 or not header.startswith(_SIGNATURE):
        return False
    superblock_version = header[8]
    at = 28 if superblock_version >= 2 else 40  # where the header gives the end of the file
    return int.from_bytes(header[at : at + 8], "little") <= size


def reads_through(path: Path, needed: str | None = "u") -> bool:
    """Whether HDF5 can read every attribute and variable, every field passes its checksum, and `needed` is among them.

    Raises OSError where the operating system cannot deliver the bytes, which says nothing against the file.
    """
    from heatsweep.results import netcdf

    try:
        with netcdf.open_for_reading(path) as file:
            for holder in (file, *file.variables.values()):
                for attribute in holder.ncattrs():
                    holder.getncattr(attribute)
            for variable in file.variables.values():
                if variable.dimensions[:1] == ("t",):
                    variable.set_var_chunk_cache(size=1 << 20)
                    for rows in blocks_of_times(variable.shape):
                        variable[rows]
                else:
                    variable[...]
            return needed is None or needed in file.variables
    except NETCDF_ERRORS:
        with path.open("rb") as file:
            while file.read(_BLOCK):
                pass
        return False


def damage_message(path: Path) -> str:
    """Say that a file of a results folder is damaged. A run makes again whatever is missing."""
    return f"{path} is damaged. Delete it, and run the study again to have it made anew"


def set_aside(path: Path) -> Path:
    """Move a damaged dataset out of cases/, so that its case is solved again. Only its owner may delete it."""
    folder = path.parent.parent / DAMAGED
    folder.mkdir(exist_ok=True)
    names = (folder / f"{path.stem}.{number}.nc" for number in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))


def check_version(found: Any, path: object) -> None:
    """Raise ResultsError unless the format version that was `found` in a file is one that this release reads."""
    if found is None:
        raise ResultsError(f"{path} is not a heatsweep dataset")
    if int(found) > FORMAT_VERSION:
        raise ResultsError(f"{path} has format version {found}, which needs a newer heatsweep")


@contextmanager
def open_case(path: Path, is_mapped: bool = False) -> Iterator[Any]:
    """Open a case's netCDF file, whose variables read as plain arrays. Damage that shows in it is a ResultsError.

    `is_mapped` is for a file that this process may have open already; see `netcdf.open_mapped`.
    """
    from heatsweep.results import netcdf

    try:
        path.open("rb").close()
    except OSError as error:
        raise ResultsError(f"cannot read {path}: {error.strerror}") from None
    try:
        with (netcdf.open_mapped if is_mapped else netcdf.open_for_reading)(path) as file:
            check_version(file.__dict__.get("format_version"), path)
            file.set_auto_maskandscale(False)
            yield file
    except NETCDF_ERRORS:
        if reads_through(path, needed=None):
            raise
        raise ResultsError(damage_message(path)) from None


def blocks_of_times(shape: tuple[int, ...]) -> Iterator[slice]:
    """Divide the saved times of a field of this shape, which come first, into blocks that are small enough to hold."""
    count = max(1, _BLOCK // math.prod(shape[1:]))
    return (slice(start, start + count) for start in range(0, shape[0], count))
