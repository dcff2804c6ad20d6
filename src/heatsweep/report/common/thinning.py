"""One case's fields, on as many of its nodes as can be shown."""

from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.accuracy.outcome import Outcome
from heatsweep.mesh.tensor.doubling import Doubling, both_sides
from heatsweep.problem.geometry import edges
from heatsweep.problem.places import Box, Point
from heatsweep.report.common.choice import spaced
from heatsweep.report.common.raster import Raster
from heatsweep.results.datasets.names import HEIGHTS, at_every_node, stored_triangulation

_OFFSET = 1e-9  # between the two sides of a contact, as a share of the axis


def _parted(nodes: np.ndarray) -> np.ndarray:
    """Move the second of each pair of coincident nodes on by a small offset."""
    is_second = np.append(False, np.diff(nodes) == 0)
    return nodes + np.where(is_second, _OFFSET * np.ptp(nodes), 0.0)


def _nearest(nodes: np.ndarray, position: float) -> int:
    return int(abs(nodes - position).argmin())


def _with(even: np.ndarray, places: list[float]) -> np.ndarray:
    """Add some places to evenly spaced positions, in place of any but the ends that are nearly the same."""
    gaps = abs(even[:, None] - places).min(axis=1, initial=np.inf)
    return np.union1d(even[gaps > (even[1] - even[0]) / 4], [*places, even[0], even[-1]])


class Thinned:
    """Reads a case's fields at about `most` nodes along each axis, and at those on edges.

    Both sides of a contact are kept, a small offset apart. If `is_strict` they are one, and edges count towards
    `most`. If not, a body with shapes is read from its triangle grid, at that many points of the plane however few
    its nodes.
    """

    def __init__(self, outcome: Outcome, most: int, is_strict: bool = False) -> None:
        self.most = most
        self.is_strict = is_strict
        self.outcome = outcome
        self.case = outcome.case
        self.axes = self.case.problem.axes
        self.kept: dict[str, np.ndarray] = {}  # by axis: indices into `all_nodes`
        self.nodes: dict[str, np.ndarray] = {}  # by axis: the positions at which fields are read
        with self.outcome.open() as file:
            self.variables = set(file.variables)
            self.all_nodes: dict[str, np.ndarray] = {axis: file[axis][:] for axis in self.axes}
            self.doubling = None
            self.plane = None if is_strict else stored_triangulation(file.variables)
            if self.plane and HEIGHTS in self.variables:
                self.all_nodes["z"] = _parted(file[HEIGHTS][:])
            elif both_sides("u") in self.variables and not (is_strict or self.plane):
                self.doubling = Doubling.stored(dict(reversed(self.all_nodes.items())), file.variables)
                self.all_nodes |= {axis: _parted(nodes) for axis, nodes in self.doubling.nodes.items()}
        self.shape = [len(nodes) for nodes in self.all_nodes.values()]
        self.keep()

    def keep(self, point: Point | None = None, window: Box | None = None) -> None:
        """Choose the nodes: within `window`, and with those nearest to `point`."""
        most = self.most
        for axis, nodes in self.all_nodes.items():
            low, high = (window or {}).get(axis, nodes[[0, -1]])
            first, last = _nearest(nodes, low), _nearest(nodes, high)
            first, last = min(first, len(nodes) - 2), max(last, first + 1)
            places = list(edges(self.case.problem, axis))
            if point:
                places.append(point[axis])
            # The nodes that must be kept: those nearest to the places, and the far side of any contact there.
            marks = [_nearest(nodes, place) for place in places]
            marks = [at for at in marks if first <= at <= last]
            contact_width = 2 * _OFFSET * np.ptp(nodes)
            marks += [at + 1 for at in marks if at < last and nodes[at + 1] - nodes[at] < contact_width]
            count = last - first + 1
            if self.is_strict and count > most:
                marks = [marks[index] for index in spaced(len(marks), most // 2)]
                even = spaced(count, most - len(marks) + 2)
            else:
                even = spaced(count, most)
            self.kept[axis] = np.union1d(first + np.array(even), marks).astype(int)
            self.nodes[axis] = nodes[self.kept[axis]]
            if self.plane and axis in self.axes[:2]:
                self.nodes[axis] = _with(np.linspace(low, high, most), [at for at in places if low <= at <= high])
        self.__dict__.pop("_raster", None)

    @cached_property
    def _raster(self) -> Raster | None:
        if self.plane is None:
            return None
        return Raster(self.plane, self.nodes, self.kept["z"] if len(self.axes) == 3 else None)

    def fields(self, frames: list[int], name: str = "u") -> np.ndarray:
        """Read a field at the kept nodes, at each of these saved times. The axes are in reverse order."""
        picks = np.ix_(*(self.kept[axis] for axis in reversed(self.axes)))
        with self.outcome.open() as file:
            if self._raster:
                return np.array([self._raster.read(file, name, self._at(frame)) for frame in frames])
            return np.array([self._read(file, name, self._at(frame))[picks] for frame in frames])

    def whole_field(self, frame: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return the temperature at every node, and the nodes' positions, which broadcast to it."""
        with self.outcome.open() as file:
            field = self._read(file, at_every_node("u") if self.plane else "u", self._at(frame))
        if self.plane:
            heights = {axis: self.all_nodes[axis][:, None] for axis in self.axes[2:]}
            return field, dict(zip(self.axes, self.plane.points.T, strict=False)) | heights
        return field, dict(zip(self.axes[::-1], np.ix_(*reversed(self.all_nodes.values())), strict=True))

    def _at(self, frame: int) -> Any:
        return frame if self.case.problem.saves else ...

    def _read(self, file: Any, name: str, at: Any) -> np.ndarray:
        field = np.asarray(file[name][at])
        if self.doubling is None:
            return field
        if both_sides(name) not in self.variables:
            return self.doubling.widened(field[None])[0]
        sides = np.array([file[both_sides(name)][:, at]])
        return self.doubling.restored(field[None], sides)[0]
