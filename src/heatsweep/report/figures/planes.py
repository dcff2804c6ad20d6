"""Fields over a plate, or over slices of a 3D body."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from heatsweep.report.figures import style
from heatsweep.report.figures.style import Drawn, axis_label, degrees, moment, new_figure, title
from heatsweep.report.figures.view import Plane, View
from heatsweep.study.values.value import evaluate

_THINNEST = 25  # a body more slender than this is stretched, or nothing could be seen


def levels(*fields: np.ndarray) -> np.ndarray:
    low, high = style.padded(min(map(np.nanmin, fields)), max(map(np.nanmax, fields)))
    slack = 1e-9 * (high - low)
    found = np.array(MaxNLocator(20, steps=[1, 2, 2.5, 5, 10]).tick_values(low + slack, high - slack))
    found[0], found[-1] = min(found[0], low), max(found[-1], high)
    return found


def _aspect(view: View, plane: Plane) -> float:
    return float(np.ptp(view.nodes[plane.up]) / np.ptp(view.nodes[plane.across]))


def figure_for(view: View, plane: Plane, columns: int = 1, rows: int = 1) -> tuple[Figure, list[Any]]:
    width = 6.2 if columns == 1 else 7.6
    aspect = np.clip(_aspect(view, plane), 1 / _THINNEST, _THINNEST)
    height = min(4.2, (width - 1.2 - 0.5 * columns) / columns * aspect)
    figure = new_figure(width, max(2.0, rows * (height + 0.65) + 0.3))
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def dress(axes: Any, view: View, plane: Plane) -> list[Any]:
    """Labels, true proportions, cut-outs and the outlines of materials. Returns what it drew over the field."""
    blocks, over = plane.blocks, []
    if blocks.is_void.any():
        voids = np.ma.masked_equal(blocks.is_void, False)
        over.append(axes.pcolormesh(blocks.across, blocks.up, voids, cmap=ListedColormap(["0.94"]), zorder=3))
    lines = LineCollection(blocks.outlines(), colors="#2fd573", linewidths=0.8, zorder=4, capstyle="projecting")
    over.append(axes.add_collection(lines))
    axes.set(xlim=blocks.across[[0, -1]], ylim=blocks.up[[0, -1]])
    axes.set(xlabel=axis_label(view.case, plane.across), ylabel=axis_label(view.case, plane.up))
    if 1 / _THINNEST <= _aspect(view, plane) <= _THINNEST:
        axes.set_aspect("equal")
    else:
        axes.set_ylabel(f"{axes.get_ylabel()}, not to scale")
    return over


def colour_bar(figure: Figure, mappable: Any, axes: Any, label: str, is_flat: bool = False) -> None:
    options: Any = {"location": "bottom", "shrink": 0.7, "aspect": 35} if is_flat else {}
    figure.colorbar(mappable, ax=axes, label=label, ticks=MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]), **options)


def is_flat(view: View, plane: Plane) -> bool:
    return _aspect(view, plane) < 0.3


def fill(axes: Any, view: View, plane: Plane, field: np.ndarray, steps: np.ndarray, **options: Any) -> Any:
    values = np.ma.masked_invalid(view.on(plane, field))
    options = {"cmap": style.TEMPERATURES, **options}
    filled = axes.contourf(view.nodes[plane.across], view.nodes[plane.up], values, steps, corner_mask=False, **options)
    dress(axes, view, plane)
    return filled


def _map(view: View, field: np.ndarray, label: str, **options: Any) -> tuple[Figure, list[Any]]:
    planes = view.planes()
    figure, panels = figure_for(view, max(planes, key=lambda plane: _aspect(view, plane)), len(planes))
    steps = levels(*(view.on(plane, field) for plane in planes))
    for axes, plane in zip(panels, planes, strict=True):
        filled = fill(axes, view, plane, field, steps, **options)
        if plane.cut:
            axes.set_title(f"{plane.cut[0]} = {plane.cut[1]:.4g}")
    colour_bar(figure, filled, panels, label, len(planes) > 1 or is_flat(view, planes[0]))
    heading = title(view.case, moment(view.case, view.times[-1]))
    figure.suptitle(heading, size=9.5) if len(planes) > 1 else panels[0].set_title(heading)
    return figure, panels


def _notes(view: View) -> str:
    regions = view.case.problem.regions
    notes = ""
    if any(region.material for region in regions):
        notes += " Green lines part the materials."
    if any(region.surface for region in regions):
        notes += " Cut-outs are grey."
    return notes


def contours(view: View) -> Drawn:
    figure, panels = _map(view, view.field(), degrees(view.case))
    caption = "Temperature in three slices through the first station." if len(view.axes) == 3 else "Temperature."
    caption += _notes(view)
    halo = [withStroke(linewidth=2, foreground="white")]
    for name, point in list(view.case.stations.items())[:12] if len(view.axes) == 2 else ():
        spot = [point[axis] for axis in view.axes]
        panels[0].plot(*spot, "o", color="white", mec="black", mew=0.6, clip_on=False, zorder=5)
        ways = [1 if point[axis] < view.nodes[axis][0] + 0.8 * np.ptp(view.nodes[axis]) else -1 for axis in view.axes]
        place: Any = {"ha": "left" if ways[0] > 0 else "right", "va": "bottom" if ways[1] > 0 else "top"}
        offset = (3 * ways[0], 2 * ways[1])
        panels[0].annotate(
            style.literal(name, 20),
            spot,
            offset,
            textcoords="offset points",
            size=7,
            path_effects=halo,
            zorder=6,
            **place,
        )
    if "liquid_fraction" in view.variables:
        caption += " The white line is the melting front."
        liquid = view.field("liquid_fraction")
        for axes, plane in zip(panels, view.planes(), strict=True):
            front(axes, view.nodes[plane.across], view.nodes[plane.up], view.on(plane, liquid))
    return figure, caption


def front(axes: Any, across: np.ndarray, up: np.ndarray, liquid: np.ndarray) -> None:
    if np.nanmin(liquid) < 0.5 < np.nanmax(liquid):
        axes.contour(across, up, np.ma.masked_invalid(liquid), [0.5], colors="white", linewidths=1.4)


def flux_on_lattice(view: View, plane: Plane) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Evenly spaced positions across and up, and the heat flux along each."""
    x, y = view.nodes[plane.across], view.nodes[plane.up]
    if f"q{plane.across}" in view.variables:
        parts = [view.on(plane, view.field(f"q{axis}")) for axis in (plane.across, plane.up)]
    else:  # a diffusivity alone gives the direction, which is all that is drawn
        parts = [-slope for slope in reversed(np.gradient(view.on(plane, view.field()), y, x))]
    even_x, even_y = np.linspace(x[0], x[-1], 200), np.linspace(y[0], y[-1], 200)

    def resampled(field: np.ndarray) -> np.ndarray:
        rows = np.array([np.interp(even_x, x, row) for row in field])
        return np.array([np.interp(even_y, y, column) for column in rows.T]).T

    return even_x, even_y, resampled(parts[0]), resampled(parts[1])


