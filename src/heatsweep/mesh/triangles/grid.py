"""The grid of a body with shapes: a triangulation of the first two axes, times the nodes along z if there is a third.

Fields run over the triangulation's nodes in their last dimension, and arrays over cells run over its zones.
"""

import math
from collections.abc import Collection, Iterable
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.indexing import Index, block_round
from heatsweep.mesh.arrays.links import AxisLinks, LinkFamily, ListedLinks, ReadProperty
from heatsweep.mesh.meshing.splitting import SplitTriangulation
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.tensor.grid import TensorGrid, worded_place
from heatsweep.mesh.triangles.control_volumes import TriangleControlVolumes
from heatsweep.mesh.triangles.interpolation import TrianglePeak, TriangleProbe
from heatsweep.mesh.triangles.locating import Resampler, crossings_of
from heatsweep.mesh.triangles.volumes import Parts, Volumes
from heatsweep.problem.geometry import formula_jumps, length_of
from heatsweep.problem.materials import SHEAR
from heatsweep.problem.places import Point
from heatsweep.problem.problem import Problem

_volumes_of = lru_cache(maxsize=2)(Volumes)  # several meshes may share one triangulation


class TriangleGrid:
    """The triangles of `plane`, repeated at each z of `lattice`. `interface/grid.py` says what most members are."""

    doubling = None  # its dataset holds every node anyway

    def __init__(
        self, problem: Problem, lattice: TensorGrid, plane: Triangulation, stretches: tuple[complex, ...] | None = None
    ) -> None:
        self.stretches = stretches  # of a nested mesh's zones, as `Volumes` takes them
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
        """The control volumes and links within the plane."""
        return _volumes_of(self.plane, self.problem.axes[0] == "r", self.problem.units.metres, self.stretches)

    def along(self, dim: int, values: np.ndarray) -> np.ndarray:
        return values[:, None]

    def at(self, points: np.ndarray, heights: str = "centres") -> dict[str, Any]:
        """Return the positions of some points of the plane at each z. `heights` names the attribute of that axis."""
        across, up = self.problem.axes[:2]
        along_z = {axis.name: getattr(axis, heights)[:, None] for axis in self.axes}
        return along_z | {up: points[:, 1], across: points[:, 0]}

    @cached_property
    def nodes(self) -> dict[str, Any]:
        return self.at(self.plane.points, "nodes")

    @cached_property
    def sided_nodes(self) -> dict[str, Any]:
        return self.at(self._sided_points, "sided_nodes")

    @cached_property
    def _sided_points(self) -> np.ndarray:
        plane = self.plane
        points = plane.points.copy()
        nodes = np.unique(plane.edge_nodes)
        _, places, counts = np.unique(points[nodes], axis=0, return_inverse=True, return_counts=True)
        _, normals = self.volumes.of_edges
        inward = np.zeros(points.shape)
        np.subtract.at(inward, plane.edge_nodes, normals)
        shared = nodes[counts[places] > 1]
        points[shared] += max(axis.offset for axis in self.lattice.axes[-2:]) * inward[shared]
        return points

    @cached_property
    def centres(self) -> dict[str, Any]:
        return self.at(self.plane.zone_points)

    def positions(self, index: Index) -> dict[str, Any]:
        return {name: at.ravel()[index[0 if at.ndim > 1 else -1]] for name, at in self.sided_nodes.items()}

    def points_in_plane(self) -> tuple[np.ndarray, np.ndarray]:
        return self.plane.points, self._sided_points

    def place(self, node: int) -> str:
        return worded_place(self.positions(np.unravel_index(node, self.shape)))  # type: ignore[arg-type]

    def ranks(self) -> list[np.ndarray]:
        points = self.plane.points
        return [*self.lattice.ranks()[:-2], points.argsort(axis=0).argsort(axis=0).T / len(points)]

    def nodes_near(self, node: int, reach: int) -> tuple[Any, ...]:
        """In the plane they are the nearest, and as many as a tensor grid would have."""
        *along_z, in_plane = np.unravel_index(node, self.shape)
        offsets = self.plane.points - self.plane.points[in_plane]
        count = min((2 * reach + 1) ** 2, len(offsets))
        nearest = np.argpartition(np.einsum("ij,ij->i", offsets, offsets), count - 1)[:count]
        return (*block_round(along_z, reach), nearest)

    def halves(self, axes: Collection[str], but: int | None = None) -> list[dict[int, int]]:
        return self.lattice.halves(axes, but)

    def beside(self, positions: dict[str, Any], halves: dict[int, int]) -> dict[str, Any]:
        return self.lattice.beside(positions, halves)

    def in_shape(self, region: int) -> np.ndarray:
        return self.everywhere & self.plane.zone_regions[:, region]

    def by_zone(self, cells: np.ndarray, zones: np.ndarray) -> np.ndarray:
        """Return the entries of an array over the cells for some zones."""
        return cells[..., zones if cells.shape[-1] > 1 else np.zeros_like(zones)]

    def flat(self, nodes: np.ndarray) -> np.ndarray:
        """Return the flat indices of some nodes of the plane, at each z in turn."""
        return (np.arange(0, self.size, self.shape[-1])[:, None] + nodes.ravel()).ravel()

    def summed(self, amounts: np.ndarray) -> np.ndarray:
        """Sum amounts from the parts of the nodes, one in each zone that they touch, to the nodes."""
        return (self._sums @ amounts.T).T.copy()

    @cached_property
    def _sums(self) -> Any:
        nodes = self.volumes.of_nodes.nodes
        return scipy.sparse.csc_matrix((np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1)))

    def _along_z(self, amounts: np.ndarray, halves: dict[int, int] | None = None) -> Factored:
        """Sum what each layer of cells has, per height, to the planes of nodes."""
        if not self.axes:
            return Factored(amounts, [])
        return self.axes[0].spread(Factored(amounts, []), 0, (halves or {}).get(0))

    def _is_in(self, halves: dict[int, int], nodes: np.ndarray, zones: np.ndarray, far: np.ndarray) -> Any:
        """Mark the parts of nodes that lie in those halves. Each is in one of `zones`, and reaches towards `far`.

        A part that reaches back along an axis is a high half. So is one in a zone before a node that is on a jump.
        """
        is_in: Any = True
        for dim, half in halves.items():
            number = self.ndim - 1 - dim
            if number < 2:
                axis = self.problem.axes[number]
                along = self.plane.points[nodes, number]
                lines = np.array([*formula_jumps(self.problem, axis), self.problem.domain[axis][1]])
                slack = 1e-9 * length_of(self.problem.domain)
                is_on_line = (abs(along[..., None] - lines) < slack).any(axis=-1)
                is_high = is_on_line & (self.plane.zone_points[zones, number] < along)
                onward = self.plane.points[far, number] - along
                is_high = np.where(abs(onward) < slack, is_high, onward < 0)
                is_in = is_in & (is_high == half)
        return is_in

    def spread(
        self,
        cells: np.ndarray,
        keep: int | None = None,
        across: np.ndarray | None = None,
        halves: dict[int, int] | None = None,
    ) -> Factored:
        """Only z can be kept."""
        parts = self.volumes.of_nodes
        is_in = self._is_in(halves or {}, parts.nodes, parts.zones, parts.nodes)
        amounts = self.by_zone(cells, parts.zones) * parts.amounts * is_in
        if across is None:
            return self._along_z(self.summed(amounts), halves)
        return Factored(self.summed(amounts), [across[:, None]])

    def on_edges(self, edges: np.ndarray, per_area: np.ndarray, halves: dict[int, int] | None = None) -> np.ndarray:
        """Sum a quantity per area from some of the plane's edges to their ends, in the order of `flat(edge_nodes)`."""
        ends = self.plane.edge_nodes[:, edges]
        areas = self.volumes.of_edges[0][:, edges] * self._is_in(
            halves or {}, ends, self.plane.behind[edges], ends[::-1]
        )
        amounts = per_area[..., None, :] * areas
        return self._along_z(amounts.reshape(*amounts.shape[:-2], -1), halves).multiplied().ravel()

    def _weighed(self, parts: Parts, cells: np.ndarray, read: ReadProperty) -> np.ndarray:
        """Multiply the parts' amounts by a property, which is read from within each one's own zone."""
        return parts.amounts * read(self.by_zone(cells, parts.zones), self.at(parts.points))

    def integrate_to_nodes(self, cells: np.ndarray, read: ReadProperty, varies: frozenset[str]) -> Factored:
        return self._along_z(self.summed(self._weighed(self.volumes.of_nodes, cells, read)))

    def integrate_to_parts(self, cells: np.ndarray, read: ReadProperty, varies: frozenset[str]) -> Factored:
        """Integrate a property per volume over each part of each node, which `summed` adds up."""
        return self._along_z(self._weighed(self.volumes.of_nodes, cells, read))

    def link_families(self, is_isotropic: bool) -> list[LinkFamily]:
        along_z = [LinkFamily(AxisLinks(self.shape, 0), {2: self._integrate_along_z})] if self.axes else []
        if is_isotropic:
            by_axis = [self.volumes.of_links]
        else:
            by_axis = self.volumes.of_tilted_links if self.problem.is_tilted else self.volumes.of_links_by_axis
        first, second = map(self.flat, by_axis[0].nodes)
        integrals: dict[int, Any] = {
            number: partial(self._integrate_in_plane, links)
            for number, links in zip((0, 1, SHEAR), by_axis, strict=False)
        }
        return [*along_z, LinkFamily(ListedLinks(first, second), integrals)]

    def _integrate_along_z(self, cells: np.ndarray, read: ReadProperty, varies: frozenset[str]) -> Factored:
        sections = self.summed(self._weighed(self.volumes.of_nodes, cells, read))
        return Factored(sections, [self.axes[0].link[:, None]])

    def _integrate_in_plane(
        self, links: Parts, cells: np.ndarray, read: ReadProperty, varies: frozenset[str]
    ) -> Factored:
        return Factored(self._along_z(self._weighed(links, cells, read)).full.ravel(), [])

    def blocks_of(self, cells: np.ndarray) -> tuple[np.ndarray, int]:
        """Zones meet only at seams, so a block is a run along z within one zone."""
        by_zone = self.by_zone(cells, np.arange(len(self.plane.zone_points)))
        neighbours = scipy.ndimage.generate_binary_structure(cells.ndim, 1)
        neighbours[..., [0, 2]] = False
        blocks, count = scipy.ndimage.label(by_zone, neighbours)
        return blocks, count

    def joins_at_a_corner(self, cells: np.ndarray) -> bool:
        """Parts of the plane that meet only at a point each have a node of their own there."""
        return False

    def least_beside(self, cells: np.ndarray, dim: int, position: float) -> float:
        if dim < len(self.axes):
            return self.axes[dim].least_beside(cells, dim, position)
        ends = self.plane.points[self.plane.edge_nodes, self.ndim - 1 - dim]
        is_on_plane = (ends == position).all(axis=0)
        return float(self.by_zone(cells, self.plane.behind[is_on_plane]).min(initial=np.inf))

    def line_crossings(self, start: Point, end: Point) -> np.ndarray:
        ends = np.array([[point[axis] for axis in self.problem.axes[:2]] for point in (start, end)])
        along_z = [axis.line_crossings(start[axis.name], end[axis.name]) for axis in self.axes]
        return np.concatenate([*along_z, crossings_of(self.plane, ends)])

    def probe(self, edges: list[list[float]], points: Iterable[Point]) -> TriangleProbe:
        return TriangleProbe(self.problem.domain, self.plane, self.axes, edges, points)

    def peak_finder(self, edges: list[list[float]], is_member: np.ndarray, is_surface: bool) -> TrianglePeak:
        return TrianglePeak(self.plane, self.axes, edges, is_member, is_surface)

    def control_volumes(self, solid: np.ndarray) -> TriangleControlVolumes:
        """A plate has triangles only where it is solid."""
        return TriangleControlVolumes(self.plane)

    def on_coarser(self, field: np.ndarray) -> np.ndarray:
        assert isinstance(self.plane, SplitTriangulation)
        shared = field[..., : field.shape[-1] - len(self.plane.parents[0])]
        return shared[self.axes[0].coarser_nodes] if self.axes else shared

    def from_coarser(self, coarse: np.ndarray) -> np.ndarray:
        assert isinstance(self.plane, SplitTriangulation)
        shared = self.axes[0].from_coarser(coarse, 0) if self.axes else coarse
        first, second = self.plane.parents
        return np.concatenate([shared, (shared[..., first] + shared[..., second]) / 2], axis=-1)

    @cached_property
    def _resampler(self) -> Resampler:
        return Resampler.to_lattice(self.plane, self.lattice.axes[-1].nodes, self.lattice.axes[-2].nodes)

    def on_lattice(self, field: np.ndarray) -> np.ndarray:
        """The field must have NaN outside the body."""
        return self.lattice.on_lattice(self._resampler(field).reshape(self.lattice.shape))
