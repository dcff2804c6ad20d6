"""The columns that complete a clock time: its seconds or their fraction, its half of the day, and its zone."""

import re
from itertools import permutations

from heatsweep.refusals import Refusal, fold
from heatsweep.study.files.date_parts import Parts
from heatsweep.study.files.layout import FileColumn
from heatsweep.study.files.notation.cells import is_gap
from heatsweep.study.files.notation.languages import HALVES
from heatsweep.study.files.notation.stamps import split_stamp
from heatsweep.study.files.notation.zones import ZONE, is_summer_time

_DIGITS = {"s": 2, "ms": 3, "us": 3}  # that each adds to a clock, from the coarsest
_FINE_HEADINGS = {
    "s": "(?-i:s)|ss|secs?|seconds?",
    "ms": "(?-i:m[sS])|msecs?|milli(?:s|secs?|seconds?)",
    "us": "(?-i:[uµμ][sS])|[uµμ]secs?|microseconds?",
}
_ZONE_HEADING = re.compile(r"(?<![a-z])tz|time.?zone|zeitzone|(?:utc|gmt).?offset", re.IGNORECASE)
_TO_THE_MINUTE = "[0-9]+:[0-9]+(?::00)?"
_UNIVERSAL = re.compile("utc|gmt", re.IGNORECASE)


def find_qualifiers(columns: list[FileColumn], against: Parts) -> Parts:
    """Finds the columns that say what the stamps under `against` leave out, by the part that each holds."""
    last = max(column.index for column in against.values())
    stamps = [column.stamp for column in against.values() if column.stamp and column.stamp.clock]
    if not stamps and not any(part == "hour" or "HH" in part for part in against):
        return {}
    others = [column for column in columns if column.sample and column not in against.values()]
    others.sort(key=lambda column: abs(column.index - last - 0.1))

    found = {part: column for column in reversed(others) if (part := finer_part(column))}
    if "s" in found and not (found["s"].index == last + 1 and _lacks_seconds(found["s"], against)):
        del found["s"]
    halves = [column for column in others if _holds_halves(column)]
    if halves and not any(stamp.half for stamp in stamps):
        found["half"] = halves[0]
    zones = [column for column in others if _holds_zones(column)]
    is_universal = any(_UNIVERSAL.search(column.heading.whole_text) for column in against.values())
    if zones and not is_universal and not any(stamp.zone for stamp in stamps):
        found["zone"] = zones[0]
    return found


def finer_part(column: FileColumn) -> str | None:
    """Tells whether a column could hold a clock's seconds, or their thousandths or millionths."""
    for part, words in _FINE_HEADINGS.items():
        if re.fullmatch(words, column.heading.text.strip("()[]"), re.IGNORECASE):
            is_within = all(cell.isdecimal() and len(cell) <= _DIGITS[part] for cell in column.sample)
            return part if column.sample and is_within else None
    return None


def _lacks_seconds(seconds: FileColumn, against: Parts) -> bool:
    """Whether `seconds` could be those of a clock that stops at minutes, and not the time since a start."""
    stamps = [split_stamp(cell) for column in against.values() if column.stamp for cell in column.sample]
    is_coarse = all(re.fullmatch(_TO_THE_MINUTE, stamp.clock) for stamp in stamps if stamp and stamp.clock)
    return is_coarse and max(map(int, seconds.sample)) < 60


def _holds_halves(column: FileColumn) -> bool:
    """Whether a column is headed as one of AM and PM, or spells those out. A and P alone could be any flag."""
    is_spelt = all(len(cell) > 1 and _half(cell) for cell in column.sample)
    return is_spelt or (fold(column.heading.text).replace("/", "") == "ampm" and not column.has_values)


def _half(cell: str) -> str | None:
    return HALVES.get(re.sub("[. ]", "", cell).lower())


def _holds_zones(column: FileColumn) -> bool:
    """Whether a column is headed as one of zones that change, or holds a zone's name and that of its summer time."""
    names = set(column.sample)
    if _ZONE_HEADING.search(column.heading.text):
        return len(names) > 1 and not column.stamp
    is_pair = len(names) == 2 and all(re.fullmatch(ZONE, name) for name in names)
    return is_pair and any(is_summer_time(*pair) for pair in permutations(names))


def completed_stamps(stamps: list[str], qualifiers: Parts, cells: list[list[str]], lines: list[int]) -> list[str]:
    """Writes into each stamp its row of `qualifiers`, whose columns hold `cells`. A gap in any gives a gap."""
    completed = []
    for line, stamp, *row in zip(lines, stamps, *cells, strict=True):
        try:
            is_whole = not any(map(is_gap, [stamp, *row]))
            completed.append(_completed(stamp, dict(zip(qualifiers, row, strict=True))) if is_whole else "")
        except ValueError:
            labels = ", ".join(column.label for column in qualifiers.values())
            raise Refusal(
                f"line {line}: '{stamp[:40]}' with '{' '.join(row)[:40]}', under {labels}, is not known as a time. "
                "Write it in one column, as 2024-03-01 14:30:00.250+01:00"
            ) from None
    return completed


def _completed(text: str, cells: dict[str, str]) -> str:
    stamp = split_stamp(text)
    if stamp is None:
        raise ValueError
    clock = _finer_clock(stamp.clock or "00:00:00", cells)
    half = _half(cells["half"]) if "half" in cells else stamp.half or ""
    zone = re.sub("^(?=[0-9])", "+", cells["zone"]) if "zone" in cells else stamp.zone or ""
    completed = " ".join(filter(None, [stamp.date or stamp.weekday, clock, half, zone]))
    if half is None or split_stamp(completed) is None:
        raise ValueError
    return completed


def _finer_clock(clock: str, cells: dict[str, str]) -> str:
    """Adds a row's seconds and their fraction to a clock, unless that has them already."""
    digits = {part: cells.get(part, "").zfill(count) for part, count in _DIGITS.items()}
    if any(len(digits[part]) > count for part, count in _DIGITS.items()):
        raise ValueError
    if "s" in cells and re.fullmatch(_TO_THE_MINUTE, clock):
        clock = ":".join([*clock.split(":")[:2], digits["s"]])
    if cells.keys() & {"ms", "us"} and re.fullmatch("[0-9]+:[0-9]+:[0-9]+", clock):
        clock += f".{digits['ms']}{digits['us']}"
    return clock
