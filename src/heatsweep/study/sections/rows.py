"""The `cases` section: rows that each set several things at once."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from heatsweep.problem.cases.case import DEFAULT_METHOD
from heatsweep.problem.cases.experiments import LABEL
from heatsweep.refusals import KeyPath, Refusal, match, unknown
from heatsweep.study.files.cells import is_number
from heatsweep.study.files.headings import Heading
from heatsweep.study.files.records import read_records
from heatsweep.study.parsing.experiments import RowsFileSpec, RowSpec
from heatsweep.study.parsing.schema import StudySpec, SweepSpec
from heatsweep.study.sections.parameters import parameter_named, read_value
from heatsweep.study.values.reader import Reader

AXES = ("material", "method", "resolution")


@dataclass(frozen=True)
class Row:
    """`axes` holds whichever of material, method and resolution it sets, as typed. `where` is said of its faults."""

    parameters: dict[str, float] = field(default_factory=dict)
    axes: dict[str, Any] = field(default_factory=dict)
    label: str | None = None
    at: KeyPath = ()
    where: str = ""


def read_rows(reader: Reader, spec: StudySpec, sweep: SweepSpec) -> list[Row]:
    """All set the same axes, and either all or none have labels. Empty without `cases`."""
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
        for index, row in enumerate(spec.cases if isinstance(spec.cases, list) else ()):
            with reader.inside(index):
                rows.append(_typed(reader, spec, row))
        for axis in AXES:
            rows = _all_setting(rows, axis, getattr(sweep, axis))
    return _labelled(rows)


def _labelled(rows: list[Row]) -> list[Row]:
    """Rows that are alike, or lack a label that others have, are told apart by their numbers."""
    settings = [repr((sorted(row.parameters.items()), row.axes, row.label)) for row in rows]
    counts = Counter(settings)
    if len(counts) == len(rows) and not any(row.label for row in rows):
        return rows
    return [
        row if row.label and counts[setting] == 1 else replace(row, label=f"{row.label or 'row'} {number}")
        for number, (row, setting) in enumerate(zip(rows, settings, strict=True), 1)
    ]


def _all_setting(rows: list[Row], axis: str, swept: list[Any] | None) -> list[Row]:
    """Once any row sets an axis, one that does not becomes a row for each of the sweep's values."""
    setting = sum(axis in row.axes for row in rows)
    if not setting:
        return rows
    if setting == len(rows) and swept:
        raise Refusal(f"every row sets its own {axis}, so that under `sweep` is not used. Remove one or the other")
    if setting < len(rows) and not swept and axis != "method":
        lacking = next(row for row in rows if axis not in row.axes)
        raise Refusal(f"{lacking.where} has no {axis}, though others have. Give it one, or one under `sweep`")
    return [
        replace(row, axes={**row.axes, axis: own})
        for row in rows
        for own in ([row.axes[axis]] if axis in row.axes else swept or [DEFAULT_METHOD])
    ]


def _typed(reader: Reader, spec: StudySpec, row: RowSpec) -> Row:
    values, label = {}, row.label
    for typed, text in (row.model_extra or {}).items():
        with reader.inside(typed):
            name = parameter_named(spec, typed)
            values[name] = read_value(reader, name, text)
    if label is not None and (name := match(LABEL, spec.parameters) or ""):
        values[name], label = read_value(reader, name, label), None
    axes = {axis: getattr(row, axis) for axis in AXES if getattr(row, axis) is not None}
    return Row(values, axes, label, reader.at, f"row {int(reader.at[-1]) + 1}")


def _from_file(reader: Reader, spec: StudySpec, source: RowsFileSpec) -> list[Row]:
    mark = {"point": ".", "comma": ","}.get(reader.key(source, "decimal"))
    records = read_records(reader.sheet(source.file, source.sheet), mark)
    columns: dict[str, int] = {}
    for index, heading in enumerate(records.headings):
        cells = [row[index] for row in records.rows if row[index]]
        if (name := _meaning(heading, [*spec.parameters, *AXES, LABEL])) in columns:
            raise Refusal(f"two columns are for {name}")
        if name:
            columns[name] = index
        elif cells and all(map(is_number, cells)) and not heading.could_count_rows:
            message = unknown("column", heading.text, [*spec.parameters, *AXES, LABEL])
            raise Refusal(f"{message} Give it a value under `parameters`, or remove it")
        elif cells and not heading.could_count_rows:
            reader.warn(f"the column '{heading.text}' is not used. Head it `{LABEL}` to name the rows by it")
    if not columns:
        raise Refusal(f"no heading names a parameter, or any of {', '.join((*AXES, LABEL))}")
    rows = []
    for number, (line, cells) in enumerate(zip(records.lines, records.rows, strict=True)):
        given, values = {name: cells[index] for name, index in columns.items() if cells[index]}, {}
        for name in [name for name in given if name in spec.parameters]:
            heading, text = records.headings[columns[name]], records.number(number, columns[name])
            unit = heading.unit or heading.unread if heading.text != name and is_number(given[name]) else None
            try:
                values[name] = read_value(reader, name, f"{text} {unit}" if unit else text)
            except Refusal as refusal:
                raise Refusal(f"line {line}, under '{heading.text}': {refusal}") from None
        axes = {axis: given[axis] for axis in AXES if axis in given and axis not in values}
        rows.append(
            Row(values, axes, None if LABEL in values else given.get(LABEL), reader.at, f"line {line} of {source.file}")
        )
    return rows


def _meaning(heading: Heading, names: list[str]) -> str | None:
    """The whole heading first, since the end of a name such as `t_min` may look like a unit."""
    for spelling in (heading.text, heading.name):
        if name := spelling if spelling in names else match(spelling, names):
            return name
    return None
