"""Loads a study and tries each case on its grid, so that all that is cheap to know is known before any job starts.

A case on a large grid is tried on a coarse one, and one of very many like cases may not be tried at all. The solve of
either makes the checks that were left out.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from heatsweep.accuracy.estimates.grids import NO_REFERENCE, grouped
from heatsweep.errors import StudyError
from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.cases.study import Study
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.solvers.catalogue import methods, reason_to_skip
from heatsweep.solvers.interface.schedule import asked_step
from heatsweep.solving.one_case.early_events import features_of
from heatsweep.solving.planning.contacts import check_contacts
from heatsweep.solving.planning.cost import SECONDS_PER_CASE, Cost, cost_of, output_bytes
from heatsweep.solving.planning.grading import Grading
from heatsweep.solving.planning.large_grids import coarse_specs, is_large, sure_reason_to_skip
from heatsweep.solving.planning.like_cases import LikeCases
from heatsweep.solving.planning.references import plan_references
from heatsweep.solving.planning.warnings import early_warnings
from heatsweep.study.load import read_study
from heatsweep.study.parsing.document import Document, document_of, read_document
from heatsweep.study.values.reader import Reader
from heatsweep.system.checks.soundness import refusals
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

_LIKELY_DOUBLINGS = {1: 4, 2: 4, 3: 3}  # of a case that refines to an accuracy
# The rough share of the work that is done once the cases are read, and once they are tried. References take the rest.
_READ = 0.4
_TRIED = 0.9


@dataclass(frozen=True)
class Validated:
    """A study that can be run. `costs` are by case, and have the reference solves too."""

    study: Study
    source: bytes
    costs: dict[str, Cost]  # of those that are not skipped


def validate(
    source: Path | Mapping[str, Any],
    relocated: Mapping[str, Path] | None = None,
    overrides: Mapping[str, str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Validated:
    """Load and check a study, from its file or its contents. Raises StudyError.

    `relocated` says where the files that it names now are, and `overrides` replaces the values of its parameters.
    `progress` is called now and then with the share of the work that is done, which rises from 0 to 1.
    """
    tell = progress or (lambda _: None)
    path = source if isinstance(source, Path) else Path("study")
    document = read_document(source) if isinstance(source, Path) else document_of(source, path.name)
    reader = Reader(document, path.parent, relocated)
    try:
        study = read_study(reader, path.stem, methods(), overrides, _fourier_step, progress=_stage(tell, 0, _READ))
        validated = _Validation(study, document).result(tell)
    except StudyError as error:
        error.files = list(reader.files.values())
        raise
    tell(1.0)
    return validated


def _stage(progress: Callable[[float], None], start: float, end: float) -> Callable[[float], None]:
    """Return a function that takes the share of one stage, which spans from `start` to `end` of the whole."""
    return lambda share: progress(start + share * (end - start))


def _fourier_step(case: Case) -> float | None:
    """Return the time step that a case's Fourier number stands for, or None if that is not known.

    It is not known for a grid that may yet be graded, since its grading depends on the saved times; nor for one
    that is too large to make.
    """
    if case.mesh_spec.grid == "graded" or likely_nodes(case.problem, case.mesh_spec) > case.limits.nodes:
        return None
    if is_large(case):
        return None
    try:
        return asked_step(SystemSize(System(Mesh.of(case.problem, case.mesh_spec))), case, order=None)
    except Refusal:
        return None


class _Validation:
    """Goes through the problems of a study one at a time, so that it holds the systems of only one."""

    def __init__(self, study: Study, document: Document) -> None:
        self.study = study
        self.document = document
        self.is_incomplete = bool(document.faults)
        self.reported: set[KeyPath] = set()
        self.cases: dict[str, Case] = {}
        self.costs: dict[str, Cost] = {}
        self.like_cases = LikeCases()
        self._grading: tuple[int, Grading] | None = None

    def result(self, progress: Callable[[float], None]) -> Validated:
        study, document = self.study, self.document
        self._check_limits(study.cases)
        problems = grouped(study.cases, lambda case: id(case.problem))
        for done, cases in enumerate(problems):
            _stage(progress, _READ, _TRIED)(done / len(problems))
            self._try_problem(cases)
            if self.is_incomplete or (document.faults and self.like_cases.is_spent):
                break
        warnings = study.warnings
        if not document.faults:
            warnings += check_contacts(study.cases, document)
        if document.faults:
            raise StudyError(document.faults)
        cases = [self.cases[case.name] for case in study.cases]
        references = plan_references(cases, self.costs, self._grading_of, study.errors, _stage(progress, _TRIED, 1))
        if references.left_out:
            warnings += (NO_REFERENCE,)
        study = replace(
            study,
            cases=tuple(cases),
            references=tuple(references.cases),
            reference_series=tuple(references.series),
            warnings=warnings,
        )
        return Validated(study, document.source, self.costs | references.costs)

    def _grading_of(self, case: Case) -> Grading:
        """Return the grading of a case's problem. Only the latest is kept."""
        if self._grading is None or self._grading[0] != id(case.problem):
            self._grading = id(case.problem), Grading(features_of(case), case.mesh_spec.refine)
        return self._grading[1]

    def _try_problem(self, cases: list[Case]) -> None:
        """Try the cases of one problem. Faults are sought on a grid as the study gives it, before any is graded."""
        systems: dict[MeshSpec, System] = {}
        # A lone typed grid is in no series, so nothing need be known of what would threaten one.
        if len(cases) > 1 or cases[0].mesh_spec.grid != "even" or cases[0].mesh_spec.accuracy:
            if not self._is_sound(cases[0], systems) or self.document.faults:
                return
            try:
                by_method = grouped(cases, lambda case: case.method)
                cases = [case for own in by_method for case in self._with_grids(own)]
            except Refusal as refusal:
                self._report(cases[0], refusal)
                return
            self._check_limits(cases)
        to_try = []
        for case in cases:
            # A case is tried whatever the budget if its system is made already.
            if case.mesh_spec not in systems and (cost := self.like_cases.borrowed_cost(case)):
                self.cases[case.name] = replace(case, has_deferred_checks=True)
                self.costs[case.name] = cost
            else:
                to_try.append(case)
        for on_one_grid in grouped(to_try, lambda case: case.mesh_spec):
            if self._is_sound(on_one_grid[0], systems) and not self.document.faults:
                system = systems.pop(on_one_grid[0].mesh_spec)
                for case in on_one_grid:
                    self._try_case(system, case)
                    self.like_cases.add(case, system, self.costs.get(case.name))

    def _is_sound(self, case: Case, systems: dict[MeshSpec, System]) -> bool:
        """Whether a case can be solved on its grid. Adds its system to `systems`, or reports its faults.

        For a large grid, that system is on a coarse one.
        """
        if case.mesh_spec in systems:
            return True
        for mesh_spec in coarse_specs(case) if is_large(case) else [case.mesh_spec]:
            try:
                system = System(Mesh.of(case.problem, mesh_spec))
                self.like_cases.charge(system)
                found = refusals(system, case.exact, case.solver.guess)
            except Refusal as error:
                found = [error]
            if not found:
                systems[case.mesh_spec] = system
                return True
        for refusal in found:
            self._report(case, refusal)
        return False

    def _report(self, case: Case, refusal: Refusal) -> None:
        # What is missing from a faulty file would make it look unanchored, or bare of an initial value.
        may_be_spurious = self.is_incomplete and "not finite" not in str(refusal)
        at = _place(self.study, case, refusal.at)
        if at not in self.reported and not may_be_spurious:
            self.reported.add(at)
            values = ", ".join(f"{name} = {value:g}" for name, value in case.parameters.items())
            self.document.report(at, f"{refusal} (with {values})" if values else str(refusal))

    def _with_grids(self, cases: list[Case]) -> list[Case]:
        """Give one method's cases the grids that are left to heatsweep, and their resolution checks."""
        grading = self._grading_of(cases[0])
        meshes = grading.meshes_for(cases)
        return [
            replace(case, mesh_spec=mesh_spec, resolution_checks=grading.features.resolution_checks(mesh_spec))
            for case, mesh_spec in zip(cases, meshes, strict=True)
        ]

    def _try_case(self, system: System, case: Case) -> None:
        """Note whether a case is skipped, and if it is not, its cost and warnings.

        If `system` is on a coarser grid than the case's, the warnings and the limit on steps are left to the solve.
        """
        size = SystemSize(system, case.mesh_spec)
        skip = reason_to_skip(system, case) if size.is_own else sure_reason_to_skip(system, case)
        self.cases[case.name] = replace(case, skip=skip, has_deferred_checks=not size.is_own)
        if skip:
            return
        self.costs[case.name] = _cost(size, case)
        if not size.is_own:
            return
        if said := early_warnings(system, case, lambda: self._grading_of(case).features):
            self.cases[case.name] = replace(case, early_warning="; ".join(said))
        if excess := case.limits.excess("steps", self.costs[case.name].steps, "steps"):
            raise StudyError([self.document.fault(("time",), f"{case.name}: {excess}")])

    def _check_limits(self, cases: list[Case] | tuple[Case, ...]) -> None:
        """Refuse too many nodes, steps or bytes. It takes arithmetic alone, and comes before anything is allocated."""
        disk = 0.0
        for case in cases:
            limits = case.limits
            nodes = likely_nodes(case.problem, case.mesh_spec)
            disk += output_bytes(case, nodes)
            steps = case.problem.saves[-1] / case.solver.step if case.problem.saves and case.solver.step else 0
            for at, excess in (
                (("sweep", "resolution"), limits.excess("nodes", nodes, "nodes")),
                (("time", "step"), limits.excess("steps", steps, "steps")),
                (("sweep",), limits.excess("output_gb", disk / 1e9, "GB of output or more")),
            ):
                if excess:
                    self.document.report(at, excess)
                    raise StudyError(self.document.faults)


def _place(study: Study, case: Case, at: KeyPath) -> KeyPath:
    """Return the key at which the study gives what the system calls ("sides", side, number of the patch, ...)."""
    if at[:1] != ("sides",):
        return at
    _, side, number, *rest = at
    is_listed = len(case.problem.sides[str(side)]) > 1
    key = ("boundaries", study.side_names[str(side)])
    return (*key, number, *rest) if is_listed else (*key, *rest)


def _cost(size: SystemSize, case: Case) -> Cost:
    """Estimate a case's cost, with the finer grids that refining to an accuracy is likely to need."""
    cost = cost_of(size, case)
    if case.mesh_spec.accuracy is None:
        return cost
    growth = 2 ** (_LIKELY_DOUBLINGS[size.system.grid.ndim] * size.system.grid.ndim)
    seconds = min(SECONDS_PER_CASE + (cost.seconds - SECONDS_PER_CASE) * growth, case.limits.accuracy_seconds)
    return Cost(seconds, 4 * cost.memory * growth, output_bytes(case, size.nodes * growth), cost.steps)
