"""Fields with two values on some planes of nodes, one for each side of a contact, and how a dataset holds them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

CONTACT_NODE = "contact_node"  # the dataset's dimension over the nodes of those planes


def both_sides(name: str) -> str:
    """The dataset's variable for a field's values on those planes."""
    return f"{name}_contact"


@dataclass(frozen=True)
class Doubling:
    """Converts fields between a grid whose planes of contact are doubled, and a dataset's, which has each plane once.

    `nodes` are each axis's positions, in the order of the dimensions. That of a doubled plane comes twice.
    """

    nodes: dict[str, np.ndarray]

    @classmethod
    def stored(cls, plain: dict[str, np.ndarray], variables: Mapping[str, np.ndarray]) -> "Doubling":
        """Reads it from a dataset, whose axes have the `plain` positions and whose variables hold the `coordinates`."""
        nodes = {}
        for axis, positions in plain.items():
            is_second = variables[f"contact_side_{axis}"][:] > 0
            doubled = np.unique(variables[f"contact_{axis}"][:][is_second])
            nodes[axis] = np.sort(np.append(positions, doubled))
        return cls(nodes)

    @cached_property
    def _sides(self) -> list[np.ndarray]:
        """For each plane of each axis: −1 for the first of a pair, 1 for the second, and otherwise 0."""
        sides = []
        for nodes in self.nodes.values():
            is_pair = np.diff(nodes) == 0
            side = np.zeros(len(nodes), np.int32)
            side[:-1][is_pair] = -1
            side[1:][is_pair] = 1
            sides.append(side)
        return sides

    @cached_property
    def index(self) -> tuple[np.ndarray, ...]:
        """The index that picks the nodes on the doubled planes out of a field."""
        is_doubled = np.ix_(*(abs(sides) for sides in self._sides))
        return np.nonzero(reduce(np.add, is_doubled))

    @property
    def coordinates(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """For each axis, the position of each node on the doubled planes, and its side: −1, 0 or 1."""
        parts = zip(self.nodes.items(), self._sides, self.index, strict=True)
        return {axis: (nodes[at], sides[at]) for (axis, nodes), sides, at in parts}

    def merged(self, field: np.ndarray) -> np.ndarray:
        """The field with each plane once, holding the mean of those values that are not NaN."""
        total = np.nan_to_num(field)
        count = np.isfinite(field).astype(float)
        for dim, sides in enumerate(self._sides):
            firsts = np.flatnonzero(sides <= 0)
            total = np.add.reduceat(total, firsts, axis=dim)
            count = np.add.reduceat(count, firsts, axis=dim)
        return np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)

    def widened(self, frames: np.ndarray) -> np.ndarray:
        """Doubles the planes of a stack of merged fields, with the same value on both sides."""
        for dim, sides in enumerate(self._sides, start=1):
            frames = frames.take(np.cumsum(sides <= 0) - 1, axis=dim)
        return frames

    def restored(self, frames: np.ndarray, on_planes: np.ndarray) -> np.ndarray:
        """A stack of merged fields as they were before, given each one's values at `index`."""
        frames = self.widened(frames)
        for frame, values in zip(frames, on_planes, strict=True):
            frame[self.index] = values
        return frames
