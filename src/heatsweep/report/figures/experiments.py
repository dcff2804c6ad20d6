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
from heatsweep.report.figures.style import Drawn, left_out, legend, literal, moment, title
from heatsweep.report.page.summary_of_experiments import time_of, widest

_MOST_PANELS = 6
_MOST_MEASURED = 6
_MOST_READINGS = 3000


def _moving(spread: Spread) -> tuple[list[tuple[int, int]], str]:
    """Returns the indices (saved time, quantity) to draw, and a note of any that are left out.

    Each quantity that varies over the samples is drawn at the time of its greatest spread.
    """
    every = []
    for at in widest(spread):
        samples = spread.values[:, *at]
        if differences(samples) > 1e-9 * abs(np.nan_to_num(samples)).max():
            every.append(at)
    return every[:_MOST_PANELS], left_out(_MOST_PANELS, len(every))


def _name(spread: Spread, at: tuple[int, int]) -> str:
    when = moment(spread.outcomes[0].case, time_of(spread, at))
    return literal(", ".join(filter(None, [spread.columns[at[1]].name, when])), 40)


def histograms(spreads: list[Spread], palette: Palette) -> Drawn:
    """Draws a histogram of each quantity over the samples. `spreads` holds one for each material."""
    first = spreads[0]
    shown, note = _moving(first)
    if not shown:
        return None
    figure, panels = style.panels(len(shown))
    bin_count = int(np.clip(np.sqrt(len(first.values)) * 1.2, 6, 40))
    handles = {}
    for axes, at in zip(panels, shown, strict=True):
        samples = [spread.values[:, *at] for spread in spreads]
        samples = [values[np.isfinite(values)] for values in samples]
        bins = np.histogram_bin_edges(np.concatenate(samples), bin_count)
        for spread, values in zip(spreads, samples, strict=True):
            material = str(spread.labels["material"])
            colour = palette.colour("material", material)
            counts, _ = np.histogram(values, bins)
            handles[material] = axes.stairs(counts, bins, fill=True, color=colour, alpha=0.55)
            if values.size:
                for end in np.percentile(values, [5, 95]):
                    axes.axvline(end, color=colour, linestyle="--", linewidth=1)
        column = first.columns[at[1]]
        grid = first.grid_error[at]
        error = "no grid error known" if np.isnan(grid) else f"grid error {grid:.2g}"
        axes.set_title(f"{_name(first, at)}\nsd {np.std(samples[0], ddof=1):.3g}, {error}")
        axes.set(xlabel=literal(with_unit(column.name, column.unit), 34), ylabel="samples")
    legend(figure, list(handles.values()), list(handles))
    return figure, "The spread over the samples. Nine in ten lie between the dashed lines." + note


def sensitivities(spread: Spread, parameters: list[str]) -> Drawn:
    """Draws the first-order and total Sobol index of each parameter as bars, with their intervals."""
    indices = spread.sensitivity
    if indices is None:
        return None
    shown, note = _moving(spread)
    shown = [at for at in shown if np.isfinite(indices.total[0, :, *at]).all()]
    if not shown:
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
    """Draws each quantity's readings over its computed history, with the residuals beside them."""
    every = {name: own for name, own in outcome.comparisons().items() if np.isfinite(own[0]).all()}
    names = list(every)[:_MOST_MEASURED]
    if not names:
        return None
    case = outcome.case
    columns = {column.name: column for column in columns_of(outcome, STATIONS, ANSWERS)}
    figure = style.new_figure(7.6, 1.2 + 1.7 * len(names))
    rows = figure.subplots(len(names), 2, sharex=True, squeeze=False, width_ratios=(3, 2))
    for (left, right), name in zip(rows, names, strict=True):
        times, measured, modelled = (part[spaced(len(part), _MOST_READINGS)] for part in every[name])
        dots: dict[str, Any] = {"color": "0.35", "ms": 4 if len(times) < 100 else 1.5}
        handles = left.plot(times, measured, "o", **dots)
        # The model is known at the saved times too.
        saved, _ = values_of([outcome], columns[name])
        known_times = np.append(times, np.array(outcome.times))
        known_values = np.append(modelled, saved)
        order = known_times.argsort()
        handles += left.plot(known_times[order], known_values[order], color=style.COLOURS[1], linewidth=1.1)
        right.plot(times, measured - modelled, "o", **dots)
        right.axhline(0, color=style.COLOURS[1], linewidth=0.8)
        left.set_ylabel(literal(with_unit(name, columns[name].unit), 22))
        right.set_ylabel("residual")
        left.grid()
        right.grid()
    for axes in rows[-1]:
        style.against_time(axes, case)
    fitted = [f"{name} = {found.value:.4g}" for name, found in outcome.found.items()]
    figure.suptitle(title(case, *fitted), size=9.5)
    legend(figure, handles, ["readings", "model"])
    note = left_out(len(names), len(every))
    return figure, "The readings over the model, and their differences from it." + note
