"""One case's fields, on as many of its nodes as can be shown."""

from pathlib import Path
from typing import Any

import numpy as np

from heatsweep.analysis.outcome import Outcome
from heatsweep.report.choice import spaced
from heatsweep.store.reading import open_case
from heatsweep.study.case import Box, Point
from heatsweep.study.doubling import Doubling, both_sides
from heatsweep.study.shape import edges

_HAIR = 1e-9  # of an axis


class Thinned:
    """About `most` nodes along each axis, with those on edges.

    Both sides of a contact are kept, a hair apart. If `is_strict` they are one, and edges count towards `most`.
    """

    def __init__(self, outcome: Outcome, folder: Path, most: int, is_strict: bool = False) -> None:
        self.most, self.is_strict = most, is_strict
        self.outcome, self.case, self.folder = outcome, outcome.case, folder
        self.path = folder / outcome.file
        self.axes = self.case.problem.axes
        self.kept: dict[str, np.ndarray] = {}
        self.nodes: dict[str, np.ndarray] = {}
        with open_case(self.path) as file:
            self.variables = set(file.variables)
            self.all_nodes: dict[str, np.ndarray] = {axis: file[axis][:] for axis in self.axes}
            self.doubling = None
            if both_sides("u") in self.variables and not is_strict:
                self.doubling = Doubling.stored(dict(reversed(self.all_nodes.items())), file.variables)
                for axis, nodes in self.doubling.nodes.items():
                    self.all_nodes[axis] = nodes + _HAIR * np.ptp(nodes) * np.append(0, np.diff(nodes) == 0)
        self.shape = [len(nodes) for nodes in self.all_nodes.values()]
        self.keep()

    def keep(self, point: Point | None = None, window: Box | None = None) -> None:
        """Chooses the nodes: within `window`, and with those nearest to `point`."""
        most = self.most
        for axis, nodes in self.all_nodes.items():
            first, last = (int(abs(nodes - end).argmin()) for end in (window or {}).get(axis, nodes[[0, -1]]))
            first, last = min(first, len(nodes) - 2), max(last, first + 1)
            places = [*edges(self.case.problem, axis), *([point[axis]] if point else [])]
            marks = [at for place in places if first <= (at := int(abs(nodes - place).argmin())) <= last]
            marks += [at + 1 for at in marks if at < last and nodes[at + 1] - nodes[at] < 2 * _HAIR * np.ptp(nodes)]
            count = last - first + 1
            if self.is_strict and count > most:
                marks = [marks[index] for index in spaced(len(marks), most // 2)]
                even = spaced(count, most - len(marks) + 2)
            else:
                even = spaced(count, most)
            self.kept[axis] = np.union1d(first + np.array(even), marks).astype(int)
            self.nodes[axis] = nodes[self.kept[axis]]

    def fields(self, frames: list[int], name: str = "u") -> np.ndarray:
        picks = np.ix_(*(self.kept[axis] for axis in reversed(self.axes)))
        with open_case(self.path) as file:
            return np.array([self._read(file, name, frame)[picks] for frame in frames])

    def whole_field(self, frame: int) -> np.ndarray:
        with open_case(self.path) as file:
            return self._read(file, "u", frame)

    def _read(self, file: Any, name: str, frame: int) -> np.ndarray:
        at = frame if self.case.problem.saves else ...
        field = np.asarray(file[name][at])
        if self.doubling is None:
            return field
        sides = [file[both_sides(name)][:, at]] if both_sides(name) in self.variables else []
        return (
            self.doubling.restored(field[None], np.array(sides))[0] if sides else self.doubling.widened(field[None])[0]
        )
