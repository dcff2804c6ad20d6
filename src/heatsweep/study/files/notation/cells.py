"""The cells of a table file: numbers in any locale, and gaps."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from heatsweep.problem.values.notation import NUMBER
from heatsweep.refusals import Refusal

_DIGITS = r"[0-9]+|[1-9][0-9]{0,2}(?:[.,' ’][0-9]{3})+"
_NUMERIC = re.compile(rf"[-+]?(?:(?:{_DIGITS})(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_PLAIN = re.compile(NUMBER)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
SPREADSHEET_ERROR = r"#(?:N/?[AV]|[A-Z][A-Z/0¡]+[!?]|#+)"
_GAP = re.compile(rf"|[-+]?(?:nan|inf)|n/?a|n\.a\.|null|none|missing|err(?:or)?|-+|—|\?|{SPREADSHEET_ERROR}", re.I)
# What loggers and archives write for a missing reading.
_SENTINEL = re.compile(r"-?(?:9{3,}(?:\.9+)?|[67]999|9\.9+e\+3[67])")


class NumberCell(str):
    """The text of a cell's number, apart from any `unit` that the cell shows after it."""

    unit = ""

    def strip(self, characters: str | None = None, /) -> str:
        return self  # and not a plain str

    def with_unit(self, unit: str) -> "NumberCell":
        self.unit = unit
        return self


class StoredNumber(NumberCell):
    """The text of a cell that holds a number itself, as a workbook's may. It has a point, whatever the locale."""


def shown_unit(cell: str) -> str:
    return cell.unit if isinstance(cell, NumberCell) else ""


def is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def is_gap(cell: str) -> bool:
    return _GAP.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[tuple[int, str]], usual: str) -> str:
    """Tells the decimal mark from the first of the (line, cell) pairs that shows it.

    `usual` is the mark that goes with the file's delimiter. A cell such as 1,234 shows nothing, and is refused if no
    other does and its mark is not the usual one.
    """
    doubtful = None
    for line, cell in cells:
        if ("." not in cell and "," not in cell) or not is_number(cell) or isinstance(cell, StoredNumber):
            continue
        marks = re.findall("[.,]", cell)
        if len(marks) > 1 and len(set(marks)) == 1:
            return "," if marks[0] == "." else "."
        if not _GROUPED.fullmatch(cell):
            return str(marks[-1])
        if marks[0] != usual:
            doubtful = doubtful or (line, cell)
    if doubtful:
        raise Refusal(
            f"line {doubtful[0]}: '{doubtful[1]}' could hold a decimal mark or a thousands separator. "
            "Add `decimal: comma` or `decimal: point` beside `file`"
        )
    return usual


def read_numbers(cells: Sequence[str], lines: Sequence[int], mark: str) -> np.ndarray:
    """Reads cells as numbers with the decimal `mark`, and gaps as NaN. `lines` are for messages."""
    numbers = np.empty(len(cells))
    for row, cell in enumerate(cells):
        text = cell if mark == "." or "." in cell else cell.replace(",", ".")
        if _PLAIN.fullmatch(text) and (mark == "." or "." not in cell or isinstance(cell, StoredNumber)):
            numbers[row] = float(text)
        else:
            numbers[row] = math.nan if is_gap(cell) else _grouped(cell, mark, lines[row])
    if np.isinf(numbers).any():
        raise Refusal(f"line {lines[int(np.isinf(numbers).argmax())]}: the number is too large to compute with")
    return numbers


def _grouped(cell: str, mark: str, line: int) -> float:
    """Reads a number with thousands separators, and refuses anything else."""
    separator = "[,' ’]" if mark == "." else "[.' ’]"
    whole, point, rest = cell.partition(mark)
    if re.fullmatch(f"[-+]?[1-9][0-9]{{0,2}}({separator}[0-9]{{3}})+", whole):
        text = re.sub(separator, "", whole) + (f".{rest}" if point else "")
        if _PLAIN.fullmatch(text):
            return float(text)
    if is_number(cell):
        raise Refusal(f"line {line}: '{cell[:40]}' is not a number with '{mark}' as its decimal mark, as the rest are")
    raise Refusal(f"line {line}: expected a number or a gap, found '{cell[:40]}'")


def sentinels(numbers: np.ndarray) -> list[float]:
    """Finds the values, such as -9999, that look like a code for no reading and lie far from all the others."""
    distinct = np.unique(numbers[np.isfinite(numbers)])
    codes = [float(number) for number in {*distinct[:2], *distinct[-2:]} if _SENTINEL.fullmatch(f"{number:.12g}")]
    others = distinct[~np.isin(distinct, codes)]
    if not others.size:
        return sorted(code for code in codes if code < 0)
    reach = np.ptp(others)
    return sorted(code for code in codes if not others[0] - reach <= code <= others[-1] + reach)