def streamlines(view: View) -> Drawn:
    field = view.field()
    if style.padded(np.nanmin(field), np.nanmax(field))[0] != np.nanmin(field):
        return None
    figure, panels = _map(view, field, degrees(view.case))
    for axes, plane in zip(panels, view.planes(), strict=True):
        x, y, across, up = flux_on_lattice(view, plane)
        aspect = np.clip(_aspect(view, plane), 0.3, 3) ** 0.5
        density = np.array([1 / aspect, aspect]) * (0.75 if len(panels) == 1 else 0.45)
        axes.streamplot(x, y, across, up, density=density, color="#5aa9e6", linewidth=0.8, arrowsize=0.8, zorder=2)
        axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    return figure, "The paths of the heat flux, from hot to cold, over the temperature." + _notes(view)


def error_field(view: View) -> np.ndarray:
    assert view.case.exact is not None
    mesh = np.meshgrid(*(view.nodes[axis] for axis in reversed(view.axes)), indexing="ij", sparse=True)
    at = dict(zip(reversed(view.axes), mesh, strict=True))
    return view.field() - evaluate(view.case.exact, {**at, "t": view.times[-1]})


def error_map(view: View) -> Drawn:
    error = error_field(view)
    return _map(view, error, degrees(view.case, "computed − exact"), cmap="viridis")[
        0
    ], "The error against the exact solution."


def materials(views: list[View]) -> Drawn:
    planes, fields = [view.planes()[0] for view in views], [view.field() for view in views]
    columns = 2 if len(views) in (2, 4) else 3
    if is_flat(views[0], planes[0]):
        columns = 1
    figure, panels = figure_for(views[0], planes[0], columns, -(-len(views) // columns))
    steps = levels(*(view.on(plane, field) for view, plane, field in zip(views, planes, fields, strict=True)))
    for axes, view, plane, field in zip(panels, views, planes, fields, strict=False):
        filled = fill(axes, view, plane, field, steps)
        axes.set_title(style.literal(view.case.material, 30))
    for axes in panels[len(views) :]:
        axes.set_axis_off()
    colour_bar(figure, filled, panels, degrees(views[0].case), columns == 1)
    cut = f"{planes[0].cut[0]} = {planes[0].cut[1]:.4g}" if planes[0].cut else ""
    figure.suptitle(
        title(views[0].case, moment(views[0].case, views[0].times[-1]), cut, without=["material"]), size=9.5
    )
    return figure, "The materials on one colour scale."
