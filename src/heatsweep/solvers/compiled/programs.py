"""Translates the formulas of a system's loads and Dirichlet values into programs for `kernels/formulas.py`."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from heatsweep.kernels.balance import PackedLoads
from heatsweep.kernels.formulas import OPERATIONS
from heatsweep.problem.values import expression
from heatsweep.problem.values.value import Formula, Product, Table, Value, evaluate, parts, variables
from heatsweep.solvers.compiled.enclosures import can_pack_coupled_terms, exchanges_of
from heatsweep.system.laws.law import FluxFormula
from heatsweep.system.laws.radiation import FOURTH_POWERS
from heatsweep.system.system import System

_ARITHMETIC = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Mod: "remainder",
}
_RENAMED = {"min": "minimum", "max": "maximum"}
_MOVING = frozenset({"t", "T"})  # the variables that change during a solve


def _operation(function: str) -> str:
    """Return the kernel's name for a function of the study's."""
    if function in OPERATIONS:
        return function
    return _RENAMED.get(function) or expression.FUNCTIONS[function][0].__name__


def can_translate(system: System) -> bool:
    """Whether the kernels can evaluate the system's terms. Of formulas, they lack only Bessel functions of t or T."""
    if not can_pack_coupled_terms(system):
        return False
    laws = [law.formula() for law in system.loads.laws]
    values = [value for law in laws for value in law.values.values()]
    values += [surface.condition.temperature for surface in system.dirichlet.surfaces]
    values += [source.value for source in system.loads.sources]
    values += [value for term in system.coupled_terms for _, value, _ in term.data if "t" in variables(value)]
    trees = [expression.parse(law.text) for law in laws]
    for value in filter(None, values):
        trees += [part.tree for part in parts(value) if isinstance(part, Formula)]
    return all(map(_has_known_functions, trees))


def _has_known_functions(tree: ast.expr) -> bool:
    """Whether the kernels have every function that a formula takes of t or T."""
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    moving = [call for call in calls if expression.names(call) & _MOVING]
    return all(_operation(str(expression.operation(call))) in OPERATIONS for call in moving)


@dataclass(frozen=True)
class _Register:
    """A place in memory, with one number or one for each node, and which of t and T it depends on."""

    start: int
    count: int
    moves_with: frozenset[str] = frozenset()

    @property
    def stride(self) -> int:
        """The step from one node's number to the next's, which is 0 if they share one."""
        return 1 if self.count > 1 else 0


_Operand = _Register | np.ndarray | float  # what does not move is worked out at once, in NumPy
_Names = Mapping[str, _Operand]


class _Assembler:
    """Writes two programs, and the memory that they start with.

    `thermal` has the operations that depend on T, and `timed` those that depend only on t. The memory starts with t,
    and then the temperatures of so many `entries`.
    """

    def __init__(self, entries: int) -> None:
        self.memory = [np.zeros(1 + entries)]
        self.size = 1 + entries
        self.timed: list[list[int]] = []
        self.thermal: list[list[int]] = []
        self._tables: dict[Table, _Register] = {}

    def stored(self, operand: _Operand) -> _Register:
        """Give an operand a place in memory, unless it has one."""
        if isinstance(operand, _Register):
            return operand
        numbers = np.atleast_1d(operand).astype(float)
        register = _Register(self.size, numbers.size)
        self.memory.append(numbers)
        self.size += numbers.size
        return register

    def apply(self, operation: str, *operands: _Operand) -> _Operand:
        """Add an operation to a program and return its result's place; or do it at once, if no operand moves."""
        if not any(isinstance(operand, _Register) for operand in operands):
            with np.errstate(all="ignore"):
                return np.asarray(getattr(np, operation)(*operands), dtype=float)
        registers = [self.stored(operand) for operand in operands]
        count = registers[0].count if operation == "table" else max(register.count for register in registers)
        moves_with = frozenset().union(*(register.moves_with for register in registers))
        result = _Register(self.stored(np.zeros(count)).start, count, moves_with)
        line = [OPERATIONS.index(operation), result.start, count]
        for register in (*registers, result, result)[:3]:  # a row has three operands, whether used or not
            line += [register.start, register.stride]
        program = self.thermal if "T" in moves_with else self.timed
        program.append(line)
        return result

    def value(self, value: Value, names: _Names) -> _Operand:
        """Translate a value of the study's, whose variables are in `names`."""
        if not variables(value) & _MOVING:
            return evaluate(value, dict(names))
        if isinstance(value, Table):
            return self._looked_up(value, names[value.variable])
        if isinstance(value, Product):
            result: _Operand = 1.0
            for operation, factors in (("multiply", value.factors), ("divide", value.divisors)):
                for factor in factors:
                    result = self.apply(operation, result, self.value(factor, names))
            return result
        assert isinstance(value, Formula)
        result = self.tree(value.tree, names)
        if value.scale != 1:
            result = self.apply("multiply", result, value.scale)
        return self.apply("add", result, value.offset) if value.offset else result

    def _looked_up(self, table: Table, at: _Operand) -> _Operand:
        if table not in self._tables:
            self._tables[table] = self.stored(np.append(len(table.points), table.columns))
        return self.apply("table", at, self._tables[table], float(table.repeats))

    def tree(self, node: ast.expr, names: _Names) -> _Operand:
        """Translate a formula's syntax tree, whose variables are in `names`."""
        if not any(isinstance(names[name], _Register) for name in expression.names(node)):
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

    def _joined(self, operation: str, operands: list[_Operand]) -> _Operand:
        """Apply an operation of two operands to any number of them, from the left."""
        return reduce(lambda left, right: self.apply(operation, left, right), operands)

    def _compared(self, op: ast.cmpop, left: _Operand, right: _Operand) -> _Operand:
        """Translate a comparison, whose result is 1 or 0. The kernels have only <, ≤ and =."""
        if isinstance(op, ast.Gt | ast.GtE):
            left, right = right, left
        if isinstance(op, ast.Eq | ast.NotEq):
            equal = self.apply("equal", left, right)
            return equal if isinstance(op, ast.Eq) else self.apply("subtract", 1.0, equal)
        return self.apply("less" if isinstance(op, ast.Lt | ast.Gt) else "less_equal", left, right)


