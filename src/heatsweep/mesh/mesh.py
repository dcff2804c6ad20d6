"""A problem's body, divided into control volumes: the second link of Problem → Mesh → System → Solution → Estimate."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.groups import groups_of
from heatsweep.mesh.arrays.links import LinkFamily, ReadProperty
from heatsweep.mesh.body.anisotropy import grain_slopes, is_isotropic
from heatsweep.mesh.body.body import Body
from heatsweep.mesh.body.choice import solving_grid
from heatsweep.mesh.body.faces import Faces, exposed_faces
from heatsweep.mesh.body.seams import Seam, seams_of
from heatsweep.mesh.body.shape_edges import ShapeEdges, shape_edges_of
from heatsweep.mesh.body.ties import TiedNodes
from heatsweep.mesh.interface.grid import Grid, PeakFinder, Probe
from heatsweep.mesh.meshing.triangulation import Triangulation
from heatsweep.mesh.tensor.averaging import Averager
from heatsweep.mesh.tensor.shear import shear_links
from heatsweep.problem.arrays import followed_edges
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.geometry import edges
from heatsweep.problem.places import Place, Point
from heatsweep.problem.problem import Problem
from heatsweep.problem.switches import switched


@dataclass(frozen=True)
class PlaceNodes:
    """The sorted flat indices of a place's nodes, with the volume or area of the place that each owns."""

    nodes: np.ndarray
    weights: np.ndarray


