"""What a study asked for, as a terminal shows it."""

import math

import numpy as np

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FLUIDS, STATIONS, Column
from heatsweep.report.common.choice import Featured, columns_of, differences, telling_row, values_of
from heatsweep.report.common.naming import point_text
from heatsweep.report.common.text import counted, fixed, symbol, telling_digits, time_text, with_unit
from heatsweep.report.page import summary_of_experiments
from heatsweep.report.tables.cells import PageTable, by_case, described
from heatsweep.report.tables.switchings import switching_tables
from heatsweep.report.tables.textbook import decimals, is_small_plate, plate_nodes
from heatsweep.report.terminal.layout import WIDTH, table_lines, wrapped
from heatsweep.report.terminal.values import NO_VALUE, ValueWriter
from heatsweep.solvers.catalogue import method_of

# As much as is taken in at a glance. The CSV tables have the rest.
_FEW_CASES = 8  # are all shown. Of more, only the finest of each material, method and choice of parameters
_MOST_CASES = 25
_MOST_TIMES = 25
_MOST_COLUMNS = 12
_MOST_LISTED = 40  # quantities, where each has a line
_MOST_ROD_NODES = 13
_MOST_SWITCHINGS = 8


def finding_lines(findings: Findings, everything: str = "The CSV tables have") -> list[str]:
    """The lines of a study's findings, or none if no case was solved.

    Where something is left out, `everything` begins the sentence that says where "them all" are.
    """
    return _TerminalFindings(findings, everything).lines() if findings.solved else []


def shows_nodes(outcome: Outcome) -> bool:
    """Whether the findings may read a solved case's dataset, to show it node by node."""
    return _is_small_rod(outcome) or is_small_plate(outcome)


def _is_small_rod(outcome: Outcome) -> bool:
    return len(outcome.case.problem.axes) == 1 and outcome.metrics["nodes"] <= _MOST_ROD_NODES


def _sweeps_of(outcome: Outcome) -> str:
    """The count of a textbook iteration's sweeps over the nodes. It is empty for any other method."""
    return f"{outcome.metrics['iterations']:,.0f}" if "stop_change" in method_of(outcome.case).settings else ""


