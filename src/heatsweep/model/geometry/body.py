"""Which material, source and initial temperature each cell has."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.model.geometry.grid import Grid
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
        whole = Region({}, problem.material, problem.source, problem.initial)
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

    def setting(self, key: str) -> dict[Any, np.ndarray]:
        """The solid cells that have each value of a region's `source` or `initial`."""
        boxes = [None if getattr(layer, key) is None else layer.box for layer in self.layers]
        return self._grouped(topmost(self.grid, boxes), lambda layer: getattr(layer, key))

    @cached_property
    def void_nodes(self) -> np.ndarray:
        """The flat indices of nodes that touch no solid cell."""
        if not self.has_voids:
            return np.empty(0, dtype=np.intp)
        return np.flatnonzero(self.grid.spread(self.solid).multiplied() == 0)
