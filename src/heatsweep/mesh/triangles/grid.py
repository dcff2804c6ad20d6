"""The grid of a body with shapes: a triangulation of the first two axes, times the nodes along z if there is a third.

Fields run over the triangulation's nodes in their last dimension, and arrays over cells run over its zones.
"""

import math
from collections.abc import Callable, Collection
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.tensor.grid import Factored, Index, TensorGrid
from heatsweep.mesh.triangles.locating import Resampler
from heatsweep.mesh.triangles.volumes import Parts, Volumes
from heatsweep.problem.geometry import formula_jumps, length_of
from heatsweep.problem.problem import Problem

_volumes_of = lru_cache(maxsize=2)(Volumes)  # several models may share one triangulation


class TriangleGrid:
    """`lattice` is the tensor grid, and `axes` the one of its axes that is kept, if any."""

    doubling = None  # its dataset holds every node anyway

    def __init__(self, problem: Problem, lattice: TensorGrid, plane: Triangulation) -> None:
        self.problem = problem
        self.lattice = lattice
        self.plane = plane
        self.axes = lattice.axes[:-2]
        self.ndim = lattice.ndim
        self.shape = (*lattice.shape[:-2], len(plane.points))
        self.size = math.prod(self.shape)
        self.everywhere = np.ones((1,) * len(self.shape), dtype=bool)

    @cached_property
    def volumes(self) -> Volumes:
        return _volumes_of(self.plane, self.problem.axes[0] == "r", self.problem.units.metres)

    def along(self, dim: int, values: np.ndarray) -> np.ndarray:
        return values[:, None]

    def at(self, points: np.ndarray, heights: str = "centres") -> dict[str, Any]:
        """Points of the plane, at each of the attribute `heights` of z."""
        across, up = self.problem.axes[:2]
        along_z = {axis.name: getattr(axis, heights)[:, None] for axis in self.axes}
        return along_z | {up: points[:, 1], across: points[:, 0]}

    @cached_property
    def nodes(self) -> dict[str, Any]:
        return self.at(self.plane.points, "nodes")

    @cached_property
    def sided_nodes(self) -> dict[str, Any]:
        return self.at(self.sided_points, "sided_nodes")

    @cached_property
    def sided_points(self) -> np.ndarray:
        """With the nodes that share a position a hair apart, each towards its own side."""
        plane, points = self.plane, self.plane.points.copy()
        nodes = np.unique(plane.edge_nodes)
        _, places, counts = np.unique(points[nodes], axis=0, return_inverse=True, return_counts=True)
        inward = np.zeros(points.shape)
        np.subtract.at(inward, plane.edge_nodes, self.volumes.of_edges[1])
        shared = nodes[counts[places] > 1]
        points[shared] += max(axis.offset for axis in self.lattice.axes[-2:]) * inward[shared]
        return points

    @cached_property
    def centres(self) -> dict[str, Any]:
        return self.at(self.plane.zone_points)

    def positions(self, index: Index) -> dict[str, Any]:
        return {name: at.ravel()[index[0 if at.ndim > 1 else -1]] for name, at in self.sided_nodes.items()}

    def place(self, node: int) -> str:
        positions = self.positions(np.unravel_index(node, self.shape))  # type: ignore[arg-type]
        return ", ".join(f"{name} = {value:g}" for name, value in reversed(positions.items()))

    def halves(self, axes: Collection[str], but: int | None = None) -> list[dict[int, int]]:
        return self.lattice.halves(axes, but)

    def beside(self, positions: dict[str, Any], halves: dict[int, int]) -> dict[str, Any]:
        return self.lattice.beside(positions, halves)

    def in_shape(self, region: int) -> np.ndarray:
        return self.everywhere & self.plane.zone_regions[:, region]

    def by_zone(self, cells: np.ndarray, zones: np.ndarray) -> np.ndarray:
        """The entries of an array over the cells for some zones."""
        return cells[..., zones * (cells.shape[-1] > 1)]

    def _is_in(self, halves: dict[int, int], nodes: np.ndarray, zones: np.ndarray) -> Any:
        """Whether parts of nodes are in those halves. Only a node on a jump has a high half: the zones before it."""
        is_in: Any = True
        for dim, half in halves.items():
            if (number := self.ndim - 1 - dim) < 2:
                axis, along = self.problem.axes[number], self.plane.points[nodes, number]
                lines = np.array([*formula_jumps(self.problem, axis), self.problem.domain[axis][1]])
                is_on_line = (abs(along[..., None] - lines) < 1e-9 * length_of(self.problem.domain)).any(axis=-1)
                is_in = is_in & ((is_on_line & (self.plane.zone_points[zones, number] < along)) == half)
        return is_in

    def along_z(self, amounts: np.ndarray, halves: dict[int, int] | None = None) -> Factored:
        """Sum what each layer of cells has, per height, to the planes of nodes."""
        return (
            self.axes[0].spread(Factored(amounts, []), 0, (halves or {}).get(0)) if self.axes else Factored(amounts, [])
        )

    def summed(self, amounts: np.ndarray) -> np.ndarray:
        """From the parts of nodes to the nodes."""
        return (self._sums @ amounts.T).T.copy()

    @cached_property
    def _sums(self) -> Any:
        nodes = self.volumes.of_nodes.nodes
        return scipy.sparse.csc_matrix((np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1)))

    def weighed(self, parts: Parts, cells: np.ndarray, read: Callable[[np.ndarray, dict[str, Any]], Any]) -> np.ndarray:
        """The parts' amounts times a property, which `read` gives in some cells at some positions."""
        return parts.amounts * read(self.by_zone(cells, parts.zones), self.at(parts.points))

    def spread(
        self,
        cells: np.ndarray,
        keep: int | None = None,
        across: np.ndarray | None = None,
        halves: dict[int, int] | None = None,
    ) -> Factored:
        """As `TensorGrid` does. Only z can be kept."""
        parts = self.volumes.of_nodes
        amounts = self.by_zone(cells, parts.zones) * parts.amounts * self._is_in(halves or {}, parts.nodes, parts.zones)
        if across is None:
            return self.along_z(self.summed(amounts), halves)
        return Factored(self.summed(amounts), [across[:, None]])

    def on_edges(self, edges: np.ndarray, per_area: np.ndarray, halves: dict[int, int] | None = None) -> np.ndarray:
        """Sum a quantity per area from some of the plane's edges to their ends, in the order of `flat(edge_nodes)`."""
        ends, zones = self.plane.edge_nodes[:, edges], self.plane.behind[edges]
        areas = self.volumes.of_edges[0][:, edges] * self._is_in(halves or {}, ends, zones)
        amounts = per_area[..., None, :] * areas
        return self.along_z(amounts.reshape(*amounts.shape[:-2], -1), halves).multiplied().ravel()

    def flat(self, nodes: np.ndarray) -> np.ndarray:
        """The flat indices of some nodes of the plane, at each z in turn."""
        return (np.arange(0, self.size, self.shape[-1])[:, None] + nodes.ravel()).ravel()

    @cached_property
    def _resampler(self) -> Resampler:
        return Resampler.to_lattice(self.plane, self.lattice.axes[-1].nodes, self.lattice.axes[-2].nodes)

    def on_lattice(self, field: np.ndarray) -> np.ndarray:
        """As the dataset holds it. The field has NaN outside the body."""
        resampled = self._resampler(field).reshape(self.lattice.shape)
        return self.lattice.doubling.merged(resampled) if self.lattice.doubling else resampled


AnyGrid = TensorGrid | TriangleGrid
