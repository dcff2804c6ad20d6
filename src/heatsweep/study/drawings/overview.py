"""What a user must see of a drawing to choose layers, a window and points: its lines, faces and loose ends."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from heatsweep.problem.arcs import Arcs
from heatsweep.problem.outlines import Outline, Pair
from heatsweep.refusals import Refusal
from heatsweep.study.drawings.selection import JoinedPicks, Page, Pick

_MOST_FACES = 200  # that are marked: the largest
_CHORD_TURN = np.pi / 36


@dataclass(frozen=True)
class MarkedFace:
    """A point well inside a face, in as few digits as that allows; the face's area; and the layers that bound it."""

    at: Pair
    area: float
    layers: tuple[str, ...]


@dataclass(frozen=True)
class Overview:
    """A drawing, in the study's `unit`. `layers` has the lines of each, as (chords, 2 ends, 2 coordinates)."""

    name: str
    unit: str
    layers: dict[str, np.ndarray]
    faces: list[MarkedFace]
    loose_ends: np.ndarray  # as x + iy
    remark: str = ""


def overview_of(name: str, unit: str, page: Page, picks: list[Pick]) -> Overview:
    """Surveys all that is on the picks' layers and within their windows; or with no picks, the whole page."""
    picks = [replace(pick, at=None) for pick in picks] or [Pick()]
    joined = JoinedPicks(page, picks)
    strokes = [page.strokes[number] for number in joined.numbers]
    layers = {}
    for layer in sorted({stroke.layer for stroke in strokes}):
        chords = Arcs.joined(stroke.rough for stroke in strokes if stroke.layer == layer).as_chords(_CHORD_TURN)
        layers[layer] = shapely.get_coordinates(chords).reshape(-1, 2, 2)
    try:
        faces = joined.faces_of(joined.numbers)
    except Refusal as refusal:
        return Overview(name, unit, layers, [], np.empty(0, complex), f"its faces are not marked: {refusal}")

    network = faces.network
    marked = []
    for face in range(min(len(faces.rims), _MOST_FACES)):
        outline = faces.outline([face])
        users = network.uses[1, np.isin(network.uses[0], np.flatnonzero(faces.left == face) // 2)]
        if not outline.drawn.is_empty:
            bounding = tuple(sorted({strokes[user].layer for user in users}))
            marked.append(MarkedFace(_point_in(outline), outline.area, bounding))
    remark = f"only the largest {_MOST_FACES} of its {len(faces.rims):,} faces are marked"
    loose_ends = network.vertices[network.loose_ends]
    return Overview(name, unit, layers, marked, loose_ends, remark if len(faces.rims) > _MOST_FACES else "")


def _point_in(outline: Outline) -> Pair:
    """The centre of the largest circle in an outline, rounded by less than half its radius."""
    thickness = outline.area / outline.perimeter
    spoke = shapely.maximum_inscribed_circle(outline.drawn, thickness / 4)
    digits = -math.floor(math.log10(max(spoke.length, thickness) / 2))
    across, up = spoke.coords[0]
    return round(across, digits) + 0.0, round(up, digits) + 0.0
