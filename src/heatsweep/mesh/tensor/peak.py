"""Finds the highest value of a field between the nodes of a tensor grid."""

import itertools
from collections.abc import Iterator

import numpy as np

from heatsweep.mesh.arrays.peaks import Summit, highest_of
from heatsweep.mesh.tensor.axis import Axis
from heatsweep.mesh.tensor.interpolation import Window

_TRIALS = np.linspace(0, 1, 9)  # across a cell, and then across the quarter of it round the best
_ZOOMS = 6


class TensorPeak:
    """A `PeakFinder` that zooms in on the interpolant, in each cell or face of the place that touches a node."""

    def __init__(
        self, axes: tuple[Axis, ...], edges: list[list[float]], is_member: np.ndarray, is_surface: bool
    ) -> None:
        self.axes = axes
        self.edges = edges
        self.is_member = is_member
        self.is_surface = is_surface
        self._windows: dict[int, list[list[Window]]] = {}  # of the nodes that have been asked about

    def extreme_round(self, field: np.ndarray, node: int, sign: int) -> Summit:
        if node not in self._windows:
            self._windows[node] = list(self._cells_round(node))
        return highest_of(_highest_in(field, sign, windows) for windows in self._windows[node])

    def _cells_round(self, node: int) -> Iterator[list[Window]]:
        """Yield each cell or face of the place at a node, as a window for each dimension.

        A face lies on one node of the dimension that it is across.
        """
        index = [int(at) for at in np.unravel_index(node, self.is_member.shape)]
        flat_dimensions = 1 if self.is_surface else 0
        for ways in itertools.product((-1, 0, 1), repeat=len(index)):
            if ways.count(0) != flat_dimensions:
                continue
            lows = [at + min(way, 0) for at, way in zip(index, ways, strict=True)]
            spans = list(zip(lows, ways, self.axes, self.edges, strict=True))
            corners = self.is_member[tuple(slice(max(low, 0), low + 1 + abs(way)) for low, way, _, _ in spans)]
            is_in_place = corners.size == 2 ** (len(index) - flat_dimensions) and corners.all()
            if is_in_place and all(axis.widths[low] for low, way, axis, _ in spans if way):
                yield [
                    Window.of_cell(low, axis.nodes, edges) if way else Window.on(low, axis.nodes)
                    for low, way, axis, edges in spans
                ]


def _highest_in(field: np.ndarray, sign: int, windows: list[Window]) -> Summit:
    """Find the highest value of sign·field in one cell."""
    block = sign * field[tuple(window.span for window in windows)]
    spans = [window.nodes[window.cell : window.cell + 2][[0, -1]] for window in windows]
    for _ in range(_ZOOMS):
        trials = [low + (high - low) * _TRIALS for low, high in spans]
        values = block
        for window, positions in zip(reversed(windows), reversed(trials), strict=True):
            values = np.moveaxis(window.interpolate(values[..., None, :], positions), -1, 0)
        best = np.unravel_index(values.argmax(), values.shape)
        spans = [own[[max(at - 1, 0), min(at + 1, len(own) - 1)]] for own, at in zip(trials, best, strict=True)]
    position = [float(own[at]) for own, at in zip(trials, best, strict=True)]
    return Summit(float(values.max()), tuple(reversed(position)))
