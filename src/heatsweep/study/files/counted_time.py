"""A time that is a plain number: Unix time, and the counts, packed dates and clocks that would pass for seconds."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from heatsweep.problem.values import units
from heatsweep.problem.values.notation import NUMBER, plain_maths
from heatsweep.refusals import Refusal, fold
from heatsweep.study.files.date_parts import SERIAL_DAYS
from heatsweep.study.files.notation.headings import as_unit
from heatsweep.study.files.notation.languages import CALENDAR_COUNTS, ELAPSED_COUNTS
from heatsweep.study.files.notation.stamps import Clock, split_stamp
from heatsweep.study.files.request import Columns, Note, ReadColumn, TableRequest

_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])  # in days
_HALF_YEAR = 6  # months
_INTERVAL = re.compile(
    r"(?:interval+|time ?step|\bdt|(?:^\W*|(?:sampl|scan|log|record)\w* ?)(?:period|rate|frequency))"
    r"\W*?(?:[(\[](?P<before>\w+)[)\]])?[\s:=,;\"]*"
    r"(?P<number>[0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?)(?![0-9:])[\s,;\"]*(?P<after>[^\W\d]+)?(?![\w/]| ?[0-9])",
    re.IGNORECASE,
)
_HERTZ = {"hz": 1.0, "khz": 1e3}
_UNIX_SECONDS = (1e8, 4.2e9)  # from 1973 to 2103
_RECENT_SECONDS = 9e8  # 1998. Smaller stamps may count a logger's own milliseconds
_TICKS = (1, 1e3, 1e6, 1e9)  # in a second
_SAYS_UNIX = re.compile("unix|epoch|posix|1970", re.IGNORECASE)
_EPOCH = "1970-01-01 00:00Z"
_SHORT_PACKED_STAMP = re.compile("[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])([01][0-9]|2[0-3])[0-5][0-9]")


def with_counted_time(columns: Columns, request: TableRequest) -> Columns:
    """Counts Unix times, rows and the calendar's numbers from their start, and refuses dates in other forms."""
    points = columns.points
    known = points.numbers[np.isfinite(points.numbers)]
    if "t" not in request.variables or not known.size:
        return columns
    name = re.sub("(?:no|nr|number)$", "", fold(points.heading.text))
    if points.heading.unit is None or points.heading.measures(units.TIME):
        if unit := _unit_named(name, CALENDAR_COUNTS):
            return _from_calendar(columns, known, unit, request)
        if not points.heading.unit and (unit := _unit_named(name, ELAPSED_COUNTS)):
            points = replace(points, heading=replace(points.heading, name="", unit=unit))
            columns = replace(columns, points=points)
    could_be_time = points.heading.is_time or not (points.heading.variable or points.heading.unit)
    if not could_be_time:
        return columns
    is_index = bool(columns.values.heading.text) and len(known) > 2 and (known == np.arange(len(known))).all()
    if points.heading.could_count_rows and not (known % 1).any() and (points.heading.name or is_index):
        return _from_row_numbers(columns, known, request)
    if ticks := _unix_ticks(points, known):
        return _from_unix(columns, known, ticks, request)
    if points.heading.unit is None:
        _refuse_dates(points, known)
        _refuse_packed_clock(points, known, 1)
        _refuse_packed_clock(points, known, 100)
    return columns


def split_start(start: str) -> tuple[float, str | None] | None:
    """Splits a `start` that is a number into that and any unit. Returns None for any other, such as a date."""
    found = re.fullmatch(rf"({NUMBER}) *([^\W\d]+)?", plain_maths(start))
    return (float(found[1]), found[2]) if found else None


def _unit_named(name: str, headings: dict[str, str]) -> str | None:
    return next((unit for unit, words in headings.items() if re.fullmatch(words, name)), None)


def _from_calendar(columns: Columns, known: np.ndarray, unit: str, request: TableRequest) -> Columns:
    """Reads days of the year, say, as dates are read. In a study whose unit they count, they are its own time."""
    points = columns.points
    size = units.si_size(unit, units.TIME)
    if np.isclose(size, request.seconds):
        return columns
    is_month_of_year = unit == "month" and np.isin(known, range(1, 13)).all()
    turns = is_month_of_year * np.cumsum(np.diff(known, prepend=known[0]) < -_HALF_YEAR)  # of the year
    first = _first_count(points, known + 12 * turns, request)
    seconds = size * (points.numbers - first)
    if is_month_of_year:
        days = _days_before(known + 12 * turns) - _days_before(np.array(first))
        seconds[np.isfinite(seconds)] = units.si_size("day", units.TIME) * days
    if request.start is None:
        columns.warnings.append(
            f"the column {points.label} was read as a count of {unit}s, with t = 0 at {first:.10g}. `start` sets t = 0"
        )
    return _in_seconds(columns, seconds, f"{points.heading.text} {first:.10g}")