class Mesh:
    """A `grid` of nodes, the `body` that fills its cells, and the `ties` between nodes that are one.

    `spec` gives the spacing. A mesh that `is_cut_open` leaves its periodic sides apart. Make one with `Mesh.of`.
    """

    def __init__(self, problem: Problem, spec: MeshSpec, grid: Grid, is_cut_open: bool = False) -> None:
        self.problem = problem
        self.spec = spec
        self.grid = grid
        self.is_cut_open = is_cut_open
        self.body = Body(problem, grid)

    @classmethod
    def of(cls, problem: Problem, spec: MeshSpec, stored: Triangulation | None = None) -> "Mesh":
        """Mesh a problem. A dataset is read on the triangles that it has `stored`, as a release may make others."""
        return cls(problem, spec, solving_grid(problem, spec, stored))

    def cut_open(self) -> "Mesh":
        """Return the same mesh with its periodic sides apart."""
        return Mesh(self.problem, self.spec, self.grid, is_cut_open=True)

    def with_switches(self, positions: dict[str, float]) -> "Mesh":
        """Return the same mesh of the problem with its switches in these positions."""
        return Mesh(switched(self.problem, positions), self.spec, self.grid, self.is_cut_open)

    def link_families(self) -> list[LinkFamily]:
        """List all the links that the body's conductivities need. Those along each of the grid's axes come first."""
        families = self.grid.link_families(all(map(is_isotropic, self.body.materials)))
        if self.problem.is_tilted and not self.grid.plane and (slopes := grain_slopes(self.body)).any():
            families.append(shear_links(self.grid.axes, self.grid.centres, slopes))
        return families

    @cached_property
    def seams(self) -> list[Seam]:
        """The faces whose two sides have nodes of their own, without being neighbours on the grid."""
        return [seam for seam in seams_of(self.grid) if not (self.is_cut_open and seam.is_periodic)]

    @cached_property
    def shape_edges(self) -> ShapeEdges | None:
        """The edges that the grid has fitted to the body's circles and polygons, if it has any."""
        return shape_edges_of(self.body)

    @cached_property
    def ties(self) -> TiedNodes:
        return TiedNodes(self.body, self.seams)

    @cached_property
    def averager(self) -> Averager:
        return Averager(self.problem, {axis.name: np.unique(axis.nodes) for axis in self.grid.lattice.axes})

    @cached_property
    def has_paired_nodes(self) -> bool:
        """Whether the grid has a node for each side of some face, be they tied or linked by a contact."""
        return bool(self.seams or self.grid.lattice.doubling)

    @cached_property
    def has_idle_nodes(self) -> bool:
        """Whether some nodes may take no part in the solve, since they are cut out or tied."""
        return self.body.has_cut_outs or bool(self.ties)

    @property
    def is_plain(self) -> bool:
        """Whether the body fills the grid, with one node at each position."""
        return not (self.has_idle_nodes or self.has_paired_nodes)

    @cached_property
    def idle_nodes(self) -> np.ndarray:
        """The flat indices of the nodes that own no solid."""
        if not self.has_idle_nodes:
            return np.empty(0, dtype=np.intp)
        return np.flatnonzero(self.spread(self.body.solid).multiplied() == 0)

    def spread(self, cells: np.ndarray, halves: dict[int, int] | None = None) -> Factored:
        """Sum a quantity per volume from the cells, or some `halves` of them, to the nodes that are solved for."""
        return self.ties.gathered(self.grid.spread(cells, halves=halves))

    def integrate_to_nodes(self, cells: np.ndarray, read: ReadProperty, varies: frozenset[str]) -> Factored:
        """Integrate a property per volume over some cells, into the nodes that are solved for."""
        return self.ties.gathered(self.grid.integrate_to_nodes(cells, read, varies))

    def shown(self, field: np.ndarray) -> np.ndarray:
        """Put NaN outside the body and fill in the tied nodes. The field is changed in place, and returned."""
        field.reshape(-1)[self.idle_nodes] = np.nan
        self.ties.fill(field)
        return field

    @cached_property
    def exposed_faces(self) -> list[Faces]:
        """The faces on the sides and against the cut-outs, insulated ones too, in groups of one condition."""
        return list(exposed_faces(self.body))

    def nodes_in(self, cells: np.ndarray) -> PlaceNodes:
        """Return the nodes that own a part of some cells, tied ones too."""
        volume = self.grid.spread(cells).multiplied().ravel()
        nodes = np.flatnonzero(volume)
        return PlaceNodes(nodes, volume[nodes])

    def nodes_of(self, place: Place) -> PlaceNodes:
        """Return the nodes of a named volume or surface, tied ones too."""
        if place.kind != "faces":
            return self.nodes_in(self.body.cells_of(place))
        listed = [np.empty(0, np.intp)]
        areas = [np.empty(0)]
        for faces in self.exposed_faces:
            if faces.name in place.names or faces.patch in place.names:
                index, area = faces.nodes(self.grid)
                listed.append(np.ravel_multi_index(index, self.grid.shape))
                areas.append(area)
        nodes, slots = np.unique(np.concatenate(listed), return_inverse=True)
        return PlaceNodes(nodes, np.bincount(slots, np.concatenate(areas)))

    def separate_parts(self) -> np.ndarray:
        """Return, for each cell, 0 in a cut-out, and else a number that it shares with all that it is joined to."""
        blocks, count = self.grid.blocks_of(self.body.solid)
        facing = [np.reshape(seam.sides(blocks), (2, -1)) for seam in self.seams]
        pairs = np.hstack([np.zeros((2, 0), int), *facing])
        return groups_of(count + 1, *pairs[:, pairs.all(axis=0)])[blocks]

    def probe(self, points: Iterable[Point]) -> Probe:
        """Make a reader of fields at some points."""
        return self.grid.probe(self._kinks, points)

    def peak_finder(self, nodes: np.ndarray, is_surface: bool) -> PeakFinder:
        """Make a seeker of a field's extremes, in the volume or on the surface that has these nodes."""
        is_member = np.zeros(self.grid.shape, dtype=bool)
        is_member.reshape(-1)[nodes] = True
        return self.grid.peak_finder(self._kinks, is_member, is_surface)

    @cached_property
    def _kinks(self) -> list[list[float]]:
        """The positions along each of the grid's axes at which the temperature may have a kink."""
        spacings = dict(zip(self.problem.axes, self.spec.spacing, strict=True))
        kinks = []
        for axis in self.grid.axes:
            of_pixels = followed_edges(self.problem, axis.name, self.spec.least_followed(spacings[axis.name]))
            kinks.append(edges(self.problem, axis.name, tuple(of_pixels)))
        return kinks
