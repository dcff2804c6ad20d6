"""How each axis is divided: into stretches between the body's edges, each with evenly spaced or graded nodes.

A graded stretch places its nodes at equal steps of one smooth map s(x), so a finer grid keeps every node of a coarser
one and halves every cell. Away from a refinement point of size d, ds/dx = 1/√(distance² + d²), so the spacing grows
geometrically.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from heatsweep.problem.arrays import followed_edges, has_room, is_small
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.geometry import edges
from heatsweep.problem.problem import Problem

_BISECTIONS = 64


@dataclass(frozen=True)
class Stretch:
    """The part of an axis between two edges, which has `count` cells.

    The other fields are the terms of its map s(x), which counts the cells of the coarsest grid.
    """

    low: float
    high: float
    count: int
    even: float = 1.0  # cells per length
    growth: float = math.inf  # the logarithm of the ratio of one cell to the next, far from a refinement point
    sizes: tuple[float, float] = (math.inf, math.inf)  # of the refinement points that its two ends see

    @property
    def is_even(self) -> bool:
        return self.sizes == (math.inf, math.inf)

    def cells_to(self, x: Any) -> Any:
        """s(x): the number of the coarsest grid's cells between the low end and x."""
        length = self.high - self.low
        at_low, at_high = self.sizes
        graded = np.arcsinh((x - self.low) / at_low) + np.arcsinh(length / at_high)
        graded -= np.arcsinh((self.high - x) / at_high)
        return self.even * (x - self.low) + graded / self.growth

    def widths(self, nodes: np.ndarray) -> np.ndarray:
        """The cells' widths, given the nodes below its high end. Even cells are equal to the last bit."""
        if self.is_even:
            return np.full(self.count, (self.high - self.low) / self.count)
        return np.diff(nodes, append=self.high)

    def spacing_at(self, x: float) -> float:
        """The width that a cell at x would have."""
        at_low, at_high = self.sizes
        graded = 1 / math.hypot(x - self.low, at_low) + 1 / math.hypot(self.high - x, at_high)
        density = self.even + graded / self.growth  # ds/dx
        return float(self.cells_to(self.high) / density / self.count)


@lru_cache(maxsize=16)
def nodes_of(stretches: tuple[Stretch, ...]) -> list[np.ndarray]:
    """The positions of each stretch's nodes, apart from that at its high end.

    It is cached, as a solve, its checks and its stations each ask for the same nodes.
    """
    graded = iter(_graded_nodes([stretch for stretch in stretches if not stretch.is_even]))
    return [
        one.low + (one.high - one.low) * np.arange(one.count) / one.count if one.is_even else next(graded)
        for one in stretches
    ]


def _graded_nodes(stretches: list[Stretch]) -> list[np.ndarray]:
    """Inverts each stretch's s(x) by bisection, for all their nodes at once."""
    if not stretches:
        return []
    counts = [one.count for one in stretches]
    terms = [(one.low, one.high, one.even, one.growth, *one.sizes) for one in stretches]
    below, above, even, growth, *sizes = np.repeat(terms, counts, axis=0).T.copy()
    of_each_node = Stretch(below, above, 1, even, growth, tuple(sizes))
    wanted = np.concatenate([one.cells_to(one.high) * (np.arange(one.count) / one.count) for one in stretches])
    for _ in range(_BISECTIONS):
        middle = (below + above) / 2
        is_short = of_each_node.cells_to(middle) < wanted
        below = np.where(is_short, middle, below)
        above = np.where(is_short, above, middle)
    below.flags.writeable = False  # since the cache shares them
    return np.split(below, np.cumsum(counts)[:-1])


def divide(problem: Problem, mesh_spec: MeshSpec) -> dict[str, list[Stretch]]:
    """The stretches of each axis. It makes no nodes, so it is safe on a grid of any size."""
    division = {}
    for axis, spacing in zip(problem.axes, mesh_spec.spacing, strict=True):
        of_pixels = followed_edges(problem, axis, mesh_spec.least_followed(spacing))
        bounds = edges(problem, axis, (*of_pixels, *_refined_ends(mesh_spec, axis)))
        coarsest = spacing * 2**mesh_spec.halvings
        division[axis] = [_stretch(mesh_spec, axis, coarsest, low, high) for low, high in pairwise(bounds)]
    return division


