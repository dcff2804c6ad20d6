"""Tables, inline or in files, converted to the study's units; and the words that say how each was understood."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from heatsweep.problem.keys import Choice
from heatsweep.problem.values import bulk, units
from heatsweep.problem.values.units import Quantity, converted
from heatsweep.problem.values.value import Table
from heatsweep.refusals import Refusal
from heatsweep.study.files.notation.cells import sentinels
from heatsweep.study.files.request import Columns, ReadColumn, TableRequest
from heatsweep.study.parsing.spec import ValueSpec
from heatsweep.study.values.arrays import is_array
from heatsweep.study.values.context import ReadTable
from heatsweep.study.values.scalars import FILE_KEYS, ScalarReader, refuse_array_keys, refuse_file_keys

if TYPE_CHECKING:
    from heatsweep.study.files.column_units import ColumnUnit

_VARIABLE_QUANTITIES = {"t": units.TIME, "T": units.TEMPERATURE}
_VARIABLE_NAMES = {"t": "time", "T": "temperature"}
DECIMAL_MARKS = {"point": ".", "comma": ","}


def read_table(reader: ScalarReader, spec: ValueSpec, quantity: Quantity | None, variables: Sequence[str]) -> ReadTable:
    """Reads a table of `quantity` over one of `variables`, from the study or from a file.

    `quantity` is None for a named table, which any expression may use.
    """
    if is_array(reader, spec):
        raise Refusal("expected a table here, and not an array. Give the array where it is used, as in source: {file}")
    refuse_array_keys(spec)
    read_from = _file if spec.file else _inline
    read = read_from(reader, spec, quantity, tuple(variables))
    if not spec.repeat:
        return read
    points, values = read.table.points, read.table.values
    if points[0] == points[-1]:
        raise Refusal("a table that repeats needs rows at two points or more")
    steps = np.diff(points)
    is_even = len(steps) > 2 and np.ptp(steps) < 1e-9 * steps[0]
    if is_even and values[0] != values[-1]:
        reader.warn(
            f"the table repeats every {points[-1] - points[0]:g}, from its first row to its last, and jumps there. If "
            f"the period is {points[-1] - points[0] + steps[0]:g}, add a last row with the first one's value"
        )
    return replace(read, table=replace(read.table, repeats=True))


def _inline(reader: ScalarReader, spec: ValueSpec, quantity: Quantity | None, variables: Sequence[str]) -> ReadTable:
    columns = spec.inline_columns()
    if len(columns) != 1 or not isinstance(spec.value, list):
        raise Refusal("expected {value, unit}, {file}, or a table such as {time: [0, 60], value: [20, 300]}")
    refuse_file_keys(spec)
    [(variable, cells)] = columns.items()
    if len(cells) != len(spec.value):
        raise Refusal(f"the table has {len(cells)} points but {len(spec.value)} values. Decimals take a point")
    _check_variable(variable, variables)
    along = _VARIABLE_QUANTITIES.get(variable, units.LENGTH)
    points = np.array([reader.number(cell, along) for cell in cells])
    unit = spec.unit or next(filter(None, map(reader.unit_in, spec.value)), None)
    quantity = quantity or units.quantity_of(unit)
    if quantity:
        values = [reader.cell(cell, spec.unit, quantity) for cell in spec.value]
    else:
        values = [reader.number(cell) for cell in spec.value]
    table = _ordered(variable, points, np.array(values), "row", np.arange(len(points)) + 1)
    is_converted = bool(unit and quantity and reader.units.conversion(unit, quantity) != (1, 0))
    return ReadTable(table, quantity, is_converted)


def _check_variable(variable: str, variables: Sequence[str]) -> None:
    if variable not in variables:
        name = _VARIABLE_NAMES.get(variable, variable)
        raise Refusal(f"this value cannot be a table of {name}: it may vary with {', '.join(variables)}")


def _file(reader: ScalarReader, spec: ValueSpec, quantity: Quantity | None, variables: tuple[str, ...]) -> ReadTable:
    if spec.value is not None or spec.inline_columns():
        raise Refusal("give either `file` or the table's own values, not both")
    options = {key: getattr(spec, key) for key in FILE_KEYS}
    for key in ("decimal", "dates"):
        declared = spec.declarations()[key]
        if options[key] and isinstance(declared, Choice):
            options[key] = declared.read(options[key])
    options["decimal"] = DECIMAL_MARKS.get(options["decimal"])
    request = TableRequest(quantity, variables, repeat=spec.repeat, seconds=reader.units.seconds, **options)
    asked = (spec.file, spec.unit, request)
    if asked not in reader.loaded:
        from heatsweep.study.files.table import read_columns  # most studies read no file

        try:
            columns = read_columns(reader.sheet(str(spec.file), spec.sheet, spec.encoding), request)
            reader.loaded[asked] = _ColumnConversion(reader, columns, request, spec).result(), columns.warnings
        except Refusal as refusal:
            raise Refusal(f"{spec.file}: {refusal}") from None
    read: ReadTable
    read, warnings = reader.loaded[asked]
    for warning in warnings:
        reader.warn(f"{spec.file}: {warning}")
    reader.file_tables[reader.at] = read
    return read


class _ColumnConversion:
    """Turns a file's two columns into a table in the study's units. It adds to the columns' warnings."""

    def __init__(self, reader: ScalarReader, columns: Columns, request: TableRequest, spec: ValueSpec) -> None:
        self.reader = reader
        self.columns = columns
        self.request = request
        self.spec = spec
        self.warn = columns.warnings.append

    def result(self) -> ReadTable:
        columns = self.columns
        reader = self.reader
        variable = self._variable()
        along = _VARIABLE_QUANTITIES.get(variable, units.LENGTH)
        point_unit = self._unit_of(columns.points, "Put the unit in brackets in its heading").settle(along, None)
        points = self._points(variable, point_unit, along)

        numbers = self._without_sentinels(columns.values.numbers)
        of_values = self._unit_of(replace(columns.values, numbers=numbers), "Give `unit` to choose")
        quantity = self.request.quantity
        if quantity is None:  # a named table
            quantity = units.quantity_of(self.spec.unit) if self.spec.unit else of_values.own_quantity()
        value_unit = self.spec.unit or columns.values.heading.unit
        conversion = (1.0, 0.0)
        if quantity:
            value_unit = of_values.settle(quantity, self.spec.unit)
            conversion = reader.conversion(value_unit, quantity, is_zero=not np.nan_to_num(numbers).any())
        values = converted(numbers, *conversion)

        is_whole = np.isfinite(points) & np.isfinite(values)
        if not is_whole.any():
            raise Refusal(f"the column {columns.values.label} holds no values")
        self._warn_of_gaps(points, values, reader.units.name(along))
        points, values, lines = points[is_whole], values[is_whole], columns.lines[is_whole]
        if variable != "t":
            points, values, lines = self._sorted(points, values, lines)
        self._check_rows(points, lines)
        try:
            table = _ordered(variable, points, values, "line", lines)
        except Refusal as refusal:
            remedy = "Sort them, keep one run, or name another column with `against`"
            raise Refusal(f"{refusal}, under {columns.points.label}. {remedy}") from None
        kept_as = reader.units.name(quantity) if quantity else "as written"
        points_in = f"t = 0 at {columns.origin}" if columns.origin else point_unit or "no unit"
        if self.request.start is not None and not columns.origin:
            points_in += f", t = 0 at {self.request.start}"
        description = (
            f"{self.spec.file}, column {columns.values.label} ({value_unit or 'no unit'}) against "
            f"{columns.points.label} ({points_in}). "
            f"{len(points):,} rows, with {variable} from {points.min():.8g} to {points.max():.8g} "
            f"{reader.units.name(along)} and values from {values.min():.6g} to {values.max():.6g} {kept_as}"
        )
        return ReadTable(
            table,
            quantity,
            is_converted=conversion != (1, 0),
            description=description.strip(),
            has_bare_times=variable == "t" and not point_unit,
        )

    def _variable(self) -> str:
        """Tells which variable the table runs over: by its heading, or else by what the value may vary with."""
        heading = self.columns.points.heading
        variables = self.request.variables
        variable = "t" if self.columns.origin else heading.variable
        if variable is None or (heading.name == "t" and "t" not in variables):
            looks_like_temperature = heading.name == "T" or heading.measures(units.TEMPERATURE)
            if "T" in variables and ("t" not in variables or looks_like_temperature):
                variable = "T"
            elif "t" in variables:
                variable = "t"
            elif len(variables) == 1:
                variable = variables[0]
                if not heading.text and self.reader.at[-1] != "initial":
                    self.warn(f"the file has no header, so its first column was read as {variable}")
            else:
                raise Refusal(f"head the first column with the axis that it runs along: {', '.join(variables)}")
        _check_variable(variable, variables)
        return variable

    def _unit_of(self, column: ReadColumn, remedy: str) -> "ColumnUnit":
        from heatsweep.study.files.column_units import ColumnUnit

        return ColumnUnit(column, self.columns.notes, self.reader.units, self.warn, remedy)

    def _points(self, variable: str, unit: str | None, along: Quantity) -> np.ndarray:
        """Converts the points, and counts a numeric clock from `start`: a time, or a number in the column's unit."""
        from heatsweep.study.files.counted_time import split_start

        column = self.columns.points
        conversion = self.reader.conversion(unit, along)
        if self.request.start is None or self.columns.origin:
            return converted(column.numbers, *conversion)
        if variable != "t":
            raise Refusal(f"`start` is for times, and this table runs over {variable}")
        start = split_start(self.request.start)
        if start is None:
            raise Refusal(f"the column {column.label} holds numbers, so expected `start` as one, such as 90 min")
        number, own_unit = start
        zero = converted(number, *self.reader.conversion(own_unit or unit, along))
        # Rounded as its terms are, so that 81000.1 less 81000 is 0.1.
        return np.round(converted(column.numbers, *conversion) - zero, 14 - int(np.log10(abs(zero) or 1)))

    def _check_rows(self, points: np.ndarray, lines: np.ndarray) -> None:
        """Refuses or warns of rows that are too few, or share their points as no series of readings does."""
        label = self.columns.points.label
        if len(points) == 1:
            self.warn(f"only line {lines[0]} was read as data, so the value is constant")
        is_repeat = np.diff(points) == 0
        remedy = (
            "If another column tells them apart in time, name it with `against`. If the file holds several series, or "
            "its times are rounded, keep one row for each"
        )
        if (is_third := is_repeat[1:] & is_repeat[:-1]).any():
            first, second, third = lines[int(is_third.argmax()) :][:3]
            raise Refusal(f"lines {first}, {second} and {third} are the same in the column {label}. {remedy}")
        if len(points) > 1 and len(points) != 3 and is_repeat[::2].all():
            self.warn(f"the column {label} has each point twice, which was read as a jump. {remedy}")

    def _without_sentinels(self, numbers: np.ndarray) -> np.ndarray:
        """Warns of loggers' codes for no reading, and puts NaN for those that are negative or huge."""
        for code in sentinels(numbers):
            said = f"{code:.10g}, in {np.count_nonzero(numbers == code):,} row(s), looks like a code for no reading"
            if code < 0 or code > 1e30:
                numbers = np.where(numbers == code, np.nan, numbers)
                self.warn(f"{said}, and was taken for a gap")
            else:
                self.warn(f"{said}, but was read as a value. If it is a gap, write NaN in its place")
        return numbers

    def _warn_of_gaps(self, points: np.ndarray, values: np.ndarray, unit: str) -> None:
        """Warns of the rows that lack a point or a value. `unit` is that of the points."""
        # A row that has neither is only the end of a column that is shorter than its neighbours.
        is_row = np.isfinite(points) | np.isfinite(values)
        points = points[is_row]
        lines = self.columns.lines[is_row]
        is_missing = np.isnan(points) | np.isnan(values[is_row])
        changes = np.flatnonzero(np.diff(is_missing, prepend=False, append=False))
        starts, ends = changes.reshape(-1, 2).T
        if not starts.size:
            return
        before = points[(starts - 1).clip(min=0)]
        after = points[ends.clip(max=len(points) - 1)]
        lengths = np.nan_to_num(abs(after - before))
        longest = int(lengths.argmax())
        self.warn(
            f"{np.count_nonzero(is_missing):,} missing value(s) in the column {self.columns.values.label}, in "
            f"{len(starts):,} gap(s), were bridged. The longest gap is {lengths[longest]:g} {unit}, from line "
            f"{lines[starts[longest]]}"
        )

    def _sorted(self, points: np.ndarray, values: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, ...]:
        """Sorts rows that are in the order in which they were measured.

        Two at one point are then no jump, but one measurement repeated, and are averaged.
        """
        steps = np.diff(points)
        if (steps >= 0).all() or (steps < 0).all():
            return points, values, lines
        distinct, first, slots = np.unique(points, return_index=True, return_inverse=True)
        if len(distinct) < len(points):
            self.warn("its rows are out of order and were sorted. Those at the same point were averaged")
        return distinct, np.bincount(slots, values) / np.bincount(slots), lines[first]


