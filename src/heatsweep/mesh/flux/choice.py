"""The flux of each kind of grid."""

from heatsweep.mesh.flux.interface import FluxPhysics, NodeFlux, Split
from heatsweep.mesh.flux.tensor import TensorFlux
from heatsweep.mesh.flux.triangles import TriangleFlux
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.triangles.grid import TriangleGrid


def node_flux(mesh: Mesh, physics: FluxPhysics, split: Split) -> NodeFlux:
    """Make what works out the flux on this mesh."""
    if isinstance(mesh.grid, TriangleGrid):
        return TriangleFlux(mesh, mesh.grid, physics)
    return TensorFlux(mesh, physics, split)
