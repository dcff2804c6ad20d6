"""One case's fields, at the time and through the point that a figure shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.problem.places import Box, Point
from heatsweep.report.common.choice import differences, places_of, spaced
from heatsweep.report.common.raster import spilled
from heatsweep.report.common.section import Cut, Section, section_of
from heatsweep.report.common.slicing import telling_point
from heatsweep.report.common.thinning import Thinned
from heatsweep.report.figures.options import asked, asked_frame

_MOST_NODES = {1: 2000, 2: 400, 3: 150}
_FRAMES_SEARCHED = 12
_FADED = 0.25  # of the greatest contrast: a field with less has little left to show


@dataclass(frozen=True)
class Plane:
    """The axes of one panel; in 3D, also the axis and position at which it cuts the body."""

    across: str
    up: str
    cut: Cut | None
    section: Section


class View(Thinned):
    """A case's thinned fields, with the saved time and the point that its figures show.

    `frame` is the index of that time: by default the last at which the field has not faded. Lines
    and slices pass through `centre`: by default the first station, a `max` or a `min`, or the
    hottest point; and in 3D a point that shows the body's parts. `window` narrows the view to a box.
    The dimensions of a field run in the reverse order of `axes`, as (z, y, x).
    """

    def __init__(
        self,
        outcome: Outcome,
        frame: int | None = None,
        centre: Point | None = None,
        window: Box | None = None,
    ) -> None:
        super().__init__(outcome, _MOST_NODES[len(outcome.case.problem.axes)])
        self.times = outcome.times
        frame = asked_frame(outcome) if frame is None else frame
        self.frame = self._last_unfaded() if frame is None else min(frame, len(self.times) - 1)
        self.time = self.times[self.frame]
        self.extremes = places_of(outcome, self.frame)
        self.centre = centre or self._telling_point()
        self.keep(self.centre, window)

    def _telling_point(self) -> Point:
        if len(self.axes) == 3:
            return telling_point(self.case.problem, [*self.extremes.values(), self._hottest()])
        stations = self.case.stations.values() if asked().shows_stations else ()
        return next(iter([*stations, *self.extremes.values()]), None) or self._hottest()

    def _last_unfaded(self) -> int:
        frames = spaced(len(self.times), _FRAMES_SEARCHED)
        if len(frames) == 1:
            return 0
        contrasts = np.array([differences(self.fields([frame]).ravel()) for frame in frames])
        if self.times[0] == 0:  # a sudden start has a contrast that no later time matches
            contrasts[0] = 0
        return frames[np.flatnonzero(contrasts >= _FADED * contrasts.max())[-1]]

    def _hottest(self) -> Point:
        """The hottest point. Of equally hot nodes, it is the one nearest to their middle."""
        field, positions = self.whole_field(self.frame)
        is_hottest = field >= np.nanmax(field) - 1e-9 * differences(field.ravel())
        places = {axis: np.broadcast_to(own, field.shape)[is_hottest] for axis, own in positions.items()}
        offsets = np.sum([(own - (own.min() + own.max()) / 2) ** 2 for own in places.values()], axis=0)
        return {axis: float(places[axis][offsets.argmin()]) for axis in self.axes}

    def field(self, name: str = "u") -> np.ndarray:
        """The variable `name` at the view's saved time."""
        return self.fields([self.frame], name)[0]

    def point_of(self, index: tuple[int, ...]) -> Point:
        """The position of the node at `index` in a thinned field."""
        return {axis: float(self.nodes[axis][at]) for axis, at in zip(self.axes, reversed(index), strict=True)}

    def nearest(self, axis: str, place: float | None = None) -> int:
        """The index of the node along `axis` that is nearest to `place`, or by default to the view's centre."""
        if place is None:
            place = self.centre[axis]
        return int(abs(self.nodes[axis] - place).argmin())

    def positions(self, plane: Plane) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the nodes across a plane, and up it."""
        return self.nodes[plane.across], self.nodes[plane.up]

    def _slice(self, field: np.ndarray, normal: str, index: int) -> np.ndarray:
        return field.take(index, -1 - self.axes.index(normal))

    @cached_property
    def planes(self) -> list[Plane]:
        """The plate itself, or three slices of a 3D body. One that would be uniform moves to the middle."""
        problem = self.case.problem
        if len(self.axes) == 2:
            return [Plane(self.axes[0], self.axes[1], None, section_of(problem))]
        planes = []
        field = self.field()
        for across, up, normal in ("xyz", "xzy", "yzx"):
            position = self.centre[normal]
            contrast = differences(self._slice(field, normal, self.nearest(normal)).ravel())
            if contrast <= 1e-9 * differences(field.ravel()):
                middle = self.nearest(normal, self.nodes[normal][[0, -1]].mean())
                if np.isfinite(self._slice(field, normal, middle)).any():
                    position = float(self.nodes[normal][middle])
            # The field is that of the nearest plane of nodes, which may lie on the face of a thin part.
            cut = normal, float(self.nodes[normal][self.nearest(normal, position)])
            planes.append(Plane(across, up, cut, section_of(problem, (normal, position))))
        return planes

    def main_plane(self) -> Plane:
        """The plane that holds the widest range of temperature."""
        field = self.field()

        def contrast(plane: Plane) -> float:
            return round(float(differences(self.on(plane, field).ravel())), 9)

        return max(self.planes, key=contrast)

    def on(self, plane: Plane, field: np.ndarray) -> np.ndarray:
        """The values of a field on a plane, as (up, across).

        On a triangle mesh they run a node past the body's edge, so as to fill the body. Cut-outs
        are drawn over that.
        """
        if plane.cut:
            field = self._slice(field, plane.cut[0], self.nearest(*plane.cut))
        return spilled(field) if self.plane else field

    def along(self, axis: str, field: np.ndarray) -> np.ndarray:
        """The values on the line along `axis` through the centre. A leading dimension of times is kept."""
        index = [slice(None) if other == axis else self.nearest(other) for other in reversed(self.axes)]
        return field[(..., *index)]

    def steepest_axis(self, field: np.ndarray) -> str:
        """The axis along which the line through the centre spans the widest range of a field."""
        return max(self.axes, key=lambda axis: differences(self.along(axis, field)))

    def where(self, axis: str) -> list[str]:
        """Says where the line along `axis` lies."""
        return [f"{other} = {self.nodes[other][self.nearest(other)]:.4g}" for other in self.axes if other != axis]
