"""Writes values rounded to their errors, and keeps the footnotes that they call for."""

import math

import numpy as np

from heatsweep.accuracy.convergence import SPATIAL, TEMPORAL
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import Column
from heatsweep.report.common.text import fixed, with_error
from heatsweep.report.tables.cells import MARKS, digits_of

NO_VALUE = "–"
_PARTIAL = {
    SPATIAL: "† The error of the time step is not counted. `errors: true` counts it.",
    TEMPORAL: "‡ The error of the grid is not counted.",
}
_ROUND_OFF = 1e-5  # of the last digit that is usually shown


def _rounded(value: float, error: float, outcome: Outcome, index: int) -> str:
    """Writes "value ± error" for quantity number `index`, to the second digit of the error, which is rounded up.

    It stops at five digits of the quantity's range, unless the case was solved to an accuracy that may need more.
    """
    decimals = digits_of(outcome, index)
    if not error < 1e9:
        return f"{fixed(value, decimals)} ± ?"
    last_digit = 10.0**-decimals
    needs_more = outcome.refinement is not None and error > _ROUND_OFF * last_digit
    if error >= 10 * last_digit or needs_more:
        return with_error(value, error, decimals)
    return f"{fixed(value, decimals)} ± {math.ceil(error / last_digit + 0.5) * last_digit:.{decimals}f}"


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
        if _is_given(outcome, row, column):
            return fixed(value, digits_of(outcome, index))
        text = _rounded(value, outcome.errors[row, index], outcome, index)
        return text + self._mark(outcome, row, [index])

    def shared(self, outcome: Outcome, row: int, columns: list[Column]) -> list[str]:
        """Several temperatures at one saved time, all rounded to the largest of their errors, and then that error."""
        indices = [outcome.quantities.columns.index(column) for column in columns]
        values = outcome.quantities.values[row, indices]
        decimals = digits_of(outcome, indices[0])
        bound = self.bound(outcome, row, columns)
        if bound[:1].isdigit():
            decimals = len(bound.split()[0].partition(".")[2])
        return [*(NO_VALUE if math.isnan(value) else fixed(value, decimals) for value in values), bound]

    def bound(self, outcome: Outcome, row: int, columns: list[Column]) -> str:
        """The largest error of several temperatures at one saved time."""
        indices = [outcome.quantities.columns.index(column) for column in columns]
        indices = [index for index in indices if not math.isnan(outcome.quantities.values[row, index])]
        if not indices or _is_given(outcome, row, columns[0]):
            return ""
        text = _rounded(0.0, float(np.max(outcome.errors[row, indices])), outcome, indices[0])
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


def _is_given(outcome: Outcome, row: int, column: Column) -> bool:
    """Whether a value is a station's initial temperature, which the study gives and no solve finds."""
    return outcome.times[row] == 0 and column.name in outcome.case.stations and not outcome.case.problem.start
