"""The links that join a mesh's nodes.

In general a link is a pair of nodes. On a tensor grid, those along one dimension need no list: their ends are two
slices of the field. Both kinds offer the same operations, and conduction is written once in terms of those.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.indexing import Index, lower, upper


@dataclass(frozen=True)
class ListedLinks:
    """Any links, as the flat indices of their two ends. `dim` is the dimension that all run along, if there is one."""

    first: np.ndarray
    second: np.ndarray
    dim: int | None = None

    def ends(self, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a field's values at the first and at the second end of each link."""
        return field.take(self.first), field.take(self.second)

    def add_to_ends(self, field: np.ndarray, to_first: Any, to_second: Any) -> None:
        """Add an amount for each link to the field at its first end, and another at its second."""
        np.add.at(field.reshape(-1), self.first, to_first)
        np.add.at(field.reshape(-1), self.second, to_second)

    def set_at_ends(self, field: np.ndarray, values: np.ndarray, where: np.ndarray) -> None:
        """Give a field the value of each marked link at both its ends."""
        for nodes in (self.first, self.second):
            field.put(nodes[where], values[where])

    def leaving(self, nodes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, Index]]:
        """Yield the links of the sorted `nodes` in groups: each one's place in `nodes`, its far end, and its index."""
        for own, other in ((self.first, self.second), (self.second, self.first)):
            links = np.flatnonzero(np.isin(own, nodes))
            yield np.searchsorted(nodes, own[links]), other[links], (links,)


@dataclass(frozen=True)
class AxisLinks:
    """The links between all neighbours along one dimension of fields of this `shape`.

    Arrays over them are one shorter in that dimension than a field. The methods are those of `ListedLinks`, and
    also take a flat array that starts with the nodes and goes on beyond them.
    """

    shape: tuple[int, ...]
    dim: int

    def swapped(self, first: int, second: int) -> "AxisLinks":
        """Return the same links, of fields in which two dimensions have changed places."""
        order = list(range(len(self.shape)))
        order[first], order[second] = second, first
        return AxisLinks(tuple(self.shape[dim] for dim in order), order[self.dim])

    @property
    def stride(self) -> int:
        """The difference of the two ends' flat indices."""
        return math.prod(self.shape[self.dim + 1 :])

    def _on_grid(self, field: np.ndarray) -> np.ndarray:
        size = math.prod(self.shape)
        return field[:size].reshape(self.shape) if field.size > size else field

    def ends(self, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        field = self._on_grid(field)
        return field[lower(self.dim)], field[upper(self.dim)]

    def add_to_ends(self, field: np.ndarray, to_first: Any, to_second: Any) -> None:
        field = self._on_grid(field)
        field[lower(self.dim)] += to_first
        field[upper(self.dim)] += to_second

    def set_at_ends(self, field: np.ndarray, values: np.ndarray, where: np.ndarray) -> None:
        for end in self.ends(field):
            np.copyto(end, values, where=where)

    def leaving(self, nodes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, Index]]:
        index = np.unravel_index(nodes, self.shape)
        for way, last in ((-1, 0), (1, self.shape[self.dim] - 1)):
            slots = np.flatnonzero(index[self.dim] != last)
            links = [along[slots] for along in index]
            links[self.dim] += min(way, 0)
            yield slots, nodes[slots] + way * self.stride, tuple(links)


Links = ListedLinks | AxisLinks

# Gives a material's property at some positions, by axis, and zero outside a mask of its cells.
ReadProperty = Callable[[np.ndarray, dict[str, Any]], Any]
# Sums a property over the cells into nodes or links. The array over the cells, usually a mask, is passed on to the
# reader. It is told the axes along which the property varies.
Integrate = Callable[[np.ndarray, ReadProperty, frozenset[str]], Factored]


@dataclass(frozen=True)
class LinkFamily:
    """Some links, and how their conductances Σ k·A/Δx follow from the conductivity.

    `by_axis` has an entry for each axis, by its number, whose conductivity adds to them; and for any `SHEAR`.
    """

    links: Links
    by_axis: dict[int, Integrate]
