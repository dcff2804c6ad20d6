"""The units that an Excel workbook shows after its numbers, by formats such as `0.0" °F"`."""

import html
import re
import warnings
import zipfile
from functools import lru_cache
from pathlib import Path

from heatsweep.problem.values.notation import plain_maths
from heatsweep.refusals import Refusal
from heatsweep.study.files.notation.headings import is_unit, without_brackets

_STYLES = "xl/styles.xml"
# A comma after the last digit shows thousands, so the unit is then not that of the stored number.
_FORMAT = re.compile(r"(?:\[[^\]]*\])*[-+\\]*(?:General|[#0?.,]*[#0?]\.?(?:E[-+]0+)?)([^;#0?.,][^;]*)", re.IGNORECASE)


def shown_units(path: Path, sheet: str) -> dict[tuple[int, int], str]:
    """Finds the unit of each cell that shows one, by its row and column from 0."""
    if not _has_units(path):
        return {}
    import openpyxl  # calamine is far faster, but gives no formats

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of features that are not needed
        try:
            rows = openpyxl.load_workbook(file, read_only=True)[sheet]
        except (KeyError, TypeError, ValueError) as error:
            raise Refusal(f"its number formats hold units, but cannot be read: {error}. Save it as CSV") from None
        rows.reset_dimensions()  # some programs state them wrongly
        cells = (cell for row in rows for cell in row if cell.value is not None)
        return {(cell.row - 1, cell.column - 1): unit for cell in cells if (unit := _unit(cell.number_format))}


def _has_units(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as packed:
        styles = packed.read(_STYLES).decode(errors="replace") if _STYLES in packed.namelist() else ""
    return any(_unit(html.unescape(code)) for code in re.findall('formatCode="([^"]*)"', styles))


@lru_cache(maxsize=100)
def _unit(code: str) -> str | None:
    found = _FORMAT.match(code)
    if not found:
        return None
    unit = without_brackets(plain_maths(re.sub(r'[_*].|["\\]', "", found[1]).strip()))
    return unit if unit != "%" and is_unit(unit) else None  # a percentage is stored as its fraction
