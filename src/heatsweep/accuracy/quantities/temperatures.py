"""Temperatures at points, and over places."""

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
    left_in_a_sum,
)
from heatsweep.mesh.arrays.links import Links
from heatsweep.mesh.arrays.peaks import highest_of
from heatsweep.mesh.interface.grid import PeakFinder, Probe
from heatsweep.mesh.mesh import PlaceNodes
from heatsweep.problem.cases.answers import Answer

_ROUND_OFF = 1e-12
_NEAR = 2  # crossings of the grid's lines, on each side of an isotherm


class Stations(QuantityOfInterest):
    """The temperature at each of the case's stations."""

    field = "u"

    def __init__(self, site: CaseOnMesh) -> None:
        stations = site.case.stations
        self.site = site
        self.probe = site.mesh.probe(stations.values())
        for number, name in enumerate(stations):
            if place := site.case.station_places.get(name):
                self.probe.keep_to(number, site.mesh.grid.spread(site.mesh.body.cells_of(place)).full > 0)
        self.columns = [
            Column(
                STATIONS, name, site.problem.units.temperature, 1.0, is_beside_edge=self.probe.is_beside_edge(number)
            )
            for number, name in enumerate(stations)
        ]

    def measure(self, frames: np.ndarray) -> np.ndarray:
        return self.site.data_range.limited(self.probe(frames), frames)

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        return source.degrees[:, None] * self.site.reach_of(source, values)

    def is_untouched(self, values: np.ndarray, known: Known, marks: dict[str, np.ndarray]) -> np.ndarray:
        return self.site.is_given(values, known)


class OverPlace(AnswerQuantity):
    """An answer about a place, which a case may lack."""

    field: ClassVar[str | None] = "u"
    lack = "this case has no part of the body there"  # the note on an answer with no value

    @cached_property
    def place(self) -> PlaceNodes:
        assert self.answer.place is not None
        return self.site.mesh.nodes_of(self.answer.place)

    def measure(self, frames: np.ndarray) -> np.ndarray:
        if not self.place.nodes.size:
            return np.full((len(frames), 1), np.nan)
        return np.array([[self.of(frame)] for frame in frames])

    def of(self, frame: np.ndarray) -> float:
        """Reduce one field over the place: by default to its weighted mean, which is the trapezoidal rule."""
        return float(frame.take(self.place.nodes) @ self.place.weights / self.place.weights.sum())

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        if np.isnan(measured).all():
            known.notes[self.name] = self.lack
        return super().finish(measured, known)


class Mean(OverPlace):
    """The mean temperature over a volume or an area."""

    kind = "mean"
    is_a_sum = True


