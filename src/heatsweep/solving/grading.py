"""Chooses the grids that a study leaves to heatsweep: nested, and graded towards what needs it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from heatsweep.methods.catalogue import method_of, reason_to_skip
from heatsweep.model.balance import Model
from heatsweep.model.features.features import Features
from heatsweep.model.geometry.choice import likely_nodes
from heatsweep.model.geometry.division import divide
from heatsweep.solving.cost import estimate
from heatsweep.study.case import Case, Focus, Mesh, Refinement
from heatsweep.study.sections.methods import DEFAULT_METHOD
from heatsweep.study.sections.sweep import DEFAULT_INTERVALS

# On a grid of N intervals, each cell is exp(this/N) times the one nearer to a focus.
_GROWTH = {1: 5.0, 2: 9.0, 3: 8.0}
_MOST_GROWTH = 2.5  # times that, where the grid would otherwise be too large
# The most nodes of the finest default grid, for a steady problem and a transient.
_MOST_NODES = {1: (4_000, 1_500), 2: (300_000, 50_000), 3: (700_000, 80_000)}
# A method keeps plain grids if better ones would take it longer than this, and than so many times the plain ones.
_BEARABLE_SECONDS, _BEARABLE_RATIO = 8.0, 5
_FEWEST_INTERVALS = 4  # of the coarsest grid that a graded one is halved from


class Grading:
    """The meshes of one problem."""

    def __init__(self, features: Features, refine: tuple[Refinement, ...]) -> None:
        self.features = features
        self.refine = refine
        self.lengths = list(features.lengths.values())
        self.default = DEFAULT_INTERVALS[len(self.lengths)]

    def even(self, intervals: int) -> Mesh:
        """Of the default series, or of one more level at either end. Each stretch doubles from the coarsest."""
        spacing = (self.lengths[0] / intervals,) * len(self.lengths)
        return Mesh(spacing, self.refine, halvings=max(0, round(math.log2(intervals / self.default[0]))))

    def graded(self, intervals: int) -> Mesh:
        spacing = tuple(max(self.lengths[0], length) / intervals for length in self.lengths)
        return self.grade(Mesh(spacing, self.refine))

    @cached_property
    def even_serves(self) -> bool:
        return self.features.serves(self.even(self.default[-1]))

    def chosen(self, intervals: int) -> Mesh:
        return self.even(intervals) if self.even_serves else self.graded(intervals)

    def meshes_for(self, cases: list[Case]) -> list[Mesh]:
        """Of one method's cases. A typed resolution stays as it is, unless the study asks for graded grids."""
        first = cases[0]
        is_graded = first.mesh.grid == "graded"
        if any(case.mesh.grid == "auto" for case in cases) and not self.even_serves:
            is_graded = (
                method_of(first).suits_graded_grids and not first.solver.fourier and self._bears(first, self.graded)
            )
        is_nested = is_graded or (any(case.mesh.is_default for case in cases) and self._bears(first, self.even))
        ungraded = self.even if is_nested else self._plain
        meshes = []
        for case in cases:
            if case.mesh.is_default:
                meshes.append((self.graded if is_graded else ungraded)(int(case.resolution)))
            else:
                meshes.append(self.grade(case.mesh) if is_graded and case.mesh.grid != "even" else case.mesh)
        return meshes

    def _plain(self, intervals: int) -> Mesh:
        """As if that resolution were typed: a thin layer may then keep its single cell."""
        return replace(self.even(intervals), halvings=0)

    def _bears(self, case: Case, make: Callable[[int], Mesh]) -> bool:
        """Whether the case's method can bear such grids. Small cells cost an explicit method dearly."""
        if case.method == DEFAULT_METHOD:
            return True
        fine, plain = (replace(case, mesh=each(self.default[-1])) for each in (make, self._plain))
        if divide(case.problem, fine.mesh) == divide(case.problem, plain.mesh) and not fine.mesh.shape_foci:
            return True
        model, plain_model, method = Model(case.problem, fine.mesh), Model(case.problem, plain.mesh), method_of(case)
        if reason_to_skip(model, fine):
            return make == self.even and bool(reason_to_skip(plain_model, plain))
        if len(method.warnings(model, fine)) > len(method.warnings(plain_model, plain)):
            return False
        cost = estimate(model, fine)
        return cost.steps <= case.limits.steps and (
            cost.seconds <= _BEARABLE_SECONDS or cost.seconds <= _BEARABLE_RATIO * estimate(plain_model, plain).seconds
        )

    def grade(self, mesh: Mesh) -> Mesh:
        """The mesh with further nodes round the foci. Halving its spacing halves every cell."""
        return self._graded(mesh, *self._affordable)

    def _graded(self, mesh: Mesh, growth: float, foci: tuple[Focus, ...]) -> Mesh:
        intervals = max(length / spacing for length, spacing in zip(self.lengths, mesh.spacing, strict=True))
        halvings = max(0, math.floor(math.log2(intervals / _FEWEST_INTERVALS) + 1e-9))
        growth = float(f"{growth * 2**halvings / intervals:.12g}")
        return replace(mesh, halvings=halvings, foci=foci, growth=growth, shape_foci=self.features.shape_foci)

    @cached_property
    def _affordable(self) -> tuple[float, tuple[Focus, ...]]:
        """The growth and the foci, eased until the default series fits its budget."""
        problem, ndim = self.features.problem, len(self.lengths)
        most = _MOST_NODES[ndim][bool(problem.saves)]
        finest = Mesh(tuple(max(self.lengths[0], length) / self.default[-1] for length in self.lengths))
        growth, foci = _GROWTH[ndim], self.features.foci
        foci += self.features.crowding(replace(finest, foci=foci, growth=growth / self.default[-1]))
        while foci and likely_nodes(problem, self._graded(finest, growth, foci)) > most:
            if growth < _MOST_GROWTH * _GROWTH[ndim]:
                growth *= 1.2
            else:
                longest = self.features.lengths
                foci = tuple(replace(focus, size=2 * focus.size) for focus in foci if focus.size < longest[focus.axis])
        return growth, foci
