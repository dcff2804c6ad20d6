"""A study file to its cases, with every fault of the file reported at once."""

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from heatsweep.errors import StudyError
from heatsweep.study.case import SPACE_AXES, Case, Expectation, Study
from heatsweep.study.errors import Refusal
from heatsweep.study.limits import Limits
from heatsweep.study.parsing.document import Document, read_document
from heatsweep.study.parsing.schema import StudySpec, SweepSpec, UnitsSpec
from heatsweep.study.parsing.structure import check_structure
from heatsweep.study.parsing.text import decode
from heatsweep.study.sections import parameters
from heatsweep.study.sections.expectations import read_expectation
from heatsweep.study.sections.methods import NamedMethod, read_method, solver_for
from heatsweep.study.sections.setting import Setting, read_setting
from heatsweep.study.sections.sweep import (
    DEFAULT_INTERVALS,
    case_names,
    read_resolution,
    read_selection,
)
from heatsweep.study.sections.tables import descriptions
from heatsweep.study.values import units
from heatsweep.study.values.reader import Reader

Item = TypeVar("Item")

_AXES = {"cartesian": ("x", "xy", "xyz"), "cylinder": ("r", "rz"), "sphere": ("r",)}
DEFAULT_METHOD = "auto"


def read_study(
    path: Path, methods: Sequence[NamedMethod], relocated: Mapping[str, Path] | None = None
) -> tuple[Study, Document]:
    """The study and its document, whose `faults` the caller raises once it has added those that only a grid shows."""
    document = read_document(path)
    spec = check_structure(document)
    reader = Reader(document, path.parent, relocated)
    reader.is_transient = spec.time is not None or document.touches_broken(("time",))
    _read_units(reader, spec.units or UnitsSpec())
    with reader.inside("limits"):
        limits = Limits(**reader.keys(spec.limits))
    geometry = _read_geometry(reader, spec)
    sweep = spec.sweep or SweepSpec()
    parameters.check_names(reader, spec)
    parameters.bind(reader, spec, {})
    swept = parameters.swept_values(reader, spec, sweep, limits)
    with reader.inside("sweep"):
        axes = [sweep.material, sweep.method, sweep.resolution or DEFAULT_INTERVALS[1], *swept.values()]
        if excess := limits.excess("cases", math.prod(float(len(axis or [1])) for axis in axes), "cases"):
            geometry = None
            raise Refusal(excess)
    if geometry is None:
        raise StudyError(document.faults)

    cases: list[Case] = []
    expectations: list[Expectation] = []
    for values in itertools.product(*swept.values()):
        chosen = dict(zip(swept, values, strict=True))
        parameters.bind(reader, spec, chosen)
        setting = read_setting(reader, spec, geometry, limits, methods)
        own = _cases(setting, sweep, chosen, limits)
        for entry, expected in enumerate(spec.expect):
            with reader.inside("expect", entry):
                expectations.append(read_expectation(setting, expected, entry, list(swept), own))
        if document.faults:
            _blame(document, chosen, is_sure=bool(cases))
            cases = own
            break
        cases += own
    is_whole = setting.domain_is_read and reader.is_transient == bool(setting.timing.saves)
    if not cases or not is_whole:
        raise StudyError(document.faults or [document.fault(("sweep", "exclude"), "leaves no case to solve")])

    study = Study(
        name=path.stem,
        title=spec.title or path.stem,
        cases=_in_sweep_order(cases),
        side_names=setting.side_keys,
        expectations=tuple(expectations),
        figures=spec.figures,
        errors=spec.errors,
        warnings=tuple(dict.fromkeys(document.warnings)),
        files=reader.files,
        tables=descriptions(reader),
    )
    return study, document


