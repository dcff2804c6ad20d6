"""The lines of a textbook flux plot: of a steady plate with no source, with equal heat between neighbours.

They are level lines of the heat function ψ, which changes along any path by the heat that crosses it. Each node's
control volume is a polygon, and the solver's own flows give ψ all round it. A line that enters leaves where ψ has the
same value, so it can end only on a surface. Following lines one by one, with no ψ of the whole plate, also serves
plates with holes, round which ψ does not come back to its value.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from heatsweep.analysis.outcome import Outcome
from heatsweep.model.balance import Model
from heatsweep.model.flows import Flows
from heatsweep.store.reading import open_case
from heatsweep.study.case import Problem
from heatsweep.study.doubling import both_sides

Node = tuple[int, int]  # (across, up)
Corner = tuple[int, int]  # in half cells: a node's is twice its index
_WAYS = ((1, 0), (0, 1), (-1, 0), (0, -1))  # anticlockwise


def has_flux_plot(problem: Problem) -> bool:
    has_source = problem.source != 0 or any(region.source not in (None, 0) for region in problem.regions)
    is_plain = not (has_source or problem.has_shapes or problem.periodic)
    return problem.saves is None and len(problem.axes) == 2 and is_plain


@dataclass(frozen=True)
class _Side:
    """Of a control volume, which lies to its left. `heat` leaves through it, to a `neighbour` or out of the body."""

    node: Node
    start: Corner
    end: Corner
    heat: float
    neighbour: Node | None


class HeatPaths:
    """Arrays are indexed (across, up). Both sides of a contact make one control volume."""

    def __init__(self, outcome: Outcome, folder: Path) -> None:
        case = outcome.case
        with open_case(folder / outcome.file) as file:
            model = Model(case.problem, replace(case.mesh, doublings=int(getattr(file, "doublings", 0))))
            u = file["u"][...]
            if doubling := model.grid.doubling:
                [u] = doubling.restored(u[None], file[both_sides("u")][...][None])
        u = np.where(np.isnan(u), np.nanmean(u), u)
        widths = [np.diff(axis.nodes) for axis in model.grid.axes]
        firsts = [np.flatnonzero(np.append(1, own) > 0) for own in widths]

        def merged(field: np.ndarray, links_along: int | None = None) -> np.ndarray:
            for dim in (0, 1):
                is_linked = dim == links_along
                field = field.compress(widths[dim] > 0, dim) if is_linked else np.add.reduceat(field, firsts[dim], dim)
            return field.T

        self.nodes = [axis.nodes[own] for axis, own in zip(model.grid.axes, firsts, strict=True)][::-1]
        solid = np.broadcast_to(model.body.solid, [len(own) for own in widths])[np.ix_(widths[0] > 0, widths[1] > 0)]
        self.solid = np.pad(solid.T > 0, 1)
        self.conducted, self.entering = [], []  # by axis: along each link, and into each node through its surfaces
        rates = Flows(model).crossing(u, 0.0).rates
        for dim in (1, 0):
            terms = model.grid_conductors[dim].terms
            flows = [
                -term.weight.full * np.diff(model.properties.integral(term.function, u), axis=dim) for term in terms
            ]
            self.conducted.append(merged(np.sum(flows, axis=0), dim))
            entering = np.zeros(model.shape)
            for surface, rate in zip(model.surfaces, rates, strict=True):
                if surface.dim == dim:
                    np.add.at(entering.reshape(-1), surface.nodes, rate)
            self.entering.append(merged(entering))

    def _position(self, corner: Corner) -> np.ndarray:
        return np.array([(own[at // 2] + own[(at + 1) // 2]) / 2 for own, at in zip(self.nodes, corner, strict=True)])

    def _sides(self, node: Node) -> list[_Side]:
        """Anticlockwise."""
        (i, j), sides = node, []
        centre = 2 * i, 2 * j
        for x, y in _WAYS:
            middle, axis = (2 * i + x, 2 * j + y), abs(y)
            right, left = (middle[0] + y, middle[1] - x), (middle[0] - y, middle[1] + x)  # the cells beside the link
            has_right, has_left = (self.solid[(a + 1) // 2, (b + 1) // 2] for a, b in (right, left))
            if not (has_right or has_left):
                continue
            heat = (x + y) * self.conducted[axis][i + min(x, 0), j + min(y, 0)]
            link = _Side(node, right if has_right else middle, left if has_left else middle, heat, (i + x, j + y))
            if not has_right:
                sides += [_Side(node, centre, middle, 0.0, None), link]
            elif not has_left:
                sides += [link, _Side(node, middle, centre, 0.0, None)]
            else:
                sides.append(link)
        for axis in (0, 1):
            facing = [
                n for n, side in enumerate(sides) if side.neighbour is None and side.start[axis] == side.end[axis]
            ]
            lengths = [
                np.ptp([self._position(sides[n].start), self._position(sides[n].end)], axis=0).sum() for n in facing
            ]
            for number, length in zip(facing, lengths, strict=True):
                sides[number] = replace(sides[number], heat=-self.entering[axis][node] * length / sum(lengths))
        return sides

    def _outlines(self) -> Iterator[list[_Side]]:
        """The surface's sides, joined end to end: one loop round the plate, and one round each hole."""
        around = sum(
            self.solid[i : i + len(self.nodes[0]), j : j + len(self.nodes[1])].astype(int)
            for i in (0, 1)
            for j in (0, 1)
        )
        following: dict[Corner, list[_Side]] = {}
        for i, j in np.argwhere(np.asarray(around) % 4 > 0).tolist():
            for side in self._sides((i, j)):
                if side.neighbour is None:
                    following.setdefault(side.start, []).append(side)
        for start, unused in following.items():
            while unused:
                loop = [unused.pop()]
                while loop[-1].end != start:
                    loop.append(following[loop[-1].end].pop())
                yield loop

    def lines(self, count: int) -> tuple[list[np.ndarray], float]:
        """About `count` lines, each as (points, 2) from hot to cold; and the heat between neighbours."""
        loops = list(self._outlines())
        step = sum(max(0.0, -side.heat) for loop in loops for side in loop) / count
        if not step > 0:
            return [], 0.0
        # Round a hole, the last line is the first one's neighbour.
        if (net := max(abs(sum(side.heat for side in loop)) for loop in loops)) > step:
            step = net / round(net / step)
        lines = []
        for loop in loops:
            levels = np.array([0.0, *accumulate(-side.heat / step for side in loop)])
            levels += 0.5 - levels.min()
            for side, before, after in zip(loop, levels, levels[1:], strict=False):
                crossed = np.arange(np.floor(before) + 1, np.floor(after) + 1)
                lines += [self._followed(side, (level - before) / (after - before)) for level in crossed]
        return lines, step

    def _followed(self, side: _Side, share: float) -> np.ndarray:
        """From that share of the way along a side through which heat enters."""
        points = [(1 - share) * self._position(side.start) + share * self._position(side.end)]
        node: Node | None = side.node
        start = side.start
        while node is not None and len(points) <= self.solid.size:
            sides = self._sides(node)
            entry = next(n for n, own in enumerate(sides) if own.start == start and own.heat < 0)
            sides = sides[entry:] + sides[:entry]
            heats = np.array([own.heat for own in sides])
            if not (leaving := heats[heats > 0].sum()) > 0:
                break
            heats[heats > 0] *= -heats[heats < 0].sum() / leaving  # what an iteration has left unbalanced
            level = heats.cumsum() - share * heats[0]
            last = np.flatnonzero(heats > 0)[-1]
            way_out = min([*np.flatnonzero((level >= 0) & (heats > 0)), last])
            side, along = sides[way_out], float(np.clip(1 - level[way_out] / heats[way_out], 0, 1))
            points.append((1 - along) * self._position(side.start) + along * self._position(side.end))
            node, start, share = side.neighbour, side.end, 1 - along
        return np.array(points)
