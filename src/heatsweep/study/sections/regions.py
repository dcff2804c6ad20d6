"""The `regions` list: boxes and shapes that are laid over the body, or cut out of it."""

from dataclasses import replace

from heatsweep.problem.cavities import RuledVoid
from heatsweep.problem.conditions import Condition
from heatsweep.problem.places import is_absent
from heatsweep.problem.problem import Region
from heatsweep.refusals import Refusal, Reported
from heatsweep.study.parsing.cavities import CavitySpec
from heatsweep.study.parsing.regions import PatchSpec, RegionSpec
from heatsweep.study.sections.boundaries import check_surface_name, read_box, read_condition
from heatsweep.study.sections.cavities import air, read_cavity, refuse_radiation_between_faces
from heatsweep.study.sections.heating import read_source
from heatsweep.study.sections.motion import read_velocity
from heatsweep.study.sections.setting import Setting
from heatsweep.study.sections.shapes import read_shapes


def read_region(setting: Setting, spec: RegionSpec) -> Region:
    """Reads a region, cut-out or cavity. A region that a sweep has taken down to nothing keeps only its name."""
    filling = [key for key in ("material", "source", "power", "velocity", "initial") if getattr(spec, key) is not None]
    if spec.cavity is not None:
        return _read_cavity(setting, spec, spec.cavity, filling)
    if spec.surface is not None:
        if filling:
            raise Refusal(f"a cut-out has no {filling[0]}. Use a second region for that")
        return _read_cut_out(setting, spec, spec.surface)
    if not filling and not spec.name:
        raise Refusal(
            "expected `material`, `source`, `power`, `initial`, `velocity` or `name`; or `name` and `surface` for a "
            "cut-out"
        )
    return _read_filling(setting, spec)


def _read_filling(setting: Setting, spec: RegionSpec) -> Region:
    reader = setting.reader
    material = initial = None
    with reader.inside("material"):
        if spec.material is not None:
            material = setting.materials.get(spec.material)
    with reader.inside("initial"):
        if spec.initial is not None and reader.is_transient:
            initial = reader.initial(spec.initial)
    source, basis = read_source(reader, spec)
    extent = _read_extent(setting, spec)
    velocity = read_velocity(reader, spec.velocity)
    if not is_absent(extent.box):
        filled = replace(extent, material=material, initial=initial, name=spec.name, velocity=velocity)
        return replace(filled, source=source, source_basis=basis)
    if source and basis == "whole":
        raise Refusal("the region has no volume to spread its power over", ("power",))
    if material:
        setting.absent_materials += (material.name,)
    return Region(extent.box, name=spec.name)


def _read_cavity(setting: Setting, spec: RegionSpec, raw_cavity: CavitySpec, filling: list[str]) -> Region:
    """Reads a region with a `cavity`. `filling` lists the keys by which it also sets what a solid has."""
    if spec.surface is not None:
        raise Refusal("give either `cavity`, for a closed void, or `surface`, for a cut-out", ("surface",))
    cavity = None
    with setting.reader.inside("cavity"):
        cavity = read_cavity(setting, raw_cavity)
    if cavity is None:
        raise Reported
    if isinstance(cavity, RuledVoid):
        if filling and filling[0] != "initial":
            raise Refusal(f"a void that has a `rule` holds only air, and has no {filling[0]}", (filling[0],))
        region = _read_filling(setting, spec)
        return (
            region if is_absent(region.box) else replace(region, material=air(setting, cavity), source=0.0, void=cavity)
        )
    if spec.material is not None:
        region = _read_filling(setting, spec)
        return region if is_absent(region.box) else replace(region, cavity=cavity)
    if filling:
        raise Refusal(f"an empty cavity has no {filling[0]}. Give it a `material` too, for its gas", (filling[0],))
    check_surface_name(spec.name, setting.domain)
    return replace(_read_extent(setting, spec), name=spec.name, surface=Condition(shadows=True), cavity=cavity)


def _read_cut_out(setting: Setting, spec: RegionSpec, raw_surface: str | PatchSpec) -> Region:
    if not spec.name:
        raise Refusal("a cut-out needs a `name`, under which its heat flow is listed")
    check_surface_name(spec.name, setting.domain)
    extent = _read_extent(setting, spec)
    with setting.reader.inside("surface"):
        if not isinstance(raw_surface, str) and (raw_surface.spans() or raw_surface.name):
            raise Refusal("a cut-out's surface has one condition, without patches")
        surface = read_condition(setting.reader, raw_surface)
        if surface.shadows:
            with setting.reader.inside("radiation", "shadows"):
                refuse_radiation_between_faces(setting.reader, "Model a section, or leave `shadows` out")
        if surface.power and is_absent(extent.box):
            raise Refusal("the cut-out has no faces to spread its power over", ("power",))
        return replace(extent, name=spec.name, surface=surface)
    raise Reported


def _read_extent(setting: Setting, spec: RegionSpec) -> Region:
    """Reads where a region lies, into a `Region` that says nothing else."""
    shapes = read_shapes(setting, spec)
    box = read_box(setting.reader, spec, setting.domain, may_vanish=True)
    if shapes is None and not spec.outside:  # a shape that is swept down to nothing becomes a box of no thickness
        axis, (start, _) = next(iter(setting.domain.items()))
        return Region({axis: (start, start)})
    if shapes and not is_absent(box):
        return Region(box, shapes=shapes, outside=spec.outside)
    return Region(box)
