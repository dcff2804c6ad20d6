"""The units of the names in a formula, and what both ways of reading the formula need to know of its syntax.

A unit's size is held as the natural logarithm of its size in SI: its `scale`. Scales add where quantities multiply.
"""

import ast
import math
from collections.abc import Mapping
from dataclasses import dataclass

from heatsweep.problem.values import expression, units
from heatsweep.problem.values.units import Units
from heatsweep.refusals import Refusal
from heatsweep.study.values.measures import Powers, coherent_size

DIMENSIONLESS: Powers = (0, 0, 0, 0)
_SAME_SCALE = 1e-3  # so that a foot may be typed as 1/3.28 m
_KEEP_THE_UNIT = ("abs", "min", "max", "mod", "hypot", "floor", "ceil")
_ROOTS = {"sqrt": 1 / 2, "cbrt": 1 / 3}


@dataclass(frozen=True)
class Unit:
    """A dimension, and the scale of the unit in which a number of that dimension is given.

    An answer without a label may have several possible scales: `d/1000` is a length in metres, or a thousandth of
    one in millimetres.
    """

    powers: Powers
    scales: tuple[float, ...]
    is_checked: bool = False  # it is that of an unlabelled formula whose units were checked
    converted_by: float = 0.0  # the scale of the factor that heatsweep has put into an unlabelled formula

    @classmethod
    def named(cls, text: str | None) -> "Unit | None":
        """The unit that a label spells; None if it spells none."""
        try:
            if not text or not units.is_unit(text):
                return None
            quantity = units.quantity_measured_by(text)
            return cls(quantity.dimension, (math.log(units.si_size(text, quantity)),))
        except Refusal:
            return None

    @classmethod
    def kept(cls, powers: Powers, study: Units) -> "Unit":
        """The unit in which cases keep a dimension: the study's for lengths, times and temperatures, and else SI."""
        return cls(powers, (math.log(size_in_study(powers, study) or 1.0),))


def size_in_study(powers: Powers, study: Units) -> float | None:
    """The SI size of the study's own unit of a dimension; None for one that it keeps in SI."""
    return study.size(units.Quantity("", powers, ""))  # type: ignore[arg-type]


def is_same_scale(first: float, second: float) -> bool:
    return abs(first - second) < _SAME_SCALE


def multiplied(first: Powers | None, second: Powers | None, exponent: float = 1) -> Powers | None:
    """The dimension of first × second^exponent. None stands for a bare number."""
    if first is None and second is None:
        return None
    pairs = zip(first or DIMENSIONLESS, second or DIMENSIONLESS, strict=True)
    return tuple(round(own + exponent * other, 9) for own, other in pairs)


@dataclass(frozen=True)
class Operands:
    """The names of one formula: those that have `units`, and the `constants` that are the same in every case."""

    units: Mapping[str, Unit]
    constants: Mapping[str, float]
    study: Units
    label: Unit | None = None  # of the formula itself

    @property
    def has_converted_answer(self) -> bool:
        """Whether it uses an answer that the study has put into a unit of its own choice, such as Btu/hr."""
        return any(
            not any(is_same_scale(scale, usual) for scale in unit.scales for usual in self._plain_scales(unit.powers))
            for unit in self.units.values()
        )

    def _plain_scales(self, powers: Powers) -> list[float]:
        """SI; and the study's own unit, for a dimension that is made of length, time and temperature alone."""
        return [0.0] if powers[1] else [0.0, math.log(coherent_size(powers, self.study))]

    def unit_of(self, node: ast.expr) -> Unit | None:
        """Of a node that is a name."""
        return self.units.get(min(expression.names(node))) if isinstance(node, ast.Name) else None

    def constant(self, node: ast.expr) -> float | None:
        """The value of a part of the formula that is the same in every case."""
        if not expression.names(node) <= self.constants.keys():
            return None
        return float(expression.evaluate(node, self.constants))

    def scale_of_factor(self, node: ast.expr) -> float | None:
        """The logarithm of such a value, if it could be a factor of conversion."""
        value = abs(self.constant(node) or 0.0)
        return math.log(value) if 0 < value < math.inf else None

    def exponent(self, node: ast.expr) -> float | None:
        """Of a node that raises its first operand to a constant power, or takes a root of it."""
        name = expression.operation(node)
        return self.constant(expression.operands(node)[1]) if name == "pow" else _ROOTS.get(str(name))

    def is_same_dimension(self, first: Powers, second: Powers) -> bool:
        """Where a degree is a kelvin, temperature is not counted: the 20 of `Q/20` has the same size in any reading."""
        count = 3 if self.study.kelvins == 1 else 4
        return first[:count] == second[:count]

    def is_usual(self, powers: Powers, scale: float) -> bool:
        """Whether somebody might mean this unit: it is SI, the study's own, the label's, or that of one of the names.

        The millimetre-metre-kelvin per watt of `d/k` is none of those.
        """
        usual = self._plain_scales(powers)
        for unit in filter(None, [*self.units.values(), self.label]):
            if self.is_same_dimension(unit.powers, powers):
                usual += unit.scales
        return any(is_same_scale(scale, other) for other in usual)


def product_sign(node: ast.expr) -> int | None:
    """1 for a product and −1 for a quotient."""
    return {ast.Mult: 1, ast.Div: -1}.get(type(node.op)) if isinstance(node, ast.BinOp) else None


def alike_operands(node: ast.expr) -> tuple[range, bool]:
    """Which of a node's operands must be in one unit, as those of a sum must; and whether its result is in it too."""
    name, count = expression.operation(node), len(expression.operands(node))
    if name == "where":
        return range(1, count), True
    if name in _KEEP_THE_UNIT or isinstance(getattr(node, "op", None), ast.Add | ast.Sub | ast.USub | ast.UAdd):
        return range(count), True
    is_comparison = isinstance(node, ast.Compare) or name in ("atan2", "arctan2")
    return range(count if is_comparison else 0), False
