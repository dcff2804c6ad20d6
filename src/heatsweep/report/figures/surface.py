"""A field as a surface, whose height is the temperature."""

from typing import Any

import numpy as np
import scipy
import shapely
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from heatsweep.report.common.choice import spaced
from heatsweep.report.common.raster import resampled
from heatsweep.report.common.section import Section
from heatsweep.report.figures import planes, style
from heatsweep.report.figures.style import Drawn, axis_label, degrees
from heatsweep.report.figures.view import View

_FACETS = 44  # along each axis


def _fine(nodes: np.ndarray, field: np.ndarray, dim: int, on_edges: bool) -> np.ndarray:
    """A facet has one colour, so each must span little height: half of the cuts follow the steepest climb."""
    climb = np.nan_to_num(abs(np.diff(field, axis=dim))).max(axis=1 - dim)
    measure = np.diff(nodes) / np.ptp(nodes) + (2 * climb / climb.sum() if climb.any() else 0)
    along = np.append(0, measure.cumsum())
    cuts = np.interp(np.linspace(0, along[-1], _FACETS), along, nodes)
    is_edge = np.diff(np.isnan(field), axis=dim).any(axis=1 - dim) & on_edges  # of a cut-out
    return np.unique([*cuts, *nodes[:-1][is_edge], *nodes[1:][is_edge], *(nodes if len(nodes) < 14 else ())])


def _clipped_facets(
    section: Section, cuts: list[np.ndarray], nodes: tuple[np.ndarray, np.ndarray], field: np.ndarray
) -> list[np.ndarray]:
    """What lies in the body of each rectangle between the cuts, as (corners, 3)."""
    x, y = cuts
    solid = shapely.transform(section.solid.simplify(1e-3), section.placed)
    pieces = shapely.get_parts(solid & shapely.box(x[:-1], y[:-1, None], x[1:], y[1:, None]).ravel())
    nearest = scipy.ndimage.distance_transform_edt(np.isnan(field), return_distances=False, return_indices=True)
    height = scipy.interpolate.RegularGridInterpolator(nodes, field[tuple(nearest)].T, "linear", False, None)
    rings = shapely.get_exterior_ring(pieces[shapely.area(pieces) > 0])
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    return np.split(np.column_stack([corners, height(corners)]), np.flatnonzero(np.diff(ring)) + 1)


def surface(view: View) -> Drawn:
    if len(view.axes) == 1:
        frames = spaced(len(view.times), 200)
        if len(frames) < 2:
            return None
        names, up, field, when = (view.axes[0], "t"), np.array(view.times)[frames], view.fields(frames), []
    else:
        plane = view.main_plane()
        names, up, field = (plane.across, plane.up), view.nodes[plane.up], view.on(plane, view.field())
        when = [style.moment(view.case, view.time), planes.cut_text(plane)]
    across = view.nodes[names[0]]
    has_shapes = view.case.problem.has_shapes
    fine = [_fine(across, field, 1, not has_shapes), _fine(up, field, 0, not has_shapes)]
    heights = resampled(field, [across, up], fine)
    figure = style.new_figure(6.2, 4.6)
    figure.set_layout_engine("none")
    axes: Any = figure.add_axes((0.0, 0.05, 0.84, 0.9), projection="3d")
    low, high = style.padded(np.nanmin(field), np.nanmax(field))
    options: Any = {"cmap": style.TEMPERATURES, "norm": Normalize(low, high), "linewidth": 0, "antialiased": False}
    if has_shapes:
        facets = _clipped_facets(plane.section, fine, (across, up), field)
        drawn = Poly3DCollection(facets, array=[facet[:, 2].mean() for facet in facets], **options)
        axes.add_collection3d(drawn)
    else:
        drawn = axes.plot_surface(*np.meshgrid(*fine), heights, rstride=1, cstride=1, **options)
    if len(view.axes) > 1:
        depth = np.clip(np.ptp(up) / np.ptp(across), 0.4, 2.5)
        axes.set_box_aspect((1, depth, 0.6 * max(1, depth)))
    # Seen from its cold corner, the surface hides least of itself.
    heights, j, i = np.nan_to_num(heights, nan=low), len(fine[1]) // 2, len(fine[0]) // 2
    corners = np.array([part.mean() for part in (heights[:j, :i], heights[:j, i:], heights[j:, i:], heights[j:, :i])])
    axes.view_init(26, (-125, -55, 55, 125)[corners.argmin()])
    axes.locator_params(nbins=4)
    axes.zaxis.set_rotate_label(False)
    axes.zaxis.label.set_rotation(90)
    axes.set(xlabel=axis_label(view.case, names[0]), ylabel=axis_label(view.case, names[1]))
    axes.set(zlabel=degrees(view.case), zlim=(low, high))
    figure.colorbar(drawn, figure.add_axes((0.87, 0.2, 0.025, 0.6)), label=degrees(view.case))
    figure.suptitle(style.title(view.case, *when), size=9.5)
    return figure, "Temperature as a surface."
