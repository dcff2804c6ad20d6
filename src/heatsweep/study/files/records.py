"""A table whose rows are cases: a heading over each column, and cells that may be text."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from heatsweep.refusals import Refusal
from heatsweep.study.files.header import is_row_of_units, stacked_headings
from heatsweep.study.files.notation.cells import decimal_mark, is_number, read_numbers, shown_unit
from heatsweep.study.files.notation.headings import (
    NO_UNIT,
    Heading,
    holds_a_unit,
    is_unit,
    number_and_unit,
    read_heading,
    without_brackets,
)
from heatsweep.study.files.sheet import Sheet, split, trimmed

_DELIMITERS = ";\t,|"
_MOST_HEADER_ROWS = 30  # with the titles

_Test = Callable[[str], bool]


@dataclass(frozen=True)
class Records:
    """The headings and rows of a table. Each row has a cell for each heading, and its line in the file."""

    headings: list[Heading]
    rows: list[list[str]]
    lines: list[int]
    mark: str  # the decimal mark
    warnings: list[str]

    def number(self, row: int, column: int) -> str:
        """Returns a cell with a point for the decimal mark of its number, before any unit. A formula stays as it is."""
        cell = self.rows[row][column]
        if is_number(cell):
            return f"{read_numbers([cell], [self.lines[row]], self.mark).item()!r} {shown_unit(cell)}".strip()
        number, unit = number_and_unit(cell)
        return f"{read_numbers([number], [self.lines[row]], self.mark).item()!r} {unit}" if "," in number else cell


def read_records(sheet: Sheet, mark: str | None, is_known: _Test) -> Records:
    """Reads a sheet as a header and a row for each case.

    `mark` is the decimal mark, if it is given. `is_known` tells the name of something that a case can set.
    """
    used = [row for row in range(len(sheet.rows)) if row not in sheet.remarks]
    if len(used) < 2:
        raise Refusal("expected a row of headings, and then a row for each case")

    def is_name(cell: str) -> bool:
        return is_known(cell) or is_known(read_heading(cell).name)

    sheet, at = _row_of_names(sheet, used[:_MOST_HEADER_ROWS], is_name)
    rows = [trimmed(cells) for cells in sheet.split(sheet.rows[row] for row in used)]
    first, end = _header_span(rows, at, is_name)
    if end == len(rows):
        raise Refusal("expected a row of headings, and then a row for each case")
    headings = _headings(rows[first:end], at - first, is_name, is_known)
    warnings = list(sheet.warnings)
    for row, cells in zip(used, rows[:first], strict=False):
        if any(map(holds_a_unit, cells)) and not any(heading.unit for heading in headings):
            warnings.append(f"line {sheet.lines[row]} was taken for a title, so its unit is not used")

    lines = [sheet.lines[row] for row in used[end:]]
    rows = rows[end:]
    for line, cells in zip(lines, rows, strict=True):
        if len(cells) > len(headings):
            raise Refusal(f"line {line} has {len(cells)} cells under {len(headings)} headings. Check its decimal marks")
        cells += [""] * (len(headings) - len(cells))
    numbered = (
        (line, cell if is_number(cell) else number_and_unit(cell)[0])
        for line, cells in zip(lines, rows, strict=True)
        for cell in cells
    )
    usual = "," if sheet.delimiter == ";" and len(headings) > 1 else "."
    return Records(headings, rows, lines, mark or decimal_mark(numbered, usual), warnings)


def _row_of_names(sheet: Sheet, rows: list[int], is_name: _Test) -> tuple[Sheet, int]:
    """Finds which of `rows` has most names, and the delimiter that shows them.

    The sheet's own delimiter was chosen by columns of numbers, and these may be few.
    """
    ways = [sheet]
    if sheet.delimiter is not None:
        ways = [replace(sheet, delimiter=each, split=partial(split, delimiter=each)) for each in _DELIMITERS]

    def fitness(choice: tuple[Sheet, int]) -> tuple[bool, int, int, int]:
        way, at = choice
        cells = way.cells(rows[at])
        return not any(map(is_number, cells)), sum(map(is_name, cells)), len(cells) > 1, -at

    return max(((way, at) for way in ways for at in range(len(rows))), key=fitness)


def _header_span(rows: list[list[str]], at: int, is_name: _Test) -> tuple[int, int]:
    """Finds the header around the row of names `at`: any group headings above it, and units or more names below."""
    first = at
    while first and len(rows[first - 1]) > 1 and not any(map(is_number, rows[first - 1])):
        first -= 1
    end = at + 1
    while end < len(rows) and _continues_header(rows[at], rows[end], is_name):
        end += 1
    return first, end


def _continues_header(names: list[str], cells: list[str], is_name: _Test) -> bool:
    """Whether a row holds only units, or names under a group's heading, and so is no case."""
    own = [(name, cell) for name, cell in zip(names + [""] * len(cells), cells, strict=False) if cell not in ("", name)]
    under_names = [(name, cell) for name, cell in own if is_name(name)]
    if any(is_number(cell) and cell != "1" for _, cell in own):
        return False
    if not under_names:
        return any(is_name(cell) for _, cell in own)
    # A label or a material may be called m or A, and the row of units may have a caption in their place.
    settings = [cell for name, cell in under_names if name.lower() not in ("label", "material", "method")]
    stated = [cell for cell in settings if without_brackets(cell) not in NO_UNIT]
    return bool(stated) and all(is_unit(without_brackets(cell)) and not is_name(cell) for cell in stated)


def _headings(header: list[list[str]], at: int, is_name: _Test, is_known: _Test) -> list[Heading]:
    """Reads each column's heading. Its name may stand in any row of the header, and is by default in the row `at`."""
    width = max(map(len, header[at:]))
    rows = [(cells + [""] * width)[:width] for cells in header]
    names = [next(filter(is_name, reversed(cells)), cells[at]) for cells in zip(*rows, strict=True)]
    rows = [["" if cell == name else cell for cell, name in zip(cells, names, strict=True)] for cells in rows]
    of_units = [cells for cells in rows[:at] if any(cells) and is_row_of_units(cells)]
    of_units += [cells for cells in rows[at + 1 :] if any(cells)]
    unit_row = of_units[-1] if of_units else None
    # The end of a name such as t_min only looks like a unit.
    named = [Heading(name, name) if is_known(name) else read_heading(name) for name in names]
    return stacked_headings(named, [cells for cells in rows if cells is not unit_row], unit_row)
