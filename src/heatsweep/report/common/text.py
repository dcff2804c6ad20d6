"""Numbers, units and lists, worded for people."""

import math
import re
from collections.abc import Iterable

from heatsweep.repeats import once_for_cases

_SYMBOLS = {"deg": "°", r"\bum\b": "µm", r"\^2": "²", r"\^3": "³", r"\*": "·", r"(?<=m)2": "²", r"(?<=m)3": "³"}
_MOST_DECIMALS = 9  # beyond which a value gets an exponent
_HUGE = 1e9  # from which it does too
HEAT_FLOW_SYMBOLS = ("W", "W/m", "W/m²")  # by the number of axes that the problem leaves out


def symbol(unit: str) -> str:
    """A unit as it is printed."""
    for pattern, replacement in _SYMBOLS.items():
        unit = re.sub(pattern, replacement, unit)
    return unit


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({symbol(unit)})" if unit else name


def label_text(value: str | float, digits: int = 10) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def significant(number: float, digits: int) -> float:
    """Rounds a number to so many significant digits."""
    return float(f"{number:.{digits}g}")


def time_text(t: float | None, digits: int = 6) -> str:
    """Formats a time to so many digits, with no exponent even for a year in seconds."""
    return "" if t is None else f"{significant(t, digits):.{max(digits, 12)}g}"


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _scaled(number: float, units: dict[str, float]) -> str:
    """Formats a number to two digits, in the largest of the ascending `units` that it reaches."""
    reached = [name for name, unit in units.items() if number >= unit]
    name = reached[-1] if reached else next(iter(units))
    return f"{significant(number / units[name], 2):g} {name}"


def duration(seconds: float) -> str:
    return _scaled(seconds, {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "days": 86400})


def size(count: float) -> str:
    """Formats a count of bytes."""
    return _scaled(count, {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12})


def decimals_for(spread: float) -> int:
    """The number of decimals, from 2 to 12, that shows five digits of a range of values."""
    if not 0 < spread < math.inf:
        return 2
    return min(12, max(2, 4 - math.floor(math.log10(spread))))


def fixed(value: float, decimals: int) -> str:
    """Formats a value to so many decimals, without a negative zero. A huge one gets an exponent."""
    return f"{value:z.{max(decimals, 0)}f}" if abs(value) < _HUGE else f"{value:.4g}"


def is_known(value: float, error: float) -> bool:
    """Whether an error says anything of its value. One that is NaN does not, nor one that is huge beside it."""
    return bool(error < max(_HUGE, abs(value)))


def with_error(value: float, error: float, decimals: int) -> str:
    """Formats "value ± error" to the second digit of the error, which is rounded up; but to `decimals` at the most.

    `decimals` is negative for tens or hundreds. A value whose error is not known is shown alone.
    """
    if not is_known(value, error):
        return fixed(round(value, decimals), decimals)
    if error >= 10.0 ** (1 - decimals):
        decimals = 1 - math.floor(math.log10(error))
        units = math.ceil(error * 10.0**decimals)
    else:
        units = math.ceil(error * 10.0**decimals + 0.5)  # rounding the value now adds to the error
    if decimals > _MOST_DECIMALS or abs(value) >= _HUGE:
        power = math.floor(math.log10(max(abs(value), units * 10.0**-decimals)))
        value_text, error_text = (fixed(part / 10.0**power, decimals + power) for part in (value, units / 10**decimals))
        return f"{value_text}e{power} ± {error_text}e{power}"
    return f"{fixed(round(value, decimals), decimals)} ± {fixed(units * 10.0**-decimals, decimals)}"


def telling_digits(values: Iterable[str | float | None]) -> int:
    """The fewest significant digits, from six, that tell these values apart."""
    numbers = {value for value in values if isinstance(value, float)}
    return next(
        (digits for digits in range(6, 17) if len({significant(one, digits) for one in numbers}) == len(numbers)), 17
    )


def by_reason(reasons: dict[str, str]) -> list[str]:
    """A line for each kind of reason, with one case that has it and a count of the others."""
    return once_for_cases(reasons.items())


def listed(kind: str, lines: list[str], most: int | None = 3) -> list[str]:
    """Indents the first `most` lines under the label `kind`, and says how many more there are."""
    shown = [f"  {kind}: {line}" for line in lines[:most]]
    if len(lines) > len(shown):
        shown.append(f"  {kind}: and {len(lines) - len(shown):,} more")
    return shown


def aligned(rows: list[list[str]], between: str = "  ") -> list[str]:
    """Lays rows out as lines of text, with the first column flush left and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *rest in rows:
        cells = [first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]
        lines.append(between.join(cells).rstrip())
    return lines
