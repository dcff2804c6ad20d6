"""The solves of a search: one case, worked out again for each trial of its unknown parameters."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.accuracy.estimates.refinement import RefinementRecord
from heatsweep.accuracy.quantities.base import HEAT_FLOWS
from heatsweep.errors import SolveError, StudyError
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.geometry import edges
from heatsweep.results.atomic import write_file
from heatsweep.solvers.catalogue import methods, reason_to_skip
from heatsweep.solving.one_case.checkpoint import OutOfTime
from heatsweep.solving.one_case.early_events import features_of
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.one_case.solve import solve_and_read
from heatsweep.solving.planning.cost import likely_trials
from heatsweep.solving.planning.grading import Grading
from heatsweep.solving.planning.references import REFERENCE
from heatsweep.study.load import read_study
from heatsweep.study.parsing.document import document_of
from heatsweep.study.sweeps.searches import file_digest
from heatsweep.study.values.reader import Reader
from heatsweep.system.checks.soundness import refusals
from heatsweep.system.system import System

Values = dict[str, float]
Wanted = dict[str, tuple[float, ...]]  # stations and answers, with their times; none for one that has a single value


@dataclass(frozen=True)
class Trial:
    """The result of one solve. Each list runs through the wanted values in turn, and through the times of each."""

    values: list[float | None]
    noise: list[float | None]  # how far the solver and round-off may have left each
    errors: list[float | None] | None = None  # the estimated errors, if the case refines to an accuracy
    front_errors: list[float | None] | None = None  # how far a front's place among the nodes may leave each


class Trials:
    """Solves a search's case at whatever values of its unknown parameters are asked for.

    Each trial is remembered beside the checkpoints, so that a search which was stopped retraces its steps at no
    cost.
    """

    def __init__(self, planned: Case, options: RunOptions) -> None:
        assert planned.search is not None and planned.search.recipe is not None
        self.planned = planned
        self.recipe = planned.search.recipe
        self.options = options
        self.count = 0
        self.keeps_grid = False  # whether trials with the same edges share one, so that they differ smoothly
        self._grid: tuple[Any, Case] | None = None  # the latest outline, and a case with the grid chosen for it
        self._loaded: dict[Any, Any] = {}
        self._has_solved = False
        for name, path in self.recipe.files.items():
            if not Path(path).exists() or file_digest(path) != self.recipe.digests[name]:
                raise SolveError(f"'{name}' has changed since the study was read. Run the study again")

    def case_at(self, values: Values) -> Case:
        """Work the case out at these values, with its grid. Raises SolveError if the study makes no sense there."""
        planned = self.planned
        files = {name: Path(path) for name, path in self.recipe.files.items()}
        document = document_of(json.loads(self.recipe.study), "the study")
        document.arrays = self.recipe.arrays
        reader = Reader(document, Path(), files, loaded=self._loaded)
        overrides = {name: repr(value) for name, value in {**self.recipe.parameters, **values}.items()}
        try:
            cases = read_study(reader, "", methods(), overrides, of_search=self.recipe.defaults).cases
        except StudyError as error:
            raise SolveError(str(error).splitlines()[0]) from None
        if reader.document.faults:
            raise SolveError(str(reader.document.faults[0]))
        case = next((case for case in cases if case.resolution == planned.resolution), cases[0])
        labels = {key: getattr(planned, key) for key in ("name", "method", "resolution", "parameters", "tags")}
        checks = {key: getattr(planned, key) for key in ("has_deferred_checks", "early_warning")}
        case = replace(case, **labels, **checks, resolved_for=None)
        case = self._with_grid(case)
        system = System(Mesh.of(case.problem, case.mesh_spec))
        if faults := refusals(system, None, case.solver.guess):
            raise SolveError(str(faults[0]))
        if reason := reason_to_skip(system, case):
            raise SolveError(reason)
        return case

    def _with_grid(self, case: Case) -> Case:
        is_reference = case.resolution.startswith(REFERENCE)
        if is_reference:
            case = replace(case, solver=self.planned.solver)
        shapes = [region.shapes for region in case.problem.regions]
        outline = [edges(case.problem, axis) for axis in case.problem.axes], shapes, case.mesh_spec
        if self.keeps_grid and self._grid and self._grid[0] == outline:
            _, kept = self._grid
            return replace(case, mesh_spec=kept.mesh_spec, resolution_checks=kept.resolution_checks)
        features = features_of(case)
        grading = Grading(features, case.mesh_spec.refine)
        if is_reference:
            intervals = int(case.resolution.split()[-1])
            mesh_spec = grading.chosen(intervals)
        else:
            [mesh_spec] = grading.meshes_for([case])
        case = replace(case, mesh_spec=mesh_spec, resolution_checks=features.resolution_checks(mesh_spec))
        self._grid = outline, case
        return case

    def regrid(self, values: Values) -> bool:
        """Choose the grid that is kept anew. Returns whether it has changed."""
        before: MeshSpec = self.case_at(values).mesh_spec
        self._grid = None
        return self.case_at(values).mesh_spec != before

    def solve(self, values: Values, wanted: Wanted) -> Trial:
        """Solve the next trial, or recall it. Raises OutOfTime past the deadline, once this job has solved one."""
        self.count += 1
        options = self.options
        case = self.case_at(values)
        folder = options.checkpoints / f"trial-{self.count}" if options.checkpoints else None
        record = folder / "values.json" if folder else None
        if record:
            with suppress(OSError, ValueError):
                kept_values, kept_trial = adapter(tuple[Values, Trial]).validate_json(record.read_bytes())
                if kept_values == values:
                    return kept_trial
        if self._has_solved and time.monotonic() > options.deadline:
            raise OutOfTime
        trial = _read(_reduced(case, wanted), wanted, replace(options, checkpoints=folder, progress=None))
        self._has_solved = True
        if record:
            write_file(record, adapter(tuple[Values, Trial]).dump_json((values, trial)))
        if options.progress:
            remaining = max(2, likely_trials(self.planned) - self.count)
            options.progress(self.count / (self.count + remaining))
        return trial


def _reduced(case: Case, wanted: Wanted) -> Case:
    """Return the case saved only at the wanted times, with no other values to read unless an accuracy is about them."""
    problem = case.problem
    times = tuple(sorted({t for own in wanted.values() for t in own}))
    if case.mesh_spec.accuracy is None:
        needed = case.needed_for(list(wanted))
        stations = {name: point for name, point in case.stations.items() if name in needed}
        answers = {name: answer for name, answer in case.answers.items() if name in needed}
        case = replace(case, stations=stations, answers=answers)
    if times and problem.saves:
        runs_on = problem.start == "periodic" or watched(case.answers)
        end = (problem.end or problem.saves[-1]) if runs_on else None
        problem = replace(problem, saves=times, end=end)
        checks = case.resolution_checks
        case = replace(case, resolution_checks=replace(checks, spacing_ratio=(min(checks.spacing_ratio),)))
    return replace(case, problem=problem, search=None)


def _read(case: Case, wanted: Wanted, options: RunOptions) -> Trial:
    """Solve a case, and pick the wanted values from its quantities."""
    needs_flows = case.mesh_spec.accuracy is not None or any(one.kind == "heat_flow" for one in case.answers.values())
    rest, quantities = solve_and_read(case, None, replace(options, needs_flows=needs_flows))
    columns = {column.name: index for index, column in enumerate(quantities.columns) if column.group != HEAT_FLOWS}
    rows = [np.searchsorted(case.problem.saves or (), times) if times else [-1] for times in wanted.values()]
    at = np.concatenate(rows), np.repeat([columns[name] for name in wanted], list(map(len, rows)))
    errors = None
    if "refinement" in rest.attrs:
        refinement = adapter(RefinementRecord).validate_json(rest.attrs["refinement"])
        _, of_all = refinement.fit(quantities).best_of(quantities.values)
        errors = of_all[at].tolist()
    noise = quantities.solver_error + quantities.round_off
    return Trial(quantities.values[at].tolist(), noise[at].tolist(), errors, quantities.front_error[at].tolist())
