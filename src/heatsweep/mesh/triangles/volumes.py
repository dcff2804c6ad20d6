"""The control volumes and links of a triangulation: Voronoi's, zone by zone, in SI.

The face between two nodes runs along their bisector. A triangle holds L·cot(θ)/2 of it, where L is their distance and
θ the angle opposite. On the grid's own cells that is the five-point formula, as the diagonals have no face.
Along a circle the nodes also own what lies between chord and arc, so that volumes and areas are the true ones.
Half-edge 3t + k runs from corner k of triangle t to the next, and that corner has the same number.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.meshing.triangulation import Triangulation, following
from heatsweep.mesh.meshing.vectors import cross, dot, stretched, turned

_NO_FACE = 1e-10  # of a link's length
_ROUND_OFF = 1e-5  # in a right angle's cotangent, across the thinnest gap
_LEAST_SHARE = 0.1  # that a node keeps, of its volume by the chords, and of a third of the triangles round it
_MOST_TRANSFERS = 60  # rounds, in each of which a shortfall may pass on to the next neighbours
_INSIDE = 1e-7  # of the way to a triangle's middle: far enough to be past a jump along its side
_SLIGHT_ARC = 0.02  # radians: a flatter arc's centroid is placed as this one's, since its own would lose its digits


def _above_chord(from_centre: np.ndarray, half_angles: np.ndarray) -> np.ndarray:
    """A centroid's share of the way from a chord to its arc, given its distance from the centre in radii."""
    return (from_centre - np.cos(half_angles)) / (1 - np.cos(half_angles))


