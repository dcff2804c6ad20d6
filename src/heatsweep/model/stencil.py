"""A matrix with the grid's three-, five- or seven-point pattern."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatsweep.model.grid import lower, upper


@dataclass(frozen=True)
class Stencil:
    """Row i is diagonal[i] * u[i] minus, along each dimension, from_upper * u[i + 1] and from_lower * u[i - 1].

    Both are stored on the links. Only the rows and columns of free nodes count.
    """

    free: np.ndarray
    diagonal: np.ndarray
    from_upper: list[np.ndarray]
    from_lower: list[np.ndarray]
    is_symmetric: bool

    def shifted(self, extra: np.ndarray) -> "Stencil":
        return replace(self, diagonal=self.diagonal + extra)

    def bands(self) -> dict[int, np.ndarray]:
        """The flat diagonals by offset, each indexed by its column. Nodes that are not free get identity rows."""
        bands = {0: np.where(self.free, self.diagonal, 1.0).ravel()}
        for dim in range(self.free.ndim):
            stride = int(np.prod(self.free.shape[dim + 1 :]))
            linked = self.free[lower(dim)] & self.free[upper(dim)]
            for offset, pulls, columns in ((stride, self.from_upper, upper), (-stride, self.from_lower, lower)):
                band = np.zeros(self.free.shape)
                band[columns(dim)] = -pulls[dim] * linked
                bands[offset] = band.ravel()
        return bands

    def sparse(self) -> Any:
        """The free nodes' matrix in CSR form, numbered from the low corner with x running fastest."""
        import scipy.sparse

        bands, size = self.bands(), self.free.size
        matrix = scipy.sparse.dia_matrix((np.array(list(bands.values())), list(bands)), shape=(size, size)).tocsr()
        del bands
        keep = np.flatnonzero(self.free)
        return matrix if keep.size == size else matrix[keep][:, keep]
