"""How a study, a command or a caller wants figures drawn."""

import re
from dataclasses import dataclass

Size = tuple[float, float]  # width and height, in inches
FORMATS = ("png", "pdf", "svg")
_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4}


@dataclass(frozen=True)
class FigureOptions:
    """What is None or empty is left to each figure."""

    formats: tuple[str, ...] = ("png",)
    size: Size | None = None
    times: tuple[float, ...] = ()
    levels: tuple[float, ...] | int | None = None  # the temperatures of the isotherms, or about how many
    has_titles: bool = True
    shows_stations: bool = True


def size_in_inches(text: str) -> Size:
    """Reads a width and a height, such as `6x4` or `12x8cm`. Raises ValueError for any other text."""
    found = re.fullmatch(r"(\d+\.?\d*) *(in|cm|mm)? *[x×,] *(\d+\.?\d*) *(in|cm|mm)?", text.strip())
    if not found:
        raise ValueError("expected a width and a height, such as 6x4 for inches, or 12x8cm")
    width = float(found[1]) / _PER_INCH[found[2] or found[4] or "in"]
    height = float(found[3]) / _PER_INCH[found[4] or found[2] or "in"]
    if not (1 <= width <= 50 and 1 <= height <= 50):
        raise ValueError("each side must be from 1 to 50 inches")
    return width, height


def checked_levels(numbers: list[float], is_list: bool) -> tuple[float, ...] | int:
    """Returns the `levels` that some numbers stand for: one by itself is a count. Raises ValueError if unfit."""
    if not is_list:
        [count] = numbers
        if count not in range(2, 201):
            raise ValueError("expected a list of temperatures, or a count from 2 to 200")
        return int(count)
    if not 1 <= len(set(numbers)) <= 200 or not all(abs(number) < 1e100 for number in numbers):
        raise ValueError("expected from 1 to 200 temperatures")
    return tuple(sorted(set(numbers)))
