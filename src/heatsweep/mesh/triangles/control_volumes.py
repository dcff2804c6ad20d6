"""The control volumes of a plate on a triangle grid, which are the Voronoi cells of its nodes."""

import numpy as np
import scipy

from heatsweep.mesh.arrays.sides import Side
from heatsweep.mesh.meshing.triangulation import Triangulation, following, opposites
from heatsweep.mesh.meshing.vectors import turned


class TriangleControlVolumes:
    """The `ControlVolumes` of a triangulation. A face has the number of its half-edge.

    Corners are numbered: the nodes, then the middle of each half-edge, then the circumcentre of each triangle.
    """

    def __init__(self, plane: Triangulation) -> None:
        points, self.of_nodes = np.unique(plane.points, axis=0, return_inverse=True)
        triangles = self.of_nodes[plane.triangles]
        # By half-edge: its two nodes, and the half-edge across it, which is negative on the surface.
        self._starts = triangles.ravel()
        self._ends = self._starts[following(np.arange(triangles.size))]
        self._across = opposites(triangles)
        chords = points[self._ends] - points[self._starts]
        self._angles = np.arctan2(chords[:, 1], chords[:, 0])
        # The half-edges that face another, though none lies across them, are on periodic sides.
        self._is_faced = np.zeros(triangles.size, dtype=bool)
        self._is_faced[plane.edges] = plane.facing >= 0
        # Each node's row lists the half-edges that start there.
        self._leaving = scipy.sparse.csr_matrix((np.ones(triangles.size), (self._starts, np.arange(triangles.size))))

        middles = (points[self._starts] + points[self._ends]) / 2
        centres = middles[::3] + turned(chords[::3]) * plane.cotangents[:, :1] / 2
        self._corners = np.vstack([points, middles, centres])
        self._first_middle = len(points)
        self._first_centre = len(points) + len(middles)

    def position(self, corner: int) -> np.ndarray:
        return self._corners[corner]

    def sides(self, volume: int) -> list[Side]:
        halves = self._leaving[volume].indices
        sides = []
        for half in halves[np.argsort(self._angles[halves])].tolist():
            centre = self._first_centre + half // 3
            start = self._first_centre + int(self._across[half]) // 3
            if self._across[half] < 0:
                start = self._first_middle + half
                sides.append(self._exposed(volume, volume, start, half))
            sides.append(Side(volume, start, centre, neighbour=int(self._ends[half])))
            before = int(following(following(np.array(half))))
            if self._across[before] < 0:
                end = self._first_middle + before
                sides.append(Side(volume, centre, end, neighbour=int(self._starts[before])))
                sides.append(self._exposed(volume, end, volume, before))
        return sides

    def _exposed(self, volume: int, start: int, end: int, half: int) -> Side:
        """Make the side that lies along a half-edge with none across it."""
        return Side(volume, start, end, face=half, is_periodic=bool(self._is_faced[half]))

    def on_surface(self) -> list[int]:
        return np.unique(self._starts[self._across < 0]).tolist()
