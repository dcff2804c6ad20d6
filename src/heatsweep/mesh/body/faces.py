"""The faces of the body's cells that lie on a side or against a cut-out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from heatsweep.mesh.arrays.indexing import Index
from heatsweep.mesh.body.body import Body, cells_in, topmost
from heatsweep.mesh.interface.grid import Grid
from heatsweep.mesh.tensor.control_volumes import face_numbers
from heatsweep.mesh.triangles.grid import TriangleGrid
from heatsweep.problem.conditions import Condition
from heatsweep.problem.problem import Problem
from heatsweep.refusals import KeyPath


@dataclass(frozen=True)
class Faces:
    """Where one condition holds: a mask over the cells in `layers` along `dim`, on their `outward` side."""

    name: str  # of the side or cut-out; empty for a cavity that has none
    condition: Condition
    dim: int
    outward: int
    layers: np.ndarray
    mask: np.ndarray
    # Whose they are, and so share any power: a cut-out's layer; or a side, None for `others`, and a patch's number.
    group: int | tuple[str | None, int]
    patch: str | None = None  # its name, if it has one
    is_on_shape: bool = False  # whether they lie along the edge of a circle or polygon

    def nodes(
        self, grid: Grid, within: np.ndarray | None = None, halves: dict[int, int] | None = None
    ) -> tuple[Index, np.ndarray]:
        """Return the nodes of these faces, or of those whose cells are `within`, and the area that each owns."""
        planes = self.layers + 1 if self.outward > 0 else self.layers
        mask = self._mask_within(grid, within)
        area = grid.spread(mask, self.dim, grid.axes[self.dim].area[planes], halves).multiplied()
        found = np.nonzero(area)
        index = list(found)
        index[self.dim] = planes[found[self.dim]]
        return tuple(index), area[found]

    def normals(self, grid: Grid) -> np.ndarray:
        """Return the mean outward normal of each node's faces: (2, nodes) on edges, and else one part along `dim`."""
        return np.array([[self.outward]])

    def vector_areas(self, grid: Grid, halves: dict[int, int]) -> np.ndarray:
        """Return ∫n dA of each node that `nodes` lists for those halves, as (axes, nodes). n points outward."""
        _, area = self.nodes(grid, None, halves)
        return np.outer(np.eye(grid.ndim)[self.axis_number(grid)], self.outward * area)

    def within(self, grid: Grid, cells: np.ndarray) -> Self:
        """Return those of the faces that belong to some cells."""
        return replace(self, mask=self._mask_within(grid, cells))

    def is_periodic(self, problem: Problem) -> bool:
        return not isinstance(self.group, int) and self.name[0] in problem.periodic

    def numbers(self, grid: Grid) -> np.ndarray:
        """Return a number for each of a plate's faces, by which the sides of its control volumes refer to them."""
        shape = [len(self.layers) if dim == self.dim else size - 1 for dim, size in enumerate(grid.shape)]
        cells = list(np.nonzero(np.broadcast_to(self.mask, shape)))
        cells[self.dim] = self.layers[cells[self.dim]]
        return face_numbers(tuple(cells), self.dim, self.outward, grid.shape)

    @property
    def key(self) -> KeyPath:
        """Where the study gives their condition. A side's key starts ("sides", its name, the patch's number)."""
        if isinstance(self.group, int):
            return ("regions", self.group - 1, "surface")
        return ("sides", self.name, self.group[1])

    def axis_number(self, grid: Grid) -> int:
        """Return the number of the problem's axis along which a gradient on these faces is measured."""
        return grid.ndim - 1 - self.dim

    def behind(self, grid: Grid, cells: np.ndarray) -> np.ndarray:
        """Return the entry of an array over the cells for the cell behind each face, shaped like the mask."""
        return layers_of(cells, self.dim, self.layers)

    def just_behind(self, grid: Grid, positions: dict[str, Any]) -> dict[str, Any]:
        """Move positions on the faces a very little into the body. Those on the edge of a shape stay."""
        if self.is_on_shape:
            return positions
        return grid.beside(positions, {grid.ndim - 1 - self.axis_number(grid): int(self.outward > 0)})

    def _mask_within(self, grid: Grid, cells: np.ndarray | None) -> np.ndarray:
        return self.mask if cells is None else self.mask & self.behind(grid, cells)


