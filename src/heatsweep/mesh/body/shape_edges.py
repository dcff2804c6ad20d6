"""The edges of a body with shapes, as a grid has fitted them: their corners, and the thin layers between them.

The edges are those of the shapes, the boxes and the domain, seen along z, in short pieces. A piece comes once for each
side of it that has cells, which are said to lie behind it. An array over the edges has the shape (layers along z,
pieces), with one layer if there is no z. Lengths are in the study's unit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.contacts import resistances
from heatsweep.mesh.body.faces import EdgeFaces, Faces
from heatsweep.mesh.body.seams import EdgeSeam
from heatsweep.mesh.meshing.vectors import stretched
from heatsweep.mesh.triangles.grid import TriangleGrid
from heatsweep.problem.problem import Problem

_STRAIGHT = 0.1  # radians: an edge that turns by less has no corner


class Sector(NamedTuple):
    """What lies behind two pieces of edge that meet: from `first`, anticlockwise through `angle` radians, to `last`.

    `start` is the direction in which the first leaves their corner.
    """

    first: int
    last: int
    start: float
    angle: float

    def stretched(self, stretch: complex) -> float:
        """Return the angle in the plane where a material of this `stretch` conducts alike in all directions."""
        sides = np.array([self.start, self.start + self.angle])
        x, y = stretched(np.cos(sides), np.sin(sides), stretch)
        turns = np.angle((x + 1j * y) * np.exp(-1j * sides))
        return float(self.angle + turns[1] - turns[0])


class EdgeCorner(NamedTuple):
    """A point where edges meet or turn."""

    point: np.ndarray
    sectors: list[Sector]  # anticlockwise
    curvature: float  # the greatest of the edges that leave it


class ShapeEdges:
    """The edges of a `body`, on a grid that is fitted to its shapes."""

    def __init__(self, body: Body, grid: TriangleGrid) -> None:
        self._body = body
        self._grid = grid
        self._plane = plane = grid.plane
        starts, ends = plane.points[plane.edge_nodes]
        self._chords = (ends - starts) @ [1, 1j]  # as x + iy
        self._shape = (len(grid.axes[0].widths) if grid.axes else 1, len(plane.edges))

    def behind(self, cells: np.ndarray) -> np.ndarray:
        """Return the entry of an array over the cells that lies behind each edge."""
        return np.broadcast_to(self._grid.by_zone(cells, self._plane.behind), self._shape)

    def of_region(self, region: int) -> np.ndarray:
        """Mark the pieces that are on a region's shape."""
        plane = self._plane
        inside = plane.zone_regions[:, region]
        return (plane.beyond >= 0) & (inside[plane.behind] != inside[plane.beyond])

    def under(self, faces: Faces) -> np.ndarray:
        """Mark the edges on which some faces lie. Faces that look along z lie on none."""
        is_under = np.zeros(self._shape, dtype=bool)
        if isinstance(faces, EdgeFaces):
            is_under[:, faces.layers] = faces.mask
        return is_under

    def joined(self, problem: Problem) -> np.ndarray:
        """Mark the edges within the domain that have solid on both sides, and none of `problem`'s contacts between."""
        seam = EdgeSeam(self._grid, is_periodic=False)
        is_perfect = np.logical_and(*seam.sides(self._body.solid)) & (resistances(problem, self._body, seam) == 0)
        is_joined = np.zeros(self._shape, dtype=bool)
        is_joined[:, seam.edges] = is_joined[:, self._plane.facing[seam.edges]] = is_perfect
        return is_joined

    def corners(self) -> Iterator[EdgeCorner]:
        """Yield each point where edges meet or turn."""
        plane, chords = self._plane, self._chords
        turns = 2 * np.arctan(2 * plane.bulge / abs(chords))  # the angle between an arc and its chord
        leaving = np.angle(chords) - turns
        arriving = np.angle(-chords) + turns
        points, places = np.unique(plane.points[plane.edge_nodes].reshape(-1, 2), axis=0, return_inverse=True)
        starts, ends = places.reshape(2, -1)
        # Along a plain edge, what leaves a point cancels what arrives.
        weights = np.sqrt(1 + np.pi * plane.behind)
        balance = np.zeros((len(points), 2), complex)
        np.add.at(balance, starts, np.column_stack([weights * np.exp(1j * leaving), plane.beyond + 2.0]))
        np.add.at(balance, ends, np.column_stack([weights * np.exp(1j * arriving), -plane.beyond - 2.0]))
        is_unbalanced = (abs(balance) > _STRAIGHT).any(axis=1)
        is_junction = np.bincount(starts, minlength=len(points)) > 2
        for place in np.flatnonzero(is_unbalanced | is_junction):
            out, back = np.flatnonzero(starts == place), np.flatnonzero(ends == place)
            sectors = []
            for edge in out[np.argsort(np.angle(chords[out]))]:
                spans = (np.angle(-chords[back] / chords[edge]) - 1e-12) % (2 * np.pi)
                last = back[spans.argmin()]
                sectors.append(Sector(edge, last, leaving[edge], spans.min() + turns[edge] + turns[last]))
            curvature = (8 * abs(plane.bulge[out] / chords[out] ** 2)).max()
            yield EdgeCorner(points[place], sectors, curvature)

    @property
    def thinnest_layer(self) -> float:
        """The thickness of the thinnest layer between two edges, or infinity if there is none."""
        return float(self._plane.thicknesses.min())


def shape_edges_of(body: Body) -> ShapeEdges | None:
    """Return the edges of a body, or None if it has no shapes."""
    return ShapeEdges(body, body.grid) if isinstance(body.grid, TriangleGrid) else None
