"""All of a problem's small scales together, and how well a given mesh resolves them."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from heatsweep.accuracy.scales.arrays import ArrayFeatures
from heatsweep.accuracy.scales.corners import Corners
from heatsweep.accuracy.scales.depths import shortest_time_scale, time_scales, unit_depths
from heatsweep.accuracy.scales.flow_layers import FlowLayers
from heatsweep.accuracy.scales.peaks import SpatialPeak, data_of, has_slanted_jump, node_jumps, peaks_of
from heatsweep.accuracy.scales.shapes import ShapeFeatures, merged
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.meshing.sizing import Sizing
from heatsweep.mesh.tensor.division import Stretch, divide
from heatsweep.problem.cases.mesh_spec import MeshSpec, RefinementPoint, ResolutionChecks, ShapeRefinement
from heatsweep.problem.geometry import length_of
from heatsweep.problem.problem import Problem, Region
from heatsweep.refusals import Refusal
from heatsweep.system.system import System

# A grid resolves a feature if its spacing there is at most this share of the feature's size.
RESOLVED = 0.3
_SURVEY_INTERVALS = {1: 64, 2: 24, 3: 8}  # of the grid on which a problem is looked over
_JUMP_SHARE = 1 / 100  # of the scale round it: the size of the refinement point on a jump in a temperature
_BROAD = 1 / 8  # of the axis: a feature this large, such as half a sine wave, is not called a peak
_SMALLEST = 1e-8  # of the axis: the least refinement point, so that nodes stay apart in floating point


class Features:
    """The small scales of one problem: its peaks, corners, shapes and depths of heating, found on a coarse grid.

    Each is a refinement point: a place, with the length over which the temperature changes there. `is_followed`
    says that values are followed through the whole run, and not only read at the saved times.
    """

    def __init__(self, problem: Problem, is_followed: bool) -> None:
        self.problem = problem
        self.lengths = {axis: high - low for axis, (low, high) in problem.domain.items()}
        intervals = _SURVEY_INTERVALS[len(self.lengths)]
        spacings = tuple(length / intervals for length in self.lengths.values())
        self.system = system = System(Mesh.of(replace(problem, contacts=()), MeshSpec(spacings)))
        self.data = data_of(system)
        self.peaks = [peak for datum in self.data for peak in peaks_of(system, datum)]
        self.peak_points = [point for peak in self.peaks for point in peak.refinement_points]
        edges = system.mesh.shape_edges
        self.shapes = ShapeFeatures(problem, system, edges) if edges else None
        self.corners = _corners_of_boxes(system) if system.grid.ndim > 1 else None
        self.flow_layers = FlowLayers(system)

        self.unit_depths: list[RefinementPoint] = []
        self.time_scales = np.full(1, np.inf)  # at each saved time
        self.changes_suddenly = bool(problem.switches)  # after the start
        self.run_time_scale = np.inf  # the least at any time that matters
        if problem.saves:
            self.unit_depths = unit_depths(system)
            varies = any(contact.conductance is not None for contact in problem.contacts)
            timed = System(Mesh.of(problem, system.mesh.spec)) if varies else system  # with the contacts' data too
            saves = timed.timeline.saves
            is_whole_cycle = (saves == 0) & (problem.start == "periodic")
            self.time_scales = time_scales(timed, np.where(is_whole_cycle, timed.timeline.end, saves))
            self.run_time_scale = self.time_scales.min()
            self.changes_suddenly |= is_followed and timed.timeline.varies and bool(timed.timeline.events.jumps.size)
            if is_followed or problem.switches:
                self.run_time_scale = min(self.run_time_scale, shortest_time_scale(timed))
        self.arrays = ArrayFeatures(system, float(self.run_time_scale))
        self.variants: list[Features] = []  # of the other problems that are solved on its grids
        self.too_near_jumps: tuple[str, ...] = ()  # the stations that no grid separates from a jump of the temperature

    def from_time(self, time_scale: float) -> "Features":
        """Return the same features, for values that matter as early as that."""
        earlier = copy(self)
        for name in ("_singular_points", "refinement_points", "shape_refinements"):
            vars(earlier).pop(name, None)
        earlier.run_time_scale = time_scale
        earlier.arrays = ArrayFeatures(self.system, time_scale)
        return earlier

    @cached_property
    def _singular_points(self) -> list[RefinementPoint]:
        """The refinement points of corners, jumps and flows, without which a grid still converges, though slowly."""
        refinement_points = list(self.flow_layers.refinement_points())
        if self.corners and self.shapes and len(self.lengths) == 2:  # the shapes' own points take in every corner
            refinement_points += self.corners.refinement_points(with_junctions=False)
        elif self.corners:
            refinement_points += [*self.corners.refinement_points(), *self.corners.contact_ends(self.problem)]
        if self.shapes:
            refinement_points += self.shapes.points_along_z
        bore, _ = self.problem.domain.get("r", (0, 0))
        if bore > 0:
            refinement_points.append(RefinementPoint("r", (bore, bore), bore))
        unit_depth = min((point.size for point in self.unit_depths), default=np.inf)
        depth = unit_depth * np.sqrt(self.run_time_scale)
        for datum in self.data:
            for axis, position in node_jumps(datum):
                size = _JUMP_SHARE * min(depth, self.lengths[axis])
                refinement_points.append(RefinementPoint(axis, (position, position), size))
                for other, (low, high) in datum.box.items():
                    if low == high:  # the axis across the datum's surface
                        refinement_points.append(RefinementPoint(other, (low, high), size))
        return refinement_points

    @cached_property
    def refinement_points(self) -> tuple[RefinementPoint, ...]:
        """The refinement points along the axes, without those that a finer one nearby makes needless."""
        root_of_time = float(np.sqrt(self.run_time_scale))
        depths = [replace(point, size=point.size * root_of_time) for point in self.unit_depths]
        listed = [*depths, *self.peak_points, *self._singular_points, *self.arrays.refinement_points]
        listed += [point for variant in self.variants for point in variant.refinement_points]
        kept: list[RefinementPoint] = []
        for point in sorted(listed, key=lambda point: (point.size, point.axis, point.span)):
            length = self.lengths[point.axis]
            if point.size < length / 4 and not any(_covers(other, point) for other in kept):
                size = max(point.size, _SMALLEST * length)
                kept.append(replace(point, size=float(f"{size:.2g}")))
        return tuple(sorted(kept, key=lambda point: (point.axis, point.span)))

    @cached_property
    def shape_refinements(self) -> tuple[ShapeRefinement, ...]:
        """The refinement points in the plane of the shapes."""
        if not self.shapes:
            return ()
        unit = self.shapes.unit_depths if self.problem.saves else []
        root_of_time = float(np.sqrt(self.run_time_scale))
        depths = [replace(point, size=point.size * root_of_time) for point in unit]
        listed = [*depths, *self.shapes.narrow_gaps, *self.shapes.singular_points]
        listed += self.flow_layers.shape_refinements()
        listed += [point for variant in self.variants for point in variant.shape_refinements]
        return merged(listed, length_of(self.problem.domain))

    def crowding(self, mesh_spec: MeshSpec) -> tuple[RefinementPoint, ...]:
        """Return refinement points that span the plane, if it is too crowded for this mesh to resolve it well."""
        mesh_spec = replace(mesh_spec, shape_refinements=self.shape_refinements)
        if not self.shapes or self.shapes.roughness(mesh_spec) <= RESOLVED:
            return ()
        reach = float(f"{Sizing.of(self.problem, mesh_spec).reach:.2g}")
        return tuple(RefinementPoint(axis, self.problem.domain[axis], reach) for axis in self.problem.axes[:2])

    def serves(self, mesh_spec: MeshSpec) -> bool:
        """Whether the mesh resolves everything."""
        if self.shapes:
            roughness = self.shapes.roughness(mesh_spec)
            spacing_ratio = self.shapes.spacing_ratio(mesh_spec, list(self.shape_refinements))
            if max(roughness, spacing_ratio) > RESOLVED:
                return False
        return _spacing_ratio(divide(self.problem, mesh_spec), list(self.refinement_points)) <= RESOLVED

    def narrow_peak(self, mesh_spec: MeshSpec) -> SpatialPeak | None:
        """Return a peak that is narrower than the spacing, so that nodes would miss it or multiply it; or None."""
        division = divide(self.problem, mesh_spec)
        for peak in self.peaks:
            narrow = [point for point in peak.refinement_points if point.size < _BROAD * self.lengths[point.axis]]
            if any(point.axis not in peak.normal for point in narrow) and _spacing_ratio(division, narrow) > 1:
                return peak
        return None

    def resolution_checks(self, mesh_spec: MeshSpec) -> ResolutionChecks:
        """Measure how well a mesh resolves each kind of feature, as ratios of its spacing to their sizes."""
        division = divide(self.problem, mesh_spec)
        of_peaks = _spacing_ratio(division, self.peak_points)
        of_depths = _spacing_ratio(division, self.unit_depths)
        of_corners = 0.0 if mesh_spec.refinement_points else _spacing_ratio(division, self._singular_points)
        slowest_order = self.corners.slowest_order() if self.corners else 2.0
        of_parts = of_peaks
        if shapes := self.shapes:
            of_parts = max(of_peaks, shapes.roughness(mesh_spec), shapes.spacing_ratio(mesh_spec, shapes.narrow_gaps))
            if self.problem.saves:
                of_depths = max(of_depths, shapes.spacing_ratio(mesh_spec, shapes.unit_depths))
            if not mesh_spec.shape_refinements:
                of_corners = max(of_corners, shapes.spacing_ratio(mesh_spec, shapes.singular_points))
            slowest_order = min(slowest_order if len(self.lengths) == 3 else 2.0, shapes.slowest_order)
        scales = np.append(self.time_scales, self.run_time_scale)
        *by_time, over_run = np.maximum(of_parts, of_depths / np.sqrt(scales)).tolist()
        has_node_jumps = not mesh_spec.refinement_points and any(node_jumps(datum) for datum in self.data)
        staircase = 0.0
        if has_node_jumps or any(map(has_slanted_jump, self.data)):
            widest = max(
                stretch.spacing_at(stretch.low) / self.lengths[axis]
                for axis, own in division.items()
                for stretch in own
            )
            staircase = max(of_peaks, 4 * widest if not self.peaks else 0.0)
        checks = ResolutionChecks(
            spacing_ratio=tuple(by_time) if len(set(by_time)) > 1 else (by_time[0],),
            run_spacing_ratio=over_run,
            cell_time=of_depths**2 if self.changes_suddenly else None,
            is_singular=of_corners > RESOLVED,
            staircase=staircase,
            slowest_order=slowest_order,
            is_fitted=self.problem.has_shapes,
            peclet=self.flow_layers.largest_peclet(division),
            bearable_peclet=self.flow_layers.bearable_peclet(self.peak_points),
            layer_ratio=self.shapes.layer_ratio(mesh_spec) if self.shapes else 0.0,
        )
        checks = self.arrays.checked(checks, mesh_spec, self.time_scales)
        for variant in self.variants:
            checks = checks.worst_with(variant.resolution_checks(mesh_spec))
        return checks


def _corners_of_boxes(system: System) -> Corners | None:
    """Return the corners of the body without its shapes.

    It is None if that is no body, as where a property holds only within a shape.
    """
    if not system.problem.has_shapes:
        return Corners(system)
    regions = tuple(_without_radiation(region) for region in system.problem.regions if not region.outlines)
    boxes = replace(system.problem, regions=regions, saves=None)
    try:
        plain = System(Mesh.of(boxes, system.mesh.spec))
    except Refusal:
        return None
    return Corners(plain) if plain.body.materials else None


def _without_radiation(region: Region) -> Region:
    """Return a region across which no faces radiate, since without the shapes a cavity may lack its walls."""
    return replace(region, cavity=None, surface=region.surface and replace(region.surface, shadows=None))


def _covers(finer: RefinementPoint, point: RefinementPoint) -> bool:
    """Whether the nodes that `finer` draws are close enough all over the other's span."""
    beyond = max(0.0, finer.span[0] - point.span[0], point.span[1] - finer.span[1])
    return finer.axis == point.axis and finer.size + beyond <= 1.5 * point.size


def _spacing_ratio(division: dict[str, list[Stretch]], refinement_points: list[RefinementPoint]) -> float:
    """Return the largest ratio of the spacing at a refinement point to its size."""
    worst = 0.0
    for point in refinement_points:
        low, high = point.span
        slack = 1e-9 * (division[point.axis][-1].high - division[point.axis][0].low)
        for stretch in division[point.axis]:
            if stretch.low - slack <= high and low <= stretch.high + slack:
                middle = (max(low, stretch.low) + min(high, stretch.high)) / 2
                worst = max(worst, stretch.spacing_at(middle) / point.size)
    return worst
