"""The heat balance of every node: dH/dt = conduction + surface heat + source.

With constant properties this is C du/dt = −K u + b(t). On a uniform grid it is the textbook three-, five- or
seven-point formula, with ghost nodes at the Neumann and Robin sides.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.values.units import TEMPERATURE
from heatsweep.problem.values.value import Value, variables
from heatsweep.system.dirichlet import Dirichlet, DirichletLinks
from heatsweep.system.initial import initial_pieces
from heatsweep.system.parts import assembly
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.parts.links import Conductor
from heatsweep.system.parts.properties import Properties
from heatsweep.system.terms.conduction import Conduction
from heatsweep.system.terms.loads import Loads, find_sources
from heatsweep.system.terms.surfaces import find_surfaces
from heatsweep.system.timeline import Timeline

_ROOM_KELVINS = 293.15  # at which data of both t and T show their timing


class System:
    """A meshed problem: nodes with `capacities`, joined by `conduction`, under `dirichlet` values and `loads`.

    `timeline` says what the data do in time, and `properties` what the materials do with temperature. Fields have the
    grid's `shape`. `further_links` join nodes that are not neighbours on the grid.
    """

    def __init__(self, mesh: Mesh, further_links: Sequence[Conductor] = ()) -> None:
        self.mesh = mesh
        self.problem = problem = mesh.problem
        self.units = problem.units
        self.grid = mesh.grid
        self.body = mesh.body
        self.shape = self.grid.shape
        self.grid_conductors = assembly.conductors(mesh)  # before any nodes are tied
        self.conduction = Conduction([*assembly.between_primaries(self.grid_conductors, mesh), *further_links])
        self.capacities = assembly.capacities(mesh)
        self.surfaces = find_surfaces(mesh)
        self.dirichlet = Dirichlet([surface for surface in self.surfaces if surface.condition.is_dirichlet])
        loaded = [surface for surface in self.surfaces if not surface.condition.is_dirichlet]
        self.loads = Loads(self.shape, loaded, find_sources(mesh))

        self.timeline = Timeline(self._data(), problem.saves, problem.end)
        self.varying_coefficients = [
            part for part in (*self.capacities, *self.conduction.coefficients) if part.function
        ]
        has_linear_loads = not self.loads.thermal_sources and all(law.is_linear for law in self.loads.laws)
        self.is_linear = has_linear_loads and not self.varying_coefficients

    def _data(self) -> list[tuple[Value, dict[str, Any]]]:
        """List the values of the conditions and sources, each with the positions and the T at which to read it."""
        room = np.array(self.units.absolute_zero + _ROOM_KELVINS / self.units.kelvins)
        data = []
        for surface in self.surfaces:
            for value in surface.condition.given().values():
                data.append((value, {**surface.site.positions, "T": room}))
        for source in self.loads.sources:
            data.append((source.value, {**source.positions, "T": room}))
        return data

    @cached_property
    def free(self) -> np.ndarray:
        """A mask of the nodes whose temperature is unknown."""
        free = np.ones(self.grid.size, dtype=bool)
        free[self.dirichlet.nodes] = free[self.mesh.idle_nodes] = False
        return free.reshape(self.shape)

    @property
    def nodes_along(self) -> int:
        """The number of nodes along the longest axis of the tensor grid."""
        return max(self.grid.lattice.shape)

    @cached_property
    def volume(self) -> Factored:
        """The volume of solid that each node owns."""
        return self.mesh.spread(self.body.solid)

    @property
    def capacity(self) -> Factored:
        """The heat capacity C of each node. Only a system in which it does not depend on temperature has one."""
        [part] = self.capacities
        return part.weight

    def capacity_at(self, u: np.ndarray) -> Any:
        """Return each node's heat capacity at the field `u`, or at one temperature everywhere."""
        return sum(part.weight.full * self.properties.value(part.function, u) for part in self.capacities)

    def usual_capacity(self) -> np.ndarray:
        """Return each free node's heat capacity off any peak of the specific heat, and 1 at the other nodes."""
        phases = [part.weight.full * self.properties.typical(part.function) for part in self.capacities]
        return np.where(self.free, reduce(np.maximum, phases), 1.0)

    @cached_property
    def dirichlet_links(self) -> list[DirichletLinks]:
        return self.dirichlet.links(self.conduction, self.free)

    @cached_property
    def known_range(self) -> tuple[float, float]:
        """The coldest and hottest temperatures that the problem names."""
        seen: list[Any] = [piece.values[piece.nodes] for piece in initial_pieces(self.mesh)]
        for surface in self.surfaces:
            for _, datum, value in surface.condition.data():
                if datum.quantity != TEMPERATURE:
                    continue
                if variables(value) == {"t"}:
                    seen.append(surface.site.value(value, self.timeline.sample_times))
                else:
                    seen += [surface.site.value(value, t) for t in self.timeline.times_for(value)]
        return float(min(map(np.min, seen), default=0)), float(max(map(np.max, seen), default=0))

    @property
    def nominal_temperature(self) -> float:
        """The middle of `known_range`, at which to look over the data that vary with T."""
        return sum(self.known_range) / 2

    @cached_property
    def properties(self) -> Properties:
        functions = [part.function for part in self.varying_coefficients if part.function]
        return Properties(functions, self.known_range if functions else (0.0, 0.0), self.units.absolute_zero)

    def net_heat_rate(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return dH/dt of each node, in W."""
        rate = self.loads.heat_rate(u, t)
        self.conduction.add_heat_rate(u, self.properties, rate)
        return rate

    def jacobian(self, u: np.ndarray, t: float) -> Jacobian:
        """Return minus the derivative of `net_heat_rate` by the temperatures."""
        return self.jacobian_with(u, self.loads.conductance(u, t))

    def jacobian_with(self, u: np.ndarray, diagonal_term: np.ndarray) -> Jacobian:
        """Return the Jacobian of the links at `u`, with `diagonal_term` in place of the loads' conductance."""
        couplings = self.conduction.couplings(u, self.properties)
        return Jacobian(self.free, diagonal_term, couplings, self.conduction.is_linear)

    def load_vector(self, t: float) -> np.ndarray:
        """Return b: the heat rate into each free node of a linear problem, were all free nodes at zero."""
        rate = self.loads.heat_rate(np.zeros(self.shape), t)
        values = self.dirichlet.values(t)
        for links in self.dirichlet_links:
            np.add.at(rate.reshape(-1), links.neighbours, links.conductance * values[links.slots])
        return rate
