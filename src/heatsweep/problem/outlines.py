"""Circles and polygons, in the plane of a problem's first two axes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

Pair = tuple[float, float]
_DRAWN_CORNERS = 360  # of a circle in a picture


@dataclass(frozen=True)
class Circle:
    """A disc."""

    centre: Pair
    radius: float

    @property
    def bounds(self) -> np.ndarray:
        """Its bounding box, as [low corner, high corner]."""
        return np.array(self.centre) + self.radius * np.array([[-1.0], [1.0]])

    @property
    def perimeter(self) -> float:
        return 2 * np.pi * self.radius

    @property
    def drawn(self) -> Any:
        """The disc as a Shapely polygon."""
        import shapely

        return shapely.Point(self.centre).buffer(self.radius, quad_segs=_DRAWN_CORNERS // 4)

    def holds(self, across: Any, up: Any) -> Any:
        """Tests which points lie strictly inside, given their two coordinates."""
        return np.hypot(across - self.centre[0], up - self.centre[1]) < self.radius

    def moved(self, by: Pair) -> "Circle":
        return Circle((self.centre[0] + by[0], self.centre[1] + by[1]), self.radius)


@dataclass(frozen=True)
class Polygon:
    """A polygon whose corners run anticlockwise, and whose edges do not cross."""

    corners: tuple[Pair, ...]

    @cached_property
    def bounds(self) -> np.ndarray:
        """Its bounding box, as [low corner, high corner]."""
        return np.array([np.min(self.corners, axis=0), np.max(self.corners, axis=0)])

    @property
    def perimeter(self) -> float:
        return float(self.drawn.length)

    @cached_property
    def drawn(self) -> Any:
        """The same polygon in Shapely."""
        import shapely

        return shapely.Polygon(self.corners)

    @property
    def edges(self) -> np.ndarray:
        """The ends of its edges, in an array of shape (edges, 2 ends, 2 coordinates)."""
        return np.stack([self.corners, np.roll(self.corners, -1, axis=0)], axis=1)

    def holds(self, across: Any, up: Any) -> Any:
        """Tests which points lie strictly inside, given their two coordinates."""
        import shapely

        return shapely.contains_xy(self.drawn, across, up)

    def moved(self, by: Pair) -> "Polygon":
        return Polygon(tuple((across + by[0], up + by[1]) for across, up in self.corners))


Shape = Circle | Polygon


def size_of(shape: Shape) -> float:
    """Returns half the longer side of a shape's bounding box, which for a circle is its radius."""
    return float(np.ptp(shape.bounds, axis=0).max() / 2)
