"""Draws one case as curves, against position or against time."""

from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.figure import Figure

from heatsweep.problem.geometry import edges
from heatsweep.report.common.choice import spaced
from heatsweep.report.common.text import time_text
from heatsweep.report.figures import planes, style
from heatsweep.report.figures.labels import Labeller, fix_layout
from heatsweep.report.figures.options import asked_frames
from heatsweep.report.figures.style import Drawn, axis_label, degrees, legend, moment, new_figure, title
from heatsweep.report.figures.view import View

_MOST_PROFILES = 11
# A rod gets a close-up if all but _OUTSIDE of its change of temperature lies within _NARROW of its length.
_OUTSIDE = 0.01
_NARROW = 0.2


def _shape_crossings(view: View, axis: str) -> list[float]:
    """Where the line along an axis crosses the edge of a shape."""
    if axis not in view.axes[:2] or not view.case.problem.has_shapes:
        return []
    number = view.axes.index(axis)
    ends = np.tile([view.centre[own] for own in view.axes[:2]], (2, 1)).astype(float)
    ends[:, number] = view.case.problem.domain[axis]
    rims = [shape.drawn.boundary for region in view.case.problem.regions for shape in region.shapes]
    crossings = shapely.intersection(rims, shapely.LineString(ends))
    return list(shapely.get_coordinates(crossings)[:, number])


def dress_line(axes: Any, view: View, across: str, label: str) -> None:
    """Labels a plot of `label` against a coordinate or "t", and marks the edges of regions along it."""
    axes.set(xlabel=axis_label(view.case, across), ylabel=label)
    axes.grid(True)
    if across != "t":
        axes.set_xlim(view.nodes[across][[0, -1]])
        for edge in [*edges(view.case.problem, across)[1:-1], *_shape_crossings(view, across)]:
            axes.axvline(edge, color="0.5", linestyle=":", linewidth=0.8)


def line_axes(view: View, across: str, label: str | None = None) -> tuple[Figure, Any]:
    """Makes a figure of one dressed panel, by default for temperature against `across`."""
    figure = new_figure()
    axes = figure.subplots()
    dress_line(axes, view, across, label or degrees(view.case))
    return figure, axes


def profiles(view: View) -> tuple[Figure, str]:
    """Draws the temperature along the steepest line through the view's centre, at several saved times."""
    axis = view.steepest_axis(view.field())
    frames = asked_frames(view.outcome) or sorted({*spaced(len(view.times), _MOST_PROFILES), view.frame})
    figure, axes = line_axes(view, axis)
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.92, len(frames)))
    marker = "o" if len(view.nodes[axis]) <= 30 else None
    lines = [
        axes.plot(view.nodes[axis], values, color=colour, marker=marker, markersize=3)[0]
        for values, colour in zip(view.along(axis, view.fields(frames)), colours, strict=True)
    ]
    axes.set_title(title(view.case, *view.where(axis), "unstable" if view.outcome.is_unstable else ""))
    if view.case.problem.saves:
        legend(figure, lines, [time_text(view.times[frame]) for frame in frames], axis_label(view.case, "t"))
    caption = f"Temperature along {axis}"
    if len(frames) > 1:
        some = "" if len(frames) == len(view.times) else f"{len(frames)} of "
        caption += f" at {some}the saved times"
    if len(view.axes) == 1 and _mark_extremes(figure, axes, view):
        caption += ". Triangles mark where the answers are highest (▲) and lowest (▼)"
    return figure, f"{caption}."


def _mark_extremes(figure: Figure, axes: Any, view: View) -> bool:
    """Marks each `max` and `min` of a rod on the profile of the view's time, and returns whether there are any."""
    [(axis, nodes)] = view.nodes.items()
    field = view.field()
    is_solid = np.isfinite(field)
    places = {name: point[axis] for name, point in view.extremes.items() if nodes[0] <= point[axis] <= nodes[-1]}
    if not places or not is_solid.any():
        return False
    fix_layout(figure)
    points = {name: (at, float(np.interp(at, nodes[is_solid], field[is_solid]))) for name, at in places.items()}
    axes.autoscale(False)
    Labeller(axes).points(points, {name: planes.marker_of(view, name) for name in points})
    return True


