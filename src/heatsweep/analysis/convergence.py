"""Finds a sweep's refinement series, in space and in time, and gives every station value its error estimate."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heatsweep.analysis import richardson
from heatsweep.analysis.levels import judge
from heatsweep.analysis.outcome import Outcome
from heatsweep.analysis.richardson import Fit
from heatsweep.methods.catalogue import method_of
from heatsweep.model.geometry.grid import divide

WHOLE, SPATIAL, TEMPORAL = "total", "spatial only", "temporal only"
TOO_FEW = "needs three resolutions"
TOO_CLOSE = "the resolutions are too close together"
MIXED_SHAPES = "mixes cell shapes"
UNEVEN = "mixes cell shapes: some stretches are not refined in step with the rest"
_SMALLEST_RATIO = 1.1


@dataclass
class Series:
    step_parameter: str | None  # the parameter that sets the time step; None for a series of grids
    outcomes: list[Outcome]  # coarsest first
    spacings: list[float]  # in the study's unit of length, or of time
    fit: Fit
    scope: str
    labels: list[str]

    @property
    def finest(self) -> Outcome:
        return self.outcomes[-1]


def grouped(outcomes: Iterable[Outcome], key: Callable[[Outcome], Hashable]) -> list[list[Outcome]]:
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[key(outcome)].append(outcome)
    return list(groups.values())


def apart_from(*axes: str) -> Callable[[Outcome], Hashable]:
    return lambda outcome: tuple(value for axis, value in outcome.case.labels.items() if axis not in axes)


def interval_counts(outcome: Outcome) -> list[list[int]]:
    assert outcome.mesh is not None
    return [[count for *_, count in stretches] for stretches in divide(outcome.case.problem, outcome.mesh).values()]


def spacing(outcome: Outcome) -> float:
    """The geometric mean of the axes' mean spacings."""
    spans = outcome.case.problem.domain.values()
    steps = [(high - low) / sum(counts) for (low, high), counts in zip(spans, interval_counts(outcome), strict=True)]
    return float(math.prod(steps) ** (1 / len(steps)))


def analyse(outcomes: list[Outcome]) -> list[Series]:
    """Fills in each outcome's `estimate` and `scope`."""
    usable = [outcome for outcome in outcomes if outcome.is_ok and not outcome.is_unstable]
    plain = [outcome for outcome in usable if not outcome.levels]
    in_space = [series for group in grouped(plain, apart_from("resolution")) for series in _in_space(group)]
    in_time = [
        series
        for name in (outcomes[0].case.parameters if outcomes else ())
        for group in grouped((o for o in plain if "time_step" in o.metrics), apart_from(name))
        for series in _in_time(group, name)
    ]
    time_errors = _against_auto(plain) | {name: error for series in in_time for name, error in _errors(series)}
    by_name = {outcome.case.name: outcome for outcome in plain}
    for series in in_time:
        for name, error in _errors(series):
            _assign(by_name[name], error, TEMPORAL)
    for series in in_space:
        for name, error in _errors(series):
            _assign(by_name[name], error, series.scope)
            if series.scope == SPATIAL and name in time_errors:
                _assign(by_name[name], error + time_errors[name], WHOLE)
    return in_space + in_time + [_to_accuracy(outcome) for outcome in usable if outcome.levels]


def _assign(outcome: Outcome, error: np.ndarray, scope: str) -> None:
    known = np.isfinite(error)
    outcome.estimate[known], outcome.scope[known] = error[known], scope


def _errors(series: Series) -> Iterable[tuple[str, np.ndarray]]:
    finest = series.finest.temperature
    return ((outcome.case.name, series.fit.error_of(outcome.temperature, finest)) for outcome in series.outcomes)


def _spread_out(outcomes: list[Outcome], spacings: list[float]) -> list[int]:
    """Up to four levels, ending on the finest, that differ enough to show an order."""
    picked = [len(outcomes) - 1]
    for index in reversed(range(len(outcomes))):
        if len(picked) < 4 and spacings[index] >= _SMALLEST_RATIO * spacings[picked[0]]:
            picked.insert(0, index)
    return picked


