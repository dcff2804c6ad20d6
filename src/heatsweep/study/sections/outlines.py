"""The `outline` of each region that has one. They are read together, since those of one drawing are joined."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from heatsweep.problem.outlines import Outline, corner_count
from heatsweep.problem.values import units
from heatsweep.refusals import KeyPath, Refusal, Reported, match, nearest
from heatsweep.study.parsing.regions import OutlineSpec, RegionSpec
from heatsweep.study.sections.shapes import read_pair
from heatsweep.study.values.reader import Reader

# Most studies have no drawing, so the functions import the code that reads one.
if TYPE_CHECKING:
    from heatsweep.study.drawings.dxf import Linework
    from heatsweep.study.drawings.selection import Page, Pick, Taken

_MOST_LAYERS = 60  # that a message lists


def read_outlines(reader: Reader, regions: list[RegionSpec]) -> dict[KeyPath, "Taken"]:
    """Reads the regions' outlines, and returns them by their keys. Those that are refused are left out."""
    by_page: dict[Page, dict[KeyPath, Pick]] = defaultdict(dict)
    sources = {}
    for index, region in enumerate(regions):
        if spec := region.outline:
            with reader.inside("regions", index, "outline"):
                linework, page, unit = _read_page(reader, spec)
                _, shown = reader.drawings.setdefault(f"{spec.file}, in {unit}", (page, []))
                pick = _read_pick(reader, spec, page)
                page.in_view(pick)  # which refuses an empty window
                _warn_of_unread(reader, linework, pick)
                by_page[page][reader.at] = pick
                sources[reader.at] = f"{spec.file}, in {unit}"
                if pick not in shown:
                    shown.append(pick)

    found = {}
    for page, picks in by_page.items():
        for at, taken in _taken(reader, page, picks).items():
            found[at] = taken
            reader.file_outlines.setdefault(
                at, f"{sources[at]}: {_description(reader, taken.outline, taken.tolerance)}"
            )
            for warning in taken.warnings:
                reader.warn(warning, *at)
    return found


def _read_page(reader: Reader, spec: OutlineSpec) -> tuple["Linework", "Page", str]:
    """Reads a file. Returns its linework, the same in the study's unit, and the name of the drawing's unit."""
    from heatsweep.study.drawings.selection import Page
    from heatsweep.study.drawings.strokes import Placement

    path = reader.locate(spec.file)
    linework, stated = _read_file(reader, path, spec.file)
    if spec.unit is not None:
        try:
            stated = units.base_unit(spec.unit, units.LENGTH)
        except Refusal as refusal:
            raise Refusal(str(refusal), ("unit",)) from None
    if stated is None:
        span = Page(linework.strokes).span_of(slice(None))
        raise Refusal(f"'{spec.file}' states no unit. Give one, as in `unit: mm`. Its lines reach {span}")
    unit, metres = stated
    scale = float(f"{metres / reader.units.metres:.14g}")
    if (key := (path.resolve(), scale)) not in reader.loaded:
        reader.loaded[key] = Page([stroke.placed(Placement(0j, scale, 1j * scale)) for stroke in linework.strokes])
    return linework, reader.loaded[key], unit


def _read_file(reader: Reader, path: Path, name: str) -> tuple["Linework", tuple[str, float] | None]:
    """Reads a file once, whether it is sound or not."""
    from heatsweep.study.drawings.dxf import read_dxf

    if (key := (path, "dxf")) not in reader.loaded:
        try:
            reader.loaded[key] = read_dxf(path)
        except Refusal as refusal:
            reader.loaded[key] = str(refusal)
    if isinstance(reader.loaded[key], str):
        raise Refusal(f"'{name}': {reader.loaded[key]}", ("file",))
    linework, stated = reader.loaded[key]
    if not linework.strokes:
        unread = f", only {_unread_text(linework, None)}" if linework.unread else ""
        raise Refusal(f"'{name}' has no lines in its model space{unread}", ("file",))
    return linework, stated


def _read_pick(reader: Reader, spec: OutlineSpec, page: "Page") -> "Pick":
    from heatsweep.study.drawings.selection import Pick

    layers = window = at = None
    before = reader.refusals
    with reader.inside("layer"):
        if spec.layer is not None:
            layers = _layers(spec.layer, page.layers)
    with reader.inside("window"):
        if spec.window:
            (left, right), (bottom, top) = reader.span(spec.window.x), reader.span(spec.window.y)
            window = (left, bottom), (right, top)
    with reader.inside("at"):
        if spec.at is not None:
            at = complex(*read_pair(reader, spec.at))
    tolerance = reader.key(spec, "tolerance")
    if reader.refusals > before:
        raise Reported
    return Pick(layers, window, at, tolerance)


def _layers(typed: list[str], known: list[str]) -> frozenset[str]:
    """Returns the layers that some names stand for. CAD programs ignore the case of a layer's name."""
    if not typed:
        raise Refusal("expected one layer or more")
    found = set()
    for name in typed:
        alike = [layer for layer in known if layer.casefold() == (match(name, known) or name).casefold()]
        if not alike:
            guess = "".join(f" Did you mean '{layer}'?" for layer in nearest(name, known)[:1])
            more = f" and {len(known) - _MOST_LAYERS} more" if len(known) > _MOST_LAYERS else ""
            listing = ", ".join(f"'{layer}'" for layer in known[:_MOST_LAYERS])
            raise Refusal(f"no layer '{name[:60]}' has lines.{guess} Those that have are {listing}{more}")
        found.update(alike)
    return frozenset(found)


def _unread_text(linework: "Linework", layers: frozenset[str] | None) -> str:
    """Counts by kind the entities on some layers, or on all, that are not read."""
    counts: Counter[str] = Counter()
    for (layer, kind), count in linework.unread.items():
        if layers is None or layer in layers:
            counts[kind] += count
    return ", ".join(f"{count:,} × {kind}" for kind, count in counts.items())


def _warn_of_unread(reader: Reader, linework: "Linework", pick: "Pick") -> None:
    if unread := _unread_text(linework, pick.layers):
        reader.warn(f"these entities are not read: {unread}. If one is a part, explode it into lines and arcs")


def _taken(reader: Reader, page: "Page", picks: dict[KeyPath, "Pick"]) -> dict[KeyPath, "Taken"]:
    """Makes the outlines of one drawing. A sweep makes them once, unless it changes what they take."""
    from heatsweep.study.drawings.selection import JoinedPicks

    key = (page, *picks.items())
    if key in reader.loaded:
        return dict(reader.loaded[key])
    joined = JoinedPicks(page, list(picks.values()))
    found = {}
    for at, pick in picks.items():
        with reader.inside(*at):
            found[at] = joined.taken(pick)
    if len(found) == len(picks):
        reader.loaded[key] = found
    return found


def _description(reader: Reader, outline: Outline, tolerance: float) -> str:
    holes = sum(ring.area < 0 for ring in outline.rings)
    width, height = outline.bounds[1] - outline.bounds[0]
    unit = reader.units.length
    return (
        f"{len(outline.rings) - holes} piece(s) with {holes} hole(s) and {corner_count(outline):,} edges, "
        f"{width:.6g} by {height:.6g} {unit}, of {outline.area:.7g} {unit}², joined within {tolerance:.2g} {unit}"
    )
