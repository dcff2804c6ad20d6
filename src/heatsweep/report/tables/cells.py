"""The tables of the page, and the cells in them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from heatsweep.accuracy.convergence import SPATIAL, TEMPORAL
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, Column
from heatsweep.problem.cases.study import Study
from heatsweep.report.common.naming import shown_name
from heatsweep.report.common.text import fixed, is_known, label_text, symbol, telling_digits, with_error, with_unit
from heatsweep.report.tables.textbook import decimals

MARKS = {SPATIAL: " †", TEMPORAL: " ‡"}  # of an estimate that covers only that part of the error
# Columns that fit a page of 1,280 px: with each error beside its value, and with it underneath.
_MOST_SIDE_BY_SIDE = 6
_MOST_STACKED = 11


@dataclass
class PageTable:
    """A table on the page.

    Each row is its cells with its case, by which the page filters it. The first `text_columns` say
    what a row is, and the rest hold values.
    """

    heads: list[str]
    text_columns: int = 1
    rows: list[tuple[Outcome, list[str]]] = field(default_factory=list)
    title: str = ""
    note: str = ""  # of what is left out, and where it is

    @property
    def is_stacked(self) -> bool:
        """Whether the table is so wide that each error goes under its value."""
        return len(self.heads) > _MOST_SIDE_BY_SIDE

    def parts(self) -> "list[PageTable]":
        """Splits a table that is too wide into several of like width. Each repeats the text columns."""
        start = self.text_columns
        count = len(self.heads) - start
        most_in_part = max(4, _MOST_STACKED - start)
        width = math.ceil(count / math.ceil(count / most_in_part)) if count else 1

        def cut(cells: list[str], first: int) -> list[str]:
            return cells[:start] + cells[first : first + width]

        parts = []
        for first in range(start, start + max(count, 1), width):
            rows = [(outcome, cut(cells, first)) for outcome, cells in self.rows]
            parts.append(replace(self, heads=cut(self.heads, first), rows=rows))
        return parts


def digits_of(outcome: Outcome, row: int, index: int) -> int:
    """The most decimals to show of a value: those of five digits of it, or for a temperature five of the range."""
    quantities = outcome.quantities
    if quantities.columns[index].per_degree:
        return decimals(outcome)
    size = max(abs(quantities.values[row, index]), 1e-3 * quantities.scales[index])
    if not quantities.round_off[row, index] < size < math.inf:
        return 2
    places = 4 - math.floor(math.log10(size))
    return 0 if places == -1 else places  # six whole digits read better than five and a zero


def rounded(outcome: Outcome, row: int, index: int, value: float, error: float) -> str:
    """Writes "value ± error" for quantity number `index`. An `accuracy` gets the digits that it needs."""
    places = digits_of(outcome, row, index)
    if not is_known(value, error):
        return f"{fixed(round(value, places), places)} ± ?"
    mesh_spec = outcome.case.mesh_spec
    if asked := mesh_spec.accuracy:
        quantities = outcome.quantities
        is_in_degrees = quantities.columns[index].per_degree and not mesh_spec.is_relative
        allowed = asked if is_in_degrees else asked * quantities.scales[index] * mesh_spec.is_relative
        places = max(places, 1 - math.floor(math.log10(allowed))) if allowed > 0 else places
    return with_error(value, error, places)


def is_given(outcome: Outcome, row: int, column: Column) -> bool:
    """Whether a value is a station's initial temperature, which the study gives and no solve finds."""
    return outcome.times[row] == 0 and column.name in outcome.case.stations and not outcome.case.problem.start


def cell(outcome: Outcome, row: int, column: Column) -> str:
    """Formats a quantity at saved time number `row` with its error, or says why it has no value."""
    if column not in outcome.quantities.columns:
        return ""
    index = outcome.quantities.columns.index(column)
    value = outcome.quantities.values[row, index]
    if math.isnan(value):
        return outcome.note(row, index)
    if is_given(outcome, row, column):
        return fixed(value, digits_of(outcome, row, index))
    return rounded(outcome, row, index, value, outcome.errors[row, index]) + MARKS.get(outcome.scopes[row, index], "")


def number(value: float | None, spec: str) -> str:
    return "" if value is None or math.isnan(value) else format(value, spec)


def heading(study: Study, column: Column) -> str:
    """The heading of a quantity's column. Stations and heat flows have their unit in the table's title."""
    return with_unit(shown_name(study, column), column.unit if column.group in (ANSWERS, FOUND) else "")


def axis_heading(study: Study, axis: str) -> str:
    return with_unit(axis, study.parameter_units.get(axis, ""))


def described(study: Study, labels: dict[str, str | float]) -> str:
    """A case's labels in words."""
    parts = []
    for axis, value in labels.items():
        unit = symbol(study.parameter_units.get(axis, ""))
        if axis == "resolution" and str(value)[0].isdigit():
            parts.append(f"resolution {value}")
        else:
            parts.append(value if isinstance(value, str) else f"{axis} = {value:.6g} {unit}".strip())
    return ", ".join(parts)


def by_case(
    study: Study, outcomes: Sequence[Outcome], heads: list[str], cells: Callable[[Outcome], list[str]]
) -> PageTable:
    """Makes a table with a row for each case: its labels, then `cells(outcome)` under `heads`.

    The labels that all cases share go in the note, and take no room.
    """
    labels = [outcome.case.labels for outcome in outcomes]
    shared = {}
    for axis, value in labels[0].items():
        if all(own[axis] == value for own in labels):
            shared[axis] = value
    if len(shared) == len(labels[0]):
        del shared["material"]  # a row needs at least one label
    axes = [axis for axis in labels[0] if axis not in shared]
    table = PageTable([*(axis_heading(study, axis) for axis in axes), *heads], len(axes))
    digits = {axis: telling_digits(own[axis] for own in labels) for axis in axes}
    for outcome, own in zip(outcomes, labels, strict=True):
        values = cells(outcome) if outcome.is_ok else [outcome.status] * len(heads)
        table.rows.append((outcome, [*(label_text(own[axis], digits[axis]) for axis in axes), *values]))
    table.note = f"For {described(study, shared)}." if shared else ""
    return table
