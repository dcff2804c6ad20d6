"""The `cases` section: rows that each set several things at once."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from heatsweep.problem.cases.case import DEFAULT_METHOD
from heatsweep.problem.cases.experiments import LABEL
from heatsweep.problem.values import units
from heatsweep.problem.values.notation import NUMBER
from heatsweep.refusals import KeyPath, Refusal, match, unknown
from heatsweep.study.files.notation.cells import is_gap, is_number
from heatsweep.study.parsing.experiments import RowsFileSpec, RowSpec
from heatsweep.study.parsing.schema import StudySpec, SweepSpec
from heatsweep.study.sections.parameters import parameter_named, read_value
from heatsweep.study.values.reader import Reader
from heatsweep.study.values.scalars import split_unit
from heatsweep.study.values.tables import DECIMAL_MARKS

if TYPE_CHECKING:
    from heatsweep.study.files.notation.headings import Heading
    from heatsweep.study.files.records import Records

AXES = ("material", "method", "resolution")
_SUMMARY = re.compile("(?:totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_FRACTION = re.compile(rf"{NUMBER}/{NUMBER}")


@dataclass(frozen=True)
class Row:
    """One row of `cases`.

    `axes` holds whichever of material, method and resolution it sets, as typed. `at` is its key, and `where` is how a
    message refers to it.
    """

    parameters: dict[str, float] = field(default_factory=dict)
    axes: dict[str, Any] = field(default_factory=dict)
    label: str | None = None
    at: KeyPath = ()
    where: str = ""


def read_rows(reader: Reader, spec: StudySpec, sweep: SweepSpec) -> list[Row]:
    """Reads the rows of `cases`, from the study or from a file. There are none without that section.

    All the rows that it returns set the same axes, and either all or none have labels.
    """
    rows: list[Row] = []
    with reader.inside("cases"):
        if isinstance(spec.cases, RowsFileSpec):
            with reader.inside("file"):
                try:
                    rows = _from_file(reader, spec, spec.cases)
                except Refusal as refusal:
                    raise Refusal(f"{spec.cases.file}: {refusal}") from None
        elif spec.cases == []:
            raise Refusal("expected at least one row")
        elif spec.cases is not None:
            for index, row in enumerate(spec.cases):
                with reader.inside(index):
                    rows.append(_typed(reader, spec, row))
        for axis in AXES:
            rows = _all_setting(rows, axis, getattr(sweep, axis))
    return _labelled(rows)


def _labelled(rows: list[Row]) -> list[Row]:
    """Adds its number to the label of each row that is like another, or lacks a label that others have."""
    settings = [repr((sorted(row.parameters.items()), row.axes, row.label)) for row in rows]
    counts = Counter(settings)
    if len(counts) == len(rows) and not any(row.label for row in rows):
        return rows
    labelled = []
    for number, (row, setting) in enumerate(zip(rows, settings, strict=True), 1):
        if row.label and counts[setting] == 1:
            labelled.append(row)
        else:
            labelled.append(replace(row, label=f"{row.label or 'row'} {number}"))
    return labelled


def _all_setting(rows: list[Row], axis: str, swept: list[Any] | None) -> list[Row]:
    """Makes all the rows set `axis`, if any does. One that does not becomes a row for each of the `swept` values."""
    lacking = [row for row in rows if axis not in row.axes]
    if len(lacking) == len(rows):
        return rows
    if not lacking and swept:
        raise Refusal(f"every row sets its own {axis}, so that under `sweep` is not used. Remove one or the other")
    if lacking and not swept and axis != "method":
        raise Refusal(f"{lacking[0].where} has no {axis}, though others have. Give it one, or one under `sweep`")
    filled = []
    for row in rows:
        if axis in row.axes:
            filled.append(row)
        else:
            filled += [replace(row, axes={**row.axes, axis: own}) for own in swept or [DEFAULT_METHOD]]
    return filled


def _typed(reader: Reader, spec: StudySpec, row: RowSpec) -> Row:
    """Reads a row that is written in the study. Its `label` is a parameter's value if one has that name."""
    values = {}
    label = row.label
    for typed, text in (row.model_extra or {}).items():
        with reader.inside(typed):
            name = parameter_named(spec, typed)
            values[name] = read_value(reader, name, text)
    label_parameter = match(LABEL, spec.parameters)
    if label is not None and label_parameter:
        values[label_parameter] = read_value(reader, label_parameter, label)
        label = None
    axes = {axis: getattr(row, axis) for axis in AXES if getattr(row, axis) is not None}
    return Row(values, axes, label, reader.at, f"row {int(reader.at[-1]) + 1}")


