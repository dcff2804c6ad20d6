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


def _cuts(nodes: np.ndarray, field: np.ndarray, dim: int, on_edges: bool) -> np.ndarray:
    """The positions along dimension `dim` of a 2D field at which to cut its surface into facets.

    A facet has one colour, so each must span little height: two thirds of the cuts follow the steepest
    climb. With `on_edges`, the nodes on either side of a cut-out's edge are cuts too.
    """
    climb = np.nan_to_num(abs(np.diff(field, axis=dim))).max(axis=1 - dim)
    measure = np.diff(nodes) / np.ptp(nodes)
    if climb.any():
        measure = measure + 2 * climb / climb.sum()
    along = np.append(0, measure.cumsum())
    cuts = list(np.interp(np.linspace(0, along[-1], _FACETS), along, nodes))
    if on_edges:
        is_edge = np.diff(np.isnan(field), axis=dim).any(axis=1 - dim)
        cuts += [*nodes[:-1][is_edge], *nodes[1:][is_edge]]
    if len(nodes) < 14:  # a coarse grid shows its own nodes
        cuts.extend(nodes)
    return np.unique(cuts)


def _clipped_facets(
    section: Section, cuts: list[np.ndarray], nodes: tuple[np.ndarray, np.ndarray], field: np.ndarray
) -> list[np.ndarray]:
    """Clips each rectangle between the cuts to the body, and returns the pieces, each as (corners, 3)."""
    x, y = cuts
    solid = shapely.transform(section.solid.simplify(1e-3), section.placed)
    rectangles = shapely.box(x[:-1], y[:-1, None], x[1:], y[1:, None]).ravel()
    pieces = shapely.get_parts(solid & rectangles)
    # Nodes outside the body take the nearest value inside, so that corners on its edge have a height.
    nearest = scipy.ndimage.distance_transform_edt(np.isnan(field), return_distances=False, return_indices=True)
    filled = field[tuple(nearest)]
    height = scipy.interpolate.RegularGridInterpolator(nodes, filled.T, bounds_error=False, fill_value=None)
    rings = shapely.get_exterior_ring(pieces[shapely.area(pieces) > 0])
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    return np.split(np.column_stack([corners, height(corners)]), np.flatnonzero(np.diff(ring)) + 1)


def _azimuth(heights: np.ndarray) -> int:
    """The direction, in degrees, of a surface's coldest corner. Seen from there, it hides least of itself."""
    j, i = heights.shape[0] // 2, heights.shape[1] // 2
    quarters = (heights[:j, :i], heights[:j, i:], heights[j:, i:], heights[j:, :i])
    coldest = np.argmin([quarter.mean() for quarter in quarters])
    return (-125, -55, 55, 125)[coldest]


def surface(view: View) -> Drawn:
    """Draws the temperature as a height: over the main plane, or for a rod over position and time."""
    if len(view.axes) == 1:
        frames = spaced(len(view.times), 200)
        if len(frames) < 2:
            return None
        names = view.axes[0], "t"
        is_logarithmic = style.has_logarithmic_time(view.case)
        frames = [frame for frame in frames if view.times[frame] or not is_logarithmic]
        up = np.array(view.times)[frames]
        up = np.log10(up) if is_logarithmic else up
        field = view.fields(frames)
        when = []
    else:
        is_logarithmic = False
        plane = view.main_plane()
        names = plane.across, plane.up
        up = view.nodes[plane.up]
        field = view.on(plane, view.field())
        when = [style.moment(view.case, view.time), planes.cut_text(plane)]
    across = view.nodes[names[0]]
    has_shapes = view.case.problem.has_shapes
    cuts = [_cuts(across, field, 1, on_edges=not has_shapes), _cuts(up, field, 0, on_edges=not has_shapes)]
    heights = resampled(field, [across, up], cuts)
    figure = style.new_figure(6.2, 4.6)
    figure.set_layout_engine("none")
    axes: Any = figure.add_axes((0.0, 0.05, 0.84, 0.9), projection="3d")
    low, high = style.padded(np.nanmin(field), np.nanmax(field))
    options: Any = {"cmap": style.TEMPERATURES, "norm": Normalize(low, high), "linewidth": 0, "antialiased": False}
    if has_shapes:
        facets = _clipped_facets(plane.section, cuts, (across, up), field)
        drawn = Poly3DCollection(facets, array=[facet[:, 2].mean() for facet in facets], **options)
        axes.add_collection3d(drawn)
    else:
        drawn = axes.plot_surface(*np.meshgrid(*cuts), heights, rstride=1, cstride=1, **options)
    if len(view.axes) > 1:
        depth = np.clip(np.ptp(up) / np.ptp(across), 0.4, 2.5)
        axes.set_box_aspect((1, depth, 0.6 * max(1, depth)))
    axes.view_init(26, _azimuth(np.nan_to_num(heights, nan=low)))
    axes.locator_params(nbins=4)
    axes.zaxis.set_rotate_label(False)
    axes.zaxis.label.set_rotation(90)
    axes.set(xlabel=axis_label(view.case, names[0]), ylabel="log₁₀ " * is_logarithmic + axis_label(view.case, names[1]))
    axes.set(zlabel=degrees(view.case), zlim=(low, high))
    figure.colorbar(drawn, figure.add_axes((0.87, 0.2, 0.025, 0.6)), label=degrees(view.case))
    figure.suptitle(style.title(view.case, *when), size=9.5)
    return figure, "Temperature as a surface."
