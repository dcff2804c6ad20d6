"""The rows of a table's header, and the heading that they give each column."""

import re
from dataclasses import replace
from itertools import pairwise

from heatsweep.problem.values import units
from heatsweep.problem.values.units import Units
from heatsweep.refusals import Refusal
from heatsweep.study.files.notation.headings import (
    NO_UNIT,
    Heading,
    as_unit,
    holds_a_unit,
    is_unit,
    read_heading,
    without_brackets,
)
from heatsweep.study.files.sheet import DELIMITERS, Sheet, is_value, split, trimmed

HEADER_ROWS = 4  # that may hold names or units. More do only if each has a cell for every column
_TALLEST_HEADER = 12


def find_header(sheet: Sheet, start: int, width: int, needed: int) -> dict[int, list[str]]:
    """Finds the header: the rows just above the data that have a cell for each column. Gives their cells by row."""
    if start >= 3 and sheet.cells(start - 2)[:1] == ["TS"]:
        # Campbell's names and units. The row after them says how each column was sampled, and its Min is no unit.
        return {row: sheet.cells(row) for row in (start - 3, start - 2)}
    if sheet.cells(0)[:1] == ["TOA5"]:
        return {row: sheet.cells(row) for row in range(1, min(3, start))}
    header: dict[int, list[str]] = {}
    for row in reversed(range(start)):
        cells = _spaced_header(sheet.rows[row], width) if sheet.delimiter == " " else sheet.cells(row)
        if len(cells) < 2 and sheet.delimiter and row in sheet.remarks:
            cells = _spaced_header(sheet.rows[row], width)
        if len(cells) < 2 and not (cells and header and is_unit(without_brackets(cells[0]))):
            if not header and sheet.delimiter == " " and row == start - 1 and _is_unparted_header(sheet.rows[row]):
                raise Refusal(
                    f"line {sheet.lines[row]}: the header cannot be matched to the {width} columns, so its units "
                    "cannot be read. Part the headings by two spaces or more, or by commas"
                )
            if header:
                break
        elif header and _is_above_header(cells, list(header.values()), width, needed):
            break
        else:
            header[row] = cells
    return dict(reversed(header.items()))


def _is_unparted_header(line: str) -> bool:
    """Whether a line has units that would be lost, as those of a legend such as `column 2: T (K)` are not."""
    return holds_a_unit(line) and not re.match(r"\s*col(?:umn|\.)? ?[0-9]", line, re.IGNORECASE)


def _is_above_header(cells: list[str], below: list[list[str]], width: int, needed: int) -> bool:
    """Whether a row is part of a preamble or a legend, and not of the header whose rows so far are `below`."""
    if any(map(is_value, cells)) or len(cells) > 2 * needed:
        return True
    names = {name for row in below for name in row[1:] if name and not is_unit(name)}
    if cells[0] in names or (cells[0] == below[-1][0] and len(cells) != len(below[-1]) and _has_time(below[-1:])):
        return True  # a legend's line, which begins with the name that it explains
    is_nameless = len(cells) >= needed and not _has_time(below)
    return len(below) >= (_TALLEST_HEADER if is_nameless or len(cells) == width > 2 else HEADER_ROWS)


def _has_time(rows: list[list[str]]) -> bool:
    return any(heading.name and heading.is_time for row in rows for heading in map(read_heading, row))


def _spaced_header(line: str, width: int) -> list[str]:
    """Parts a line into `width` headings, which may hold spaces themselves. Gives none if no way does that."""
    ways = [re.split(r"\s{2,}|\t", line.strip()), re.split(r"(?<=[)\]])\s+(?![(\[])", line.strip())]
    ways += [next(split([line], delimiter)) for delimiter in DELIMITERS]
    for cells in map(trimmed, ways):
        if len(cells) == width:
            return [cell.strip('"') for cell in cells]
    return []


def is_row_of_units(cells: list[str]) -> bool:
    if cells and re.search(r"\btype?\b", cells[0], re.IGNORECASE):
        return False  # of thermocouples
    stated = [cell for cell in cells if without_brackets(cell) not in NO_UNIT]
    known = [cell for cell in stated if cell != without_brackets(cell) or is_unit(cell)]
    if len(known) == len(stated):
        return True
    return 2 * len(known) >= len(stated) > 2 and not any(
        read_heading(cell).name.lower() in ("t", "time") for cell in cells
    )


