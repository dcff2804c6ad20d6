"""Outlines are meshed along their true edges, and solved with errors that hold."""

import math

import numpy as np
import pytest
from dxf_files import Sheet, add_box, add_loose_box, first_case, zone_areas
from support import findings

from heatsweep.mesh.meshing.narrow_gaps import narrow_gaps
from heatsweep.problem.arcs import Arcs
from heatsweep.problem.crossings import crossings


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path / "part.dxf")


def assert_bounded(found, truth, widest):
    """The last answer's error holds on every grid, and that of its best value is at most the share `widest`."""
    for outcome in found.solved:
        assert abs(outcome.quantities.values[-1, -1] - truth) <= outcome.errors[-1, -1]
    best = found.solved[-1].best
    assert abs(best.values[-1, -1] - truth) <= best.errors[-1, -1] <= widest * abs(truth)


def test_crossings_are_those_of_shapely_on_fine_chords():
    import shapely

    random = np.random.default_rng(1)
    points = random.normal(size=(4, 200)) + 1j * random.normal(size=(4, 200))
    turns = random.uniform(-1.5, 1.5, (2, 200)) * random.choice([0, 1e-7, 1, 1], (2, 200))
    first, second = Arcs(*points[:2], turns[0]), Arcs(*points[2:], turns[1])
    which, found = crossings(first, second, 1e-12)
    along = [arcs[:, None].at(np.linspace(0, 1, 400)) for arcs in (first, second)]
    shared = shapely.intersection(*(shapely.linestrings(own.real, own.imag) for own in along))
    expected, pairs = shapely.get_coordinates(shared, return_index=True)
    assert len(found) > 30 and sorted(which) == sorted(pairs)
    assert np.sort(found) == pytest.approx(np.sort(expected @ [1, 1j]), abs=1e-3)


@pytest.mark.slow
def test_between_confocal_ellipses_far_from_the_origin(sheet):
    """The shape factor is 2π/ln((a₂ + b₂)/(a₁ + b₁)), and both have their foci at ±12."""
    centre = (4e5, -2e6)
    sheet.space.add_ellipse(centre, (0, 13), 5 / 13)
    sheet.space.add_ellipse(centre, (0, 20), 16 / 20)
    file = sheet.saved()
    regions = [
        {"name": "out", "outline": {"file": file}, "outside": True, "surface": {"temperature": 0}},
        {"name": "core", "outline": {"file": file, "at": list(centre)}, "surface": {"temperature": 1}},
    ]
    keys = {"boundaries": {"others": "insulated"}, "sweep": {"material": "glass", "resolution": [20, 40, 80]}}
    found = findings(sheet.study(regions=regions, answers={"q": {"heat_flow": "core"}}, **keys))
    assert_bounded(found, 2 * math.pi / math.log(2), widest=1e-3)


@pytest.mark.slow
def test_a_ball_that_is_drawn_as_half_a_disc_cools_as_the_series_says(sheet):
    sheet.space.add_lwpolyline([(0, -10, 1), (0, 10, 0)], "xyb", close=True)
    ball = {"name": "bath", "outline": {"file": sheet.saved()}, "outside": True, "surface": {"temperature": 0}}
    study = sheet.study(
        geometry="cylinder",
        regions=[ball],
        materials={"m": {"diffusivity": "1 mm2/s"}},
        boundaries={"others": "insulated"},
        initial=1,
        time={"end": 2, "save": [2]},
        sweep={"material": "m"},
        answers={"mean": {"mean": "body"}},
    )
    truth = sum(6 / (n * math.pi) ** 2 * math.exp(-((n * math.pi) ** 2) * 0.02) for n in range(1, 30))
    assert_bounded(findings(study), truth, widest=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_layers_that_nearly_meet_leave_no_sliver(sheet, seed):
    add_loose_box(sheet.space, 0, 0, 40, 50, layer="a", miss=0.002, seed=seed)
    add_loose_box(sheet.space, 40, 0, 100, 20, layer="b", miss=0.002, seed=seed + 10)
    add_loose_box(sheet.space, 40, 20, 100, 50, layer="c", miss=0.002, seed=seed + 20)
    sheet.space.add_circle((70, 35), 10, dxfattribs={"layer": "c"})
    for start in (17, 197):
        sheet.space.add_arc((70.003, 35), 10.002, start, start + 180, dxfattribs={"layer": "d"})
    case = first_case(sheet.study(*({"layer": layer} for layer in "abcd"), sweep={"resolution": 10}))
    assert zone_areas(case) == pytest.approx([100 * math.pi, 1200, 1800 - 100 * math.pi, 2000], rel=1e-3)


def test_a_spline_that_two_layers_divide_differently_is_one_edge(sheet):
    spline = sheet.space.add_open_spline([(0, 20), (30, 60), (70, -20), (100, 20)], dxfattribs={"layer": "a"})
    for half in spline.construction_tool().reverse().split(0.37):
        sheet.space.add_spline(dxfattribs={"layer": "b"}).apply_construction_tool(half)
    for layer, level in (("a", 0), ("b", 40)):
        sheet.space.add_lwpolyline([(0, 20), (0, level), (100, level), (100, 20)], dxfattribs={"layer": layer})
    case = first_case(sheet.study({"layer": "a"}, {"layer": "b"}, sweep={"resolution": 10}))
    assert zone_areas(case) == pytest.approx([2000, 2000], rel=1e-5)


def test_an_outline_is_cut_by_other_shapes_and_comes_back_through_a_periodic_side(sheet):
    sheet.space.add_lwpolyline([(90, 10, 0), (110, 10, 1), (110, 30, 0), (90, 30, 1)], "xyb", close=True)
    study = sheet.study(domain={"x": [0, 100], "y": [0, 40]})
    study["regions"] += [
        {"material": "oak", "circle": {"centre": [10, 20], "radius": 10}},
        {"material": "oak", "x": [50, 85]},
    ]
    study["boundaries"] = {"left": "periodic", "right": "periodic", "others": {"temperature": 0}}
    cap = 100 * math.pi / 3 - 25 * math.sqrt(3)  # of a disc of radius 10, beyond 5 from its centre
    spandrel = 100 - 25 * math.pi
    inside = [cap, 200 + 50 * math.pi - cap, 100 * math.pi, spandrel, spandrel]
    areas = zone_areas(first_case(study))
    assert areas.sum() == pytest.approx(4000)
    assert [area for area in inside if not np.isclose(areas, area, rtol=1e-3).any()] == []


def test_only_the_part_of_a_circle_that_is_drawn_makes_a_narrow_gap(sheet):
    sheet.space.add_lwpolyline([(0, 0, 1), (0, 20, 0)], "xyb", close=True)
    case = first_case(sheet.study(domain={"x": [-10.1, 10.1], "y": [-10, 30]}))
    assert [gap.point for gap in narrow_gaps(case.problem)] == [pytest.approx((10.05, 10))] * 2


@pytest.mark.slow
def test_hundreds_of_small_edges_need_few_nodes(sheet):
    points = 50 * np.exp(1j * np.linspace(0, 2 * np.pi, 600, endpoint=False))
    sheet.space.add_lwpolyline(np.column_stack([points.real, points.imag]), close=True)
    add_box(sheet.space, -10, -10, 10, 10)
    study = sheet.study(domain={"x": [-60, 60], "y": [-60, 60]}, sweep={"material": "glass", "resolution": 20})
    [outcome] = findings(study).solved
    assert outcome.metrics["nodes"] < 6 * 600
