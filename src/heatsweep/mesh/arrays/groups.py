"""Groups of things: those that are joined in pairs, and the union of sorted lists."""

import numpy as np
import scipy


def groups_of(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Numbers the connected group of each of `count` things, when each of `first` is joined to that of `second`."""
    joins = np.ones(len(first), dtype=bool)
    graph = scipy.sparse.coo_matrix((joins, (first, second)), shape=(count, count))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1]


def merged(lists: list[np.ndarray]) -> np.ndarray:
    """Return the nodes of all the lists, sorted and each once.

    Each list is sorted already, which makes this many times quicker than `np.unique`.
    """
    nodes = np.sort(np.concatenate([np.empty(0, np.intp), *lists]), kind="stable")
    return nodes[np.diff(nodes, prepend=-1) > 0]


def counted(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lists the entries of groups of those sizes: each one's group, and its number within that.

    For counts of [2, 3], those are [0, 0, 1, 1, 1] and [0, 1, 0, 1, 2].
    """
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) - (counts.cumsum() - counts)[which]
