"""The links that join nodes, and the heat that they conduct.

In general a link is a pair of nodes. On a tensor grid, those along one dimension need no list: their ends are two
slices of the field. Both kinds offer the same three operations, and the physics is written once in terms of those.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatsweep.mesh.tensor.grid import Factored, Index, lower, upper
from heatsweep.system.parts.properties import PropertyFunction


@dataclass(frozen=True)
class ListedLinks:
    """Any links, as the flat indices of their two ends. They run along no dimension."""

    first: np.ndarray
    second: np.ndarray
    dim: None = None

    def ends(self, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A field's values at the first and at the second end of each link."""
        return field.take(self.first), field.take(self.second)

    def add_to_ends(self, field: np.ndarray, to_first: Any, to_second: Any) -> None:
        np.add.at(field.reshape(-1), self.first, to_first)
        np.add.at(field.reshape(-1), self.second, to_second)

    def leaving(self, nodes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, Index]]:
        """The links of the sorted `nodes`, in groups: each one's place in `nodes`, its other end, and its index."""
        for own, other in ((self.first, self.second), (self.second, self.first)):
            links = np.flatnonzero(np.isin(own, nodes))
            yield np.searchsorted(nodes, own[links]), other[links], (links,)


@dataclass(frozen=True)
class AxisLinks:
    """The links between all neighbours along one dimension. Arrays over them are one shorter there than a field."""

    shape: tuple[int, ...]
    dim: int

    @property
    def stride(self) -> int:
        """The difference of the two ends' flat indices."""
        return math.prod(self.shape[self.dim + 1 :])

    def ends(self, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return field[lower(self.dim)], field[upper(self.dim)]

    def add_to_ends(self, field: np.ndarray, to_first: Any, to_second: Any) -> None:
        field[lower(self.dim)] += to_first
        field[upper(self.dim)] += to_second

    def leaving(self, nodes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, Index]]:
        index = np.unravel_index(nodes, self.shape)
        for way, last in ((-1, 0), (1, self.shape[self.dim] - 1)):
            slots = np.flatnonzero(index[self.dim] != last)
            links = [along[slots] for along in index]
            links[self.dim] += min(way, 0)
            yield slots, nodes[slots] + way * self.stride, tuple(links)


Links = ListedLinks | AxisLinks


@dataclass(frozen=True)
class Coefficient:
    """A capacity or conductance: a weight at each node or link, times any function of temperature."""

    weight: Factored
    function: PropertyFunction | None = None
    cells: np.ndarray | None = None  # where that function holds


@dataclass(frozen=True)
class Conductor:
    """Links with their conductances. From its second end to its first, a link passes Σ weight·(θ(u₂) − θ(u₁)).

    θ is the integral of the term's function, Kirchhoff's potential; or u itself, where the term has none.
    """

    links: Links
    terms: list[Coefficient]
    is_contact: bool = False

    @property
    def conducts(self) -> np.ndarray:
        """Whether each link passes any heat."""
        return np.asarray(sum(abs(term.weight.full) for term in self.terms) > 0)
