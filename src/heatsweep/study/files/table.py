"""Picks two columns of a table file, and reads their numbers."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heatsweep.refusals import Refusal
from heatsweep.study.files.amounts import with_plain_numbers
from heatsweep.study.files.choice import WHOLE, choose_columns
from heatsweep.study.files.counted_time import with_counted_time
from heatsweep.study.files.date_parts import Parts, filled_down, fineness, joined_stamps, says_dotted_clock
from heatsweep.study.files.labview import as_one_table, is_labview
from heatsweep.study.files.layout import FileColumn, FileLayout, find_layout
from heatsweep.study.files.legend import unit_columns, with_shown_unit, with_unit_cells
from heatsweep.study.files.notation.cells import decimal_mark, is_gap, read_numbers
from heatsweep.study.files.notation.dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST
from heatsweep.study.files.notation.headings import Heading, is_unit
from heatsweep.study.files.notation.stamps import Clock
from heatsweep.study.files.qualifiers import completed_stamps, find_qualifiers
from heatsweep.study.files.request import Columns, ReadColumn, TableRequest
from heatsweep.study.files.series import doubt_series
from heatsweep.study.files.sheet import Sheet, is_value
from heatsweep.study.files.weather import is_weather, read_weather

_COMPARED_ROWS = 300  # in which several series would take turns
_DATE_FORMS = {YEAR_FIRST: r"\by+\Wm+\Wd+\b", DAY_FIRST: r"\bdd?\Wmm?\b", MONTH_FIRST: r"\bmm?\Wdd?\b"}


def read_columns(sheet: Sheet, request: TableRequest) -> Columns:
    """Reads the column of values that `request` asks for, and the column of points that it runs over."""
    if is_weather(sheet):
        return read_weather(sheet, request)
    if is_labview(sheet):
        sheet = as_one_table(sheet)
    sheet = with_plain_numbers(sheet)
    layout = find_layout(sheet)
    _check_width(sheet, layout, layout.body[:1])
    against, chosen = choose_columns(layout, request)

    *point_cells, value_cells = _cells(sheet, layout, [*against.values(), chosen])
    lines = [sheet.lines[row] for row in layout.body]
    _refuse_second_table(next(iter(against.values())), point_cells[0], lines)
    is_numeric = WHOLE in against and not against[WHOLE].stamp
    mark = request.decimal or _mark(sheet, layout, lines, [*point_cells, value_cells] if is_numeric else [value_cells])
    point_units, value_units = unit_columns(layout, against[WHOLE] if is_numeric else None, chosen, request.quantity)
    if is_numeric:
        points = _numbers(sheet, layout, against[WHOLE], point_units, point_cells[0], mark)
        origin = None
    else:
        stamps = _stamps(sheet, layout, against, point_cells, chosen)
        points, origin = _stamped_times(against, stamps, lines, request, layout.warnings)
    values = _numbers(sheet, layout, chosen, value_units, value_cells, mark)
    _check_one_series(sheet, layout, [*against.values(), chosen], values.numbers, points.heading.is_time)
    columns = Columns(points, values, np.array(lines), origin, layout.warnings, layout.notes)
    return with_counted_time(columns, request) if is_numeric else columns


def _refuse_second_table(column: FileColumn, cells: list[str], lines: list[int]) -> None:
    name = column.heading.text
    if name and not is_value(name) and not is_gap(name) and name in cells:
        raise Refusal(f"line {lines[cells.index(name)]} begins a second table, with other headings. Keep one in a file")


def _numbers(
    sheet: Sheet, layout: FileLayout, column: FileColumn, of_units: FileColumn | None, cells: list[str], mark: str
) -> ReadColumn:
    """Reads a column's numbers, with the unit that its cells show or that a column of its own holds."""
    lines = [sheet.lines[row] for row in layout.body]
    numbers = read_numbers(cells, lines, mark)
    heading = with_shown_unit(column, cells, lines)
    if of_units:
        [unit_cells] = _cells(sheet, layout, [of_units])
        heading = with_unit_cells(replace(column, heading=heading), of_units, unit_cells, lines)
    return ReadColumn(column.label, heading, numbers, column.index + 1)


def _check_one_series(
    sheet: Sheet, layout: FileLayout, used: list[FileColumn], values: np.ndarray, is_timed: bool
) -> None:
    """Refuses or warns where a column that is not `used` parts the rows into several series."""
    others = [column for column in layout.columns if column not in used and column.has_repeats and not column.is_time]
    first_rows = replace(layout, body=layout.body[:_COMPARED_ROWS])
    for column, labels in zip(others, _cells(sheet, first_rows, others), strict=True):
        if warning := doubt_series(column, labels, values[:_COMPARED_ROWS], is_timed):
            layout.warnings.append(warning)
            return


