"""The grid that a problem is solved on."""

from functools import lru_cache

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.contacts import resistances
from heatsweep.mesh.body.seams import EdgeSeam
from heatsweep.mesh.interface.grid import Grid
from heatsweep.mesh.meshing.mesher import MeshPlan, triangulate
from heatsweep.mesh.meshing.sizing import Sizing
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.tensor.division import node_count
from heatsweep.mesh.tensor.grid import TensorGrid
from heatsweep.mesh.triangles.grid import TriangleGrid
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.problem import Problem
from heatsweep.refusals import Refusal


def solving_grid(problem: Problem, mesh_spec: MeshSpec, stored: Triangulation | None = None) -> Grid:
    """Make a tensor grid, or triangles if there are shapes, and double each plane of nodes that has a contact.

    `stored` triangles are taken in place of new ones.
    """
    grid: Grid = TensorGrid.of(problem, mesh_spec)
    if problem.has_shapes:
        grid = TriangleGrid(problem, grid.lattice, stored or _fitted_plane(problem, mesh_spec, grid.lattice))
    if not problem.contacts:
        return grid
    body = Body(problem, grid)
    planes = [1 + np.unique(np.nonzero(resistances(problem, body, dim))[dim]) for dim in range(len(grid.axes))]
    lattice = TensorGrid.of(problem, mesh_spec, [*planes, (), ()])
    return TriangleGrid(problem, lattice, grid.plane) if grid.plane else lattice


def _fitted_plane(problem: Problem, mesh_spec: MeshSpec, lattice: TensorGrid) -> Triangulation:
    """Triangulate the plane, drop the zones that are cut out all along z, and part it wherever the body parts."""
    whole = triangulate(MeshPlan.of(problem, mesh_spec, [axis.nodes for axis in lattice.axes[::-1][:2]]))
    grid = TriangleGrid(problem, lattice, whole)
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


def likely_nodes(problem: Problem, mesh_spec: MeshSpec) -> float:
    """Estimate the number of nodes of a problem's mesh, without making it."""
    return node_count(problem, mesh_spec) * (1 + Sizing.of(problem, mesh_spec).added if problem.has_shapes else 1)
