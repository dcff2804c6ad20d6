"""Draws one case's fluids and switches."""

import matplotlib
import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import FLUIDS
from heatsweep.report.common.choice import spaced
from heatsweep.report.common.text import counted, time_text
from heatsweep.report.figures import style
from heatsweep.report.figures.options import asked_frames
from heatsweep.report.figures.style import Drawn, axis_label, degrees, legend, new_figure, title
from heatsweep.results.datasets.coupled import stream_names

_MOST_STREAMS = 4
_MOST_TIMES = 8


def fluid_histories(outcome: Outcome) -> Drawn:
    """Draws the temperature of each bath, and of each stream at its outlet, against time."""
    case, quantities = outcome.case, outcome.quantities
    if len(outcome.times) < 2:
        return None
    figure = new_figure()
    axes = figure.subplots()
    shown = quantities.group(FLUIDS)[: style.MOST_LINES]
    marker = "o" if len(outcome.times) < 40 else None
    lines = [axes.plot(np.array(outcome.times), quantities.values[:, index], marker=marker)[0] for index in shown]
    axes.set(ylabel=degrees(case), title=title(case))
    style.against_time(axes, case)
    axes.grid(True)
    legend(figure, lines, [quantities.columns[index].name for index in shown], "fluid")
    return figure, "The temperature of each bath, and of each stream at its outlet, at the saved times."


def streams(outcome: Outcome) -> Drawn:
    """Draws each stream's temperature along its way, at several saved times."""
    case = outcome.case
    with outcome.open() as dataset:
        named = {fluid: stream_names(fluid.name) for fluid in case.problem.fluids}
        found = {
            fluid: (dataset[way][...], np.atleast_2d(dataset[stream][...].T))
            for fluid, (way, stream) in named.items()
            if stream in dataset.variables
        }
    if not found:
        return None
    figure = new_figure()
    frames = asked_frames(outcome) or spaced(len(outcome.times), _MOST_TIMES)
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.92, len(frames)))
    panels = figure.subplots(min(len(found), _MOST_STREAMS), squeeze=False)[:, 0]
    for axes, (fluid, (positions, profiles)) in zip(panels, found.items(), strict=False):
        lines = [axes.plot(positions, profiles[at], color=own)[0] for at, own in zip(frames, colours, strict=True)]
        way = "←" if fluid.runs_backwards else "→"
        axes.set(xlabel=f"{axis_label(case, str(fluid.along))} {way}", ylabel=degrees(case, fluid.name))
        axes.grid(True)
    panels[0].set_title(title(case))
    if case.problem.saves:
        legend(figure, lines, [time_text(outcome.times[frame]) for frame in frames], axis_label(case, "t"))
    return figure, "The temperature of each stream along its way, which the arrow shows."


def switches(outcome: Outcome) -> Drawn:
    """Draws a bar for each spell in which a switch was on."""
    problem = outcome.case.problem
    end = problem.end or max(problem.saves or [0.0])
    if not end:
        return None
    figure = new_figure(height=1.4 + 0.4 * min(len(outcome.switches), 12))
    axes = figure.subplots()
    for row, history in enumerate(outcome.switches.values()):
        spells = np.column_stack([history.times, np.diff(history.times, append=end)])[history.positions > 0]
        axes.broken_barh(spells.tolist(), (row - 0.35, 0.7))
    axes.set_yticks(range(len(outcome.switches)), list(outcome.switches))
    axes.set(xlabel=axis_label(outcome.case, "t"), xlim=(0, end), ylim=(len(outcome.switches) - 0.5, -0.5))
    axes.set_title(title(outcome.case))
    count = sum(len(history.times) - 1 for history in outcome.switches.values())
    return figure, f"When each switch was on, with {counted(count, 'switching')} in all."
