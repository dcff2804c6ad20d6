"""Units that stand outside a column's heading: in a column of their own, or in the text around the table."""

import re
from dataclasses import replace

from heatsweep.problem.values import units
from heatsweep.problem.values.units import Quantity
from heatsweep.refusals import Refusal
from heatsweep.study.files.header import are_alike
from heatsweep.study.files.layout import FileColumn, FileLayout
from heatsweep.study.files.notation.cells import is_gap, shown_unit
from heatsweep.study.files.notation.headings import Heading, as_unit, read_heading, units_in, without_brackets
from heatsweep.study.files.notation.languages import UNIT_HEADINGS
from heatsweep.study.files.request import Note

_ALONG = (units.LENGTH, units.TEMPERATURE)
_UNIT_HEADING = re.compile(rf"(?:^|[\W_])(?:{UNIT_HEADINGS})(?:$|[\W\d_])", re.IGNORECASE)
_FACTOR_BEFORE = re.compile(
    r"(?<![\w.,])(?:0[.,]0*1|1/10+|10\^[-+]?[0-9]+|1e[-+]?[0-9]+|(?:ten|hundred)ths(?: of)?(?: a)?)(?![0-9])[ *]*", re.I
)
_FACTOR_AFTER = re.compile(r"(?:\bx|\*|(?<=[^\W\d])/) ?10(?:\^[-+]?[0-9]+|0*)\b(?![.,][0-9]| ?[cm]?m\b)")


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
    """Whether a column is headed as one of units, or is full of them and not of flags or types of thermocouple."""
    if column.has_values or not column.sample:
        return False
    if _UNIT_HEADING.search(column.heading.text):
        return True
    cells = set(map(without_brackets, column.sample))
    is_letters = all(len(cell) == 1 and cell.isalpha() for cell in cells)
    return all(map(as_unit, cells)) and not (is_letters and column.heading.text and cells not in ({"C"}, {"F"}))


def with_unit_cells(owner: FileColumn, column: FileColumn, cells: list[str], lines: list[int]) -> Heading:
    """Gives the heading of `owner` the unit in the `cells` of `column`. It is a guess, since they may be another's."""
    heading = owner.heading
    is_stated = bool(heading.unit) and not heading.is_guess
    first_lines: dict[str, int] = {}
    for cell, line in zip(cells, lines, strict=True):
        if not is_gap(cell):
            first_lines.setdefault(without_brackets(cell), line)
    if not first_lines or (is_stated and abs(owner.index - column.index) > 1):
        return heading
    first, *others = first_lines
    if not any(map(as_unit, first_lines)):
        return heading if heading.unit else replace(heading, unread=first)
    unit = as_unit(first) or first
    for other in others:
        if not are_alike(unit, as_unit(other) or other):
            raise Refusal(
                f"line {first_lines[other]}: the unit in the column {column.label} changes from {first} to {other}. "
                "Keep the rows of one unit, or remove that column if it holds none"
            )
    if not is_stated:
        return replace(heading, unit=unit, is_guess=True, basis=f"by the column {column.label}", unread=first)
    quantity = units.quantity_of(unit)
    if quantity and heading.measures(quantity) and not are_alike(unit, str(heading.unit)):
        raise Refusal(f"{owner.label} is in {heading.unit}, but the column {column.label} says {first}. Remove one")
    return heading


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
    of_amounts = re.findall(r"(?<=[0-9] )[CFK]\b", note.text)
    return [unit for unit in [*alone, *units_in(note.text), *of_amounts] if unit and units.measures(unit, quantity)]


def is_about_units(note: Note) -> bool:
    return bool(_UNIT_HEADING.search(note.text))


def scale_factor(text: str, quantity: Quantity) -> str | None:
    """Finds a power of ten that goes with a unit of `quantity`, as in `0.1 °C` or `k x 10^3`."""
    for factor in _FACTOR_BEFORE.finditer(text):
        rest = text[factor.end() :]
        unit = re.split(r"[\];,]|\)\s*$", rest)[0].strip()
        in_degrees = quantity == units.TEMPERATURE and re.match("°|deg|grad", rest, re.IGNORECASE)
        if in_degrees or units.measures(as_unit(unit) or "", quantity):
            return f"{factor[0]}{unit.partition(')')[0] if in_degrees else unit}"[:40]
    after = _FACTOR_AFTER.search(text)
    return after[0] if after else None


def with_shown_unit(column: FileColumn, cells: list[str], lines: list[int]) -> Heading:
    """Gives the heading of `column` the unit that its own `cells` show after their numbers, if they show one."""
    heading = column.heading
    first_lines = {shown_unit(cell): line for cell, line in zip(cells[::-1], lines[::-1], strict=True)}
    first_lines.pop("", None)
    if not first_lines:
        return heading
    shown = sorted(first_lines, key=lambda unit: first_lines[unit])
    unit = str(heading.unit if heading.unit and not heading.is_guess else as_unit(shown[0]))
    for other in shown:
        if not are_alike(unit, str(as_unit(other))):
            raise Refusal(
                f"line {first_lines[other]}: the column {column.label} is in {unit}, but this cell shows {other}. "
                "Give the whole column one unit"
            )
    return replace(heading, unit=unit, is_guess=False, unread=None)
