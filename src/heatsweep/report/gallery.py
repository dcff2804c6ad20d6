"""Chooses which figures to draw. Their number stays bounded however large the sweep."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib

from heatsweep.analysis.convergence import Series, apart_from
from heatsweep.analysis.findings import Findings
from heatsweep.analysis.grids import grouped
from heatsweep.analysis.outcome import Outcome
from heatsweep.report.figures import comparisons, curves, planes, style
from heatsweep.report.figures.animation import animate
from heatsweep.report.figures.view import View
from heatsweep.report.picture import Picture
from heatsweep.store.atomic import replacing

_MOST_PANELS = 6
_MOST_PARAMETERS = 3
_MOST_OTHER_FIELDS = 2


@dataclass(frozen=True)
class Subject:
    """A figure or an animation that is yet to be drawn, and the cases in it."""

    name: str
    outcomes: list[Outcome]
    figure: Callable[[], style.Drawn] | None = None
    animation: Callable[[Path], str] | None = None

    def draw(self, folder: Path, suffix: str = "png") -> Picture | None:
        path = folder / f"{self.name}.{'gif' if self.animation else suffix}"
        with matplotlib.rc_context(style.RC), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            if self.animation:
                with replacing(path) as partial_path:
                    caption = self.animation(partial_path)
            elif self.figure and (drawn := self.figure()):
                options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if suffix == "png" else {}
                with replacing(path) as partial_path:
                    drawn[0].savefig(partial_path, format=suffix, **options)
                caption = drawn[1]
            else:
                return None
        axes = ("material", "method", "resolution")
        return Picture(path, caption, {a: list(dict.fromkeys(getattr(o.case, a) for o in self.outcomes)) for a in axes})


def case_subjects(outcome: Outcome, folder: Path) -> list[Subject]:
    view, case = View(outcome, folder), outcome.case
    is_rod = len(view.axes) == 1
    figures: dict[str, Callable[[View], style.Drawn] | None] = {
        "contours": curves.space_time if is_rod else planes.contours,
        "streamlines": None if is_rod else planes.streamlines,
        "surface": curves.surface,
        "profiles": curves.profiles,
        "histories": curves.histories,
        "front": curves.liquid_fraction if is_rod and "liquid_fraction" in view.variables else None,
    }
    if case.exact is not None:
        figures["error-map"] = curves.error_profile if is_rod else planes.error_map
    subjects = [Subject(name, [outcome], partial(figure, view)) for name, figure in figures.items() if figure]
    if len(view.times) > 1:
        subjects.insert(2, Subject("animation", [outcome], animation=partial(animate, view)))
    if outcome.has_changes:
        subjects.append(Subject("change-per-iteration", [outcome], partial(comparisons.changes, [outcome], folder)))
    return subjects


def study_subjects(findings: Findings, folder: Path) -> list[Subject]:
    solved = findings.solved
    if not solved:
        return []
    best = findings.best()[0]
    subjects = [subject for subject in case_subjects(best, folder) if subject.name != "change-per-iteration"]

    def add(name: str, outcomes: list[Outcome], figure: Callable[[], style.Drawn], least: int = 2) -> None:
        if len(outcomes) >= least:
            subjects.append(Subject(name, outcomes, figure))

    def beside(chosen: Outcome, *axes: str) -> list[Outcome]:
        """The cases that differ from the chosen one along these axes alone."""
        return [o for o in solved if apart_from(*axes)(o) == apart_from(*axes)(chosen) and not o.is_unstable]

    is_rod = len(best.case.problem.axes) == 1
    across = max(grouped(solved, apart_from("material")), key=lambda g: (len(g), best in g, g[0].rank))[:_MOST_PANELS]
    compare = curves.materials if is_rod else planes.materials
    add("materials", across, lambda: compare([View(outcome, folder) for outcome in across]))
    rivals = beside(best, "method")
    add("methods", rivals, lambda: curves.methods([View(outcome, folder) for outcome in rivals]))
    # A run that blows up or rings is there to be looked at: the wildest of each method.
    others = sorted((o for o in solved if o.warning and o is not best), key=lambda o: o.extremes[0] - o.extremes[1])
    for outcome in [group[0] for group in grouped(others, lambda o: o.case.method)][:_MOST_OTHER_FIELDS]:
        add(f"profiles-{outcome.case.name}", [outcome], partial(curves.profiles, View(outcome, folder)), least=1)

    sweeping = [outcome for outcome in solved if outcome.has_changes]
    racing = max(grouped(sweeping, apart_from("method")), key=lambda g: (len(g), g[0].rank), default=[])
    add("change-per-iteration", racing, partial(comparisons.changes, racing, folder), least=1)

    family = beside(best, "method", "resolution")
    in_space = [s for s in findings.series if s.step_parameter is None and s.finest in family and len(s.outcomes) > 1]
    in_time = [s for s in findings.series if s.step_parameter and s.finest in beside(best, "method", s.step_parameter)]
    for name, series in (("error-against-spacing", in_space), ("error-against-step", in_time)):
        series = [max(group, key=lambda s: len(s.outcomes)) for group in _by_method(series)]
        add(name, [o for one in series for o in one.outcomes], partial(comparisons.error_against_spacing, series))
    if len({outcome.case.resolution for outcome in family}) > 1 and best.case.stations:
        add("against-resolution", family, partial(comparisons.against_resolution, family))
        add("error-against-time", family, partial(comparisons.error_against_time, family))
    if len({(outcome.case.method, outcome.metrics["nodes"]) for outcome in solved}) > 1:
        add("solve-time", solved, partial(comparisons.solve_time, solved))
    varied = [name for name in best.case.parameters if len(findings.axes[name]) > 1]
    for number, name in enumerate(varied[:_MOST_PARAMETERS], 1):
        line = beside(best, name)
        add(f"against-parameter-{number}", line, partial(comparisons.against_parameter, line, name))
    return subjects


def _by_method(series: list[Series]) -> list[list[Series]]:
    methods = dict.fromkeys(one.finest.case.method for one in series)
    return [[one for one in series if one.finest.case.method == method] for method in methods]
