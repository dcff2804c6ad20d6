"""Which material, source and initial temperature each cell has."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.mesh.interface.grid import Grid
from heatsweep.problem.materials import Material
from heatsweep.problem.places import Box, Place
from heatsweep.problem.problem import Problem, Region, Velocity


def cells_in(grid: Grid, box: Box) -> np.ndarray:
    """Return a mask of the cells whose centres lie in a box."""
    inside = grid.everywhere
    for axis, (low, high) in box.items():
        inside = inside & (low < grid.centres[axis]) & (grid.centres[axis] < high)
    return inside


def topmost(grid: Grid, masks: Iterable[np.ndarray | None]) -> np.ndarray:
    """Return, for each cell, the index of the last mask that holds it, or −1."""
    last = np.full(grid.everywhere.shape, -1, dtype=np.int16)
    for index, cells in enumerate(masks):
        if cells is not None:
            last = np.where(cells, np.int16(index), last)
    return last


class Body:
    """A problem's regions, laid over each other on the cells of a grid.

    `layers` are the whole domain and then the regions, in the order in which they are laid. `filling` has, for each
    cell, the index of the last layer that gives it a material or cuts it out, and `solid` marks those not cut out.
    """

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self.problem = problem
        self.grid = grid
        whole = Region({}, problem.material, problem.source, problem.initial, source_basis=problem.source_basis)
        whole = replace(whole, velocity=problem.velocity)
        self.layers = (whole, *problem.regions)
        self.filling = self._topmost(lambda layer: bool(layer.material or layer.surface))
        self.solid = np.array([layer.surface is None for layer in self.layers])[self.filling]
        self.has_cut_outs = not self.solid.all()

    def extent(self, index: int) -> np.ndarray:
        """Return the cells in one layer's box or shape, whatever lies over them."""
        layer = self.layers[index]
        cells = cells_in(self.grid, layer.box)
        if layer.part and not self.grid.plane:  # triangles know their zones' parts, as they do their shapes
            return cells & layer.part.holds(*(self.grid.centres[axis] for axis in self.problem.axes[:2]))
        return cells & self.grid.in_shape(index - 1) if layer.outlines else cells

    def cells_of(self, place: Place) -> np.ndarray:
        """Return the cells of a place that is a volume. A region of a material ends where a later one replaces it."""
        if place.kind == "body":
            return self.solid
        found = ~self.grid.everywhere
        for index, layer in enumerate(self.layers):
            if place.kind == "material" and layer.material and layer.material.name in place.names:
                found = found | (self.filling == index)
            elif place.kind == "region" and layer.name in place.names and not layer.surface:
                found = found | (self.filling == index if layer.material else self.extent(index))
        return found & self.solid

    @cached_property
    def materials(self) -> dict[Material, np.ndarray]:
        """The cells of each material that is there."""
        return self._grouped(self.filling, lambda layer: layer.material)

    def starts(self) -> dict[Any, np.ndarray]:
        """Return the solid cells that have each initial temperature."""
        giving = self._topmost(lambda layer: layer.initial is not None)
        return self._grouped(giving, lambda layer: layer.initial)

    def velocities(self) -> dict[Velocity, np.ndarray]:
        """Return the solid cells that move at each velocity."""
        giving = self._topmost(lambda layer: layer.velocity is not None)
        return self._grouped(giving, lambda layer: layer.velocity if any(layer.velocity or ()) else None)

    def sources_per_volume(self) -> dict[Any, np.ndarray]:
        """Return the solid cells that have each source that is given per volume."""
        return self._grouped(self._heating, lambda layer: layer.source if layer.source_basis == "volume" else None)

    def heated_cells(self, index: int) -> np.ndarray:
        """Return the solid cells whose source is that of one layer."""
        return (self._heating == index) & self.solid

    @cached_property
    def _heating(self) -> np.ndarray:
        return self._topmost(lambda layer: layer.source is not None)

    def _topmost(self, counts: Callable[[Region], bool]) -> np.ndarray:
        """Return, for each cell, the index of the last layer over it that `counts`."""
        masks = (self.extent(index) if counts(layer) else None for index, layer in enumerate(self.layers))
        return topmost(self.grid, masks)

    def _grouped(self, layer_of_cell: np.ndarray, pick: Callable[[Region], Any]) -> dict[Any, np.ndarray]:
        """Group the solid cells by the value that `pick` gives for their layer."""
        groups: dict[Any, np.ndarray] = {}
        for index, layer in enumerate(self.layers):
            cells = layer_of_cell == index
            if self.has_cut_outs:
                cells = cells & self.solid
            value = pick(layer)
            if value is not None and cells.any():
                groups[value] = groups.get(value, False) | cells
        return {value: self.grid.everywhere if cells.all() else cells for value, cells in groups.items()}