def _blame(document: Document, chosen: dict[str, float], is_sure: bool) -> None:
    """Name the swept values in the faults that they may have caused: all, if earlier values gave none."""
    words = [set(re.findall(r"\w+", line.partition(":")[2] or line)) for line in decode(document.source).split("\n")]
    suffix = f" (with {', '.join(f'{name} = {value:g}' for name, value in chosen.items())})"
    for index, fault in enumerate(document.faults):
        if is_sure or (
            fault.line and not fault.key.startswith(("sweep", "parameters")) and words[fault.line - 1] & chosen.keys()
        ):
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
    """Also gives the reader its axes. None if they cannot be told."""
    geometry: str | None = reader.key(spec, "geometry")
    with reader.inside("domain"):
        if spec.domain is None:
            raise Refusal("is missing. Give each axis its span, as in {x: [0, 1]}")
        reader.axes = tuple(spec.domain.spans())
        geometry = geometry or ("cylinder" if "r" in reader.axes else "cartesian")
        if "".join(reader.axes) not in _AXES[geometry]:
            choices = " or ".join(f"({', '.join(axes)})" for axes in _AXES[geometry])
            raise Refusal(f"with `geometry: {geometry}` the axes are {choices}, not ({', '.join(reader.axes)})")
        reader.unmodelled_axes = SPACE_AXES[geometry] - len(reader.axes)
        return None if reader.document.touches_broken(("domain",)) and not reader.axes else geometry
    return None


def _each(reader: Reader, key: str, raws: list[Any] | None, read: Callable[[Any], Item]) -> list[Item]:
    """The values along one axis of the sweep, without any that are refused."""
    items = []
    with reader.inside("sweep", key):
        if not raws:
            raise Refusal("is missing: expected one value or a list of them")
    for index, raw in enumerate(raws or []):
        at = [index] if len(raws or []) > 1 else []
        with reader.inside("sweep", key, *at):
            items.append(read(raw))
    return items


def _cases(setting: Setting, sweep: SweepSpec, chosen: dict[str, float], limits: Limits) -> list[Case]:
    reader = setting.reader
    problems = _each(reader, "material", sweep.material, lambda name: setting.problem(setting.materials.get(name)))
    names = [DEFAULT_METHOD] if sweep.method is None else sweep.method
    methods = _each(reader, "method", names, lambda name: read_method(setting.methods, name, reader.is_transient))
    is_default = sweep.resolution is None
    resolutions: Any = list(map(str, DEFAULT_INTERVALS[len(reader.axes)])) if is_default else sweep.resolution
    meshes = dict(_each(reader, "resolution", resolutions, lambda raw: read_resolution(setting, raw, is_default)))
    exclusions = []
    for index, selection in enumerate(sweep.exclude):
        with reader.inside("sweep", "exclude", index):
            exclusions.append(read_selection(setting, selection, list(chosen)))

    solvers = {method.name: solver_for(method, setting.solver) for method in methods}
    cases = [
        Case(
            "",
            material,
            method,
            resolution,
            dict(chosen),
            problem,
            mesh,
            solver,
            setting.stations,
            setting.exact,
            limits,
        )
        for material, problem in {problem.material.name: problem for problem in problems}.items()
        for method, solver in solvers.items()
        for resolution, mesh in meshes.items()
    ]
    cases = [case for case in cases if not any(excludes(case.labels) for excludes in exclusions)]
    with reader.inside("sweep"):
        names = case_names([case.labels for case in cases])
        return [
            replace(
                case, name=name, answers=setting.answers, station_places=setting.station_places, resolved_for=case.stamp
            )
            for case, name in zip(cases, names, strict=True)
        ]
    return []


def _in_sweep_order(cases: list[Case]) -> tuple[Case, ...]:
    """By material, then method and resolution, with the parameters varying fastest."""
    ranks = [
        {value: rank for rank, value in enumerate(dict.fromkeys(getattr(case, axis) for case in cases))}
        for axis in ("material", "method", "resolution")
    ]
    return tuple(sorted(cases, key=lambda c: (ranks[0][c.material], ranks[1][c.method], ranks[2][c.resolution])))