def close_up(view: View) -> Drawn:
    """Draws the profiles over just that part of a long rod where the temperature varies."""
    [(axis, nodes)] = view.nodes.items()
    fields = view.fields(spaced(len(view.times), _MOST_PROFILES))
    climb = np.nan_to_num(abs(np.diff(fields))).sum(axis=0).cumsum()
    if not climb[-1] > 1e-9 * abs(np.nan_to_num(fields)).max():
        return None
    first, last = np.searchsorted(climb, climb[-1] * np.array([_OUTSIDE / 2, 1 - _OUTSIDE / 2]))
    low, high = float(nodes[first]), float(nodes[last + 1])
    if high - low > _NARROW * np.ptp(nodes):
        return None
    window = {axis: (low - (high - low) / 5, high + (high - low) / 5)}
    figure, _ = profiles(View(view.outcome, view.frame, window=window))
    return figure, "A close-up of the part where the temperature varies."


def histories(view: View) -> Drawn:
    """Draws the stations' temperatures against time."""
    names = list(view.case.stations)
    if len(view.times) < 2 or not names:
        return None
    figure, axes = line_axes(view, "t")
    shown = spaced(len(names), style.MOST_LINES)
    lines = [
        axes.plot(view.times, view.outcome.temperature[:, column], marker=marker if len(view.times) < 40 else None)[0]
        for column, marker in zip(shown, style.MARKERS, strict=False)
    ]
    axes.set_title(title(view.case))
    style.against_time(axes, view.case)
    legend(figure, lines, [names[column] for column in shown], "station")
    which = "Each station's temperature" if len(shown) == len(names) else f"{len(shown)} of {len(names)} stations"
    return figure, f"{which} at the saved times."


def space_time(view: View) -> Drawn:
    """Draws a rod's temperature as filled contours over position and time."""
    if len(view.times) < 2:
        return None
    [axis] = view.axes
    is_logarithmic = style.has_logarithmic_time(view.case)
    frames = [frame for frame in spaced(len(view.times), 200) if view.times[frame] or not is_logarithmic]
    times = np.array(view.times)[frames]
    fields = view.fields(frames)
    figure, axes = line_axes(view, axis, axis_label(view.case, "t"))
    axes.grid(False)
    if is_logarithmic:
        axes.set(yscale="log", ylim=times[[0, -1]])
        style.plain_ticks(axes.yaxis)
    values = np.ma.masked_invalid(fields)
    steps = planes.levels(fields)
    filled = axes.contourf(view.nodes[axis], times, values, steps, cmap=style.TEMPERATURES, extend=planes.beyond(steps))
    isotherms = planes.isotherms(axes, view.nodes[axis], times, values, steps)
    planes.colour_bar(figure, filled, axes, degrees(view.case))
    axes.set_title(title(view.case))
    melts = "liquid_fraction" in view.variables
    caption = "Temperature over position and time, between the saved times."
    if melts:
        planes.front(axes, view.nodes[axis], times, view.fields(frames, "liquid_fraction"))
        caption += " The white line is the melting front."
    fix_layout(figure)
    Labeller(axes).isotherms(isotherms)
    return figure, caption


def liquid_fraction(view: View) -> Drawn:
    """Draws the liquid fraction along a rod, at several saved times."""
    [axis] = view.axes
    frames = asked_frames(view.outcome) or spaced(len(view.times), style.MOST_LINES)
    figure, axes = line_axes(view, axis, "liquid fraction")
    lines = [axes.plot(view.nodes[axis], values)[0] for values in view.fields(frames, "liquid_fraction")]
    axes.set_title(title(view.case))
    if view.case.problem.saves:
        legend(figure, lines, [time_text(view.times[frame]) for frame in frames], axis_label(view.case, "t"))
    return figure, "The liquid fraction, which steps at the melting front."


def error_profile(view: View) -> Drawn:
    """Draws a rod's error against the exact solution."""
    figure, axes = line_axes(view, view.axes[0], degrees(view.case, "computed − exact"))
    axes.plot(view.nodes[view.axes[0]], planes.error_field(view))
    axes.set_title(title(view.case, moment(view.case, view.time)))
    return figure, "The error against the exact solution."