@dataclass(frozen=True)
class EdgeFaces(Faces):
    """The faces along some edges of a triangle grid's plane, which `layers` lists. Their `dim` is −1, for none.

    `outward` is along the axis `number`; or, on the edge of a shape, along the normal that points out of the shape.
    """

    number: int = 0

    def _ends(self, grid: TriangleGrid, per_area: np.ndarray, halves: dict[int, int] | None) -> tuple[np.ndarray, ...]:
        """Return the flat indices of the edges' ends, and the sum at each of a quantity per area."""
        nodes, slots = np.unique(grid.flat(grid.plane.edge_nodes[:, self.layers]), return_inverse=True)
        return nodes, np.bincount(slots, grid.on_edges(self.layers, per_area, halves))

    def nodes(
        self, grid: Grid, within: np.ndarray | None = None, halves: dict[int, int] | None = None
    ) -> tuple[Index, np.ndarray]:
        assert isinstance(grid, TriangleGrid)
        nodes, area = self._ends(grid, self._mask_within(grid, within), halves)
        return np.unravel_index(nodes[area > 0], grid.shape), area[area > 0]

    def normals(self, grid: Grid) -> np.ndarray:
        return np.asarray(self.vector_areas(grid, {})[:2] / self.nodes(grid)[1])

    def vector_areas(self, grid: Grid, halves: dict[int, int]) -> np.ndarray:
        assert isinstance(grid, TriangleGrid)
        _, area = self._ends(grid, self.mask, halves)
        _, normals = grid.volumes.of_edges
        parts = np.zeros((grid.ndim, len(area)))
        parts[:2] = [self._ends(grid, np.where(self.mask, part, 0.0), halves)[1] for part in normals[self.layers].T]
        return parts[:, area > 0]

    def numbers(self, grid: Grid) -> np.ndarray:
        assert isinstance(grid, TriangleGrid)
        return grid.plane.edges[self.layers[self.mask]]

    def axis_number(self, grid: Grid) -> int:
        return self.number

    def behind(self, grid: Grid, cells: np.ndarray) -> np.ndarray:
        assert isinstance(grid, TriangleGrid)
        return grid.by_zone(cells, grid.plane.behind[self.layers])


def layers_of(cells: np.ndarray, dim: int, layers: np.ndarray) -> np.ndarray:
    """Return some layers of an array over the cells, which may span only the dimensions that it varies in."""
    return cells if cells.shape[dim] == 1 else cells.take(layers, axis=dim)


def exposed_faces(body: Body) -> Iterator[Faces]:
    """Yield the faces on the sides and against the cut-outs, insulated ones too, in groups of one condition."""
    problem = body.problem
    if isinstance(body.grid, TriangleGrid):
        yield from _edges_on_sides(problem, body, body.grid)
        yield from _edges_on_cut_outs(body, body.grid)
    for dim in range(len(body.grid.axes)):
        for outward in (-1, 1):
            yield from _on_side(problem, body, dim, outward)
            if body.has_cut_outs and body.filling.shape[dim] > 1:
                yield from _on_cut_outs(body, dim, outward)


def _on_side(problem: Problem, body: Body, dim: int, outward: int) -> Iterator[Faces]:
    """Yield the faces at one end of one of the grid's axes, for each patch there. A later patch covers an earlier."""
    axis = body.grid.axes[dim]
    if outward < 0:
        side = f"{axis.name}_min"
        layers = np.array([0])
    else:
        side = f"{axis.name}_max"
        layers = np.array([len(axis.widths) - 1])
    patches = problem.sides.get(side, ())
    patch_of_cell = topmost(body.grid, (cells_in(body.grid, patch.box) for patch in patches))
    for index, patch in enumerate(patches):
        mask = (patch_of_cell == index) & layers_of(body.solid, dim, layers)
        if mask.any():
            group = (None if patch.is_shared else side, index)
            yield Faces(side, patch.condition, dim, outward, layers, mask, group, patch.name)


