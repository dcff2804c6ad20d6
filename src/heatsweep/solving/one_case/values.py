"""A case's stations and answers as variables of its dataset, under the names that sweep.nc gives them."""

from typing import Any

import numpy as np

from heatsweep.accuracy.quantities.base import ANSWERS, STATIONS
from heatsweep.accuracy.quantities.post_processor import Quantities
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.layout import Variable, temperature


def value_variables(case: Case, quantities: Quantities) -> dict[str, Variable]:
    """Return the variables for a case's stations and answers. One over the whole run is repeated at every time."""
    indices = {(column.group, column.name): index for index, column in enumerate(quantities.columns)}

    def table(group: str, dimension: str, names: list[str], attrs: dict[str, Any]) -> Variable:
        values = quantities.values[:, [indices[group, name] for name in names]]
        if case.problem.saves:
            return Variable((dimension, "t"), attrs, values.T)
        return Variable((dimension,), attrs, values[0])

    variables = {}
    if case.stations:
        names = list(case.stations)
        variables["station"] = Variable(("station",), {"long_name": "station"}, np.array(names, dtype=object))
        attrs = temperature("station temperature", case.problem.units)
        variables["temperature"] = table(STATIONS, "station", names, attrs)
    if case.answers:
        names = list(case.answers)
        variables["answer"] = Variable(("answer",), {"long_name": "answer"}, np.array(names, dtype=object))
        variables["answer_value"] = table(ANSWERS, "answer", names, {"long_name": "answer, in its answer_unit"})
        units = np.array([answer.unit for answer in case.answers.values()], dtype=object)
        variables["answer_unit"] = Variable(("answer",), {"long_name": "unit of each answer"}, units)
    return variables
