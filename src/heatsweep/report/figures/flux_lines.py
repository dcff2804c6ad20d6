"""The lines of a textbook flux plot: of a steady plate with no source, with equal heat between neighbours.

They are level lines of the heat function ψ, which changes along any path by the heat that crosses it. Each node's
control volume is a polygon, and the solver's own flows give ψ all round it. A line that enters leaves where ψ has the
same value, so it can end only on a surface. Following lines one by one, with no ψ of the whole plate, also serves
plates with holes, round which ψ does not come back to its value.
"""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.side_flows import SideFlows
from heatsweep.mesh.arrays.sides import Side
from heatsweep.problem.problem import Problem
from heatsweep.results.datasets.solution import StoredSolution


def has_flux_plot(problem: Problem) -> bool:
    """Whether the problem is a steady plate that has a heat function: no source, and only conduction along links."""
    has_source = problem.source != 0 or any(region.source not in (None, 0) for region in problem.regions)
    is_plate = len(problem.axes) == 2 and (problem.has_shapes or not problem.periodic)
    is_coupled = problem.has_enclosures or problem.fluids or problem.velocities or problem.is_tilted
    return problem.saves is None and is_plate and not (has_source or is_coupled)


class HeatPaths:
    """The paths that heat takes through one solved case."""

    def __init__(self, outcome: Outcome) -> None:
        with outcome.open() as dataset:
            stored = StoredSolution(outcome.case, dataset)
            mesh = stored.solution.mesh
            [(_, [u])] = stored.fields("u")
        self.size = u.size
        self.flows = SideFlows(mesh, u)
        self.volumes = self.flows.volumes

    def _outlines(self) -> Iterator[list[tuple[Side, float]]]:
        """Yield the surface's sides, joined end to end: one loop round the plate, and one round each hole.

        Each side comes with the heat that enters through it.
        """
        following: dict[int, list[tuple[Side, float]]] = {}
        for volume in self.volumes.on_surface():
            sides = self.volumes.sides(volume)
            for side, leaving in zip(sides, self.flows.leaving(sides), strict=True):
                if side.neighbour is None:
                    following.setdefault(side.start, []).append((side, -leaving))
        for start, unused in following.items():
            while unused:
                loop = [unused.pop()]
                while (end := loop[-1][0].end) != start:
                    loop.append(following[end].pop())
                yield loop

    def lines(self, count: int) -> tuple[list[np.ndarray], float]:
        """Return about `count` lines, each as (points, 2) from hot to cold; and the heat between neighbours."""
        loops = list(self._outlines())
        entering = sum(max(0.0, heat) for loop in loops for _, heat in loop)
        step = entering / count
        if not step > 0:
            return [], 0.0
        # Round a hole, the last line is the first one's neighbour.
        net = max(abs(sum(heat for _, heat in loop)) for loop in loops)
        if net > step:
            step = net / round(net / step)
        lines = []
        for loop in loops:
            # ψ at the loop's corners, in steps. A line starts wherever it rises through a whole number.
            levels = np.array([0.0, *accumulate(heat / step for _, heat in loop)])
            levels += 0.5 - levels.min()
            for (side, _), before, after in zip(loop, levels, levels[1:], strict=False):
                crossed = np.arange(np.floor(before) + 1, np.floor(after) + 1)
                lines += [self._followed(side, (level - before) / (after - before)) for level in crossed]
        return lines, step

    def _point_on(self, side: Side, share: float) -> np.ndarray:
        return (1 - share) * self.volumes.position(side.start) + share * self.volumes.position(side.end)

    def _followed(self, side: Side, share: float) -> np.ndarray:
        """Follow a line to the surface, from that share of the way along a side through which heat enters."""
        points = [self._point_on(side, share)]
        volume: int | None = side.volume
        start = side.start
        while volume is not None and len(points) <= self.size:
            sides = self.volumes.sides(volume)
            heats = self.flows.leaving(sides).tolist()  # for so few numbers, lists are several times as quick
            entry = next(n for n, own in enumerate(sides) if own.start == start and heats[n] < 0)
            sides = sides[entry:] + sides[:entry]
            heats = heats[entry:] + heats[:entry]
            exits = [n for n, heat in enumerate(heats) if heat > 0]
            if not exits:
                break
            # What an iteration has left unbalanced is shared among the exits.
            scale = -sum(heat for heat in heats if heat < 0) / sum(heats[n] for n in exits)
            heats = [heat * scale if heat > 0 else heat for heat in heats]
            level = [total - share * heats[0] for total in accumulate(heats)]  # ψ at each side's end, less the line's
            way_out = next((n for n in exits if level[n] >= 0), exits[-1])
            side = sides[way_out]
            along = min(max(1 - level[way_out] / heats[way_out], 0.0), 1.0)
            points.append(self._point_on(side, along))
            # The neighbour has the same side, the other way round.
            volume, start, share = side.neighbour, side.end, 1 - along
        return np.array(points)
