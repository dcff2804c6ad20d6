"""Reads single values in the setting of one study: its units, parameters, named tables and folder."""

import ast
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from heatsweep.errors import Fault
from heatsweep.problem.keys import Choice, Count, Key, Number, Varying
from heatsweep.problem.places import Span
from heatsweep.problem.problem import StoredField
from heatsweep.problem.values import expression, units
from heatsweep.problem.values.fires import CURVES, fire_curve
from heatsweep.problem.values.notation import NUMBER, plain_maths
from heatsweep.problem.values.units import PURE, Quantity, Units, converted
from heatsweep.problem.values.value import Formula, Table, Value
from heatsweep.refusals import KeyPath, Refusal, Reported, choose
from heatsweep.results.datasets.last_field import read_last_field
from heatsweep.results.folders.kept import read_index
from heatsweep.study.files.sheet import Sheet, read_sheet
from heatsweep.study.parsing.document import Document
from heatsweep.study.parsing.spec import Spec, ValueSpec
from heatsweep.study.values.measures import Expression, Measure
from heatsweep.study.values.tables import ReadTable, inline_columns, read_table, refuse_file_keys

Raw = str | ValueSpec

_WITH_UNIT = re.compile(rf"({NUMBER}) *((?![eE][-+]?[0-9])(?!and\b|or\b)(?:[^\W\d_]|[°º˚℃℉]|%$).*)")
_FRACTION_WITH_UNIT = re.compile(rf"({NUMBER}/{NUMBER}) +((?!and\b|or\b)(?:[^\W\d_]|°).*)")
_PER_UNIT = re.compile(rf"({NUMBER}) +1/([^\W\d]+)")
_SMALLEST, _LARGEST = 1e-100, 1e100  # so that products of a few values stay finite


def split_unit(text: str) -> tuple[str, str] | None:
    """A number and its unit, if `text` is that."""
    if found := _PER_UNIT.fullmatch(plain_maths(text)):
        return found[1], f"{found[2]}^-1"
    found = _WITH_UNIT.fullmatch(plain_maths(text)) or _FRACTION_WITH_UNIT.fullmatch(plain_maths(text))
    return (found[1], found[2]) if found else None


