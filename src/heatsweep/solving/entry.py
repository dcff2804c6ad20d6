"""The one way in to solving a case."""

from dataclasses import replace

from heatsweep.accuracy.estimates.refinement import RefinementRecord
from heatsweep.errors import SolveError
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.refusals import Refusal
from heatsweep.results.datasets.layout import Sink
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.one_case.solve import solve_and_read, solve_case
from heatsweep.solving.one_case.values import value_variables


def solve_into(case: Case, sink: Sink, options: RunOptions, with_values: bool = False) -> None:
    """Solve a case, after its search if it has one, and give its whole dataset to `sink`. Raises SolveError.

    `with_values` adds the stations and answers, with their errors if the case has an accuracy. A stored dataset has
    none, so that it outlives changes to them.
    """
    if case.skip:
        raise SolveError(f"{case.name} is skipped: {case.skip}")
    if case.resolved_for not in (None, case.stamp):
        raise SolveError(
            f"{case.name}: its parameters, material or resolution were changed after the study was loaded. They only "
            "label a problem that is already worked out. Give the values to `load_study`, as `parameters`"
        )
    try:
        searched = None
        if case.search:
            from heatsweep.solving.searches.search import search

            case, searched = search(case, options)
            options = replace(options, progress=None)
        if with_values:
            rest, quantities = solve_and_read(case, sink, options)
            errors = None
            if refinement := rest.attrs.get("refinement"):
                fit = adapter(RefinementRecord).validate_json(refinement).fit(quantities)
                _, errors = fit.best_of(quantities.values)
            rest.variables |= value_variables(case, quantities, errors)
        else:
            rest = solve_case(case, sink, options)
    except Refusal as refusal:
        raise SolveError(str(refusal)) from None
    if searched:
        searched.add_to(rest)
    sink.finish(rest)
