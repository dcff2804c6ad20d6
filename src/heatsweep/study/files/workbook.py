"""The cells of one sheet of a workbook."""

import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from heatsweep.problem.values.notation import plain_maths
from heatsweep.refusals import Refusal, choose
from heatsweep.study.files.notation.cells import StoredNumber
from heatsweep.study.files.number_formats import shown_units
from heatsweep.study.parsing import limits

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEADER_ROWS = 1_000  # that a file may have beyond the limit on rows
_UNPACKED_BYTES = 10 * limits.TABLE_BYTES  # of a workbook's XML, which is far wordier than CSV


def is_workbook(path: Path, data: bytes) -> bool:
    return path.suffix.lower() in WORKBOOKS and data.startswith(_SIGNATURES)


def check_rows(count: int) -> None:
    if count > limits.TABLE_ROWS + _HEADER_ROWS:
        raise Refusal(f"more than the limit of {limits.TABLE_ROWS:,} rows. Thin it, or keep the part that you need")


def read_cells(path: Path, name: str | None) -> list[list[Any]]:
    """Reads the rows of the sheet `name`, or of the only one that holds anything."""
    import python_calamine

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as packed:
                if sum(member.file_size for member in packed.infolist()) > _UNPACKED_BYTES:
                    raise Refusal(f"unpacks to more than the limit of {_UNPACKED_BYTES / 1e6:g} MB")
        with python_calamine.CalamineWorkbook.from_path(path) as book:
            sheet = book.get_sheet_by_name(_sheet_name(book, name))
            check_rows(sheet.total_height)
            cells = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        shown = shown_units(path, sheet.name)
    except (python_calamine.CalamineError, zipfile.BadZipFile, OSError) as error:
        raise Refusal(f"cannot be read as a workbook: {error}") from None
    for row, own in enumerate(cells if shown else []):
        for column, cell in enumerate(own):
            if (row, column) in shown and isinstance(text := as_text(cell), StoredNumber):
                own[column] = text.with_unit(shown[row, column])
    for corner, far_corner in merged:
        _fill_merged(cells, corner, far_corner)
    return cells


def _fill_merged(cells: list[list[Any]], corner: tuple[int, int], far_corner: tuple[int, int]) -> None:
    """Gives a merged range's value to each of its cells, unless it is a title: alone in its row, at the left edge."""
    (top, left), (bottom, right) = corner, far_corner
    if top >= len(cells) or left >= len(cells[top]):
        return
    is_alone = sum(cell != "" for cell in cells[top]) == 1
    if is_alone and right > left and all(cell == "" for row in cells for cell in row[:left]):
        return
    for row in cells[top : bottom + 1]:
        row[left : right + 1] = [cells[top][left]] * len(row[left : right + 1])


def _sheet_name(book: Any, name: str | None) -> str:
    names = book.sheet_names
    if name is not None:
        is_number = name not in names and name.isdecimal() and 0 < int(name) <= len(names)
        return str(names[int(name) - 1]) if is_number else choose("sheet", name, names)
    filled = [each for each in names if len(names) == 1 or book.get_sheet_by_name(each).height]
    if len(filled) != 1:
        raise Refusal(f"has the sheets {', '.join(map(repr, filled or names))}. Choose one with `sheet`")
    return str(filled[0])


def as_text(cell: Any) -> str:
    """Writes a workbook's cell as a text file would hold it."""
    match cell:
        case StoredNumber():
            return cell
        case bool():
            return str(cell)
        case float() | int():
            return StoredNumber(repr(cell).removesuffix(".0"))
        case datetime() | time():
            return str(cell.isoformat())
        case date():
            return str(cell)
        case timedelta():
            minutes, seconds = divmod(cell.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return plain_maths(" ".join(str(cell).split()))