def _on_cut_outs(body: Body, dim: int, outward: int) -> Iterator[Faces]:
    """Yield the faces that look one way along one of the grid's axes, for each cut-out that they look into."""
    axis = body.grid.axes[dim]
    real = np.flatnonzero(axis.widths)  # not the gaps of contacts
    if axis.is_periodic:
        layers, neighbours = real, np.roll(real, -outward)
    elif outward < 0:
        layers, neighbours = real[1:], real[:-1]
    else:
        layers, neighbours = real[:-1], real[1:]
    solid = body.solid.take(layers, axis=dim)
    beyond = body.filling.take(neighbours, axis=dim)
    exposed = np.nonzero(solid & ~body.solid.take(neighbours, axis=dim))
    looked_into = beyond[exposed]
    for index in np.unique(looked_into).tolist():
        region = body.layers[index]
        assert region.surface is not None
        used = np.unique(exposed[dim][looked_into == index])
        mask = solid.take(used, axis=dim) & (beyond.take(used, axis=dim) == index)
        yield Faces(region.name or "", region.surface, dim, outward, layers[used], mask, index)


def _edges_on_sides(problem: Problem, body: Body, grid: TriangleGrid) -> Iterator[Faces]:
    """Yield the faces of a triangle grid on the sides of its plane, for each patch. A later patch covers an earlier."""
    plane = grid.plane
    ends = plane.points[plane.edge_nodes]
    for side, patches in problem.sides.items():
        number = problem.axes.index(side[0])
        if number > 1:
            continue
        outward = 1 if side.endswith("max") else -1
        position = problem.domain[side[0]][1 if outward > 0 else 0]
        edges = np.flatnonzero((ends[..., number] == position).all(axis=0))
        middles = grid.at(ends[:, edges].mean(axis=0))
        is_bare = grid.by_zone(body.solid, plane.behind[edges])
        for index, patch in reversed(list(enumerate(patches))):
            mask = is_bare
            for axis, (low, high) in patch.box.items():
                mask = mask & (low < middles[axis]) & (middles[axis] < high)
            is_bare = is_bare & ~mask
            if mask.any():
                group = (None if patch.is_shared else side, index)
                yield EdgeFaces(side, patch.condition, -1, outward, edges, mask, group, patch.name, number=number)


def _edges_on_cut_outs(body: Body, grid: TriangleGrid) -> Iterator[Faces]:
    """Yield the faces of a triangle grid on the edges of cut-outs.

    Each comes once, in a group that shares a cut-out and the direction in which a gradient is measured.
    """
    plane = grid.plane
    behind = grid.by_zone(body.filling, plane.behind)
    beyond = grid.by_zone(body.filling, plane.beyond)
    is_exposed = grid.by_zone(body.solid, plane.behind) & ~grid.by_zone(body.solid, plane.beyond) & (plane.beyond >= 0)
    number, outward, is_on_shape = _directions(body, behind, beyond, grid.volumes.of_edges[1])
    keys = np.stack([beyond, number, outward, is_on_shape], axis=-1)
    for key in np.unique(keys[is_exposed], axis=0):
        mask = is_exposed & (keys == key).all(axis=-1)
        edges = np.flatnonzero(np.atleast_2d(mask).any(axis=0))
        index, own_number, own_outward, on_shape = key.tolist()
        cut_out = body.layers[index]
        assert cut_out.surface is not None
        yield EdgeFaces(
            cut_out.name or "",
            cut_out.surface,
            dim=-1,
            outward=own_outward,
            layers=edges,
            mask=mask[..., edges],
            group=index,
            is_on_shape=bool(on_shape),
            number=own_number,
        )


def _directions(
    body: Body, behind: np.ndarray, beyond: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `EdgeFaces.number`, `outward` and `is_on_shape` for each edge between layers `behind` and `beyond`.

    An edge belongs to the layer that was laid later, whether that is the cut-out or the material.
    """
    later = np.maximum(behind, beyond)
    is_on_shape = np.array([bool(layer.shapes) for layer in body.layers])[later]
    is_outside = np.array([layer.outside for layer in body.layers])[later]
    solid_is_in_shape = (later == behind) != is_outside
    facing_axis = abs(normals).argmax(axis=1)
    along_axis = np.sign(normals[np.arange(len(normals)), facing_axis]).astype(int)
    outward = np.where(is_on_shape, np.where(solid_is_in_shape, 1, -1), along_axis)
    return np.where(is_on_shape, 0, facing_axis), outward, is_on_shape
