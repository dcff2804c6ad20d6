"""The places where a study's results can be: a folder, an archive, or memory."""

import atexit
import io
import shutil
import tempfile
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

import xarray as xr

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome, read_outcome
from heatsweep.accuracy.solved_study import SolvedStudy
from heatsweep.errors import ResultsError
from heatsweep.problem.cases.study import Study
from heatsweep.report.tables.csv_files import csv_tables, print_csv
from heatsweep.report.tables.sweepfile import restore_errors, sweep_content
from heatsweep.report.terminal.findings import finding_lines
from heatsweep.results import netcdf
from heatsweep.results.datasets.lazy import open_dataset
from heatsweep.results.datasets.memory import MemorySink
from heatsweep.results.datasets.reading import check_version, damage_message
from heatsweep.results.datasets.source import DatasetSource, FileSource
from heatsweep.results.folders import snapshot
from heatsweep.results.folders.archive import ZIP_ERRORS, extract, open_archive
from heatsweep.results.folders.numbers import find_numbers_in
from heatsweep.results.folders.summary import SUMMARY, SWEEP, Summary
from heatsweep.solving.validation import validate


class Store(ABC):
    """One study's results."""

    name: str
    title: str
    solved: list[str]  # the names of the cases that have a dataset
    unsolved: dict[str, str]  # why each other case has none
    table_names: list[str]
    lines: list[str]  # the findings, as a terminal shows them

    @abstractmethod
    def dataset(self, name: str) -> xr.Dataset:
        """The dataset of a solved case. Any other name is a KeyError."""

    @abstractmethod
    def source(self, name: str) -> DatasetSource:
        """The same dataset, for reading without xarray, which takes ten times as long to open one."""

    @abstractmethod
    def sweep(self) -> xr.Dataset: ...

    @abstractmethod
    def table_text(self, name: str) -> str:
        """The content of a CSV table."""

    @abstractmethod
    def outcome(self, name: str) -> Outcome:
        """The values of a solved case, perhaps without their errors."""

    @abstractmethod
    def findings(self) -> Findings: ...

    @property
    def study(self) -> Study:
        return self.findings().study

    @abstractmethod
    def close(self) -> None: ...


class MemoryStore(Store):
    """The results of a study that was solved in this process."""

    def __init__(self, solved: SolvedStudy) -> None:
        self._findings = solved.findings
        self._outcomes = {outcome.case.name: outcome for outcome in solved.findings.solved}
        self.name = solved.findings.study.name
        self.title = solved.findings.study.title
        self.solved = list(self._outcomes)
        self.unsolved = solved.reasons("skipped") | solved.reasons("failed")
        self.table_names = list(csv_tables(solved.findings))
        self.lines = finding_lines(solved.findings, everything="`table` has")

    def dataset(self, name: str) -> xr.Dataset:
        return self.source(name).dataset()

    def source(self, name: str) -> MemorySink:
        source = self._outcomes[name].source
        assert isinstance(source, MemorySink)
        return source

    @cached_property
    def _sweep(self) -> xr.Dataset:
        file = xr.backends.NetCDF4DataStore(netcdf.open_content(sweep_content(self._findings)))
        return xr.load_dataset(file, decode_times=False)

    def sweep(self) -> xr.Dataset:
        return self._sweep

    def table_text(self, name: str) -> str:
        text = io.StringIO()
        print_csv(csv_tables(self._findings)[name], text)
        return text.getvalue()

    def outcome(self, name: str) -> Outcome:
        return self._outcomes[name]

    def findings(self) -> Findings:
        return self._findings

    def close(self) -> None:
        """Nothing is open."""


