"""The body's surfaces, as lists of nodes with their areas and the laws that act on them."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.mesh.body.faces import Faces
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.conditions import Condition
from heatsweep.problem.geometry import jumping_axes
from heatsweep.problem.materials import Material
from heatsweep.problem.switches import positions_of, switched
from heatsweep.problem.values.value import Value, arrays_in, switches_in, variables
from heatsweep.system.laws.catalogue import law_classes
from heatsweep.system.laws.law import SurfacePoints
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.parts.surface_nodes import SurfaceNodes
from heatsweep.system.terms.term import Term

_RECENT_TIMES = 3  # whose linear parts are kept: a step asks for its start and end again and again


class Surface(SurfaceNodes, Term):
    """Faces with one condition that all look the same way, and the heat that their laws pass into their nodes.

    Each node gets area·q(T), where the flux q is the sum of the `laws`, and T is the node's own temperature.
    `condition` is that of the faces, with any arrays averaged for this grid.
    """

    def __init__(self, faces: Faces, nodes: np.ndarray, site: SurfacePoints, condition: Condition) -> None:
        super().__init__(faces, nodes)
        self.condition = condition
        self.dim = faces.dim
        self.outward = faces.outward
        self.site = site
        self.laws = [law(self.condition, site) for law in law_classes(self.condition)]
        self.linear_laws = [law for law in self.laws if law.is_linear]
        self.nonlinear_laws = [law for law in self.laws if not law.is_linear]
        self.is_linear = not self.nonlinear_laws
        data = self.condition.given().values()
        self.varies_with_temperature = any("T" in variables(value) for value in data)
        self.varies_in_time = any("t" in variables(value) for value in data)
        by_law = [law.conductance_varies_with for law in self.laws]
        varying = [names for names in by_law if names is not None]
        # The variables of the linear part's conductance; None if it has none.
        self.conductance_varies_with = frozenset().union(*varying) if varying else None
        self._recent: dict[float, tuple[np.ndarray, np.ndarray]] = {}

    def in_every_position(self) -> list["Surface"]:
        """Return the surface with the switches of its condition in each of their positions."""
        if not any(map(switches_in, self.condition.given().values())):
            return [self]
        conditions = [switched(self.condition, own) for own in positions_of(self.condition.given().values())]
        return [Surface(self.faces, self.nodes, self.site, condition) for condition in conditions]

    def linear_part(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the load and the conductance of the linear laws, which pass load − conductance·u into each node."""
        t = t if self.varies_in_time else 0.0
        if t not in self._recent:
            if len(self._recent) >= _RECENT_TIMES:
                self._recent.clear()
            load, conductance = np.zeros((2, len(self.nodes)))
            for law in self.linear_laws:
                own_load, own_conductance = law.linear_part(t)
                load += own_load
                conductance += own_conductance
            if conductance.min() < 0:
                raise SolveError(f"h is negative on {self.name} at t = {t:g}. Keep it at zero or above, as with max()")
            self._recent[t] = load, conductance
        return self._recent[t]

    def heat_rate(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return the heat rate into each node, in W. `u` holds the temperatures of these nodes only."""
        load, conductance = self.linear_part(t)
        rate = load - conductance * u
        for law in self.nonlinear_laws:
            rate += law.heat_rate(u, t)
        return rate

    def conductance(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return how much less heat each node gets for each degree that it warms."""
        conductance = self.linear_part(t)[1]
        for law in self.nonlinear_laws:
            conductance = conductance + law.conductance(u, t)
        return conductance

    def add_heat_rate(self, u: np.ndarray, t: float, rate: np.ndarray) -> None:
        rate.reshape(-1)[self.nodes] += self.heat_rate(u.take(self.nodes), t)

    def add_to_jacobian(self, u: np.ndarray, t: float, jacobian: Jacobian) -> None:
        jacobian.diagonal_term.reshape(-1)[self.nodes] += self.conductance(u.take(self.nodes), t)

    def heat_flows(self, u: np.ndarray, t: float) -> dict[SurfaceNodes, np.ndarray]:
        return {self: self.heat_rate(u.take(self.nodes), t)}


def find_surfaces(mesh: Mesh) -> list[Surface]:
    """List the surfaces that have a condition. Where its data jump at a node, each half of the faces is a surface."""
    surfaces: list[Surface] = []
    exposed = mesh.exposed_faces
    for faces in exposed:
        if faces.condition.is_blank:
            continue
        whole_area = 0.0
        if faces.condition.power is not None:
            sharing = [other for other in exposed if other.group == faces.group]
            whole_area = float(sum(other.nodes(mesh.grid)[1].sum() for other in sharing))
        surfaces += _surfaces_on(mesh, faces, whole_area)
    return surfaces


def _with_arrays_averaged(mesh: Mesh, condition: Condition) -> Condition:
    arrays = {name: value for name, value in condition.given().items() if arrays_in(value)}
    if not arrays:
        return condition
    average = mesh.averager.round_nodes if condition.is_dirichlet else mesh.averager.over_cells
    averaged: dict[str, Any] = {name: average(value) for name, value in arrays.items()}
    for law in law_classes(condition):
        averaged |= law.weighted_means(condition, mesh.averager)
    return replace(condition, **averaged)


def _behind(mesh: Mesh, faces: Faces) -> dict[Material, np.ndarray]:
    """Return the cells of each material, with any array of its conductivity as it is at the faces."""
    axis = mesh.problem.axes[faces.axis_number(mesh.grid)]

    def at_faces(value: Value) -> Value:
        return mesh.averager.at_faces(value, axis) if arrays_in(value) else value

    def averaged(phase: Any) -> Any:
        return replace(phase, conductivity=tuple(at_faces(own) for own in phase.conductivity))

    return {
        replace(averaged(material), melting=material.melting and averaged(material.melting)): cells
        for material, cells in mesh.body.materials.items()
    }


def _surfaces_on(mesh: Mesh, faces: Faces, whole_area: float) -> Iterator[Surface]:
    """Divide some faces by the material behind them, if their laws need that, and at the jumps of their data."""
    problem, grid, condition = mesh.problem, mesh.grid, _with_arrays_averaged(mesh, faces.condition)
    behind: dict[Any, Any] = {None: None}  # the cells of each material
    if any(law.needs_material for law in law_classes(condition)):
        behind = _behind(mesh, faces)
    if condition.is_dirichlet:  # it is read at the nodes, of which only those on periodic sides are in two places
        jumping = variables(condition.temperature) & set(problem.periodic)
    else:
        jumping = frozenset(jumping_axes(problem, *condition.given().values()))
    for fluid in problem.fluids:  # a stream passes first one half of a node's faces, and then the other
        is_across = not faces.is_on_shape and fluid.along == problem.axes[faces.axis_number(grid)]
        if fluid.along and fluid.name == condition.convects_to and not is_across:
            jumping |= {fluid.along}
    phases = [phase for material in behind if material for phase in material.phases]
    in_pixels = [own for phase in phases for own in phase.conductivity if arrays_in(own)]
    jumping |= jumping_axes(problem, *in_pixels)

    for material, halves in itertools.product(behind, grid.halves(jumping, but=faces.dim)):
        index, area = faces.nodes(grid, behind[material], halves)
        if not area.size:
            continue
        if mesh.has_paired_nodes:
            primaries = mesh.ties.primary_of(np.ravel_multi_index(index, grid.shape))
            nodes, slots = np.unique(primaries, return_inverse=True)
            index = np.unravel_index(nodes, grid.shape)
            area = np.bincount(slots, area)
        positions = grid.beside(grid.positions(index), halves)
        if in_pixels:  # a cut-out's face may lie on the edge of a pixel, and the one behind it counts
            positions = faces.just_behind(grid, positions)
        site = SurfacePoints(
            area=area,
            positions=positions,
            units=problem.units,
            outward=faces.outward,
            axis_number=faces.axis_number(grid),
            material=material,
            whole_area=whole_area,
        )
        yield Surface(faces, np.ravel_multi_index(index, grid.shape), site, condition)
