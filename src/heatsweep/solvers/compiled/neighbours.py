"""The links of a plane of triangles, as a table of each node's neighbours, which a kernel reads without a test."""

import numpy as np

from heatsweep.kernels.balance import NEIGHBOURS
from heatsweep.mesh.arrays.links import ListedLinks


def _columns(nodes: np.ndarray) -> np.ndarray:
    """For each entry of a list of nodes: how many times its node has come before."""
    order = np.argsort(nodes, kind="stable")
    columns = np.empty(len(nodes), np.intp)
    columns[order] = np.arange(len(nodes)) - np.searchsorted(nodes[order], nodes[order])
    return columns


def that_fit(links: ListedLinks, is_wanted: np.ndarray) -> np.ndarray:
    """Mark those of the wanted links for which both ends have room in the table."""
    columns = _columns(np.concatenate([links.first[is_wanted], links.second[is_wanted]]))
    fits = is_wanted.copy()
    fits[is_wanted] = (columns.reshape(2, -1) < NEIGHBOURS).all(axis=0)
    return fits


def table(
    links: ListedLinks, conductances: np.ndarray, fits: np.ndarray, capacity: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return each node's neighbours by the links that fit, and their conductances over its `capacity`.

    A node with fewer neighbours than there is room for has itself in the other places, with no weight.
    """
    own = np.concatenate([links.first[fits], links.second[fits]])
    columns = _columns(own)
    neighbours = np.arange(capacity.size, dtype=np.uint32)[:, None].repeat(NEIGHBOURS, axis=1)
    neighbours[own, columns] = np.roll(own, len(own) // 2)
    weights = np.zeros(neighbours.shape)
    weights[own, columns] = np.tile(conductances[fits], 2) / capacity.take(own)
    return neighbours, weights
