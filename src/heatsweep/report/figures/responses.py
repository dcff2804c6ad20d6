"""How a sweep's answers respond to its parameters, and how they move in time."""

from typing import Any

import numpy as np

from heatsweep.accuracy.estimates.grids import grouped
from heatsweep.accuracy.expectations import column_name
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, FOUND, HEAT_FLOWS, STATIONS, Column
from heatsweep.problem.cases.study import Study
from heatsweep.report.common.choice import Featured, columns_of, differences, spaced, spread_of, telling_row, values_of
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.text import HEAT_FLOW_SYMBOLS, with_unit
from heatsweep.report.figures import style
from heatsweep.report.figures.style import Drawn, axis_label, legend, literal, moment, title
from heatsweep.report.tables.cells import axis_heading

_MOST_PANELS, _MOST_MAPS = 12, 6
_STILL = 1e-7  # of a quantity's scale: a smaller change is round-off, or the solver's tolerance
_MOST_BARS = 40  # along one line
_MOST_WRITTEN = 49  # values on a map


def _by_material(outcomes: list[Outcome]) -> list[list[Outcome]]:
    return grouped(outcomes, lambda outcome: outcome.case.material)


def _when(outcomes: list[Outcome], column: Column, row: int) -> str:
    if column.is_over_whole_run or column.group == FOUND:
        return ""
    times = {outcome.times[row] for outcome in outcomes}
    return moment(outcomes[0].case, times.pop()) if len(times) == 1 else f"saved time {row + 1}"


def _left_out(shown: int, count: int) -> str:
    return f" This shows {shown} of {count} quantities." if shown < count else ""


def _with_bars(axes: Any, x: np.ndarray, values: np.ndarray, errors: np.ndarray, look: dict[str, Any]) -> Any:
    if len(x) > _MOST_BARS and look.get("linestyle") != "none":
        look = look | {"marker": None}
    [line] = axes.plot(x, values, **look)
    barred = spaced(len(x), _MOST_BARS)
    axes.errorbar(x[barred], values[barred], np.nan_to_num(errors[barred]), fmt="none", ecolor=line.get_color(), lw=0.8)
    return line


def _scale_of(column: Column, outcome: Outcome) -> float:
    return float(outcome.quantities.scales[outcome.quantities.columns.index(column)])


def _responding(choice: Featured, outcomes: list[Outcome]) -> tuple[list[Column], str]:
    """The answers that differ among these cases, or else the stations and heat flows; and a note of any that do not."""
    featured = choice.featured

    def varies(column: Column) -> bool:
        values = values_of(outcomes, column)[0]
        return bool(differences(values).max() > _STILL * _scale_of(column, featured) or np.isnan(values).any())

    asked = sorted(columns_of(featured, FOUND, ANSWERS), key=lambda column: not column.is_over_whole_run)
    still = ", ".join(column.name for column in asked if not varies(column))
    columns = list(filter(varies, asked)) or list(filter(varies, columns_of(featured, STATIONS, HEAT_FLOWS)))
    return columns, f" There is no change in {still}." if still else ""


def _label(study: Study, column: Column) -> str:
    name = column_name(study, column)
    return literal(with_unit(f"in through {name}" if column.group == HEAT_FLOWS else name, column.unit), 34)


def against_parameter(choice: Featured, name: str, palette: Palette) -> Drawn:
    """Rows and samples vary several parameters at once, so they are points and not lines."""
    outcomes = sorted(choice.across(name), key=lambda outcome: outcome.case.parameters[name])
    joint = [axis for own in choice.joint if name in own for axis in own]
    is_scatter = len(set(joint) & set(choice.varied)) > 1
    every, still = _responding(choice, outcomes)
    if not (columns := spread_of(every, _MOST_PANELS)):
        return f"Nothing that is reported changes with {name}."
    figure, panels = style.panels(len(columns))
    settings = np.array([outcome.case.parameters[name] for outcome in outcomes])
    lines = {}
    for axes, column in zip(panels, columns, strict=True):
        row = telling_row(outcomes, [column])
        for number, own in enumerate(
            sorted(_by_material(outcomes), key=lambda own: palette.number("material", own[0].case.material))
        ):
            material, (values, errors) = own[0].case.material, values_of(own, column)
            look = style.look(palette, "material", material, number)
            if is_scatter:
                look |= {"linestyle": "none", "ms": 5 if len(own) < 100 else 2}
            x = np.array([outcome.case.parameters[name] for outcome in own])
            lines[material] = _with_bars(axes, x, values[:, row], errors[:, row], look)
        axes.set(xlabel=literal(axis_heading(choice.findings.study, name)), title=_when(outcomes, column, row))
        axes.set_ylabel(_label(choice.findings.study, column))
        style.keep_open(axes, _scale_of(column, choice.featured))
        if settings[0] > 0 and settings[-1] > 30 * settings[0] and np.median(settings) < settings[-1] / 4:
            axes.set_xscale("log")
            style.plain_ticks(axes.xaxis)
    without = [name, "material", "method", "resolution", *joint]
    figure.suptitle(title(choice.featured.case, without=without), size=9.5)
    legend(figure, list(lines.values()), list(lines))
    others = " The other parameters vary from point to point." if is_scatter else ""
    return figure, f"The response to {name}, with error bars.{others}{still}" + _left_out(len(columns), len(every))


