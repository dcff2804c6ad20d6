"""Seams: faces between cells whose two sides may have nodes of their own, which no link of the grid joins.

They lie on periodic sides, and between the zones of a triangle grid. Two nodes that face each other across a seam are
tied if the solid runs on there, and get a link of their own if there is a contact.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.mesh.interface.grid import Grid
from heatsweep.mesh.triangles.grid import TriangleGrid

# Nodes that face each other: the flat indices on one side, those on the other, and an amount for each pair.
Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class PeriodicSeam:
    """The faces where the two ends of a periodic axis meet. `dim` is that axis's dimension in a field."""

    grid: Grid
    dim: int
    is_periodic = True

    def sides(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the entries of an array over the cells on the two sides of each face: at the low end, and the high."""
        return cells.take([0], axis=self.dim), cells.take([-1], axis=self.dim)

    def pairs(self, per_area: np.ndarray) -> Pairs:
        """Integrate a quantity per area over the part of the faces that each pair of facing nodes owns.

        `per_area` has an entry for each face, as `sides` gives them. Pairs whose integral is zero are left out.
        """
        amounts = self.grid.spread(per_area, self.dim, np.ones(1)).multiplied()
        index = np.nonzero(amounts)
        shape = self.grid.shape
        opposite = list(index)
        opposite[self.dim] = index[self.dim] + shape[self.dim] - 1
        return np.ravel_multi_index(index, shape), np.ravel_multi_index(opposite, shape), amounts[index]


@dataclass(frozen=True)
class EdgeSeam:
    """The faces between the zones of a triangle grid, each of which is all one material.

    If it `is_periodic` they are those that meet across the periodic sides, and otherwise those within the domain.
    """

    grid: TriangleGrid
    is_periodic: bool

    @cached_property
    def edges(self) -> np.ndarray:
        """The seam's indices in `Triangulation.edges`. Of the two sides that it lists, only the first is here."""
        plane = self.grid.plane
        starts, ends = plane.points[plane.edge_nodes]
        is_apart = (starts != ends[plane.facing]).any(axis=1)
        return np.flatnonzero((plane.facing > np.arange(len(starts))) & (is_apart == self.is_periodic))

    def sides(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the entries of an array over the cells on the two sides of each face: behind its edge, and beyond."""
        grid = self.grid
        return grid.by_zone(cells, grid.plane.behind[self.edges]), grid.by_zone(cells, grid.plane.beyond[self.edges])

    def pairs(self, per_area: np.ndarray) -> Pairs:
        """Integrate a quantity per area over each half of each face, for the two nodes that face each other there.

        `per_area` has an entry for each face, as `sides` gives them. A pair comes once for each face that it touches.
        It is left out if its integral is not positive, or if both sides have the same node.
        """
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
