"""Heat flows, which a solve works out from the nodes' balances and stores."""

import numpy as np

from heatsweep.accuracy.quantities.base import (
    HEAT_FLOWS,
    AnswerQuantity,
    CaseOnMesh,
    Column,
    ErrorSource,
    Known,
    QuantityOfInterest,
    in_proportion,
    is_of_time_alone,
)
from heatsweep.problem.conditions import Condition
from heatsweep.problem.places import Place
from heatsweep.problem.problem import Problem
from heatsweep.problem.values import units
from heatsweep.problem.values.value import evaluate, variables

_LEAST_DROP = 0.1  # of the spread, so that the error falls with the spacing at a side that is at the melting point too


def _conditions_on(problem: Problem, boundary: str) -> list[Condition]:
    conditions = [region.surface for region in problem.regions if region.surface and region.name == boundary]
    for side, patches in problem.sides.items():
        conditions += [patch.condition for patch in patches if boundary in (side, patch.name)]
    return conditions


def _is_open(problem: Problem, boundary: str) -> bool:
    """Whether heat may cross a boundary that has no condition, as it does a periodic side or with moving material."""
    return bool(problem.velocities) or (boundary in problem.sides and boundary[0] in problem.periodic)


def _is_insulated(problem: Problem, boundary: str) -> bool:
    return not _is_open(problem, boundary) and all(one.is_blank for one in _conditions_on(problem, boundary))


def _is_given(problem: Problem, boundary: str) -> bool:
    """Whether the heat that a boundary passes is given, whatever the body's temperatures."""
    data = [datum for condition in _conditions_on(problem, boundary) for datum in condition.given().items()]
    are_fluxes = all(name in ("flux", "power") and "T" not in variables(value) for name, value in data)
    return are_fluxes and not _is_open(problem, boundary)


def _of_fronts(site: CaseOnMesh, boundary: str, known: Known, source: ErrorSource, sizes: np.ndarray) -> np.ndarray:
    """Return how far a front could move the flow through one boundary, where flows are of these `sizes`."""
    in_general = in_proportion(sizes, known, source) * source.narrowing()
    conditions = {one for one in _conditions_on(site.problem, boundary) if not one.is_blank}
    if len(conditions) != 1 or site.problem.velocities:
        return in_general
    [condition] = conditions
    held, ambient = condition.temperature, condition.fluid
    is_film_alone = condition.given().keys() == {"h", "fluid"}
    if is_film_alone and isinstance(ambient, float) and isinstance(condition.h, float):
        # A film passes h·(ambient − T), so it is off by no more than T's error over that drop.
        drop = max(known.extremes[0] - ambient, ambient - known.extremes[1])
        return in_proportion(sizes, known, source, max(drop, known.spread)) * source.narrowing()
    if is_of_time_alone(held) and len(set(site.melting_points)) == 1:
        # A held side passes k·(T − Tₘ)/depth. Where that drop is small, the front may be anywhere in the first cell.
        drop = evaluate(held, {"t": known.times[:, None]}) - site.melting_points[0] + np.zeros(sizes.shape)
        driving = np.maximum(abs(drop), _LEAST_DROP * known.spread)
        return in_proportion(sizes, known, source, driving, most=2) * source.narrowing(drop)
    return in_general


def _propagated_to_flows(site: CaseOnMesh, known: Known, source: ErrorSource) -> np.ndarray:
    """Return how far `source` could move the heat flow through each boundary.

    A small flow is the difference of large ones, so each is given the error of the largest.
    """
    assert known.heat_flows is not None
    names = site.problem.boundaries
    largest = abs(known.heat_flows).max(axis=1, keepdims=True)
    if source.is_at_fronts and source.degrees.any():
        propagated = np.hstack([_of_fronts(site, name, known, source, largest) for name in names])
    else:
        propagated = source.roughness * in_proportion(largest, known, source)
    propagated = np.where([_is_insulated(site.problem, name) for name in names], 0.0, propagated)
    if source.unbounded_flows is None:
        return propagated
    return np.where(source.unbounded_flows, np.inf, propagated)


class HeatFlows(QuantityOfInterest):
    """The heat flow into the body through each side, cut-out and named patch."""

    def __init__(self, site: CaseOnMesh) -> None:
        self.site = site
        self.problem = site.problem
        unit = units.HEAT_FLOWS[site.problem.unmodelled_axes].si
        self.columns = [Column(HEAT_FLOWS, name, unit) for name in site.problem.boundaries]

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        return measured if known.heat_flows is None else known.heat_flows

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        return values if known.heat_flows is None else _propagated_to_flows(self.site, known, source)

    def is_untouched(self, values: np.ndarray, known: Known, marks: dict[str, np.ndarray]) -> np.ndarray:
        return np.asarray((values == 0) | [_is_given(self.problem, column.name) for column in self.columns])


class HeatFlow(AnswerQuantity):
    """The answer that is the heat flow through one boundary, several together, or the body's whole surface."""

    kind = "heat_flow"
    is_a_sum = True

    @property
    def _is_of_whole_body(self) -> bool:
        return self.answer.place == Place("body")

    @property
    def _picked(self) -> list[int]:
        """The indices, in `Problem.boundaries`, of those that make up the place."""
        assert self.answer.place is not None
        problem = self.site.problem
        names = set(self.answer.place.names)
        if self._is_of_whole_body:
            names = {*problem.sides, *(str(region.name) for region in problem.regions if region.surface)}
        return [index for index, name in enumerate(problem.boundaries) if name in names]

    def finish(self, measured: np.ndarray, known: Known) -> np.ndarray:
        flow = None if known.heat_flows is None else known.heat_flows[:, self._picked].sum(axis=1)
        if self._is_of_whole_body:
            flow = known.total_flow
        if flow is None:
            known.notes[self.name] = "heat flows are unknown without a conductivity"
            return measured
        return super().finish(flow[:, None], known)

    def propagated(self, values: np.ndarray, known: Known, source: ErrorSource) -> np.ndarray:
        if known.heat_flows is None:
            return np.zeros(values.shape)
        by_boundary = _propagated_to_flows(self.site, known, source)
        return self.answer.scale * by_boundary[:, self._picked].sum(axis=1, keepdims=True)

    def is_untouched(self, values: np.ndarray, known: Known, marks: dict[str, np.ndarray]) -> np.ndarray:
        problem = self.site.problem
        return (values == 0) | all(_is_given(problem, problem.boundaries[index]) for index in self._picked)
