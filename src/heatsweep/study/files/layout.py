"""Finds where a sheet's data start, which of its columns hold values, and the heading of each."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from heatsweep.refusals import Refusal
from heatsweep.study.files.cells import is_gap, is_number
from heatsweep.study.files.headings import NO_UNIT, Heading, holds_a_unit, is_unit, read_heading, without_brackets
from heatsweep.study.files.sheet import DELIMITERS, Sheet, is_value, split, trimmed
from heatsweep.study.files.stamps import Stamp, split_stamp

_SAMPLED_ROWS = 300  # that show what each column holds
_HEADER_ROWS = 4  # that may hold names or units


@dataclass(frozen=True)
class FileColumn:
    """One column of a sheet, with a sample of its cells that are not gaps."""

    index: int
    heading: Heading
    sample: tuple[str, ...]
    has_values: bool

    @property
    def label(self) -> str:
        return f"'{self.heading.text}'" if self.heading.text else f"{self.index + 1}"

    @property
    def stamp(self) -> Stamp | None:
        """Its first date or clock time, if it holds those. 20240301 is a date only under a heading that says so."""
        stamps = [split_stamp(cell) for cell in self.sample]
        if 2 * sum(map(bool, stamps)) <= len(stamps):
            return None
        if is_number(self.sample[0]) and not (self.heading.is_time and self.heading.unit is None):
            return None
        return next(stamp for stamp in stamps if stamp)

    @property
    def is_time(self) -> bool:
        return self.has_values and (self.stamp is not None or self.heading.is_time)

    @property
    def counts_rows(self) -> bool:
        """Whether it only numbers the rows, going by its heading and its rising whole numbers."""
        cells = [cell.removesuffix(".0") for cell in self.sample]
        if not (self.heading.could_count_rows and cells and all(cell.isdecimal() for cell in cells)):
            return False
        numbers = list(map(int, cells))
        return all(a < b for a, b in pairwise(numbers)) and numbers[1:2] in ([], [numbers[0] + 1])


@dataclass(frozen=True)
class FileLayout:
    """`body` lists the sheet's rows of data. No row of those may have a value beyond `width` cells."""

    columns: list[FileColumn]
    body: list[int]
    width: int | None
    warnings: list[str]


def find_layout(sheet: Sheet) -> FileLayout:
    """Finds a sheet's rows of data, between any preamble and any footer, and describes each of its columns."""
    rows = [row for row in range(len(sheet.rows)) if row not in sheet.remarks]
    holding = _value_columns(sheet, rows)
    first = next((row for row in rows if _is_data(sheet, row, holding)), None)
    if first is None:
        raise Refusal("found no row of two numbers. Expected columns, parted by commas, semicolons, tabs or spaces")
    start = _with_damaged_rows(sheet, first)
    body = [row for row in rows if row >= start]
    warnings = []
    while _is_footer(sheet.cells(body[-1]), holding):
        warnings = [f"the text from line {sheet.lines[body.pop()]} on was passed over"]
    repeated = {sheet.rows[row] for row in range(start)[-_HEADER_ROWS:] if sheet.delimiter}
    body = [row for row in body if not sheet.delimiter or sheet.rows[row] not in repeated]

    sample = [sheet.cells(row) for row in sorted({*body[:2], *_spread(body)})]
    width = max(map(len, sample))
    header = _header(sheet, start, width, max(holding) + 1)
    if not header and start and any(map(holds_a_unit, sheet.cells(start - 1))):
        warnings.append(
            f"line {sheet.lines[start - 1]} was taken for a title, so its unit is not used. Head every column"
        )
    holding = _holding_values(sample)
    if header and max(map(len, header)) == max(holding, default=0) and _are_row_names(sample):
        header = [["", *cells] for cells in header]
    columns = [
        FileColumn(index, heading, tuple(_filled(sample, index)), index in holding)
        for index, heading in enumerate(_headings(header, max(width, *map(len, header), 0)))
    ]
    return FileLayout(columns, body, max(map(len, header)) if header else None, warnings)


