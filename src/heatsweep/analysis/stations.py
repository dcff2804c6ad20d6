"""Temperatures at points between nodes.

Interpolation is cubic, so that it does not spoil a second-order series. It stays between two neighbouring edges of
the body's boxes, so it never crosses an interface, and it falls back towards linear beside a jump or a front.
"""

from dataclasses import dataclass

import numpy as np

from heatsweep.study.case import Point, Problem
from heatsweep.study.shape import TOUCH, edges


@dataclass(frozen=True)
class _Window:
    """The nodes that one coordinate of a station is interpolated from."""

    span: slice
    nodes: np.ndarray
    position: float

    @classmethod
    def around(cls, position: float, nodes: np.ndarray, bounds: list[float]) -> "_Window":
        nearest = int(abs(nodes - position).argmin())
        if abs(nodes[nearest] - position) <= 5 * TOUCH * (nodes[-1] - nodes[0]):
            first, last = nearest, nearest
        else:
            stretch = int(np.searchsorted(bounds, position))
            low, high = (int(abs(nodes - bound).argmin()) for bound in bounds[stretch - 1 : stretch + 1])
            first = max(low, min(int(np.searchsorted(nodes, position)) - 2, high - 3))
            last = min(first + 3, high)
        return cls(slice(first, last + 1), nodes[first : last + 1], position)

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Along the last dimension."""
        x, at = self.nodes, self.position
        if len(x) == 1:
            return values[..., 0]
        cell = int(np.searchsorted(x, at)) - 1
        slopes = np.diff(values) / np.diff(x)
        result = values[..., cell] + slopes[..., cell] * (at - x[cell])
        if len(x) == 2:
            return result
        bends = np.diff(slopes) / (x[2:] - x[:-2])
        bend = bends[..., 0]
        if len(x) == 4:
            third = (bends[..., 1] - bend) / (x[3] - x[0])
            cubic = bends[..., cell // 2] + third * (at - x[(2, 0, 1)[cell]])
            agree = (np.sign(bends[..., 0]) == np.sign(bends[..., 1])) & (np.sign(cubic) == np.sign(bend))
            bend = agree * np.sign(cubic) * np.minimum(abs(cubic), 2 * abs(bends).min(axis=-1))
        return result + bend * (at - x[cell]) * (at - x[cell + 1])


class Probe:
    def __init__(self, problem: Problem, nodes: dict[str, np.ndarray], stations: dict[str, Point]) -> None:
        bounds = {axis: edges(problem, axis) for axis in problem.axes}
        self.windows = [
            [_Window.around(point[axis], nodes[axis], bounds[axis]) for axis in reversed(problem.axes)]
            for point in stations.values()
        ]

    def __call__(self, fields: np.ndarray) -> np.ndarray:
        """A row for each of the fields, and a column for each station."""
        table = np.empty((len(fields), len(self.windows)))
        for column, windows in enumerate(self.windows):
            values = fields[(slice(None), *(window.span for window in windows))]
            for window in reversed(windows):
                values = window.interpolate(values)
            table[:, column] = values
        return table
