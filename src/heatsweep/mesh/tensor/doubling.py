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
    """`nodes` are each axis's positions, in the order of the dimensions. That of a doubled plane comes twice."""

    nodes: dict[str, np.ndarray]

    @classmethod
    def stored(cls, plain: dict[str, np.ndarray], variables: Mapping[str, np.ndarray]) -> "Doubling":
        """From a dataset's own coordinates, and its `coordinates`."""
        twice = {axis: variables[f"contact_{axis}"][:][variables[f"contact_side_{axis}"][:] > 0] for axis in plain}
        return cls({axis: np.sort(np.append(nodes, np.unique(twice[axis]))) for axis, nodes in plain.items()})

    @cached_property
    def _sides(self) -> list[np.ndarray]:
        """For each plane of each axis: −1 for the first of a pair, 1 for the second, and otherwise 0."""
        is_gap = [(np.diff(nodes) == 0).astype(np.int32) for nodes in self.nodes.values()]
        return [np.insert(own, 0, 0) - np.append(own, np.int32(0)) for own in is_gap]

    @cached_property
    def index(self) -> tuple[np.ndarray, ...]:
        """Of the nodes on the doubled planes."""
        return np.nonzero(reduce(np.add, np.ix_(*(abs(sides) for sides in self._sides))))

    @property
    def coordinates(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """By axis: each of those nodes' position, and its side."""
        parts = zip(self.nodes.items(), self._sides, self.index, strict=True)
        return {axis: (nodes[at], sides[at]) for (axis, nodes), sides, at in parts}

    def merged(self, field: np.ndarray) -> np.ndarray:
        """With each plane once, holding the mean of those values that are not NaN."""
        total, count = np.nan_to_num(field), np.isfinite(field).astype(float)
        for dim, sides in enumerate(self._sides):
            total, count = (np.add.reduceat(own, np.flatnonzero(sides <= 0), axis=dim) for own in (total, count))
        return np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)

    def widened(self, frames: np.ndarray) -> np.ndarray:
        """Merged fields, with the same value on both sides."""
        for dim, sides in enumerate(self._sides, start=1):
            frames = frames.take(np.cumsum(sides <= 0) - 1, axis=dim)
        return frames

    def restored(self, frames: np.ndarray, on_planes: np.ndarray) -> np.ndarray:
        """Merged fields as they were, given each one's values at `index`."""
        frames = self.widened(frames)
        for frame, values in zip(frames, on_planes, strict=True):
            frame[self.index] = values
        return frames
