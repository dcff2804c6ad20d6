"""Which material, source and initial temperature each cell has."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.model.geometry.grid import Factored, Grid
from heatsweep.study.case import Box, Material, Problem, Region


def cells_in(grid: Grid, box: Box) -> np.ndarray:
    inside = np.ones((1,) * grid.ndim, dtype=bool)
    for axis, (low, high) in box.items():
        inside = inside & (low < grid.centres[axis]) & (grid.centres[axis] < high)
    return inside


def topmost(grid: Grid, boxes: Sequence[Box | None]) -> np.ndarray:
    """For each cell, the index of the last box that holds it, or -1. Spans only the dimensions that it varies in."""
    owner = np.full((1,) * grid.ndim, -1, dtype=np.int16)
    for index, box in enumerate(boxes):
        if box is not None:
            owner = np.where(cells_in(grid, box), np.int16(index), owner)
    return owner


class Body:
    """`layers` are the whole body, then its regions. Arrays over cells span only the dimensions that they vary in."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self.grid = grid
        whole = Region({}, problem.material, problem.source, problem.initial, source_basis=problem.source_basis)
        self.layers = (whole, *problem.regions)
        self.filling = topmost(grid, [layer.box if layer.material or layer.surface else None for layer in self.layers])
        self.solid = np.array([layer.surface is None for layer in self.layers])[self.filling]
        self.has_voids = not self.solid.all()

    def _grouped(self, owner: np.ndarray, pick: Callable[[Region], Any]) -> dict[Any, np.ndarray]:
        """The solid cells of each value that `pick` gives for the layer that owns them."""
        groups: dict[Any, np.ndarray] = {}
        for index, layer in enumerate(self.layers):
            cells = owner == index
            cells = cells & self.solid if self.has_voids else cells
            if pick(layer) is not None and cells.any():
                groups[pick(layer)] = groups.get(pick(layer), False) | cells
        return {key: np.ones((1,) * self.grid.ndim, bool) if cells.all() else cells for key, cells in groups.items()}

    @cached_property
    def materials(self) -> dict[Material, np.ndarray]:
        """The cells of each material that is there."""
        return self._grouped(self.filling, lambda layer: layer.material)

    def _setting(self, key: str) -> np.ndarray:
        """For each cell, the last layer that gives it a `source`, or an `initial`."""
        return topmost(self.grid, [None if getattr(layer, key) is None else layer.box for layer in self.layers])

    def starts(self) -> dict[Any, np.ndarray]:
        """The solid cells that have each initial temperature."""
        return self._grouped(self._setting("initial"), lambda layer: layer.initial)

    def sources_per_volume(self) -> dict[Any, np.ndarray]:
        """The solid cells that have each source that is given so."""
        return self._grouped(self._setting("source"), lambda one: one.source if one.source_basis == "volume" else None)

    def heated_cells(self, index: int) -> np.ndarray:
        """Those whose source is that of one layer."""
        return (self._setting("source") == index) & self.solid

    def spread(self, cells: np.ndarray, halves: dict[int, int] | None = None) -> Factored:
        """As the grid does, to the nodes that take part in the solve."""
        return self.gathered(self.grid.spread(cells, halves=halves))

    def gathered(self, amounts: Factored) -> Factored:
        """With those of any aliases moved to their owners. Only a body with contacts has such nodes."""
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
