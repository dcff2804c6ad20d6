"""Turns a study file into its cases, with every fault of the file reported at once."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from heatsweep.errors import Fault, StudyError
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.experiments import Defaults
from heatsweep.problem.cases.figures import FigureOptions
from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.cases.study import Expectation, Study
from heatsweep.problem.problem import SPACE_AXES
from heatsweep.problem.values import units
from heatsweep.refusals import Refusal, Reported
from heatsweep.study.parsing.document import Document
from heatsweep.study.parsing.schema import FiguresSpec, StudySpec, UnitsSpec
from heatsweep.study.parsing.structure import check_structure
from heatsweep.study.parsing.text import decode
from heatsweep.study.sections import parameters
from heatsweep.study.sections.extent import axes_of
from heatsweep.study.sections.methods import NamedMethod
from heatsweep.study.sections.setting import Setting
from heatsweep.study.sections.tables import descriptions
from heatsweep.study.sections.whole_setting import read_setting
from heatsweep.study.sweeps.cases import CaseMaker
from heatsweep.study.sweeps.design import Design, DesignPoint
from heatsweep.study.sweeps.expectations import read_expectation
from heatsweep.study.sweeps.figures import read_featured, read_figure_options
from heatsweep.study.sweeps.variants import with_variants
from heatsweep.study.values.reader import Reader

_AXES = {"cartesian": ("x", "xy", "xyz"), "cylinder": ("r", "rz"), "sphere": ("r",)}

# The time step that a case's Fourier number stands for, which only its grid can tell; None if that is not known yet.
FourierStep = Callable[[Case], float | None]


def read_study(
    reader: Reader,
    name: str,
    methods: Sequence[NamedMethod],
    overrides: Mapping[str, str] | None = None,
    fourier_step: FourierStep = lambda _: None,
    of_search: Defaults | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Study:
    """Read a study, and work out each of its cases. `overrides` replaces the values of some parameters.

    The caller raises the faults of the reader's document, once it has added those that only a grid shows.

    A trial of a search is of a study that has been checked already, and keeps the defaults `of_search`.
    `progress` is told the share of the cases that have been worked out.
    """
    document = reader.document
    spec = check_structure(document)
    reader.is_transient = spec.time is not None or document.touches_broken(("time",))
    _read_units(reader, spec.units or UnitsSpec())
    with reader.inside("limits"):
        limits = Limits(**reader.keys(spec.limits))
    geometry = _read_geometry(reader, spec)
    design = Design(reader, spec, limits, overrides or {})
    with reader.inside("sweep"):
        if excess := limits.excess("cases", design.count, "cases"):
            geometry = None
            raise Refusal(excess)
    if geometry is None or (document.faults and spec.cases is not None):
        raise StudyError(document.faults)

    def setting_at(values: Mapping[str, float], defaults: Defaults | None = None) -> Setting:
        parameters.bind(reader, spec, {**design.fixed, **values})
        return read_setting(reader, spec, geometry, limits, methods, design.materials, defaults or Defaults())

    def setting_with(choice: DesignPoint, defaults: Defaults, others: Mapping[str, float]) -> Setting:
        return setting_at({**choice.values, **others}, defaults)

    def steps_of(choice: DesignPoint) -> Iterator[float | None]:
        """Yield the time step of each case that takes one, for one choice of parameters."""
        for case in CaseMaker(setting_at(choice.values), spec, design, choice, limits).cases():
            if case.solver.step:
                yield case.solver.step
            elif case.solver.fourier:
                yield None if document.faults else fourier_step(case)

    def end_stays() -> bool:
        """Whether the run's end is the same for all samples, or trials of a search, which are compared save by save."""
        nominal = next(design.choices()).values
        ends = {setting_at({**nominal, name: value}).timing.end for _, name, value in design.extremes()}
        return len(ends) <= 1

    cases: list[Case] = []
    expectations: list[Expectation] = []
    shared = of_search or Defaults()
    if of_search is None:
        _try_extremes(design, setting_at)
        if spec.time and spec.time.step is not None and spec.time.save is None:
            with reader.on_trial():
                steps = (step for choice in design.choices() for step in steps_of(choice))
                shared = Defaults(_only_value(steps) if end_stays() else None)
    defaults = shared
    choices = list(design.choices())
    for done, choice in enumerate(choices):
        progress(done / len(choices))
        # All the samples of a case have the default stations of the first, wherever they move its cut-outs.
        is_first_sample = choice.sample in (None, 1)
        setting = setting_at(choice.values, shared if is_first_sample else defaults)
        defaults = setting.defaults
        maker = CaseMaker(setting, spec, design, choice, limits)
        own = with_variants(maker.cases(), setting, partial(setting_with, choice, defaults))
        for entry, expected in enumerate(spec.expect):
            with reader.inside("expect", entry):
                expectations.append(read_expectation(setting, expected, entry, design.names, list(maker.tags), own))
        if document.faults:
            _blame(document, choice, is_sure=bool(cases))
            cases = own
            break
        cases += own
    is_whole = setting.domain_is_read and reader.is_transient == bool(setting.timing.saves)
    if not cases or not is_whole:
        raise StudyError(document.faults or [document.fault(("sweep", "exclude"), "leaves no case to solve")])

    figures = spec.figures if isinstance(spec.figures, FiguresSpec) else None
    if document.faults or of_search:
        figures = None
    row_tags = [tag for tag, value in cases[0].tags.items() if isinstance(value, str)]
    return Study(
        name=name,
        title=spec.title or name,
        cases=_in_sweep_order(cases),
        side_names=setting.side_keys,
        expectations=tuple(expectations),
        figures=bool(spec.figures),
        figure_options=read_figure_options(reader, figures, cases) if figures else FigureOptions(),
        featured=read_featured(setting, figures, design.names, cases) if figures else (),
        as_typed={key: words for key, words in reader.as_typed.items() if words},
        names_stations=bool(spec.stations),
        errors=spec.errors,
        warnings=tuple(dict.fromkeys(document.warnings)),
        files=reader.files,
        tables=descriptions(reader),
        drawings=tuple((document.fault(at, "").key, said) for at, said in reader.file_outlines.items()),
        nominal=design.nominal,
        parameter_units=design.units,
        by_row=(*design.row_axes, *row_tags, *design.by_row),
        uncertainty=design.sampling.uncertainty if design.sampling else None,
    )


