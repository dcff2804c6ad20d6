"""The points where straight edges, circles and arcs cross or touch one another.

Lines are arrays of shape (lines, 2 ends, 2). `touch` is the distance within which two edges count as tangent.
"""

from collections.abc import Iterator

import numpy as np

from heatsweep.mesh.meshing.vectors import as_complex, cross, dot, turned
from heatsweep.problem.arcs import Arcs, as_pairs
from heatsweep.problem.crossings import crossings, near_pairs
from heatsweep.problem.outlines import Circle

_PARALLEL = 1e-13  # the sine of the angle below which two lines have no one point in common
_COMPASS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


def intersections(lines: np.ndarray, circles: list[Circle], touch: float) -> Iterator[np.ndarray]:
    """Yields arrays of the points where edges cross or are tangent, and four points of each circle that meets none."""
    import shapely

    tree = shapely.STRtree(shapely.linestrings(lines))
    first, second = tree.query(tree.geometries, "crosses")
    is_distinct = first < second  # each pair is found both ways round
    yield _line_with_line(lines[first[is_distinct]], lines[second[is_distinct]])

    centres = np.array([circle.centre for circle in circles])
    radii = np.array([circle.radius for circle in circles])
    for circle in circles:
        near = tree.query(shapely.Point(circle.centre), "dwithin", circle.radius + touch)
        on_lines = _circle_with_lines(circle, lines[near], touch)
        on_circles = _circle_with_circles(circle, centres, radii, touch)
        points = np.concatenate([on_lines, on_circles])
        yield points if len(points) else circle.centre + circle.radius * _COMPASS


def arc_intersections(arcs: Arcs, lines: np.ndarray, circles: list[Circle], touch: float) -> Iterator[np.ndarray]:
    """Yields arrays of the points where arcs cross or are tangent to each other, to lines, or to circles."""
    starts, ends = as_complex(lines).T
    whole = [Arcs.on_circle(complex(*circle.centre), circle.radius, 0, 2 * np.pi) for circle in circles]
    every = Arcs.joined([arcs, Arcs.straight(starts, ends)[starts != ends], *whole])
    for pairs in near_pairs(every, touch):
        first, second = pairs[:, pairs.min(axis=0) < len(arcs)]
        yield as_pairs(crossings(every[first], every[second], touch)[1])


def _line_with_line(lines: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The point where each of `lines` crosses the matching one of `others`, unless they are parallel."""
    start = lines[:, 0]
    along = lines[:, 1] - start
    along_other = others[:, 1] - others[:, 0]
    determinant = cross(along, along_other)
    is_sharp = abs(determinant) > _PARALLEL * np.hypot(*along.T) * np.hypot(*along_other.T)
    shares = cross(others[:, 0] - start, along_other)[is_sharp] / determinant[is_sharp]
    return start[is_sharp] + shares[:, None] * along[is_sharp]


def _circle_with_lines(circle: Circle, lines: np.ndarray, touch: float) -> np.ndarray:
    """The points where a circle meets lines, all of which come within `touch` of its disc."""
    lines = lines[(lines[:, 0] != lines[:, 1]).any(axis=1)]
    start, end = lines[:, 0], lines[:, 1]
    lengths = np.hypot(*(end - start).T)
    along = (end - start) / lengths[:, None]
    to_centre = circle.centre - start
    depth = circle.radius - abs(cross(along, to_centre))  # how far each line cuts into the circle
    half_chord = np.sqrt(np.where(depth > touch, depth * (2 * circle.radius - depth), 0.0))
    distances = dot(along, to_centre) + np.array([[-1], [1]]) * half_chord
    is_between_ends = (-touch <= distances) & (distances <= lengths + touch)
    return (start + distances[..., None] * along)[is_between_ends]


def _circle_with_circles(circle: Circle, centres: np.ndarray, radii: np.ndarray, touch: float) -> np.ndarray:
    """The points where a circle meets others. Those with the same centre, itself among them, are passed over."""
    radius = circle.radius
    offsets = centres - circle.centre
    apart = np.hypot(*offsets.T)
    overlap = np.minimum(radius + radii - apart, apart - abs(radius - radii))
    meets = (overlap >= -touch) & (apart > 2 * touch)
    apart = apart[meets]
    along = offsets[meets] / apart[:, None]
    to_chord = ((apart**2 + radius**2 - radii[meets] ** 2) / (2 * apart)).clip(-radius, radius)
    half_chord = np.where(overlap[meets] > touch, np.sqrt(radius**2 - to_chord**2), 0.0)
    middles = circle.centre + to_chord[:, None] * along
    to_end = half_chord[:, None] * turned(along)
    return np.concatenate([middles - to_end, middles + to_end])
