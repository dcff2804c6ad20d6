"""The vector of unknowns: the temperatures of the grid's nodes, and then those that terms add."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.system.parts.links import Coefficient


@dataclass(frozen=True)
class Lump:
    """A body at one temperature that is no part of the grid, such as a stirred bath."""

    name: str  # as a message would call it
    capacity: float  # above zero; in J/K for each metre of the axes that are not modelled, as heat rates are
    initial: float | None  # its temperature at t = 0, in the study's degrees, unless that is to be found


class Unknowns:
    """Lays out an array with an entry for each node of a grid of `grid_shape`, and one for each of the `lumps`.

    The array is flat, with the nodes first. Without lumps it keeps the grid's shape, which the fast paths read.
    """

    def __init__(self, grid_shape: tuple[int, ...], lumps: Sequence[Lump]) -> None:
        self.grid_shape = grid_shape
        self.lumps = lumps
        self.node_count = math.prod(grid_shape)
        self.size = self.node_count + len(lumps)
        self.shape = (self.size,) if lumps else grid_shape

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        """Return a view of the nodes' part of an array over the unknowns, as a field on the grid."""
        return values[: self.node_count].reshape(self.grid_shape) if self.lumps else values

    def extended(self, field: np.ndarray, of_lumps: Any = 0) -> np.ndarray:
        """Make an array over the unknowns from a field on the grid, and one value for all the lumps or for each."""
        if not self.lumps:
            return field
        at_nodes = np.broadcast_to(field, self.grid_shape).ravel()
        return np.append(at_nodes, np.broadcast_to(of_lumps, len(self.lumps)).astype(at_nodes.dtype))

    def starting(self, field: np.ndarray) -> np.ndarray:
        """Extend a field of temperatures by those that the lumps start at."""
        return self.extended(field, [lump.initial or 0.0 for lump in self.lumps])

    def extended_capacities(self, of_nodes: list[Coefficient], of_lumps: Any = 0) -> list[Coefficient]:
        """Extend the nodes' heat capacities. The lumps' join the part that is constant, which comes first."""
        if not self.lumps:
            return of_nodes
        constant = sum(part.weight.full for part in of_nodes if not part.function) + np.zeros(self.grid_shape)
        extended = [Coefficient(Factored(self.extended(constant, of_lumps), []))]
        for part in of_nodes:
            if part.function:
                extended.append(replace(part, weight=Factored(self.extended(part.weight.full), [])))
        return extended
