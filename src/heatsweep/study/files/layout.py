"""Finds where a sheet's data start, which of its columns hold values, and the heading of each."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from heatsweep.refusals import Refusal, fold
from heatsweep.study.files.header import HEADER_ROWS, find_header, read_headings
from heatsweep.study.files.notation.cells import is_gap, is_number
from heatsweep.study.files.notation.headings import Heading, holds_a_unit, read_heading
from heatsweep.study.files.notation.languages import DATE_PARTS, DAY_HEADINGS
from heatsweep.study.files.notation.stamps import Stamp, split_stamp
from heatsweep.study.files.request import Note
from heatsweep.study.files.sheet import DELIMITERS, Sheet, is_value, split, trimmed

_CALENDAR_NAMES = f"{DATE_PARTS['month']}|{DAY_HEADINGS}"
_SAMPLED_ROWS = 300  # that show what each column holds
_LONGEST_SITE_TABLE = 12  # rows of numbers in a preamble, such as one for each month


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

    @cached_property
    def stamp(self) -> Stamp | None:
        """Its first date or clock time, if it holds those.

        20240301 is a date only if all the cells are, or under a heading that says so. So is 03/01, in the first column.
        """
        stamps = [stamp for stamp in map(split_stamp, self.sample) if stamp]
        if 2 * len(stamps) <= len(self.sample):
            return None
        is_named = self.heading.is_time and self.heading.unit is None
        if is_number(self.sample[0]):
            is_throughout = len(stamps) == len(self.sample) and self.heading.unit is None
            is_like_unix_time = len(self.sample[0]) == len("YYYYMMDDHH")
            if not (is_throughout and (is_named or len(set(stamps)) > 1)) and (is_like_unix_time or not is_named):
                return None
        elif not stamps[0].clock and len(self.sample[0]) < len("1/3/24") and self.index and not is_named:
            return None
        return stamps[0]

    @property
    def is_time(self) -> bool:
        return self.has_values and (self.stamp is not None or self.heading.is_time)

    @property
    def has_repeats(self) -> bool:
        return len(set(self.sample)) < len(self.sample)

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
    notes: list[Note]  # the text above and below the table


def find_layout(sheet: Sheet) -> FileLayout:
    """Finds a sheet's rows of data, between any preamble and any footer, and describes each of its columns."""
    rows = _after_site_table(sheet, [row for row in range(len(sheet.rows)) if row not in sheet.remarks])
    holding = _value_columns(sheet, rows)
    first = next((row for row in rows if _is_data(sheet, row, holding)), None)
    if first is None:
        raise _no_table(sheet)
    start = _with_damaged_rows(sheet, first)
    body, footer = _without_footer(sheet, [row for row in rows if row >= start], holding)
    warnings = list(sheet.warnings)
    if footer:
        warnings.append(f"the text from line {sheet.lines[footer[0]]} on was passed over")
    repeated = {sheet.text(row) for row in range(start)[-HEADER_ROWS:]}
    body = [row for row in body if not isinstance(sheet.rows[row], str) or sheet.rows[row] not in repeated]
    if not body:
        raise _no_table(sheet)

    sample = [sheet.cells(row) for row in sorted({*body[:2], *_spread(body)})]
    width = max(map(len, sample))
    header_rows = find_header(sheet, start, width, max(holding) + 1)
    header = list(header_rows.values())
    if not header:
        _refuse_station_line(sheet, [*body, *footer])
    if not header and start and any(map(holds_a_unit, sheet.cells(start - 1))):
        warnings.append(
            f"line {sheet.lines[start - 1]} was taken for a title, so its unit is not used. Head every column"
        )
    holding = _holding_values(sample)
    if header and max(map(len, header)) == max(holding, default=0) and _are_row_names(sample):
        header = [["", *cells] for cells in header]
    columns = [
        FileColumn(index, heading, tuple(_filled(sample, index)), index in holding)
        for index, heading in enumerate(read_headings(header, max(width, *map(len, header), 0)))
    ]
    above = [row for row in range(start) if row not in header_rows or len(header_rows[row]) != len(header[-1])]
    around = [*above[-_SAMPLED_ROWS:], *range(body[-1] + 1, len(sheet.rows))[:_SAMPLED_ROWS]]
    notes = [Note(sheet.lines[row], sheet.text(row)[:500]) for row in around]
    return FileLayout(columns, body, max(map(len, header)) if header else None, warnings, notes)


