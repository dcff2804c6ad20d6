"""Reads numbers and formulas, with their units and parameters."""

import ast
import math
import re
from collections.abc import Sequence, Set

from heatsweep.problem.places import Span
from heatsweep.problem.values import expression, units
from heatsweep.problem.values.fires import CURVES, fire_curve
from heatsweep.problem.values.notation import NUMBER, plain_maths
from heatsweep.problem.values.units import PURE, Quantity, converted
from heatsweep.problem.values.value import Formula, Table, Value
from heatsweep.refusals import Refusal, Reported
from heatsweep.study.parsing.spec import ARRAY_KEYS, ValueSpec
from heatsweep.study.values.algebra import algebra_slip
from heatsweep.study.values.context import ReadingContext, ReadTable
from heatsweep.study.values.measures import Expression, Measure

Raw = str | ValueSpec  # a value as the study writes it

FILE_KEYS = ("column", "against", "decimal", "start", "dates", "sheet", "encoding")  # of a value, beside `file`

# As in 5 W/mK, 1/4 in and 3 1/s.
_WITH_UNIT = re.compile(rf"({NUMBER}) *((?![eE][-+]?[0-9])(?!and\b|or\b)(?:[^\W\d_]|[°º˚℃℉]|%$).*)")
_FRACTION_WITH_UNIT = re.compile(rf"({NUMBER}/{NUMBER}) +((?!and\b|or\b)(?:[^\W\d_]|°).*)")
_PER_UNIT = re.compile(rf"({NUMBER}) +1/([^\W\d]+)")
# The sizes that a number may have, so that products of a few stay finite.
_SMALLEST = 1e-100
_LARGEST = 1e100
_MOST_SWITCHES = 8  # in a formula, which is looked over in every position of them


def split_unit(text: str) -> tuple[str, str] | None:
    """Splits text such as `5 mm` into its number and its unit. Returns None for any other text."""
    plain = plain_maths(text)
    if found := _PER_UNIT.fullmatch(plain):
        return found[1], f"{found[2]}^-1"
    found = _WITH_UNIT.fullmatch(plain) or _FRACTION_WITH_UNIT.fullmatch(plain)
    return (found[1], found[2]) if found else None


def is_table(spec: ValueSpec) -> bool:
    """Whether a mapping is to be read as a table, inline or in a file, and not as {value, unit}."""
    return spec.file is not None or not isinstance(spec.value, str) or bool(spec.inline_columns())


def refuse_array_keys(spec: ValueSpec) -> None:
    """Refuses the keys that say how to read an array, in a value that is none."""
    for key in ARRAY_KEYS:
        if getattr(spec, key) is not None:
            raise Refusal(f"`{key}` goes with an array: a .nc or .npy `file`", (key,))


def refuse_file_keys(spec: ValueSpec) -> None:
    """Refuses the keys that say how to read a file, in a value that has none."""
    refuse_array_keys(spec)
    for key in FILE_KEYS:
        if key != "decimal" and getattr(spec, key) is not None:
            raise Refusal(f"`{key}` goes with `file`", (key,))