class FolderStore(Store):
    """The results that a run has left in a study's folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        find_numbers_in(path)
        self.summary = summary = self._read_summary()
        check_version(summary.format_version, path)
        self.name = summary.name
        self.title = summary.title
        self.solved = list(summary.cases)
        self.unsolved = summary.skipped | summary.failed
        self.table_names = [file[:-4] for file in summary.files if file.endswith(".csv") and "/" not in file]
        self.lines = summary.findings or [summary.headline]
        self._opened: dict[str, xr.Dataset] = {}
        # A later run replaces these. The datasets of cases keep their content for as long as their names.
        self._stamps = {member: _stamp(path / member) for member in summary.files}

    def _read_summary(self) -> Summary:
        return Summary.read(self.path)

    def _file(self, member: str) -> Path:
        """The path of one of the results' files."""
        if member in self._stamps and _stamp(self.path / member) != self._stamps[member]:
            raise ResultsError(
                f"{self.path / member} has changed since these results were opened, as by another run. Open them "
                "again. To compare two runs, read what you need before the second, or give it another folder"
            )
        if not (self.path / member).exists():
            raise ResultsError(f"{self.path / member} is missing. Run the study again")
        return self.path / member

    def _damage_message(self, member: str) -> str:
        return damage_message(self.path / member)

    def _open(self, member: str) -> xr.Dataset:
        if member not in self._opened:
            try:
                dataset = open_dataset(self._file(member), self._damage_message(member))
            except OSError as error:
                raise ResultsError(f"cannot read {member} from {self.path}: {error.strerror}") from None
            check_version(dataset.attrs.get("format_version"), member)
            self._opened[member] = dataset
        return self._opened[member]

    def dataset(self, name: str) -> xr.Dataset:
        return self._open(self.summary.cases[name])

    def source(self, name: str) -> FileSource:
        return FileSource(self._file(self.summary.cases[name]).absolute(), is_mapped=True)

    def sweep(self) -> xr.Dataset:
        return self._open(SWEEP)

    def table_text(self, name: str) -> str:
        content = self._file(f"{name}.csv").read_bytes()
        if self.summary.sizes.get(f"{name}.csv") not in (None, len(content)):
            raise ResultsError(self._damage_message(f"{name}.csv"))
        return content.decode()

    @cached_property
    def study(self) -> Study:
        """The study, from the copy that is kept with its results."""
        files = [self._file(name) for name in self.summary.files if name.startswith(f"{snapshot.FOLDER}/")]
        return validate(*snapshot.read_snapshot(files[0].parent)).study

    def outcome(self, name: str) -> Outcome:
        [case] = (case for case in self.study.cases if case.name == name)
        source = self.source(name)
        with source.open() as dataset:
            stored = dataset.stored_case()
        # Its grid is the one that it was solved on, whatever this release would choose.
        case = replace(case, mesh_spec=stored.mesh_spec, solver=stored.solver, skip=None)
        return read_outcome(case, source, self.summary.cases[name])

    @cached_property
    def _findings(self) -> Findings:
        outcomes = []
        for case in self.study.cases:
            if case.name in self.summary.cases:
                outcomes.append(self.outcome(case.name))
            else:
                status = "failed" if case.name in self.summary.failed else "skipped"
                outcomes.append(Outcome(case, status, self.unsolved.get(case.name, "")))
        findings = Findings.of(self.study, outcomes)
        restore_errors(findings.solved, self.study, self.sweep())
        return findings

    def findings(self) -> Findings:
        return self._findings

    def close(self) -> None:
        while self._opened:
            _, dataset = self._opened.popitem()
            dataset.close()


class ArchiveStore(FolderStore):
    """The results in a zip file. Each member is extracted into a scratch folder when it is first needed."""

    def __init__(self, path: Path) -> None:
        self._scratch: Path | None = None
        self._archive = open_archive(path)
        super().__init__(path)

    def _read_summary(self) -> Summary:
        return Summary.parse(self._file(SUMMARY).read_bytes())

    def _file(self, member: str) -> Path:
        # Not removed with this object, since the datasets that it hands out may outlive it.
        self._scratch = self._scratch or Path(tempfile.mkdtemp(dir=_process_scratch().name))
        if self._archive.fp is None:
            self._archive = open_archive(self.path)
        is_of_study = member.startswith(f"{snapshot.FOLDER}/")
        folder = self._scratch / snapshot.FOLDER if is_of_study else self._scratch
        extracted = folder / Path(member).name
        if extracted.exists():
            return extracted
        folder.mkdir(exist_ok=True)
        try:
            return extract(self._archive, member, folder)
        except (KeyError, *ZIP_ERRORS) as error:
            extracted.unlink(missing_ok=True)
            raise ResultsError(f"cannot read {member} from {self.path}: {error}") from None

    def _damage_message(self, member: str) -> str:
        return f"{member} in {self.path} is damaged. Unzip the archive, and run the study in its study/ again"

    def close(self) -> None:
        super().close()
        self._archive.close()
        if self._scratch:
            shutil.rmtree(self._scratch)
            self._scratch = None


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        return path.stat().st_mtime_ns, path.stat().st_size
    except OSError:
        return None


def open_store(path: Path) -> FolderStore:
    return FolderStore(path) if path.is_dir() else ArchiveStore(path)


@cache
def _process_scratch() -> tempfile.TemporaryDirectory[str]:
    """One temporary folder for the whole process, which is removed when that ends."""
    scratch = tempfile.TemporaryDirectory(prefix="heatsweep-")
    atexit.register(scratch.cleanup)
    return scratch
