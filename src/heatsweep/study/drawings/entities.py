"""The strokes that each kind of DXF entity draws, seen from above.

Most flat entities have coordinates in a frame of their own, which is mirrored if their extrusion is along −z.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import scipy
from ezdxf.math import arc_angle_span_deg

from heatsweep.problem.arcs import Arcs
from heatsweep.study.drawings.strokes import SAMPLES, Placement, Stroke

_SPLINE_FRAME = 16  # the flag of a polyline's vertex that steers it, and is not on it
_TEXT_BOX = 8  # the flag of a hatch's path that only keeps it clear of a label


def point_of(vector: Any) -> complex:
    return complex(vector[0], vector[1])


def is_tilted(entity: Any) -> bool:
    """Whether an entity has a frame of its own, whose plane is not the sheet's."""
    if entity.dxftype() in ("LINE", "SPLINE"):
        return False
    extrusion = entity.dxf.extrusion
    return bool(abs(point_of(extrusion)) > 1e-6 * abs(extrusion.z))


def _in_own_frame(entity: Any, arcs: Arcs, curves: Iterable[np.ndarray] = ()) -> Stroke:
    stroke = Stroke(entity.dxf.layer, arcs, tuple(curves))
    frame = entity.ocs()
    return stroke.placed(Placement(0j, point_of(frame.ux), point_of(frame.uy))) if frame.transform else stroke


def _segment(start: Any, end: Any) -> Arcs:
    return Arcs.straight(np.array([point_of(start)]), np.array([point_of(end)]))


def _round(centre: Any, radius: float, start: float, end: float) -> Arcs:
    """The arc that runs anticlockwise between two angles in degrees."""
    return Arcs.on_circle(point_of(centre), radius, np.radians(start), np.radians(arc_angle_span_deg(start, end)))


def _through(vertices: Iterable[tuple[float, float, float]], is_closed: bool) -> Arcs:
    """A polyline through (x, y, bulge). The edge that leaves a vertex turns by 4·atan(bulge)."""
    x, y, bulges = np.array(list(vertices), dtype=float).reshape(-1, 3).T
    points = x + 1j * y
    arcs = Arcs(points, np.roll(points, -1), 4 * np.arctan(bulges))
    return (arcs if is_closed else arcs[:-1]).in_quarters()


def _along_ellipse(ellipse: Any) -> np.ndarray:
    count = SAMPLES * max(1, round(8 * ellipse.param_span / (2 * np.pi)))
    angles = ellipse.start_param + np.linspace(0, ellipse.param_span, count + 1)
    spokes = np.cos(angles) * point_of(ellipse.major_axis) + np.sin(angles) * point_of(ellipse.minor_axis)
    return np.asarray(point_of(ellipse.center) + spokes)


def _along_spline(spline: Any) -> list[np.ndarray]:
    """Points along each smooth stretch of a NURBS. It may have a corner where a knot comes as often as its degree."""
    controls = np.array([point_of(control) for control in spline.control_points])
    weights = np.array(spline.weights() or np.ones(len(controls)))
    knots, degree = np.array(spline.knots()), spline.degree
    weighted = scipy.interpolate.BSpline(knots, np.column_stack([weights * (controls - controls[0]), weights]), degree)
    distinct, counts = np.unique(knots[degree:-degree], return_counts=True)
    corners = sorted({0, len(distinct) - 1, *np.flatnonzero(counts >= degree).tolist()})
    stretches = []
    for first, last in pairwise(corners):
        spans = np.linspace(first, last, SAMPLES * (last - first) + 1)
        above, below = weighted(np.interp(spans, np.arange(len(distinct)), distinct)).T
        stretches.append(controls[0] + above / below)
    return stretches


def _line(entity: Any) -> list[Stroke]:
    return [Stroke(entity.dxf.layer, _segment(entity.dxf.start, entity.dxf.end))]


def _arc(entity: Any) -> list[Stroke]:
    own = entity.dxf
    return [_in_own_frame(entity, _round(own.center, own.radius, own.start_angle, own.end_angle))]


def _circle(entity: Any) -> list[Stroke]:
    return [_in_own_frame(entity, _round(entity.dxf.center, entity.dxf.radius, 0, 360))]


def _ellipse(entity: Any) -> list[Stroke]:
    return [Stroke(entity.dxf.layer, curves=(_along_ellipse(entity.construction_tool()),))]


def _spline(entity: Any) -> list[Stroke]:
    return [Stroke(entity.dxf.layer, curves=tuple(_along_spline(entity.construction_tool())))]


def _light_polyline(entity: Any) -> list[Stroke]:
    return [_in_own_frame(entity, _through(entity.get_points("xyb"), entity.closed))]


def _old_polyline(entity: Any) -> list[Stroke]:
    on_line = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    arcs = _through([(own.location.x, own.location.y, own.bulge) for own in on_line], entity.is_closed)
    return [_in_own_frame(entity, arcs) if entity.is_2d_polyline else Stroke(entity.dxf.layer, arcs)]


def _hatch(entity: Any) -> list[Stroke]:
    """A stroke for each path that bounds a hatch. Its pattern is passed over."""
    return [_hatch_path(entity, path) for path in entity.paths if not path.path_type_flags & _TEXT_BOX]


def _hatch_path(hatch: Any, path: Any) -> Stroke:
    if path.type.name == "POLYLINE":
        return _in_own_frame(hatch, _through(path.vertices, is_closed=True))
    arcs, curves = [], []
    for edge in path.edges:  # ezdxf has turned the clockwise ones round
        match edge.type.name:
            case "LINE":
                arcs.append(_segment(edge.start, edge.end))
            case "ARC":
                arcs.append(_round(edge.center, edge.radius, edge.start_angle, edge.end_angle))
            case "ELLIPSE":
                curves.append(_along_ellipse(edge.construction_tool()))
            case "SPLINE":
                curves += _along_spline(edge.construction_tool())
    return _in_own_frame(hatch, Arcs.joined(arcs), curves)


READERS: dict[str, Callable[[Any], list[Stroke]]] = {
    "LINE": _line,
    "ARC": _arc,
    "CIRCLE": _circle,
    "ELLIPSE": _ellipse,
    "SPLINE": _spline,
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _old_polyline,
    "HATCH": _hatch,
    "MPOLYGON": _hatch,
}
