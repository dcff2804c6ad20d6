"""What a value in a case can be: a number, a formula, a table, an array, or a product of those."""

import ast
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from heatsweep.problem.values import expression, scanning
from heatsweep.problem.values.bulk import Bulk, Series, series
from heatsweep.problem.values.pixels import Pixels
from heatsweep.refusals import Refusal


@dataclass(frozen=True)
class Table:
    """A function of one variable, given by its `values` at rising `points`.

    It is linear between rows. Beyond them it is constant, unless it `repeats`. Two rows at one point make a jump.
    """

    variable: str
    points: Series
    values: Series
    kind: Literal["table"] = "table"
    repeats: bool = False

    def __hash__(self) -> int:
        """Hashes a few rows only, since a table may have a million and is a key of several caches."""
        if isinstance(self.values, Bulk):
            return hash(self.values)
        some_values = self.values[:: 1 + len(self.values) // 16]
        return hash((self.variable, len(self.points), self.points[-1], some_values))

    @cached_property
    def columns(self) -> np.ndarray:
        """The points and the values, as the two rows of an array."""
        return np.array([self.points, self.values])

    @property
    def period(self) -> float:
        return self.points[-1] - self.points[0]

    def at(self, where: Any) -> Any:
        """Interpolates the table at a point, or at an array of them."""
        if self.repeats:
            where = self.points[0] + np.mod(where - self.points[0], self.period)
        return np.interp(where, *self.columns)

    def rows_between(self, low: float, high: float, most: int) -> np.ndarray | None:
        """Returns the points of the rows from `low` to `high`, with their repeats.

        Returns None if repeating the table would make more than `most`.
        """
        rows = self.columns[0]
        if self.repeats:
            first = math.floor((low - rows[0]) / self.period)
            last = math.floor((high - rows[0]) / self.period)
            if (last - first) * len(rows) > most:
                return None
            rows = (rows[:-1] + self.period * np.arange(first, last + 2)[:, None]).ravel()
        return rows[(low <= rows) & (rows <= high)]


@dataclass(frozen=True)
class Formula:
    """The expression `text`·scale + offset, with the parameters already filled in.

    `tables` are the named tables that it uses. `switches` are the switches that it uses, each with its present
    position, which is 1 or 0.
    """

    text: str
    scale: float = 1.0
    offset: float = 0.0
    kind: Literal["formula"] = "formula"
    tables: tuple[tuple[str, Table], ...] = ()
    switches: tuple[tuple[str, float], ...] = ()

    @cached_property
    def tree(self) -> ast.expr:
        tree = expression.parse(self.text)
        if self.switches:
            tree = expression.with_numbers(tree, dict(self.switches))
        return expression.with_lookups(tree, dict(self.tables)) if self.tables else tree

    @cached_property
    def variables(self) -> frozenset[str]:
        return expression.names(self.tree)

    @cached_property
    def can_break(self) -> bool:
        """Whether it may jump or kink anywhere."""
        return scanning.can_break(self.tree)

    def pinned(self, point: dict[str, float]) -> "Formula":
        """Returns the formula with the variables in `point` fixed at their values there."""
        if self.variables.isdisjoint(point):
            return self
        known = dict(point)
        for name, table in self.tables:
            if table.variable in point:
                known[name] = float(table.at(point[table.variable]))
        return replace(self, text=expression.substituted(expression.parse(self.text), known))


@dataclass(frozen=True)
class Product:
    """A property that is worked out from others, such as ρc, without losing the rows of their tables."""

    factors: "tuple[Value, ...]"
    divisors: "tuple[Value, ...]" = ()
    kind: Literal["product"] = "product"


Value = float | Formula | Table | Pixels | Product


def evaluate(value: Value, at: dict[str, Any]) -> Any:
    """Evaluates `value`. `at` gives each variable as a number or an array, and they broadcast as in NumPy."""
    match value:
        case Formula():
            result = expression.evaluate(value.tree, at)
            return result if (value.scale, value.offset) == (1, 0) else result * value.scale + value.offset
        case Table():
            return value.at(at[value.variable])
        case Pixels():
            return value.at(at)
        case Product():
            result = np.float64(1.0)
            with np.errstate(all="ignore"):
                for factor in value.factors:
                    result = result * evaluate(factor, at)
                for divisor in value.divisors:
                    result = result / evaluate(divisor, at)
            return result
    return value


def parts(value: Value) -> list[float | Formula | Table | Pixels]:
    """Lists the factors and divisors of a product, at any depth. Any other value is its own one part."""
    if isinstance(value, Product):
        return [part for factor in value.factors + value.divisors for part in parts(factor)]
    return [value]


def variables(value: Value | None) -> frozenset[str]:
    """Names the variables that a value depends on, of x, y, z, r, t and T."""
    match value:
        case Formula():
            return value.variables
        case Table():
            return frozenset([value.variable])
        case Pixels():
            return frozenset(axis.name for axis in value.axes)
        case Product():
            return frozenset().union(*map(variables, parts(value)))
    return frozenset()


def switches_in(value: Any) -> list[str]:
    """Names the switches that a value depends on."""
    return sorted({name for part in parts(value) if isinstance(part, Formula) for name, _ in part.switches})


def product(factors: list[Value], divisors: list[Value] | None = None) -> Value:
    """Multiplies `factors` and divides by `divisors`. The result is a plain number if nothing in it varies."""
    result = Product(tuple(factors), tuple(divisors or ()))
    if not variables(result) and not switches_in(result):
        return float(evaluate(result, {}))
    return factors[0] if len(factors) == 1 and not divisors else result


def arrays_in(value: Any) -> list[Pixels]:
    """Lists the arrays among the factors and divisors of a value."""
    return [part for part in parts(value) if isinstance(part, Pixels)]


def split_arrays(value: Value) -> tuple[Value, list[Value]]:
    """Splits a value into the product of its arrays, and its other factors."""
    if not arrays_in(value):
        return 1.0, [value]
    if not isinstance(value, Product):
        return value, []
    factors = [split_arrays(part) for part in value.factors]
    divisors = [split_arrays(part) for part in value.divisors]
    arrays = product([own for own, _ in factors], [own for own, _ in divisors])
    rest = product([one for _, own in factors for one in own], [one for _, own in divisors for one in own])
    return arrays, [rest]


def split_temperature(value: Value) -> tuple[Value, Value]:
    """Splits a property into (function of position) × (function of T), and refuses one that is no such product."""
    if "T" not in variables(value):
        return value, 1.0
    if variables(value) == {"T"}:
        return 1.0, value
    if isinstance(value, Product):
        factors = [split_temperature(part) for part in value.factors]
        divisors = [split_temperature(part) for part in value.divisors]
        of_position = product([own for own, _ in factors], [own for own, _ in divisors])
        of_temperature = product([own for _, own in factors], [own for _, own in divisors])
        return of_position, of_temperature
    assert isinstance(value, Formula)
    match expression.parse(value.text):
        case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right) if value.offset == 0:
            first = replace(value, text=ast.unparse(left))
            second = replace(value, text=ast.unparse(right), scale=1.0)
            if isinstance(op, ast.Mult):
                return split_temperature(Product((first, second)))
            return split_temperature(Product((first,), (second,)))
    raise Refusal("a property that varies with both position and T must be a product, like (1 + x)*(2 + T/100)")


def at_temperature(value: Value, temperature: float) -> Value:
    """Returns `value` with T fixed at `temperature`. It may still vary with position and time."""
    if "T" not in variables(value):
        return value
    if variables(value) == {"T"}:
        return float(evaluate(value, {"T": np.float64(temperature)}))
    if isinstance(value, Product):
        factors = tuple(at_temperature(part, temperature) for part in value.factors)
        divisors = tuple(at_temperature(part, temperature) for part in value.divisors)
        return Product(factors, divisors)
    assert isinstance(value, Formula)
    return value.pinned({"T": temperature})


def times(value: Value, factor: Value) -> Value:
    """Multiplies two values. A formula or table that is only scaled stays a formula or table."""
    if not isinstance(factor, float) or isinstance(value, float | Pixels | Product):
        return product([value, factor])
    if isinstance(value, Table):
        return replace(value, values=series(value.columns[1] * factor))
    return replace(value, scale=value.scale * factor, offset=value.offset * factor)
