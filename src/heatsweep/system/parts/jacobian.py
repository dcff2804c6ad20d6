"""Minus the derivative of the nodes' heat rates by their temperatures: K, for a linear problem."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.arrays.links import AxisLinks, Links


@dataclass(frozen=True)
class Coupling:
    """For each link, how much more heat one end gets for each degree that the other, named here, warms."""

    links: Links
    from_first: np.ndarray
    from_second: np.ndarray


@dataclass(frozen=True)
class Jacobian:
    """The matrix, held as the `couplings` of its links and the `diagonal_term` that the loads add to them.

    Only the rows and columns of the nodes in the mask `free` count.
    """

    free: np.ndarray
    diagonal_term: np.ndarray
    couplings: list[Coupling]
    is_symmetric: bool

    def shifted(self, extra: np.ndarray) -> "Jacobian":
        """Return the same matrix with a field added to its diagonal."""
        return replace(self, diagonal_term=self.diagonal_term + extra)

    @cached_property
    def diagonal(self) -> np.ndarray:
        diagonal = self.diagonal_term.copy()
        for coupling in self.couplings:
            coupling.links.add_to_ends(diagonal, coupling.from_first, coupling.from_second)
        return diagonal

    def bands(self) -> dict[int, np.ndarray]:
        """Return the matrix's flat diagonals by their offsets, each indexed by its column, without any listed links.

        Nodes that are not free get identity rows.
        """
        bands = {0: np.where(self.free, self.diagonal, 1.0).ravel()}
        for coupling in self.couplings:
            links = coupling.links
            if isinstance(links, AxisLinks):
                is_linked = np.logical_and(*links.ends(self.free))
                above, below = np.zeros(self.free.shape), np.zeros(self.free.shape)
                links.ends(above)[1][...] = -coupling.from_second * is_linked
                links.ends(below)[0][...] = -coupling.from_first * is_linked
                bands[links.stride] = above.ravel()
                bands[-links.stride] = below.ravel()
        return bands

    def sparse(self) -> Any:
        """Return the free nodes' matrix in CSR form, numbered from the low corner with x running fastest."""
        shape = (self.free.size, self.free.size)
        bands = self.bands()
        matrix = scipy.sparse.dia_matrix((np.array(list(bands.values())), list(bands)), shape=shape).tocsr()
        del bands
        for coupling in self.couplings:
            links = coupling.links
            if not isinstance(links, AxisLinks):
                matrix -= scipy.sparse.csr_matrix((coupling.from_second, (links.first, links.second)), shape=shape)
                matrix -= scipy.sparse.csr_matrix((coupling.from_first, (links.second, links.first)), shape=shape)
        keep = np.flatnonzero(self.free)
        return matrix if keep.size == self.free.size else matrix[keep][:, keep]
