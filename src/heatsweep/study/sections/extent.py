"""The domain of a study that gives none: the box round its regions."""

from collections import defaultdict
from typing import TYPE_CHECKING

from heatsweep.problem.outlines import Shape
from heatsweep.problem.places import Box
from heatsweep.problem.values.units import LENGTH
from heatsweep.refusals import KeyPath, Refusal, Reported
from heatsweep.study.parsing.regions import RegionSpec
from heatsweep.study.sections.shapes import shape_keys, typed_shape
from heatsweep.study.values.reader import Reader

if TYPE_CHECKING:
    from heatsweep.study.drawings.selection import Taken

_MARGIN = 0.05  # of the longer side, all round, where a region is the outside of its shape


def axes_of(regions: list[RegionSpec], geometry: str | None) -> tuple[str, ...]:
    """Names the axes along which some region is bounded."""
    axes = {axis for region in regions for axis in region.spans()}
    if any(map(shape_keys, regions)):
        axes |= set("rz" if geometry == "cylinder" or "r" in axes else "xy")
    return tuple(axis for axis in "rxyz" if axis in axes)


def box_round(reader: Reader, regions: list[RegionSpec], outlines: dict[KeyPath, "Taken"]) -> Box:
    """Returns the bounding box of the regions and cut-outs. It is empty if one of them is refused."""
    before = reader.refusals
    ends: dict[str, list[float]] = defaultdict(list)
    for index, region in enumerate(regions):
        with reader.inside("regions", index):
            for axis, span in _extent(reader, region, outlines).items():
                ends[axis] += span
    if reader.refusals > before or reader.document.touches_broken(("regions",)):
        return {}
    box = {axis: (min(ends[axis], default=0.0), max(ends[axis], default=0.0)) for axis in reader.axes}
    if any(region.outside for region in regions):
        plane = reader.axes[:2]
        margin = _MARGIN * max(box[axis][1] - box[axis][0] for axis in plane)
        box |= {axis: (box[axis][0] - margin, box[axis][1] + margin) for axis in plane}
    if "r" in box:
        box["r"] = (max(box["r"][0], 0.0), box["r"][1])
    with reader.inside("domain"):
        for axis, (low, high) in box.items():
            if not high - low > 1e-10 * max(abs(low), abs(high)):
                raise Refusal(f"is missing, and the regions have no extent along {axis}. Give each axis its span")
        return box
    return {}


def _extent(reader: Reader, region: RegionSpec, outlines: dict[KeyPath, "Taken"]) -> Box:
    """Returns the spans of one region, which has none if parameters take it down to nothing."""
    box = {}
    for axis, raw in region.spans().items():
        with reader.inside(axis):
            if reader.uses_parameters(*raw) and len({reader.number(end, LENGTH) for end in raw}) == 1:
                return {}
            box[axis] = reader.span(raw)
    for key in shape_keys(region)[:1]:
        with reader.inside(key):
            if key == "outline" and reader.at not in outlines:
                raise Reported
            shape: Shape | None = outlines[reader.at].outline if key == "outline" else typed_shape(reader, region, 0.0)
            if shape is None:
                return {}
            box |= dict(zip(reader.axes, map(tuple, shape.bounds.T.tolist()), strict=False))
    return box
