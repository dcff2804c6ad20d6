"""A time that is spread over several columns, or packed into a number, written out as one stamp for each row."""

import re
from datetime import date, timedelta
from itertools import pairwise

from heatsweep.refusals import Refusal, fold
from heatsweep.study.files.layout import FileColumn
from heatsweep.study.files.notation.cells import is_gap, is_number
from heatsweep.study.files.notation.dates import DAY_FIRST, MONTH_FIRST, MONTHS, NO_YEAR, YEAR_FIRST, full_year
from heatsweep.study.files.notation.languages import DATE_PARTS, DAY_OF_YEAR
from heatsweep.study.files.notation.stamps import WEEKDAY, split_stamp

# The columns of a time, by what each holds: a key of DATE_PARTS, "date", "serial" for a spreadsheet's count of
# days, "weekday", "clock", or a packing such as YYMMDD.
Parts = dict[str, FileColumn]

_PACKING = re.compile(r"(?<![A-Z/:.-])(?:YYYY|YY|MM|DD|HH|SS){2,}(?![A-Z/:.-])")
_FIELDS = {"YYYY": "year", "YY": "year", "MM": "month", "DD": "day", "HH": "hour", "SS": "second"}
_PACKED_DATES = {YEAR_FIRST: "{year}MMDD", DAY_FIRST: "DDMM{year}", MONTH_FIRST: "MMDD{year}"}
_TIME_OF_DAY = ("hour", "minute", "second")
_HIGHEST = {"year": 9999, "month": 12, "day": 366, "hour": 24, "minute": 59.999999, "second": 60.999999}
SERIAL_DAYS = (25_000, 60_000)  # from 1968 to 2064
_SERIAL_ZERO = date(1899, 12, 30)
_DOTTED_CLOCK = re.compile(r"(?:[01]?[0-9]|2[0-4])(?:\.[0-5][0-9]){1,2}")
_MIDNIGHT = re.compile(r"0?0:00(?::00)?(?:[.,]0+)?(?:AM)?|12:00(?::00)?AM")


def find_parts(columns: list[FileColumn], order: str | None) -> Parts:
    """Finds the columns that together give each row's time. Returns none unless they are several, or one is packed."""
    parts = _named_parts(columns, order)
    parts = {part: column for part, column in parts.items() if _belongs(part, parts)}
    held = {field for part in parts for field in _fields(part)}
    if whole := next((part for part in ("date", "serial") if part in parts), None):
        lesser = {"year", "month", "day", "serial"} - {whole}
        parts = {part: column for part, column in parts.items() if not lesser & {*_fields(part)}}
    if whole or "day" in held:
        parts.pop("weekday", None)
    has_day = bool({"date", "serial", "day", "weekday"} & held)
    if has_day and "hour" in parts and "minute" not in parts and _is_dotted_clock(parts["hour"]):
        parts["HHMM"] = parts.pop("hour")
    if "clock" in parts:
        parts = {part: column for part, column in parts.items() if part not in _TIME_OF_DAY}
    elif has_day and "hour" not in held:
        parts = {part: column for part, column in parts.items() if part not in _TIME_OF_DAY}
        parts |= _packed_clock(columns, parts)
    return parts if _is_one_time(parts) else {}


def _named_parts(columns: list[FileColumn], order: str | None) -> Parts:
    """Finds the first column that could hold each part."""
    names = [fold(column.heading.text) for column in columns]
    parts: Parts = {}
    for column, name in zip(columns, names, strict=True):
        part = _part(column, order)
        if name == "mm" and ("month" in parts or "hour" in parts):
            part = "minute"
        is_minimum = name == "min" and "max" in names
        if part and not is_minimum and _is_within_range(column, part):
            parts.setdefault(part, column)
    if "day" in parts and re.fullmatch(DAY_OF_YEAR, names[parts["day"].index]):
        parts.pop("month", None)
    return parts


def _belongs(part: str, parts: Parts) -> bool:
    """Whether a part goes with the others, and is not each day's hours of sun or the time of its peak."""
    if part not in (*_TIME_OF_DAY, "clock"):
        return True
    others = [column for other, column in parts.items() if other != part]
    is_beside = any(abs(other.index - parts[part].index) == 1 for other in others)
    return is_beside or all(other.has_repeats for other in others)


def _part(column: FileColumn, order: str | None) -> str | None:
    """Tells which part of a time a column holds, by its cells or its heading."""
    heading = column.heading
    if stamp := column.stamp:
        if not stamp.date:
            return "clock"
        return "date" if _is_all_midnight(column) else None
    if column.sample and all(re.fullmatch(WEEKDAY, cell, re.IGNORECASE) for cell in column.sample):
        return "weekday"
    if column.sample and all(cell.isdecimal() for cell in column.sample):
        if packing := _PACKING.search(heading.whole_text.upper()):
            return packing[0]
        digits = max(map(len, column.sample))
        if order and heading.is_date and digits in (6, 8):
            return _PACKED_DATES[order].format(year="Y" * (digits - 4))
    if _is_serial(column):
        return "serial"
    for text in (heading.text, *heading.aliases):
        name = fold(re.split(r"[(\[]", text)[0])
        for part, words in DATE_PARTS.items():
            if re.fullmatch(words, name):
                return part
    return None


