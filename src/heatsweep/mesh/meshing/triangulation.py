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
    """Return the half-edge that comes after each of these in its triangle."""
    return half_edges + np.where(half_edges % 3 == 2, -2, 1)


def opposites(triangles: np.ndarray) -> np.ndarray:
    """Return, for each half-edge, the one that joins the same nodes the other way, or −1."""
    starts = triangles.ravel().astype(np.int64)
    ends = triangles[:, [1, 2, 0]].ravel()
    keys = np.minimum(starts, ends) << 32 | np.maximum(starts, ends)
    order = np.argsort(keys, kind="stable")
    paired = np.flatnonzero(np.diff(keys[order]) == 0)
    found = np.full(len(keys), -1)
    found[order[paired]] = order[paired + 1]
    found[order[paired + 1]] = order[paired]
    return found


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Triangles in zones, each of which is all one thing. Lengths are in the study's unit.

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
        """The nodes at the start and the end of each of `edges`, as (2, edges)."""
        return self.triangles.take([self.edges, following(self.edges)])

    @cached_property
    def behind(self) -> np.ndarray:
        """The zone that each of `edges` bounds."""
        return self.zones[self.edges // 3]

    @property
    def shares_nodes(self) -> np.ndarray:
        """Whether each of `edges` faces one that ends at the node where it starts."""
        return np.asarray((self.facing >= 0) & (self.edge_nodes[0] == self.edge_nodes[1, self.facing]))

    @cached_property
    def across(self) -> np.ndarray:
        """For each half-edge, its opposite within the same zone, or −1."""
        found = opposites(self.triangles)
        found[self.edges] = -1
        return found

    def knowing(self, across: np.ndarray) -> "Triangulation":
        """Return the triangulation itself, spared from working out its `across`."""
        self.__dict__["across"] = across
        return self

    @cached_property
    def cotangents(self) -> np.ndarray:
        """The cotangent of the angle opposite each half-edge, as (triangles, 3)."""
        sides = self.sides()
        return -dot(sides[:, [1, 2, 0]], sides[:, [2, 0, 1]]) / cross(sides[:, :1], sides[:, 1:2])

    def sides(self) -> np.ndarray:
        """Return the half-edges as vectors, as (triangles, 3, 2)."""
        corners = self.points[self.triangles]
        return corners[:, [1, 2, 0]] - corners

    @cached_property
    def edge_lengths(self) -> np.ndarray:
        """The length of the chord of each of `edges`."""
        starts, ends = self.points[self.edge_nodes]
        return np.hypot(*(starts - ends).T)

    @property
    def segment_areas(self) -> np.ndarray:
        """The area between the chord of each of `edges` and its arc, which is negative where the edge is hollow."""
        return 2 / 3 * self.bulge * self.edge_lengths

    @cached_property
    def half_perimeters(self) -> np.ndarray:
        """Half the perimeter of each zone, which is about its length if it is thin."""
        return np.bincount(self.behind, self.edge_lengths / 2, len(self.zone_points))

    @cached_property
    def thicknesses(self) -> np.ndarray:
        """The mean thickness of each zone that is a thin layer, and infinity for the others."""
        sides = self.sides()
        count = len(self.zone_points)
        lengths = self.half_perimeters
        areas = np.bincount(self.zones, cross(sides[:, 0], sides[:, 1]) / 2, count)
        areas += np.bincount(self.behind, self.segment_areas, count)
        return np.divide(areas, lengths, out=np.full(count, np.inf), where=lengths**2 > _SLENDER * areas)

    @cached_property
    def bounds(self) -> np.ndarray:
        """The low and the high corner of the box round each triangle, as (2, triangles, 2)."""
        first, second, third = self.points[self.triangles.T]
        return np.array([how(how(first, second), third) for how in (np.minimum, np.maximum)])

    def parted(self, is_kept: np.ndarray, is_parted: np.ndarray) -> "Triangulation":
        """Keep only some zones, and give each side of the `edges` that are parted nodes of its own.

        Parts that meet at no more than a point then share no node.
        """
        nodes, origins = self._split_nodes(is_parted)
        has_triangle = is_kept[self.zones]
        nodes = nodes[has_triangle]
        used = np.flatnonzero(np.bincount(nodes.ravel(), minlength=len(origins)))
        numbers = np.zeros(len(origins), np.int32)
        numbers[used] = np.arange(len(used))

        has_edge = is_kept[self.behind]
        triangle_numbers = has_triangle.cumsum() - 1
        edge_numbers = has_edge.cumsum() - 1
        edges = 3 * triangle_numbers[self.edges // 3] + self.edges % 3
        facing = np.where((self.facing >= 0) & has_edge[self.facing], edge_numbers[self.facing], -1)
        return Triangulation(
            points=self.points[origins[used]],
            triangles=numbers[nodes],
            zones=self.zones[has_triangle],
            zone_points=self.zone_points,
            zone_regions=self.zone_regions,
            edges=edges[has_edge],
            beyond=self.beyond[has_edge],
            facing=facing[has_edge],
            bulge=self.bulge[has_edge],
        )

    def _split_nodes(self, is_parted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Replace each node on an edge by a new one for each sector of triangles round it that stay joined.

        Returns the triangles' nodes, and for every node, old or new, the old one at whose position it lies.
        """
        across = self.across.copy()
        is_joined = self.shares_nodes & ~is_parted
        across[self.edges[is_joined]] = self.edges[self.facing[is_joined]]

        # A triangle's corner has the number of the half-edge that starts there.
        corners = self.triangles.ravel()
        is_on_edge = np.zeros(len(self.points), dtype=bool)
        is_on_edge[self.edge_nodes] = True
        on_edge = np.flatnonzero(is_on_edge[corners])
        linked = on_edge[across[on_edge] >= 0]
        neighbours = following(across[linked])  # the corner at the same node in the next triangle
        sectors = groups_of(len(on_edge), *np.searchsorted(on_edge, [linked, neighbours]))

        nodes = corners.copy()
        nodes[on_edge] = len(self.points) + sectors
        _, firsts = np.unique(sectors, return_index=True)
        origins = np.append(np.arange(len(self.points)), corners[on_edge[firsts]])
        return nodes.reshape(-1, 3), origins
