"""Temperatures at points, and over places."""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from heatsweep.accuracy.quantities.base import (
    STATIONS,
    AnswerQuantity,
    CaseOnMesh,
    Column,
    ErrorSource,
    Known,
    QuantityOfInterest,
)
from heatsweep.mesh.body.places import PlaceNodes, cells_of, nodes_in, nodes_of
from heatsweep.mesh.tensor.interpolation import TensorProbe, Window
from heatsweep.mesh.triangles.grid import TriangleGrid
from heatsweep.mesh.triangles.interpolation import TrianglePeak, TriangleProbe
from heatsweep.mesh.triangles.locating import crossings_of

_TRIALS = np.linspace(0, 1, 9)  # across a cell, and then across the quarter of it round the best
_ZOOMS = 6


class Stations(QuantityOfInterest):
    """The temperature at each of the case's stations."""

    field = "u"

    def __init__(self, site: CaseOnMesh) -> None:
        stations = site.case.stations
        self.columns = [Column(STATIONS, name, site.problem.units.temperature, 1.0) for name in stations]
        self.site = site
        self.probe = site.probe(stations.values())
        for number, name in enumerate(stations):
            if place := site.case.station_places.get(name):
                self.probe.keep_to(number, site.grid.spread(cells_of(place, site.body)).full > 0)

    def measure(self, frames: np.ndarray) -> np.ndarray:
        return self.site.data_range.limited(self.probe(frames), frames)

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        return np.broadcast_to(source.degrees[:, None], values.shape)

    def scatter(self, frames: np.ndarray) -> np.ndarray | None:
        return self.probe.scatter(frames) if isinstance(self.probe, TriangleProbe) else None


class OverPlace(AnswerQuantity):
    """An answer about a place, which a case may lack."""

    field: ClassVar[str | None] = "u"
    lack = "this case has no part of the body there"

    @cached_property
    def place(self) -> PlaceNodes:
        assert self.answer.place is not None
        return nodes_of(self.answer.place, self.site.problem, self.site.body)

    def measure(self, frames: np.ndarray) -> np.ndarray:
        if not self.place.nodes.size:
            return np.full((len(frames), 1), np.nan)
        return np.array([[self.of(frame)] for frame in frames])

    def of(self, frame: np.ndarray) -> float:
        """By default the weighted mean, which is the trapezoidal rule."""
        return float(frame.take(self.place.nodes) @ self.place.weights / self.place.weights.sum())

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        if np.isnan(measured).all():
            known.notes[self.name] = self.lack
        return super().finish(measured, known)


class Mean(OverPlace):
    """Over a volume or an area."""

    kind = "mean"
    is_a_sum = True


class Melted(OverPlace):
    """The liquid share of the volume that can melt."""

    kind = "melted"
    is_a_sum = True
    field = "liquid_fraction"
    lack = "nothing there can melt in this case"

    @cached_property
    def place(self) -> PlaceNodes:
        assert self.answer.place is not None
        body = self.site.body
        can_melt = ~body.grid.everywhere
        for material, cells in body.materials.items():
            if material.melting:
                can_melt = can_melt | cells
        return nodes_in(cells_of(self.answer.place, body) & can_melt, body)


