"""Fields over a plate, or over slices of a 3D body."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from heatsweep.problem.values.value import evaluate
from heatsweep.report.common.section import lines_of, rings_of, thickness
from heatsweep.report.figures import style
from heatsweep.report.figures.labels import Labeller, fix_layout
from heatsweep.report.figures.options import asked
from heatsweep.report.figures.style import Drawn, axis_label, degrees, moment, new_figure, title
from heatsweep.report.figures.view import Plane, View

# By the number of axes: a body more slender than this is stretched, or nothing could be seen.
_THINNEST = {2: 12, 3: 4}
_SLENDER = 5  # thicknesses: a longer body gets a close-up
_CLOSE_UP = 2.5  # thicknesses: the length of that close-up
_MOST_STATIONS = 20
_BANDS = 20
_MARKERS = {"max": "^", "min": "v"}
_POINTS_ACROSS = 380  # of a usual panel


def _round_ticks(most: int) -> MaxNLocator:
    return MaxNLocator(most, steps=[1, 2, 2.5, 5, 10])


def round_levels(*fields: np.ndarray, count: int = _BANDS) -> np.ndarray:
    """The round values that bound about `count` bands of colour, which cover all of these fields."""
    low, high = style.padded(min(map(np.nanmin, fields)), max(map(np.nanmax, fields)))
    slack = 1e-9 * (high - low)
    found = np.array(_round_ticks(count).tick_values(low + slack, high - slack))
    found[0] = min(found[0], low)
    found[-1] = max(found[-1], high)
    return found


def levels(*fields: np.ndarray) -> np.ndarray:
    """The temperatures between the bands of colour: those that are asked for, or else round ones."""
    chosen = asked().levels
    if isinstance(chosen, tuple) and len(chosen) > 1:
        return np.array(chosen)
    return round_levels(*fields, count=chosen if isinstance(chosen, int) else _BANDS)


def beyond(steps: np.ndarray) -> str:
    """Matplotlib's `extend`: levels that were asked for need not cover the field."""
    return "both" if tuple(steps) == asked().levels else "neither"


def aspect_of(view: View, plane: Plane) -> float:
    """The true height of a plane over its width."""
    return float(np.ptp(view.nodes[plane.up]) / np.ptp(view.nodes[plane.across]))


def _drawn_aspect(view: View, plane: Plane) -> float:
    """The height over the width with which a plane is drawn. A very slender one is stretched."""
    thinnest = _THINNEST[len(view.axes)]
    aspect = aspect_of(view, plane)
    return aspect if 1 / thinnest <= aspect <= thinnest else float(np.clip(aspect, 1 / 4, 4))


def figure_for(view: View, plane: Plane, columns: int = 1, rows: int = 1) -> tuple[Figure, list[Any]]:
    """Makes a figure whose panels each have the shape of this plane, with room for a colour bar."""
    has_bar_below = is_flat(view, plane)
    width = 6.2 if columns == 1 and not has_bar_below else 7.6
    panel_width = (width - 1.2 - 0.5 * columns) / columns
    panel_height = min(4.2, panel_width * _drawn_aspect(view, plane))
    margin = 1.0 if has_bar_below else 0.3
    figure = new_figure(width, rows * (panel_height + 0.65) + margin)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _thinnest_part(view: View, plane: Plane) -> float:
    """The mean thickness of the thinnest material, in points as it is drawn."""
    section = plane.section
    aspect = _drawn_aspect(view, plane)
    shown = np.array([np.ptp(nodes) for nodes in view.positions(plane)]) / (section.high - section.low)
    across, up = _POINTS_ACROSS / max(1, 1.3 * aspect) * np.array([1, aspect]) / shown
    return min((thickness(area, (across, up)) for area in section.materials.values()), default=np.inf)