def _spread(rows: list[int]) -> list[int]:
    """Picks an evenly spread sample of the rows, from the last backwards."""
    return rows[:: -(1 + len(rows) // _SAMPLED_ROWS)]


def _filled(sample: list[list[str]], index: int) -> list[str]:
    return [cells[index] for cells in sample if index < len(cells) and not is_gap(cells[index])]


def _holding_values(sample: list[list[str]]) -> list[int]:
    """Finds the columns in which at least half of what is written is values."""
    columns = (_filled(sample, index) for index in range(max(map(len, sample), default=0)))
    return [index for index, cells in enumerate(columns) if cells and 2 * sum(map(is_value, cells)) >= len(cells)]


def _value_columns(sheet: Sheet, rows: list[int]) -> list[int]:
    """Finds the columns of values by the last rows that hold two, since a preamble may be longer than the data."""
    last = _with_two_values(sheet, rows[-_SAMPLED_ROWS:]) or _with_two_values(sheet, _spread(rows))
    leads = [list(map(is_value, cells)).index(True) for cells in last]  # the column of each row's first value
    return _holding_values([cells for cells, lead in zip(last, leads, strict=True) if lead == min(leads)])


def _with_two_values(sheet: Sheet, rows: list[int]) -> list[list[str]]:
    """Returns the cells of those rows that hold two values or more."""
    return [cells for cells in map(sheet.cells, rows) if sum(map(is_value, cells)) >= 2]


def _is_data(sheet: Sheet, row: int, holding: list[int]) -> bool:
    """Whether a row has data in the columns `holding`. A few numbers in a preamble are none, if a header follows."""
    cells = sheet.cells(row)
    own = [cells[index] if index < len(cells) else "" for index in holding]
    if not own or not is_value(own[0]) or not all(is_value(cell) or is_gap(cell) for cell in own):
        return False
    if sum(map(is_value, own)) == len(own) >= 2:
        return True
    later = range(row + 1, min(row + _SAMPLED_ROWS, len(sheet.rows) - 1))
    return len(own) >= 2 and not any(_is_words(sheet.cells(other)) for other in later if other not in sheet.remarks)


def _is_words(cells: list[str]) -> bool:
    return len(cells) > 1 and not any(map(is_value, cells)) and not all(map(is_gap, cells))


def _with_damaged_rows(sheet: Sheet, first: int) -> int:
    """Goes back from `first` to the first row with a value since the header, which may be data that are damaged."""
    start = first
    for row in reversed(range(first)):
        cells = sheet.cells(row)
        if _is_words(cells) or (cells and read_heading(cells[0]).is_time and not is_value(cells[0])):
            return start
        if row not in sheet.remarks and any(map(is_value, cells)):
            start = row
    # With no header of words, a row such as `depth,5,10` or `Run,3` is one, or a title.
    while start < first and re.fullmatch(r"[^\W\d]{3,}\D*|", next(iter(sheet.cells(start)), "")):
        start += 1
    return start


def _is_footer(cells: list[str], holding: list[int]) -> bool:
    lead = cells[holding[0]] if holding[0] < len(cells) else next(iter(cells), "")
    return not is_gap(lead) and not is_value(lead) and re.match(r"[^\W\d]{3}|\*", lead) is not None


def _are_row_names(sample: list[list[str]]) -> bool:
    """Whether the first column numbers the rows as R does, which gives that column no heading."""
    return len(sample) > 1 and [cells[0] for cells in sample[:2]] == ["1", "2"] and len(sample[0]) > 2


def _header(sheet: Sheet, start: int, width: int, needed: int) -> list[list[str]]:
    """Finds the header: the rows just above the data that have a cell for each column."""
    if start >= 3 and sheet.cells(start - 2)[:1] == ["TS"]:
        # Campbell's names and units. The row after them says how each column was sampled, and its Min is no unit.
        return [sheet.cells(start - 3), sheet.cells(start - 2)]
    if sheet.cells(0)[:1] == ["TOA5"]:
        return [sheet.cells(row) for row in range(1, min(3, start))]
    if sheet.cells(0)[:1] == ["LabVIEW Measurement"]:
        # Its units stand in the preamble, after a label that takes the place of the time's.
        rows = [sheet.cells(row) for row in range(start)]
        return [["s", *cells[1:]] for cells in rows if cells[:1] == ["Y_Unit_Label"]][-1:] + rows[-1:]
    header: list[list[str]] = []
    for row in reversed(range(start)):
        cells = _spaced_header(sheet.rows[row], width) if sheet.delimiter == " " else sheet.cells(row)
        if len(cells) < 2 and sheet.delimiter and row in sheet.remarks:
            cells = _spaced_header(sheet.rows[row], width)
        if len(cells) < 2 and not (cells and header and is_unit(without_brackets(cells[0]))):
            if not header and sheet.delimiter == " " and row == start - 1 and holds_a_unit(sheet.rows[row]):
                raise Refusal(
                    f"line {sheet.lines[row]}: the header cannot be matched to the {width} columns, so its units "
                    "cannot be read. Part the headings by two spaces or more, or by commas"
                )
            if header:
                break
        elif len(header) == _HEADER_ROWS or (header and (any(map(is_value, cells)) or len(cells) > 2 * needed)):
            break
        else:
            header.insert(0, cells)
    return header


def _spaced_header(line: str, width: int) -> list[str]:
    """Parts a line into `width` headings, which may hold spaces themselves. Gives none if no way does that."""
    ways = [re.split(r"\s{2,}|\t", line.strip()), re.split(r"(?<=[)\]])\s+(?![(\[])", line.strip())]
    ways += [next(split([line], delimiter)) for delimiter in DELIMITERS]
    for cells in map(trimmed, ways):
        if len(cells) == width:
            return [cell.strip('"') for cell in cells]
    return []


def _is_row_of_units(cells: list[str]) -> bool:
    stated = [cell for cell in cells if without_brackets(cell) not in NO_UNIT]
    known = [cell for cell in stated if cell != without_brackets(cell) or is_unit(cell)]
    if len(known) == len(stated):
        return True
    return 2 * len(known) >= len(stated) > 2 and not any(
        read_heading(cell).name.lower() in ("t", "time") for cell in cells
    )


def _headings(header: list[list[str]], width: int) -> list[Heading]:
    """Reads each column's heading from the row of names, and any row of units above or below it."""
    rows = [cells + [""] * (width - len(cells)) for cells in header]
    if not rows:
        return [Heading()] * width
    of_units = [row for row in rows if len(rows) > 1 and _is_row_of_units(row)][-1:]
    others = [row for row in rows if not of_units or row is not of_units[0]]
    with_time = [row for row in others if any(read_heading(cell).is_time for cell in row)]
    above_units = rows[: rows.index(of_units[0])] if of_units else []
    names = (with_time or above_units or others)[-1]
    headings = []
    for index in range(width):
        aliases = tuple(row[index] for row in others if row is not names and row[index])
        heading = replace(read_heading(names[index]), aliases=aliases)
        stated = [other.unit for other in map(read_heading, aliases) if other.unit and not other.is_guess]
        if stated and (heading.unit is None or heading.is_guess):
            heading = replace(heading, unit=stated[-1], is_guess=False)
        headings.append(_with_unit(heading, without_brackets(of_units[0][index])) if of_units else heading)
    return headings


def _with_unit(heading: Heading, unit: str) -> Heading:
    """Gives a heading its cell from a row of units, which wins over a guess from the name."""
    if unit in NO_UNIT:
        return heading
    if heading.unit not in (None, unit) and not heading.is_guess:
        raise Refusal(f"the header gives both {heading.unit} and {unit} for '{heading.name}'")
    name = heading.text if heading.is_guess else heading.name
    if is_unit(unit):
        return replace(heading, name=name, unit=unit, is_guess=False)
    return replace(heading, name=name, unit=None, is_guess=False, unread=unit)
