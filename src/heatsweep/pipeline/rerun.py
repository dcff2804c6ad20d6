"""Solves an archive's cases again from the archive alone, and compares."""

import json
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatsweep.errors import ResultsError, SolveError
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.results.datasets.casefile import FileSink
from heatsweep.results.datasets.reading import check_version, open_case
from heatsweep.results.datasets.source import FileSource
from heatsweep.results.folders import snapshot
from heatsweep.results.folders.archive import extract
from heatsweep.results.folders.summary import SUMMARY, Summary
from heatsweep.solving.entry import solve_into
from heatsweep.solving.one_case.accuracy import last_level_of
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.validation import validate


@dataclass(frozen=True)
class Difference:
    """The largest difference in temperature between an archived dataset and its case solved again.

    Where the two cannot be compared, `degrees` is infinite and `fault` says why.
    """

    case: str
    degrees: float
    allowed: float = 0.0  # round-off and the solvers' own tolerance, which another machine may spend otherwise
    fault: str = ""

    @property
    def agrees(self) -> bool:
        return self.degrees <= self.allowed


def rerun(archive: zipfile.ZipFile, scratch: Path, threads: int) -> Iterator[Difference]:
    """Solves each archived case again in the folder `scratch`, and yields how it differs."""
    summary = Summary.parse(archive.read(SUMMARY))
    check_version(summary.format_version, archive.filename)
    kept = scratch / snapshot.FOLDER
    kept.mkdir()
    for member in archive.infolist():
        if member.filename.startswith(f"{snapshot.FOLDER}/") and not member.is_dir():
            extract(archive, member.filename, kept)
    cases = {case.name: case for case in validate(*snapshot.read_snapshot(kept)).study.cases}
    for name, member_name in summary.cases.items():
        if name not in cases or member_name not in archive.NameToInfo:
            raise ResultsError(f"{name} is not a case of the archived study")
        old = extract(archive, member_name, scratch)
        new = scratch / "again.nc"
        try:
            with FileSink(new) as sink:
                solve_into(_on_its_stored_grid(cases[name], old), sink, RunOptions(threads))
            yield _compare(name, old, new)
        except SolveError as error:
            yield Difference(name, np.inf, fault=str(error))
        old.unlink()


def _on_its_stored_grid(case: Case, path: Path) -> Case:
    """Gives a case the grid of its dataset at `path`, since a later release may choose another."""
    if case.search:
        return case
    with open_case(path) as file:
        stored = adapter(Case).validate_json(file.case)
        doublings = int(getattr(file, "doublings", 0))
        is_corrected = "best" in json.loads(getattr(file, "refinement", "{}"))  # which takes the grids before the last
    if case.mesh_spec.accuracy is None:
        return replace(case, mesh_spec=stored.mesh_spec)
    if is_corrected:
        return replace(case, mesh_spec=stored.mesh_spec, resolution_checks=stored.resolution_checks)
    last = last_level_of(replace(case, mesh_spec=stored.mesh_spec), doublings)
    return replace(last, mesh_spec=replace(last.mesh_spec, accuracy=None))


def _compare(name: str, old_path: Path, new_path: Path) -> Difference:
    """Compares two datasets at every node and saved time. A node that only one has differs infinitely."""
    with FileSource(old_path).open() as old, FileSource(new_path).open() as new:
        if old["u"].shape != new["u"].shape:
            return Difference(name, np.inf, fault=f"the field has the shape {new['u'].shape}, not {old['u'].shape}")
        largest = 0.0
        for rows in old.blocks("u"):
            before, after = old.at_times("u", rows), new.at_times("u", rows)
            apart = np.where(np.isnan(before) & np.isnan(after), 0.0, abs(after - before))
            largest = max(largest, float(np.nan_to_num(apart, nan=np.inf).max()))
        size = max(abs(new.attrs["coldest"]), abs(new.attrs["hottest"]))
        return Difference(name, largest, 1e-9 * size + 2 * new.attrs["solver_error"])
