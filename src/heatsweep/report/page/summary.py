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
from heatsweep.report.page import summary_of_experiments as lead_experiments
from heatsweep.report.tables.cells import PageTable, by_case, cell, described, heading, number

# The CSV files hold everything. The page holds what can be read, and what a browser stays quick with.
_MOST_CASES, _MOST_TIMES, _MOST_COLUMNS, _MOST_CELLS = 40, 40, 30, 25_000
_MOST_IN_HEADLINE = 3


@dataclass
class History:
    """The tables of one case over its saved times."""

    outcome: Outcome
    label: str
    tables: list[PageTable]


class PageSummary:
    """Of a study that has solved cases."""

    def __init__(self, choice: Featured) -> None:
        self.choice, self.findings, self.study = choice, choice.findings, choice.findings.study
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
        """All that has one value for each case."""
        tables = [*lead_experiments.tables(self.choice, self.cases), self._side_by_side(ANSWERS, True)]
        if not self.is_transient:
            tables += [self._side_by_side(group) for group in self.titles]
        return [table for table in tables if table]

    def comparisons(self) -> list[PageTable]:
        """Of a transient's cases, each at one saved time."""
        if not self.is_transient or len(self.cases) + len(self._unsolved()) < 2:
            return []
        return [table for group in self.titles if (table := self._side_by_side(group))]

    def _unsolved(self) -> list[Outcome]:
        """One for each material and method that has no solved case, so that it is seen to be missing."""
        pairs = grouped(self.findings.outcomes, lambda outcome: (outcome.case.material, outcome.case.method))
        return [own[-1] for own in pairs if not any(outcome.is_ok for outcome in own)]

    def _side_by_side(self, group: str, is_over_whole_run: bool = False) -> PageTable | None:
        every = self._columns(group, is_over_whole_run)
        if not (columns := every[:_MOST_COLUMNS]):
            return None
        row = telling_row([outcome for outcome in self.cases if not outcome.is_unstable] or self.cases, columns)
        row = min(row, *(len(outcome.times) - 1 for outcome in self.cases))
        heads = [heading(self.study, column) for column in columns]
        outcomes = self.cases + self._unsolved()
        table = by_case(self.study, outcomes, heads, lambda outcome: [cell(outcome, row, own) for own in columns])
        table.title = self.titles[group]
        if self.is_transient and not is_over_whole_run:
            times = {outcome.times[row] for outcome in self.cases}
            when = f"t = {times.pop():.10g} {self.findings.units.time}" if len(times) == 1 else f"saved time {row + 1}"
            differ = len(self.featured.times) > 1 and row < len(self.featured.times) - 1
            table.title += f" at {when}{', where the cases differ most' if differ else ''}"
        cuts = [_cut(len(self.cases), self.count, "case"), _cut(len(columns), len(every), "column")]
        table.note = f"{table.note} {_note(cuts, group)}"
        return table

    def histories(self) -> list[History]:
        """The featured case first; then the other key cases, and as many of the rest as fit."""
        if not self.is_transient:
            return []
        first = self._history(self.featured)
        most = _MOST_CELLS // max(1, sum(len(table.rows) * len(table.heads) for table in first.tables))
        key = [outcome for outcome in self.cases if outcome is not self.featured]
        rest = [] if self.study.uncertainty else self.findings.solved
        shown = {*spread_of(key, most), *spread_of([one for one in rest if one not in self.cases], most - len(key))}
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
            if columns := every[:_MOST_COLUMNS]:
                heads = [f"t ({self.findings.units.time})", *(heading(self.study, column) for column in columns)]
                cells = [
                    [number(outcome.times[row], ".10g"), *(cell(outcome, row, c) for c in columns)] for row in rows
                ]
                note = _note([thinned, _cut(len(columns), len(every), "column")], group)
                tables.append(PageTable(heads, 1, [(outcome, own) for own in cells], title, note))
        return History(outcome, described(self.study, outcome.case.labels), tables)

    def headline(self) -> str:
        """The first things that the study asks, in one sentence."""
        outcome = self.featured
        if spread := self.choice.spread:
            parts = lead_experiments.spread_phrases(spread, self.findings.units.time)[:_MOST_IN_HEADLINE]
        else:
            parts = [self._phrase(column) for column in self._headlined()]
        varied = {axis: value for axis, value in outcome.case.labels.items() if len(self.findings.axes[axis]) > 1}
        hidden = ("method", "resolution", *(self.study.by_sample if spread else ()))
        labels = described(self.study, {axis: value for axis, value in varied.items() if axis not in hidden})
        return f"{'; '.join(parts)}{f' ({labels})' if labels else ''}." if parts else ""

    def _headlined(self) -> list[Column]:
        """A station that is held at its temperature is no finding."""
        outcome = self.featured
        columns = sorted(asked_of(outcome), key=lambda column: not column.is_over_whole_run)
        if columns and columns[0].group == STATIONS:
            errors = np.nan_to_num(outcome.estimate, nan=np.inf).max(axis=0)
            noise = max(1e-9 * outcome.quantities.spread, 1e-4 * errors[np.isfinite(errors)].max(initial=0))
            columns = [column for column, error in zip(columns, errors, strict=True) if error > noise] or columns
            return spread_of(columns, 2)
        return (columns_of(outcome, FOUND) or columns)[:_MOST_IN_HEADLINE]

    def _phrase(self, column: Column) -> str:
        """What varies in time is quoted at the last saved time; or, if it has settled by then, before it did."""
        outcome = self.featured
        found = outcome.found.get(column.name) if column.group == FOUND else None
        if found and (found.standard_error is not None or found.note):  # beside which the grid's error would mislead
            value = fixed(found.value, decimals_for(found.standard_error or abs(found.value)) - 3)
            doubt = found.note or f"with a standard error of {found.standard_error:.2g}"
            return f"{column.name} = {value} {symbol(column.unit)}".strip() + f", {doubt}"
        values = values_of([outcome], column)[0][0]
        row, when = len(values) - 1, ""
        if self.is_transient and not column.is_over_whole_run and column.group != FOUND:
            is_moving = abs(values - values[-1]) > 0.02 * differences(values)
            if is_moving[1:].any() and not is_moving[-2]:
                row = int(np.flatnonzero(abs(values - values[-1]) > 0.1 * differences(values))[-1]) or 1
            when = f" at t = {time_text(outcome.times[row])} {self.findings.units.time}"
        if math.isnan(values[row]):
            return f"{column.name}: {cell(outcome, row, column)}"
        return f"{column.name} = {cell(outcome, row, column)} {symbol(column.unit)}".strip() + when


def _cut(shown: int, count: int, noun: str) -> str:
    return f"{shown:,} of {counted(count, noun)}" if shown < count else ""


def _note(cuts: list[str], group: str) -> str:
    said = ", and ".join(filter(None, cuts))
    return f"This shows {said}. {group}.csv has them all." if said else ""
