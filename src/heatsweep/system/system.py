"""The heat balance of every unknown: dH/dt = Σ rate(u, t), over conduction, sources, surfaces and any other terms.

With constant properties this is C du/dt = −K u + b(t). On a uniform grid it is the textbook three-, five- or
seven-point formula, with ghost nodes at the Neumann and Robin sides.
"""

from functools import cache, cached_property, partial, reduce
from typing import Any

import numpy as np

from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.mesh import Mesh
from heatsweep.system.data import named_range, timeline_of
from heatsweep.system.dirichlet import Dirichlet, DirichletLinks
from heatsweep.system.parts import assembly
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.parts.properties import Properties
from heatsweep.system.parts.unknowns import Unknowns
from heatsweep.system.terms.catalogue import find_coupled_terms
from heatsweep.system.terms.conduction import Conduction
from heatsweep.system.terms.fluids import FluidTerm
from heatsweep.system.terms.loads import Loads
from heatsweep.system.terms.sources import Generation, find_sources
from heatsweep.system.terms.surfaces import find_surfaces
from heatsweep.system.terms.term import Term


class System:
    """A meshed problem: `unknowns` with `capacities`, some held at `dirichlet` values, and the `terms` that heat them.

    The terms are the `loads`, which act on each node alone; `conduction` along the mesh's links; and `coupled_terms`,
    which join any unknowns. `timeline` says what the data do in time, and `properties` what the materials do with
    temperature. Arrays over the unknowns have `shape`.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.problem = problem = mesh.problem
        self.units = units = problem.units
        self.grid = mesh.grid
        self.body = mesh.body

        self.grid_conductors = assembly.conductors(mesh)  # before any nodes are tied
        conductors = assembly.between_primaries(self.grid_conductors, mesh)
        capacities = assembly.capacities(mesh)
        self.surfaces = find_surfaces(mesh)
        self.dirichlet = Dirichlet([surface for surface in self.surfaces if surface.condition.is_dirichlet])
        loaded = [surface for surface in self.surfaces if not surface.condition.is_dirichlet]
        sources = find_sources(mesh)
        self.coupled_terms = find_coupled_terms(mesh, loaded)

        lumps = [lump for term in self.coupled_terms for lump in term.lumps]
        self.unknowns = Unknowns(self.grid.shape, lumps)
        self.shape = self.unknowns.shape
        of_lumps = [lump.capacity * units.kelvins / units.seconds for lump in lumps]
        self.capacities = self.unknowns.extended_capacities(capacities, of_lumps)

        self.timeline = timeline_of(problem, self.surfaces, sources, self.coupled_terms)
        self._named_range = cache(partial(named_range, mesh, self.surfaces, lumps, self.timeline))
        conductances = [part for conductor in conductors for part in conductor.coefficients]
        self.varying_coefficients = [part for part in (*self.capacities, *conductances) if part.function]
        functions = [part.function for part in self.varying_coefficients if part.function]
        self.properties = Properties(functions, self._named_range, units.absolute_zero)

        self.loads = Loads(Generation(sources, self.unknowns), loaded)
        self.conduction = Conduction(conductors, self.properties)
        self.terms: list[Term] = [*self.loads.terms, self.conduction, *self.coupled_terms]
        for term in self.coupled_terms:
            term.conduction = self.conduction
        self.is_linear = all(term.is_linear for term in self.terms) and not self.varying_coefficients
        self.is_symmetric = self.conduction.is_linear and all(term.is_symmetric for term in self.coupled_terms)
        # The special case that the fast paths ask for: only neighbours along the grid's axes are joined.
        self.is_tensor = self.conduction.is_along_axes and not self.coupled_terms

    @cached_property
    def free(self) -> np.ndarray:
        """A mask of the unknowns that are solved for: all but the Dirichlet nodes and those that own no solid."""
        free = np.ones(self.unknowns.size, dtype=bool)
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

    @cached_property
    def is_solid(self) -> np.ndarray:
        """A mask of the unknowns that have a temperature: the nodes that own some solid, and the lumps."""
        return self.unknowns.extended(self.volume.full > 0, True)

    def place(self, unknown: int) -> str:
        """Say where an unknown is, given by its flat index, for a message."""
        lump = unknown - self.grid.size
        return self.grid.place(unknown) if lump < 0 else self.unknowns.lumps[lump].name

    @property
    def fluids(self) -> list[FluidTerm]:
        """The term of each of the problem's fluids, in their order."""
        terms = {term.fluid.name: term for term in self.coupled_terms if isinstance(term, FluidTerm)}
        return [terms[fluid.name] for fluid in self.problem.fluids]

    @property
    def is_driven(self) -> bool:
        """Whether heat is put in or taken out at any temperature, so that the body may leave the range of its data."""
        by_laws = any(law.is_driving for law in self.loads.laws)
        return bool(self.loads.sources) or by_laws or any(term.is_driving for term in self.coupled_terms)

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

    @property
    def known_range(self) -> tuple[float, float]:
        """The coldest and hottest temperatures that the problem names."""
        return self._named_range()

    @property
    def nominal_temperature(self) -> float:
        """The middle of `known_range`, at which to look over the data that vary with T."""
        return sum(self.known_range) / 2

    def net_heat_rate(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return dH/dt of each unknown, in W."""
        rate = np.zeros(self.shape)
        for term in self.terms:
            term.add_heat_rate(u, t, rate)
        return rate

    def jacobian(self, u: np.ndarray, t: float) -> Jacobian:
        """Return minus the derivative of `net_heat_rate` by the temperatures."""
        return self.jacobian_with(u, t, self.loads.conductance(u, t))

    def jacobian_with(self, u: np.ndarray, t: float, diagonal_term: np.ndarray) -> Jacobian:
        """Return the Jacobian with `diagonal_term` in place of the loads' conductance."""
        jacobian = Jacobian(self.free, diagonal_term, is_symmetric=self.is_symmetric)
        for term in (self.conduction, *self.coupled_terms):
            term.add_to_jacobian(u, t, jacobian)
        return jacobian

    def load_vector(self, t: float) -> np.ndarray:
        """Return b: the heat rate into each free unknown of a linear problem, were all of those at zero."""
        u = np.zeros(self.shape)
        rate = self.loads.heat_rate(u, t)
        values = self.dirichlet.values(t)
        for links in self.dirichlet_links:  # all other links pass nothing
            np.add.at(rate.reshape(-1), links.neighbours, links.conductance * values[links.slots])
        for term in self.coupled_terms:
            term.add_heat_rate(self.dirichlet.impose(u, t), t, rate)
        return rate
