"""The one map of tied nodes: those that the grid has twice or more, though the body has one temperature there.

That is so on two periodic sides, on a seam between triangles, and where the doubled plane of a contact runs on through
solid that has none. In each group of such nodes the first is the primary. It takes the capacity, loads and links of
all, and the others take no part in the solve.
"""

from functools import cached_property

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.groups import groups_of
from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.contacts import at_gaps, is_perfect
from heatsweep.mesh.body.seams import Seam


class TiedNodes:
    """`tied` holds the flat indices of the nodes that follow another, and `primaries` the node that each follows."""

    def __init__(self, body: Body, seams: list[Seam]) -> None:
        self._size = body.grid.size
        self.tied = self.primaries = np.empty(0, np.intp)
        pairs = [np.array(seam.pairs(is_perfect(body, seam))[:2]) for seam in seams]
        pairs += [_pairs_across_gaps(body, dim) for dim, axis in enumerate(body.grid.axes) if axis.gaps.size]
        if not pairs:
            return
        nodes, slots = np.unique(np.concatenate(pairs, axis=1), return_inverse=True)
        groups = groups_of(len(nodes), *slots.reshape(2, -1))
        _, firsts = np.unique(groups, return_index=True)
        primaries = nodes[firsts[groups]]
        self.tied = nodes[primaries != nodes]
        self.primaries = primaries[primaries != nodes]

    def __len__(self) -> int:
        return len(self.tied)

    def primary_of(self, nodes: np.ndarray) -> np.ndarray:
        """Return the node that each of these follows, which is itself unless it is tied."""
        return self._primary_of_each[nodes] if self else nodes

    @cached_property
    def _primary_of_each(self) -> np.ndarray:
        primaries = np.arange(self._size)
        primaries[self.tied] = self.primaries
        return primaries

    def gathered(self, amounts: Factored) -> Factored:
        """Move the amounts at the tied nodes to their primaries."""
        if not self:
            return amounts
        field = amounts.multiplied()
        np.add.at(field.reshape(-1), self.primaries, field.take(self.tied))
        field.reshape(-1)[self.tied] = 0
        return Factored(field, [])

    def fill(self, field: np.ndarray) -> None:
        """Give the tied nodes their primaries' values, in place."""
        field.reshape(-1)[self.tied] = field.take(self.primaries)


def _pairs_across_gaps(body: Body, dim: int) -> np.ndarray:
    """Return the nodes on the doubled planes across `dim` that solid joins without a contact, as (2, pairs)."""
    grid = body.grid
    gaps = grid.axes[dim].gaps
    joined_area = grid.spread(at_gaps(is_perfect(body, dim), grid, dim), dim, np.ones(len(gaps))).multiplied()
    index = np.nonzero(joined_area)
    planes = gaps[index[dim]]
    sides = [(*index[:dim], planes + side, *index[dim + 1 :]) for side in (0, 1)]
    return np.array([np.ravel_multi_index(side, grid.shape) for side in sides])
