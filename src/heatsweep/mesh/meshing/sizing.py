"""How close the nodes are beside shapes.

At a distance d from a focus of size s, the spacing is `angle`·√(d² + s²), out to where the grid's own is less. A
circle is a focus of its radius, so however small it is, it has a node every `angle` radians and rings of nodes round
it. The angle is the grid's mean spacing over a fixed reach, and so all these cells halve when the grid's do.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.tensor.division import interval_counts
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.geometry import plane_of
from heatsweep.problem.outlines import Circle, Shape, size_of
from heatsweep.problem.problem import Problem

_WIDEST_ANGLE = np.pi / 4
# The nodes that foci may add, over the grid's own: on an even grid, and where the grid is graded.
_MOST_ADDED, _MOST_ADDED_IF_GRADED = 3, 6
_LONGEST_REACH = {2: 1 / (2 * np.pi), 3: 1 / (1.2 * np.pi)}  # of the domain. 3D grids are coarser


@dataclass(frozen=True)
class Sizing:
    """Of one grid. `spots` are the foci that are points, and `skins` the size of each shape's edge as a focus."""

    spacing: float  # the grid's mean
    reach: float
    spots: tuple[tuple[float, float, float], ...]  # across, up and size
    skins: tuple[float, ...]
    added: float  # nodes, over the grid's own

    @classmethod
    def of(cls, problem: Problem, mesh_spec: MeshSpec) -> "Sizing":
        """Allocates nothing, so it is safe on a grid of any size."""
        lengths = np.ptp(plane_of(problem.domain), axis=0)
        area, reach = float(lengths.prod()), float(_LONGEST_REACH[len(problem.axes)] * lengths.max())
        wanted = {focus.region: focus.size for focus in mesh_spec.shape_refinements}
        spots = [(*focus.point, focus.size) for focus in mesh_spec.shape_refinements if focus.point]
        shapes, skins = [], []
        for index, region in enumerate(problem.regions):
            for shape in region.shapes:
                shapes.append(shape)
                skins.append(min(wanted.get(index, np.inf), shape.radius if isinstance(shape, Circle) else np.inf))
                if not isinstance(shape, Circle) and size_of(shape) < reach:
                    across, up = shape.bounds.mean(axis=0).tolist()
                    spots.append((across, up, size_of(shape)))
        most = area * (_MOST_ADDED_IF_GRADED if mesh_spec.shape_refinements else _MOST_ADDED)
        while (added := _added_area(reach, area, [spot[2] for spot in spots], shapes, skins)) > most:
            reach *= 0.9
        cells = math.prod(float(sum(counts)) for counts in interval_counts(problem, mesh_spec)[:2])
        return cls(math.sqrt(area / cells), reach, tuple(spots), tuple(skins), added / area)

    @property
    def angle(self) -> float:
        return min(self.spacing / self.reach, _WIDEST_ANGLE)

    def across_edge(self, shape: int) -> float:
        """The spacing beside that shape."""
        return min(self.spacing, self.angle * self.skins[shape])

    def at(self, point: Any) -> float:
        """The spacing there, as far as the spots set it."""
        distances = np.linalg.norm(np.reshape(self.spots, (-1, 3)) - [*point, 0], axis=1)
        return float(min(self.spacing, self.angle * distances.min(initial=np.inf)))


def _added_area(reach: float, area: float, spots: list[float], shapes: list[Shape], skins: list[float]) -> float:
    """The area in which the grid has as many nodes as the foci add, roughly: ∫(reach/distance)² dA round a point."""
    sizes = np.array([*spots, *(shape.radius for shape in shapes if isinstance(shape, Circle))])
    sizes = sizes[sizes < reach]
    room = min(reach, math.sqrt(area / np.pi / max(len(sizes), 1)))  # before the next one's rings begin
    added = 2 * np.pi * reach**2 * (np.log(room / sizes).clip(min=0) + np.minimum(room / sizes, 1) ** 2 / 2).sum()
    for shape, skin in zip(shapes, skins, strict=True):
        depth = min(reach, size_of(shape))
        length = min(max(shape.perimeter, 2 * np.pi * reach * isinstance(shape, Circle)), 8 * math.sqrt(area))
        added += 2 * length * reach * math.log(depth / min(skin, depth))
    return float(added)


class Spacing:
    """At any points. `lattice` has the grid's nodes, across and up."""

    def __init__(self, sizing: Sizing, shapes: tuple[Shape, ...], lattice: tuple[np.ndarray, ...]) -> None:
        self.sizing = sizing
        self.shapes = shapes
        self.lattice = lattice
        self.widest = max(float(np.diff(nodes).max()) for nodes in lattice)

    @cached_property
    def _spots(self) -> Any:
        """With its size as a third coordinate, the distance to each is √(d² + s²)."""
        circles = [(*shape.centre, shape.radius / 2) for shape in self.shapes if isinstance(shape, Circle)]
        return scipy.spatial.KDTree(np.array([*self.sizing.spots, *circles]).reshape(-1, 3))

    def of_grid(self, points: np.ndarray) -> np.ndarray:
        """The width and height of the cell that holds each."""
        pairs = zip(self.lattice, points.T, strict=True)
        return np.column_stack([np.diff(nodes)[np.searchsorted(nodes[1:-1], along)] for nodes, along in pairs])

    def of_foci(self, points: np.ndarray) -> np.ndarray:
        """Along an edge that passes them."""
        return self.sizing.angle * self._spots.query(np.column_stack([points, np.zeros(len(points))]))[0]
