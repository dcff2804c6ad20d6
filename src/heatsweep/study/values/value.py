"""What a value in a case can be: a number, a formula, a table, or a product of those."""

import ast
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from heatsweep.study.errors import Refusal
from heatsweep.study.values import expression


@dataclass(frozen=True)
class Formula:
    """`text * scale + offset`, with the parameters already filled in."""

    text: str
    scale: float = 1.0
    offset: float = 0.0
    kind: Literal["formula"] = "formula"

    @cached_property
    def tree(self) -> ast.expr:
        return expression.parse(self.text)


@dataclass(frozen=True)
class Table:
    """Linear between rows and constant beyond them. Two rows at one point make a jump."""

    variable: str
    points: tuple[float, ...]
    values: tuple[float, ...]
    kind: Literal["table"] = "table"

    @cached_property
    def columns(self) -> np.ndarray:
        return np.array([self.points, self.values])


@dataclass(frozen=True)
class Product:
    """Properties that are worked out from others, such as ρc, without losing their tables' rows."""

    factors: "tuple[Value, ...]"
    divisors: "tuple[Value, ...]" = ()
    kind: Literal["product"] = "product"


Value = float | Formula | Table | Product


def evaluate(value: Value, at: dict[str, Any]) -> Any:
    """`value` at the given variables, broadcast as NumPy does."""
    match value:
        case Formula():
            result = expression.evaluate(value.tree, at)
            return result if (value.scale, value.offset) == (1, 0) else result * value.scale + value.offset
        case Table():
            return np.interp(at[value.variable], *value.columns)
        case Product():
            result = np.float64(1.0)
            with np.errstate(all="ignore"):
                for factor in value.factors:
                    result = result * evaluate(factor, at)
                for divisor in value.divisors:
                    result = result / evaluate(divisor, at)
            return result
    return value


def parts(value: Value) -> list[float | Formula | Table]:
    if isinstance(value, Product):
        return [part for factor in value.factors + value.divisors for part in parts(factor)]
    return [value]


def variables(value: Value | None) -> frozenset[str]:
    match value:
        case Formula():
            return expression.names(value.tree)
        case Table():
            return frozenset([value.variable])
        case Product():
            return frozenset().union(*map(variables, parts(value)))
    return frozenset()


def product(factors: list[Value], divisors: list[Value] | None = None) -> Value:
    result = Product(tuple(factors), tuple(divisors or ()))
    if not variables(result):
        return float(evaluate(result, {}))
    return factors[0] if len(factors) == 1 and not divisors else result


def split_temperature(value: Value) -> tuple[Value, Value]:
    """A property as (function of position) × (function of T)."""
    if "T" not in variables(value):
        return value, 1.0
    if variables(value) == {"T"}:
        return 1.0, value
    match value:
        case Formula(tree=ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right), offset=0):
            first, second = Formula(ast.unparse(left), value.scale), Formula(ast.unparse(right))
            return split_temperature(Product((first, second)) if type(op) is ast.Mult else Product((first,), (second,)))
        case Product():
            above, below = ([split_temperature(part) for part in side] for side in (value.factors, value.divisors))
            position, temperature = (product([p[i] for p in above], [p[i] for p in below]) for i in (0, 1))
            return position, temperature
    raise Refusal("a property that varies with both position and T must be a product, like (1 + x)*(2 + T/100)")
