"""The small scales of a body with shapes: corners, narrow gaps and thin parts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from heatsweep.accuracy.scales.corners import STRONG, WEAK, mean_conductivities
from heatsweep.accuracy.scales.depths import depths_by_cell
from heatsweep.accuracy.scales.wedges import Wedge, exponent
from heatsweep.mesh.body.contacts import resistances
from heatsweep.mesh.body.seams import EdgeSeam
from heatsweep.mesh.meshing.arrangement import Drawing
from heatsweep.mesh.meshing.sizing import Sizing
from heatsweep.mesh.meshing.vectors import dot
from heatsweep.problem.cases.mesh_spec import MeshSpec, RefinementPoint, ShapeRefinement
from heatsweep.problem.geometry import length_of
from heatsweep.problem.outlines import Circle, Polygon, size_of
from heatsweep.problem.problem import Problem, Region
from heatsweep.problem.values.value import evaluate
from heatsweep.system.system import System
from heatsweep.system.terms.sources import sources_per_volume

_STRAIGHT = 0.1  # radians: an edge that turns by less has no corner
# A corner is strongly or weakly singular, or lowers the order of convergence, if its λ is below these.
_STRONG_BELOW = 0.75
_WEAK_BELOW = 0.92
_PINCHED_BELOW = 0.5
_CUSP = 0.01  # the angle between tangent edges, as a graded grid sees it
_BORDERS = 0.3  # a thin layer is a shape's own if it has this share of the shape's edge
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
    """Finds the small scales of a body with shapes, from its system on a coarse triangle grid.

    `problem` has the contacts, which the system lacks.
    """

    def __init__(self, problem: Problem, system: System) -> None:
        self.problem = problem
        self.system = system
        self.grid = system.mesh.triangles
        self.plane = self.grid.plane
        self.drawing = Drawing.of(problem)
        self.length = length_of(problem.domain)
        self.ends = self.plane.points[self.plane.edge_nodes]
        self.chords = (self.ends[1] - self.ends[0]) @ [1, 1j]  # of the plane's edges, as x + iy

    def edges_of(self, region: int) -> np.ndarray:
        """Whether each of the plane's edges is on that region's shape."""
        inside = self.plane.zone_regions[:, region]
        return (self.plane.beyond >= 0) & (inside[self.plane.behind] != inside[self.plane.beyond])

    @cached_property
    def unit_depths(self) -> list[ShapeRefinement]:
        """A refinement point on each shape where heat enters or the body changes, with its size for τ = 1."""
        depths = self._by_layer(self.grid.by_zone(depths_by_cell(self.system), self.plane.behind))
        found = []
        for index, region in enumerate(self.problem.regions):
            if region.shapes and _draws_heat(region):
                depth = float(depths[:, self.edges_of(index)].min(initial=np.inf))
                if np.isfinite(depth):
                    found.append(ShapeRefinement(depth, region=index))
        return found

    def _by_layer(self, cells: np.ndarray) -> np.ndarray:
        """Broadcast an array that spans only what it varies in to (layers along z, edges)."""
        layers = len(self.grid.axes[0].widths) if self.grid.axes else 1
        return np.broadcast_to(cells, (layers, len(self.chords)))

    @cached_property
    def _layers(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each distinct layer along z: the conductivity behind each edge, and the edge's kind.

        The kind is that of a wedge's side: "joined", "fixed" or "free"; or "film", under convection.
        """
        system, plane = self.system, self.plane
        seam = EdgeSeam(self.grid, is_periodic=False)
        behind = self._by_layer(self.grid.by_zone(mean_conductivities(system), plane.behind))
        kinds = np.full(behind.shape, "free", dtype="U6")
        is_solid_on_both_sides = np.logical_and(*seam.sides(system.body.solid))
        is_joined = is_solid_on_both_sides & (resistances(self.problem, system.body, seam) == 0)
        kinds[:, seam.edges] = kinds[:, plane.facing[seam.edges]] = np.where(is_joined, "joined", "free")
        for faces in system.mesh.exposed_faces():
            if faces.dim < 0 and (faces.condition.is_dirichlet or faces.condition.h):
                kind = "fixed" if faces.condition.is_dirichlet else "film"
                kinds[:, faces.layers] = np.where(faces.mask, kind, kinds[:, faces.layers])
        distinct = {}
        for conductivity, own_kinds in zip(behind, kinds, strict=True):
            distinct[conductivity.tobytes(), own_kinds.tobytes()] = conductivity, own_kinds
        return list(distinct.values())

    def _corner_wedges(self) -> Iterator[tuple[np.ndarray, list[tuple[int, int, float]]]]:
        """Yield each point where edges meet or turn, with its wedges as (first edge, last edge, angle)."""
        plane = self.plane
        turns = 2 * np.arctan(2 * plane.bulge / abs(self.chords))  # the angle between an arc and its chord
        leaving = np.angle(self.chords) - turns
        arriving = np.angle(-self.chords) + turns
        points, places = np.unique(self.ends.reshape(-1, 2), axis=0, return_inverse=True)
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
            wedges = []
            for edge in out[np.argsort(np.angle(self.chords[out]))]:
                spans = (np.angle(-self.chords[back] / self.chords[edge]) - 1e-12) % (2 * np.pi)
                last = back[spans.argmin()]
                wedges.append((edge, last, max(spans.min() + turns[edge] + turns[last], _CUSP)))
            yield points[place], wedges

    @cached_property
    def _corners(self) -> list[_ShapeCorner]:
        """Every corner, each as it is in the layer along z where it is worst."""
        found = []
        for point, listed in self._corner_wedges():
            share, order = np.inf, 2.0
            for conductivity, kinds in self._layers:
                solid = [
                    Wedge(round(angle, 3), conductivity[first], kinds[first], kinds[last])
                    for first, last, angle in listed
                    if conductivity[first]
                ]
                if solid:
                    own_share, own_order = self._judged(solid)
                    share, order = min(share, own_share), min(order, own_order)
            edges = [edge for edge, _, _ in listed]
            bend = (8 * abs(self.plane.bulge[edges] / self.chords[edges] ** 2)).max()
            radius = 1 / max(bend, 2 / self.length)
            found.append(_ShapeCorner(point, share, radius, order))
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
    def small_parts(self) -> list[ShapeRefinement]:
        """The refinement points of thin parts and narrow gaps. A grid must resolve them before it converges at all."""
        return [*self._thin_parts(), *self._narrow_gaps()]

    def _thin_parts(self) -> Iterator[ShapeRefinement]:
        plane = self.plane
        thin = np.flatnonzero(np.isfinite(plane.thicknesses))
        for index, region in enumerate(self.problem.regions):
            if region.shapes and thin.size:
                edges = self.edges_of(index)
                borders = np.bincount(plane.behind[edges], plane.edge_lengths[edges], len(plane.zone_points))
                shortest = np.minimum(plane.half_perimeters[thin], region.shapes[0].perimeter)
                own = thin[borders[thin] > _BORDERS * shortest]
                if own.size:
                    yield ShapeRefinement(2 * float(plane.thicknesses[own].min()), region=index)

    @cached_property
    def layer_curvatures(self) -> tuple[float, float]:
        """What can bend the temperature across a thin layer: the largest source/k in any, and the largest 1/α.

        Both are in the study's units, the first in degrees over length squared.
        """
        system, units = self.system, self.system.units
        thin = np.flatnonzero(np.isfinite(self.plane.thicknesses))
        conductivity = mean_conductivities(system)
        heating = np.zeros(1)
        for source, cells in sources_per_volume(system.mesh):
            for t in system.timeline.times_for(source):
                at = {**self.grid.centres, "t": t, "T": np.float64(system.nominal_temperature)}
                heating = np.fmax(heating, np.where(cells, abs(evaluate(source, at)), 0.0))
        bend = heating / np.where(conductivity > 0, conductivity, np.inf) * units.metres**2 / units.kelvins
        slowness = depths_by_cell(system) ** -2.0 if self.problem.saves else np.zeros(1)
        largest_bend = float(self.grid.by_zone(bend, thin).max(initial=0))
        largest_slowness = float(self.grid.by_zone(slowness, thin).max(initial=0))
        return largest_bend, largest_slowness

    def _narrow_gaps(self) -> Iterator[ShapeRefinement]:
        """Yield each narrow gap between a circle and another edge, where heat crowds within √(gap·radius)."""
        shapes = self.drawing.shapes
        low, high = np.array(self.drawing.corners)
        polygon_edges = [shape.edges for shape in shapes if isinstance(shape, Polygon)]
        lines = np.concatenate([self.drawing.lines, *polygon_edges])
        lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
        along = lines[:, 1] - lines[:, 0]
        circles = [shape for shape in shapes if isinstance(shape, Circle)]
        centres = np.array([circle.centre for circle in circles])
        radii = np.array([circle.radius for circle in circles])
        reaches = np.append(np.zeros(len(lines)), radii)
        curvatures = np.append(np.zeros(len(lines)), 1 / radii)
        for circle in circles:
            shares = (dot(circle.centre - lines[:, 0], along) / dot(along, along)).clip(0, 1)
            # Each other edge as its nearest point, a radius about that, and how it curves away.
            others = np.vstack([lines[:, 0] + shares[:, None] * along, centres]) - circle.centre
            apart = np.hypot(*others.T)
            is_within = apart < reaches
            gaps = abs(apart - reaches) - circle.radius
            bends = 1 / circle.radius + np.where(is_within, -curvatures, curvatures)
            is_narrow = (gaps > 1e-9 * self.length) & (gaps < bends * circle.radius**2 / 8)
            for other in np.flatnonzero(is_narrow & (apart > 0)):
                way = others[other] / apart[other] * (-1 if is_within[other] else 1)
                point = circle.centre + way * (circle.radius + gaps[other] / 2)
                if ((low <= point) & (point <= high)).all() and self._is_solid_at(point):
                    size = float(np.sqrt(gaps[other] / bends[other]))
                    yield ShapeRefinement(size, tuple(point.round(14).tolist()))

    def _is_solid_at(self, point: np.ndarray) -> bool:
        """Whether the body may be solid at a point of the plane, at some z."""
        for region in reversed(self.problem.regions):
            is_in_box = all(
                region.box[axis][0] <= at <= region.box[axis][1]
                for axis, at in zip(self.problem.axes, point, strict=False)
                if axis in region.box
            )
            is_partial = self.problem.axes[-1] in region.box and self.grid.axes
            if is_in_box and region.shape_holds(*point) and (region.material or (region.surface and not is_partial)):
                return region.material is not None
        return True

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
        return sizing.spacing / max(sizing.reach, min(map(size_of, self.drawing.shapes))) / _WIDEST_TELLING


def _with_films_as(kind: str, wedges: list[Wedge]) -> tuple[Wedge, ...]:
    """Return the wedges, with each side that is under convection taken to be of this kind."""
    return tuple(
        wedge._replace(start=wedge.start.replace("film", kind), end=wedge.end.replace("film", kind)) for wedge in wedges
    )


def _draws_heat(region: Region) -> bool:
    if region.surface:
        return bool(region.surface.given())
    return any(setting is not None for setting in (region.material, region.source, region.initial))


def merged(refinement_points: list[ShapeRefinement], length: float) -> tuple[ShapeRefinement, ...]:
    """Keep each place once, with its least size; and none that is large beside the domain's `length`."""
    sizes: dict[ShapeRefinement, float] = {}
    for refinement in sorted(refinement_points, key=lambda refinement: refinement.size):
        if refinement.size < length / 4:
            size = max(refinement.size, _SMALLEST * length)
            sizes.setdefault(replace(refinement, size=0.0), float(f"{size:.2g}"))
    return tuple(replace(refinement, size=size) for refinement, size in sizes.items())
