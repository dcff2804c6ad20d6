"""Picks two columns of a table file, and reads their numbers."""

import itertools
import re
from dataclasses import replace

import numpy as np

from heatsweep.problem.values import units
from heatsweep.refusals import Refusal
from heatsweep.study.files.cells import decimal_mark, is_gap, read_numbers
from heatsweep.study.files.headings import is_unit
from heatsweep.study.files.layout import FileColumn, FileLayout, find_layout
from heatsweep.study.files.request import Columns, ReadColumn, TableRequest
from heatsweep.study.files.sheet import Sheet, is_value
from heatsweep.study.files.stamps import Clock
from heatsweep.study.files.weather import read_weather

_SERIAL_DAYS = (25_000, 60_000)  # from 1968 to 2064
_MOST_LISTED = 60  # headings in a message


def read_columns(sheet: Sheet, request: TableRequest) -> Columns:
    """Reads the column of values that `request` asks for, and the column of points that it runs over."""
    if sheet.rows and sheet.cells(0)[:1] == ["LOCATION"] and len(sheet.cells(len(sheet.rows) - 1)) > 20:
        return read_weather(sheet, request)
    layout = find_layout(sheet)
    _check_width(sheet, layout, layout.body[:1])
    chosen = None if request.column is None else _named(layout, request.column, "column")
    against = _against(layout, request, chosen)
    chosen = chosen or _only_other(layout, request, against)
    if chosen in against or chosen.stamp:
        raise Refusal(f"the column {chosen.label} holds what the table runs over. Choose another with `column`")

    *point_cells, value_cells = _cells(sheet, layout, [*against, chosen])
    lines = [sheet.lines[row] for row in layout.body]
    numeric = [value_cells] if against[0].stamp else [point_cells[0], value_cells]
    mark = request.decimal or _mark(sheet, layout, lines, numeric)
    values = ReadColumn(chosen.label, chosen.heading, read_numbers(value_cells, lines, mark))
    label = " and ".join(column.label for column in against)
    if not against[0].stamp:
        if request.start is not None:
            raise Refusal(f"`start` is for dates and clock times, and the column {label} holds numbers")
        points = ReadColumn(label, against[0].heading, read_numbers(point_cells[0], lines, mark))
        _refuse_serial_dates(points)
        return Columns(points, values, np.array(lines), warnings=list(layout.warnings))

    stamps = ["" if any(map(is_gap, parts)) else " ".join(parts) for parts in zip(*point_cells, strict=True)]
    clock = Clock(request.dates, request.start, _counts_minutes(against[-1]))
    points = ReadColumn(
        label,
        replace(against[0].heading, name="time", unit="s", is_guess=False, unread=None),
        clock.seconds(stamps, lines),
    )
    return Columns(points, values, np.array(lines), clock.origin, layout.warnings + clock.warnings)


def _refuse_serial_dates(points: ReadColumn) -> None:
    """Refuses a spreadsheet's dates that have lost their format, and would pass for seconds."""
    known = points.numbers[np.isfinite(points.numbers)]
    says_date = points.heading.unit is None and re.search("date|timestamp", points.heading.name, re.IGNORECASE)
    if says_date and known.size and _SERIAL_DAYS[0] < known.min() and known.max() < _SERIAL_DAYS[1]:
        raise Refusal(
            f"the column {points.label} holds numbers such as {known[0]:.10g}, which look like a spreadsheet's count "
            "of days. Format them as dates; or, if they are times, give their unit in the heading"
        )


def _listing(columns: list[FileColumn]) -> str:
    return ", ".join(column.label for column in columns[:_MOST_LISTED])


def _named(layout: FileLayout, wanted: str, key: str) -> FileColumn:
    """Finds a column by its whole heading, else by its number, else by a part of its heading."""
    columns = layout.columns
    found = [column for column in columns if column.heading.text == wanted]
    if not found and wanted.isdecimal():
        found = [column for column in columns if column.index + 1 == int(wanted)]
    if not found:
        found = [column for column in columns if column.heading.name == wanted]
    found = found or [column for column in columns if column.heading.is_called(wanted)]
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " and ".join(str(column.index + 1) for column in found)
        raise Refusal(
            f"`{key}: {wanted}` fits the columns {numbers}: {_listing(found)}. Give the whole heading, or the number"
        )
    raise Refusal(f"has no column '{wanted}'. Its columns are {_listing(columns)}")


