"""What later regions leave uncovered of each region, drawn with Shapely in the plane of the first two axes."""

import math
from typing import Any

import numpy as np
import shapely

from heatsweep.problem.geometry import TOUCH
from heatsweep.problem.outlines import size_of
from heatsweep.problem.places import Box, Span, is_absent
from heatsweep.problem.problem import Region
from heatsweep.refusals import Refusal

_STRAY = 1e-4  # of a curved shape's size: the most by which its drawn chords leave its arcs


class Footprints:
    """The areas of those `regions` that fill the body or cut it. A body of one axis is drawn as a square.

    `hairline` is the width below which a gap between them may come of round-off, or of drawing arcs as chords.
    """

    def __init__(self, domain: Box, regions: tuple[Region, ...]) -> None:
        self.domain = domain
        self.regions = regions
        self.whole = self._rectangle({})
        self.areas = np.array([self._area(region) for region in regions], dtype=object)
        self.tree = shapely.STRtree(self.areas)
        shapes = [shape for region in regions for shape in region.shapes]
        curved = [shape for shape in shapes if not math.isclose(shape.perimeter, shape.drawn.length, rel_tol=1e-12)]
        length = max(high - low for low, high in domain.values())
        self.hairline = max([100 * TOUCH * length, *(_STRAY * min(size_of(shape), length) for shape in curved)])

    def _spans(self, box: Box) -> list[Span]:
        return [box.get(axis, span) for axis, span in self.domain.items()]

    def _rectangle(self, box: Box) -> Any:
        (left, right), (bottom, top), *_ = [*self._spans(box), *self.domain.values()]
        return shapely.box(left, bottom, right, top)

    def _area(self, region: Region) -> Any:
        if is_absent(region.box) or not (region.material or region.surface):
            return shapely.Polygon()
        if not region.shapes:
            return self._rectangle(region.box)
        drawn = shapely.union_all([shape.drawn for shape in region.shapes])
        return self.whole - drawn if region.outside else self.whole & drawn

    def uncovered(self, *indices: int) -> Any:
        """Returns the area in which one of these regions is the topmost."""
        left = [self.areas[index] - shapely.union_all(self.areas[self._covering(index)]) for index in indices]
        return shapely.union_all(left)

    def _covering(self, index: int) -> list[int]:
        """Lists the later regions that overlap one. In 3D, each must do so all along z."""
        later = [other for other in self.tree.query(self.areas[index]).tolist() if other > index]
        if len(self.domain) < 3:
            return later
        low, high = self._spans(self.regions[index].box)[2]
        covering = []
        for other in later:
            start, end = self._spans(self.regions[other].box)[2]
            share = (min(high, end) - max(low, start)) / (high - low)
            if share > 1 - TOUCH:
                covering.append(other)
            elif share > TOUCH and self.parts(self.areas[index] & self.areas[other]):
                raise Refusal(
                    "a later region covers a part of the void's length along z, and a rule needs one section all "
                    "along. Give each stretch a region of its own"
                )
        return covering

    def parts(self, area: Any) -> list[Any]:
        """Lists the connected parts of an area, from the low corner. A hairline is none, and joins none."""
        parts = []
        for piece in shapely.get_parts(area):
            cores = shapely.get_parts(piece.buffer(-self.hairline, join_style="mitre"))
            for core in cores[~shapely.is_empty(cores)]:
                regrown = piece & core.buffer(2 * self.hairline, join_style="mitre")
                parts.append(max(shapely.get_parts(regrown), key=lambda part: part.area))
        return sorted(parts, key=lambda part: part.bounds)

    def sides_reached(self, area: Any) -> list[str]:
        """Names the sides of the domain that an area reaches. The axis of a round body is none."""
        reached = []
        for (axis, ends), own in zip(self.domain.items(), np.reshape(area.bounds, (2, 2)).T, strict=False):
            for name, end, bound in zip(("min", "max"), ends, own, strict=True):
                if abs(bound - end) <= self.hairline and (axis, end) != ("r", 0):
                    reached.append(f"{axis}_{name}")
        return reached

    def inner_parts(self, index: int) -> list[Any]:
        """Lists the parts of a region that later ones cut off from its outermost."""
        parts = self.parts(self.uncovered(index))
        to_rim = shapely.distance(parts, self.areas[index].boundary)
        return [part for part, own in zip(parts, to_rim, strict=True) if own > to_rim.min() + self.hairline]
