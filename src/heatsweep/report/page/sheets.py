"""sheets/: one printed page for each of a few variants, with its drawing, data, isotherms and answers."""

import base64
from datetime import UTC, datetime
from pathlib import Path

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, HEAT_FLOWS, STATIONS
from heatsweep.accuracy.solved_study import SolvedStudy
from heatsweep.problem.cases.study import Study
from heatsweep.report.common.choice import Featured, places_of, shown_of
from heatsweep.report.common.naming import point_text, shown_name
from heatsweep.report.common.picture import Illustrations
from heatsweep.report.common.text import symbol, time_text
from heatsweep.report.page.html import filled
from heatsweep.report.page.sketch import sketches
from heatsweep.report.page.statement import statement
from heatsweep.report.tables.cells import cell, described
from heatsweep.results.atomic import write_file
from heatsweep.results.provenance import versions

FOLDER = "sheets"
_MOST_VARIANTS = 12
_MOST_VALUES = 24
_MOST_ROWS = 30  # of the statement
_MARK = b'<body class="one-page">'  # by which a sheet is told from a user's own file


def variants(choice: Featured) -> list[Outcome]:
    """The best case of each material and choice of parameters, if a study compares a few of those."""
    best = choice.findings.best()
    return best if 1 < len(best) <= _MOST_VARIANTS and not choice.findings.study.uncertainty else []


def write_sheets(solved: SolvedStudy, drawn: Illustrations, folder: Path) -> dict[str, str]:
    """Writes the sheet of each variant that has its picture, and removes older ones. Returns their files, by label."""
    findings = solved.findings
    written = {}
    for outcome in findings.solved:
        if picture := drawn.isotherms.get(outcome.case.name):
            labels = {axis: at for axis, at in outcome.case.labels.items() if axis not in ("method", "resolution")}
            label = described(findings.study, labels)
            written[label] = f"{FOLDER}/{outcome.case.name}.html"
            write_file(folder / written[label], _sheet(findings.study, outcome, label, picture))
    for path in folder.glob(f"{FOLDER}/*.html"):
        if f"{FOLDER}/{path.name}" not in written.values() and _MARK in path.read_bytes():
            path.unlink()
    return written


def _sheet(study: Study, outcome: Outcome, label: str, picture: bytes) -> str:
    case = outcome.case
    values = _values(study, outcome.at_its_best())
    steps = {case.name: outcome.metrics["time_step"]} if "time_step" in outcome.metrics else {}
    rows = statement(study, case, steps, with_other_materials=False)
    return filled(
        "sheet.html.j2",
        title=study.title,
        label=label,
        values=values[:_MOST_VALUES],
        statement=rows[:_MOST_ROWS],
        is_cut=len(values) > _MOST_VALUES or len(rows) > _MOST_ROWS,
        sketches=sketches(study, case),
        isotherms=base64.b64encode(picture).decode(),
        warnings=[warning for warning in outcome.warnings.split("; ") if warning],
        made=f"{case.method} on {outcome.metrics['nodes']:,} nodes",
        version=versions()["heatsweep"],
        date=f"{datetime.now(UTC):%Y-%m-%d}",
    )


def _values(study: Study, outcome: Outcome) -> list[tuple[str, str, str]]:
    """Each quantity's name, its value with its error and unit, and where and when it holds."""
    problem = outcome.case.problem
    places = outcome.case.stations | places_of(outcome, -1)
    rows = []
    for group in (FOUND, ANSWERS, STATIONS, HEAT_FLOWS):
        for column in shown_of(study, outcome, group):
            remarks = []
            if group in (ANSWERS, STATIONS) and column.name in places:
                remarks.append(f"at {point_text(places[column.name], 5)} {symbol(problem.units.length)}")
            if problem.saves and not column.is_over_whole_run and group != FOUND:
                remarks.append(f"at t = {time_text(problem.saves[-1])} {problem.units.time}")
            name, text = shown_name(study, column), cell(outcome, -1, column)
            value = f"{text} {symbol(column.unit)}" if "±" in text else text
            rows.append((f"heat in through {name}" if group == HEAT_FLOWS else name, value, ", ".join(remarks)))
    return rows