def _against(layout: FileLayout, request: TableRequest, chosen: FileColumn | None) -> list[FileColumn]:
    """Finds the column that the table runs over; or two, if the date and the clock time have one each."""
    column = _named(layout, request.against, "against") if request.against else _plain_axis(layout, request, chosen)
    stamp = column.stamp
    if stamp is None or (stamp.date and stamp.clock):
        return [column]
    for other in sorted(layout.columns, key=lambda other: abs(other.index - column.index - 0.1)):
        if other.stamp and not (other.stamp.date and other.stamp.clock) and bool(other.stamp.date) != bool(stamp.date):
            return [column, other] if stamp.date else [other, column]
    return [column]


def _plain_axis(layout: FileLayout, request: TableRequest, chosen: FileColumn | None) -> FileColumn:
    """Picks the column that is plainly a variable of the value, or else the first that is not a row counter."""
    others = [column for column in layout.columns if column.has_values and column != chosen]
    if not others:
        raise Refusal("has no second column of numbers")
    plain = [column for column in others if _is_variable(column, request.variables)]
    if request.start is not None:
        plain = [column for column in plain if column.stamp] or plain
    if plain:
        # Some programs give each channel a time of its own, just before it.
        alike = [one for one in plain if chosen and one.index < chosen.index and _same_kind(one, plain[0])]
        return alike[-1] if alike else plain[0]
    uncounted = [column for column in others if not column.counts_rows]
    candidates = uncounted if len(uncounted) >= (1 if chosen else 2) else others
    # One whose stated unit is that of the values holds the values, wherever it stands.
    wanted = request.quantity
    return min(candidates, key=lambda one: bool(wanted and not one.heading.is_guess and one.heading.measures(wanted)))


def _is_variable(column: FileColumn, variables: tuple[str, ...]) -> bool:
    if column.is_time:
        return "t" in variables
    if "t" in variables and column.heading.variable == "T":
        return False  # a named table may run over either, and a temperature is more often what it gives
    return column.heading.variable in variables or (
        "T" in variables and column.heading.name == "T" and "t" not in variables
    )


def _same_kind(first: FileColumn, second: FileColumn) -> bool:
    names = (re.sub(r"[\W\d_]", "", column.heading.name).lower() for column in (first, second))
    return len(set(names)) == 1 and bool(first.stamp) == bool(second.stamp)


def _only_other(layout: FileLayout, request: TableRequest, against: list[FileColumn]) -> FileColumn:
    """Picks the column of values where the file leaves no choice, and otherwise asks for `column`."""
    others = [column for column in layout.columns if column.has_values and column not in against and not column.stamp]
    choices = [column for column in others if not column.counts_rows and not column.is_time] or others
    if len(choices) > 1 and request.quantity:
        choices = [column for column in choices if _could_measure(column, request.quantity)] or choices
    if len(choices) == 1:
        return choices[0]
    if not choices:
        raise Refusal("has no second column of numbers")
    message = f"has several columns of values: {_listing(choices)}. Choose one with `column`"
    if layout.width is None and all(cell.lstrip("-").isdecimal() for column in choices for cell in column.sample):
        message += "; or, if these are decimal commas, part the columns by semicolons"
    raise Refusal(message)


def _could_measure(column: FileColumn, quantity: units.Quantity) -> bool:
    heading = column.heading
    return heading.unit is None or heading.is_guess or heading.measures(quantity)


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


def _counts_minutes(column: FileColumn) -> bool | None:
    """Whether the heading says mm:ss and not hh:mm. None if it says neither."""
    text = " ".join([column.heading.text, column.heading.unread or "", *column.heading.aliases]).lower()
    if re.search(r"\bh+(?:ours?)?:m", text):
        return False
    return True if re.search(r"\bm+(?:in)?:s", text) else None
