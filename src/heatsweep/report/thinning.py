"""One case's fields, on as many of its nodes as can be shown."""

from pathlib import Path

import numpy as np

from heatsweep.analysis.outcome import Outcome
from heatsweep.report.choice import spaced
from heatsweep.store.reading import open_case
from heatsweep.study.case import Box
from heatsweep.study.shape import edges


class Thinned:
    """About `most` nodes along each axis, or within `window`, with those on edges and nearest to `point`.

    If `is_strict`, the edges count towards `most`.
    """

    def __init__(
        self,
        outcome: Outcome,
        folder: Path,
        most: int,
        point: dict[str, float] | None = None,
        window: Box | None = None,
        is_strict: bool = False,
    ) -> None:
        self.outcome, self.case, self.folder = outcome, outcome.case, folder
        self.path = folder / outcome.file
        self.axes = self.case.problem.axes
        self.kept: dict[str, np.ndarray] = {}
        self.nodes: dict[str, np.ndarray] = {}
        with open_case(self.path) as file:
            self.variables = set(file.variables)
            self.all_nodes: dict[str, np.ndarray] = {axis: file[axis][:] for axis in self.axes}
        self.shape = [len(nodes) for nodes in self.all_nodes.values()]
        for axis, nodes in self.all_nodes.items():
            first, last = (int(abs(nodes - end).argmin()) for end in (window or {}).get(axis, nodes[[0, -1]]))
            first, last = min(first, len(nodes) - 2), max(last, first + 1)
            places = [*edges(self.case.problem, axis), *([point[axis]] if point else [])]
            marks = [at for place in places if first <= (at := int(abs(nodes - place).argmin())) <= last]
            count = last - first + 1
            if is_strict and count > most:
                marks = [marks[index] for index in spaced(len(marks), most // 2)]
                even = spaced(count, most - len(marks) + 2)
            else:
                even = spaced(count, most)
            self.kept[axis] = np.union1d(first + np.array(even), marks).astype(int)
            self.nodes[axis] = nodes[self.kept[axis]]

    def fields(self, frames: list[int], name: str = "u") -> np.ndarray:
        picks = np.ix_(*(self.kept[axis] for axis in reversed(self.axes)))
        with open_case(self.path) as file:
            return np.array([file[name][frame if self.case.problem.saves else ...][picks] for frame in frames])

    def whole_field(self, frame: int) -> np.ndarray:
        with open_case(self.path) as file:
            return np.asarray(file["u"][frame if self.case.problem.saves else ...])
