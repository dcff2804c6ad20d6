"""Translates formulas into programs for `kernels/formulas.py`."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from heatsweep.kernels.formulas import OPERATIONS
from heatsweep.problem.values import expression
from heatsweep.problem.values.value import Formula, Product, Table, Value, evaluate, variables
from heatsweep.system.laws.law import FluxFormula

_ARITHMETIC = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Mod: "remainder",
}
_RENAMED = {"min": "minimum", "max": "maximum"}
MOVING = frozenset({"t", "T"})  # the variables that change during a solve


def _operation(function: str) -> str:
    """Return the kernel's name for a function of the study's."""
    if function in OPERATIONS:
        return function
    return _RENAMED.get(function) or expression.FUNCTIONS[function][0].__name__


def has_known_functions(tree: ast.expr) -> bool:
    """Whether the kernels have every function that a formula takes of t or T."""
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    moving = [call for call in calls if expression.names(call) & MOVING]
    return all(_operation(str(expression.operation(call))) in OPERATIONS for call in moving)


@dataclass(frozen=True)
class Register:
    """A place in memory, with one number or one for each node, and which of t and T it depends on."""

    start: int
    count: int
    moves_with: frozenset[str] = frozenset()

    @property
    def stride(self) -> int:
        """The step from one node's number to the next's, which is 0 if they share one."""
        return 1 if self.count > 1 else 0


Operand = Register | np.ndarray | float  # what does not move is worked out at once, in NumPy
_Names = Mapping[str, Operand]


class Assembler:
    """Writes two programs, and the memory that they start with.

    `thermal` has the operations that depend on T, and `timed` those that depend only on t. The memory starts with t,
    and then the temperatures of so many `entries`.
    """

    def __init__(self, entries: int) -> None:
        self.memory = [np.zeros(1 + entries)]
        self.size = 1 + entries
        self.timed: list[list[int]] = []
        self.thermal: list[list[int]] = []
        self._tables: dict[Table, Register] = {}

    def stored(self, operand: Operand) -> Register:
        """Give an operand a place in memory, unless it has one."""
        if isinstance(operand, Register):
            return operand
        numbers = np.atleast_1d(operand).astype(float)
        register = Register(self.size, numbers.size)
        self.memory.append(numbers)
        self.size += numbers.size
        return register

    def apply(self, operation: str, *operands: Operand) -> Operand:
        """Add an operation to a program and return its result's place; or do it at once, if no operand moves."""
        if not any(isinstance(operand, Register) for operand in operands):
            with np.errstate(all="ignore"):
                return np.asarray(getattr(np, operation)(*operands), dtype=float)
        registers = [self.stored(operand) for operand in operands]
        count = registers[0].count if operation == "table" else max(register.count for register in registers)
        moves_with = frozenset().union(*(register.moves_with for register in registers))
        result = Register(self.stored(np.zeros(count)).start, count, moves_with)
        line = [OPERATIONS.index(operation), result.start, count]
        for register in (*registers, result, result)[:3]:  # a row has three operands, whether used or not
            line += [register.start, register.stride]
        program = self.thermal if "T" in moves_with else self.timed
        program.append(line)
        return result

    def value(self, value: Value, names: _Names) -> Operand:
        """Translate a value of the study's, whose variables are in `names`."""
        if not variables(value) & MOVING:
            return evaluate(value, dict(names))
        if isinstance(value, Table):
            return self._looked_up(value, names[value.variable])
        if isinstance(value, Product):
            result: Operand = 1.0
            for operation, factors in (("multiply", value.factors), ("divide", value.divisors)):
                for factor in factors:
                    result = self.apply(operation, result, self.value(factor, names))
            return result
        assert isinstance(value, Formula)
        result = self.tree(value.tree, names)
        if value.scale != 1:
            result = self.apply("multiply", result, value.scale)
        return self.apply("add", result, value.offset) if value.offset else result

    def _looked_up(self, table: Table, at: Operand) -> Operand:
        if table not in self._tables:
            self._tables[table] = self.stored(np.append(len(table.points), table.columns))
        return self.apply("table", at, self._tables[table], float(table.repeats))

    def tree(self, node: ast.expr, names: _Names) -> Operand:
        """Translate a formula's syntax tree, whose variables are in `names`."""
        if not any(isinstance(names[name], Register) for name in expression.names(node)):
            return expression.evaluate(node, names)
        operands = [self.tree(child, names) for child in expression.operands(node)]
        match node:
            case ast.Name():
                return names[node.id]
            case expression.Lookup():
                return self._looked_up(node.table, operands[0])
            case ast.BinOp(op=ast.Pow(), right=ast.Constant(value=2.0 | 3.0 | 4.0 as power)):
                square = self.apply("multiply", operands[0], operands[0])
                if power == 2:
                    return square
                return self.apply("multiply", square, square if power == 4 else operands[0])
            case ast.BinOp():
                return self.apply(_ARITHMETIC[type(node.op)], *operands)
            case ast.UnaryOp(op=ast.Not()):
                return self.apply("equal", operands[0], 0.0)
            case ast.UnaryOp():
                return self.apply("multiply", operands[0], -1.0 if isinstance(node.op, ast.USub) else 1.0)
            case ast.Compare():
                truths = [self._compared(op, operands[i], operands[i + 1]) for i, op in enumerate(node.ops)]
                return self._joined("minimum", truths)
            case ast.BoolOp():
                truths = [self.apply("where", operand, 1.0, 0.0) for operand in operands]
                return self._joined("minimum" if isinstance(node.op, ast.And) else "maximum", truths)
        name = _operation(str(expression.operation(node)))
        return self._joined(name, operands) if name in _RENAMED.values() else self.apply(name, *operands)

    def _joined(self, operation: str, operands: list[Operand]) -> Operand:
        """Apply an operation of two operands to any number of them, from the left."""
        return reduce(lambda left, right: self.apply(operation, left, right), operands)

    def _compared(self, op: ast.cmpop, left: Operand, right: Operand) -> Operand:
        """Translate a comparison, whose result is 1 or 0. The kernels have only <, ≤ and =."""
        if isinstance(op, ast.Gt | ast.GtE):
            left, right = right, left
        if isinstance(op, ast.Eq | ast.NotEq):
            equal = self.apply("equal", left, right)
            return equal if isinstance(op, ast.Eq) else self.apply("subtract", 1.0, equal)
        return self.apply("less" if isinstance(op, ast.Lt | ast.Gt) else "less_equal", left, right)


def guarded(formula: FluxFormula) -> tuple[str, Mapping[str, Value | None]]:
    """Return a formula's text and values, such that it is no number wherever it is refused."""
    if not formula.refused_if:
        return formula.text, formula.values
    return f"where({formula.refused_if}, no_number, {formula.text})", {**formula.values, "no_number": np.nan}
