"""A plane section through the body, divided along the true edges of its regions.

Areas and lines are Shapely geometries, in coordinates that scale the domain to the unit square.
"""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import shapely

from heatsweep.problem.conditions import Condition
from heatsweep.problem.geometry import plane_of
from heatsweep.problem.places import Box, is_absent
from heatsweep.problem.problem import Problem, Region

Cut = tuple[str, float]  # the axis and the position of a plane through a 3D body
Key = TypeVar("Key", bound=Hashable)
_PRECISION = 1e-9  # closer edges are one
_SQUARE = shapely.box(0, 0, 1, 1)


def footprint(region: Region, domain: Box) -> Any:
    """The area that a region with shapes covers in the plane of the first two axes."""
    low, high = plane_of(domain)
    union = shapely.union_all([shape.drawn for shape in region.outlines])
    drawn = shapely.transform(union, lambda points: (points - low) / (high - low))
    return _SQUARE - drawn if region.outside else _SQUARE & drawn


def rings_of(area: Any) -> list[np.ndarray]:
    """The rings that bound an area, each as (points, 2).

    Outer ones run anticlockwise, and those round holes clockwise.
    """
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    return [shapely.get_coordinates(ring) for ring in rings]


def lines_of(lines: Any) -> list[np.ndarray]:
    """Joins lines end to end where it can, and returns each as (points, 2)."""
    return [shapely.get_coordinates(line) for line in shapely.get_parts(shapely.line_merge(lines))]


def thickness(area: Any, size: tuple[float, float]) -> float:
    """The mean thickness of an area, 2·area/perimeter, where the unit square is drawn with this width and height."""
    drawn = shapely.transform(area, lambda points: points * size)
    return float(2 * drawn.area / drawn.length) if drawn.length else np.inf


def svg_path(lines: list[np.ndarray]) -> str:
    """The SVG path data of lines that are given in pixels, simplified to a tenth of a pixel."""
    path = ""
    for line in lines:
        points = shapely.get_coordinates(shapely.LineString(line).simplify(0.1)).round(1)
        path += "M" + " ".join(f"{x:g},{y:g}" for x, y in points)
    return path


def _line_across(axis: int, share: float) -> Any:
    """The line across the unit square on which coordinate number `axis` equals `share`."""
    return shapely.LineString(np.insert([[0.0], [1.0]], axis, share, axis=1))


class Section:
    """A 2D body, a cut through a 3D body, or a 1D body drawn as a strip.

    `layers` are the base material and the regions that fill or cut it, each lying over those
    before. Their edges divide the square into `pieces`, and `owners` holds the top layer of each
    piece.
    """

    def __init__(self, problem: Problem, cut: Cut | None = None) -> None:
        self.problem = problem
        self.cut = cut
        self.axes = [axis for axis in problem.axes if cut is None or axis != cut[0]]
        spans = [problem.domain[axis] for axis in self.axes]
        if len(spans) == 1:
            spans.append((0, 1))
        self.low, self.high = np.array(spans).T
        regions = [one for one in problem.regions if (one.material or one.surface) and not is_absent(one.box)]
        self.layers = [Region({}, problem.material), *regions]
        covered = [self._covered(layer) for layer in self.layers]
        edges = shapely.union_all(shapely.boundary(covered), grid_size=_PRECISION)
        self.pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(edges)))
        layer, piece = shapely.STRtree(shapely.point_on_surface(self.pieces)).query(covered, "contains")
        self.owners = np.zeros(len(self.pieces), int)
        np.maximum.at(self.owners, piece, layer)

    def _share(self, axis: str, place: Any) -> Any:
        return np.interp(place, self.problem.domain[axis], (0, 1))

    def _rectangle(self, box: Box) -> Any:
        """The section of a box, which is empty if the cut misses it."""
        if self.cut and self.cut[0] in box:
            normal, position = self.cut
            low, high = box[normal]
            if not low <= position <= high:
                return shapely.Polygon()
        spans = [self._share(axis, box[axis]) if axis in box else (0, 1) for axis in self.axes]
        if len(spans) == 1:
            spans.append((0, 1))
        (left, right), (bottom, top) = spans
        return shapely.box(left, bottom, right, top)

    def _covered(self, region: Region) -> Any:
        """The area that a region covers in this section."""
        rectangle = self._rectangle(region.box)
        if not region.outlines or rectangle.is_empty:
            return rectangle
        covered = footprint(region, self.problem.domain)
        if self.cut is None or self.cut[0] == "z":
            return covered
        # Shapes are extruded along z, so a cut along z meets them in strips.
        normal = self.problem.axes.index(self.cut[0])
        line = _line_across(normal, self._share(*self.cut))
        chords = shapely.bounds(shapely.get_parts(covered & line))[:, [1 - normal, 3 - normal]]
        _, bottom, _, top = rectangle.bounds
        strips = [shapely.box(left, bottom, right, top) for left, right in chords if left < right]
        return shapely.MultiPolygon(shapely.get_parts(shapely.union_all(strips)).tolist())

    def areas(self, key: Callable[[Region], Key | None]) -> dict[Key, Any]:
        """Joins the pieces whose top layers have the same `key`. A key of None leaves a piece out."""
        groups: dict[Key, list[Any]] = {}
        for index in np.argsort(self.owners, kind="stable"):
            if (own := key(self.layers[self.owners[index]])) is not None:
                groups.setdefault(own, []).append(self.pieces[index])
        return {own: shapely.coverage_union_all(pieces) for own, pieces in groups.items()}

    @cached_property
    def materials(self) -> dict[str, Any]:
        return self.areas(lambda layer: layer.material.name if layer.material else None)

    @cached_property
    def solid(self) -> Any:
        return self.areas(lambda layer: layer.surface is None).get(True, shapely.MultiPolygon())

    @cached_property
    def walls(self) -> Any:
        """The edge of the solid, for which the gas in a cavity does not count."""
        opaque = self.areas(lambda layer: not (layer.surface or layer.cavity))
        return opaque.get(True, shapely.MultiPolygon()).boundary

    @cached_property
    def voids(self) -> Any:
        return self.areas(lambda layer: layer.surface is None).get(False, shapely.MultiPolygon())

    @cached_property
    def outlines(self) -> Any:
        """Where two materials meet, or a material meets a cut-out."""
        return shapely.union_all([area.boundary for area in self.materials.values()]) - _SQUARE.boundary

    def on_side(self, axis: str, end: str) -> list[tuple[Condition, Any]]:
        """The lines on which the body meets a side, with the condition of each."""
        side = _line_across(self.axes.index(axis), 1.0 if end == "max" else 0.0)
        free = self.solid & side
        found = []
        for patch in reversed(self.problem.sides.get(f"{axis}_{end}", ())):
            rectangle = self._rectangle(patch.box)
            lines = free & rectangle
            if lines.length:
                found.append((patch.condition, lines))
                free = shapely.difference(free, rectangle, grid_size=_PRECISION)
        return found[::-1]

    def placed(self, shares: np.ndarray) -> np.ndarray:
        """Converts points of the unit square, as (points, 2), to the study's lengths."""
        return self.low + shares * (self.high - self.low)


def section_of(problem: Problem, cut: Cut | None = None) -> Section:
    """Makes a section. A cut along an edge shows the side that has more of the body."""
    if cut is None:
        return Section(problem)
    low, high = problem.domain[cut[0]]
    offset = _PRECISION * (high - low)
    beside = np.clip(cut[1] + np.array([-offset, offset]), low + offset, high - offset)
    sections = (Section(problem, (cut[0], position)) for position in beside)
    return max(sections, key=lambda section: round(section.solid.area, 6))
