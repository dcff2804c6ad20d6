"""The heat flux at the nodes of a triangle grid: q = −k ∇u, in W/m²."""

from functools import cached_property

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.system.flows.crossing import Crossing
from heatsweep.system.parts import assembly
from heatsweep.system.parts.links import Coefficient
from heatsweep.system.system import System

_FLAT = 0.9  # a node's faces as a vector, over their area: with less it is a corner, which has no one normal
# The two values of `Faces.dim` on a triangle grid.
_ON_EDGES = -1
_ACROSS_Z = 0


class TriangleFlux:
    """Works out the flux as a mean over the triangles or links round each node.

    Across a surface, the flux is instead what the surface passes.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.grid = system.mesh.triangles
        self._latest: tuple[Crossing, np.ndarray] | None = None  # the flux in the plane, for its other component

    @cached_property
    def _conductivities(self) -> list[list[Coefficient]]:
        """k·V along each axis of the plane, for each part of each node."""
        return [assembly.conductivities(self.system.mesh, number, self.grid.integrate_to_parts) for number in (0, 1)]

    def _ratio(self, amounts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Divide two fields, each summed over the nodes that are tied together. The result is 0 where `sizes` is."""
        ties = self.system.mesh.ties
        amounts = ties.gathered(Factored(amounts, [])).full
        sizes = ties.gathered(Factored(sizes, [])).full
        return np.divide(amounts, sizes, out=np.zeros(sizes.shape), where=sizes > 0)

    def in_plane(self, u: np.ndarray) -> np.ndarray:
        """Return the flux's two components in the plane, as (2, *shape), without regard to the surfaces."""
        system, grid = self.system, self.grid
        means, slopes = grid.volumes.gradients
        u = np.nan_to_num(system.mesh.shown(u.copy()))
        volume = grid.spread(system.body.solid).full
        components = []
        for coefficients, slope in zip(self._conductivities, slopes, strict=True):
            parts = []
            for part in coefficients:
                potential = system.properties.integral(part.function, u)
                parts.append(part.weight.full * (means @ (slope @ potential.T)).T)
            components.append(-self._ratio(grid.summed(np.sum(parts, axis=0)), volume))
        return np.array(components)

    def _along_z(self, u: np.ndarray) -> np.ndarray:
        """Return the flux along z, which is linear between the middles of a node's two links."""
        system = self.system
        [axis] = self.grid.axes
        links = AxisLinks(self.grid.shape, 0)
        nearness = axis.link[:, None]
        u = np.nan_to_num(system.mesh.shown(u.copy()))
        flows = -sum(
            part.weight.full * np.diff(system.properties.integral(part.function, u), axis=0)
            for part in system.grid_conductors[0].coefficients
        )
        total, section = np.zeros((2, *system.shape))
        links.add_to_ends(total, flows * nearness, flows * nearness)
        areas = self.grid.spread(system.body.solid, 0, axis.link).full
        links.add_to_ends(section, areas, areas)
        return self._ratio(total, section)

    @cached_property
    def _exposed(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """The nodes where the surface is flat, and their vector areas, for the faces on edges and those across z."""
        system, grid, problem = self.system, self.grid, self.system.problem
        found = {}
        for dim in (_ON_EDGES, *range(len(grid.axes))):
            vectors = np.zeros((2 if dim == _ON_EDGES else 1, grid.size))
            areas = np.zeros(grid.size)
            for faces in system.mesh.exposed_faces():
                is_periodic = faces.name in problem.sides and faces.name[0] in problem.periodic
                if faces.dim == dim and not is_periodic:
                    index, area = faces.nodes(grid)
                    nodes = system.mesh.ties.primary_of(np.ravel_multi_index(index, system.shape))
                    np.add.at(vectors.T, nodes, (faces.normals(grid) * area).T)
                    np.add.at(areas, nodes, area)
            nodes = np.flatnonzero(np.linalg.norm(vectors, axis=0) > _FLAT * areas)
            found[dim] = nodes, vectors[:, nodes]
        return found

    def write(self, u: np.ndarray, crossing: Crossing, dim: int, out: np.ndarray) -> None:
        """Write the component along one dimension of the tensor grid into the field `out`."""
        system = self.system
        if self._latest is None or self._latest[0] is not crossing:
            self._latest = crossing, self.in_plane(u)
        axis_number = self.grid.ndim - 1 - dim
        if axis_number < 2:
            faces_dim = _ON_EDGES
            component = axis_number
            flux = self._latest[1].reshape(2, -1)
        else:
            faces_dim = _ACROSS_Z
            component = 0
            flux = self._along_z(u).reshape(1, -1)
        out[...] = flux[component].reshape(out.shape)

        # On a flat surface, add along the normal whatever the flux lacks of the heat that enters there.
        entering = np.zeros(self.grid.size)
        for surface, rate in zip(system.surfaces, crossing.rates, strict=True):
            if surface.dim == faces_dim:
                entering[surface.nodes] += rate
        nodes, vectors = self._exposed[faces_dim]
        lacking = -entering[nodes] - (flux[:, nodes] * vectors).sum(axis=0)
        out.reshape(-1)[nodes] += vectors[component] * lacking / (vectors**2).sum(axis=0)
        system.mesh.shown(out)
