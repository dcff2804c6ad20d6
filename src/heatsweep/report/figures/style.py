"""The colours, layouts, labels and titles that all figures share."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, StrMethodFormatter

from heatsweep.accuracy.outcome import Outcome
from heatsweep.problem.cases.case import Case
from heatsweep.report.common import palette as palettes
from heatsweep.report.common.naming import shortened
from heatsweep.report.common.text import symbol, time_text
from heatsweep.report.figures.hosting import blank_figure
from heatsweep.report.figures.options import asked

Drawn = tuple[Figure, str] | str | None  # a figure with its caption, a remark in its place, or nothing

TEMPERATURES = "inferno"
# For stations and sides. Methods and materials have their own, in the palette.
COLOURS = ("#4e79a7", "#e15759", "#59a14f", "#f28e2b", "#b07aa1", "#76b7b2", "#9c755f", "#666666")
MARKERS = palettes.MARKERS
_MOST_LETTERS = 56  # of a name in a legend
MOST_LINES = len(COLOURS)
_LOG_TICKS = ((0.8, (1, 2, 5)), (0.3, (1, 1.5, 2, 3, 5, 7)), (0.0, range(1, 10)))  # by the decades that an axis spans
RC: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "grid.alpha": 0.25,
    "axes.axisbelow": True,
    "savefig.dpi": 170,
}


def new_figure(width: float = 6.2, height: float = 3.8) -> Figure:
    figure: Figure = blank_figure((width, height))
    return figure


def panels(count: int, most_across: int = 3, height: float = 2.6) -> tuple[Figure, list[Any]]:
    """Makes a figure of `count` gridded panels, in rows that are each `height` inches tall."""
    columns = 2 if count == 4 else min(count, most_across)
    rows = math.ceil(count / columns)
    width = 6.2 if count == 1 else 5.2 + 1.5 * columns
    margin = 1.2 if count == 1 else 0.5
    figure = new_figure(width, margin + height * rows)
    found = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for axes in found:
        axes.grid()
    return figure, found


def hollow(number: int) -> dict[str, Any]:
    """The marker of the `number`th line. They get smaller as they go, so that all show if they coincide."""
    return {"marker": MARKERS[number % len(MARKERS)], "mfc": "none", "ms": max(3.0, 7.0 - number)}


def look(palette: palettes.Palette, axis: str, name: str, number: int) -> dict[str, Any]:
    """The options for plotting a figure's `number`th line, which is that of a method or a material.

    `axis` says which of the two, and `name` is the method's or the material's.
    """
    return hollow(number) | {"color": palette.colour(axis, name), "marker": palette.marker(axis, name)}


def keep_open(axes: Any, scale: float) -> None:
    """Keeps the vertical axis from magnifying a difference that is nothing beside `scale`."""
    low, high = axes.get_ylim()
    least = 1e-4 * scale
    if high - low < least:
        axes.set_ylim((low + high - least) / 2, (low + high + least) / 2)


def plain_ticks(*rulers: Any) -> None:
    """Gives logarithmic axes plain numbers, which need no typesetting, and enough over a short range."""
    for ruler in rulers:
        low, high = sorted(ruler.get_view_interval())
        decades = np.log10(high / low)
        if decades > 1.8:
            ruler.set_major_locator(LogLocator(numticks=6))
        else:
            multiples = next(own for least, own in _LOG_TICKS if decades >= least)
            ruler.set_major_locator(LogLocator(subs=multiples))
        ruler.set_major_formatter(FuncFormatter(_power_of_ten) if decades > 4 else StrMethodFormatter("{x:g}"))
        ruler.set_minor_formatter(NullFormatter())


def _power_of_ten(value: float, _: int) -> str:
    return "10" + str(round(math.log10(value))).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def is_logarithmic(values: Sequence[Any]) -> bool:
    """Whether ascending values need a logarithmic axis: they crowd low in a wide range, or go up in equal ratios."""
    if len(values) < 3 or values[0] <= 0:
        return False
    ratios = np.divide(values[1:], values[:-1])
    is_crowded = values[-1] > 30 * values[0] and np.median(values) < values[-1] / 4
    return bool(is_crowded or (ratios[0] > 1.1 and np.allclose(ratios, ratios[0], rtol=1e-6)))


def has_logarithmic_time(case: Case) -> bool:
    """Whether a case's saved times span decades. A start at 0 is then left off the axis."""
    saves = case.problem.saves or ()
    later = [time for time in saves if time > 0]
    return is_logarithmic(later) and (len(later) == len(saves) or later[-1] > 30 * later[0])


