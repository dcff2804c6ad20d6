"""tables/: temperatures as a textbook prints them, in Markdown and CSV."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome
from heatsweep.report.common.text import aligned, decimals_for, fixed, symbol
from heatsweep.report.tables.csv_files import write_csv
from heatsweep.results.atomic import write_file

MOST_CASES = 200  # stations.csv has them all
_MOST_SAMPLES = 10
_MOST_NODES = 13  # a side, for a plate to be printed node by node


def _markdown(text: str) -> str:
    """Puts text on one line, and escapes what Markdown would read as markup."""
    return re.sub(r"([\\`*\[\]<>|#$&~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))


def _write(stem: Path, heading: str, remark: str, rows: list[list[Any]], decimals: int) -> list[Path]:
    """Writes one table as `stem`.md and `stem`.csv. The first row and column are headings."""

    def shown(value: Any, is_heading: bool) -> str:
        if isinstance(value, str):
            return _markdown(value)
        if is_heading:
            return f"{value:.10g}"
        return "" if np.isnan(value) else fixed(value, decimals)

    cells = [[shown(value, i == 0 or j == 0) for j, value in enumerate(row)] for i, row in enumerate(rows)]
    heads, *body = cells
    rule = ["---"] + ["--:"] * (len(heads) - 1)
    lines = [f"| {line} |" for line in aligned([heads, rule, *body], " | ")]
    markdown = stem.with_name(f"{stem.name}.md")
    write_file(markdown, "\n".join([f"# {_markdown(heading)}", "", _markdown(remark), "", *lines, ""]))
    # Excel reads UTF-8 only after a byte-order mark.
    is_ascii = all(value.isascii() for row in rows for value in row if isinstance(value, str))
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    return [markdown, write_csv(stem.with_name(f"{stem.name}.csv"), rows, encoding)]


def decimals(outcome: Outcome) -> int:
    """The number of decimals to which a case's temperatures are printed."""
    return decimals_for(outcome.extremes[1] - outcome.extremes[0])


def write_textbook_tables(findings: Findings, folder: Path) -> list[Path]:
    """Writes a table for each transient or small plate, and one of all cases. Returns their paths."""
    tables = folder / "tables"
    tables.mkdir(parents=True, exist_ok=True)
    solved = findings.solved
    title = findings.study.title
    units = findings.units
    degrees = f"Temperatures in {symbol(units.temperature)}"
    most = _MOST_SAMPLES if findings.study.uncertainty else MOST_CASES
    written = []
    for outcome in solved[:most]:
        case = outcome.case
        remark = _remark(outcome)
        if case.problem.saves:
            rows = _stations(outcome)
        elif is_small_plate(outcome):
            remark += f" Positions in {symbol(units.length)}."
            rows = plate_nodes(outcome)
        else:
            continue
        written += _write(tables / case.name, title, remark, rows, decimals(outcome))
    if solved:
        remark = f"{degrees} at the last saved time." if solved[0].case.problem.saves else f"{degrees}."
        written += _write(tables / "all-cases", title, remark, _all_cases(solved), decimals(solved[0]))
    return written


def write_station_table(outcome: Outcome, stem: Path) -> None:
    """Writes one case's table of times and stations as `stem`.md and `stem`.csv. A steady case has one row."""
    _write(stem, "Station temperatures", _remark(outcome), _stations(outcome), decimals(outcome))


def _remark(outcome: Outcome) -> str:
    remark = f"Temperatures in {symbol(outcome.case.problem.units.temperature)}, for {outcome.case.name}."
    return f"{remark} Warning: {outcome.warning}." if outcome.warning else remark


def _stations(outcome: Outcome) -> list[list[Any]]:
    """The headings, then a row for each saved time with the stations' temperatures."""
    rows: list[list[Any]] = [[f"t ({outcome.case.problem.units.time})", *outcome.case.stations]]
    return rows + [["" if t is None else t, *row] for t, row in zip(outcome.times, outcome.temperature, strict=True)]


def _all_cases(solved: list[Outcome]) -> list[list[Any]]:
    """The headings, then a row for each case with its stations at the last saved time."""
    stations = list(dict.fromkeys(name for outcome in solved for name in outcome.case.stations))
    rows: list[list[Any]] = [["case", *stations]]
    for outcome in solved:
        last = dict(zip(outcome.case.stations, outcome.temperature[-1], strict=True))
        rows.append([outcome.case.name, *(last.get(name, np.nan) for name in stations)])
    return rows


def is_small_plate(outcome: Outcome) -> bool:
    return len(outcome.case.problem.axes) == 2 and outcome.metrics["nodes"] <= _MOST_NODES**2


def plate_nodes(outcome: Outcome) -> list[list[Any]]:
    """A plate's last temperature at every node, in rows as it is drawn: the top edge comes first."""
    problem = outcome.case.problem
    across, up = problem.axes
    with outcome.open() as dataset:
        field = dataset["u"][-1 if problem.saves else ...]
        rows = [[y, *row] for y, row in zip(dataset[up][:], field, strict=True)]
        return [[f"{up} / {across}", *dataset[across][:]], *reversed(rows)]
