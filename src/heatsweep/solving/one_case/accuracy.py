"""Halves the spacing, and the step with it, until the estimated errors are small enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from heatsweep.accuracy.estimates.estimator import PERHAPS_NOT_EMPTY, POINT_CONTACT, UNBOUNDED, Levels, estimate
from heatsweep.accuracy.estimates.refinement import RefinementRecord
from heatsweep.accuracy.estimates.richardson import AT_TOLERANCE, ROUND_OFF, Estimate
from heatsweep.accuracy.quantities.base import ANSWERS, FLUIDS, HEAT_FLOWS, STATIONS
from heatsweep.accuracy.quantities.post_processor import Quantities
from heatsweep.errors import SolveError
from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.mesh.tensor.division import interval_counts
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.cases.stored import case_json
from heatsweep.problem.values.value import variables
from heatsweep.results.datasets.layout import Layout, Sink
from heatsweep.solvers.catalogue import method_of, reason_to_skip
from heatsweep.solvers.interface.state import TOLERANCE
from heatsweep.solving.one_case.correction import SolvedGrid, correct
from heatsweep.solving.one_case.run import Prepared
from heatsweep.solving.one_case.switching import error_growth
from heatsweep.solving.planning import cost
from heatsweep.system.checks.soundness import refusals
from heatsweep.system.size import SystemSize

_FEWEST_GRIDS = 3  # that give an estimate
_SOLVER_SHARE = 1 / 50  # of the accuracy, that the solver may leave
_LEAST_SHARE = 1e-3  # of its own largest: a smaller value is judged as if it were this large
_CLEAR_ORDER = 0.2  # how near to 2 the order of three grids must be, for them to be believed without a fourth
_HOPELESS = (UNBOUNDED, POINT_CONTACT)


class _Labelled:
    """A `Sink` that passes a dataset on, as that of the case and not of one of its grids."""

    def __init__(self, case: Case, sink: Sink) -> None:
        self.case = case
        self.sink = sink
        self.put, self.reuse, self.finish = sink.put, sink.reuse, sink.finish

    def begin(self, layout: Layout) -> None:
        layout.attrs["case"] = case_json(self.case)
        self.sink.begin(layout)


def refine(
    case: Case, sink: Sink | None, solve: Callable[[Case, Prepared, Sink | None], SolvedGrid]
) -> tuple[Layout, Quantities]:
    """Solve on ever finer grids until the best values have the case's accuracy. Raises SolveError if they cannot.

    `solve` is called for each grid. The last one's fields stay in the sink, corrected by any extrapolation. Returns the
    rest of that dataset, and its quantities with their best values.
    """
    levels: list[Quantities] = []
    intervals: list[str] = []
    seconds = 0.0
    tolerance = _first_tolerance(case)
    shortfall = _Shortfall("no estimate, which needs three grids")
    coarser: list[np.ndarray] = []
    while True:
        level = level_of(case, len(levels), tolerance)
        try:
            prepared = _within_reach(level, shortfall)
        except _OutOfReach as barrier:
            last = f"{intervals[-1]} intervals" if intervals else "no grid"
            raise SolveError(
                f"could not reach the {case.resolution}: got as far as {last}, with {shortfall.reached}. {barrier}"
            ) from None
        may_be_last = len(levels) + 1 >= _FEWEST_GRIDS
        solved = solve(
            level, _starting_from(coarser, prepared), _Labelled(case, sink) if sink and may_be_last else None
        )
        seconds += solved.rest.attrs["solve_seconds"]
        levels.append(solved.quantities)
        intervals.append("x".join(str(sum(counts)) for counts in interval_counts(case.problem, level.mesh_spec)))
        allowed = _allowed(case, levels[-1])
        tolerance = _tolerance(case, levels[-1], allowed)
        if len(levels) >= _FEWEST_GRIDS:
            fit = _estimate(case, levels)
            found = _shortfall(case, levels, fit, allowed)
            if found is None:
                return _finished(solved, coarser, fit, sink, intervals, seconds)
            shortfall = found
        coarser = solved.fields
        del solved, prepared  # to make room for the next


def _starting_from(coarser: list[np.ndarray], prepared: Prepared) -> Prepared:
    """Let a steady solve start from the field on the grid before, if it halves that one (nested iteration)."""
    mesh = prepared.system.mesh
    if not coarser or mesh.problem.saves or (mesh.problem.has_shapes and not mesh.spec.is_nested):
        return prepared
    return replace(prepared, near=mesh.grid.from_coarser(coarser[0]))


def _finished(
    finest: SolvedGrid,
    coarser: list[np.ndarray],
    fit: Estimate,
    sink: Sink | None,
    intervals: list[str],
    seconds: float,
) -> tuple[Layout, Quantities]:
    """Correct the finest grid's dataset, and record in it what the refinement showed."""
    if sink:
        correct(finest, coarser, fit, sink)
    record = adapter(RefinementRecord).dump_json(RefinementRecord.of(intervals, finest.quantities, fit)).decode()
    finest.rest.attrs |= {"solve_seconds": seconds, "doublings": len(intervals) - 1, "refinement": record}
    best, _ = fit.best_of(finest.quantities.values)
    return finest.rest, replace(finest.quantities, values=best)


