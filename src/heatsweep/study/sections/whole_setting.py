"""Reads the sections of a study into a `Setting`, for the parameters' present values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.problem.cases.experiments import Defaults
from heatsweep.problem.cases.limits import Limits
from heatsweep.problem.cases.mesh_spec import RefinedStretch
from heatsweep.problem.geometry import default_stations, point_at
from heatsweep.problem.keys import stored_keys
from heatsweep.problem.places import Box
from heatsweep.problem.problem import Problem
from heatsweep.problem.values.notation import percentage
from heatsweep.refusals import KeyPath, Refusal
from heatsweep.study.parsing.schema import StudySpec
from heatsweep.study.sections.answers import read_answers
from heatsweep.study.sections.boundaries import read_box, read_sides
from heatsweep.study.sections.extent import box_round
from heatsweep.study.sections.fluids import read_fluid, refuse_unused_fluids
from heatsweep.study.sections.heating import read_source
from heatsweep.study.sections.materials import Materials
from heatsweep.study.sections.methods import NamedMethod
from heatsweep.study.sections.motion import read_velocity
from heatsweep.study.sections.outlines import read_outlines
from heatsweep.study.sections.places import read_contact, read_volume
from heatsweep.study.sections.regions import read_region
from heatsweep.study.sections.setting import Setting
from heatsweep.study.sections.switches import read_names, read_switch
from heatsweep.study.sections.tables import read_named_tables, warn_of_short_tables
from heatsweep.study.sections.timing import read_timing
from heatsweep.study.values.reader import Reader, without_switches

if TYPE_CHECKING:
    from heatsweep.study.drawings.selection import Taken

_UNREAD = 1e99  # stands in for the ends of an axis that was refused, so that the rest can be checked


def read_setting(
    reader: Reader,
    spec: StudySpec,
    geometry: str,
    limits: Limits,
    methods: Sequence[NamedMethod],
    swept_materials: Sequence[str],
    defaults: Defaults,
) -> Setting:
    """Reads every section that does not depend on the material, method or resolution.

    Faults are reported to the reader's document, and leave the setting incomplete.
    """
    before = reader.refusals
    read_names(reader, spec)
    read_named_tables(reader, spec.tables)
    outlines = read_outlines(reader, spec.regions)
    domain = _read_domain(reader, spec, outlines)
    materials = Materials(
        reader, spec.materials, may_move=bool(spec.velocity or any(one.velocity for one in spec.regions))
    )
    setting = Setting(reader, geometry, materials, methods, defaults, domain, domain_is_read=bool(reader.domain))
    setting.outlines = outlines
    setting.materials.warn_of_unreal(setting.domain)

    with reader.inside("boundaries"):
        if spec.boundaries is None:
            raise Refusal("is missing. Give each side a condition, as in {left: {temperature: 0}, others: insulated}")
        setting.sides, setting.side_keys, setting.periodic = read_sides(reader, spec.boundaries, setting.domain)
        if spec.domain is None and setting.periodic and any(region.outside for region in spec.regions):
            raise Refusal("`periodic` sides need a `domain`, or the margin round an `outside` would set the period")
    for index, region in enumerate(spec.regions):
        with reader.inside("regions", index):
            setting.regions += (read_region(setting, region),)
    has_voids = spec.pockets or any(region.void for region in setting.regions)
    if has_voids and reader.refusals == before and not reader.document.touches_broken(("regions",)):
        from heatsweep.study.sections.voids import settle_voids  # which imports Shapely

        settle_voids(setting, spec.pockets)
    for index, stretch in enumerate(spec.refine):
        with reader.inside("refine", index):
            box = read_box(reader, stretch, setting.domain)
            factor = reader.positive(stretch.factor)
            if not box or factor < 1:
                raise Refusal("expected an axis with its stretch and a factor of 1 or more: {x: [0, 0.1], factor: 4}")
            setting.refine += tuple(RefinedStretch(axis, span, factor) for axis, span in box.items())
    setting.stored = reader.keys(spec, stored_keys(Problem))
    with reader.inside("exact"):
        if spec.exact is not None:
            setting.exact = without_switches(reader.declared(spec.declarations()["exact"], spec.exact))
    setting.velocity = read_velocity(reader, spec.velocity)
    setting.source = read_source(reader, spec)
    setting.timing = read_timing(reader, spec, limits, defaults.step)
    for name, fluid in spec.fluids.items():
        with reader.inside("fluids", name):
            setting.fluids += (read_fluid(setting, name, fluid),)
    warn_of_short_tables(reader, setting.saves)
    with reader.inside("solver"):
        setting.solver = SolverSettings(**setting.timing.step, **_read_solver(reader, spec))
    _read_stations(setting, spec)
    setting.grid = reader.key(spec, "grid")
    setting.swept_materials = swept_materials
    if reader.refusals == before:  # or the places and stations that answers name may be missing
        _read_places(setting, spec)
        refuse_unused_fluids(setting)
    if reader.refusals == before:
        for name, switch in spec.switches.items():
            with reader.inside("switches", name):
                setting.switches += (read_switch(setting, name, switch),)
    return setting


def _read_solver(reader: Reader, spec: StudySpec) -> dict[str, Any]:
    solver: Any = spec.solver
    if solver and solver.stop_change and (share := percentage(solver.stop_change)):
        others = reader.keys(solver.model_copy(update={"stop_change": None}))
        with reader.inside("stop_change"):
            others |= {"stop_change": reader.positive(share) / 100, "is_change_relative": True}
        return others
    return reader.keys(solver)


def _read_domain(reader: Reader, spec: StudySpec, outlines: dict[KeyPath, "Taken"]) -> Box:
    """Reads the domain, or takes that round the regions, and gives it to the reader if all of it is sound."""
    domain = {axis: (0.0 if axis == "r" else -_UNREAD, _UNREAD) for axis in reader.axes}
    if spec.domain is None:
        domain |= box_round(reader, spec.regions, outlines)
    for axis, raw in spec.domain.spans().items() if spec.domain else ():
        with reader.inside("domain", axis):
            span = reader.span(raw)
            if axis == "r" and span[0] < 0:
                raise Refusal("a radius cannot be negative")
            domain[axis] = span
    reader.domain = domain if all(high != _UNREAD for _, high in domain.values()) else {}
    if not reader.domain:
        reader.document.broken += [("regions",), ("refine",), ("stations",)]
    return domain


def _read_stations(setting: Setting, spec: StudySpec) -> None:
    """Reads the study's stations, or chooses some if it names none."""
    for name, point in (spec.stations or {}).items():
        with setting.reader.inside("stations", name):
            setting.stations[name] = setting.point(point, f"station '{name}'")
    if not spec.stations and setting.domain_is_read:
        shares = setting.defaults.stations or default_stations(setting.domain, setting.regions)
        setting.defaults = replace(setting.defaults, stations=shares)
        setting.stations = {name: point_at(setting.domain, own) for name, own in shares.items()}


def _read_places(setting: Setting, spec: StudySpec) -> None:
    """Reads all that refers to a place by name: the contacts, the stations' `in`, and the answers."""
    for index, contact in enumerate(spec.contacts):
        with setting.reader.inside("contacts", index):
            setting.contacts += (read_contact(setting, contact),)
    for name, station in (spec.stations or {}).items():
        with setting.reader.inside("stations", name, "in"):
            if station.place is not None:
                setting.station_places[name] = read_volume(setting, station.place)
    setting.answers = read_answers(setting, spec.answers, list(spec.parameters))
