"""Formulas: parsed against a whitelist of syntax, and evaluated with NumPy."""

import ast
import keyword
import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache, reduce
from operator import itemgetter
from typing import Any

import numpy as np

from heatsweep.problem.values.notation import plain_maths
from heatsweep.refusals import Refusal, unknown


def _special(name: str) -> Callable[[Any], Any]:
    def function(argument: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(argument)

    return function


_NUMPY = "sin cos tan sinh cosh tanh exp expm1 log log10 log2 log1p sqrt cbrt abs sign floor ceil"
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
# Each function with its number of arguments; 0 is two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _NUMPY.split()},
    **{prefix + name: (getattr(np, "arc" + name), 1) for name in _INVERSES for prefix in ("a", "arc")},
    **{name: (_special(name), 1) for name in ("erf", "erfc", "j0", "j1", "i0", "i1")},
    "ln": (np.log, 1),
    "atan2": (np.arctan2, 2),
    "arctan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "mod": (np.mod, 2),
    "pow": (np.power, 2),
    "where": (lambda test, yes, no: np.where(test != 0, yes, no), 3),
    "min": (lambda *values: reduce(np.minimum, values), 0),
    "max": (lambda *values: reduce(np.maximum, values), 0),
}
CONSTANTS = {"pi": math.pi, "e": math.e}
VARIABLES = ("x", "y", "z", "r", "t", "T")

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_RESERVED = re.compile(r"\b(?!(?:and|or|not)\b)(" + "|".join(keyword.kwlist) + r")\b")
MOST_CHARACTERS, MOST_LEVELS = 2_000, 100
_CACHED_NODES = 16_384
_ESCAPE = "__"  # lets a parameter be called lambda


@lru_cache(maxsize=4096)
def parse(text: str) -> ast.expr:
    """The checked syntax tree. Callers must not change it."""
    if len(text) > 20 * MOST_CHARACTERS:
        raise _too_long()
    source = " ".join(plain_maths(text).split())
    if stray := re.search(r"[^\w .+\-*/^%(),<>=!&|]", source):
        raise Refusal(f"the character {stray[0]!r} has no meaning in the expression '{text[:80]}'")
    if comma := re.search(r"[0-9]+,[0-9]+", re.sub(r"\b(where|min|max|mod|pow|hypot|a(rc)?tan2) ?\(.*", "", source)):
        raise Refusal(f"'{comma[0]}' looks like a decimal comma. Write a decimal point, and no thousands separator")
    if re.search(r"(?<![\w.])(0[xXoObB]|[0-9.]+(?![eE][-+]?[0-9])[^\W\d])", source):
        raise _unreadable(text)
    source = re.sub(r"\|+", " or ", re.sub("&+", " and ", source.replace("^", "**")))
    try:
        tree = ast.parse(_RESERVED.sub(rf"\1{_ESCAPE}", source).strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise _unreadable(text) from None
    except (RecursionError, MemoryError):
        raise _too_long() from None
    _check(tree, text, 0)
    return tree


def _unreadable(text: str) -> Refusal:
    return Refusal(
        f"cannot read '{text[:80]}' as a number, a number with a unit, or an expression. "
        "Write products with *, and an expression with a unit as {value: ..., unit: ...}"
    )


def _too_long() -> Refusal:
    return Refusal(
        f"the expression is past the limit of {MOST_CHARACTERS} characters or {MOST_LEVELS} levels. Use a table"
    )


def _check(node: ast.AST, text: str, depth: int) -> None:
    if depth > MOST_LEVELS:
        raise _too_long()
    match node:
        case ast.Constant(value=int() | float() as number):
            node.value = float(number) if abs(number) < 1e308 else math.inf
        case ast.Name():
            pass
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in FUNCTIONS:
                raise Refusal(unknown("function", name, FUNCTIONS))
            wanted = FUNCTIONS[name][1]
            fits = len(node.args) == wanted if wanted else len(node.args) >= 2
            if not fits:
                raise Refusal(f"{name} takes {wanted or 'two or more'} argument(s), not {len(node.args)}")
        case ast.BinOp(op=op) | ast.UnaryOp(op=op) | ast.BoolOp(op=op) if type(op) in _OPERATORS:
            pass
        case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
            pass
        case _:
            raise Refusal(f"'{text[:80]}' is not allowed: expressions hold arithmetic, comparisons and functions only")
    for child in operands(node):
        _check(child, text, depth + 1)


class Lookup(ast.expr):
    """A named table, read at the variable that is its `argument`."""

    _fields = ("argument",)
    argument: ast.expr
    table: Any


def with_lookups(tree: ast.expr, tables: Mapping[str, Any]) -> ast.expr:
    """A copy of the tree in which the names of `tables` are lookups."""
    lookups = {}
    for name, table in tables.items():
        fields: Any = {"argument": ast.Name(table.variable, ast.Load())}
        lookups[name] = lookup = Lookup(**fields)
        lookup.table = table
    copy: ast.expr = _replaced(tree, lookups)
    return copy


def operands(node: ast.AST) -> list[ast.expr]:
    if isinstance(node, ast.Call):
        return node.args
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]


