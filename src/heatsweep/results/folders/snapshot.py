"""A copy of a study with the files that it reads, from which it can be loaded anywhere."""

import json
import shutil
from pathlib import Path

from heatsweep.errors import ResultsError
from heatsweep.problem.cases.names import slug
from heatsweep.problem.cases.study import Study
from heatsweep.results.atomic import replacing, update_file
from heatsweep.results.folders.kept import INDEX, read_index

FOLDER = "study"
_LARGE = 30_000_000  # bytes


def write_snapshot(folder: Path, study: Study, source: bytes) -> None:
    """Writes the study's text, `source`, into `folder`, with a copy of each file that it reads and an index of them."""
    kept = {}
    for number, (written, origin) in enumerate(sorted(study.files.items()), 1):
        kept[written] = f"input-{number}-{_plain_name(Path(origin))}"
        _copy(Path(origin), folder / kept[written])
    name = f"{study.name}.yaml"
    update_file(folder / name, source)
    update_file(folder / INDEX, json.dumps({"study": name, "files": kept}, indent=1).encode())
    _keep_only(folder, {name, INDEX, *kept.values()})


def _plain_name(path: Path) -> str:
    """A name for the file that is safe on any system. It keeps its suffix, by which a workbook is known."""
    return slug(path.stem) + (f".{slug(path.suffix[1:])}" if path.suffix else "")


def copy_snapshot(origin: Path, folder: Path) -> None:
    names = {file.name for file in origin.iterdir()}
    for name in names:
        _copy(origin / name, folder / name)
    _keep_only(folder, names)


def _copy(origin: Path, target: Path) -> None:
    # A large dataset is copied only when it has changed. A table is cheap, and may change within one tick of the clock.
    if origin.stat().st_size < _LARGE:
        update_file(target, origin.read_bytes())
    elif not target.exists() or _size_and_time(target) != _size_and_time(origin):
        with replacing(target) as partial:
            shutil.copy2(origin, partial)


def _size_and_time(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _keep_only(folder: Path, names: set[str]) -> None:
    """Removes the copies of input files that are not among `names`."""
    for file in folder.iterdir():
        if file.name not in names and file.name.startswith("input-"):
            file.unlink()


def read_snapshot(folder: Path) -> tuple[Path, dict[str, Path]]:
    """The study file, and where each file that it names is kept."""
    if index := read_index(folder):
        return index
    raise ResultsError("the copy of the study that belongs with these results is missing or damaged")
