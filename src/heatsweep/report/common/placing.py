"""Finds room for labels, so that none overlaps another. Positions are in pixels."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

Point = tuple[float, float]
_WAYS = ((1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0))
_RINGS = (0.3, 1.4, 2.6)  # the gaps to try between a point and its label, in heights of the label


@dataclass
class Room:
    """A rectangle, from `low` to `high`, and the boxes in it that are taken."""

    low: Point
    high: Point
    taken: list[tuple[Point, Point]] = field(default_factory=list)  # centres and sizes

    def take(self, centre: Point, size: Point) -> None:
        self.taken.append((centre, size))

    def is_free(self, centre: Point, size: Point) -> bool:
        """Whether a box lies inside the rectangle, and overlaps none that is taken."""
        for i in (0, 1):
            if not self.low[i] + size[i] / 2 <= centre[i] <= self.high[i] - size[i] / 2:
                return False
        return all(_are_apart(centre, size, *box) for box in self.taken)

    def first(self, centres: Iterable[Point], size: Point) -> Point | None:
        """Takes a box at the first of these centres that is free, and returns that centre."""
        found = next((centre for centre in centres if self.is_free(centre, size)), None)
        if found is not None:
            self.take(found, size)
        return found

    def beside(self, point: Point, size: Point) -> Point | None:
        """Takes a box for a label as near to `point` as there is room, and returns its centre."""
        gaps = (ring * size[1] for ring in _RINGS)
        centres = (
            (point[0] + across * (gap + size[0] / 2), point[1] + up * (gap + size[1] / 2))
            for gap in gaps
            for across, up in _WAYS
        )
        return self.first(centres, size)


def _are_apart(centre: Point, size: Point, other_centre: Point, other_size: Point) -> bool:
    return any(abs(centre[i] - other_centre[i]) >= (size[i] + other_size[i]) / 2 for i in (0, 1))


def needs_leader(point: Point, centre: Point, size: Point) -> bool:
    """Whether a label stands so far from its point that a line must join them."""
    gaps = [max(0, abs(centre[i] - point[i]) - size[i] / 2) for i in (0, 1)]
    return math.hypot(*gaps) > size[1]