def parameter_map(choice: Featured, across: str, up: str) -> Drawn:
    study, outcomes = choice.findings.study, choice.across(across, up)
    (every, _), materials = _responding(choice, outcomes), _by_material(outcomes)
    columns = every[: max(1, _MOST_MAPS // len(materials))]
    maps = [(column, own) for column in columns for own in materials][:_MOST_PANELS]
    if not maps:
        return None
    figure, panels = style.panels(len(maps), most_across=2, height=3.0)
    ticks = [sorted({outcome.case.parameters[name] for outcome in outcomes}) for name in (across, up)]
    for axes, (column, own) in zip(panels, maps, strict=True):
        row, table = telling_row(outcomes, [column]), np.full((len(ticks[1]), len(ticks[0])), np.nan)
        for outcome, value in zip(own, values_of(own, column)[0][:, row], strict=True):
            table[ticks[1].index(outcome.case.parameters[up]), ticks[0].index(outcome.case.parameters[across])] = value
        known = values_of(outcomes, column)[0][:, row]
        low, high = style.padded(*(float(np.nan_to_num(how.reduce(known))) for how in (np.fmin, np.fmax)))
        image = axes.imshow(table, origin="lower", aspect="auto", cmap="viridis", vmin=low, vmax=high)
        figure.colorbar(image, ax=axes, label=_label(study, column))
        for j, i in np.argwhere(np.isfinite(table)) if table.size <= _MOST_WRITTEN and len(ticks[0]) < 8 else ():
            ink = "black" if table[j, i] > (low + high) / 2 else "white"
            axes.text(i, j, f"{float(f'{table[j, i]:.4g}'):g}", color=ink, size=6.5, ha="center", va="center")
        for ruler, name, values in zip((axes.xaxis, axes.yaxis), (across, up), ticks, strict=True):
            shown = spaced(len(values), 6)
            ruler.set_ticks(shown, [f"{values[index]:.4g}" for index in shown])
            ruler.set_label_text(literal(axis_heading(study, name)))
        axes.grid(False)
        axes.set_title(literal(", ".join(filter(None, [own[0].case.material, _when(outcomes, column, row)])), 40))
    figure.set_layout_engine("constrained")
    figure.suptitle(title(choice.featured.case, without=[across, up, "material", "method", "resolution"]), size=9.5)
    caption = f"The response to {across} and {up} together. A blank has no value." + _left_out(len(columns), len(every))
    return figure, caption + (
        f" It has {len(maps)} of {len(materials)} materials." if len(maps) < len(materials) else ""
    )


def answers_over_time(outcomes: list[Outcome], palette: Palette) -> Drawn:
    """`outcomes` has one for each material."""
    every = [column for column in columns_of(outcomes[0], ANSWERS) if not column.is_over_whole_run]
    if not (columns := every[:_MOST_PANELS]):
        return None
    (figure, panels), lines = style.panels(len(columns)), {}
    for axes, column in zip(panels, columns, strict=True):
        for number, outcome in enumerate(outcomes):
            [values], [errors] = values_of([outcome], column)
            look = style.look(palette, "material", outcome.case.material, number)
            lines[outcome.case.material] = _with_bars(axes, np.array(outcome.times), values, errors, look)
        axes.set(xlabel=axis_label(outcomes[0].case, "t"), ylabel=literal(with_unit(column.name, column.unit), 34))
        style.keep_open(axes, _scale_of(column, outcomes[0]))
    figure.suptitle(title(outcomes[0].case, without=["material"]), size=9.5)
    legend(figure, list(lines.values()), list(lines))
    return figure, "The answers at the saved times, with error bars." + _left_out(len(columns), len(every))


def heat_flows(study: Study, outcome: Outcome) -> Drawn:
    case, times = outcome.case, np.array(outcome.times)
    rows = slice(int(case.problem.starts_suddenly), None)  # the first flow may then have no finite value
    flows = {column: values_of([outcome], column) for column in columns_of(outcome, HEAT_FLOWS)}
    sizes = {column: differences(np.append(values[0, rows], 0)) for column, (values, _) in flows.items()}
    every = [column for column, size in sizes.items() if size > 1e-9 * max(sizes.values())]
    columns = sorted(sorted(every, key=lambda column: -sizes[column])[: style.MOST_LINES], key=every.index)
    if not columns or len(times[rows]) < 2:
        return None
    figure, [axes] = style.panels(1)
    lines = [
        _with_bars(axes, times[rows], flows[column][0][0, rows], flows[column][1][0, rows], style.hollow(number))
        for number, column in enumerate(columns)
    ]
    axes.axhline(0, color="0.5", linewidth=0.6)
    unit = HEAT_FLOW_SYMBOLS[case.problem.unmodelled_axes]
    axes.set(xlabel=axis_label(case, "t"), ylabel=f"heat flow into the body ({unit})", title=title(case))
    legend(figure, lines, [column_name(study, column) for column in columns], "through")
    return figure, "Heat flows at the saved times, with error bars." + _left_out(len(columns), len(every))
