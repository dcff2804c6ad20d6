"""A results folder or an archive, as xarray objects."""

import atexit
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path

import xarray as xr

from heatsweep.errors import ResultsError
from heatsweep.results.datasets.lazy import open_dataset
from heatsweep.results.datasets.reading import check_version, damage_message
from heatsweep.results.folders.archive import ZIP_ERRORS, extract, open_archive
from heatsweep.results.folders.summary import SUMMARY, SWEEP, Summary


class Results(Mapping[str, xr.Dataset]):
    """Each solved case's dataset by its name, with fields read on demand. `sweep` is the whole sweep's dataset."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._opened: dict[str, xr.Dataset] = {}
        self._scratch: Path | None = None
        self._is_archive = not path.is_dir()
        if self._is_archive:
            self._summary = Summary.parse(self._file(SUMMARY).read_bytes())
        else:
            self._summary = Summary.read(path)
        check_version(self._summary.format_version, path)
        self.name = self._summary.name
        self.title = self._summary.title

    def _file(self, member: str) -> Path:
        """The path of one of the results' files. That of an archive is first extracted into a scratch folder."""
        if not self._is_archive:
            return self._path / member
        # Not removed with this object, since the datasets that it hands out may outlive it.
        self._scratch = self._scratch or Path(tempfile.mkdtemp(dir=_process_scratch().name))
        try:
            return extract(self._archive, member, self._scratch)
        except (KeyError, *ZIP_ERRORS) as error:
            raise ResultsError(f"cannot read {member} from {self._path}: {error}") from None

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        return open_archive(self._path)

    def _damage_message(self, member: str) -> str:
        if self._is_archive:
            return f"{member} in {self._path} is damaged. Unzip the archive, and run the study in its study/ again"
        return damage_message(self._path / member)

    def _open(self, member: str) -> xr.Dataset:
        if member not in self._opened:
            try:
                dataset = open_dataset(self._file(member), self._damage_message(member))
            except FileNotFoundError:
                raise ResultsError(f"{self._path / member} is missing. Run the study again") from None
            except OSError as error:
                raise ResultsError(f"cannot read {member} from {self._path}: {error.strerror}") from None
            check_version(dataset.attrs.get("format_version"), member)
            self._opened[member] = dataset
        return self._opened[member]

    @property
    def sweep(self) -> xr.Dataset:
        return self._open(SWEEP)

    def __getitem__(self, name: str) -> xr.Dataset:
        return self._open(self._summary.cases[name])

    def __contains__(self, name: object) -> bool:
        return name in self._summary.cases

    def __iter__(self) -> Iterator[str]:
        return iter(self._summary.cases)

    def __len__(self) -> int:
        return len(self._summary.cases)

    def __repr__(self) -> str:
        return f"<heatsweep results {self.name!r}: {len(self)} cases by name, and .sweep>"

    def close(self) -> None:
        """Closes every dataset that was opened, and removes whatever was extracted."""
        while self._opened:
            _, dataset = self._opened.popitem()
            dataset.close()
        if self._scratch:
            shutil.rmtree(self._scratch)
            self._scratch = None
        if archive := self.__dict__.pop("_archive", None):  # the cached property, if it was used
            archive.close()

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@cache
def _process_scratch() -> tempfile.TemporaryDirectory[str]:
    """One temporary folder for the whole process, which is removed when that ends."""
    scratch = tempfile.TemporaryDirectory(prefix="heatsweep-")
    atexit.register(scratch.cleanup)
    return scratch
