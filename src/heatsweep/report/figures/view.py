"""One case's fields, thinned to what a figure can show."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatsweep.analysis.outcome import Outcome
from heatsweep.report.blocks import Blocks
from heatsweep.report.figures.style import spaced
from heatsweep.store.reading import open_case
from heatsweep.study.shape import edges

_MOST_NODES = {1: 2000, 2: 400, 3: 150}


@dataclass(frozen=True)
class Plane:
    """The axes of one panel; in 3D, also the axis and position at which it cuts the body."""

    across: str
    up: str
    cut: tuple[str, float] | None
    blocks: Blocks


class View:
    """One solved case, read from its dataset as the figures need it."""

    def __init__(self, outcome: Outcome, folder: Path) -> None:
        self.outcome = outcome
        self.case = outcome.case
        self.path = folder / outcome.file
        problem = self.case.problem
        self.axes = problem.axes
        self.times = outcome.times
        self.last = len(self.times) - 1
        # Lines and planes pass through the first station, which is sure to be in the body.
        self.focus = next(iter(self.case.stations.values()), {axis: span[0] for axis, span in problem.domain.items()})
        self.kept, self.nodes = {}, {}
        with open_case(self.path) as file:
            self.variables = set(file.variables)
            for axis in self.axes:
                nodes = file[axis][:]
                marks = [abs(nodes - mark).argmin() for mark in (*edges(problem, axis), self.focus[axis])]
                self.kept[axis] = np.union1d(spaced(len(nodes), _MOST_NODES[len(self.axes)]), marks)
                self.nodes[axis] = nodes[self.kept[axis]]

    def fields(self, frames: list[int], name: str = "u") -> np.ndarray:
        picks = np.ix_(*(self.kept[axis] for axis in reversed(self.axes)))
        with open_case(self.path) as file:
            return np.array([file[name][frame if self.case.problem.saves else ...][picks] for frame in frames])

    def field(self, name: str = "u") -> np.ndarray:
        """At the last saved time."""
        return self.fields([self.last], name)[0]

    def nearest(self, axis: str) -> int:
        return int(abs(self.nodes[axis] - self.focus[axis]).argmin())

    def planes(self) -> list[Plane]:
        """The plate itself, or three slices of a 3D body."""
        problem = self.case.problem
        if len(self.axes) == 2:
            return [Plane(self.axes[0], self.axes[1], None, Blocks.of(problem))]
        cuts = {axis: (axis, float(self.nodes[axis][self.nearest(axis)])) for axis in self.axes}
        return [Plane(a, b, cuts[c], Blocks.of(problem, cuts[c])) for a, b, c in ("xyz", "xzy", "yzx")]

    def on(self, plane: Plane, field: np.ndarray) -> np.ndarray:
        return (
            field if plane.cut is None else field.take(self.nearest(plane.cut[0]), -1 - self.axes.index(plane.cut[0]))
        )

    def along(self, axis: str, field: np.ndarray) -> np.ndarray:
        return field[(..., *(slice(None) if other == axis else self.nearest(other) for other in reversed(self.axes)))]
