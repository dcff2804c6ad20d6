"""Tests whether a formula agrees with its label as it stands, with some of its numbers taken as conversions.

Each part of the formula gets every unit that it could be in. With `d` in millimetres, `d/1000` is in millimetres or,
if the 1000 converts it, in metres. The terms of a sum must have one of their units in common.
"""

import ast
import itertools
import math
from dataclasses import dataclass

from heatsweep.problem.values import expression
from heatsweep.study.formulas.operands import (
    Operands,
    Unit,
    alike_operands,
    is_same_scale,
    multiplied,
    product_sign,
)
from heatsweep.study.values.measures import Powers, coherent_size

_MOST_SCALES = 512  # each number of a product doubles them; beyond this, further numbers are taken as plain factors


class Disagreement(Exception):
    """No reading of the numbers makes the units agree."""


@dataclass(frozen=True)
class _Possible:
    """The units that one part of a formula could be in. `powers` is None for a bare number."""

    powers: Powers | None
    scales: tuple[float, ...] = (0.0,)


def unit_as_typed(tree: ast.expr, operands: Operands) -> Unit | None:
    """The unit of the formula as it stands; None if it is a bare number. Raises Disagreement."""
    reading, label = _Reading(operands), operands.label
    result = reading.of(tree)
    if result.powers is None:
        return label
    if label is None:
        return Unit(result.powers, reading.usual_scales(result))
    reading.shared([_Possible(label.powers, label.scales), result])
    return label


def _scales_of_number(factor: float | None) -> tuple[float, ...]:
    """A number is a plain factor, or a conversion. A large one may also halve or quarter: `pi*d^2/4e6`."""
    if factor is None:
        return (0.0,)
    folded = [abs(factor) - math.log(share) for share in (1, 2, 4)]
    conversions = [folded[0], *(size for size in folded[1:] if size > math.log(999))]
    return (0.0, *(-math.copysign(size, factor) for size in conversions))


class _Reading:
    """Goes through a formula from its innermost parts outward."""

    def __init__(self, operands: Operands) -> None:
        self.operands = operands

    def of(self, node: ast.expr) -> _Possible:
        if unit := self.operands.unit_of(node):
            return _Possible(unit.powers, unit.scales)
        children = expression.operands(node)
        parts = [self.of(child) for child in children]
        if sign := product_sign(node):
            pairs = itertools.product(parts[0].scales, parts[1].scales)
            scales = dict.fromkeys(round(first + sign * second, 9) for first, second in pairs)
            return _Possible(multiplied(parts[0].powers, parts[1].powers, sign), tuple(scales)[:_MOST_SCALES])
        if all(part.powers is None for part in parts):
            return _Possible(None, _scales_of_number(self.operands.scale_of_factor(node)))
        if (exponent := self.operands.exponent(node)) is not None:
            scales_of_power = tuple(exponent * scale for scale in parts[0].scales)
            return _Possible(multiplied(None, parts[0].powers, exponent), scales_of_power)

        alike, keeps_unit = alike_operands(node)
        for number, part in enumerate(parts):
            if number not in alike and part.powers is not None and expression.operation(node) != "sign":
                self.usual_scales(part)  # the argument of a function
        terms = [parts[number] for number in alike if parts[number].powers is not None]
        if not terms:
            return _Possible(None)
        common = self.shared(terms)
        if any(parts[number].powers is None and self.operands.constant(children[number]) != 0 for number in alike):
            common = _Possible(common.powers, self.usual_scales(common))  # the bare term must be in it too
        return common if keeps_unit else _Possible(None)

    def usual_scales(self, part: _Possible) -> tuple[float, ...]:
        """Those of its units that somebody might mean. There must be one."""
        assert part.powers is not None
        scales = tuple(scale for scale in part.scales if self.operands.is_usual(part.powers, scale))
        if not scales:
            raise Disagreement
        return scales

    def shared(self, terms: list[_Possible]) -> _Possible:
        """The units of the first term that all the others could be in. There must be one."""
        first, *others = terms
        scales = first.scales
        for other in others:
            lacking = multiplied(first.powers, other.powers, -1)
            assert lacking is not None
            offered = [scale + extra for scale in other.scales for extra in self._scales_of_bare_number(lacking)]
            scales = tuple(scale for scale in scales if any(is_same_scale(scale, one) for one in offered))
        if not scales:
            raise Disagreement
        return _Possible(first.powers, scales)

    def _scales_of_bare_number(self, powers: Powers) -> list[float]:
        """A bare number that stands for a quantity is in SI; or in the study's degree, length and time."""
        study = self.operands.study
        scales = [0.0, powers[3] * math.log(study.kelvins)]
        return scales if powers[1] else [*scales, math.log(coherent_size(powers, study))]
