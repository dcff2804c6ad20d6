"""Packs the radiation between faces for `kernels/enclosures.py`."""

import numpy as np

from heatsweep.kernels import enclosures as kernels
from heatsweep.kernels.enclosures import PackedEnclosures
from heatsweep.system.enclosures.exchange import NodeExchange
from heatsweep.system.system import System
from heatsweep.system.terms.enclosures import EnclosureRadiation


def exchanges_of(system: System) -> list[NodeExchange]:
    """List the exchange of each enclosure of a system that can be packed."""
    terms = [term for term in system.coupled_terms if isinstance(term, EnclosureRadiation)]
    return [exchange for term in terms for exchange in term.exchanges]


def pack_enclosures(system: System, listed_nodes: np.ndarray) -> PackedEnclosures:
    """Lay out the enclosures, whose nodes are among `listed_nodes`."""
    exchanges = exchanges_of(system)
    starts = np.cumsum([0, *(len(exchange.nodes) for exchange in exchanges)], dtype=np.intp)
    slots = np.zeros(starts[-1], np.uint64)
    walls = np.zeros((len(kernels.WALL_ROWS), starts[-1]))
    for first, exchange in zip(starts, exchanges, strict=False):
        own = slice(first, first + len(exchange.nodes))
        slots[own] = np.searchsorted(listed_nodes, exchange.nodes)
        walls[kernels.FILM, own] = exchange.films
        walls[kernels.AIR_SHARE, own] = exchange.films / (exchange.films.sum() or 1.0)
    matrices = np.concatenate([np.empty(0), *(exchange.matrix.ravel() for exchange in exchanges)])
    return PackedEnclosures(starts, slots, matrices, walls, float(system.units.absolute_zero))


def pairs_of_walls(system: System) -> np.ndarray:
    """Return, as (2, pairs), the nodes of each entry of each enclosure's matrix that is off its diagonal."""
    pairs = [np.empty((2, 0), np.intp)]
    for exchange in exchanges_of(system):
        pairs.append(exchange.nodes[np.array(np.nonzero(1 - np.eye(len(exchange.nodes), dtype=np.int8)))])
    return np.concatenate(pairs, axis=1)