def _estimate(case: Case, levels: list[Quantities]) -> Estimate:
    spacings = [0.5**halvings for halvings in range(len(levels))]
    checks = case.resolution_checks.halved(len(levels) - 1)
    is_erratic = case.problem.has_shapes and not case.mesh_spec.is_nested
    return estimate(Levels(levels, spacings, checks, 2, case.problem.melts_sharply, is_erratic))


def _first_tolerance(case: Case) -> float | None:
    """Return the solver's tolerance on the first grid. A relative accuracy sets none until values are known."""
    assert case.mesh_spec.accuracy is not None
    return None if case.mesh_spec.is_relative else case.mesh_spec.accuracy * _SOLVER_SHARE


def level_of(case: Case, doublings: int, tolerance: float | None) -> Case:
    """Return the case on one grid of its refinement. `tolerance` keeps the solver's error well below the accuracy."""
    method = method_of(case)
    chooses_steps = method.is_transient and method.time_order is None
    usual = None if chooses_steps else TOLERANCE
    has_fronts = any(one.melting or "T" in variables(one.capacity) for one in case.problem.materials)
    if chooses_steps and has_fronts:
        tolerance = None  # its own falls with the spacing, as the front's error does, and is far smaller
    tightest = min(filter(None, (case.solver.tolerance or usual, tolerance)), default=None)
    solver = replace(case.solver, tolerance=tightest, stop_change=None)
    return replace(case, mesh_spec=replace(case.mesh_spec, doublings=doublings), solver=solver)


def last_level_of(case: Case, doublings: int) -> Case:
    """Return the case as solved after so many doublings, but for any tolerance that a relative accuracy set."""
    return level_of(case, doublings, _first_tolerance(case))


def _allowed(case: Case, quantities: Quantities) -> np.ndarray:
    """Return the error that each value may have. It is infinite for one that the accuracy is not about."""
    assert case.mesh_spec.accuracy is not None
    wanted = case.mesh_spec.accuracy
    values = np.nan_to_num(abs(quantities.values))
    allowed = np.full(values.shape, np.inf)
    groups = (ANSWERS,) if case.answers else (STATIONS, FLUIDS, HEAT_FLOWS)
    for index, (column, scale) in enumerate(zip(quantities.columns, quantities.scales, strict=True)):
        if not case.mesh_spec.is_relative:
            allowed[:, index] = wanted * (column.per_degree or np.inf)
        elif column.group not in groups:
            continue
        elif column.per_degree or column.group == HEAT_FLOWS:
            allowed[:, index] = wanted * scale
        else:
            allowed[:, index] = wanted * np.maximum(values[:, index], _LEAST_SHARE * scale)
    # A sudden start makes heat flows infinite at t = 0, and two fixed temperatures that meet do so for ever.
    if case.problem.starts_suddenly:
        allowed[0, [not column.is_over_whole_run for column in quantities.columns]] = np.inf
    is_flow = np.array([column.group == HEAT_FLOWS for column in quantities.columns])
    is_unbounded = is_flow & np.isinf(quantities.front_error)
    return np.where(is_unbounded, np.inf, np.maximum(allowed, 10 * quantities.round_off))


