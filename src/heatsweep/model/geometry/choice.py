"""The grid that a problem is solved on."""

from functools import lru_cache

import numpy as np

from heatsweep.model.fitting.meshing import Plan, triangulate
from heatsweep.model.fitting.sizing import Sizing
from heatsweep.model.fitting.triangulation import Triangulation
from heatsweep.model.geometry.body import Body
from heatsweep.model.geometry.contacts import resistances
from heatsweep.model.geometry.division import node_count
from heatsweep.model.geometry.fitted import AnyGrid, FittedGrid
from heatsweep.model.geometry.grid import Grid
from heatsweep.model.geometry.seams import EdgeSeam
from heatsweep.study.case import Mesh, Problem
from heatsweep.study.errors import Refusal


def solving_grid(problem: Problem, mesh: Mesh, stored: Triangulation | None = None) -> AnyGrid:
    """The dataset's grid, fitted to any shapes, and with each plane that has a contact doubled.

    A dataset is read on the triangulation that it has `stored`, since another release may make another.
    """
    grid: AnyGrid = Grid.of(problem, mesh)
    if problem.has_shapes:
        grid = FittedGrid(problem, grid.lattice, stored or _fitted_plane(problem, mesh, grid.lattice))
    if not problem.contacts:
        return grid
    body = Body(problem, grid)
    planes = [1 + np.unique(np.nonzero(resistances(problem, body, dim))[dim]) for dim in range(len(grid.axes))]
    lattice = Grid.of(problem, mesh, [*planes, (), ()])
    return FittedGrid(problem, lattice, grid.plane) if isinstance(grid, FittedGrid) else lattice


def _fitted_plane(problem: Problem, mesh: Mesh, lattice: Grid) -> Triangulation:
    """Without the zones that are cut out all along z, and parted wherever the body is at any z."""
    whole = triangulate(Plan.of(problem, mesh, [axis.nodes for axis in lattice.axes[::-1][:2]]))
    grid = FittedGrid(problem, lattice, whole)
    body, seam = Body(problem, grid), EdgeSeam(grid, is_periodic=False)
    is_kept = np.atleast_2d(grid.by_zone(body.solid, np.arange(len(whole.zone_points)))).any(axis=0)
    if not is_kept.any():
        raise Refusal("the cut-outs leave nothing of the body", ("regions",))
    parts = np.atleast_2d(np.not_equal(*seam.sides(body.solid)) | (resistances(problem, body, seam) > 0)).any(axis=0)
    is_parted = np.zeros(len(whole.edges), dtype=bool)
    is_parted[seam.edges] = is_parted[whole.facing[seam.edges]] = parts
    return _parted(whole, is_kept.tobytes(), is_parted.tobytes())


@lru_cache(maxsize=2)
def _parted(whole: Triangulation, is_kept: bytes, is_parted: bytes) -> Triangulation:
    return whole.parted(np.frombuffer(is_kept, bool), np.frombuffer(is_parted, bool))


def likely_nodes(problem: Problem, mesh: Mesh) -> float:
    """Of that grid, without making it."""
    return node_count(problem, mesh) * (1 + Sizing.of(problem, mesh).added if problem.has_shapes else 1)
