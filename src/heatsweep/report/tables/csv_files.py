"""The CSV tables that programs read."""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

from heatsweep.accuracy.expectations import column_name
from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import METRICS
from heatsweep.accuracy.quantities.base import ANSWERS, HEAT_FLOWS, STATIONS
from heatsweep.problem.cases.columns import best_headings, sweep_columns, unused_name
from heatsweep.report.tables.experiments import Rows, experiment_tables
from heatsweep.results.atomic import replacing

FORMULA_STARTS = ("=", "+", "-", "@")


@lru_cache(maxsize=1024, typed=True)  # most cells repeat the row above
def _cell(value: Any) -> Any:
    """Formats one cell. Numbers keep their full precision.

    A spreadsheet would run text that starts like a formula, so that gets a leading quote.
    """
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(FORMULA_STARTS) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    return value


def print_csv(rows: Iterable[list[Any]], file: TextIO) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def write_csv(path: Path, rows: Iterable[list[Any]], encoding: str = "utf-8") -> Path:
    with replacing(path) as partial, partial.open("w", encoding=encoding, newline="") as file:
        print_csv(rows, file)
    return path


@dataclass(frozen=True)
class _Table:
    """The file of one group of quantities: the headings of names and values, and whether it has units and notes."""

    name: str
    value: str
    is_annotated: bool = False


_TABLES = {
    STATIONS: _Table("station", "temperature"),
    HEAT_FLOWS: _Table("boundary", "heat_flow"),
    ANSWERS: _Table("answer", "value", is_annotated=True),
}


def csv_tables(findings: Findings) -> dict[str, Rows]:
    """The rows of each of a study's CSV tables, by its name. The first row has the headings."""
    tables = {"cases": _cases(findings), "convergence": _convergence(findings)}
    tables |= {group: _values(findings, group) for group in _TABLES}
    return tables | experiment_tables(findings)


def write_tables(findings: Findings, folder: Path) -> list[Path]:
    """Writes all of a study's CSV tables into `folder`, and returns their paths."""
    return [write_csv(folder / f"{name}.csv", rows) for name, rows in csv_tables(findings).items()]


def _cases(findings: Findings) -> Rows:
    columns = sweep_columns(findings.axes)
    yield ["case", *columns, "status", "reason", "file", *METRICS, "warning", unused_name("folder", columns)]
    for outcome in findings.outcomes:
        start = [outcome.case.name, *outcome.case.labels.values()]
        metrics = [outcome.metrics.get(name) for name in METRICS]
        yield [*start, outcome.status, outcome.reason, outcome.file, *metrics, outcome.warnings, outcome.case.folder]


def _values(findings: Findings, group: str) -> Rows:
    """A row for each case, saved time and quantity; then one without a time for each over the whole run."""
    table = _TABLES[group]
    heads = ["t", table.name, table.value, "error_estimate", "error_scope"]
    if table.is_annotated:
        heads = [*heads[:3], "unit", *heads[3:], "note"]
    columns = sweep_columns(findings.axes, beside=heads)
    axes = findings.study.cases[0].problem.axes if group == ANSWERS else ()
    yield ["case", *columns, *heads, *best_headings(columns), *(unused_name(f"at_{axis}", columns) for axis in axes)]
    for outcome in findings.solved:
        start = [outcome.case.name, *outcome.case.labels.values()]
        quantities = outcome.quantities
        values = quantities.values.tolist()
        errors = outcome.errors.tolist()
        scopes = outcome.scopes.tolist()
        best, best_errors = outcome.best.values.tolist(), outcome.best.errors.tolist()
        names = {index: column_name(findings.study, quantities.columns[index]) for index in outcome.listed(group)}
        for row, t in [*enumerate(outcome.times), (-1, None)]:
            is_over_whole_run = row < 0
            for index, name in names.items():
                column = quantities.columns[index]
                if column.is_over_whole_run != is_over_whole_run:
                    continue
                cells = [values[row][index], errors[row][index], scopes[row][index]]
                if table.is_annotated:
                    cells = [cells[0], column.unit, *cells[1:], outcome.note(row, index)]
                has_place = axes and name in quantities.places
                place = quantities.places[name][row].tolist() if has_place else [None] * len(axes)
                yield [*start, t, name, *cells, best[row][index], best_errors[row][index], *place]


def _convergence(findings: Findings) -> Rows:
    """A row for each series of refinements, saved time and station."""
    results = ["observed_order", "extrapolated", "error_estimate", "gci", "error_scope", "note"]
    yield ["case", *sweep_columns(findings.axes), "refined", "series", "t", "station", "temperature", *results]
    for series in findings.series:
        finest = series.finest
        fit = series.fit
        start = [
            finest.case.name,
            *finest.case.labels.values(),
            series.step_parameter or "space",
            " > ".join(series.labels),
        ]
        spread = finest.extremes[1] - finest.extremes[0] or math.nan
        for row, t in enumerate(finest.times):
            for column, station in enumerate(finest.case.stations):
                at = row, column
                scope = "" if math.isnan(fit.error[at]) else series.scope
                numbers = [
                    finest.temperature[at],
                    fit.order[at],
                    fit.extrapolated[at],
                    fit.error[at],
                    fit.error[at] / spread,
                ]
                yield [*start, t, station, *numbers, scope, fit.note[at]]
