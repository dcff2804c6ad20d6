"""Puts into a formula the factors that make its units agree, where its dimensions settle them."""

import ast
import math
from dataclasses import dataclass

from heatsweep.problem.values import expression, units
from heatsweep.study.formulas.operands import (
    DIMENSIONLESS,
    Operands,
    Unit,
    alike_operands,
    is_same_scale,
    multiplied,
    product_sign,
    size_in_study,
)
from heatsweep.study.values.measures import Powers


class Unsettled(Exception):
    """The dimensions do not say what to convert, since bare numbers stand for quantities."""


class Ambiguous(Exception):
    """A conversion is needed, and may or may not have been made by hand. The message says what could be one."""


@dataclass(frozen=True)
class _Part:
    """A part of the formula with its factors put in, and the scale of the unit that it is then in."""

    tree: ast.expr
    powers: Powers | None = None  # None for a bare number
    scale: float = 0.0
    factors: tuple[float, ...] = ()  # the logarithms of the typed numbers that multiply it


def converted(tree: ast.expr, operands: Operands) -> tuple[ast.expr, Unit]:
    """The formula in the unit of its label or, without one, in the unit in which cases keep its dimension.

    Raises Unsettled or Ambiguous.
    """
    conversion, label = _Conversion(operands), operands.label
    result = conversion.of(tree)
    powers = result.powers or DIMENSIONLESS
    if label and not operands.is_same_dimension(label.powers, powers):
        raise Unsettled
    if label and label.scales[0] and label.powers != powers:
        raise Unsettled  # a number that is per degree may hold the label's unit too, as in 0.012 mm/(m K)
    target = label or Unit.kept(powers, operands.study)
    tree = conversion.in_scale(result, target.scales[0])
    return tree, label or Unit(powers, target.scales, converted_by=result.scale - target.scales[0])


class _Conversion:
    """Goes through a formula from its innermost parts outward."""

    def __init__(self, operands: Operands) -> None:
        self.operands = operands
        self.label = label = operands.label
        named = [*operands.units.values(), *([label] if label else [])]
        self.unit_sizes = [abs(scale) for unit in named for scale in unit.scales if scale]
        degree = math.log(operands.study.kelvins)
        if any(unit.powers == units.DEGREES.dimension and not is_same_scale(unit.scales[0], degree) for unit in named):
            raise Ambiguous("a temperature on another scale than the study's could be a difference or not")

    def of(self, node: ast.expr) -> _Part:
        if unit := self.operands.unit_of(node):
            if len(unit.scales) > 1:
                raise Ambiguous(f"'{ast.unparse(node)}' has no `unit`, and may have been converted by hand")
            return _Part(node, unit.powers, unit.scales[0])
        children = expression.operands(node)
        parts = [self.of(child) for child in children]
        rebuilt = expression.with_operands(node, [part.tree for part in parts])
        if sign := product_sign(node):
            first, second = parts
            factors = (*first.factors, *(sign * factor for factor in second.factors))
            powers = multiplied(first.powers, second.powers, sign)
            return _Part(rebuilt, powers, first.scale + sign * second.scale, factors)
        if all(part.powers is None for part in parts):
            return _Part(rebuilt, factors=self._possible_conversion(node))
        if (exponent := self.operands.exponent(node)) is not None:
            base = parts[0]
            factors = (*base.factors, *(exponent * factor for factor in base.factors))
            return _Part(rebuilt, multiplied(None, base.powers, exponent), exponent * base.scale, factors)
        return self._of_sum_or_function(node, parts)

    def _possible_conversion(self, node: ast.expr) -> tuple[float, ...]:
        """The logarithm of a constant. One that has a name is a conversion only if it is just the size of a unit."""
        factor = self.operands.scale_of_factor(node)
        if factor is None or (isinstance(node, ast.Name) and not self._is_size_of_a_unit(factor)):
            return ()
        return (factor,)

    def _is_size_of_a_unit(self, factor: float) -> bool:
        return any(is_same_scale(abs(factor), size) for size in self.unit_sizes)

    def _of_sum_or_function(self, node: ast.expr, parts: list[_Part]) -> _Part:
        alike, keeps_unit = alike_operands(node)
        terms = [parts[number] for number in alike if parts[number].powers is not None]
        bare = [parts[number].tree for number in alike if parts[number].powers is None]
        has_bare_term = any(self.operands.constant(tree) != 0 for tree in bare)
        scale = self._common_scale(terms, has_bare_term) if terms else 0.0
        trees = []
        for number, part in enumerate(parts):
            if part.powers is None:
                trees.append(part.tree)
            else:
                trees.append(self.in_scale(part, scale if number in alike else self._scale_of_argument(part)))
        tree = expression.with_operands(node, trees)
        if not (terms and keeps_unit):
            return _Part(tree)
        return _Part(tree, terms[0].powers, scale, tuple(factor for term in terms for factor in term.factors))

    def _common_scale(self, terms: list[_Part], has_bare_term: bool) -> float:
        """The unit in which to add some terms: their own if they share a usual one, and else that which cases keep."""
        powers, scale = terms[0].powers, terms[0].scale
        assert powers is not None
        if not all(self.operands.is_same_dimension(powers, term.powers or DIMENSIONLESS) for term in terms):
            raise Unsettled
        kept = Unit.kept(powers, self.operands.study).scales[0]
        is_alike = self.operands.is_usual(powers, scale) and all(is_same_scale(term.scale, scale) for term in terms)
        # Beside a length that is worked out in SI, such as k/h, a bare number is still in the study's unit.
        if is_alike and not (has_bare_term and kept and not scale):
            return scale
        is_all_in_si = self.operands.study.kelvins == 1 and not (self.label and self.label.scales[0])
        if has_bare_term and size_in_study(powers, self.operands.study) is None and not is_all_in_si:
            raise Ambiguous("a bare number is added to a quantity, and could be in SI or in other units")
        return kept

    def _scale_of_argument(self, part: _Part) -> float:
        """That of a function such as exp. Where it has a dimension, its bare numbers must make up for that."""
        assert part.powers is not None
        if self.operands.is_same_dimension(part.powers, DIMENSIONLESS):
            return 0.0
        if not self.operands.is_usual(part.powers, part.scale):
            raise Unsettled
        return part.scale

    def in_scale(self, part: _Part, scale: float) -> ast.expr:
        """The part, in the unit of that scale. None of its numbers may look like a conversion that is already made."""
        needed = part.scale - scale
        for factor in part.factors:
            is_nearer_to_it_than_to_one = abs(factor - needed) < abs(factor)
            if is_nearer_to_it_than_to_one or self._is_size_of_a_unit(factor):
                raise Ambiguous(f"its factor of {math.exp(factor):.6g} may hold a part of the conversion")
        if abs(needed) < 1e-12:
            return part.tree
        return ast.BinOp(part.tree, ast.Mult(), ast.Constant(float(f"{math.exp(needed):.13g}")))
