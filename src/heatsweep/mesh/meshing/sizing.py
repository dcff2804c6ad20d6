"""How close the nodes are beside shapes.

At a distance d from a refinement point of size s, the spacing is `angle`·√(d² + s²), out to where the grid's own is
less. A circle is refined with its radius as s, so however small it is, it has a node every `angle` radians and rings of
nodes round it. The angle is the grid's mean spacing over a fixed reach, so all these cells halve when the grid's do.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.tensor.division import interval_counts
from heatsweep.problem.arcs import Arcs
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.geometry import plane_of
from heatsweep.problem.outlines import Circle, Shape, size_of
from heatsweep.problem.problem import Problem

_WIDEST_ANGLE = np.pi / 4
_MOST_ADDED = 3  # the nodes that refinement may add, over those of an even grid
_MOST_ADDED_IF_GRADED = 6
_LONGEST_REACH = {2: 1 / (2 * np.pi), 3: 1 / (1.2 * np.pi)}  # of the domain. 3D grids are coarser


@dataclass(frozen=True)
class Sizing:
    """The rule for the spacing near shapes, on one grid."""

    spacing: float  # the grid's mean
    reach: float  # the distance from a refinement point at which the spacing has grown to that
    spots: tuple[tuple[float, float, float], ...]  # each refinement point's two coordinates, and its size
    skins: tuple[float, ...]  # the size to which each shape's edge is refined, or infinity
    added: float  # nodes, over the grid's own

    @classmethod
    def of(cls, problem: Problem, mesh_spec: MeshSpec) -> "Sizing":
        """Shortens the reach until few enough nodes are added. It makes no nodes, so it is safe on any grid."""
        lengths = np.ptp(plane_of(problem.domain), axis=0)
        area = float(lengths.prod())
        reach = float(_LONGEST_REACH[len(problem.axes)] * lengths.max())
        refinements = mesh_spec.shape_refinements
        size_by_region = {one.region: one.size for one in refinements}
        spots = [(*one.point, one.size) for one in refinements if one.point]
        shapes = []
        skins = []
        for index, region in enumerate(problem.regions):
            for shape in region.shapes:
                skin = size_by_region.get(index, np.inf)
                if isinstance(shape, Circle):
                    skin = min(skin, shape.radius)
                else:  # a small polygon, or a small piece or hole of an outline, is refined as a point
                    spots += [_spot_of(ring) for ring in shape.rings if size_of(ring) < reach]
                shapes.append(shape)
                skins.append(skin)
        spot_sizes = [size for _, _, size in spots]
        most = area * (_MOST_ADDED_IF_GRADED if refinements else _MOST_ADDED)
        while (added := _added_area(reach, area, spot_sizes, shapes, skins)) > most:
            reach *= 0.9
        cells = math.prod(float(sum(counts)) for counts in interval_counts(problem, mesh_spec)[:2])
        return cls(math.sqrt(area / cells), reach, tuple(spots), tuple(skins), added / area)

    @property
    def angle(self) -> float:
        """The spacing near a refinement point over the distance from it, in radians."""
        return min(self.spacing / self.reach, _WIDEST_ANGLE)

    def across_edge(self, shape: int) -> float:
        """The spacing beside that shape."""
        return min(self.spacing, self.angle * self.skins[shape])

    def at(self, point: Any) -> float:
        """The spacing at a point, as far as the spots set it."""
        distances = np.linalg.norm(np.reshape(self.spots, (-1, 3)) - [*point, 0], axis=1)
        return float(min(self.spacing, self.angle * distances.min(initial=np.inf)))


def _spot_of(ring: Arcs) -> tuple[float, float, float]:
    across, up = ring.bounds.mean(axis=0).tolist()
    return across, up, size_of(ring)


def _added_area(reach: float, area: float, spot_sizes: list[float], shapes: list[Shape], skins: list[float]) -> float:
    """The area in which the grid has about as many nodes as refinement adds: ∫(reach/distance)² dA round a point."""
    radii = [shape.radius for shape in shapes if isinstance(shape, Circle)]
    sizes = np.array([*spot_sizes, *radii])
    sizes = sizes[sizes < reach]
    room = min(reach, math.sqrt(area / np.pi / max(len(sizes), 1)))  # before the next one's rings begin
    in_rings = np.log(room / sizes).clip(min=0)
    in_core = np.minimum(room / sizes, 1) ** 2 / 2
    added = 2 * np.pi * reach**2 * (in_rings + in_core).sum()
    for shape, skin in zip(shapes, skins, strict=True):
        depth = min(reach, size_of(shape))
        length = shape.perimeter
        if isinstance(shape, Circle):
            length = max(length, 2 * np.pi * reach)
        length = min(length, 8 * math.sqrt(area))
        added += 2 * length * reach * math.log(depth / min(skin, depth))
    return float(added)


class Spacing:
    """Gives the spacing at any points of the plane. `lattice` has the tensor grid's nodes, across and up."""

    def __init__(self, sizing: Sizing, shapes: tuple[Shape, ...], lattice: tuple[np.ndarray, ...]) -> None:
        self.sizing = sizing
        self.shapes = shapes
        self.lattice = lattice
        self.widest = max(float(np.diff(nodes).max()) for nodes in lattice)

    @cached_property
    def _spots(self) -> Any:
        """A tree of the refinement points. Their size is a third coordinate, so the distance to each is √(d² + s²)."""
        circles = [(*shape.centre, shape.radius / 2) for shape in self.shapes if isinstance(shape, Circle)]
        return scipy.spatial.KDTree(np.array([*self.sizing.spots, *circles]).reshape(-1, 3))

    def of_grid(self, points: np.ndarray) -> np.ndarray:
        """The width and height of the tensor grid's cell that holds each point."""
        sizes = []
        for nodes, along in zip(self.lattice, points.T, strict=True):
            cells = np.searchsorted(nodes[1:-1], along)
            sizes.append(np.diff(nodes)[cells])
        return np.column_stack(sizes)

    def of_refinement(self, points: np.ndarray) -> np.ndarray:
        """The spacing that the refinement points ask for along an edge, at each of some points on it."""
        distances, _ = self._spots.query(np.column_stack([points, np.zeros(len(points))]))
        return self.sizing.angle * distances