def _only_value(values: Iterator[float | None]) -> float | None:
    """Return the one value that they all have, to round-off; or None."""
    first = next(values, None)
    if first and all(value and math.isclose(value, first, rel_tol=1e-12) for value in values):
        return first
    return None


def _try_extremes(design: Design, setting_at: Callable[[Mapping[str, float]], Setting]) -> None:
    """Refuses a distribution, or a range to search, that reaches values which the study cannot have."""
    document = design.reader.document
    extremes = list(design.extremes())
    if not extremes or document.faults:
        return
    ends: dict[str, list[float]] = {}
    for _, name, end in extremes:
        ends.setdefault(name, []).append(end)
    middle = {name: float(np.mean(own)) for name, own in ends.items()}
    others = next(design.choices()).values

    def faults_at(values: dict[str, float]) -> list[Fault]:
        with design.reader.on_trial() as faults:
            setting_at({**others, **middle, **values})
        return faults

    if faults_at({}):
        return  # those are no fault of the ranges, and are reported for the first case
    reported = []
    for at, name, end in extremes:
        for fault in faults_at({name: end})[:1]:
            remedy = "Narrow it, or give a normal one `min` or `max`" if at[0] == "uncertain" else "Narrow it"
            line = f" (line {fault.line})" if fault.line else ""
            message = f"reaches {name} = {end:.6g}, which is impossible: {fault.key}{line}: {fault.message}. {remedy}"
            reported.append(document.fault(at, message))
    if reported:
        raise StudyError(reported)


def _blame(document: Document, choice: DesignPoint, is_sure: bool) -> None:
    """Name the swept values in the faults that they may have caused: all, if earlier values gave none."""
    chosen = choice.values
    lines = decode(document.source).split("\n")
    words = [set(re.findall(r"\w+", line.partition(":")[2] or line)) for line in lines]  # of each line's value
    values = ", ".join(f"{name} = {value:g}" for name, value in chosen.items())
    suffix = f" (with {': '.join(filter(None, [choice.row.where, values]))})"
    for index, fault in enumerate(document.faults):
        declares_them = fault.key.startswith(("sweep", "parameters"))
        uses_them = fault.line and not declares_them and words[fault.line - 1] & chosen.keys()
        if is_sure or uses_them or fault.key.startswith("cases.file"):
            document.faults[index] = replace(fault, message=fault.message + suffix)


def _read_units(reader: Reader, spec: UnitsSpec) -> None:
    with reader.inside("units", "length"):
        name, size = units.base_unit(spec.length, units.LENGTH)
        reader.units = replace(reader.units, length=name, metres=size)
    with reader.inside("units", "time"):
        name, size = units.base_unit(spec.time, units.TIME)
        reader.units = replace(reader.units, time=name, seconds=size)
    with reader.inside("units", "temperature"):
        reader.units = replace(reader.units, temperature=units.temperature_scale(spec.temperature))


def _read_geometry(reader: Reader, spec: StudySpec) -> str | None:
    """Return the name of the geometry, and give the reader its axes. Returns None if they cannot be told."""
    geometry: str | None = reader.key(spec, "geometry")
    with reader.inside("domain"):
        reader.axes = tuple(spec.domain.spans()) if spec.domain else _bounded_axes(reader, spec, geometry)
        geometry = geometry or ("cylinder" if "r" in reader.axes else "cartesian")
        if "".join(reader.axes) not in _AXES[geometry]:
            choices = " or ".join(f"({', '.join(axes)})" for axes in _AXES[geometry])
            raise Refusal(f"with `geometry: {geometry}` the axes are {choices}, not ({', '.join(reader.axes)})")
        reader.unmodelled_axes = SPACE_AXES[geometry] - len(reader.axes)
        return None if reader.document.touches_broken(("domain",)) and not reader.axes else geometry
    return None


def _bounded_axes(reader: Reader, spec: StudySpec, geometry: str | None) -> tuple[str, ...]:
    """Return the axes of a study that has no `domain`, which its regions must bound."""
    axes = axes_of(spec.regions, geometry)
    is_whole = any("".join(axes) in choices for choices in _AXES.values())
    if reader.document.touches_broken(("domain",)) or (not is_whole and reader.document.touches_broken(("regions",))):
        raise Reported
    if not is_whole:
        raise Refusal("is missing. Give each axis its span, as in {x: [0, 1]}, or regions that bound every axis")
    return axes


def _in_sweep_order(cases: list[Case]) -> tuple[Case, ...]:
    """Sort by row, material, method and resolution, with the parameters varying fastest."""
    ranks = {}
    for axis in ("material", "method", "resolution"):
        labels = dict.fromkeys(getattr(case, axis) for case in cases)
        ranks[axis] = {label: rank for rank, label in enumerate(labels)}

    def order(case: Case) -> list[int]:
        return [case.row or 0, *(ranks[axis][getattr(case, axis)] for axis in ranks)]

    return tuple(sorted(cases, key=order))
