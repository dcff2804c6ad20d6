"""Evaluates the study's formulas inside compiled code. `solvers/compiled/programs.py` translates them.

A program has a row for each operation: its code, the place in `memory` of its result, and the number of nodes; then the
place and the stride of each of three operands. A stride of 0 gives every node the same number.
"""

import math

import numpy as np
from numpy import ndarray, uint64

from heatsweep.kernels.compiling import subroutine

# By the names of NumPy's functions. A table's operands are its argument, its rows, and whether it repeats.
OPERATIONS = (
    *("add", "subtract", "multiply", "divide", "table", "where", "absolute", "power", "minimum", "maximum", "less"),
    *("less_equal", "equal", "remainder", "arctan2", "hypot", "sqrt", "exp", "log", "log10", "sin", "cos", "tan"),
    *("tanh", "sinh", "cosh", "expm1", "log1p", "log2", "cbrt", "sign", "floor", "ceil", "arcsin", "arccos", "arctan"),
    *("arcsinh", "arccosh", "arctanh", "erf", "erfc"),
)

# Their codes. `run` has a loop of its own for each of these.
ADD = OPERATIONS.index("add")
SUBTRACT = OPERATIONS.index("subtract")
MULTIPLY = OPERATIONS.index("multiply")
DIVIDE = OPERATIONS.index("divide")
TABLE = OPERATIONS.index("table")
WHERE = OPERATIONS.index("where")
ABSOLUTE = OPERATIONS.index("absolute")
# Functions of two operands.
POWER = OPERATIONS.index("power")
MINIMUM = OPERATIONS.index("minimum")
MAXIMUM = OPERATIONS.index("maximum")
LESS = OPERATIONS.index("less")
LESS_EQUAL = OPERATIONS.index("less_equal")
EQUAL = OPERATIONS.index("equal")
REMAINDER = OPERATIONS.index("remainder")
ARCTAN2 = OPERATIONS.index("arctan2")
HYPOT = OPERATIONS.index("hypot")
# Functions of one operand, which must come last.
SQRT = OPERATIONS.index("sqrt")
EXP = OPERATIONS.index("exp")
LOG = OPERATIONS.index("log")
LOG10 = OPERATIONS.index("log10")
SIN = OPERATIONS.index("sin")
COS = OPERATIONS.index("cos")
TAN = OPERATIONS.index("tan")
TANH = OPERATIONS.index("tanh")
SINH = OPERATIONS.index("sinh")
COSH = OPERATIONS.index("cosh")
EXPM1 = OPERATIONS.index("expm1")
LOG1P = OPERATIONS.index("log1p")
LOG2 = OPERATIONS.index("log2")
CBRT = OPERATIONS.index("cbrt")
SIGN = OPERATIONS.index("sign")
FLOOR = OPERATIONS.index("floor")
CEIL = OPERATIONS.index("ceil")
ARCSIN = OPERATIONS.index("arcsin")
ARCCOS = OPERATIONS.index("arccos")
ARCTAN = OPERATIONS.index("arctan")
ARCSINH = OPERATIONS.index("arcsinh")
ARCCOSH = OPERATIONS.index("arccosh")
ARCTANH = OPERATIONS.index("arctanh")
ERF = OPERATIONS.index("erf")
ERFC = OPERATIONS.index("erfc")


@subroutine
def _of_two(code: int, a: float, b: float) -> float:
    """Apply an operation of two operands, from POWER to HYPOT."""
    if code == POWER:
        return a**b
    if code == MINIMUM:
        return np.minimum(a, b)
    if code == MAXIMUM:
        return np.maximum(a, b)
    if code == LESS:
        return 1.0 if a < b else 0.0
    if code == LESS_EQUAL:
        return 1.0 if a <= b else 0.0
    if code == EQUAL:
        return 1.0 if a == b else 0.0
    if code == REMAINDER:
        return np.remainder(a, b)
    return math.atan2(a, b) if code == ARCTAN2 else math.hypot(a, b)


@subroutine
def _of_one(code: int, a: float) -> float:
    """Apply a function of one operand, from SQRT on."""
    if code == SQRT:
        return math.sqrt(a)
    if code == EXP:
        return math.exp(a)
    if code == LOG:
        return math.log(a)
    if code == LOG10:
        return math.log10(a)
    if code == SIN:
        return math.sin(a)
    if code == COS:
        return math.cos(a)
    if code == TAN:
        return math.tan(a)
    if code == TANH:
        return math.tanh(a)
    if code == SINH:
        return math.sinh(a)
    if code == COSH:
        return math.cosh(a)
    if code == EXPM1:
        return math.expm1(a)
    if code == LOG1P:
        return math.log1p(a)
    if code == LOG2:
        return math.log2(a)
    if code == CBRT:
        return math.copysign(abs(a) ** (1 / 3), a)
    if code == SIGN:
        return np.sign(a)
    if code == FLOOR:
        return np.floor(a)
    if code == CEIL:
        return np.ceil(a)
    if code == ARCSIN:
        return math.asin(a)
    if code == ARCCOS:
        return math.acos(a)
    if code == ARCTAN:
        return math.atan(a)
    if code == ARCSINH:
        return math.asinh(a)
    if code == ARCCOSH:
        return math.acosh(a)
    if code == ARCTANH:
        return math.atanh(a)
    return math.erf(a) if code == ERF else math.erfc(a)


@subroutine
def _looked_up(table: ndarray, repeats: float, at: float) -> float:
    """Interpolate linearly in a table, which holds the number of its rows, then their points, then their values.

    Beyond its ends it either `repeats` or keeps its end values.
    """
    rows = int(table[0])
    low, high = 1, rows
    if repeats:
        at = table[low] + np.remainder(at - table[low], table[high] - table[low])
    if at < table[low]:
        return table[rows + low]
    if at >= table[high]:
        return table[rows + high]
    while high - low > 1:
        middle = (low + high) // 2
        if table[middle] <= at:
            low = middle
        else:
            high = middle
    slope = (table[rows + high] - table[rows + low]) / (table[high] - table[low])
    return table[rows + low] + slope * (at - table[low])


@subroutine
def run(program: ndarray, memory: ndarray) -> None:
    """Carry out a program's operations in order, reading and writing `memory`."""
    for line in range(len(program)):
        code = program[line, 0]
        out = memory[program[line, 1] :]
        count = uint64(program[line, 2])
        a, by_a = memory[program[line, 3] :], uint64(program[line, 4])
        b, by_b = memory[program[line, 5] :], uint64(program[line, 6])
        c, by_c = memory[program[line, 7] :], uint64(program[line, 8])
        if code in (ADD, SUBTRACT):
            sign = 1.0 if code == ADD else -1.0
            for i in range(count):
                out[i] = a[i * by_a] + sign * b[i * by_b]
        elif code == MULTIPLY:
            for i in range(count):
                out[i] = a[i * by_a] * b[i * by_b]
        elif code == DIVIDE:
            for i in range(count):
                out[i] = a[i * by_a] / b[i * by_b]
        elif code == TABLE:
            for i in range(count):
                out[i] = _looked_up(b, c[0], a[i])
        elif code == WHERE:
            for i in range(count):
                out[i] = b[i * by_b] if a[i * by_a] != 0 else c[i * by_c]
        elif code == ABSOLUTE:
            for i in range(count):
                out[i] = abs(a[i])
        elif code < SQRT:
            for i in range(count):
                out[i] = _of_two(code, a[i * by_a], b[i * by_b])
        else:
            for i in range(count):
                out[i] = _of_one(code, a[i])
