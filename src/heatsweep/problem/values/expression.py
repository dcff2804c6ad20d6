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
    """Wraps a function of scipy.special, which is imported only once the function is called."""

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
# Python's keywords, apart from those that formulas use too.
_RESERVED = re.compile(r"\b(?!(?:and|or|not)\b)(" + "|".join(keyword.kwlist) + r")\b")
# All from the first call of a function whose arguments are parted by commas.
_FROM_CALL_WITH_COMMAS = re.compile(r"\b(where|min|max|mod|pow|hypot|a(rc)?tan2) ?\(.*")
# A number in another base, as in 0x10, or one that runs into a name, as in 2x.
_MALFORMED_NUMBER = re.compile(r"(?<![\w.])(0[xXoObB]|[0-9.]+(?![eE][-+]?[0-9])[^\W\d])")
MOST_CHARACTERS = 2_000
MOST_LEVELS = 100
_CACHED_NODES = 16_384
_ESCAPE = "__"  # lets a parameter be called lambda


@lru_cache(maxsize=4096)
def parse(text: str) -> ast.expr:
    """Parses a formula into a checked syntax tree. The tree is cached, so callers must not change it."""
    if len(text) > 20 * MOST_CHARACTERS:
        raise _too_long()
    source = " ".join(plain_maths(text).split())
    if stray := re.search(r"[^\w .+\-*/^%(),<>=!&|]", source):
        raise Refusal(f"the character {stray[0]!r} has no meaning in the expression '{text[:80]}'")
    if comma := re.search(r"[0-9]+,[0-9]+", _FROM_CALL_WITH_COMMAS.sub("", source)):
        raise Refusal(f"'{comma[0]}' looks like a decimal comma. Write a decimal point, and no thousands separator")
    if _MALFORMED_NUMBER.search(source):
        raise _unreadable(text)
    source = source.replace("^", "**")
    source = re.sub("&+", " and ", source)
    source = re.sub(r"\|+", " or ", source)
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
    """Refuses any syntax that is not on the whitelist, and turns every number into a float."""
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
    """Copies the tree, with a lookup in place of each name of `tables`."""
    lookups = {}
    for name, table in tables.items():
        fields: Any = {"argument": ast.Name(table.variable, ast.Load())}
        lookup = Lookup(**fields)
        lookup.table = table
        lookups[name] = lookup
    return replaced(tree, lookups)


def operands(node: ast.AST) -> list[ast.expr]:
    """Lists the terms directly inside a node: an operator's operands, or a function's arguments."""
    # The commonest nodes come first, since a search of the fields takes several times as long.
    if isinstance(node, ast.BinOp):
        return [node.left, node.right]
    if isinstance(node, ast.Constant | ast.Name):
        return []
    if isinstance(node, ast.Call):
        return node.args
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]


def with_operands(node: ast.expr, new: list[ast.expr]) -> ast.expr:
    """Copies a node, with `new` in place of its operands."""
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
    """Names the function that a node calls, if any. % and ** count as mod and pow."""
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
    """Collects the names of the variables, parameters and tables in a term."""
    if isinstance(node, ast.Name):
        return frozenset([node.id.removesuffix(_ESCAPE)])
    return frozenset().union(*map(names, operands(node)))


def resolve(
    text: str, parameters: Mapping[str, float], variables: Collection[str], tables: Collection[str] = ()
) -> float | str:
    """Fills the parameters into a formula, and refuses any name that is not known.

    Returns the number that it comes to; or its new text, if it uses any of `variables` or `tables`.
    """
    if len(text) > MOST_CHARACTERS:
        raise _too_long()
    constants = {name: number for name, number in CONSTANTS.items() if name not in variables and name not in tables}
    tree = parse(text)
    # Only the formula's own names are looked up, since a study may have thousands of others.
    known = constants | {name: parameters[name] for name in names(tree) if name in parameters}
    for name in sorted(names(tree) - known.keys()):
        if name in variables or name in tables:
            continue
        if name in VARIABLES:
            allowed = f"it may vary with {', '.join(variables)}" if variables else "it must be a constant"
            raise Refusal(f"this value cannot depend on {name}: {allowed}")
        choices = [*variables, *constants, *parameters, *tables]
        raise Refusal(f"{unknown('name', name, choices)} Your own go under `parameters`")
    if not names(tree) <= known.keys():
        return substituted(tree, known)
    number = float(evaluate(tree, known))
    if not math.isfinite(number):
        raise Refusal(f"'{text[:80]}' is not a finite number")
    return number + 0.0


def substituted(tree: ast.expr, known: Mapping[str, float]) -> str:
    """Writes the tree as text, with numbers in place of the `known` names."""
    return ast.unparse(with_numbers(tree, known))


def with_numbers(tree: ast.expr, known: Mapping[str, float]) -> ast.expr:
    """Copies the tree, with numbers in place of the `known` names."""
    numbers: dict[str, ast.expr] = {}
    for name in names(tree) & known.keys():
        size = ast.Constant(abs(known[name]))
        numbers[name] = ast.UnaryOp(ast.USub(), size) if known[name] < 0 else size
    return replaced(tree, numbers)


def expanded(text: str, formulas: Mapping[str, str]) -> str:
    """Rewrites `text` with formulas in place of some of its names."""
    tree = parse(text)
    trees = {name: parse(formula) for name, formula in formulas.items()}
    return ast.unparse(replaced(tree, trees))


def replaced(node: ast.expr, by_name: Mapping[str, ast.expr]) -> ast.expr:
    """Copies a node, with the trees of `by_name` in place of those names."""
    if isinstance(node, ast.Name):
        return by_name.get(node.id.removesuffix(_ESCAPE), node)
    return with_operands(node, [replaced(operand, by_name) for operand in operands(node)])


def evaluate(node: ast.expr, variables: Mapping[str, Any]) -> Any:
    """Evaluates a tree in floats. Overflow and invalid operations give inf and NaN, for the caller to refuse."""
    with np.errstate(all="ignore"):
        return _function(node)(variables)


@lru_cache(maxsize=_CACHED_NODES)
def _function(node: ast.expr) -> Callable[[Mapping[str, Any]], Any]:
    """Turns a tree into nested closures, for speed: a formula of time is evaluated at every step."""
    if isinstance(node, ast.Constant):
        number = node.value
        return lambda _: number
    if isinstance(node, ast.Name):
        return itemgetter(node.id.removesuffix(_ESCAPE))
    inner = [_function(child) for child in operands(node)]
    apply = _operator(node)
    return lambda variables: np.asarray(apply(*[operand(variables) for operand in inner]), dtype=float)


def _operator(node: ast.expr) -> Callable[..., Any]:
    """Returns the function that a node applies to the values of its operands."""
    match node:
        case Lookup():
            return node.table.at
        case ast.Call(func=ast.Name(id=name)):
            return FUNCTIONS[name][0]
        case ast.Compare(ops=ops):
            tests = [_OPERATORS[type(op)] for op in ops]

            def chained(*values: Any) -> Any:  # as in a < b < c
                results = [test(values[i], values[i + 1]) for i, test in enumerate(tests)]
                return reduce(np.logical_and, results)

            return chained
        case ast.BoolOp(op=op):
            return lambda *values: reduce(_OPERATORS[type(op)], values)
    assert isinstance(node, ast.BinOp | ast.UnaryOp)
    return _OPERATORS[type(node.op)]
