"""Which cases of a sweep form a series of grids. This needs no results, so a run's plan can ask too."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from heatsweep.mesh.tensor.division import interval_counts
from heatsweep.problem.cases.case import Case

Item = TypeVar("Item")

TOO_FEW = "needs three resolutions"
TOO_CLOSE = "the resolutions are too close together"
MIXED_SHAPES = "mixes cell shapes"
UNEVEN = "mixes cell shapes: some stretches are not refined in step with the rest"
_SMALLEST_RATIO = 1.1
_MOST_LEVELS = 4
_SAME_SHAPE = 1.06  # the most by which two grids' ratios of spacing may differ between their axes
_IN_STEP = 0.2  # the most by which a stretch's refinement may differ from the whole's, in its logarithm


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def labels_apart_from(case: Case, *axes: str) -> Hashable:
    return tuple(value for axis, value in case.labels.items() if axis not in axes)


def mean_spacing(case: Case) -> float:
    """The geometric mean of the axes' mean spacings."""
    spans, counts = case.problem.domain.values(), interval_counts(case.problem, case.mesh_spec)
    steps = [(high - low) / sum(own) for (low, high), own in zip(spans, counts, strict=True)]
    return float(math.prod(steps) ** (1 / len(steps)))


def spread_out(spacings: list[float]) -> list[int]:
    """Up to four of these falling spacings, ending on the finest, that differ enough to show an order."""
    picked = [len(spacings) - 1]
    for index in reversed(range(len(spacings))):
        if len(picked) < _MOST_LEVELS and spacings[index] >= _SMALLEST_RATIO * spacings[picked[0]]:
            picked.insert(0, index)
    return picked


@dataclass(frozen=True)
class Family:
    """Grids of one shape, coarsest first. An estimate is made from the `levels`, unless `flaw` says why not."""

    cases: list[Case]
    spacings: list[float]
    levels: list[int]
    flaw: str = ""

    def shrinks_its_step(self, steps: Callable[[Case], float]) -> bool:
        """A step that does not shrink with the grid leaves an error that the series cannot see."""
        return all(
            steps(self.cases[fine]) >= steps(self.cases[coarse]) * (self.spacings[coarse] / self.spacings[fine]) ** 0.8
            for coarse, fine in pairwise(self.levels[-3:])
        )


def families(cases: list[Case]) -> list[Family]:
    """Of cases that differ in resolution alone: one for each shape that has three grids, and one of the rest."""
    spacing = {case.name: mean_spacing(case) for case in cases}
    ordered = sorted(cases, key=lambda case: -spacing[case.name])
    shapes: list[list[Case]] = []
    for case in ordered:
        shape = next((shape for shape in shapes if _is_same_shape(shape[-1], case)), None)
        if shape is None:
            shapes.append([case])
        else:
            shape.append(case)
    found = [_family(shape, [spacing[case.name] for case in shape]) for shape in shapes if len(shape) >= 3]
    placed = {case.name for family in found for case in family.cases}
    if rest := [case for case in ordered if case.name not in placed]:
        found.append(
            Family(rest, [spacing[case.name] for case in rest], [], MIXED_SHAPES if len(cases) > 2 else TOO_FEW)
        )
    return found


def _is_same_shape(first: Case, second: Case) -> bool:
    ratios = np.divide(first.mesh_spec.spacing, second.mesh_spec.spacing)
    return (
        bool(ratios.max() < _SAME_SHAPE * ratios.min())
        and first.mesh_spec.all_refinements == second.mesh_spec.all_refinements
    )


def _family(cases: list[Case], spacings: list[float]) -> Family:
    levels = spread_out(spacings)
    if len(levels) < 3:
        return Family(cases, spacings, levels, TOO_CLOSE)
    counts = [np.concatenate(interval_counts(cases[level].problem, cases[level].mesh_spec)) for level in levels]
    in_step = [
        abs(np.log(counts[i + 1] / counts[i]) / math.log(spacings[coarse] / spacings[fine]) - 1).max() < _IN_STEP
        for i, (coarse, fine) in enumerate(pairwise(levels))
    ]
    return Family(cases, spacings, levels if all(in_step) else levels[-3:], "" if all(in_step[-2:]) else UNEVEN)
