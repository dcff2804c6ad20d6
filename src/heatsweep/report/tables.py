"""The CSV tables that programs read."""

import csv
import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from heatsweep.analysis.expectations import boundary_label
from heatsweep.analysis.findings import Findings
from heatsweep.analysis.outcome import METRICS
from heatsweep.report.names import sweep_columns
from heatsweep.store.atomic import replacing

Rows = Iterator[list[Any]]


@lru_cache(maxsize=1024, typed=True)  # most cells repeat the row above
def _cell(value: Any) -> Any:
    """Numbers at full precision. A spreadsheet would run text that starts like a formula, so that gets a quote."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    return value


def write_csv(path: Path, rows: Iterable[list[Any]], encoding: str = "utf-8") -> Path:
    with replacing(path) as partial, partial.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return path


def write_tables(findings: Findings, folder: Path) -> list[Path]:
    tables = {"cases": _cases, "stations": _stations, "heat_flow": _heat_flow, "convergence": _convergence}
    return [write_csv(folder / f"{name}.csv", rows(findings)) for name, rows in tables.items()]


def _cases(findings: Findings) -> Rows:
    yield ["case", *sweep_columns(findings.axes), "status", "reason", "file", *METRICS, "warning"]
    for o in findings.outcomes:
        figures = [o.metrics.get(name) for name in METRICS]
        yield [o.case.name, *o.case.labels.values(), o.status, o.reason, o.file, *figures, o.warning]


def _stations(findings: Findings) -> Rows:
    yield ["case", *sweep_columns(findings.axes), "t", "station", "temperature", "error_estimate", "error_scope"]
    for o in findings.solved:
        start = [o.case.name, *o.case.labels.values()]
        for t, *columns in zip(o.times, o.temperature.tolist(), o.estimate.tolist(), o.scope.tolist(), strict=True):
            yield from ([*start, t, *cells] for cells in zip(o.case.stations, *columns, strict=True))


def _heat_flow(findings: Findings) -> Rows:
    yield ["case", *sweep_columns(findings.axes), "t", "boundary", "heat_flow"]
    for o in findings.solved:
        start = [o.case.name, *o.case.labels.values()]
        names = [boundary_label(findings.study, name) for name in o.case.problem.boundaries]
        for t, flows in zip(o.times, o.heat_flow.tolist(), strict=True) if o.heat_flow is not None else ():
            yield from ([*start, t, *cells] for cells in zip(names, flows, strict=True))


def _convergence(findings: Findings) -> Rows:
    results = ["observed_order", "extrapolated", "error_estimate", "gci", "error_scope", "note"]
    yield ["case", *sweep_columns(findings.axes), "refined", "series", "t", "station", "temperature", *results]
    for series in findings.series:
        finest, fit = series.finest, series.fit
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
