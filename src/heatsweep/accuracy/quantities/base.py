"""The interface of a quantity of interest: how it is measured, and how errors in the fields reach it."""

from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, TypeGuard

import numpy as np

from heatsweep.accuracy.quantities.data_range import DataRange
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.answers import Answer
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.experiments import Found
from heatsweep.problem.values import units
from heatsweep.problem.values.value import Formula, Table, Value, evaluate, switches_in, variables
from heatsweep.results.datasets.fronts import FrontPassage
from heatsweep.results.datasets.solution import RunValue, VariantValue

# The groups of reported values, by the names of their tables.
STATIONS = "stations"
HEAT_FLOWS = "heat_flow"
ANSWERS = "answers"
FOUND = "found"
FLUIDS = "fluids"

_SAME = 1e-9  # temperatures that differ by less, or by less of themselves, differ by round-off
_LAG = 0.1  # of a cell: how far a front may be from where the melted share of its node puts it
_OVERSHOOT = 0.15  # of a front's error: a cubic through 2, 1, 0, 0 dips by 0.064 of the step, which is twice that error
_CROSSINGS = 4  # of a cell by a front, whose errors a sum is allowed: one, with a factor of safety


@dataclass(frozen=True)
class Column:
    """One reported value, at each saved time."""

    group: str
    name: str
    unit: str
    per_degree: float | None = None  # if it is a temperature: the size of the study's degree in its unit
    is_over_whole_run: bool = False  # it is then the same in every row
    is_local: bool = False  # an answer that may rest on the nodes round one point
    scale: float = 1.0  # of an answer: its value in its own unit, for each of the study's
    is_beside_edge: bool = field(default=False, compare=False)  # a station, as `Probe` says of it on this grid

    @property
    def label(self) -> str:
        nouns = {STATIONS: "station", HEAT_FLOWS: "heat flow through", FOUND: "the value found for", ANSWERS: "answer"}
        return f"{nouns.get(self.group, 'fluid')} {self.name}"