def is_followed(problem: Problem, mesh_spec: MeshSpec) -> bool:
    """Whether a grid follows all the pixels of every array."""
    sizes = dict(zip(problem.axes, map(mesh_spec.least_followed, mesh_spec.spacing), strict=True))
    large = [array for array in problem.arrays if not is_small(array, problem.domain)]
    return all(not problem.has_shapes and has_room(axis, sizes[axis.name]) for array in large for axis in array.axes)


def _refined_ends(mesh_spec: MeshSpec, axis: str) -> tuple[float, ...]:
    """The ends of the stretches of an axis that are refined, and of its refinement points."""
    spans = [one.span for one in mesh_spec.refine if one.axis == axis]
    spans += [one.span for one in mesh_spec.refinement_points if one.axis == axis]
    return tuple(end for span in spans for end in span)


def _stretch(mesh_spec: MeshSpec, axis: str, spacing: float, low: float, high: float) -> Stretch:
    """The stretch from `low` to `high`, where `spacing` is that of the coarsest grid of the series."""
    middle = (low + high) / 2
    finer = 2 ** (mesh_spec.halvings + mesh_spec.doublings)
    factors = [one.factor for one in mesh_spec.refine if one.axis == axis and one.span[0] < middle < one.span[1]]
    factor = max(factors, default=1)
    refinement_points = [point for point in mesh_spec.refinement_points if point.axis == axis]
    if not refinement_points:
        count = _nearest(_nearest((high - low) / spacing) * factor)
        return Stretch(low, high, count * finer)

    # The least size of a refinement that covers the stretch, and of one as it is seen from each end.
    inside = at_low = at_high = math.inf
    for point in refinement_points:
        start, end = point.span
        if start < middle < end:
            inside = min(inside, point.size)
        if end < middle:
            at_low = min(at_low, point.size + abs(low - end))
        if start > middle:
            at_high = min(at_high, point.size + abs(start - high))
    even = max(factor / spacing, 1 / (mesh_spec.growth * inside))
    # A refinement point that asks for no closer nodes than there are anyway is left out.
    at_low, at_high = (size if size * mesh_spec.growth * even < 1 else math.inf for size in (at_low, at_high))
    stretch = Stretch(low, high, count=1, even=even, growth=mesh_spec.growth, sizes=(at_low, at_high))
    return replace(stretch, count=_nearest(stretch.cells_to(high)) * finer)


def _nearest(number: float) -> int:
    """The nearest whole number that is at least 1."""
    # The nudge makes a half round the same way in any unit.
    return max(1, math.floor(min(number, 1e90) + 0.5 + 1e-7))


def interval_counts(problem: Problem, mesh_spec: MeshSpec) -> list[list[int]]:
    """For each axis, the number of cells in each of its stretches.

    Those that only the pixels of a large array part count as one, since another grid of the series may not follow them.
    """
    counts = []
    for axis, stretches in divide(problem, mesh_spec).items():
        own = [stretch.count for stretch in stretches]
        if problem.arrays:
            middles = [(stretch.low + stretch.high) / 2 for stretch in stretches]
            bounds = edges(problem, axis, _refined_ends(mesh_spec, axis))
            own = np.histogram(middles, bounds, weights=np.array(own, float))[0].tolist()
        counts.append(list(map(int, own)))
    return counts


def least_widths(problem: Problem, mesh_spec: MeshSpec) -> list[float]:
    """For each axis, about the width of its narrowest cell, which lies at the end of a stretch."""
    return [
        min(stretch.spacing_at(end) for stretch in stretches for end in (stretch.low, stretch.high))
        for stretches in divide(problem, mesh_spec).values()
    ]


def node_count(problem: Problem, mesh_spec: MeshSpec) -> float:
    """The number of the tensor grid's nodes, as a float, since a study may ask for absurdly many."""
    return math.prod(1.0 + sum(counts) for counts in interval_counts(problem, mesh_spec))
