"""What is known of a study while it is being read, and how its faults are reported."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heatsweep.errors import Fault
from heatsweep.problem.cases.study import typed_key
from heatsweep.problem.places import Box
from heatsweep.problem.values.units import Quantity, Units
from heatsweep.problem.values.value import Table
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.results.folders.kept import read_index
from heatsweep.study.parsing.document import Document
from heatsweep.study.values.measures import Measure

if TYPE_CHECKING:
    from heatsweep.study.drawings.selection import Page, Pick
    from heatsweep.study.files.sheet import Sheet

_MOST_REMEMBERED = 5000


@dataclass(frozen=True)
class ReadTable:
    """A table, with what is said of it. A named one's `quantity` is that of its unit, if it has one that is known."""

    table: Table
    quantity: Quantity | None
    is_converted: bool = False
    description: str | None = None  # of one from a file
    has_bare_times: bool = False


@dataclass
class ReadingContext:
    """The study's units, parameters, named tables and files, as far as they have been read.

    It keeps track of the key that is being read, so that each refusal is reported with its line.
    """

    document: Document
    folder: Path
    relocated: Mapping[str, Path] | None  # where an archive keeps the files; no others may then be read
    units: Units = field(default_factory=Units)
    axes: tuple[str, ...] = ()
    unmodelled_axes: int = 0
    is_transient: bool = False
    parameters: dict[str, float] = field(default_factory=dict)  # any with a unit are as cases keep their quantity
    measures: dict[str, Measure] = field(default_factory=dict)  # of those with a unit
    varied: set[str] = field(default_factory=set)  # the parameters that a sweep, row, sample or search changes
    tables: dict[str, ReadTable | None] = field(default_factory=dict)  # the named ones; None if it was refused
    switches: dict[str, float] = field(default_factory=dict)  # each one's position at rest
    fluids: dict[str, bool] = field(default_factory=dict)  # whether each is a stream
    files: dict[str, str] = field(default_factory=dict)  # as written -> where it was read
    file_tables: dict[KeyPath, ReadTable] = field(default_factory=dict)  # by the key that reads each
    domain: Box = field(default_factory=dict)  # empty until it is read, or if it is refused
    array_axes: tuple[str, ...] | None = None  # that an array spans, if the key that is being read may be one
    array_files: set[str] = field(default_factory=set)  # among `files`
    file_arrays: dict[KeyPath, str] = field(default_factory=dict)  # how each was understood, by the key that reads it
    file_outlines: dict[KeyPath, str] = field(default_factory=dict)  # likewise
    drawings: dict[str, tuple["Page", list["Pick"]]] = field(default_factory=dict)  # by file, with what is taken of it
    loaded: dict[Any, Any] = field(default_factory=dict)  # so that a sweep reads each file once
    as_typed: dict[str, str] = field(default_factory=dict)  # see `remember`
    at: KeyPath = ()  # the key that is being read
    refusals: int = 0  # how many there have been, with those that were not reported again

    @contextmanager
    def inside(self, *keys: str | int) -> Iterator[None]:
        """Reads under `keys`. A refusal is reported there and ends the block, and reading goes on after it."""
        outer = self.at
        self.at = (*outer, *keys)
        try:
            yield
        except Refusal as refusal:
            self.refusals += 1
            at = (*self.at, *refusal.at)
            if str(refusal) and not self.document.touches_broken(at):
                self.document.report(at, str(refusal))
        finally:
            self.at = outer

    @contextmanager
    def with_arrays_over(self, axes: tuple[str, ...] | None) -> Iterator[None]:
        """Lets the values that are read meanwhile be arrays over these axes; or with None, not."""
        outer = self.array_axes
        self.array_axes = axes
        try:
            yield
        finally:
            self.array_axes = outer

    @contextmanager
    def on_trial(self) -> Iterator[list[Fault]]:
        """Reads without reporting anything. Gives the list of the faults that are found meanwhile."""
        document = self.document
        refusals = self.refusals
        saved = document.faults, document.warnings, document.broken
        document.faults = []
        document.warnings = []
        document.broken = list(document.broken)
        try:
            yield document.faults
        finally:
            document.faults, document.warnings, document.broken = saved
            self.refusals = refusals

    def remember(self, what: str, value: float, typed: str) -> None:
        """Keeps the words in which the study gave a value, for the report; they are empty if it needed no converting.

        A value that two keys give in different words keeps none. A vast sweep's later ones are let go.
        """
        key = typed_key(what, value)
        if key in self.as_typed or len(self.as_typed) < _MOST_REMEMBERED:
            self.as_typed[key] = typed if self.as_typed.get(key, typed) == typed else ""

    def warn(self, message: str, *keys: str | int) -> None:
        """Adds a warning about the key that is being read, or about `keys` beneath it."""
        self.document.warnings.append(str(self.document.fault((*self.at, *keys), message)))

    @property
    def space_and_time(self) -> tuple[str, ...]:
        return (*self.axes, "t") if self.is_transient else self.axes

    def sheet(self, file: str, name: str | None, encoding: str | None) -> "Sheet":
        """Reads the rows of a table file, or of the sheet `name` of a workbook."""
        from heatsweep.study.files.sheet import read_sheet  # most studies read no file

        key = (self.locate(file), name, encoding)
        if key not in self.loaded:
            self.loaded[key] = read_sheet(*key)
        sheet: Sheet = self.loaded[key]
        return sheet

    def locate(self, name: str) -> Path:
        """Finds a file that the study names, and records that the study reads it."""
        if self.relocated is not None and name not in self.relocated:
            raise Refusal(f"'{name}' is not among the files that were kept with the study")
        path = (self.relocated or self._kept).get(name, self.folder / name)
        if "\\" in name and not path.exists():
            path = self.folder / name.replace("\\", "/")
        self.files[name] = str(path.absolute())
        return path.absolute()

    @cached_property
    def _kept(self) -> Mapping[str, Path]:
        """The files kept with a study that is run from among its results, or from an unpacked archive."""
        index = read_index(self.folder)
        return index[1] if index else {}
