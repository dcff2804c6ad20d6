"""All that a study says for one choice of its parameters, short of material, method and resolution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from heatsweep.study.answers import Answer
from heatsweep.study.case import (
    SPACE_AXES,
    Box,
    Material,
    Patch,
    Point,
    Problem,
    Refinement,
    Region,
    Solver,
    StoredField,
)
from heatsweep.study.errors import Refusal, Reported
from heatsweep.study.keys import stored_keys
from heatsweep.study.limits import Limits
from heatsweep.study.parsing.schema import EverySpec, FourierSpec, PerAxis, RegionSpec, StudySpec, TimeSpec
from heatsweep.study.sections.answers import read_answers
from heatsweep.study.sections.boundaries import check_surface_name, read_box, read_condition, read_sides
from heatsweep.study.sections.materials import Materials
from heatsweep.study.sections.methods import NamedMethod
from heatsweep.study.sections.tables import read_named_tables, warn_of_short_tables
from heatsweep.study.shape import cut_out_at, default_stations
from heatsweep.study.values import units
from heatsweep.study.values.reader import Reader
from heatsweep.study.values.value import Value

DEFAULT_SAVES = 21
_UNREAD = 1e99


@dataclass
class Setting:
    """Filled in section by section. After a refusal it is incomplete, but lets the rest be checked."""

    reader: Reader
    geometry: str
    materials: Materials
    methods: Sequence[NamedMethod]
    domain: Box = field(default_factory=dict)
    domain_is_read: bool = False
    sides: dict[str, tuple[Patch, ...]] = field(default_factory=dict)
    side_keys: dict[str, str] = field(default_factory=dict)
    regions: tuple[Region, ...] = ()
    refine: tuple[Refinement, ...] = ()
    stored: dict[str, Any] = field(default_factory=dict)  # the keys that `Problem` declares
    initial: Value | StoredField | None = None
    saves: tuple[float, ...] | None = None
    solver: Solver = field(default_factory=Solver)
    stations: dict[str, Point] = field(default_factory=dict)
    exact: Value | None = None
    answers: dict[str, Answer] = field(default_factory=dict)
    grid: str | None = None
    swept_materials: Sequence[str] = ()

    @property
    def unmodelled_axes(self) -> int:
        return SPACE_AXES[self.geometry] - len(self.domain)

    @property
    def cut_outs(self) -> list[str]:
        return [region.name for region in self.regions if region.surface and region.name]

    @property
    def patch_names(self) -> list[str]:
        return [patch.name for patches in self.sides.values() for patch in patches if patch.name]

    @property
    def materials_used(self) -> list[str]:
        swept = [name for typed in self.swept_materials if (name := self.materials.find(typed))]
        return swept + [region.material.name for region in self.regions if region.material]

    def point(self, spec: PerAxis, what: str) -> Point:
        """It must lie in the body. `what` names it in a message."""
        if spec.model_fields_set != set(self.domain):
            raise Refusal(f"expected one position for each axis: {', '.join(self.domain)}")
        point = {}
        for axis, (low, high) in self.domain.items():
            position = self.reader.number(getattr(spec, axis), units.LENGTH)
            if not low - 1e-9 * (high - low) <= position <= high + 1e-9 * (high - low):
                raise Refusal(f"{what} is outside the body: {axis} = {position:g} is not in [{low:g}, {high:g}]")
            point[axis] = min(max(position, low), high)
        if cut_out := cut_out_at(self.domain, self.regions, point):
            raise Refusal(f"{what} is outside the body: it lies in the cut-out '{cut_out}'")
        return point

    def problem(self, material: Material) -> Problem:
        problem = Problem(
            units=self.reader.units,
            geometry=self.geometry,
            domain=self.domain,
            material=material,
            sides=self.sides,
            regions=self.regions,
            initial=self.initial,
            saves=self.saves,
            **self.stored,
        )
        heated = any(source not in (None, 0) for source in (problem.source, *(r.source for r in self.regions)))
        exchanging = any(condition.needs_conductivity for condition in problem.conditions)
        for each in problem.materials:
            if not each.has_conductivity and (heated or exchanging or len(problem.materials) > 1):
                raise Refusal(
                    f"'{each.name}' has a diffusivity alone, which cannot serve with a second material, a flux, "
                    "convection, radiation or a source. Give its conductivity too, or its density and specific_heat"
                )
        return problem


def read_setting(
    reader: Reader, spec: StudySpec, geometry: str, limits: Limits, methods: Sequence[NamedMethod]
) -> Setting:
    before = reader.refusals
    read_named_tables(reader, spec.tables)
    setting = Setting(reader, geometry, Materials(reader, spec.materials), methods)
    assert spec.domain is not None
    for axis, raw in spec.domain.spans().items():
        setting.domain[axis] = (0.0 if axis == "r" else -_UNREAD, _UNREAD)  # lets the rest be checked
        with reader.inside("domain", axis):
            span = reader.span(raw)
            if axis == "r" and span[0] < 0:
                raise Refusal("a radius cannot be negative")
            setting.domain[axis] = span
    setting.domain_is_read = all(high != _UNREAD for _, high in setting.domain.values())
    if not setting.domain_is_read:
        reader.document.broken += [("regions",), ("refine",), ("stations",)]

    with reader.inside("boundaries"):
        if spec.boundaries is None:
            raise Refusal("is missing. Give each side a condition, as in {left: {temperature: 0}, others: insulated}")
        setting.sides, setting.side_keys = read_sides(reader, spec.boundaries, setting.domain)
    for index, region in enumerate(spec.regions):
        with reader.inside("regions", index):
            setting.regions += (_read_region(reader, region, setting),)
    for index, stretch in enumerate(spec.refine):
        with reader.inside("refine", index):
            box, factor = read_box(reader, stretch, setting.domain), reader.positive(stretch.factor)
            if not box or factor < 1:
                raise Refusal("expected an axis with its stretch and a factor of 1 or more: {x: [0, 0.1], factor: 4}")
            setting.refine += tuple(Refinement(axis, span, factor) for axis, span in box.items())
    setting.stored = reader.keys(spec, stored_keys(Problem))
    setting.exact = reader.key(spec, "exact")
    _read_start(reader, spec, setting)
    step = _read_time(reader, spec.time, setting, limits) if spec.time else {}
    warn_of_short_tables(reader, setting.saves)
    with reader.inside("solver"):
        setting.solver = Solver(**step, **reader.keys(spec.solver))
    for name, point in (spec.stations or {}).items():
        with reader.inside("stations", name):
            setting.stations[name] = setting.point(point, f"station '{name}'")
    if not spec.stations:
        setting.stations = default_stations(setting.domain, setting.regions)
    setting.grid = reader.key(spec, "grid")
    setting.swept_materials = (spec.sweep and spec.sweep.material) or ()
    if reader.refusals == before:  # or the places and stations that answers name may be missing
        setting.answers = read_answers(setting, spec.answers)
    return setting


def _read_region(reader: Reader, spec: RegionSpec, setting: Setting) -> Region:
    filling = [key for key in ("material", "source", "initial") if getattr(spec, key) is not None]
    if spec.surface is not None:
        if filling:
            raise Refusal(f"a cut-out has no {filling[0]}. Use a second box for that")
        if not spec.name:
            raise Refusal("a cut-out needs a `name`, under which its heat flow is listed")
        check_surface_name(spec.name, setting.domain)
        with reader.inside("surface"):
            if not isinstance(spec.surface, str) and (spec.surface.spans() or spec.surface.name):
                raise Refusal("a cut-out's surface has one condition, without patches")
            surface = read_condition(reader, spec.surface)
            return Region(read_box(reader, spec, setting.domain), name=spec.name, surface=surface)
        raise Reported
    if not filling and not spec.name:
        raise Refusal("expected `material`, `source`, `initial` or `name`; or `name` and `surface` for a cut-out")
    material = initial = None
    with reader.inside("material"):
        material = None if spec.material is None else setting.materials.get(spec.material)
    with reader.inside("initial"):
        initial = reader.initial(spec.initial) if spec.initial is not None and reader.is_transient else None
    source = reader.key(spec, "source")
    return Region(read_box(reader, spec, setting.domain), material, source, initial, spec.name)


def _read_start(reader: Reader, spec: StudySpec, setting: Setting) -> None:
    with reader.inside("initial"):
        initial = None if spec.initial is None else reader.initial(spec.initial)
        if reader.is_transient:
            setting.initial = initial
            if initial is None and all(region.initial is None for region in spec.regions):
                raise Refusal("is missing: a problem with `time` needs its temperature at t = 0")
        elif initial is not None:
            reader.warn("is not used: without `time` the problem is steady")


def _read_time(reader: Reader, spec: TimeSpec, setting: Setting, limits: Limits) -> dict[str, Any]:
    """Sets the saved times, and returns the solver's step."""
    with reader.inside("time"):
        if isinstance(spec.step, FourierSpec):
            with reader.inside("step"):
                step = reader.keys(spec.step)
        else:
            step = reader.keys(spec, ["step"])
        if end := reader.key(spec, "end"):
            with reader.inside("save"):
                setting.saves = _saves(reader, spec.save, end, limits)
    return step


def _saves(reader: Reader, raw: str | list[str] | EverySpec | None, end: float, limits: Limits) -> tuple[float, ...]:
    if isinstance(raw, str | list):
        times = [reader.number(time, units.TIME) for time in ([raw] if isinstance(raw, str) else raw)]
    else:
        start, every = 0.0, end / (DEFAULT_SAVES - 1)
        if raw is not None:
            start, every = reader.key(raw, "start") or 0.0, reader.key(raw, "every")
        if every is None:
            raise Reported
        count = max(0, (end - start) / every) + 1
        if excess := limits.excess("saves", count, "saved times"):
            raise Refusal(excess)
        # Rounded, so that the third of every 0.1 is the 0.3 that a user will look up.
        times = [float(f"{start + index * every:.14g}") for index in range(math.floor(count + 1e-9))]
    times = sorted({end if math.isclose(time, end, rel_tol=1e-12) else time for time in times})
    if not times:
        raise Refusal("expected at least one time")
    if times[0] < 0:
        raise Refusal(f"the saved time {times[0]:g} is negative")
    if times[-1] > end:
        raise Refusal(f"the saved time {times[-1]:g} is past the end, {end:g}")
    return tuple(times)