def read_headings(header: list[list[str]], width: int) -> list[Heading]:
    """Reads each column's heading from the row of names, and any row of units above or below it."""
    rows = [cells + [""] * (width - len(cells)) for cells in header]
    if not rows:
        return [Heading()] * width
    rows[1:] = [_without_captions(row, above) for above, row in pairwise(rows)]
    of_units = [row for row in rows if len(rows) > 1 and is_row_of_units(row)][-1:]
    others = [row for row in rows if not of_units or row is not of_units[0]]
    with_time = [row for row in others if any(read_heading(cell).is_time for cell in row)]
    above_units = rows[: rows.index(of_units[0])] if of_units else []
    names = (with_time or above_units or others)[-1]
    # Under a group's heading, the columns' own names may stand a row lower than the time's.
    at = next(at for at, row in enumerate(others) if row is names)
    if others[at + 1 :] and any(lower and not upper for upper, lower in zip(names, others[at + 1], strict=True)):
        names = [upper or lower for upper, lower in zip(names, others[at + 1], strict=True)]
    return stacked_headings([read_heading(name) for name in names], others, of_units[0] if of_units else None)


def _without_captions(cells: list[str], above: list[str]) -> list[str]:
    """Empties the cells of a row of units that only name the time or the counter again, as in `No.,Time,degC`."""

    def is_caption(cell: str) -> bool:
        heading = read_heading(cell)
        return bool(cell) and heading.unit is None and (heading.is_time or heading.could_count_rows)

    rest = ["" if is_caption(cell) and is_caption(upper) else cell for cell, upper in zip(cells, above, strict=False)]
    stated = [without_brackets(cell) for cell in rest if cell not in NO_UNIT]
    return rest if len(rest) == len(cells) and any(map(is_unit, stated)) and is_row_of_units(rest) else cells


def stacked_headings(names: list[Heading], rows: list[list[str]], of_units: list[str] | None) -> list[Heading]:
    """Gives each of `names` what the other `rows` of the header, and its row of units, say of that column."""
    headings = []
    for index, name in enumerate(names):
        aliases = tuple(row[index] for row in rows if row[index] not in ("", name.text))
        heading = _with_aliases(name, aliases)
        if of_units:
            heading = _with_unit(heading, without_brackets(of_units[index]))
        if heading.unit is None and heading.unread is None:
            heading = _with_group(heading, [row[: index + 1] for row in rows])
        headings.append(heading)
    return headings


def _with_aliases(heading: Heading, aliases: tuple[str, ...]) -> Heading:
    """Gives a heading that states no unit the one in another of its rows, or what could be one."""
    heading = replace(heading, aliases=aliases)
    if heading.unit and not heading.is_guess:
        return heading
    others = [read_heading(alias) for alias in aliases]
    if stated := [other.unit for other in others if other.unit and not other.is_guess]:
        return replace(heading, unit=stated[-1], is_guess=False)
    if heading.unit:
        return heading
    bare = [as_unit(alias) for alias in aliases if alias != "K"]  # alone, K is more often a type of thermocouple
    if guessed := [other.unit for other in others if other.unit] or list(filter(None, bare)):
        return replace(heading, unit=guessed[-1], is_guess=True, basis="by another row of the header")
    return replace(heading, unread=heading.unread or next((other.unread for other in others if other.unread), None))


def _with_group(heading: Heading, rows: list[list[str]]) -> Heading:
    """Guesses the unit of the last column of `rows` from a heading to its left, as merged cells leave it in CSV."""
    for cells in reversed(rows):
        group = read_heading(next(filter(None, reversed(cells)), ""))
        if heading.text and not cells[-1] and group.unit and not group.is_guess and not group.is_time:
            return replace(heading, unit=group.unit, is_guess=True, basis=f"by the heading '{group.text}' beside it")
    return heading


def are_alike(first: str, second: str) -> bool:
    """Whether two spellings are of one unit, as °C and degC are."""
    quantity = units.quantity_of(first)
    if quantity is None or not units.measures(second, quantity):
        return first == second
    return Units().conversion(first, quantity) == Units().conversion(second, quantity)


def _with_unit(heading: Heading, unit: str) -> Heading:
    """Gives a heading its cell from a row of units, which wins over a guess from the name."""
    if unit in NO_UNIT:
        return heading
    spelt = as_unit(unit)
    if heading.name and heading.unit and not heading.is_guess and not are_alike(heading.unit, spelt or unit):
        raise Refusal(f"the header gives both {heading.unit} and {unit} for '{heading.name}'")
    name = heading.text if heading.is_guess else heading.name
    return replace(heading, name=name, unit=spelt, is_guess=False, unread=None if spelt else unit)
