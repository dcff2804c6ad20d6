"""What all figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from heatsweep.report.text import symbol
from heatsweep.study.case import Case

Drawn = tuple[Figure, str] | None

TEMPERATURES = "inferno"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")  # Okabe and Ito's
MARKERS = "osD^v<>P"
MOST_LINES = len(COLOURS)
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
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}


def new_figure(width: float = 6.2, height: float = 3.8) -> Figure:
    figure = Figure(figsize=(width, height), layout="compressed")
    FigureCanvasAgg(figure)
    return figure


def literal(text: str, most: int = 70) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    text = " ".join(text.split())
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str], title: str | None = None) -> None:
    """Outside the axes, where it hides nothing. Labels are set afterwards, or one that starts with _ would vanish."""
    box = figure.legend(handles, ["-"] * len(handles), loc="outside right center", title=title, title_fontsize=8)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(literal(label, 32))


def axis_label(case: Case, name: str) -> str:
    units = case.problem.units
    return f"{name} ({symbol(units.time if name == 't' else units.length)})"


def degrees(case: Case, name: str = "temperature") -> str:
    return f"{name} ({symbol(case.problem.units.temperature)})"


def moment(case: Case, t: float | None) -> str:
    return "" if t is None else f"t = {t:.6g} {case.problem.units.time}"


def title(case: Case, *more: str, without: Sequence[str] = ()) -> str:
    labels = {axis: value for axis, value in case.labels.items() if axis not in without}
    if "resolution" in labels and labels["resolution"][0].isdigit():
        labels["resolution"] += " (graded)" if case.mesh.foci else " intervals"
    parts = [f"{axis} = {value:g}" if not isinstance(value, str) else value for axis, value in labels.items()]
    return literal(", ".join(filter(None, [*parts, *more])), 90)


def spaced(count: int, most: int) -> list[int]:
    """At most `most` of range(count), evenly, with both ends."""
    return sorted({round(position) for position in np.linspace(0, count - 1, min(count, most))})


def padded(low: float, high: float) -> tuple[float, float]:
    """A range that has some width, even for a uniform field."""
    least = 1e-9 * max(abs(low), abs(high))
    return (low, high) if high - low > least else (low - 0.5, high + 0.5)
