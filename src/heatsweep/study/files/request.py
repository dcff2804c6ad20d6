"""What a study asks of a table file, and what it gets."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heatsweep.problem.values.units import Quantity
from heatsweep.study.files.notation.headings import Heading


@dataclass(frozen=True)
class TableRequest:
    """The keys beside `file`, with what the value measures, if that is known, and what it may vary with."""

    quantity: Quantity | None = None
    variables: tuple[str, ...] = ("t",)
    column: str | None = None
    against: str | None = None
    decimal: str | None = None
    start: str | None = None
    dates: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    repeat: bool = False
    seconds: float = 1.0  # in the study's unit of time


class Note(NamedTuple):
    """A line of the text above or below a table."""

    line: int
    text: str


@dataclass(frozen=True)
class ReadColumn:
    """One column's numbers, as the file has them, with NaN for a gap."""

    label: str  # its heading in quotes, or its number
    heading: Heading
    numbers: np.ndarray
    number: int = 0  # of the column in the file, from 1


@dataclass
class Columns:
    """`values` against `points`, with each row's line in the file."""

    points: ReadColumn
    values: ReadColumn
    lines: np.ndarray
    origin: str | None = None  # where the points are dates or clock times: the one that is t = 0
    warnings: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
