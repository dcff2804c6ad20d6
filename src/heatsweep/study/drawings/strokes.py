"""The lines of a drawing, each as one entity drew it. A point is the complex number x + iy."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heatsweep.problem.arcs import QUARTER, Arcs, as_pairs

SAMPLES = 64  # of a free curve, for each span of a spline and each eighth of an ellipse
_NO_ARCS = Arcs.joined([])


class Placement(NamedTuple):
    """An affine map of the plane: where it takes the origin, and the unit vectors along x and y."""

    origin: complex
    across: complex
    up: complex

    def of(self, points: np.ndarray) -> np.ndarray:
        return self.origin + points.real * self.across + points.imag * self.up

    @property
    def sense(self) -> int:
        """1 if it keeps circles, −1 if it mirrors them, and 0 if it makes ellipses of them."""
        for sense in (1, -1):
            if abs(self.up - sense * 1j * self.across) <= 1e-9 * abs(self.across):
                return sense
        return 0


@dataclass(frozen=True, eq=False)
class Stroke:
    """What one entity draws: true lines and `arcs`, and smooth `curves` of other kinds, as close points along each."""

    layer: str
    arcs: Arcs = _NO_ARCS
    curves: tuple[np.ndarray, ...] = ()

    @property
    def size(self) -> int:
        """About how many edges it has."""
        return len(self.arcs) + sum(1 + len(curve) // SAMPLES for curve in self.curves)

    @cached_property
    def rough(self) -> Arcs:
        """Its arcs, and the chords between the points of its curves."""
        if not self.curves:
            return self.arcs
        return Arcs.joined([self.arcs, *(Arcs.straight(curve[:-1], curve[1:]) for curve in self.curves)])

    def placed(self, placement: Placement) -> "Stroke":
        arcs, curves = self.arcs, self.curves
        if not placement.sense:
            is_straight = arcs.turns == 0
            curves += tuple(arcs[~is_straight][:, None].at(np.linspace(0, 1, 2 * SAMPLES + 1)))
            arcs = arcs[is_straight]
        moved = Arcs(placement.of(arcs.starts), placement.of(arcs.ends), placement.sense * arcs.turns)
        return replace(self, arcs=moved, curves=tuple(map(placement.of, curves)))

    def fitted(self, error: float) -> Arcs:
        """All of it as arcs, which keep within `error` of its curves."""
        return Arcs.joined([self.arcs, *(arc for curve in self.curves for arc in _arcs_through(curve, error))])


def _arcs_through(points: np.ndarray, error: float) -> list[Arcs]:
    """Takes the arc through the first, the middle and the last of the points; or if that strays, one for each half."""
    middle = len(points) // 2
    start, end = points[:1], points[-1:]
    if len(points) == 2:
        return [Arcs.straight(start, end)]
    turn = 2 * np.angle((end - points[middle]) * np.conj(points[middle] - start))
    arc = Arcs(start, end, turn)
    if start != end and abs(turn) <= QUARTER and arc.distances(points).max() <= error:
        return [arc]
    return _arcs_through(points[: middle + 1], error) + _arcs_through(points[middle:], error)


def boxes_of(strokes: list[Stroke]) -> np.ndarray:
    """The box round each stroke, as (strokes, low and high, 2). That of an arc may be short by 1/50 of its bulge."""
    arcs = Arcs.joined(stroke.rough for stroke in strokes)
    points = as_pairs(arcs[:, None].at(np.linspace(0, 1, 9)))
    firsts = np.cumsum([0, *(len(stroke.rough) for stroke in strokes[:-1])])
    lows = np.minimum.reduceat(points.min(axis=1), firsts)
    highs = np.maximum.reduceat(points.max(axis=1), firsts)
    return np.stack([lows, highs], axis=1)


def place_of(point: complex) -> str:
    """Writes a point as a study would, with digits enough for one that is far from the origin."""
    digits = 5 - int(np.floor(np.log10(min(max(abs(point), 1e-9), 100))))
    return f"[{round(point.real, digits) + 0.0:.15g}, {round(point.imag, digits) + 0.0:.15g}]"
