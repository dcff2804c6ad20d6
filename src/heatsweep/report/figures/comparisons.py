"""The errors and costs of a sweep's methods and grids."""

from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.accuracy.convergence import SPATIAL, TEMPORAL
from heatsweep.accuracy.estimates.grids import grouped, mean_spacing
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import STATIONS
from heatsweep.mesh.tensor.division import node_count
from heatsweep.report.common.choice import AGREEMENT, columns_of, differences, spaced, values_of
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.text import symbol
from heatsweep.report.figures import style
from heatsweep.report.figures.style import Drawn, degrees, legend, moment, plain_ticks, title
from heatsweep.results.datasets.reading import open_case

TIMING_NOISE = 0.05  # seconds: a shorter solve is mostly setting up, and its time varies severalfold
_CLEARLY = 1.3  # the ratio by which two longer timings must differ, on a shared machine
_ROUND_OFF = 1e-10  # of the range of temperature


def _log_axes(axes: Any, xlabel: str, ylabel: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    axes.grid(True)


def _by_method(outcomes: list[Outcome]) -> list[list[Outcome]]:
    """Each coarsest first."""
    groups = grouped(outcomes, lambda outcome: outcome.case.method)
    return [sorted(own, key=lambda outcome: outcome.metrics["nodes"]) for own in groups]


def _line(axes: Any, palette: Palette, number: int, method: str, x: Any, y: Any) -> Any:
    return axes.plot(x, y, **style.look(palette, "method", method, number))[0]


def changes(outcomes: list[Outcome], folder: Path, palette: Palette | None) -> Drawn:
    figure, [axes] = style.panels(1)
    axes.set(yscale="log", xlabel="iteration", ylabel=degrees(outcomes[0].case, "largest change"))
    lines = []
    for outcome in outcomes:
        with open_case(folder / outcome.file) as file:
            change = file["change"][:]
        shown = np.array(spaced(len(change), 2000))
        colour, marker = palette and palette.colour("method", outcome.case.method), "o" if len(change) < 50 else None
        lines += axes.plot(shown + 1, np.where(change[shown] > 0, change[shown], np.nan), color=colour, marker=marker)
    if not any(np.isfinite(line.get_ydata()).any() for line in lines):
        return None
    plain_ticks(axes.yaxis)
    axes.set_title(title(outcomes[0].case, without=["method"]))
    legend(figure, lines, [f"{o.case.method} ({o.metrics['iterations']:,})" for o in outcomes], "method (sweeps)")
    return figure, "The largest change in each sweep."


def errors_of(outcomes: list[Outcome], unwanted: str = TEMPORAL) -> dict[Outcome, float]:
    """The largest true error of each, or else its largest estimate at the stations and times that all have one for."""
    if all("error_max" in outcome.metrics for outcome in outcomes):
        errors = np.array([outcome.metrics["error_max"] for outcome in outcomes])
    else:
        table = np.array([np.where(o.scope == unwanted, np.nan, o.estimate).ravel() for o in outcomes])
        has_any = np.isfinite(table).any(axis=1)
        is_shared = np.isfinite(table[has_any]).all(axis=0)
        errors = np.fmax.reduce(table[:, is_shared] if is_shared.any() else table, axis=1, initial=np.nan)
    least = 1e-16 * (outcomes[0].quantities.spread or 1)
    return dict(zip(outcomes, np.maximum(errors, least).tolist(), strict=True))


def _nothing_to_draw(errors: dict[Outcome, float]) -> bool:
    known = [error / (outcome.quantities.spread or 1) for outcome, error in errors.items() if np.isfinite(error)]
    return len(known) < 2 or max(known) < _ROUND_OFF


def _error_label(outcome: Outcome) -> str:
    return degrees(outcome.case, "largest error" if "error_max" in outcome.metrics else "largest station error")


def _notes(errors: dict[Outcome, float]) -> str:
    estimated = [outcome for outcome in errors if "error_max" not in outcome.metrics]
    scopes = {scope for outcome in estimated for scope in outcome.scope.flat if scope.endswith("only")}
    lacking = [own[0].case.method for own in _by_method(list(errors)) if np.isnan([errors[one] for one in own]).all()]
    notes = " With no exact solution, it is the estimate." if estimated else ""
    notes += f" Some estimates are {' or '.join(sorted(scopes))}." if scopes else ""
    return notes + (f" There is none for {', '.join(lacking)}." if lacking else "")


def _spacing(outcome: Outcome) -> float:
    """A case that was refined to an accuracy has more nodes than its mesh says."""
    case = outcome.case
    share = node_count(case.problem, case.mesh_spec) / outcome.metrics["nodes"] if outcome.refinement else 1
    return float(mean_spacing(case) * share ** (1 / len(case.problem.axes)))


def _error_against(
    label: str, curves: list[tuple[list[Outcome], list[float]]], errors: dict[Outcome, float], palette: Palette
) -> Any:
    figure, [axes] = style.panels(1)
    _log_axes(axes, label, _error_label(curves[0][0][0]))
    labels = [own[0].case.method for own, _ in curves]
    lines = [
        _line(axes, palette, number, labels[number], sizes, [errors[outcome] for outcome in own])
        for number, (own, sizes) in enumerate(curves)
    ]
    reach = np.array([min(min(sizes) for _, sizes in curves), max(max(sizes) for _, sizes in curves)])
    lowest = np.nanmin(list(errors.values())) / 2
    for order, dashes in ((1, ":"), (2, "--")) if reach[1] > reach[0] else ():
        lines += axes.plot(reach, lowest * (reach / reach[0]) ** order, color="0.5", linestyle=dashes, linewidth=1)
        labels.append(f"order {order}")
    plain_ticks(axes.xaxis, axes.yaxis)
    legend(figure, lines, labels)
    return figure


def error_against_spacing(outcomes: list[Outcome], palette: Palette) -> Drawn:
    errors, case = errors_of(outcomes), outcomes[0].case
    if _nothing_to_draw(errors):
        return None
    curves = [(own, [_spacing(outcome) for outcome in own]) for own in _by_method(outcomes)]
    figure = _error_against(f"spacing ({symbol(case.problem.units.length)})", curves, errors, palette)
    figure.axes[0].set_title(title(case, without=["method", "resolution"]))
    return figure, "Each method's error against the spacing." + _notes(errors)


def error_against_step(outcomes: list[Outcome], parameter: str, palette: Palette) -> Drawn:
    outcomes = sorted(outcomes, key=lambda outcome: outcome.metrics["time_step"])
    errors, case = errors_of(outcomes, SPATIAL), outcomes[0].case
    if _nothing_to_draw(errors):
        return None
    curves = [(own, [outcome.metrics["time_step"] for outcome in own]) for own in _by_method(outcomes)]
    figure = _error_against(f"time step ({case.problem.units.time})", curves, errors, palette)
    figure.axes[0].set_title(title(case, without=["method", parameter]))
    return figure, "Each method's error against the time step." + _notes(errors)


def against_resolution(outcomes: list[Outcome], palette: Palette) -> Drawn:
    case, spread = outcomes[0].case, outcomes[0].quantities.spread
    moves = {column: differences(values_of(outcomes, column)[0]) for column in columns_of(outcomes[0], STATIONS)}
    column = max(moves, key=lambda column: moves[column].max())
    row, unit = int(moves[column].argmax()), symbol(case.problem.units.temperature)
    if moves[column][row] <= AGREEMENT * spread / 10:
        return f"All the grids give the same station temperatures, within {moves[column][row]:.1g} {unit}."
    figure, (left, right) = style.panels(2)
    groups, lines = _by_method(outcomes), []
    for number, own in enumerate(groups):
        nodes, method = [outcome.metrics["nodes"] for outcome in own], own[0].case.method
        values, bars = (part[:, row] for part in values_of(own, column))
        lines.append(_line(left, palette, number, method, nodes, values))
        left.errorbar(nodes, values, np.nan_to_num(bars), fmt="none", ecolor=lines[-1].get_color(), elinewidth=0.7)
        _line(right, palette, number, method, nodes, [outcome.metrics["mean_temperature"] for outcome in own])
    for axes, name, at in ((left, f"station {style.literal(column.name, 20)}", row), (right, "mean temperature", -1)):
        axes.set(xscale="log", xlabel="nodes", ylabel=degrees(case, name), title=moment(case, outcomes[0].times[at]))
        style.keep_open(axes, spread)
        plain_ticks(axes.xaxis)
    figure.suptitle(title(case, without=["method", "resolution"]), size=9.5)
    legend(figure, lines, [own[0].case.method for own in groups])
    return figure, "The station that moves most, with its error bars, and the mean temperature, as the grid is refined."


def solve_time(outcomes: list[Outcome], palette: Palette) -> Drawn:
    figure, [axes] = style.panels(1)
    _log_axes(axes, "nodes", "solve time (s)")
    groups, lines = _by_method(outcomes), []
    for number, own in enumerate(groups):
        sizes = grouped(own, lambda outcome: outcome.case.resolution)
        nodes, seconds = (
            [np.median([o.metrics[key] for o in same]) for same in sizes] for key in ("nodes", "solve_seconds")
        )
        lines.append(_line(axes, palette, number, own[0].case.method, nodes, seconds))
    low, high = axes.get_ylim()
    axes.axhspan(min(low, TIMING_NOISE), TIMING_NOISE, color="0.93", zorder=0)
    axes.set_ylim(low, max(high, 2 * TIMING_NOISE))
    plain_ticks(axes.xaxis, axes.yaxis)
    legend(figure, lines, [own[0].case.method for own in groups])
    return figure, "The median time to solve, without compiling or writing. In the grey band it is mostly noise."


def cheapest(seconds: np.ndarray, errors: np.ndarray) -> list[int]:
    """The cases that are timed above the noise, and that no case about as quick or quicker matches in accuracy."""
    known = np.flatnonzero(np.isfinite(errors))
    return [
        int(one)
        for one in known[np.argsort(seconds[known])]
        if seconds[one] > TIMING_NOISE
        and not any(seconds[o] < _CLEARLY * seconds[one] and 0.95 * errors[o] <= errors[one] for o in known if o != one)
    ]


def _work(outcome: Outcome) -> float:
    metrics = outcome.metrics
    return float(metrics["nodes"] * max(1, metrics.get("steps", 0), metrics.get("iterations", 0)))


def error_against_work(outcomes: list[Outcome], palette: Palette) -> Drawn:
    """Beside it, against the time taken, if enough of the timings are above the noise."""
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
        sizes, low = np.array(list(errors.values())), panels[1].get_xlim()[0]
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
