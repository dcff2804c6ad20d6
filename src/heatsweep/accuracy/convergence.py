"""Finds a sweep's refinement series, in space and in time, and gives every value its error and its best value."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from heatsweep.accuracy.estimates.estimator import WRONGLY_EMPTY, Levels, estimate, spacing_ratio_of
from heatsweep.accuracy.estimates.grids import TOO_CLOSE, families, grouped, labels_apart_from, mean_spacing, spread_out
from heatsweep.accuracy.estimates.richardson import Estimate
from heatsweep.accuracy.outcome import Best, Outcome
from heatsweep.accuracy.quantities.base import FOUND
from heatsweep.accuracy.scales.features import RESOLVED
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.mesh_spec import ResolutionChecks
from heatsweep.solvers.catalogue import method_of

# The scope of an estimate: which parts of the error it covers.
WHOLE = "total"
SPATIAL = "spatial only"
TEMPORAL = "temporal only"


@dataclass
class Series:
    """Solves that differ in the grid alone, or in the time step alone."""

    step_parameter: str | None  # the parameter that sets the time step; None for a series of grids
    outcomes: list[Outcome]  # coarsest first
    spacings: list[float]  # in the study's unit of length, or of time
    fit: Estimate
    scope: str  # empty if it gives no estimate
    labels: list[str]  # of its levels
    is_erratic: bool = False  # its grids are fitted to shapes, and not nested

    @property
    def finest(self) -> Outcome:
        return self.outcomes[-1]

    def error_of(self, outcome: Outcome) -> np.ndarray:
        """The error of each value of any solve of the same problem."""
        return self.fit.error_of(outcome.quantities.values, self.finest.quantities.values)

    @property
    def best(self) -> tuple[np.ndarray, np.ndarray]:
        """The best values that it has, and their errors."""
        return self.fit.best_of(self.finest.quantities.values)


def apart_from(*axes: str) -> Callable[[Outcome], Hashable]:
    """A key for grouping the outcomes that differ only along those axes of the sweep."""
    return lambda outcome: labels_apart_from(outcome.case, *axes)


def analyse(outcomes: list[Outcome], references: Iterable[list[Outcome]] = ()) -> list[Series]:
    """Fills in each outcome's errors and best values, and returns the series that the sweep has.

    `references` are the series that heatsweep added of its own accord, each for one problem.
    """
    usable = [outcome for outcome in outcomes if outcome.is_ok and not outcome.is_unstable]
    plain = [outcome for outcome in usable if outcome.refinement is None]  # not solved to an accuracy
    by_resolution = grouped(plain, apart_from("resolution"))
    in_space: list[Series] = []
    for group in by_resolution:
        in_space += _in_space(group)
    in_time = _series_in_time(plain, outcomes[0].case.parameters) if outcomes else []

    _assign_errors(in_space, in_time, _against_auto(plain))
    _apply_references(plain, in_space, references)
    refined = [_to_accuracy(outcome) for outcome in usable if outcome.refinement]
    steps = {series.step_parameter for series in in_time if series.step_parameter}
    problem = apart_from("method", "resolution", *steps)
    solved = [outcome for outcome in outcomes if outcome.is_ok]
    for group in grouped(solved, lambda outcome: (problem(outcome), outcome.times)):
        _share_the_best(group)
    alone = {group[0] for group in by_resolution if len(group) == 1}
    return [series for series in in_space if series.finest not in alone] + in_time + refined


def problem_of(outcome: Outcome) -> Hashable:
    """A key that is equal for outcomes which solve the same problem, by any method and on any grid."""
    return labels_apart_from(outcome.case, "method", "resolution")


def _has_fixed_step(outcome: Outcome) -> bool:
    return "time_step" in outcome.metrics


def _in_space(group: list[Outcome]) -> Iterator[Series]:
    """Yields the series of outcomes that differ in resolution alone: one for each shape of cell."""
    by_name = {outcome.case.name: outcome for outcome in group}

    def steps_of(case: Case) -> float:
        return by_name[case.name].metrics["steps"]

    for family in families([outcome.planned or outcome.case for outcome in group]):
        outcomes = [by_name[case.name] for case in family.cases]
        finest = outcomes[-1]
        if family.flaw:
            fit = Estimate.refused(finest.quantities.values.shape, family.flaw)
            scope = ""
        else:
            levels = [outcomes[level].quantities for level in family.levels]
            spacings = [family.spacings[level] for level in family.levels]
            melts = finest.case.problem.melts_sharply
            fit = estimate(Levels(levels, spacings, finest.case.resolution_checks, 2, melts, family.is_erratic))
            hides_time_error = _has_fixed_step(finest) and not family.shrinks_its_step(steps_of)
            scope = SPATIAL if hides_time_error else WHOLE
        labels = [outcome.case.resolution for outcome in outcomes]
        yield Series(None, outcomes, family.spacings, fit, scope, labels, family.is_erratic)


def _series_in_time(outcomes: list[Outcome], parameters: Iterable[str]) -> list[Series]:
    """The series along each parameter that changes the time step and nothing else. They give the temporal order."""
    stepped = [outcome for outcome in outcomes if _has_fixed_step(outcome)]
    found = []
    for name in parameters:
        for group in grouped(stepped, apart_from(name)):
            if _differ_in_step_alone(group):
                found.append(_in_time(group, name))
    return found


def _differ_in_step_alone(group: list[Outcome]) -> bool:
    """Whether the outcomes have three time steps or more, and are otherwise the same."""
    if len({outcome.metrics["time_step"] for outcome in group}) < 3:
        return False
    cases = [outcome.case for outcome in group]
    contents = [(case.problem, case.mesh_spec, case.stations, case.answers) for case in cases]
    return all(content == contents[0] for content in contents)


def _in_time(group: list[Outcome], name: str) -> Series:
    """The series of outcomes whose time steps are set by the parameter `name`."""
    first = group[0].case
    group = sorted(group, key=lambda outcome: -outcome.metrics["time_step"])
    steps = [outcome.metrics["time_step"] for outcome in group]
    picked = spread_out(steps)
    if len(picked) < 3:
        fit = Estimate.refused(group[-1].quantities.values.shape, TOO_CLOSE)
    else:
        levels = [group[index].quantities.on_one_grid() for index in picked]
        spacings = [steps[index] for index in picked]
        order = method_of(first).time_order or 2
        fit = estimate(Levels(levels, spacings, ResolutionChecks(), order, first.problem.melts_sharply))
    labels = [f"{outcome.case.parameters[name]:g}" for outcome in group]
    return Series(name, group, steps, fit, TEMPORAL, labels)


def _against_auto(outcomes: list[Outcome]) -> dict[Outcome, np.ndarray]:
    """The time errors of outcomes that share a grid with a method that chooses its own steps.

    Such a method has next to no time error, so the distance from it shows that of any other.
    """
    errors: dict[Outcome, np.ndarray] = {}
    for group in grouped(outcomes, lambda outcome: (apart_from("method")(outcome), outcome.case.mesh_spec)):
        adaptive = [outcome.quantities for outcome in group if not _has_fixed_step(outcome)]
        if adaptive:
            auto = adaptive[-1]
            for outcome in group:
                errors[outcome] = abs(outcome.quantities.values - auto.values) + auto.solver_error
    return errors


def _assign_errors(in_space: list[Series], in_time: list[Series], against_auto: dict[Outcome, np.ndarray]) -> None:
    """Gives each outcome the errors that its series show, and their sum where both parts are known apart."""
    time_errors = dict(against_auto)
    in_time_of = {outcome: series for series in in_time for outcome in series.outcomes}
    for series in in_time:
        for outcome in series.outcomes:
            time_errors[outcome] = series.error_of(outcome)
            outcome.assign(time_errors[outcome], TEMPORAL, series.best)
    for series in in_space:
        for outcome in series.outcomes:
            outcome.notes = series.fit.note.copy()
            outcome.assign(series.error_of(outcome), series.scope, series.best)
            _note_empty_values(outcome, series)
            if series.scope == SPATIAL and outcome in time_errors:
                best = _in_both(series, in_time_of[series.finest]) if series.finest in in_time_of else None
                outcome.assign(series.error_of(outcome) + time_errors[outcome], WHOLE, best)


def _in_both(in_space: Series, in_time: Series) -> tuple[np.ndarray, np.ndarray]:
    """The best values and errors from two series that cross at the finest grid: the two corrections add up."""
    (spatial, spatial_error), (temporal, temporal_error) = in_space.best, in_time.best
    return spatial + temporal - in_space.finest.quantities.values, spatial_error + temporal_error


def _share_the_best(group: list[Outcome]) -> None:
    """Gives all the outcomes of one problem the best of each value that any of them has.

    That is the one with the least total error; or else with the least partial one; or else the finest solve's own.
    """
    finest = max(group, key=lambda outcome: outcome.rank)
    best = Best.unknown(finest.errors.shape)
    best.values[...] = np.nan if finest.is_unstable else finest.quantities.values
    # Partial errors of different solves cannot be compared, since each leaves out a part of its own.
    for outcome, scopes in [(finest, (SPATIAL, TEMPORAL)), *((outcome, (WHOLE,)) for outcome in group)]:
        is_better = np.isin(outcome.scopes, scopes) & np.isfinite(outcome.best.errors)
        is_better &= (best.scopes != WHOLE) | (outcome.best.errors < best.errors)
        best.values[is_better] = outcome.best.values[is_better]
        best.errors[is_better] = outcome.best.errors[is_better]
        best.scopes[is_better] = outcome.scopes[is_better]
    for outcome in group:
        outcome.best = best


def _apply_references(outcomes: list[Outcome], in_space: list[Series], references: Iterable[list[Outcome]]) -> None:
    """Sets each outcome against the reference series of its problem, if that has one."""
    by_problem = {problem_of(levels[0]): levels for levels in references}
    series_of = {outcome: series for series in in_space for outcome in series.outcomes}
    for group in grouped(outcomes, problem_of):
        for reference in _in_space(by_problem.get(problem_of(group[0]), [])):
            if reference.scope:
                for outcome in group:
                    _against_reference(outcome, reference, series_of[outcome])


def _against_reference(outcome: Outcome, reference: Series, own: Series) -> None:
    """Replaces an outcome's error wherever its `own` series is lacking or unsafe.

    The new error is its distance from the reference plus the reference's error.
    """
    finest = own.finest
    checks = finest.case.resolution_checks
    distance = reference.error_of(outcome)
    is_rough = checks.is_singular or bool(checks.staircase)
    is_sound = (outcome.scopes == WHOLE) & (outcome.notes == "")
    is_sound &= spacing_ratio_of(finest.quantities, checks) <= RESOLVED
    is_sound &= not (is_rough or own.is_erratic or outcome.case.problem.melts_sharply)
    is_disproved = outcome.errors < distance - 2 * reference.fit.error
    is_sound &= ~is_disproved
    is_lacking = ~is_sound & np.isnan(distance)
    if is_rough:
        outcome.errors[is_lacking] = np.nan
        outcome.scopes[is_lacking] = ""
    outcome.notes[is_lacking] = reference.fit.note[is_lacking]
    outcome.assign(np.where(is_sound, np.nan, distance), WHOLE, reference.best)
    _note_empty_values(outcome, reference)


def _note_empty_values(outcome: Outcome, series: Series) -> None:
    """Notes the values that an outcome lacks, though the finest level of the series has them."""
    is_wrongly_empty = np.isnan(outcome.quantities.values) & np.isfinite(series.finest.quantities.values)
    outcome.notes[is_wrongly_empty] = WRONGLY_EMPTY


def _to_accuracy(outcome: Outcome) -> Series:
    """Gives a case that was solved to an accuracy the errors that its dataset records, and returns their series."""
    assert outcome.refinement is not None
    fit = outcome.refinement.fit(outcome.quantities)
    for index in outcome.listed(FOUND):
        fit.error[:, index] = outcome.found[outcome.quantities.columns[index].name].grid_error
    outcome.notes = fit.note.copy()
    _, fit.error = fit.best_of(outcome.quantities.values)
    outcome.assign(fit.error, WHOLE)
    return Series(None, [outcome], [mean_spacing(outcome.case)], fit, WHOLE, outcome.refinement.intervals)
