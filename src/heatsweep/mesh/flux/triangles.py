"""The heat flux at the nodes of a triangle grid: q = −k ∇u, in W/m²."""

from functools import cached_property

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.mesh.flux.interface import Conductance, Crossing, FluxPhysics
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.triangles.grid import TriangleGrid
from heatsweep.problem.materials import SHEAR

_FLAT = 0.9  # a node's faces as a vector, over their area: with less it is a corner, which has no one normal
# The two values of `Faces.dim` on a triangle grid.
_ON_EDGES = -1
_ACROSS_Z = 0


class TriangleFlux:
    """Works out the flux as a mean over the triangles or links round each node.

    Across a surface, the flux is instead what the surface passes.
    """

    def __init__(self, mesh: Mesh, grid: TriangleGrid, physics: FluxPhysics) -> None:
        self.mesh = mesh
        self.grid = grid
        self.physics = physics
        self._latest: tuple[Crossing, np.ndarray] | None = None  # the flux in the plane, for its other component

    @cached_property
    def _conductivities(self) -> dict[int, list[Conductance]]:
        """k·V along each axis of the plane, and kxy·V, for each part of each node."""
        return {number: self.physics.conductivity(number, self.grid.integrate_to_parts) for number in (0, 1, SHEAR)}

    def _ratio(self, amounts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Divide two fields, each summed over the nodes that are tied together. The result is 0 where `sizes` is."""
        ties = self.mesh.ties
        amounts = ties.gathered(Factored(amounts, [])).full
        sizes = ties.gathered(Factored(sizes, [])).full
        return np.divide(amounts, sizes, out=np.zeros(sizes.shape), where=sizes > 0)

    def _in_plane(self, u: np.ndarray) -> np.ndarray:
        """Return the flux's two components in the plane, as (2, *shape), without regard to the surfaces."""
        grid = self.grid
        means, slopes = grid.volumes.gradients
        u = np.nan_to_num(self.mesh.shown(u.copy()))
        volume = grid.spread(self.mesh.body.solid).full
        components = []
        for number in (0, 1):
            parts = []
            for entry, slope in ((number, slopes[number]), (SHEAR, slopes[1 - number])):
                for part in self._conductivities[entry]:
                    parts.append(part.weight.full * (means @ (slope @ part.potential(u).T)).T)
            components.append(-self._ratio(grid.summed(np.sum(parts, axis=0)), volume))
        return np.array(components)

    def _along_z(self, u: np.ndarray) -> np.ndarray:
        """Return the flux along z, which is linear between the middles of a node's two links."""
        [axis] = self.grid.axes
        links = AxisLinks(self.grid.shape, 0)
        nearness = axis.link[:, None]
        u = np.nan_to_num(self.mesh.shown(u.copy()))
        flows = -sum(part.weight.full * np.diff(part.potential(u), axis=0) for part in self.physics.along_axes[0])
        total, section = np.zeros((2, *self.grid.shape))
        links.add_to_ends(total, flows * nearness, flows * nearness)
        areas = self.grid.spread(self.mesh.body.solid, 0, axis.link).full
        links.add_to_ends(section, areas, areas)
        return self._ratio(total, section)

    @cached_property
    def _exposed(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """The nodes where the surface is flat, and their vector areas, for the faces on edges and those across z."""
        grid, problem = self.grid, self.mesh.problem
        found = {}
        for dim in (_ON_EDGES, *range(len(grid.axes))):
            vectors = np.zeros((2 if dim == _ON_EDGES else 1, grid.size))
            areas = np.zeros(grid.size)
            for faces in self.mesh.exposed_faces:
                if faces.dim == dim and not faces.is_periodic(problem):
                    index, area = faces.nodes(grid)
                    nodes = self.mesh.ties.primary_of(np.ravel_multi_index(index, self.grid.shape))
                    np.add.at(vectors.T, nodes, (faces.normals(grid) * area).T)
                    np.add.at(areas, nodes, area)
            nodes = np.flatnonzero(np.linalg.norm(vectors, axis=0) > _FLAT * areas)
            found[dim] = nodes, vectors[:, nodes]
        return found

    def write(self, u: np.ndarray, crossing: Crossing, dim: int, out: np.ndarray) -> None:
        """Write the component along one dimension of the tensor grid into the field `out`."""
        if self._latest is None or self._latest[0] is not crossing:
            self._latest = crossing, self._in_plane(u)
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
        for surface, rate in zip(self.physics.openings, crossing.rates, strict=True):
            if surface.faces.dim == faces_dim:
                entering[surface.nodes] += rate
        nodes, vectors = self._exposed[faces_dim]
        lacking = -entering[nodes] - (flux[:, nodes] * vectors).sum(axis=0)
        out.reshape(-1)[nodes] += vectors[component] * lacking / (vectors**2).sum(axis=0)
        self.mesh.shown(out)

    @cached_property
    def _meeting_edges(self) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """The Dirichlet faces on edges, if any two meet.

        Each has its number among the openings, its nodes' places among the Dirichlet nodes, and their vector areas.
        """
        dirichlet_nodes = self.physics.dirichlet_nodes
        edges = {
            number: np.searchsorted(dirichlet_nodes, opening.nodes)
            for number, opening in enumerate(self.physics.openings)
            if opening.faces.dim == _ON_EDGES and opening.faces.condition.is_dirichlet
        }
        if not edges or np.bincount(np.concatenate(list(edges.values()))).max() < 2:
            return []
        found = []
        for number, slots in edges.items():
            opening = self.physics.openings[number]
            index, area = opening.faces.nodes(self.grid)
            primaries = self.mesh.ties.primary_of(np.ravel_multi_index(index, self.grid.shape))
            face_slots = np.searchsorted(dirichlet_nodes, primaries)
            normals = opening.faces.normals(self.grid)
            vector_areas = np.array([np.bincount(face_slots, part * area)[slots] for part in normals])
            mean_normals = vector_areas / np.bincount(face_slots, area)[slots]
            found.append((number, slots, mean_normals * opening.area))
        return found

    def share_where_faces_meet(self, u: np.ndarray, rates: list[np.ndarray]) -> None:
        """Let each edge take what the flux sends through it, and share only the rest by area."""
        if not self._meeting_edges:
            return
        openings = self.physics.openings
        flux = self._in_plane(u).reshape(2, -1)
        total = np.zeros(len(self.physics.dirichlet_nodes))
        for number, slots, vectors in self._meeting_edges:
            entering = -(flux[:, openings[number].nodes] * vectors).sum(axis=0)
            rates[number] = rates[number] + entering
            total[slots] += entering
        for number, slots, _ in self._meeting_edges:
            rates[number] -= total[slots] * openings[number].area / self.physics.dirichlet_areas[_ON_EDGES, slots]
