"""A plane through the body, as the pieces between its true edges. They are Shapely's, scaled to the unit square."""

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
    """What a region with shapes covers of the first two axes."""
    low, high = plane_of(domain)
    drawn = shapely.transform(
        shapely.union_all([shape.drawn for shape in region.shapes]), lambda points: (points - low) / (high - low)
    )
    return _SQUARE - drawn if region.outside else _SQUARE & drawn


def rings_of(area: Any) -> list[np.ndarray]:
    """Each as (points, 2). Outer ones run anticlockwise, and those round holes clockwise."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    return [shapely.get_coordinates(ring) for ring in rings]


def lines_of(lines: Any) -> list[np.ndarray]:
    """Each as (points, 2), joined end to end where they can be."""
    return [shapely.get_coordinates(line) for line in shapely.get_parts(shapely.line_merge(lines))]


def svg_path(lines: list[np.ndarray]) -> str:
    """Of lines that are in pixels, with the points that can be told apart."""
    kept = (shapely.get_coordinates(shapely.LineString(line).simplify(0.1)).round(1) for line in lines)
    return "".join("M" + " ".join(f"{x:g},{y:g}" for x, y in points) for points in kept)


class Section:
    """Of a 1D body, it is a strip."""

    def __init__(self, problem: Problem, cut: Cut | None = None) -> None:
        self.problem, self.cut = problem, cut
        self.axes = [axis for axis in problem.axes if cut is None or axis != cut[0]]
        self.low, self.high = np.array([*(problem.domain[axis] for axis in self.axes), (0, 1)][:2]).T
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
        if self.cut and self.cut[0] in box and not box[self.cut[0]][0] <= self.cut[1] <= box[self.cut[0]][1]:
            return shapely.Polygon()
        spans = [self._share(axis, box[axis]) if axis in box else (0, 1) for axis in self.axes]
        return shapely.box(*np.transpose([*spans, (0, 1)][:2]).ravel())

    def _covered(self, region: Region) -> Any:
        rectangle = self._rectangle(region.box)
        if not region.shapes or rectangle.is_empty:
            return rectangle
        covered = footprint(region, self.problem.domain)
        if self.cut is None or self.cut[0] == "z":
            return covered
        number, share = self.problem.axes.index(self.cut[0]), self._share(*self.cut)
        line = shapely.LineString(np.insert([[0.0], [1.0]], number, share, axis=1))
        chords = shapely.bounds(shapely.get_parts(covered & line))[:, [1 - number, 3 - number]]
        _, bottom, _, top = rectangle.bounds
        return shapely.MultiPolygon(
            shapely.get_parts(shapely.union_all([shapely.box(a, bottom, b, top) for a, b in chords if a < b])).tolist()
        )

    def areas(self, key: Callable[[Region], Key | None]) -> dict[Key, Any]:
        """The pieces, joined by what `key` says of their layers."""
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
    def voids(self) -> Any:
        return self.areas(lambda layer: layer.surface is None).get(False, shapely.MultiPolygon())

    @cached_property
    def outlines(self) -> Any:
        """Where two materials meet, or a material meets a cut-out."""
        return shapely.union_all([area.boundary for area in self.materials.values()]) - _SQUARE.boundary

    def on_side(self, axis: str, end: str) -> list[tuple[Condition, Any]]:
        """The lines on which the body meets a side, with the condition of each."""
        at = float(end == "max")
        side = shapely.LineString(np.insert([[0.0], [1.0]], self.axes.index(axis), at, axis=1))
        free, found = self.solid & side, []
        for patch in reversed(self.problem.sides.get(f"{axis}_{end}", ())):
            rectangle = self._rectangle(patch.box)
            if (own := free & rectangle).length:
                found.append((patch.condition, own))
                free = shapely.difference(free, rectangle, grid_size=_PRECISION)
        return found[::-1]

    def placed(self, shares: np.ndarray) -> np.ndarray:
        """In the study's lengths."""
        return self.low + shares * (self.high - self.low)


def section_of(problem: Problem, cut: Cut | None = None) -> Section:
    """A cut along an edge shows the side that has more of the body."""
    if cut is None:
        return Section(problem)
    low, high = problem.domain[cut[0]]
    hair = _PRECISION * (high - low)
    beside = np.clip(cut[1] + np.array([-hair, hair]), low + hair, high - hair)
    return max((Section(problem, (cut[0], at)) for at in beside), key=lambda one: round(one.solid.area, 6))
