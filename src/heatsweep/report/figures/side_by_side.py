"""Methods and materials side by side, at the time and place where they differ most."""

from typing import Any

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.data_range import DataRange
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.places import Point
from heatsweep.report.common.choice import AGREEMENT, differences, spaced
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.raster import resampled
from heatsweep.report.common.text import symbol
from heatsweep.report.figures import curves, planes, style
from heatsweep.report.figures.options import asked_frame
from heatsweep.report.figures.style import Drawn, degrees, legend, moment, new_figure, title
from heatsweep.report.figures.view import View

_MOST_PANELS = 6
_FRAMES_SEARCHED = 16
_EARLY_FRAMES = 4  # are searched too, since methods differ most just after a sudden change


def _frames(count: int) -> list[int]:
    return sorted({*spaced(count, _FRAMES_SEARCHED), *range(min(count, _EARLY_FRAMES))})


def _on_nodes_of(base: View, view: View, frame: int) -> np.ndarray:
    return resampled(view.fields([frame])[0], list(view.nodes.values()), list(base.nodes.values()))


def greatest_difference(outcomes: list[Outcome]) -> tuple[float, int, Point]:
    """Return the size, saved time and place of the cases' greatest difference, among the nodes of the coarsest."""
    views = [View(outcome, frame=0) for outcome in outcomes]
    base = min(views, key=lambda view: view.outcome.metrics["nodes"])
    count = min(len(view.times) for view in views)
    frames = [frame for frame in _frames(count) if base.times[frame] != 0] or [0]  # all start alike
    if (chosen := asked_frame(base.outcome)) is not None:
        frames = [min(chosen, count - 1)]
    found = []
    for frame in frames:
        gaps = differences(np.array([_on_nodes_of(base, view, frame) for view in views]))
        at = tuple(map(int, np.unravel_index(gaps.argmax(), gaps.shape)))
        found.append((float(gaps.max()), frame, base.point_of(at)))
    return max(found, key=lambda one: one[:2])


def _agreement(outcomes: list[Outcome], axis: str, size: float) -> str | None:
    """Return a sentence to stand for the figure, if the cases along this sweep axis differ by too little to see."""
    if size > AGREEMENT * max(outcome.quantities.spread for outcome in outcomes):
        return None
    names = ", ".join(getattr(outcome.case, axis) for outcome in outcomes)
    return f"All {len(outcomes)} {axis}s give the same temperatures, {style.closeness(outcomes[0], size)}: {names}."


def methods(sets: list[list[Outcome]], palette: Palette) -> Drawn:
    """Draw the set of cases whose methods differ most. The others of a set are compared with its first."""
    found = [(greatest_difference(outcomes), outcomes) for outcomes in sets]
    (size, frame, point), outcomes = max(found, key=lambda one: one[0][0])
    if agreement := _agreement(outcomes, "method", size):
        return agreement
    views = [View(outcome, frame, point) for outcome in outcomes]
    first = views[0]
    case = outcomes[0].case
    axis = first.steepest_axis(first.field())
    figure = new_figure(6.2, 4.8)
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    curves.dress_line(top, first, axis, degrees(case))
    reference = first.along(axis, first.field())
    name = case.method
    lines, labels = [], []
    if case.exact is not None:
        reference = reference - first.along(axis, planes.error_field(first))
        name = "exact"
        lines += top.plot(first.nodes[axis], reference, "--", color="0.4", lw=1)
        labels.append(name)
    for number, view in enumerate(views):
        own = view.case
        nodes = view.nodes[axis]
        values = view.along(axis, view.field())
        look = style.look(palette, "method", own.method, number) | {"markevery": 1 + len(nodes) // 25}
        lines += top.plot(nodes, values, **look)
        bottom.plot(nodes, values - np.interp(nodes, first.nodes[axis], reference), **look)
        labels.append(own.method if own.resolution == case.resolution else f"{own.method}, {own.resolution}")
    curves.dress_line(bottom, first, axis, degrees(case, f"minus {name}"))
    top.set(xlabel="", title=title(case, moment(case, first.time), *first.where(axis), without=["method"]))
    legend(figure, lines, labels)
    return figure, f"The methods where they differ most, by {size:.3g} {symbol(case.problem.units.temperature)}."


def profiles(outcome: Outcome) -> Drawn:
    """Draw the profiles of a case that has a warning: through its overshoot, if it has one."""
    return overshoot(outcome) or curves.profiles(View(outcome))


def overshoot(outcome: Outcome) -> Drawn:
    """Draw the profiles through the node that strays furthest from the physical range, if any does."""
    if "oscillate" not in outcome.warning and not outcome.is_unstable:
        return None
    possible = DataRange.of_nodes(Mesh.of(outcome.case.problem, outcome.case.mesh_spec))
    low, high = possible.low, possible.high
    if not np.isfinite(high - low):  # heat is put in or taken out
        return None
    view = View(outcome)
    frames = _frames(len(outcome.times))
    fields = view.fields(frames)
    beyond = np.nan_to_num(np.maximum(low - fields, fields - high), nan=-np.inf)
    worst, *at = map(int, np.unravel_index(beyond.argmax(), beyond.shape))
    if beyond.max() <= AGREEMENT * (high - low):
        return None
    view = View(outcome, frames[worst], view.point_of(tuple(at)))
    figure, caption = curves.profiles(view)
    axes: Any = figure.axes[0]
    axes.axhspan(low, high, color="0.93", zorder=0)
    position = view.centre[view.steepest_axis(view.field())]
    axes.plot(position, fields[worst][tuple(at)], "o", color="red", mfc="none", ms=11)
    unit = symbol(outcome.case.problem.units.temperature)
    stray = f"it overshoots by {beyond.max():.3g} {unit} at {moment(outcome.case, view.time)}"
    return figure, f"{caption} The truth lies in the grey band; at the red ring, {stray}."


def materials(outcomes: list[Outcome], palette: Palette) -> Drawn:
    """Draw cases that differ only in material: as panels if they are a few plates or solids, or else as profiles."""
    size, frame, point = greatest_difference(outcomes)
    if agreement := _agreement(outcomes, "material", size):
        return agreement
    views = [View(outcome, frame, point) for outcome in outcomes]
    if len(views[0].axes) > 1 and len(views) <= _MOST_PANELS:
        return planes.materials(views)
    first = views[0]
    case = outcomes[0].case
    axis = first.steepest_axis(np.nan_to_num(first.field()))
    figure, axes = curves.line_axes(first, axis)
    lines = []
    for number, view in enumerate(views):
        look = style.look(palette, "material", view.case.material, number) | {"markevery": 0.1 + number / 50}
        lines += axes.plot(view.nodes[axis], view.along(axis, view.field()), **look)
    axes.set_title(title(case, moment(case, first.time), *first.where(axis), without=["material"]))
    legend(figure, lines, [view.case.material for view in views])
    return figure, "The materials, where they differ most."
