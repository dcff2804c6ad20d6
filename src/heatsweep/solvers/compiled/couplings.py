"""Packs transfers, streams and moving material for `kernels/couplings.py`."""

from typing import TypeVar

import numpy as np

from heatsweep.kernels import couplings as kernels
from heatsweep.kernels.couplings import ON_FIRST, ON_OUTLET, ON_SECOND, PackedCouplings
from heatsweep.problem.values import expression
from heatsweep.solvers.compiled.assembler import Assembler, Operand, Register, guarded
from heatsweep.system.parts.properties import PropertyFunction
from heatsweep.system.system import System
from heatsweep.system.terms.advection import Advection
from heatsweep.system.terms.coupled import CoupledTerm
from heatsweep.system.terms.stream import Stream
from heatsweep.system.terms.transfers import FormulaTransfer, TransferTerm

Kind = TypeVar("Kind", bound=CoupledTerm)
_TIME = Register(0, 1, frozenset("t"))


def terms_of(system: System, kind: type[Kind]) -> list[Kind]:
    return [term for term in system.coupled_terms if isinstance(term, kind)]


def coupled_unknowns(system: System) -> list[np.ndarray]:
    """List the unknowns that the couplings act on."""
    of_formulas = [term.members for term in (*terms_of(system, TransferTerm), *terms_of(system, Stream))]
    return of_formulas + [term.links.ends.ravel() for term in terms_of(system, Advection)]


def pack_couplings(system: System, listed: np.ndarray, functions: list[PropertyFunction | None]) -> PackedCouplings:
    """Lay out the couplings, whose unknowns are among those `listed`. `functions` are those of `Listed.integrals`."""
    pairs = [(term, one) for term in terms_of(system, TransferTerm) for one in term.transfers if one.givers is not None]
    streams = [stream for stream in terms_of(system, Stream) if stream.surfaces]
    pair_count = sum(len(transfer.takers) for _, transfer in pairs)
    count = pair_count + sum(len(stream.members) for stream in streams)

    # The formulas read their temperatures in the order of the transfers, and the reaches their walls in their own.
    assembler = Assembler(2 * count)
    rows = [np.empty((0, 3), np.intp)]
    weights = [np.empty(0)]
    for term, transfer in (*pairs, *((stream, film) for stream in streams for film in stream.films)):
        start = sum(map(len, rows))
        givers = transfer.takers if transfer.givers is None else transfer.givers
        ends = np.searchsorted(listed, term.members[np.array([transfer.takers, givers])])
        rows.append(np.column_stack([*ends, _translated(assembler, transfer, start, count)]))
        weights.append(transfer.weights)

    order = [np.arange(pair_count)]
    reaches = [np.empty((0, 3), np.intp)]
    for stream in streams:
        start = sum(map(len, order))
        order.append(start + np.argsort(stream.reach_of, kind="stable"))
        reaches.append(_reaches_of(assembler, stream, start))

    links = np.zeros((0, len(functions), 2))
    for moving in (term.links for term in terms_of(system, Advection)):
        rows.append(np.column_stack([*np.searchsorted(listed, moving.ends), 0 * moving.ends[0]]))
        links = np.zeros((moving.ends.shape[1], len(functions), 2))
        links[:, [functions.index(one) for one in moving.functions]] = np.transpose([moving.flows, moving.conductances])

    entries = np.concatenate(rows)
    numbers = np.zeros((len(entries) + sum(map(len, reaches)), len(kernels.NUMBERS)))
    numbers[:count, kernels.WEIGHT] = np.concatenate(weights)
    return PackedCouplings(
        entries=entries,
        numbers=numbers,
        pairs=pair_count,
        by_reach=np.concatenate(order),
        reaches=np.concatenate(reaches),
        links=links,
        program=np.array(assembler.timed + assembler.thermal, dtype=np.intp).reshape(-1, 9),
        memory=np.concatenate(assembler.memory),
    )


def _translated(assembler: Assembler, transfer: FormulaTransfer, start: int, count: int) -> np.ndarray:
    """Write the program of a transfer whose entries begin at `start`, of `count`. Returns where its results are."""
    size = len(transfer.takers)
    own, other = (Register(1 + end * count + start, size, frozenset("T")) for end in (0, 1))
    seen: Operand = own
    if transfer.see_the_mean:
        seen = assembler.apply("multiply", assembler.apply("add", own, other), 0.5)
    text, values = guarded(transfer.formula)
    at = {**transfer.positions, "t": _TIME, "T": seen}
    names = {name: assembler.value(value or 0.0, at) for name, value in values.items()}
    result = assembler.stored(assembler.tree(expression.parse(text), {**names, "T": own, "other": other}))
    return np.asarray(result.start + np.arange(size) * result.stride)


def _reaches_of(assembler: Assembler, stream: Stream, start: int) -> np.ndarray:
    """Make the rows of `PackedCouplings.reaches` for a stream whose walls begin at the entry `start`."""
    fluid = stream.fluid
    inlet, mass_flow = (assembler.value(value or 0.0, {"t": _TIME}) for value in (fluid.inlet, fluid.mass_flow))
    capacity_rate = assembler.apply("multiply", mass_flow, (fluid.specific_heat or 0.0) * stream.units.kelvins)
    reaches = np.full((stream.reach_count, 3), -1, np.intp)
    reaches[:, kernels.END] = start + np.bincount(stream.reach_of).cumsum()
    reaches[0, kernels.INLET] = assembler.stored(inlet).start
    reaches[:, kernels.CAPACITY_RATE] = assembler.stored(capacity_rate).start
    return reaches


def matrix_entries(couplings: PackedCouplings, listed: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """List where the couplings' derivatives lie in a matrix of `size` unknowns, and then two more for each reach.

    Returns the first four columns of `Newton.coupling_entries`, and the matrix's rows and columns as (2, entries).
    """
    entries, reaches = couplings.entries, couplings.reaches
    first, second = entries[:, kernels.FIRST], entries[:, kernels.SECOND]
    both_ways = np.r_[: couplings.pairs, len(entries) - len(couplings.links) : len(entries)]
    walls = couplings.by_reach[couplings.pairs :]
    reach_of_wall = np.repeat(np.arange(len(reaches)), np.diff(reaches[:, kernels.END], prepend=couplings.pairs))
    later = np.flatnonzero(reaches[:, kernels.INLET] < 0)
    means, outlets = len(listed) + np.arange(2 * len(reaches)).reshape(2, -1)  # as slots beyond the listed ones
    groups = [
        (both_ways, ON_FIRST, first[both_ways], second[both_ways]),
        (both_ways, ON_SECOND, second[both_ways], first[both_ways]),
        (walls, ON_FIRST, first[walls], means[reach_of_wall]),
        (walls, ON_SECOND, means[reach_of_wall], first[walls]),
        (walls, ON_OUTLET, outlets[reach_of_wall], first[walls]),
        (len(entries) + later, ON_FIRST, means[later], outlets[later - 1]),
        (len(entries) + later, ON_SECOND, outlets[later], outlets[later - 1]),
    ]
    table = np.concatenate([np.column_stack(np.broadcast_arrays(*group)) for group in groups])
    slots = table[:, 2:]
    places = np.append(listed, size + np.arange(2 * len(reaches)))[slots.T]
    slots[slots >= len(listed)] = -1
    return table, places
