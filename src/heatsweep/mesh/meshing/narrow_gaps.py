"""The places where a circle nearly touches another edge. Heat crowds there, so the nodes must too."""

from collections.abc import Iterator

import numpy as np

from heatsweep.mesh.meshing.arrangement import Drawing
from heatsweep.mesh.meshing.vectors import dot
from heatsweep.problem.cases.mesh_spec import ShapeRefinement
from heatsweep.problem.geometry import length_of
from heatsweep.problem.outlines import Circle, Polygon
from heatsweep.problem.problem import Problem


def narrow_gaps(problem: Problem) -> Iterator[ShapeRefinement]:
    """Yield a refinement point in each narrow gap between a circle and another edge, of size √(gap·radius)."""
    drawing = Drawing.of(problem)
    length = length_of(problem.domain)
    shapes = drawing.shapes
    low, high = np.array(drawing.corners)
    polygon_edges = [shape.edges for shape in shapes if isinstance(shape, Polygon)]
    lines = np.concatenate([drawing.lines, *polygon_edges])
    lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
    along = lines[:, 1] - lines[:, 0]
    circles = [shape for shape in shapes if isinstance(shape, Circle)]
    centres = np.array([circle.centre for circle in circles])
    radii = np.array([circle.radius for circle in circles])
    reaches = np.append(np.zeros(len(lines)), radii)
    curvatures = np.append(np.zeros(len(lines)), 1 / radii)
    for circle in circles:
        shares = (dot(circle.centre - lines[:, 0], along) / dot(along, along)).clip(0, 1)
        # Each other edge as its nearest point, a radius about that, and how it curves away.
        others = np.vstack([lines[:, 0] + shares[:, None] * along, centres]) - circle.centre
        apart = np.hypot(*others.T)
        is_within = apart < reaches
        gaps = abs(apart - reaches) - circle.radius
        bends = 1 / circle.radius + np.where(is_within, -curvatures, curvatures)
        is_narrow = (gaps > 1e-9 * length) & (gaps < bends * circle.radius**2 / 8)
        for other in np.flatnonzero(is_narrow & (apart > 0)):
            way = others[other] / apart[other] * (-1 if is_within[other] else 1)
            point = circle.centre + way * (circle.radius + gaps[other] / 2)
            if ((low <= point) & (point <= high)).all() and _is_solid_at(problem, point):
                size = float(np.sqrt(gaps[other] / bends[other]))
                yield ShapeRefinement(size, tuple(point.round(14).tolist()))


def _is_solid_at(problem: Problem, point: np.ndarray) -> bool:
    """Whether the body may be solid at a point of the plane, at some z."""
    for region in reversed(problem.regions):
        is_in_box = all(
            region.box[axis][0] <= at <= region.box[axis][1]
            for axis, at in zip(problem.axes, point, strict=False)
            if axis in region.box
        )
        is_partial = problem.axes[-1] in region.box and len(problem.axes) == 3
        if is_in_box and region.shape_holds(*point) and (region.material or (region.surface and not is_partial)):
            return region.material is not None
    return True
