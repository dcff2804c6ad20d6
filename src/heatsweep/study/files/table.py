"""Two-column tables, as spreadsheets in any locale save them."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from heatsweep.study import limits
from heatsweep.study.errors import Refusal
from heatsweep.study.files.headings import is_unit_word, read_headings
from heatsweep.study.parsing.text import NUMBER, decode, plain_maths, read_bytes

_NUMERIC = re.compile(r"[-+]?[.,]?[0-9][0-9.,' ’]*(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z][A-Z/0]+[!?]|#+[,;\t])")
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    numbers: tuple[float, ...]


def read_table(path: Path, decimal: str | None = None) -> tuple[Column, Column]:
    """Both columns. `decimal` is "." or ",", and is needed only where the file itself does not show which."""
    data = read_bytes(path, limits.TABLE_BYTES)
    try:
        return _columns(decode(data), decimal)
    except (Refusal, csv.Error) as error:
        raise Refusal(f"{path.name}: {error}") from None


def _columns(text: str, decimal: str | None) -> tuple[Column, Column]:
    if text.count("\n") > limits.TABLE_ROWS:
        raise Refusal(f"more than the limit of {limits.TABLE_ROWS} rows")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"')]
    lines = [(number, line) for number, line in lines if not re.match("sep=.$", line, re.IGNORECASE)]
    delimiter = _delimiter([line for _, line in lines[-200:]])
    rows = [(number, _cells(line.lstrip("# ") if line[0] == "#" else line, delimiter)) for number, line in lines]
    remarks = {number for number, line in lines if line[0] == "#" and not _SPREADSHEET_ERROR.match(line)}
    start = _start_of_data([[] if number in remarks else cells for number, cells in rows])
    body = [(number, _without_notes(cells, delimiter)) for number, cells in rows[start:] if number not in remarks]
    if not body:
        raise Refusal("found no row of two numbers. Expected two columns, parted by commas, semicolons or tabs")
    for number, cells in body:
        if not _is_data(cells):
            raise Refusal(f"line {number}: expected two numbers, found {cells[:6]}{_remedy(cells, delimiter)}")
    mark = decimal or _decimal_mark(body, delimiter)
    numbers = [[_number(cell, mark, number) for cell in cells] for number, cells in body]
    headings = read_headings([cells for _, cells in rows[:start]], len(rows[start][1]))
    first, second = (Column(*headings[i], tuple(row[i] for row in numbers)) for i in (0, 1))
    return first, second


def _remedy(cells: list[str], delimiter: str) -> str:
    if re.search(r"[0-9]:[0-9]|[0-9][-/.][0-9]+[-/.][0-9]", " ".join(cells)):
        return ". Dates and clock times are not read: give the time since the start, under a header such as `time (h)`"
    if len(cells) > 2:
        return ". Keep two columns" + "; with decimal commas, part them by semicolons" * (delimiter == ",")
    return ""


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r" (?=[(\[])", "", " ".join(line.split()))
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    filled = [i for i, cell in enumerate(cells) if cell]
    return [plain_maths(cell) for cell in cells[filled[0] : filled[-1] + 1]] if filled else []


def _is_data(cells: list[str]) -> bool:
    return len(cells) == 2 and all(_NUMERIC.fullmatch(cell) for cell in cells)


def _without_notes(cells: list[str], delimiter: str) -> list[str]:
    """A column of remarks is passed over. One that could hold units or digits is not."""
    is_note = all(re.match(r"[^\W\d]", cell) and not is_unit_word(cell) for cell in cells[2:] if cell)
    return cells[:2] if is_note and delimiter != " " else cells


def _start_of_data(rows: list[list[str]]) -> int:
    """The first row with a number since the header, so that a damaged first row is not taken for a title."""
    has_number = [any(_NUMERIC.fullmatch(cell) for cell in cells) for cells in rows]
    first = next((i for i, cells in enumerate(rows) if _is_data(cells[:2])), len(rows))
    header = max((i for i in range(first) if len(rows[i]) > 1 and not has_number[i]), default=-1)
    return next((i for i in range(header + 1, len(rows)) if has_number[i]), len(rows))


def _delimiter(lines: list[str]) -> str:
    def fitness(delimiter: str) -> tuple[int, bool]:
        return sum(_is_data(_without_notes(_cells(line, delimiter), delimiter)) for line in lines), any(
            delimiter in line for line in lines[-1:]
        )

    return max(";\t|, ", key=fitness)


def _decimal_mark(body: list[Row], delimiter: str) -> str:
    doubtful = None
    for number, cells in body:
        for cell in cells:
            marks = re.findall("[.,]", cell)
            if len(marks) > 1 and len(set(marks)) == 1:
                return "," if marks[0] == "." else "."
            if marks and not _GROUPED.fullmatch(cell):
                return str(marks[-1])
            if marks and marks[0] != ("," if delimiter == ";" else "."):
                doubtful = doubtful or (number, cell)
    if doubtful:
        raise Refusal(
            f"line {doubtful[0]}: '{doubtful[1]}' could hold a decimal mark or a thousands separator. "
            "Add `decimal: comma` or `decimal: point` beside `file`"
        )
    return "," if delimiter == ";" else "."


def _number(cell: str, mark: str, line: int) -> float:
    separator = f"[{',' if mark == '.' else '.'}' ’]"
    whole, point, rest = cell.partition(mark)
    if re.fullmatch(f"[-+]?[1-9][0-9]{{0,2}}({separator}[0-9]{{3}})+", whole):
        whole = re.sub(separator, "", whole)
    text = whole + "." * bool(point) + rest
    if (mark == "," and "." in whole) or not re.fullmatch(NUMBER, text) or not math.isfinite(float(text)):
        raise Refusal(f"line {line}: '{cell[:40]}' is not a number with '{mark}' as its decimal mark, as the rest are")
    return float(text)
