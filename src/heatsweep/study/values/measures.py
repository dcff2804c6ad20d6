"""Parameters that have units, and the expressions that use them.

Such an expression is worked out in one coherent system, that of the study's length, time and degree with the kilogram.
If its dimension is the one that its key needs, the result is converted. If not, its other numbers must carry units of
their own, which is safe only where the system is SI, or the parameters are mere lengths, times and temperatures.
"""

import ast
import math
from collections.abc import Mapping
from dataclasses import dataclass

from heatsweep.problem.values import expression, units
from heatsweep.problem.values.units import Quantity, Units, converted, si_name
from heatsweep.refusals import Refusal

Powers = tuple[float, ...]  # of length, mass, time and temperature
_NONE: Powers = (0, 0, 0, 0)
_OF_VARIABLES = {
    **dict.fromkeys("xyzr", units.LENGTH.dimension),
    "t": units.TIME.dimension,
    "T": units.TEMPERATURE.dimension,
}
_KEEPS_DIMENSION = ("abs", "min", "max", "mod", "hypot", "floor", "ceil")
_ROOTS = {"sqrt": 1 / 2, "cbrt": 1 / 3}


@dataclass(frozen=True)
class Measure:
    """A parameter's value, in its own `unit`."""

    number: float
    unit: str
    quantity: Quantity

    def kept(self, own: Units) -> float:
        """Returns the number in the unit in which cases keep its quantity."""
        return float(converted(self.number, *own.conversion(self.unit, self.quantity)))

    def read(self, number: float, unit: str, is_difference: bool = False) -> float:
        """Converts `number` from `unit` to this parameter's own unit."""
        quantity = units.DEGREES if is_difference and self.quantity == units.TEMPERATURE else self.quantity
        scale, offset = Units().conversion(unit, quantity)
        own_scale, own_offset = Units().conversion(self.unit, quantity)
        return float(converted(number, scale / own_scale, (offset - own_offset) / own_scale))


def coherent_size(powers: Powers, own: Units) -> float:
    """Returns the SI size of the study's coherent unit of a dimension."""
    return float(own.metres ** powers[0] * own.seconds ** powers[2] * own.kelvins ** powers[3])


def refuse_other_scales(used: Mapping[str, Measure], own: Units) -> None:
    """Refuses a parameter on another temperature scale than the study's, since its conversion would be ambiguous."""
    for name, measure in used.items():
        if measure.quantity == units.TEMPERATURE and own.conversion(measure.unit, measure.quantity) != (1, 0):
            raise Refusal(
                f"in an expression, {name} in {measure.unit} could be a temperature or a difference of two. "
                f"Give it in the study's {own.temperature}"
            )


class Expression:
    """The dimensions of an expression that uses the parameters in `used`, which have units.

    `plain` has the numbers of all parameters. `powers` lists the dimensions that the expression may have: with x, t
    and T taken as quantities, and as bare numbers. It `is_fragile` if the study is not in SI and some parameter is kept
    in SI, so that no bare number in it can be assumed to carry a unit.
    """

    def __init__(self, text: str, used: Mapping[str, Measure], plain: Mapping[str, float], own: Units) -> None:
        refuse_other_scales(used, own)
        self.used = used
        self.plain = plain
        self.units = own
        self.is_fragile = not own.is_si and any(own.size(one.quantity) is None for one in used.values())
        self.powers: list[Powers] = []
        for variables in (_OF_VARIABLES, {}):
            try:
                self.powers.append(self._powers(expression.parse(text), variables) or _NONE)
            except Refusal:
                if not variables and not self.powers:
                    raise

    @property
    def numbers(self) -> dict[str, float]:
        """The values of the parameters in the coherent system."""
        numbers = {}
        for name, measure in self.used.items():
            numbers[name] = measure.kept(self.units)
            if not self.units.size(measure.quantity):
                numbers[name] /= coherent_size(measure.quantity.dimension, self.units)
        return numbers

    def scale(self, quantity: Quantity, unit: str | None) -> float | None:
        """Returns the factor that takes the result to the unit in which cases keep `quantity`.

        Returns None if the result is to be read as a bare number, or in `unit`.
        """
        own = self.units
        is_determined = tuple(quantity.dimension) in self.powers
        if is_determined and quantity.dimension != _NONE:
            scale = 1.0 if own.size(quantity) else coherent_size(quantity.dimension, own)
            given, offset = own.conversion(unit, quantity) if unit else (scale, 0)
            if offset or not math.isclose(given, scale):
                raise Refusal(f"its parameters have units, which give this {quantity.name} its own. Leave out `unit`")
            return scale
        if self.is_fragile and _NONE not in self.powers:
            raise self._unsafe()
        return None

    def _unsafe(self) -> Refusal:
        names = ", ".join(name for name, one in self.used.items() if self.units.size(one.quantity) is None)
        return Refusal(
            f"the units of {names} do not give this value its own, and the study's units are not SI. Give every number "
            "in it that has a unit as a parameter with that unit; or use plain parameters, and {value, unit}"
        )

    def _powers(self, node: ast.expr, variables: Mapping[str, Powers]) -> Powers | None:
        """Works out a term's dimension. That is None for bare numbers, which in a sum take that of the rest."""
        if isinstance(node, ast.Name):
            [word] = expression.names(node)
            return self.used[word].quantity.dimension if word in self.used else variables.get(word)
        parts = [self._powers(child, variables) for child in expression.operands(node)]
        name = expression.operation(node)
        operator = getattr(node, "op", None)
        if not any(parts):
            return None
        if isinstance(operator, ast.Mult | ast.Div):
            sign = 1 if isinstance(operator, ast.Mult) else -1
            return tuple(a + sign * b for a, b in zip(parts[0] or _NONE, parts[1] or _NONE, strict=True))
        exponent = _ROOTS.get(str(name))
        if name == "pow":
            exponent = self._constant(expression.operands(node)[1])
        if exponent is not None:
            return tuple(round(power * exponent, 9) for power in parts[0] or _NONE)
        if name == "where":
            return self._common(parts[1:])
        if name in _KEEPS_DIMENSION or isinstance(operator, ast.Add | ast.Sub | ast.USub | ast.UAdd):
            return self._common(parts)
        if isinstance(node, ast.Compare):
            self._common(parts)
        elif self.is_fragile and any(part not in (None, _NONE) for part in parts):
            raise self._unsafe()
        return None

    def _constant(self, node: ast.expr) -> float | None:
        """Evaluates a term, unless it varies."""
        if expression.names(node) <= self.plain.keys():
            return float(expression.evaluate(node, self.plain))
        return None

    def _common(self, parts: list[Powers | None]) -> Powers | None:
        """Returns the one dimension of terms that are added or compared, and refuses terms that differ."""
        distinct = list(dict.fromkeys(part for part in parts if part))
        if len(distinct) > 1:
            first, second = (si_name(powers) or "a pure number" for powers in distinct[:2])
            raise Refusal(
                f"it adds or compares quantities of different kinds: {first} and {second}. If a bare number in it has "
                "a unit, as the conductivity in d/0.04 does, give that number as a parameter with its unit"
            )
        is_compound = distinct and self.units.size(Quantity("", distinct[0], "")) is None  # type: ignore[arg-type]
        if self.is_fragile and is_compound and None in parts:
            raise self._unsafe()
        return distinct[0] if distinct else None