def _tolerance(case: Case, quantities: Quantities, allowed: np.ndarray) -> float | None:
    """Return the solver's tolerance for the next grid, in degrees: a small share of the least error allowed."""
    repeats = error_growth(int(quantities.switchings[-1].sum()))
    if first := _first_tolerance(case):
        return first / repeats
    with np.errstate(divide="ignore", invalid="ignore"):
        degrees = allowed / quantities.per_degree
    least = degrees[degrees > 0].min(initial=np.inf)
    if not np.isfinite(least):
        return None
    tolerance = max(_SOLVER_SHARE * least / repeats, 1e-10 * quantities.spread)
    return float(f"{tolerance:.1g}")


@dataclass(frozen=True)
class _Shortfall:
    """How near a refinement has come, the further halvings that it is sure to need, and why none would help."""

    reached: str
    further: int = 0
    barrier: str | None = None


def _shortfall(case: Case, levels: list[Quantities], fit: Estimate, allowed: np.ndarray) -> _Shortfall | None:
    """Describe the value that is furthest from its accuracy. Returns None once the accuracy is reached."""
    quantities = levels[-1]
    values, errors = fit.best_of(quantities.values)
    has_no_value = np.isnan([level.values for level in levels[-2:]]).all(axis=0)
    has_no_value &= ~(np.isin(fit.note, PERHAPS_NOT_EMPTY) & [one.is_over_whole_run for one in quantities.columns])
    matters = np.isfinite(allowed) & ~has_no_value
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.nan_to_num(errors / allowed, nan=np.inf)
        excess = np.where(matters & (errors != 0), ratio, 0.0)
        is_clear = (abs(fit.order - 2) < _CLEAR_ORDER) | np.isin(fit.note, (ROUND_OFF, AT_TOLERANCE))
    # Three grids can agree by chance, so anything short of a clear order waits for a fourth.
    if excess.max() < 1 and (len(levels) > _FEWEST_GRIDS or is_clear[matters].all()):
        return None
    at = np.unravel_index(excess.argmax(), excess.shape)
    row, index = at
    column = quantities.columns[index]
    what = column.label
    if case.problem.saves and not column.is_over_whole_run:
        what += f", t = {case.problem.saves[row]:g}"
    if np.isnan(errors[at]):
        change = ""
        if not np.isnan([level.values[at] for level in levels[-2:]]).any():
            moved = abs(quantities.values[at] - levels[-2].values[at])
            change = f", which moved by {moved:.2g} to {quantities.values[at]:.6g}"
        barrier = "No finer grid would help" if fit.note[at] in _HOPELESS else None
        return _Shortfall(f"no estimate for {what}{change}: {fit.note[at]}", barrier=barrier)
    reached = f"an estimated error of {errors[at]:.2g} in {values[at]:.6g} at {what}"
    is_sure = len(levels) > 4 and is_clear[at]
    if not is_sure:
        return _Shortfall(reached)
    halvings = math.floor(math.log(max(excess[at], 1), 16))  # each leaves a sixteenth at the least
    return _Shortfall(reached, further=max(0, halvings - 1))


class _OutOfReach(Exception):
    """Says why refinement cannot go on."""


def _within_reach(case: Case, shortfall: _Shortfall) -> Prepared:
    """Assemble the next grid. Raises `_OutOfReach` if that, or a further one that is sure to be needed, is too much."""
    if shortfall.barrier:
        raise _OutOfReach(shortfall.barrier)
    limits = case.limits
    needed = replace(case.mesh_spec, doublings=case.mesh_spec.doublings + shortfall.further)
    if excess := limits.excess("nodes", likely_nodes(case.problem, needed), "nodes"):
        raise _OutOfReach(f"A grid of {excess}")
    prepared = Prepared.of(case)
    system = prepared.system
    if found := refusals(system, None, case.solver.guess):
        raise _OutOfReach(f"On the next grid {found[0]}")
    price = cost.cost_of(SystemSize(system), case)
    growth = 2 ** (shortfall.further * system.grid.ndim)
    excess = (
        limits.excess("accuracy_seconds", price.seconds * growth, "seconds")
        or limits.excess("steps", price.steps, "steps")
        or limits.excess("output_gb", price.disk * growth / 1e9, "GB")
    )
    if excess:
        raise _OutOfReach(f"A further grid's estimated {excess}")
    if reason := reason_to_skip(system, case):
        raise _OutOfReach(f"On the next grid {reason}")
    return prepared
