"""The control volumes and links of a triangulation: Voronoi's, zone by zone, in SI.

The face between two nodes runs along their bisector. A triangle holds L·cot(θ)/2 of it, where L is their distance and
θ the angle opposite. On the grid's own cells that is the five-point formula, as the diagonals have no face.
Along a circle the nodes also own what lies between chord and arc, so that volumes and areas are the true ones.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.meshing.arrangement import cross, dot, turned
from heatsweep.mesh.meshing.triangulation import Triangulation, following

_NO_FACE = 1e-10  # of a link's length
_INSIDE = 1e-7  # of the way to a triangle's middle: far enough to be past a jump along its side
_SLIGHT_ARC = 0.02  # radians: a flatter arc's centroid is placed as this one's, since its own would lose its digits


def _above_chord(from_centre: np.ndarray, half_angles: np.ndarray) -> np.ndarray:
    """A centroid's share of the way from a chord to its arc, given its distance from the centre in radii."""
    return (from_centre - np.cos(half_angles)) / (1 - np.cos(half_angles))


@dataclass(frozen=True)
class Parts:
    """Of nodes or of links, each within one zone. `points` lie a hair inside that."""

    nodes: np.ndarray  # of links, (2, parts)
    zones: np.ndarray
    amounts: np.ndarray  # a volume; or an area over a length
    points: np.ndarray


