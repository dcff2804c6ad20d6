"""Translates the formulas of a system's loads and Dirichlet values into programs for `kernels/formulas.py`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.kernels.balance import PackedLoads
from heatsweep.problem.values import expression
from heatsweep.problem.values.value import Formula, Value, parts, variables
from heatsweep.solvers.compiled.assembler import MOVING, Assembler, Register, guarded, has_known_functions
from heatsweep.solvers.compiled.couplings import terms_of
from heatsweep.solvers.compiled.enclosures import exchanges_of
from heatsweep.system.laws.law import FluxFormula
from heatsweep.system.laws.radiation import FOURTH_POWERS
from heatsweep.system.system import System
from heatsweep.system.terms.advection import Advection
from heatsweep.system.terms.coupled import CoupledTerm
from heatsweep.system.terms.enclosures import EnclosureRadiation
from heatsweep.system.terms.stream import Stream
from heatsweep.system.terms.transfers import TransferTerm


def can_translate(system: System) -> bool:
    """Whether the kernels can evaluate the system's terms. Of formulas, they lack only Bessel functions of t or T."""
    if not all(map(_is_known_to_the_kernels, system.coupled_terms)):
        return False
    laws = [law.formula() for law in system.loads.laws]
    laws += [transfer.formula for term in terms_of(system, TransferTerm) for transfer in term.transfers]
    laws += [film.formula for stream in terms_of(system, Stream) for film in stream.films]
    values = [value for law in laws for value in law.values.values()]
    values += [surface.condition.temperature for surface in system.dirichlet.surfaces]
    values += [source.value for source in system.loads.sources]
    values += [value for term in system.coupled_terms for _, value, _ in term.data if "t" in variables(value)]
    trees = [expression.parse(law.text) for law in laws]
    for value in filter(None, values):
        trees += [part.tree for part in parts(value) if isinstance(part, Formula)]
    return all(map(has_known_functions, trees))


def _is_known_to_the_kernels(term: CoupledTerm) -> bool:
    if isinstance(term, EnclosureRadiation):
        return term.is_constant
    return isinstance(term, TransferTerm | Stream | Advection)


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
    values: dict[str, Value | None] = {}
    for number, (text, own) in enumerate(map(guarded, laws)):
        texts.append(expression.expanded(text, {name: f"{name}_{number}" for name in own}))
        values |= {f"{name}_{number}": value for name, value in own.items()}
    return " + ".join(texts), values


def heated_blocks(system: System) -> list[Block]:
    """List the surfaces' laws, the heat from outside of coupled terms, and the sources that change, where free."""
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
    for term in terms_of(system, TransferTerm):
        for one in term.transfers:
            if one.givers is None:
                blocks.append(Block(term.members[one.takers], one.weights, one.positions, *guarded(one.formula)))
    for source in system.loads.sources:
        if variables(source.value) & MOVING:
            volume = source.volume.multiplied()
            inside = system.unknowns.at_nodes(system.free) & (volume > 0)
            used = variables(source.value) & source.positions.keys()
            positions = {axis: np.broadcast_to(source.positions[axis], volume.shape)[inside] for axis in used}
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
    assembler = Assembler(entries)
    results = [np.empty(0, np.intp)]
    entry = 0
    for block in blocks:
        count = len(block.nodes)
        moving = {"t": Register(0, 1, frozenset("t")), "T": Register(1 + entry, count, frozenset("T"))}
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
