"""Heat flows through the surfaces, from the nodes' own balances, so that they conserve energy."""

from functools import cached_property, partial

import numpy as np

from heatsweep.mesh.arrays.links import Integrate
from heatsweep.mesh.flux.choice import node_flux
from heatsweep.mesh.flux.interface import Conductance, Crossing, FluxPhysics, Opening
from heatsweep.system.flows.periodic import PeriodicFlows
from heatsweep.system.motion.flows import OpenFaces
from heatsweep.system.parts import assembly
from heatsweep.system.parts.links import Coefficient
from heatsweep.system.parts.surface_nodes import SurfaceNodes
from heatsweep.system.system import System
from heatsweep.threads import ThreadPool

# du/dt of a prescribed temperature is a difference over this share of the time to its nearest break. A shorter one
# would lose digits, and a longer one would feel the curvature.
_DIFFERENCE_SHARE = 1e-5
_SAME_TIME = 1e-9  # a break within this share of t is at t


def _flux_physics(system: System, dirichlet_areas: np.ndarray) -> FluxPhysics:
    """Gather what the mesh needs of a system to work out the flux."""

    def with_potentials(coefficients: list[Coefficient]) -> list[Conductance]:
        return [Conductance(part.weight, partial(system.properties.integral, part.function)) for part in coefficients]

    def conductivity(axis_number: int, integrate: Integrate) -> list[Conductance]:
        return with_potentials(assembly.conductivities(system.mesh, axis_number, integrate))

    along_axes = system.grid_conductors[: len(system.grid.axes)]
    return FluxPhysics(
        along_axes=[with_potentials(conductor.coefficients) for conductor in along_axes],
        conductivity=conductivity,
        openings=[Opening(surface.faces, surface.nodes, surface.site.area) for surface in system.surfaces],
        dirichlet_nodes=system.dirichlet.nodes,
        dirichlet_areas=dirichlet_areas,
    )


class Flows:
    """Works out the heat that crosses a system's surfaces.

    `areas` is shaped like `Crossing.conducted`, and has the area of each Dirichlet node's faces by dimension. `flux`
    gives the flux at the nodes, on the threads of `pool`.
    """

    def __init__(self, system: System, pool: ThreadPool | None = None) -> None:
        self.system = system
        self.areas = np.zeros((system.grid.ndim + 1, len(system.dirichlet.nodes)))
        for surface, slots in zip(system.dirichlet.surfaces, system.dirichlet.slots, strict=True):
            self.areas[surface.dim, slots] += surface.site.area
        pool = pool or ThreadPool(1, system.grid.size)
        self.flux = node_flux(system.mesh, _flux_physics(system, self.areas), pool.split)
        breaks = system.timeline.events.breaks if system.dirichlet.varies_in_time else ()
        saves = system.problem.saves or ()
        self._marks = np.unique(np.concatenate([[0.0], breaks, saves, [system.timeline.end]]))

    def crossing(self, u: np.ndarray, t: float, storage: np.ndarray | float | None = None) -> Crossing:
        """Return the heat rates through the surfaces. A Dirichlet node takes in whatever closes its balance.

        Where Dirichlet faces meet, what the node conducts along an axis came in through the face across that axis, and
        the rest is shared by area. `storage` takes the place of `storage_rate`.
        """
        system, dirichlet = self.system, self.system.dirichlet
        rates: dict[SurfaceNodes, np.ndarray] = {}
        for term in system.terms:
            for passing, rate in term.heat_flows(u, t).items():
                rates[passing] = rates.get(passing, 0.0) + rate
        conducted = np.zeros(self.areas.shape)
        for links in system.dirichlet_links:
            row = -1 if links.dim is None else links.dim
            np.add.at(conducted[row], links.slots, links.heat_rate(u, system.properties))
        rest = np.where(self.areas == 0, conducted, 0).sum(axis=0)
        if storage is None:
            storage = self.storage_rate(u, t, looks_ahead=t == 0)
        rest += storage
        for term in system.terms:
            if (generated := term.generated(u, t)) is not None:
                rest -= generated.take(dirichlet.nodes)
        for surface in rates:
            is_shared = ~system.free.take(surface.nodes)
            slots = np.searchsorted(dirichlet.nodes, surface.nodes[is_shared])
            rest[slots] -= rates[surface][is_shared]
        rest /= self.areas.sum(axis=0)
        for surface, slots in zip(dirichlet.surfaces, dirichlet.slots, strict=True):
            flux = conducted[surface.dim, slots] / self.areas[surface.dim, slots] + rest[slots]
            rates[surface] = flux * surface.site.area
        by_surface = [rates[surface] for surface in system.surfaces]
        self.flux.share_where_faces_meet(system.unknowns.at_nodes(u), by_surface)
        periodic = self._periodic.inflows(u, t) if system.problem.periodic else {}
        carried = [(one.faces, float(rate.sum())) for one, rate in rates.items() if isinstance(one, OpenFaces)]
        return Crossing(by_surface, conducted, periodic, carried)

    @cached_property
    def _periodic(self) -> PeriodicFlows:
        return PeriodicFlows(self.system)

    def storage_rate(self, u: np.ndarray, t: float, looks_ahead: bool) -> np.ndarray | float:
        """Return C·du/dt of the Dirichlet nodes.

        The derivative is one-sided, and clear of any jump at t itself: it is that of the parabola through t + δ, t + 2δ
        and t + 3δ. δ is positive if it `looks_ahead`, and else negative.
        """
        system, dirichlet = self.system, self.system.dirichlet
        if not dirichlet.varies_in_time:
            return 0.0
        at = np.searchsorted(self._marks, t)
        distances = abs(self._marks[max(0, at - 8) : at + 8] - t)
        delta = _DIFFERENCE_SHARE * distances[distances > _SAME_TIME * t].min(initial=max(t, 1.0))
        if not looks_ahead:
            delta = -delta
        first, second, third = (dirichlet.values(t + count * delta) for count in (1, 2, 3))
        warming = (-5 * (first - second) + 3 * (second - third)) / (2 * delta)
        index = np.unravel_index(dirichlet.nodes, system.shape)
        temperatures = u.take(dirichlet.nodes)
        capacity = sum(
            part.weight.at(index) * system.properties.value(part.function, temperatures) for part in system.capacities
        )
        return warming * capacity

    def by_boundary(self, crossing: Crossing) -> np.ndarray:
        """Return the total heat rate of each of `Problem.boundaries`, and last that of the whole body.

        The last is no sum of the others, since a patch counts under its side too, and may share a cut-out's name.
        """
        names = self.system.problem.boundaries
        totals = np.array([*(crossing.periodic.get(name, 0.0) for name in names), 0.0])
        passed = [(one.faces, rate.sum()) for one, rate in zip(self.system.surfaces, crossing.rates, strict=True)]
        for faces, rate in (*passed, *crossing.carried):
            rows = [names.index(name) for name in (faces.name, faces.patch) if name]
            totals[[*rows, -1]] += rate
        return totals

    def shared_by_area(self, heat: np.ndarray) -> np.ndarray:
        """Share some heat of each Dirichlet node among its faces by area, and return the totals of `by_boundary`."""
        dirichlet = self.system.dirichlet
        per_area = heat / self.areas.sum(axis=0)
        shares = {}
        for surface, slots in zip(dirichlet.surfaces, dirichlet.slots, strict=True):
            shares[surface] = per_area[slots] * surface.site.area
        rates = [shares.get(surface, np.zeros(1)) for surface in self.system.surfaces]
        return self.by_boundary(Crossing(rates, np.empty(0)))
