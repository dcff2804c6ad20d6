"""One case as curves, and as a surface."""

from typing import Any

import matplotlib
import numpy as np

from heatsweep.report.figures import planes, style
from heatsweep.report.figures.style import Drawn, axis_label, degrees, legend, moment, new_figure, spaced, title
from heatsweep.report.figures.view import View
from heatsweep.study.shape import edges


def line_axes(view: View, across: str, label: str | None = None) -> tuple[Any, Any]:
    figure = new_figure()
    axes = figure.subplots()
    axes.set(xlabel=axis_label(view.case, across), ylabel=label or degrees(view.case))
    axes.grid()
    if across != "t":
        axes.set_xlim(view.nodes[across][[0, -1]])
        for edge in edges(view.case.problem, across)[1:-1]:
            axes.axvline(edge, color="0.5", linestyle=":", linewidth=0.8)
    return figure, axes


def _steepest_axis(view: View) -> str:
    field = view.field()
    return max(view.axes, key=lambda axis: np.nanmax(line := view.along(axis, field)) - np.nanmin(line))


def profiles(view: View) -> Drawn:
    axis, frames = _steepest_axis(view), spaced(len(view.times), 11)
    figure, axes = line_axes(view, axis)
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.92, len(frames)))
    marker = "o" if len(view.nodes[axis]) <= 30 else None
    lines = [
        axes.plot(view.nodes[axis], values, color=colour, marker=marker, markersize=3)[0]
        for values, colour in zip(view.along(axis, view.fields(frames)), colours, strict=True)
    ]
    where = [f"{other} = {view.nodes[other][view.nearest(other)]:.4g}" for other in view.axes if other != axis]
    axes.set_title(title(view.case, *where, "unstable" if view.outcome.is_unstable else ""))
    if view.case.problem.saves:
        legend(figure, lines, [f"{view.times[frame]:.6g}" for frame in frames], axis_label(view.case, "t"))
    return figure, f"Temperature along {axis} at the saved times." if len(frames) > 1 else f"Temperature along {axis}."


def histories(view: View) -> Drawn:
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
    legend(figure, lines, [names[column] for column in shown], "station")
    return figure, "Each station's temperature at the saved times."


def space_time(view: View) -> Drawn:
    """The filled contours of a rod."""
    if len(view.times) < 2:
        return None
    frames, [axis] = spaced(len(view.times), 200), view.axes
    times, fields = np.array(view.times)[frames], view.fields(frames)
    figure, axes = line_axes(view, axis, axis_label(view.case, "t"))
    axes.grid(False)
    filled = axes.contourf(
        view.nodes[axis], times, np.ma.masked_invalid(fields), planes.levels(fields), cmap=style.TEMPERATURES
    )
    planes.colour_bar(figure, filled, axes, degrees(view.case))
    axes.set_title(title(view.case))
    melts = "liquid_fraction" in view.variables
    caption = "Temperature over position and time, between the saved times."
    if melts:
        planes.front(axes, view.nodes[axis], times, view.fields(frames, "liquid_fraction"))
        caption += " The white line is the melting front."
    return figure, caption


def liquid_fraction(view: View) -> Drawn:
    frames, [axis] = spaced(len(view.times), style.MOST_LINES), view.axes
    figure, axes = line_axes(view, axis, "liquid fraction")
    lines = [axes.plot(view.nodes[axis], values)[0] for values in view.fields(frames, "liquid_fraction")]
    axes.set_title(title(view.case))
    if view.case.problem.saves:
        legend(figure, lines, [f"{view.times[frame]:.6g}" for frame in frames], axis_label(view.case, "t"))
    return figure, "The liquid fraction, which steps at the melting front."


def error_profile(view: View) -> Drawn:
    figure, axes = line_axes(view, view.axes[0], degrees(view.case, "computed − exact"))
    axes.plot(view.nodes[view.axes[0]], planes.error_field(view))
    axes.set_title(title(view.case, moment(view.case, view.times[-1])))
    return figure, "The error against the exact solution."