class _TerminalFindings:
    """Chooses what to show of a study, section by section."""

    def __init__(self, findings: Findings, everything: str) -> None:
        self.findings = findings
        self.study = findings.study
        self.everything = everything
        self.choice = Featured(findings)
        self.featured = self.choice.featured
        self.writer = ValueWriter()
        self.degree = symbol(findings.units.temperature)
        self.cuts: dict[str, None] = {}  # what is left out
        self.cases, self.count = findings.solved, len(findings.solved)
        if self.count > _FEW_CASES:
            self.cases, self.count = self.choice.key_cases(_MOST_CASES)

    def lines(self) -> list[str]:
        sections = [
            _page_table(table) for table in summary_of_experiments.tables(self.choice, self.cases, self.everything)
        ]
        if not self.findings.spreads:  # no one sample is a finding
            is_transient = bool(self.featured.case.problem.saves)
            asked = self._asked()
            once = [column for column in asked if column.is_over_whole_run or not is_transient]
            in_time = [column for column in asked if column not in once]
            sections += [self._values(once), *self._histories(in_time)]
            sections += map(_page_table, switching_tables(self.featured, _MOST_SWITCHINGS))
            if self.count <= _MOST_CASES:
                sections.append(self._nodes())
            if len(self.findings.solved) > 1:
                sections.append(self._values(in_time))
        notes = [*self._places_of_default_stations(), *list(self.writer.footnotes)[:_MOST_COLUMNS]]
        if self.cuts:
            notes.append(f"This shows {', and '.join(self.cuts)}. {self.everything} them all.")
        sections.append([line for note in notes for line in wrapped(note, hanging="  ")])
        lines = wrapped(self.study.title, indent="")
        for section in filter(None, sections):
            lines += ["", *section]
        return lines

    def _asked(self) -> list[Column]:
        """The answers and the study's own stations. Only a study with neither is shown by heatsweep's stations."""
        search = self.featured.case.search
        has_question = self.featured.case.answers or (search and search.unknowns)
        groups: tuple[str, ...] = (ANSWERS, STATIONS) if self.study.shows_stations else (ANSWERS,)
        groups += () if has_question else (FLUIDS,)
        return list(dict.fromkeys(column for outcome in self.cases for column in columns_of(outcome, *groups)))

    def _places_of_default_stations(self) -> list[str]:
        """Says where the stations are, if heatsweep has chosen them and they are shown."""
        case = self.featured.case
        if self.study.names_stations or not any(column.group == STATIONS for column in self._asked()):
            return []
        if case.problem.saves and _is_small_rod(self.featured) and len(self.findings.solved) == 1:
            return []  # its nodes are shown instead
        places = [f"{name} is at {point_text(point)}" for name, point in case.stations.items()]
        do_move = any(outcome.case.stations != case.stations for outcome in self.findings.solved)
        whose = f" That is for {case.name}, and they move with the body." if do_move else ""
        return [f"{'; '.join(places)} {symbol(case.problem.units.length)}.{whose}"]

    def _first(self, columns: list[Column], most: int) -> list[Column]:
        if len(columns) > most:
            self.cuts[f"{most} of {len(columns):,} quantities"] = None
        return columns[:most]

    def _values(self, columns: list[Column]) -> list[str]:
        """One value of each quantity: of the only case, of a few side by side, or the extremes of many."""
        if not columns:
            return []
        if len(self.findings.outcomes) == 1:
            return self._listed(self.featured, columns)
        if self.count > _MOST_CASES:
            return self._extremes(columns)
        if len(self.cases) < len(self.findings.solved):
            self.cuts[f"the finest {len(self.cases)} of {counted(len(self.findings.solved), 'case')}"] = None
        return self._compared(self._first(columns, _MOST_COLUMNS))

    def _listed(self, outcome: Outcome, columns: list[Column]) -> list[str]:
        columns = self._first(columns, _MOST_LISTED)
        lines = table_lines(None, [[column.name, self.writer.cell(outcome, -1, column)] for column in columns])
        width = max(map(len, lines))
        return [
            line if line.endswith(NO_VALUE) else f"{line.ljust(width)} {symbol(column.unit)}".rstrip()
            for line, column in zip(lines, columns, strict=True)
        ]

    def _compared(self, columns: list[Column]) -> list[str]:
        row, when = self._moment(columns)

        def table_of(shown: list[Column]) -> PageTable:
            heads = [with_unit(column.name, column.unit) for column in shown]
            table = by_case(
                self.study, self.cases, heads, lambda case: [self.writer.cell(case, row, one) for one in shown]
            )
            if any(map(_sweeps_of, self.cases)):
                table.heads.append("iterations")
                for case, cells in table.rows:
                    cells.append(_sweeps_of(case))
            if best := self._best(shown):
                labels = ["best", *[""] * (table.text_columns - 1)]
                cells = [*labels, *(self.writer.cell(best, row, one) for one in shown)]
                table.rows.append((best, cells + [""] * (len(table.heads) - len(cells))))
            return table

        if not when:
            return _page_table(table_of(columns))
        # The table over time has shown them all, so this one keeps to those that differ most and fit on a line.
        ranked = sorted(columns, key=lambda column: -self._difference(column, row))
        while len(ranked) > 1 and "" in _page_table(table_of(ranked)):
            ranked.pop()
            self.cuts["some quantities for one case only"] = None
        table = table_of([column for column in columns if column in ranked])
        table.title = f"The cases {when}"
        return _page_table(table)

    def _best(self, columns: list[Column]) -> Outcome | None:
        """The best values, if all the cases solve one problem, and those are not just the featured case's own."""
        featured = self.featured
        if any(outcome.best is not featured.best for outcome in self.cases):
            return None
        shown = [featured.quantities.columns.index(column) for column in columns]
        return featured.at_its_best() if (featured.best.errors < featured.errors)[:, shown].any() else None

    def _difference(self, column: Column, row: int) -> float:
        """How far the cases differ in a quantity at one saved time, as a share of its range over the run."""
        values, _ = values_of(self.cases, column)
        whole = self.featured.quantities.spread if column.group == STATIONS else differences(values.ravel())
        return float(differences(values[:, row]) / (whole or 1))

    def _moment(self, columns: list[Column]) -> tuple[int, str]:
        """The saved time at which to compare the cases, and its wording: where they differ most, if they share it."""
        times = self.featured.times
        if times == (None,) or columns[0].is_over_whole_run:
            return -1, ""
        if any(outcome.times != times for outcome in self.findings.solved):
            return -1, "at their last saved time"
        stable = [outcome for outcome in self.cases if not outcome.is_unstable]
        row = telling_row(stable or self.cases, columns)
        when = f"at t = {time_text(times[row])} {self.findings.units.time}"
        return row, when if row == len(times) - 1 else f"{when}, where they differ most"

    def _extremes(self, columns: list[Column]) -> list[str]:
        """The lowest and the highest of each quantity, among the best cases of a large sweep."""
        best = [outcome for outcome in self.findings.best() if not outcome.is_unstable] or self.findings.best()
        row, when = self._moment(columns)
        varied = [axis for axis in self.findings.axes if len({outcome.case.labels[axis] for outcome in best}) > 1]
        rows = []
        for column in self._first(columns, _MOST_COLUMNS):
            values = {
                outcome: outcome.quantities.values[row, outcome.quantities.columns.index(column)]
                for outcome in best
                if column in outcome.quantities.columns
            }
            ranked = sorted((one for one in values if not math.isnan(values[one])), key=values.__getitem__)
            ends = {"lowest": ranked[0], "highest": ranked[-1]} if ranked else {"": best[0]}
            if ranked and (lacking := [outcome for outcome in values if math.isnan(values[outcome])]):
                ends[f"none in {len(lacking):,}"] = lacking[0]  # which may be the true extreme, as a time never reached
            for number, (end, outcome) in enumerate(ends.items()):
                labels = described(self.study, {axis: outcome.case.labels[axis] for axis in varied})
                name = "" if number else with_unit(column.name, column.unit)
                rows.append([name, end, labels, self.writer.cell(outcome, row, column)])
        self.cuts[f"the extremes of {counted(len(self.findings.solved), 'case')}"] = None
        title = f"The range over the sweep {when}".strip()
        return [*wrapped(title), *table_lines(["", "", "case", "value"], rows, text_columns=3)]

    def _saved_rows(self) -> list[int]:
        count = len(self.featured.times)
        rows = sorted({*range(0, count, math.ceil(count / _MOST_TIMES)), count - 1})
        if len(rows) < count:
            self.cuts[f"{len(rows)} of {count:,} saved times"] = None
        return rows

    def _titled(self, title: str) -> list[str]:
        """The title of a table of the featured case, which it names if there are others."""
        varied = {axis: value for axis, value in self.featured.case.labels.items() if len(self.findings.axes[axis]) > 1}
        return wrapped(f"{title}, for {described(self.study, varied)}" if varied else title)

    def _over_time(self, heads: list[str], cells: dict[int, list[str]]) -> list[str]:
        digits = telling_digits(self.featured.times)
        rows = [[time_text(self.featured.times[row], digits), *own] for row, own in cells.items()]
        return table_lines([f"t ({self.findings.units.time})", *heads], rows)

    def _histories(self, columns: list[Column]) -> list[list[str]]:
        """The featured case's answers over time, and then its stations."""
        outcome = self.featured
        columns = [column for column in columns if column in outcome.quantities.columns]
        answers = self._first([column for column in columns if column.group != STATIONS], _MOST_COLUMNS)
        stations = self._first([column for column in columns if column.group == STATIONS], _MOST_COLUMNS)

        def with_errors(heads: list[str], shown: list[Column], rows: list[int]) -> list[str]:
            return self._over_time(heads, {row: [self.writer.cell(outcome, row, one) for one in shown] for row in rows})

        sections = []
        if answers:
            heads = [with_unit(column.name, column.unit) for column in answers]
            rows = self._saved_rows()
            if outcome.case.problem.starts_suddenly and len(rows) > 1:  # when a heat flow may be infinite
                rows = rows[1:]
            sections.append(self._titled("Answers") + with_errors(heads, answers, rows))
        has_node_table = _is_small_rod(outcome) and self.count <= _MOST_CASES
        if stations and (self.study.names_stations or not has_node_table):
            heads = [column.name for column in stations]
            table = with_errors(heads, stations, self._saved_rows())
            if "" in table:  # it came in parts, and one error for each time is likelier to fit
                cells = {row: self.writer.shared(outcome, row, stations) for row in self._saved_rows()}
                table = self._over_time([*heads, "± at most"], cells)
            sections.append(self._titled(f"Stations ({self.degree})") + table)
        return sections

    def _nodes(self) -> list[str]:
        """A small rod or plate node by node. A textbook is checked to more digits than are true, if they fit."""
        if not shows_nodes(self.featured):
            return []
        usual = decimals(self.featured)
        tables = [self._node_table(digits) for digits in (usual + 2, usual + 1, usual)]
        return next((table for table in tables if "" not in table), tables[-1])

    def _node_table(self, digits: int) -> list[str]:
        outcome = self.featured
        problem = outcome.case.problem
        title = f"Nodes ({self.degree}), by position in {symbol(problem.units.length)}"
        if _sweeps_of(outcome):
            title += f", after {counted(int(outcome.metrics['iterations']), 'iteration')}"

        def written(values: list[float]) -> list[str]:
            return ["" if math.isnan(value) else fixed(value, digits) for value in values]

        if is_small_plate(outcome):
            (corner, *across), *rows = plate_nodes(outcome)
            if problem.saves:
                title += f", at t = {time_text(problem.saves[-1])} {problem.units.time}"
            heads = [corner, *(f"{place:.6g}" for place in across)]
            return self._titled(title) + table_lines(heads, [[f"{up:.6g}", *written(row)] for up, *row in rows])
        [axis] = problem.axes
        with outcome.open() as dataset:
            places = [f"{place:.6g}" for place in dataset[axis][:]]
            fields = np.atleast_2d(dataset["u"][...])
        if not problem.saves:
            rows = [list(cells) for cells in zip(places, written(fields[0]), strict=True)]
            return self._titled(title) + table_lines([axis, "T"], rows)
        cells = {row: written(fields[row]) for row in self._saved_rows()}
        if not self.study.names_stations:  # so no other table has given the errors
            places.append("± about")
            for row, own in cells.items():
                own.append(self.writer.bound(outcome, row, columns_of(outcome, STATIONS)))
        return self._titled(title) + self._over_time(places, cells)


def _page_table(table: PageTable) -> list[str]:
    """One of the page's tables, with its title above it and its note below."""
    notes = dict.fromkeys(
        cell for _, cells in table.rows for cell in cells[table.text_columns :] if len(cell) > WIDTH / 2
    )
    marks = {note: f"({number})" for number, note in enumerate(notes, 1)}  # for a remark that stands in a cell
    rows = [[marks.get(cell, cell) for cell in cells] for _, cells in table.rows]
    lines = [*wrapped(table.title), *table_lines(table.heads, rows, table.text_columns), *wrapped(table.note.strip())]
    return lines + [line for note, mark in marks.items() for line in wrapped(f"{mark} {note}", hanging="  ")]
