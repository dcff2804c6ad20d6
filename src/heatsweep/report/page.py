"""report.html: one page, with nothing outside it, that opens on the findings."""

import base64
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from heatsweep.analysis.convergence import SPATIAL, TEMPORAL
from heatsweep.analysis.expectations import boundary_label
from heatsweep.analysis.findings import Findings
from heatsweep.analysis.outcome import Outcome
from heatsweep.analysis.quantities.base import ANSWERS, HEAT_FLOWS
from heatsweep.report.html import render
from heatsweep.report.picture import Picture
from heatsweep.report.sketch import sketches
from heatsweep.report.statement import statement
from heatsweep.report.text import HEAT_FLOW_SYMBOLS, by_reason, decimals_for, duration, fixed, symbol, with_error
from heatsweep.report.textbook import decimals
from heatsweep.store import snapshot
from heatsweep.store.fingerprint import package_fingerprint
from heatsweep.store.provenance import versions
from heatsweep.study.parsing.text import decode

# The CSV files hold everything. The page holds what a browser stays quick with.
_MOST_KEY_ROWS, _MOST_ROWS, _MOST_STATIONS, _MOST_TIMES, _MOST_CELLS = 12, 2000, 12, 60, 150_000
_MARKS = {SPATIAL: " †", TEMPORAL: " ‡"}


@dataclass
class Table:
    """Of the page. Each row has its case, by which it is filtered. The first `text_columns` are set to the left."""

    heads: list[str]
    text_columns: int = 1
    rows: list[tuple[Outcome, list[str]]] = field(default_factory=list)
    left_out: int = 0


def _cell(outcome: Outcome, row: int, index: int) -> str:
    """One value with its error; or why there is none."""
    readings = outcome.readings
    value = readings.values[row, index]
    if math.isnan(value):
        return outcome.note(row, index)
    digits = decimals(outcome) if readings.columns[index].per_degree else decimals_for(readings.scales[index])
    return with_error(value, outcome.errors[row, index], digits) + _MARKS.get(outcome.scopes[row, index], "")


def _values(outcome: Outcome, row: int, stations: list[str]) -> list[str]:
    own = list(outcome.case.stations)
    return [_cell(outcome, row, own.index(name)) if name in own else "" for name in stations]


def _number(value: float | None, spec: str) -> str:
    return "" if value is None or math.isnan(value) else format(value, spec)


def _labels(outcome: Outcome) -> list[str]:
    return [f"{value:.10g}" if isinstance(value, float) else str(value) for value in outcome.case.labels.values()]


def _key_cases(findings: Findings) -> list[Outcome]:
    best = findings.best(of_each_method=True)
    return best if len(best) <= _MOST_KEY_ROWS else findings.best()


