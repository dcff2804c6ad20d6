"""Dates, as days of the calendar. The order of day, month and year is never guessed in silence."""

import re
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from heatsweep.refusals import Refusal

DAY_FIRST = "day-first"
MONTH_FIRST = "month-first"
YEAR_FIRST = "year-first"
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
NO_YEAR = "--"  # as ISO 8601 writes a month and a day alone: --03-01
_LEAP_YEAR = 2000
_COMMON_YEAR = 2001


class _Written(NamedTuple):
    """A date as it is written, which may be without a year."""

    year: int | None
    month: int
    day: int

    def in_year(self, year: int) -> date:
        return date(year, self.month, self.day)


class Calendar(NamedTuple):
    """One reading of a column's dates, followed by that of any `start`."""

    order: str
    days: list[date]
    has_years: bool = True  # if not, the years of `days` only serve to count by
    is_typical: bool = False  # whether the file's own years were set aside

    @property
    def counts(self) -> list[int]:
        """Each date's days since the first."""
        return [(day - self.days[0]).days for day in self.days]

    @property
    def span(self) -> int:
        return (max(self.days) - min(self.days)).days


def calendars(dates: list[str], order: str | None, start: str | None = None) -> list[Calendar]:
    """Reads dates in `order`, or else in each order that makes sense of them all and gives other days between them."""
    found: list[Calendar] = []
    faults = []
    for tried in [order] if order else [DAY_FIRST, MONTH_FIRST]:
        try:
            found.append(_calendar(dates, tried, start))
        except ValueError as error:
            faults.append(f"{error} is no date with the {tried.replace('-', ' ')}")
    if order is None and found and _could_be_year_first(dates, start, min(other.span for other in found)):
        raise Refusal(
            f"in dates such as {dates[0]} the year cannot be told. Add `dates: {YEAR_FIRST}`, `dates: {DAY_FIRST}` or "
            f"`dates: {MONTH_FIRST}` beside `file`"
        )
    if not found:
        raise Refusal(", and ".join(faults) + ("" if order else f". If the year is first, add `dates: {YEAR_FIRST}`"))
    return found[:1] if found[0].counts == found[-1].counts else found


def _could_be_year_first(dates: list[str], start: str | None, span: int) -> bool:
    """Whether the dates are in order with the year first, and then cover far fewer days than `span`.

    25/03/21 and 26/03/21 could be a year apart too, but nobody means that.
    """
    try:
        calendar = _calendar(dates, YEAR_FIRST, start)
    except ValueError:
        return False
    days = calendar.days[: len(dates)]
    return calendar.has_years and days in (sorted(days), sorted(days, reverse=True)) and 2 * calendar.span < span


def one_date(text: str, order: str | None) -> date:
    """Reads a date, and refuses one whose day and month could be either way round."""
    days = set()
    for tried in [order] if order else [DAY_FIRST, MONTH_FIRST]:
        with suppress(ValueError):
            days.add(_calendar([text], tried, None).days[0])
    if len(days) > 1:
        raise ambiguous(text)
    return days.pop() if days else calendars([text], order)[0].days[0]


def ambiguous(text: str) -> Refusal:
    return Refusal(
        f"dates such as {text} could have the day or the month first. "
        f"Add `dates: {DAY_FIRST}` or `dates: {MONTH_FIRST}` beside `file`"
    )


def _calendar(dates: list[str], order: str, start: str | None) -> Calendar:
    """Reads the dates in one order, or raises ValueError with the text of one that is none."""
    written = [_written(text, order) for text in dates]
    starts = [_written(start, order)] if start else []
    if all(one.year for one in written):
        days = [one.in_year(one.year or 0) for one in written]
        if not _is_typical_year(days):
            return Calendar(order, days + [one.in_year(one.year or days[0].year) for one in starts])
    days = _without_years(written)
    for one in starts:
        within = [day for day in days if (day.month, day.day) == (one.month, one.day)]
        days.append(within[0] if within else one.in_year(days[0].year))
    return Calendar(order, days, has_years=False, is_typical=bool(written[0].year))


def _is_typical_year(days: list[date]) -> bool:
    """Whether some month ends in one year and the next begins in another, as in a year pieced together from many."""
    for index, (before, after) in enumerate(pairwise(days)):
        if after.day != 1 or after.year == before.year or after - before == timedelta(1):
            continue
        if before.day == 1 and index and before - days[index - 1] == timedelta(1):
            before = days[index - 1]  # the old month's closing midnight bears the new month's date
        is_last_day = (before + timedelta(1)).day == 1 or (before.month, before.day) == (2, 28)
        if is_last_day and after.month == before.month % 12 + 1:
            return True
    return False


def _without_years(written: list[_Written]) -> list[date]:
    """Lays dates on a calendar that has a 29 February only if they do, and turns the year where they do."""
    turns = [0]
    for before, after in pairwise(written):
        turns.append(turns[-1] + (before.month - after.month > 6))
    leap_turns = [turn for turn, one in zip(turns, written, strict=True) if (one.month, one.day) == (2, 29)]
    first_year = _LEAP_YEAR - leap_turns[0] if leap_turns else _COMMON_YEAR
    return [one.in_year(first_year + turn) for turn, one in zip(turns, written, strict=True)]


def _written(text: str, order: str) -> _Written:
    """Reads a date's parts, or raises ValueError with its text.

    `order` counts only where neither a month's name nor a leading year of four digits settles it.
    """
    numbers = re.findall("[0-9]+", text)
    name = re.search("[a-z]{3}", text.lower())
    has_year = len(numbers) + bool(name) == 3
    year = None
    if len(numbers[0]) == 4 or (has_year and order == YEAR_FIRST and len(numbers[-1]) < 4):
        year = numbers.pop(0)
        order = MONTH_FIRST
    elif has_year:
        year = numbers.pop()
    if name:
        month, day = MONTHS.index(name[0]) + 1, int(numbers[0])
    elif len(numbers) == 1:
        month, day = int(numbers[0]), 1
    elif order == DAY_FIRST and not text.startswith(NO_YEAR):
        day, month = map(int, numbers)
    else:
        month, day = map(int, numbers)
    written = _Written(None if year is None else full_year(int(year)), month, day)
    try:
        written.in_year(written.year or _LEAP_YEAR)
    except ValueError:
        raise ValueError(text) from None
    return written


def full_year(year: int) -> int:
    """Gives a year of two digits its century, as POSIX does."""
    if year >= 100:
        return year
    return year + (1900 if year >= 69 else 2000)