def with_operands(node: ast.expr, new: list[ast.expr]) -> ast.expr:
    """A copy of the node, with others in place of its `operands`."""
    match node:
        case ast.Call():
            return ast.Call(node.func, new, [])
        case ast.BinOp():
            return ast.BinOp(new[0], node.op, new[1])
        case ast.UnaryOp():
            return ast.UnaryOp(node.op, new[0])
        case ast.BoolOp():
            return ast.BoolOp(node.op, new)
        case ast.Compare():
            return ast.Compare(new[0], node.ops, new[1:])
    return node


def operation(node: ast.AST) -> str | None:
    """The name of the function that a node calls, with % and ** counted as mod and pow."""
    match node:
        case ast.Call(func=ast.Name(id=name)):
            return name
        case ast.BinOp(op=ast.Mod()):
            return "mod"
        case ast.BinOp(op=ast.Pow()):
            return "pow"
    return None


@lru_cache(maxsize=_CACHED_NODES)
def names(node: ast.expr) -> frozenset[str]:
    if isinstance(node, ast.Name):
        return frozenset([node.id.removesuffix(_ESCAPE)])
    return frozenset().union(*map(names, operands(node)))


def resolve(
    text: str, parameters: Mapping[str, float], variables: Collection[str], tables: Collection[str] = ()
) -> float | str:
    """The number that `text` comes to; or, if it uses `variables` or `tables`, its text with the parameters in."""
    if len(text) > MOST_CHARACTERS:
        raise _too_long()
    constants = {name: number for name, number in CONSTANTS.items() if name not in (*variables, *tables)}
    tree, known = parse(text), {**constants, **parameters}
    for name in sorted(names(tree) - known.keys() - {*variables, *tables}):
        if name in VARIABLES:
            allowed = f"it may vary with {', '.join(variables)}" if variables else "it must be a constant"
            raise Refusal(f"this value cannot depend on {name}: {allowed}")
        raise Refusal(unknown("name", name, [*variables, *known, *tables]))
    if not names(tree) <= known.keys():
        return substituted(tree, known)
    number = float(evaluate(tree, known))
    if not math.isfinite(number):
        raise Refusal(f"'{text[:80]}' is not a finite number")
    return number + 0.0


def substituted(tree: ast.expr, known: Mapping[str, float]) -> str:
    """The text of the tree, with numbers in place of the `known` names."""
    numbers: dict[str, ast.expr] = {}
    for name in names(tree) & known.keys():
        size = ast.Constant(abs(known[name]))
        numbers[name] = ast.UnaryOp(ast.USub(), size) if known[name] < 0 else size
    return ast.unparse(_replaced(tree, numbers))


def expanded(text: str, formulas: Mapping[str, str]) -> str:
    """The text, with formulas in place of some of its names."""
    return ast.unparse(_replaced(parse(text), {name: parse(formula) for name, formula in formulas.items()}))


def _replaced(node: Any, by_name: Mapping[str, ast.expr]) -> Any:
    if isinstance(node, list):
        return [_replaced(item, by_name) for item in node]
    if isinstance(node, ast.Name):
        return by_name.get(node.id.removesuffix(_ESCAPE), node)
    if isinstance(node, ast.Call):  # a parameter may share a function's name
        return ast.Call(node.func, _replaced(node.args, by_name), [])
    if isinstance(node, ast.expr):
        return type(node)(**{field: _replaced(value, by_name) for field, value in ast.iter_fields(node)})
    return node


def evaluate(node: ast.expr, variables: Mapping[str, Any]) -> Any:
    """A float array. Overflow and invalid operations give inf and NaN, for the caller to refuse."""
    with np.errstate(all="ignore"):
        return _function(node)(variables)


@lru_cache(maxsize=_CACHED_NODES)
def _function(node: ast.expr) -> Callable[[Mapping[str, Any]], Any]:
    """The tree as nested closures, since a formula of time is evaluated at every step."""
    if isinstance(node, ast.Constant):
        number = node.value
        return lambda _: number
    if isinstance(node, ast.Name):
        return itemgetter(node.id.removesuffix(_ESCAPE))
    inner, apply = [_function(child) for child in operands(node)], _operator(node)
    return lambda variables: np.asarray(apply(*[operand(variables) for operand in inner]), dtype=float)


def _operator(node: ast.expr) -> Callable[..., Any]:
    """What a node does with the values of its operands."""
    match node:
        case Lookup():
            return node.table.at
        case ast.Call(func=ast.Name(id=name)):
            return FUNCTIONS[name][0]
        case ast.Compare(ops=ops):
            tests = [_OPERATORS[type(op)] for op in ops]
            return lambda *values: reduce(np.logical_and, [test(*values[i : i + 2]) for i, test in enumerate(tests)])
        case ast.BoolOp(op=op):
            return lambda *values: reduce(_OPERATORS[type(op)], values)
    assert isinstance(node, ast.BinOp | ast.UnaryOp)
    return _OPERATORS[type(node.op)]