def _ordered(variable: str, points: np.ndarray, values: np.ndarray, noun: str, numbers: np.ndarray) -> Table:
    """Makes a table of rows that rise or, throughout, fall, and refuses any others.

    A message calls a row by `noun` and its entry in `numbers`.
    """
    if not len(points):
        raise Refusal("the table is empty")
    if len(points) > 1 and (np.diff(points) < 0).all():
        points, values = points[::-1], values[::-1]
    steps = np.diff(points)
    if (steps < 0).any():
        row = int((steps < 0).argmax()) + 1
        found = f"{noun} {numbers[row]} has {points[row]:g} after {points[row - 1]:g}"
        raise Refusal(f"the table's rows must be in order, but {found}")
    is_third = (steps[1:] == 0) & (steps[:-1] == 0)
    if is_third.any():
        row = int(is_third.argmax()) + 2
        raise Refusal(
            f"the table's rows must be in order, and two at one point make a jump, but {noun} {numbers[row]} is the "
            f"third at {points[row]:g}. Remove one of them"
        )
    if variable in _VARIABLE_QUANTITIES:
        return Table(variable, bulk.series(points), bulk.series(values))
    # One along an axis stays in the case's JSON, since a dataset's grid is made again from its jumps.
    return Table(variable, tuple(points.tolist()), tuple(values.tolist()))
