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


def tables(choice: Featured, cases: list[Outcome], everything: str = "The CSV files have") -> list[PageTable]:
    """The tables that the study's experiments call for. Those of a search have a row for each of `cases`.

    Where one leaves something out, `everything` begins the sentence that says where "them all" are.
    """
    findings = choice.findings
    study = findings.study
    of_samples = [_spreads(study, findings.spreads, everything)] if findings.spreads else []
    search = choice.featured.case.search
    if not search:
        return of_samples
    if findings.spreads:  # no one sample is a finding
        return of_samples
    of_search = []
    if search.unknowns:
        of_search.append(_found(study, choice.with_unsolved(cases), search.kind == "fit"))
    if search.measured:
        of_search.append(_readings(study, cases, everything))
    if len(cases) < len(findings.best(of_each_method=True)):
        for table in of_search:
            table.note += f" This shows {counted(len(cases), 'case')}. {everything} them all."
    return of_samples + of_search


def _found(study: Study, cases: list[Outcome], is_fit: bool) -> PageTable:
    """The table of the values that were found or fitted."""
    columns = columns_of(next(outcome for outcome in cases if outcome.is_ok), FOUND)
    more = ["standard error", "95% interval"] if is_fit else []

    def cells(outcome: Outcome) -> list[str]:
        own = []
        for column in columns:
            found = outcome.found[column.name]
            own.append(cell(outcome, -1, column))
            if is_fit and found.standard_error is not None and found.interval:
                digits = decimals_for(found.standard_error) - 2
                interval = " to ".join(fixed(end, digits) for end in found.interval)
                own += [f"{found.standard_error:.2g}", interval]
            elif is_fit:
                own += [found.note, ""]
        return own

    heads = []
    for column in columns:
        heads += [heading(study, column), *more]
    table = by_case(study, cases, heads, cells)
    table.title = "Fitted values" if is_fit else "Values found"
    if is_fit:
        table.note += " The standard error is the doubt that the readings leave; ± is only that of the grid."
    return table


def _readings(study: Study, cases: list[Outcome], everything: str) -> PageTable:
    """The table of the root-mean-square residual of each measured quantity."""
    every = list(cases[0].comparisons())
    names = every[:_MOST_MEASURED]
    units = {column.name: column.unit for column in columns_of(cases[0], STATIONS, ANSWERS)}

    def cells(outcome: Outcome) -> list[str]:
        residuals = {name: measured - modelled for name, (_, measured, modelled) in outcome.comparisons().items()}
        return [number(float(np.sqrt(np.mean(residuals[name] ** 2))), ".3g") for name in names]

    table = by_case(study, cases, [with_unit(name, units[name]) for name in names], cells)
    table.title = "Readings less the model, as a root mean square"
    if len(names) < len(every):
        table.note += f" This shows {len(names)} of {len(every)} quantities. {everything} them all."
    return table


def widest(spread: Spread) -> list[tuple[int, int]]:
    """For each quantity, the indices (saved time, quantity) at which its spread is greatest.

    Stations come last.
    """
    sd = spread.statistics()["sd"].copy()
    if spread.times[0] == 0:  # which shows only the doubt in the start itself
        sd[0] = 0
    order = sorted(range(len(spread.columns)), key=lambda index: spread.columns[index].group == STATIONS)
    return [(last_greatest(sd[:, index]), index) for index in order]


def time_of(spread: Spread, at: tuple[int, int]) -> float | None:
    """The time of a spread's value at (saved time, quantity), or None if it belongs to no one time."""
    column = spread.columns[at[1]]
    return None if column.is_over_whole_run or column.group == FOUND else spread.times[at[0]]


def _varies(sd: float, mean: float) -> bool:
    """Whether a standard deviation is more than round-off."""
    return sd > 1e-9 * abs(mean)


def _statistics_cells(own: dict[str, float], grid_error: float) -> list[str]:
    """Formats one quantity's mean, standard deviation, 90% interval and grid error."""
    if not own["samples"]:
        return ["no value", "", "", ""]
    digits = decimals_for(own["sd"]) - 2 if _varies(own["sd"], own["mean"]) else 4
    return [
        with_error(own["mean"], own["mean_error"], digits),
        fixed(own["sd"], digits),
        f"{fixed(own['p05'], digits)} to {fixed(own['p95'], digits)}",
        number(grid_error, ".2g") or "no estimate",
    ]


def _spreads(study: Study, spreads: list[Spread], everything: str) -> PageTable:
    """The table of each quantity's statistics over the samples, at the time of its greatest spread."""
    problem = study.cases[0].problem
    is_transient = bool(problem.saves)
    varied = [axis for axis in spreads[0].labels if len({one.labels[axis] for one in spreads}) > 1]
    heads = ["case", "quantity"] if varied else ["quantity"]
    if is_transient:
        heads.append(f"t ({problem.units.time})")
    statistics = ["mean ± sampling error", "st. deviation", "5% to 95%", "grid error"]
    table = PageTable([*heads, *statistics], len(heads), title="Spread over the samples")
    shown = max(1, _MOST_SPREADS // len(spreads))  # quantities of each spread
    count = len(spreads[0].columns)
    asked = sum(column.group != STATIONS for column in spreads[0].columns)
    if asked and not study.names_stations:  # heatsweep's own stations come last, and are no finding
        shown = min(shown, asked)
    for spread in spreads:
        numbers = spread.statistics()
        label = [described(study, {axis: spread.labels[axis] for axis in varied})] if varied else []
        for at in widest(spread)[:shown]:
            column = spread.columns[at[1]]
            cells = [*label, with_unit(column.name, column.unit)]
            if is_transient:
                cells.append(number(time_of(spread, at), ".10g"))
            own = {name: float(values[at]) for name, values in numbers.items()}
            cells += _statistics_cells(own, spread.grid_error[at])
            first_solved = next(outcome for outcome in spread.outcomes if outcome.is_ok)
            table.rows.append((first_solved, cells))
    table.note = "The spread is the doubt that the parameters leave. The ± of any other table is only that of the grid."
    if is_transient or shown < count:
        cut = f"{shown} of {count} quantities" if shown < count else "each quantity"
        when = " at the time of the greatest spread" if is_transient else ""
        table.note += f" This shows {cut}{when}. {everything} them all."
    return table


def spread_phrases(spread: Spread, time_unit: str) -> dict[str, str]:
    """For the headline: a phrase with the mean and the 90% interval of each quantity that varies, by its name."""
    numbers = spread.statistics()
    phrases = {}
    for at in widest(spread):
        sd = float(numbers["sd"][at])
        if not _varies(sd, numbers["mean"][at]):
            continue
        column = spread.columns[at[1]]
        digits = decimals_for(sd) - 3
        mean, low, high = (fixed(numbers[name][at], digits) for name in ("mean", "p05", "p95"))
        t = time_of(spread, at)
        when = "" if t is None else f" at t = {time_text(t)} {time_unit}"
        value = f"{mean} {symbol(column.unit)}".strip()
        phrases[column.name] = f"{column.name}{when} averages {value}, with 90% of the samples from {low} to {high}"
        if (count := int(numbers["samples"][at])) < len(spread.values):
            phrases[column.name] += f", but only {count:,} of the {len(spread.values):,} samples give it a value"
    return phrases
