"""The control volumes of a steady plate, as polygons with the heat that leaves through each side.

Both sides of a contact make one control volume.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.meshing.triangulation import Triangulation, following, opposites
from heatsweep.mesh.meshing.vectors import turned
from heatsweep.system.flows.flows import Flows
from heatsweep.system.system import System

_WAYS = ((1, 0), (0, 1), (-1, 0), (0, -1))  # anticlockwise


@dataclass(frozen=True)
class Side:
    """One side of the control volume of `node`, which lies to its left.

    `heat` leaves through it: to the node `neighbour`, or out of the body if that is None.
    """

    node: Any
    start: Any  # a corner
    end: Any
    heat: float
    neighbour: Any


class LatticeCells:
    """The control volumes of a tensor grid.

    Nodes and arrays are indexed (across, up). Corners are in half cells, so that a node's is twice its index.
    """

    def __init__(self, system: System, u: np.ndarray) -> None:
        widths = [np.diff(axis.nodes) for axis in system.grid.axes]
        firsts = [np.flatnonzero(np.append(1, own) > 0) for own in widths]  # the first node at each position

        def merged(field: np.ndarray, links_along: int | None = None) -> np.ndarray:
            """Sum a field over both sides of each contact. Along `links_along`, drop the contacts' links instead."""
            for dim in (0, 1):
                if dim == links_along:
                    field = field.compress(widths[dim] > 0, dim)
                else:
                    field = np.add.reduceat(field, firsts[dim], dim)
            return field.T

        self.nodes = [axis.nodes[own] for axis, own in zip(system.grid.axes, firsts, strict=True)][::-1]
        solid = np.broadcast_to(system.body.solid, [len(own) for own in widths])
        solid = solid[np.ix_(widths[0] > 0, widths[1] > 0)]
        self.solid = np.pad(solid.T > 0, 1)
        self.conducted = []  # by axis: the heat along each link
        self.entering = []  # by axis: the heat into each node through the surfaces across that axis
        rates = Flows(system).crossing(u, 0.0).rates
        for dim in (1, 0):
            flows = []
            for part in system.grid_conductors[dim].coefficients:
                potential = system.properties.integral(part.function, u)
                flows.append(-part.weight.full * np.diff(potential, axis=dim))
            self.conducted.append(merged(np.sum(flows, axis=0), dim))
            entering = np.zeros(system.shape)
            for surface, rate in zip(system.surfaces, rates, strict=True):
                if surface.dim == dim:
                    np.add.at(entering.reshape(-1), surface.nodes, rate)
            self.entering.append(merged(entering))

    def position(self, corner: tuple[int, int]) -> np.ndarray:
        return np.array([(own[at // 2] + own[(at + 1) // 2]) / 2 for own, at in zip(self.nodes, corner, strict=True)])

    def sides(self, node: tuple[int, int]) -> list[Side]:
        """Return the sides of a node's control volume, anticlockwise."""
        i, j = node
        sides = []
        centre = 2 * i, 2 * j
        for x, y in _WAYS:
            middle = 2 * i + x, 2 * j + y
            axis = abs(y)
            right, left = (middle[0] + y, middle[1] - x), (middle[0] - y, middle[1] + x)  # the cells beside the link
            has_right, has_left = (self.solid[(a + 1) // 2, (b + 1) // 2] for a, b in (right, left))
            if not (has_right or has_left):
                continue
            heat = (x + y) * self.conducted[axis][i + min(x, 0), j + min(y, 0)]
            start = right if has_right else middle
            end = left if has_left else middle
            link = Side(node, start, end, heat, neighbour=(i + x, j + y))
            if not has_right:
                sides += [Side(node, centre, middle, 0.0, None), link]
            elif not has_left:
                sides += [link, Side(node, middle, centre, 0.0, None)]
            else:
                sides.append(link)
        # The heat that crosses the surface is shared among the sides on it, by their lengths.
        for axis in (0, 1):
            facing = [
                n for n, side in enumerate(sides) if side.neighbour is None and side.start[axis] == side.end[axis]
            ]
            lengths = [abs(self.position(sides[n].end) - self.position(sides[n].start)).sum() for n in facing]
            for number, length in zip(facing, lengths, strict=True):
                sides[number] = replace(sides[number], heat=-self.entering[axis][node] * length / sum(lengths))
        return sides

    def on_surface(self) -> list[Any]:
        """Return the nodes that have some solid cells round them, but not all four."""
        across, up = map(len, self.nodes)
        around = np.sum([self.solid[i : i + across, j : j + up] for i in (0, 1) for j in (0, 1)], axis=0)
        return [(i, j) for i, j in np.argwhere(around % 4 > 0).tolist()]


class TriangleCells:
    """The control volumes of a triangle grid, which are the Voronoi cells of its nodes.

    Corners are numbered: the nodes, then the middle of each half-edge, then the circumcentre of each triangle.
    """

    def __init__(self, system: System, u: np.ndarray, plane: Triangulation) -> None:
        points, merged = np.unique(plane.points, axis=0, return_inverse=True)
        triangles = merged[plane.triangles]
        # By half-edge: its two nodes, and the half-edge across it, which is negative on the surface.
        self.starts = triangles.ravel()
        self.ends = self.starts[following(np.arange(triangles.size))]
        self.across = opposites(triangles)
        chords = points[self.ends] - points[self.starts]
        self.lengths = np.hypot(*chords.T)
        self.angles = np.arctan2(chords[:, 1], chords[:, 0])
        # Each node's row lists the half-edges that start there.
        self.leaving = scipy.sparse.csr_matrix((np.ones(triangles.size), (self.starts, np.arange(triangles.size))))

        middles = (points[self.starts] + points[self.ends]) / 2
        centres = middles[::3] + turned(chords[::3]) * plane.cotangents[:, :1] / 2
        self.corners = np.vstack([points, middles, centres])
        self.first_middle = len(points)
        self.first_centre = len(points) + len(middles)

        conductor = system.grid_conductors[0]
        first, second = conductor.links.ends(merged)
        flows = sum(
            part.weight.full * np.subtract(*conductor.links.ends(system.properties.integral(part.function, u)))
            for part in conductor.coefficients
        )
        conducted = scipy.sparse.csr_matrix((flows, (first, second)), (len(points),) * 2)
        self.conducted = conducted - conducted.T

    def position(self, corner: int) -> np.ndarray:
        return self.corners[corner]

    def sides(self, node: int) -> list[Side]:
        """Return the sides of a node's control volume, anticlockwise. What its links leave over crosses the surface."""
        halves = self.leaving[node].indices
        sides: list[Side] = []
        surface: dict[int, float] = {}  # the length of each side that is on it
        for half in halves[np.argsort(self.angles[halves])].tolist():
            centre = self.first_centre + half // 3
            before = int(following(following(np.array(half))))
            start = self.first_centre + int(self.across[half]) // 3
            if self.across[half] < 0:
                start = self.first_middle + half
                surface[len(sides)] = self.lengths[half]
                sides.append(Side(node, node, start, 0.0, None))
            sides.append(self._link(node, start, centre, self.ends[half]))
            if self.across[before] < 0:
                sides.append(self._link(node, centre, self.first_middle + before, self.starts[before]))
                surface[len(sides)] = self.lengths[before]
                sides.append(Side(node, self.first_middle + before, node, 0.0, None))
        entering = sum(side.heat for side in sides)
        for number, length in surface.items():
            sides[number] = replace(sides[number], heat=-entering * length / sum(surface.values()))
        return sides

    def _link(self, node: int, start: int, end: int, neighbour: int) -> Side:
        return Side(node, start, end, self.conducted[node, neighbour], int(neighbour))

    def on_surface(self) -> list[Any]:
        return np.unique(self.starts[self.across < 0]).tolist()