class Volumes:
    """`is_round` says that the first axis is a radius, round which all is turned."""

    def __init__(self, plane: Triangulation, is_round: bool, metres: float) -> None:
        self.plane = plane
        self.is_round = is_round
        self.metres = metres

    def _girth(self, radius: Any) -> Any:
        return 2 * np.pi * self.metres * radius if self.is_round else 1.0

    def _inside(self, points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        return points + _INSIDE * (self.plane.points[self.plane.triangles[triangles]].mean(axis=1) - points)

    @cached_property
    def _corner_parts(self) -> tuple[np.ndarray, np.ndarray]:
        """The part that each corner of each triangle belongs to; and one corner of each part."""
        plane = self.plane
        nodes, zones = plane.triangles.ravel(), plane.zones.repeat(3)
        some = np.zeros(len(plane.points), np.intp)
        some[nodes] = np.arange(len(nodes))
        further = np.flatnonzero(zones != zones[some][nodes])
        keys = zones[further].astype(np.int64) * len(some) + nodes[further]
        _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
        parts = nodes.copy()
        parts[further] = len(some) + numbers
        return parts, np.append(some, further[firsts])

    @cached_property
    def of_nodes(self) -> Parts:
        """Beside each half-edge, each of its ends has the right triangle that reaches to the circumcentre."""
        plane, (parts, corners) = self.plane, self._corner_parts
        sides, radii = plane.sides(), plane.points[:, 0][plane.triangles]
        at_start = at_end = dot(sides, sides) * plane.cotangents * self.metres**2 / 8
        if self.is_round:
            beyond = sides[..., 0] - sides[..., 1] * plane.cotangents / 2
            at_start = at_start * self._girth(radii + beyond / 3)
            at_end = at_end * self._girth(radii + (sides[..., 0] + beyond) / 3)
        volumes = np.bincount(parts, (at_start + at_end[:, [2, 0, 1]]).ravel())
        ends, zones = parts[[plane.edges, following(plane.edges)]], plane.zones[corners // 3]
        true = volumes + np.bincount(ends.ravel(), self._segments.ravel(), len(volumes))
        # In a cusp an arc may take more than a node has. The rest of its zone makes up for that.
        volumes = np.maximum(np.maximum(true, volumes / 10), 1e-30 * volumes.max())
        volumes *= (np.bincount(zones, true)[zones] / np.bincount(zones, volumes)[zones]).clip(min=0.1)
        nodes = plane.triangles.take(corners)
        points = self._inside(plane.points[nodes], corners // 3)
        return Parts(nodes, zones, volumes, points)

    def _links(self, *weights: np.ndarray, size: np.ndarray) -> list[Parts]:
        """From each half-edge's weights. Those whose `size` sums to nothing are left out."""
        plane, across = self.plane, self.plane.across
        halves = np.flatnonzero(across < np.arange(len(across)))

        def summed(each: np.ndarray) -> np.ndarray:
            return each.take(halves) + np.append(each, 0.0)[across[halves]]

        halves = halves[summed(size) > _NO_FACE]
        ends = plane.triangles.take([halves, following(halves)]).astype(np.intp)
        points = self._inside(plane.points[ends].mean(axis=0), halves // 3)
        return [Parts(ends, plane.zones[halves // 3], summed(each), points) for each in weights]

    def _faces(self) -> tuple[np.ndarray, Any]:
        """Each half-edge's part of its face, over its length; and the radius at the middle of that."""
        plane = self.plane
        if not self.is_round:
            return plane.cotangents / 2, None
        sides, radii = plane.sides(), plane.points[:, 0][plane.triangles]
        return plane.cotangents / 2, radii + sides[..., 0] / 2 - sides[..., 1] * plane.cotangents / 4

    @cached_property
    def of_links(self) -> Parts:
        faces, radii = self._faces()
        [links] = self._links(faces * self._girth(radii), size=faces)
        return links

    @cached_property
    def of_links_by_axis(self) -> list[Parts]:
        """For a conductivity that differs along the two axes: −∫ ∂φᵢ/∂x ∂φⱼ/∂x of linear elements, and likewise for y.

        The two add up to the faces. Where the triangles suit that conductivity badly, a link is negative.
        """
        plane, sides = self.plane, self.plane.sides()
        weights = -sides[:, [1, 2, 0]] * sides[:, [2, 0, 1]] / (2 * cross(sides[:, 0], sides[:, 1]))[:, None, None]
        radii = self._faces()[1]
        if self.is_round:  # an obtuse triangle's faces reach outside it
            middles = plane.points[:, 0][plane.triangles].mean(axis=1, keepdims=True)
            radii = np.where(plane.cotangents.min(axis=1, keepdims=True) < -_NO_FACE, middles, radii)
        girth = self._girth(radii)
        return self._links(weights[..., 1] * girth, weights[..., 0] * girth, size=abs(weights).sum(axis=2))

    @cached_property
    def _chords(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each of the plane's `edges`: its length, its outward normal, and half the angle that its arc turns."""
        first, second = self.plane.points[self.plane.edge_nodes]
        lengths = np.hypot(*(second - first).T)
        return lengths, turned(first - second) / lengths[:, None], 2 * np.arctan(2 * self.plane.bulge / lengths)

    def _shared_by_ends(self, amounts: np.ndarray, height: np.ndarray) -> np.ndarray:
        """(2, edges): of amounts in the plane, whose centroids lie that share of the way from chord to arc."""
        first, second = self.plane.points[self.plane.edge_nodes, 0]
        radii = np.array([3 * first + second, first + 3 * second]) / 4
        girth = self._girth(radii + height * self.plane.bulge * self._chords[1][:, 0])
        return np.broadcast_to(girth * amounts / 2, radii.shape)

    @property
    def _segments(self) -> np.ndarray:
        """The volumes between chords and arcs, R²(α − sin α cos α). They are negative where an edge is hollow."""
        lengths, _, angles = self._chords
        sines = np.sin(angles)
        shares = np.divide(angles - sines * np.cos(angles), 4 * sines**2, out=angles / 6, where=abs(angles) > 1e-4)
        bent = np.where(abs(angles) > _SLIGHT_ARC, angles, _SLIGHT_ARC)
        from_centre = 4 * np.sin(bent) ** 3 / (3 * (2 * bent - np.sin(2 * bent)))
        return self._shared_by_ends(shares * (lengths * self.metres) ** 2, _above_chord(from_centre, bent))

    @cached_property
    def of_edges(self) -> tuple[np.ndarray, np.ndarray]:
        """For each of the plane's `edges`: the area that its two ends own, and its outward normal."""
        lengths, normals, angles = self._chords
        bent = np.where(abs(angles) > _SLIGHT_ARC, angles, _SLIGHT_ARC)
        arcs = lengths * self.metres / np.sinc(angles / np.pi)
        return self._shared_by_ends(arcs, _above_chord(np.sin(bent) / bent, bent)), normals

    @cached_property
    def gradients(self) -> tuple[Any, list[Any]]:
        """Matrices from triangles to the parts of nodes; and for each axis, from nodes to a triangle's slope.

        A triangle counts by its angle at the node over its size, which on the grid's own cells is of second order.
        """
        plane, parts, sides = self.plane, self._corner_parts[0], self.plane.sides()
        rows, shape = np.arange(0, len(parts) + 1, 3), (len(plane.triangles), len(plane.points))
        slopes = turned(sides[:, [1, 2, 0]]) / (self.metres * cross(sides[:, 0], sides[:, 1]))[:, None, None]
        lengths = np.hypot(sides[..., 0], sides[..., 1])
        weights = (np.arctan2(1, plane.cotangents[:, [1, 2, 0]]) / (lengths + lengths[:, [2, 0, 1]])).ravel()
        means = scipy.sparse.csc_matrix((weights / np.bincount(parts, weights)[parts], parts, rows))
        indices = plane.triangles.ravel()
        return means, [scipy.sparse.csr_matrix((slopes[..., axis].ravel(), indices, rows), shape) for axis in (0, 1)]
