"""The page's tables of values found, of spreads over samples, and of readings."""

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, STATIONS
from heatsweep.accuracy.uncertainty import Spread
from heatsweep.problem.cases.study import Study
from heatsweep.report.common.choice import Featured, columns_of, last_greatest
from heatsweep.report.common.text import counted, decimals_for, fixed, symbol, time_text, with_error, with_unit
from heatsweep.report.tables.cells import PageTable, by_case, cell, described, heading, number

_MOST_SPREADS = 60  # rows
_MOST_MEASURED = 12


def tables(choice: Featured, cases: list[Outcome]) -> list[PageTable]:
    study, search, found = choice.findings.study, choice.featured.case.search, []
    if choice.findings.spreads:
        found.append(_spreads(study, choice.findings.spreads))
    if search and search.unknowns:
        found.append(_found(study, cases, search.kind == "fit"))
    if search and search.measured:
        found.append(_readings(study, cases))
    if search and len(cases) < len(choice.findings.best(of_each_method=True)):
        for table in found[bool(choice.findings.spreads) :]:
            table.note += f" This shows {counted(len(cases), 'case')}; the CSV files have them all."
    return found


def _found(study: Study, cases: list[Outcome], is_fit: bool) -> PageTable:
    columns = columns_of(cases[0], FOUND)
    more = ["standard error", "95% interval"] if is_fit else []

    def cells(outcome: Outcome) -> list[str]:
        own = []
        for column in columns:
            found = outcome.found[column.name]
            own.append(cell(outcome, -1, column))
            if is_fit and found.standard_error is not None and found.interval:
                digits = decimals_for(found.standard_error) - 2
                own += [f"{found.standard_error:.2g}", " to ".join(fixed(end, digits) for end in found.interval)]
            elif is_fit:
                own += [found.note, ""]
        return own

    table = by_case(study, cases, [head for column in columns for head in (heading(study, column), *more)], cells)
    table.title = "Fitted values" if is_fit else "Values found"
    if is_fit:
        table.note += " The standard error is the doubt that the readings leave; ± is only that of the grid."
    return table


def _readings(study: Study, cases: list[Outcome]) -> PageTable:
    every = list(cases[0].comparisons())
    names, units = (
        every[:_MOST_MEASURED],
        {column.name: column.unit for column in columns_of(cases[0], STATIONS, ANSWERS)},
    )

    def cells(outcome: Outcome) -> list[str]:
        residuals = {name: measured - modelled for name, (_, measured, modelled) in outcome.comparisons().items()}
        return [number(float(np.sqrt(np.mean(residuals[name] ** 2))), ".3g") for name in names]

    table = by_case(study, cases, [with_unit(name, units[name]) for name in names], cells)
    table.title = "Readings less the model, as a root mean square"
    if len(names) < len(every):
        table.note += f" This shows {len(names)} of {len(every)} quantities; residuals.csv has them all."
    return table


def widest(spread: Spread) -> list[tuple[int, int]]:
    """For each quantity, answers first: the saved time at which its spread is greatest, and its column."""
    sd = spread.statistics()["sd"]
    order = sorted(range(len(spread.columns)), key=lambda index: spread.columns[index].group == STATIONS)
    return [(last_greatest(sd[:, index]), index) for index in order]


def time_of(spread: Spread, at: tuple[int, int]) -> float | None:
    column = spread.columns[at[1]]
    return None if column.is_over_whole_run or column.group == FOUND else spread.times[at[0]]


def _spreads(study: Study, spreads: list[Spread]) -> PageTable:
    is_transient = bool(study.cases[0].problem.saves)
    when = [f"t ({study.cases[0].problem.units.time})"] if is_transient else []
    varied = [axis for axis, value in spreads[0].labels.items() if any(one.labels[axis] != value for one in spreads)]
    heads = [*(["case"] if varied else []), "quantity", *when]
    statistics = ["mean, with its sampling error", "standard deviation", "5% to 95%", "grid error"]
    table = PageTable([*heads, *statistics], len(heads), title="Spread over the samples")
    each, most = max(1, _MOST_SPREADS // len(spreads)), len(spreads[0].columns)
    for spread in spreads:
        numbers = spread.statistics()
        label = [described(study, {axis: spread.labels[axis] for axis in varied})] if varied else []
        for at in widest(spread)[:each]:
            column, own = spread.columns[at[1]], {name: float(values[at]) for name, values in numbers.items()}
            digits = decimals_for(own["sd"]) - 2 if own["sd"] > 1e-9 * abs(own["mean"]) else 4
            cells = [*label, with_unit(column.name, column.unit), *(number(time_of(spread, at), ".10g") for _ in when)]
            if own["samples"]:
                cells += [with_error(own["mean"], own["mean_error"], digits), fixed(own["sd"], digits)]
                cells += [f"{fixed(own['p05'], digits)} to {fixed(own['p95'], digits)}"]
                cells += [number(spread.grid_error[at], ".2g") or "no estimate"]
            else:
                cells += ["no value", "", "", ""]
            table.rows.append((next(outcome for outcome in spread.outcomes if outcome.is_ok), cells))
    table.note = (
        "The spread is the doubt that the parameters leave. The ± of the other tables is only that of the grid."
    )
    if is_transient or each < most:
        cut = f"{each} of {most} quantities, each" if each < most else "each quantity"
        table.note += f" This shows {cut} where its spread is greatest; uncertainty.csv has them all."
    return table


def spread_phrases(spread: Spread, time_unit: str) -> list[str]:
    numbers, phrases = spread.statistics(), []
    for at in widest(spread):
        column, t, sd = spread.columns[at[1]], time_of(spread, at), float(numbers["sd"][at])
        if sd > 1e-9 * abs(numbers["mean"][at]):
            mean, low, high = (fixed(numbers[name][at], decimals_for(sd) - 3) for name in ("mean", "p05", "p95"))
            when = "" if t is None else f" at t = {time_text(t)} {time_unit}"
            value = f"{mean} {symbol(column.unit)}".strip()
            phrases.append(f"{column.name}{when} averages {value}, with 90% of the samples from {low} to {high}")
    return phrases