def _is_serial(column: FileColumn) -> bool:
    """Whether a column of dates holds a spreadsheet's count of days. A timestamp may count milliseconds instead."""
    if not column.sample or not column.heading.is_date or "stamp" in column.heading.name.lower():
        return False
    low, high = SERIAL_DAYS
    return all(re.fullmatch("[0-9]+(?:[.,][0-9]*)?", cell) and low < _number(cell) < high for cell in column.sample)


def says_dotted_clock(column: FileColumn) -> bool:
    return "h.m" in column.heading.whole_text.lower()


def _is_dotted_clock(column: FileColumn) -> bool:
    """Whether times such as 10.30 are no decimal hours: they have seconds, or pass the hour with no .60 to .99."""
    if not column.sample or not all(map(_DOTTED_CLOCK.fullmatch, column.sample)):
        return False
    if says_dotted_clock(column):
        return True
    fields = [cell.split(".") for cell in column.sample]
    passes_hour = len({own[0] for own in fields}) > 1
    minutes = {own[1] for own in fields}
    return len(fields[0]) == 3 or minutes == {"00"} or (passes_hour and not minutes <= {"00", "25", "50"})


def _fields(part: str) -> list[str]:
    """Lists the fields that a part holds. MM is the minute where it follows the hour or precedes the second."""
    if not part.isupper():
        return [part]
    letters = re.findall("YYYY|..", part)
    is_minute = [
        own == "MM" and ("HH" in letters[:at] or letters[at:] == ["MM", "SS"]) for at, own in enumerate(letters)
    ]
    return ["minute" if minute else _FIELDS[own] for own, minute in zip(letters, is_minute, strict=True)]


def _is_within_range(column: FileColumn, part: str) -> bool:
    """Whether a column could be that part of a date, and is not the whole time in hours, say."""
    if part not in _HIGHEST:
        return True
    try:
        return bool(column.sample) and all(0 <= _number(cell) <= _HIGHEST[part] for cell in column.sample)
    except ValueError:
        return False


def _packed_clock(columns: list[FileColumn], parts: Parts) -> Parts:
    """Finds a clock such as 930, 093000 or 9.30 in the column after a date."""
    after = max(column.index for column in parts.values()) + 1
    for column in columns[after : after + 1]:
        heading = column.heading
        is_named = _part(column, None) == "hour" or (heading.is_time and not heading.unit and heading.name != "t")
        if (is_named or says_dotted_clock(column)) and _is_dotted_clock(column):
            return {"HHMM" if column.sample[0].count(".") == 1 else "HHMMSS": column}
        if is_named and column.sample and all(cell.isdecimal() for cell in column.sample):
            packing = {3: "HHMM", 4: "HHMM", 5: "HHMMSS", 6: "HHMMSS"}.get(max(map(len, column.sample)), "")
            clock = "(?:[01][0-9]|2[0-4])(?:[0-5][0-9])+"
            is_padded = packing == "HHMM" or all(len(cell) == 6 for cell in column.sample)
            if is_padded and all(re.fullmatch(clock, cell.zfill(len(packing))) for cell in column.sample):
                return {packing: column}
    return {}


def _is_one_time(parts: Parts) -> bool:
    """Whether the parts follow each other without a hole, and only the smallest has fractions."""
    whole_date = ["year", "month", "day"]
    spans = {"date": whole_date, "serial": whole_date, "weekday": ["day"], "clock": list(_TIME_OF_DAY)}
    held = {field for part in parts for field in spans.get(part, _fields(part))}
    if {"year", "day"} <= held:
        held.add("month")  # the day is then that of the year
    places = [place for place, field in enumerate(DATE_PARTS) if field in held]
    if len(parts) < 2 and not any(part.isupper() or part == "serial" for part in parts):
        return False
    larger = [parts[field] for field in list(DATE_PARTS)[: places[-1]] if field in parts]
    if "serial" in parts and len(parts) > 1:
        larger.append(parts["serial"])
    is_whole = all(_number(cell).is_integer() for column in larger for cell in column.sample)
    return is_whole and places[-1] - places[0] == len(places) - 1


