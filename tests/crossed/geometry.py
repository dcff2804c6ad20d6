"""A body's true volumes and areas, worked out from its description with Shapely and none of heatsweep's code.

All outlines together cut the plane into cells, and their edges into segments. Carried along z, these are pieces of
volume and of face. A point in a piece, or just beside it, then shows which regions and patches lie there.
"""

import itertools
import math

import numpy as np
import shapely
from shapely.affinity import translate

from crossed.description import Circle, Polygon

# Circles are drawn with chords of about one length, so that one which touches another from inside stays inside.
CHORD = 1e-3
LEAST_CHORDS = 80  # in a quarter circle
ACCURACY = 1e-4  # chords of θ radians lose θ²/6 of a circle's area, at most 6.4e-5, and less of its length
BESIDE = 1e-8  # far less than any gap that the generator leaves, and far more than SNAP
SNAP = 1e-10
NONE = -1


def outline(body, part):
    """The box or shape of a region or patch in the plane, with its copies across periodic sides."""
    match getattr(part, "shape", None):
        case Circle(centre, radius):
            chords = max(LEAST_CHORDS, math.ceil(math.pi / 2 * radius / CHORD))
            drawn = shapely.Point(centre).buffer(radius, quad_segs=chords)
        case Polygon(corners):
            drawn = shapely.Polygon(corners)
        case None:
            (left, right), (bottom, top) = (part.spans.get(axis, body.domain[axis]) for axis in (0, 1))
            drawn = shapely.box(left, bottom, right, top)
    periods = [np.ptp(body.domain[axis]) * (axis in body.periodic) for axis in (0, 1)]
    shifts = itertools.product(*({-period, 0, period} for period in periods))
    return shapely.union_all([translate(drawn, *shift) for shift in shifts], grid_size=SNAP)