@dataclass
class Reader:
    """Keeps track of the key that is being read, so that each refusal is reported with its line."""

    document: Document
    folder: Path
    relocated: Mapping[str, Path] | None  # where an archive keeps the files; no others may then be read
    units: Units = field(default_factory=Units)
    axes: tuple[str, ...] = ()
    unmodelled_axes: int = 0
    is_transient: bool = False
    parameters: dict[str, float] = field(default_factory=dict)  # any with a unit are as cases keep their quantity
    measures: dict[str, Measure] = field(default_factory=dict)  # of those with a unit
    varied: frozenset[str] = frozenset()  # the parameters that a sweep, row, sample or search changes
    tables: dict[str, ReadTable | None] = field(default_factory=dict)  # the named ones; None if it was refused
    files: dict[str, str] = field(default_factory=dict)
    file_tables: dict[KeyPath, ReadTable] = field(default_factory=dict)
    loaded: dict[Any, Any] = field(default_factory=dict)  # so that a sweep reads each file once
    at: KeyPath = ()
    refusals: int = 0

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

    @contextmanager
    def on_trial(self) -> Iterator[list[Fault]]:
        """Read without reporting anything. Gives the faults that are found meanwhile."""
        document, refusals = self.document, self.refusals
        faults, warnings, broken = document.faults, document.warnings, document.broken
        document.faults, document.warnings, document.broken = [], [], list(broken)
        try:
            yield document.faults
        finally:
            document.faults, document.warnings, document.broken = faults, warnings, broken
            self.refusals = refusals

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
        if (raw := getattr(spec, name)) is None:
            return None
        with self.inside(type(spec).model_fields[name].alias or name):
            return self.declared(spec.declarations()[name], raw)
        return None

    def declared(self, key: Key, raw: Any) -> Any:
        """`raw`, read and checked as `key` says."""
        match key:
            case Varying():
                also = [name for name in key.also if name != "t" or self.is_transient]
                return self.value(raw, key.quantity, (*self.axes, *also))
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
        """In the unit in which cases keep `quantity`. It may vary with `variables`."""
        if isinstance(raw, str):
            value = self._scalar(raw, None, quantity, variables)
        elif raw.file is None and isinstance(raw.value, str) and not inline_columns(raw):
            refuse_file_keys(raw)
            if raw.repeat:
                raise Refusal("`repeat` goes with a table. In a formula, write mod(t, period) for t", ("repeat",))
            value = self._scalar(raw.value, raw.unit, quantity, variables)
        elif not variables:
            raise Refusal("expected one number here, not a table")
        else:
            value = read_table(self, raw, quantity, variables).table
        if isinstance(value, float):
            self._check_range(value, quantity)
        elif isinstance(value, Table):
            for extreme in (value.columns[1].min(), value.columns[1].max()):
                self._check_range(float(extreme), quantity)
        return value

    def initial(self, raw: Raw) -> Value | StoredField:
        if isinstance(raw, str) or not raw.file or not raw.file.lower().endswith(".nc"):
            # A formula may mention t, which is 0, so that one anchor can serve `initial` and `exact`.
            is_table = isinstance(raw, ValueSpec) and not isinstance(raw.value, str)
            return self.value(raw, units.TEMPERATURE, self.axes if is_table else (*self.axes, "t"))
        if raw.model_fields_set != {"file"}:
            raise Refusal("a dataset carries its own units and values: give `file` alone")
        path = self._locate(raw.file)
        if path not in self.loaded:
            last = read_last_field(path, self.units)
            if set(last.nodes) != set(self.axes):
                raise Refusal(f"'{raw.file}' has the axes {sorted(last.nodes)}, but this study has {list(self.axes)}")
            self.loaded[path] = StoredField(str(path), last.digest)
        stored: StoredField = self.loaded[path]
        return stored

    def _check_range(self, number: float, quantity: Quantity) -> None:
        if not math.isfinite(number) or (number and not _SMALLEST < abs(number) < _LARGEST):
            raise Refusal(f"{number:g} is too large or too small to compute with")
        low, high = self.units.bounds(quantity)
        if quantity == units.TEMPERATURE and number < low:
            raise Refusal(f"{number:g} {self.units.temperature} is below absolute zero")
        if quantity.is_positive and number <= 0:
            raise Refusal(f"a {quantity.name} must be positive, not {number:g}")
        if high < math.inf and not low <= number <= high:
            raise Refusal(f"an {quantity.name} lies between {low:g} and {high:g}, unlike {number:g}")
        if number < low:
            raise Refusal(f"a {quantity.name} cannot be negative, as {number:g} is")

    def conversion(self, unit: str | None, quantity: Quantity, is_zero: bool = False) -> tuple[float, float]:
        """The scale and offset of a value in `unit`. Refuses a bare one whose unit would be anyone's guess."""
        if unit is not None:
            return self.units.conversion(unit, quantity)
        if self.units.size(quantity) is None and not self.units.is_si and not is_zero:
            raise Refusal(
                f"this {quantity.name} needs its unit, since the study's units are not SI. "
                f"Write it like `5 {quantity.si}` or `{{value: ..., unit: {quantity.si}}}`"
            )
        return 1.0, 0.0

    @staticmethod
    def unit_in(text: str) -> str | None:
        """The unit of a number that has one."""
        return parts[1] if (parts := split_unit(text)) else None

    def measures_in(self, text: str) -> dict[str, Measure]:
        """The parameters with units that an expression uses."""
        used = expression.names(expression.parse(text)) if self.measures and not split_unit(text) else frozenset()
        return {name: measure for name, measure in self.measures.items() if name in used}

    def has_unit(self, text: str) -> bool:
        return bool(self.unit_in(text) or self.measures_in(text))

    def cell(self, text: str, unit: str | None, quantity: Quantity) -> float:
        """One value of an inline table, whose `unit` is that."""
        number = self._scalar(text, unit, quantity, ())
        assert isinstance(number, float)
        return number

    def _scalar(self, text: str, unit: str | None, quantity: Quantity, variables: Sequence[str]) -> Value:
        plain = plain_maths(text)
        if re.fullmatch(NUMBER, plain):
            number = float(plain)
        elif found := _WITH_UNIT.fullmatch(plain):
            if unit is not None:
                raise Refusal(f"'{text}' has a unit of its own, and `unit` gives another")
            if found[2] in (*variables, *self.parameters, *self.tables) and not units.measures(found[2], quantity):
                raise Refusal(f"cannot read '{text}'. For a product write {found[1]}*{found[2]}")
            number, unit = float(found[1]), found[2]
        else:
            if unit is None and (found := _FRACTION_WITH_UNIT.fullmatch(plain)):
                text, unit = found[1], found[2]
            if fires := expression.names(expression.parse(text)) & CURVES.keys() - {*self.parameters, *self.tables}:
                return self._with_fires(text, fires, unit, quantity, variables)
            if used := self.measures_in(text):
                return self._with_measures(text, used, unit, quantity, variables)
            resolved = expression.resolve(text, self.parameters, variables, self.tables)
            if isinstance(resolved, str):
                return self._formula(resolved, unit, quantity, variables)
            number = resolved
        return float(converted(number, *self.conversion(unit, quantity, number == 0)))

    def _with_measures(
        self, text: str, used: dict[str, Measure], unit: str | None, quantity: Quantity, variables: Sequence[str]
    ) -> Value:
        if isinstance(expression.parse(text), ast.Name):
            [(name, measure)] = used.items()
            if unit is not None:
                raise Refusal(f"the parameter {name} has a unit of its own, and `unit` gives another")
            if not units.measures(measure.unit, quantity):
                raise Refusal(f"the parameter {name} is in {measure.unit}, and this is a {quantity.name}")
            return float(converted(measure.number, *self.units.conversion(measure.unit, quantity)))
        worked = Expression(text, used, self.parameters, self.units)
        tables = [self.tables[name] for name in expression.names(expression.parse(text)) & self.tables.keys()]
        if worked.is_fragile and any(one and one.quantity and not self.units.size(one.quantity) for one in tables):
            raise Refusal("in a study that is not in SI, a table and a parameter that both have units cannot be mixed")
        scale = worked.scale(quantity, unit)
        resolved = expression.resolve(text, {**self.parameters, **worked.numbers}, variables, self.tables)
        if isinstance(resolved, str):
            return self._formula(resolved, unit, quantity, variables, scale)
        return float(converted(resolved, *((scale, 0.0) if scale else self.conversion(unit, quantity, resolved == 0))))

    def _with_fires(
        self, text: str, fires: Set[str], unit: str | None, quantity: Quantity, variables: Sequence[str]
    ) -> Value:
        name = min(fires)
        if "t" not in variables:
            raise Refusal(f"the fire curve {name} varies with time, which this value cannot")
        if quantity == units.TEMPERATURE and self.conversion(unit, quantity) != (1, 0):
            raise Refusal(f"the fire curve {name} is in the study's {self.units.temperature} already. Leave out `unit`")
        text = expression.expanded(text, {fire: fire_curve(fire, self.units) for fire in fires})
        return self._scalar(text, unit, quantity, variables)

    def _formula(
        self, text: str, unit: str | None, quantity: Quantity, variables: Sequence[str], own_scale: float | None = None
    ) -> Formula | Table:
        """`own_scale` is that which the units of its parameters give it."""
        used = {}
        for name in sorted(expression.names(expression.parse(text)) & self.tables.keys()):
            if (read := self.tables[name]) is None:
                raise Reported
            if read.table.variable not in variables:
                raise Refusal(f"this value cannot use the table {name}, which varies with {read.table.variable}")
            used[name] = read
        if text in used and unit is None and (own := used[text].quantity):
            if own.dimension != quantity.dimension:
                raise Refusal(f"the table {text} holds a {own.name}, and this is a {quantity.name}")
            return used[text].table
        scale, offset = (own_scale, 0.0) if own_scale else self.conversion(unit, quantity)
        for name, read in used.items():
            if read.is_converted and read.quantity and unit and (scale, offset) != (1, 0):
                kept_in = self.units.name(read.quantity)
                self.warn(f"the table {name} is in {kept_in} by now, and the formula is then converted from {unit}")
        return Formula(text, scale, offset, tables=tuple((name, read.table) for name, read in used.items()))

    def sheet(self, file: str, name: str | None) -> Sheet:
        """The rows of a table file."""
        if (key := (self._locate(file), name)) not in self.loaded:
            self.loaded[key] = read_sheet(*key)
        sheet: Sheet = self.loaded[key]
        return sheet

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
