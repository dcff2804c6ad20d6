"""What a problem's arrays ask of a grid, and what is at risk on one that averages them.

Grids that average an array may agree on a wrong value, since none sees what lies within its cells. So that is measured
on the array itself, as a share of the temperatures' range, and the estimate is kept above it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from heatsweep.accuracy.scales.depths import depths_by_cell
from heatsweep.accuracy.scales.peaks import spatial_data
from heatsweep.accuracy.scales.pixel_details import Detail, details_of, junctions_of, within
from heatsweep.mesh.tensor.division import divide
from heatsweep.problem.arrays import SAME_EDGE, has_room, is_small, pixel_edges
from heatsweep.problem.cases.mesh_spec import DEFAULT_INTERVALS, MeshSpec, RefinementPoint, ResolutionChecks
from heatsweep.problem.geometry import edges
from heatsweep.problem.places import Box
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.value import arrays_in
from heatsweep.system.system import System

# The most cells of the coarsest default grid that follows the pixels, when steady and in a transient. The finest has
# four times as many along each axis.
_MOST_FOLLOWED = {1: (10_000, 2_000), 2: (128**2, 64**2), 3: (20**3, 12**3)}
# A step in the data over a length w moves the temperature as w to this power, by ∇²u = q within and ∂u/∂n = q on a
# side. An initial temperature and a capacity act as sources do. Any other datum may set the temperature itself.
_POWERS = {"source": 2, "heat capacity": 2, "initial temperature": 2, "flux": 1, "gradient": 1}
_LOADS = ("source", "heat capacity", "flux", "gradient")  # whose mean widens the range of the temperatures
_SAFETY = 2  # on the share, which rests on orders of magnitude
_MOST_HIDDEN = 0.25  # beyond this share, the grid is too coarse for any estimate
_SERIES = 4  # the spacing of the coarsest of three grids over that of the finest
_UNRESOLVED = 2.0  # a spacing ratio at which estimates are withheld
_USUAL_ACCURACY = 1e-3  # of the range, which is taken to be asked for where sources alone set that
_HALVINGS = 12  # that a refinement to an accuracy may go through


@dataclass(frozen=True)
class _Use:
    """An array, what it is an array of, and the box over which it acts."""

    array: Pixels
    name: str
    box: Box

    @property
    def is_conductivity(self) -> bool:
        return self.name == "conductivity"

    @property
    def details(self) -> list[Detail]:
        return details_of(self.array, tuple(self.box.items()), self.is_conductivity)


class ArrayFeatures:
    """The arrays of a system on a coarse grid. `time_scale` is the least time in which heat has to spread."""

    def __init__(self, system: System, time_scale: float) -> None:
        self.system = system
        self.problem = problem = system.problem
        self.time_scale = time_scale
        found = [_Use(array, one.name, one.box) for one in spatial_data(system) for array in arrays_in(one.value)]
        named = {use.array for use in found}
        # The rest are densities, which multiply a source per mass.
        found += [_Use(array, "source", problem.domain) for array in problem.arrays if array not in named]
        self.uses = list({(use.array, use.name, *use.box.values()): use for use in found}.values())
        self.large = [use for use in self.uses if not is_small(use.array, problem.domain)]

    @cached_property
    def are_affordable(self) -> bool:
        """Whether there are large arrays, and the default grids can follow the pixels of all."""
        problem = self.problem
        if not self.large or problem.has_shapes:
            return False
        fewest = DEFAULT_INTERVALS[len(problem.axes)][0]
        counts = [len(pixel_edges(problem, problem.arrays, axis)) + 1 for axis in problem.axes]
        most_steady, most_transient = _MOST_FOLLOWED[len(problem.axes)]
        return math.prod(max(count, fewest) for count in counts) <= (most_transient if problem.saves else most_steady)

    @cached_property
    def _unit_depth(self) -> float:
        return float(depths_by_cell(self.system).min()) if self.problem.saves else np.inf

    @cached_property
    def _reach(self) -> float:
        """The size beyond which a detail's effect may stop growing: the thinnest part, or the heating's depth."""
        thinnest = min(np.diff(edges(self.problem, axis)).min() for axis in self.problem.axes)
        return float(min(thinnest, self._unit_depth * math.sqrt(self.time_scale)))

    def _starts_layers(self, use: _Use) -> bool:
        """Whether heat soaks in from each edge of its pixels. A property does that only where there is a source."""
        is_property = use.name in ("conductivity", "heat capacity")
        return not use.array.is_smooth and (bool(self.system.loads.sources) or not is_property)

    @property
    def refinement_points(self) -> list[RefinementPoint]:
        """The depth of the heating over each large array that the default grids follow, and the pixels of a side."""
        depth = self._unit_depth * math.sqrt(self.time_scale)
        uses = [use for use in self.large if self.are_affordable and self._starts_layers(use)]
        found = [RefinementPoint(axis.name, use.box[axis.name], depth) for use in uses for axis in use.array.axes]
        for use in self.large:
            # What differs from pixel to pixel on a side reaches about a pixel into the body.
            pixel = min((axis.high - axis.low) / axis.count for axis in use.array.axes)
            across = [axis for axis, (low, high) in use.box.items() if low == high and not use.array.is_smooth]
            found += [RefinementPoint(axis, use.box[axis], pixel) for axis in across]
        return found

    def _averaged_axes(self, use: _Use, mesh_spec: MeshSpec, coarser: int = 1) -> set[str]:
        """Name the axes along which a mesh averages an array, or a typed one that is so many times `coarser` does."""
        is_nested = mesh_spec.follows_pixels and 2**mesh_spec.halvings >= coarser and not self.problem.has_shapes
        if is_nested or is_small(use.array, self.problem.domain):
            return set()
        spacings = dict(zip(self.problem.axes, mesh_spec.spacing, strict=True))
        averaged = set()
        for axis in use.array.axes:
            is_followed = not self.problem.has_shapes and has_room(axis, mesh_spec.least_followed(spacings[axis.name]))
            # A pixel that is narrower than the rest keeps its one cell on several grids, and they cannot see its error.
            is_refined = np.diff(axis.breaks).min() >= coarser * spacings[axis.name] * (1 - SAME_EDGE)
            if not is_followed or not (is_refined or coarser == 1):
                averaged.add(axis.name)
        return averaged

    def _widest(self, mesh_spec: MeshSpec) -> dict[str, float]:
        return {
            axis: max(stretch.spacing_at((stretch.low + stretch.high) / 2) for stretch in stretches)
            for axis, stretches in divide(self.problem, mesh_spec).items()
        }

    def _hidden_share(self, use: _Use, spacings: dict[str, float]) -> float:
        """Return the share of an array's effect that lies within cells of these `spacings`, along the averaged axes.

        For a load it is Σ step·size^power over the details that are hidden, beside that sum over all. It is infinite
        for a fine pattern, whose details do not go on to the sizes at which the grids of a series differ.
        """
        power = _POWERS.get(use.name, 0)

        def effect(details: list[Detail]) -> float:
            return sum(detail.step * min(detail.size, self._reach) ** power for detail in details)

        hidden, next_larger = [], []
        for axis, spacing in spacings.items():
            own = [detail for detail in use.details if detail.axis == axis]
            hidden += [detail for detail in own if detail.size <= spacing]
            next_larger += [detail for detail in own if spacing < detail.size <= _SERIES * spacing]
            if own and own[0].size > spacing:  # the pixels are larger than the cells, whose lines miss their edges
                share = spacing / own[0].size if use.array.is_smooth else 1.0
                hidden.append(Detail(axis, spacing, share * own[0].step, share * own[0].bend))
                next_larger.append(own[0])
        if not effect(hidden):
            return 0.0
        if effect(hidden) > _SERIES * effect(next_larger):
            return np.inf
        if use.is_conductivity:
            return self._share_of_conductivity(use, hidden, max(spacings.values()))
        whole = effect(use.details)
        if use.name in _LOADS:  # an even source in a slab of this thickness gives q·L²/8k
            whole += abs(within(use.array, use.box).mean()) * self._reach**power / 8
        return _SAFETY * effect(hidden) / whole

    def _share_of_conductivity(self, use: _Use, hidden: list[Detail], spacing: float) -> float:
        """Return the share of the range that the `hidden` details of ln k may be worth.

        A departure δ from an even slope leaves a cell's conductance uncertain by δ²/4, and the temperatures in it by
        δ times the fall across it. The slope itself gives an error of second order, which the series sees.
        """
        departures = [detail.bend for detail in hidden]
        if not use.array.is_smooth:  # from one pixel to the next
            departures += [next(one.step for one in use.details if one.axis == detail.axis) for detail in hidden]
        departure = max(departures)
        # Where cells are smaller than pixels, only those that an edge crosses are uncertain.
        crossed = sum(spacing * axis.count / (axis.high - axis.low) for axis in use.array.axes)
        return _SAFETY * (min(1.0, crossed) * departure**2 / 4 + departure * min(1.0, spacing / self._reach))

    def _worst(self, mesh_spec: MeshSpec, widest: dict[str, float], coarser: int) -> tuple[float, _Use | None]:
        """Return the sum of the arrays' hidden shares, and the array that has the largest."""
        shares = []
        for use in self.large:
            spacings = {axis: widest[axis] for axis in self._averaged_axes(use, mesh_spec, coarser)}
            shares.append(self._hidden_share(use, spacings) if spacings else 0.0)
        return sum(shares), self.large[int(np.argmax(shares))] if shares else None

    def too_fine_for(self, mesh_spec: MeshSpec) -> tuple[str, Pixels] | None:
        """Return an array, with what it is of, that this mesh averages too much for any estimate; or None."""
        if not any(self._averaged_axes(use, mesh_spec) for use in self.large):
            return None
        share, use = self._worst(mesh_spec, self._widest(mesh_spec), coarser=1)
        return (use.name, use.array) if use and share > _MOST_HIDDEN else None

    def must_be_followed(self, mesh_spec: MeshSpec) -> bool:
        """Whether averaging could keep a mesh from its accuracy, even once its cells are as small as the pixels."""
        assert mesh_spec.accuracy is not None
        low, high = self.system.known_range
        wanted = mesh_spec.accuracy
        if not mesh_spec.is_relative:
            wanted = wanted / (high - low) if high > low else _USUAL_ACCURACY
        sizes = [{axis.name: (axis.high - axis.low) / axis.count for axis in use.array.axes} for use in self.large]
        return sum(map(self._hidden_share, self.large, sizes)) > min(wanted / 2, _MOST_HIDDEN)

    def checked(self, checks: ResolutionChecks, mesh_spec: MeshSpec, time_scales: np.ndarray) -> ResolutionChecks:
        """Add the arrays to a mesh's checks. `time_scales` are those of the saved times."""
        if not self.uses:
            return checks
        widest = self._widest(mesh_spec)
        # A typed grid is the finest of a series, all of which must follow the pixels if its differences are to tell.
        coarser = _SERIES if mesh_spec.accuracy is None else 1
        checks = self._with_pixels(self._with_corners(checks), mesh_spec, widest, coarser)
        if not self.large:
            return checks
        averaging = []
        for halvings in range(1 if mesh_spec.accuracy is None else _HALVINGS):
            share, _ = self._worst(mesh_spec, {axis: own / 2**halvings for axis, own in widest.items()}, coarser)
            # The staircase whose `staircase_share` this is.
            averaging.append((_UNRESOLVED, 0.0) if share > _MOST_HIDDEN else (0.0, float(2 * share) ** (2 / 3)))
        checks = replace(self._with_layers(checks, mesh_spec, widest, time_scales), averaging=tuple(averaging))
        if self.problem.has_shapes and not all(use.array.is_smooth for use in self.large):
            # The triangles cut across the pixels, as a grid does across a slanted jump.
            share = max(widest[axis] / (high - low) for axis, (low, high) in self.problem.domain.items())
            checks = replace(checks, staircase=max(checks.staircase, _SERIES * share))
        return checks.halved(0) if mesh_spec.accuracy is None else checks

    def _with_pixels(
        self, checks: ResolutionChecks, mesh_spec: MeshSpec, widest: dict[str, float], coarser: int
    ) -> ResolutionChecks:
        """Count each followed pixel as a feature of half its width.

        While the coarsest grid of a series has one cell in a pixel, the order that the series shows may be chance.
        """
        ratio = 0.0
        for use in self.uses:
            averaged = self._averaged_axes(use, mesh_spec, coarser)
            for axis in use.array.axes:
                if axis.name not in averaged:
                    ratio = max(ratio, 2 * min(1.0, widest[axis.name] * axis.count / (axis.high - axis.low)))
        if mesh_spec.accuracy is None:
            ratio = min(ratio, 1.0)  # the grid does follow them, which is no cause to withhold an estimate
        spacing_ratio = tuple(max(own, ratio) for own in checks.spacing_ratio)
        return replace(checks, spacing_ratio=spacing_ratio, run_spacing_ratio=max(checks.run_spacing_ratio, ratio))

    def _with_layers(
        self, checks: ResolutionChecks, mesh_spec: MeshSpec, widest: dict[str, float], time_scales: np.ndarray
    ) -> ResolutionChecks:
        """Count the layers that grow from the edges of followed pixels, and an initial field that is averaged."""
        if not self.problem.saves:
            return checks
        by_time = np.broadcast_to(checks.spacing_ratio, time_scales.shape).copy()
        over_run = checks.run_spacing_ratio
        for use in self.large:
            averaged = self._averaged_axes(use, mesh_spec)
            if self._starts_layers(use):
                spacing = max((widest[axis.name] for axis in use.array.axes if axis.name not in averaged), default=0.0)
                by_time = np.maximum(by_time, spacing / self._unit_depth / np.sqrt(time_scales))
                over_run = max(over_run, spacing / self._unit_depth / math.sqrt(self.time_scale))
            if averaged and use.name == "initial temperature" and self.problem.starts_suddenly:
                by_time[0] = _UNRESOLVED  # nothing has smoothed it yet
        return replace(checks, spacing_ratio=tuple(by_time.tolist()), run_spacing_ratio=over_run)

    def _with_corners(self, checks: ResolutionChecks) -> ResolutionChecks:
        """Count the corners between pixels of conductivity, and the jumps of a fixed temperature."""
        is_singular, order = checks.is_singular, checks.slowest_order
        for use in self.uses:
            if use.array.is_smooth:
                continue
            if use.is_conductivity:
                has_corners, own_order = junctions_of(within(use.array, use.box))
                meets_regions = len(self.problem.axes) > 1 and bool(self.problem.regions)
                is_singular |= has_corners or meets_regions
                order = min(order, own_order)
            is_singular |= use.name == "temperature"
        return replace(checks, is_singular=is_singular, slowest_order=order)