def _key_values(
    findings: Findings, heads: list[str], cells: Callable[[Outcome, int], list[str]], has_times: bool
) -> Table:
    """Of the best cases: at as many of the last saved times as fit, or else once."""
    best, axes = _key_cases(findings), list(findings.axes)
    when = [f"t ({findings.units.time})"] if has_times else []
    table = Table([*axes, *when, *heads], len(axes), left_out=max(0, len(best) - _MOST_KEY_ROWS))
    for outcome in best[:_MOST_KEY_ROWS] if heads else ():
        count = max(1, _MOST_KEY_ROWS // len(best)) if has_times else 1
        for row in range(len(outcome.times))[-count:]:
            time = [_number(outcome.times[row], ".10g")] if has_times else []
            table.rows.append((outcome, [*_labels(outcome), *time, *cells(outcome, row)]))
    return table


def _answers(findings: Findings, is_over_whole_run: bool) -> Table:
    first = findings.study.cases[0]
    asked = {name: answer for name, answer in first.answers.items() if answer.is_over_whole_run == is_over_whole_run}
    heads = [f"{name} ({symbol(answer.unit)})" if answer.unit else name for name, answer in asked.items()]

    def cells(outcome: Outcome, row: int) -> list[str]:
        own = [index for index in outcome.listed(ANSWERS) if outcome.readings.columns[index].name in asked]
        return [_cell(outcome, row, index) for index in own]

    return _key_values(findings, heads, cells, bool(first.problem.saves) and not is_over_whole_run)


def _heat_flows(findings: Findings) -> Table:
    names = [boundary_label(findings.study, name) for name in findings.study.cases[0].problem.boundaries]
    table = Table([*findings.axes, *names], len(findings.axes))
    for outcome in findings.best()[:_MOST_KEY_ROWS]:
        if columns := outcome.listed(HEAT_FLOWS):
            table.rows.append((outcome, [*_labels(outcome), *(_cell(outcome, -1, index) for index in columns)]))
    return table


def _cases(findings: Findings, stations: list[str]) -> Table:
    specs = {
        "nodes": ",",
        "steps": ",",
        "iterations": ",",
        "error_max": ".2g",
        "error_l2": ".2g",
        "energy_imbalance": ".1g",
    }
    specs = {name: spec for name, spec in specs.items() if any(o.metrics.get(name) for o in findings.solved)}
    heads = [*findings.axes, "status", *stations, *(name.replace("_", " ") for name in specs), "solve time"]
    table = Table(heads, len(findings.axes) + 1, left_out=max(0, len(findings.outcomes) - _MOST_ROWS))
    for outcome in findings.outcomes[:_MOST_ROWS]:
        cells = [*_labels(outcome), outcome.status]
        if outcome.is_ok:
            cells += [*_values(outcome, -1, stations), *(_number(outcome.metrics.get(n), s) for n, s in specs.items())]
            cells.append(duration(outcome.metrics["solve_seconds"]))
        table.rows.append((outcome, cells + [""] * (len(heads) - len(cells))))
    return table


def _convergence(findings: Findings) -> Table:
    heads = [*findings.axes, "series", "station", "observed order", "finest", "extrapolated", "estimated error"]
    table = Table(heads, len(findings.axes) + 2)
    for series in findings.series:
        finest, fit, digits = series.finest, series.fit, decimals(series.finest) + 3
        steps = f"{series.step_parameter or ''} {' → '.join(series.labels)}".strip()
        for column, station in enumerate(list(finest.case.stations)[:_MOST_STATIONS]):
            if len(table.rows) == _MOST_ROWS:
                table.left_out += 1
                continue
            at = -1, column
            limit = "" if math.isnan(fit.extrapolated[at]) else fixed(fit.extrapolated[at], digits)
            error = _number(fit.error[at], ".2g")
            if error:
                error += _MARKS.get(series.scope, "")
            numbers = [fit.note[at] or f"{fit.order[at]:.2f}", fixed(finest.temperature[at], digits), limit]
            table.rows.append((finest, [*_labels(finest), steps, station, *numbers, error]))
    return table


def _histories(findings: Findings, stations: list[str]) -> list[tuple[Outcome, Table]]:
    tables, cells = [], 0
    for outcome in findings.solved if findings.study.cases[0].problem.saves else ():
        shown = list(range(len(outcome.times)))[:: -math.ceil(len(outcome.times) / _MOST_TIMES)][::-1]
        cells += len(shown) * (len(stations) + 1)
        if cells > _MOST_CELLS:
            break
        rows = [(outcome, [_number(outcome.times[row], ".10g"), *_values(outcome, row, stations)]) for row in shown]
        tables.append(
            (outcome, Table([f"t ({findings.units.time})", *stations], 1, rows, len(outcome.times) - len(shown)))
        )
    return tables


def _embedded(picture: Picture) -> str:
    return f"data:image/{picture.path.suffix[1:]};base64,{base64.b64encode(picture.path.read_bytes()).decode()}"


def write_page(findings: Findings, pictures: list[Picture], troubles: list[str], folder: Path) -> Path:
    study, outcomes, first = findings.study, findings.outcomes, findings.study.cases[0]
    stations = list(dict.fromkeys(name for case in study.cases for name in case.stations))[:_MOST_STATIONS]
    reasons = {s: by_reason({o.case.name: o.reason for o in outcomes if o.status == s}) for s in ("failed", "skipped")}
    warnings = [*study.warnings, *troubles, *by_reason({o.case.name: o.warning for o in outcomes if o.warning})]
    return render(
        "report.html.j2",
        folder / "report.html",
        study=study,
        is_transient=bool(first.problem.saves),
        counts=Counter(outcome.status for outcome in outcomes),
        degree=symbol(findings.units.temperature),
        answers=[table for table in (_answers(findings, True), _answers(findings, False)) if table.rows],
        key_values=_key_values(findings, stations, partial(_values, stations=stations), bool(first.problem.saves)),
        scopes={scope for outcome in findings.solved for scope in outcome.scopes.flat},
        heat_flows=_heat_flows(findings),
        flow_unit=HEAT_FLOW_SYMBOLS[first.problem.unmodelled_axes],
        verdicts=findings.verdicts,
        notices={"Failed": reasons["failed"], "Skipped": reasons["skipped"], "Warnings": warnings},
        parameters=first.parameters,
        statement=statement(study, first),
        sketches=sketches(study, first),
        filters={axis: findings.axes[axis] for axis in ("material", "method", "resolution")},
        pictures=[(picture, _embedded(picture)) for picture in pictures],
        cases=_cases(findings, stations),
        convergence=_convergence(findings),
        histories=_histories(findings, stations),
        provenance={
            "written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
            **versions(),
            "code fingerprint": package_fingerprint(),
        },
        source=decode(snapshot.read_snapshot(folder / snapshot.FOLDER)[0].read_bytes()),
    )
