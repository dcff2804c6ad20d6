"""The flow of heat capacity, ∫ρc·v·n dA in W for each degree, along each link and through each face.

A link conducts W·Δφ of any field φ, where W is its weight. With φ = v·x that is the flow through its face, and for an
even velocity those flows balance exactly at every node. Where a material conducts better one way, W is that of its own
tensor k, and φ = k⁻¹v·x. So a flow is always in proportion to its link's conductance (Xu and Zikatanov, 1999).

A velocity that varies leaves a small excess at each node. That is taken out by the least change of the flows, which is
a projection: otherwise it would act as a source.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from heatsweep.clock import untimed
from heatsweep.mesh.arrays.groups import groups_of
from heatsweep.mesh.arrays.links import LinkFamily
from heatsweep.mesh.body.anisotropy import is_isotropic, tensor_entries
from heatsweep.mesh.body.faces import Faces
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.materials import SHEAR, Material
from heatsweep.problem.problem import Velocity
from heatsweep.problem.values.value import Value, evaluate, variables
from heatsweep.system.parts.assembly import capacity_parts
from heatsweep.system.parts.properties import PropertyFunction
from heatsweep.system.parts.surface_nodes import SurfaceNodes

ROUND_OFF = 1e-9  # of the flow through a node
_STEP = 1e-6  # of the domain, over which a slope is taken
_CHORDS = 0.1  # the most by which an arc is longer than its chord, as a share
_GRAZING = 1e-4  # of the fastest speed: what crosses a face more slowly runs along it, as with π typed to six digits


@dataclass(frozen=True)
class Current:
    """One part of one material's heat capacity, moving at one velocity, in some `cells`."""

    mesh: Mesh
    material: Material
    velocity: Velocity
    cells: np.ndarray
    capacity: Value  # its factor of position
    function: PropertyFunction | None  # and that of temperature

    def at(self, positions: dict[str, Any]) -> np.ndarray:
        """Return ρc·v at some positions, for each of the study's degrees, with the axes along the first dimension."""
        capacity = evaluate(self.capacity, positions) * self.mesh.problem.units.kelvins
        parts = [capacity * evaluate(speed, positions) for speed in self.velocity]
        return np.array(np.broadcast_arrays(*parts, *positions.values())[: len(parts)])

    def slopes(self, positions: dict[str, np.ndarray]) -> np.ndarray:
        """Return the slope of each part of ρc·v along each axis, per metre, as (parts, axes, positions)."""
        problem = self.mesh.problem
        count = len(next(iter(positions.values())))
        found = np.zeros((len(positions), len(positions), count))
        for number, (axis, (low, high)) in enumerate(problem.domain.items()):
            if axis in self.variables:
                step = _STEP * (high - low)
                before, after = (self.at({**positions, axis: positions[axis] + way * step}) for way in (-1, 1))
                found[:, number] = np.nan_to_num(after - before) / (2 * step * problem.units.metres)
        return found

    @cached_property
    def variables(self) -> frozenset[str]:
        return variables(self.capacity).union(*map(variables, self.velocity))

    @cached_property
    def tensor(self) -> np.ndarray:
        """The shape of the material's conductivity, by axes. Any such matrix gives the right flows."""
        tensor = np.eye(self.mesh.grid.ndim)
        if not is_isotropic(self.material):
            entries = np.broadcast_arrays(self.cells, *tensor_entries(self.mesh.body, self.material))
            along_x, along_y, shear = (np.mean(entry[entries[0]]) for entry in entries[1:])
            tensor[:2, :2] = np.array([[along_x, shear], [shear, along_y]]) / along_x
        return tensor


@dataclass(frozen=True)
class LinkFlows:
    """A current's flows along some links, from `first` to `second`, which are the nodes that are solved for."""

    current: Current
    first: np.ndarray
    second: np.ndarray
    flows: np.ndarray
    weights: np.ndarray  # |W|, in m
    lengths: np.ndarray  # in m
    middles: dict[str, np.ndarray]


class OpenFaces(SurfaceNodes):
    """Faces that material crosses, with the flow of one `function` of heat capacity into each of their nodes."""

    def __init__(self, faces: Faces, nodes: np.ndarray, function: PropertyFunction | None, inflows: np.ndarray) -> None:
        super().__init__(faces, nodes)
        self.function = function
        self.inflows = inflows


