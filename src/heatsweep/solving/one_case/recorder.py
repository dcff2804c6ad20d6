"""Turns each saved state into the dataset's fields, and keeps the tallies behind its metrics."""

from functools import cached_property, lru_cache, partial

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.mesh.flux.interface import Crossing
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.coupled import have_acted
from heatsweep.results.datasets.fronts import FrontPassage
from heatsweep.results.datasets.layout import Layout, Sink, Variable, described, field_layout
from heatsweep.results.datasets.writer import FieldWriter, Observer
from heatsweep.solving.one_case.maps import data_maps
from heatsweep.solving.one_case.positions import Positions
from heatsweep.system.checks.fronts import Fronts
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.system import System
from heatsweep.system.terms.stream import Stream


class Recorder:
    """Writes each saved state to the sink, if any. Its lists have an entry for each saved time so far."""

    def __init__(
        self, case: Case, positions: Positions, sink: Sink | None, observer: Observer | None, needs_flows: bool
    ) -> None:
        self.needs_flows = needs_flows
        self.case = case
        self.positions = positions
        self.system = system = positions.at_rest.system
        self.sink = sink
        self.writer = FieldWriter(system.grid, sink, observer)

        self.heat_flows: list[np.ndarray] = []  # as `Flows.by_boundary` gives them
        self.gross_flows: list[float] = []
        self.front_errors: list[float] = []  # only where the capacity varies with temperature
        self.front_passages: list[FrontPassage] = []
        self.means: list[float] = []
        self.fluids: list[list[float]] = []  # the temperature of each
        self.streams: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {}  # by name, as `Stream.profile` gives them
        self.coldest, self.hottest = np.inf, -np.inf
        self.known_range = system.known_range  # now, while no output takes up memory
        self.changing_maps: list[str] = []
        self._maps = lru_cache(maxsize=2)(data_maps)
        if sink:
            sink.begin(self._layout())

    def _layout(self) -> Layout:
        """Lay out the fields, the conductivity and the source. A map that never changes is stored once, without t."""
        layout = field_layout(self.case, self.system.grid)
        dims = layout.variables["u"].dims
        for name, own in self._maps(self.system).items():
            attrs = described(own.long_name, own.unit)
            if own.is_constant:
                values = self.system.grid.on_lattice(self.system.mesh.shown(own.at(None, 0.0)))
                layout.variables[name] = Variable(tuple(dim for dim in dims if dim != "t"), attrs, values)
            else:
                layout.variables[name] = Variable(dims, attrs)
                self.changing_maps.append(name)
        return layout

    @cached_property
    def enthalpy(self) -> Enthalpy:
        return Enthalpy(self.system)

    def record(self, u: np.ndarray, enthalpy: np.ndarray | None = None, switchings: np.ndarray | None = None) -> None:
        """Write the next saved time, or the steady field. Raises SolveError if the temperatures have overflowed.

        `switchings` may go on beyond that time.
        """
        saves = self.system.problem.saves
        frame = None if saves is None else len(self.means)
        t = 0.0 if saves is None else saves[len(self.means)]
        position = self.positions.after(None if switchings is None else switchings[have_acted(switchings[:, 0], t)])
        system, flows = position.system, position.flows
        field = system.unknowns.at_nodes(u)
        inside = field[system.volume.full > 0] if system.mesh.has_idle_nodes else field
        crossing, (low, high, total) = position.pool.each(
            partial(flows.crossing, u, t) if self.needs_flows else self._no_crossing,
            lambda: (float(inside.min()), float(inside.max()), system.volume.total(field)),
        )
        if not max(abs(low), abs(high)) < 1e200:
            when = f" at t = {t:g}" if saves else ""
            is_asked_for = self.case.solver.allow_unstable
            remedy = "Shorten time.end to watch it grow" if is_asked_for else "Check that the data stay finite"
            raise SolveError(f"the temperatures are no longer finite{when}. {remedy}")
        self.coldest, self.hottest = min(self.coldest, low), max(self.hottest, high)
        self.means.append(total / system.volume.sum)
        self.heat_flows.append(flows.by_boundary(crossing))
        carried = sum(abs(rate) for _, rate in crossing.carried)
        self.gross_flows.append(float(sum(abs(rate).sum() for rate in crossing.rates)) + carried)
        self._record_fluids(system, u, t)

        liquid = self.enthalpy.liquid_fraction(u, enthalpy) if system.problem.melts else None
        if any(part.function for part in system.capacities):
            fronts = Fronts(system, self.enthalpy, u, t, liquid)
            self.front_errors.append(fronts.error())
            if fronts.is_plain:
                self.front_passages.append(fronts.passage())

        if self.sink:
            for name in self.changing_maps:
                values = system.grid.on_lattice(system.mesh.shown(self._maps(system)[name].at(field, t)))
                self.sink.put(name, frame, partial(np.copyto, src=values))
            is_last_use = len(saves or [0]) == 1 and not system.problem.end
            if is_last_use and system.mesh.is_plain:
                self.sink.reuse(field)
        self.writer.put("u", frame, partial(self._masked, field))
        if system.problem.material.has_conductivity:
            for dim, axis in enumerate(system.grid.lattice.axes):
                self.writer.put(f"q{axis.name}", frame, partial(flows.flux.write, field, crossing, dim))
        if liquid is not None:
            self.writer.put("liquid_fraction", frame, partial(self._masked, system.unknowns.at_nodes(liquid)))

    def _record_fluids(self, system: System, u: np.ndarray, t: float) -> None:
        self.fluids.append([term.temperature(u, t) for term in system.fluids])
        for term in system.fluids:
            if isinstance(term, Stream) and term.surfaces:
                self.streams.setdefault(term.fluid.name, []).append(term.profile(u, t))

    def _no_crossing(self) -> Crossing:
        return Crossing([np.full(1, np.nan)] * len(self.system.surfaces), np.empty(0))

    def _masked(self, field: np.ndarray, out: np.ndarray) -> None:
        """Copy a field into `out`, with NaN outside the body and the tied nodes filled in."""
        if not np.may_share_memory(out, field):
            out[...] = field
        self.system.mesh.shown(out)

    @property
    def size(self) -> float:
        """The largest |u| that is named or reached."""
        return max(abs(self.coldest), abs(self.hottest), *map(abs, self.known_range))
