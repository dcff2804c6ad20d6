"""The heat flux at the nodes of a fitted grid: q = −k ∇u, in W/m²."""

from functools import cached_property

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.system.flows.crossing import Crossing
from heatsweep.system.parts import assembly
from heatsweep.system.parts.links import Coefficient
from heatsweep.system.system import System

_FLAT = 0.9  # a node's faces as a vector, over their area: with less it is a corner, which has no one normal


class TriangleFlux:
    """Averaged over the triangles or links round each node; and across a surface, as the surface gives it."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.grid = system.mesh.triangles
        self._latest: tuple[Crossing, np.ndarray] | None = None  # the flux in the plane, for its other component

    @cached_property
    def _conductivities(self) -> list[list[Coefficient]]:
        """k·V along each axis of the plane, for each part of each node."""
        return [assembly.conductivities(self.system.mesh, number, self.grid.integrate_to_parts) for number in (0, 1)]

    def _ratio(self, amounts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        amounts, sizes = (self.system.mesh.ties.gathered(Factored(own, [])).full for own in (amounts, sizes))
        return np.divide(amounts, sizes, out=np.zeros(sizes.shape), where=sizes > 0)

    def in_plane(self, u: np.ndarray) -> np.ndarray:
        """(2, *shape), without regard to the surfaces."""
        system, grid, found = self.system, self.grid, []
        means, slopes = grid.volumes.gradients
        u, volume = np.nan_to_num(system.mesh.shown(u.copy())), grid.spread(system.body.solid).full
        for terms, slope in zip(self._conductivities, slopes, strict=True):
            parts = (
                one.weight.full * (means @ (slope @ system.properties.integral(one.function, u).T)).T for one in terms
            )
            found.append(-self._ratio(grid.summed(np.sum(list(parts), axis=0)), volume))
        return np.array(found)

    def _along_z(self, u: np.ndarray) -> np.ndarray:
        """Linear between the middles of a node's two links."""
        system, [axis], links = self.system, self.grid.axes, AxisLinks(self.grid.shape, 0)
        u, nearness = np.nan_to_num(system.mesh.shown(u.copy())), axis.link[:, None]
        terms = system.grid_conductors[0].terms
        flows = -sum(one.weight.full * np.diff(system.properties.integral(one.function, u), axis=0) for one in terms)
        total, section = np.zeros((2, *system.shape))
        links.add_to_ends(total, flows * nearness, flows * nearness)
        areas = self.grid.spread(system.body.solid, 0, axis.link).full
        links.add_to_ends(section, areas, areas)
        return self._ratio(total, section)

    @cached_property
    def _exposed(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """For the faces in the plane (−1) and across z (0): the nodes where they are flat, and their vector areas."""
        system, found = self.system, {}
        for dim in (-1, *range(len(self.grid.axes))):
            vectors, areas = np.zeros((2 if dim else 1, self.grid.size)), np.zeros(self.grid.size)
            for faces in system.mesh.exposed_faces():
                if faces.dim == dim and not (
                    faces.name in system.problem.sides and faces.name[0] in system.problem.periodic
                ):
                    index, area = faces.nodes(self.grid)
                    nodes = system.mesh.ties.primary_of(np.ravel_multi_index(index, system.shape))
                    np.add.at(vectors.T, nodes, (faces.normals(self.grid) * area).T)
                    np.add.at(areas, nodes, area)
            nodes = np.flatnonzero(np.linalg.norm(vectors, axis=0) > _FLAT * areas)
            found[dim] = nodes, vectors[:, nodes]
        return found

    def write(self, u: np.ndarray, crossing: Crossing, dim: int, out: np.ndarray) -> None:
        """The component along one dimension of the tensor grid, into the field `out`."""
        system, number = self.system, self.grid.ndim - 1 - dim
        facing = -1 if number < 2 else 0
        (nodes, vectors), entering = self._exposed[facing], np.zeros(self.grid.size)
        if self._latest is None or self._latest[0] is not crossing:
            self._latest = crossing, self.in_plane(u)
        flux = (self._latest[1] if facing else self._along_z(u)).reshape(len(vectors), -1)
        for surface, rate in zip(system.surfaces, crossing.rates, strict=True):
            entering[surface.nodes] += rate * (surface.dim == facing)
        lacking = -entering[nodes] - (flux[:, nodes] * vectors).sum(axis=0)
        out[...] = flux[number % 2].reshape(out.shape)
        out.reshape(-1)[nodes] += vectors[number % 2] * lacking / (vectors**2).sum(axis=0)
        system.mesh.shown(out)
