"""Single values of a problem, in words."""

import re
from dataclasses import replace
from pathlib import Path

from heatsweep.problem.cases.study import Study, typed_key
from heatsweep.problem.problem import StoredField
from heatsweep.problem.values.fires import CURVES, fire_curve
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.units import (
    Quantity,
    Units,
)
from heatsweep.problem.values.value import Formula, Product, Table, Value
from heatsweep.report.common.text import significant, symbol


def worded(value: Value | StoredField | None, unit: str = "") -> str:
    """Put a number, formula, table, array or stored field into words, with its unit."""
    match value:
        case Formula():
            text = value.text.replace(" ** ", "^").replace("3.141592653589793", "π")
            text = re.sub(r"(?<=\d)\.0\b", "", text)
            text = text if value.scale == 1 else f"({text}) × {value.scale:.6g}"
            text += f" {value.offset:+.6g}" if value.offset else ""
            tables = "".join(f", where {name} is {worded(table)}" for name, table in value.tables)
            return f"{text} {unit}".strip() + tables
        case Table():
            rows = [f"{point:.6g} → {number:.6g}" for point, number in zip(value.points, value.values, strict=True)]
            listing = ", ".join(rows) if len(rows) <= 5 else f"{len(rows)} rows, {rows[0]} … {rows[-1]}"
            text = f"a table of {value.variable} ({listing})"
            if value.repeats:
                text += ", repeated"
        case Pixels():
            lowest, highest = value.extremes
            text = f"an array of {value.size_text} values, from {lowest:.6g} to {highest:.6g}"
        case Product():
            factors = " × ".join(f"({worded(factor)})" for factor in value.factors)
            divisors = [f"({worded(divisor)})" for divisor in value.divisors]
            text = " / ".join([factors, *divisors])
        case StoredField():
            return f"the last field of {Path(value.path).name}"
        case _:
            text = f"{value:.8g}"
    return f"{text} {unit}".strip()


def with_fire_names(value: Value, units: Units) -> Value:
    """Write the name of each standard fire curve in place of its formula."""
    if not isinstance(value, Formula):
        return value
    for name in CURVES:
        curve = fire_curve(name, units)
        value = replace(value, text=value.text.replace(f"({curve})", name).replace(curve, name))
    return value


def as_typed(study: Study, value: Value | StoredField | None, quantity: Quantity) -> str:
    """Put a value into words as the study gave it, and then as it was converted, if it was."""
    unit = study.cases[0].problem.units.name(quantity)
    if isinstance(value, float) and (typed := study.as_typed.get(typed_key(unit, value))):
        number, _, own_unit = typed.partition(" in ")
        return f"{number} {symbol(own_unit)} ({worded(significant(value, 5), symbol(unit))})"
    return worded(value, symbol(unit))
