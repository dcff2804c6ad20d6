"""How a sweep's answers respond to its parameters, and how they move in time."""

from typing import Any

import numpy as np

from heatsweep.accuracy.estimates.grids import grouped
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, HEAT_FLOWS, STATIONS, Column
from heatsweep.problem.cases.study import Study
from heatsweep.report.common.choice import (
    Featured,
    columns_of,
    differences,
    shown_of,
    spaced,
    spread_of,
    values_of,
)
from heatsweep.report.common.naming import shown_name
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.text import HEAT_FLOW_SYMBOLS, significant, with_unit
from heatsweep.report.figures import style
from heatsweep.report.figures.options import row_to_compare
from heatsweep.report.figures.style import Drawn, left_out, legend, literal, moment, title
from heatsweep.report.tables.cells import axis_heading

_MOST_PANELS = 12
_MOST_MAPS = 6
_STILL = 1e-7  # of a quantity's scale: a smaller change is round-off, or the solver's tolerance
_MOST_BARS = 40  # along one line
_MOST_WRITTEN = 49  # values on a map


def _by_material(outcomes: list[Outcome]) -> list[list[Outcome]]:
    return grouped(outcomes, lambda outcome: outcome.case.material)


def _when(outcomes: list[Outcome], column: Column, row: int) -> str:
    """Names saved time number `row` of these cases, unless the quantity belongs to no one time."""
    if column.is_over_whole_run or column.group == FOUND:
        return ""
    times = {outcome.times[row] for outcome in outcomes}
    return moment(outcomes[0].case, times.pop()) if len(times) == 1 else f"saved time {row + 1}"


def _with_bars(axes: Any, x: np.ndarray, values: np.ndarray, errors: np.ndarray, look: dict[str, Any]) -> Any:
    """Plots a line with error bars, and returns it. A long line has bars at only some of its points."""
    if len(x) > _MOST_BARS and look.get("linestyle") != "none":
        look = look | {"marker": None}
    [line] = axes.plot(x, values, **look)
    barred = spaced(len(x), _MOST_BARS)
    bars = np.nan_to_num(errors[barred])
    axes.errorbar(x[barred], values[barred], bars, fmt="none", ecolor=line.get_color(), lw=0.8)
    return line


def _scale_of(column: Column, outcome: Outcome) -> float:
    return float(outcome.quantities.scales[outcome.quantities.columns.index(column)])


def _responding(choice: Featured, outcomes: list[Outcome]) -> tuple[list[Column], str]:
    """Returns the quantities worth drawing, and a note of the answers that do not change.

    Those are the answers that differ among these cases, or else the stations and heat flows that
    do.
    """
    featured = choice.featured

    def varies(column: Column) -> bool:
        values = values_of(outcomes, column)[0]
        return bool(differences(values).max() > _STILL * _scale_of(column, featured) or np.isnan(values).any())

    asked = sorted(columns_of(featured, FOUND, ANSWERS), key=lambda column: not column.is_over_whole_run)
    still = ", ".join(column.name for column in asked if not varies(column))
    columns = [column for column in asked if varies(column)]
    if not columns:
        shown = (shown_of(choice.findings.study, featured, group) for group in (STATIONS, HEAT_FLOWS))
        columns = [column for own in shown for column in own if varies(column)]
    return columns, f" There is no change in {still}." if still else ""


def _label(study: Study, column: Column) -> str:
    name = shown_name(study, column)
    if column.group == HEAT_FLOWS:
        name = f"in through {name}"
    return literal(with_unit(name, column.unit), 34)


def against_parameter(choice: Featured, name: str, palette: Palette) -> Drawn:
    """Draws each quantity that responds against the parameter `name`, with a line for each material.

    Rows and samples vary several parameters at once, so they are points and not lines.
    """
    study = choice.findings.study
    outcomes = sorted(choice.across(name), key=lambda outcome: outcome.case.parameters[name])
    joint = [axis for together in choice.joint if name in together for axis in together]
    is_scatter = len(set(joint) & set(choice.varied)) > 1
    every, still = _responding(choice, outcomes)
    columns = spread_of(every, _MOST_PANELS)
    if not columns:
        return f"Nothing that is reported changes with {name}."
    figure, panels = style.panels(len(columns))
    settings = np.array([outcome.case.parameters[name] for outcome in outcomes])
    groups = sorted(_by_material(outcomes), key=lambda own: palette.number("material", own[0].case.material))
    lines = {}
    for axes, column in zip(panels, columns, strict=True):
        row = row_to_compare(outcomes, column)
        for number, own in enumerate(groups):
            material = own[0].case.material
            values, errors = values_of(own, column)
            look = style.look(palette, "material", material, number)
            if is_scatter:
                look |= {"linestyle": "none", "ms": 5 if len(own) < 100 else 2}
            x = np.array([outcome.case.parameters[name] for outcome in own])
            lines[material] = _with_bars(axes, x, values[:, row], errors[:, row], look)
        axes.set(xlabel=literal(axis_heading(study, name)), title=_when(outcomes, column, row))
        axes.set_ylabel(_label(study, column))
        style.keep_open(axes, _scale_of(column, choice.featured))
        if style.is_logarithmic(np.unique(settings).tolist()) and settings[-1] > 30 * settings[0]:
            axes.set_xscale("log")
            style.plain_ticks(axes.xaxis)
    without = [name, "material", "method", "resolution", *joint]
    figure.suptitle(title(choice.featured.case, without=without), size=9.5)
    legend(figure, list(lines.values()), list(lines))
    caption = f"The response to {name}, with error bars."
    if is_scatter:
        caption += " The other parameters vary from point to point."
    return figure, caption + still + left_out(len(columns), len(every))


