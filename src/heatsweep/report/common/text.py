"""Numbers, units and lists, worded for people."""

import math
import re
from collections import defaultdict

_SYMBOLS = {"deg": "°", r"\bum\b": "µm", r"\^2": "²", r"\^3": "³", r"\*": "·", r"(?<=m)2": "²", r"(?<=m)3": "³"}
HEAT_FLOW_SYMBOLS = ("W", "W/m", "W/m²")


def symbol(unit: str) -> str:
    """A unit as it is printed."""
    for pattern, replacement in _SYMBOLS.items():
        unit = re.sub(pattern, replacement, unit)
    return unit


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({symbol(unit)})" if unit else name


def label_text(value: str | float, digits: int = 10) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def time_text(t: float | None) -> str:
    """Six digits, and no exponent for a year in seconds."""
    return "" if t is None else f"{float(f'{t:.6g}'):.12g}"


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _scaled(number: float, units: dict[str, float]) -> str:
    name, unit = next(((n, u) for n, u in reversed(units.items()) if number >= u), next(iter(units.items())))
    return f"{float(f'{number / unit:.2g}'):g} {name}"


def duration(seconds: float) -> str:
    return _scaled(seconds, {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "days": 86400})


def size(count: float) -> str:
    return _scaled(count, {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12})


def decimals_for(spread: float) -> int:
    """Enough to show five digits of a range of temperatures."""
    return min(12, max(2, 4 - math.floor(math.log10(spread)))) if 0 < spread < math.inf else 2


def fixed(value: float, decimals: int) -> str:
    return f"{value:z.{max(decimals, 0)}f}" if abs(value) < 1e9 else f"{value:.4g}"


def with_error(value: float, error: float, decimals: int) -> str:
    """The value to the second digit of its error, which is rounded up; or to `decimals` where it has none."""
    if not error < 1e9:
        return fixed(value, decimals)
    if error < 10.0 ** -(decimals + 5):
        if abs(round(value, decimals) - value) <= error:
            return f"{fixed(value, decimals)} ± {f'{error:.0e}' if error else 0}"
        return f"{fixed(value, decimals + 3)} ± {10.0 ** -(decimals + 3):.0e}"  # the rounding is then the error
    decimals = min(max(0, 1 - math.floor(math.log10(error))), decimals + 6)
    return f"{fixed(value, decimals)} ± {math.ceil(error * 10**decimals) / 10**decimals:.{decimals}f}"


def by_reason(reasons: dict[str, str]) -> list[str]:
    """A line for each distinct reason, with the cases that have it."""
    groups = defaultdict(list)
    for name, reason in reasons.items():
        groups[reason].append(name)
    return [
        f"{names[0]} and {len(names) - 1} more: {reason}" if len(names) > 1 else f"{names[0]}: {reason}"
        for reason, names in groups.items()
    ]


def listed(kind: str, lines: list[str], most: int | None = 3) -> list[str]:
    shown = [f"  {kind}: {line}" for line in lines[:most]]
    if len(lines) > len(shown):
        shown.append(f"  {kind}: and {len(lines) - len(shown):,} more")
    return shown


def aligned(rows: list[list[str]], between: str = "  ") -> list[str]:
    """The first column to the left, and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [between.join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]
