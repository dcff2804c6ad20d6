"""The grid of a body made of boxes: nodes on lines along the axes, each owning half of every cell that it touches."""

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.arrays.factored import Factored, added
from heatsweep.mesh.arrays.indexing import Index, block_round, lower, upper
from heatsweep.mesh.arrays.links import AxisLinks, LinkFamily, ReadProperty
from heatsweep.mesh.tensor.axis import Axis
from heatsweep.mesh.tensor.control_volumes import TensorControlVolumes
from heatsweep.mesh.tensor.division import divide
from heatsweep.mesh.tensor.doubling import Doubling
from heatsweep.mesh.tensor.interpolation import TensorProbe
from heatsweep.mesh.tensor.peak import TensorPeak
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.places import Point
from heatsweep.problem.problem import Problem


@dataclass(frozen=True)
class TensorGrid:
    """The product of its axes. `interface/grid.py` says what each member is.

    Cells lie between the nodes, so their arrays are one shorter than a field in each dimension.
    """

    axes: tuple[Axis, ...]  # by dimension

    @classmethod
    def of(cls, problem: Problem, mesh_spec: MeshSpec, doubled: Sequence[Any] = ((), (), ())) -> "TensorGrid":
        """Divide each axis. `doubled` lists, for each dimension, the planes of nodes that are to come twice."""
        division = zip(reversed(divide(problem, mesh_spec).items()), doubled, strict=False)
        return cls(tuple(Axis(name, stretches, problem, planes) for (name, stretches), planes in division))

    @property
    def plane(self) -> None:
        return None

    @property
    def lattice(self) -> "TensorGrid":
        return self

    @property
    def everywhere(self) -> np.ndarray:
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

    def points_in_plane(self) -> tuple[np.ndarray, np.ndarray]:
        up, across = self.axes[-2:]
        points = np.stack(np.meshgrid(across.nodes, up.nodes), axis=-1)
        sided = np.stack(np.meshgrid(across.sided_nodes, up.sided_nodes), axis=-1)
        return points, sided

    def halves(self, axes: Collection[str], but: int | None = None) -> list[dict[int, int]]:
        dims = [dim for dim, axis in enumerate(self.axes) if axis.name in axes and dim != but]
        return [dict(zip(dims, ends, strict=True)) for ends in itertools.product((0, 1), repeat=len(dims))]

    def beside(self, positions: dict[str, Any], halves: dict[int, int]) -> dict[str, Any]:
        moved = dict(positions)
        for dim, half in halves.items():
            axis = self.axes[dim]
            start, end = axis.nodes[[0, -1]]
            along = moved[axis.name] + (-axis.offset if half else axis.offset)
            if axis.is_periodic:
                along = np.where(along < start, along + (end - start), along)
            moved[axis.name] = along.clip(start, end)
        return moved

    def place(self, node: int) -> str:
        return worded_place(self.positions(np.unravel_index(node, self.shape)))  # type: ignore[arg-type]

    def ranks(self) -> list[np.ndarray]:
        return [np.linspace(0, 1, count)[None] for count in self.shape]

    def nodes_near(self, node: int, reach: int) -> tuple[Any, ...]:
        return block_round(np.unravel_index(node, self.shape), reach)

    def in_shape(self, region: int) -> np.ndarray:
        return self.everywhere

    def spread(
        self,
        cells: np.ndarray,
        keep: int | None = None,
        across: np.ndarray | None = None,
        halves: dict[int, int] | None = None,
    ) -> Factored:
        amounts = Factored(np.asarray(cells, dtype=float), [])
        for dim, axis in enumerate(self.axes):
            if dim == keep:
                assert across is not None
                amounts.weights.append(self.along(dim, across))
            else:
                amounts = axis.spread(amounts, dim, (halves or {}).get(dim))
        return amounts

    def integrate_to_nodes(self, cells: np.ndarray, read: ReadProperty, varies: frozenset[str]) -> Factored:
        """The property is read at the cells' centres."""
        return self.spread(read(cells, self.centres))

    def link_families(self, is_isotropic: bool) -> list[LinkFamily]:
        return [
            LinkFamily(AxisLinks(self.shape, dim), {self.ndim - 1 - dim: partial(self._integrate_to_links, dim)})
            for dim in range(self.ndim)
        ]

    def _integrate_to_links(self, dim: int, cells: np.ndarray, read: ReadProperty, varies: frozenset[str]) -> Factored:
        """The conductivity is read on the link itself, from just within each cell beside it."""
        pieces = []
        for halves in self.halves(varies, but=dim):
            at = dict(self.centres)
            for other, half in halves.items():
                axis = self.axes[other]
                inside = axis.nodes[1:] - axis.offset if half else axis.nodes[:-1] + axis.offset
                at[axis.name] = self.along(other, inside)
            pieces.append(self.spread(read(cells, at), dim, self.axes[dim].link, halves))
        return added(pieces)

    def blocks_of(self, cells: np.ndarray) -> tuple[np.ndarray, int]:
        blocks, count = scipy.ndimage.label(cells)
        return blocks, count

    def joins_at_a_corner(self, cells: np.ndarray) -> bool:
        for first, second in itertools.combinations(range(self.ndim), 2):
            low, high = cells[lower(first)], cells[upper(first)]
            a, b = low[lower(second)], low[upper(second)]
            c, d = high[lower(second)], high[upper(second)]
            if ((a == d) & (b == c) & (a != b)).any():  # a lies diagonally across from d
                return True
        return False

    def least_beside(self, cells: np.ndarray, dim: int, position: float) -> float:
        return self.axes[dim].least_beside(cells, dim, position)

    def line_crossings(self, start: Point, end: Point) -> np.ndarray:
        return np.concatenate([axis.line_crossings(start[axis.name], end[axis.name]) for axis in self.axes])

    def probe(self, edges: list[list[float]], points: Iterable[Point]) -> TensorProbe:
        return TensorProbe(self.axes, edges, points)

    def peak_finder(self, edges: list[list[float]], is_member: np.ndarray, is_surface: bool) -> TensorPeak:
        return TensorPeak(self.axes, edges, is_member, is_surface)

    def control_volumes(self, solid: np.ndarray) -> TensorControlVolumes:
        return TensorControlVolumes(self.axes, solid)

    def on_coarser(self, field: np.ndarray) -> np.ndarray:
        return field[np.ix_(*(axis.coarser_nodes for axis in self.axes))]

    def from_coarser(self, coarse: np.ndarray) -> np.ndarray:
        for dim, axis in enumerate(self.axes):
            coarse = axis.from_coarser(coarse, dim)
        return coarse

    def on_lattice(self, field: np.ndarray) -> np.ndarray:
        return self.doubling.merged(field) if self.doubling else field


def worded_place(positions: dict[str, Any]) -> str:
    """Write a position, which is given in the order of the dimensions, as `x = 1, y = 2`."""
    return ", ".join(f"{name} = {value:g}" for name, value in reversed(positions.items()))
