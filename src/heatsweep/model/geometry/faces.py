"""The faces of the body's cells that lie on a side or against a cut-out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatsweep.model.geometry.body import Body, cells_in, topmost
from heatsweep.model.geometry.fitted import AnyGrid, FittedGrid
from heatsweep.model.geometry.grid import Index
from heatsweep.study.case import Problem
from heatsweep.study.conditions import Condition


@dataclass(frozen=True)
class Faces:
    """Where one condition holds: a mask over the cells in `layers` along `dim`, on their `outward` side."""

    name: str  # of the side or cut-out
    condition: Condition
    dim: int
    outward: int
    layers: np.ndarray
    mask: np.ndarray
    # Whose they are, and so share any power: a cut-out's layer; or a side, None for `others`, and a patch's number.
    group: int | tuple[str | None, int]
    patch: str | None = None  # its name, if it has one

    def nodes(
        self, grid: AnyGrid, within: np.ndarray | None = None, halves: dict[int, int] | None = None
    ) -> tuple[Index, np.ndarray]:
        """The nodes of these faces, or of those whose cells are `within`, and the area that each owns."""
        planes = self.layers + (self.outward > 0)
        mask = self.mask if within is None else self.mask & self.behind(grid, within)
        area = grid.spread(mask, self.dim, grid.axes[self.dim].area[planes], halves).multiplied()
        found = np.nonzero(area)
        index = list(found)
        index[self.dim] = planes[found[self.dim]]
        return tuple(index), area[found]

    def axis_number(self, grid: AnyGrid) -> int:
        return grid.ndim - 1 - self.dim

    def behind(self, grid: AnyGrid, cells: np.ndarray) -> np.ndarray:
        """What the cell behind each face has, shaped like the mask."""
        return layers_of(cells, self.dim, self.layers)


@dataclass(frozen=True)
class EdgeFaces(Faces):
    """Those along some edges of a fitted grid's plane, which `layers` lists. They are across no dimension.

    `outward` is along the axis `number`; or, on the edge of a shape, along the normal that points out of the shape.
    """

    number: int = 0

    def _ends(self, grid: FittedGrid, per_area: np.ndarray, halves: dict[int, int] | None) -> tuple[np.ndarray, ...]:
        nodes, slots = np.unique(grid.flat(grid.plane.edge_nodes[:, self.layers]), return_inverse=True)
        return nodes, np.bincount(slots, grid.on_edges(self.layers, per_area, halves))

    def nodes(
        self, grid: AnyGrid, within: np.ndarray | None = None, halves: dict[int, int] | None = None
    ) -> tuple[Index, np.ndarray]:
        assert isinstance(grid, FittedGrid)
        nodes, area = self._ends(grid, self.mask if within is None else self.mask & self.behind(grid, within), halves)
        return np.unravel_index(nodes[area > 0], grid.shape), area[area > 0]

    def normals(self, grid: FittedGrid) -> np.ndarray:
        """(2, nodes): the mean outward normal of each one's faces."""
        area = self._ends(grid, self.mask, None)[1]
        parts = [self._ends(grid, self.mask * own, None)[1] for own in grid.volumes.of_edges[1][self.layers].T]
        return np.array(parts)[:, area > 0] / area[area > 0]

    def axis_number(self, grid: AnyGrid) -> int:
        return self.number

    def behind(self, grid: AnyGrid, cells: np.ndarray) -> np.ndarray:
        assert isinstance(grid, FittedGrid)
        return grid.by_zone(cells, grid.plane.behind[self.layers])


def layers_of(cells: np.ndarray, dim: int, layers: np.ndarray) -> np.ndarray:
    """Some layers of an array over the cells, which may span only the dimensions that it varies in."""
    return cells if cells.shape[dim] == 1 else cells.take(layers, axis=dim)