class Maximum(OverPlace):
    """The highest value of the interpolant, in the cells or faces of the place that touch its highest node."""

    kind = "max"
    sign = 1

    @cached_property
    def _is_member(self) -> np.ndarray:
        is_member = np.zeros(self.site.grid.shape, dtype=bool)
        is_member.reshape(-1)[self.place.nodes] = True
        return is_member

    @cached_property
    def _windows(self) -> dict[int, list[list[Window]]]:
        """Of the nodes that have been the highest."""
        return {}

    @property
    def _has_copies(self) -> bool:
        return bool(self.site.grid.lattice.doubling or self.site.problem.periodic)

    @cached_property
    def _peak(self) -> TrianglePeak | None:
        assert self.answer.place is not None
        site, is_surface = self.site, self.answer.place.kind == "faces"
        return (
            TrianglePeak(site.grid, site.edges, self._is_member, is_surface)
            if isinstance(site.grid, TriangleGrid)
            else None
        )

    def measure(self, frames: np.ndarray) -> np.ndarray:
        return self.site.data_range.limited(super().measure(frames), frames)

    def scatter(self, frames: np.ndarray) -> np.ndarray | None:
        if not (self._peak and self.place.nodes.size):
            return None
        highest = (self.place.nodes[(self.sign * frame.take(self.place.nodes)).argmax()] for frame in frames)
        scatters = [[self._peak.scatter_round(frame, node)] for frame, node in zip(frames, highest, strict=True)]
        return self.answer.scale * np.array(scatters)

    def of(self, frame: np.ndarray) -> float:
        heights = self.sign * frame.take(self.place.nodes)
        # The copies of one node on doubled planes and periodic sides tie, and each has cells of its own.
        nodes = self.place.nodes[heights == heights.max()][: 2**self.site.grid.ndim if self._has_copies else 1].tolist()
        if self._peak:
            return self.sign * max(
                float(heights.max()), *(self._peak.highest_round(self.sign * frame, n) for n in nodes)
            )
        for node in set(nodes) - self._windows.keys():
            self._windows[node] = list(self._cells_round(node))
        between = (self._highest_in(frame, windows) for node in nodes for windows in self._windows[node])
        return self.sign * max(float(heights.max()), *between, -np.inf)

    def _cells_round(self, node: int) -> Iterator[list[Window]]:
        """Each with a window for each dimension. A face lies on one node of the dimension that it is across."""
        assert self.answer.place is not None
        site, index = self.site, np.unravel_index(node, self.site.grid.shape)
        flat_dimensions = int(self.answer.place.kind == "faces")
        for ways in itertools.product((-1, 0, 1), repeat=len(index)):
            lows = [int(at) + min(way, 0) for at, way in zip(index, ways, strict=True)]
            corners = self._is_member[
                tuple(slice(max(low, 0), low + 1 + abs(way)) for low, way in zip(lows, ways, strict=True))
            ]
            if (
                ways.count(0) == flat_dimensions
                and corners.size == 2 ** (len(index) - flat_dimensions)
                and corners.all()
                and all(axis.widths[low] for low, way, axis in zip(lows, ways, site.grid.axes, strict=True) if way)
            ):
                yield [
                    Window.of_cell(low, axis.nodes, edges) if way else Window.on(low, axis.nodes)
                    for low, way, axis, edges in zip(lows, ways, site.grid.axes, site.edges, strict=True)
                ]

    def _highest_in(self, frame: np.ndarray, windows: list[Window]) -> float:
        block = self.sign * frame[tuple(window.span for window in windows)]
        cells = [window.nodes[window.cell : window.cell + 2][[0, -1]] for window in windows]
        spans = cells
        for _ in range(_ZOOMS):
            trials = [low + (high - low) * _TRIALS for low, high in spans]
            values = block
            for window, positions in zip(reversed(windows), reversed(trials), strict=True):
                values = np.moveaxis(window.interpolate(values[..., None, :], positions), -1, 0)
            best = np.unravel_index(values.argmax(), values.shape)
            spans = [own[[max(at - 1, 0), min(at + 1, len(own) - 1)]] for own, at in zip(trials, best, strict=True)]
        return float(values.max())


class Minimum(Maximum):
    """Likewise the lowest."""

    kind = "min"
    sign = -1


class Isotherm(AnswerQuantity):
    """The distance along a line to the first point at a temperature."""

    kind = "isotherm"
    field = "u"

    @cached_property
    def _line(self) -> tuple[np.ndarray, TensorProbe | TriangleProbe]:
        """The shares of the way at which it crosses the grid's lines, and a probe for those."""
        assert self.answer.line is not None
        (start, end), shares = self.answer.line, [np.array([0.0, 1.0])]
        for axis in self.site.grid.axes:
            if start[axis.name] != end[axis.name]:
                shares.append((axis.nodes - start[axis.name]) / (end[axis.name] - start[axis.name]))
        if isinstance(grid := self.site.grid, TriangleGrid):
            ends = np.array([[point[axis] for axis in self.site.problem.axes[:2]] for point in (start, end)])
            shares.append(crossings_of(grid.plane, ends))
        crossings = np.unique(np.concatenate(shares).clip(0, 1))
        return crossings, self._probe(crossings)

    def _probe(self, shares: np.ndarray) -> TensorProbe | TriangleProbe:
        assert self.answer.line is not None
        start, end = self.answer.line
        points = [{axis: start[axis] + share * (end[axis] - start[axis]) for axis in start} for share in shares]
        return self.site.probe(points)

    def measure(self, frames: np.ndarray) -> np.ndarray:
        assert self.answer.line is not None
        start, end = self.answer.line
        length = np.hypot.reduce([end[axis] - start[axis] for axis in start], initial=0.0)
        excesses = self.site.data_range.limited(self._line[1](frames), frames) - self.answer.level
        return np.array([[length * self._share(*pair)] for pair in zip(frames, excesses, strict=True)])

    def _share(self, frame: np.ndarray, excess: np.ndarray) -> float:
        import scipy.optimize

        crossings = self._line[0]
        reaches = np.append(excess[:-1] * excess[1:] < 0, False) | (excess == 0)
        if not reaches.any():
            return np.nan
        first = int(reaches.argmax())
        if excess[first] == 0:
            return float(crossings[first])

        def excess_at(share: float) -> float:
            # Inside a cut-out there is no temperature, and the first point beyond it is taken.
            return float(
                np.nan_to_num(self._probe(np.array([share]))(frame[None])[0, 0] - self.answer.level, nan=excess[first])
            )

        low, high = crossings[first : first + 2]
        return float(scipy.optimize.brentq(excess_at, low, high, xtol=1e-10 * (high - low)))

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        known.notes[self.name] = f"no point of the line is at {self.answer.level:g}"
        return super().finish(measured, known)
