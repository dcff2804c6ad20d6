"""Heat flows through the surfaces, from the nodes' own balances, so that they conserve energy."""

from functools import cached_property

import numpy as np

from heatsweep.system.flows.crossing import Crossing
from heatsweep.system.flows.periodic import PeriodicFlows
from heatsweep.system.flows.triangle_flux import TriangleFlux
from heatsweep.system.system import System
from heatsweep.system.terms.surfaces import Surface

# du/dt of a prescribed temperature is a difference over this share of the time to its nearest break. A shorter one
# would lose digits, and a longer one would feel the curvature.
_DIFFERENCE_SHARE = 1e-5
_SAME_TIME = 1e-9  # a break within this share of t is at t


class Flows:
    """Works out the heat that crosses a system's surfaces.

    `areas` is shaped like `Crossing.conducted`, and has the area of each Dirichlet node's faces by dimension.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.areas = np.zeros((system.grid.ndim + 1, len(system.dirichlet.nodes)))
        for surface, slots in zip(system.dirichlet.surfaces, system.dirichlet.slots, strict=True):
            self.areas[surface.dim, slots] += surface.site.area
        breaks = system.timeline.events.breaks if system.dirichlet.varies_in_time else ()
        saves = system.problem.saves or ()
        self._marks = np.unique(np.concatenate([[0.0], breaks, saves, [system.timeline.end]]))

    def crossing(self, u: np.ndarray, t: float, storage: np.ndarray | float | None = None) -> Crossing:
        """Return the heat rates through the surfaces. A Dirichlet node takes in whatever closes its balance.

        Where Dirichlet faces meet, what the node conducts along an axis came in through the face across that axis, and
        the rest is shared by area. `storage` takes the place of `storage_rate`.
        """
        system, dirichlet = self.system, self.system.dirichlet
        rates = {surface: surface.heat_rate(u.take(surface.nodes), t) for surface in system.loads.surfaces}
        conducted = np.zeros(self.areas.shape)
        for links in system.dirichlet_links:
            row = -1 if links.dim is None else links.dim
            np.add.at(conducted[row], links.slots, links.heat_rate(u, system.properties))
        rest = np.where(self.areas == 0, conducted, 0).sum(axis=0)
        if storage is None:
            storage = self.storage_rate(u, t, looks_ahead=t == 0)
        rest += storage
        if (source := system.loads.source(u, t)) is not None:
            rest -= source.take(dirichlet.nodes)
        for surface in system.loads.surfaces:
            is_shared = ~system.free.take(surface.nodes)
            slots = np.searchsorted(dirichlet.nodes, surface.nodes[is_shared])
            rest[slots] -= rates[surface][is_shared]
        rest /= self.areas.sum(axis=0)
        for surface, slots in zip(dirichlet.surfaces, dirichlet.slots, strict=True):
            flux = conducted[surface.dim, slots] / self.areas[surface.dim, slots] + rest[slots]
            rates[surface] = flux * surface.site.area
        if self._meeting_edges:
            self._share_by_flux(u, rates)
        periodic = self._periodic.inflows(u, t) if system.problem.periodic else {}
        return Crossing([rates[surface] for surface in system.surfaces], conducted, periodic)

    @cached_property
    def _periodic(self) -> PeriodicFlows:
        return PeriodicFlows(self.system)

    @cached_property
    def _flux(self) -> TriangleFlux:
        return TriangleFlux(self.system)

    @cached_property
    def _meeting_edges(self) -> list[tuple[Surface, np.ndarray, np.ndarray]]:
        """A triangle grid's Dirichlet edges, if any two meet, each with its slots and its nodes' vector areas."""
        system, dirichlet = self.system, self.system.dirichlet
        pairs = zip(dirichlet.surfaces, dirichlet.slots, strict=True)
        edges = [(surface, slots) for surface, slots in pairs if surface.dim < 0]
        if not edges or np.bincount(np.concatenate([slots for _, slots in edges])).max() < 2:
            return []
        found = []
        for surface, slots in edges:
            index, area = surface.faces.nodes(system.grid)
            primaries = system.mesh.ties.primary_of(np.ravel_multi_index(index, system.shape))
            face_slots = np.searchsorted(dirichlet.nodes, primaries)
            normals = surface.faces.normals(system.grid)
            vector_areas = np.array([np.bincount(face_slots, part * area)[slots] for part in normals])
            mean_normals = vector_areas / np.bincount(face_slots, area)[slots]
            found.append((surface, slots, mean_normals * surface.site.area))
        return found

    def _share_by_flux(self, u: np.ndarray, rates: dict[Surface, np.ndarray]) -> None:
        """Correct `rates` where edges meet: each takes what the flux sends through it, and the rest goes by area."""
        flux = self._flux.in_plane(u).reshape(2, -1)
        total = np.zeros(self.areas.shape[1])
        for surface, slots, vectors in self._meeting_edges:
            entering = -(flux[:, surface.nodes] * vectors).sum(axis=0)
            rates[surface] = rates[surface] + entering
            total[slots] += entering
        for surface, slots, _ in self._meeting_edges:
            rates[surface] -= total[slots] * surface.site.area / self.areas[-1, slots]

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
        for surface, rate in zip(self.system.surfaces, crossing.rates, strict=True):
            rows = [names.index(name) for name in (surface.name, surface.patch) if name]
            totals[[*rows, -1]] += rate.sum()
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
