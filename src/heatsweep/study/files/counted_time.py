"""A time that is a plain number: Unix time, and the packed dates and clocks that would pass for seconds."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from heatsweep.problem.values import units
from heatsweep.problem.values.notation import NUMBER, plain_maths
from heatsweep.refusals import Refusal
from heatsweep.study.files.request import Columns, ReadColumn, TableRequest
from heatsweep.study.files.stamps import Clock, split_stamp

_SERIAL_DAYS = (25_000, 60_000)  # from 1968 to 2064
_UNIX_SECONDS = (1e8, 4.2e9)  # from 1973 to 2103
_RECENT_SECONDS = 9e8  # 1998. Smaller stamps may count a logger's own milliseconds
_TICKS = (1, 1e3, 1e6, 1e9)  # in a second
_SAYS_UNIX = re.compile("unix|epoch|posix|1970", re.IGNORECASE)
_EPOCH = "1970-01-01 00:00Z"
_SHORT_PACKED_STAMP = re.compile("[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])([01][0-9]|2[0-3])[0-5][0-9]")


def with_counted_time(columns: Columns, request: TableRequest) -> Columns:
    """Counts Unix times from their start, and refuses numbers that are dates in another form."""
    points = columns.points
    known = points.numbers[np.isfinite(points.numbers)]
    could_be_time = points.heading.is_time or not (points.heading.variable or points.heading.unit)
    if "t" not in request.variables or not known.size or not could_be_time:
        return columns
    if ticks := _unix_ticks(points, known):
        return _from_unix(columns, known, ticks, request)
    if points.heading.unit is None:
        _refuse_dates(points, known)
        _refuse_packed_clock(points, known)
    return columns


def split_start(start: str) -> tuple[float, str | None] | None:
    """Splits a `start` that is a number into that and any unit. Returns None for any other, such as a date."""
    found = re.fullmatch(rf"({NUMBER}) *([^\W\d]+)?", plain_maths(start))
    return (float(found[1]), found[2]) if found else None


def _unix_ticks(points: ReadColumn, known: np.ndarray) -> float | None:
    """Returns how many of a column's counts make a second, if it holds Unix times."""
    heading = points.heading
    is_named = bool(_SAYS_UNIX.search(heading.whole_text)) or heading.is_date
    # A study of ages has such numbers too, but not crowded so far from zero.
    if not is_named and np.ptp(known) > known.min() / 10:
        return None
    for ticks in _TICKS:
        if _UNIX_SECONDS[0] < known.min() / ticks and known.max() / ticks < _UNIX_SECONDS[1]:
            is_stated = heading.measures(units.TIME)
            if not is_stated or np.isclose(units.si_size(str(heading.unit), units.TIME) * ticks, 1):
                return ticks
    return None


def _from_unix(columns: Columns, known: np.ndarray, ticks: float, request: TableRequest) -> Columns:
    points = columns.points
    said = f"the column {points.label} holds numbers such as {known[0]:.0f}"
    if not _SAYS_UNIX.search(points.heading.whole_text):
        if ticks == 1 and all(_SHORT_PACKED_STAMP.fullmatch(f"{number:.0f}") for number in known):
            raise Refusal(f"{said}, which could be Unix times or packed dates. Head it `unix time` or `YYMMDDHHMM`")
        is_plain = points.heading.is_date and known.min() / ticks > _RECENT_SECONDS
        if not is_plain and request.start is None:
            columns.warnings.append(f"{said}, and was read as Unix time from its first row. `start` sets t = 0")
    first = min(known[0], known[-1]) if request.start is None else _unix_start(request, ticks)
    origin = request.start or f"{datetime.fromtimestamp(first / ticks, UTC):%Y-%m-%d %H:%M:%S} UTC"
    heading = replace(points.heading, name="time", unit="s", is_guess=False, unread=None)
    seconds = np.round((points.numbers - first) / ticks, 6)
    return replace(columns, points=replace(points, heading=heading, numbers=seconds), origin=origin)


def _unix_start(request: TableRequest, ticks: float) -> float:
    """Reads `start` as a count of the column's. A date without a zone is in UTC."""
    start = str(request.start)
    stamp = split_stamp(start)
    if (counted := split_start(start)) and not (stamp and len(start) == len("YYYYMMDD")):
        number, unit = counted
        return number * units.si_size(unit, units.TIME) * ticks if unit else number
    if not stamp or not stamp.date:
        raise Refusal("expected `start` as a Unix time or a date, such as 2024-03-01 14:30")
    return -ticks * float(Clock(request.dates, start, counts_minutes=False).seconds([_EPOCH], [0])[0])


def _refuse_dates(points: ReadColumn, known: np.ndarray) -> None:
    """Refuses large numbers under a heading that promises dates."""
    said = f"the column {points.label} holds numbers such as {known[0]:.14g}"
    if points.heading.is_date and _SERIAL_DAYS[0] < known.min() and known.max() < _SERIAL_DAYS[1]:
        raise Refusal(
            f"{said}, which look like a spreadsheet's count of days. Format them as dates; or, if they are times, give "
            "their unit in the heading"
        )
    if points.heading.is_date and "stamp" not in points.heading.name.lower() and known.min() > 1000:
        raise Refusal(
            f"{said}, which are not known as dates. Head it with their form, such as `YYMMDD`; or, if they are times, "
            "with their unit"
        )


def _refuse_packed_clock(points: ReadColumn, known: np.ndarray) -> None:
    """Refuses times such as 930, 945, 1000, whose steps are even only on a clock's face."""
    hundreds, rest = np.divmod(known, 100)
    if len(known) < 4 or (known % 1).any() or rest.max() >= 60 or known.max() > 240_000:
        return
    on_clock = 3600 * (hundreds // 100) + 60 * (hundreds % 100) + rest
    if np.ptp(np.diff(on_clock)) == 0 and np.ptp(np.diff(known)) > 0:
        raise Refusal(
            f"the column {points.label} holds numbers such as {known[-1]:.0f}, which step as a clock does. Head it "
            "`HHMM` or `HHMMSS`; or, if they are plain times, with their unit"
        )
