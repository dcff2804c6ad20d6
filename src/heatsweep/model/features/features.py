"""All of a problem's small scales together, and how well a given mesh resolves them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from heatsweep.model.balance import Model
from heatsweep.model.features.corners import Corners
from heatsweep.model.features.depths import shortest_time_scale, time_scales, unit_depths
from heatsweep.model.features.peaks import Peak, data_of, has_slanted_jump, node_jumps, peaks_of
from heatsweep.model.features.shapes import ShapeFeatures, merged
from heatsweep.model.fitting.sizing import Sizing
from heatsweep.model.geometry.division import Stretch, divide
from heatsweep.study.case import Focus, Hazards, Mesh, Problem, ShapeFocus
from heatsweep.study.errors import Refusal
from heatsweep.study.shape import length_of

# A grid resolves a feature if its spacing there is at most this share of the feature's size.
RESOLVED = 0.3
_SURVEY_INTERVALS = {1: 64, 2: 24, 3: 8}  # of the grid on which a problem is looked over
_JUMP_SHARE = 1 / 100  # of the scale round it: the size of the focus on a jump in a temperature
_BROAD = 1 / 8  # of the axis: a feature this large, such as half a sine wave, is not called a peak
_SMALLEST = 1e-8  # of the axis: the size of any focus, so that nodes stay apart in floating point


class Features:
    """`is_followed` says that values are followed through the whole run, and not only read at the saved times."""

    def __init__(self, problem: Problem, is_followed: bool) -> None:
        self.problem = problem
        self.lengths = {axis: high - low for axis, (low, high) in problem.domain.items()}
        intervals = _SURVEY_INTERVALS[len(self.lengths)]
        self.model = model = Model(
            replace(problem, contacts=()), Mesh(tuple(length / intervals for length in self.lengths.values()))
        )
        self.data = data_of(model)
        self.peaks = [peak for datum in self.data for peak in peaks_of(model, datum)]
        self.shapes = ShapeFeatures(problem, model) if problem.has_shapes else None
        self.corners = _corners_of_boxes(model) if model.grid.ndim > 1 else None
        self.unit_depths: list[Focus] = []
        self.time_scales = np.full(1, np.inf)  # at each saved time
        self.run_time_scale = np.inf
        if problem.saves:
            self.unit_depths = unit_depths(model)
            saves = model.timeline.saves
            is_whole_cycle = (saves == 0) & (problem.start == "periodic")
            self.time_scales = time_scales(model, np.where(is_whole_cycle, model.timeline.end, saves))
            self.run_time_scale = min(self.time_scales.min(), shortest_time_scale(model) if is_followed else np.inf)

    @cached_property
    def _singular_foci(self) -> list[Focus]:
        """Those without which a grid still converges, though slowly."""
        foci = []
        if self.corners and self.shapes and len(self.lengths) == 2:  # the shapes' own foci take in every corner
            foci += self.corners.foci(with_junctions=False)
        elif self.corners:
            foci += [*self.corners.foci(), *self.corners.contact_ends(self.problem)]
        if self.shapes:
            foci += self.shapes.foci_along_z
        if (bore := self.problem.domain.get("r", (0, 0))[0]) > 0:
            foci.append(Focus("r", (bore, bore), bore))
        depth = min((focus.size for focus in self.unit_depths), default=np.inf) * np.sqrt(self.run_time_scale)
        for datum in self.data:
            for axis, position in node_jumps(datum):
                size = _JUMP_SHARE * min(depth, self.lengths[axis])
                flat = [other for other, (low, high) in datum.box.items() if low == high]
                foci += [Focus(axis, (position,) * 2, size), *(Focus(other, datum.box[other], size) for other in flat)]
        return foci

    @cached_property
    def foci(self) -> tuple[Focus, ...]:
        """Each place once, with its smallest size; without those that a finer one nearby makes needless."""
        depths = [replace(focus, size=focus.size * float(np.sqrt(self.run_time_scale))) for focus in self.unit_depths]
        listed = [*depths, *(focus for peak in self.peaks for focus in peak.foci), *self._singular_foci]
        kept: list[Focus] = []
        for focus in sorted(listed, key=lambda focus: (focus.size, focus.axis, focus.span)):
            length = self.lengths[focus.axis]
            if focus.size < length / 4 and not any(_covers(other, focus) for other in kept):
                kept.append(replace(focus, size=float(f"{max(focus.size, _SMALLEST * length):.2g}")))
        return tuple(sorted(kept, key=lambda focus: (focus.axis, focus.span)))

    @cached_property
    def shape_foci(self) -> tuple[ShapeFocus, ...]:
        if not self.shapes:
            return ()
        depths = self.shapes.unit_depths if self.problem.saves else []
        depths = [replace(focus, size=focus.size * float(np.sqrt(self.run_time_scale))) for focus in depths]
        return merged([*depths, *self.shapes.small_parts, *self.shapes.singular_foci], length_of(self.problem.domain))

    def crowding(self, mesh: Mesh) -> tuple[Focus, ...]:
        """Foci that span the plane, if it has so many shapes or foci that this mesh would resolve them badly."""
        mesh = replace(mesh, shape_foci=self.shape_foci)
        if not self.shapes or self.shapes.roughness(mesh) <= RESOLVED:
            return ()
        reach = float(f"{Sizing.of(self.problem, mesh).reach:.2g}")
        return tuple(Focus(axis, self.problem.domain[axis], reach) for axis in self.problem.axes[:2])

    def serves(self, mesh: Mesh) -> bool:
        """Whether the mesh resolves everything."""
        if (
            self.shapes
            and max(self.shapes.roughness(mesh), self.shapes.coarseness(mesh, [*self.shape_foci])) > RESOLVED
        ):
            return False
        return _coarseness(divide(self.problem, mesh), list(self.foci)) <= RESOLVED

    def narrow_peak(self, mesh: Mesh) -> Peak | None:
        """One that is narrower than the spacing, so that nodes would miss it or multiply it."""
        division = divide(self.problem, mesh)
        for peak in self.peaks:
            narrow = [focus for focus in peak.foci if focus.size < _BROAD * self.lengths[focus.axis]]
            if any(focus.axis not in peak.normal for focus in narrow) and _coarseness(division, narrow) > 1:
                return peak
        return None

    def hazards(self, mesh: Mesh) -> Hazards:
        division = divide(self.problem, mesh)
        of_peaks = _coarseness(division, [focus for peak in self.peaks for focus in peak.foci])
        of_depths = _coarseness(division, self.unit_depths)
        of_corners = 0.0 if mesh.foci else _coarseness(division, self._singular_foci)
        slowest_order = self.corners.slowest_order() if self.corners else 2.0
        of_parts = of_peaks
        if shapes := self.shapes:
            of_parts = max(of_peaks, shapes.roughness(mesh), shapes.coarseness(mesh, shapes.small_parts))
            of_depths = max(of_depths, shapes.coarseness(mesh, shapes.unit_depths if self.problem.saves else []))
            of_corners = max(of_corners, 0.0 if mesh.shape_foci else shapes.coarseness(mesh, shapes.singular_foci))
            slowest_order = min(slowest_order if len(self.lengths) == 3 else 2.0, shapes.slowest_order)
        scales = np.append(self.time_scales, self.run_time_scale)
        *by_time, over_run = np.maximum(of_parts, of_depths / np.sqrt(scales)).tolist()
        has_node_jumps = not mesh.foci and any(node_jumps(datum) for datum in self.data)
        staircase = 0.0
        if has_node_jumps or any(map(has_slanted_jump, self.data)):
            widest = max(
                stretch.spacing_at(stretch.low) / self.lengths[axis]
                for axis, own in division.items()
                for stretch in own
            )
            staircase = max(of_peaks, 4 * widest if not self.peaks else 0.0)
        by_source, slowness = self.shapes.layer_curvatures if self.shapes else (0.0, 0.0)
        return Hazards(
            coarseness=tuple(by_time) if len(set(by_time)) > 1 else (by_time[0],),
            run_coarseness=over_run,
            is_singular=of_corners > RESOLVED,
            staircase=staircase,
            slowest_order=slowest_order,
            is_fitted=self.problem.has_shapes,
            layer_bends=(by_source, slowness / float(self.run_time_scale)),
        )


def _corners_of_boxes(model: Model) -> Corners | None:
    """Of the body without its shapes. None if that is no body, as where a property holds only within a shape."""
    if not model.problem.has_shapes:
        return Corners(model)
    boxes = replace(model.problem, regions=tuple(one for one in model.problem.regions if not one.shapes), saves=None)
    try:
        plain = Model(boxes, model.mesh)
    except Refusal:
        return None
    return Corners(plain) if plain.body.materials else None


def _covers(finer: Focus, focus: Focus) -> bool:
    """Whether the nodes that `finer` draws are close enough all over the other's span."""
    beyond = max(0.0, finer.span[0] - focus.span[0], focus.span[1] - finer.span[1])
    return finer.axis == focus.axis and finer.size + beyond <= 1.5 * focus.size


def _coarseness(division: dict[str, list[Stretch]], foci: list[Focus]) -> float:
    """The largest ratio of the spacing at a focus to its size."""
    worst = 0.0
    for focus in foci:
        low, high = focus.span
        slack = 1e-9 * (division[focus.axis][-1].high - division[focus.axis][0].low)
        for stretch in division[focus.axis]:
            if stretch.low - slack <= high and low <= stretch.high + slack:
                middle = (max(low, stretch.low) + min(high, stretch.high)) / 2
                worst = max(worst, stretch.spacing_at(middle) / focus.size)
    return worst
