"""What the page opens on: the answers with their errors, and the headline."""

import math
from dataclasses import dataclass

import numpy as np

from heatsweep.accuracy.estimates.grids import grouped
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, HEAT_FLOWS, STATIONS, Column
from heatsweep.report.common.choice import (
    Featured,
    asked_of,
    columns_of,
    differences,
    spread_of,
    telling_row,
    values_of,
)
from heatsweep.report.common.text import HEAT_FLOW_SYMBOLS, counted, decimals_for, fixed, symbol, time_text
from heatsweep.report.page import summary_of_experiments
from heatsweep.report.tables.cells import PageTable, by_case, cell, described, heading, number

# The CSV files hold everything. The page holds what can be read, and what a browser stays quick with.
_MOST_CASES = 40
_MOST_TIMES = 40
_MOST_COLUMNS = 30
_MOST_CELLS = 25_000
_MOST_IN_HEADLINE = 3


@dataclass
class History:
    """The tables of one case over its saved times."""

    outcome: Outcome
    label: str
    tables: list[PageTable]


class PageSummary:
    """Makes the headline and the tables of results of a study that has a solved case.

    `cases` are the key cases that the tables show, out of `count` of them.
    """

    def __init__(self, choice: Featured) -> None:
        self.choice = choice
        self.findings = choice.findings
        self.study = choice.findings.study
        self.featured = choice.featured
        self.is_transient = bool(self.featured.case.problem.saves)
        self.cases, self.count = choice.key_cases(_MOST_CASES)
        flow = HEAT_FLOW_SYMBOLS[self.featured.case.problem.unmodelled_axes]
        self.titles = {
            ANSWERS: "Answers",
            STATIONS: f"Station temperatures ({symbol(self.findings.units.temperature)})",
            HEAT_FLOWS: f"Heat flow into the body ({flow})",
        }

    def _columns(self, group: str, is_over_whole_run: bool = False) -> list[Column]:
        every = dict.fromkeys(column for outcome in self.cases for column in columns_of(outcome, group))
        return [column for column in every if column.is_over_whole_run == is_over_whole_run]

    def first(self) -> list[PageTable]:
        """The tables that the page opens on: those of all that has one value for each case."""
        tables = [
            *summary_of_experiments.tables(self.choice, self.cases),
            self._side_by_side(ANSWERS, is_over_whole_run=True),
        ]
        if not self.is_transient:
            tables += [self._side_by_side(group) for group in self.titles]
        return [table for table in tables if table]

    def comparisons(self) -> list[PageTable]:
        """The tables that compare the cases of a transient, each table at one saved time."""
        if not self.is_transient or len(self.cases) + len(self._unsolved()) < 2:
            return []
        tables = [self._side_by_side(group) for group in self.titles]
        return [table for table in tables if table]

    def _unsolved(self) -> list[Outcome]:
        """A case for each material and method that has none solved, so that it is seen to be missing."""
        pairs = grouped(self.findings.outcomes, lambda outcome: (outcome.case.material, outcome.case.method))
        return [own[-1] for own in pairs if not any(outcome.is_ok for outcome in own)]

    def _side_by_side(self, group: str, is_over_whole_run: bool = False) -> PageTable | None:
        """A group's quantities with a row for each key case, at the saved time when they differ most."""
        every = self._columns(group, is_over_whole_run)
        columns = every[:_MOST_COLUMNS]
        if not columns:
            return None
        stable = [outcome for outcome in self.cases if not outcome.is_unstable]
        last_shared = min(len(outcome.times) for outcome in self.cases) - 1
        row = min(telling_row(stable or self.cases, columns), last_shared)

        def cells(outcome: Outcome) -> list[str]:
            return [cell(outcome, row, column) for column in columns]

        heads = [heading(self.study, column) for column in columns]
        table = by_case(self.study, self.cases + self._unsolved(), heads, cells)
        table.title = self.titles[group]
        if self.is_transient and not is_over_whole_run:
            table.title += f" at {self._moment(row)}"
            if row < len(self.featured.times) - 1:
                table.title += ", where the cases differ most"
        cuts = [_cut(len(self.cases), self.count, "case"), _cut(len(columns), len(every), "column")]
        table.note = f"{table.note} {_note(cuts, group)}"
        return table

    def _moment(self, row: int) -> str:
        """Names a saved time: by its value if the key cases share it, and otherwise by its number."""
        times = {outcome.times[row] for outcome in self.cases}
        if len(times) == 1:
            return f"t = {times.pop():.10g} {self.findings.units.time}"
        return f"saved time {row + 1}"

    def histories(self) -> list[History]:
        """Tables over time: of the featured case first, then of the key cases and as many others as fit."""
        if not self.is_transient:
            return []
        first = self._history(self.featured)
        cells_each = sum(len(table.rows) * len(table.heads) for table in first.tables)
        most = _MOST_CELLS // max(1, cells_each)
        key = [outcome for outcome in self.cases if outcome is not self.featured]
        shown = set(spread_of(key, most))
        if not self.study.uncertainty:
            rest = [outcome for outcome in self.findings.solved if outcome not in self.cases]
            shown.update(spread_of(rest, most - len(key)))
        shown.discard(self.featured)
        return [first, *(self._history(outcome) for outcome in self.findings.solved if outcome in shown)]

    def _history(self, outcome: Outcome) -> History:
        count = len(outcome.times)
        stride = math.ceil(count / _MOST_TIMES)
        rows = sorted({*range(0, count, stride), count - 1})
        thinned = f"one in {stride} of the {count:,} saved times, and the last" if stride > 1 else ""
        tables = []
        for group, title in self.titles.items():
            every = [column for column in columns_of(outcome, group) if not column.is_over_whole_run]
            columns = every[:_MOST_COLUMNS]
            if not columns:
                continue
            heads = [f"t ({self.findings.units.time})"]
            heads += [heading(self.study, column) for column in columns]
            note = _note([thinned, _cut(len(columns), len(every), "column")], group)
            table = PageTable(heads, title=title, note=note)
            for row in rows:
                cells = [cell(outcome, row, column) for column in columns]
                table.rows.append((outcome, [number(outcome.times[row], ".10g"), *cells]))
            tables.append(table)
        return History(outcome, described(self.study, outcome.case.labels), tables)

    def headline(self) -> str:
        """The first things that the study asks, in one sentence."""
        hidden = {"method", "resolution"}
        if spread := self.choice.spread:
            phrases = summary_of_experiments.spread_phrases(spread, self.findings.units.time)[:_MOST_IN_HEADLINE]
            hidden.update(self.study.by_sample)
        else:
            phrases = [self._phrase(column) for column in self._headlined()]
        if not phrases:
            return ""
        varied = {
            axis: value
            for axis, value in self.featured.case.labels.items()
            if len(self.findings.axes[axis]) > 1 and axis not in hidden
        }
        sentence = "; ".join(phrases)
        labels = described(self.study, varied)
        return f"{sentence} ({labels})." if labels else f"{sentence}."

    def _headlined(self) -> list[Column]:
        """The quantities that the headline quotes.

        A station that is held at its temperature is no finding. It is known by having next to no
        error.
        """
        outcome = self.featured
        columns = sorted(asked_of(outcome), key=lambda column: not column.is_over_whole_run)
        if columns and columns[0].group == STATIONS:
            errors = np.nan_to_num(outcome.estimate, nan=np.inf).max(axis=0)
            largest = errors[np.isfinite(errors)].max(initial=0)
            noise = max(1e-9 * outcome.quantities.spread, 1e-4 * largest)
            free = [column for column, error in zip(columns, errors, strict=True) if error > noise]
            return spread_of(free or columns, 2)
        return (columns_of(outcome, FOUND) or columns)[:_MOST_IN_HEADLINE]

    def _phrase(self, column: Column) -> str:
        """Quotes the best value of one of the featured case's quantities, with its error and its time."""
        outcome = self.featured.at_its_best()
        found = outcome.found.get(column.name) if column.group == FOUND else None
        if found and (found.standard_error is not None or found.note):
            # Beside these, the grid's error would mislead.
            value = fixed(found.value, decimals_for(found.standard_error or abs(found.value)) - 3)
            uncertainty = found.note or f"with a standard error of {found.standard_error:.2g}"
            return f"{column.name} = {value} {symbol(column.unit)}".strip() + f", {uncertainty}"
        values = values_of([outcome], column)[0][0]
        row = len(values) - 1
        when = ""
        if self.is_transient and not column.is_over_whole_run and column.group != FOUND:
            row = _quoted_row(values)
            when = f" at t = {time_text(outcome.times[row])} {self.findings.units.time}"
        if math.isnan(values[row]):
            return f"{column.name}: {cell(outcome, row, column)}"
        return f"{column.name} = {cell(outcome, row, column)} {symbol(column.unit)}".strip() + when


def _quoted_row(values: np.ndarray) -> int:
    """The index of the saved time at which to quote a quantity.

    That is the last, unless the quantity has settled before then. It is then the last at which it
    had over a tenth of its range still to go, but never the first.
    """
    to_go = abs(values - values[-1])
    is_moving = to_go > 0.02 * differences(values)
    if is_moving[1:].any() and not is_moving[-2]:
        return max(1, int(np.flatnonzero(to_go > 0.1 * differences(values))[-1]))
    return len(values) - 1


def _cut(shown: int, count: int, noun: str) -> str:
    return f"{shown:,} of {counted(count, noun)}" if shown < count else ""


def _note(cuts: list[str], group: str) -> str:
    """Says what part of a group's file a table shows, or nothing if it shows all."""
    said = ", and ".join(filter(None, cuts))
    return f"This shows {said}. {group}.csv has them all." if said else ""
