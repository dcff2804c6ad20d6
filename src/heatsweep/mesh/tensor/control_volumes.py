"""The control volumes of a plate on a tensor grid: round each node, a quarter of each solid cell that it touches."""

import numpy as np

from heatsweep.mesh.arrays.sides import Side
from heatsweep.mesh.tensor.axis import Axis

_WAYS = ((1, 0), (0, 1), (-1, 0), (0, -1))  # anticlockwise
_Spot = tuple[int, int]  # across and up, in half cells: even at a node, and odd at the middle of a cell


def face_numbers(cells: tuple[np.ndarray | int, ...], dim: int, outward: int, shape: tuple[int, ...]) -> np.ndarray:
    """Number the faces on the `outward` side, along `dim`, of the cells at some index. `shape` is that of a field."""
    return np.asarray(np.ravel_multi_index((dim, int(outward > 0), *cells), (len(shape), 2, *shape)))


class TensorControlVolumes:
    """The `ControlVolumes` of the `solid` cells between two `axes`, which come in the order of a field's dimensions.

    Arrays and pairs here run (across, up), and leave out the gaps of contacts.
    """

    def __init__(self, axes: tuple[Axis, ...], solid: np.ndarray) -> None:
        self._shape = tuple(len(axis.nodes) for axis in axes)
        self._axes = axes[::-1]
        self._nodes = [np.unique(axis.nodes) for axis in self._axes]
        # The position of each spot along each axis.
        self._places = [((own.repeat(2)[:-1] + own.repeat(2)[1:]) / 2).tolist() for own in self._nodes]
        self._cells = [np.flatnonzero(axis.widths) for axis in self._axes]  # each one's index on the grid
        self._spots_up = 2 * len(self._nodes[1]) - 1
        solid = np.broadcast_to(solid, [len(axis.widths) for axis in axes]).T[np.ix_(*self._cells)]
        self._solid = np.pad(solid, 1)  # with a ring of empty cells round the domain
        across, up = (np.searchsorted(own, axis.nodes) for own, axis in zip(self._nodes, self._axes, strict=True))
        self.of_nodes = across * len(self._nodes[1]) + up[:, None]

    def _corner(self, spot: _Spot) -> int:
        return spot[0] * self._spots_up + spot[1]

    def _is_solid(self, cell: _Spot) -> bool:
        return bool(self._solid[(cell[0] + 1) // 2, (cell[1] + 1) // 2])

    def position(self, corner: int) -> np.ndarray:
        across, up = divmod(corner, self._spots_up)
        return np.array([self._places[0][across], self._places[1][up]])

    def sides(self, volume: int) -> list[Side]:
        nodes_up = len(self._nodes[1])
        i, j = divmod(volume, nodes_up)
        node = 2 * i, 2 * j
        sides = []
        for x, y in _WAYS:
            middle = 2 * i + x, 2 * j + y  # of the link that leaves the node this way
            right, left = (middle[0] + y, middle[1] - x), (middle[0] - y, middle[1] + x)  # the cells beside it
            has_right, has_left = self._is_solid(right), self._is_solid(left)
            if not (has_right or has_left):
                continue
            start = self._corner(right if has_right else middle)
            end = self._corner(left if has_left else middle)
            if not has_right:
                sides.append(self._exposed(volume, node, middle, left, right))
            sides.append(Side(volume, start, end, neighbour=volume + x * nodes_up + y, dim=abs(x)))
            if not has_left:
                sides.append(self._exposed(volume, middle, node, right, left))
        return sides

    def _exposed(self, volume: int, start: _Spot, end: _Spot, behind: _Spot, beyond: _Spot) -> Side:
        """Make the side between the solid cell `behind` and the empty one `beyond`."""
        number = int(behind[0] == beyond[0])  # of the axis that it lies across
        across, up = (own[at // 2] for own, at in zip(self._cells, behind, strict=True))
        face = face_numbers((up, across), 1 - number, beyond[number] - behind[number], self._shape)
        wrapped = beyond[0] % (2 * len(self._cells[0])), beyond[1] % (2 * len(self._cells[1]))
        is_periodic = self._axes[number].is_periodic and self._is_solid(wrapped)
        return Side(volume, self._corner(start), self._corner(end), None, int(face), 1 - number, is_periodic)

    def on_surface(self) -> list[int]:
        """They have some solid cells round them, but not all four."""
        across, up = map(len, self._nodes)
        around = np.sum([self._solid[i : i + across, j : j + up] for i in (0, 1) for j in (0, 1)], axis=0)
        return np.flatnonzero(around % 4).tolist()
