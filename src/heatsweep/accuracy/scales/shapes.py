"""The small scales of a body with shapes: corners, narrow gaps and thin parts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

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
from heatsweep.system.parts.loads import sources_per_volume
from heatsweep.system.system import System

_STRAIGHT = 0.1  # radians: an edge that turns by less has no corner
_STRONG_BELOW, _WEAK_BELOW, _PINCHED_BELOW = 0.75, 0.92, 0.5  # of λ
_CUSP = 0.01  # the angle between tangent edges, as a graded grid sees it
_BORDERS = 0.3  # a thin layer is a shape's own if it has this share of the shape's edge
_RIM = 1 / 8  # of a shape that ends along z: the size of the focus on its rim
_SMALLEST = 5e-5  # of the domain: the size of any focus, so that its nodes can be triangulated
_WIDEST_TELLING = 0.45  # radians between a circle's nodes: with more, the grid before had its least number of them


class ShapeFeatures:
    """Of a system on a coarse fitted grid. `problem` has the contacts, which the system lacks."""

    def __init__(self, problem: Problem, system: System) -> None:
        self.problem = problem
        self.system = system
        self.grid = system.mesh.triangles
        self.plane = self.grid.plane
        self.drawing = Drawing.of(problem)
        self.length = length_of(problem.domain)
        self.ends = self.plane.points[self.plane.edge_nodes]
        self.chords = (self.ends[1] - self.ends[0]) @ [1, 1j]

    def edges_of(self, region: int) -> np.ndarray:
        """Whether each of the plane's edges is on that region's shape."""
        inside = self.plane.zone_regions[:, region]
        return (self.plane.beyond >= 0) & (inside[self.plane.behind] != inside[self.plane.beyond])

    @cached_property
    def unit_depths(self) -> list[ShapeRefinement]:
        """A focus on each shape where heat enters or the body changes, of the size that it has when τ is 1."""
        depths = self._by_layer(self.grid.by_zone(depths_by_cell(self.system), self.plane.behind))
        found = [
            ShapeRefinement(float(depths[:, self.edges_of(index)].min(initial=np.inf)), region=index)
            for index, region in enumerate(self.problem.regions)
            if region.shapes and _draws_heat(region)
        ]
        return [focus for focus in found if np.isfinite(focus.size)]

    def _by_layer(self, cells: np.ndarray) -> np.ndarray:
        """(layers along z, edges), from an array that spans only what it varies in."""
        layers = len(self.grid.axes[0].widths) if self.grid.axes else 1
        return np.broadcast_to(cells, (layers, len(self.chords)))

    @cached_property
    def _layers(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each distinct layer and each edge: the conductivity behind it, and what it is to its wedge."""
        system, plane, seam = self.system, self.plane, EdgeSeam(self.grid, is_periodic=False)
        behind = self._by_layer(self.grid.by_zone(mean_conductivities(system), plane.behind))
        kinds = np.full(behind.shape, "free", dtype="U6")
        is_joined = np.logical_and(*seam.sides(system.body.solid)) & (resistances(self.problem, system.body, seam) == 0)
        kinds[:, seam.edges] = kinds[:, plane.facing[seam.edges]] = np.where(is_joined, "joined", "free")
        for faces in system.mesh.exposed_faces():
            if faces.dim < 0 and (faces.condition.is_dirichlet or faces.condition.h):
                kind = "fixed" if faces.condition.is_dirichlet else "film"
                kinds[:, faces.layers] = np.where(faces.mask, kind, kinds[:, faces.layers])
        return list(
            {(one.tobytes(), other.tobytes()): (one, other) for one, other in zip(behind, kinds, strict=True)}.values()
        )

    def _corner_wedges(self) -> Iterator[tuple[np.ndarray, list[tuple[int, int, float]]]]:
        """Each point where edges meet or turn, with its wedges: the edges that start and end each, and its angle."""
        plane, turns = self.plane, 2 * np.arctan(2 * self.plane.bulge / abs(self.chords))
        leaving, arriving = np.angle(self.chords) - turns, np.angle(-self.chords) + turns
        points, places = np.unique(self.ends.reshape(-1, 2), axis=0, return_inverse=True)
        starts, ends = places.reshape(2, -1)
        # Along a plain edge, what leaves a point cancels what arrives.
        weights = np.sqrt(1 + np.pi * plane.behind)
        balance = np.zeros((len(points), 2), complex)
        np.add.at(balance, starts, np.column_stack([weights * np.exp(1j * leaving), plane.beyond + 2.0]))
        np.add.at(balance, ends, np.column_stack([weights * np.exp(1j * arriving), -plane.beyond - 2.0]))
        for place in np.flatnonzero(
            (abs(balance) > _STRAIGHT).any(axis=1) | (np.bincount(starts, minlength=len(points)) > 2)
        ):
            out, back, wedges = np.flatnonzero(starts == place), np.flatnonzero(ends == place), []
            for edge in out[np.argsort(np.angle(self.chords[out]))]:
                spans = (np.angle(-self.chords[back] / self.chords[edge]) - 1e-12) % (2 * np.pi)
                last = back[spans.argmin()]
                wedges.append((edge, last, max(spans.min() + turns[edge] + turns[last], _CUSP)))
            yield points[place], wedges

    @cached_property
    def _corners(self) -> list[tuple[np.ndarray, float, float, float]]:
        """Each one's point; its focus as a share of the parts round it; the least radius there; the order it allows."""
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
            found.append((point, share, 1 / max(bend, 2 / self.length), order))
        return found

    def _judged(self, wedges: list[Wedge]) -> tuple[float, float]:
        """Convection holds a surface's temperature on the large scale, and leaves it free on the small."""
        small, large = (
            exponent(tuple(Wedge(*one[:2], *(kind.replace("film", film) for kind in one[2:])) for one in wedges))
            for film in ("free", "fixed")
        )
        is_mixed = len({wedge.conductivity for wedge in wedges}) > 1
        order = 2 * small if is_mixed and small < _PINCHED_BELOW else 2.0
        if small < _STRONG_BELOW or (is_mixed and any(wedge.angle == _CUSP for wedge in wedges)):
            return STRONG[self.grid.ndim], order
        return WEAK[self.grid.ndim] if min(small, large) < _WEAK_BELOW else np.inf, order

    @property
    def slowest_order(self) -> float:
        return min((order for *_, order in self._corners), default=2.0)

    @cached_property
    def singular_foci(self) -> list[ShapeRefinement]:
        points = np.array([point for point, *_ in self._corners]).reshape(-1, 2)
        apart = scipy.spatial.KDTree(points).query(points, k=[2])[0][:, 0]
        found = [
            ShapeRefinement(share * min(radius, nearest), tuple(point.tolist()))
            for (point, share, radius, _), nearest in zip(self._corners, apart, strict=True)
            if np.isfinite(share)
        ]
        return found + [ShapeRefinement(size, region=index) for index, _, size in self._rims()]

    def _rims(self) -> Iterator[tuple[int, float, float]]:
        """Where a shape of another material, or a cut-out, ends within the domain: its region, z and size."""
        for index, region in enumerate(self.problem.regions):
            if region.shapes and (region.material or region.surface):
                for axis, (low, high) in region.box.items():
                    for end in {low, high} - set(self.problem.domain[axis]):
                        yield index, end, _RIM * min(size_of(region.shapes[0]), high - low)

    @property
    def foci_along_z(self) -> list[RefinementPoint]:
        return [RefinementPoint(self.problem.axes[2], (end, end), size) for _, end, size in self._rims()]

    @cached_property
    def small_parts(self) -> list[ShapeRefinement]:
        """Those that a grid must resolve before it converges at all."""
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
        conductivity, heating = mean_conductivities(system), np.zeros(1)
        for source, cells in sources_per_volume(system.mesh):
            for t in system.timeline.times_for(source):
                at = {**self.grid.centres, "t": t, "T": np.float64(system.nominal_temperature)}
                heating = np.fmax(heating, np.where(cells, abs(evaluate(source, at)), 0.0))
        bend = heating / np.where(conductivity > 0, conductivity, np.inf) * units.metres**2 / units.kelvins
        slowness = depths_by_cell(system) ** -2.0 if self.problem.saves else np.zeros(1)
        first, second = (float(self.grid.by_zone(own, thin).max(initial=0)) for own in (bend, slowness))
        return first, second

    def _narrow_gaps(self) -> Iterator[ShapeRefinement]:
        """Between a circle and another edge, heat crowds into a stretch of √(gap·radius)."""
        shapes, (low, high) = self.drawing.shapes, np.array(self.drawing.corners)
        lines = np.concatenate([self.drawing.lines, *(shape.edges for shape in shapes if isinstance(shape, Polygon))])
        lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
        along = lines[:, 1] - lines[:, 0]
        circles = [shape for shape in shapes if isinstance(shape, Circle)]
        centres, radii = np.array([one.centre for one in circles]), np.array([one.radius for one in circles])
        for circle in circles:
            shares = (dot(circle.centre - lines[:, 0], along) / dot(along, along)).clip(0, 1)
            # Each other edge as its nearest point, a radius about that, and how it curves away.
            others = np.vstack([lines[:, 0] + shares[:, None] * along, centres]) - circle.centre
            apart, reaches = np.hypot(*others.T), np.append(np.zeros(len(lines)), radii)
            is_within = apart < reaches
            gaps = abs(apart - reaches) - circle.radius
            bends = 1 / circle.radius + np.append(np.zeros(len(lines)), 1 / radii) * np.where(is_within, -1, 1)
            for other in np.flatnonzero(
                (gaps > 1e-9 * self.length) & (gaps < bends * circle.radius**2 / 8) & (apart > 0)
            ):
                way = others[other] / apart[other] * (-1 if is_within[other] else 1)
                point = circle.centre + way * (circle.radius + gaps[other] / 2)
                if ((low <= point) & (point <= high)).all() and self._is_solid_at(point):
                    yield ShapeRefinement(float(np.sqrt(gaps[other] / bends[other])), tuple(point.round(14).tolist()))

    def _is_solid_at(self, point: np.ndarray) -> bool:
        """At some z, or perhaps."""
        for region in reversed(self.problem.regions):
            spans = zip(self.problem.axes, point, strict=False)
            is_in_box = all(
                region.box.get(axis, (at, at))[0] <= at <= region.box.get(axis, (at, at))[1] for axis, at in spans
            )
            is_partial = self.problem.axes[-1] in region.box and self.grid.axes
            if is_in_box and region.shape_holds(*point) and (region.material or (region.surface and not is_partial)):
                return region.material is not None
        return True

    def spacing_ratio(self, mesh_spec: MeshSpec, refinement_points: list[ShapeRefinement]) -> float:
        """The largest ratio of the spacing at one of these foci to its size."""
        sizing, worst = Sizing.of(self.problem, mesh_spec), 0.0
        first_shapes = {region: number for number, region in reversed(list(enumerate(self.drawing.regions)))}
        for focus in refinement_points:
            spacing = (
                sizing.across_edge(first_shapes[focus.region]) if focus.region is not None else sizing.at(focus.point)
            )
            worst = max(worst, spacing / focus.size)
        return worst

    def roughness(self, mesh_spec: MeshSpec) -> float:
        """As `spacing_ratio`, of the shapes themselves."""
        sizing = Sizing.of(self.problem, mesh_spec)
        return sizing.spacing / max(sizing.reach, min(map(size_of, self.drawing.shapes))) / _WIDEST_TELLING


def _draws_heat(region: Region) -> bool:
    if region.surface:
        return bool(region.surface.given())
    return any(setting is not None for setting in (region.material, region.source, region.initial))


def merged(refinement_points: list[ShapeRefinement], length: float) -> tuple[ShapeRefinement, ...]:
    """Each place once, with its least size."""
    sizes: dict[ShapeRefinement, float] = {}
    for focus in sorted(refinement_points, key=lambda focus: focus.size):
        if focus.size < length / 4:
            sizes.setdefault(replace(focus, size=0.0), float(f"{max(focus.size, _SMALLEST * length):.2g}"))
    return tuple(replace(focus, size=size) for focus, size in sizes.items())
