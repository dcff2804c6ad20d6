"""What a value in a case can be: a number, a formula, a table, or a product of those."""

import ast
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from heatsweep.problem.values import expression
from heatsweep.refusals import Refusal


@dataclass(frozen=True)
class Table:
    """Linear between rows; beyond them constant, unless it `repeats`. Two rows at one point make a jump."""

    variable: str
    points: tuple[float, ...]
    values: tuple[float, ...]
    kind: Literal["table"] = "table"
    repeats: bool = False

    def __hash__(self) -> int:
        """Of a few rows only, since a table may have a million and is a key of several caches."""
        return hash((self.variable, len(self.points), self.points[-1], self.values[:: 1 + len(self.values) // 16]))

    @cached_property
    def columns(self) -> np.ndarray:
        return np.array([self.points, self.values])

    @property
    def period(self) -> float:
        return self.points[-1] - self.points[0]

    def at(self, where: Any) -> Any:
        if self.repeats:
            where = self.points[0] + np.mod(where - self.points[0], self.period)
        return np.interp(where, *self.columns)

    def rows_between(self, low: float, high: float, most: int) -> np.ndarray | None:
        """The points of its rows, with their repeats; None if those are more than `most`."""
        rows = self.columns[0]
        if self.repeats:
            first, last = (math.floor((end - rows[0]) / self.period) for end in (low, high))
            if (last - first) * len(rows) > most:
                return None
            rows = (rows[:-1] + self.period * np.arange(first, last + 2)[:, None]).ravel()
        return rows[(low <= rows) & (rows <= high)]


@dataclass(frozen=True)
class Formula:
    """`text * scale + offset`, with the parameters already filled in. `tables` are the named ones that it uses."""

    text: str
    scale: float = 1.0
    offset: float = 0.0
    kind: Literal["formula"] = "formula"
    tables: tuple[tuple[str, Table], ...] = ()

    @cached_property
    def tree(self) -> ast.expr:
        tree = expression.parse(self.text)
        return expression.with_lookups(tree, dict(self.tables)) if self.tables else tree

    def pinned(self, point: dict[str, float]) -> "Formula":
        """With some of its variables fixed."""
        looked_up = {
            name: float(table.at(point[table.variable])) for name, table in self.tables if table.variable in point
        }
        return replace(self, text=expression.substituted(expression.parse(self.text), point | looked_up))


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
            return value.at(at[value.variable])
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
    if isinstance(value, Product):
        above, below = ([split_temperature(part) for part in side] for side in (value.factors, value.divisors))
        position, temperature = (product([p[i] for p in above], [p[i] for p in below]) for i in (0, 1))
        return position, temperature
    assert isinstance(value, Formula)
    match expression.parse(value.text):
        case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right) if value.offset == 0:
            first, second = replace(value, text=ast.unparse(left)), replace(value, text=ast.unparse(right), scale=1.0)
            return split_temperature(Product((first, second)) if type(op) is ast.Mult else Product((first,), (second,)))
    raise Refusal("a property that varies with both position and T must be a product, like (1 + x)*(2 + T/100)")


def at_temperature(value: Value, temperature: float) -> Value:
    """With T fixed."""
    if "T" not in variables(value):
        return value
    if variables(value) == {"T"}:
        return float(evaluate(value, {"T": np.float64(temperature)}))
    if isinstance(value, Product):
        sides = (value.factors, value.divisors)
        above, below = (tuple(at_temperature(part, temperature) for part in own) for own in sides)
        return Product(above, below)
    assert isinstance(value, Formula)
    return value.pinned({"T": temperature})


def times(value: Value, factor: Value) -> Value:
    """Their product. A formula or table that is only scaled stays one."""
    if not isinstance(factor, float) or isinstance(value, float | Product):
        return product([value, factor])
    if isinstance(value, Table):
        return replace(value, values=tuple((value.columns[1] * factor).tolist()))
    return replace(value, scale=value.scale * factor, offset=value.offset * factor)