def dress(axes: Any, view: View, plane: Plane) -> list[Any]:
    """Gives a panel its labels and proportions, and draws the cut-outs and the outlines of materials.

    Returns the artists that it drew over the field.
    """
    section = plane.section
    over = []
    rings = [Path(section.placed(ring), closed=True) for ring in rings_of(section.voids)]
    if rings:
        voids = PathPatch(Path.make_compound_path(*rings), color="0.94", linewidth=0, zorder=3)
        over.append(axes.add_artist(voids))
    outlines = [section.placed(line) for line in lines_of(section.outlines)]
    width = float(np.clip(_thinnest_part(view, plane) / 4, 0.2, 0.8))  # so that the lines do not cover it
    lines = LineCollection(outlines, colors="#2fd573", linewidths=width, zorder=4, capstyle="projecting")
    axes.spines[:].set_position(("outward", 1.5))  # and nor does the frame
    over.append(axes.add_collection(lines))
    axes.set(xlim=view.nodes[plane.across][[0, -1]], ylim=view.nodes[plane.up][[0, -1]])
    axes.set(xlabel=axis_label(view.case, plane.across), ylabel=axis_label(view.case, plane.up))
    stretch = _drawn_aspect(view, plane) / aspect_of(view, plane)
    axes.set_aspect(stretch)
    if stretch != 1:
        axes.set_xlabel(f"{axes.get_xlabel()}, not to scale")
    if _drawn_aspect(view, plane) > 2:
        axes.locator_params(axis="x", nbins=2)
    return over


