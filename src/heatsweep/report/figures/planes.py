"""Fields over a plate, or over slices of a 3D body."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from heatsweep.problem.values.value import evaluate
from heatsweep.report.common.section import lines_of, rings_of
from heatsweep.report.figures import style
from heatsweep.report.figures.labels import Labeller, fix_layout
from heatsweep.report.figures.style import Drawn, axis_label, degrees, moment, new_figure, title
from heatsweep.report.figures.view import Plane, View

# By the number of axes: a body more slender than this is stretched, or nothing could be seen.
_THINNEST = {2: 12, 3: 4}
_SLENDER, _CLOSE_UP = 5, 2.5  # in thicknesses: a longer body gets a close-up, of this length
_MOST_STATIONS = 20


def levels(*fields: np.ndarray) -> np.ndarray:
    low, high = style.padded(min(map(np.nanmin, fields)), max(map(np.nanmax, fields)))
    slack = 1e-9 * (high - low)
    found = np.array(MaxNLocator(20, steps=[1, 2, 2.5, 5, 10]).tick_values(low + slack, high - slack))
    found[0], found[-1] = min(found[0], low), max(found[-1], high)
    return found


def aspect_of(view: View, plane: Plane) -> float:
    return float(np.ptp(view.nodes[plane.up]) / np.ptp(view.nodes[plane.across]))


def _drawn_aspect(view: View, plane: Plane) -> float:
    thinnest = _THINNEST[len(view.axes)]
    aspect = aspect_of(view, plane)
    return aspect if 1 / thinnest <= aspect <= thinnest else float(np.clip(aspect, 1 / 4, 4))


def figure_for(view: View, plane: Plane, columns: int = 1, rows: int = 1) -> tuple[Figure, list[Any]]:
    width, aspect = 6.2 if columns == 1 and not is_flat(view, plane) else 7.6, _drawn_aspect(view, plane)
    height = min(4.2, (width - 1.2 - 0.5 * columns) / columns * aspect)
    figure = new_figure(width, rows * (height + 0.65) + (1.0 if is_flat(view, plane) else 0.3))
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def dress(axes: Any, view: View, plane: Plane) -> list[Any]:
    """Labels, true proportions, cut-outs and the outlines of materials. Returns what it drew over the field."""
    section, over = plane.section, []
    if rings := [Path(section.placed(ring), closed=True) for ring in rings_of(section.voids)]:
        over.append(axes.add_artist(PathPatch(Path.make_compound_path(*rings), color="0.94", linewidth=0, zorder=3)))
    outlines = [section.placed(line) for line in lines_of(section.outlines)]
    lines = LineCollection(outlines, colors="#2fd573", linewidths=0.8, zorder=4, capstyle="projecting")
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


def colour_bar(figure: Figure, mappable: Any, axes: Any, label: str, is_flat: bool = False) -> None:
    options: Any = {"location": "bottom", "shrink": 0.7, "aspect": 35} if is_flat else {}
    figure.colorbar(mappable, ax=axes, label=label, ticks=MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]), **options)


def is_flat(view: View, plane: Plane) -> bool:
    return _drawn_aspect(view, plane) < 0.3


def fill(axes: Any, view: View, plane: Plane, field: np.ndarray, steps: np.ndarray, **options: Any) -> Any:
    values = np.ma.masked_invalid(view.on(plane, field))
    options = {"cmap": style.TEMPERATURES, **options}
    filled = axes.contourf(view.nodes[plane.across], view.nodes[plane.up], values, steps, corner_mask=False, **options)
    dress(axes, view, plane)
    return filled


def isotherms(axes: Any, across: np.ndarray, up: np.ndarray, values: np.ndarray, steps: np.ndarray) -> Any:
    """At every other bound between the colours."""
    inner = steps[1:-1]
    rounder = inner[np.rint(inner / (steps[2] - steps[1])) % 2 == 0]
    options = {"colors": "white", "linewidths": 0.4, "alpha": 0.6, "linestyles": "solid", "corner_mask": False}
    return axes.contour(across, up, values, rounder, **options)


def cut_text(plane: Plane) -> str:
    return f"{plane.cut[0]} = {plane.cut[1]:.4g}" if plane.cut else ""


def field_map(view: View, field: np.ndarray, label: str, **options: Any) -> tuple[Figure, list[Any]]:
    planes, heading = view.planes, title(view.case, moment(view.case, view.time))
    steps = levels(*(view.on(plane, field) for plane in planes))
    if len(planes) == 1:
        figure, panels = figure_for(view, planes[0])
        filled = fill(panels[0], view, planes[0], field, steps, **options)
        colour_bar(figure, filled, panels, label, is_flat(view, planes[0]))
        panels[0].set_title(heading)
        return figure, panels
    heights = [min(3.2, 3.2 * _drawn_aspect(view, plane)) + 0.8 for plane in planes]
    figure = new_figure(7.8, max(heights[:2]) + heights[2] + 0.3)
    figure.set_layout_engine("constrained")
    *panels, spare = figure.subplots(2, 2, height_ratios=(max(heights[:2]) - 0.8, heights[2] - 0.8)).flat
    for axes, plane in zip(panels, planes, strict=True):
        filled = fill(axes, view, plane, field, steps, **options)
        axes.set_title(cut_text(plane))
    spare.set_axis_off()
    bar = spare.inset_axes((0.05, 0.5, 0.9, 0.15 / (heights[2] - 0.8)))
    figure.colorbar(filled, bar, orientation="horizontal", label=label, ticks=MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    figure.suptitle(heading, size=9.5)
    return figure, panels


def notes(view: View) -> str:
    regions, said = view.case.problem.regions, ""
    if any(region.material for region in regions):
        said += " Green lines part the materials."
    if any(region.surface for region in regions):
        said += " Cut-outs are grey."
    return said


def contours(view: View) -> tuple[Figure, str]:
    field, planes = view.field(), view.planes
    figure, panels = field_map(view, field, degrees(view.case))
    caption = "Temperature, with isotherms."
    if len(planes) > 1:
        is_moved = any(plane.cut[1] != view.focus[plane.cut[0]] for plane in planes if plane.cut)
        caption = "Temperature in three slices through the hottest point"
        caption += "; one that would be uniform is moved to the middle." if is_moved else "."
    caption += notes(view)
    if melts := "liquid_fraction" in view.variables:
        caption += " The thick white line is the melting front."
    fix_layout(figure)
    steps = levels(*(view.on(plane, field) for plane in planes))
    for axes, plane in zip(panels, planes, strict=True):
        across, up, labeller = view.nodes[plane.across], view.nodes[plane.up], Labeller(axes)
        if melts:
            front(axes, across, up, view.on(plane, view.field("liquid_fraction")))
        labeller.stations(dict(list(_stations_on(view, plane).items())[:_MOST_STATIONS]))
        labeller.isotherms(isotherms(axes, across, up, np.ma.masked_invalid(view.on(plane, field)), steps))
    return figure, caption


def _stations_on(view: View, plane: Plane) -> dict[str, tuple[float, float]]:
    spans = {axis: nodes[[0, -1]] for axis, nodes in view.nodes.items()}
    spans |= {plane.cut[0]: np.array([plane.cut[1]] * 2)} if plane.cut else {}
    return {
        name: (point[plane.across], point[plane.up])
        for name, point in view.case.stations.items()
        if all(low <= point[axis] <= high for axis, (low, high) in spans.items())
    }


def close_up(view: View) -> Drawn:
    """Of a slender body: the part where the temperature changes most along its length."""
    lengths = {axis: float(np.ptp(nodes)) for axis, nodes in view.nodes.items()}
    reach, field, window = _CLOSE_UP * min(lengths.values()), view.field(), {}
    for dim, axis in enumerate(reversed(view.axes)):
        if lengths[axis] > _SLENDER * min(lengths.values()):
            nodes, steps = view.nodes[axis], np.nan_to_num(abs(np.diff(field, axis=dim)))
            climb = np.append(0, np.moveaxis(steps, dim, 0).reshape(len(nodes) - 1, -1).max(axis=1).cumsum())
            starts = np.clip(nodes, nodes[0], nodes[-1] - reach)
            gains = np.interp(starts + reach, nodes, climb) - np.interp(starts, nodes, climb)
            start = float(starts[np.flatnonzero(gains >= 0.98 * gains.max())[0]])
            if len(view.axes) == 3:  # the slices must stay within it
                start = float(np.clip(view.focus[axis] - reach / 2, nodes[0], nodes[-1] - reach))
            window[axis] = start, start + reach
    if not window:
        return None
    near = View(view.outcome, view.folder, view.frame, view.focus, window)
    if not np.isfinite(near.field()).any():
        return None
    return contours(near)[0], "A close-up, on a colour scale of its own." + notes(view)


def front(axes: Any, across: np.ndarray, up: np.ndarray, liquid: np.ndarray) -> None:
    if np.nanmin(liquid) < 0.5 < np.nanmax(liquid):
        axes.contour(across, up, np.ma.masked_invalid(liquid), [0.5], colors="white", linewidths=1.4)


def error_field(view: View) -> np.ndarray:
    assert view.case.exact is not None
    mesh_spec = np.meshgrid(*(view.nodes[axis] for axis in reversed(view.axes)), indexing="ij", sparse=True)
    at = dict(zip(reversed(view.axes), mesh_spec, strict=True))
    return view.field() - evaluate(view.case.exact, {**at, "t": view.time})


def error_map(view: View) -> Drawn:
    figure, _ = field_map(view, error_field(view), degrees(view.case, "computed − exact"), cmap="viridis")
    return figure, "The error against the exact solution."


def materials(views: list[View]) -> Drawn:
    planes, fields = [views[0].main_plane()] * len(views), [view.field() for view in views]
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
    case = views[0].case
    figure.suptitle(title(case, moment(case, views[0].time), cut_text(planes[0]), without=["material"]), size=9.5)
    return figure, f"The materials on one colour scale{', when they differ most' if len(views[0].times) > 1 else ''}."
