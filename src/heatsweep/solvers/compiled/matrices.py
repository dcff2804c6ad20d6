"""Lays out the matrices of `kernels/elimination.py`: the order of their rows, and where each entry is stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from heatsweep.kernels.elimination import Matrix
from heatsweep.solvers.linear.elimination import sparse_factors

_NO_INDICES = np.empty(0, np.uint32)


@dataclass(frozen=True)
class LaidOut:
    """An empty matrix for some pairs of nodes."""

    matrix: Matrix
    places: np.ndarray  # of the nodes, among the rows
    diagonal: np.ndarray  # where each node's diagonal entry is, in `matrix.values`
    entries: np.ndarray  # and that of each pair, in the row of its first node and the column of its second


def banded(places: np.ndarray, pairs: np.ndarray) -> LaidOut:
    """Lay out the band that holds these `pairs`, (2, entries), when the nodes have those `places`."""
    rows, columns = places[pairs]
    width = int(abs(rows - columns).max(initial=0))
    band = np.zeros((len(places), 2 * width + 1))
    matrix = Matrix(
        band.reshape(-1), band, _NO_INDICES, _NO_INDICES, _NO_INDICES.reshape(0, 3), _NO_INDICES, np.empty(0)
    )
    length = band.shape[1]
    return LaidOut(matrix, places, length * places + width, length * rows + width + columns - rows)


def sparse(count: int, pairs: np.ndarray) -> LaidOut:
    """Lay out the factors of a matrix of `count` nodes, in an order of minimum degree. Each pair has its mirror image.

    SuperLU finds the order and the fill, on a matrix of the same pattern in whose factors nothing cancels or fades.
    """
    links = scipy.sparse.csc_matrix((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    model = scipy.sparse.diags(np.asarray(links.sum(axis=0)).ravel() + 1 / count) - links
    factors = sparse_factors(model)
    places = factors.perm_c.astype(np.intp)
    below = scipy.sparse.tril(factors.L, -1, format="csc")
    below.sort_indices()
    column_of_entry = np.repeat(np.arange(count), np.diff(below.indptr))
    by_row = np.argsort(below.indices, kind="stable")
    columns_by_row = column_of_entry[by_row]
    alike = _alike_columns(below, below.indices[by_row], columns_by_row)
    matrix = Matrix(
        values=np.zeros(count + 2 * below.nnz),
        band=np.empty((0, 1)),
        rows=below.indices.astype(np.uint32),
        column_starts=below.indptr.astype(np.uint32),
        by_row=np.column_stack([by_row, below.indptr[1:][columns_by_row], alike]).astype(np.uint32),
        row_starts=np.searchsorted(below.indices[by_row], np.arange(count + 1)).astype(np.uint32),
        column=np.zeros(4 * count),
    )
    rows, columns = places[pairs]
    keys = np.minimum(rows, columns) * count + np.maximum(rows, columns)
    entries = np.searchsorted(column_of_entry * count + below.indices, keys)
    return LaidOut(matrix, places, places, count + 2 * entries + (rows < columns))


def _alike_columns(below: Any, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For entries of the factor `below`, row by row, count those from each onward whose columns are alike beneath it.

    Elimination hands a column's rows on to the column of its first row. If that is the next column, and has no other
    rows, then the two are alike.
    """
    lengths = np.diff(below.indptr)
    is_next = (rows[1:] == rows[:-1]) & (columns[1:] == columns[:-1] + 1)
    hands_on = below.indices[below.indptr[columns[:-1]]] == columns[1:]
    goes_on = is_next & hands_on & (lengths[columns[:-1]] == lengths[columns[1:]] + 1)
    lasts = np.flatnonzero(np.append(~goes_on, True))
    places = np.arange(len(rows))
    return np.asarray(lasts[np.searchsorted(lasts, places)] - places + 1)