def exposed_faces(problem: Problem, body: Body) -> Iterator[Faces]:
    """All of them, insulated ones too."""
    if isinstance(body.grid, FittedGrid):
        yield from _on_fitted_sides(problem, body, body.grid)
        yield from _on_fitted_cut_outs(body, body.grid)
    for dim in range(len(body.grid.axes)):
        for outward in (-1, 1):
            yield from _on_side(problem, body, dim, outward)
            if body.has_voids and body.filling.shape[dim] > 1:
                yield from _on_cut_outs(body, dim, outward)


def _on_side(problem: Problem, body: Body, dim: int, outward: int) -> Iterator[Faces]:
    axis = body.grid.axes[dim]
    side, layer = (f"{axis.name}_min", 0) if outward < 0 else (f"{axis.name}_max", len(axis.widths) - 1)
    patches, layers = problem.sides.get(side, ()), np.array([layer])
    owner = topmost(body.grid, (cells_in(body.grid, patch.box) for patch in patches))
    for index, patch in enumerate(patches):
        mask = (owner == index) & layers_of(body.solid, dim, layers)
        if mask.any():
            yield Faces(
                side,
                patch.condition,
                dim,
                outward,
                layers,
                mask,
                (None if patch.is_shared else side, index),
                patch.name,
            )


def _on_cut_outs(body: Body, dim: int, outward: int) -> Iterator[Faces]:
    real = np.flatnonzero(body.grid.axes[dim].widths)
    layers, neighbours = (real[1:], real[:-1]) if outward < 0 else (real[:-1], real[1:])
    if body.grid.axes[dim].is_periodic:
        layers, neighbours = real, np.roll(real, -outward)
    solid, beyond = body.solid.take(layers, axis=dim), body.filling.take(neighbours, axis=dim)
    for index, region in enumerate(body.layers):
        if region.surface and (mask := solid & (beyond == index)).any():
            used = np.unique(np.nonzero(mask)[dim])
            yield Faces(str(region.name), region.surface, dim, outward, layers[used], mask.take(used, axis=dim), index)


def _on_fitted_sides(problem: Problem, body: Body, grid: FittedGrid) -> Iterator[Faces]:
    plane = grid.plane
    ends = plane.points[plane.edge_nodes]
    for side, patches in problem.sides.items():
        if (number := problem.axes.index(side[0])) > 1:
            continue
        outward = 1 if side.endswith("max") else -1
        edges = np.flatnonzero((ends[..., number] == problem.domain[side[0]][outward > 0]).all(axis=0))
        middles, is_bare = grid.at(ends[:, edges].mean(axis=0)), grid.by_zone(body.solid, plane.behind[edges])
        for index, patch in reversed(list(enumerate(patches))):
            mask = is_bare
            for axis, (low, high) in patch.box.items():
                mask = mask & (low < middles[axis]) & (middles[axis] < high)
            is_bare = is_bare & ~mask
            if mask.any():
                group = None if patch.is_shared else side, index
                yield EdgeFaces(side, patch.condition, -1, outward, edges, mask, group, patch.name, number)


def _on_fitted_cut_outs(body: Body, grid: FittedGrid) -> Iterator[Faces]:
    plane, normals = grid.plane, grid.volumes.of_edges[1]
    is_exposed = grid.by_zone(body.solid, plane.behind) & ~grid.by_zone(body.solid, plane.beyond) & (plane.beyond >= 0)
    beyond = np.where(is_exposed, grid.by_zone(body.filling, plane.beyond), -1)
    for index in np.unique(beyond[is_exposed]).tolist():
        region, mask = body.layers[index], beyond == index
        edges = np.flatnonzero(np.atleast_2d(mask).any(axis=0))
        ways = {(0, 1 if region.outside else -1): edges}
        if not region.shapes:
            ways = {(number, way): edges[way * normals[edges, number] > 0.5] for number in (0, 1) for way in (-1, 1)}
        assert region.surface is not None
        for (number, outward), own in ways.items():
            if own.size:
                yield EdgeFaces(str(region.name), region.surface, -1, outward, own, mask[..., own], index, None, number)