def _stamps(sheet: Sheet, layout: FileLayout, against: Parts, cells: list[list[str]], chosen: FileColumn) -> list[str]:
    """Writes each row's time as one stamp, from the `cells` under `against` and any columns that complete them."""
    lines = [sheet.lines[row] for row in layout.body]
    layout.warnings.extend(_guessed_forms(against))
    # The finest part is written in every row, so an empty cell there is a gap.
    finest = max(against, key=fineness)
    filled = [own if part == finest else filled_down(own) for part, own in zip(against, cells, strict=True)]
    for column, own, given in zip(against.values(), filled, cells, strict=True):
        if own != given:
            layout.warnings.append(f"each empty cell under {column.label} was taken to repeat the one above it")
    stamps = cells[0] if WHOLE in against else joined_stamps(against, filled, lines)
    qualifiers = find_qualifiers([column for column in layout.columns if column != chosen], against)
    if not qualifiers:
        return stamps
    return completed_stamps(stamps, qualifiers, _cells(sheet, layout, list(qualifiers.values())), lines)


def _guessed_forms(against: Parts) -> Iterator[str]:
    """Warns of the plain numbers that were taken for dates or clock times."""
    if "serial" in against:
        yield f"the column {against['serial'].label} was read as a spreadsheet's count of days"
    clock = against.get("HHMM")
    if clock and any("." in cell.removesuffix(".00") for cell in clock.sample) and not says_dotted_clock(clock):
        yield f"the column {clock.label} was read as hours and minutes, not decimal hours. Confirm it with `(hh.mm)`"


def _stamped_times(
    against: Parts, stamps: list[str], lines: list[int], request: TableRequest, warnings: list[str]
) -> tuple[ReadColumn, str]:
    """Reads dates and clock times as seconds, and returns them with the stamp that is t = 0."""
    columns = list(against.values())
    label = " and ".join(column.label for column in columns)
    said = " ".join(column.heading.whole_text for column in columns).lower()
    stated_order = next((order for order, form in _DATE_FORMS.items() if re.search(form, said)), None)
    clock = Clock(request.dates or stated_order, request.start, _counts_minutes(said), warnings)
    try:
        seconds = clock.seconds(stamps, lines)
    except Refusal as refusal:
        raise Refusal(f"under {label}, {refusal}") from None
    return ReadColumn(label, Heading(name="time", unit="s"), seconds), clock.origin


def _check_width(sheet: Sheet, layout: FileLayout, rows: list[int]) -> None:
    """Refuses a row with what could be a value's unit or decimals beyond the header. A remark may stand there."""
    named = layout.width or 1 + max(column.index for column in layout.columns if column.has_values)
    for row in rows:
        cells = sheet.cells(row)
        if any(is_value(cell) or is_unit(cell) for cell in cells[named:]):
            hint = ". With decimal commas, part the columns by semicolons" if sheet.delimiter == "," else ""
            raise Refusal(f"line {sheet.lines[row]}: expected {named} cells, found {cells[: named + 4]}{hint}")


def _cells(sheet: Sheet, layout: FileLayout, columns: list[FileColumn]) -> list[list[str]]:
    """Collects the cells of each of `columns`, in one pass over the rows."""
    picked: list[list[str]] = [[] for _ in columns]
    named = layout.width or 1 + max(column.index for column in layout.columns if column.has_values)
    rows = sheet.split(sheet.rows[row] for row in layout.body)
    for row, cells in zip(layout.body, rows, strict=True):
        if len(cells) > named and any(cells[named:]):
            _check_width(sheet, layout, [row])
        if sheet.delimiter == " " and 1 < len(cells) < named:
            raise Refusal(
                f"line {sheet.lines[row]} has {len(cells)} of {named} cells, and spaces cannot show which is missing. "
                "Write NaN in its place"
            )
        for column, own in zip(columns, picked, strict=True):
            own.append(cells[column.index].strip() if column.index < len(cells) else "")
    return picked


def _mark(sheet: Sheet, layout: FileLayout, lines: list[int], columns: list[list[str]]) -> str:
    """Tells the decimal mark from these columns, or else from the others."""
    own = ((line, cell) for line, *cells in zip(lines, *columns, strict=True) for cell in cells)
    usual = "," if sheet.delimiter == ";" else "."
    try:
        return decimal_mark(own, usual)
    except Refusal as doubt:
        try:
            others = itertools.chain.from_iterable(column.sample for column in layout.columns if not column.stamp)
            return decimal_mark(((0, cell) for cell in others), "")
        except Refusal:
            raise doubt from None


def _counts_minutes(text: str) -> bool | None:
    """Whether a heading says mm:ss and not hh:mm. None if it says neither."""
    if re.search(r"\bh+(?:ours?)?:m", text):
        return False
    return True if re.search(r"\bm+(?:in)?:s", text) else None
