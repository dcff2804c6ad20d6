"""What the page opens on: the tables of values with their errors."""

import math
from dataclasses import dataclass

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, HEAT_FLOWS, STATIONS, Column
from heatsweep.report.common.choice import Featured, places_of, shown_of, spread_of, telling_row
from heatsweep.report.common.naming import point_text
from heatsweep.report.common.text import HEAT_FLOW_SYMBOLS, counted, symbol, time_text
from heatsweep.report.page import summary_of_experiments
from heatsweep.report.tables.cells import PageTable, by_case, cell, described, heading, number
from heatsweep.report.tables.textbook import decimals, has_node_table, node_rows, plate_nodes

# The CSV files hold everything. The page holds what can be read, and what a browser stays quick with.
_MOST_CASES = 40
_MOST_TIMES = 40
_MOST_COLUMNS = 30
_MOST_CELLS = 25_000


@dataclass
class History:
    """The tables of one case over its saved times."""

    outcome: Outcome
    label: str
    tables: list[PageTable]


class PageSummary:
    """Makes the tables of results of a study that has a solved case.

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
        every = dict.fromkeys(column for outcome in self.cases for column in shown_of(self.study, outcome, group))
        return [column for column in every if column.is_over_whole_run == is_over_whole_run]

    def first(self) -> list[PageTable]:
        """The tables that the page opens on: those of all that has one value for each case."""
        of_experiments = summary_of_experiments.tables(self.choice, self.cases)
        if self.findings.spreads:  # no one sample is a finding
            return of_experiments
        tables = [*of_experiments, self._side_by_side(ANSWERS, is_over_whole_run=True)]
        if not self.is_transient:
            tables += [self._side_by_side(group) for group in self.titles]
        return [table for table in tables if table]

    def comparisons(self) -> list[PageTable]:
        """The tables that compare the cases of a transient, each table at one saved time."""
        if not self.is_transient or self.findings.spreads or len(self.choice.with_unsolved(self.cases)) < 2:
            return []
        tables = [self._side_by_side(group) for group in self.titles]
        return [table for table in tables if table]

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
        table = by_case(self.study, self.choice.with_unsolved(self.cases), heads, cells)
        table.title = self.titles[group]
        if self.is_transient and not is_over_whole_run:
            table.title += f" at {self._moment(row)}"
            if row < len(self.featured.times) - 1:
                table.title += ", where the cases differ most"
        cuts = [_cut(len(self.cases), self.count, "case"), _cut(len(columns), len(every), "column")]
        table.note = f"{table.note} {self._positions(self.cases, columns, row)} {_note(cuts, group)}"
        return table

    def _moment(self, row: int) -> str:
        """Names a saved time: by its value if the key cases share it, and otherwise by its number."""
        times = {outcome.times[row] for outcome in self.cases}
        if len(times) == 1:
            return f"t = {times.pop():.10g} {self.findings.units.time}"
        return f"saved time {row + 1}"

    def histories(self) -> list[History]:
        """Tables over time: of the featured case first, then of the key cases and as many others as fit."""
        if not self.is_transient or self.findings.spreads:
            return []
        first = self._history(self.featured)
        cells_each = sum(len(table.rows) * len(table.heads) for table in first.tables)
        most = _MOST_CELLS // max(1, cells_each)
        key = [outcome for outcome in self.cases if outcome is not self.featured]
        shown = set(spread_of(key, most))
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
            every = [column for column in shown_of(self.study, outcome, group) if not column.is_over_whole_run]
            columns = every[:_MOST_COLUMNS]
            if not columns:
                continue
            heads = [f"t ({self.findings.units.time})"]
            heads += [heading(self.study, column) for column in columns]
            note = _note([thinned, _cut(len(columns), len(every), "column")], group)
            table = PageTable(heads, title=title, note=f"{self._positions([outcome], columns, -1)} {note}".strip())
            for row in rows:
                cells = [cell(outcome, row, column) for column in columns]
                table.rows.append((outcome, [number(outcome.times[row], ".10g"), *cells]))
            tables.append(table)
        return History(outcome, described(self.study, outcome.case.labels), tables)

    def nodes(self) -> PageTable | None:
        """The featured case node by node, if it is small. A plate is shown at its last saved time."""
        outcome = self.featured
        if self.findings.spreads or not outcome.source or not has_node_table(outcome):
            return None
        problem = outcome.case.problem
        is_plate = len(problem.axes) == 2
        heads, *rows = plate_nodes(outcome) if is_plate else node_rows(outcome)
        title = f"Nodes ({symbol(problem.units.temperature)}), by position in {symbol(problem.units.length)}"
        if is_plate and problem.saves:
            title += f", at t = {time_text(problem.saves[-1])} {problem.units.time}"
        table = PageTable([head if isinstance(head, str) else f"{head:.4g}" for head in heads], title=title)
        for first, *values in spread_of(rows, _MOST_TIMES):
            cells = [number(value, f"z.{decimals(outcome)}f") for value in values]
            table.rows.append((outcome, [time_text(first), *cells]))
        table.note = f"For {described(self.study, outcome.case.labels)}."
        return table

    def _positions(self, outcomes: list[Outcome], columns: list[Column], row: int) -> str:
        """Says where the stations among some columns are, and where each `max` and `min` lies at one saved time."""
        outcome = self.featured if self.featured in outcomes else outcomes[0]
        case = outcome.case
        length = symbol(case.problem.units.length)
        places = case.stations | places_of(outcome, row)
        said = [f"{one.name} is at {point_text(places[one.name], 5)}" for one in columns if one.name in places]
        if not said or columns[0].group == HEAT_FLOWS:
            return ""
        when = f" at t = {time_text(outcome.times[row])} {case.problem.units.time}" if case.problem.saves else ""
        do_move = columns[0].group == ANSWERS or any(one.case.stations != case.stations for one in outcomes)
        whose = f", for {described(self.study, case.labels)}" if do_move and len(outcomes) > 1 else ""
        return f"Positions in {length}{when if columns[0].group == ANSWERS else ''}{whose}: {'; '.join(said)}."


def _cut(shown: int, count: int, noun: str) -> str:
    return f"{shown:,} of {counted(count, noun)}" if shown < count else ""


def _note(cuts: list[str], group: str) -> str:
    """Says what part of a group's file a table shows, or nothing if it shows all."""
    said = ", and ".join(filter(None, cuts))
    return f"This shows {said}. {group}.csv has them all." if said else ""
