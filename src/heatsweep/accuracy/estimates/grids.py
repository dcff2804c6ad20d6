"""Which cases of a sweep form a series of grids. This needs no results, so a run's plan can ask too."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from heatsweep.mesh.meshing.nesting import coarse_spec
from heatsweep.mesh.tensor.division import interval_counts
from heatsweep.problem.cases.case import Case

Item = TypeVar("Item")

TOO_FEW = "needs three resolutions"
TOO_CLOSE = "the resolutions are too close together"
MIXED_SHAPES = "mixes cell shapes"
UNEVEN = "mixes cell shapes: some stretches are not refined in step with the rest"
NO_REFERENCE = (
    "some values get no total error estimate, since the sweep has no series for them and a reference series is not "
    "cheap. Sweep three resolutions with `auto`; or set `errors` to true to solve one, or to false"
)
_SMALLEST_RATIO = 1.1
_MOST_LEVELS = 4
_SAME_SHAPE = 1.06  # the most by which two grids' ratios of spacing may differ between their axes
_IN_STEP = 0.2  # the most by which a stretch's refinement may differ from the whole's, in its logarithm


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    """The items in groups of equal key, in the order in which each key first comes."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def labels_apart_from(case: Case, *axes: str) -> Hashable:
    """A key that is equal for cases which differ only along those axes of the sweep."""
    return tuple(value for axis, value in case.labels.items() if axis not in axes)


def mean_spacing(case: Case) -> float:
    """The geometric mean of the axes' mean spacings."""
    spans = case.problem.domain.values()
    counts = _counts(case)
    steps = [(high - low) / sum(of_axis) for (low, high), of_axis in zip(spans, counts, strict=True)]
    return float(math.prod(steps) ** (1 / len(steps)))


def _counts(case: Case) -> list[list[int]]:
    """For each axis, the cells in each of its stretches. A nested grid has them as it is split in the plane."""
    counts = interval_counts(case.problem, case.mesh_spec)
    coarse, splits = coarse_spec(case.problem, case.mesh_spec)
    if splits:
        counts[:2] = [[count << splits for count in own] for own in interval_counts(case.problem, coarse)[:2]]
    return counts


def spread_out(spacings: list[float]) -> list[int]:
    """The indices of up to four falling spacings, ending on the finest, that differ enough to show an order."""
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
    levels: list[int]  # indices into `cases`
    flaw: str = ""

    @property
    def is_erratic(self) -> bool:
        """Whether the levels are fitted to shapes, and are not all split from one mesh."""
        cases = [self.cases[level] for level in self.levels]
        if not any(case.problem.has_shapes for case in cases):
            return False
        meshes = {coarse_spec(case.problem, case.mesh_spec)[0] for case in cases}
        return len(meshes) > 1 or not cases[0].mesh_spec.is_nested

    def shrinks_its_step(self, steps: Callable[[Case], float]) -> bool:
        """Whether the time step shrinks with the grid. If not, it leaves an error that the series cannot see.

        `steps` gives the number of time steps that a case took.
        """
        for coarse, fine in pairwise(self.levels[-3:]):
            ratio = self.spacings[coarse] / self.spacings[fine]
            if steps(self.cases[fine]) < steps(self.cases[coarse]) * ratio**0.8:
                return False
        return True


def families(cases: list[Case]) -> list[Family]:
    """Sorts cases that differ in resolution alone into families.

    There is one for each shape of cell that has three grids, and one, with a flaw, for the rest.
    """
    spacing = {case.name: mean_spacing(case) for case in cases}
    ordered = sorted(cases, key=lambda case: -spacing[case.name])
    by_shape: list[list[Case]] = []
    for case in ordered:
        for alike in by_shape:
            if _is_same_shape(alike[-1], case):
                alike.append(case)
                break
        else:
            by_shape.append([case])

    def spacings_of(some: list[Case]) -> list[float]:
        return [spacing[case.name] for case in some]

    found = [_family(alike, spacings_of(alike)) for alike in by_shape if len(alike) >= 3]
    placed = {case.name for family in found for case in family.cases}
    rest = [case for case in ordered if case.name not in placed]
    if rest:
        flaw = MIXED_SHAPES if len(cases) > 2 else TOO_FEW
        found.append(Family(rest, spacings_of(rest), levels=[], flaw=flaw))
    return found


def _is_same_shape(first: Case, second: Case) -> bool:
    """Whether two grids have cells of the same proportions, and are refined in the same places."""
    if first.mesh_spec.all_refinements != second.mesh_spec.all_refinements:
        return False
    ratios = np.divide(first.mesh_spec.spacing, second.mesh_spec.spacing)
    return bool(ratios.max() < _SAME_SHAPE * ratios.min())


def _family(cases: list[Case], spacings: list[float]) -> Family:
    """Picks the levels of grids of one shape. From each to the next, every stretch must be refined like the whole."""
    levels = spread_out(spacings)
    if len(levels) < 3:
        return Family(cases, spacings, levels, TOO_CLOSE)
    counts = {level: np.concatenate(_counts(cases[level])) for level in levels}
    in_step = []
    for coarse, fine in pairwise(levels):
        of_stretches = np.log(counts[fine] / counts[coarse])
        of_whole = math.log(spacings[coarse] / spacings[fine])
        in_step.append(abs(of_stretches / of_whole - 1).max() < _IN_STEP)
    if not all(in_step):
        levels = levels[-3:]
    return Family(cases, spacings, levels, flaw="" if all(in_step[-2:]) else UNEVEN)
