"""The names and units in a table file's header."""

import re

from heatsweep.study.errors import Refusal

Heading = tuple[str, str | None]

_WORDS = (
    r"° ?\w|deg ?\w|celsius|fahrenheit|kelvin|secs?|seconds?|ms|mins?|minutes?|hrs?|hours?|days?|[mc]m|ft|inch(?:es)?"
)
_UNIT_WORD = re.compile(rf"(?:(?<![^\s_,])|(?=°)|(?-i:(?<=[a-z])(?=[A-Z])))(?:{_WORDS})(?![^\s_,])", re.IGNORECASE)
# Alone, these are more likely to name a quantity: h, or k.
_UNIT_LETTER = re.compile(r"(?<=.[\s_,])[CFKsmhd]$|(?-i:(?<=[a-z])[CFK])$", re.IGNORECASE)
_COMPOUND = re.compile(r"(\w+(?: \w{4,})*)[ _,]+((?!in )[^\s/(\[]+/.+)")
_BRACKETED = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|(?:/|\bin )\s*(.+))")
_NO_UNIT = ("", "-", "1")


def is_unit_word(cell: str) -> bool:
    return bool(_UNIT_WORD.fullmatch(cell) or _UNIT_LETTER.search(f"_ {cell}" * (len(cell) == 1)) or "/" in cell)


def read_headings(above: list[list[str]], columns: int) -> list[Heading]:
    """Of the first two columns, from the rows above the data: a header, and perhaps a row of units under it."""
    rows = [cells[:2] for cells in above if len(cells) >= 2]
    if not rows:
        return [("", None)] * 2
    last = next(cells for cells in reversed(above) if len(cells) >= 2)
    if len(last) > columns and any(is_unit_word(cell.strip("()[]")) for cell in last[2:]):
        raise Refusal(f"the header {last[:6]} does not have two columns, so its units cannot be read")
    units = [re.sub(r"^\((.*)\)$|^\[(.*)\]$", lambda inner: inner[1] or inner[2] or "", cell) for cell in rows[-1]]
    if len(rows) > 1 and all(unit in _NO_UNIT or (is_unit_word(unit) and " " not in unit) for unit in units):
        return [_with_unit(_heading(cell), unit) for cell, unit in zip(rows[-2], units, strict=True)]
    return [_heading(cell) for cell in rows[-1]]


def _with_unit(heading: Heading, unit: str) -> Heading:
    name, own = heading
    if own and unit not in (own, *_NO_UNIT):
        raise Refusal(f"the header gives both {own} and {unit} for '{name}'")
    return name, own if unit in _NO_UNIT else unit


def _heading(cell: str) -> Heading:
    if found := _COMPOUND.fullmatch(cell) or _BRACKETED.fullmatch(cell):
        unit = next(text for text in found.groups()[1:] if text is not None).strip()
        return found[1], None if unit in _NO_UNIT else unit
    if found := _UNIT_WORD.search(cell) or _UNIT_LETTER.search(cell):
        return (cell[: found.start()] + cell[found.end() :]).strip(" _,"), found[0]
    return cell, None
