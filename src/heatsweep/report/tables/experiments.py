"""The CSV tables of `uncertain`, `find`, `fit` and `measured`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heatsweep.accuracy.findings import Findings
from heatsweep.accuracy.quantities.base import FOUND
from heatsweep.accuracy.uncertainty import Spread
from heatsweep.problem.cases.columns import best_headings, sweep_columns

Rows = Iterator[list[Any]]
_STATISTICS = ("mean", "sd", "p05", "p50", "p95", "mean_error")


def experiment_tables(findings: Findings) -> dict[str, Rows]:
    """The rows of each table that the study's experiments call for, by the name of its file."""
    study = findings.study
    search = study.cases[0].search
    tables = {}
    if study.uncertainty and findings.spreads:
        tables["uncertainty"] = _uncertainty(findings.spreads)
        if study.uncertainty.sensitivity:
            tables["sensitivity"] = _sensitivity(findings.spreads, list(study.uncertainty.parameters))
    if search and search.unknowns:
        tables["found"] = _found(findings)
    if search and search.measured:
        tables["residuals"] = _residuals(findings)
    return tables


def remove_outdated(folder: Path, written: list[Path]) -> None:
    """Deletes the tables of an experiment that the study no longer has.

    A user's own file of the same name is known by its other headings, and is kept.
    """
    for name in ("uncertainty", "sensitivity", "found", "residuals"):
        path = folder / f"{name}.csv"
        if path.is_file() and path not in written:
            with path.open("rb") as file:
                is_ours = file.readline().removeprefix(b"case,").startswith(b"material,method,resolution,")
            if is_ours:
                path.unlink()


def _cells(spread: Spread) -> Iterator[tuple[list[Any], tuple[int, int]]]:
    """Yields the first cells of each row, with the index (saved time, quantity) of its values.

    A value over the whole run comes once, without a time.
    """
    for row, t in [*enumerate(spread.times), (-1, None)]:
        for index, column in enumerate(spread.columns):
            if column.is_over_whole_run == (row < 0):
                yield [*spread.labels.values(), t, column.name], (row, index)


def _uncertainty(spreads: list[Spread]) -> Rows:
    heads = ["t", "quantity", *_STATISTICS, "unit", "error_estimate", "samples", "failed"]
    yield [*sweep_columns(spreads[0].labels, beside=heads), *heads]
    for spread in spreads:
        statistics = spread.statistics()
        failed = sum(not outcome.is_ok for outcome in spread.outcomes[: len(spread.values)])
        for start, at in _cells(spread):
            numbers = [statistics[name][at] for name in _STATISTICS]
            unit = spread.columns[at[1]].unit
            samples = int(statistics["samples"][at])
            yield [*start, *numbers, unit, spread.grid_error[at], samples, failed]


def _sensitivity(spreads: list[Spread], parameters: list[str]) -> Rows:
    heads = ["t", "quantity", "parameter", "first_order", "total"]
    heads += ["first_order_low", "first_order_high", "total_low", "total_high"]
    yield [*sweep_columns(spreads[0].labels, beside=heads), *heads]
    for spread in spreads:
        assert spread.sensitivity is not None
        for start, (row, column) in _cells(spread):
            for number, name in enumerate(parameters):
                # Each holds the estimate, then the two ends of its interval.
                first = spread.sensitivity.first_order[:, number, row, column]
                total = spread.sensitivity.total[:, number, row, column]
                yield [*start, name, first[0], total[0], *first[1:], *total[1:]]


def _found(findings: Findings) -> Rows:
    heads = ["parameter", "value", "unit", "standard_error", "error_estimate", "note", "low", "high"]
    columns = sweep_columns(findings.axes, beside=heads)
    yield ["case", *columns, *heads, *best_headings(columns)]
    for outcome in findings.solved:
        for index in outcome.listed(FOUND):
            column = outcome.quantities.columns[index]
            found = outcome.found[column.name]
            start = [outcome.case.name, *outcome.case.labels.values()]
            errors = [found.standard_error, outcome.errors[-1, index]]
            note = found.note or outcome.note(-1, index)
            interval = found.interval or (None, None)
            best = [outcome.best.values[-1, index], outcome.best.errors[-1, index]]
            yield [*start, column.name, found.value, column.unit, *errors, note, *interval, *best]


def _residuals(findings: Findings) -> Rows:
    heads = ["t", "quantity", "measured", "modelled", "residual"]
    yield ["case", *sweep_columns(findings.axes, beside=heads), *heads]
    for outcome in findings.solved:
        start = [outcome.case.name, *outcome.case.labels.values()]
        for name, (times, measured, modelled) in outcome.comparisons().items():
            for t, reading, value in zip(times.tolist(), measured.tolist(), modelled.tolist(), strict=True):
                yield [*start, t, name, reading, value, reading - value]
