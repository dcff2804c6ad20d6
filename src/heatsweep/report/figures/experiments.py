"""Spreads and sensitivities over samples, and readings beside the model."""

from typing import Any

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import ANSWERS, STATIONS
from heatsweep.accuracy.uncertainty import Spread
from heatsweep.report.common.choice import columns_of, differences, spaced, values_of
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.text import with_unit
from heatsweep.report.figures import style
from heatsweep.report.figures.style import Drawn, axis_label, legend, literal, moment, title
from heatsweep.report.page.summary_of_experiments import time_of, widest

_MOST_PANELS, _MOST_MEASURED, _MOST_READINGS = 6, 6, 3000


def _moving(spread: Spread) -> tuple[list[tuple[int, int]], str]:
    """The quantities to draw, and a note of any that are left out."""
    every = [
        at
        for at in widest(spread)
        if differences(spread.values[:, *at]) > 1e-9 * abs(np.nan_to_num(spread.values[:, *at])).max()
    ]
    note = f" This shows {_MOST_PANELS} of {len(every)} quantities." if len(every) > _MOST_PANELS else ""
    return every[:_MOST_PANELS], note


def _name(spread: Spread, at: tuple[int, int]) -> str:
    when = moment(spread.outcomes[0].case, time_of(spread, at))
    return literal(", ".join(filter(None, [spread.columns[at[1]].name, when])), 40)


def histograms(spreads: list[Spread], palette: Palette) -> Drawn:
    """`spreads` has one for each material."""
    first, (shown, note), handles = spreads[0], _moving(spreads[0]), {}
    if not shown:
        return None
    figure, panels = style.panels(len(shown))
    for axes, at in zip(panels, shown, strict=True):
        samples = [own[np.isfinite(own)] for own in (spread.values[:, *at] for spread in spreads)]
        bins = np.histogram_bin_edges(np.concatenate(samples), int(np.clip(np.sqrt(len(first.values)) * 1.2, 6, 40)))
        for spread, values in zip(spreads, samples, strict=True):
            material = str(spread.labels["material"])
            colour = palette.colour("material", material)
            handles[material] = axes.stairs(np.histogram(values, bins)[0], bins, fill=True, color=colour, alpha=0.55)
            for end in np.percentile(values, [5, 95]) if values.size else ():
                axes.axvline(end, color=colour, linestyle="--", linewidth=1)
        column, grid = first.columns[at[1]], first.grid_error[at]
        error = "no grid error known" if np.isnan(grid) else f"grid error {grid:.2g}"
        axes.set_title(f"{_name(first, at)}\nsd {np.std(samples[0], ddof=1):.3g}, {error}")
        axes.set(xlabel=literal(with_unit(column.name, column.unit), 34), ylabel="samples")
    legend(figure, list(handles.values()), list(handles))
    return figure, "The spread over the samples. Nine in ten lie between the dashed lines." + note


def sensitivities(spread: Spread, parameters: list[str]) -> Drawn:
    if (indices := spread.sensitivity) is None:
        return None
    shown, note = _moving(spread)
    if not (shown := [at for at in shown if np.isfinite(indices.total[0, :, *at]).all()]):
        return None
    figure, panels = style.panels(len(shown), height=1.5 + 0.35 * len(parameters))
    places = np.arange(len(parameters))
    for axes, at in zip(panels, shown, strict=True):
        bars: list[Any] = []
        for own, shift, colour in ((indices.first_order, -0.2, "0.7"), (indices.total, 0.2, "0.4")):
            estimate, low, high = own[:, :, *at]
            bars.append(axes.barh(places + shift, estimate, 0.38, color=colour))
            axes.hlines(places + shift, low, high, color="black", linewidth=1)
        axes.set_yticks(places, [literal(name, 20) for name in parameters])
        axes.set(title=_name(spread, at), xlabel="share of the variance", ylim=(len(parameters) - 0.4, -0.6))
        axes.grid(False, axis="y")
    legend(figure, bars, ["alone", "in all"])
    what = "Sobol's indices, with 95% intervals: each parameter's effect alone, and with its part in joint effects."
    return figure, f"{what} For {spread.labels['material']}.{note}"


def readings(outcome: Outcome) -> Drawn:
    every = {name: own for name, own in outcome.comparisons().items() if np.isfinite(own[0]).all()}
    if not (names := list(every)[:_MOST_MEASURED]):
        return None
    case, columns = outcome.case, {column.name: column for column in columns_of(outcome, STATIONS, ANSWERS)}
    figure = style.new_figure(7.6, 1.2 + 1.7 * len(names))
    rows = figure.subplots(len(names), 2, sharex=True, squeeze=False, width_ratios=(3, 2))
    for (left, right), name in zip(rows, names, strict=True):
        times, measured, modelled = (part[spaced(len(part), _MOST_READINGS)] for part in every[name])
        dots: dict[str, Any] = {"color": "0.35", "ms": 4 if len(times) < 100 else 1.5}
        handles = left.plot(times, measured, "o", **dots)
        # The model is known at the saved times too.
        known = np.append(times, np.array(outcome.times)), np.append(modelled, values_of([outcome], columns[name])[0])
        handles += left.plot(*(part[known[0].argsort()] for part in known), color=style.COLOURS[1], linewidth=1.1)
        right.plot(times, measured - modelled, "o", **dots)
        right.axhline(0, color=style.COLOURS[1], linewidth=0.8)
        left.set_ylabel(literal(with_unit(name, columns[name].unit), 22))
        right.set_ylabel("residual")
        left.grid()
        right.grid()
    for axes in rows[-1]:
        axes.set_xlabel(axis_label(case, "t"))
    figure.suptitle(title(case, *(f"{name} = {one.value:.4g}" for name, one in outcome.found.items())), size=9.5)
    legend(figure, handles, ["readings", "model"])
    note = f" This shows {len(names)} of {len(every)} quantities." if len(names) < len(every) else ""
    return figure, "The readings over the model, and their differences from it." + note
