"""The tables of the page, and the cells in them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from heatsweep.accuracy.convergence import SPATIAL, TEMPORAL
from heatsweep.accuracy.expectations import column_name
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, Column
from heatsweep.problem.cases.study import Study
from heatsweep.report.common.text import decimals_for, label_text, symbol, with_error, with_unit
from heatsweep.report.tables.textbook import decimals

MARKS = {SPATIAL: " †", TEMPORAL: " ‡"}
# Columns that fit a page of 1,280 px: with each error beside its value, and with it underneath.
_MOST_SIDE_BY_SIDE, _MOST_STACKED = 6, 11


@dataclass
class PageTable:
    """Each row has its case, by which it is filtered. The first `text_columns` say what a row is."""

    heads: list[str]
    text_columns: int = 1
    rows: list[tuple[Outcome, list[str]]] = field(default_factory=list)
    title: str = ""
    note: str = ""  # of what is left out, and where it is

    @property
    def is_stacked(self) -> bool:
        return len(self.heads) > _MOST_SIDE_BY_SIDE

    def parts(self) -> "list[PageTable]":
        """A table that is too wide, as several of like width, one under the other."""
        start, count = self.text_columns, len(self.heads) - self.text_columns
        width = math.ceil(count / math.ceil(count / max(4, _MOST_STACKED - start))) if count else 1

        def cut(cells: list[str], first: int) -> list[str]:
            return cells[:start] + cells[first : first + width]

        return [
            replace(self, heads=cut(self.heads, first), rows=[(one, cut(cells, first)) for one, cells in self.rows])
            for first in range(start, start + max(count, 1), width)
        ]


def digits_of(outcome: Outcome, index: int) -> int:
    readings = outcome.quantities
    return decimals(outcome) if readings.columns[index].per_degree else decimals_for(readings.scales[index])


def cell(outcome: Outcome, row: int, column: Column) -> str:
    """One value with its error; or why there is none."""
    if column not in outcome.quantities.columns:
        return ""
    index = outcome.quantities.columns.index(column)
    value = outcome.quantities.values[row, index]
    if math.isnan(value):
        return outcome.note(row, index)
    text = with_error(value, outcome.errors[row, index], digits_of(outcome, index))
    return text + MARKS.get(outcome.scopes[row, index], "")


def number(value: float | None, spec: str) -> str:
    return "" if value is None or math.isnan(value) else format(value, spec)


def heading(study: Study, column: Column) -> str:
    """Stations and heat flows have their unit in the table's title."""
    return with_unit(column_name(study, column), column.unit if column.group in (ANSWERS, FOUND) else "")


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
    """A row for each case. The labels that all share go in the note, and take no room."""
    labels = [outcome.case.labels for outcome in outcomes]
    shared = {axis: value for axis, value in labels[0].items() if all(own[axis] == value for own in labels)}
    if len(shared) == len(labels[0]):
        del shared["material"]
    axes = [axis for axis in labels[0] if axis not in shared]
    table = PageTable([*(axis_heading(study, axis) for axis in axes), *heads], len(axes))
    for outcome, own in zip(outcomes, labels, strict=True):
        values = cells(outcome) if outcome.is_ok else [outcome.status] * len(heads)
        table.rows.append((outcome, [*(label_text(own[axis], 6) for axis in axes), *values]))
    table.note = f"For {described(study, shared)}." if shared else ""
    return table
