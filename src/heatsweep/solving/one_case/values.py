"""A case's stations and answers as variables of its dataset, under the names that sweep.nc gives them."""

import numpy as np

from heatsweep.accuracy.quantities.base import ANSWERS, STATIONS
from heatsweep.accuracy.quantities.post_processor import Quantities
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.layout import Variable, temperature


def value_variables(case: Case, quantities: Quantities) -> dict[str, Variable]:
    """An answer over the whole run stands at every saved time."""
    over, rows = (("t",), slice(None)) if case.problem.saves else ((), 0)
    where = {(column.group, column.name): index for index, column in enumerate(quantities.columns)}
    groups = (
        (
            STATIONS,
            "station",
            list(case.stations),
            "temperature",
            temperature("station temperature", case.problem.units),
        ),
        (ANSWERS, "answer", list(case.answers), "answer_value", {"long_name": "answer, in its answer_unit"}),
    )
    variables = {}
    for group, dimension, names, variable, attrs in groups:
        if names:
            values = quantities.values[:, [where[group, name] for name in names]]
            variables[dimension] = Variable((dimension,), {"long_name": dimension}, np.array(names, dtype=object))
            variables[variable] = Variable((dimension, *over), attrs, values[rows].T)
    if case.answers:
        units = np.array([answer.unit for answer in case.answers.values()], dtype=object)
        variables["answer_unit"] = Variable(("answer",), {"long_name": "unit of each answer"}, units)
    return variables
