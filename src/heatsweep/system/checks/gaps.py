"""Warns of what parts that are laid over a cut-out leave of it by accident: slivers, and enclosed pockets.

The faces of both take the cut-out's condition, so a hairline between two parts lets the outdoor air into a wall.
The body is looked at in slices along z, each drawn with Shapely. A rod is drawn as a square plate.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.groups import groups_of
from heatsweep.problem.cavities import VoidPart
from heatsweep.problem.geometry import TOUCH, edges
from heatsweep.problem.outlines import Shape
from heatsweep.problem.places import Span, is_absent
from heatsweep.problem.problem import Problem, Region

# A sliver is thinner than this share of the domain. Beside a side it is thinner still, since a narrow margin of air
# round a body is usual.
_THIN = 1 / 200
_THIN_BESIDE_A_SIDE = 1 / 1000
# It is so many times as long as it is thick: a straight strip, and a gap of any form. The gap beside a circle that
# rests on a wall is less slender than the second.
_SLENDER_STRIP = 8
_SLENDER = 50
_MOST_PLACES = 3  # that a warning names


@dataclass(frozen=True)
class _Layer:
    """A region that lays a material or, with a `name`, cuts one out. It has a span for each of three axes."""

    spans: tuple[Span, ...]
    shapes: tuple[Shape, ...]
    outside: bool
    name: str | None


@dataclass(frozen=True)
class _Geometry:
    """All that the gaps depend on, so that cases which share it are looked at once."""

    axes: tuple[str, ...]
    domain: tuple[Span, ...]  # of three axes
    heights: tuple[float, ...]  # the ends of the slices
    layers: tuple[_Layer, ...]
    open_sides: tuple[tuple[int, int], ...]  # the axis and the end of each side beyond which the body does not go on
    unit: str
    pockets: tuple[VoidPart | _Layer, ...]  # that `pockets` has made cavities of. Along one axis each is a span

    @property
    def length(self) -> float:
        return max(high - low for low, high in self.domain)


@dataclass(frozen=True)
class _Void:
    """A connected part of what is left of one cut-out, within one slice."""

    layer: _Layer
    span: Span  # along z
    area: Any


def gap_warnings(problem: Problem) -> list[str]:
    """Word a warning for each cut-out of which later regions leave slivers, and each of which they leave pockets."""
    regions = [one for one in problem.regions if (one.material or one.surface) and not is_absent(one.box)]
    pockets = tuple(region for region in regions if region.is_pocket)
    regions = [region for region in regions if not (region.part or region.is_pocket)]
    if not any(earlier.surface and later.material for earlier, later in pairwise(regions)):
        return []
    spans = list(problem.domain.values())
    domain = (*spans, spans[0], spans[0])[:3]
    sides = [side for side in problem.sides if side[0] not in problem.periodic]

    def layer(region: Region) -> _Layer:
        own = [region.box.get(axis, span) for axis, span in problem.domain.items()]
        name = region.name if region.surface and not region.cavity else None
        return _Layer((*own, *domain[len(own) :]), region.shapes, region.outside, name)

    geometry = _Geometry(
        axes=problem.axes,
        domain=domain,
        heights=tuple(edges(problem, problem.axes[2])) if len(spans) == 3 else domain[2],
        layers=tuple(map(layer, regions)),
        open_sides=tuple((problem.axes.index(side[0]), 1 if side.endswith("max") else 0) for side in sides),
        unit=problem.units.length,
        pockets=tuple(region.part or layer(region) for region in pockets),
    )
    return list(_warnings(geometry))


@lru_cache(maxsize=16)
def _warnings(geometry: _Geometry) -> tuple[str, ...]:
    voids: list[_Void] = []
    for span in pairwise(geometry.heights):
        voids += _voids_in_slice(geometry, span)
    for pocket in geometry.pockets:
        area = _drawn(pocket) if isinstance(pocket, _Layer) else pocket.drawn
        voids = [void for void in voids if not area.intersects(void.area.point_on_surface())]
    slivers = [*_slivers_in_plane(geometry, voids), *_slivers_along_z(geometry, voids)]
    found = []
    for name in dict.fromkeys(layer.name for layer in geometry.layers if layer.name):
        own = [(void, thickness) for void, thickness in slivers if void.layer.name == name]
        if own:
            thinnest = min(thickness for _, thickness in own)
            places = _places(geometry, [void for void, _ in own])
            found.append(
                f"the parts leave a sliver of the cut-out '{name}' between them, {thinnest:.2g} "
                f"{geometry.unit} thick, at {places}. Its faces take the "
                "cut-out's condition. Make the parts meet or overlap. If the gap is meant, give it a cut-out of its own"
            )
    for name, pockets in groupby(_pockets(geometry, voids), lambda void: void.layer.name):
        found.append(
            f"the body encloses a pocket of the cut-out '{name}' at {_places(geometry, list(pockets))}. Its faces "
            "take the cut-out's condition, as if it were open. Fill it with a material, give it a cut-out of its own, "
            "or set `pockets`"
        )
    return tuple(found)


def _drawn(layer: _Layer) -> Any:
    """Draw a layer's extent in the plane, whatever lies over it."""
    import shapely

    (left, right), (bottom, top), _ = layer.spans
    box = shapely.box(left, bottom, right, top)
    if not layer.shapes:
        return box
    shapes = shapely.union_all([shape.drawn for shape in layer.shapes])
    return box.difference(shapes) if layer.outside else box.intersection(shapes)


