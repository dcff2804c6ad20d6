"""The grid that a problem is solved on."""

import math
from functools import lru_cache

import numpy as np

from heatsweep.mesh.body.anisotropy import stretches
from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.contacts import resistances
from heatsweep.mesh.body.seams import EdgeSeam
from heatsweep.mesh.body.void_parts import with_parts
from heatsweep.mesh.interface.grid import Grid
from heatsweep.mesh.meshing.flipping import flipped
from heatsweep.mesh.meshing.nesting import coarse_spec, likely_plane_nodes
from heatsweep.mesh.meshing.splitting import split
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.tensor.division import interval_counts, node_count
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
    stretch = None
    if problem.has_shapes:
        plane = stored or _meshed_plane(problem, mesh_spec)
        stretch = _stretch_of_zones(TriangleGrid(problem, grid.lattice, plane)) if mesh_spec.is_nested else None
        grid = TriangleGrid(problem, grid.lattice, plane, stretch)
    if not problem.contacts:
        return grid
    body = Body(problem, grid)
    doubled = []
    for dim in range(len(grid.axes)):
        faces = np.nonzero(resistances(problem, body, dim))[dim]
        doubled.append(1 + np.unique(faces))  # the first face between cells lies on the second plane of nodes
    lattice = TensorGrid.of(problem, mesh_spec, [*doubled, (), ()])
    return TriangleGrid(problem, lattice, grid.plane, stretch) if grid.plane else lattice


def whole_grid(problem: Problem, mesh_spec: MeshSpec) -> TriangleGrid:
    """Triangulate all the plane, cut-outs too, before any splitting. Its zones are those of the solving grid."""
    from heatsweep.mesh.meshing.mesher import MeshPlan, triangulate  # only a body with shapes needs it

    mesh_spec, _ = coarse_spec(problem, mesh_spec)
    lattice = TensorGrid.of(problem, mesh_spec)
    across, up = lattice.axes[-1], lattice.axes[-2]
    whole = triangulate(MeshPlan.of(problem, mesh_spec, [across.nodes, up.nodes]))
    return with_parts(TriangleGrid(problem, lattice, whole))


def _meshed_plane(problem: Problem, mesh_spec: MeshSpec) -> Triangulation:
    """Triangulate the plane, drop the zones that are cut out all along z, and part it wherever the body parts."""
    grid = whole_grid(problem, mesh_spec)
    whole = grid.plane
    _, splits = coarse_spec(problem, mesh_spec)
    body = Body(problem, grid)
    zones = np.arange(len(whole.zone_points))
    is_kept = np.atleast_2d(grid.by_zone(body.solid, zones)).any(axis=0)
    if not is_kept.any():
        raise Refusal("the cut-outs leave nothing of the body", ("regions",))
    seam = EdgeSeam(grid, is_periodic=False)
    is_surface = np.not_equal(*seam.sides(body.solid))
    has_contact = resistances(problem, body, seam) > 0
    parts = np.atleast_2d(is_surface | has_contact).any(axis=0)
    is_parted = np.zeros(len(whole.edges), dtype=bool)
    is_parted[seam.edges] = is_parted[whole.facing[seam.edges]] = parts
    stretch = _stretch_of_zones(grid) if mesh_spec.is_nested else None
    return _finished(whole, is_kept.tobytes(), is_parted.tobytes(), splits, stretch)


def _stretch_of_zones(grid: TriangleGrid) -> tuple[complex, ...]:
    """Return each zone's stretch, as its geometric mean along z."""
    zones = np.arange(len(grid.plane.zone_points))
    if all(len(set(material.conductivity)) == 1 for material in grid.problem.materials):
        return (1.0,) * len(zones)
    by_zone = np.atleast_2d(grid.by_zone(stretches(Body(grid.problem, grid)), zones))
    return tuple(np.exp(np.log(by_zone).mean(axis=0)).tolist())


@lru_cache(maxsize=2)
def _finished(
    whole: Triangulation, kept_zones: bytes, parted_edges: bytes, splits: int, stretch: tuple[complex, ...] | None
) -> Triangulation:
    """Part a mesh and, given its zones' `stretch`, split it. The masks come as bytes, for the cache."""
    is_kept, is_parted = np.frombuffer(kept_zones, bool), np.frombuffer(parted_edges, bool)
    plane = whole.parted(is_kept, is_parted)
    if stretch is None:
        return plane
    is_joined = (whole.shares_nodes & ~is_parted)[is_kept[whole.behind]]
    return flipped(split(plane, is_joined, splits), np.array(stretch))


def likely_nodes(problem: Problem, mesh_spec: MeshSpec) -> float:
    """Estimate the number of nodes of a problem's mesh, without making it."""
    if not problem.has_shapes:
        return node_count(problem, mesh_spec)
    planes = [1.0 + sum(counts) for counts in interval_counts(problem, mesh_spec)[2:]]
    return math.prod(planes) * likely_plane_nodes(problem, mesh_spec)