class MaterialFlows:
    """The flows of a meshed body. Each function of temperature in its heat capacity has flows of its own."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.currents = [
            Current(mesh, material, velocity, moving & cells, *part)
            for velocity, moving in mesh.body.velocities().items()
            for material, cells in mesh.body.materials.items()
            if (moving & cells).any()
            for part in capacity_parts(material, mesh.problem.units.kelvins)
        ]
        self.functions = list(dict.fromkeys(current.function for current in self.currents))

    @cached_property
    def unbalanced(self) -> list[LinkFlows]:
        """The flows along the links, as the velocities give them."""
        families = self.mesh.link_families()
        return [self._along(family, current) for current in self.currents for family in families]

    def _along(self, family: LinkFamily, current: Current) -> LinkFlows:
        grid, problem = self.mesh.grid, self.mesh.problem
        ends = [family.links.ends(np.broadcast_to(grid.nodes[axis], grid.shape)) for axis in problem.axes]
        spans = [(second - first) * problem.units.metres for first, second in ends]
        inverse = np.linalg.inv(current.tensor)

        def towards(number: int, cells: np.ndarray, at: dict[str, Any]) -> Any:
            return np.where(cells, np.tensordot(inverse[number], current.at(at), 1), 0.0)

        flows, weights = np.zeros((2, *spans[0].shape))
        for entry, integrate in family.by_axis.items():
            factor = current.tensor[0, 1] if entry == SHEAR else current.tensor[entry, entry]
            weights += factor * integrate(current.cells, lambda cells, _: 1.0 * cells, frozenset()).full
            for number, span in enumerate(spans):
                if span.any():
                    flows += factor * span * integrate(current.cells, partial(towards, number), current.variables).full

        is_link = weights != 0
        nodes = self.mesh.ties.primary_of(np.arange(grid.size)).reshape(grid.shape)
        first, second = (end[is_link] for end in family.links.ends(nodes))
        middles = {axis: (low + high)[is_link] / 2 for axis, (low, high) in zip(problem.axes, ends, strict=True)}
        lengths = np.linalg.norm([span[is_link] for span in spans], axis=0)
        return LinkFlows(current, first, second, flows[is_link], abs(weights[is_link]), lengths, middles)

    def _matrix(self, function: PropertyFunction | None, name: str) -> Any:
        """Sum the `flows` or the `weights` of one function's links, by their first and their second node."""
        total = scipy.sparse.csr_matrix((self.mesh.grid.size,) * 2)
        for links in self.unbalanced:
            if links.current.function == function:
                total += scipy.sparse.csr_matrix((getattr(links, name), (links.first, links.second)), total.shape)
        return total

    def _fastest(self, current: Current) -> float:
        own = [links for links in self.unbalanced if links.current is current and links.first.size]
        return float(max((abs(current.at(links.middles)).max() for links in own), default=0.0))

    def doubt_on_shapes(self, function: PropertyFunction | None) -> np.ndarray:
        """Return how far more a node on a shape's surface may be off: its arcs are longer than its links' chords."""
        doubt = np.zeros(self.mesh.grid.size)
        for current in self.currents:
            for faces, nodes, areas, _ in self._through_faces(current) if current.function == function else ():
                doubt[nodes] += faces.is_on_shape * _CHORDS * self._fastest(current) * areas
        return doubt

    def doubt(self, function: PropertyFunction | None) -> np.ndarray:
        """Return how far each node's flows may fail to balance, for no other reason than that the grid is coarse."""
        mesh = self.mesh
        through, changing, longest = np.zeros((3, mesh.grid.size))  # Σ|flow|, its slope, and the reach of the faces
        for links in self.unbalanced:
            if links.current.function != function or not links.first.size:
                continue
            speeds = np.linalg.norm(links.current.at(links.middles), axis=0)
            slopes = abs(links.current.slopes(links.middles)).sum(axis=(0, 1))
            is_exact = not (mesh.grid.plane or mesh.problem.is_tilted or links.current.velocity[0])
            if "r" in links.middles and not is_exact:  # the girth changes along a face
                slopes += speeds / np.maximum(links.middles["r"] * mesh.problem.units.metres, links.lengths)
            for ends in (links.first, links.second):
                np.add.at(through, ends, links.weights * links.lengths * speeds)
                np.add.at(changing, ends, links.weights * links.lengths * slopes)
                np.maximum.at(longest, ends, links.lengths)
        return np.asarray(ROUND_OFF * through + longest * changing)

    @cached_property
    def crossed_faces(self) -> list[OpenFaces]:
        """The faces that the velocities cross, with ρc·v·n·A at each node."""
        doubts = {function: self.doubt(function) for function in self.functions}
        found = []
        for current in self.currents:
            fastest = self._fastest(current)
            for faces, nodes, areas, inflows in self._through_faces(current):
                # The chords of a curve are not quite square to a velocity that runs along it.
                least = _GRAZING * fastest * areas + faces.is_on_shape * doubts[current.function][nodes] / 4
                if (is_crossed := abs(inflows) > least).any():
                    found.append(OpenFaces(faces, nodes[is_crossed], current.function, inflows[is_crossed]))
        return found

    def _through_faces(self, current: Current) -> Iterator[tuple[Faces, np.ndarray, np.ndarray, np.ndarray]]:
        """Yield each group of faces of a current's cells, with its nodes, their areas and their inflows."""
        mesh, grid = self.mesh, self.mesh.grid
        for faces in mesh.exposed_faces:
            if faces.is_periodic(mesh.problem) and not mesh.is_cut_open:
                continue
            own = faces.within(grid, current.cells)
            inflows, areas = np.zeros((2, grid.size))
            for halves in grid.halves(current.variables, but=faces.dim):
                index, area = own.nodes(grid, None, halves)
                if area.size:
                    nodes = np.ravel_multi_index(index, grid.shape)
                    positions = faces.just_behind(grid, grid.beside(grid.positions(index), halves))
                    normals = own.vector_areas(grid, halves)
                    along = current.at(positions)
                    np.add.at(inflows, mesh.ties.primary_of(nodes), -(along * normals).sum(axis=0))
                    np.add.at(areas, mesh.ties.primary_of(nodes), area)
            nodes = np.flatnonzero(areas)
            yield faces, nodes, areas[nodes], inflows[nodes]

    def excess(self, function: PropertyFunction | None, flows: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """Return what enters each node and does not leave it, and all that crosses its faces either way.

        `flows` are those along the links, from row to column. By default they are the unbalanced ones.
        """
        if flows is None:
            flows = self._matrix(function, "flows")
        excess = np.ravel(flows.sum(axis=0)) - np.ravel(flows.sum(axis=1))
        crossing = np.zeros(len(excess))
        for opening in self.crossed_faces:
            if opening.function == function:
                excess[opening.nodes] += opening.inflows
                crossing[opening.nodes] += abs(opening.inflows)
        return excess, crossing

    @cached_property
    def _balanced(self) -> dict[PropertyFunction | None, Any]:
        balanced = {}
        for function in self.functions:
            flows, weights = self._matrix(function, "flows"), self._matrix(function, "weights")
            excess, crossing = self.excess(function)
            if abs(excess[crossing == 0]).max(initial=0) > ROUND_OFF * abs(flows.data).max(initial=0) / 1000:
                flows = flows + _least_change(weights, excess, crossing > 0)
            balanced[function] = flows
        return balanced

    @property
    def along_links(self) -> dict[PropertyFunction | None, Any]:
        """The net flow from each node, by row, to each other."""
        return {function: (flows - flows.T).tocsr() for function, flows in self._balanced.items()}

    @cached_property
    def openings(self) -> list[OpenFaces]:
        """The faces that are crossed, with flows that close the balance of each of their nodes."""
        left_over = {function: self.excess(function, flows) for function, flows in self._balanced.items()}
        found = []
        for one in self.crossed_faces:
            excess, crossing = (part[one.nodes] for part in left_over[one.function])
            found.append(
                OpenFaces(one.faces, one.nodes, one.function, one.inflows - excess * abs(one.inflows) / crossing)
            )
        return found


def _least_change(weights: Any, excess: np.ndarray, is_open: np.ndarray) -> Any:
    """Return the flows W·Δp that lead each node's `excess` away to the open nodes, where the pressure p is zero."""
    with untimed():
        import pyamg

    links = weights.tocoo()
    groups = groups_of(len(excess), links.row, links.col)
    is_held = is_open.copy()
    closed, firsts = np.unique(groups, return_index=True)
    is_held[firsts[~np.isin(closed, groups[is_open])]] = True  # one node of each part in which the material goes round

    both_ways = weights + weights.T
    laplacian = (scipy.sparse.diags(np.ravel(both_ways.sum(axis=1))) - both_ways).tocsr()[~is_held][:, ~is_held]
    pressure = np.zeros(len(excess))
    multigrid = pyamg.ruge_stuben_solver(laplacian, coarse_solver="splu", max_coarse=500)
    pressure[~is_held] = multigrid.solve(excess[~is_held], tol=1e-11, accel="cg", maxiter=500)
    flows = links.data * (pressure[links.row] - pressure[links.col])
    return scipy.sparse.csr_matrix((flows, (links.row, links.col)), weights.shape)