def _topped_up(volumes: np.ndarray, least: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Brings volumes up to their `least`, from those that share a triangle with them, by their sizes.

    Splitting repeats an obtuse angle all along an edge. Making up for those from afar would be of first order.
    """
    negligible = 1e-3 * np.maximum(least - volumes, 0).sum()
    for _ in range(_MOST_TRANSFERS):
        lacking = np.maximum(least - volumes, 0)
        if lacking.sum() <= negligible:
            break
        near = triangles[(lacking > 0)[triangles].any(axis=1)]
        takers, givers = near[:, [0, 0, 1, 1, 2, 2]].ravel(), near[:, [1, 2, 2, 0, 0, 1]].ravel()
        sizes = np.maximum(volumes, least)[givers]
        moved = lacking[takers] * sizes / np.bincount(takers, sizes)[takers]
        volumes = volumes + np.bincount(takers, moved, len(volumes)) - np.bincount(givers, moved, len(volumes))
    return volumes


@dataclass(frozen=True)
class Parts:
    """The parts of control volumes, or of links, that each lie within one zone."""

    nodes: np.ndarray  # the node of each part; for links, its two nodes, as (2, parts)
    zones: np.ndarray
    amounts: np.ndarray  # a volume; or an area over a length
    points: np.ndarray  # where to read its properties, at a slight offset into the zone


class Volumes:
    """The finite-volume geometry of a triangulation.

    `is_round` says that the first axis is a radius, and the plane is revolved. `metres` is the study's unit of length.
    A nested mesh has `stretches`, one for each zone, as `anisotropy.py` gives them. Its triangles are Delaunay's
    once stretched by those, so its volumes are Voronoi's there.
    """

    def __init__(
        self, plane: Triangulation, is_round: bool, metres: float, stretches: tuple[complex, ...] | None = None
    ) -> None:
        self.stretches = stretches
        self.plane = plane
        self.is_round = is_round
        self.metres = metres

    def _girth(self, radius: Any) -> Any:
        """The extent out of the plane: a circle's length if the body is round, and otherwise 1."""
        return 2 * np.pi * self.metres * radius if self.is_round else 1.0

    def _inside(self, points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        """Moves each point a very little towards the centroid of its triangle."""
        centroids = self.plane.points[self.plane.triangles[triangles]].mean(axis=1)
        return points + _INSIDE * (centroids - points)

    def _radii(self) -> np.ndarray:
        """The first coordinate of each corner of each triangle."""
        return self.plane.points[:, 0][self.plane.triangles]

    @cached_property
    def _corner_parts(self) -> tuple[np.ndarray, np.ndarray]:
        """The part that each corner of each triangle belongs to; and one corner of each part.

        One part of each node has that node's number. Its parts in further zones are numbered after all the nodes.
        """
        plane = self.plane
        count = len(plane.points)
        nodes = plane.triangles.ravel()
        zones = plane.zones.repeat(3)
        corner_of_node = np.zeros(count, np.intp)
        corner_of_node[nodes] = np.arange(len(nodes))
        further = np.flatnonzero(zones != zones[corner_of_node][nodes])
        keys = zones[further].astype(np.int64) * count + nodes[further]
        _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
        parts = nodes.copy()
        parts[further] = count + numbers
        return parts, np.append(corner_of_node, further[firsts])

    @cached_property
    def of_nodes(self) -> Parts:
        """The control volumes.

        Beside each half-edge, each of its ends has the right triangle that reaches to the circumcentre, of area
        L²·cot(θ)/8. In a round body, that is revolved at the radius of its centroid.
        """
        plane = self.plane
        parts, corners = self._corner_parts
        sides = plane.sides()
        isotropic, cotangents, stretch = self._stretched(sides)
        at_start = at_end = dot(isotropic, isotropic) * cotangents * self.metres**2 / (8 * stretch.real)
        if self.is_round:
            radii = self._radii()
            # The radii of the half-edge's middle and of the circumcentre, each from that of its start, add up to this.
            to_centre = isotropic[..., 1] + stretch.imag / stretch.real * isotropic[..., 0]
            beyond = sides[..., 0] - to_centre * cotangents / 2
            at_start = at_start * self._girth(radii + beyond / 3)
            at_end = at_end * self._girth(radii + (sides[..., 0] + beyond) / 3)
        to_chords = np.bincount(parts, (at_start + at_end[:, [2, 0, 1]]).ravel())
        ends = parts[[plane.edges, following(plane.edges)]]
        to_arcs = to_chords + np.bincount(ends.ravel(), self._segments.ravel(), len(to_chords))

        # In a cusp an arc may take more than a node has, and so may an obtuse angle that faces an edge. Its neighbours
        # or else the rest of its zone make up for that.
        thirds = (
            cross(sides[:, :1], sides[:, 1:2]) / 6 * self.metres**2 * self._girth(self._radii().mean(axis=1)[:, None])
        )
        least = _LEAST_SHARE * np.maximum(to_chords, np.bincount(parts, thirds.repeat(3)))
        zones = plane.zones[corners // 3]
        volumes = to_arcs if self.stretches is None else _topped_up(to_arcs, least, parts.reshape(-1, 3))
        volumes = np.maximum(np.maximum(volumes, least), 1e-30 * to_chords.max())
        volumes *= (np.bincount(zones, to_arcs)[zones] / np.bincount(zones, volumes)[zones]).clip(min=0.1)
        nodes = plane.triangles.take(corners)
        points = self._inside(plane.points[nodes], corners // 3)
        return Parts(nodes, zones, volumes, points)

    def _stretched(self, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        """Returns the half-edges once stretched, the cotangents that face those, and each triangle's stretch."""
        if self.stretches is None or set(self.stretches) == {1.0}:
            return sides, self.plane.cotangents, 1.0
        stretch = np.array(self.stretches)[self.plane.zones, None]
        sides = np.stack(stretched(sides[..., 0], sides[..., 1], stretch), axis=-1)
        return sides, -dot(sides[:, [1, 2, 0]], sides[:, [2, 0, 1]]) / cross(sides[:, :1], sides[:, 1:2]), stretch

    def _links(self, *weights: np.ndarray, size: np.ndarray) -> list[Parts]:
        """Makes links from each array of weights, by adding those of the two half-edges of a side.

        Sides whose `size` sums to nothing are left out. It can be negative only on an edge, which no flip can move.
        """
        plane = self.plane
        across = plane.across

        def summed(each: np.ndarray, halves: np.ndarray) -> np.ndarray:
            return each.take(halves) + np.append(each, 0.0)[across[halves]]  # −1, for no opposite, finds the 0

        halves = np.flatnonzero(across < np.arange(len(across)))  # one for each side
        sizes = summed(size, halves)
        halves = halves[(sizes > _NO_FACE) | ((sizes < -_ROUND_OFF) & (across[halves] < 0))]
        ends = plane.triangles.take([halves, following(halves)]).astype(np.intp)
        points = self._inside(plane.points[ends].mean(axis=0), halves // 3)
        return [Parts(ends, plane.zones[halves // 3], summed(each, halves), points) for each in weights]

    def _faces(self) -> tuple[np.ndarray, Any]:
        """Each half-edge's part of its face, over its length; and in a round body, the radius at the middle of that."""
        plane = self.plane
        if not self.is_round:
            return plane.cotangents / 2, None
        sides = plane.sides()
        return plane.cotangents / 2, self._radii() + sides[..., 0] / 2 - sides[..., 1] * plane.cotangents / 4

    @cached_property
    def of_links(self) -> Parts:
        """The links, each with the area of its face over its length."""
        faces, radii = self._faces()
        [links] = self._links(faces * self._girth(radii), size=faces)
        return links

    @cached_property
    def of_links_by_axis(self) -> list[Parts]:
        """The links along each of the two axes, for a conductivity that differs between them.

        They are −∫ ∂φᵢ/∂x ∂φⱼ/∂x of linear elements, and likewise for y.
        The two add up to the faces. Where the triangles suit that conductivity badly, a link is negative.
        """
        return self._of_linear_elements(with_shear=False)

    @cached_property
    def of_tilted_links(self) -> list[Parts]:
        """The same, and third the links for kxy: −∫ (∂φᵢ/∂x ∂φⱼ/∂y + ∂φᵢ/∂y ∂φⱼ/∂x)."""
        return self._of_linear_elements(with_shear=True)

    def _of_linear_elements(self, with_shear: bool) -> list[Parts]:
        plane = self.plane
        sides = plane.sides()
        first, second = sides[:, [1, 2, 0]], sides[:, [2, 0, 1]]
        four_areas = 2 * cross(sides[:, 0], sides[:, 1])[:, None]
        weights = [-first[..., axis] * second[..., axis] / four_areas for axis in (1, 0)]
        if with_shear:
            weights.append(dot(first, second[..., ::-1]) / four_areas)
        _, radii = self._faces()
        if self.is_round:  # an obtuse triangle's faces reach outside it
            is_obtuse = plane.cotangents.min(axis=1, keepdims=True) < -_NO_FACE
            radii = np.where(is_obtuse, self._radii().mean(axis=1, keepdims=True), radii)
        girth = self._girth(radii)
        return self._links(*(weight * girth for weight in weights), size=np.abs(weights).sum(axis=0))

    @cached_property
    def _chords(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each of the plane's `edges`: its length, its outward normal, and half the angle that its arc turns."""
        first, second = self.plane.points[self.plane.edge_nodes]
        lengths = np.hypot(*(second - first).T)
        normals = turned(first - second) / lengths[:, None]
        half_angles = 2 * np.arctan(2 * self.plane.bulge / lengths)
        return lengths, normals, half_angles

    def _shared_by_ends(self, amounts: np.ndarray, height: np.ndarray) -> np.ndarray:
        """Gives half of each edge's amount to each of its ends, as (2, edges), revolved if the body is round.

        The amounts are lengths or areas in the plane, whose centroids lie `height` of the way from chord to arc.
        """
        _, normals, _ = self._chords
        first, second = self.plane.points[self.plane.edge_nodes, 0]
        radii = np.array([3 * first + second, first + 3 * second]) / 4
        girth = self._girth(radii + height * self.plane.bulge * normals[:, 0])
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
        """For each of the plane's `edges`: the areas that its two ends own, as (2, edges), and its outward normal."""
        lengths, normals, angles = self._chords
        bent = np.where(abs(angles) > _SLIGHT_ARC, angles, _SLIGHT_ARC)
        arcs = lengths * self.metres / np.sinc(angles / np.pi)
        return self._shared_by_ends(arcs, _above_chord(np.sin(bent) / bent, bent)), normals

    @cached_property
    def gradients(self) -> tuple[Any, list[Any]]:
        """Sparse matrices whose products give the gradient of a field in each part of a control volume.

        The first averages over the triangles of each part. Then for each axis, one gives the triangles' slopes from
        the nodes' values. A triangle counts by its angle at the node over its size, which on the grid's own cells is
        of second order.
        """
        plane = self.plane
        parts, _ = self._corner_parts
        sides = plane.sides()
        starts = np.arange(0, len(parts) + 1, 3)  # of each triangle's three entries

        lengths = np.hypot(sides[..., 0], sides[..., 1])
        weights = np.arctan2(1, plane.cotangents[:, [1, 2, 0]]).ravel()
        weights /= (lengths + lengths[:, [2, 0, 1]]).ravel()
        means = scipy.sparse.csc_matrix((weights / np.bincount(parts, weights)[parts], parts, starts))

        slopes = turned(sides[:, [1, 2, 0]]) / (self.metres * cross(sides[:, 0], sides[:, 1]))[:, None, None]
        nodes = plane.triangles.ravel()
        shape = (len(plane.triangles), len(plane.points))
        return means, [scipy.sparse.csr_matrix((slopes[..., axis].ravel(), nodes, starts), shape) for axis in (0, 1)]
