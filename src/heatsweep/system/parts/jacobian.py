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
    """Only the rows and columns of `free` nodes count. `diagonal_term` is what the loads add to the links."""

    free: np.ndarray
    diagonal_term: np.ndarray
    couplings: list[Coupling]
    is_symmetric: bool

    def shifted(self, extra: np.ndarray) -> "Jacobian":
        return replace(self, diagonal_term=self.diagonal_term + extra)

    @cached_property
    def diagonal(self) -> np.ndarray:
        diagonal = self.diagonal_term.copy()
        for coupling in self.couplings:
            coupling.links.add_to_ends(diagonal, coupling.from_first, coupling.from_second)
        return diagonal

    def bands(self) -> dict[int, np.ndarray]:
        """Of the grid's own links: the flat diagonals by offset, each indexed by its column.

        Nodes that are not free get identity rows.
        """
        bands = {0: np.where(self.free, self.diagonal, 1.0).ravel()}
        for coupling in self.couplings:
            if isinstance(links := coupling.links, AxisLinks):
                is_linked = np.logical_and(*links.ends(self.free))
                above, below = np.zeros(self.free.shape), np.zeros(self.free.shape)
                links.ends(above)[1][...] = -coupling.from_second * is_linked
                links.ends(below)[0][...] = -coupling.from_first * is_linked
                bands[links.stride], bands[-links.stride] = above.ravel(), below.ravel()
        return bands

    def sparse(self) -> Any:
        """The free nodes' matrix in CSR form, numbered from the low corner with x running fastest."""
        bands, shape = self.bands(), (self.free.size, self.free.size)
        matrix = scipy.sparse.dia_matrix((np.array(list(bands.values())), list(bands)), shape=shape).tocsr()
        del bands
        for coupling in self.couplings:
            if not isinstance(links := coupling.links, AxisLinks):
                matrix -= scipy.sparse.csr_matrix((coupling.from_second, (links.first, links.second)), shape=shape)
                matrix -= scipy.sparse.csr_matrix((coupling.from_first, (links.second, links.first)), shape=shape)
        keep = np.flatnonzero(self.free)
        return matrix if keep.size == self.free.size else matrix[keep][:, keep]
