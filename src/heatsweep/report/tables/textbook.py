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
from heatsweep.results.datasets.reading import open_case

MOST_CASES = 200  # stations.csv has them all
_MOST_SAMPLES = 10
_MOST_NODES = 13  # a side, for a plate to be printed node by node


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|#$&~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))


def _write(stem: Path, heading: str, remark: str, rows: list[list[Any]], decimals: int) -> list[Path]:
    """The first row and column are headings."""

    def shown(value: Any, is_heading: bool) -> str:
        if isinstance(value, str):
            return _markdown(value)
        if is_heading:
            return f"{value:.10g}"
        return "" if np.isnan(value) else fixed(value, decimals)

    cells = [[shown(value, i == 0 or j == 0) for j, value in enumerate(row)] for i, row in enumerate(rows)]
    lines = [f"| {line} |" for line in aligned([cells[0], ["---"] + ["--:"] * (len(cells[0]) - 1), *cells[1:]], " | ")]
    markdown = stem.with_name(f"{stem.name}.md")
    write_file(markdown, "\n".join([f"# {_markdown(heading)}", "", _markdown(remark), "", *lines, ""]))
    # Excel reads UTF-8 only after a byte-order mark.
    is_ascii = all(value.isascii() for row in rows for value in row if isinstance(value, str))
    return [markdown, write_csv(stem.with_name(f"{stem.name}.csv"), rows, "utf-8" if is_ascii else "utf-8-sig")]


def decimals(outcome: Outcome) -> int:
    return decimals_for(outcome.extremes[1] - outcome.extremes[0])


def write_textbook_tables(findings: Findings, folder: Path) -> list[Path]:
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    solved, title, units = findings.solved, findings.study.title, findings.units
    degrees, written = f"Temperatures in {symbol(units.temperature)}", []
    for outcome in solved[: _MOST_SAMPLES if findings.study.uncertainty else MOST_CASES]:
        case = outcome.case
        stem, remark = folder / "tables" / case.name, f"{degrees}, for {case.name}."
        if outcome.warning:
            remark += f" Warning: {outcome.warning}."
        if case.problem.saves:
            rows = [[t, *row] for t, row in zip(outcome.times, outcome.temperature, strict=True)]
            written += _write(stem, title, remark, [[f"t ({units.time})", *case.stations], *rows], decimals(outcome))
        elif len(case.problem.axes) == 2 and outcome.metrics["nodes"] <= _MOST_NODES**2:
            written += _write(
                stem,
                title,
                f"{remark} Positions in {symbol(units.length)}.",
                _nodes(outcome, folder),
                decimals(outcome),
            )
    if solved:
        stations = list(dict.fromkeys(name for outcome in solved for name in outcome.case.stations))
        last = [dict(zip(o.case.stations, o.temperature[-1], strict=True)) for o in solved]
        rows = [
            [o.case.name, *(row.get(name, np.nan) for name in stations)] for o, row in zip(solved, last, strict=True)
        ]
        remark = f"{degrees} at the last saved time." if solved[0].case.problem.saves else f"{degrees}."
        written += _write(
            folder / "tables" / "all-cases", title, remark, [["case", *stations], *rows], decimals(solved[0])
        )
    return written


def _nodes(outcome: Outcome, folder: Path) -> list[list[Any]]:
    """The plate as it is drawn, with its top edge first."""
    across, up = outcome.case.problem.axes
    with open_case(folder / outcome.file) as file:
        rows = [[y, *row] for y, row in zip(file[up][:], file["u"][:], strict=True)]
        return [[f"{up} / {across}", *file[across][:]], *reversed(rows)]
