"""The page's long tables: every case, and every series of grids."""

import math

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, STATIONS
from heatsweep.report.common.choice import columns_of
from heatsweep.report.common.text import counted, duration, fixed, label_text, with_unit
from heatsweep.report.tables.cells import MARKS, PageTable, axis_heading, cell, number
from heatsweep.report.tables.textbook import decimals

_MOST_ROWS = 2000
_MOST_CELLS = 30_000
_MOST_STATIONS = 4
_FORMATS = {
    "nodes": ",",
    "steps": ",",
    "iterations": ",",
    "error_max": ".2g",
    "error_l2": ".2g",
    "energy_imbalance": ".1g",
}


def _axis_headings(findings: Findings) -> list[str]:
    return [axis_heading(findings.study, axis) for axis in findings.axes]


def _with_note(table: PageTable, rows: int, stations: int, file: str) -> PageTable:
    """Notes what a table leaves out of so many `rows` and `stations`, and which file has it."""
    if rows > len(table.rows):
        table.note += f"{counted(rows - len(table.rows), 'more row')} in {file}. "
    if stations > _MOST_STATIONS:
        table.note += f"This shows {_MOST_STATIONS} of {stations:,} quantities; the CSV files have them all."
    return table


def cases(findings: Findings) -> PageTable:
    """The table of every case, with its status, first values and costs."""
    groups = (STATIONS,) if findings.study.shows_stations else (FOUND, ANSWERS)
    every = list(dict.fromkeys(column for outcome in findings.solved for column in columns_of(outcome, *groups)))
    stations = every[:_MOST_STATIONS]
    formats = {}
    for name, spec in _FORMATS.items():
        if any(outcome.metrics.get(name) for outcome in findings.solved):
            formats[name] = spec
    heads = [*_axis_headings(findings), "status", *(with_unit(column.name, column.unit) for column in stations)]
    heads += [*(name.replace("_", " ") for name in formats), "solve time"]
    table = PageTable(heads, len(findings.axes) + 1)
    for outcome in findings.outcomes[: min(_MOST_ROWS, _MOST_CELLS // len(heads))]:
        cells = [*map(label_text, outcome.case.labels.values()), outcome.status]
        if outcome.is_ok:
            cells += [cell(outcome, -1, column) for column in stations]
            cells += [number(outcome.metrics.get(name), spec) for name, spec in formats.items()]
            cells.append(duration(outcome.metrics["solve_seconds"]))
        table.rows.append((outcome, cells + [""] * (len(heads) - len(cells))))
    return _with_note(table, len(findings.outcomes), len(every), "cases.csv")


def convergence(findings: Findings) -> PageTable:
    """The table of every series of refinements, with its first stations at the last saved time."""
    heads = [
        *_axis_headings(findings),
        "series",
        "station",
        "observed order",
        "finest",
        "extrapolated",
        "estimated error",
    ]
    table = PageTable(heads, len(findings.axes) + 2)
    if not findings.study.shows_stations:
        return table
    count = 0
    for series in findings.series:
        finest = series.finest
        fit = series.fit
        digits = decimals(finest)
        labels = [label_text(value) for value in finest.case.labels.values()]
        steps = f"{series.step_parameter or ''} {' → '.join(series.labels)}".strip()
        for column, station in enumerate(list(finest.case.stations)[:_MOST_STATIONS]):
            count += 1
            if count * len(heads) > _MOST_CELLS:
                continue
            at = -1, column
            limit = "" if math.isnan(fit.extrapolated[at]) else fixed(fit.extrapolated[at], digits)
            error = number(fit.error[at], ".2g")
            if fit.error[at] < 10.0**-digits:
                error = f"below {fixed(10.0**-digits, digits)}"
            if error:
                error += MARKS.get(series.scope, "")
            order = fit.note[at] or f"{fit.order[at]:.2f}"
            value = fixed(finest.temperature[at], digits)
            table.rows.append((finest, [*labels, steps, station, order, value, limit, error]))
    stations = max((len(series.finest.case.stations) for series in findings.series), default=0)
    return _with_note(table, count, stations, "convergence.csv")
