"""Settles the voids that depend on all the regions: it sizes those that have a rule, and finds the pockets.

A part that needs a region of its own gets one after the study's, so that those keep their numbers.
"""

import math
from dataclasses import replace
from typing import Any

from heatsweep.problem.air_rules import equivalent_conductivity
from heatsweep.problem.cavities import POCKETS, Cavity, RuledVoid, VoidPart, VoidSize
from heatsweep.problem.conditions import Condition
from heatsweep.problem.places import is_absent
from heatsweep.problem.problem import Region
from heatsweep.refusals import Refusal, match
from heatsweep.study.parsing.cavities import CavitySpec
from heatsweep.study.sections.cavities import air, read_cavity
from heatsweep.study.sections.footprints import Footprints
from heatsweep.study.sections.setting import Setting


def settle_voids(setting: Setting, pockets: CavitySpec | None) -> None:
    """Gives each void that has a rule its material, and adds a region for each pocket."""
    reader = setting.reader
    footprints = Footprints(setting.domain, setting.regions)
    regions = list(setting.regions)
    for index, region in enumerate(setting.regions):
        if region.void:
            with reader.inside("regions", index, "cavity"):
                regions[index], *parts = _sized(setting, footprints, index)
                regions += parts
    if pockets:
        with reader.inside(POCKETS):
            regions += _pockets(setting, footprints, read_cavity(setting, pockets))
    setting.regions = tuple(regions)


def _sized(setting: Setting, footprints: Footprints, index: int) -> list[Region]:
    """Returns a region that has a rule, with its material; and after it its parts, if it falls into several."""
    region = setting.regions[index]
    areas = footprints.parts(footprints.uncovered(index))
    if not areas:
        return [region]
    filled = [_filled(setting, region, area) for area in areas]
    if len(areas) == 1:
        return filled
    parts = [
        _confined(setting, replace(own, source=None, initial=None), (index,), area)
        for own, area in zip(filled, areas, strict=True)
    ]
    return [replace(region, material=filled[0].material), *parts]


def _pockets(setting: Setting, footprints: Footprints, cavity: Cavity | RuledVoid) -> list[Region]:
    """Makes a cavity for each part of the cut-outs that reaches no side, but for holes with a condition."""
    if len(setting.domain) > 2:
        raise Refusal("are found along one axis or two. In 3D, give each void a region with a `cavity`")
    regions = setting.regions
    cut_outs = tuple(
        index for index, region in enumerate(regions) if region.surface and not (region.cavity or is_absent(region.box))
    )
    taken = [*(region.name or "" for region in regions), *setting.patch_names, *setting.materials.specs]
    name = None if match(POCKETS, taken) else POCKETS
    if isinstance(cavity, Cavity):
        pocket = Region({}, name=name, surface=Condition(shadows=True), cavity=cavity, is_pocket=True)
    else:
        pocket = Region({}, source=0.0, name=name, void=cavity, is_pocket=True)
    found = [
        _confined(setting, _filled(setting, pocket, area) if pocket.void else pocket, of_regions, area)
        for of_regions, area in _enclosed(setting, footprints, cut_outs)
    ]
    _warn_of_halved_voids(setting, footprints, cut_outs)
    # With none, the place stays, as that of a region does when a sweep takes it down to nothing.
    axis, (start, _) = next(iter(setting.domain.items()))
    return found or [replace(pocket, box={axis: (start, start)})]


def _enclosed(setting: Setting, footprints: Footprints, cut_outs: tuple[int, ...]) -> list[tuple[tuple[int, ...], Any]]:
    """Lists each area that the body encloses, with the cut-outs that it is a part of.

    A cut-out with a condition that is nowhere open to a side is a hole, such as a bore or a bare pipe, and stays one.
    """
    open_voids = [area for area in footprints.parts(footprints.uncovered(*cut_outs)) if footprints.sides_reached(area)]

    def is_hole(index: int) -> bool:
        if setting.regions[index].surface == Condition() or footprints.sides_reached(footprints.areas[index]):
            return False
        points = [part.point_on_surface() for part in footprints.parts(footprints.uncovered(index))]
        return not any(void.contains(point) for void in open_voids for point in points)

    holes = [index for index in cut_outs if is_hole(index)]
    others = tuple(index for index in cut_outs if index not in holes)
    areas = footprints.parts(footprints.uncovered(*others)) if others else []
    enclosed = [(others, area) for area in areas if not footprints.sides_reached(area)]
    return enclosed + [((hole,), area) for hole in holes for area in footprints.inner_parts(hole)]


def _warn_of_halved_voids(setting: Setting, footprints: Footprints, cut_outs: tuple[int, ...]) -> None:
    """Warns of a part of a cut-out that reaches fewer sides than another, as a chamber does in half a model."""
    for index in cut_outs:
        parts = footprints.parts(footprints.uncovered(index))
        reached = [footprints.sides_reached(part) for part in parts]
        for part, sides in zip(parts, reached, strict=True):
            if 0 < len(sides) < max(map(len, reached)):
                across, up = part.point_on_surface().coords[0]
                setting.reader.warn(
                    f"the void round [{across:.6g}, {up:.6g}] reaches {' and '.join(sides)}, so it is no pocket, and "
                    f"has the condition of '{setting.regions[index].name}'. If a plane of symmetry closes it, give it "
                    "a region with a `cavity`"
                )


def _confined(setting: Setting, region: Region, of_regions: tuple[int, ...], area: Any) -> Region:
    """Returns `region` with `area` in place of its extent in the plane. Along one axis, that is simply a span."""
    if len(setting.domain) == 1:
        [axis] = setting.domain
        return replace(region, box={axis: area.bounds[::2]})
    along_z = {axis: span for axis, span in region.box.items() if axis not in list(setting.domain)[:2]}
    rings = tuple(tuple(ring.coords) for ring in (area.exterior, *area.interiors))
    return replace(region, box=along_z, shapes=(), outside=False, part=VoidPart(of_regions, rings))


def _filled(setting: Setting, region: Region, area: Any) -> Region:
    """Returns a region that has a rule, with the size and the material of a void that covers `area`."""
    assert region.void is not None
    size = _size(setting, region, area)
    metres = setting.reader.units.metres
    conductivity = equivalent_conductivity(region.void, size.depth * metres, (size.breadth or math.inf) * metres)
    return replace(region, material=air(setting, region.void, conductivity), void=replace(region.void, size=size))


def _size(setting: Setting, region: Region, area: Any) -> VoidSize:
    """Finds the rectangle that has a void's area, and the proportions of the box round it.

    In 3D, the breadth is the lesser of the two sizes across the heat flow.
    """
    assert region.void is not None
    left, bottom, right, top = area.bounds
    spans = dict(zip(setting.domain, [(left, right), (bottom, top)], strict=False))
    scale = math.sqrt(area.area / ((right - left) * (top - bottom)))
    sizes = {axis: scale * (high - low) for axis, (low, high) in spans.items()}
    for axis in list(setting.domain)[2:]:
        low, high = spans[axis] = region.box.get(axis, setting.domain[axis])
        sizes[axis] = high - low
    for axis in setting.periodic:
        (low, high), (start, end) = spans[axis], setting.domain[axis]
        if math.isclose(low, start) or math.isclose(high, end):
            raise Refusal(
                f"the void reaches a periodic side along {axis}, so its size is not known. Move the domain's ends "
                "into the solid, or make those sides insulated"
            )
    sizes = {axis: float(f"{size:.12g}") for axis, size in sizes.items()}  # so that like voids share one material
    depth = sizes.pop(region.void.along)
    return VoidSize(depth, min(sizes.values(), default=None))
