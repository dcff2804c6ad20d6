"""Minus the derivative of the nodes' heat rates by their temperatures: K, for a linear problem."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.clock import untimed
from heatsweep.mesh.arrays.links import AxisLinks, Links


@dataclass(frozen=True)
class Coupling:
    """For each link, how much more heat one end gets for each degree that the other, named here, warms."""

    links: Links
    from_first: np.ndarray
    from_second: np.ndarray


@dataclass(frozen=True)
class SparseBlock:
    """Any entries of the matrix, by the flat indices of their rows and columns. Those at one place add up."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class DenseBlock:
    """A full square of entries, whose rows and columns are both those of the distinct flat indices `nodes`."""

    nodes: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Jacobian:
    """The matrix, as the loads' `diagonal_term`, the `couplings` of the links, and the blocks of coupled terms.

    Terms add to these before it is read. Only the rows and columns of the unknowns in the mask `free` count.

    A term may add `further_unknowns` that store no heat, such as a stream's temperatures, where to eliminate them would
    fill the matrix. Their rows have 1 on the diagonal and no load, and come last in `sparse`.
    """

    free: np.ndarray
    diagonal_term: np.ndarray
    couplings: list[Coupling] = field(default_factory=list)
    is_symmetric: bool = True
    blocks: list[SparseBlock] = field(default_factory=list)
    dense_blocks: list[DenseBlock] = field(default_factory=list)
    further_counts: list[int] = field(default_factory=list)

    def further_unknowns(self, count: int) -> np.ndarray:
        """Add so many further unknowns, and return their flat indices."""
        self.further_counts.append(count)
        return self.free.size + sum(self.further_counts) - count + np.arange(count)

    def add_share(self, share: float, add: "Callable[[Jacobian], None]") -> None:
        """Add a share of the sparse blocks that `add` makes. The equations of further unknowns stay whole."""
        before = len(self.blocks)
        add(self)
        for number, block in enumerate(self.blocks[before:], before):
            self.blocks[number] = replace(block, values=np.where(block.rows < self.free.size, share, 1) * block.values)

    def shifted(self, extra: np.ndarray) -> "Jacobian":
        """Return the same matrix with a field added to its diagonal."""
        return replace(self, diagonal_term=self.diagonal_term + extra)

    @cached_property
    def diagonal(self) -> np.ndarray:
        diagonal = self.diagonal_term.copy()
        for coupling in self.couplings:
            coupling.links.add_to_ends(diagonal, coupling.from_first, coupling.from_second)
        for block in self.blocks:
            is_diagonal = block.rows == block.columns
            np.add.at(diagonal.reshape(-1), block.rows[is_diagonal], block.values[is_diagonal])
        for dense in self.dense_blocks:
            diagonal.reshape(-1)[dense.nodes] += dense.values.diagonal()
        return diagonal

    def bands(self, slowest: int = 0) -> dict[int, np.ndarray]:
        """Return the matrix's flat diagonals by their offsets, each indexed by its column.

        Off the main one, listed links and blocks are left out. Nodes that are not free get identity rows. They are
        numbered as if the dimension `slowest` had changed places with the first.
        """

        def flat(field: np.ndarray) -> np.ndarray:
            return field.swapaxes(0, slowest).ravel()

        bands = {0: flat(np.where(self.free, self.diagonal, 1.0))}
        for coupling in self.couplings:
            links = coupling.links
            if isinstance(links, AxisLinks):
                is_linked = np.logical_and(*links.ends(self.free))
                above, below = np.zeros(self.free.shape), np.zeros(self.free.shape)
                links.ends(above)[1][...] = -coupling.from_second * is_linked
                links.ends(below)[0][...] = -coupling.from_first * is_linked
                # They add up, since a dimension of one plane has the stride of the dimension before it.
                stride = links.swapped(0, slowest).stride
                bands[stride] = bands.get(stride, 0.0) + flat(above)
                bands[-stride] = bands.get(-stride, 0.0) + flat(below)
        return bands

    def sparse(self) -> Any:
        """Return the free nodes' matrix in CSR form, numbered from the low corner with x running fastest."""
        with untimed():
            import scipy.sparse

        shape = (self.free.size, self.free.size)
        bands = self.bands()
        matrix = scipy.sparse.dia_matrix((np.array(list(bands.values())), list(bands)), shape=shape).tocsr()
        del bands
        for coupling in self.couplings:
            links = coupling.links
            if not isinstance(links, AxisLinks):
                matrix -= scipy.sparse.csr_matrix((coupling.from_second, (links.first, links.second)), shape=shape)
                matrix -= scipy.sparse.csr_matrix((coupling.from_first, (links.second, links.first)), shape=shape)
        if further := sum(self.further_counts):
            matrix = scipy.sparse.block_diag([matrix, scipy.sparse.identity(further)], format="csr")
        for block in (*self.blocks, *_listed(self.dense_blocks)):
            off_diagonal = np.where(block.rows == block.columns, 0.0, block.values)
            matrix += scipy.sparse.csr_matrix((off_diagonal, (block.rows, block.columns)), shape=matrix.shape)
        keep = np.flatnonzero(np.append(self.free, np.ones(further, bool)))
        return matrix if keep.size == matrix.shape[0] else matrix[keep][:, keep]


def _listed(blocks: list[DenseBlock]) -> list[SparseBlock]:
    """List the entries of any dense blocks, all in one."""
    if not blocks:
        return []
    rows = [block.nodes.repeat(len(block.nodes)) for block in blocks]
    columns = [np.tile(block.nodes, len(block.nodes)) for block in blocks]
    values = [block.values.ravel() for block in blocks]
    return [SparseBlock(np.concatenate(rows), np.concatenate(columns), np.concatenate(values))]
