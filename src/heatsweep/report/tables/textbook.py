"""tables/: temperatures as a textbook prints them, in Markdown and CSV."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.outcome import Outcome
from heatsweep.report.common.choice import spaced
from heatsweep.report.common.text import aligned, decimals_for, fixed, symbol, time_text
from heatsweep.report.tables.csv_files import write_csv
from heatsweep.results.atomic import write_file

MOST_CASES = 200  # stations.csv has them all
_MOST_SAMPLES = 10
_MOST_NODES = 13  # a side, for a plate to be printed node by node
_MOST_ROD_NODES = 26
_MOST_TIMES = 200  # of those that are printed node by node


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
    low, high = outcome.extremes
    is_uniform = high - low <= 1e-9 * max(abs(low), abs(high))  # to round-off
    return decimals_for(abs(high) if is_uniform else high - low)


def write_textbook_tables(findings: Findings, folder: Path) -> list[Path]:
    """Writes the stations of each transient, the nodes of each small body, and a table of all cases."""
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
            written += _write(tables / case.name, title, remark, _stations(outcome), decimals(outcome))
        if rows := node_rows(outcome):
            name = f"{case.name}-nodes" if case.problem.saves else case.name
            remark += f" Positions in {symbol(units.length)}."
            written += _write(tables / name, title, remark, rows, decimals(outcome))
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


def has_node_table(outcome: Outcome) -> bool:
    is_rod = len(outcome.case.problem.axes) == 1
    return outcome.metrics["nodes"] <= _MOST_ROD_NODES if is_rod else is_small_plate(outcome)


def plate_nodes(outcome: Outcome, frame: int = -1) -> list[list[Any]]:
    """A plate's temperature at every node at one saved time, in rows as it is drawn: the top edge comes first."""
    with outcome.open() as dataset:
        return _plate_nodes(outcome, dataset, frame)


def _plate_nodes(outcome: Outcome, dataset: Any, frame: int) -> list[list[Any]]:
    problem = outcome.case.problem
    across, up = problem.axes
    rows = [[y, *row] for y, row in zip(dataset[up][:], dataset["u"][frame if problem.saves else ...], strict=True)]
    return [[f"{up} / {across}", *dataset[across][:]], *reversed(rows)]


def node_rows(outcome: Outcome) -> list[list[Any]]:
    """The headings and the rows of a small rod or plate, node by node; or nothing for a larger body.

    A rod has a row for each saved time, and a plate a block of rows, of which the first names the time.
    """
    if not has_node_table(outcome):
        return []
    problem = outcome.case.problem
    frames = spaced(len(outcome.times), _MOST_TIMES)
    with outcome.open() as dataset:
        if len(problem.axes) == 1:
            [axis] = problem.axes
            places, fields = dataset[axis][:], dataset["u"][...]
            if not problem.saves:
                return [[axis, "temperature"], *map(list, zip(places, fields, strict=True))]
            heads = [f"t ({problem.units.time}) / {axis}", *places]
            return [heads, *([problem.saves[frame], *fields[frame]] for frame in frames)]
        if not problem.saves:
            return _plate_nodes(outcome, dataset, 0)
        rows = []
        for frame in frames:
            heads, *block = _plate_nodes(outcome, dataset, frame)
            moment = f"t = {time_text(problem.saves[frame], 10)} {problem.units.time}"
            rows += [[moment, *[""] * (len(heads) - 1)], *block]
        return [heads, *rows]
