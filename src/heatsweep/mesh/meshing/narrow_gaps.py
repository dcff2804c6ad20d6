"""The places where a circle or an arc nearly touches another edge. Heat crowds there, so the nodes must too."""

from collections.abc import Iterator

import numpy as np

from heatsweep.mesh.meshing.arrangement import Drawing
from heatsweep.mesh.meshing.vectors import dot
from heatsweep.problem.arcs import as_pairs
from heatsweep.problem.cases.mesh_spec import ShapeRefinement
from heatsweep.problem.geometry import length_of
from heatsweep.problem.outlines import Circle
from heatsweep.problem.problem import Problem


def narrow_gaps(problem: Problem) -> Iterator[ShapeRefinement]:
    """Yield a refinement point in each narrow gap between a circle or arc and another edge, of size √(gap·radius)."""
    drawing = Drawing.of(problem)
    length = length_of(problem.domain)
    low, high = np.array(drawing.corners)
    edges, _ = drawing.edges()
    straight, arcs = edges[edges.turns == 0], edges[edges.turns != 0]
    lines = np.concatenate([drawing.lines, as_pairs(np.column_stack([straight.starts, straight.ends]))])
    lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
    along = lines[:, 1] - lines[:, 0]
    circles = [shape for shape in drawing.shapes if isinstance(shape, Circle)]
    centres = np.vstack([*(circle.centre for circle in circles), as_pairs(arcs.centres)])
    radii = np.append([circle.radius for circle in circles], 1 / abs(arcs.curvatures))
    reaches = np.append(np.zeros(len(lines)), radii)
    curvatures = np.append(np.zeros(len(lines)), 1 / radii)
    first_arc = len(lines) + len(circles)  # among the lines, circles and arcs together
    for own, (centre, radius) in enumerate(zip(centres, radii, strict=True), len(lines)):
        shares = (dot(centre - lines[:, 0], along) / dot(along, along)).clip(0, 1)
        # Each other edge as its nearest point, a radius about that, and how it curves away.
        others = np.vstack([lines[:, 0] + shares[:, None] * along, centres]) - centre
        apart = np.hypot(*others.T)
        is_within = apart < reaches
        gaps = abs(apart - reaches) - radius
        bends = 1 / radius + np.where(is_within, -curvatures, curvatures)
        is_narrow = (gaps > 1e-9 * length) & (gaps < bends * radius**2 / 8)
        for other in np.flatnonzero(is_narrow & (apart > 0)):
            way = others[other] / apart[other] * (-1 if is_within[other] else 1)
            point = centre + way * (radius + gaps[other] / 2)
            # An arc is only part of its circle, and may end before the gap.
            on_arcs = arcs[[edge - first_arc for edge in (own, other) if edge >= first_arc]].shares_of(complex(*point))
            is_there = (abs(on_arcs - 0.5) < 0.5 + 1e-6).all() and ((low <= point) & (point <= high)).all()
            if is_there and _is_solid_at(problem, point):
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
