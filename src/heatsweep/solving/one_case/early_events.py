"""Finds a case's small scales, among them the depth that heat has reached when a `time_to` comes early."""

import math
from dataclasses import replace

from heatsweep.accuracy.scales.depths import shortest_time_scale
from heatsweep.accuracy.scales.features import Features
from heatsweep.errors import SolveError
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import DEFAULT_METHOD, Case, SolverSettings
from heatsweep.refusals import Refusal
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.one_case.solve import solve_and_read
from heatsweep.solving.planning.grading import Grading
from heatsweep.solving.planning.near_jumps import separation_of

_SHRINKING = 4  # times by which the scale is shortened at once, so that like cases get the same grid
_MOST_PILOTS = 8
_PILOT_SHARE = 0.1  # of the run, at the most, so that planning stays quick


def features_of(case: Case) -> Features:
    """Find the small scales of a case's problem, for the answers that it asks.

    A peak or a total needs the heating resolved from a hundredth of the run onwards, and a `time_to` from when it
    comes. A pilot solve of the first part of the run, on the coarsest grid, shows when that is. If it is sooner than
    that grid resolves, the scale is shortened, and the pilot is solved again. A station beside a jump of the
    temperature shortens it first.
    """
    followed = watched(case.answers)
    features = Features(case.problem, is_followed=bool(followed))
    features.variants = [Features(variant.problem, is_followed=False) for variant in case.variants]
    events = [name for name in followed if case.answers[name].kind == "time_to"]
    if case.problem.start == "periodic" or not math.isfinite(features.run_time_scale):
        return features
    separation = separation_of(case, features)
    features.too_near_jumps = separation.too_near
    if separation.time_scale < features.run_time_scale:
        features = features.from_time(separation.time_scale)
    if not events:
        return features
    scale = float(features.run_time_scale)
    if events == followed:
        scale = min(float(features.time_scales.min()), shortest_time_scale(features.system, _PILOT_SHARE))
        scale = min(scale, separation.time_scale)
    for _ in range(_MOST_PILOTS):
        earliest = _earliest(case, events, features, scale)
        is_resolved = earliest >= features.run_time_scale
        while scale > earliest:
            scale /= _SHRINKING
        features = features.from_time(scale)
        if is_resolved:
            break
    return features


def _earliest(case: Case, events: list[str], features: Features, end: float) -> float:
    """Solve as far as `end`, and return the time of the first event after the start, or else `end`."""
    grading = Grading(features, case.mesh_spec.refine)
    needed = case.needed_for(events)
    pilot = replace(
        case,
        problem=replace(case.problem, saves=(end,), end=None),
        method=DEFAULT_METHOD,
        solver=SolverSettings(guess=case.solver.guess),
        mesh_spec=grading.chosen(grading.default[0]),
        answers={name: answer for name, answer in case.answers.items() if name in needed},
        search=None,
        has_deferred_checks=False,
    )
    try:
        _, quantities = solve_and_read(pilot, None, RunOptions())
    except (SolveError, Refusal):
        return float(features.run_time_scale)  # the case's own solve says what is wrong
    by_name = dict(zip((column.name for column in quantities.columns), quantities.values[0].tolist(), strict=True))
    times = [by_name[name] / case.answers[name].scale for name in events]
    return min((time for time in times if time > 0), default=end)