def parameter_map(choice: Featured, across: str, up: str) -> Drawn:
    """Draws the response to two parameters as coloured cells, in a map for each quantity and material."""
    study = choice.findings.study
    outcomes = choice.across(across, up)
    every, _ = _responding(choice, outcomes)
    materials = _by_material(outcomes)
    columns = every[: max(1, _MOST_MAPS // len(materials))]
    maps = [(column, own) for column in columns for own in materials][:_MOST_PANELS]
    if not maps:
        return None
    figure, panels = style.panels(len(maps), most_across=2, height=3.0)
    ticks_across = sorted({outcome.case.parameters[across] for outcome in outcomes})
    ticks_up = sorted({outcome.case.parameters[up] for outcome in outcomes})
    for axes, (column, own) in zip(panels, maps, strict=True):
        row = row_to_compare(outcomes, column)
        table = np.full((len(ticks_up), len(ticks_across)), np.nan)
        values, _ = values_of(own, column)
        for outcome, value in zip(own, values[:, row], strict=True):
            parameters = outcome.case.parameters
            table[ticks_up.index(parameters[up]), ticks_across.index(parameters[across])] = value
        low, high = _colour_range(values_of(outcomes, column)[0][:, row])  # shared by all materials
        image = axes.imshow(table, origin="lower", aspect="auto", cmap="viridis", vmin=low, vmax=high)
        figure.colorbar(image, ax=axes, label=_label(study, column))
        if table.size <= _MOST_WRITTEN and len(ticks_across) < 8:
            _write_values(axes, table, middle=(low + high) / 2)
        _label_cells(axes.xaxis, axis_heading(study, across), ticks_across)
        _label_cells(axes.yaxis, axis_heading(study, up), ticks_up)
        axes.grid(False)
        heading = ", ".join(filter(None, [own[0].case.material, _when(outcomes, column, row)]))
        axes.set_title(literal(heading, 40))
    figure.set_layout_engine("constrained")
    without = [across, up, "material", "method", "resolution"]
    figure.suptitle(title(choice.featured.case, without=without), size=9.5)
    caption = f"The response to {across} and {up} together. A blank has no value."
    caption += left_out(len(columns), len(every))
    if len(maps) < len(materials):
        caption += f" It has {len(maps)} of {len(materials)} materials."
    return figure, caption


def _colour_range(values: np.ndarray) -> tuple[float, float]:
    low = np.nan_to_num(np.fmin.reduce(values))
    high = np.nan_to_num(np.fmax.reduce(values))
    return style.padded(float(low), float(high))


def _write_values(axes: Any, table: np.ndarray, middle: float) -> None:
    """Writes each cell's value on it: in black above `middle`, where the colours are light."""
    for j, i in np.argwhere(np.isfinite(table)):
        ink = "black" if table[j, i] > middle else "white"
        text = f"{significant(table[j, i], 4):g}"
        axes.text(i, j, text, color=ink, size=6.5, ha="center", va="center")


def _label_cells(ruler: Any, heading: str, settings: list[float]) -> None:
    """Labels one axis of a map, whose cells stand for these values of a parameter."""
    shown = spaced(len(settings), 6)
    ruler.set_ticks(shown, [f"{settings[index]:.4g}" for index in shown])
    ruler.set_label_text(literal(heading))


def answers_over_time(outcomes: list[Outcome], palette: Palette) -> Drawn:
    """Draws each answer against time. `outcomes` holds one case for each material."""
    every = [column for column in columns_of(outcomes[0], ANSWERS) if not column.is_over_whole_run]
    columns = every[:_MOST_PANELS]
    if not columns:
        return None
    figure, panels = style.panels(len(columns))
    lines = {}
    for axes, column in zip(panels, columns, strict=True):
        for number, outcome in enumerate(outcomes):
            [values], [errors] = values_of([outcome], column)
            look = style.look(palette, "material", outcome.case.material, number)
            lines[outcome.case.material] = _with_bars(axes, np.array(outcome.times), values, errors, look)
        axes.set_ylabel(literal(with_unit(column.name, column.unit), 34))
        style.against_time(axes, outcomes[0].case)
        style.keep_open(axes, _scale_of(column, outcomes[0]))
    figure.suptitle(title(outcomes[0].case, without=["material"]), size=9.5)
    legend(figure, list(lines.values()), list(lines))
    return figure, "The answers at the saved times, with error bars." + left_out(len(columns), len(every))


def heat_flows(study: Study, outcome: Outcome) -> Drawn:
    """Draws the largest of a case's heat flows against time."""
    case = outcome.case
    first = 1 if case.problem.starts_suddenly else 0  # the first flow may then have no finite value
    times = np.array(outcome.times)[first:]
    flows = {}
    for column in columns_of(outcome, HEAT_FLOWS):
        [values], [errors] = values_of([outcome], column)
        flows[column] = values[first:], errors[first:]
    sizes = {column: differences(np.append(values, 0)) for column, (values, _) in flows.items()}
    every = [column for column, size in sizes.items() if size > 1e-9 * max(sizes.values())]
    largest = sorted(every, key=lambda column: -sizes[column])[: style.MOST_LINES]
    columns = [column for column in every if column in largest]
    if not columns or len(times) < 2:
        return None
    figure, [axes] = style.panels(1)
    lines = [_with_bars(axes, times, *flows[column], style.hollow(number)) for number, column in enumerate(columns)]
    axes.axhline(0, color="0.5", linewidth=0.6)
    unit = HEAT_FLOW_SYMBOLS[case.problem.unmodelled_axes]
    axes.set(ylabel=f"heat flow into the body ({unit})", title=title(case))
    style.against_time(axes, case)
    legend(figure, lines, [shown_name(study, column) for column in columns], "through")
    return figure, "Heat flows at the saved times, with error bars." + left_out(len(columns), len(every))
