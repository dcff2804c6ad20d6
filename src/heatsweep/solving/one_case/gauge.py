"""Reads stations and answers from a transient's state, between its saved times."""

from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from heatsweep.accuracy.quantities.base import Known, QuantityOfInterest
from heatsweep.accuracy.quantities.post_processor import PostProcessor, columns_by_name
from heatsweep.problem.cases.answers import needed_for
from heatsweep.problem.cases.case import Case
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.solving.one_case.positions import Position
from heatsweep.system.enthalpy import Enthalpy
from heatsweep.system.system import System


class Gauge:
    """Gives the stations, answers and fluids among `names`. `system` is that of the case at rest.

    A reading is a row: what was measured in the fields; the fluids' temperatures; the switches' positions; and any
    heat flows, with and without the heat that Dirichlet nodes store.
    """

    def __init__(self, case: Case, system: System, names: list[str]) -> None:
        self.system = system
        needed = needed_for(case.answers, names)
        stations = {name: point for name, point in case.stations.items() if name in needed}
        self.post_processor = PostProcessor(replace(case, stations=stations), system.mesh, names)
        self.measuring = [one for one in self.post_processor.evaluators if one.field and one.columns]
        asks_for_flows = any(one.answer.kind == "heat_flow" for one in self.post_processor.answers.values())
        self.needs_flows = asks_for_flows and case.problem.material.has_conductivity
        widths = [len(quantity.columns) for quantity in self.measuring]
        ends = accumulate([0, *widths, len(case.problem.fluids), len(case.problem.switches)])
        self._parts_of_a_row = [slice(*span) for span in pairwise([*ends, None])]

    @cached_property
    def _enthalpy(self) -> Enthalpy:
        return Enthalpy(self.system)

    def read(self, position: Position, state: State, segment: Segment) -> np.ndarray:
        t = segment.inside(state.t)
        row = [self._measure(quantity, state) for quantity in self.measuring]
        row.append(np.array([term.temperature(state.u, t) for term in position.system.fluids]))
        row.append(np.array(position.are_on, float))
        if self.needs_flows:
            flows = position.flows
            for storage in (flows.storage_rate(state.u, t, looks_ahead=state.t == segment.start), 0.0):
                row.append(flows.by_boundary(flows.crossing(state.u, t, storage)))
        return np.concatenate(row)

    def _measure(self, quantity: QuantityOfInterest, state: State) -> np.ndarray:
        if quantity.field == "u":
            field = state.u
        elif self.system.problem.melts:
            field = self._enthalpy.liquid_fraction(state.u, state.enthalpy)
        else:
            return np.full(len(quantity.columns), np.nan)
        field = self.system.unknowns.at_nodes(field)
        if self.system.mesh.has_idle_nodes:
            field = self.system.mesh.shown(field.copy())
        return quantity.measure(field[None])[0]

    def values(
        self, times: np.ndarray, readings: np.ndarray, storing: np.ndarray | None = None
    ) -> dict[str, np.ndarray]:
        """Work out every value, by its name, from some readings.

        `storing`, by boundary, takes the place of the heat rate that Dirichlet nodes store at each of the times.
        """
        return self._worked_out(times, readings, storing)[0].by_name

    def per_degree(self, times: np.ndarray, readings: np.ndarray, spread: float) -> dict[str, np.ndarray]:
        """Work out how far each value moves for a degree's error, where the temperatures have this `spread`."""
        known, values = self._worked_out(times, readings, None)
        moves = self.post_processor.per_degree(values, replace(known, spread=spread))
        return {name: own for quantity in moves for name, own in columns_by_name(quantity, moves[quantity]).items()}

    def _worked_out(
        self, times: np.ndarray, readings: np.ndarray, storing: np.ndarray | None
    ) -> tuple[Known, dict[QuantityOfInterest, np.ndarray]]:
        *parts, fluids, switches, flows = (readings[:, columns] for columns in self._parts_of_a_row)
        known = Known(times, None, fluids=fluids, switches=switches)
        if self.needs_flows:
            with_storage, conducted = np.split(flows, 2, axis=1)
            flows = with_storage if storing is None else conducted + storing
            known.heat_flows, known.total_flow = flows[:, :-1], flows[:, -1]
        return known, self.post_processor.finish(known, dict(zip(self.measuring, parts, strict=True)))
