"""The errors and costs of a sweep's methods and grids."""

from typing import Any

import numpy as np

from heatsweep.accuracy.convergence import SPATIAL, TEMPORAL
from heatsweep.accuracy.estimates.grids import grouped, mean_spacing
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, STATIONS
from heatsweep.mesh.tensor.division import node_count
from heatsweep.report.common.choice import AGREEMENT, columns_of, differences, spaced, values_of
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.text import symbol, with_unit
from heatsweep.report.figures import style
from heatsweep.report.figures.options import asked, asked_frame, row_to_compare
from heatsweep.report.figures.style import Drawn, degrees, legend, moment, plain_ticks, title

TIMING_NOISE = 0.05  # seconds: a shorter solve is mostly setting up, and its time varies severalfold
_CLEARLY = 1.3  # the ratio by which two longer timings must differ, on a shared machine
_ROUND_OFF = 1e-10  # of the range of temperature


def _log_axes(axes: Any, xlabel: str, ylabel: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    axes.grid(True)


def _by_method(outcomes: list[Outcome]) -> list[list[Outcome]]:
    """Groups cases by their method, each group with the coarsest grid first."""
    groups = grouped(outcomes, lambda outcome: outcome.case.method)
    return [sorted(own, key=lambda outcome: outcome.metrics["nodes"]) for own in groups]


def _line(axes: Any, palette: Palette, number: int, method: str, x: Any, y: Any) -> Any:
    return axes.plot(x, y, **style.look(palette, "method", method, number))[0]


def changes(outcomes: list[Outcome], palette: Palette | None) -> Drawn:
    """Draws how the largest change falls from sweep to sweep, for cases that were solved by iteration."""
    figure, [axes] = style.panels(1)
    axes.set(yscale="log", xlabel="iteration", ylabel=degrees(outcomes[0].case, "largest change"))
    lines = []
    for outcome in outcomes:
        with outcome.open() as file:
            change = file["change"][:]
        shown = np.array(spaced(len(change), 2000))
        colour = palette.colour("method", outcome.case.method) if palette else None
        marker = "o" if len(change) < 50 else None
        positive = np.where(change[shown] > 0, change[shown], np.nan)
        lines += axes.plot(shown + 1, positive, color=colour, marker=marker)
    if not any(np.isfinite(line.get_ydata()).any() for line in lines):
        return None
    plain_ticks(axes.yaxis)
    axes.set_title(title(outcomes[0].case, without=["method"]))
    labels = [f"{outcome.case.method} ({outcome.metrics['iterations']:,})" for outcome in outcomes]
    legend(figure, lines, labels, "method (sweeps)")
    return figure, "The largest change in each sweep."


def errors_of(outcomes: list[Outcome], unwanted: str = TEMPORAL) -> dict[Outcome, float]:
    """One error for each case, by which to compare them. It is NaN for a case that has none.

    It is the largest true error, if all have an exact solution. Otherwise it is the largest
    estimate, at the stations and times for which all have one. Estimates of the scope `unwanted` do
    not count.
    """
    if all("error_max" in outcome.metrics for outcome in outcomes):
        errors = np.array([outcome.metrics["error_max"] for outcome in outcomes])
    else:
        estimates = [np.where(outcome.scope == unwanted, np.nan, outcome.estimate) for outcome in outcomes]
        frame = asked_frame(outcomes[0])
        table = np.array([own.ravel() if frame is None else own[frame] for own in estimates])
        has_any = np.isfinite(table).any(axis=1)
        is_shared = np.isfinite(table[has_any]).all(axis=0)
        if is_shared.any():
            table = table[:, is_shared]
        errors = np.fmax.reduce(table, axis=1, initial=np.nan)
    least = 1e-16 * (outcomes[0].quantities.spread or 1)  # a logarithmic axis cannot show 0
    return dict(zip(outcomes, np.maximum(errors, least).tolist(), strict=True))


def _nothing_to_draw(errors: dict[Outcome, float]) -> bool:
    """Whether fewer than two errors are known, or all of them are round-off."""
    known = [error / (outcome.quantities.spread or 1) for outcome, error in errors.items() if np.isfinite(error)]
    return len(known) < 2 or max(known) < _ROUND_OFF


def _error_label(outcome: Outcome) -> str:
    return degrees(outcome.case, "largest error" if "error_max" in outcome.metrics else "largest station error")


def _notes(errors: dict[Outcome, float]) -> str:
    """The sentences for a caption that say which errors are estimates, are partial or are missing."""
    notes = ""
    estimated = [outcome for outcome in errors if "error_max" not in outcome.metrics]
    if estimated:
        notes += " With no exact solution, it is the estimate."
    scopes = {scope for outcome in estimated for scope in outcome.scope.flat if scope.endswith("only")}
    if scopes:
        notes += f" Some estimates are {' or '.join(sorted(scopes))}."
    lacking = []
    for own in _by_method(list(errors)):
        if all(np.isnan(errors[outcome]) for outcome in own):
            lacking.append(own[0].case.method)
    if lacking:
        notes += f" There is none for {', '.join(lacking)}."
    return notes


def _spacing(outcome: Outcome) -> float:
    """The mean spacing of a case's nodes. One that was refined to an accuracy has more than it planned."""
    case = outcome.case
    share = node_count(case.problem, case.mesh_spec) / outcome.metrics["nodes"] if outcome.refinement else 1
    return float(mean_spacing(case) * share ** (1 / len(case.problem.axes)))


def _error_against(
    label: str, curves: list[tuple[list[Outcome], list[float]]], errors: dict[Outcome, float], palette: Palette
) -> Any:
    """Makes a log-log figure of errors, with guides of the first and the second order.

    Each of `curves` is one method's cases and their spacings or steps, which `label` names.
    """
    figure, [axes] = style.panels(1)
    _log_axes(axes, label, _error_label(curves[0][0][0]))
    labels = [own[0].case.method for own, _ in curves]
    lines = [
        _line(axes, palette, number, labels[number], sizes, [errors[outcome] for outcome in own])
        for number, (own, sizes) in enumerate(curves)
    ]
    every_size = [size for _, sizes in curves for size in sizes]
    reach = np.array([min(every_size), max(every_size)])
    lowest = np.nanmin(list(errors.values())) / 2
    if reach[1] > reach[0]:
        for order, dashes in ((1, ":"), (2, "--")):
            guide = lowest * (reach / reach[0]) ** order
            lines += axes.plot(reach, guide, color="0.5", linestyle=dashes, linewidth=1)
            labels.append(f"order {order}")
    plain_ticks(axes.xaxis, axes.yaxis)
    legend(figure, lines, labels)
    return figure


def error_against_spacing(outcomes: list[Outcome], palette: Palette) -> Drawn:
    errors = errors_of(outcomes)
    case = outcomes[0].case
    if _nothing_to_draw(errors):
        return None
    curves = [(own, [_spacing(outcome) for outcome in own]) for own in _by_method(outcomes)]
    figure = _error_against(f"spacing ({symbol(case.problem.units.length)})", curves, errors, palette)
    figure.axes[0].set_title(title(case, without=["method", "resolution"]))
    return figure, "Each method's error against the spacing." + _notes(errors)


def error_against_step(outcomes: list[Outcome], parameter: str, palette: Palette) -> Drawn:
    """Draws each method's error against the time step, which the swept `parameter` sets."""
    outcomes = sorted(outcomes, key=lambda outcome: outcome.metrics["time_step"])
    errors = errors_of(outcomes, unwanted=SPATIAL)
    case = outcomes[0].case
    if _nothing_to_draw(errors):
        return None
    curves = [(own, [outcome.metrics["time_step"] for outcome in own]) for own in _by_method(outcomes)]
    figure = _error_against(f"time step ({case.problem.units.time})", curves, errors, palette)
    figure.axes[0].set_title(title(case, without=["method", parameter]))
    return figure, "Each method's error against the time step." + _notes(errors)


def against_resolution(outcomes: list[Outcome], palette: Palette) -> Drawn:
    """Draws the station or answer that moves most, and the mean temperature, against the number of nodes."""
    first = outcomes[0]
    case, spread = first.case, first.quantities.spread
    group, noun = (STATIONS, "station") if asked().shows_stations else (ANSWERS, "answer")
    scales = dict(zip(first.quantities.columns, first.quantities.scales.tolist(), strict=True))
    rows = {column: row_to_compare(outcomes, column) for column in columns_of(first, group)}
    moves = {column: float(differences(values_of(outcomes, column)[0])[row]) for column, row in rows.items()}
    if not moves:
        return None
    column = max(moves, key=lambda column: moves[column] / (scales[column] or np.inf))
    row = rows[column]
    if moves[column] <= AGREEMENT * scales[column] / 10:
        if group == ANSWERS:
            return "All the grids give the same answers, to six digits."
        return f"All the grids give the same station temperatures, {style.closeness(first, moves[column])}."
    figure, (left, right) = style.panels(2)
    groups = _by_method(outcomes)
    lines = []
    for number, own in enumerate(groups):
        method = own[0].case.method
        nodes = [outcome.metrics["nodes"] for outcome in own]
        values, bars = (part[:, row] for part in values_of(own, column))
        lines.append(_line(left, palette, number, method, nodes, values))
        left.errorbar(nodes, values, np.nan_to_num(bars), fmt="none", ecolor=lines[-1].get_color(), elinewidth=0.7)
        _line(right, palette, number, method, nodes, [outcome.metrics["mean_temperature"] for outcome in own])
    when = "" if column.is_over_whole_run else moment(case, first.times[row])
    for axes, label, heading, scale in (
        (left, style.literal(with_unit(column.name, column.unit), 34), when, scales[column]),
        (right, degrees(case, "mean temperature"), moment(case, first.times[-1]), spread),
    ):
        axes.set(xscale="log", xlabel="nodes", ylabel=label, title=heading)
        style.keep_open(axes, scale)
        plain_ticks(axes.xaxis)
    figure.suptitle(title(case, without=["method", "resolution"]), size=9.5)
    legend(figure, lines, [own[0].case.method for own in groups])
    return figure, f"The {noun} that moves most, with its error bars, and the mean temperature, as the grid is refined."


def _median(outcomes: list[Outcome], metric: str) -> float:
    return float(np.median([outcome.metrics[metric] for outcome in outcomes]))


def solve_time(outcomes: list[Outcome], palette: Palette) -> Drawn:
    """Draws each method's median time to solve against the number of nodes."""
    figure, [axes] = style.panels(1)
    _log_axes(axes, "nodes", "solve time (s)")
    groups = _by_method(outcomes)
    lines = []
    for number, own in enumerate(groups):
        sizes = grouped(own, lambda outcome: outcome.case.resolution)
        nodes = [_median(same, "nodes") for same in sizes]
        seconds = [_median(same, "solve_seconds") for same in sizes]
        lines.append(_line(axes, palette, number, own[0].case.method, nodes, seconds))
    low, high = axes.get_ylim()
    axes.axhspan(min(low, TIMING_NOISE), TIMING_NOISE, color="0.93", zorder=0)
    axes.set_ylim(low, max(high, 2 * TIMING_NOISE))
    plain_ticks(axes.xaxis, axes.yaxis)
    legend(figure, lines, [own[0].case.method for own in groups])
    return figure, "The median time to solve, without compiling or writing. In the grey band it is mostly noise."


def cheapest(seconds: np.ndarray, errors: np.ndarray) -> list[int]:
    """The indices of the cases that are clearly the quickest way to their accuracy, quickest first.

    Such a case is timed above the noise, and no other that is about as quick, or quicker, matches its
    accuracy.
    """
    known = np.flatnonzero(np.isfinite(errors))

    def is_matched(one: int) -> bool:
        return any(
            seconds[other] < _CLEARLY * seconds[one] and 0.95 * errors[other] <= errors[one]
            for other in known
            if other != one
        )

    by_time = known[np.argsort(seconds[known])]
    return [int(one) for one in by_time if seconds[one] > TIMING_NOISE and not is_matched(one)]


def _work(outcome: Outcome) -> float:
    """The nodes times the steps or sweeps, a cost that does not depend on the machine."""
    metrics = outcome.metrics
    return float(metrics["nodes"] * max(1, metrics.get("steps", 0), metrics.get("iterations", 0)))


def error_against_work(outcomes: list[Outcome], palette: Palette) -> Drawn:
    """Draws each method's error against its work.

    A second panel has it against the time taken, if enough of the timings are above the noise.
    """
    errors = errors_of(outcomes)
    if _nothing_to_draw(errors):
        return None
    seconds = np.array([outcome.metrics["solve_seconds"] for outcome in outcomes])
    is_timed = np.count_nonzero(seconds > TIMING_NOISE) > 1
    figure, panels = style.panels(2 if is_timed else 1)
    costs = {"work (nodes × steps or sweeps)": _work, "solve time (s)": lambda one: one.metrics["solve_seconds"]}
    groups = _by_method(outcomes)
    labels = [own[0].case.method for own in groups]
    for axes, (label, cost) in zip(panels, costs.items(), strict=False):
        _log_axes(axes, label, _error_label(outcomes[0]))
        lines = [
            _line(axes, palette, number, labels[number], list(map(cost, own)), [errors[outcome] for outcome in own])
            for number, own in enumerate(groups)
        ]
        axes.margins(0.1)
        plain_ticks(axes.xaxis, axes.yaxis)
    caption = "Each method's error against its work." + _notes(errors)
    if is_timed:
        sizes = np.array(list(errors.values()))
        low, _ = panels[1].get_xlim()
        front = cheapest(seconds, sizes)
        panels[1].plot(seconds[front], sizes[front], "*", color="gold", mec="black", mew=0.5, ms=13, zorder=1)
        panels[1].axvspan(min(low, TIMING_NOISE), TIMING_NOISE, color="0.93", zorder=0)
        panels[1].set_xlim(left=low)
        caption += " A star marks what is clearly the quickest way to an accuracy. Times in the grey band are noise."
    else:
        caption += " The solves were too quick to rank by their times."
    figure.suptitle(title(outcomes[0].case, without=["method", "resolution"]), size=9.5)
    legend(figure, lines, labels)
    return figure, caption
