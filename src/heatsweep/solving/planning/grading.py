"""Chooses the grids that a study leaves to heatsweep: nested, and graded towards what needs it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from heatsweep.accuracy.scales.features import Features
from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.tensor.division import divide
from heatsweep.problem.cases.case import DEFAULT_METHOD, Case
from heatsweep.problem.cases.mesh_spec import DEFAULT_INTERVALS, MeshSpec, RefinedStretch, RefinementPoint
from heatsweep.solvers.catalogue import method_of, reason_to_skip
from heatsweep.solving.planning.cost import estimate
from heatsweep.system.system import System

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

    def __init__(self, features: Features, refine: tuple[RefinedStretch, ...]) -> None:
        self.features = features
        self.refine = refine
        self.lengths = list(features.lengths.values())
        self.default = DEFAULT_INTERVALS[len(self.lengths)]

    def even(self, intervals: int) -> MeshSpec:
        """Of the default series, or of one more level at either end. Each stretch doubles from the coarsest."""
        spacing = (self.lengths[0] / intervals,) * len(self.lengths)
        return MeshSpec(spacing, self.refine, halvings=max(0, round(math.log2(intervals / self.default[0]))))

    def graded(self, intervals: int) -> MeshSpec:
        spacing = tuple(max(self.lengths[0], length) / intervals for length in self.lengths)
        return self.grade(MeshSpec(spacing, self.refine))

    @cached_property
    def even_serves(self) -> bool:
        return self.features.serves(self.even(self.default[-1]))

    def chosen(self, intervals: int) -> MeshSpec:
        return self.even(intervals) if self.even_serves else self.graded(intervals)

    def meshes_for(self, cases: list[Case]) -> list[MeshSpec]:
        """Of one method's cases. A typed resolution stays as it is, unless the study asks for graded grids."""
        first = cases[0]
        is_graded = first.mesh_spec.grid == "graded"
        if any(case.mesh_spec.grid == "auto" for case in cases) and not self.even_serves:
            is_graded = (
                method_of(first).suits_graded_grids and not first.solver.fourier and self._bears(first, self.graded)
            )
        is_nested = is_graded or (any(case.mesh_spec.is_default for case in cases) and self._bears(first, self.even))
        ungraded = self.even if is_nested else self._plain
        meshes = []
        for case in cases:
            if case.mesh_spec.is_default:
                meshes.append((self.graded if is_graded else ungraded)(int(case.resolution)))
            else:
                meshes.append(
                    self.grade(case.mesh_spec) if is_graded and case.mesh_spec.grid != "even" else case.mesh_spec
                )
        return meshes

    def _plain(self, intervals: int) -> MeshSpec:
        """As if that resolution were typed: a thin layer may then keep its single cell."""
        return replace(self.even(intervals), halvings=0)

    def _bears(self, case: Case, make: Callable[[int], MeshSpec]) -> bool:
        """Whether the case's method can bear such grids. Small cells cost an explicit method dearly."""
        if case.method == DEFAULT_METHOD:
            return True
        fine, plain = (replace(case, mesh_spec=each(self.default[-1])) for each in (make, self._plain))
        if (
            divide(case.problem, fine.mesh_spec) == divide(case.problem, plain.mesh_spec)
            and not fine.mesh_spec.shape_refinements
        ):
            return True
        system, plain_system, method = (
            System(Mesh.of(case.problem, fine.mesh_spec)),
            System(Mesh.of(case.problem, plain.mesh_spec)),
            method_of(case),
        )
        if reason_to_skip(system, fine):
            return make == self.even and bool(reason_to_skip(plain_system, plain))
        if len(method.warnings(system, fine)) > len(method.warnings(plain_system, plain)):
            return False
        cost = estimate(system, fine)
        return cost.steps <= case.limits.steps and (
            cost.seconds <= _BEARABLE_SECONDS or cost.seconds <= _BEARABLE_RATIO * estimate(plain_system, plain).seconds
        )

    def grade(self, mesh_spec: MeshSpec) -> MeshSpec:
        """The mesh with further nodes round the foci. Halving its spacing halves every cell."""
        return self._graded(mesh_spec, *self._affordable)

    def _graded(self, mesh_spec: MeshSpec, growth: float, refinement_points: tuple[RefinementPoint, ...]) -> MeshSpec:
        intervals = max(length / spacing for length, spacing in zip(self.lengths, mesh_spec.spacing, strict=True))
        halvings = max(0, math.floor(math.log2(intervals / _FEWEST_INTERVALS) + 1e-9))
        growth = float(f"{growth * 2**halvings / intervals:.12g}")
        return replace(
            mesh_spec,
            halvings=halvings,
            refinement_points=refinement_points,
            growth=growth,
            shape_refinements=self.features.shape_refinements,
        )

    @cached_property
    def _affordable(self) -> tuple[float, tuple[RefinementPoint, ...]]:
        """The growth and the foci, eased until the default series fits its budget."""
        problem, ndim = self.features.problem, len(self.lengths)
        most = _MOST_NODES[ndim][bool(problem.saves)]
        finest = MeshSpec(tuple(max(self.lengths[0], length) / self.default[-1] for length in self.lengths))
        growth, refinement_points = _GROWTH[ndim], self.features.refinement_points
        refinement_points += self.features.crowding(
            replace(finest, refinement_points=refinement_points, growth=growth / self.default[-1])
        )
        while refinement_points and likely_nodes(problem, self._graded(finest, growth, refinement_points)) > most:
            if growth < _MOST_GROWTH * _GROWTH[ndim]:
                growth *= 1.2
            else:
                longest = self.features.lengths
                refinement_points = tuple(
                    replace(focus, size=2 * focus.size)
                    for focus in refinement_points
                    if focus.size < longest[focus.axis]
                )
        return growth, refinement_points
