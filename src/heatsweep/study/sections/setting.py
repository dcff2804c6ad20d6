"""All that a study says for one choice of its parameters, short of material, method and resolution."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from heatsweep.problem.cases.answers import Answer, watched
from heatsweep.problem.cases.case import SolverSettings
from heatsweep.problem.cases.experiments import Defaults
from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.cases.mesh_spec import RefinedStretch
from heatsweep.problem.geometry import cut_out_at, default_stations, point_at
from heatsweep.problem.keys import stored_keys
from heatsweep.problem.materials import Material
from heatsweep.problem.places import Box, Place, Point, is_absent
from heatsweep.problem.problem import SPACE_AXES, Basis, Contact, Patch, Problem, Region
from heatsweep.problem.values import units
from heatsweep.problem.values.value import Value
from heatsweep.refusals import Refusal, Reported
from heatsweep.study.parsing.regions import RegionSpec
from heatsweep.study.parsing.schema import PerAxis, StudySpec
from heatsweep.study.sections.answers import read_answers
from heatsweep.study.sections.boundaries import check_surface_name, read_box, read_condition, read_sides
from heatsweep.study.sections.heating import read_source
from heatsweep.study.sections.materials import Materials
from heatsweep.study.sections.methods import NamedMethod
from heatsweep.study.sections.places import read_contact, read_volume
from heatsweep.study.sections.shapes import read_shapes
from heatsweep.study.sections.tables import read_named_tables, warn_of_short_tables
from heatsweep.study.sections.timing import Timing, read_timing
from heatsweep.study.values.reader import Reader

_UNREAD = 1e99


@dataclass
class Setting:
    """Filled in section by section. After a refusal it is incomplete, but lets the rest be checked."""

    reader: Reader
    geometry: str
    materials: Materials
    methods: Sequence[NamedMethod]
    defaults: Defaults
    domain: Box = field(default_factory=dict)
    domain_is_read: bool = False
    sides: dict[str, tuple[Patch, ...]] = field(default_factory=dict)
    side_keys: dict[str, str] = field(default_factory=dict)
    periodic: tuple[str, ...] = ()
    regions: tuple[Region, ...] = ()
    refine: tuple[RefinedStretch, ...] = ()
    stored: dict[str, Any] = field(default_factory=dict)  # the keys that `Problem` declares
    source: tuple[Value | None, Basis] = (None, "volume")
    contacts: tuple[Contact, ...] = ()
    timing: Timing = field(default_factory=Timing)
    solver: SolverSettings = field(default_factory=SolverSettings)
    stations: dict[str, Point] = field(default_factory=dict)
    station_places: dict[str, Place] = field(default_factory=dict)
    exact: Value | None = None
    answers: dict[str, Answer] = field(default_factory=dict)
    grid: str | None = None
    swept_materials: Sequence[str] = ()
    absent_materials: tuple[str, ...] = ()  # of regions that are swept down to nothing

    @property
    def saves(self) -> tuple[float, ...] | None:
        return self.timing.saves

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
        return [*swept, *(region.material.name for region in self.regions if region.material), *self.absent_materials]

    def point(self, spec: PerAxis, what: str) -> Point:
        """It must lie in the body. `what` names it in a message."""
        if spec.model_fields_set - {"place"} != set(self.domain):
            raise Refusal(f"expected one position for each axis: {', '.join(self.domain)}")
        point = {}
        for axis, (low, high) in self.domain.items():
            position = self.reader.number(getattr(spec, axis), units.LENGTH)
            if not low - 1e-9 * (high - low) <= position <= high + 1e-9 * (high - low):
                raise Refusal(f"{what} is outside the body: {axis} = {position:g} is not in [{low:g}, {high:g}]")
            point[axis] = min(max(position, low), high)
        if self.domain_is_read and (cut_out := cut_out_at(self.domain, self.regions, point)):
            raise Refusal(f"{what} is outside the body: it lies in the cut-out '{cut_out}'")
        return point

    def problem(self, material: Material | None) -> Problem:
        """With that material beneath the regions; or with none, where they cover the body."""
        timing, is_made_of_regions = self.timing, material is None
        material = material or next((region.material for region in self.regions if region.material), None)
        if material is None:
            raise Refusal("is missing: expected one value or a list of them")
        goes_on = timing.start == "periodic" or (watched(self.answers) and timing.end != max(timing.saves or [0]))
        problem = Problem(
            units=self.reader.units,
            geometry=self.geometry,
            domain=self.domain,
            material=material,
            sides=self.sides,
            periodic=self.periodic,
            regions=self.regions,
            source=self.source[0] or 0.0,
            source_basis=self.source[1],
            contacts=self.contacts,
            initial=timing.initial,
            start=timing.start,
            saves=timing.saves,
            end=timing.end if goes_on else None,
            is_made_of_regions=is_made_of_regions,
            **self.stored,
        )
        heated = any(source not in (None, 0) for source in (problem.source, *(r.source for r in self.regions)))
        exchanging = problem.contacts or any(condition.needs_conductivity for condition in problem.conditions)
        for each in problem.materials:
            if not each.has_conductivity and (heated or exchanging or len(problem.materials) > 1):
                raise Refusal(
                    f"'{each.name}' has a diffusivity alone, which cannot serve with a second material, a flux, "
                    "convection, radiation, a contact or a source. Give its conductivity too, or its density and "
                    "specific_heat"
                )
        return problem


def read_setting(
    reader: Reader,
    spec: StudySpec,
    geometry: str,
    limits: Limits,
    methods: Sequence[NamedMethod],
    swept_materials: Sequence[str],
    defaults: Defaults,
) -> Setting:
    before = reader.refusals
    read_named_tables(reader, spec.tables)
    setting = Setting(reader, geometry, Materials(reader, spec.materials), methods, defaults)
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
        setting.sides, setting.side_keys, setting.periodic = read_sides(reader, spec.boundaries, setting.domain)
    for index, region in enumerate(spec.regions):
        with reader.inside("regions", index):
            setting.regions += (_read_region(reader, region, setting),)
    for index, stretch in enumerate(spec.refine):
        with reader.inside("refine", index):
            box, factor = read_box(reader, stretch, setting.domain), reader.positive(stretch.factor)
            if not box or factor < 1:
                raise Refusal("expected an axis with its stretch and a factor of 1 or more: {x: [0, 0.1], factor: 4}")
            setting.refine += tuple(RefinedStretch(axis, span, factor) for axis, span in box.items())
    setting.stored = reader.keys(spec, stored_keys(Problem))
    setting.exact = reader.key(spec, "exact")
    setting.source = read_source(reader, spec)
    setting.timing = read_timing(reader, spec, limits, defaults.step)
    warn_of_short_tables(reader, setting.saves)
    with reader.inside("solver"):
        setting.solver = SolverSettings(**setting.timing.step, **reader.keys(spec.solver))
    for name, point in (spec.stations or {}).items():
        with reader.inside("stations", name):
            setting.stations[name] = setting.point(point, f"station '{name}'")
    if not spec.stations and setting.domain_is_read:
        shares = defaults.stations or default_stations(setting.domain, setting.regions)
        setting.defaults = replace(defaults, stations=shares)
        setting.stations = {name: point_at(setting.domain, own) for name, own in shares.items()}
    setting.grid = reader.key(spec, "grid")
    setting.swept_materials = swept_materials
    if reader.refusals == before:  # or the places and stations that answers name may be missing
        _read_places(setting, spec)
    return setting


def _read_places(setting: Setting, spec: StudySpec) -> None:
    """All that names a place."""
    for index, contact in enumerate(spec.contacts):
        with setting.reader.inside("contacts", index):
            setting.contacts += (read_contact(setting, contact),)
    for name, station in (spec.stations or {}).items():
        with setting.reader.inside("stations", name, "in"):
            if station.place is not None:
                setting.station_places[name] = read_volume(setting, station.place)
    setting.answers = read_answers(setting, spec.answers)


def _read_region(reader: Reader, spec: RegionSpec, setting: Setting) -> Region:
    filling = [key for key in ("material", "source", "power", "initial") if getattr(spec, key) is not None]
    if spec.surface is not None:
        if filling:
            raise Refusal(f"a cut-out has no {filling[0]}. Use a second region for that")
        if not spec.name:
            raise Refusal("a cut-out needs a `name`, under which its heat flow is listed")
        check_surface_name(spec.name, setting.domain)
        extent = _read_extent(spec, setting)
        with reader.inside("surface"):
            if not isinstance(spec.surface, str) and (spec.surface.spans() or spec.surface.name):
                raise Refusal("a cut-out's surface has one condition, without patches")
            surface = read_condition(reader, spec.surface)
            if surface.power and is_absent(extent.box):
                raise Refusal("the cut-out has no faces to spread its power over", ("power",))
            return replace(extent, name=spec.name, surface=surface)
        raise Reported
    if not filling and not spec.name:
        raise Refusal(
            "expected `material`, `source`, `power`, `initial` or `name`; or `name` and `surface` for a cut-out"
        )
    material = initial = None
    with reader.inside("material"):
        material = None if spec.material is None else setting.materials.get(spec.material)
    with reader.inside("initial"):
        initial = reader.initial(spec.initial) if spec.initial is not None and reader.is_transient else None
    (source, basis), extent = read_source(reader, spec), _read_extent(spec, setting)
    if not is_absent(extent.box):
        return replace(extent, material=material, source=source, initial=initial, name=spec.name, source_basis=basis)
    if source and basis == "whole":
        raise Refusal("the region has no volume to spread its power over", ("power",))
    setting.absent_materials += (material.name,) if material else ()
    return Region(extent.box, name=spec.name)


def _read_extent(spec: RegionSpec, setting: Setting) -> Region:
    """A region that only says where it is."""
    shapes = read_shapes(setting, spec)
    box = read_box(setting.reader, spec, setting.domain, may_vanish=True)
    if shapes is None and not spec.outside:
        axis, (start, _) = next(iter(setting.domain.items()))
        return Region({axis: (start, start)})
    return Region(box, shapes=shapes, outside=spec.outside) if shapes and not is_absent(box) else Region(box)
