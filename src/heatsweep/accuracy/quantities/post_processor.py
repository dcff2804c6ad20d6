"""Every reported value of one solve, from its fields and its dataset's other contents."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from heatsweep.accuracy.quantities import crossings, flows, fluids, formula, found, harmonics, temperatures, whole_run
from heatsweep.accuracy.quantities.base import (
    ANSWERS,
    FLUIDS,
    HEAT_FLOWS,
    STATIONS,
    AnswerQuantity,
    CaseOnMesh,
    Column,
    ErrorSource,
    Known,
    QuantityOfInterest,
)
from heatsweep.accuracy.quantities.variants import VariantAnswer
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.answers import Answer, needed_for
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.coupled import SwitchHistory
from heatsweep.results.datasets.solution import RunValue, Solution

_NAMED = (STATIONS, FLUIDS, ANSWERS)  # the groups whose values answers and switches can use
_LEAST_NET_FLOW = 1e-3  # of the heat that crosses the surface both ways: a smaller flow is judged as if this large
_GATHERED = 100_000  # small frames are gathered until they hold this many values
# Each form of answer is the class, in one of these modules, whose `kind` is its key.
_FORMS: dict[str, type[AnswerQuantity]] = {
    form.kind: form
    for module in (temperatures, flows, fluids, formula, whole_run, crossings, harmonics)
    for form in vars(module).values()
    if isinstance(form, type) and issubclass(form, AnswerQuantity) and hasattr(form, "kind")
}


@dataclass(frozen=True)
class SwitchRecord:
    """A switch's `history`, the column that it `watches`, and the `limit` that it awaits when the run ends."""

    history: SwitchHistory
    watches: int | None
    limit: float | None
    close_calls: np.ndarray  # rows of a time at which what it watches turned, and how far past a limit that was


@dataclass(frozen=True)
class Quantities:
    """Every quantity of interest of one solve, with the errors that the solve alone can tell.

    Arrays are (saved times, columns), with one row when steady. The stations come first.
    """

    columns: list[Column]
    values: np.ndarray
    # How far each value may be off, by round-off, by the solver's own error, and by a front that lies between nodes.
    round_off: np.ndarray
    solver_error: np.ndarray
    front_error: np.ndarray  # infinite for what has no finite limit
    front_floor: np.ndarray  # the part of that which the front leaves as it lies at each saved time
    per_degree: np.ndarray  # how far it moves if all the temperatures are off by one degree
    is_untouched: np.ndarray  # by any front, if all the grids agree on it
    spread: float  # of the temperatures
    notes: dict[str, str]  # by answer: why it has no value, where it has none
    switches: list[SwitchRecord] = field(default_factory=list)
    times: np.ndarray = field(default_factory=lambda: np.zeros(1))
    gross_flow: float = 0.0  # the most heat that crosses the surface, with both directions counted
    places: dict[str, np.ndarray] = field(default_factory=dict)  # of each `max` and `min`, as (saved times, axes)
    whole_run: dict[str, RunValue] = field(default_factory=dict)  # by answer

    @classmethod
    def none(cls) -> "Quantities":
        empty = np.empty((0, 0))
        return cls([], empty, empty, empty, empty, empty, empty, empty, 0.0, {})

    def on_one_grid(self) -> "Quantities":
        """Leave out the errors that all solves on the same grid share, for comparing such solves."""
        return replace(self, front_error=np.zeros(self.values.shape), front_floor=np.zeros(self.values.shape))

    def group(self, name: str) -> list[int]:
        """Return the indices of the columns in one group, such as STATIONS."""
        return [index for index, column in enumerate(self.columns) if column.group == name]

    @property
    def followed(self) -> dict[int, RunValue]:
        """What was found by following a value through the run, by the index of its answer's column."""
        names = {index: self.columns[index].name for index in self.group(ANSWERS)}
        return {index: self.whole_run[name] for index, name in names.items() if name in self.whole_run}

    @property
    def switchings(self) -> np.ndarray:
        """How often each switch has switched by each saved time, as (saved times, switches)."""
        counts = [one.history.counts(self.times) for one in self.switches]
        return np.array(counts, int).reshape(-1, len(self.times)).T

    @property
    def since_switching(self) -> np.ndarray:
        """The time from the latest switching to each saved time. It is infinite before the first."""
        moments = np.sort(np.concatenate([[-np.inf], *(one.history.times[1:] for one in self.switches)]))
        return np.asarray(self.times - moments[np.searchsorted(moments, self.times) - 1])

    @property
    def scales(self) -> np.ndarray:
        """The size that each column's errors are judged against.

        It is the spread of the temperatures for a temperature, the largest of all for a boundary's heat flow, and
        otherwise the column's own largest value. The first of several saved times is left out.
        """
        values = self.values[1:] if len(self.values) > 1 else self.values
        sizes = np.nan_to_num(abs(values)).max(axis=0)
        heat_flows = self.group(HEAT_FLOWS)
        sizes[heat_flows] = sizes[heat_flows].max(initial=_LEAST_NET_FLOW * self.gross_flow)
        for index, column in enumerate(self.columns):
            if column.per_degree:
                sizes[index] = self.spread * column.per_degree
        return sizes