@dataclass(frozen=True)
class Block:
    """A formula of some named values, to be evaluated at `nodes` and multiplied by `weights`."""

    nodes: np.ndarray
    weights: np.ndarray
    positions: dict[str, Any]
    text: str
    values: Mapping[str, Value | None]


def _summed_laws(laws: list[FluxFormula]) -> tuple[str, dict[str, Value | None]]:
    """Write the sum of a surface's laws as one formula. Their values are numbered, since two may share a name."""
    texts = []
    values: dict[str, Value | None] = {"no_number": np.nan}
    for number, law in enumerate(laws):
        text = f"where({law.refused_if}, no_number, {law.text})" if law.refused_if else law.text
        texts.append(expression.expanded(text, {name: f"{name}_{number}" for name in law.values}))
        values |= {f"{name}_{number}": value for name, value in law.values.items()}
    return " + ".join(texts), values


def heated_blocks(system: System) -> list[Block]:
    """List the surfaces' laws, the enclosures' ambients and the sources that change, at their free nodes."""
    blocks = []
    for surface in system.loads.surfaces:
        if not surface.laws:  # as on the walls of a cavity
            continue
        is_free = system.free.take(surface.nodes)
        positions = {axis: at[is_free] for axis, at in surface.site.positions.items()}
        text, values = _summed_laws([law.formula() for law in surface.laws])
        blocks.append(Block(surface.nodes[is_free], surface.site.area[is_free], positions, text, values))
    for exchange in exchanges_of(system):
        if exchange.ambient is not None:
            is_free = system.free.take(exchange.nodes)
            values = {"ambient": exchange.ambient, "zero": system.units.absolute_zero}
            blocks.append(Block(exchange.nodes[is_free], exchange.to_ambient[is_free], {}, FOURTH_POWERS, values))
    for source in system.loads.sources:
        if variables(source.value) & _MOVING:
            volume = source.volume.multiplied()
            inside = system.free & (volume > 0)
            used = variables(source.value) & source.positions.keys()
            positions = {axis: np.broadcast_to(source.positions[axis], system.shape)[inside] for axis in used}
            blocks.append(Block(np.flatnonzero(inside), volume[inside], positions, "source", {"source": source.value}))
    return [block for block in blocks if block.nodes.size]


def _dirichlet_blocks(system: System) -> list[Block]:
    """List the prescribed temperatures. Where several meet at a node, each has an equal share."""
    dirichlet = system.dirichlet
    blocks = []
    for surface, slots in zip(dirichlet.surfaces, dirichlet.slots, strict=True):
        shares = 1 / dirichlet.counts[slots]
        values = {"u": surface.condition.temperature}
        blocks.append(Block(surface.nodes, shares, surface.site.positions, "u", values))
    return blocks


def translate(system: System, heated: list[Block], listed_nodes: np.ndarray) -> PackedLoads:
    """Write the programs of the `heated` blocks and the prescribed temperatures, whose nodes are in `listed_nodes`."""
    blocks = [*heated, *_dirichlet_blocks(system)]
    entries = sum(len(block.nodes) for block in heated)
    assembler = _Assembler(entries)
    results = [np.empty(0, np.intp)]
    entry = 0
    for block in blocks:
        count = len(block.nodes)
        moving = {"t": _Register(0, 1, frozenset("t")), "T": _Register(1 + entry, count, frozenset("T"))}
        at = {**block.positions, **moving}
        names = {name: assembler.value(value or 0.0, at) for name, value in block.values.items()}
        result = assembler.stored(assembler.tree(expression.parse(block.text), {**names, **moving}))
        results.append(result.start + np.arange(count) * result.stride)
        entry += count
    nodes = np.concatenate([np.empty(0, np.intp), *(block.nodes for block in blocks)])
    return PackedLoads(
        slots=np.searchsorted(listed_nodes, nodes).astype(np.uint64),
        weights=np.concatenate([np.empty(0), *(block.weights for block in blocks)]),
        results=np.concatenate(results).astype(np.uint64),
        heated=entries,
        timed=np.array(assembler.timed, dtype=np.intp).reshape(-1, 9),
        thermal=np.array(assembler.thermal, dtype=np.intp).reshape(-1, 9),
        memory=np.concatenate(assembler.memory),
    )
