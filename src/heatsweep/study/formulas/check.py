"""Decides whether a formula under `answers` stands as it is typed, is converted, or is refused."""

import ast
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from heatsweep.problem.values import expression, units
from heatsweep.refusals import Refusal
from heatsweep.study.formulas.as_typed import Disagreement, unit_as_typed
from heatsweep.study.formulas.conversion import Ambiguous, Unsettled, converted
from heatsweep.study.formulas.operands import Operands, Unit, is_same_scale, multiplied, product_sign
from heatsweep.study.values.measures import Powers
from heatsweep.study.values.reader import Reader

_BEYOND_THE_BODY = 3  # times its longest side: no length that is measured on it is longer


@dataclass(frozen=True)
class CheckedFormula:
    """The text to work out, and the unit of its result if that is known."""

    text: str
    unit: Unit | None


def check_formula(reader: Reader, text: str, label: str | None, named: dict[str, Unit]) -> CheckedFormula:
    """`named` has the units of the stations, answers and time that the formula uses.

    A formula in which no parameter meets a unit other than its own is plain arithmetic, and at most gets a warning.
    """
    tree, operands = expression.parse(text), _operands(reader, text, named, label)
    # With an answer in Btu/hr and no label to aim for, the study is doing its own conversions.
    is_checked = _mixes_units(reader, text, operands) and bool(operands.label or not operands.has_converted_answer)
    _refuse_second_conversion(tree, operands)
    _warn_of_bare_length(reader, tree, operands)
    try:
        unit = unit_as_typed(tree, operands)
        if is_checked and unit and not operands.label:
            _warn_of_unstated_unit(reader, tree, operands, unit)
    except Disagreement:
        unit = operands.label
        if not is_checked:
            _warn_of_wrong_label(reader, tree, operands)
        elif found := _converted(reader, text, operands, label):
            text, unit = ast.unparse(found[0]), found[1]
    if unit and not operands.label:
        unit = replace(unit, is_checked=True) if is_checked else None
    return CheckedFormula(text, unit)


def _operands(reader: Reader, text: str, named: dict[str, Unit], label: str | None) -> Operands:
    measures = reader.measures_in(text)
    of_parameters = {name: Unit.kept(one.quantity.dimension, reader.units) for name, one in measures.items()}
    used = expression.names(expression.parse(text))
    not_constant = {*measures, *(used & reader.varied), *named}
    numbers = expression.CONSTANTS | {name: reader.parameters[name] for name in used if name in reader.parameters}
    constants = {name: number for name, number in numbers.items() if name not in not_constant}
    return Operands(named | of_parameters, constants, reader.units, Unit.named(label))


def _mixes_units(reader: Reader, text: str, operands: Operands) -> bool:
    """Whether a parameter stands for another number than was typed, or meets a unit of the study that is not SI."""
    measures = reader.measures_in(text)
    if any(unit.is_checked for unit in operands.units.values()):
        return True
    in_study_s_units = (
        unit.scales[0] and unit.scales == Unit.kept(unit.powers, reader.units).scales
        for unit in operands.units.values()
    )
    is_retyped = any(reader.units.conversion(one.unit, one.quantity) != (1, 0) for one in measures.values())
    # A length that is worked out from quantities in SI, such as k/h, meets the study's unit in its bare numbers.
    is_compound = any(reader.units.size(one.quantity) is None for one in measures.values())
    may_give_own_unit = is_compound and not reader.units.is_si and not (operands.label and operands.label.powers[1])
    return bool(measures) and (is_retyped or may_give_own_unit or any(in_study_s_units))


def _values_text(reader: Reader, text: str) -> str:
    """The numbers that the parameters with units stand for."""
    return ", ".join(
        f"{name} = {reader.parameters[name]:g} {reader.units.name(measure.quantity)}".strip()
        for name, measure in reader.measures_in(text).items()
    )


