"""Writes values rounded to their errors, and keeps the footnotes that they call for."""

import math

import numpy as np

from heatsweep.accuracy.convergence import SPATIAL, TEMPORAL
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import Column
from heatsweep.report.common.text import fixed
from heatsweep.report.tables.cells import MARKS, digits_of, is_given, rounded

NO_VALUE = "–"
_PARTIAL = {
    SPATIAL: "† The error of the time step is not counted. `errors: true` counts it.",
    TEMPORAL: "‡ The error of the grid is not counted.",
}


class ValueWriter:
    """Writes the cells of tables. `footnotes` then explain each mark, and each value that is missing."""

    def __init__(self) -> None:
        self.footnotes: dict[str, None] = {}

    def cell(self, outcome: Outcome, row: int, column: Column) -> str:
        """One quantity at saved time number `row`, with its error."""
        if column not in outcome.quantities.columns:
            return ""
        index = outcome.quantities.columns.index(column)
        value = outcome.quantities.values[row, index]
        if math.isnan(value):
            self.footnotes[f"{NO_VALUE} {column.name}: {outcome.note(row, index) or 'no value'}."] = None
            return NO_VALUE
        if is_given(outcome, row, column):
            return fixed(value, digits_of(outcome, row, index))
        text = rounded(outcome, row, index, value, outcome.errors[row, index])
        return text + self._mark(outcome, row, [index])

    def shared(self, outcome: Outcome, row: int, columns: list[Column]) -> list[str]:
        """Several temperatures at one saved time, all rounded to the largest of their errors, and then that error."""
        indices = [outcome.quantities.columns.index(column) for column in columns]
        values = outcome.quantities.values[row, indices]
        decimals = digits_of(outcome, row, indices[0])
        bound = self.bound(outcome, row, columns)
        if bound[:1].isdigit():
            decimals = len(bound.split()[0].partition(".")[2])
        return [*(NO_VALUE if math.isnan(value) else fixed(value, decimals) for value in values), bound]

    def bound(self, outcome: Outcome, row: int, columns: list[Column]) -> str:
        """The largest error of several temperatures at one saved time."""
        indices = [outcome.quantities.columns.index(column) for column in columns]
        indices = [index for index in indices if not math.isnan(outcome.quantities.values[row, index])]
        if not indices or is_given(outcome, row, columns[0]):
            return ""
        text = rounded(outcome, row, indices[0], 0.0, float(np.max(outcome.errors[row, indices])))
        return text.partition(" ± ")[2] + self._mark(outcome, row, indices)

    def _mark(self, outcome: Outcome, row: int, indices: list[int]) -> str:
        """Notes any missing or partial estimate among some values, and returns the mark of a partial one."""
        for index in indices:
            if math.isnan(outcome.errors[row, index]):
                self.footnotes[f"? No error estimate: {outcome.notes[row, index]}."] = None
                return ""
        for scope in outcome.scopes[row, indices]:
            if scope in _PARTIAL:
                self.footnotes[_PARTIAL[scope]] = None
                return MARKS[scope]
        return ""
