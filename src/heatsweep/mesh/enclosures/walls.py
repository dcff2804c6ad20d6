"""The faces of solid cells that look into a space which radiation crosses."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from heatsweep.mesh.enclosures.spaces import Spaces
from heatsweep.mesh.mesh import Mesh
from heatsweep.mesh.triangles.grid import TriangleGrid


@dataclass(frozen=True)
class Walls:
    """Some faces, over which the last dimension of each array runs.

    Going from a face's start to its end, the space is on the left. Along one axis, both ends are one node.
    """

    nodes: np.ndarray  # (2, faces): the flat indices of the two ends
    points: np.ndarray  # (2, faces): their positions as x + iy, in the study's unit
    areas: np.ndarray  # (2, faces): the true area that each end owns, in SI
    bends: np.ndarray  # half the angle through which a face turns, if it bulges into the space; and otherwise 0
    behind: np.ndarray  # the flat index of the solid cell
    before: np.ndarray  # and that of the cell which it looks into

    def __len__(self) -> int:
        return len(self.behind)

    def only(self, kept: np.ndarray | slice) -> "Walls":
        return Walls(*(getattr(self, field.name)[..., kept] for field in fields(self)))


def find_walls(mesh: Mesh, spaces: Spaces) -> Walls:
    """List the walls of all the spaces, in the order of those. Their nodes are the ones that are solved for."""
    is_clear = spaces.numbers > 0
    is_opaque = mesh.body.solid & ~is_clear
    if isinstance(mesh.grid, TriangleGrid):
        pieces = [_on_edges(mesh.grid, is_opaque, is_clear)]
    else:
        pieces = list(_between_cells(mesh, is_opaque, is_clear))
    nodes, *rest = (np.concatenate([getattr(one, field.name) for one in pieces], axis=-1) for field in fields(Walls))
    walls = Walls(mesh.ties.primary_of(nodes), *rest)
    return walls.only(np.argsort(spaces.numbers.flat[walls.before], kind="stable"))


def _on_edges(grid: TriangleGrid, is_opaque: np.ndarray, is_clear: np.ndarray) -> Walls:
    plane = grid.plane
    edges = np.flatnonzero(is_opaque[plane.behind] & is_clear[plane.beyond] & (plane.beyond >= 0))
    nodes = plane.edge_nodes[::-1, edges].astype(np.intp)  # an edge has its solid on the left
    areas, _ = grid.volumes.of_edges
    points = plane.points[nodes, 0] + 1j * plane.points[nodes, 1]
    bends = 2 * np.arctan(2 * plane.bulge[edges].clip(min=0) / plane.edge_lengths[edges])
    return Walls(nodes, points, areas[::-1, edges], bends, plane.behind[edges], plane.beyond[edges])


def _between_cells(mesh: Mesh, is_opaque: np.ndarray, is_clear: np.ndarray) -> Iterator[Walls]:
    """Yield the walls of a tensor grid that look each way along each axis."""
    grid = mesh.grid
    with_widths = np.ix_(*(np.flatnonzero(axis.widths) for axis in grid.axes))  # not the gaps of contacts
    cells = np.arange(is_clear.size).reshape(is_clear.shape)[with_widths]
    for dim, axis in enumerate(grid.axes):
        low, high = np.delete(cells, -1, dim).ravel(), np.delete(cells, 0, dim).ravel()
        for outward, behind, before in ((1, low, high), (-1, high, low)):
            is_wall = is_opaque.flat[behind] & is_clear.flat[before]
            behind, before = behind[is_wall], before[is_wall]
            index = [np.array([along, along]) for along in np.unravel_index(behind, is_clear.shape)]
            index[dim] += outward > 0
            areas = axis.area[index[dim]] / 2
            if grid.ndim == 1:
                points = axis.nodes[index[0]] + 0j
            else:
                along = 1 - dim
                areas = areas * grid.axes[along].widths[index[along]]
                runs_forward = (outward > 0) == (dim == 0)
                index[along][int(runs_forward)] += 1
                points = grid.axes[1].nodes[index[1]] + 1j * grid.axes[0].nodes[index[0]]
            nodes = np.asarray(np.ravel_multi_index(index, grid.shape))
            yield Walls(nodes, points, areas, np.zeros(len(behind)), behind, before)