def _ticks_of(mappable: Any, most: int) -> Any:
    steps = getattr(mappable, "levels", ())
    return steps[:: 1 + len(steps) // (2 * most)] if tuple(steps) == asked().levels else _round_ticks(most)


def colour_bar(figure: Figure, mappable: Any, axes: Any, label: str, is_flat: bool = False) -> None:
    """Adds a colour bar beside the axes, or below them if they are flat."""
    options: Any = {"location": "bottom", "shrink": 0.7, "aspect": 35} if is_flat else {}
    figure.colorbar(mappable, ax=axes, label=label, ticks=_ticks_of(mappable, 7), **options)


def is_flat(view: View, plane: Plane) -> bool:
    """Whether a plane is drawn so low and wide that its colour bar goes below it."""
    return _drawn_aspect(view, plane) < 0.3


def fill(axes: Any, view: View, plane: Plane, field: np.ndarray, steps: np.ndarray, **options: Any) -> Any:
    """Draws a field's filled contours between the levels `steps`, and dresses the panel."""
    values = np.ma.masked_invalid(view.on(plane, field))
    options = {"cmap": style.TEMPERATURES, "extend": beyond(steps), **options}
    filled = axes.contourf(*view.positions(plane), values, steps, corner_mask=False, **options)
    dress(axes, view, plane)
    return filled


def isotherms(axes: Any, across: np.ndarray, up: np.ndarray, values: np.ndarray, steps: np.ndarray) -> Any:
    """Draws a white line at each level that is asked for, or else at every other bound between the colours."""
    chosen, inner = asked().levels, steps[1:-1]
    rounder = np.array(chosen) if isinstance(chosen, tuple) else inner
    if chosen is None:
        rounder = inner[np.rint(inner / (steps[2] - steps[1])) % 2 == 0]
    options = {"colors": "white", "linewidths": 0.5, "alpha": 0.7, "linestyles": "solid", "corner_mask": False}
    return axes.contour(across, up, values, rounder, **options)


def cut_text(plane: Plane) -> str:
    return f"{plane.cut[0]} = {plane.cut[1]:.4g}" if plane.cut else ""


def field_map(view: View, field: np.ndarray, label: str, is_error: bool = False) -> tuple[Figure, list[Any]]:
    """Draws a field's filled contours, and returns the figure and a panel for each of the view's planes.

    `label` is that of the colour bar. A field that `is_error` has colours and levels of its own.
    """
    planes = view.planes
    heading = title(view.case, moment(view.case, view.time))
    steps = (round_levels if is_error else levels)(*(view.on(plane, field) for plane in planes))
    options = {"cmap": "viridis"} if is_error else {}
    if len(planes) == 1:
        figure, panels = figure_for(view, planes[0])
        filled = fill(panels[0], view, planes[0], field, steps, **options)
        colour_bar(figure, filled, panels, label, is_flat(view, planes[0]))
        panels[0].set_title(heading)
        return figure, panels

    # Three slices take three places of a 2 × 2 grid, and the colour bar takes the fourth.
    margin = 0.8  # inches, for a panel's title and labels
    heights = [min(3.2, 3.2 * _drawn_aspect(view, plane)) + margin for plane in planes]
    upper = max(heights[:2])
    lower = heights[2]
    figure = new_figure(7.8, upper + lower + 0.3)
    figure.set_layout_engine("constrained")
    *panels, spare = figure.subplots(2, 2, height_ratios=(upper - margin, lower - margin)).flat
    for axes, plane in zip(panels, planes, strict=True):
        filled = fill(axes, view, plane, field, steps, **options)
        axes.set_title(cut_text(plane))
    spare.set_axis_off()
    bar = spare.inset_axes((0.05, 0.5, 0.9, 0.15 / (lower - margin)))
    figure.colorbar(filled, bar, orientation="horizontal", label=label, ticks=_ticks_of(filled, 5))
    figure.suptitle(heading, size=9.5)
    return figure, panels


def notes(view: View) -> str:
    """The sentences for a caption that explain the outlines and cut-outs, if there are any."""
    regions = view.case.problem.regions
    said = ""
    if any(region.material for region in regions):
        said += " Green lines are the boundaries between materials."
    if any(region.surface for region in regions):
        said += (
            " Cut-outs and empty cavities are grey." if any(one.cavity for one in regions) else " Cut-outs are grey."
        )
    return said


def contours(view: View) -> tuple[Figure, str]:
    """Draws the temperature, with labelled isotherms, the stations and any melting front."""
    field = view.field()
    planes = view.planes
    figure, panels = field_map(view, field, degrees(view.case))
    caption = "Temperature, with isotherms."
    if len(planes) > 1:
        caption = "Temperature in three slices, which are placed to show the parts and the extremes."
    caption += notes(view)
    if view.extremes:
        caption += " Triangles mark where the answers are highest (▲) and lowest (▼)."
    melts = "liquid_fraction" in view.variables
    if melts:
        caption += " The thick white line is the melting front."
    fix_layout(figure)
    steps = levels(*(view.on(plane, field) for plane in planes))
    for axes, plane in zip(panels, planes, strict=True):
        across, up = view.positions(plane)
        labeller = Labeller(axes)
        if melts:
            front(axes, across, up, view.on(plane, view.field("liquid_fraction")))
        stations = list(_stations_on(view, plane).items()) if asked().shows_stations else []
        extremes, markers = _extremes_on(view, plane)
        labeller.points(extremes | dict(stations[:_MOST_STATIONS]), markers)
        values = np.ma.masked_invalid(view.on(plane, field))
        labeller.isotherms(isotherms(axes, across, up, values, steps))
    return figure, caption


def _extremes_on(view: View, plane: Plane) -> tuple[dict[str, tuple[float, float]], dict[str, str]]:
    """The position on a plane of each `max` and `min`, and its marker, by its label.

    One that no slice passes through is shown on the nearest, and its label says where it truly lies.
    """
    points, markers = {}, {}
    for name, point in view.extremes.items():
        gaps = {own.cut: abs(point[own.cut[0]] - own.cut[1]) for own in view.planes if own.cut}
        label = name
        if plane.cut and view.nearest(plane.cut[0], point[plane.cut[0]]) != view.nearest(*plane.cut):
            if gaps[plane.cut] > min(gaps.values()):
                continue
            label += f" ({plane.cut[0]} = {point[plane.cut[0]]:.3g})"
        if all(view.nodes[axis][0] <= point[axis] <= view.nodes[axis][-1] for axis in (plane.across, plane.up)):
            points[label], markers[label] = (point[plane.across], point[plane.up]), marker_of(view, name)
    return points, markers


def marker_of(view: View, extreme: str) -> str:
    return _MARKERS[view.case.answers[extreme].kind]


def _stations_on(view: View, plane: Plane) -> dict[str, tuple[float, float]]:
    """The stations that lie on a plane and within the view, each with its position across and up."""
    spans = {axis: nodes[[0, -1]] for axis, nodes in view.nodes.items()}
    if plane.cut:
        normal, position = plane.cut
        spans[normal] = np.array([position, position])
    return {
        name: (point[plane.across], point[plane.up])
        for name, point in view.case.stations.items()
        if all(low <= point[axis] <= high for axis, (low, high) in spans.items())
    }


def _steepest_stretch(nodes: np.ndarray, field: np.ndarray, dim: int, length: float) -> float:
    """Where the stretch of this length starts over which a field changes most along dimension `dim`.

    It is the first that comes within 2% of the greatest change.
    """
    steps = np.nan_to_num(abs(np.diff(field, axis=dim)))
    largest_steps = np.moveaxis(steps, dim, 0).reshape(len(nodes) - 1, -1).max(axis=1)
    climb = np.append(0, largest_steps.cumsum())
    starts = np.clip(nodes, nodes[0], nodes[-1] - length)
    gains = np.interp(starts + length, nodes, climb) - np.interp(starts, nodes, climb)
    return float(starts[np.flatnonzero(gains >= 0.98 * gains.max())[0]])


def close_up(view: View) -> Drawn:
    """Draws the part of a slender body where the temperature changes most along its length."""
    lengths = {axis: float(np.ptp(nodes)) for axis, nodes in view.nodes.items()}
    thickness = min(lengths.values())
    reach = _CLOSE_UP * thickness
    window = {}
    for dim, axis in enumerate(reversed(view.axes)):
        if lengths[axis] > _SLENDER * thickness:
            nodes = view.nodes[axis]
            if len(view.axes) == 3:  # the slices must stay within it
                start = float(np.clip(view.centre[axis] - reach / 2, nodes[0], nodes[-1] - reach))
            else:
                start = _steepest_stretch(nodes, view.field(), dim, reach)
            window[axis] = start, start + reach
    if not window:
        return None
    near = View(view.outcome, view.frame, view.centre, window)
    if not np.isfinite(near.field()).any():
        return None
    return contours(near)[0], "A close-up, on a colour scale of its own." + notes(view)


def front(axes: Any, across: np.ndarray, up: np.ndarray, liquid: np.ndarray) -> None:
    """Draws the melting front, where the liquid fraction is one half."""
    if np.nanmin(liquid) < 0.5 < np.nanmax(liquid):
        axes.contour(across, up, np.ma.masked_invalid(liquid), [0.5], colors="white", linewidths=1.4)


def error_field(view: View) -> np.ndarray:
    """The computed temperature less the exact solution, at the view's nodes and time."""
    assert view.case.exact is not None
    coordinates = np.meshgrid(*(view.nodes[axis] for axis in reversed(view.axes)), indexing="ij", sparse=True)
    at = dict(zip(reversed(view.axes), coordinates, strict=True))
    return view.field() - evaluate(view.case.exact, {**at, "t": view.time})


def error_map(view: View) -> Drawn:
    figure, _ = field_map(view, error_field(view), degrees(view.case, "computed − exact"), is_error=True)
    return figure, "The error against the exact solution."


def materials(views: list[View]) -> Drawn:
    """Draws a panel for each material's view, all on the first one's main plane and on one colour scale."""
    first = views[0]
    plane = first.main_plane()
    fields = [view.field() for view in views]
    columns = 2 if len(views) in (2, 4) else 3
    if is_flat(first, plane):
        columns = 1
    figure, panels = figure_for(first, plane, columns, rows=math.ceil(len(views) / columns))
    steps = levels(*(view.on(plane, field) for view, field in zip(views, fields, strict=True)))
    for axes, view, field in zip(panels, views, fields, strict=False):
        filled = fill(axes, view, plane, field, steps)
        axes.set_title(style.literal(view.case.material, 30))
    for axes in panels[len(views) :]:
        axes.set_axis_off()
    case = first.case
    colour_bar(figure, filled, panels, degrees(case), is_flat=columns == 1)
    figure.suptitle(title(case, moment(case, first.time), cut_text(plane), without=["material"]), size=9.5)
    when = ", when they differ most" if len(first.times) > 1 and not asked().times else ""
    return figure, f"The materials on one colour scale{when}."
