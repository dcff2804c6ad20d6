"""A table whose rows are cases: a heading over each column, and cells that may be text."""

from dataclasses import dataclass, replace
from functools import partial

from heatsweep.refusals import Refusal
from heatsweep.study.files.cells import decimal_mark, is_number, read_numbers
from heatsweep.study.files.headings import Heading, read_heading
from heatsweep.study.files.sheet import Sheet, split, trimmed

_DELIMITERS = ";\t,|"
_MOST_TITLES = 10


@dataclass(frozen=True)
class Records:
    """The headings and rows of a table. Each row has a cell for each heading, and its line in the file."""

    headings: list[Heading]
    rows: list[list[str]]
    lines: list[int]
    mark: str  # the decimal mark

    def number(self, row: int, column: int) -> str:
        """Returns a cell with a point for its decimal mark. One that has a unit, or is a formula, stays as it is."""
        cell = self.rows[row][column]
        if not is_number(cell):
            return cell
        return repr(read_numbers([cell], [self.lines[row]], self.mark).item())


def _title_rows(sheet: Sheet, used: list[int]) -> int:
    """Counts the titles: the rows of one cell that stand above a row of several headings."""
    for count, row in enumerate(used[:_MOST_TITLES]):
        line = [sheet.rows[row]]
        ways = [sheet.split(line)] if sheet.delimiter is None else [split(line, each) for each in _DELIMITERS]
        filled = [list(filter(None, trimmed(next(way)))) for way in ways]
        cells = max(filled, key=len)
        if len(cells) > 1:
            return 0 if any(map(is_number, cells)) else count
    return 0


def read_records(sheet: Sheet, mark: str | None) -> Records:
    """Reads a sheet as a row of headings and a row for each case. `mark` is the decimal mark, if it is given."""
    used = [row for row in range(len(sheet.rows)) if row not in sheet.remarks]
    used = used[_title_rows(sheet, used) :]
    if len(used) < 2:
        raise Refusal("expected a row of headings, and then a row for each case")
    delimiter = sheet.delimiter
    if delimiter is not None:  # the sheet's own guess goes by columns of numbers, and these may be few
        headings = [sheet.rows[used[0]]]
        delimiter = max(_DELIMITERS, key=lambda each: len(next(split(headings, each))))
        sheet = replace(sheet, split=partial(split, delimiter=delimiter))
    header, *rows = (trimmed(cells) for cells in sheet.split(sheet.rows[row] for row in used))
    lines = [sheet.lines[row] for row in used[1:]]
    for line, cells in zip(lines, rows, strict=True):
        if len(cells) > len(header):
            raise Refusal(f"line {line} has {len(cells)} cells under {len(header)} headings. Check its decimal marks")
        cells += [""] * (len(header) - len(cells))
    numbered = ((line, cell) for line, cells in zip(lines, rows, strict=True) for cell in cells)
    usual = "," if delimiter == ";" and len(header) > 1 else "."
    return Records([read_heading(text) for text in header], rows, lines, mark or decimal_mark(numbered, usual))
