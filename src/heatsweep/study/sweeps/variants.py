"""The answers that are taken `with` other values of some parameters, and the problems that those values give."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from heatsweep.problem.cases.answers import needed_for
from heatsweep.problem.cases.case import Case, Variant
from heatsweep.problem.geometry import edges
from heatsweep.problem.problem import Problem
from heatsweep.refusals import Refusal
from heatsweep.study.sections.setting import Setting


def with_variants(
    cases: list[Case], setting: Setting, setting_with: Callable[[Mapping[str, float]], Setting]
) -> list[Case]:
    """Gives the cases of one setting a variant for each distinct `with` among its answers.

    `setting_with` reads the study again, with some parameters replaced.
    """
    groups: dict[tuple[tuple[str, float], ...], list[str]] = {}
    for name, answer in setting.answers.items():
        if answer.at_values:
            groups.setdefault(tuple(sorted(answer.at_values.items())), []).append(name)
    reader = setting.reader
    if not groups or reader.document.faults:
        return cases

    problems = {case.material: case.problem for case in cases}
    variants: dict[str, list[Variant]] = {material: [] for material in problems}
    for values, names in groups.items():
        with reader.on_trial() as faults:
            other = setting_with(dict(values))
        with reader.inside("answers", names[0], "with"):
            if faults:
                raise Refusal(f"these values are impossible: {faults[0].key}: {faults[0].message}")
            for material, problem in problems.items():
                variants[material].append(_variant(problem, other, names))
    setting_with({})  # which leaves the reader with the case's own values again
    return [replace(case, variants=tuple(variants[case.material])) for case in cases]


def _variant(own: Problem, other: Setting, names: list[str]) -> Variant:
    problem = other.problem(None if own.is_made_of_regions else other.materials.get(own.material.name))
    if _layout(problem) != _layout(own):
        raise Refusal(
            "these values change the body's shape, its edges or its arrays, and both solves must share one grid. "
            "Sweep the parameter instead"
        )
    needed = needed_for(other.answers, names)
    answers = {name: other.answers[name] for name in needed if name in other.answers}
    if nested := [name for name, answer in answers.items() if answer.at_values and name not in names]:
        raise Refusal(f"it uses '{nested[0]}', which is taken `with` other values itself. Give only one a `with`")
    return Variant(
        problem=problem,
        stations={name: point for name, point in other.stations.items() if name in needed},
        station_places={name: place for name, place in other.station_places.items() if name in needed},
        answers={name: replace(answer, at_values=None) for name, answer in answers.items()},
        reports=tuple(names),
    )


def _layout(problem: Problem) -> Any:
    """All that a problem's grid depends on."""
    return [edges(problem, axis) for axis in problem.axes], [one.shapes for one in problem.regions], problem.arrays
