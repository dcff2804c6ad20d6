"""Loads a study and tries each case on its grid, so that all that can be known is known before any job starts."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from heatsweep.errors import StudyError
from heatsweep.methods.catalogue import methods, reason_to_skip
from heatsweep.model.balance import Model
from heatsweep.model.checks.soundness import refusals
from heatsweep.model.geometry.grid import node_count
from heatsweep.solving.cost import Cost, estimate, output_bytes
from heatsweep.solving.warnings import early_warnings
from heatsweep.study.case import Case, Study
from heatsweep.study.errors import KeyPath, Refusal
from heatsweep.study.load import read_study
from heatsweep.study.parsing.document import Document

_LIKELY_DOUBLINGS = 4  # of a case that refines to an accuracy


@dataclass(frozen=True)
class Validated:
    """A study that can be run. `costs` and `warnings` are by case."""

    study: Study
    source: bytes
    costs: dict[str, Cost]  # of the cases that are not skipped
    warnings: dict[str, str]


def validate(path: Path, relocated: Mapping[str, Path] | None = None) -> Validated:
    study, document = read_study(path, methods(), relocated)
    is_incomplete = bool(document.faults)
    if not _within_limits(study, document):
        raise StudyError(document.faults)
    on_one_grid = defaultdict(list)
    for case in study.cases:
        on_one_grid[id(case.problem), case.mesh].append(case)

    costs, notes, skips = {}, {}, {}
    reported: set[KeyPath] = set()
    for cases in on_one_grid.values():
        first = cases[0]
        try:
            model = Model(first.problem, first.mesh)
            found = refusals(model, first.exact, first.solver.guess)
        except Refusal as error:
            found = [error]
        for refusal in found:
            # What is missing from a faulty file would make it look unanchored, or bare of an initial value.
            is_doubtful = is_incomplete and ("not finite" not in str(refusal))
            if (at := _place(study, first, refusal.at)) not in reported and not is_doubtful:
                reported.add(at)
                document.report(at, str(refusal) + _with(first))
        if is_incomplete:
            break
        for case in cases if not document.faults else ():
            if reason := reason_to_skip(model, case):
                skips[case.name] = reason
                continue
            costs[case.name] = _cost(model, case)
            if said := early_warnings(model, case):
                notes[case.name] = "; ".join(said)
            if excess := case.limits.excess("steps", costs[case.name].steps, "steps"):
                raise StudyError([document.fault(("time",), f"{case.name}: {excess}")])
    if document.faults:
        raise StudyError(document.faults)
    cases = [replace(case, skip=skips[case.name]) if case.name in skips else case for case in study.cases]
    return Validated(replace(study, cases=tuple(cases)), document.source, costs, notes)


def _with(case: Case) -> str:
    values = ", ".join(f"{name} = {value:g}" for name, value in case.parameters.items())
    return f" (with {values})" if values else ""


def _within_limits(study: Study, document: Document) -> bool:
    """By arithmetic alone, before anything is allocated."""
    disk = 0.0
    for case in study.cases:
        nodes, limits = node_count(case.problem, case.mesh), case.limits
        disk += output_bytes(case, nodes)
        steps = case.problem.saves[-1] / case.solver.step if case.problem.saves and case.solver.step else 0
        for at, excess in (
            (("sweep", "resolution"), limits.excess("nodes", nodes, "nodes")),
            (("time", "step"), limits.excess("steps", steps, "steps")),
            (("sweep",), limits.excess("output_gb", disk / 1e9, "GB of output or more")),
        ):
            if excess:
                document.report(at, excess)
                return False
    return True


def _place(study: Study, case: Case, at: KeyPath) -> KeyPath:
    """Where the study gives what the model calls ("sides", name, ...)."""
    if at[:1] != ("sides",):
        return at
    if at[1] in study.side_names:
        return ("boundaries", study.side_names[str(at[1])], *at[2:])
    return ("regions", [region.name for region in case.problem.regions].index(str(at[1])), "surface", *at[2:])


def _cost(model: Model, case: Case) -> Cost:
    cost = estimate(model, case)
    if case.mesh.accuracy is None:
        return cost
    growth = 2 ** (_LIKELY_DOUBLINGS * model.grid.ndim)
    seconds = min(cost.seconds * growth, case.limits.accuracy_seconds)
    return Cost(seconds, 4 * cost.memory * growth, output_bytes(case, model.grid.size * growth), cost.steps)
