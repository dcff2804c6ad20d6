"""One axis of a tensor grid. A cylinder's or sphere's geometry enters here, as the areas and volumes along it."""

from typing import Any

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.indexing import lower, upper
from heatsweep.mesh.tensor.division import Stretch, nodes_of
from heatsweep.problem.problem import Problem

RADIAL_POWERS = {"cylinder": 1, "sphere": 2}
_FULL_ANGLES = (1.0, 2 * np.pi, 4 * np.pi)  # by that power


class Axis:
    """One axis's `nodes`, in the study's unit, and the geometry of the cells between them, in SI.

    An area is 1, 2πr or 4πr² for a straight, cylindrical or spherical axis; the other axes' measures multiply it.
    The nodes whose numbers are in `doubled` come twice, for the two sides of a contact. The cell between such a pair is
    a gap, and has no width.
    """

    def __init__(self, name: str, stretches: list[Stretch], problem: Problem, doubled: Any = ()) -> None:
        self.name = name
        self.is_periodic = name in problem.periodic
        self.is_straight = name != "r"
        metres = problem.units.metres
        pieces = nodes_of(tuple(stretches))
        widths = [stretch.widths(nodes) for stretch, nodes in zip(stretches, pieces, strict=True)]
        self.nodes = np.append(np.concatenate(pieces), stretches[-1].high)
        self.widths = metres * np.concatenate(widths)
        self.edges = np.cumsum([0, *map(len, pieces)])  # the nodes at which the stretches meet
        self.gaps = np.asarray(doubled, dtype=np.intp) + np.arange(len(doubled))  # the cells of no width
        if len(doubled):
            self.nodes = np.insert(self.nodes, doubled, self.nodes[doubled])
            self.widths = np.insert(self.widths, doubled, 0)
            self.edges = np.union1d(self.edges + np.searchsorted(doubled, self.edges), self.gaps + 1)
        self.is_even = bool(np.ptp(self.widths) <= 1e-13 * self.widths.max())

        power = 0 if self.is_straight else RADIAL_POWERS[problem.geometry]
        angle = _FULL_ANGLES[power]
        radius = self.nodes * metres
        middle = radius[:-1] + self.widths / 2

        def half_volume(inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
            mean_power = sum(inner**i * outer ** (power - i) for i in range(power + 1)) / (power + 1)
            return angle * mean_power * self.widths / 2

        self.area = angle * radius**power  # of a surface through each node
        self.link = angle * middle**power / np.where(self.widths, self.widths, np.inf)  # a cell's area over its length
        self.low_half = half_volume(radius[:-1], middle)
        self.high_half = half_volume(middle, radius[1:])
        self.measure = np.append(self.low_half, 0.0) + np.append(0.0, self.high_half)  # the volume that a node owns

    @property
    def centres(self) -> np.ndarray:
        """The middle of each cell. A gap is given that of the cell before it, and so is made of the same."""
        centres = (self.nodes[:-1] + self.nodes[1:]) / 2
        centres[self.gaps] = centres[self.gaps - 1]
        return centres

    @property
    def sided_nodes(self) -> np.ndarray:
        """The nodes, with each doubled pair moved apart by `offset`, so that a jump there is read on each side."""
        nodes = self.nodes.copy()
        nodes[self.gaps] -= self.offset
        nodes[self.gaps + 1] += self.offset
        return nodes

    @property
    def offset(self) -> float:
        """A distance too small to matter, and large enough to get past a jump."""
        return float(max(1e-12 * np.ptp(self.nodes), 1e-13 * abs(self.nodes).max()))

    def spread(self, amounts: Factored, dim: int, half: int | None = None) -> Factored:
        """Sum amounts per volume from the cells to the nodes along `dim`, or from only their low (0) or high half."""
        core = amounts.core
        along = [-1 if other == dim else 1 for other in range(core.ndim)]
        if core.shape[dim] == 1 and half is None:
            return Factored(core, [*amounts.weights, self.measure.reshape(along)])
        nodes = np.zeros([len(self.nodes) if other == dim else size for other, size in enumerate(core.shape)])
        if half != 1:
            nodes[lower(dim)] += core * self.low_half.reshape(along)
        if half != 0:
            nodes[upper(dim)] += core * self.high_half.reshape(along)
        return Factored(nodes, amounts.weights)

    @property
    def coarser_nodes(self) -> np.ndarray:
        """The indices of the nodes that the axis shares with the one whose cells it halves. A gap is not halved."""
        cells_before = np.append(0, np.cumsum(self.widths > 0))
        return np.flatnonzero(cells_before % 2 == 0)

    def from_coarser(self, values: np.ndarray, dim: int) -> np.ndarray:
        """Spread values at the `coarser_nodes` to all the nodes, along `dim`. One between two takes their mean."""
        shared, every = self.coarser_nodes, np.arange(len(self.nodes))
        before, after = np.searchsorted(shared, every, "right") - 1, np.searchsorted(shared, every)
        return np.asarray(values.take(before, dim) + values.take(after, dim)) / 2

    def line_crossings(self, start: float, end: float) -> np.ndarray:
        """Return the shares of the way from `start` to `end` at which the nodes lie."""
        return (self.nodes - start) / (end - start) if start != end else np.empty(0)

    def least_beside(self, cells: np.ndarray, dim: int, position: float) -> float:
        """Return the least entry of an array over the cells that touch the plane at `position`, across `dim`."""
        others = tuple(other for other in range(cells.ndim) if other != dim)
        by_layer = np.broadcast_to(cells.min(axis=others), self.widths.shape)
        node = int(abs(self.nodes - position).argmin())
        return float(by_layer[max(node - 1, 0) : node + 1].min())
