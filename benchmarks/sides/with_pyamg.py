"""The steady composite by multigrid with CG: the quicker of pyamg's two kinds. Building the matrix is not timed."""

from functools import partial

import numpy as np
import pyamg
import scipy

from benchmarks.sides import best_of, report, task


def _pairs(field: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
    return np.delete(field, -1, dim), np.delete(field, 0, dim)


def _on_nodes(cells: np.ndarray, dims: list[int]) -> np.ndarray:
    """Each node's share of the cells round it, along these dimensions."""
    for dim in dims:
        padded = np.pad(cells, [(1, 1) if other == dim else (0, 0) for other in range(cells.ndim)])
        cells = sum(_pairs(padded, dim)) / 2
    return cells


def main(intervals: int, ndim: int) -> None:
    *across, x = np.meshgrid(*[(np.arange(intervals) + 0.5) / intervals] * ndim, indexing="ij")
    k = np.where((abs(x - 0.375) < 0.125) & np.all([abs(at - 0.5) < 0.25 for at in across], axis=0), 50.0, 1.0)
    nodes = np.arange((intervals + 1) ** ndim, dtype=np.int32).reshape((intervals + 1,) * ndim)
    film = np.zeros(nodes.shape)
    film[..., -1] = 10 / intervals * _on_nodes(np.ones(k.shape[:-1]), list(range(ndim - 1)))
    matrix = scipy.sparse.diags_array(film.ravel()).tocsr()
    for dim in range(ndim):
        first, second = (end.ravel() for end in _pairs(nodes, dim))
        weights = _on_nodes(k, [other for other in range(ndim) if other != dim]).ravel()
        links = scipy.sparse.csr_array((weights, (first, second)), shape=matrix.shape)
        links += links.T
        matrix += scipy.sparse.diags_array(links.sum(axis=1)) - links
    free, u = nodes[..., 1:].ravel(), np.zeros(nodes.shape)
    u[..., 0] = 1
    load, matrix = -(matrix @ u.ravel())[free], matrix[free][:, free]

    def solve(kind):
        return kind(matrix).solve(load, tol=1e-8, accel="cg", maxiter=500)

    kinds = (pyamg.ruge_stuben_solver, pyamg.smoothed_aggregation_solver)
    seconds, u.flat[free] = min(
        (best_of(lambda kind=kind: partial(solve, kind), 2) for kind in kinds), key=lambda one: one[0]
    )
    report(seconds, u)


main(**task())