def _fit(levels: list[Outcome], spacings: list[float], formal: int) -> Fit:
    if len(levels) < 3:
        return Fit.refused(levels[-1].temperature.shape, TOO_CLOSE)
    values, errors = np.array([o.temperature for o in levels]), np.array([o.solver_error for o in levels])
    return richardson.fit(
        np.array(spacings), values, levels[-1].round_off, errors, formal, levels[-1].case.problem.melts
    )


def _in_space(group: list[Outcome]) -> Iterable[Series]:
    """One series for each cell shape that has three grids, and one that says why the rest have no order."""
    if len(group) < 2:
        return
    families: list[list[Outcome]] = []
    for outcome in sorted(group, key=spacing, reverse=True):
        family = next((family for family in families if _is_same_shape(family[-1], outcome)), None)
        families.append([outcome]) if family is None else family.append(outcome)
    rest = sorted((o for family in families if len(family) < 3 for o in family), key=spacing, reverse=True)
    for family in (family for family in families if len(family) >= 3):
        spacings = [spacing(outcome) for outcome in family]
        picked = _spread_out(family, spacings)
        levels = [family[index] for index in picked]
        result = _fit(levels, [spacings[index] for index in picked], 2)
        if not all(_refines_evenly(*pair) for pair in pairwise(levels[-3:])):
            is_still = np.isin(result.note, (richardson.ROUND_OFF, richardson.AT_TOLERANCE))
            result.note[~is_still] = UNEVEN
            result.order[~is_still] = result.extrapolated[~is_still] = result.error[~is_still] = np.nan
        yield Series(None, family, spacings, result, _scope(levels[-3:]), [o.case.resolution for o in family])
    if rest:
        result = Fit.refused(rest[-1].temperature.shape, MIXED_SHAPES if len(group) > 2 else TOO_FEW)
        yield Series(None, rest, [spacing(o) for o in rest], result, "", [o.case.resolution for o in rest])


def _is_same_shape(first: Outcome, second: Outcome) -> bool:
    ratios = np.divide(first.case.mesh.spacing, second.case.mesh.spacing)
    return bool(ratios.max() < 1.06 * ratios.min())


def _refines_evenly(coarse: Outcome, fine: Outcome) -> bool:
    ratios = np.concatenate(interval_counts(fine)) / np.concatenate(interval_counts(coarse))
    return bool(abs(np.log(ratios) / math.log(spacing(coarse) / spacing(fine)) - 1).max() < 0.2)


def _scope(levels: list[Outcome]) -> str:
    """A step that does not shrink with the grid leaves an error that the series cannot see."""
    if "time_step" not in levels[-1].metrics:
        return WHOLE
    shrinks = all(
        fine.metrics["steps"] / coarse.metrics["steps"] >= (spacing(coarse) / spacing(fine)) ** 0.8
        for coarse, fine in pairwise(levels)
    )
    return WHOLE if shrinks else SPATIAL


def _in_time(group: list[Outcome], name: str) -> Iterable[Series]:
    """A parameter that changes the time step and nothing else gives the temporal order."""
    first = group[0].case
    if len({outcome.metrics["time_step"] for outcome in group}) < 3:
        return
    if all(
        (o.case.problem, o.case.mesh, o.case.stations) == (first.problem, first.mesh, first.stations) for o in group
    ):
        group = sorted(group, key=lambda outcome: -outcome.metrics["time_step"])
        steps = [outcome.metrics["time_step"] for outcome in group]
        picked = _spread_out(group, steps)
        result = _fit([group[i] for i in picked], [steps[i] for i in picked], method_of(first).time_order or 2)
        yield Series(name, group, steps, result, TEMPORAL, [f"{o.case.parameters[name]:g}" for o in group])


def _against_auto(outcomes: list[Outcome]) -> dict[str, np.ndarray]:
    """`auto` has next to no time error, so it shows that of any method on the same grid."""
    errors: dict[str, np.ndarray] = {}
    for group in grouped(outcomes, apart_from("method")):
        for auto in (outcome for outcome in group if "time_step" not in outcome.metrics):
            errors |= {o.case.name: abs(o.temperature - auto.temperature) + auto.solver_error for o in group}
    return errors


def _to_accuracy(outcome: Outcome) -> Series:
    result, bound = judge(outcome.levels, list(outcome.case.stations), outcome.case.problem.melts)
    _assign(outcome, bound, WHOLE)
    result.error = bound
    return Series(None, [outcome], [spacing(outcome)], result, WHOLE, [level.intervals for level in outcome.levels])
