"""A case's stations and answers as variables of its dataset, under the names that sweep.nc gives them."""

from typing import Any

import numpy as np

from heatsweep.accuracy.quantities.base import ANSWERS, HEAT_FLOWS, STATIONS
from heatsweep.accuracy.quantities.post_processor import Quantities
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.layout import HEAT_FLOW_UNITS, Variable, described, temperature


def value_variables(case: Case, quantities: Quantities, errors: np.ndarray | None) -> dict[str, Variable]:
    """Return the variables for a case's stations and answers. One over the whole run is repeated at every time.

    `errors` are the estimated errors of `quantities.values`, if the case has any of its own.
    """
    indices = {(column.group, column.name): index for index, column in enumerate(quantities.columns)}
    variables = {}

    def add(name: str, source: np.ndarray | None, group: str, attrs: dict[str, Any]) -> None:
        if source is None:
            return
        dimension, names = listed[group]
        values = source[:, [indices[group, own] for own in names]]
        if case.problem.saves:
            variables[name] = Variable((dimension, "t"), attrs, values.T)
        else:
            variables[name] = Variable((dimension,), attrs, values[0])

    listed = {
        STATIONS: ("station", list(case.stations)),
        ANSWERS: ("answer", list(case.answers)),
        HEAT_FLOWS: ("boundary", list(case.problem.boundaries)),
    }
    units = case.problem.units
    if case.stations:
        variables["station"] = Variable(("station",), {"long_name": "station"}, np.array([*case.stations], object))
        add("temperature", quantities.values, STATIONS, temperature("station temperature", units))
        add("error_estimate", errors, STATIONS, temperature("estimated error", units, "difference"))
    if case.answers:
        variables["answer"] = Variable(("answer",), {"long_name": "answer"}, np.array([*case.answers], object))
        add("answer_value", quantities.values, ANSWERS, {"long_name": "answer, in its answer_unit"})
        add("answer_error_estimate", errors, ANSWERS, {"long_name": "estimated error of the answer"})
        answer_units = np.array([answer.unit for answer in case.answers.values()], dtype=object)
        variables["answer_unit"] = Variable(("answer",), {"long_name": "unit of each answer"}, answer_units)
    if quantities.group(HEAT_FLOWS):
        attrs = described("estimated error of the heat flow", HEAT_FLOW_UNITS[case.problem.unmodelled_axes])
        add("heat_flow_error_estimate", errors, HEAT_FLOWS, attrs)
    return variables
