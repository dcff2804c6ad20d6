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
    """Of a control volume, which lies to its left. `heat` leaves through it, to a `neighbour` or out of the body."""

    node: Any
    start: Any  # a corner
    end: Any
    heat: float
    neighbour: Any


class LatticeCells:
    """Nodes and arrays are indexed (across, up). Corners are in half cells, so that a node's is twice its index."""

    def __init__(self, system: System, u: np.ndarray) -> None:
        widths = [np.diff(axis.nodes) for axis in system.grid.axes]
        firsts = [np.flatnonzero(np.append(1, own) > 0) for own in widths]

        def merged(field: np.ndarray, links_along: int | None = None) -> np.ndarray:
            for dim in (0, 1):
                is_linked = dim == links_along
                field = field.compress(widths[dim] > 0, dim) if is_linked else np.add.reduceat(field, firsts[dim], dim)
            return field.T

        self.nodes = [axis.nodes[own] for axis, own in zip(system.grid.axes, firsts, strict=True)][::-1]
        solid = np.broadcast_to(system.body.solid, [len(own) for own in widths])[np.ix_(widths[0] > 0, widths[1] > 0)]
        self.solid = np.pad(solid.T > 0, 1)
        self.conducted, self.entering = [], []  # by axis: along each link, and into each node through its surfaces
        rates = Flows(system).crossing(u, 0.0).rates
        for dim in (1, 0):
            terms = system.grid_conductors[dim].terms
            flows = [
                -term.weight.full * np.diff(system.properties.integral(term.function, u), axis=dim) for term in terms
            ]
            self.conducted.append(merged(np.sum(flows, axis=0), dim))
            entering = np.zeros(system.shape)
            for surface, rate in zip(system.surfaces, rates, strict=True):
                if surface.dim == dim:
                    np.add.at(entering.reshape(-1), surface.nodes, rate)
            self.entering.append(merged(entering))

    def position(self, corner: tuple[int, int]) -> np.ndarray:
        return np.array([(own[at // 2] + own[(at + 1) // 2]) / 2 for own, at in zip(self.nodes, corner, strict=True)])

    def sides(self, node: tuple[int, int]) -> list[Side]:
        """Anticlockwise."""
        (i, j), sides = node, []
        centre = 2 * i, 2 * j
        for x, y in _WAYS:
            middle, axis = (2 * i + x, 2 * j + y), abs(y)
            right, left = (middle[0] + y, middle[1] - x), (middle[0] - y, middle[1] + x)  # the cells beside the link
            has_right, has_left = (self.solid[(a + 1) // 2, (b + 1) // 2] for a, b in (right, left))
            if not (has_right or has_left):
                continue
            heat = (x + y) * self.conducted[axis][i + min(x, 0), j + min(y, 0)]
            link = Side(node, right if has_right else middle, left if has_left else middle, heat, (i + x, j + y))
            if not has_right:
                sides += [Side(node, centre, middle, 0.0, None), link]
            elif not has_left:
                sides += [link, Side(node, middle, centre, 0.0, None)]
            else:
                sides.append(link)
        for axis in (0, 1):
            facing = [
                n for n, side in enumerate(sides) if side.neighbour is None and side.start[axis] == side.end[axis]
            ]
            lengths = [
                np.ptp([self.position(sides[n].start), self.position(sides[n].end)], axis=0).sum() for n in facing
            ]
            for number, length in zip(facing, lengths, strict=True):
                sides[number] = replace(sides[number], heat=-self.entering[axis][node] * length / sum(lengths))
        return sides

    def on_surface(self) -> list[Any]:
        across, up = map(len, self.nodes)
        around = np.sum([self.solid[i : i + across, j : j + up] for i in (0, 1) for j in (0, 1)], axis=0)
        return [(i, j) for i, j in np.argwhere(around % 4 > 0).tolist()]


class FittedCells:
    """Corners are numbered: the nodes, then the middle of each half-edge, then the circumcentre of each triangle."""

    def __init__(self, system: System, u: np.ndarray, plane: Triangulation) -> None:
        points, merged = np.unique(plane.points, axis=0, return_inverse=True)
        triangles = merged[plane.triangles]
        self.starts, self.across = triangles.ravel(), opposites(triangles)
        self.ends = self.starts[following(np.arange(triangles.size))]
        middles, chords = (points[self.starts] + points[self.ends]) / 2, points[self.ends] - points[self.starts]
        centres = middles[::3] + turned(chords[::3]) * plane.cotangents[:, :1] / 2
        self.corners = np.vstack([points, middles, centres])
        self.first_middle, self.first_centre = len(points), len(points) + len(middles)
        self.lengths, self.angles = np.hypot(*chords.T), np.arctan2(chords[:, 1], chords[:, 0])
        self.leaving = scipy.sparse.csr_matrix((np.ones(triangles.size), (self.starts, np.arange(triangles.size))))

        conductor = system.grid_conductors[0]
        first, second = conductor.links.ends(merged)
        flows = sum(
            term.weight.full * np.subtract(*conductor.links.ends(system.properties.integral(term.function, u)))
            for term in conductor.terms
        )
        conducted = scipy.sparse.csr_matrix((flows, (first, second)), (len(points),) * 2)
        self.conducted = conducted - conducted.T

    def position(self, corner: int) -> np.ndarray:
        return self.corners[corner]

    def sides(self, node: int) -> list[Side]:
        """Anticlockwise. What the links leave over crosses the surface."""
        halves = self.leaving[node].indices
        sides: list[Side] = []
        surface: dict[int, float] = {}  # the length of each side that is on it
        for half in halves[np.argsort(self.angles[halves])].tolist():
            centre, before = self.first_centre + half // 3, int(following(following(np.array(half))))
            start = self.first_centre + int(self.across[half]) // 3
            if self.across[half] < 0:
                start, surface[len(sides)] = self.first_middle + half, self.lengths[half]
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
