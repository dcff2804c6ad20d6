"""by-case/: a folder for each case, whose name never changes, so that a rule can ask for its files.

Its `field.nc` is a link to the case's dataset. The link is made once and then left alone until the dataset is another,
so its time tells Snakemake exactly when the case last changed.
"""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from heatsweep.problem.cases.folders import BY_CASE
from heatsweep.results.atomic import replacing, write_file

FIELD = "field.nc"
DESCRIPTION = ".case.json"  # the case with its stations and answers, which its table and figures depend on
STATION_TABLE = "stations"
FIGURES = (
    *("contours", "streamlines", "profiles", "histories", "close-up", "surface"),
    *("front", "error-map", "readings", "change-per-iteration", "streams", "fluids", "switches"),
)
FORMATS = ("png", "svg", "pdf")
_ORIGIN = ".field-origin"  # beside a field.nc that is a copy: which dataset it is of
_DERIVED = {
    DESCRIPTION,
    f"{STATION_TABLE}.csv",
    f"{STATION_TABLE}.md",
    *(f"{figure}.{suffix}" for figure in FIGURES for suffix in FORMATS),
}


def link_field(study: Path, folder: str, file: str) -> None:
    """Give a case's `folder` a field.nc for the dataset `file`, unless it has that. Both are relative to `study`."""
    if has_field(study, folder, file):
        return
    field = study / folder / FIELD
    field.parent.mkdir(parents=True, exist_ok=True)
    field.unlink(missing_ok=True)
    try:
        field.symlink_to(_target(folder, file))
    except FileExistsError:
        pass  # another job has just made it
    except OSError:  # this file system has no links
        with replacing(field) as partial:
            shutil.copyfile(study / file, partial)
        write_file(field.with_name(_ORIGIN), _origin(study, file))


def has_field(study: Path, folder: str, file: str) -> bool:
    """Whether a case's field.nc is a link to the dataset `file`, or a copy of it as it now is."""
    field = study / folder / FIELD
    try:
        if field.is_symlink():
            return str(field.readlink()) == _target(folder, file)
        is_of_file = field.with_name(_ORIGIN).read_text() == _origin(study, file)
        return is_of_file and field.stat().st_size == (study / file).stat().st_size
    except OSError:
        return False


def _target(folder: str, file: str) -> str:
    """The path of a dataset from a case's folder. It is relative, so that the results can be moved."""
    return "../" * len(folder.split("/")) + file


def _origin(study: Path, file: str) -> str:
    return f"{file} {(study / file).stat().st_mtime_ns}"


def remove_stale(study: Path, files: Mapping[str, str]) -> None:
    """Remove every field.nc but those of the sound datasets `files`, which are by folder, and all that we made from it.

    A user's own files stay.
    """
    for folder, names in _folders(study):
        if folder not in files or (FIELD in names and not has_field(study, folder, files[folder])):
            for name in {FIELD, _ORIGIN, *_DERIVED} & names:
                (study / folder / name).unlink(missing_ok=True)
            with suppress(OSError):  # which it raises unless the folder is now empty
                (study / folder).rmdir()


def remove_derived(folder: Path) -> None:
    """Remove a case's table and figures, which its stations or answers have outdated."""
    for name in _DERIVED:
        (folder / name).unlink(missing_ok=True)


def _folders(study: Path) -> Iterator[tuple[str, set[str]]]:
    """Each folder under by-case/ that is named as ours are, before those above it, with the names of its files."""
    for path, _, names in os.walk(study / BY_CASE, topdown=False):
        folder = Path(path).relative_to(study)
        if all("~" in part for part in folder.parts[1:]):
            yield folder.as_posix(), set(names)
