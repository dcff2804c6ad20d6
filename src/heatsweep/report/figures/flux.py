"""Draws the paths of the heat over a map of the temperature."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from heatsweep.report.common.raster import resampled
from heatsweep.report.common.text import HEAT_FLOW_SYMBOLS
from heatsweep.report.figures import planes, style
from heatsweep.report.figures.flux_lines import HeatPaths, has_flux_plot
from heatsweep.report.figures.style import Drawn
from heatsweep.report.figures.view import Plane, View

_COLOUR = "#5ec3f2"
_LINES = 22


def flux_on_lattice(view: View, plane: Plane) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Returns evenly spaced positions across and up a plane, and the heat flux along each direction."""
    x, y = view.positions(plane)
    if f"q{plane.across}" in view.variables:
        parts = [view.on(plane, view.field(f"q{axis}")) for axis in (plane.across, plane.up)]
    else:  # a diffusivity alone gives the direction, which is all that is drawn
        slope_up, slope_across = np.gradient(view.on(plane, view.field()), y, x)
        parts = [-slope_across, -slope_up]
    even_x = np.linspace(x[0], x[-1], 200)
    even_y = np.linspace(y[0], y[-1], 200)
    across, up = (resampled(part, [x, y], [even_x, even_y]) for part in parts)
    return even_x, even_y, across, up


def streamlines(view: View) -> Drawn:
    """Draws flux lines with equal heat between them where it can, and otherwise the flux's direction."""
    field = view.field()
    lowest = np.nanmin(field)
    is_uniform = style.padded(lowest, np.nanmax(field))[0] != lowest
    if is_uniform:
        return None
    figure, panels = planes.field_map(view, field, style.degrees(view.case))
    problem = view.case.problem
    if has_flux_plot(problem):
        lines, heat = HeatPaths(view.outcome).lines(_LINES)
        _draw_lines(panels[0], lines)
        amount = "the same heat"
        if problem.material.has_conductivity:
            amount = f"{heat:.3g} {HEAT_FLOW_SYMBOLS[problem.unmodelled_axes]}"
        return figure, f"Flux lines, from hot to cold, with {amount} between neighbours." + planes.notes(view)
    for axes, plane in zip(panels, view.planes, strict=True):
        x, y, across, up = flux_on_lattice(view, plane)
        aspect = np.clip(planes.aspect_of(view, plane), 0.3, 3) ** 0.5
        density = np.array([1 / aspect, aspect]) * (0.65 if len(panels) == 1 else 0.45)
        axes.streamplot(x, y, across, up, density=density, color=_COLOUR, linewidth=0.8, arrowsize=0.8, zorder=2)
        axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    caption = "The direction of the heat flux. Lines may end anywhere, and their spacing says nothing of its size."
    return figure, caption + planes.notes(view)


def _draw_lines(axes: Any, lines: list[np.ndarray]) -> None:
    """Draws lines, each of (points, 2), with an arrowhead halfway along those that have room."""
    axes.add_collection(LineCollection(lines, colors=_COLOUR, linewidths=0.9, zorder=4.5), autolim=False)
    extent = np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())
    arrow = {"arrowstyle": "-|>", "color": _COLOUR, "lw": 0, "mutation_scale": 8, "shrinkA": 0, "shrinkB": 0}
    for line in lines:
        steps = np.diff(line, axis=0) / extent
        along = np.append(0, np.hypot(*steps.T).cumsum())  # as a share of the panel
        if along[-1] > 0.15:
            halfway = along[-1] * np.array([0.5, 0.51])
            tail, head = np.column_stack([np.interp(halfway, along, part) for part in line.T])
            axes.annotate("", head, tail, arrowprops=arrow, zorder=4.5).set_in_layout(False)
