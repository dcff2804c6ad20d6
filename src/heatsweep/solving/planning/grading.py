"""Chooses the grids that a study leaves to heatsweep: nested, and graded towards what needs it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from heatsweep.accuracy.scales.features import Features
from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.tensor.division import divide, is_followed
from heatsweep.problem.cases.case import DEFAULT_METHOD, Case
from heatsweep.problem.cases.mesh_spec import DEFAULT_INTERVALS, MeshSpec, RefinedStretch, RefinementPoint
from heatsweep.solvers.catalogue import method_of, reason_to_skip
from heatsweep.solving.planning.cost import cost_of
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

# On a grid of N intervals, each cell is exp(this/N) times the one nearer to a refinement point.
_GROWTH = {1: 5.0, 2: 9.0, 3: 8.0}
_MOST_GROWTH = 2.5  # times that, where the grid would otherwise be too large
# The most nodes of the finest default grid, for a steady problem and a transient.
_MOST_NODES = {1: (4_000, 1_500), 2: (300_000, 50_000), 3: (700_000, 80_000)}
# A method keeps plain grids if better ones would take it longer than this, and than so many times the plain ones.
_BEARABLE_SECONDS = 8.0
_BEARABLE_RATIO = 5
_FEWEST_INTERVALS = 4  # of the coarsest grid that a graded one is halved from


class Grading:
    """Makes the meshes of one problem, from its features and the stretches that the study asks to `refine`."""

    def __init__(self, features: Features, refine: tuple[RefinedStretch, ...]) -> None:
        self.features = features
        self.refine = refine
        self.lengths = list(features.lengths.values())
        self.default = DEFAULT_INTERVALS[len(self.lengths)]
        self.follows_pixels = features.arrays.are_affordable
        self._blank = MeshSpec((), refine, is_nested=features.problem.has_shapes, follows_pixels=self.follows_pixels)

    @cached_property
    def surveyed(self) -> System:
        """The system on the coarse grid that the features were found on, from which any other grid is priced."""
        system, problem = self.features.system, self.features.problem
        return System(Mesh.of(problem, system.mesh.spec)) if problem.contacts else system  # that one has no contacts

    def even(self, intervals: int) -> MeshSpec:
        """Return an even mesh of the default series, or of one more level at either end.

        The intervals of each stretch double from those of the coarsest mesh.
        """
        spacing = (self.lengths[0] / intervals,) * len(self.lengths)
        halvings = max(0, round(math.log2(intervals / self.default[0])))
        return replace(self._blank, spacing=spacing, halvings=halvings)

    def graded(self, intervals: int) -> MeshSpec:
        """Grade the even mesh that has so many intervals along the first axis, and along any longer one."""
        spacing = tuple(max(self.lengths[0], length) / intervals for length in self.lengths)
        return self.grade(replace(self._blank, spacing=spacing))

    @cached_property
    def even_serves(self) -> bool:
        """Whether the finest even mesh of the default series resolves every feature."""
        return self.features.serves(self.even(self.default[-1]))

    def chosen(self, intervals: int) -> MeshSpec:
        """Return an even mesh if those serve, and otherwise a graded one."""
        return self.even(intervals) if self.even_serves else self.graded(intervals)

    def meshes_for(self, cases: list[Case]) -> list[MeshSpec]:
        """Return a mesh for each of one method's cases.

        A typed resolution stays as it is, unless the study asks for graded grids.
        """
        first = cases[0]
        is_graded = first.mesh_spec.grid == "graded"
        if any(case.mesh_spec.grid == "auto" for case in cases) and not self.even_serves:
            can_be_graded = method_of(first).suits_graded_grids and not first.solver.fourier
            is_graded = can_be_graded and self._bears(first, self.graded)
        if is_graded:
            default_mesh = self.graded
        elif any(case.mesh_spec.is_default for case in cases) and self._bears(first, self.even):
            default_mesh = self.even
        else:
            default_mesh = self._plain
        meshes = []
        for case in map(self._following_pixels, cases):
            if case.mesh_spec.is_default:
                meshes.append(_on(default_mesh(int(case.resolution)), case).mesh_spec)
            elif is_graded and case.mesh_spec.grid != "even":
                meshes.append(self.grade(case.mesh_spec))
            else:
                meshes.append(case.mesh_spec)
        return meshes

    def _following_pixels(self, case: Case) -> Case:
        """Have a grid that may be graded follow the pixels, if that is cheap or its accuracy or spacing asks for it."""
        mesh_spec, arrays = case.mesh_spec, self.features.arrays
        if not arrays.large:
            return case
        if mesh_spec.accuracy is None:
            follows = mesh_spec.grid == "graded" and is_followed(case.problem, mesh_spec)
        else:
            follows = self.follows_pixels or arrays.must_be_followed(mesh_spec)
        return replace(case, mesh_spec=replace(mesh_spec, follows_pixels=follows))

    def _plain(self, intervals: int) -> MeshSpec:
        """Return the mesh that this resolution would give if typed. A thin layer may then keep its single cell."""
        return replace(self.even(intervals), halvings=0, follows_pixels=False)

    def _bears(self, case: Case, make: Callable[[int], MeshSpec]) -> bool:
        """Whether the case's method can bear such grids. Small cells cost an explicit method dearly."""
        if case.method == DEFAULT_METHOD:
            return True
        fine = _on(make(self.default[-1]), case)
        plain = _on(self._plain(self.default[-1]), case)
        is_divided_alike = divide(case.problem, fine.mesh_spec) == divide(case.problem, plain.mesh_spec)
        if is_divided_alike and not fine.mesh_spec.shape_refinements:
            return True
        system = System(Mesh.of(case.problem, fine.mesh_spec))
        plain_system = System(Mesh.of(case.problem, plain.mesh_spec))
        method = method_of(case)
        if reason_to_skip(system, fine):
            return make == self.even and bool(reason_to_skip(plain_system, plain))
        if len(method.warnings(system, fine)) > len(method.warnings(plain_system, plain)):
            return False
        cost = cost_of(SystemSize(system), fine)
        if cost.steps > case.limits.steps:
            return False
        if cost.seconds <= _BEARABLE_SECONDS:
            return True
        return cost.seconds <= _BEARABLE_RATIO * cost_of(SystemSize(plain_system), plain).seconds

    def grade(self, mesh_spec: MeshSpec) -> MeshSpec:
        """Add nodes round the refinement points to a mesh. Halving the result's spacing halves every cell."""
        return self._graded(mesh_spec, *self._affordable)

    def _graded(self, mesh_spec: MeshSpec, growth: float, refinement_points: tuple[RefinementPoint, ...]) -> MeshSpec:
        intervals = max(length / spacing for length, spacing in zip(self.lengths, mesh_spec.spacing, strict=True))
        # Each pixel that is followed has a cell of the coarsest grid, so that one must not be halved too often.
        fewest = self.default[0] if mesh_spec.follows_pixels else _FEWEST_INTERVALS
        halvings = max(0, math.floor(math.log2(intervals / fewest) + 1e-9))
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
        """The growth of the cells and the refinement points, eased until the default series fits its budget."""
        problem = self.features.problem
        ndim = len(self.lengths)
        most_steady, most_transient = _MOST_NODES[ndim]
        most: float = most_transient if problem.saves else most_steady
        finest = MeshSpec(tuple(max(self.lengths[0], length) / self.default[-1] for length in self.lengths))
        if self.follows_pixels:
            finest = replace(finest, follows_pixels=True)
            most = max(most, 2 * likely_nodes(problem, self.even(self.default[-1])))  # leaves room for some grading
        growth = _GROWTH[ndim]
        refinement_points = self.features.refinement_points
        first_try = replace(finest, refinement_points=refinement_points, growth=growth / self.default[-1])
        refinement_points += self.features.crowding(first_try)
        while refinement_points and likely_nodes(problem, self._graded(finest, growth, refinement_points)) > most:
            if growth < _MOST_GROWTH * _GROWTH[ndim]:
                growth *= 1.2
            else:
                longest = self.features.lengths
                refinement_points = tuple(
                    replace(point, size=2 * point.size)
                    for point in refinement_points
                    if point.size < longest[point.axis]
                )
        return growth, refinement_points


def _on(mesh_spec: MeshSpec, case: Case) -> Case:
    """Return a case on another grid, which is nested only if the case's method suits that."""
    return replace(case, mesh_spec=replace(mesh_spec, is_nested=case.mesh_spec.is_nested))
