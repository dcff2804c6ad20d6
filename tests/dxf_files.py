"""Drawings that the tests make with ezdxf, and short ways to read them."""

import math

import ezdxf
import numpy as np

import heatsweep
from heatsweep.mesh.mesh import Mesh
from heatsweep.study.drawings.dxf import read_dxf
from heatsweep.study.drawings.selection import JoinedPicks, Page, Pick

QUARTER_BULGE = math.tan(math.pi / 8)
MILLIMETRES = 4


class Sheet:
    """A drawing in the file `path`. `space` is its model space."""

    def __init__(self, path, version="R2010", units=MILLIMETRES):
        self.path = path
        self.document = ezdxf.new(version, units=units)
        self.space = self.document.modelspace()

    def saved(self):
        self.document.saveas(self.path)
        return str(self.path)

    def taken(self, **pick):
        """One outline, in the drawing's own unit, read without a study."""
        self.saved()
        linework, _ = read_dxf(self.path)
        return JoinedPicks(Page(linework.strokes), [Pick(**pick)]).taken(Pick(**pick))

    def study(self, *outlines, **keys):
        """A study in millimetres of a part for each outline, in glass."""
        file = self.saved()
        regions = [{"material": "steel", "outline": {"file": file, **outline}} for outline in outlines or [{}]]
        return {
            "units": {"length": "mm"},
            "regions": regions,
            "boundaries": {"left": {"temperature": 1}, "right": {"temperature": 0}, "others": "insulated"},
            "sweep": {"material": "glass", "resolution": 10},
            "errors": False,
            **keys,
        }


def corners(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def add_box(layout, *bounds, layer="0"):
    return layout.add_lwpolyline(corners(*bounds), close=True, dxfattribs={"layer": layer})


def add_loose_box(layout, *bounds, layer="0", miss=0.0, seed=0):
    """Four lines, each of whose ends misses its corner by up to `miss`."""
    points = np.array(corners(*bounds), dtype=float)
    noise = np.random.default_rng(seed).uniform(-0.7, 0.7, (2, 4, 2)) * miss
    for start, end in zip(points + noise[0], np.roll(points, -1, axis=0) + noise[1], strict=True):
        layout.add_line(start, end, dxfattribs={"layer": layer})


def rounded(left, bottom, right, top, radius):
    """The (x, y, bulge) of a rectangle with round corners."""
    r, b = radius, QUARTER_BULGE
    lower = [(left, bottom + r, b), (left + r, bottom, 0), (right - r, bottom, b), (right, bottom + r, 0)]
    return [*lower, (right, top - r, b), (right - r, top, 0), (left + r, top, b), (left, top - r, 0)]


def first_case(study):
    return heatsweep.load_study(study).cases[0]


def zone_areas(case):
    """The true area of each zone of a case's mesh, from the smallest."""
    plane = Mesh.of(case.problem, case.mesh_spec).grid.plane
    first, second, _ = plane.sides().transpose(1, 2, 0)
    areas = np.bincount(plane.zones, (first[0] * second[1] - first[1] * second[0]) / 2)
    areas += np.bincount(plane.behind, plane.segment_areas, len(areas))
    return np.sort(areas[areas != 0])