def _parts(geometry: _Geometry, area: Any) -> list[Any]:
    """List an area's connected parts, but not those that only round-off has left, where the mesher joins the edges."""
    import shapely

    return [part for part in shapely.get_parts(area) if part.area > 100 * TOUCH * geometry.length * part.length]


def _voids_in_slice(geometry: _Geometry, span: Span) -> Iterator[_Void]:
    import shapely

    layers = [layer for layer in geometry.layers if layer.spans[2][0] < sum(span) / 2 < layer.spans[2][1]]
    drawn = np.array([_drawn(layer) for layer in layers], dtype=object)
    tree = shapely.STRtree(drawn)
    for number, layer in enumerate(layers):
        if layer.name:
            near = tree.query(drawn[number])
            left = drawn[number].difference(shapely.union_all(drawn[near[near > number]]))
            yield from (_Void(layer, span, part) for part in _parts(geometry, left))


def _thin_parts(geometry: _Geometry, area: Any, margin: float) -> Any:
    """Return what a disc as wide as a sliver cannot reach of an area.

    The disc may pass the sides by `margin`, a share of the domain.
    """
    import shapely

    radius = _THIN * geometry.length / 2
    (left, right), (bottom, top), _ = geometry.domain
    domain = shapely.box(left, bottom, right, top)
    room = area.union(domain.buffer(margin * geometry.length, join_style="mitre").difference(domain))
    return area.difference(room.buffer(-radius).buffer(1.01 * radius))  # the 1% covers the buffer's own corners


def _slenderness(part: Any) -> float:
    """Return about how many times as long as it is thick a thin part is."""
    return float((part.length / 2) ** 2 / part.area)


def _is_straight_strip(part: Any) -> bool:
    return _slenderness(part) > _SLENDER_STRIP and part.area > 0.9 * part.minimum_rotated_rectangle.area


def _slivers_in_plane(geometry: _Geometry, voids: list[_Void]) -> Iterator[tuple[_Void, float]]:
    """Yield the slivers within each slice, each with its thickness. A cut-out that is drawn thin is meant to be so."""
    import shapely

    tight = _THIN - _THIN_BESIDE_A_SIDE
    for _, in_slice in groupby(voids, lambda void: void.span):
        own = list(in_slice)
        area = shapely.union_all([void.area for void in own])
        inner = _thin_parts(geometry, area, 2 * _THIN)
        beside_sides = _thin_parts(geometry, area, tight).difference(inner)
        slivers = [
            part for part in _parts(geometry, inner) if _slenderness(part) > _SLENDER or _is_straight_strip(part)
        ]
        slivers += filter(_is_straight_strip, _parts(geometry, beside_sides))
        for part in slivers:
            void = max(own, key=lambda void: void.area.intersection(part).area)
            if _thin_parts(geometry, _drawn(void.layer), tight).intersection(part).area < part.area / 2:
                yield _Void(void.layer, void.span, part), 2 * part.area / part.length