def _converted(reader: Reader, text: str, operands: Operands, label: str | None) -> tuple[ast.expr, Unit] | None:
    """None where the formula may be right as it stands, for all that its dimensions can tell."""
    values = _values_text(reader, text)
    by_hand = f"convert by hand, from {values}" if values else "convert by hand"
    if label and not operands.label:
        raise Refusal(
            f"its units do not agree, and '{label}' is no unit to convert to. Write one like W/m2K; or {by_hand}"
        )
    try:
        return converted(expression.parse(text), operands)
    except Ambiguous as cause:
        raise Refusal(
            f"its units do not agree, and cannot safely be converted: {cause}. Give that number as a parameter with "
            f"its unit, or work out the rest as an answer of its own with a `unit`; or {by_hand}"
        ) from None
    except Unsettled:
        remedy = f"Give each number that has a unit as a parameter with that unit; or {by_hand}"
        if operands.label is None or not operands.label.scales[0]:
            raise Refusal(f"its units do not agree, and its dimensions do not say how to convert. {remedy}") from None
    # Under a label such as kWh or Btu/hr, the bare numbers may be in units that make it right.
    if any(measure.quantity != units.TEMPERATURE for measure in reader.measures_in(text).values()):
        reader.warn(f"is worked out with {values}, and its dimensions cannot show that this gives its unit")
    return None


def _warn_of_unstated_unit(reader: Reader, tree: ast.expr, operands: Operands, unit: Unit) -> None:
    """Without a label, bare numbers can hide a mix of units: `1/(0.17 + d/0.04)` comes out per millimetre."""
    kept = Unit.kept(unit.powers, reader.units).scales[0]
    has_bare_numbers = any(scale for scale in _factors(tree, operands))
    if has_bare_numbers and not any(is_same_scale(scale, kept) for scale in unit.scales):
        is_area_or_volume = unit.powers[0] > 1 and not any(unit.powers[1:])
        if not is_area_or_volume:
            values = _values_text(reader, ast.unparse(tree))
            reader.warn(
                f"is worked out with {values}, and its bare numbers as they stand. Give it a `unit` to check that"
            )


def _warn_of_wrong_label(reader: Reader, tree: ast.expr, operands: Operands) -> None:
    """Only of a formula without bare numbers, since those may convert it."""
    if operands.label is None or any(_factors(tree, operands)):
        return
    try:
        tree, _ = converted(tree, operands)
    except (Ambiguous, Unsettled):
        return
    reader.warn(f"its units do not agree, and `unit` is only a label. Did you mean {ast.unparse(tree)}?")


def _warn_of_bare_length(reader: Reader, tree: ast.expr, operands: Operands) -> None:
    """The 2200 of `loss/20 - 2200*U` stands for metres, though the study's other bare lengths may be millimetres."""
    metres = reader.units.size(units.LENGTH) or 1.0
    longest = metres * max((high - low for low, high in reader.domain.values()), default=math.inf)
    if operands.label is None or metres == 1:
        return
    for term in _terms(tree):
        powers, number = _as_product(term, operands)
        is_length = multiplied(operands.label.powers, powers, -1) == units.LENGTH.dimension
        if powers and is_length and abs(number) > _BEYOND_THE_BODY * longest:
            reader.warn(
                f"the {abs(number):g} of {ast.unparse(term)} counts as metres, which is far longer than the body. "
                f"If it is {abs(number):g} {reader.units.length}, give it as a parameter with that unit"
            )


def _terms(tree: ast.expr) -> list[ast.expr]:
    if isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
        return _terms(tree.left) + _terms(tree.right)
    return [tree]


def _as_product(term: ast.expr, operands: Operands) -> tuple[Powers | None, float]:
    """The dimension of a product's names, and the product of its bare numbers. That is NaN for any other term."""
    if unit := operands.unit_of(term):
        return unit.powers, 1.0
    if (number := operands.constant(term)) is not None:
        return None, number or math.nan
    if sign := product_sign(term):
        (first, one), (second, other) = (_as_product(child, operands) for child in expression.operands(term))
        return multiplied(first, second, sign), one * other**sign
    return None, math.nan


def _refuse_second_conversion(tree: ast.expr, operands: Operands) -> None:
    """`1000*flux` would convert by hand what heatsweep has already converted in `flux: Q/width`."""
    for name, unit in operands.units.items():
        if unit.converted_by and any(is_same_scale(one, abs(unit.converted_by)) for one in _factors(tree, operands)):
            raise Refusal(f"may convert '{name}' a second time: that is in SI already. Give '{name}' a `unit`")


def _factors(tree: ast.expr, operands: Operands) -> Iterator[float]:
    """How far each constant in a formula is from 1, as a logarithm."""
    if (scale := operands.scale_of_factor(tree)) is not None:
        yield abs(scale)
    for child in expression.operands(tree):
        yield from _factors(child, operands)
