"""Circles, polygons and the outlines of drawings, in the plane of a problem's first two axes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.problem.arcs import Arcs

Pair = tuple[float, float]
# Each corner, with the radians by which the edge that leaves it turns left.
Loop = tuple[tuple[float, float, float], ...]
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

    @cached_property
    def rings(self) -> list[Arcs]:
        """Its one closed chain of edges."""
        starts, ends = (self.edges @ [1, 1j]).T
        return [Arcs.straight(starts, ends)]

    def holds(self, across: Any, up: Any) -> Any:
        """Tests which points lie strictly inside, given their two coordinates."""
        import shapely

        return shapely.contains_xy(self.drawn, across, up)

    def moved(self, by: Pair) -> "Polygon":
        return Polygon(tuple((across + by[0], up + by[1]) for across, up in self.corners))


@dataclass(frozen=True)
class Outline:
    """One or more pieces with holes, bounded by straight and circular edges that do not cross.

    The inside lies to the left of each loop, so those round holes run clockwise. No edge turns by over a right angle.
    """

    loops: tuple[Loop, ...]

    @cached_property
    def rings(self) -> list[Arcs]:
        """The closed chain of edges of each loop."""
        rings = []
        for loop in self.loops:
            across, up, turns = np.array(loop).T
            corners = across + 1j * up
            rings.append(Arcs(corners, np.roll(corners, -1), turns))
        return rings

    @cached_property
    def arcs(self) -> Arcs:
        """All its edges."""
        return Arcs.joined(self.rings)

    @property
    def bounds(self) -> np.ndarray:
        """Its bounding box, as [low corner, high corner]."""
        return self.arcs.bounds

    @property
    def perimeter(self) -> float:
        return float(self.arcs.lengths.sum())

    @property
    def area(self) -> float:
        return self.arcs.area

    @cached_property
    def drawn(self) -> Any:
        """The same in Shapely, with short chords for its arcs."""
        import shapely

        chords = self.arcs.in_one_sense().as_chords(2 * np.pi / _DRAWN_CORNERS)
        faces = shapely.get_parts(shapely.polygonize([shapely.union_all(chords)]))
        inner = shapely.get_coordinates(shapely.point_on_surface(faces))
        return shapely.union_all(faces[self.holds(*inner.T)])

    def holds(self, across: Any, up: Any) -> Any:
        """Tests which points lie inside, given their two coordinates. One on an edge may fall either way."""
        points = np.asarray(across + 1j * up)
        return self.arcs.enclose(points.ravel()).reshape(points.shape)

    def moved(self, by: Pair) -> "Outline":
        return Outline(tuple(tuple((x + by[0], y + by[1], turn) for x, y, turn in loop) for loop in self.loops))


Shape = Circle | Polygon | Outline


def corner_count(shape: Shape) -> int:
    """Counts the points at which a shape's edges meet."""
    return 0 if isinstance(shape, Circle) else sum(map(len, shape.rings))


def size_of(shape: Shape | Arcs) -> float:
    """Returns half the longer side of a shape's bounding box, which for a circle is its radius."""
    return float(np.ptp(shape.bounds, axis=0).max() / 2)


def least_size_of(shape: Shape) -> float:
    """Returns the size of a shape's smallest piece or hole."""
    return shape.radius if isinstance(shape, Circle) else min(map(size_of, shape.rings))
