"""Tensor grids of nodes, each node owning half of every cell that it touches.

Geometry enters here and nowhere else, as the areas and volumes of each axis. Arrays have the axes in reverse,
(z, y, x), so a dimension of an array is `dim`, and a named direction is an `axis`.
"""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from heatsweep.mesh.tensor.division import Stretch, divide
from heatsweep.mesh.tensor.doubling import Doubling
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.problem import Problem

Index = tuple[np.ndarray, ...]


class Axis:
    """One axis's nodes, in the study's unit, and the geometry of its cells, in SI.

    An area is (1, 2πr, 4πr²) for a straight, cylindrical or spherical axis; the other axes' measures multiply it.
    """

    def __init__(self, name: str, stretches: list[Stretch], problem: Problem, doubled: Any = ()) -> None:
        """The nodes whose numbers are in `doubled` come twice. The cell between is a gap, and has no width."""
        self.name = name
        self.is_periodic = name in problem.periodic
        geometry, metres = problem.geometry, problem.units.metres
        pieces = [stretch.nodes() for stretch in stretches]
        self.nodes = np.append(np.concatenate(pieces), stretches[-1].high)
        self.widths = metres * np.concatenate([one.widths(own) for one, own in zip(stretches, pieces, strict=True)])
        self.edges = np.cumsum([0, *map(len, pieces)])  # the nodes at which the stretches meet
        self.gaps = np.asarray(doubled, dtype=np.intp) + np.arange(len(doubled))
        if len(doubled):
            self.nodes, self.widths = (
                np.insert(self.nodes, doubled, self.nodes[doubled]),
                np.insert(self.widths, doubled, 0),
            )
            self.edges = np.union1d(self.edges + np.searchsorted(doubled, self.edges), self.gaps + 1)
        self.is_straight = name != "r"
        self.is_even = bool(np.ptp(self.widths) <= 1e-13 * self.widths.max())

        power = 0 if self.is_straight else {"cylinder": 1, "sphere": 2}[geometry]
        angle = (1.0, 2 * np.pi, 4 * np.pi)[power]
        radius = self.nodes * metres
        middle = radius[:-1] + self.widths / 2

        def half_volume(inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
            mean_power = sum(inner**i * outer ** (power - i) for i in range(power + 1)) / (power + 1)
            return angle * mean_power * self.widths / 2

        self.area = angle * radius**power  # of a surface through each node
        self.link = (
            angle * middle**power / np.where(self.widths, self.widths, np.inf)
        )  # each cell's area over its length
        self.low_half = half_volume(radius[:-1], middle)
        self.high_half = half_volume(middle, radius[1:])
        self.measure = np.append(self.low_half, 0.0) + np.append(0.0, self.high_half)

    @property
    def centres(self) -> np.ndarray:
        """A gap is given that of the cell before it, and so is made of the same."""
        centres = (self.nodes[:-1] + self.nodes[1:]) / 2
        centres[self.gaps] = centres[self.gaps - 1]
        return centres

    @property
    def sided_nodes(self) -> np.ndarray:
        """With those of a doubled plane a hair apart, so that a formula which jumps there is read on each side."""
        nodes = self.nodes.copy()
        nodes[self.gaps] -= self.offset
        nodes[self.gaps + 1] += self.offset
        return nodes

    @property
    def offset(self) -> float:
        """A distance too small to matter, and large enough to get past a jump."""
        return float(max(1e-12 * np.ptp(self.nodes), 1e-13 * abs(self.nodes).max()))

    def spread(self, amounts: "Factored", dim: int, half: int | None = None) -> "Factored":
        """Sum from its cells to its nodes, along `dim`; or from only the low (0) or high (1) `half` of each cell."""
        core = amounts.core
        along = [-1 if other == dim else 1 for other in range(core.ndim)]
        if core.shape[dim] == 1 and half is None:
            return Factored(core, [*amounts.weights, self.measure.reshape(along)])
        nodes = np.zeros([len(self.nodes) if other == dim else size for other, size in enumerate(core.shape)])
        for own, (end, size) in enumerate(((lower, self.low_half), (upper, self.high_half))):
            if half in (None, own):
                nodes[end(dim)] += core * size.reshape(along)
        return Factored(nodes, amounts.weights)


class Factored:
    """A product of arrays that broadcast together. A uniform body's coefficients never need multiplying out."""

    def __init__(self, core: np.ndarray, weights: list[np.ndarray]) -> None:
        self.core = core
        self.weights = weights

    def multiplied(self) -> np.ndarray:
        """A new array, which the caller may change."""
        return reduce(np.multiply, self.weights, self.core) if self.weights else self.core.copy()

    @cached_property
    def full(self) -> np.ndarray:
        return self.multiplied() if self.weights else self.core

    def at(self, index: Index) -> np.ndarray:
        """`full[index]`, without making `full`."""
        return reduce(np.multiply, (gather(factor, index) for factor in (self.core, *self.weights)))

    @cached_property
    def sum(self) -> float:
        return float(self.full.sum() if self.core.size > 1 else self.core.item() * math.prod(map(np.sum, self.weights)))

    def total(self, field: np.ndarray) -> float:
        """The sum of this times `field`."""
        if self.core.size > 1:
            return float(np.vdot(self.full, field))
        for weight in reversed(self.weights):
            field = field @ weight.ravel()
        return float(field * self.core.item())


def gather(array: np.ndarray, index: Index) -> np.ndarray:
    """`array[index]`, had `array` been broadcast to the full shape; one number, if it has but one."""
    if array.size > 1 and array.size in array.shape:
        return array.ravel().take(index[array.shape.index(array.size)])
    return array[tuple(along if size > 1 else 0 for along, size in zip(index, array.shape, strict=True))]


def lower(dim: int) -> tuple[slice, ...]:
    """Indexes all but the last along `dim`, as `upper` does all but the first."""
    return (slice(None),) * dim + (slice(None, -1),)


def upper(dim: int) -> tuple[slice, ...]:
    return (slice(None),) * dim + (slice(1, None),)


def planes_at(dim: int, numbers: np.ndarray) -> tuple[slice | np.ndarray, ...]:
    return (*[slice(None)] * dim, numbers)


@dataclass(frozen=True)
class TensorGrid:
    """The product of its axes. Cells lie between the nodes, so their arrays are one shorter in each dimension."""

    axes: tuple[Axis, ...]  # by dimension

    @classmethod
    def of(cls, problem: Problem, mesh_spec: MeshSpec, doubled: Sequence[Any] = ((), (), ())) -> "TensorGrid":
        """`doubled` is by dimension."""
        division = zip(reversed(divide(problem, mesh_spec).items()), doubled, strict=False)
        return cls(tuple(Axis(name, parts, problem, own) for (name, parts), own in division))

    @property
    def lattice(self) -> "TensorGrid":
        """The tensor grid, which a fitted one is made from."""
        return self

    @property
    def everywhere(self) -> np.ndarray:
        """A mask of all the cells."""
        return np.ones((1,) * self.ndim, dtype=bool)

    @cached_property
    def doubling(self) -> Doubling | None:
        has_gaps = any(axis.gaps.size for axis in self.axes)
        return Doubling({axis.name: axis.nodes for axis in self.axes}) if has_gaps else None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.nodes) for axis in self.axes)

    @property
    def ndim(self) -> int:
        return len(self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def along(self, dim: int, values: np.ndarray) -> np.ndarray:
        """`values`, shaped to broadcast against a field."""
        return values.reshape([-1 if other == dim else 1 for other in range(self.ndim)])

    @cached_property
    def nodes(self) -> dict[str, Any]:
        return {axis.name: self.along(dim, axis.nodes) for dim, axis in enumerate(self.axes)}

    @cached_property
    def sided_nodes(self) -> dict[str, Any]:
        return {axis.name: self.along(dim, axis.sided_nodes) for dim, axis in enumerate(self.axes)}

    @cached_property
    def centres(self) -> dict[str, Any]:
        return {axis.name: self.along(dim, axis.centres) for dim, axis in enumerate(self.axes)}

    def positions(self, index: Index) -> dict[str, Any]:
        return {axis.name: axis.sided_nodes[along] for axis, along in zip(self.axes, index, strict=True)}

    def halves(self, axes: Collection[str], but: int | None = None) -> list[dict[int, int]]:
        """Every choice of the low (0) or high (1) half of the cells, along the named axes."""
        dims = [dim for dim, axis in enumerate(self.axes) if axis.name in axes and dim != but]
        return [dict(zip(dims, ends, strict=True)) for ends in itertools.product((0, 1), repeat=len(dims))]

    def beside(self, positions: dict[str, Any], halves: dict[int, int]) -> dict[str, Any]:
        """Nodes' positions, moved a hair into those halves, so that a jump on a node is seen from that side."""
        moved = dict(positions)
        for dim, half in halves.items():
            axis = self.axes[dim]
            (start, end), along = axis.nodes[[0, -1]], moved[axis.name] + (1 - 2 * half) * axis.offset
            moved[axis.name] = (along + (end - start) * (axis.is_periodic & (along < start))).clip(start, end)
        return moved

    def place(self, node: int) -> str:
        """A node's position, for messages."""
        positions = self.positions(np.unravel_index(node, self.shape))  # type: ignore[arg-type]
        return ", ".join(f"{name} = {value:g}" for name, value in reversed(positions.items()))

    def spread(
        self,
        cells: np.ndarray,
        keep: int | None = None,
        across: np.ndarray | None = None,
        halves: dict[int, int] | None = None,
    ) -> Factored:
        """Sum a quantity per volume from the cells to the nodes around them.

        Along the dimension `keep` nothing is summed, and `across` weighs the entries instead: that gives face areas.
        `halves` names dimensions along which only each cell's low (0) or high (1) half counts.
        """
        amounts = Factored(np.asarray(cells, dtype=float), [])
        for dim, axis in enumerate(self.axes):
            if dim == keep:
                assert across is not None
                amounts.weights.append(self.along(dim, across))
            else:
                amounts = axis.spread(amounts, dim, (halves or {}).get(dim))
        return amounts
