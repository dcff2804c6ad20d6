"""Imperfect contacts. The temperature jumps there, so the grid has two planes of nodes at one position.

The cell between the two has no width, and its link is the contact's conductance. A plane runs through the whole body,
and where it crosses solid that has no contact, its two nodes are joined into one. The first is their owner, and takes
the capacity, loads and links of both. The second, an alias, takes no part in the solve.
The nodes on the two sides of a seam are joined in the same way.
"""

from functools import cached_property

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.places import cells_of
from heatsweep.mesh.body.seams import Pairs, Seam, seams_of
from heatsweep.mesh.meshing.arrangement import groups_of
from heatsweep.mesh.tensor.grid import Factored, lower, planes_at, upper
from heatsweep.mesh.triangles.grid import AnyGrid
from heatsweep.problem.places import Place
from heatsweep.problem.problem import Problem


def _claim(place: Place, body: Body) -> np.ndarray:
    """On each cell, or 0. Where places overlap, a region beats a material, and a later region an earlier one."""
    layers = [index for index, layer in enumerate(body.layers) if place.kind == "region" and layer.name in place.names]
    return cells_of(place, body) * (1 + max(layers, default=0))


def _on_faces(cells: np.ndarray, grid: AnyGrid, faces: int | Seam) -> tuple[np.ndarray, np.ndarray]:
    """The values on the two sides of a seam; or of each face across a dimension, between cells that have a width."""
    if not isinstance(faces, int):
        return faces.sides(cells)
    real = np.flatnonzero(grid.axes[faces].widths) * (cells.shape[faces] > 1)
    cells = cells.take(real, axis=faces)
    return cells[lower(faces)], cells[upper(faces)]


def contact_faces(problem: Problem, body: Body, faces: int | Seam) -> np.ndarray:
    """For each of those faces, the number of the last contact that holds there, or −1."""
    found = _on_faces(np.full(body.grid.everywhere.shape, -1), body.grid, faces)[0]
    for number, contact in enumerate(problem.contacts):
        first, second = (_claim(place, body) for place in contact.between)
        before, after = _on_faces(np.sign(first - second), body.grid, faces)
        found = np.where(before * after < 0, number, found)
    return found


def resistances(problem: Problem, body: Body, faces: int | Seam) -> np.ndarray:
    """Of each of those faces, in m²·K/W."""
    return np.array([*(contact.resistance for contact in problem.contacts), 0.0])[contact_faces(problem, body, faces)]


def _per_area(resistance: np.ndarray) -> np.ndarray:
    return np.divide(1, resistance, out=np.zeros(resistance.shape), where=resistance > 0)


def body_on(problem: Problem, grid: AnyGrid, is_cut_open: bool = False) -> Body:
    """One that `is_cut_open` leaves its periodic sides apart."""
    seams = [seam for seam in seams_of(grid) if not (is_cut_open and seam.is_periodic)]
    return JoinedBody(problem, grid, seams) if seams or grid.lattice.doubling else Body(problem, grid)


class JoinedBody(Body):
    """On a grid with doubled planes or seams. `aliases` count among the void nodes."""

    is_joined = True

    def __init__(self, problem: Problem, grid: AnyGrid, seams: list[Seam]) -> None:
        super().__init__(problem, grid)
        self.problem = problem
        self.seams = seams
        pairs = [np.empty((2, 0), np.intp), *(np.array(seam.pairs(self._is_perfect(seam))[:2]) for seam in seams)]
        for dim, axis in enumerate(grid.axes):
            is_perfect = self._at_gaps(self._is_perfect(dim), dim)
            index = list(np.nonzero(grid.spread(is_perfect, dim, np.ones(len(axis.gaps))).multiplied()))
            gaps = axis.gaps[index[dim]]
            ends = ((*index[:dim], gaps + side, *index[dim + 1 :]) for side in (0, 1))
            pairs.append(np.array([np.ravel_multi_index(end, grid.shape) for end in ends]))
        nodes, slots = np.unique(np.concatenate(pairs, axis=1), return_inverse=True)
        groups = groups_of(len(nodes), *slots.reshape(2, -1))
        owners = nodes[np.unique(groups, return_index=True)[1][groups]]
        self.aliases, self._owners = nodes[owners != nodes], owners[owners != nodes]
        self.has_voids = self.has_voids or bool(self.aliases.size)

    def _is_perfect(self, faces: int | Seam) -> np.ndarray:
        return np.logical_and(*_on_faces(self.solid, self.grid, faces)) & (resistances(self.problem, self, faces) == 0)

    def seam_contacts(self) -> list[Pairs]:
        """The nodes that contacts link across the seams, and their conductances in W/K."""
        found = (seam.pairs(_per_area(resistances(self.problem, self, seam))) for seam in self.seams)
        return [pairs for pairs in found if pairs[0].size]

    def _at_gaps(self, faces: np.ndarray, dim: int) -> np.ndarray:
        gaps = self.grid.axes[dim].gaps
        return faces.take(gaps - 1 - np.arange(len(gaps)), axis=dim)

    def contact_conductances(self, dim: int) -> np.ndarray:
        """In W/K, for each link along `dim`."""
        axis, shape = self.grid.axes[dim], list(self.grid.shape)
        per_area = _per_area(self._at_gaps(resistances(self.problem, self, dim), dim))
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
