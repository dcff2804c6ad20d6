"""Connected groups of things that are joined in pairs."""

import numpy as np
import scipy


def groups_of(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Numbers the connected group of each of `count` things, when each of `first` is joined to that of `second`."""
    joins = np.ones(len(first), dtype=bool)
    graph = scipy.sparse.coo_matrix((joins, (first, second)), shape=(count, count))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
