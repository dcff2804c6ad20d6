"""Temperatures at points between nodes.

Interpolation is cubic, so that it does not spoil a second-order series. It stays between two neighbouring edges of
the body's boxes, so it never crosses an interface, and it falls back towards linear beside a jump or a front.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress, product
from typing import Any

import numpy as np

from heatsweep.mesh.tensor.axis import Axis
from heatsweep.problem.geometry import TOUCH
from heatsweep.problem.places import Point


@dataclass(frozen=True)
class Window:
    """The nodes, up to four, that one coordinate is interpolated from.

    `span` picks them from their axis, `nodes` are their positions, and `cell` numbers the gap between them that holds
    the coordinate.
    """

    span: slice
    nodes: np.ndarray
    cell: int

    @classmethod
    def around(cls, position: float, nodes: np.ndarray, bounds: list[float]) -> "list[Window]":
        """Return the window of a position; or on a plane that is doubled, one for each side."""
        nearest = nodes[abs(nodes - position).argmin()]
        if abs(nearest - position) <= 5 * TOUCH * (nodes[-1] - nodes[0]):
            return [cls.on(node, nodes) for node in np.flatnonzero(nodes == nearest).tolist()]
        return [cls.of_cell(int(np.searchsorted(nodes, position)) - 1, nodes, bounds)]

    @classmethod
    def on(cls, node: int, nodes: np.ndarray) -> "Window":
        """Return the window of a position that lies on a node."""
        return cls(slice(node, node + 1), nodes[node : node + 1], 0)

    @property
    def corners(self) -> slice:
        """The nodes of the cell that holds the point, or its own."""
        first = self.span.start + self.cell
        return slice(first, min(first + 2, self.span.stop))

    @classmethod
    def of_cell(cls, cell: int, nodes: np.ndarray, bounds: list[float]) -> "Window":
        """Return the window of a cell, which does not reach past the two `bounds` between which the cell lies."""
        stretch = int(np.searchsorted(bounds, (nodes[cell] + nodes[cell + 1]) / 2))
        low, high = (int(abs(nodes - bound).argmin()) for bound in bounds[stretch - 1 : stretch + 1])
        if nodes[low + 1] == nodes[low]:  # of a doubled plane, take the side within the stretch
            low += 1
        first = max(low, min(cell - 1, high - 3))
        last = min(first + 3, high)
        return cls(slice(first, last + 1), nodes[first : last + 1], cell - first)

    def interpolate(self, values: np.ndarray, at: Any) -> np.ndarray:
        """Interpolate along the last dimension, in Newton's form. `at` broadcasts against the other dimensions.

        The second divided difference is limited to twice the smaller of the two, and to zero if they differ in sign.
        """
        x, cell = self.nodes, self.cell
        if len(x) == 1:
            return values[..., 0] + 0 * at
        slopes = np.diff(values) / np.diff(x)
        result = values[..., cell] + slopes[..., cell] * (at - x[cell])
        if len(x) == 2:
            return result
        bends = np.diff(slopes) / (x[2:] - x[:-2])
        bend = bends[..., 0]
        if len(x) == 4:
            third = (bends[..., 1] - bend) / (x[3] - x[0])
            # The cubic's term beyond the line through the cell, as a bend that varies with the position.
            own_bend = bends[..., cell // 2]
            third_node = x[(2, 0, 1)[cell]]  # of that bend's three, the one that is not the cell's
            cubic = own_bend + third * (at - third_node)
            agree = (np.sign(bends[..., 0]) == np.sign(bends[..., 1])) & (np.sign(cubic) == np.sign(bend))
            limited = np.minimum(abs(cubic), 2 * abs(bends).min(axis=-1))
            bend = agree * np.sign(cubic) * limited  # a product, so that NaN from outside the body stays NaN
        return result + bend * (at - x[cell]) * (at - x[cell + 1])


def interpolate(fields: np.ndarray, windows: Sequence[Window], positions: list[Any]) -> np.ndarray:
    """Read several fields at one point, whose windows and positions are by dimension."""
    values = fields[(slice(None), *(window.span for window in windows))]
    for window, position in zip(reversed(windows), reversed(positions), strict=True):
        values = window.interpolate(values, position)
    return values


class TensorProbe:
    """A `Probe` of a tensor grid with these `axes`. `edges` lists, for each, where a field may have a kink."""

    def __init__(self, axes: tuple[Axis, ...], edges: list[list[float]], points: Iterable[Point]) -> None:
        self.positions = [[point[axis.name] for axis in axes] for point in points]
        self.windows = []  # for each point and each of its sides, a window in each dimension
        for position in self.positions:
            along_axes = zip(position, axes, edges, strict=True)
            choices = [Window.around(at, axis.nodes, kinks) for at, axis, kinks in along_axes]
            self.windows.append(list(product(*choices)))

    def corners(self, point: int) -> list[tuple[Any, ...]]:
        return [tuple(window.corners for window in side) for side in self.windows[point]]

    def is_beside_edge(self, point: int) -> bool:
        return False

    def keep_to(self, point: int, nodes: np.ndarray) -> None:
        is_within = [nodes[corners].all() for corners in self.corners(point)]
        self.windows[point] = list(compress(self.windows[point], is_within))

    def __call__(self, fields: np.ndarray) -> np.ndarray:
        table = np.empty((len(fields), len(self.windows)))
        for column, (sides, positions) in enumerate(zip(self.windows, self.positions, strict=True)):
            if len(sides) == 1:
                table[:, column] = interpolate(fields, sides[0], positions)
            else:
                read = np.ma.masked_invalid([interpolate(fields, windows, positions) for windows in sides])
                table[:, column] = read.mean(axis=0).filled(np.nan) if sides else np.nan
        return table
