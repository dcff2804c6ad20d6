"""Decides whether a formula under `answers` stands as it is typed, is converted, or is refused."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, replace

from heatsweep.problem.values import expression, units
from heatsweep.refusals import Refusal
from heatsweep.study.formulas.as_typed import Disagreement, unit_as_typed
from heatsweep.study.formulas.conversion import Ambiguous, Unsettled, converted
from heatsweep.study.formulas.operands import Operands, Unit, is_same_scale
from heatsweep.study.values.reader import Reader


@dataclass(frozen=True)
class CheckedFormula:
    """The text to work out, and the unit of its result if that is known."""

    text: str
    unit: Unit | None


def check_formula(reader: Reader, text: str, label: str | None, named: dict[str, Unit]) -> CheckedFormula:
    """`named` has the units of the stations, answers and time that the formula uses.

    A formula that uses no parameter with a unit is plain arithmetic, and at most gets a warning.
    """
    tree, label_unit = expression.parse(text), Unit.named(label)
    operands = _operands(reader, text, named)
    uses_parameters = any(unit.is_from_parameter for unit in operands.units.values())
    _refuse_second_conversion(tree, operands)
    try:
        unit = unit_as_typed(tree, operands, label_unit)
    except Disagreement:
        unit = label_unit
        if not uses_parameters:
            _warn_of_wrong_label(reader, tree, operands, label_unit)
        elif found := _converted(reader, text, operands, label_unit):
            text, unit = ast.unparse(found[0]), found[1]
    if unit and not label_unit:
        unit = replace(unit, is_from_parameter=uses_parameters)
    return CheckedFormula(text, unit)


def _operands(reader: Reader, text: str, named: dict[str, Unit]) -> Operands:
    of_parameters = {
        name: Unit.kept(measure.quantity.dimension, reader.units, is_from_parameter=True)
        for name, measure in reader.measures_in(text).items()
    }
    not_constant = {*reader.measures, *reader.varied, *named}
    numbers = {**expression.CONSTANTS, **reader.parameters}
    constants = {name: number for name, number in numbers.items() if name not in not_constant}
    return Operands(named | of_parameters, constants, reader.units)


def _converted(reader: Reader, text: str, operands: Operands, label: Unit | None) -> tuple[ast.expr, Unit] | None:
    """None where the formula may be right as it stands, for all that its dimensions can tell."""
    measures, study = reader.measures_in(text), reader.units
    values = ", ".join(
        f"{name} = {reader.parameters[name]:g} {study.name(measure.quantity)}".strip()
        for name, measure in measures.items()
    )
    convert_by_hand = f"convert by hand{f', from {values}' if values else ''}"
    try:
        return converted(expression.parse(text), operands, label)
    except Ambiguous as cause:
        raise Refusal(
            f"its units do not agree, and cannot safely be converted: {cause}. Work out the part that has units as an "
            f"answer of its own, with a `unit`; or {convert_by_hand}"
        ) from None
    except Unsettled:
        remedy = f"Give each number that has a unit as a parameter with that unit; or {convert_by_hand}"
        if label is None or not label.scales[0]:
            raise Refusal(f"its units do not agree, and its dimensions do not say how to convert. {remedy}") from None
    # Under a label such as kWh or Btu/hr, the bare numbers may be in units that make it right.
    if any(
        measure.quantity != units.TEMPERATURE
        and (operands.units[name].scales[0] or reader.parameters[name] != measure.number)
        for name, measure in measures.items()
    ):
        reader.warn(f"is worked out with {values}, and its dimensions cannot show that this gives its unit")
    return None


def _warn_of_wrong_label(reader: Reader, tree: ast.expr, operands: Operands, label: Unit | None) -> None:
    try:
        tree, _ = converted(tree, operands, label)
    except (Ambiguous, Unsettled):
        return
    reader.warn(f"its units do not agree, and `unit` is only a label. Did you mean {ast.unparse(tree)}?")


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
