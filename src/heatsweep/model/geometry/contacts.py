"""Imperfect contacts. The temperature jumps there, so the grid has two planes of nodes at one position.

The cell between the two has no width, and its link is the contact's conductance. A plane runs through the whole body,
and where it crosses solid that has no contact, its two nodes are joined into one. The first is their owner, and takes
the capacity, loads and links of both. The second, an alias, takes no part in the solve.
"""

from functools import cached_property

import numpy as np
import scipy

from heatsweep.model.geometry.body import Body
from heatsweep.model.geometry.grid import Factored, Grid, lower, planes_at, upper
from heatsweep.model.geometry.places import cells_of
from heatsweep.study.answers import Place
from heatsweep.study.case import Mesh, Problem


def _claim(place: Place, body: Body) -> np.ndarray:
    """On each cell, or 0. Where places overlap, a region beats a material, and a later region an earlier one."""
    layers = [index for index, layer in enumerate(body.layers) if place.kind == "region" and layer.name in place.names]
    return cells_of(place, body) * (1 + max(layers, default=0))


def _on_faces(cells: np.ndarray, grid: Grid, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The values before and after each face between two cells that have a width."""
    real = np.flatnonzero(grid.axes[dim].widths) * (cells.shape[dim] > 1)
    cells = cells.take(real, axis=dim)
    return cells[lower(dim)], cells[upper(dim)]


def contact_faces(problem: Problem, body: Body, dim: int) -> np.ndarray:
    """For each face across `dim`, the number of the last contact that holds there, or −1."""
    found = _on_faces(np.full((1,) * body.grid.ndim, -1), body.grid, dim)[0]
    for number, contact in enumerate(problem.contacts):
        first, second = (_claim(place, body) for place in contact.between)
        before, after = _on_faces(np.sign(first - second), body.grid, dim)
        found = np.where(before * after < 0, number, found)
    return found


def resistances(problem: Problem, body: Body, dim: int) -> np.ndarray:
    """Of each face across `dim`, in m²·K/W."""
    return np.array([*(contact.resistance for contact in problem.contacts), 0.0])[contact_faces(problem, body, dim)]


def solving_grid(problem: Problem, mesh: Mesh) -> Grid:
    """The dataset's grid, with each plane that has a contact doubled."""
    grid = Grid.of(problem, mesh)
    if not problem.contacts:
        return grid
    body = Body(problem, grid)
    planes = [1 + np.unique(np.nonzero(resistances(problem, body, dim))[dim]) for dim in range(grid.ndim)]
    return Grid.of(problem, mesh, planes)


class JoinedBody(Body):
    """On a grid with doubled planes. `aliases` count among the void nodes."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        super().__init__(problem, grid)
        self.problem = problem
        pairs = [np.empty((2, 0), np.intp)]
        for dim, axis in enumerate(grid.axes):
            is_solid = np.logical_and(*_on_faces(self.solid, grid, dim))
            is_perfect = self._at_gaps(is_solid & (resistances(problem, self, dim) == 0), dim)
            index = list(np.nonzero(grid.spread(is_perfect, dim, np.ones(len(axis.gaps))).multiplied()))
            gaps = axis.gaps[index[dim]]
            ends = ((*index[:dim], gaps + side, *index[dim + 1 :]) for side in (0, 1))
            pairs.append(np.array([np.ravel_multi_index(end, grid.shape) for end in ends]))
        nodes, slots = np.unique(np.concatenate(pairs, axis=1), return_inverse=True)
        slots = slots.reshape(2, -1)
        graph = scipy.sparse.coo_matrix((np.ones(slots.shape[1]), tuple(slots)), shape=(len(nodes),) * 2)
        groups = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
        owners = nodes[np.unique(groups, return_index=True)[1][groups]]
        self.aliases, self._owners = nodes[owners != nodes], owners[owners != nodes]
        self.has_voids = self.has_voids or bool(self.aliases.size)

    def _at_gaps(self, faces: np.ndarray, dim: int) -> np.ndarray:
        gaps = self.grid.axes[dim].gaps
        return faces.take(gaps - 1 - np.arange(len(gaps)), axis=dim)

    def contact_conductances(self, dim: int) -> np.ndarray:
        """In W/K, for each link along `dim`."""
        axis, shape = self.grid.axes[dim], list(self.grid.shape)
        resistance = self._at_gaps(resistances(self.problem, self, dim), dim)
        per_area = np.divide(1, resistance, out=np.zeros(resistance.shape), where=resistance > 0)
        shape[dim] -= 1
        links = np.zeros(shape)
        links[planes_at(dim, axis.gaps)] = self.grid.spread(per_area, dim, axis.area[axis.gaps]).multiplied()
        return links

    @cached_property
    def _owner_of_each(self) -> np.ndarray:
        owners = np.arange(self.grid.size)
        owners[self.aliases] = self._owners
        return owners

    def owners(self, nodes: np.ndarray) -> np.ndarray:
        return self._owner_of_each[nodes]

    def gathered(self, amounts: Factored) -> Factored:
        if not self.aliases.size:
            return amounts
        field = amounts.multiplied()
        np.add.at(field.reshape(-1), self._owners, field.take(self.aliases))
        field.reshape(-1)[self.aliases] = 0
        return Factored(field, [])

    def shown(self, field: np.ndarray) -> np.ndarray:
        field = super().shown(field)
        field.reshape(-1)[self.aliases] = field.take(self._owners)
        return field
