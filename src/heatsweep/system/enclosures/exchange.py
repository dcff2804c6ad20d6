"""An enclosure's radiation as a matrix between its nodes, with the reflections between the faces summed up."""

from dataclasses import dataclass

import numpy as np
import scipy

from heatsweep.problem.values.value import Value
from heatsweep.system.enclosures.radiosity import Radiosity


@dataclass(frozen=True)
class NodeExchange:
    """Node i gains Σⱼ matrixᵢⱼ·Tⱼ⁴ + to_ambientᵢ·(ambient⁴ − Tᵢ⁴) + filmsᵢ·(air − Tᵢ), in W.

    Temperatures are absolute, in the study's degrees. The matrix is symmetric, and its rows sum to zero.
    """

    nodes: np.ndarray
    matrix: np.ndarray
    to_ambient: np.ndarray
    ambient: Value | None  # None if the enclosure is closed
    films: np.ndarray


class WallNodes:
    """The distinct `nodes` at the ends of an enclosure's faces. Arrays over the ends have the shape (2, faces)."""

    def __init__(self, radiosity: Radiosity) -> None:
        self.radiosity = radiosity
        self.areas = radiosity.enclosure.walls.areas
        self.nodes, self._slots = np.unique(radiosity.enclosure.walls.nodes, return_inverse=True)

    def integrated(self, per_area: np.ndarray) -> np.ndarray:
        """Sum a quantity per area from the ends to their nodes."""
        return np.bincount(self._slots.ravel(), (self.areas * per_area).ravel())

    def net_absorbed(self, emissivity: np.ndarray, emission: np.ndarray) -> np.ndarray:
        """Return the matrix whose column j has the net heat into each node, when node j alone gives off `emission`."""
        response = self.radiosity.response(emissivity.mean(axis=0))
        from_faces = self._to_nodes(self.areas * emissivity) @ response
        matrix = (self._to_nodes(emission / 2) @ from_faces.T).T
        matrix[np.diag_indices(len(matrix))] -= self.integrated(emission)
        return np.asarray(matrix)

    def _to_nodes(self, weights: np.ndarray) -> "scipy.sparse.csc_matrix":
        """Make the matrix that takes a value for each face, weighs it at both ends, and sums it to their nodes."""
        starts = np.arange(0, self._slots.size + 1, 2)
        return scipy.sparse.csc_matrix((weights.T.ravel(), self._slots.T.ravel(), starts))

    def exchange(self, emissivity: np.ndarray, sigma: float, ambient: Value | None, films: np.ndarray) -> NodeExchange:
        """Make the exchange for constant data. What a node loses, and no other gains, goes to the ambient."""
        matrix = self.net_absorbed(emissivity, sigma * emissivity)
        matrix = (matrix + matrix.T) / 2  # as it is but for round-off, which must not make or lose heat
        lost = -matrix.sum(axis=1)
        matrix[np.diag_indices(len(matrix))] += lost
        return NodeExchange(self.nodes, matrix, lost * (ambient is not None), ambient, self.integrated(films))
