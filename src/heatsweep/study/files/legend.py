"""Units that stand outside a column's heading: in a column of their own, or in the text around the table."""

import re
from dataclasses import replace

from heatsweep.problem.values import units
from heatsweep.problem.values.units import Quantity
from heatsweep.refusals import Refusal
from heatsweep.study.files.cells import is_gap
from heatsweep.study.files.headings import Heading, as_unit, read_heading, units_in, without_brackets
from heatsweep.study.files.languages import UNIT_HEADINGS
from heatsweep.study.files.layout import FileColumn, FileLayout
from heatsweep.study.files.request import Note

_ALONG = (units.LENGTH, units.TEMPERATURE)
_UNIT_HEADING = re.compile(rf"(?:^|[\W_])(?:{UNIT_HEADINGS})(?:$|[\W\d_])", re.IGNORECASE)
_FACTOR_BEFORE = re.compile(
    r"(?<![\w.,])(?:0[.,]0*1|1/10+|10\^[-+]?[0-9]+|1e[-+]?[0-9]+|(?:ten|hundred)ths(?: of)?(?: a)?)(?![0-9])[ *]*", re.I
)
_FACTOR_AFTER = re.compile(r"(?:\bx|\*|(?<=[^\W\d])/) ?10(?:\^[-+]?[0-9]+|0*)\b")


def unit_columns(
    layout: FileLayout, points: FileColumn | None, values: FileColumn, quantity: Quantity | None
) -> tuple[FileColumn | None, FileColumn | None]:
    """Finds the columns that hold the units of the points and of the values, which measure `quantity`."""
    of_points = _unit_column(layout, points) if points else None
    of_values = _unit_column(layout, values)
    if of_points is None or of_points != of_values:
        return of_points, of_values
    measured = units.quantity_of(as_unit(without_brackets(of_points.sample[0])))
    is_of_points = measured == units.TIME or (quantity not in (None, measured) and measured in _ALONG)
    return (of_points, None) if is_of_points else (None, of_values)


def _unit_column(layout: FileLayout, column: FileColumn) -> FileColumn | None:
    """Finds the column that holds the unit of `column`: the next, the one before, or the only one headed so."""
    holding = [other for other in layout.columns if _holds_units(other)]
    for other in holding:
        if other.index == column.index + 1:
            return other
    for other in holding:
        before = layout.columns[other.index - 1]
        is_taken = other.index > 0 and before.has_values and not before.is_time and len(holding) > 1
        if other.index == column.index - 1 and not is_taken:
            return other
    headed = [other for other in holding if _UNIT_HEADING.search(other.heading.text)]
    return headed[0] if len(headed) == 1 else None


def _holds_units(column: FileColumn) -> bool:
    if column.has_values or not column.sample:
        return False
    is_all_units = all(as_unit(without_brackets(cell)) for cell in column.sample)
    return is_all_units or bool(_UNIT_HEADING.search(column.heading.text))


def with_unit_cells(heading: Heading, column: FileColumn, cells: list[str], lines: list[int]) -> Heading:
    """Gives a heading the unit in the `cells` of `column`. It is only a guess, since they may be flags or a rival's."""
    first_lines: dict[str, int] = {}
    for cell, line in zip(cells, lines, strict=True):
        if not is_gap(cell):
            first_lines.setdefault(without_brackets(cell), line)
    is_headed = bool(_UNIT_HEADING.search(column.heading.text))
    if not first_lines or (heading.unit and not heading.is_guess and not is_headed):
        return heading
    first, *others = first_lines
    if others and (is_headed or any(units.measures(as_unit(cell) or "", units.TEMPERATURE) for cell in first_lines)):
        raise Refusal(
            f"line {first_lines[others[0]]}: the unit in the column {column.label} changes from {first} to "
            f"{others[0]}. Keep the rows of one unit, or remove that column if it holds none"
        )
    if others or (heading.unit and not heading.is_guess):
        return heading
    unit = as_unit(first)
    if unit is None:
        return heading if heading.unit else replace(heading, unread=first)
    return replace(heading, unit=unit, is_guess=True, basis=f"by the column {column.label}", unread=first)


def own_notes(heading: Heading, number: int, notes: list[Note]) -> list[Note]:
    """Finds what a legend says of a column, in the lines that begin with its name or as `column 2` does."""
    names = [re.escape(name) for name in (heading.text, heading.name) if name]
    names = [name if len(name) == 1 else f"(?i:{name})" for name in names]  # t is not T
    openings = "|".join([*names, rf"(?i:col(?:umn|\.)? ?{number})"])
    opening = re.compile(rf"""[\s"'*-]*(?:{openings})(?!\w)""")
    return [Note(note.line, note.text[found.end() :]) for note in notes if (found := opening.match(note.text))]


def stated_units(note: Note, quantity: Quantity | None) -> list[str]:
    """Lists the units of `quantity` in a line of text; or, for None, those that stand alone in a cell or brackets."""
    cells = [cell.strip(' "') for cell in re.split(r"[;,\t|:=]|  +", note.text)]
    alone = [as_unit(cell) for cell in cells]
    alone += [heading.unit for heading in map(read_heading, cells) if not heading.is_guess]
    if quantity is None:
        return [unit for unit in alone if unit]
    return [unit for unit in [*alone, *units_in(note.text)] if unit and units.measures(unit, quantity)]


def is_about_units(note: Note) -> bool:
    return bool(_UNIT_HEADING.search(note.text))


def scale_factor(text: str, quantity: Quantity) -> str | None:
    """Finds a power of ten that goes with a unit of `quantity`, as in `0.1 °C` or `k x 10^3`."""
    for factor in _FACTOR_BEFORE.finditer(text):
        rest = text[factor.end() :]
        unit = re.split(r"[\];,]|\)\s*$", rest)[0].strip()
        in_degrees = quantity == units.TEMPERATURE and re.match("°|deg|grad", rest, re.IGNORECASE)
        if in_degrees or units.measures(as_unit(unit) or "", quantity):
            return f"{factor[0]}{unit}"[:40]
    after = _FACTOR_AFTER.search(text)
    return after[0] if after else None
