"""Which material, source and initial temperature each cell has."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.mesh.tensor.grid import Factored
from heatsweep.mesh.triangles.grid import AnyGrid, TriangleGrid
from heatsweep.problem.materials import Material
from heatsweep.problem.places import Box
from heatsweep.problem.problem import Problem, Region


def cells_in(grid: AnyGrid, box: Box) -> np.ndarray:
    inside = grid.everywhere
    for axis, (low, high) in box.items():
        inside = inside & (low < grid.centres[axis]) & (grid.centres[axis] < high)
    return inside


def topmost(grid: AnyGrid, masks: Iterable[np.ndarray | None]) -> np.ndarray:
    """For each cell, the index of the last mask that holds it, or -1. Spans only the dimensions that it varies in."""
    owner = np.full(grid.everywhere.shape, -1, dtype=np.int16)
    for index, cells in enumerate(masks):
        if cells is not None:
            owner = np.where(cells, np.int16(index), owner)
    return owner


class Body:
    """`layers` are the whole body, then its regions. Arrays over cells span only the dimensions that they vary in."""

    is_joined = False

    def __init__(self, problem: Problem, grid: AnyGrid) -> None:
        self.grid = grid
        whole = Region({}, problem.material, problem.source, problem.initial, source_basis=problem.source_basis)
        self.layers = (whole, *problem.regions)
        self.filling = self._topmost(lambda layer: bool(layer.material or layer.surface))
        self.solid = np.array([layer.surface is None for layer in self.layers])[self.filling]
        self.has_voids = not self.solid.all()

    def extent(self, index: int) -> np.ndarray:
        """The cells in one layer's box or shape, whatever lies over them."""
        grid, layer = self.grid, self.layers[index]
        cells = cells_in(grid, layer.box)
        return cells & grid.in_shape(index - 1) if layer.shapes and isinstance(grid, TriangleGrid) else cells

    def _topmost(self, counts: Callable[[Region], bool]) -> np.ndarray:
        return topmost(self.grid, (self.extent(n) if counts(layer) else None for n, layer in enumerate(self.layers)))

    def _grouped(self, owner: np.ndarray, pick: Callable[[Region], Any]) -> dict[Any, np.ndarray]:
        """The solid cells of each value that `pick` gives for the layer that owns them."""
        groups: dict[Any, np.ndarray] = {}
        for index, layer in enumerate(self.layers):
            cells = owner == index
            cells = cells & self.solid if self.has_voids else cells
            if pick(layer) is not None and cells.any():
                groups[pick(layer)] = groups.get(pick(layer), False) | cells
        return {key: self.grid.everywhere if cells.all() else cells for key, cells in groups.items()}

    @cached_property
    def materials(self) -> dict[Material, np.ndarray]:
        """The cells of each material that is there."""
        return self._grouped(self.filling, lambda layer: layer.material)

    def _setting(self, key: str) -> np.ndarray:
        """For each cell, the last layer that gives it a `source`, or an `initial`."""
        return self._topmost(lambda layer: getattr(layer, key) is not None)

    @cached_property
    def _heating(self) -> np.ndarray:
        return self._setting("source")

    def starts(self) -> dict[Any, np.ndarray]:
        """The solid cells that have each initial temperature."""
        return self._grouped(self._setting("initial"), lambda layer: layer.initial)

    def sources_per_volume(self) -> dict[Any, np.ndarray]:
        """The solid cells that have each source that is given so."""
        return self._grouped(self._heating, lambda one: one.source if one.source_basis == "volume" else None)

    def heated_cells(self, index: int) -> np.ndarray:
        """Those whose source is that of one layer."""
        return (self._heating == index) & self.solid

    def spread(self, cells: np.ndarray, halves: dict[int, int] | None = None) -> Factored:
        """As the grid does, to the nodes that take part in the solve."""
        return self.gathered(self.grid.spread(cells, halves=halves))

    def gathered(self, amounts: Factored) -> Factored:
        """With those of any aliases moved to their owners. Only a `JoinedBody` has such nodes."""
        return amounts

    def owners(self, nodes: np.ndarray) -> np.ndarray:
        return nodes

    def shown(self, field: np.ndarray) -> np.ndarray:
        """The same array, with NaN outside the body."""
        field.reshape(-1)[self.void_nodes] = np.nan
        return field

    @cached_property
    def void_nodes(self) -> np.ndarray:
        """The flat indices of nodes that touch no solid cell."""
        if not self.has_voids:
            return np.empty(0, dtype=np.intp)
        return np.flatnonzero(self.spread(self.solid).multiplied() == 0)