def with_dummy_part(column: FileColumn, columns: list[FileColumn]) -> Parts:
    """Pairs a date that has a dummy midnight with the clock beside it, which may have a dummy date."""
    if not _is_all_midnight(column):
        return {}
    has_repeats = column.has_repeats
    for other in columns:
        is_beside = abs(other.index - column.index) == 1 and " " not in other.heading.name
        if other.stamp and other.stamp.clock and not _is_all_midnight(other) and (has_repeats or is_beside):
            dates = {stamp.date for stamp in map(split_stamp, other.sample) if stamp}
            if has_repeats or dates == {None} or len(dates) == 1:
                return {"date": column, "clock": other}
    return {}


def _is_all_midnight(column: FileColumn) -> bool:
    stamps = [stamp for stamp in map(split_stamp, column.sample) if stamp]
    clocks = (f"{stamp.clock or '0:00'}{stamp.half or ''}".upper() for stamp in stamps)
    return bool(column.stamp and column.stamp.date) and all(map(_MIDNIGHT.fullmatch, clocks))


def fineness(part: str) -> int:
    """Ranks a part by the smallest field that it holds."""
    fields = list(DATE_PARTS)
    smallest = "second" if part == "clock" else _fields(part)[-1]
    return fields.index(smallest if smallest in fields else "day")


def filled_down(cells: list[str]) -> list[str]:
    """Repeats each cell in the empty ones below it, if the column is written only where it changes."""
    if any(cell and cell == below for cell, below in pairwise(cells)):
        return cells
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def joined_stamps(parts: Parts, cells: list[list[str]], lines: list[int]) -> list[str]:
    """Writes each row's parts as one stamp. `cells` has those of each part's column. A gap in any gives a gap."""
    stamps = []
    for line, *row in zip(lines, *cells, strict=True):
        try:
            stamps.append("" if any(map(is_gap, row)) else _stamp(dict(zip(parts, row, strict=True))))
        except (ValueError, OverflowError):
            labels = ", ".join(column.label for column in parts.values())
            raise Refusal(f"line {line}: '{' '.join(row)[:60]}', under {labels}, is no date or time") from None
    return stamps


def _stamp(cells: dict[str, str]) -> str:
    numbers: dict[str, float] = {}
    for part, cell in cells.items():
        if part.isupper():
            numbers |= _unpacked(cell, part)
        elif part in DATE_PARTS:
            numbers[part] = _number(cell)
    if any(not 0 <= number <= _HIGHEST[part] for part, number in numbers.items()):
        raise ValueError
    day = _date(numbers)
    seconds = 3600 * numbers.get("hour", 0) + 60 * numbers.get("minute", 0) + numbers.get("second", 0)
    seconds += 86_400 * (numbers.get("day", 0) % 1 if day else numbers.get("day", 0))
    zone = ""
    day = day or cells.get("weekday", "")
    if "serial" in cells:
        days, fraction = divmod(_number(cells["serial"]), 1)
        day = str(_SERIAL_ZERO + timedelta(days))
        seconds += round(86_400 * fraction, 3)  # a spreadsheet keeps milliseconds
    if "date" in cells:
        stamp = split_stamp(cells["date"])
        if not stamp or not stamp.date:
            raise ValueError
        day = stamp.date
    if "clock" in cells:
        stamp = split_stamp(cells["clock"])
        if not stamp or not stamp.clock:
            raise ValueError
        if day:
            return f"{day} {stamp.clock}{stamp.half or ''} {stamp.zone or ''}".strip()
        seconds += stamp.seconds(counts_minutes=False)
        zone = stamp.zone or ""
    minutes, seconds = divmod(round(seconds, 6), 60)
    clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
    return f"{day} {clock}{zone}".strip()


def _date(numbers: dict[str, float]) -> str:
    """Writes the date that the parts give. A count of days alone gives none."""
    day = int(numbers.get("day", 1))
    year = full_year(int(numbers["year"])) if "year" in numbers else None
    if "month" in numbers:
        month = int(numbers["month"])
        return str(date(year, month, day)) if year else f"{NO_YEAR}{month:02}-{day:02}"
    return str(date(year, 1, 1) + timedelta(day - 1)) if year else ""


def _unpacked(cell: str, packing: str) -> dict[str, float]:
    """Cuts a number into the fields of `packing`, with the leading zeros that a spreadsheet drops."""
    pattern = "".join(f"([0-9]{{{len(letters)}}})" for letters in re.findall("YYYY|..", packing))
    if "." in cell and not _DOTTED_CLOCK.fullmatch(cell):
        raise ValueError
    found = re.fullmatch(pattern, cell.replace(".", "").zfill(len(packing)))
    if not found:
        raise ValueError
    return dict(zip(_fields(packing), map(float, found.groups()), strict=True))


def _number(cell: str) -> float:
    """Reads a number with either decimal mark, or the name of a month."""
    if is_number(cell):
        return float(cell.replace(",", "."))
    return MONTHS.index(cell[:3].lower()) + 1.0
