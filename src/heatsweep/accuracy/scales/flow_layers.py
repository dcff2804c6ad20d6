"""The thin layers that moving material and streams make."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatsweep.accuracy.scales.depths import depths_by_cell, shortest_time_scale
from heatsweep.mesh.tensor.division import Stretch, nodes_of
from heatsweep.problem.cases.mesh_spec import RefinementPoint, ShapeRefinement
from heatsweep.problem.geometry import edges
from heatsweep.problem.outlines import size_of
from heatsweep.problem.problem import StoredField
from heatsweep.problem.values.value import evaluate
from heatsweep.system.system import System
from heatsweep.system.terms.stream import Stream


class _Motion(NamedTuple):
    """How the material moves along one axis."""

    reach: float  # the least α/v, which is how far heat gets upstream. In the study's unit
    speed: float  # the largest, in the study's units
    ways: set[int]  # 1 if some moves up the axis, and −1 if some moves down


class FlowLayers:
    """Finds them from a system on a coarse grid.

    Material that runs into a change, such as a fixed temperature at its outlet, meets it within α/v. Heat that enters
    from the side gets √(α·L/v) deep, while the material passes a length L.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.problem = problem = system.problem
        self.motions: dict[str, _Motion] = {}
        velocities = system.body.velocities() if problem.velocities else {}
        if not velocities:
            return
        grid, units = system.grid, system.units
        diffusivities = depths_by_cell(system) ** 2
        for number, axis in enumerate(problem.axes):
            reach, speed, ways = np.inf, 0.0, set()
            for velocity, cells in velocities.items():
                least = np.where(cells, diffusivities, np.inf).min()
                speeds = evaluate(velocity[number], grid.nodes) * units.seconds / units.metres
                speeds = np.nan_to_num(np.where(grid.spread(cells).full > 0, speeds, 0.0), posinf=0, neginf=0)
                if speeds.any():
                    reach = min(reach, least / abs(speeds).max())
                    speed = max(speed, abs(speeds).max())
                    ways |= {int(way) for way in np.unique(np.sign(speeds)) if way}
            if ways:
                self.motions[axis] = _Motion(float(reach), float(speed), ways)

    def refinement_points(self) -> Iterator[RefinementPoint]:
        yield from self._inlets_of_streams()
        sides = {surface.name for surface in self.system.surfaces}
        for along, (reach, _, ways) in self.motions.items():
            length = float(np.diff(edges(self.problem, along)).min())
            for axis in self.problem.axes:
                start, *inner, end = edges(self.problem, axis)
                ends = {at: way for at, side, way in ((start, "min", -1), (end, "max", 1)) if f"{axis}_{side}" in sides}
                if axis == along:  # where the material enters, only walls beside it make a layer
                    met = [at for at, way in ends.items() if way in ways or len(self.problem.axes) > 1]
                    yield from (RefinementPoint(axis, (at, at), reach) for at in (*inner, *met))
                else:
                    yield from (RefinementPoint(axis, (at, at), (reach * length) ** 0.5) for at in (*inner, *ends))

    def shape_refinements(self) -> Iterator[ShapeRefinement]:
        """A shape's edge gets the depth that heat reaches while material passes it."""
        reach = min((motion.reach for motion in self.motions.values()), default=np.inf)
        for index, region in enumerate(self.problem.regions):
            if region.shapes and np.isfinite(reach):
                yield ShapeRefinement((reach * size_of(region.shapes[0])) ** 0.5, region=index)

    def _inlets_of_streams(self) -> Iterator[RefinementPoint]:
        """A stream comes to its walls' temperature within ṁ·c/(h·P) of its inlet."""
        system = self.system
        for stream in system.fluids:
            if isinstance(stream, Stream) and len(stream.way) > 2:
                walls = np.full(len(stream.members), system.nominal_temperature)
                times = system.timeline.sample_times.tolist()
                units = [stream.film_conductances(walls, t).sum() / (stream.capacity_rate(t) or np.inf) for t in times]
                inlet = float(stream.way[0])
                if max(units) > 0:
                    yield RefinementPoint(
                        str(stream.fluid.along), (inlet, inlet), float(np.ptp(stream.way)) / max(units)
                    )

    def largest_peclet(self, division: dict[str, list[Stretch]]) -> float:
        """Return the largest v·Δx/α that a grid may have."""
        widest = {
            axis: np.diff(np.concatenate(nodes_of(tuple(division[axis]))), append=division[axis][-1].high).max()
            for axis in self.motions
        }
        return float(max((widest[axis] / motion.reach for axis, motion in self.motions.items()), default=0.0))

    def bearable_peclet(self, peaks: list[RefinementPoint]) -> float | None:
        """Return the Péclet number beyond which a grid may wipe out a pattern that the material carries.

        Such a grid adds a diffusivity of about α·(P/2 − 1). Over a time τ that spreads a pattern of size ℓ more than
        it truly is spread once P > 4 + ℓ²/(α·τ), and then all grids may agree that there is no pattern.
        It is None for a steady flow along the lines of the grid, whose patterns lie across the flow and are kept.
        """
        problem = self.problem
        crosses_the_grid = len(self.motions) > 1 or problem.has_shapes
        if not self.motions or not (problem.saves or crosses_the_grid):
            return None
        bearable = np.inf
        for axis, (reach, speed, _) in self.motions.items():
            size = way = float(np.ptp(problem.domain[axis]))
            if crosses_the_grid or self._starts_uneven():
                size = self._finest_detail(peaks, problem.axes if crosses_the_grid else (axis,))
            if problem.saves:
                timeline = self.system.timeline
                if timeline.varies or problem.switches:
                    size = min(size, 0.0 if problem.switches else speed * shortest_time_scale(self.system, 1.0) / 2)
                can_go_round = axis in problem.periodic or len(self.motions) > 1
                if not problem.start:
                    way = speed * timeline.end if can_go_round else min(way, speed * timeline.end)
            bearable = min(bearable, 4 + size**2 / (reach * way) if way else np.inf)
        return float(bearable) if np.isfinite(bearable) else None

    def _starts_uneven(self) -> bool:
        starts = [layer.initial for layer in self.system.body.layers if layer.initial is not None]
        return len(starts) > 1 or not all(isinstance(start, float) for start in starts)

    def _finest_detail(self, peaks: list[RefinementPoint], axes: tuple[str, ...]) -> float:
        """Return the size of the narrowest peak or part along some axes. That of an array or a dataset is not known."""
        if self.problem.arrays or any(isinstance(layer.initial, StoredField) for layer in self.system.body.layers):
            return 0.0
        parts = [float(np.diff(edges(self.problem, axis)).min()) for axis in axes]
        parts += [size_of(region.shapes[0]) for region in self.problem.regions if region.shapes]
        return min(parts + [peak.size for peak in peaks if peak.axis in axes])