class CaseOnMesh:
    """A case, and the mesh on which its quantities are read. Its fields have both sides of any contact."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.case = case
        self.problem = case.problem
        self.mesh = mesh

    @cached_property
    def data_range(self) -> DataRange:
        return DataRange.of(self.problem, self.mesh.body)

    @property
    def melting_points(self) -> list[float]:
        """Those that are sharp."""
        meltings = [material.melting for material in self.problem.materials if material.melting]
        return [melting.temperature for melting in meltings if melting.liquidus is None]

    def is_given(self, temperatures: np.ndarray, known: "Known") -> np.ndarray:
        """Mark the temperatures that are an initial or a fixed one, and clearly not a melting point."""
        given = [*self.mesh.body.starts(), *(condition.temperature for condition in self.problem.conditions)]
        is_given = np.zeros(temperatures.shape, dtype=bool)
        for value in filter(is_of_time_alone, given):
            is_given |= np.isclose(temperatures, evaluate(value, {"t": known.times[:, None]}), _SAME, _SAME)
        for melting_point in self.melting_points:
            is_given &= abs(temperatures - melting_point) > _SAME + _OVERSHOOT * known.front_errors[:, None]
        return is_given

    def reach_of(self, source: "ErrorSource", temperatures: np.ndarray) -> np.ndarray:
        """Return the share of an error that reaches the points which are at these temperatures.

        One that a melting front makes falls from there to the fixed or ambient temperatures, as heat from it would.
        """
        melting = {material.melting for material in self.problem.materials if material.melting}
        capacities = [phase.capacity for material in self.problem.materials for phase in material.phases]
        if not source.is_at_fronts or len(melting) != 1 or any("T" in variables(one) for one in capacities):
            return np.ones(temperatures.shape)
        [front] = melting
        solidus, liquidus = front.temperature, front.temperature if front.liquidus is None else front.liquidus
        # The interpolant overshoots ahead of a front, so a point may be nearer to its temperature than it seems.
        overshoot = _OVERSHOOT * source.degrees[:, None]
        temperatures = temperatures.clip(solidus, liquidus).clip(temperatures - overshoot, temperatures + overshoot)
        with np.errstate(divide="ignore", invalid="ignore"):
            above = (temperatures - liquidus) / max(self.data_range.high - liquidus, 0)
            below = (solidus - temperatures) / max(solidus - self.data_range.low, 0)
        away = np.where(temperatures > liquidus, above, np.where(temperatures < solidus, below, 0))
        reach = 1 - np.nan_to_num(away, posinf=0).clip(0, 1)
        return np.asarray(reach * source.narrowing(temperatures - solidus))


@dataclass
class Known:
    """The results of a solve that quantities are worked out from. Its arrays have a row for each of `times`."""

    times: np.ndarray
    heat_flows: np.ndarray | None  # by `Problem.boundaries`
    spread: float = 0.0  # of the temperatures, over the run
    extremes: tuple[float, float] = (-np.inf, np.inf)  # the coldest and hottest of those, at the `times`
    front_errors: np.ndarray = field(default_factory=lambda: np.zeros(1))  # in degrees
    total_flow: np.ndarray | None = None  # of heat, into the whole body
    fluids: np.ndarray | None = None  # their temperatures, by `Problem.fluids`
    switches: np.ndarray | None = None  # their positions, by `Problem.switches`
    by_name: dict[str, np.ndarray] = field(default_factory=dict)  # the stations and answers worked out so far
    whole_run: dict[str, "RunValue"] = field(default_factory=dict)
    variants: dict[str, VariantValue] = field(default_factory=dict)
    found: dict[str, Found] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)  # why an answer has no value
    places: dict[str, np.ndarray] = field(default_factory=dict)  # where an extreme lies, as (times, axes)


@dataclass
class ErrorSource:
    """One kind of error that the temperatures carry, such as round-off, and what it makes of each quantity."""

    degrees: np.ndarray  # the error of the temperatures, at each time
    unbounded_flows: np.ndarray | None = None  # by boundary: those that have no finite limit
    counts_steps: bool = False  # whether the uncertainty of interpolating between steps belongs to it
    is_at_fronts: bool = False  # it is made there, and not all over the body
    # Where it is known how the front lies among the nodes: that, and the same source wherever the front may lie.
    passage: FrontPassage | None = None
    at_its_widest: "ErrorSource | None" = None
    roughness: float = 1.0  # its gradient, over that of an error which spans the body
    by_name: dict[str, np.ndarray] = field(default_factory=dict)  # in the stations and answers so far

    def narrowing(self, above_front: np.ndarray | None = None) -> Any:
        """Return the share of a front's widest error that it leaves as it now lies, as (times, points).

        `above_front` is how much warmer than the melting point each point is. Without it, the share is at the front.
        """
        if self.passage is None:
            return 1.0
        below, above, offset, fading = (own[:, None] for own in astuple(self.passage))
        side, cells = np.ones(offset.shape), np.zeros(offset.shape)
        if above_front is not None:
            step, steepest = np.where(above_front > 0, above, below), np.maximum(above, below)
            with np.errstate(divide="ignore", invalid="ignore"):
                # The front may be on either side of a point in the cell next to it.
                cells = np.nan_to_num(abs(above_front) / step - 1, posinf=0).clip(min=0)
                side = np.where(cells > 0, step / steepest, 1.0)
        return side * np.minimum(2 * (offset * np.exp(-fading * cells) + _LAG), 1)


class QuantityOfInterest:
    """Something that is reported of a solve, as one or more `columns`. Its arrays are (times, columns).

    One that reads a stored field names it in `field`, and `measure` is given that field's frames. `finish` then has
    everything that was measured, and the quantities before it.
    """

    field: ClassVar[str | None] = None
    columns: list[Column]

    def measure(self, frames: np.ndarray) -> np.ndarray:
        """Read the values from `frames`, which holds the field at each of some times."""
        raise NotImplementedError

    def note_saved(self, frames: np.ndarray) -> None:
        """Keep what `propagated` will need to know of these saved times. The samples between them do not come here."""

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        """Return the values to report. `measured` is NaN for a quantity that reads no field."""
        return measured

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        """Return how far `source` could move the values: by default, in proportion to the temperatures."""
        return in_proportion(abs(values), known, source)

    def is_untouched(self, values: np.ndarray, known: Known, marks: dict[str, np.ndarray]) -> np.ndarray:
        """Mark the values that no front has touched, if all the grids agree on them.

        Any other may rest on a node that is melting, and so be the same on every grid, yet wrong. `marks` has those of
        the stations and answers so far.
        """
        return np.zeros(values.shape, dtype=bool)


def is_of_time_alone(value: object) -> TypeGuard[Value]:
    """Whether a value is a number, or a formula or table of t and nothing else."""
    return isinstance(value, float | Formula | Table) and variables(value) <= {"t"} and not switches_in(value)


def in_proportion(
    sizes: np.ndarray, known: Known, source: ErrorSource, drop: np.ndarray | float | None = None, most: float = 1.0
) -> np.ndarray:
    """Return the errors of values of these `sizes`, if their relative error is twice that of the temperatures.

    The temperatures' is their error over the `drop` that drives the values, which is by default their spread. The
    values' is no more than `most`. A tenth of its largest size is added to each, so that one which has decayed keeps
    some error.
    """
    sizes = np.nan_to_num(sizes)
    typical = sizes[known.times > 0].max(axis=0, initial=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = 2 * source.degrees[:, None] / (known.spread if drop is None else drop)
    return np.asarray((sizes + 0.1 * typical) * np.nan_to_num(share).clip(max=most))


def left_in_a_sum(known: Known, source: ErrorSource) -> np.ndarray:
    """Return the share of an error that is left in a sum of heat over time, at each saved time.

    A front's error swings to and fro as it crosses each cell, so such a sum keeps only what one crossing leaves. That
    share is the cell's width over the front's depth, or the step in temperature across the cell over the range.
    """
    if not source.is_at_fronts or not known.spread or not known.times.any():
        return np.ones(len(known.times))
    return np.minimum(_CROSSINGS * 2 * source.degrees / known.spread, 1.0)


class AnswerQuantity(QuantityOfInterest):
    """One of a study's answers. Each subclass is a form of answer, and its `kind` is the key that asks for it."""

    kind: ClassVar[str]
    is_a_sum: ClassVar[bool] = False  # over a place, so that the errors of single nodes average out

    def __init__(self, name: str, answer: Answer, site: CaseOnMesh) -> None:
        self.name = name
        self.answer = answer
        self.site = site
        per_degree = None
        if answer.measures.startswith(units.TEMPERATURE.name):
            per_degree = site.problem.units.kelvins / units.si_size(answer.unit, units.DEGREES)
        column = Column(ANSWERS, name, answer.unit, per_degree, answer.is_over_whole_run)
        self.columns = [replace(column, is_local=not self.is_a_sum, scale=answer.scale)]

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        return measured * self.answer.scale + self.answer.offset

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        if per_degree := self.columns[0].per_degree:
            return per_degree * source.degrees[:, None]
        return super().propagated(values, known, source)

    def is_untouched(self, values: np.ndarray, known: Known, marks: dict[str, np.ndarray]) -> np.ndarray:
        """A temperature is untouched as a station's is, and any other answer if all that it uses is."""
        answer = self.answer
        if not answer.uses:
            is_given = self.site.is_given((values - answer.offset) / answer.scale, known)
            return is_given & bool(self.columns[0].per_degree)
        untouched = np.ones(values.shape, dtype=bool)
        for used in filter(marks.__contains__, answer.uses):  # the others are switches
            untouched &= marks[used].all() if answer.is_over_whole_run else marks[used][:, None]
        return untouched
