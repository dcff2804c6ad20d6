"""Dates and clock times, as the seconds since a start."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from heatsweep.refusals import Refusal
from heatsweep.study.files.notation.cells import is_gap
from heatsweep.study.files.notation.dates import MONTHS, NO_YEAR, Calendar, ambiguous, calendars
from heatsweep.study.files.notation.zones import ZONE, offsets

_DAY = 86_400
_HOUR = 3_600
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_DATE = (
    r"[0-9]{1,4}(?P<sign>[-/.]) ?[0-9]{1,2}(?P=sign) ?(?:[0-9]{4}|[0-9]{1,2})"
    rf"|[0-9]{{1,4}}\.?[-/ ]?{_MONTH}[-/ ,]*[0-9]{{1,4}}|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}}"
    r"|(?:[0-9]{4}年)?[0-9]{1,2}月[0-9]{1,2}日|(?:19|20)[0-9]{2}[-/](?:0[1-9]|1[0-2])$"
    # Without a year. Alone, 1/2 is more likely a fraction, and 10-12 a range.
    rf"|{NO_YEAR}[0-9]{{2}}-[0-9]{{2}}|[0-9]{{2}}/[0-9]{{2}}|[0-9]{{1,2}}[-/][0-9]{{1,2}}(?= )"
    rf"|[0-9]{{1,2}}\.[0-9]{{1,2}}\.|[0-9]{{1,2}}\.?[- ]{_MONTH}|{_MONTH} [0-9]{{1,2}}"
)
_CLOCK = r"[0-9]{1,4}:[0-9]{2}(?::[0-9]{2})?(?:[.,][0-9]+)?"
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day|\.)?"
_STAMP = re.compile(
    rf"(?:(?P<weekday>(?:{'|'.join(_WEEKDAYS)})[a-z]*)\.?,? +)?(?P<date>{_DATE})?"
    rf"(?:(?:^|[T_]|,? +|(?<= ))(?P<clock>{_CLOCK}) *(?P<half>[ap]\.? ?m\.?)? *(?P<zone>{ZONE})?)?",
    re.IGNORECASE,
)
# Other ways to write a clock, each with its plain form: +0100 CET, (CET), 10:00:00:500, 10h30 and 14.3.2024 10.30.15.
_OTHER_CLOCKS = (
    (re.compile(r"([-+][0-9]{2}:?[0-9]{2}) ?[(\[]?[A-Z][A-Za-z/_]+[)\]]?$"), r"\1"),
    (re.compile(r"(?<=:[0-9]{2}) ?\(([A-Z]{3,5})\)$"), r" \1"),
    (re.compile(r"(:[0-9]{2}:[0-9]{2}):([0-9]{3})\b"), r"\1.\2"),
    (re.compile(r"\b([0-9]{1,2})h([0-5][0-9])$"), r"\1:\2"),
    (re.compile(r"( [0-9]{1,2})[.-]([0-5][0-9])[.-]([0-5][0-9])$"), r"\1:\2:\3"),
    (re.compile(r"(\.[0-9]{4} [0-9]{1,2})\.([0-5][0-9])$"), r"\1:\2"),
)
_COMPACT = re.compile(
    r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
    r"(?:[-T:_ ]?([01][0-9]|2[0-4])(?::?([0-5][0-9])(?::?([0-5][0-9]))?)?(Z)?)?"
)


class Stamp(NamedTuple):
    """The parts of one cell, as text."""

    date: str | None
    clock: str | None
    half: str | None  # AM or PM
    zone: str | None
    weekday: str | None = None

    def seconds(self, counts_minutes: bool) -> float:
        """Reads its clock time, or raises ValueError. `counts_minutes` says that 12:30 is minutes and seconds."""
        return _time_of_day(self.clock, self.half, counts_minutes)


def split_stamp(cell: str) -> Stamp | None:
    """Splits a cell into its date, clock time and zone. Returns None if it is neither a date nor a time."""
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second, zone = compact.groups()
        return Stamp(f"{year}-{month}-{day}", hour and f"{hour}:{minute or '00'}:{second or '00'}", None, zone)
    found = _STAMP.fullmatch(cell)
    for form, plain in () if found else _OTHER_CLOCKS:
        found = found or (_STAMP.fullmatch(form.sub(plain, cell)) if form.search(cell) else None)
    if found and (found["date"] or found["clock"]):
        return Stamp(*found.group("date", "clock", "half", "zone", "weekday"))
    return None


@dataclass
class Clock:
    """Reads one column of stamps. `order` and `start` are the study's `dates` and `start`."""

    order: str | None
    start: str | None
    counts_minutes: bool | None  # whether 12:30 is minutes and seconds, if the heading says
    warnings: list[str] = field(default_factory=list)
    origin: str = ""  # the stamp that is t = 0
    _first_weekday: int | None = None  # where the dates have years

    def seconds(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        """Reads cells as the seconds since `start`, or since the earlier end of the column. A gap gives NaN."""
        rows = [row for row, cell in enumerate(cells) if not is_gap(cell)]
        stamps = [_stamp(cells[row], f"line {lines[row]}") for row in rows]
        if not stamps:
            return np.full(len(cells), math.nan)
        for row, stamp in zip(rows, stamps, strict=True):
            if _form(stamp) != _form(stamps[0]):
                raise Refusal(f"line {lines[row]}: '{cells[row]}' is not written as '{cells[rows[0]]}' is")
        self._settle_clock(stamps)
        moments = self._moments(stamps, self._start(stamps[0]), [lines[row] for row in rows])
        own = moments[: len(rows)]
        origin = moments[-1]
        if not stamps[0].date and not stamps[0].weekday:
            own = own + _DAY * np.cumsum(np.diff(own, prepend=own[0]) < -_DAY / 2)  # past midnight
            if self.start is not None and origin < own[0] - _DAY / 2:
                origin += _DAY
        if self.start is None:
            origin = min(own[0], own[-1])
        self.origin = self.start or cells[rows[0] if own[0] <= own[-1] else rows[-1]]
        if not stamps[0].zone:
            self._check_summer_time(own, [lines[row] for row in rows])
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
        if start.weekday and not (start.date or first.date or first.weekday):
            raise Refusal("`start` has a day of the week, and the file's times have none")
        return [
            start._replace(
                date=start.date or first.date, zone=start.zone or first.zone, weekday=start.weekday or first.weekday
            )
        ]

    def _settle_clock(self, stamps: list[Stamp]) -> None:
        """Settles whether a time such as 12:30 is hours and minutes, or minutes and seconds."""
        first = stamps[0]
        if first.date or first.weekday or first.half or first.zone or str(first.clock).count(":") == 2:
            self.counts_minutes = False
        elif self.counts_minutes is None:
            self.counts_minutes = any(re.search("[.,]", str(stamp.clock)) for stamp in stamps[:1000])
            if not self.counts_minutes:
                self.warnings.append(f"{first.clock} was read as hours and minutes. Head it `(hh:mm)` or `(mm:ss)`")

    def _moments(self, stamps: list[Stamp], start: list[Stamp], lines: list[int]) -> np.ndarray:
        """Counts the seconds of each stamp, and then of any `start`, from the first row's midnight."""
        moments = np.empty(len(stamps) + len(start))
        east = offsets(stamp.zone for stamp in [*stamps, *start])
        for row, stamp in enumerate([*stamps, *start]):
            try:
                moments[row] = stamp.seconds(bool(self.counts_minutes)) - east[stamp.zone]
            except ValueError:
                where = f"line {lines[row]}" if row < len(lines) else "`start`"
                raise Refusal(f"{where}: there is no such time as {stamp.clock} {stamp.half or ''}".strip()) from None
        if not stamps[0].date:
            return moments + _DAY * _days_by_name(stamps, start) if stamps[0].weekday else moments
        runs = [(str(day), len(list(rows))) for day, rows in groupby(stamp.date for stamp in stamps)]
        found = calendars([day for day, _ in runs], self.order, start[0].date if start else None)
        lengths = [length for _, length in runs] + [1] * len(start)
        readings = [(calendar, moments + _DAY * np.repeat(calendar.counts, lengths)) for calendar in found]
        if len(readings) > 1:
            readings = [(one, own) for one, own in readings if not one.has_years and _runs_on(own[: len(stamps)])]
            if len(readings) != 1:
                raise ambiguous(runs[0][0])
            order = readings[0][0].order
            self.warnings.append(
                f"its dates were read as {order}, which leaves no hole. Confirm it with `dates: {order}`"
            )
        [(calendar, moments)] = readings
        self._take_note(calendar)
        return moments

    def _take_note(self, calendar: Calendar) -> None:
        if calendar.has_years:
            self._first_weekday = calendar.days[0].weekday()
        if calendar.is_typical:
            self.warnings.append(
                "its months follow each other but come from different years, so it was read as one typical year"
            )

    def _check_summer_time(self, moments: np.ndarray, lines: list[int]) -> None:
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
        if self._first_weekday is None:
            return
        days, hours = np.divmod(moments[1:], _DAY)
        is_sunday_night = ((days + self._first_weekday) % 7 == 6) & (hours <= 4 * _HOUR)
        set_forward = is_sunday_night & (steps == usual + _HOUR)
        if set_forward.any():
            self.warnings.append(
                f"line {lines[int(set_forward.argmax()) + 1]}: the clock skips an hour on a Sunday night. If summer "
                "time began there, every later row is an hour late: give the times with their zone"
            )


def _form(stamp: Stamp) -> tuple[bool, ...]:
    return bool(stamp.date), bool(stamp.date or stamp.weekday), bool(stamp.zone)


def _days_by_name(stamps: list[Stamp], start: list[Stamp]) -> np.ndarray:
    """Counts the days since the first row from their names. Each is the next of that name, or else the day before."""
    named = np.array([_WEEKDAYS.index(str(stamp.weekday)[:3].lower()) for stamp in [*stamps, *start]])
    steps = (np.diff(named[: len(stamps)], prepend=named[0]) + 1) % 7 - 1
    return np.append(np.cumsum(steps), (named[len(stamps) :] - named[0]) % 7)


def _runs_on(moments: np.ndarray) -> bool:
    """Whether a clock runs on through its midnights, with each step less than a day."""
    steps = np.diff(moments)
    return bool(steps.size and steps.min() >= 0 and steps.max() < _DAY)


def _stamp(cell: str, where: str) -> Stamp:
    if stamp := split_stamp(cell):
        return stamp
    raise Refusal(f"{where}: expected a date or a clock time, such as 2024-03-01 14:30, found '{cell[:40]}'")


@lru_cache(maxsize=100_000)
def _time_of_day(clock: str | None, half: str | None, counts_minutes: bool) -> float:
    """Reads a clock time as seconds. Its hours may pass 24, as a stopwatch's do."""
    fields = [float(part) for part in (clock or "0:0").replace(",", ".").split(":")]
    if len(fields) == 2:
        fields = [0, *fields] if counts_minutes else [*fields, 0]
    hours, minutes, seconds = fields
    if seconds >= 61 or (minutes >= 60 and not counts_minutes) or (half and hours >= (24 if half[0] in "pP" else 13)):
        raise ValueError
    if half:
        hours %= 12
        if half[0] in "pP":
            hours += 12
    return _HOUR * hours + 60 * minutes + seconds
