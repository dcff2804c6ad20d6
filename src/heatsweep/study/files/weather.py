"""EnergyPlus weather files, EPW: eight lines of header, then a row for each hour with its fields in a fixed order."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from heatsweep.refusals import Refusal, choose
from heatsweep.study.files.notation.cells import is_number, read_numbers
from heatsweep.study.files.notation.dates import one_date
from heatsweep.study.files.notation.headings import Heading
from heatsweep.study.files.notation.stamps import Clock, split_stamp
from heatsweep.study.files.request import Columns, ReadColumn, TableRequest
from heatsweep.study.files.sheet import Sheet, split


class _Field(NamedTuple):
    """A column of the file. A value of `missing` or more stands for no reading."""

    position: int
    unit: str | None
    missing: float
    is_mean: bool = False  # over the hour that ends at the row's time, and not a reading at that time


FIELDS = {
    "dry_bulb": _Field(6, "degC", 99.9),
    "dew_point": _Field(7, "degC", 99.9),
    "relative_humidity": _Field(8, "%", 999),
    "pressure": _Field(9, "Pa", 999_999),
    "extraterrestrial_horizontal": _Field(10, "W/m^2", 9999, is_mean=True),
    "extraterrestrial_direct_normal": _Field(11, "W/m^2", 9999, is_mean=True),
    "horizontal_infrared": _Field(12, "W/m^2", 9999),
    "global_horizontal": _Field(13, "W/m^2", 9999, is_mean=True),
    "direct_normal": _Field(14, "W/m^2", 9999, is_mean=True),
    "diffuse_horizontal": _Field(15, "W/m^2", 9999, is_mean=True),
    "wind_direction": _Field(20, "deg", 999),
    "wind_speed": _Field(21, "m/s", 999),
    "total_sky_cover": _Field(22, None, 99),
    "opaque_sky_cover": _Field(23, None, 99),
    "snow_depth": _Field(30, "cm", 999),
}
_HOUR = 3_600
_DAY = 86_400
_LEAP_YEAR = 2000  # a typical year is pieced together from months of several, so the years are not read


def is_weather(sheet: Sheet) -> bool:
    return bool(sheet.rows) and sheet.cells(0)[:1] == ["LOCATION"] and len(sheet.cells(len(sheet.rows) - 1)) > 20


def read_weather(sheet: Sheet, request: TableRequest) -> Columns:
    """Reads one column of a weather file against time, in seconds.

    t = 0 is the start of the first day, unless `start` is given. A mean over an hour stands at the middle of that hour.
    """
    if request.against is not None:
        raise Refusal("a weather file runs over time alone. Remove `against`")
    if request.column is None:
        raise Refusal(f"choose one of its columns with `column`: {', '.join(FIELDS)}")
    numbered = {str(field.position + 1): name for name, field in FIELDS.items()}
    name = choose("column", request.column, FIELDS, numbered)
    field = FIELDS[name]
    cells = zip(sheet.lines, split(sheet.rows, sheet.delimiter or ","), strict=True)
    rows = [(line, row) for line, row in cells if is_number(row[0].strip())]
    if not rows:
        raise Refusal("has no rows of weather")
    if short := [line for line, row in rows if len(row) <= field.position]:
        raise Refusal(f"line {short[0]} has no {name}")
    lines = [line for line, _ in rows]
    mark = "," if sheet.delimiter == ";" else "."
    month, day, hour, values = (
        read_numbers([row[i].strip() for _, row in rows], lines, mark) for i in (1, 2, 3, field.position)
    )
    values[values >= field.missing] = np.nan

    days = _day_numbers(list(zip(month, day, strict=True)), lines)
    hours = 24 * days + hour
    per_hour = int(np.count_nonzero(hours == hours[0]))
    interval = _HOUR / per_hour
    seconds = _HOUR * (hours - 1) + interval * (1 + np.arange(len(rows)) % per_hour)
    if field.is_mean:
        seconds -= interval / 2
    if request.repeat:  # the last row comes round again just before the first
        seconds = np.append(seconds[0] - interval, seconds)
        values = np.append(values[-1], values)
        lines = [lines[-1], *lines]
    origin = f"the start of day {day[0]:g} of month {month[0]:g}"
    if request.start is not None:
        seconds -= _start(request, month, day, days)
        origin = request.start
    times = ReadColumn("its hours", Heading("time", "time", "s"), seconds)
    return Columns(times, ReadColumn(f"'{name}'", Heading(name, name, field.unit), values), np.array(lines), origin)


def _day_numbers(dates: list[tuple[float, float]], lines: list[int]) -> np.ndarray:
    """Numbers each row's (month, day) from 0. Each day must follow the one before, with or without a 29 February."""
    numbers = []
    number = 0
    before = None
    for (month, day), line in zip(dates, lines, strict=True):
        try:
            today = date(_LEAP_YEAR, int(month), int(day))
        except ValueError:
            raise Refusal(f"line {line}: there is no day {day:g} of month {month:g}") from None
        if before is not None and today != before:
            following = (before + timedelta(1)).replace(year=_LEAP_YEAR)
            if today != following and (before.month, before.day, today.month, today.day) != (2, 28, 3, 1):
                raise Refusal(f"line {line}: its day does not follow the one before")
            number += 1
        numbers.append(number)
        before = today
    return np.array(numbers)


def _start(request: TableRequest, month: np.ndarray, day: np.ndarray, days: np.ndarray) -> float:
    """Counts the seconds from the start of the first day to `start`, in whichever year."""
    stamp = split_stamp(str(request.start))
    if stamp is None or stamp.date is None or stamp.zone:
        raise Refusal("expected `start` as a date and any time, without a zone, such as 2024-07-01 06:00")
    wanted = one_date(stamp.date, request.dates)
    rows = np.flatnonzero((month == wanted.month) & (day == wanted.day))
    if not rows.size:
        raise Refusal(f"has no day {wanted.day} of month {wanted.month}, which `start` names")
    within = Clock(request.dates, stamp.date, False).seconds([str(request.start)], [0])[0]
    return float(_DAY * days[rows[0]] + within)