class PostProcessor:
    """Is given a case's fields in turn, and then works out its quantities of interest.

    `answers` picks some of the case's answers, and all that they use.
    """

    def __init__(self, case: Case, mesh: Mesh, answers: list[str] | None = None) -> None:
        self.site = site = CaseOnMesh(case, mesh)
        self.stations = temperatures.Stations(site)
        self.evaluators: list[QuantityOfInterest] = [self.stations]
        if case.problem.material.has_conductivity:
            self.evaluators.append(flows.HeatFlows(site))
        if case.problem.fluids:
            self.evaluators.append(fluids.FluidTemperatures(site))
        names = needed_for(case.answers, list(case.answers) if answers is None else answers)
        self.answers = {name: _quantity(name, case.answers[name], site) for name in names if name in case.answers}
        self.evaluators += self.answers.values()
        if case.search and case.search.unknowns:
            self.evaluators.append(found.FoundValues(case.search))
        self._switches = [switch.name for switch in case.problem.switches]
        self._waiting: dict[str, list[np.ndarray]] = {}
        self._measured: dict[QuantityOfInterest, list[np.ndarray]] = {quantity: [] for quantity in self.evaluators}

    @property
    def fields(self) -> set[str]:
        """The names of the stored fields that the quantities are read from."""
        return {quantity.field for quantity in self.evaluators if quantity.field}

    def add(self, field: str, frames: np.ndarray) -> None:
        """Measure the next saved times of one field."""
        for quantity in self.evaluators:
            if quantity.field == field:
                self._measured[quantity].append(quantity.measure(frames))
                quantity.note_saved(frames)

    def add_frame(self, field: str, frame: np.ndarray) -> None:
        """Take the next saved time. Small frames are gathered, since measuring costs more than copying them."""
        if field not in self.fields:
            return
        if frame.size > _GATHERED:
            self.add(field, frame[None])
            return
        waiting = self._waiting.setdefault(field, [])
        waiting.append(frame.copy())
        if len(waiting) * frame.size > _GATHERED:
            self.add(field, np.array(self._waiting.pop(field)))

    def finish(
        self, known: Known, measured: Mapping[QuantityOfInterest, np.ndarray]
    ) -> dict[QuantityOfInterest, np.ndarray]:
        """Return each quantity's values, and enter them in `known` for the quantities after it."""
        values = {}
        if known.switches is not None:
            known.by_name |= dict(zip(self._switches, known.switches.T, strict=True))
        for quantity in self.evaluators:
            own = measured.get(quantity, np.full((len(known.times), len(quantity.columns)), np.nan))
            values[quantity] = quantity.finish(own, known)
            known.by_name |= columns_by_name(quantity, values[quantity])
        return values

    def quantities(self, solution: Solution) -> Quantities:
        """Work out every reported value, once all the solution's fields have been added."""
        problem = self.site.problem
        while self._waiting:
            field, frames = self._waiting.popitem()
            self.add(field, np.array(frames))
        times = np.array(problem.saves or [0.0])
        histories = solution.switches.values()
        known = Known(
            times=times,
            fluids=solution.fluid_temperatures,
            switches=np.array([one.positions[one.counts(times)] for one in histories]).T if histories else None,
            heat_flows=solution.heat_flows,
            spread=solution.spread,
            front_errors=solution.front_errors,
            extremes=(solution.coldest, solution.hottest),
            total_flow=solution.total_heat_flow,
            whole_run=solution.whole_run,
            variants=solution.variants,
            found=solution.found,
        )
        measured = {quantity: np.concatenate(blocks) for quantity, blocks in self._measured.items() if blocks}
        values = self.finish(known, measured)

        def effect_of(source: ErrorSource) -> np.ndarray:
            return np.hstack(list(self._propagated(values, known, source)))

        ones = np.ones(len(known.times))
        size = max(abs(solution.coldest), abs(solution.hottest))
        nodes_along = max(solution.mesh.grid.lattice.shape)
        rounding = effect_of(ErrorSource(ones * round_off(size, nodes_along)))

        roughness = nodes_along / 2 if solution.is_over_relaxed else 1.0
        solving = effect_of(ErrorSource(ones * solution.solver_error, counts_steps=True, roughness=roughness))

        unbounded = np.isin(problem.boundaries, solution.unbounded_flows)
        fronts = ErrorSource(ones * solution.front_errors, unbounded, is_at_fronts=True)
        front = floor = effect_of(fronts)
        if solution.front_passage and not solution.found:  # a value found brings the front's error of another time
            floor = effect_of(replace(fronts, passage=solution.front_passage, at_its_widest=fronts, by_name={}))

        table = np.hstack(list(values.values()))
        columns = [column for quantity in self.evaluators for column in quantity.columns]
        can_pin = problem.saves is not None and front.any()  # no node of a steady body is on its way to melting
        return Quantities(
            columns=columns,
            values=table,
            round_off=rounding,
            solver_error=solving,
            front_error=front,
            front_floor=floor,
            per_degree=np.hstack(list(self.per_degree(values, known).values())),
            is_untouched=np.hstack(list(_untouched(values, known))) if can_pin else np.ones(table.shape, bool),
            spread=known.spread,
            notes=known.notes,
            places=known.places,
            switches=list(_switch_records(solution, columns)),
            times=times,
            whole_run=solution.whole_run,
            gross_flow=solution.gross_heat_flow,
        )

    def per_degree(
        self, values: dict[QuantityOfInterest, np.ndarray], known: Known
    ) -> dict[QuantityOfInterest, np.ndarray]:
        """Return how far each quantity moves, if all the temperatures are off by one degree."""
        small_change = 1e-6 * (known.spread or 1.0)
        moves = self._propagated(values, known, ErrorSource(np.full(len(known.times), small_change)))
        return {quantity: moved / small_change for quantity, moved in zip(values, moves, strict=True)}

    def _propagated(
        self, values: dict[QuantityOfInterest, np.ndarray], known: Known, source: ErrorSource
    ) -> Iterator[np.ndarray]:
        """Yield the error that `source` makes in each quantity, and enter it in `source` for those after it."""
        source.by_name |= dict.fromkeys(self._switches, np.zeros(len(known.times)))
        for quantity, own in values.items():
            propagated = quantity.propagated(own, known, source)
            source.by_name |= columns_by_name(quantity, propagated)
            yield propagated


