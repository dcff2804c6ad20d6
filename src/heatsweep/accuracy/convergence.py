"""Finds a sweep's refinement series, in space and in time, and gives every value its error estimate."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from heatsweep.accuracy.estimates.estimator import WRONGLY_EMPTY, estimate, spacing_ratio_of
from heatsweep.accuracy.estimates.grids import TOO_CLOSE, families, grouped, labels_apart_from, mean_spacing, spread_out
from heatsweep.accuracy.estimates.richardson import Estimate
from heatsweep.accuracy.outcome import Outcome
from heatsweep.accuracy.quantities.base import FOUND
from heatsweep.accuracy.scales.features import RESOLVED
from heatsweep.problem.cases.mesh_spec import ResolutionChecks
from heatsweep.solvers.catalogue import method_of

WHOLE, SPATIAL, TEMPORAL = "total", "spatial only", "temporal only"


@dataclass
class Series:
    """Solves that differ in the grid alone, or in the time step alone."""

    step_parameter: str | None  # the parameter that sets the time step; None for a series of grids
    outcomes: list[Outcome]  # coarsest first
    spacings: list[float]  # in the study's unit of length, or of time
    fit: Estimate
    scope: str
    labels: list[str]

    @property
    def finest(self) -> Outcome:
        return self.outcomes[-1]

    def error_of(self, outcome: Outcome) -> np.ndarray:
        """Of any solve of the same problem."""
        return self.fit.error_of(outcome.quantities.values, self.finest.quantities.values)


def apart_from(*axes: str) -> Callable[[Outcome], Hashable]:
    return lambda outcome: labels_apart_from(outcome.case, *axes)


def analyse(outcomes: list[Outcome], references: Iterable[list[Outcome]] = ()) -> list[Series]:
    """Fills in each outcome's errors. `references` are heatsweep's own series, each for one problem."""
    usable = [outcome for outcome in outcomes if outcome.is_ok and not outcome.is_unstable]
    plain = [outcome for outcome in usable if outcome.refinement is None]
    in_space = [series for group in grouped(plain, apart_from("resolution")) for series in _in_space(group)]
    in_time = [
        series
        for name in (outcomes[0].case.parameters if outcomes else ())
        for group in grouped((o for o in plain if "time_step" in o.metrics), apart_from(name))
        for series in _in_time(group, name)
    ]
    time_errors = _against_auto(plain)
    for series in in_time:
        for outcome in series.outcomes:
            time_errors[outcome] = series.error_of(outcome)
            outcome.assign(time_errors[outcome], TEMPORAL)
    for series in in_space:
        for outcome in series.outcomes:
            outcome.notes = series.fit.note.copy()
            outcome.assign(series.error_of(outcome), series.scope)
            _doubt_empty_values(outcome, series)
            if series.scope == SPATIAL and outcome in time_errors:
                outcome.assign(series.error_of(outcome) + time_errors[outcome], WHOLE)
    by_problem = {problem_of(levels[0]): levels for levels in references}
    finest = {outcome: series.finest for series in in_space for outcome in series.outcomes}
    for group in grouped(plain, problem_of):
        for series in _in_space(by_problem.get(problem_of(group[0]), [])):
            for outcome in group if series.scope else ():
                _against_reference(outcome, series, finest[outcome])
    refined = [_to_accuracy(outcome) for outcome in usable if outcome.refinement]
    alone = {own[0] for own in grouped(plain, apart_from("resolution")) if len(own) == 1}
    return [series for series in in_space if series.finest not in alone] + in_time + refined


def problem_of(outcome: Outcome) -> Hashable:
    return labels_apart_from(outcome.case, "method", "resolution")


def _in_space(group: list[Outcome]) -> Iterator[Series]:
    by_name = {outcome.case.name: outcome for outcome in group}
    for family in families([outcome.planned or outcome.case for outcome in group]):
        outcomes = [by_name[case.name] for case in family.cases]
        finest, scope = outcomes[-1], ""
        fit = Estimate.refused(finest.quantities.values.shape, family.flaw)
        if not family.flaw:
            levels = [outcomes[level].quantities for level in family.levels]
            spacings = [family.spacings[level] for level in family.levels]
            fit = estimate(levels, spacings, finest.case.resolution_checks, 2, finest.case.problem.melts_sharply)
            has_fixed_step = "time_step" in finest.metrics
            shrinks = has_fixed_step and family.shrinks_its_step(lambda case: by_name[case.name].metrics["steps"])
            scope = SPATIAL if has_fixed_step and not shrinks else WHOLE
        yield Series(None, outcomes, family.spacings, fit, scope, [outcome.case.resolution for outcome in outcomes])


def _in_time(group: list[Outcome], name: str) -> Iterator[Series]:
    """A parameter that changes the time step and nothing else gives the temporal order."""
    first = group[0].case
    if len({outcome.metrics["time_step"] for outcome in group}) < 3:
        return
    same = (first.problem, first.mesh_spec, first.stations, first.answers)
    if any((o.case.problem, o.case.mesh_spec, o.case.stations, o.case.answers) != same for o in group):
        return
    group = sorted(group, key=lambda outcome: -outcome.metrics["time_step"])
    steps = [outcome.metrics["time_step"] for outcome in group]
    picked = spread_out(steps)
    fit = Estimate.refused(group[-1].quantities.values.shape, TOO_CLOSE)
    if len(picked) >= 3:
        levels, order = [group[i].quantities.on_one_grid() for i in picked], method_of(first).time_order or 2
        fit = estimate(levels, [steps[i] for i in picked], ResolutionChecks(), order, first.problem.melts_sharply)
    yield Series(name, group, steps, fit, TEMPORAL, [f"{o.case.parameters[name]:g}" for o in group])


def _against_auto(outcomes: list[Outcome]) -> dict[Outcome, np.ndarray]:
    """A method that chooses its own steps has next to no time error, so it shows that of any other on the same grid."""
    errors: dict[Outcome, np.ndarray] = {}
    for group in grouped(outcomes, lambda outcome: (apart_from("method")(outcome), outcome.case.mesh_spec)):
        for auto in (outcome.quantities for outcome in group if "time_step" not in outcome.metrics):
            errors |= {outcome: abs(outcome.quantities.values - auto.values) + auto.solver_error for outcome in group}
    return errors


def _against_reference(outcome: Outcome, reference: Series, finest: Outcome) -> None:
    """Its distance from the reference plus the reference's error, wherever its own series is lacking or in doubt.

    `finest` ends its own series.
    """
    resolution_checks, distance = finest.case.resolution_checks, reference.error_of(outcome)
    is_sound = (
        (outcome.scopes == WHOLE)
        & (spacing_ratio_of(finest.quantities, resolution_checks) <= RESOLVED)
        & (outcome.notes == "")
    )
    is_sound &= not (resolution_checks.is_singular or resolution_checks.staircase or outcome.case.problem.melts_sharply)
    is_sound &= ~(outcome.errors < distance - 2 * reference.fit.error)  # the reference does not prove it wrong
    is_lacking = ~is_sound & np.isnan(distance)
    if resolution_checks.is_singular or resolution_checks.staircase:
        outcome.errors[is_lacking], outcome.scopes[is_lacking] = np.nan, ""
    outcome.notes[is_lacking] = reference.fit.note[is_lacking]
    outcome.assign(np.where(is_sound, np.nan, distance), WHOLE)
    _doubt_empty_values(outcome, reference)


def _doubt_empty_values(outcome: Outcome, series: Series) -> None:
    outcome.notes[np.isnan(outcome.quantities.values) & np.isfinite(series.finest.quantities.values)] = WRONGLY_EMPTY


def _to_accuracy(outcome: Outcome) -> Series:
    assert outcome.refinement is not None
    fit = outcome.refinement.fit(outcome.quantities)
    for index in outcome.listed(FOUND):
        fit.error[:, index] = outcome.found[outcome.quantities.columns[index].name].grid_error
    outcome.notes = fit.note.copy()
    outcome.assign(fit.error, WHOLE)
    return Series(None, [outcome], [mean_spacing(outcome.case)], fit, WHOLE, outcome.refinement.intervals)
