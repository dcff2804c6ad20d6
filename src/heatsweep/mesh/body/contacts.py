"""Imperfect contacts. The temperature jumps there, so the grid has a node for each side at one position.

Across one of the grid's axes, a whole plane of nodes comes twice. The cell between the two has no width, and its link
is the contact's conductance. On a seam, the two sides' nodes get a link of their own.

`faces` below is a seam, or a dimension of the grid: that stands for all the faces across it between cells that have a
width.
"""

import numpy as np

from heatsweep.mesh.arrays.indexing import lower, planes_at, upper
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.seams import Pairs, Seam
from heatsweep.mesh.interface.grid import Grid
from heatsweep.problem.places import Place
from heatsweep.problem.problem import Problem

_NO_LINK = np.finfo(float).max


def _claim(place: Place, body: Body) -> np.ndarray:
    """Return the strength of a place's claim on each cell, which is 0 outside it.

    Where places overlap, a region beats a material, and a later region an earlier one.
    """
    layers = [index for index, layer in enumerate(body.layers) if place.kind == "region" and layer.name in place.names]
    return body.cells_of(place) * (1 + max(layers, default=0))


def _on_both_sides(cells: np.ndarray, grid: Grid, faces: int | Seam) -> tuple[np.ndarray, np.ndarray]:
    """Return the entries of an array over the cells on the two sides of each face."""
    if not isinstance(faces, int):
        return faces.sides(cells)
    real = np.flatnonzero(grid.axes[faces].widths)
    cells = cells.take(real if cells.shape[faces] > 1 else np.zeros_like(real), axis=faces)
    return cells[lower(faces)], cells[upper(faces)]


def contact_faces(problem: Problem, body: Body, faces: int | Seam) -> np.ndarray:
    """Return, for each face, the number of the last contact that holds there, or −1."""
    found, _ = _on_both_sides(np.full(body.grid.everywhere.shape, -1), body.grid, faces)
    for number, contact in enumerate(problem.contacts):
        first, second = (_claim(place, body) for place in contact.between)
        before, after = _on_both_sides(np.sign(first - second), body.grid, faces)
        found = np.where(before * after < 0, number, found)
    return found


def resistances(problem: Problem, body: Body, faces: int | Seam) -> np.ndarray:
    """Return the contact resistance of each face, in m²·K/W.

    One that varies is a term of its own, and no link of the mesh, so here it is as large as can be.
    """
    of_contacts = [_NO_LINK if contact.resistance is None else contact.resistance for contact in problem.contacts]
    return np.array([*of_contacts, 0.0])[contact_faces(problem, body, faces)]


def is_perfect(body: Body, faces: int | Seam) -> np.ndarray:
    """Mark the faces that have solid on both sides, and no resistance between."""
    before, after = _on_both_sides(body.solid, body.grid, faces)
    return before & after & (resistances(body.problem, body, faces) == 0)


def at_gaps(per_face: np.ndarray, grid: Grid, dim: int) -> np.ndarray:
    """Pick, from the faces across `dim`, those whose plane of nodes comes twice."""
    gaps = grid.axes[dim].gaps
    return per_face.take(gaps - 1 - np.arange(len(gaps)), axis=dim)


def _conductances(body: Body, faces: int | Seam) -> np.ndarray:
    """Return the conductance per area of each face that has a contact, and 0 for the others."""
    resistance = resistances(body.problem, body, faces)
    return np.divide(1, resistance, out=np.zeros(resistance.shape), where=(resistance > 0) & (resistance < _NO_LINK))


def links_across_gaps(body: Body, dim: int) -> np.ndarray:
    """Return the contacts' conductance, in W/K, for each of the grid's links along `dim`."""
    return _over_gaps(body.grid, dim, _conductances(body, dim))


def _over_gaps(grid: Grid, dim: int, per_area: np.ndarray) -> np.ndarray:
    """Integrate a quantity per area of the faces across `dim` into the links that cross their gaps."""
    axis = grid.axes[dim]
    links = np.zeros([size - 1 if other == dim else size for other, size in enumerate(grid.shape)])
    links[planes_at(dim, axis.gaps)] = grid.spread(at_gaps(per_area, grid, dim), dim, axis.area[axis.gaps]).multiplied()
    return links


def links_across_seam(body: Body, seam: Seam) -> Pairs:
    """Return the nodes that contacts link across a seam, and their conductances in W/K."""
    return seam.pairs(_conductances(body, seam))


def facing_nodes(body: Body, seams: list[Seam], contact: int) -> Pairs:
    """Return the nodes that face each other across the contact of this number, and the area of each pair."""
    problem, grid = body.problem, body.grid
    found = [seam.pairs(1.0 * (contact_faces(problem, body, seam) == contact)) for seam in seams]
    for dim, axis in enumerate(grid.axes):
        if axis.gaps.size:
            areas = _over_gaps(grid, dim, 1.0 * (contact_faces(problem, body, dim) == contact))
            first, second = AxisLinks(grid.shape, dim).ends(np.arange(grid.size).reshape(grid.shape))
            found.append((first[areas > 0], second[areas > 0], areas[areas > 0]))
    none = np.empty(0, np.intp)
    first, second, areas = (np.concatenate(column) for column in zip((none, none, np.empty(0)), *found, strict=True))
    return first, second, areas
