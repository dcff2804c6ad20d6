"""The heat that crosses each side of the control volumes of a steady plate with no source.

Between two nodes it follows Fourier's law, Σ weight·(θ(u₁) − θ(u₂)), where θ is Kirchhoff's potential. On the surface
it follows the law of the condition there, so none crosses an insulated face. A fixed temperature or a periodic side
has no such law, and passes whatever closes the balance of the control volume.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import scipy

from heatsweep.mesh.arrays.sides import Side
from heatsweep.mesh.body.faces import Faces
from heatsweep.mesh.interface.control_volumes import ControlVolumes
from heatsweep.mesh.mesh import Mesh
from heatsweep.system.parts.assembly import conductors
from heatsweep.system.parts.properties import Properties
from heatsweep.system.terms.surfaces import Surface, find_surfaces


class SideFlows:
    """The heat flows of the field `u` through the sides of a mesh's control `volumes`. `u` may be NaN in cut-outs."""

    def __init__(self, mesh: Mesh, u: np.ndarray) -> None:
        self.volumes = mesh.grid.control_volumes(mesh.body.solid)
        u = np.where(np.isnan(u), np.nanmean(u), u)
        self._conducted = _conducted(mesh, self.volumes, u)
        self._fixed_faces: set[int] = set()
        self._group_of_face: dict[int, int] = {}  # of the faces under a law: their place in `_entering`
        self._entering: list[dict[int, float]] = []  # the heat through each group of those, by control volume
        surfaces = find_surfaces(mesh)
        for faces in {id(surface.faces): surface.faces for surface in surfaces}.values():
            numbers = faces.numbers(mesh.grid).tolist()
            if faces.condition.is_dirichlet:
                self._fixed_faces.update(numbers)
            else:
                self._group_of_face |= dict.fromkeys(numbers, len(self._entering))
                own = [surface for surface in surfaces if surface.faces is faces]
                self._entering.append(_entering(mesh, self.volumes, faces, own, u))

    def leaving(self, sides: list[Side]) -> np.ndarray:
        """Return the heat that leaves a control volume through each of its sides, which must all be given."""
        row = slice(*self._conducted.indptr[sides[0].volume :][:2])
        to_neighbour = dict(zip(self._conducted.indices[row].tolist(), self._conducted.data[row].tolist(), strict=True))
        heats = np.array([to_neighbour.get(side.neighbour, 0.0) for side in sides])
        if all(side.neighbour is not None for side in sides):
            return heats
        return heats + self._through_surface(sides, heats)

    def _through_surface(self, sides: list[Side], conducted: np.ndarray) -> np.ndarray:
        """Return the heat that leaves through each side with no neighbour, given that `conducted` to the others."""
        ends = np.array([[self.volumes.position(corner) for corner in (side.start, side.end)] for side in sides])
        lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
        heats = np.zeros(len(sides))

        def share(entering: float, among: np.ndarray) -> None:
            heats[among] -= entering * lengths[among] / lengths[among].sum()

        groups = np.array([-1 if side.face is None else self._group_of_face.get(side.face, -1) for side in sides])
        for group in np.unique(groups[groups >= 0]):
            share(self._entering[group].get(sides[0].volume, 0.0), groups == group)
        is_open = np.array([side.is_periodic or side.face in self._fixed_faces for side in sides])
        # At a corner, what is conducted along an axis came in through the face across that axis.
        for dim in {side.dim for side in sides} - {None}:
            is_across = np.array([side.dim == dim for side in sides])
            share(conducted[is_across].sum(), is_open & is_across)
        share(conducted.sum() + heats.sum(), is_open)
        return heats


def _conducted(mesh: Mesh, volumes: ControlVolumes, u: np.ndarray) -> Any:
    """Return the heat conducted from each control volume to each other, as a sparse matrix by rows."""
    found = [conductor for conductor in conductors(mesh) if not conductor.is_contact]
    functions = [part.function for conductor in found for part in conductor.coefficients if part.function]
    properties = Properties(functions, lambda: (float(u.min()), float(u.max())), mesh.problem.units.absolute_zero)
    count = int(volumes.of_nodes.max()) + 1
    forward = scipy.sparse.csr_matrix((count, count))
    for conductor in found:
        first, second = conductor.links.ends(volumes.of_nodes)
        for part in conductor.coefficients:
            flows = part.weight.full * np.subtract(*conductor.links.ends(properties.integral(part.function, u)))
            forward += scipy.sparse.csr_matrix((flows.ravel(), (first.ravel(), second.ravel())), (count, count))
    return (forward - forward.T).tocsr()


def _entering(
    mesh: Mesh, volumes: ControlVolumes, faces: Faces, surfaces: list[Surface], u: np.ndarray
) -> dict[int, float]:
    """Return the heat that the laws of `surfaces` pass through their `faces`, for each control volume there."""
    index, area = faces.nodes(mesh.grid)
    # A primary gets the heat of the nodes that are tied to it, and those may lie on the opposite periodic side.
    primaries, slots = np.unique(mesh.ties.primary_of(np.ravel_multi_index(index, u.shape)), return_inverse=True)
    heat = np.zeros(len(primaries))
    for surface in surfaces:
        heat[np.searchsorted(primaries, surface.nodes)] += surface.heat_rate(u.take(surface.nodes), 0.0)
    flux = heat / np.bincount(slots, area)
    entering: dict[int, float] = defaultdict(float)
    for volume, own in zip(volumes.of_nodes[index].tolist(), flux[slots] * area, strict=True):
        entering[volume] += own
    return entering