def _no_table(sheet: Sheet) -> Refusal:
    """Says why no row has two values, where the file's first character or a header shows it."""
    if sheet.rows and sheet.text(0).lstrip().startswith("<"):
        return Refusal("this is XML or HTML, which is not read. Save its table as CSV")
    for row in range(min(len(sheet.rows) - 1, _SAMPLED_ROWS)):
        for delimiter in DELIMITERS:
            lines = [sheet.text(row), sheet.text(row + 1)]
            names, cells = map(trimmed, split(lines, delimiter))
            is_timed = _names_a_time(names) or any(re.fullmatch(_CALENDAR_NAMES, fold(name)) for name in names)
            if len(names) == len(cells) and _is_words(names) and is_timed and re.search("[0-9]", lines[1]):
                for name, cell in zip(names, cells, strict=True):
                    if not is_value(cell) and not is_gap(cell):
                        return Refusal(
                            f"line {sheet.lines[row + 1]}: the column '{name}' holds '{cell[:40]}', which is not known "
                            "as a number, a time or a date. Write plain numbers, and dates as 2024-03-01 14:30"
                        )
    return Refusal("found no row of two numbers. Expected columns, parted by commas, semicolons, tabs or spaces")


def _refuse_station_line(sheet: Sheet, rows: list[int]) -> None:
    """Refuses a line of numbers above rows that cannot be parted into the same columns."""
    width = len(sheet.cells(rows[0]))
    later = [sheet.cells(row) for row in rows[1:_SAMPLED_ROWS]]
    packed = [cells for cells in later if 2 * len(cells) <= width and re.match("[-0-9]{8}", "".join(cells))]
    if 2 * len(packed) > len(later):
        raise Refusal(
            f"no table was found: line {sheet.lines[rows[0]]} has numbers, but the rows after it are not parted into "
            "columns. Fields of fixed width are not read. Export the data as CSV, or weather as EPW"
        )


def _names_a_time(cells: list[str]) -> bool:
    return any(heading.is_time and heading.name for heading in map(read_heading, cells))


def _after_site_table(sheet: Sheet, rows: list[int]) -> list[int]:
    """Drops a small table above the one that is meant, such as a site's latitude and longitude under their names."""
    blocks: list[tuple[int, bool, list[list[str]]]] = [(0, False, [])]  # header's place, whether timed, and data
    for place, row in enumerate(rows[:_SAMPLED_ROWS]):
        cells = sheet.cells(row)
        if _is_words(cells):
            is_timed = _names_a_time(cells) or (not blocks[-1][2] and blocks[-1][1])
            blocks.append((place, is_timed, []))
        elif sum(map(is_value, cells)) >= 2:
            blocks[-1][2].append(cells)
    begin = 0
    for (_, is_timed, data), (place, next_is_timed, next_data) in pairwise(block for block in blocks if block[2]):
        is_unlike = len(data[0]) != len(next_data[0]) or is_number(data[0][0]) != is_number(next_data[0][0])
        is_headed = len(sheet.cells(rows[place])) >= len(next_data[0])
        is_lesser = is_unlike and is_headed and len(data) < len(next_data) and (len(data) == 1 or not is_timed)
        gives_way = next_is_timed and not is_timed and len(data) <= (_LONGEST_SITE_TABLE if is_unlike else 1)
        if not (is_lesser or gives_way):
            break
        begin = place
    return rows[begin:]


def _without_footer(sheet: Sheet, rows: list[int], holding: list[int]) -> tuple[list[int], list[int]]:
    """Parts the rows into the data, whose last ones may be damaged, and the text below them."""
    end = len(rows)
    while end > 1 and not _is_whole(sheet.cells(rows[end - 1]), holding):
        end -= 1
    while end < len(rows) and not _is_footer(sheet.cells(rows[end]), holding):
        is_apart = sheet.lines[rows[end]] > sheet.lines[rows[end] - 1] + 1
        if is_apart and not all(is_value(cell) or is_gap(cell) for cell in sheet.cells(rows[end])):
            break
        end += 1
    return rows[:end], rows[end:]


def _is_whole(cells: list[str], holding: list[int]) -> bool:
    """Whether a row is surely data: it has two values or more in the columns `holding`, and no caption before them."""
    return sum(is_value(cells[index]) for index in holding if index < len(cells)) >= 2 and not _is_footer(
        cells, holding
    )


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
    if is_gap(lead) or is_value(lead):
        return not any(map(is_value, cells)) and not all(map(is_gap, cells))
    return re.match(r"[^\W\d]{3}|\*", lead) is not None or not any(map(is_value, cells)) or _is_sentence(cells)


def _is_sentence(cells: list[str]) -> bool:
    return len(re.findall(r"[^\W\d]{3,}", " ".join(cells))) > 1


def _are_row_names(sample: list[list[str]]) -> bool:
    """Whether the first column numbers the rows as R does, which gives that column no heading."""
    return len(sample) > 1 and [cells[0] for cells in sample[:2]] == ["1", "2"] and len(sample[0]) > 2
