"""Reads single values in the setting of one study: its units, parameters and folder."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from heatsweep.study.case import Span, StoredField
from heatsweep.study.errors import KeyPath, Refusal, choose, fold
from heatsweep.study.files.field import read_last_field
from heatsweep.study.files.kept import read_index
from heatsweep.study.files.table import Column, read_table
from heatsweep.study.keys import Choice, Count, Key, Number, Varying
from heatsweep.study.parsing.document import Document
from heatsweep.study.parsing.spec import Spec, ValueSpec
from heatsweep.study.parsing.text import NUMBER, plain_maths
from heatsweep.study.values import expression, units
from heatsweep.study.values.units import PURE, Quantity, Units
from heatsweep.study.values.value import Formula, Table, Value

Raw = str | ValueSpec

_WITH_UNIT = re.compile(rf"({NUMBER}) *((?![eE][-+]?[0-9])(?!and\b|or\b)(?:[^\W\d_]|[°º˚℃℉]|%$).*)")
_FRACTION_WITH_UNIT = re.compile(rf"({NUMBER}/{NUMBER}) +((?!and\b|or\b)(?:[^\W\d_]|°).*)")
_VARIABLE_QUANTITIES = {"t": units.TIME, "T": units.TEMPERATURE}
_HEADINGS = {"time": "t", "times": "t", "temperature": "T", "temp": "T", "radius": "r", **{a: a for a in "xyzr"}}


@dataclass
class Reader:
    """Keeps track of the key that is being read, so that each refusal is reported with its line."""

    document: Document
    folder: Path
    relocated: Mapping[str, Path] | None  # where an archive keeps the files; no others may then be read
    units: Units = field(default_factory=Units)
    axes: tuple[str, ...] = ()
    is_transient: bool = False
    parameters: Mapping[str, float] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    bare_times: dict[KeyPath, Table] = field(default_factory=dict)  # table files that do not name their unit of time
    at: KeyPath = ()
    refusals: int = 0
    _loaded: dict[Any, Any] = field(default_factory=dict)

    @contextmanager
    def inside(self, *keys: str | int) -> Iterator[None]:
        """Read under `keys`. A refusal is reported there and ends the block, and reading goes on after it."""
        outer, self.at = self.at, (*self.at, *keys)
        try:
            yield
        except Refusal as refusal:
            self.refusals += 1
            at = (*self.at, *refusal.at)
            if str(refusal) and not self.document.touches_broken(at):
                self.document.report(at, str(refusal))
        finally:
            self.at = outer

    def warn(self, message: str, *keys: str | int) -> None:
        self.document.warnings.append(str(self.document.fault((*self.at, *keys), message)))

    @property
    def space_and_time(self) -> tuple[str, ...]:
        return (*self.axes, "t") if self.is_transient else self.axes

    def keys(self, spec: Spec | None, names: Iterable[str] | None = None) -> dict[str, Any]:
        """The declared keys that `spec` gives, or those among `names`. One that is refused is reported and left out."""
        read = {name: self.key(spec, name) for name in names or spec.declarations()} if spec else {}
        return {name: value for name, value in read.items() if value is not None}

    def key(self, spec: Spec, name: str) -> Any:
        """A declared key's value; None if it is absent, or is refused and reported."""
        with self.inside(type(spec).model_fields[name].alias or name):
            raw = getattr(spec, name)
            return None if raw is None else self.declared(spec.declarations()[name], raw)
        return None

    def declared(self, key: Key, raw: Any) -> Any:
        """`raw`, read and checked as `key` says."""
        match key:
            case Varying(also="t"):
                return self.value(raw, key.quantity, self.space_and_time)
            case Varying():
                return self.value(raw, key.quantity, (*self.axes, key.also) if key.also else self.axes)
            case Count():
                return self.count(raw)
            case Choice():
                return choose(key.noun, raw, key.choices, dict(key.aliases))
            case Number():
                number = self.positive(raw, key.quantity) if key.above == 0 else self.number(raw, key.quantity)
                if not key.above < number < key.below:
                    raise Refusal(key.why or f"must lie between {key.above:g} and {key.below:g}, unlike {number:g}")
                return number
        return raw

    def number(self, raw: Raw, quantity: Quantity = PURE) -> float:
        value = self.value(raw, quantity, ())
        assert isinstance(value, float)
        return value

    def positive(self, raw: Raw, quantity: Quantity = PURE) -> float:
        if (number := self.number(raw, quantity)) <= 0:
            raise Refusal(f"must be positive, not {number:g}")
        return number

    def count(self, raw: Raw) -> int:
        number = self.positive(raw)
        if abs(number - round(number)) > 1e-9 * number:
            raise Refusal(f"expected a whole number, not {number:g}")
        return round(number)

    def span(self, raw: list[str]) -> Span:
        if len(raw) != 2:
            raise Refusal(f"expected [from, to], found {len(raw)} value(s). Decimals take a point, not a comma")
        low, high = (self.number(end, units.LENGTH) for end in raw)
        if not high - low > 1e-10 * max(abs(low), abs(high)):
            raise Refusal(f"expected [from, to] with from below to, found [{low:g}, {high:g}]")
        return low, high

    def value(self, raw: Raw, quantity: Quantity, variables: Sequence[str]) -> Value:
        if isinstance(raw, str):
            value = self._scalar(raw, None, quantity, variables)
        elif raw.file is None and isinstance(raw.value, str) and not _columns(raw):
            value = self._scalar(raw.value, raw.unit, quantity, variables)
        elif not variables:
            raise Refusal("expected one number here, not a table")
        else:
            value = (self._file_table if raw.file else self._inline_table)(raw, quantity, variables)
        if isinstance(value, float):
            self._check_range(value, quantity)
        elif isinstance(value, Table):
            for number in value.values:
                self._check_range(number, quantity)
        return value

    def initial(self, raw: Raw) -> Value | StoredField:
        if isinstance(raw, str) or not raw.file or not raw.file.lower().endswith(".nc"):
            # A formula may mention t, which is 0, so that one anchor can serve `initial` and `exact`.
            is_table = isinstance(raw, ValueSpec) and not isinstance(raw.value, str)
            return self.value(raw, units.TEMPERATURE, self.axes if is_table else (*self.axes, "t"))
        if raw.model_fields_set != {"file"}:
            raise Refusal("a dataset carries its own units and values: give `file` alone")
        path = self._locate(raw.file)
        if path not in self._loaded:
            last = read_last_field(path, self.units)
            if set(last.nodes) != set(self.axes):
                raise Refusal(f"'{raw.file}' has the axes {sorted(last.nodes)}, but this study has {list(self.axes)}")
            self._loaded[path] = StoredField(str(path), last.digest)
        stored: StoredField = self._loaded[path]
        return stored

    def _check_range(self, number: float, quantity: Quantity) -> None:
        if not math.isfinite(number) or (number and not 1e-100 < abs(number) < 1e100):
            raise Refusal(f"{number:g} is too large or too small to compute with")
        if quantity == units.TEMPERATURE and number < self.units.absolute_zero - 1e-9:
            raise Refusal(f"{number:g} {self.units.temperature} is below absolute zero")
        if quantity.is_positive and number <= 0:
            raise Refusal(f"a {quantity.name} must be positive, not {number:g}")
        if quantity.highest < math.inf and not quantity.lowest <= number <= quantity.highest:
            raise Refusal(
                f"an {quantity.name} lies between {quantity.lowest:g} and {quantity.highest:g}, unlike {number:g}"
            )
        if number < quantity.lowest:
            raise Refusal(f"a {quantity.name} cannot be negative, as {number:g} is")

    def _conversion(self, unit: str | None, quantity: Quantity, is_zero: bool) -> tuple[float, float]:
        if unit is not None:
            return self.units.conversion(unit, quantity)
        if self.units.size(quantity) is None and not self.units.is_si and not is_zero:
            raise Refusal(
                f"this {quantity.name} needs its unit, since the study's units are not SI. "
                f"Write it like `5 {quantity.si}` or `{{value: ..., unit: {quantity.si}}}`"
            )
        return 1.0, 0.0

    def _scalar(self, text: str, unit: str | None, quantity: Quantity, variables: Sequence[str]) -> Value:
        plain = plain_maths(text)
        if re.fullmatch(NUMBER, plain):
            value: float | str = float(plain)
        elif found := _WITH_UNIT.fullmatch(plain):
            if unit is not None:
                raise Refusal(f"'{text}' has a unit of its own, and `unit` gives another")
            if found[2] in (*variables, *self.parameters) and not units.measures(found[2], quantity):
                raise Refusal(f"cannot read '{text}'. For a product write {found[1]}*{found[2]}")
            value, unit = float(found[1]), found[2]
        else:
            if unit is None and (found := _FRACTION_WITH_UNIT.fullmatch(plain)):
                text, unit = found[1], found[2]
            value = expression.resolve(text, self.parameters, variables)
        scale, offset = self._conversion(unit, quantity, value == 0)
        return Formula(value, scale, offset) if isinstance(value, str) else _converted(value, scale, offset)

    def _cell(self, text: str, unit: str | None, quantity: Quantity) -> float:
        number = self._scalar(text, unit, quantity, ())
        assert isinstance(number, float)
        return number

    def _inline_table(self, raw: ValueSpec, quantity: Quantity, variables: Sequence[str]) -> Table:
        columns = _columns(raw)
        if len(columns) != 1 or not isinstance(raw.value, list):
            raise Refusal("expected {value, unit}, {file}, or a table such as {time: [0, 60], value: [20, 300]}")
        [(variable, points)] = columns.items()
        if len(points) != len(raw.value):
            raise Refusal(f"the table has {len(points)} points but {len(raw.value)} values. Decimals take a point")
        along = _VARIABLE_QUANTITIES.get(variable, units.LENGTH)
        values = [self._cell(cell, raw.unit, quantity) for cell in raw.value]
        return _table(variable, variables, [self.number(point, along) for point in points], values)

    def _locate(self, name: str) -> Path:
        if self.relocated is not None and name not in self.relocated:
            raise Refusal(f"'{name}' is not among the files that were kept with the study")
        path = (self.relocated or self._kept).get(name, self.folder / name)
        if "\\" in name and not path.exists():
            path = self.folder / name.replace("\\", "/")
        self.files[name] = str(path.absolute())
        return path.absolute()

    @cached_property
    def _kept(self) -> Mapping[str, Path]:
        """A study that is run from among its results, or from an unpacked archive, reads the files kept with it."""
        index = read_index(self.folder)
        return index[1] if index else {}

    def _file_table(self, raw: ValueSpec, quantity: Quantity, variables: Sequence[str]) -> Table:
        if raw.value is not None or _columns(raw):
            raise Refusal("give either `file` or the table's own values, not both")
        key = (raw.file, raw.unit, raw.decimal, quantity, tuple(variables))
        if key not in self._loaded:
            marks = {"point": ".", "comma": ",", ".": ".", ",": ","}
            decimal = marks[choose("decimal mark", raw.decimal, marks)] if raw.decimal else None
            first, second = read_table(self._locate(str(raw.file)), decimal)
            if _heading(second) in variables and _heading(first) not in variables:
                first, second = second, first
            try:
                self._loaded[key] = self._converted_table(first, second, raw.unit, quantity, variables)
            except Refusal as refusal:
                raise Refusal(f"{raw.file}: {refusal}") from None
        table: Table = self._loaded[key]
        return table

    def _converted_table(
        self, first: Column, second: Column, unit: str | None, quantity: Quantity, variables: Sequence[str]
    ) -> Table:
        usual = next((name for name in "Tt" if name in variables), variables[0] if len(variables) == 1 else None)
        variable = _heading(first) or (usual if usual in ("t", "T") or len(variables) == 1 else None)
        if variable is None:
            raise Refusal(f"head the first column with the axis that it runs along: {', '.join(variables)}")
        if variable not in ("t", "T") and _heading(first) is None and not first.name and self.at[-1] != "initial":
            self.warn(f"the file has no header, so its first column was read as {variable}")
        along = _VARIABLE_QUANTITIES.get(variable, units.LENGTH)
        points = self._conversion(first.unit, along, False)
        values = self._conversion(second.unit or unit, quantity, not any(second.numbers))
        if unit and second.unit and self._conversion(unit, quantity, False) != values:
            raise Refusal(f"the header says {second.unit}, but `unit` says {unit}")
        columns = [_converted(n, *points) for n in first.numbers], [_converted(n, *values) for n in second.numbers]
        table = _table(variable, variables, *columns)
        if variable == "t" and first.unit is None:
            self.bare_times[self.at] = table
        return table