def _days_before(months: np.ndarray) -> np.ndarray:
    """Counts the days before each month, where January of the first year is 1 and no year is a leap year."""
    years, month = np.divmod(months - 1, 12)
    return np.asarray(years * _MONTH_STARTS[-1] + np.interp(month, range(13), _MONTH_STARTS))


def _from_row_numbers(columns: Columns, known: np.ndarray, request: TableRequest) -> Columns:
    """Spaces numbered rows by the interval that the text around them states, or else warns that they are no times."""
    points = columns.points
    said = f"the column {points.label} numbers the rows"
    stated = {interval: note.line for note in columns.notes if (interval := _interval(note))}
    if len(stated) != 1:
        columns.warnings.append(f"{said}, but was read as the time. Add a column of times, or head it with their unit")
        return columns
    [(interval, line)] = stated.items()
    columns.warnings.append(f"{said}, which were taken to be {interval:g} s apart, by line {line}")
    first = _first_count(points, known, request)
    return _in_seconds(columns, interval * (points.numbers - first), f"{points.heading.text} {first:.10g}")


def _interval(note: Note) -> float | None:
    """Reads the seconds between rows from a line such as `Sample interval: 10 s` or `Rate (Hz),50`."""
    found = _INTERVAL.search(note.text)
    if not found or not (number := float(found["number"].replace(",", "."))):
        return None
    word = found["before"] or found["after"] or ""
    if word.lower() in _HERTZ:
        return 1 / (number * _HERTZ[word.lower()])
    unit = as_unit(word.lower())
    return number * units.si_size(unit, units.TIME) if unit and units.measures(unit, units.TIME) else None


def _first_count(points: ReadColumn, known: np.ndarray, request: TableRequest) -> float:
    """Returns the count that is t = 0."""
    if request.start is None:
        return float(min(known[0], known[-1]))
    counted = split_start(request.start)
    if not counted or counted[1]:
        raise Refusal(f"expected `start` as a plain number of the column {points.label}, such as {known[0]:.10g}")
    return counted[0]


def _in_seconds(columns: Columns, seconds: np.ndarray, origin: str) -> Columns:
    heading = replace(columns.points.heading, name="time", unit="s", is_guess=False, unread=None)
    return replace(
        columns, points=replace(columns.points, heading=heading, numbers=np.round(seconds, 9)), origin=origin
    )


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
    return _in_seconds(columns, np.round((points.numbers - first) / ticks, 6), origin)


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
    if points.heading.is_date and SERIAL_DAYS[0] < known.min() and known.max() < SERIAL_DAYS[1]:
        raise Refusal(
            f"{said}, which look like a spreadsheet's count of days. Format them as dates; or, if they are times, give "
            "their unit in the heading"
        )
    if points.heading.is_date and "stamp" not in points.heading.name.lower() and known.min() > 1000:
        raise Refusal(
            f"{said}, which are not known as dates. Head it with their form, such as `YYMMDD`; or, if they are times, "
            "with their unit"
        )


def _refuse_packed_clock(points: ReadColumn, known: np.ndarray, shift: int) -> None:
    """Refuses times whose steps are even only on a clock's face: 930, 945, 1000, or with a `shift` of 100, 9.30."""
    digits = np.round(known * shift, 6)
    hundreds, rest = np.divmod(digits, 100)
    if len(known) < 4 or (digits % 1).any() or rest.max() >= 60 or digits.max() > 240_000:
        return
    on_clock = 3600 * (hundreds // 100) + 60 * (hundreds % 100) + rest
    if np.ptp(np.diff(on_clock)) == 0 and np.ptp(np.diff(digits)) > 0:
        raise Refusal(
            f"the column {points.label} holds numbers such as {known[-1]:g}, which step as a clock does. Write them "
            "as 14:30, or head whole numbers `HHMM` or `HHMMSS`; or, if they are plain times, with their unit"
        )
