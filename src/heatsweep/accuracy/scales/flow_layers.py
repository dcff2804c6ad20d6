"""The thin layers that moving material and streams make."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatsweep.accuracy.scales.depths import depths_by_cell
from heatsweep.mesh.tensor.division import Stretch
from heatsweep.problem.cases.mesh_spec import RefinementPoint, ShapeRefinement
from heatsweep.problem.geometry import edges
from heatsweep.problem.outlines import size_of
from heatsweep.problem.values.value import evaluate
from heatsweep.system.system import System
from heatsweep.system.terms.stream import Stream


class _Motion(NamedTuple):
    """How the material moves along one axis."""

    reach: float  # the least α/v, which is how far heat gets upstream. In the study's unit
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
            reach, ways = np.inf, set()
            for velocity, cells in velocities.items():
                least = np.where(cells, diffusivities, np.inf).min()
                speeds = evaluate(velocity[number], grid.nodes) * units.seconds / units.metres
                speeds = np.nan_to_num(np.where(grid.spread(cells).full > 0, speeds, 0.0), posinf=0, neginf=0)
                if speeds.any():
                    reach = min(reach, least / abs(speeds).max())
                    ways |= {int(way) for way in np.unique(np.sign(speeds)) if way}
            if ways:
                self.motions[axis] = _Motion(float(reach), ways)

    def refinement_points(self) -> Iterator[RefinementPoint]:
        yield from self._inlets_of_streams()
        sides = {surface.name for surface in self.system.surfaces}
        for along, (reach, ways) in self.motions.items():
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
            axis: max(np.diff(np.append(stretch.nodes(), stretch.high)).max() for stretch in division[axis])
            for axis in self.motions
        }
        return float(max((widest[axis] / motion.reach for axis, motion in self.motions.items()), default=0.0))
