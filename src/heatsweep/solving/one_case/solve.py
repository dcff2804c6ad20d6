"""Solves a case whose parameters are all known, on its grid or to its accuracy, and reads its values if asked."""

from dataclasses import replace

import numpy as np

from heatsweep.accuracy.quantities.base import ANSWERS
from heatsweep.accuracy.quantities.post_processor import PostProcessor, Quantities
from heatsweep.errors import SolveError
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case, Variant
from heatsweep.problem.cases.serialising import adapter
from heatsweep.refusals import Refusal
from heatsweep.results.datasets.layout import Layout, Sink
from heatsweep.results.datasets.solution import Solution, VariantValue
from heatsweep.results.datasets.writer import Observer
from heatsweep.solving.one_case.accuracy import refine
from heatsweep.solving.one_case.correction import SolvedGrid
from heatsweep.solving.one_case.monitor import Monitor
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.one_case.run import Follow, Prepared, run


def solve_case(case: Case, sink: Sink, options: RunOptions) -> Layout:
    """Solve a case, put its fields into `sink`, and return the rest of its dataset."""
    if case.mesh_spec.accuracy is None:
        return _with_variants(case, options, run(case, sink, options, _follower(case)))
    return solve_and_read(case, sink, options)[0]


def solve_and_read(case: Case, sink: Sink | None, options: RunOptions) -> tuple[Layout, Quantities]:
    """Solve a case, put its fields into any `sink`, and return the rest of its dataset with its quantities."""
    if case.mesh_spec.accuracy is None:
        solved = _measured_on_grid(case, sink, options)
        return solved.rest, solved.quantities
    return refine(case, sink, lambda level, prepared, to: _measured_on_grid(level, to, options, prepared))


def _follower(case: Case) -> Follow | None:
    return Monitor if watched(case.answers) else None


def _measured_on_grid(
    case: Case, sink: Sink | None, options: RunOptions, prepared: Prepared | None = None
) -> SolvedGrid:
    prepared = prepared or Prepared.of(case)
    mesh = prepared.system.mesh
    post_processor = PostProcessor(case, mesh)
    fields = []

    def see(name: str, field: np.ndarray) -> None:
        post_processor.add_frame(name, field)
        if name == "u" and case.mesh_spec.accuracy is not None:
            fields.append(field.copy())

    observer = Observer(post_processor.fields, see)
    rest = _with_variants(case, options, run(case, sink, options, _follower(case), observer, prepared))
    variables = {name: variable.data for name, variable in rest.variables.items()}
    quantities = post_processor.quantities(Solution.of(case, mesh, variables, rest.attrs))
    return SolvedGrid(post_processor.site, rest, quantities, fields)


def _with_variants(case: Case, options: RunOptions, rest: Layout) -> Layout:
    """Solve each variant of a case on its grid, and add its answers and warnings to the `rest` of the dataset."""
    values: dict[str, VariantValue] = {}
    for variant in case.variants:
        if not case.answers.keys() & variant.reports:  # as in a trial of a search for something else
            continue
        whose = f"in the solve for {variant.reports[0]}"
        try:
            solved = _measured_on_grid(_as_case(case, variant), None, replace(options, needs_flows=True))
        except (SolveError, Refusal) as error:
            raise SolveError(f"{whose}, {error}") from None
        values |= {name: _value_of(name, solved.quantities) for name in variant.reports}
        known = rest.attrs.get("warning", "").split("; ")
        theirs = solved.rest.attrs.get("warning", "").split("; ")
        if further := [f"{whose}, {warning}" for warning in theirs if warning and warning not in known]:
            rest.attrs["warning"] = "; ".join(filter(None, known + further))
        rest.attrs["solve_seconds"] += solved.rest.attrs["solve_seconds"]
    if values:
        rest.attrs["variants"] = adapter(dict[str, VariantValue]).dump_json(values).decode()
    return rest


def _as_case(case: Case, variant: Variant) -> Case:
    """Return a variant as a case of its own. Planning has not tried it, so its solve makes the checks."""
    return replace(
        case,
        problem=variant.problem,
        stations=variant.stations,
        station_places=variant.station_places,
        answers=variant.answers,
        variants=(),
        search=None,
        exact=None,
        has_deferred_checks=True,
    )


def _value_of(name: str, quantities: Quantities) -> VariantValue:
    [index] = [index for index in quantities.group(ANSWERS) if quantities.columns[index].name == name]
    noise = quantities.solver_error + quantities.round_off
    tables = (quantities.values, noise, quantities.front_error, quantities.per_degree)
    value, solver_error, front_error, per_degree = (float(table[0, index]) for table in tables)
    place = tuple(quantities.places[name][0].tolist()) if name in quantities.places else None
    return VariantValue(value, solver_error, front_error, per_degree, quantities.notes.get(name, ""), place)
