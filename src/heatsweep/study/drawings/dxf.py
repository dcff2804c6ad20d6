"""Reads a DXF file with ezdxf, and writes out its blocks wherever they are inserted."""

import logging
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np

from heatsweep.refusals import Refusal
from heatsweep.study.drawings.entities import READERS, is_tilted, point_of
from heatsweep.study.drawings.strokes import Placement, Stroke, place_of
from heatsweep.study.parsing import limits

# The units of $INSUNITS that a part may be drawn in, with their sizes in metres.
_UNITS = {
    1: ("in", 0.0254),
    2: ("ft", 0.3048),
    4: ("mm", 1e-3),
    5: ("cm", 1e-2),
    6: ("m", 1.0),
    9: ("mil", 2.54e-5),
    10: ("yd", 0.9144),
    12: ("nm", 1e-9),
    13: ("µm", 1e-6),
    14: ("dm", 0.1),
}
_ANNOTATIONS = {
    *("TEXT", "MTEXT", "ATTRIB", "ATTDEF", "ACAD_TABLE"),
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "TOLERANCE", "LEADER", "MLEADER", "MULTILEADER"),
    *("POINT", "XLINE", "RAY", "IMAGE", "WIPEOUT", "OLE2FRAME", "VIEWPORT"),
}
_INHERITS = "0"  # in a block, the layer that stands for that of the block's reference
_LARGEST = 1e30

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # or it would print its remarks on styles and fonts


@dataclass
class Linework:
    """The strokes of a sheet or of a block. `unread` counts, by layer and kind, what may be a part and is not read."""

    strokes: list[Stroke] = field(default_factory=list)
    unread: Counter[tuple[str, str]] = field(default_factory=Counter)
    size: int = 0  # the number of edges


def read_dxf(path: Path) -> tuple[Linework, tuple[str, float] | None]:
    """Returns the linework of a file's model space, and the name and the size in metres of any unit that it states."""
    document = _document(path)
    with np.errstate(all="ignore"):  # numbers that are not finite are refused
        linework = _Blocks().linework_of(document.modelspace(), ())
    return linework, _UNITS.get(document.header.get("$INSUNITS"))


def _document(path: Path) -> Any:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise Refusal("is not a file")
        with path.open("rb") as file:
            is_dwg = file.read(4) == b"AC10"
    except OSError as error:
        raise Refusal(f"cannot be read: {error.strerror}") from None
    if is_dwg:
        raise Refusal("is a DWG file. Save it as DXF")
    if size > limits.DRAWING_BYTES:
        raise Refusal(
            f"has {size / 1e6:.0f} MB, past the limit of {limits.DRAWING_BYTES / 1e6:.0f} MB. "
            "Save the detail in a file of its own"
        )
    try:
        document = ezdxf.readfile(path)
        document.modelspace()
    except OSError:
        raise Refusal("is not a DXF file") from None
    except Exception as error:  # ezdxf lets all kinds through from a damaged file
        why = " ".join(str(error).split()).removeprefix("DXFStructureError: ").rstrip(".")[:200] or "it ends too soon"
        raise Refusal(f"is damaged: {why}. Save it again from the program that drew it") from None
    return document


class _Blocks:
    """Reads each block once, and counts the copies of it before it makes them."""

    def __init__(self) -> None:
        self._read: dict[str, Linework] = {}
        self._edges = 0  # in all the blocks, which bounds the work

    def linework_of(self, layout: Any, within: tuple[str, ...]) -> Linework:
        """Reads the model space or a block. `within` names the blocks that are being read, outermost first."""
        found = Linework()
        for entity in layout:
            kind = entity.dxftype()
            if kind in _ANNOTATIONS:
                continue
            try:
                self._add(entity, found, within)
            except Refusal:
                raise
            except Exception:  # as from a spline with too few knots, or a block that is not defined
                where = f" in the block '{within[-1]}'" if within else ""
                raise Refusal(
                    f"is damaged: the {kind} with the handle {entity.dxf.handle}{where} makes no sense. "
                    "Delete it, or draw it again"
                ) from None
        return found

    def _add(self, entity: Any, found: Linework, within: tuple[str, ...]) -> None:
        kind = entity.dxftype()
        if kind not in (*READERS, "INSERT"):
            found.unread[_layer_of(entity), kind] += 1
        elif entity.dxf.invisible:
            pass
        elif kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
            found.unread[entity.dxf.layer, "mesh"] += 1
        elif is_tilted(entity):
            found.unread[entity.dxf.layer, f"tilted {kind}"] += 1
        elif kind == "INSERT":
            self._insert(entity, found, within)
        else:
            strokes = [_checked(stroke) for stroke in READERS[kind](entity) if stroke.size]
            self._count(found, sum(stroke.size for stroke in strokes), "its lines have")
            found.strokes += strokes

    def _insert(self, insert: Any, found: Linework, within: tuple[str, ...]) -> None:
        name, layer = insert.dxf.name, insert.dxf.layer
        what = f"the block '{name}' at {place_of(point_of(insert.dxf.insert))}"
        if name in within:
            raise Refusal(f"{what} holds itself, and so nests without end")
        if len(within) == limits.BLOCK_DEPTH:
            raise Refusal(f"{what} is nested past the limit of {limits.BLOCK_DEPTH} levels")
        if insert.block().block.is_xref:
            found.unread[layer, "reference to another file"] += 1
            return
        if name not in self._read:
            self._read[name] = self.linework_of(insert.block(), (*within, name))
        block = self._read[name]

        def layer_for(own: str) -> str:
            return str(layer) if own == _INHERITS else own

        for (own, kind), count in block.unread.items():
            found.unread[layer_for(own), kind] += count
        if not block.strokes:
            return
        self._count(found, block.size * insert.mcount, f"with {what}, it has")
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            matrix = copy.matrix44()
            placement = Placement(point_of(matrix.origin), point_of(matrix.ux), point_of(matrix.uy))
            for stroke in block.strokes:
                found.strokes.append(replace(_checked(stroke.placed(placement)), layer=layer_for(stroke.layer)))

    def _count(self, found: Linework, edges: int, subject: str) -> None:
        found.size += edges
        self._edges += edges
        if self._edges > limits.DRAWING_EDGES:
            raise Refusal(
                f"{subject} {self._edges:,} edges or more, past the limit of {limits.DRAWING_EDGES:,}. "
                "Save the detail in a file of its own"
            )


def _layer_of(entity: Any) -> str:
    """The layer of an entity, which may be of a kind that ezdxf only stores."""
    return str(entity.graphic_properties().get("layer", _INHERITS))


def _checked(stroke: Stroke) -> Stroke:
    """Raises ValueError if a stroke has a coordinate that is not a number, or is absurdly large."""
    numbers = np.concatenate([stroke.arcs.starts, stroke.arcs.ends, stroke.arcs.turns, *stroke.curves])
    if not (abs(numbers) < _LARGEST).all():
        raise ValueError
    return stroke
