"""The grid that a problem is solved on."""

from functools import lru_cache

import numpy as np

from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.contacts import resistances
from heatsweep.mesh.body.seams import EdgeSeam
from heatsweep.mesh.interface.grid import Grid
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
        plane = stored or _meshed_plane(problem, mesh_spec, grid.lattice)
        grid = TriangleGrid(problem, grid.lattice, plane)
    if not problem.contacts:
        return grid
    body = Body(problem, grid)
    doubled = []
    for dim in range(len(grid.axes)):
        faces = np.nonzero(resistances(problem, body, dim))[dim]
        doubled.append(1 + np.unique(faces))  # the first face between cells lies on the second plane of nodes
    lattice = TensorGrid.of(problem, mesh_spec, [*doubled, (), ()])
    return TriangleGrid(problem, lattice, grid.plane) if grid.plane else lattice


def _meshed_plane(problem: Problem, mesh_spec: MeshSpec, lattice: TensorGrid) -> Triangulation:
    """Triangulate the plane, drop the zones that are cut out all along z, and part it wherever the body parts."""
    from heatsweep.mesh.meshing.mesher import MeshPlan, triangulate  # only a body with shapes needs it

    across, up = lattice.axes[-1], lattice.axes[-2]
    whole = triangulate(MeshPlan.of(problem, mesh_spec, [across.nodes, up.nodes]))
    grid = TriangleGrid(problem, lattice, whole)
    body = Body(problem, grid)
    is_kept = np.atleast_2d(grid.by_zone(body.solid, np.arange(len(whole.zone_points)))).any(axis=0)
    if not is_kept.any():
        raise Refusal("the cut-outs leave nothing of the body", ("regions",))
    seam = EdgeSeam(grid, is_periodic=False)
    is_surface = np.not_equal(*seam.sides(body.solid))
    has_contact = resistances(problem, body, seam) > 0
    parts = np.atleast_2d(is_surface | has_contact).any(axis=0)
    is_parted = np.zeros(len(whole.edges), dtype=bool)
    is_parted[seam.edges] = is_parted[whole.facing[seam.edges]] = parts
    return _parted(whole, is_kept.tobytes(), is_parted.tobytes())


@lru_cache(maxsize=2)
def _parted(whole: Triangulation, is_kept: bytes, is_parted: bytes) -> Triangulation:
    """Call `Triangulation.parted`. The masks come as bytes, so that the result can be cached."""
    return whole.parted(np.frombuffer(is_kept, bool), np.frombuffer(is_parted, bool))


def likely_nodes(problem: Problem, mesh_spec: MeshSpec) -> float:
    """Estimate the number of nodes of a problem's mesh, without making it."""
    count: float = node_count(problem, mesh_spec)
    if problem.has_shapes:
        count *= 1 + Sizing.of(problem, mesh_spec).added
    return count
