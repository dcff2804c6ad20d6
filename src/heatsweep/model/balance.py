"""The heat balance of every node: dH/dt = conduction + surface heat + source.

With constant properties this is C du/dt = -K u + b(t). On a uniform grid it is the textbook three-, five- or
seven-point formula, with ghost nodes at the sides that are not held at a temperature.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from heatsweep.model import terms
from heatsweep.model.body import Body
from heatsweep.model.curves import Curve, Law, knots_for
from heatsweep.model.grid import Factored, Grid, lower, upper
from heatsweep.model.initial import initial_pieces
from heatsweep.model.sources import find_sources
from heatsweep.model.stencil import Stencil
from heatsweep.model.surfaces import Surface, find_surfaces, merged_nodes
from heatsweep.model.travelling import histories
from heatsweep.study.case import Mesh, Problem
from heatsweep.study.values.breakpoints import Breakpoints, breakpoints, is_piecewise_linear
from heatsweep.study.values.value import variables


@dataclass(frozen=True)
class Rim:
    """The links of one term that run from fixed nodes, one way along one dimension."""

    dim: int
    law: Law | None
    slots: np.ndarray  # in the list of fixed nodes
    ends: np.ndarray  # a row of fixed nodes, and a row of their neighbours
    conductance: np.ndarray
    to_free: np.ndarray

    @property
    def neighbours(self) -> np.ndarray:
        return self.ends[1]


class Model:
    def __init__(self, problem: Problem, mesh: Mesh) -> None:
        self.problem = problem
        self.units = problem.units
        self.grid = Grid.of(problem, mesh)
        self.shape = self.grid.shape
        self.body = Body(problem, self.grid)
        self.conductances = terms.conductances(self.body, self.units)
        self.capacities = terms.capacities(self.body, self.units)
        self.surfaces = find_surfaces(problem, self.body)
        self.held = [surface for surface in self.surfaces if surface.condition.temperature is not None]
        self.open = [surface for surface in self.surfaces if surface.condition.temperature is None]
        self.fixed = merged_nodes(self.held)
        self.sources = find_sources(problem, self.body)
        self.laws = [term.law for group in (self.capacities, *self.conductances) for term in group if term.law]
        self.radiates = any(surface.condition.emissivity not in (None, 0) for surface in self.open)
        self.is_linear = not self.laws and not self.radiates
        data = [(value, surface.positions) for surface in self.surfaces for value in surface.condition.given().values()]
        data += [(source.value, source.positions) for source in self.sources]
        self.varying = [(value, positions) for value, positions in data if "t" in variables(value)]
        self.film_varies = any("t" in variables(surface.condition.h) for surface in self.open)
        self._sources: dict[float, Any] = {}

    @cached_property
    def free(self) -> np.ndarray:
        """The nodes whose temperature is unknown."""
        free = np.ones(self.grid.size, dtype=bool)
        free[self.fixed] = free[self.body.void_nodes] = False
        return free.reshape(self.shape)

    @cached_property
    def volume(self) -> Factored:
        return self.grid.spread(self.body.solid)

    @property
    def capacity(self) -> Factored:
        """C, where it does not depend on temperature."""
        [term] = self.capacities
        return term.weight

    @cached_property
    def open_capacities(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each open surface, which of its nodes are free, and their C."""
        kept = [self.free.reshape(-1)[surface.nodes] for surface in self.open]
        nodes = [surface.nodes[free] for surface, free in zip(self.open, kept, strict=True)]
        return [
            (free, self.capacity.at(np.unravel_index(at, self.shape))) for free, at in zip(kept, nodes, strict=True)
        ]

    @cached_property
    def events(self) -> Breakpoints:
        end = max(self.problem.saves or [0.0])
        values = [each for value, positions in self.varying for each in (value, *histories(value, positions, end))]
        return breakpoints(tuple(dict.fromkeys(values)), "t", 0.0, end)

    @cached_property
    def sample_times(self) -> np.ndarray:
        """Times that between them show what the data do."""
        if not self.varying:
            return np.zeros(1)
        saves = np.array(self.problem.saves)
        marks = np.concatenate([self.events.breaks, [spike.centre for spike in self.events.spikes]])
        marks = np.append(marks, (marks[1:] + marks[:-1]) / 2)
        chosen = [times[:: 1 + len(times) // 100] for times in (saves, marks)]
        # No cycle aliases against multiples of the golden ratio.
        scattered = np.append(np.arange(48) * (5**0.5 - 1) / 2 % 1, 1) * saves[-1]
        return np.unique(np.concatenate([scattered, self.events.extremes, *chosen]))

    @cached_property
    def known_range(self) -> tuple[float, float]:
        """The coldest and hottest temperatures that the problem names."""
        seen: list[Any] = [piece.values[piece.nodes] for piece in initial_pieces(self.problem, self.body)]
        for surface in self.surfaces:
            condition = surface.condition
            for value in (condition.temperature, condition.fluid, condition.surroundings):
                if variables(value) == {"t"}:
                    seen.append(surface.value(value, self.sample_times))
                elif value is not None:
                    seen += [surface.value(value, t) for t in (self.sample_times if "t" in variables(value) else [0.0])]
        return float(min(map(np.min, seen), default=0)), float(max(map(np.max, seen), default=0))

    @cached_property
    def curves(self) -> dict[Law, Curve]:
        if not self.laws:
            return {}
        knots = knots_for(self.laws, *self.known_range, self.units.absolute_zero)
        return {law: Curve(law, knots, self.known_range[0]) for law in dict.fromkeys(self.laws)}

    @cached_property
    def law_nodes(self) -> dict[Law, np.ndarray]:
        """The flat indices of the nodes at which each law is used."""
        cells = {term.law: term.cells for group in (self.capacities, *self.conductances) for term in group}
        return {
            law: np.flatnonzero(self.grid.spread(own).multiplied())
            for law, own in cells.items()
            if law and own is not None
        }

    def potential(self, law: Law | None, u: np.ndarray) -> np.ndarray:
        return u if law is None else self.curves[law].integral(u)

    def typical_slope(self, law: Law | None) -> float:
        return 1.0 if law is None else self.curves[law].typical

    def slope(self, law: Law | None, u: np.ndarray) -> Any:
        return 1.0 if law is None else self.curves[law].value(u)

    @cached_property
    def held_slots(self) -> list[np.ndarray]:
        return [np.searchsorted(self.fixed, surface.nodes) for surface in self.held]

    def _fixed_values(self, t: float) -> np.ndarray:
        total, count = np.zeros(len(self.fixed)), np.zeros(len(self.fixed))
        for surface, slots in zip(self.held, self.held_slots, strict=True):
            total[slots] += surface.value(surface.condition.temperature, t)
            count[slots] += 1
        return total / count

    @cached_property
    def _constant_fixed_values(self) -> np.ndarray | None:
        return None if any(surface.varies_in_time for surface in self.held) else self._fixed_values(0.0)

    def fixed_values(self, t: float) -> np.ndarray:
        """Where several fixed temperatures meet, their mean."""
        return self._fixed_values(t) if self._constant_fixed_values is None else self._constant_fixed_values

    def hold(self, u: np.ndarray, t: float) -> np.ndarray:
        """Set the fixed nodes, in place."""
        u.reshape(-1)[self.fixed] = self.fixed_values(t)
        return u

    @property
    def is_piecewise_linear(self) -> bool:
        """Whether b is linear in time between the breaks of the data, and K is constant."""
        return not self.film_varies and all(is_piecewise_linear(value, "t") for value, _ in self.varying)

    @cached_property
    def source_varies(self) -> bool:
        return any("t" in variables(source.value) for source in self.sources)

    def source(self, t: float) -> np.ndarray | None:
        """The heat made in each node."""
        if not self.sources:
            return None
        t = t if self.source_varies else 0.0
        if t not in self._sources:
            self._sources = {t: reduce(np.add, (source.heat(t) for source in self.sources))}
        return self._sources[t]

    def supply(self, u: np.ndarray, t: float) -> np.ndarray:
        """The heat into each node from its surfaces and source."""
        source = self.source(t)
        heat = np.zeros(self.shape) if source is None else source.copy()
        for surface in self.open:
            heat.reshape(-1)[surface.nodes] += surface.heat(u.reshape(-1)[surface.nodes], t)
        return heat

    def inflow(self, u: np.ndarray, t: float) -> np.ndarray:
        """The net heat into each node. Differences come first, which keeps digits at high contrasts."""
        heat = self.supply(u, t)
        potentials: dict[Law | None, np.ndarray] = {}
        for dim, links in enumerate(self.conductances):
            for term in links:
                if term.law not in potentials:
                    potentials[term.law] = self.potential(term.law, u)
                flow = potentials[term.law][upper(dim)] - potentials[term.law][lower(dim)]
                flow *= term.weight.full
                heat[lower(dim)] += flow
                heat[upper(dim)] -= flow
        return heat

    def film(self, u: np.ndarray, t: float) -> np.ndarray:
        """Minus the derivative of `supply`."""
        film = np.zeros(self.shape)
        for surface in self.open:
            film.reshape(-1)[surface.nodes] += surface.stiffness(u.reshape(-1)[surface.nodes], t)
        return film

    def stiffness(self, u: np.ndarray, t: float) -> Stencil:
        """Minus the derivative of `inflow`: K, for a linear problem."""
        diagonal = self.film(u, t)
        slopes = {law: np.broadcast_to(self.slope(law, u), self.shape) for law in self.curves}
        from_upper, from_lower = [], []
        for dim, links in enumerate(self.conductances):
            pulls = [
                sum(term.weight.full * slopes[term.law][end] if term.law else term.weight.full for term in links)
                for end in (upper(dim), lower(dim))
            ]
            diagonal[upper(dim)] += pulls[0]
            diagonal[lower(dim)] += pulls[1]
            from_upper.append(pulls[0])
            from_lower.append(pulls[1])
        is_symmetric = not any(term.law for links in self.conductances for term in links)
        return Stencil(self.free, diagonal, from_upper, from_lower, is_symmetric)  # type: ignore[arg-type]

    @cached_property
    def rims(self) -> list[Rim]:
        index, rims = np.unravel_index(self.fixed, self.shape), []
        for dim, links in enumerate(self.conductances):
            stride = int(np.prod(self.shape[dim + 1 :]))
            for way in (-1, 1):
                slots = np.flatnonzero(index[dim] != (0 if way < 0 else self.shape[dim] - 1))
                link = tuple(
                    along[slots] - 1 if other == dim and way < 0 else along[slots] for other, along in enumerate(index)
                )
                ends = self.fixed[slots] + [[0], [way * stride]]
                to_free = self.free.reshape(-1)[ends[1]]
                rims += [Rim(dim, t.law, slots, ends, t.weight.at(link), to_free) for t in links if slots.size]
        return rims

    def rim_flow(self, rim: Rim, u: np.ndarray) -> np.ndarray:
        """The heat that leaves each fixed node along the rim's links."""
        ends = self.potential(rim.law, u.take(rim.ends))
        return rim.conductance * (ends[0] - ends[1])

    def intake(self, u: np.ndarray, t: float) -> float:
        """The heat that enters the free nodes from outside them, counted at the surfaces and not from `inflow`."""
        flat, free = u.reshape(-1), self.free.reshape(-1)
        total = sum(float(self.rim_flow(rim, u) @ rim.to_free) for rim in self.rims)
        total += sum(float(surface.heat(flat[surface.nodes], t) @ free[surface.nodes]) for surface in self.open)
        source = self.source(t)
        return total if source is None else total + float(source.sum() - source.reshape(-1)[self.fixed].sum())

    def load(self, t: float) -> np.ndarray:
        """b: the heat into each free node of a linear problem, were all free nodes at zero."""
        heat = self.supply(np.zeros(self.shape), t)
        values = self.fixed_values(t)
        for rim in self.rims:
            heat.reshape(-1)[rim.neighbours] += rim.conductance * values[rim.slots]
        return heat

    def film_peak(self, surface: Surface) -> np.ndarray:
        """The largest stiffness that a surface reaches."""
        hottest = np.full(len(surface.nodes), 0.0 if self.is_linear else self.known_range[1])
        times = self.sample_times if surface.varies_in_time else [0.0]
        return np.max([surface.stiffness(hottest, t) for t in times], axis=0)
