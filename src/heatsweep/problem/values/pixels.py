"""An array over some of the axes, as a function of position."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from heatsweep.problem.values.bulk import Bulk, Series, series

_EVEN = 1e-13  # of the largest coordinate: points that are this near to even ones are even


@dataclass(frozen=True)
class PixelAxis:
    """The `count` intervals of an array along one axis. They are even from `low` to `high`, or end at `uneven`."""

    name: str
    low: float
    high: float
    count: int
    uneven: Series = ()

    @classmethod
    def through(cls, name: str, breaks: np.ndarray) -> "PixelAxis":
        low, high = float(breaks[0]), float(breaks[-1])
        is_even = abs(breaks - np.linspace(low, high, len(breaks))).max() <= _EVEN * abs(breaks).max()
        return cls(name, low, high, len(breaks) - 1, () if is_even else series(breaks))

    @property
    def breaks(self) -> np.ndarray:
        """The ends of the intervals, in rising order."""
        if self.uneven == ():
            return self.low + (self.high - self.low) * np.arange(self.count + 1) / self.count
        return np.asarray(self.uneven)

    def interval_of(self, positions: Any) -> Any:
        """Numbers the interval that holds each position, or is nearest to it."""
        return np.searchsorted(self.breaks[1:-1], positions, side="right")


@dataclass(frozen=True)
class Pixels:
    """An array, whose dimensions are `axes`. Beyond its ends it is constant.

    Each value fills one interval of each axis. If it `is_smooth`, the values stand at the intervals' ends instead, and
    it is linear between them. `extremes` are the lowest value and the highest.
    """

    axes: tuple[PixelAxis, ...]
    values: Bulk
    extremes: tuple[float, float]
    is_smooth: bool = False
    kind: Literal["array"] = "array"

    @classmethod
    def of(cls, breaks: dict[str, np.ndarray], values: np.ndarray, is_smooth: bool = False) -> "Pixels":
        axes = tuple(PixelAxis.through(name, own) for name, own in breaks.items())
        return cls(axes, Bulk.of(values), (float(values.min()), float(values.max())), is_smooth)

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> "Pixels":
        """Applies a function to each value."""
        breaks = {axis.name: axis.breaks for axis in self.axes}
        return Pixels.of(breaks, np.asarray(function(self.values.array), float), self.is_smooth)

    @property
    def size_text(self) -> str:
        """The number of values along each axis, the first axis first."""
        return " × ".join(str(axis.count + self.is_smooth) for axis in reversed(self.axes))

    def at(self, positions: dict[str, Any]) -> Any:
        """Reads the array at positions that broadcast together."""
        index = [axis.interval_of(positions[axis.name]) for axis in self.axes]
        values = self.values.array
        if not self.is_smooth:
            return values[tuple(index)]
        shares = []
        for axis, own in zip(self.axes, index, strict=True):
            breaks = axis.breaks
            shares.append(np.clip((positions[axis.name] - breaks[own]) / (breaks[own + 1] - breaks[own]), 0, 1))
        total: Any = 0.0
        for corner in itertools.product((0, 1), repeat=len(index)):
            term = values[tuple(own + end for own, end in zip(index, corner, strict=True))]
            for share, end in zip(shares, corner, strict=True):
                term = term * (share if end else 1 - share)
            total = total + term
        return total