def _converted(number: float, scale: float, offset: float) -> float:
    """Rounded, so that 212 °F is 100 °C and 30 cm meets an edge at 0.3 m."""
    if (scale, offset) == (1, 0):
        return number + 0.0
    return round(number * scale + offset, 11) + 0.0 if offset else float(f"{number * scale:.15g}") + 0.0


def _columns(raw: ValueSpec) -> dict[str, list[str]]:
    named = {"t": raw.time, "T": raw.temperature}
    return {name: column for name, column in named.items() if column is not None} | raw.spans()


def _heading(column: Column) -> str | None:
    return _HEADINGS.get(fold(column.name))


def _table(variable: str, variables: Sequence[str], points: list[float], values: list[float]) -> Table:
    if variable not in variables:
        name = {"t": "time", "T": "temperature"}.get(variable, variable)
        raise Refusal(f"this value cannot be a table of {name}: it may vary with {', '.join(variables)}")
    if not points:
        raise Refusal("the table is empty")
    if len(points) > 1 and all(a > b for a, b in pairwise(points)):
        points, values = points[::-1], values[::-1]
    for row, (before, after) in enumerate(pairwise(points)):
        if after < before or (row and after == points[row - 1]):
            raise Refusal(f"the table's rows must be in order, but row {row + 2} has {after:g} after {before:g}")
    return Table(variable, tuple(points), tuple(values))
