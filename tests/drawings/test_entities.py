"""Each kind of entity and of block gives the area and the place that geometry says."""

import math

import numpy as np
import pytest
from dxf_files import Sheet, add_box, add_loose_box, first_case, rounded
from ezdxf.math import rational_bspline_from_arc

from heatsweep.problem.outlines import corner_count

MIRRORED = {"extrusion": (0, 0, -1)}
HALF_DISC = 2 * math.pi  # of radius 2


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path / "part.dxf")


def line_and_arc(space, **own):
    space.add_arc((5, 0), 2, -90, 90, dxfattribs=own)
    space.add_lwpolyline([(5, -2), (5, 2)], dxfattribs=own)


def light_polyline(space, **own):
    space.add_lwpolyline([(5, 2, -1), (5, -2, 0)], "xyb", close=True, dxfattribs=own)


def old_polyline(space, **own):
    space.add_polyline2d([(5, -2, 1), (5, 2, 0)], "xyb", close=True, dxfattribs=own)


def hatch_by_polyline(space, **own):
    space.add_hatch(dxfattribs=own).paths.add_polyline_path([(5, -2, 1), (5, 2, 0)])


def hatch_by_clockwise_edges(space, **own):
    path = space.add_hatch(dxfattribs=own).paths.add_edge_path()
    path.add_line((5, -2), (5, 2))
    path.add_arc((5, 0), 2, -90, 0, ccw=False)
    path.add_ellipse((5, 0), (2, 0), 1, 0, 90, ccw=False)


@pytest.mark.parametrize("own", [{}, MIRRORED], ids=["plain", "mirrored"])
@pytest.mark.parametrize(
    "draw", [line_and_arc, light_polyline, old_polyline, hatch_by_polyline, hatch_by_clockwise_edges]
)
def test_a_half_disc_keeps_its_true_arcs(sheet, draw, own):
    draw(sheet.space, **own)
    outline = sheet.taken().outline
    assert (outline.area, outline.perimeter) == pytest.approx((HALF_DISC, HALF_DISC + 4), rel=1e-12)
    assert outline.bounds == pytest.approx(np.array([[-7, -2], [-5, 2]] if own else [[5, -2], [7, 2]]))
    assert corner_count(outline) <= 4


def test_ellipses_and_splines_become_few_arcs(sheet):
    sheet.space.add_ellipse((0, 0), (30, 40), 0.4)
    sheet.space.add_spline().apply_construction_tool(rational_bspline_from_arc((0, 0), 5, 0, 360))
    # A parabola over its chord encloses two thirds of the box round it.
    sheet.space.add_open_spline([(10, 10), (15, 22), (20, 10)], degree=2)
    sheet.space.add_polyline3d([(10, 10, 3), (20, 10, 3)])
    outline = sheet.taken().outline
    assert sorted(ring.area for ring in outline.rings) == pytest.approx([-25 * math.pi, -40, 1000 * math.pi], rel=2e-5)
    assert corner_count(outline) < 120  # chords as close would be over 500


def test_a_spline_by_fit_points_passes_through_them(sheet):
    points = [(0, 0), (3, 4), (7, 5), (10, 0)]
    sheet.space.add_spline(points)
    sheet.space.add_line(points[0], points[-1])
    arcs = sheet.taken().outline.arcs
    assert max(arcs.distances(complex(*point)).min() for point in points) < 1e-4


@pytest.mark.parametrize(
    ("placing", "area", "bounds"),
    [
        ({"xscale": -1}, HALF_DISC, [[93, -2], [95, 2]]),
        ({"xscale": 3, "yscale": 3, "rotation": 90}, 9 * HALF_DISC, [[94, 15], [106, 21]]),
        ({"xscale": 2, "yscale": -5}, 10 * HALF_DISC, [[110, -10], [114, 10]]),
        (MIRRORED, HALF_DISC, [[-107, -2], [-105, 2]]),
        (
            {"column_count": 3, "column_spacing": 4, "row_count": 2, "row_spacing": 5},
            6 * HALF_DISC,
            [[105, -2], [115, 7]],
        ),
    ],
    ids=["mirrored", "turned", "stretched", "extruded", "array"],
)
def test_nested_blocks_are_placed_on_the_layer_of_their_reference(sheet, placing, area, bounds):
    line_and_arc(sheet.document.blocks.new("inner"))
    sheet.document.blocks.new("outer", base_point=(1, 1)).add_blockref("inner", (1, 1))
    sheet.space.add_blockref("outer", (100, 0), dxfattribs={"layer": "part", **placing})
    add_box(sheet.space, 0, 0, 1, 1)
    outline = sheet.taken(layers=frozenset(["part"])).outline
    assert outline.area == pytest.approx(area, rel=1e-5)
    assert outline.bounds == pytest.approx(np.array(bounds), abs=1e-4)


