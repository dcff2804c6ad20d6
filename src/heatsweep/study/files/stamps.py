"""Dates and clock times, as the seconds since a start. The order of day and month is never guessed."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from heatsweep.refusals import Refusal
from heatsweep.study.files.cells import is_gap

DAY_FIRST = "day-first"
MONTH_FIRST = "month-first"
_DAY = 86_400
_HOUR = 3_600
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = (
    r"[0-9]{1,4}([-/.]) ?[0-9]{1,2}\2 ?(?:[0-9]{4}|[0-9]{1,2})"
    rf"|[0-9]{{1,4}}\.?[-/ ]?{_MONTH}[-/ ,]*[0-9]{{1,4}}|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}}"
)
_CLOCK = r"[0-9]{1,4}:[0-9]{2}(?::[0-9]{2})?(?:[.,][0-9]+)?"
_STAMP = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?(?P<date>{_DATE})?(?:(?:^|[T_]|,? +)(?P<clock>{_CLOCK})"
    r" *(?P<half>[ap]\.? ?m\.?)? *(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+][0-9]{1,2}(?::?[0-9]{2})?)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])(?:T?([0-2][0-9])([0-5][0-9])([0-5][0-9])?(Z)?)?")


class Stamp(NamedTuple):
    """The parts of one cell, as text."""

    date: str | None
    clock: str | None
    half: str | None  # AM or PM
    zone: str | None


def split_stamp(cell: str) -> Stamp | None:
    """Splits a cell into its date, clock time and zone. Returns None if it is neither a date nor a time."""
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second, zone = compact.groups()
        return Stamp(f"{year}-{month}-{day}", hour and f"{hour}:{minute}:{second or '00'}", None, zone)
    found = _STAMP.fullmatch(cell)
    if found and (found["date"] or found["clock"]):
        return Stamp(*found.group("date", "clock", "half", "zone"))
    return None


@dataclass
class Clock:
    """Reads one column of stamps. `order` and `start` are the study's `dates` and `start`."""

    order: str | None
    start: str | None
    counts_minutes: bool | None  # whether 12:30 is minutes and seconds, if the heading says
    warnings: list[str] = field(default_factory=list)
    origin: str = ""  # the stamp that is t = 0
    _first_weekday: int = 0

    def seconds(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        """Reads cells as the seconds since `start`, or since the earlier end of the column. A gap gives NaN."""
        rows = [row for row, cell in enumerate(cells) if not is_gap(cell)]
        stamps = [_stamp(cells[row], f"line {lines[row]}") for row in rows]
        if not stamps:
            return np.full(len(cells), math.nan)
        for row, stamp in zip(rows, stamps, strict=True):
            if bool(stamp.date) != bool(stamps[0].date) or bool(stamp.zone) != bool(stamps[0].zone):
                raise Refusal(f"line {lines[row]}: '{cells[row]}' is not written as '{cells[rows[0]]}' is")
        self._settle_clock(stamps)
        moments = self._moments([*stamps, *self._start(stamps[0])], [lines[row] for row in rows])
        own = moments[: len(rows)]
        origin = moments[-1]
        if not stamps[0].date:
            own = own + _DAY * np.cumsum(np.diff(own, prepend=own[0]) < -_DAY / 2)  # past midnight
            if self.start is not None and origin < own[0] - _DAY / 2:
                origin += _DAY
        if self.start is None:
            origin = min(own[0], own[-1])
        self.origin = self.start or cells[rows[0] if own[0] <= own[-1] else rows[-1]]
        if not stamps[0].zone:
            self._check_summer_time(own, [lines[row] for row in rows], bool(stamps[0].date))
        seconds = np.full(len(cells), math.nan)
        seconds[rows] = np.round(own - origin, 6)
        return seconds

    def _start(self, first: Stamp) -> list[Stamp]:
        """Returns the stamp of `start` in a list, if there is one. What it leaves out is as in the first row."""
        if self.start is None:
            return []
        start = _stamp(self.start, "`start`")
        if (start.zone and not first.zone) or (start.date and not first.date):
            raise Refusal(f"`start` has a {'zone' if start.zone else 'date'}, and the file's times have none")
        return [start._replace(date=start.date or first.date, zone=start.zone or first.zone)]

    def _settle_clock(self, stamps: list[Stamp]) -> None:
        """Settles whether a time such as 12:30 is hours and minutes, or minutes and seconds."""
        first = stamps[0]
        if first.date or first.half or first.zone or str(first.clock).count(":") == 2:
            self.counts_minutes = False
        elif self.counts_minutes is None:
            self.counts_minutes = any(re.search("[.,]", str(stamp.clock)) for stamp in stamps[:1000])
            if not self.counts_minutes:
                self.warnings.append(f"{first.clock} was read as hours and minutes. Head it `(hh:mm)` or `(mm:ss)`")

    def _moments(self, stamps: list[Stamp], lines: list[int]) -> np.ndarray:
        """Counts each stamp's seconds from the midnight that begins the first row's day."""
        days = self._days(list(dict.fromkeys(stamp.date for stamp in stamps if stamp.date)))
        moments = np.empty(len(stamps))
        for row, stamp in enumerate(stamps):
            try:
                within = _time_of_day(stamp.clock, stamp.half, bool(self.counts_minutes)) - _offset(stamp.zone)
            except ValueError:
                where = f"line {lines[row]}" if row < len(lines) else "`start`"
                raise Refusal(f"{where}: there is no such time as {stamp.clock} {stamp.half or ''}".strip()) from None
            moments[row] = _DAY * days.get(stamp.date or "", 0) + within
        return moments

    def _days(self, dates: list[str]) -> dict[str, int]:
        """Counts each date's days from the first. The order of day and month is asked for only if it matters."""
        if not dates:
            return {}
        _refuse_short_years_first(dates)
        readings = _readings(dates, self.order)
        days = [[(day - reading[0]).days for day in reading] for reading in readings]
        if days[0] != days[-1]:
            raise _ambiguous(dates[0])
        self._first_weekday = readings[0][0].weekday()
        return dict(zip(dates, days[0], strict=True))

    def _check_summer_time(self, moments: np.ndarray, lines: list[int], has_dates: bool) -> None:
        """Refuses a clock that is set back by an hour, and warns of one that skips an hour on a Sunday night."""
        steps = np.diff(moments)
        if len(steps) < 2 or (usual := np.median(steps)) <= 0:
            return
        set_back = (steps <= 0) & (abs(steps + _HOUR - usual) <= usual / 2)
        if set_back.any():
            raise Refusal(
                f"line {lines[int(set_back.argmax()) + 1]}: the clock repeats an hour, as it does when summer time "
                "(daylight saving) ends. Give the times with their zone, or all in standard time"
            )
        days, hours = np.divmod(moments[1:], _DAY)
        is_sunday_night = ((days + self._first_weekday) % 7 == 6) & (hours <= 4 * _HOUR)
        set_forward = is_sunday_night & (steps == usual + _HOUR)
        if has_dates and set_forward.any():
            self.warnings.append(
                f"line {lines[int(set_forward.argmax()) + 1]}: the clock skips an hour on a Sunday night. If summer "
                "time began there, every later row is an hour late: give the times with their zone"
            )


def one_date(text: str, order: str | None) -> date:
    """Reads a date, and refuses one whose day and month could be either way round."""
    readings = _readings([text], order)
    if readings[0] != readings[-1]:
        raise _ambiguous(text)
    return readings[0][0]


def _readings(dates: list[str], order: str | None) -> list[list[date]]:
    """Reads the dates in each order of day and month that makes sense of them all."""
    readings, faults = [], []
    for tried in [order] if order else [DAY_FIRST, MONTH_FIRST]:
        try:
            readings.append([_date(text, tried) for text in dates])
        except ValueError as error:
            faults.append(f"{error} is no date with the {tried.replace('-', ' ')}")
    if not readings:
        raise Refusal(", and ".join(faults))
    return readings


def _ambiguous(text: str) -> Refusal:
    return Refusal(
        f"dates such as {text} could have the day or the month first. "
        f"Add `dates: {DAY_FIRST}` or `dates: {MONTH_FIRST}` beside `file`"
    )


def _stamp(cell: str, where: str) -> Stamp:
    if stamp := split_stamp(cell):
        return stamp
    raise Refusal(f"{where}: expected a date or a clock time, such as 2024-03-01 14:30, found '{cell[:40]}'")


def _refuse_short_years_first(dates: list[str]) -> None:
    """Refuses dates such as 24/03/01, 24/03/02, whose last part is the day: as a year it would stretch the run."""
    fields = [re.findall("[0-9]+", text) for text in dates[:2]]
    if len(fields) == 2 and all(len(part) <= 2 for part in fields[0]) and fields[0][0] == fields[1][0]:
        is_new_year = fields[0][1:-1] != fields[1][1:-1] and {"12", "31"} & set(fields[0])
        if fields[0][-1] != fields[1][-1] and not is_new_year:
            raise Refusal(f"in {dates[0]} and {dates[1]} the year cannot be told. Write it with four digits")


def _date(text: str, order: str) -> date:
    """Reads a date, or raises ValueError with its text.

    `order` counts only where neither a month's name nor a leading year settles it.
    """
    numbers = re.findall("[0-9]+", text)
    name = re.search("[a-z]{3}", text.lower())
    if len(numbers[0]) == 4:
        year, *rest = numbers
        order = MONTH_FIRST
    else:
        *rest, year = numbers
    if name:
        month, day = _MONTHS.index(name[0]) + 1, int(rest[0])
    elif order == MONTH_FIRST:
        month, day = map(int, rest)
    else:
        day, month = map(int, rest)
    century = 0
    if len(year) <= 2:
        century = 1900 if int(year) >= 69 else 2000  # as POSIX has it
    try:
        return date(century + int(year), month, day)
    except ValueError:
        raise ValueError(text) from None


@lru_cache(maxsize=100_000)
def _time_of_day(clock: str | None, half: str | None, counts_minutes: bool) -> float:
    """Reads a clock time as seconds. Its hours may pass 24, as a stopwatch's do."""
    fields = [float(part) for part in (clock or "0:0").replace(",", ".").split(":")]
    if len(fields) == 2:
        fields = [0, *fields] if counts_minutes else [*fields, 0]
    hours, minutes, seconds = fields
    if seconds >= 61 or (minutes >= 60 and not counts_minutes) or (half and hours > 12):
        raise ValueError
    if half:
        hours %= 12
        if half[0] in "pP":
            hours += 12
    return _HOUR * hours + 60 * minutes + seconds


@lru_cache(maxsize=100)
def _offset(zone: str | None) -> float:
    """Reads a time zone as seconds east of Greenwich."""
    found = re.search(r"([-+])([0-9]{1,2}?):?([0-9]{2})?$", zone or "")
    if not found:
        return 0.0
    sign, hours, minutes = found.groups()
    return float(f"{sign}1") * (_HOUR * int(hours) + 60 * int(minutes or 0))