def _from_file(reader: Reader, spec: StudySpec, source: RowsFileSpec) -> list[Row]:
    """Reads a row from each line of a text file or workbook. An empty cell sets nothing."""
    from heatsweep.study.files.records import read_records  # most studies read no file

    mark = DECIMAL_MARKS.get(reader.key(source, "decimal"))
    names = [*spec.parameters, *AXES, LABEL]
    sheet = reader.sheet(source.file, source.sheet, source.encoding)
    records = read_records(sheet, mark, lambda text: match(text, names) is not None)
    for warning in records.warnings:
        reader.warn(f"{source.file}: {warning}")
    columns = _columns(reader, records, names)
    own_units = {name: _unit(reader, name, records.headings[index]) for name, index in columns.items()}
    rows = []
    for number, (line, cells) in enumerate(zip(records.lines, records.rows, strict=True)):
        given = {name: cells[index] for name, index in columns.items() if cells[index]}
        values = {}
        for name in [name for name in given if name in spec.parameters]:
            heading = records.headings[columns[name]]
            try:
                text = _cell_value(reader, records.number(number, columns[name]), own_units[name], line)
                values[name] = read_value(reader, name, text)
            except Refusal as refusal:
                raise Refusal(f"line {line}, under '{heading.text}': {refusal}") from None
        axes = {axis: given[axis] for axis in AXES if axis in given and axis not in values}
        if _is_arithmetic_by_chance(axes.get("resolution", "")):
            raise Refusal(f"line {line}: expected a resolution, found '{axes['resolution']}'")
        label = None if LABEL in values else given.get(LABEL)
        rows.append(Row(values, axes, label, reader.at, f"line {line} of {source.file}"))
    _warn_of_summary(reader, rows[-1], records.rows[-1])
    return rows


def _warn_of_summary(reader: Reader, row: Row, cells: list[str]) -> None:
    """Warns of a last row that is more like a total or a footnote than a case."""
    caption = next(filter(None, cells), "")
    is_footnote = not row.parameters and not row.axes and caption.count(" ") > 1
    if is_footnote or _SUMMARY.fullmatch(caption):
        reader.warn(f"{row.where}, '{caption[:40]}', was read as a case. Remove it if it is none")


def _unit(reader: Reader, name: str, heading: "Heading") -> str | None:
    """Returns the unit of the bare numbers under a heading. That of a group beside it counts only where it fits."""
    if heading.is_guess and match(heading.text, [name]):
        own = reader.measures.get(name)
        if not own or not heading.measures(units.quantity_measured_by(own.unit)):
            return None
        reader.warn(f"the column '{heading.text}' was taken to be in {heading.unit}, {heading.basis}")
    return heading.unit or heading.unread


def _is_arithmetic_by_chance(cell: str) -> bool:
    """Whether a cell could be worked out, but is more likely a range, a date, or a loss in brackets."""
    signs = re.sub("[0-9.][eE][-+]?[0-9]", "", cell)
    is_plain = is_number(cell) or _FRACTION.fullmatch(cell)
    return not is_plain and re.fullmatch(r"[-+/()\s0-9.,:]+", signs) is not None


def _cell_value(reader: Reader, cell: str, unit: str | None, line: int) -> str:
    """Writes a cell as a study would write that value, with the `unit` of its column."""
    is_formula = cell.lstrip("+-").lower() == "inf" or {*cell.split("/")} <= reader.parameters.keys()
    if is_gap(cell) and not is_formula:
        raise Refusal(
            f"'{cell}' marks a missing value. Give a number, or empty the cell to keep the value under `parameters`"
        )
    if _is_arithmetic_by_chance(cell):
        raise Refusal(
            f"'{cell[:40]}' is not a plain number. It could be a range, a date or a negative amount, so it is not "
            "worked out. Write one number"
        )
    if _FRACTION.fullmatch(cell):
        reader.warn(f"line {line}: '{cell}' was read as a fraction, and not as a date or a pair")
    elif not is_number(cell):
        if unit and not split_unit(cell) and not reader.uses_parameters(cell):
            return f"{reader.number(cell)!r} {unit}"
        return cell
    return f"{cell} {unit}" if unit else cell


def _columns(reader: Reader, records: "Records", names: list[str]) -> dict[str, int]:
    """Finds the column of each of `names` that has one. Any other is refused if it holds numbers, or else warned of."""
    columns: dict[str, int] = {}
    for index, heading in enumerate(records.headings):
        cells = [row[index] for row in records.rows if row[index]]
        name = match(heading.name, names)
        if name in columns:
            raise Refusal(f"two columns are for {name}")
        if name:
            columns[name] = index
        elif cells and not heading.could_count_rows:
            if all(map(is_number, cells)):
                message = unknown("column", heading.text, names)
                raise Refusal(f"{message} Give it a value under `parameters`, or remove it")
            reader.warn(f"the column '{heading.text}' is not used. Head it `{LABEL}` to name the rows by it")
    if not columns:
        raise Refusal(f"no heading names a parameter, or any of {', '.join((*AXES, LABEL))}")
    return columns
