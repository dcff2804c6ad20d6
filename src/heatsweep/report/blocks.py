"""A plane through the body, as the few rectangles between its edges."""

from dataclasses import dataclass

import numpy as np

from heatsweep.model.geometry.body import Body
from heatsweep.model.geometry.grid import Grid
from heatsweep.study.case import Mesh, Problem, Region

Segment = tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True)
class Blocks:
    """The rectangles between a plane's edges, each filled by one layer of the body."""

    across: np.ndarray  # edges
    up: np.ndarray
    owner: np.ndarray  # (up, across): the index of each block's layer
    layers: tuple[Region, ...]

    @classmethod
    def of(cls, problem: Problem, cut: tuple[str, float] | None = None) -> "Blocks":
        """`cut` is the axis and position of the plane through a 3D body. A 1D body is a strip of height 1."""
        grid = Grid.of(problem, Mesh((np.inf,) * len(problem.axes)))
        body = Body(problem, grid)
        owner = np.broadcast_to(body.filling, [len(axis.widths) for axis in grid.axes])
        edges = [axis.nodes for axis in grid.axes]
        if cut is not None:
            dim = [axis.name for axis in grid.axes].index(cut[0])
            nodes = edges.pop(dim)
            # On an edge, the side that has more of the body.
            beside = [
                np.clip(np.searchsorted(nodes, cut[1], side) - 1, 0, len(nodes) - 2) for side in ("left", "right")
            ]
            solid = np.array([layer.surface is None for layer in body.layers])
            owner = max((owner.take(cell, axis=dim) for cell in beside), key=lambda plane: solid[plane].sum())
        if len(edges) == 1:
            return cls(edges[0], np.array([0.0, 1.0]), owner[None], body.layers)
        return cls(edges[1], edges[0], owner, body.layers)

    @property
    def is_void(self) -> np.ndarray:
        return np.array([layer.surface is not None for layer in self.layers])[self.owner]

    def outlines(self) -> list[Segment]:
        """Where two materials meet, or a material meets a cut-out."""
        names = np.array([layer.material.name if layer.material else "" for layer in self.layers])[self.owner]
        x, y = self.across, self.up
        upright = [((x[i + 1], y[j]), (x[i + 1], y[j + 1])) for j, i in np.argwhere(names[:, 1:] != names[:, :-1])]
        return upright + [((x[i], y[j + 1]), (x[i + 1], y[j + 1])) for j, i in np.argwhere(names[1:] != names[:-1])]
