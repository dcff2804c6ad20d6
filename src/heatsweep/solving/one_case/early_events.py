"""Finds a case's small scales, among them the depth that heat has reached when a `time_to` comes early."""

import math
from dataclasses import replace

from heatsweep.accuracy.scales.features import Features
from heatsweep.errors import SolveError
from heatsweep.problem.cases.answers import needed_for, watched
from heatsweep.problem.cases.case import DEFAULT_METHOD, Case, SolverSettings
from heatsweep.refusals import Refusal
from heatsweep.results.datasets.memory import MemorySink
from heatsweep.solving.one_case.run import RunOptions
from heatsweep.solving.one_case.solve import solve_and_read
from heatsweep.solving.planning.grading import Grading

_SHRINKING = 4  # times by which the scale is shortened at once, so that like cases get the same grid
_MOST_PILOTS = 8


def features_of(case: Case) -> Features:
    """Find the small scales of a case's problem, for the answers that it asks.

    Grids resolve the heating from a hundredth of the run onwards. A pilot solve of that first part, on the coarsest
    grid, shows whether a level is reached sooner. If it is, the scale is shortened, and the pilot is solved again.
    """
    features = Features(case.problem, is_followed=bool(watched(case.answers)))
    events = [name for name, answer in case.answers.items() if answer.kind == "time_to"]
    if not events or case.problem.start == "periodic" or not math.isfinite(features.run_time_scale):
        return features
    for _ in range(_MOST_PILOTS):
        scale = features.run_time_scale
        earliest = _earliest(case, events, features)
        if not earliest < scale:
            break
        while scale > earliest:
            scale /= _SHRINKING
        features = features.from_time(scale)
    return features


def _earliest(case: Case, events: list[str], features: Features) -> float:
    """Solve as far as the features' time scale, and return the time of the first event after the start, if any."""
    end = float(features.run_time_scale)
    grading = Grading(features, case.mesh_spec.refine)
    needed = needed_for(case.answers, events)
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
        _, quantities = solve_and_read(pilot, MemorySink(), RunOptions())
    except (SolveError, Refusal):
        return end  # the case's own solve says what is wrong
    by_name = dict(zip((column.name for column in quantities.columns), quantities.values[0].tolist(), strict=True))
    times = [by_name[name] / case.answers[name].scale for name in events]
    return min((time for time in times if time > 0), default=end)