def test_holes_islands_and_a_hatch_over_its_own_boundary(sheet):
    sheet.space.add_lwpolyline(rounded(0, 0, 40, 30, 5), "xyb", close=True)
    sheet.space.add_hatch().paths.add_polyline_path(rounded(0, 0, 40, 30, 5))
    for _ in range(2):
        add_loose_box(sheet.space, 5, 5, 25, 25)
    sheet.space.add_circle((15, 15), 3)
    sheet.space.add_circle((36, 15), 4)  # which touches the rim
    sheet.space.add_text("detail A")
    sheet.space.add_linear_dim((0, -5), (0, 0), (40, 0)).render()
    taken = sheet.taken()
    assert taken.outline.area == pytest.approx(1200 - 100 + 25 * math.pi - 400 + 9 * math.pi - 16 * math.pi)
    assert taken.outline.holds(np.array([2, 8, 15, 36, 0.1]), 15.0).tolist() == [True, False, True, False, True]
    assert not taken.outline.holds(0.5, 0.5) and not taken.warnings
    assert taken.outline.drawn.area == pytest.approx(taken.outline.area, rel=1e-4)


def test_parts_are_united_and_the_void_between_them_stays(sheet):
    for bounds in [(0, 0, 30, 10), (0, 20, 30, 30), (0, 10, 10, 20), (20, 5, 30, 25)]:
        add_box(sheet.space, *bounds)
    assert sorted(ring.area for ring in sheet.taken().outline.rings) == pytest.approx([-100, 900])


def test_lines_that_branch_fill_their_faces_with_a_warning(sheet):
    add_loose_box(sheet.space, 0, 0, 30, 10)
    sheet.space.add_line((10, 0), (10, 10))
    taken = sheet.taken()
    assert taken.outline.area == pytest.approx(300)
    assert "open lines branch at [10, " in taken.warnings[0]
    assert sheet.taken(at=5 + 5j).outline.area == pytest.approx(100)


def test_a_curve_of_edges_shorter_than_the_tolerance_keeps_its_form(sheet):
    points = 10 * np.exp(1j * np.linspace(0, 2 * np.pi, 600, endpoint=False))
    sheet.space.add_lwpolyline(np.column_stack([points.real, points.imag]), close=True)
    outline = sheet.taken(tolerance=0.3).outline
    assert outline.area == pytest.approx(100 * math.pi, rel=1e-3) and corner_count(outline) <= 200


def test_a_point_picks_a_small_detail_of_a_large_sheet_at_its_own_tolerance(sheet):
    add_box(sheet.space, 0, 0, 20000, 15000)
    sheet.space.add_line((5000, 5000), (6000, 5500))
    add_box(sheet.space, 100, 100, 120, 110)
    add_box(sheet.space, 100.5, 100.5, 119.5, 109.5)
    taken = sheet.taken(at=100.25 + 105j)
    assert (taken.outline.area, taken.tolerance) == pytest.approx((200 - 171, 0.002))


def test_a_window_takes_whole_lines_and_warns_of_those_that_it_cuts(sheet):
    add_box(sheet.space, -50, -50, 500, 500)
    add_box(sheet.space, 0, 0, 10, 10)
    assert not sheet.taken(window=((0, 0), (10, 10))).warnings
    add_box(sheet.space, 15, 0, 30, 10)
    taken = sheet.taken(window=((0, 0), (20, 20)))
    assert taken.outline.area == pytest.approx(100)
    assert "1 line(s) cross the edge of the `window`" in taken.warnings[0]


@pytest.mark.parametrize(
    ("stated", "given", "width"), [(1, {}, 50.8), (6, {"unit": "cm"}, 20), (0, {"unit": "ft"}, 609.6)]
)
def test_units_are_converted_and_the_study_s_wins(tmp_path, stated, given, width):
    sheet = Sheet(tmp_path / "part.dxf", units=stated)
    add_box(sheet.space, 0, 0, 2, 1, layer="Part")
    case = first_case(sheet.study({"layer": "PART", "at": [width / 2, width / 4], **given}))
    assert case.problem.domain == {"x": (0, width), "y": (0, width / 2)}


def test_a_hollow_insert_may_rest_on_the_floor_of_a_chamber(sheet):
    for bounds in [(0, 0, 60, 60), (3, 3, 57, 57), (10, 3, 40, 33), (12, 5, 38, 31)]:
        add_box(sheet.space, *bounds)
    assert sheet.taken().outline.area == pytest.approx(60**2 - 54**2 + 30**2 - 26**2)
