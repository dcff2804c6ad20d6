"""The sweep as a whole: errors, costs and the effect of parameters."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from heatsweep.analysis.convergence import SPATIAL, TEMPORAL, Series, apart_from
from heatsweep.analysis.grids import grouped, mean_spacing
from heatsweep.analysis.outcome import Outcome
from heatsweep.report.figures import style
from heatsweep.report.figures.style import Drawn, degrees, legend, moment, new_figure, spaced, title
from heatsweep.report.text import symbol
from heatsweep.store.reading import open_case


def _log_axes(xlabel: str, ylabel: str) -> tuple[Any, Any]:
    figure = new_figure()
    axes = figure.subplots()
    axes.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    axes.grid()
    return figure, axes


def _plain_ticks(*rulers: Any) -> None:
    """Plain numbers, which need no typesetting, and enough of them over a short range."""
    for ruler in rulers:
        low, high = sorted(ruler.get_view_interval())
        decades = np.log10(high / low)
        if decades > 2.5:
            ruler.set_major_locator(LogLocator())
        else:
            ruler.set_major_locator(LogLocator(subs=(1.0, 2.0, 5.0) if decades > 0.6 else "all"))
        ruler.set_major_formatter(StrMethodFormatter("{x:g}"))
        ruler.set_minor_formatter(NullFormatter())


def _line(axes: Any, number: int, x: Any, y: Any) -> Any:
    """Each in its own colour and hollow marker, smaller as they go, so that lines which coincide all show."""
    number %= style.MOST_LINES
    return axes.plot(x, y, color=style.COLOURS[number], marker=style.MARKERS[number], mfc="none", ms=7 - number / 2)[0]


def changes(outcomes: list[Outcome], folder: Path) -> Drawn:
    figure, axes = _log_axes("iteration", degrees(outcomes[0].case, "largest change"))
    axes.set_xscale("linear")
    lines = []
    for outcome in outcomes:
        with open_case(folder / outcome.file) as file:
            change = file["change"][:]
        shown = np.array(spaced(len(change), 2000))
        lines += axes.plot(
            shown + 1, np.where(change[shown] > 0, change[shown], np.nan), marker="o" if len(change) < 50 else None
        )
    if not any(np.isfinite(line.get_ydata()).any() for line in lines):
        return None
    _plain_ticks(axes.yaxis)
    axes.set_title(title(outcomes[0].case, without=["method"]))
    legend(figure, lines, [f"{o.case.method} ({o.metrics['iterations']:,})" for o in outcomes], "method (sweeps)")
    return figure, "The largest change in each sweep."


def errors_of(outcomes: list[Outcome], unwanted: str = TEMPORAL) -> np.ndarray:
    """The largest true error of each, or else its largest estimate at the stations and times that all have one for."""
    if all("error_max" in outcome.metrics for outcome in outcomes):
        errors = np.array([outcome.metrics["error_max"] for outcome in outcomes])
    else:
        table = np.array([np.where(o.scope == unwanted, np.nan, o.estimate).ravel() for o in outcomes])
        has_any = np.isfinite(table).any(axis=1)
        errors = table[:, np.isfinite(table[has_any]).all(axis=0)].max(axis=1, initial=0) * has_any
    return np.where(errors > 0, errors, np.nan)


def _error_label(outcome: Outcome) -> str:
    return degrees(outcome.case, "largest error" if "error_max" in outcome.metrics else "estimated station error")


def _scope_note(outcomes: list[Outcome]) -> str:
    partial = {
        scope for o in outcomes if "error_max" not in o.metrics for scope in o.scope.flat if scope.endswith("only")
    }
    return f" Some estimates are {' or '.join(sorted(partial))}." if partial else ""


def error_against_spacing(series: list[Series]) -> Drawn:
    case, is_spatial = series[0].finest.case, series[0].step_parameter is None
    units = case.problem.units
    label = f"spacing ({symbol(units.length)})" if is_spatial else f"time step ({units.time})"
    curves = [
        (one, errors)
        for one in series
        if np.isfinite(errors := errors_of(one.outcomes, TEMPORAL if is_spatial else SPATIAL)).sum() > 1
    ]
    if not curves:
        return None
    figure, axes = _log_axes(label, _error_label(series[0].finest))
    lines = [_line(axes, number, one.spacings, errors) for number, (one, errors) in enumerate(curves)]
    reach = np.array([min(min(one.spacings) for one, _ in curves), max(max(one.spacings) for one, _ in curves)])
    lowest = min(np.nanmin(errors) for _, errors in curves) / 2
    for order, dashes in ((1, ":"), (2, "--")):
        lines += axes.plot(reach, lowest * (reach / reach[0]) ** order, color="0.5", linestyle=dashes, linewidth=1)
    _plain_ticks(axes.xaxis, axes.yaxis)
    axes.set_title(title(case, without=["method", series[0].step_parameter or "resolution"]))
    legend(figure, lines, [*(one.finest.case.method for one, _ in curves), "first order", "second order"])
    caption = f"The error against the {'spacing' if is_spatial else 'time step'}, with reference slopes."
    return figure, caption + _scope_note([o for one, _ in curves for o in one.outcomes])


def _liveliest_station(outcomes: list[Outcome]) -> int:
    return int(np.ptp([outcome.temperature[-1] for outcome in outcomes], axis=0).argmax())


def against_resolution(outcomes: list[Outcome]) -> Drawn:
    case, column = outcomes[0].case, _liveliest_station(outcomes)
    figure = new_figure(7.6, 3.3)
    left, right = figure.subplots(1, 2)
    groups = [
        sorted(group, key=lambda outcome: mean_spacing(outcome.case))
        for group in grouped(outcomes, apart_from("resolution"))
    ]
    lines = []
    for number, group in enumerate(groups):
        nodes = [outcome.metrics["nodes"] for outcome in group]
        values = [outcome.temperature[-1, column] for outcome in group]
        lines.append(_line(left, number, nodes, values))
        bars = [outcome.estimate[-1, column] for outcome in group]
        left.errorbar(nodes, values, np.nan_to_num(bars), fmt="none", ecolor=lines[-1].get_color(), elinewidth=0.7)
        _line(right, number, nodes, [outcome.metrics["mean_temperature"] for outcome in group])
    for axes, name in (
        (left, f"station {style.literal(list(case.stations)[column], 20)}"),
        (right, "mean temperature"),
    ):
        axes.set(xscale="log", xlabel="nodes", ylabel=degrees(case, name))
        axes.grid()
        _plain_ticks(axes.xaxis)
    figure.suptitle(title(case, moment(case, outcomes[0].times[-1]), without=["method", "resolution"]), size=9.5)
    legend(figure, lines, [group[0].case.method for group in groups])
    return figure, "The station that moves most, with its error bars, and the mean temperature, as the grid is refined."


def solve_time(outcomes: list[Outcome]) -> Drawn:
    figure, axes = _log_axes("nodes", "solve time (s)")
    groups, lines = grouped(outcomes, lambda outcome: outcome.case.method), []
    for number, group in enumerate(groups):
        sizes = sorted(grouped(group, lambda o: o.metrics["nodes"]), key=lambda same: same[0].metrics["nodes"])
        seconds = [np.median([outcome.metrics["solve_seconds"] for outcome in same]) for same in sizes]
        lines.append(_line(axes, number, [same[0].metrics["nodes"] for same in sizes], seconds))
    _plain_ticks(axes.xaxis, axes.yaxis)
    legend(figure, lines, [group[0].case.method for group in groups])
    return figure, "The median time to solve, by method and size. Compiling and writing are left out."


def cheapest(seconds: np.ndarray, errors: np.ndarray) -> list[int]:
    """The cases that no quicker one matches in accuracy, quickest first."""
    front: list[int] = []
    for index in np.argsort(seconds):
        if errors[index] < (0.95 * errors[front[-1]] if front else np.inf):
            front.append(int(index))
    return front


def error_against_time(outcomes: list[Outcome]) -> Drawn:
    errors, seconds = errors_of(outcomes), np.array([outcome.metrics["solve_seconds"] for outcome in outcomes])
    if np.isfinite(errors).sum() < 2:
        return None
    figure, axes = _log_axes("solve time (s)", _error_label(outcomes[0]))
    methods = np.array([outcome.case.method for outcome in outcomes])
    names = list(dict.fromkeys(methods[np.isfinite(errors)]))
    lines = [
        _line(axes, number, seconds[methods == name], errors[methods == name]) for number, name in enumerate(names)
    ]
    front = cheapest(seconds, errors)
    lines += axes.plot(seconds[front], errors[front], "*", color="gold", mec="black", mew=0.5, ms=12, zorder=1)
    for index in front:
        label = f"{methods[index]}, {outcomes[index].case.resolution}"
        axes.annotate(label, (seconds[index], errors[index]), (8, 4), textcoords="offset points", size=7)
    axes.margins(0.12)
    _plain_ticks(axes.xaxis, axes.yaxis)
    axes.set_title(title(outcomes[0].case, without=["method", "resolution"]))
    legend(figure, lines, [*names, "cheapest"])
    return figure, "Error against time spent. A star marks the cheapest way to each accuracy." + _scope_note(outcomes)


def against_parameter(outcomes: list[Outcome], name: str) -> Drawn:
    outcomes = sorted(outcomes, key=lambda outcome: outcome.case.parameters[name])
    case, values = outcomes[0].case, np.array([outcome.case.parameters[name] for outcome in outcomes])
    stations = [station for station in case.stations if all(station in o.case.stations for o in outcomes)]
    shown = [stations[index] for index in spaced(len(stations), style.MOST_LINES)]
    figure = new_figure()
    axes = figure.subplots()
    lines = []
    for station, marker in zip(shown, style.MARKERS, strict=False):
        curve = [outcome.temperature[-1, list(outcome.case.stations).index(station)] for outcome in outcomes]
        lines += axes.plot(values, curve, marker=marker if len(values) < 40 else None)
    axes.set(xlabel=style.literal(name), ylabel=degrees(case))
    axes.grid()
    if values[0] > 0 and values[-1] > 50 * values[0] and np.median(values) < values[-1] / 4:
        axes.set_xscale("log")
        _plain_ticks(axes.xaxis)
    ends = {outcome.times[-1] for outcome in outcomes}
    axes.set_title(title(case, moment(case, ends.pop()) if len(ends) == 1 else "last saved time", without=[name]))
    legend(figure, lines, shown, "station")
    return figure, f"Station temperatures against {name}."