class ScalarReader(ReadingContext):
    """Reads every value that is not written as a table. Results are in the unit in which cases keep the quantity."""

    def scalar(self, raw: Raw, quantity: Quantity, variables: Sequence[str]) -> Value:
        """Reads a number, or a formula that may vary with `variables`, and checks its range."""
        if isinstance(raw, str):
            value = self._from_text(raw, None, quantity, variables)
        elif is_table(raw):
            raise Refusal("expected one number here, not a table")
        else:
            refuse_file_keys(raw)
            if raw.repeat:
                raise Refusal("`repeat` goes with a table. In a formula, write mod(t, period) for t", ("repeat",))
            value = self._from_text(str(raw.value), raw.unit, quantity, variables)
        self.check_range(value, quantity)
        return value

    def number(self, raw: Raw, quantity: Quantity = PURE) -> float:
        value = self.scalar(raw, quantity, ())
        assert isinstance(value, float)
        return value

    def positive(self, raw: Raw, quantity: Quantity = PURE) -> float:
        if (number := self.number(raw, quantity)) <= 0:
            raise Refusal(f"must be positive, not {number:g}")
        return number

    def count(self, raw: Raw) -> int:
        """Reads a positive whole number."""
        number = self.positive(raw)
        if abs(number - round(number)) > 1e-9 * number:
            raise Refusal(f"expected a whole number, not {number:g}")
        return round(number)

    def span(self, raw: list[str]) -> Span:
        """Reads [from, to] as two lengths, in rising order."""
        if len(raw) != 2:
            raise Refusal(f"expected [from, to], found {len(raw)} value(s). Decimals take a point, not a comma")
        low, high = (self.number(end, units.LENGTH) for end in raw)
        if not high - low > 1e-10 * max(abs(low), abs(high)):
            raise Refusal(f"expected [from, to] with from below to, found [{low:g}, {high:g}]")
        return low, high

    def check_range(self, value: Value, quantity: Quantity) -> None:
        """Refuses a number or a table that `quantity` cannot take. A formula is not checked here."""
        if isinstance(value, float):
            self._check_number(value, quantity)
        elif isinstance(value, Table):
            for extreme in (value.columns[1].min(), value.columns[1].max()):
                self._check_number(float(extreme), quantity)

    def _check_number(self, number: float, quantity: Quantity) -> None:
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
        """Returns the scale and offset of a value in `unit`. Refuses a bare one whose unit is anyone's guess."""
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
        """Returns the unit of a number that is written with one."""
        parts = split_unit(text)
        return parts[1] if parts else None

    def measures_in(self, text: str) -> dict[str, Measure]:
        """Returns the parameters with units that an expression uses."""
        if not self.measures or split_unit(text):
            return {}
        used = expression.names(expression.parse(text))
        return {name: self.measures[name] for name in sorted(used) if name in self.measures}

    def has_unit(self, text: str) -> bool:
        """Whether `text` has a unit, of its own or through its parameters."""
        return bool(self.unit_in(text) or self.measures_in(text))

    def uses_parameters(self, *texts: str) -> bool:
        """Whether any of `texts` mentions a parameter, so that a sweep may change it."""
        return any(word in self.parameters for text in texts for word in re.findall(r"\w+", text))

    def cell(self, text: str, unit: str | None, quantity: Quantity) -> float:
        """Reads one value of an inline table. `unit` is the one that the table gives for all its values."""
        number = self._from_text(text, unit, quantity, ())
        assert isinstance(number, float)
        return number

    def _from_text(self, text: str, unit: str | None, quantity: Quantity, variables: Sequence[str]) -> Value:
        """Reads a bare number, a number with a unit, or an expression. `unit` is any that is given beside it."""
        try:
            return self._read_text(text, unit, quantity, variables)
        except Reported:
            raise
        except Refusal:
            slip = algebra_slip(text, (*variables, *self.parameters, *self.tables, *self.switches))
            typed_unit = self.unit_in(text)
            if not slip or (typed_unit and units.is_unit(typed_unit)):  # as 5 min, where the unit is at fault
                raise
            raise Refusal(f"cannot read '{text[:80]}': {slip}") from None

    def _read_text(self, text: str, unit: str | None, quantity: Quantity, variables: Sequence[str]) -> Value:
        plain = plain_maths(text)
        is_arithmetic = False
        if re.fullmatch(NUMBER, plain):
            number = float(plain)
        elif found := _WITH_UNIT.fullmatch(plain):
            if unit is not None:
                raise Refusal(f"'{text}' has a unit of its own, and `unit` gives another")
            if found[2] in (*variables, *self.parameters, *self.tables, *self.switches) and not units.measures(
                found[2], quantity
            ):
                raise Refusal(f"cannot read '{text}'. For a product write {found[1]}*{found[2]}")
            number = float(found[1])
            unit = found[2]
        else:
            if unit is None and (found := _FRACTION_WITH_UNIT.fullmatch(plain)):
                text, unit = found[1], found[2]
            names = expression.names(expression.parse(text))
            fires = (names & CURVES.keys()) - {*self.parameters, *self.tables}
            if fires:
                return self._with_fires(text, fires, unit, quantity, variables)
            if switches := sorted(names & self.switches.keys()):
                variables = self._with_switches(switches, variables)
            if fluids := sorted(names & self.fluids.keys()):
                raise Refusal(f"the fluid {fluids[0]} can be named only as an `ambient`, by itself, or in an answer")
            if used := self.measures_in(text):
                return self._with_measures(text, used, unit, quantity, variables)
            resolved = expression.resolve(text, self.parameters, variables, self.tables)
            if isinstance(resolved, str):
                return self._formula(resolved, unit, quantity, variables)
            number = resolved
            is_arithmetic = not names
        scale, offset = self.conversion(unit, quantity, is_zero=number == 0)
        if is_arithmetic and quantity not in (PURE, units.LENGTH):  # such as 1/0.13
            value = float(converted(number, scale, offset))
            self.remember(self.units.name(quantity), value, f"{text} in {unit or self.units.name(quantity)}")
            return value
        return self._converted(number, unit, quantity, scale, offset)

    def _converted(self, number: float, unit: str | None, quantity: Quantity, scale: float, offset: float) -> float:
        value = float(converted(number, scale, offset))
        if quantity != PURE:
            is_converted = unit and value != number
            self.remember(self.units.name(quantity), value, f"{number:.10g} in {unit}" if is_converted else "")
        return value

    def _with_switches(self, switches: list[str], variables: Sequence[str]) -> Sequence[str]:
        """Adds some switches to the `variables` of a value, if that is one that may change in time."""
        if not self.is_transient:
            raise Reported  # where the switches are given
        if "t" not in variables:
            raise Refusal(f"the switch {switches[0]} changes in time, which this value cannot")
        if len(switches) > _MOST_SWITCHES:
            raise Refusal(f"one formula may use at most {_MOST_SWITCHES} switches. Give each part a region or a patch")
        return (*variables, *switches)

    def _with_measures(
        self, text: str, used: dict[str, Measure], unit: str | None, quantity: Quantity, variables: Sequence[str]
    ) -> Value:
        """Reads an expression that uses the parameters in `used`, which have units."""
        if isinstance(expression.parse(text), ast.Name):
            [(name, measure)] = used.items()
            if unit is not None:
                raise Refusal(f"the parameter {name} has a unit of its own, and `unit` gives another")
            if not units.measures(measure.unit, quantity):
                raise Refusal(f"the parameter {name} is in {measure.unit}, and this is a {quantity.name}")
            return self._converted(
                measure.number, measure.unit, quantity, *self.units.conversion(measure.unit, quantity)
            )
        worked = Expression(text, used, self.parameters, self.units)
        tables = [self.tables[name] for name in expression.names(expression.parse(text)) & self.tables.keys()]
        has_table_in_si = any(one and one.quantity and not self.units.size(one.quantity) for one in tables)
        if worked.is_fragile and has_table_in_si:
            raise Refusal("in a study that is not in SI, a table and a parameter that both have units cannot be mixed")
        scale = worked.scale(quantity, unit)
        resolved = expression.resolve(text, {**self.parameters, **worked.numbers}, variables, self.tables)
        if isinstance(resolved, str):
            return self._formula(resolved, unit, quantity, variables, scale)
        if scale:
            return float(converted(resolved, scale, 0.0))
        return float(converted(resolved, *self.conversion(unit, quantity, is_zero=resolved == 0)))

    def _with_fires(
        self, text: str, fires: Set[str], unit: str | None, quantity: Quantity, variables: Sequence[str]
    ) -> Value:
        """Reads an expression after writing out the standard fire curves that it names."""
        name = min(fires)
        if "t" not in variables:
            raise Refusal(f"the fire curve {name} varies with time, which this value cannot")
        if quantity == units.TEMPERATURE and self.conversion(unit, quantity) != (1, 0):
            raise Refusal(f"the fire curve {name} is in the study's {self.units.temperature} already. Leave out `unit`")
        text = expression.expanded(text, {fire: fire_curve(fire, self.units) for fire in fires})
        return self._from_text(text, unit, quantity, variables)

    def _formula(
        self, text: str, unit: str | None, quantity: Quantity, variables: Sequence[str], own_scale: float | None = None
    ) -> Formula | Table:
        """Makes the value of an expression that varies. One that is only the name of a table may give that table.

        `own_scale` is the scale that the units of its parameters give it, if they do.
        """
        used: dict[str, ReadTable] = {}
        tree = expression.parse(text)
        for name in sorted(expression.names(tree) & self.tables.keys()):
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
        tables = tuple((name, read.table) for name, read in used.items())
        switches = tuple((name, at) for name, at in self.switches.items() if name in expression.names(tree))
        return Formula(text, scale, offset, tables=tables, switches=switches)