def _slivers_along_z(geometry: _Geometry, voids: list[_Void]) -> Iterator[tuple[_Void, float]]:
    """Yield the parts of thin slices that have solid both below and above them, each with its thickness."""
    import shapely

    for void in voids:
        low, high = void.span
        drawn_span = void.layer.spans[2]
        is_inside = geometry.heights[0] < low and high < geometry.heights[-1]
        if is_inside and high - low < _THIN * geometry.length < drawn_span[1] - drawn_span[0]:
            beside = [other.area for other in voids if other.span[1] == low or other.span[0] == high]
            for part in _parts(geometry, void.area.difference(shapely.union_all(beside))):
                if part.area > (_SLENDER_STRIP * (high - low)) ** 2:
                    yield _Void(void.layer, void.span, part), high - low


def _reaches_a_side(geometry: _Geometry, area: Any, span: Span) -> bool:
    left, bottom, right, top = area.bounds
    extent = ((left, right), (bottom, top), span)
    slack = TOUCH * geometry.length
    return any(abs(extent[axis][end] - geometry.domain[axis][end]) <= slack for axis, end in geometry.open_sides)


def _is_joined(geometry: _Geometry, first: _Void, second: _Void) -> bool:
    """Whether two voids share a face: side by side in one slice, or one above the other."""
    slack = 100 * TOUCH * geometry.length
    if first.span == second.span:
        return bool(first.area.buffer(slack).intersection(second.area).length > 100 * slack)
    is_stacked = first.span[1] == second.span[0] or second.span[1] == first.span[0]
    return is_stacked and bool(_parts(geometry, first.area.intersection(second.area)))


def _pockets(geometry: _Geometry, voids: list[_Void]) -> list[_Void]:
    """Return one void for each space that reaches no side, unless all of it is drawn as holes."""
    import shapely

    if not voids:
        return []
    tree = shapely.STRtree([void.area for void in voids])
    near = tree.query(tree.geometries, "dwithin", 100 * TOUCH * geometry.length).T
    pairs = [(i, j) for i, j in near if i < j and _is_joined(geometry, voids[i], voids[j])]
    spaces = groups_of(len(voids), *np.array(pairs, dtype=int).reshape(-1, 2).T)
    is_open = np.isin(spaces, spaces[[_reaches_a_side(geometry, void.area, void.span) for void in voids]])
    open_layers = [void.layer for void, own in zip(voids, is_open, strict=True) if own]
    pockets = []
    for space in np.unique(spaces[~is_open]):
        own = [void for void, number in zip(voids, spaces, strict=True) if number == space]
        holes = [void.layer for void in own if void.layer not in open_layers and _is_meant(geometry, void, voids)]
        if own := [void for void in own if void.layer not in holes]:
            span = min(void.span[0] for void in own), max(void.span[1] for void in own)
            pockets.append(_Void(own[0].layer, span, shapely.union_all([void.area for void in own])))
    return sorted(pockets, key=lambda void: str(void.layer.name))


def _is_meant(geometry: _Geometry, void: _Void, voids: list[_Void]) -> bool:
    """Whether a void's cut-out is drawn as a hole in the body, and no other part of that is nearer the hole's edge."""
    drawn = _drawn(void.layer)
    if _reaches_a_side(geometry, drawn, void.layer.spans[2]):
        return False
    nearest = min(other.area.distance(drawn.boundary) for other in voids if other.layer is void.layer)
    return bool(void.area.distance(drawn.boundary) <= nearest + 100 * TOUCH * geometry.length)


def _span_text(low: float, high: float) -> str:
    """Write a span, rounded to a thousandth of its width or so."""
    digits = 2 - math.floor(math.log10(high - low))
    return f"[{round(low, digits) + 0.0:.12g}, {round(high, digits) + 0.0:.12g}]"


def _places(geometry: _Geometry, voids: list[_Void]) -> str:
    """Word the boxes round the first few voids, and count the rest."""
    boxes = []
    for void in voids:
        left, bottom, right, top = void.area.bounds
        spans = zip(geometry.axes, ((left, right), (bottom, top), void.span), strict=False)
        boxes.append(", ".join(f"{axis} in {_span_text(*span)}" for axis, span in spans))
    more = f" and {len(boxes) - _MOST_PLACES} more" if len(boxes) > _MOST_PLACES else ""
    return " and at ".join(boxes[:_MOST_PLACES]) + more
