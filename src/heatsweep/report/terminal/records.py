"""A study's findings for programs, as one CSV table or one JSON object."""

import json
import math
from typing import Any

import numpy as np

from heatsweep.accuracy.expectations import column_name
from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, HEAT_FLOWS, STATIONS
from heatsweep.accuracy.solved_study import SolvedStudy
from heatsweep.problem.cases.columns import best_headings, sweep_columns
from heatsweep.report.tables.csv_files import csv_tables
from heatsweep.report.tables.experiments import Rows

_KINDS = {FOUND: "found", ANSWERS: "answer", STATIONS: "station", HEAT_FLOWS: "heat_flow"}


def value_rows(findings: Findings) -> Rows:
    """The headings, then a row for each solved case, quantity and saved time. One over the whole run has no time."""
    heads = ["t", "kind", "name", "value", "unit", "error_estimate", "error_scope", "note"]
    columns = sweep_columns(findings.axes, beside=heads)
    yield ["case", *columns, *heads, *best_headings(columns)]
    for outcome in findings.solved:
        start = [outcome.case.name, *outcome.case.labels.values()]
        for group, kind in _KINDS.items():
            for index in outcome.listed(group):
                column = outcome.quantities.columns[index]
                name = column_name(findings.study, column)
                for row, t in [(-1, None)] if column.is_over_whole_run else enumerate(outcome.times):
                    value, error = outcome.quantities.values[row, index], outcome.errors[row, index]
                    of_error = [error, outcome.scopes[row, index], outcome.note(row, index)]
                    best = [outcome.best.values[row, index], outcome.best.errors[row, index]]
                    yield [*start, t, kind, name, value, column.unit, *of_error, *best]


def json_text(solved: SolvedStudy) -> str:
    """One object with the study's name, title and warnings, and each CSV table as a list of its rows."""
    findings = solved.findings
    content: dict[str, Any] = {
        "study": findings.study.name,
        "title": findings.study.title,
        "warnings": solved.warnings,
        "unmet": [str(verdict) for verdict in findings.verdicts if not verdict.is_met],
    }
    for name, (heads, *rows) in csv_tables(findings).items():
        content[name] = [dict(zip(heads, map(_plain, row), strict=True)) for row in rows]
    return json.dumps(content, allow_nan=False)


def _plain(cell: Any) -> Any:
    """A cell as JSON can hold it. That has no NaN or infinity, so they are null."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
