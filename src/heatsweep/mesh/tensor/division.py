"""How each axis is divided: into stretches between the body's edges, each with evenly spaced or graded nodes.

A graded stretch places its nodes at equal steps of one smooth map s(x), so a finer grid keeps every node of a coarser
one and halves every cell. Away from a focus of size d, ds/dx = 1/√(distance² + d²): the spacing grows geometrically.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.geometry import edges
from heatsweep.problem.problem import Problem

_BISECTIONS = 64


@dataclass(frozen=True)
class Stretch:
    """The part of an axis between two edges. The rest are the terms of its map, in cells of the coarsest grid."""

    low: float
    high: float
    count: int
    even: float = 1.0  # cells per length
    growth: float = math.inf  # the logarithm of the ratio of one cell to the next, far from a focus
    sizes: tuple[float, float] = (math.inf, math.inf)  # of the foci that its two ends see

    @property
    def is_even(self) -> bool:
        return self.sizes == (math.inf, math.inf)

    def cells_to(self, x: Any) -> Any:
        """s(x), from the low end."""
        length, (at_low, at_high) = self.high - self.low, self.sizes
        graded = (
            np.arcsinh((x - self.low) / at_low) + np.arcsinh(length / at_high) - np.arcsinh((self.high - x) / at_high)
        )
        return self.even * (x - self.low) + graded / self.growth

    def nodes(self) -> np.ndarray:
        """Without the high end."""
        if self.is_even:
            return self.low + (self.high - self.low) * np.arange(self.count) / self.count
        return _graded_nodes(self)

    def widths(self, nodes: np.ndarray) -> np.ndarray:
        """From `nodes()`. Even cells are equal to the last bit."""
        if self.is_even:
            return np.full(self.count, (self.high - self.low) / self.count)
        return np.diff(nodes, append=self.high)

    def spacing_at(self, x: float) -> float:
        at_low, at_high = self.sizes
        density = (
            self.even + (1 / math.hypot(x - self.low, at_low) + 1 / math.hypot(self.high - x, at_high)) / self.growth
        )
        return float(self.cells_to(self.high) / density / self.count)


@lru_cache(maxsize=64)
def _graded_nodes(stretch: Stretch) -> np.ndarray:
    """By bisection. A solve, its checks and its stations each ask for the same ones."""
    wanted = stretch.cells_to(stretch.high) * (np.arange(stretch.count) / stretch.count)
    below, above = np.full(stretch.count, stretch.low), np.full(stretch.count, stretch.high)
    for _ in range(_BISECTIONS):
        middle = (below + above) / 2
        is_short = stretch.cells_to(middle) < wanted
        below, above = np.where(is_short, middle, below), np.where(is_short, above, middle)
    below.flags.writeable = False
    return below


def divide(problem: Problem, mesh_spec: MeshSpec) -> dict[str, list[Stretch]]:
    """Allocates nothing, so it is safe on a grid of any size."""
    division = {}
    for axis, spacing in zip(problem.axes, mesh_spec.spacing, strict=True):
        spans = [one.span for one in (*mesh_spec.refine, *mesh_spec.refinement_points) if one.axis == axis]  # type: ignore[attr-defined]
        bounds = edges(problem, axis, tuple(end for span in spans for end in span))
        division[axis] = [
            _stretch(mesh_spec, axis, spacing * 2**mesh_spec.halvings, *ends) for ends in pairwise(bounds)
        ]
    return division


def _stretch(mesh_spec: MeshSpec, axis: str, spacing: float, low: float, high: float) -> Stretch:
    """`spacing` is the coarsest grid's."""
    middle, finer = (low + high) / 2, 2 ** (mesh_spec.halvings + mesh_spec.doublings)
    factor = max(
        (one.factor for one in mesh_spec.refine if one.axis == axis and one.span[0] < middle < one.span[1]), default=1
    )
    refinement_points = [focus for focus in mesh_spec.refinement_points if focus.axis == axis]
    if not refinement_points:
        return Stretch(low, high, _nearest(_nearest((high - low) / spacing) * factor) * finer)
    inside = min(
        (focus.size for focus in refinement_points if focus.span[0] < middle < focus.span[1]), default=math.inf
    )
    at_low = min(
        (focus.size + abs(low - focus.span[1]) for focus in refinement_points if focus.span[1] < middle),
        default=math.inf,
    )
    at_high = min(
        (focus.size + abs(focus.span[0] - high) for focus in refinement_points if focus.span[0] > middle),
        default=math.inf,
    )
    # A focus that asks for no closer nodes than there are anyway is left out.
    even = max(factor / spacing, 1 / (mesh_spec.growth * inside))
    at_low, at_high = (size if size * mesh_spec.growth * even < 1 else math.inf for size in (at_low, at_high))
    stretch = Stretch(low, high, 1, even, mesh_spec.growth, (at_low, at_high))
    return replace(stretch, count=_nearest(stretch.cells_to(high)) * finer)


def _nearest(number: float) -> int:
    # The nudge makes a half round the same way in any unit.
    return max(1, math.floor(min(number, 1e90) + 0.5 + 1e-7))


def interval_counts(problem: Problem, mesh_spec: MeshSpec) -> list[list[int]]:
    """By axis and stretch."""
    return [[stretch.count for stretch in stretches] for stretches in divide(problem, mesh_spec).values()]


def node_count(problem: Problem, mesh_spec: MeshSpec) -> float:
    return math.prod(1.0 + sum(counts) for counts in interval_counts(problem, mesh_spec))