def methods(views: list[View]) -> Drawn:
    first, axis = views[0], _steepest_axis(views[0])
    figure, axes = line_axes(first, axis)
    lines, labels = [], [view.case.method for view in views]
    for number, (view, marker) in enumerate(zip(views, style.MARKERS, strict=False)):
        values, every = view.along(axis, view.field()), 1 + len(view.nodes[axis]) // 25
        lines += axes.plot(view.nodes[axis], values, marker=marker, mfc="none", ms=8 - number, markevery=every)
    if first.case.exact is not None:
        lines += axes.plot(first.nodes[axis], first.along(axis, first.field() - planes.error_field(first)), "k--", lw=1)
        labels.append("exact")
    axes.set_title(title(first.case, moment(first.case, first.times[-1]), without=["method"]))
    legend(figure, lines, labels)
    return figure, f"The methods side by side, along {axis}."


def materials(views: list[View]) -> Drawn:
    first, [axis] = views[0], views[0].axes
    if len(first.times) < 2:
        figure, axes = line_axes(first, axis)
        lines = [
            axes.plot(view.nodes[axis], view.field(), marker=m, markevery=0.1 + i / 50)[0]
            for i, (view, m) in enumerate(zip(views, style.MARKERS, strict=False))
        ]
        axes.set_title(title(first.case, moment(first.case, first.times[-1]), without=["material"]))
        legend(figure, lines, [view.case.material for view in views])
        return figure, "The materials side by side."
    columns, frames = 2 if len(views) in (2, 4) else 3, spaced(len(first.times), 200)
    rows, fields = -(-len(views) // columns), [view.fields(frames) for view in views]
    figure = new_figure(7.6, 0.5 + 2.4 * rows)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes, view, field in zip(panels, views, fields, strict=False):
        times, values = np.array(view.times)[frames], np.ma.masked_invalid(field)
        filled = axes.contourf(view.nodes[axis], times, values, planes.levels(*fields), cmap=style.TEMPERATURES)
        axes.set(
            title=style.literal(view.case.material, 30),
            xlabel=axis_label(view.case, axis),
            ylabel=axis_label(view.case, "t"),
        )
    for axes in panels[len(views) :]:
        axes.set_axis_off()
    planes.colour_bar(figure, filled, panels, degrees(first.case))
    figure.suptitle(title(first.case, without=["material"]), size=9.5)
    return figure, "The materials on one colour scale, over position and time."


def surface(view: View) -> Drawn:
    if len(view.axes) == 1:
        frames = spaced(len(view.times), 40)
        if len(frames) < 2:
            return None
        names, up, field, when = (view.axes[0], "t"), np.array(view.times)[frames], view.fields(frames), ""
    else:
        plane = view.planes()[0]
        names, up, field = (plane.across, plane.up), view.nodes[plane.up], view.on(plane, view.field())
        when = ", ".join(
            filter(None, [moment(view.case, view.times[-1]), plane.cut and f"{plane.cut[0]} = {plane.cut[1]:.4g}"])
        )
    across = view.nodes[names[0]]
    rows, columns = spaced(len(up), 40), spaced(len(across), 40)
    figure = new_figure(6.2, 4.6)
    figure.set_layout_engine("none")
    axes: Any = figure.add_axes((0.0, 0.05, 0.84, 0.9), projection="3d")
    low, high = style.padded(np.nanmin(field), np.nanmax(field))
    drawn = axes.plot_surface(
        *np.meshgrid(across[columns], up[rows]),
        field[np.ix_(rows, columns)],
        cmap=style.TEMPERATURES,
        vmin=low,
        vmax=high,
    )
    drawn.set(edgecolor="face", linewidth=0.3)
    if len(view.axes) > 1:
        depth = np.clip(np.ptp(up) / np.ptp(across), 0.25, 4)
        axes.set_box_aspect((1, depth, 0.6 * max(1, depth)))
    # Seen from its cold corner, the surface hides least of itself.
    heights, j, i = np.nan_to_num(field, nan=low), len(up) // 2, len(across) // 2
    corners = np.array([part.mean() for part in (heights[:j, :i], heights[:j, i:], heights[j:, i:], heights[j:, :i])])
    axes.view_init(26, (-125, -55, 55, 125)[corners.argmin()])
    axes.locator_params(nbins=4)
    axes.zaxis.set_rotate_label(False)
    axes.zaxis.label.set_rotation(90)
    axes.set(
        xlabel=axis_label(view.case, names[0]),
        ylabel=axis_label(view.case, names[1]),
        zlabel=degrees(view.case),
        zlim=(low, high),
    )
    figure.colorbar(drawn, figure.add_axes((0.87, 0.2, 0.025, 0.6)), label=degrees(view.case))
    figure.suptitle(title(view.case, when), size=9.5)
    return figure, "Temperature as a surface."
