"""A text file or one sheet of a workbook, as numbered rows of cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from heatsweep.problem.values.notation import plain_maths
from heatsweep.refusals import Refusal
from heatsweep.study.files.notation.cells import SPREADSHEET_ERROR, is_number
from heatsweep.study.files.notation.encoding import table_text
from heatsweep.study.files.notation.headings import number_and_unit, read_heading
from heatsweep.study.files.notation.stamps import split_stamp
from heatsweep.study.files.workbook import WORKBOOKS, as_text, check_rows, is_workbook, read_cells
from heatsweep.study.parsing import limits
from heatsweep.study.parsing.text import read_bytes

DELIMITERS = ";\t|, "  # of those that serve equally, the first is taken
_TRIED_ROWS = 200
_NO_ROW = re.compile(r"sep=.|```\w*", re.I)  # Excel's hint, and Markdown's fence
# The degree sign of Chinese, Korean, Japanese, DOS and old Mac code pages, or after a careless conversion.
_GARBLED_DEGREE = re.compile(r"(?:¡[ãÆ]?|¢X|[\x81\ufffd]?‹|ø|Â°|ï¿½|\ufffd+)(?=[CF]\b)")
_REMARK = re.compile(rf"(?!{SPREADSHEET_ERROR}(?:[,;\t ]|$))(?:#(?![,;\t])|%|//)[#%/ ]*")


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that hold anything.

    A text file's rows stay text until `split` parts them into cells, since most columns are not wanted.
    """

    rows: list[Any]
    lines: list[int]  # each row's number in the file
    remarks: set[int]  # the rows that stood behind a comment mark
    delimiter: str | None  # None in a workbook
    split: Callable[[Iterable[Any]], Iterator[list[str]]]
    warnings: tuple[str, ...] = ()

    def cells(self, row: int) -> list[str]:
        """Returns a row's cells, without the empty ones at its end."""
        return trimmed(next(self.split([self.rows[row]]), []))

    def text(self, row: int) -> str:
        """Returns a row as one line of text."""
        own = self.rows[row]
        return own if isinstance(own, str) else "\t".join(self.cells(row))


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_value(cell: str) -> bool:
    return is_number(cell) or split_stamp(cell) is not None


def read_sheet(path: Path, name: str | None, encoding: str | None = None) -> Sheet:
    """Reads a text file, or the sheet `name` of a workbook."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if is_workbook(path, data):
        return _workbook(read_cells(path, name))
    if name is not None:
        raise Refusal(f"`sheet` is for workbooks ({', '.join(WORKBOOKS)}), and this is not one")
    check_rows(max(data.count(b"\n"), data.count(b"\r")))
    text, warnings = table_text(data, encoding)
    return replace(_text(text), warnings=tuple(warnings))


def _workbook(cells: list[list[Any]]) -> Sheet:
    filled = [(number, row) for number, row in enumerate(cells, 1) if any(cell != "" for cell in row)]
    rows = [row for _, row in filled]
    lines = [number for number, _ in filled]
    return Sheet(rows, lines, set(), None, lambda rows: ([as_text(cell) for cell in row] for row in rows))


def _text(text: str) -> Sheet:
    rows: list[str] = []
    lines = []
    remarks = set()
    for number, line in enumerate(text.split("\n"), 1):
        if not line.isascii():
            line = plain_maths(f"|{_GARBLED_DEGREE.sub('°', line)}|")[1:-1]
        if 0 < len(rows) < _TRIED_ROWS and re.search(r'(^|[,;\t])"[^",;\t]*$', rows[-1]) and rows[-1].count('"') % 2:
            rows[-1] += f" {line}"  # a heading of several lines
            continue
        if not line.strip(' \t;,|"') or (len(line) < 12 and _NO_ROW.fullmatch(line)):
            continue
        if line.lstrip()[0] in "#%/" and (mark := _REMARK.match(line.lstrip())):
            remarks.add(len(rows))
            line = line.lstrip()[mark.end() :]
        rows.append(line)
        lines.append(number)
    tried = [*range(len(rows))[:: 1 + len(rows) // _TRIED_ROWS]]
    delimiter = _delimiter([rows[row] for row in tried if row not in remarks])
    return Sheet(rows, lines, remarks, delimiter, lambda lines: split(lines, delimiter))


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Parts each line into cells on its own, so that a stray quote cannot swallow the lines after it."""
    for line in lines:
        if delimiter == " ":
            line = re.sub(r" (?=[(\[])|(?<=:[0-9]{2}) (?=[AaPp][Mm]\b)", "", " ".join(line.split()))
        if '"' in line:
            yield next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        else:
            yield line.split(delimiter)


def _delimiter(lines: list[str]) -> str:
    """Picks the delimiter that gives most rows of two values. Spaces count for less, since titles have them too."""

    def fitness(delimiter: str) -> float:
        rows = [[cell for cell in trimmed(cells) if cell] for cells in split(lines, delimiter)]
        rows = [[number_and_unit(cell)[0] or cell for cell in cells] for cells in rows]
        score = sum(1 if is_value(cells[0]) else 0.1 for cells in rows if sum(map(is_value, cells)) >= 2)
        return score / 2 if delimiter == " " else score

    best = max(DELIMITERS, key=fitness)
    if best == " ":  # the words of a date that is not understood must not pass for columns
        return next((delimiter for delimiter in ";|," if _heads_text_times(lines, delimiter)), best)
    return best


def _heads_text_times(lines: list[str], delimiter: str) -> bool:
    """Whether `delimiter` parts a header that names a time as it does the last row, which has words and a number."""
    *above, last = map(trimmed, split(lines, delimiter))
    if not any(map(is_number, last)) or not any(re.search(r"[^\W\d]{2}", cell) for cell in last):
        return False
    headers = [cells for cells in above if len(cells) == len(last) and not any(map(is_value, cells))]
    return any(read_heading(cell).is_time for cells in headers for cell in cells)
