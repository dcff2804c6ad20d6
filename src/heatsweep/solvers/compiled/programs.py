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
from heatsweep.system.system import System
from heatsweep.system.terms.term import FluxLaw

_ARITHMETIC = {ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide"}
_ARITHMETIC |= {ast.Pow: "power", ast.Mod: "remainder"}
_RENAMED = {"min": "minimum", "max": "maximum"}
_MOVING = frozenset("tT")


def _operation(function: str) -> str:
    """The kernel's name for a function of the study's."""
    if function in OPERATIONS:
        return function
    return _RENAMED.get(function) or expression.FUNCTIONS[function][0].__name__


def can_translate(system: System) -> bool:
    """Whether the kernels can evaluate the system's data. They lack only Bessel functions of time or temperature."""
    if system.conduction.has_negative_links:  # the kernels bound the fastest decay by the diagonal
        return False
    values = [value for term in system.loads.terms for value in term.law().values.values()]
    values += [surface.condition.temperature for surface in system.dirichlet.surfaces]
    values += [source.value for source in system.loads.sources]
    trees = [part.tree for value in values if value for part in parts(value) if isinstance(part, Formula)]
    trees += [expression.parse(term.law().text) for term in system.loads.terms]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    moving = (str(expression.operation(call)) for call in calls if expression.names(call) & _MOVING)
    return all(_operation(name) in OPERATIONS for name in moving)


@dataclass(frozen=True)
class _Register:
    """A place in memory, with one number or one for each node, and which of t and T it depends on."""

    start: int
    count: int
    moves_with: frozenset[str] = frozenset()


_Operand = _Register | np.ndarray | float  # what does not move is worked out at once, in NumPy
_Names = Mapping[str, _Operand]


class _Assembler:
    """Writes the two programs, and the memory that they start with."""

    def __init__(self, entries: int) -> None:
        self.memory = [np.zeros(1 + entries)]
        self.size = 1 + entries
        self.timed: list[list[int]] = []
        self.thermal: list[list[int]] = []
        self._tables: dict[Table, _Register] = {}

    def stored(self, operand: _Operand) -> _Register:
        if isinstance(operand, _Register):
            return operand
        self.memory.append(np.atleast_1d(operand).astype(float))
        self.size += self.memory[-1].size
        return _Register(self.size - self.memory[-1].size, self.memory[-1].size)

    def apply(self, operation: str, *operands: _Operand) -> _Operand:
        if not any(isinstance(operand, _Register) for operand in operands):
            with np.errstate(all="ignore"):
                return np.asarray(getattr(np, operation)(*operands), dtype=float)
        registers = [self.stored(operand) for operand in operands]
        count = registers[0].count if operation == "table" else max(register.count for register in registers)
        moves_with = frozenset().union(*(register.moves_with for register in registers))
        result = _Register(self.stored(np.zeros(count)).start, count, moves_with)
        line = [OPERATIONS.index(operation), result.start, count]
        for register in (*registers, result, result)[:3]:
            line += [register.start, register.count > 1]
        (self.thermal if "T" in moves_with else self.timed).append(line)
        return result

    def value(self, value: Value, names: _Names) -> _Operand:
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
                return square if power == 2 else self.apply("multiply", square, square if power == 4 else operands[0])
            case ast.BinOp():
                return self.apply(_ARITHMETIC[type(node.op)], *operands)
            case ast.UnaryOp(op=ast.Not()):
                return self.apply("equal", operands[0], 0.0)
            case ast.UnaryOp():
                return self.apply("multiply", operands[0], -1.0 if isinstance(node.op, ast.USub) else 1.0)
            case ast.Compare():
                return self._joined(
                    "minimum", [self._compared(op, *operands[i : i + 2]) for i, op in enumerate(node.ops)]
                )
            case ast.BoolOp():
                truths = [self.apply("where", operand, 1.0, 0.0) for operand in operands]
                return self._joined("minimum" if isinstance(node.op, ast.And) else "maximum", truths)
        name = _operation(str(expression.operation(node)))
        return self._joined(name, operands) if name in _RENAMED.values() else self.apply(name, *operands)

    def _joined(self, operation: str, operands: list[_Operand]) -> _Operand:
        return reduce(lambda left, right: self.apply(operation, left, right), operands)

    def _compared(self, op: ast.cmpop, left: _Operand, right: _Operand) -> _Operand:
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


def _summed_laws(laws: list[FluxLaw]) -> tuple[str, dict[str, Value | None]]:
    """Write the sum of a surface's laws as one formula. Their values are numbered, since two may share a name."""
    texts = []
    values: dict[str, Value | None] = {"no_number": np.nan}
    for number, law in enumerate(laws):
        text = f"where({law.refused_if}, no_number, {law.text})" if law.refused_if else law.text
        texts.append(expression.expanded(text, {name: f"{name}_{number}" for name in law.values}))
        values |= {f"{name}_{number}": value for name, value in law.values.items()}
    return " + ".join(texts), values


def heated_blocks(system: System) -> list[Block]:
    """List the surfaces' terms, and the sources that are not constant, at their free nodes."""
    blocks = []
    for surface in system.loads.surfaces:
        is_free = system.free.take(surface.nodes)
        positions = {axis: at[is_free] for axis, at in surface.site.positions.items()}
        text, values = _summed_laws([term.law() for term in surface.terms])
        blocks.append(Block(surface.nodes[is_free], surface.site.area[is_free], positions, text, values))
    for source in system.loads.sources:
        if variables(source.value) & _MOVING:
            volume = source.volume.multiplied()
            inside = system.free & (volume > 0)
            used = variables(source.value) & source.positions.keys()
            positions = {axis: np.broadcast_to(source.positions[axis], system.shape)[inside] for axis in used}
            blocks.append(Block(np.flatnonzero(inside), volume[inside], positions, "source", {"source": source.value}))
    return [block for block in blocks if block.nodes.size]


def _dirichlet_blocks(system: System) -> list[Block]:
    """Where several prescribed temperatures meet, each has an equal share."""
    dirichlet = system.dirichlet
    return [
        Block(
            surface.nodes,
            1 / dirichlet.counts[slots],
            surface.site.positions,
            "u",
            {"u": surface.condition.temperature},
        )
        for surface, slots in zip(dirichlet.surfaces, dirichlet.slots, strict=True)
    ]


def translate(system: System, heated: list[Block], listed_nodes: np.ndarray) -> PackedLoads:
    blocks = [*heated, *_dirichlet_blocks(system)]
    entries = sum(len(block.nodes) for block in heated)
    assembler, results, entry = _Assembler(entries), [np.empty(0, np.intp)], 0
    for block in blocks:
        count = len(block.nodes)
        moving = {"t": _Register(0, 1, frozenset("t")), "T": _Register(1 + entry, count, frozenset("T"))}
        at = {**block.positions, **moving}
        names = {name: assembler.value(value or 0.0, at) for name, value in block.values.items()}
        result = assembler.stored(assembler.tree(expression.parse(block.text), {**names, **moving}))
        results.append(result.start + np.arange(count) * (result.count > 1))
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
