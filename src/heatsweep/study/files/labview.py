"""LabVIEW measurement files, LVM: segments of rows, each under a header that gives its units and its clock."""

from dataclasses import dataclass, field, replace

from heatsweep.refusals import Refusal
from heatsweep.study.files.notation.cells import StoredNumber, is_number
from heatsweep.study.files.notation.stamps import Clock
from heatsweep.study.files.sheet import Sheet, split, trimmed

_SIGNATURE = "LabVIEW Measurement"
_TIME = "X_Value"


@dataclass
class _Segment:
    """Rows of data. `header` has each row of the header above them, by its first cell."""

    header: dict[str, list[str]]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def setting(self, label: str) -> list[str]:
        """Returns what the header says under `label`, for each channel."""
        cells = list(filter(None, self.header.get(label, [])[1:]))
        if not cells:
            raise Refusal(f"line {self.lines[0]}: the times of these rows cannot be told, as the header has no {label}")
        return cells

    def shared_number(self, label: str) -> float:
        numbers = {_number(cell, self.lines[0]) for cell in self.setting(label)}
        if len(numbers) > 1:
            raise Refusal(f"its channels differ in their {label}. Save it with an X column for each channel")
        return numbers.pop()

    def times(self, column: int) -> list[float | None]:
        """Returns the time in `column` of each row, or counts it from X0 where the file has no X column."""
        cells = [row[column] if column < len(row) else "" for row in self.rows]
        if any(cells):
            return [_number(cell, line) if cell else None for cell, line in zip(cells, self.lines, strict=True)]
        first, step = self.shared_number("X0"), self.shared_number("Delta_X")
        return [first + step * count for count in range(len(cells))]

    @property
    def stamp(self) -> str:
        return f"{self.setting('Date')[0]} {self.setting('Time')[0]}"


def is_labview(sheet: Sheet) -> bool:
    return sheet.delimiter is not None and bool(sheet.rows) and sheet.rows[0].startswith(_SIGNATURE)


def as_one_table(sheet: Sheet) -> Sheet:
    """Joins a file's segments into a plain table: a row of names, a row of units, and rows that each have a time."""
    delimiter = "\t" if any("\t" in row for row in sheet.rows[:3]) else ","
    segments = _segments(sheet, delimiter)
    names, labels = _channels(segments[0])
    for segment in segments:
        if _channels(segment) != (names, labels):
            raise Refusal(f"line {segment.lines[0]}: this segment has other channels or units. Keep one kind in a file")
    units = [f"({label})" for label in [*labels, *[""] * len(names)][: len(names)]]
    for column in [column for column, name in enumerate(names) if name == _TIME]:
        units[column] = "(s)"
        _write_times(segments, column)
    rows = [names, units, *(row for segment in segments for row in segment.rows)]
    lines = [line for segment in segments for line in segment.lines]
    return replace(sheet, rows=rows, lines=[lines[0] - 1] * 2 + lines, remarks=set(), delimiter=delimiter, split=iter)


def _channels(segment: _Segment) -> tuple[list[str], list[str]]:
    return segment.header[_TIME], segment.header.get("Y_Unit_Label", [])


def _segments(sheet: Sheet, delimiter: str) -> list[_Segment]:
    """Parts the rows of data by their headers. What a header leaves out is as in the one before."""
    segments = [_Segment({})]
    for line, cells in zip(sheet.lines, map(trimmed, split(sheet.rows, delimiter)), strict=True):
        segment = segments[-1]
        if cells and cells[0][:1].isascii() and (cells[0][:1].isalpha() or cells[0].startswith("*")):
            if segment.rows:
                segments.append(_Segment(dict(segment.header)))
            segments[-1].header[cells[0]] = cells
        elif cells and _TIME in segment.header:
            segment.rows.append(cells)
            segment.lines.append(line)
    if not segments[0].rows:
        raise Refusal(f"has no rows of data under a row that begins with {_TIME}")
    return [segment for segment in segments if segment.rows]


def _write_times(segments: list[_Segment], column: int) -> None:
    """Fills in a column of times. A segment whose own times start again is placed by its date and time."""
    first = segments[0].times(column)[0] or 0.0
    latest = None
    for segment in segments:
        times = segment.times(column)
        own_first = times[0] or 0.0
        shift = 0.0
        if latest is not None and own_first <= latest:
            clock = Clock(order=None, start=segments[0].stamp, counts_minutes=False)
            shift = first + float(clock.seconds([segment.stamp], segment.lines)[0]) - own_first
            if own_first + shift < latest:
                raise Refusal(f"line {segment.lines[0]}: this segment starts before the last one ends. Keep one")
        for row, time in zip(segment.rows, times, strict=True):
            if time is not None:
                latest = time + shift
                row += [""] * (column + 1 - len(row))
                row[column] = StoredNumber(f"{latest:.15g}")


def _number(cell: str, line: int) -> float:
    """Reads a number with either decimal mark. LabVIEW never separates thousands."""
    if not is_number(cell) or sum(map(cell.count, ".,' ’")) > 1:
        raise Refusal(f"line {line}: expected a time in seconds, found '{cell[:40]}'")
    return float(cell.replace(",", "."))
