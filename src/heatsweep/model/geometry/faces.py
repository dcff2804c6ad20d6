"""The faces of the body's cells that lie on a side or against a cut-out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatsweep.model.geometry.body import Body, topmost
from heatsweep.model.geometry.grid import Grid, Index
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
        self, grid: Grid, within: np.ndarray | None = None, halves: dict[int, int] | None = None
    ) -> tuple[Index, np.ndarray]:
        """The nodes of these faces, or of those whose cells are `within`, and the area that each owns."""
        planes = self.layers + (self.outward > 0)
        mask = self.mask if within is None else self.mask & layers_of(within, self.dim, self.layers)
        area = grid.spread(mask, self.dim, grid.axes[self.dim].area[planes], halves).multiplied()
        found = np.nonzero(area)
        index = list(found)
        index[self.dim] = planes[found[self.dim]]
        return tuple(index), area[found]


def layers_of(cells: np.ndarray, dim: int, layers: np.ndarray) -> np.ndarray:
    """Some layers of an array over the cells, which may span only the dimensions that it varies in."""
    return cells if cells.shape[dim] == 1 else cells.take(layers, axis=dim)


def exposed_faces(problem: Problem, body: Body) -> Iterator[Faces]:
    """All of them, insulated ones too."""
    for dim in range(body.grid.ndim):
        for outward in (-1, 1):
            yield from _on_side(problem, body, dim, outward)
            if body.has_voids and body.filling.shape[dim] > 1:
                yield from _on_cut_outs(body, dim, outward)


def _on_side(problem: Problem, body: Body, dim: int, outward: int) -> Iterator[Faces]:
    axis = body.grid.axes[dim]
    side, layer = (f"{axis.name}_min", 0) if outward < 0 else (f"{axis.name}_max", len(axis.widths) - 1)
    patches, layers = problem.sides.get(side, ()), np.array([layer])
    owner = topmost(body.grid, [patch.box for patch in patches])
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
    solid, beyond = body.solid.take(layers, axis=dim), body.filling.take(neighbours, axis=dim)
    for index, region in enumerate(body.layers):
        if region.surface and (mask := solid & (beyond == index)).any():
            used = np.unique(np.nonzero(mask)[dim])
            yield Faces(str(region.name), region.surface, dim, outward, layers[used], mask.take(used, axis=dim), index)
