"""Chooses which figures to draw. Their number stays bounded however large the sweep."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from heatsweep.accuracy.convergence import apart_from
from heatsweep.accuracy.estimates.grids import grouped
from heatsweep.accuracy.outcome import Outcome
from heatsweep.problem.cases.figures import FigureOptions
from heatsweep.report.common.choice import Featured, spread_of
from heatsweep.report.common.palette import Palette
from heatsweep.report.common.text import time_text
from heatsweep.report.figures import (
    comparisons,
    coupled,
    curves,
    experiments,
    flux,
    planes,
    responses,
    side_by_side,
    style,
)
from heatsweep.report.figures.animation import animate
from heatsweep.report.figures.options import asked_frame
from heatsweep.report.figures.subject import Subject
from heatsweep.report.figures.surface import surface
from heatsweep.report.figures.view import View

_MOST_PARAMETERS = 6
_MOST_OTHER_FIELDS = 2
_MOST_MATERIALS = 8  # that are searched for the greatest difference between methods


def case_subjects(outcome: Outcome) -> list[Subject]:
    """The figures of one solved case."""
    case = outcome.case
    views = cache(partial(View, outcome))  # by the frame. Each is read when its first figure is drawn

    def view() -> View:
        return views(asked_frame(outcome))

    is_rod = len(case.problem.axes) == 1
    figures: dict[str, Callable[[View], style.Drawn]]
    if is_rod:
        figures = {
            "profiles": curves.profiles,
            "contours": curves.space_time,
            "close-up": curves.close_up,
            "histories": curves.histories,
        }
        if case.problem.melts:
            figures["front"] = curves.liquid_fraction
    else:
        figures = {
            "contours": planes.contours,
            "close-up": planes.close_up,
            "streamlines": flux.streamlines,
            "histories": curves.histories,
            "profiles": curves.profiles,
        }
    figures["surface"] = surface
    if case.exact is not None:
        figures["error-map"] = curves.error_profile if is_rod else planes.error_map

    def drawn(figure: Callable[[View], style.Drawn]) -> style.Drawn:
        return figure(view())

    over_time = {"profiles", "histories", "front", *(("contours", "close-up", "surface") if is_rod else ())}
    subjects = [
        Subject(name, [outcome], partial(drawn, figure), shows_one_time=name not in over_time)
        for name, figure in figures.items()
    ]
    if len(outcome.times) > 1:
        subjects.insert(-1, Subject("animation", [outcome], animation=lambda path: animate(view(), path)))
    if case.problem.fluids:
        subjects.insert(1, Subject("streams", [outcome], partial(coupled.streams, outcome)))
        subjects.insert(1, Subject("fluids", [outcome], partial(coupled.fluid_histories, outcome)))
    if case.problem.switches:
        subjects.insert(1, Subject("switches", [outcome], partial(coupled.switches, outcome)))
    if case.search and case.search.measured:
        subjects.insert(0, Subject("readings", [outcome], partial(experiments.readings, outcome)))
    return subjects


def changes_subject(outcomes: list[Outcome], palette: Palette | None = None) -> list[Subject]:
    """The figure of the change in each sweep, in a list that is empty if no case was solved by sweeps.

    It shows the largest set of such cases that differ in their method alone.
    """
    sweeping = [outcome for outcome in outcomes if outcome.has_changes]
    if not sweeping:
        return []
    sets = grouped(sweeping, apart_from("method"))
    compared = max(sets, key=lambda own: (len(own), own[0].rank))
    return [Subject("change-per-iteration", compared, partial(comparisons.changes, compared, palette))]


def study_subjects(choice: Featured) -> list[Subject]:
    """The figures of a whole study. Those that say most come first."""
    palette = Palette.of(choice.findings.study)
    left_out = () if choice.findings.study.shows_stations else ("histories",)
    of_featured = [subject for subject in case_subjects(choice.featured) if subject.name not in left_out]
    if choice.spread:
        typical = " This is the sample that is nearest to the median of every parameter."
        of_featured = [replace(subject, postscript=typical) for subject in of_featured]
    return [
        *(subject for subject in of_featured if subject.name == "readings"),
        *_of_samples(choice, palette),
        *_responses(choice, palette),
        *(subject for subject in of_featured if subject.name != "readings"),
        *_over_time(choice, palette),
        *_comparison_plots(choice, palette),
        *changes_subject(choice.findings.solved, palette),
        *_errors(choice, palette),
    ]


def with_options(subjects: list[Subject], options: FigureOptions) -> list[Subject]:
    """Gives figures their options. One that shows one time comes once for each, and all but the first name theirs."""
    asked = []
    for subject in subjects:
        if not subject.shows_one_time or len(options.times) < 2:
            asked.append(replace(subject, options=options))
            continue
        for number, time in enumerate(options.times):
            name = f"{subject.name}-t={time_text(time, 10)}" if number else subject.name
            asked.append(replace(subject, name=name, options=replace(options, times=(time,))))
    return asked


def _of_samples(choice: Featured, palette: Palette) -> Iterator[Subject]:
    findings = choice.findings
    spread = choice.spread
    if spread is None or findings.study.uncertainty is None:
        return
    beside = choice.across()
    spreads = [spread]  # and those of the other materials
    for other in findings.spreads:
        is_beside = other is not spread and set(beside) & set(other.outcomes)
        if is_beside and other.values.shape == spread.values.shape:
            spreads.append(other)
    yield Subject("histograms", beside, partial(experiments.histograms, spreads, palette))
    parameters = list(findings.study.uncertainty.parameters)
    yield Subject("sensitivity", [choice.featured], partial(experiments.sensitivities, spread, parameters))


def _responses(choice: Featured, palette: Palette) -> Iterator[Subject]:
    if choice.featured.is_unstable:
        return
    for number, name in enumerate(choice.varied[:_MOST_PARAMETERS], 1):
        line = choice.across(name)
        if len(line) > 1:
            figure = partial(responses.against_parameter, choice, name, palette)
            yield Subject(f"against-parameter-{number}", line, figure, shows_one_time=True)
    if len(choice.varied) > _MOST_PARAMETERS:
        said = (
            f"The response is drawn for {_MOST_PARAMETERS} of {len(choice.varied)} parameters; sweep.nc has them all."
        )
        yield Subject("against-parameter", [], lambda: said)
    crossed = [name for name in choice.varied if not any(name in own for own in choice.joint)][:2]
    if len(crossed) == 2:
        figure = partial(responses.parameter_map, choice, *crossed)
        yield Subject("parameter-map", choice.across(*crossed), figure, shows_one_time=True)


def _over_time(choice: Featured, palette: Palette) -> Iterator[Subject]:
    featured = choice.featured
    if len(featured.times) > 1 and not featured.is_unstable and not choice.spread:
        yield Subject("answers", choice.across(), partial(responses.answers_over_time, choice.across(), palette))
        yield Subject("heat-flows", [featured], partial(responses.heat_flows, choice.findings.study, featured))


def _alike(pool: list[Outcome], axis: str) -> list[Outcome]:
    """Chooses a case for each value of `axis`, as alike in all else as can be.

    They come from the largest and finest set that shares all else. A value that this set lacks gets
    its best case.
    """
    sets = grouped(pool, apart_from(axis))
    shared = max(sets, key=lambda own: (len(own), max(outcome.rank for outcome in own)), default=[])
    groups = grouped(pool, lambda outcome: getattr(outcome.case, axis))
    return [max(own, key=lambda outcome: (outcome in shared, outcome.rank)) for own in groups]


def _comparison_plots(choice: Featured, palette: Palette) -> Iterator[Subject]:
    """The fields of the materials side by side, then of the methods, then of runs with a warning."""
    candidates = choice.beside("material", "method", "resolution")
    materials = _alike(candidates, "material")
    if len(materials) > 1:
        yield Subject("materials", materials, partial(side_by_side.materials, materials, palette), shows_one_time=True)

    pools = grouped(candidates, lambda outcome: outcome.case.material)
    sets = [sorted(_alike(pool, "method"), key=lambda outcome: outcome.rank, reverse=True) for pool in pools]
    most_methods = max(map(len, sets), default=0)
    if most_methods > 1:
        sets = spread_of([own for own in sets if len(own) == most_methods], _MOST_MATERIALS)
        compared = [outcome for own in sets for outcome in own]
        yield Subject("methods", compared, partial(side_by_side.methods, sets, palette), shows_one_time=True)

    # A run that blows up or rings is there to be looked at: the wildest of each method.
    warned = [outcome for outcome in choice.findings.solved if outcome.warning]
    warned.sort(key=lambda outcome: outcome.extremes[0] - outcome.extremes[1])
    for outcome, *_ in grouped(warned, lambda outcome: outcome.case.method)[:_MOST_OTHER_FIELDS]:
        figure = side_by_side.overshoot if outcome is choice.featured else side_by_side.profiles
        yield Subject(f"profiles-{outcome.case.name}", [outcome], partial(figure, outcome))


def _errors(choice: Featured, palette: Palette) -> Iterator[Subject]:
    """The figures of the errors and costs of the methods, grids and time steps."""
    findings = choice.findings
    family = choice.beside("method", "resolution")
    if len(family) > 1:
        yield Subject("error-against-spacing", family, partial(comparisons.error_against_spacing, family, palette))
        yield Subject("error-against-time", family, partial(comparisons.error_against_work, family, palette))
    name = next((series.step_parameter for series in findings.series if series.step_parameter), None)
    if name:
        stepped = [outcome for outcome in choice.beside("method", name) if "time_step" in outcome.metrics]
        if len(stepped) > 1:
            figure = partial(comparisons.error_against_step, stepped, name, palette)
            yield Subject("error-against-step", stepped, figure)
    if len({outcome.case.resolution for outcome in family}) > 1 and choice.featured.case.stations:
        drawn = partial(comparisons.against_resolution, family, palette)
        yield Subject("against-resolution", family, drawn, shows_one_time=True)
    if len({(outcome.case.method, outcome.case.resolution) for outcome in findings.solved}) > 1:
        yield Subject("solve-time", findings.solved, partial(comparisons.solve_time, findings.solved, palette))
