"""The small scales of a body with shapes: corners, narrow gaps and thin layers."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from heatsweep.accuracy.scales.corners import STRONG, WEAK, mean_conductivities
from heatsweep.accuracy.scales.depths import depths_by_cell
from heatsweep.accuracy.scales.wedges import Wedge, exponent
from heatsweep.mesh.body.anisotropy import stretches
from heatsweep.mesh.body.shape_edges import ShapeEdges
from heatsweep.mesh.meshing.arrangement import Drawing
from heatsweep.mesh.meshing.narrow_gaps import narrow_gaps
from heatsweep.mesh.meshing.sizing import Sizing
from heatsweep.problem.cases.mesh_spec import MeshSpec, RefinementPoint, ShapeRefinement
from heatsweep.problem.geometry import length_of
from heatsweep.problem.outlines import least_size_of, size_of
from heatsweep.problem.problem import Problem, Region
from heatsweep.system.system import System

# A corner is strongly or weakly singular, or lowers the order of convergence, if its λ is below these.
_STRONG_BELOW = 0.75
_WEAK_BELOW = 0.92
_PINCHED_BELOW = 0.5
_CUSP = 0.01  # the angle between tangent edges, as a graded grid sees it
_RIM = 1 / 8  # of a shape that ends along z: the size of the refinement point on its rim
_SMALLEST = 5e-5  # of the domain: the least size of a refinement point, so that its nodes can be triangulated
_WIDEST_TELLING = 0.45  # radians between a circle's nodes: with more, the grid before had its least number of them


class _ShapeCorner(NamedTuple):
    """A point where edges meet or turn."""

    point: np.ndarray
    share: float  # its refinement point's size, over that of the parts round it; infinite if it needs none
    radius: float  # the least radius of curvature of its edges
    order: float  # of convergence, that it allows


class ShapeFeatures:
    """Finds the small scales of a body with shapes, from its system on a coarse grid and the `edges` of that.

    `problem` has the contacts, which the system lacks.
    """

    def __init__(self, problem: Problem, system: System, edges: ShapeEdges) -> None:
        self.problem = problem
        self.system = system
        self.grid = system.grid
        self.edges = edges
        self.drawing = Drawing.of(problem)
        self.length = length_of(problem.domain)

    @cached_property
    def unit_depths(self) -> list[ShapeRefinement]:
        """A refinement point on each shape where heat enters or the body changes, with its size for τ = 1."""
        depths = self.edges.behind(depths_by_cell(self.system))
        found = []
        for index, region in enumerate(self.problem.regions):
            if region.shapes and _draws_heat(region):
                depth = float(depths[:, self.edges.of_region(index)].min(initial=np.inf))
                if np.isfinite(depth):
                    found.append(ShapeRefinement(depth, region=index))
        return found

    @cached_property
    def _layers(self) -> list[tuple[np.ndarray, ...]]:
        """For each distinct layer along z: the conductivity and the stretch behind each edge, and the edge's kind.

        The kind is that of a wedge's side: "joined", "fixed" or "free"; or "film", under convection.
        """
        stretch = self.edges.behind(stretches(self.system.body))
        conductivity = self.edges.behind(
            np.sqrt(mean_conductivities(self.system) * mean_conductivities(self.system, 1))
        )
        kinds = np.where(self.edges.joined(self.problem), "joined", "free")
        for faces in self.system.mesh.exposed_faces:
            if faces.condition.is_dirichlet or faces.condition.h:
                kinds[self.edges.under(faces)] = "fixed" if faces.condition.is_dirichlet else "film"
        layers = zip(conductivity, stretch, kinds, strict=True)
        distinct = {tuple(part.tobytes() for part in layer): layer for layer in layers}
        return list(distinct.values())

    @cached_property
    def _corners(self) -> list[_ShapeCorner]:
        """Every corner, each as it is in the layer along z where it is worst."""
        found = []
        for corner in self.edges.corners():
            share, order = np.inf, 2.0
            for conductivity, stretch, kinds in self._layers:
                solid = []
                for sector in corner.sectors:
                    if own := conductivity[sector.first]:
                        angle = round(max(sector.stretched(stretch[sector.first]), _CUSP), 3)
                        solid.append(Wedge(angle, own, kinds[sector.first], kinds[sector.last]))
                if solid:
                    own_share, own_order = self._judged(solid)
                    share, order = min(share, own_share), min(order, own_order)
            radius = 1 / max(corner.curvature, 2 / self.length)
            found.append(_ShapeCorner(corner.point, share, radius, order))
        return found

    def _judged(self, wedges: list[Wedge]) -> tuple[float, float]:
        """Return the `share` and the `order` of a corner with these wedges.

        Convection holds a surface's temperature on the large scale, and leaves it free on the small.
        """
        small = exponent(_with_films_as("free", wedges))
        large = exponent(_with_films_as("fixed", wedges))
        is_mixed = len({wedge.conductivity for wedge in wedges}) > 1
        order = 2 * small if is_mixed and small < _PINCHED_BELOW else 2.0
        if small < _STRONG_BELOW or (is_mixed and any(wedge.angle == _CUSP for wedge in wedges)):
            return STRONG[self.grid.ndim], order
        if min(small, large) < _WEAK_BELOW:
            return WEAK[self.grid.ndim], order
        return np.inf, order

    @property
    def slowest_order(self) -> float:
        return min((corner.order for corner in self._corners), default=2.0)

    @cached_property
    def singular_points(self) -> list[ShapeRefinement]:
        """The refinement points of the singular corners, and of the rims of shapes that end along z."""
        points = np.array([corner.point for corner in self._corners]).reshape(-1, 2)
        distances, _ = scipy.spatial.KDTree(points).query(points, k=[2])  # to the nearest other corner
        found = [
            ShapeRefinement(corner.share * min(corner.radius, nearest), tuple(corner.point.tolist()))
            for corner, nearest in zip(self._corners, distances[:, 0], strict=True)
            if np.isfinite(corner.share)
        ]
        return found + [ShapeRefinement(size, region=index) for index, _, size in self._rims()]

    def _rims(self) -> Iterator[tuple[int, float, float]]:
        """Yield (region, z, size) wherever a shape of another material, or a cut-out, ends within the domain."""
        for index, region in enumerate(self.problem.regions):
            if region.shapes and (region.material or region.surface):
                for axis, (low, high) in region.box.items():
                    for end in {low, high} - set(self.problem.domain[axis]):
                        yield index, end, _RIM * min(size_of(region.shapes[0]), high - low)

    @property
    def points_along_z(self) -> list[RefinementPoint]:
        return [RefinementPoint(self.problem.axes[2], (end, end), size) for _, end, size in self._rims()]

    @cached_property
    def narrow_gaps(self) -> list[ShapeRefinement]:
        """The refinement points of narrow gaps. A grid must resolve them before it converges at all."""
        return list(narrow_gaps(self.problem))

    def layer_ratio(self, mesh_spec: MeshSpec) -> float:
        """Return the ratio of the spacing to the thickness of the thinnest layer."""
        return Sizing.of(self.problem, mesh_spec).spacing / self.edges.thinnest_layer

    def spacing_ratio(self, mesh_spec: MeshSpec, refinement_points: list[ShapeRefinement]) -> float:
        """Return the largest ratio of the spacing at one of these refinement points to its size."""
        sizing = Sizing.of(self.problem, mesh_spec)
        worst = 0.0
        first_shapes = {region: number for number, region in reversed(list(enumerate(self.drawing.regions)))}
        for refinement in refinement_points:
            if refinement.region is None:
                spacing = sizing.at(refinement.point)
            else:
                spacing = sizing.across_edge(first_shapes[refinement.region])
            worst = max(worst, spacing / refinement.size)
        return worst

    def roughness(self, mesh_spec: MeshSpec) -> float:
        """Return a ratio like `spacing_ratio`, for how well the mesh resolves the shapes themselves."""
        sizing = Sizing.of(self.problem, mesh_spec)
        return sizing.spacing / max(sizing.reach, min(map(least_size_of, self.drawing.shapes))) / _WIDEST_TELLING


def _with_films_as(kind: str, wedges: list[Wedge]) -> tuple[Wedge, ...]:
    """Return the wedges, with each side that is under convection taken to be of this kind."""
    return tuple(
        wedge._replace(start=wedge.start.replace("film", kind), end=wedge.end.replace("film", kind)) for wedge in wedges
    )


def _draws_heat(region: Region) -> bool:
    if region.surface:
        return not region.surface.is_blank
    return any(setting is not None for setting in (region.material, region.source, region.initial))


def merged(refinement_points: list[ShapeRefinement], length: float) -> tuple[ShapeRefinement, ...]:
    """Keep each place once, with its least size; and none that is large beside the domain's `length`."""
    sizes: dict[ShapeRefinement, float] = {}
    for refinement in sorted(refinement_points, key=lambda refinement: refinement.size):
        if refinement.size < length / 4:
            size = max(refinement.size, _SMALLEST * length)
            sizes.setdefault(replace(refinement, size=0.0), float(f"{size:.2g}"))
    return tuple(replace(refinement, size=size) for refinement, size in sizes.items())
