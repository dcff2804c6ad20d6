"""Faces whose two sides may have nodes of their own, without being neighbours on the grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.mesh.interface.grid import Grid
from heatsweep.mesh.triangles.grid import TriangleGrid

Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]  # the flat indices on one side and on the other, and an amount


@dataclass(frozen=True)
class PeriodicSeam:
    """The faces where the two ends of one of the grid's axes meet."""

    grid: Grid
    dim: int
    is_periodic = True

    def sides(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the entries of an array over the cells on the two sides of each face."""
        return cells.take([0], axis=self.dim), cells.take([-1], axis=self.dim)

    def pairs(self, per_area: np.ndarray) -> Pairs:
        """Return the nodes that face each other where a quantity per area is not zero, and each pair's amount."""
        amounts = self.grid.spread(per_area, self.dim, np.ones(1)).multiplied()
        index = np.nonzero(amounts)
        shape = self.grid.shape
        opposite = list(index)
        opposite[self.dim] = index[self.dim] + shape[self.dim] - 1
        return np.ravel_multi_index(index, shape), np.ravel_multi_index(opposite, shape), amounts[index]


@dataclass(frozen=True)
class EdgeSeam:
    """The edges between the zones of a triangle grid: those within the domain, or those of its periodic sides."""

    grid: TriangleGrid
    is_periodic: bool

    @cached_property
    def edges(self) -> np.ndarray:
        """The seam's places in the plane's `edges`, with one of each two that face each other."""
        plane = self.grid.plane
        starts, ends = plane.points[plane.edge_nodes]
        is_apart = (starts != ends[plane.facing]).any(axis=1)
        return np.flatnonzero((plane.facing > np.arange(len(starts))) & (is_apart == self.is_periodic))

    def sides(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the entries of an array over the cells on the two sides of each face."""
        grid = self.grid
        return grid.by_zone(cells, grid.plane.behind[self.edges]), grid.by_zone(cells, grid.plane.beyond[self.edges])

    def pairs(self, per_area: np.ndarray) -> Pairs:
        """Return the distinct nodes that face each other where a quantity per area is positive, and their amounts."""
        grid, plane = self.grid, self.grid.plane
        first = grid.flat(plane.edge_nodes[:, self.edges])
        second = grid.flat(plane.edge_nodes[::-1, plane.facing[self.edges]])
        amounts = grid.on_edges(self.edges, per_area)
        is_pair = (amounts > 0) & (first != second)
        return first[is_pair], second[is_pair], amounts[is_pair]


Seam = PeriodicSeam | EdgeSeam


def seams_of(grid: Grid) -> list[Seam]:
    """List a grid's seams: one for each of its periodic axes, and those between the zones of its triangles."""
    found: list[Seam] = [PeriodicSeam(grid, dim) for dim, axis in enumerate(grid.axes) if axis.is_periodic]
    if isinstance(grid, TriangleGrid):
        between_zones = (EdgeSeam(grid, is_periodic) for is_periodic in (False, True))
        found += [seam for seam in between_zones if seam.edges.size]
    return found
