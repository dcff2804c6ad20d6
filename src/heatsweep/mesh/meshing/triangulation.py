"""Triangles that fill the plane of the shapes.

Half-edge 3t + k runs from corner k of triangle t to the next, with the triangle to its left.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.mesh.arrays.groups import groups_of
from heatsweep.mesh.meshing.vectors import cross, dot

_SLENDER = 6  # a thin layer is so many times as long as it is thick


def following(half_edges: np.ndarray) -> np.ndarray:
    return half_edges + np.where(half_edges % 3 == 2, -2, 1)


def opposites(triangles: np.ndarray) -> np.ndarray:
    """For each half-edge, that which joins the same nodes the other way, or −1."""
    starts, ends = triangles.ravel().astype(np.int64), triangles[:, [1, 2, 0]].ravel()
    keys = np.minimum(starts, ends) << 32 | np.maximum(starts, ends)
    order = np.argsort(keys, kind="stable")
    paired = np.flatnonzero(np.diff(keys[order]) == 0)
    found = np.full(len(keys), -1)
    found[order[paired]], found[order[paired + 1]] = order[paired + 1], order[paired]
    return found


@dataclass(frozen=True, eq=False)
class Triangulation:
    """The edges part the plane into zones, each of which is all one thing. Lengths are in the study's unit.

    `edges` lists the half-edges that lie on a zone's edge, and the last three arrays run over that list.
    """

    points: np.ndarray  # (nodes, 2). Where the body is parted, as by a contact, each side has a node of its own
    triangles: np.ndarray  # (triangles, 3), anticlockwise
    zones: np.ndarray  # of each triangle
    zone_points: np.ndarray  # a point within each zone
    zone_regions: np.ndarray  # (zones, regions): whether it lies in that region's shape; true if there is none
    edges: np.ndarray
    beyond: np.ndarray  # the zone on the other side, or −1 on a side of the domain that does not repeat
    facing: np.ndarray  # the place in `edges` of the other side, or −1 where it has no triangle
    bulge: np.ndarray  # how far the true edge lies outside the triangle, at its middle

    @cached_property
    def edge_nodes(self) -> np.ndarray:
        """(2, edges): the start and the end of each."""
        return self.triangles.take([self.edges, following(self.edges)])

    @cached_property
    def behind(self) -> np.ndarray:
        """The zone that each of `edges` bounds."""
        return self.zones[self.edges // 3]

    @cached_property
    def across(self) -> np.ndarray:
        """For each half-edge, its opposite within the same zone, or −1."""
        found = opposites(self.triangles)
        found[self.edges] = -1
        return found

    @cached_property
    def cotangents(self) -> np.ndarray:
        """(triangles, 3): of the angle opposite each half-edge."""
        sides = self.sides()
        return -dot(sides[:, [1, 2, 0]], sides[:, [2, 0, 1]]) / cross(sides[:, :1], sides[:, 1:2])

    def sides(self) -> np.ndarray:
        """(triangles, 3, 2): the half-edges as vectors."""
        corners = self.points[self.triangles]
        return corners[:, [1, 2, 0]] - corners

    @cached_property
    def edge_lengths(self) -> np.ndarray:
        """Of the chord of each of `edges`."""
        return np.hypot(*np.subtract(*self.points[self.edge_nodes]).T)

    @property
    def segment_areas(self) -> np.ndarray:
        """Between each of those chords and its arc. They are negative where the edge is hollow."""
        return 2 / 3 * self.bulge * self.edge_lengths

    @cached_property
    def half_perimeters(self) -> np.ndarray:
        """Of each zone: about its length, if it is thin."""
        return np.bincount(self.behind, self.edge_lengths / 2, len(self.zone_points))

    @cached_property
    def thicknesses(self) -> np.ndarray:
        """Of each zone that is a thin layer; infinite for the others."""
        sides, count, lengths = self.sides(), len(self.zone_points), self.half_perimeters
        areas = np.bincount(self.zones, cross(sides[:, 0], sides[:, 1]) / 2, count)
        areas += np.bincount(self.behind, self.segment_areas, count)
        return np.divide(areas, lengths, out=np.full(count, np.inf), where=lengths**2 > _SLENDER * areas)

    @cached_property
    def bounds(self) -> np.ndarray:
        """(2, triangles, 2): the low corner of each one's box, and the high."""
        first, second, third = self.points[self.triangles.T]
        return np.array([how(how(first, second), third) for how in (np.minimum, np.maximum)])

    def parted(self, is_kept: np.ndarray, is_parted: np.ndarray) -> "Triangulation":
        """With only some zones, and with nodes of their own on each side of the `edges` that are parted.

        So parts that meet at no more than a point share no node.
        """
        corners, is_on_edge = self.triangles.ravel(), np.zeros(len(self.points), dtype=bool)
        is_on_edge[self.edge_nodes] = True
        across = self.across.copy()
        is_joined = ~is_parted & (self.facing >= 0) & (self.edge_nodes[0] == self.edge_nodes[1, self.facing])
        across[self.edges[is_joined]] = self.edges[self.facing[is_joined]]
        on_edge = np.flatnonzero(is_on_edge[corners])
        linked = on_edge[across[on_edge] >= 0]
        sectors = groups_of(len(on_edge), *np.searchsorted(on_edge, [linked, following(across[linked])]))
        nodes = corners.copy()
        nodes[on_edge] = len(self.points) + sectors
        origins = np.append(np.arange(len(self.points)), corners[on_edge[np.unique(sectors, return_index=True)[1]]])
        has_triangle = is_kept[self.zones]
        nodes = nodes.reshape(-1, 3)[has_triangle]
        used = np.flatnonzero(np.bincount(nodes.ravel(), minlength=len(origins)))
        numbers = np.zeros(len(origins), np.int32)
        numbers[used] = np.arange(len(used))
        has_edge = is_kept[self.behind]
        edges = 3 * (has_triangle.cumsum() - 1)[self.edges // 3] + self.edges % 3
        facing = np.where((self.facing >= 0) & has_edge[self.facing], has_edge.cumsum()[self.facing] - 1, -1)
        return Triangulation(
            self.points[origins[used]],
            numbers[nodes],
            self.zones[has_triangle],
            self.zone_points,
            self.zone_regions,
            *(own[has_edge] for own in (edges, self.beyond, facing, self.bulge)),
        )
