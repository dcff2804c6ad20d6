"""report.html: one page, with nothing outside it, that opens on the findings."""

import base64
import math
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import combinations
from pathlib import Path

from heatsweep.analysis.convergence import SPATIAL, TEMPORAL
from heatsweep.analysis.expectations import boundary_label
from heatsweep.analysis.findings import Findings
from heatsweep.analysis.outcome import Outcome
from heatsweep.report.html import render
from heatsweep.report.picture import Picture
from heatsweep.report.sketch import sketches
from heatsweep.report.statement import statement
from heatsweep.report.text import HEAT_FLOW_SYMBOLS, by_reason, duration, fixed, symbol, with_error
from heatsweep.report.textbook import decimals
from heatsweep.store import snapshot
from heatsweep.store.fingerprint import package_fingerprint
from heatsweep.store.provenance import versions
from heatsweep.study.case import Problem
from heatsweep.study.parsing.text import decode

# The CSV files hold everything. The page holds what a browser stays quick with.
_MOST_KEY_ROWS, _MOST_ROWS, _MOST_STATIONS, _MOST_TIMES, _MOST_CELLS = 12, 2000, 12, 60, 150_000
_MARKS = {SPATIAL: " †", TEMPORAL: " ‡"}


@dataclass
class Table:
    heads: list[str]
    text_columns: int = 1
    rows: list[tuple[Outcome, list[str]]] = field(default_factory=list)
    left_out: int = 0


def _values(outcome: Outcome, row: int, stations: list[str]) -> list[str]:
    own = list(outcome.case.stations)
    cells = [(row, own.index(name)) if name in own else None for name in stations]
    digits = decimals(outcome)
    return [
        with_error(outcome.temperature[at], outcome.estimate[at], digits) + _MARKS.get(outcome.scope[at], "")
        if at
        else ""
        for at in cells
    ]


def _number(value: float | None, spec: str) -> str:
    return "" if value is None or math.isnan(value) else format(value, spec)


def _labels(outcome: Outcome) -> list[str]:
    return [f"{value:.10g}" if isinstance(value, float) else value for value in outcome.case.labels.values()]


def _key_values(findings: Findings, stations: list[str]) -> Table:
    best, axes = findings.best(of_each_method=True), list(findings.axes)
    best = best if len(best) <= _MOST_KEY_ROWS else findings.best()
    when = [f"t ({findings.units.time})"] * bool(findings.study.cases[0].problem.saves)
    table = Table([*axes, *when, *stations], len(axes), left_out=max(0, len(best) - _MOST_KEY_ROWS))
    for outcome in best[:_MOST_KEY_ROWS]:
        rows = range(len(outcome.times))[-max(1, _MOST_KEY_ROWS // len(best)) :]
        for row in rows:
            table.rows.append(
                (
                    outcome,
                    [
                        *_labels(outcome),
                        *[_number(outcome.times[row], ".10g")] * len(when),
                        *_values(outcome, row, stations),
                    ],
                )
            )
    return table


def _heat_flows(findings: Findings) -> Table:
    names = [boundary_label(findings.study, name) for name in findings.study.cases[0].problem.boundaries]
    table = Table([*findings.axes, *names], len(findings.axes))
    for outcome in findings.best()[:_MOST_KEY_ROWS]:
        if outcome.heat_flow is not None:
            table.rows.append((outcome, [*_labels(outcome), *(f"{flow:z.6g}" for flow in outcome.heat_flow[-1])]))
    return table


def _has_corner_jump(problem: Problem) -> bool:
    """Whether two sides that meet are held at different temperatures."""
    held = [(side[0], p.condition.temperature) for side, patches in problem.sides.items() for p in patches[-1:]]
    held = [(axis, value) for axis, value in held if isinstance(value, float)]
    return any(a != b and first != second for (a, first), (b, second) in combinations(held, 2))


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
            numbers = [fit.note[at] or f"{fit.order[at]:.2f}", fixed(finest.temperature[at], digits), limit]
            table.rows.append(
                (finest, [*_labels(finest), steps, station, *numbers, error and error + _MARKS.get(series.scope, "")])
            )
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
        key_values=_key_values(findings, stations),
        scopes={scope for outcome in findings.solved for scope in outcome.scope.flat},
        heat_flows=_heat_flows(findings),
        has_corner_jump=_has_corner_jump(first.problem),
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