def _untouched(values: dict[QuantityOfInterest, np.ndarray], known: Known) -> Iterator[np.ndarray]:
    """Yield each quantity's marks of `is_untouched`, which pass on to the answers that use it."""
    by_name: dict[str, np.ndarray] = {}
    for quantity, own in values.items():
        marks = quantity.is_untouched(own, known, by_name)
        by_name |= columns_by_name(quantity, marks)
        yield marks


def _switch_records(solution: Solution, columns: list[Column]) -> Iterator[SwitchRecord]:
    indices = {column.name: index for index, column in enumerate(columns) if column.group in _NAMED}
    for number, switch in enumerate(solution.case.problem.switches):
        history = solution.switches[switch.name]
        limit = switch.off_above if history.positions[-1] else switch.on_below
        close_calls = solution.close_calls[solution.close_calls[:, 1] == number][:, [0, 2]]
        yield SwitchRecord(history, indices.get(switch.watch), limit, close_calls)


def _quantity(name: str, answer: Answer, site: CaseOnMesh) -> AnswerQuantity:
    form = VariantAnswer if answer.at_values else _FORMS[answer.kind]
    return form(name, answer, site)


def columns_by_name(quantity: QuantityOfInterest, table: np.ndarray) -> dict[str, np.ndarray]:
    """Split a quantity's table by name, into the columns that answers can use."""
    return {column.name: table[:, i] for i, column in enumerate(quantity.columns) if column.group in _NAMED}


def round_off(size: float, intervals: int) -> float:
    """Return the round-off in temperatures of this size. It grows as the matrix's condition number, intervals²."""
    return size * max(1e-12, 2e-16 * min(intervals, 10_000) ** 2)