class Geometry:
    """Of a body with two axes or three. Points always have three: one with two axes is a slice 1 m deep."""

    def __init__(self, body):
        self.body = body
        self.low, self.high = np.array([*body.domain, (0, 1)][:3], dtype=float).T
        parts = (*body.regions, *body.patches)
        self._outlines = {id(part): outline(body, part) for part in parts}
        frame = shapely.box(*self.low[:2], *self.high[:2])
        near = frame.buffer(CHORD)
        edges = [drawn.boundary & near for drawn in self._outlines.values()]
        lines = shapely.get_parts(shapely.union_all([frame.boundary, *edges], grid_size=SNAP))
        self.levels = np.unique([self.low[2], self.high[2], *(z for part in parts for z in part.spans.get(2, ()))])
        self.cells = shapely.get_parts(shapely.polygonize(lines))
        self.points, self.volumes = self._pieces_of_volume()
        self.within, self.beyond, self.areas = self._pieces_of_face(lines)

    def topmost(self, parts, points):
        """For each point, the index of the last of these regions or patches that covers it, or NONE."""
        found = np.full(len(points), NONE)
        for index, part in enumerate(parts):
            low, high = part.spans.get(2, (-np.inf, np.inf))
            in_plane = shapely.contains_xy(self._outlines[id(part)], points[:, :2]) != getattr(part, "outside", False)
            found[in_plane & (low < points[:, 2]) & (points[:, 2] < high)] = index
        return found

    def material_at(self, points):
        """Its name, or "" where there is none."""
        layers = [region for region in self.body.regions if region.material or region.surface]
        names = np.array([*(region.material or "" for region in layers), "base"])
        return np.where(self._is_in_domain(points), names[self.topmost(layers, points)], "")

    def region_at(self, points):
        """The name of the region that gave the material there, or "" where none did."""
        layers = [region for region in self.body.regions if region.material]
        names = np.array([*(region.name for region in layers), ""])
        return np.where(self.material_at(points) != "", names[self.topmost(layers, points)], "")

    def material_volumes(self):
        """By name, for those of which some is left."""
        found = self.material_at(self.points)
        return {name: self.volumes[found == name].sum() for name in self.body.materials if name in found}

    def heated_volumes(self):
        """Each region with a source or power, and the body itself, with the volume that it is left to heat."""
        heaters = [region for region in self.body.regions if region.source is not None or region.power]
        found, is_solid = self.topmost(heaters, self.points), self.material_at(self.points) != ""
        numbered = [*enumerate(heaters), (NONE, self.body)]
        return [(part, self.volumes[is_solid & (found == index)].sum()) for index, part in numbered]

    def heat_made(self):
        return sum(part.power or (part.source or 0) * volume for part, volume in self.heated_volumes())

    def faces(self):
        """Each cut-out and patch, with a mask of the pieces of face on which its condition holds."""
        body = self.body
        is_exposed = self.material_at(self.beyond) == ""
        found = np.where(is_exposed & self._is_in_domain(self.beyond), self.topmost(body.cut_outs, self.beyond), NONE)
        faces = [(cut_out, found == index) for index, cut_out in enumerate(body.cut_outs)]
        for axis, end in dict.fromkeys((patch.axis, patch.end) for patch in body.patches):
            patches = [patch for patch in body.patches if (patch.axis, patch.end) == (axis, end)]
            is_past = self.beyond[:, axis] > self.high[axis] if end else self.beyond[:, axis] < self.low[axis]
            found = self.topmost(patches, self.within)
            faces += [(patch, is_past & (found == index)) for index, patch in enumerate(patches)]
        return faces

    def face_names(self):
        """Those of the cut-outs and patches that have some face."""
        return sorted({part.name for part, pieces in self.faces() if part.name and pieces.any()})

    def _is_in_domain(self, points):
        return ((self.low < points) & (points < self.high)).all(axis=1)

    def _swept(self, points):
        """How far each point goes round the axis in r–z; otherwise 1."""
        return 2 * np.pi * points[:, 0] if self.body.geometry == "cylinder" else np.ones(len(points))

    def _pieces_of_volume(self):
        inner = shapely.get_coordinates(shapely.point_on_surface(self.cells))
        sizes = shapely.area(self.cells) * self._swept(shapely.get_coordinates(shapely.centroid(self.cells)))
        return self._carried(inner), np.outer(np.diff(self.levels), sizes).ravel()

    def _carried(self, in_plane):
        """These points, midway between each two levels of z in turn."""
        return np.concatenate([_at(in_plane, (low + high) / 2) for low, high in itertools.pairwise(self.levels)])

    def _pieces_of_face(self, lines):
        """For each side of a piece that has solid on it: a point on that side, a point on the other, and the area."""
        corners, line = shapely.get_coordinates(lines, return_index=True)
        is_segment = line[1:] == line[:-1]
        middles, steps = ((corners[1:] + corners[:-1]) / 2)[is_segment], np.diff(corners, axis=0)[is_segment]
        lengths = np.hypot(*steps.T)
        across = BESIDE * steps[:, ::-1] * [1, -1] / lengths[:, None]
        front, back = [self._carried(middles + across)], [self._carried(middles - across)]
        areas = [np.outer(np.diff(self.levels), lengths * self._swept(middles)).ravel()]
        for level in self.levels if len(self.body.domain) == 3 else ():
            front.append(_at(self.points[: len(self.cells), :2], level + BESIDE))
            back.append(_at(self.points[: len(self.cells), :2], level - BESIDE))
            areas.append(shapely.area(self.cells))
        within, beyond, areas = np.concatenate(front + back), np.concatenate(back + front), np.concatenate(areas * 2)
        for axis in self.body.periodic:
            beyond[:, axis] = self.low[axis] + (beyond[:, axis] - self.low[axis]) % (self.high - self.low)[axis]
        is_solid = self.material_at(within) != ""
        return within[is_solid], beyond[is_solid], areas[is_solid]


def _at(in_plane, z):
    return np.column_stack([in_plane, np.full(len(in_plane), z)])