def against_time(axes: Any, case: Case) -> None:
    """Makes time the horizontal axis. Call it once the lines are drawn."""
    axes.set_xlabel(axis_label(case, "t"))
    if has_logarithmic_time(case):
        axes.set_xscale("log", nonpositive="mask")
        axes.autoscale(axis="x")
        plain_ticks(axes.xaxis)


def literal(text: str, width: int = 70) -> str:
    """Wraps a user's text to lines of `width` characters, and keeps Matplotlib from reading it as mathematics.

    Nothing is cut off, since long names often differ only at their ends.
    """
    return "\n".join(textwrap.wrap(" ".join(text.split()), width)).replace("$", r"\$")


def legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str], title: str | None = None) -> None:
    """Adds a legend outside the axes, where it hides nothing.

    The labels are set afterwards, because Matplotlib would drop one that starts with an underscore.
    """
    options: Any = {"title": title, "title_fontsize": 8, "ncols": 1 + len(handles) // 18}
    box = figure.legend(handles, ["-"] * len(handles), loc="outside right center", **options)
    short = shortened(labels, _MOST_LETTERS)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(literal(short[label], 28))


def axis_label(case: Case, name: str) -> str:
    """The label of a coordinate or of "t", with the study's unit."""
    units = case.problem.units
    return f"{name} ({symbol(units.time if name == 't' else units.length)})"


def degrees(case: Case, name: str = "temperature") -> str:
    """The label `name`, with the study's unit of temperature."""
    return f"{name} ({symbol(case.problem.units.temperature)})"


def moment(case: Case, t: float | None) -> str:
    """Words a time as "t = 10 s", and None as nothing."""
    return "" if t is None else f"t = {time_text(t)} {case.problem.units.time}"


def title(case: Case, *more: str, without: Sequence[str] = ()) -> str:
    """The case's labels but for the axes in `without`, and then `more`; or nothing, if no titles are wanted."""
    if not asked().has_titles:
        return ""
    labels = {axis: value for axis, value in case.labels.items() if axis not in without}
    if "resolution" in labels and labels["resolution"][0].isdigit():
        labels["resolution"] += " (graded)" if case.mesh_spec.all_refinements else " intervals"
    parts = [value if isinstance(value, str) else f"{axis} = {value:g}" for axis, value in labels.items()]
    text = ", ".join(filter(None, [*parts, *more]))
    width, _ = asked().size or (6.2, 0)
    return literal(text, min(64, round(11 * width)))


def left_out(shown: int, count: int) -> str:
    """The sentence for a caption that says how many quantities are drawn, or nothing if all are."""
    return f" This shows {shown} of {count} quantities." if shown < count else ""


def padded(low: float, high: float) -> tuple[float, float]:
    """Widens a range that is no more than round-off, so that even a uniform field has a scale."""
    least = 1e-9 * max(abs(low), abs(high))
    return (low, high) if high - low > least else (low - 0.5, high + 0.5)


def closeness(outcome: Outcome, difference: float) -> str:
    """Words a difference of temperature that is too small to draw."""
    if difference <= 1e-9 * max(map(abs, outcome.extremes)):
        return "to round-off"
    return f"within {difference:.1g} {symbol(outcome.case.problem.units.temperature)}"