class Melted(OverPlace):
    """The liquid share of the volume that can melt."""

    kind = "melted"
    is_a_sum = True
    field = "liquid_fraction"
    lack = "nothing there can melt in this case"

    def __init__(self, name: str, answer: Answer, site: CaseOnMesh) -> None:
        super().__init__(name, answer, site)
        # At each saved time, as shares of the volume: what is part melted, and a layer of one cell along the fronts.
        self._at_fronts: list[tuple[float, float]] = []

    def of(self, frame: np.ndarray) -> float:
        liquid = frame.take(self.place.nodes)
        melted, solid = liquid @ self.place.weights, (1 - liquid) @ self.place.weights
        return float(melted / (melted + solid))  # which is exactly 1 once all has melted

    def note_saved(self, frames: np.ndarray) -> None:
        for frame in frames if self.place.nodes.size else ():
            liquid = frame.take(self.place.nodes)
            in_front = np.average((liquid > 0) & (liquid < 1), weights=self.place.weights)
            layer = sum(np.nansum(abs(np.subtract(*links.ends(frame))) * shares) for links, shares in self._links)
            self._at_fronts.append((float(in_front), float(layer)))

    @cached_property
    def _links(self) -> list[tuple[Links, np.ndarray]]:
        """Each family of links, with the share of the place's volume that each stands for."""
        weights = np.zeros(self.site.mesh.grid.shape)
        weights.reshape(-1)[self.place.nodes] = self.place.weights / self.place.weights.sum()
        families = [(family.links, *family.links.ends(weights)) for family in self.site.mesh.link_families()]
        return [(links, (first + second) / 2 * (first * second > 0)) for links, first, second in families]

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        """A front that is on the move leaves little in doubt, since what has melted is a sum of heat.

        One that lingers is placed by the temperatures round it, and so may be half a cell off.
        """
        propagated = super().propagated(values, known, source)
        if not source.is_at_fronts or not self._at_fronts:
            return propagated
        in_front, layer = self.answer.scale * np.array(self._at_fronts).T[..., None]
        on_the_move = np.minimum(propagated, in_front) * left_in_a_sum(known, source)[:, None]
        errors = np.where(in_front > 0, on_the_move, propagated)
        if not self.site.melting_points:
            return errors
        lingers = (layer > 0) & ((in_front == 0) | ~(self._progress(values, known.times[:, None]) > layer))
        return np.where(lingers & (source.degrees[:, None] > 0), layer / 2, errors)

    def _progress(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return what would have melted or frozen by each time, at the rate since the time before."""
        moved = np.vstack([np.minimum(values[0], self.answer.scale - values[0]), abs(np.diff(values, axis=0))])
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(moved * times / np.diff(times, axis=0, prepend=0.0))

    def is_untouched(self, values: np.ndarray, known: Known, marks: dict[str, np.ndarray]) -> np.ndarray:
        return np.isin(values, (0, self.answer.scale))  # none of it has melted, or all

    @cached_property
    def place(self) -> PlaceNodes:
        assert self.answer.place is not None
        body = self.site.mesh.body
        can_melt = ~body.grid.everywhere
        for material, cells in body.materials.items():
            if material.melting:
                can_melt = can_melt | cells
        return self.site.mesh.nodes_in(body.cells_of(self.answer.place) & can_melt)


class Maximum(OverPlace):
    """The highest value of the interpolant, in the cells or faces of the place that touch its highest node."""

    kind = "max"
    sign = 1

    def __init__(self, name: str, answer: Answer, site: CaseOnMesh) -> None:
        super().__init__(name, answer, site)
        self._positions: list[tuple[float, ...]] = []  # of the extreme, in each frame so far

    @cached_property
    def _finder(self) -> PeakFinder:
        assert self.answer.place is not None
        return self.site.mesh.peak_finder(self.place.nodes, is_surface=self.answer.place.kind == "faces")

    def measure(self, frames: np.ndarray) -> np.ndarray:
        return self.site.data_range.limited(super().measure(frames), frames)

    def of(self, frame: np.ndarray) -> float:
        grid = self.site.mesh.grid
        heights = self.sign * frame.take(self.place.nodes)
        # The copies of one node on doubled planes and periodic sides are equally high, and each has cells of its own.
        copies = 2**grid.ndim if grid.lattice.doubling or self.site.problem.periodic else 1
        highest_nodes = self.place.nodes[heights == heights.max()][:copies].tolist()
        between = highest_of(self._finder.extreme_round(frame, node, self.sign) for node in highest_nodes)
        height = float(heights.max())
        if between.height > height + _ROUND_OFF * abs(height) or not highest_nodes:
            self._positions.append(between.position or (np.nan,) * len(self.site.problem.axes))
        else:
            index = np.unravel_index(highest_nodes[0], grid.shape)
            axes = self.site.problem.axes
            self._positions.append(tuple(float(np.broadcast_to(grid.nodes[axis], grid.shape)[index]) for axis in axes))
        return self.sign * max(height, between.height)

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        if len(self._positions) == len(measured):
            known.places[self.name] = np.array(self._positions)
        self._positions = []
        return super().finish(measured, known)


class Minimum(Maximum):
    """The lowest temperature of a place, found as the highest is."""

    kind = "min"
    sign = -1


class Isotherm(AnswerQuantity):
    """The distance along a line to the first point at a temperature."""

    kind = "isotherm"
    field = "u"

    def __init__(self, name: str, answer: Answer, site: CaseOnMesh) -> None:
        super().__init__(name, answer, site)
        # In each frame so far: the steepest slope of the temperature round the point, and the widest cell there.
        self._surroundings: list[tuple[float, float]] = []

    @cached_property
    def _line(self) -> tuple[np.ndarray, Probe]:
        """The shares of the way at which the line crosses the grid's lines, and a probe that reads there."""
        assert self.answer.line is not None
        shares = self.site.mesh.grid.line_crossings(*self.answer.line)
        crossings = np.unique(np.append([0.0, 1.0], shares).clip(0, 1))
        return crossings, self._probe(crossings)

    def _probe(self, shares: np.ndarray) -> Probe:
        assert self.answer.line is not None
        start, end = self.answer.line
        points = [{axis: start[axis] + share * (end[axis] - start[axis]) for axis in start} for share in shares]
        return self.site.mesh.probe(points)

    def measure(self, frames: np.ndarray) -> np.ndarray:
        assert self.answer.line is not None
        start, end = self.answer.line
        length = np.hypot.reduce([end[axis] - start[axis] for axis in start], initial=0.0)
        crossings, probe = self._line
        excesses = self.site.data_range.limited(probe(frames), frames) - self.answer.level
        shares = [self._share(frame, excess) for frame, excess in zip(frames, excesses, strict=True)]
        for share, excess in zip(shares, excesses, strict=True):
            beyond = int(np.searchsorted(crossings, share))
            near = slice(max(beyond - _NEAR, 0), beyond + _NEAR)
            widths = length * np.diff(crossings[near])
            slopes = abs(np.diff(excess[near])) / widths
            self._surroundings.append((float(np.fmax.reduce(slopes, initial=0)), float(widths.max(initial=0))))
        return length * np.array(shares)[:, None]

    def _share(self, frame: np.ndarray, excess: np.ndarray) -> float:
        """Return the share of the way at which the level is first reached, or NaN.

        `excess` is the temperature less the level, at each of the line's crossings.
        """
        import scipy.optimize

        crossings, _ = self._line
        reaches = np.append(excess[:-1] * excess[1:] < 0, False) | (excess == 0)
        if not reaches.any():
            return np.nan
        first = int(reaches.argmax())
        if excess[first] == 0:
            return float(crossings[first])

        def excess_at(share: float) -> float:
            [[temperature]] = self._probe(np.array([share]))(frame[None])
            # Inside a cut-out there is no temperature, and the first point beyond it is taken.
            return float(np.nan_to_num(temperature - self.answer.level, nan=excess[first]))

        low, high = crossings[first : first + 2]
        return float(scipy.optimize.brentq(excess_at, low, high, xtol=1e-10 * (high - low)))

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        known.notes[self.name] = f"no point of the line is at {self.answer.level:g}"
        return super().finish(measured, known)

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        """A front's error moves the point by that over the slope. At the melting point it may be a whole cell off."""
        proportional = super().propagated(values, known, source)
        if not source.is_at_fronts or not self._surroundings:
            return proportional
        slopes, widths = np.array(self._surroundings).T[..., None]
        level = np.full(values.shape, self.answer.level)
        degrees = source.degrees[:, None] * self.site.reach_of(source, level)
        shifts = np.divide(2 * degrees, slopes, out=np.zeros(values.shape), where=slopes > 0)
        is_the_front = np.isin(level, self.site.melting_points) & (degrees > 0)
        scale = self.answer.scale
        return np.where(is_the_front, scale * widths, np.maximum(scale * shifts, proportional))
