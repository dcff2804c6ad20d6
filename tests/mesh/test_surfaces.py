"""Surfaces where shapes, boxes, cut-outs and shared names cross; and the gaps that parts leave in a cut-out."""

import math

import pytest
from support import findings, flows, load, solve, study

import heatsweep
from heatsweep.solving.validation import validate

SQUARE = {"x": [0, 1], "y": [0, 1]}
HELD_ABOVE = {"top": {"temperature": 1}, "others": "insulated"}
WEDGE = {"material": "m", "polygon": [[0.2, 0.5], [0.5, 0.1], [0.8, 0.5]]}
DISC = {"material": "m", "circle": {"centre": [0.5, 0.5], "radius": 0.3}}
FILM = {"convection": {"h": 10, "ambient": 0}}


@pytest.mark.parametrize(("shape", "area"), [(WEDGE, 1.4), (DISC, 0.4 + 0.3 * math.pi)])
@pytest.mark.parametrize("depth", [{}, {"z": [0, 1]}])
def test_a_shape_over_a_box_cut_out_has_its_true_area(shape, area, depth):
    regions = [{"name": "air", "y": [0, 0.5], "surface": {"flux": 1}}, shape]
    boundaries = {"y_max": {"temperature": 1}, "others": "insulated"}
    dataset = solve(domain=SQUARE | depth, regions=regions, boundaries=boundaries, resolution=6)
    assert flows(dataset)["air"] == pytest.approx(area, rel=1e-9)


def test_a_ball_has_its_true_area_and_volume_on_a_coarse_grid():
    ball = {"circle": {"centre": [0, 0.4], "radius": 0.1}}
    keys = {"geometry": "cylinder", "domain": {"r": [0, 1], "z": [0, 0.8]}, "boundaries": HELD_ABOVE, "resolution": 6}
    hollow = solve(regions=[ball | {"name": "ball", "surface": {"flux": 1}}], **keys)
    assert flows(hollow)["z_max"] == pytest.approx(-4 * math.pi * 0.1**2, rel=1e-8)
    assert flows(solve(regions=[ball | {"source": 3}], **keys))["z_max"] == pytest.approx(
        -4 * math.pi * 0.1**3, rel=1e-8
    )


def test_a_gradient_follows_the_edge_of_whichever_was_laid_later():
    air = {"name": "air", "y": [0, 0.5], "surface": {"gradient": 1}}
    # Out of the wedge on its edges of length 1, and upward, into the body, on the box's 0.4.
    assert flows(solve(domain=SQUARE, regions=[air, WEDGE], boundaries=HELD_ABOVE))["air"] == pytest.approx(1 - 0.4)


def test_a_patch_and_a_cut_out_of_one_name_count_once_in_the_body_s_heat():
    content = study(
        domain=SQUARE,
        regions=[{"name": "air", "x": [0.25, 0.5], "y": [0.25, 0.5], "surface": {"flux": 2}}],
        boundaries={"right": [{"name": "air", "flux": 3}], "others": "insulated"},
        initial=0,
        time={"end": 2, "save": [2]},
        answers={"all": {"heat_flow": "body"}, "air": {"heat_flow": "air"}, "heat": {"total": "all"}},
    )
    assert heatsweep.solve(load(content).cases[0]).answer_value.values.ravel() == pytest.approx([5, 5, 10])
    [outcome] = findings(content | {"errors": False}).solved
    assert outcome.quantities.values[-1, -3:] == pytest.approx([5, 5, 10])


def test_a_fault_is_blamed_on_its_own_cut_out_and_patch():
    content = """domain: {x: [0, 1], y: [0, 1]}
regions:
  - {name: air, x: [0.1, 0.2], y: [0.1, 0.2], surface: {temperature: 0}}
  - {name: air, x: [0.6, 0.7], y: [0.6, 0.7], surface: {convection: {h: 0.5 - x, ambient: 0}}}
boundaries:
  left:
    - insulated
    - {y: [0, 0.5], flux: 1/y}
  others: insulated
sweep: {material: brick, resolution: 10}
"""
    with pytest.raises(heatsweep.StudyError) as raised:
        load(content.replace("1/y", "log(y - 1)"))
    assert ":4: regions[2].surface.convection.h" in str(raised.value)
    assert ":8: boundaries.left[2].flux" in str(raised.value)


def gap_warnings(regions, domain=SQUARE):
    content = study(domain=domain, regions=regions, boundaries={"others": {"temperature": 0}}, resolution=4)
    said = "; ".join(validate(content | {"errors": False}).study.case_warnings.values())
    return [said[said.index(word) :].partition(". ")[0] for word in ("sliver", "pocket") if word in said]


def air(**extent):
    return {"name": "air", "surface": FILM, **extent}


def part(**extent):
    return {"material": "m", **extent}


@pytest.mark.parametrize(
    ("domain", "parts", "place"),
    [
        (SQUARE, [part(x=[0, 0.5], y=[0.5, 0.52]), part(x=[0.501, 1], y=[0.5, 0.52])], "x in [0.5, 0.501]"),
        (SQUARE, [part(x=[0, 0.5], y=[0, 0.9999])], "y in [0.9999, 1]"),
        ({"x": [0, 1]}, [part(x=[0, 0.5]), part(x=[0.5001, 0.9])], "x in [0.5, 0.5001]"),
        (SQUARE, [part(x=[0, 0.5]), part(x=[0.5001, 0.9])], "x in [0.5, 0.5001], y in [0, 1]"),
        (SQUARE, [part(polygon=[[0, 0], [1, 0], [0, 1]]), part(polygon=[[1, 1e-4], [1, 0.9], [0.1001, 0.9]])], "x in"),
        (SQUARE | {"z": [0, 1]}, [part(z=[0, 0.5]), part(z=[0.5001, 0.9])], "z in [0.5, 0.5001]"),
    ],
)
def test_a_hairline_between_two_parts_is_warned_of(domain, parts, place):
    said = gap_warnings([air(), *parts], domain)[0]
    assert said.startswith("sliver of the cut-out 'air'")
    assert place in said


FRAME = [part(y=[0, 0.3]), part(y=[0.6, 0.8]), part(x=[0, 0.3], y=[0, 0.8]), part(x=[0.7, 1], y=[0, 0.8])]


def test_a_pocket_that_the_parts_enclose_is_warned_of():
    assert gap_warnings([air(), *FRAME]) == ["pocket of the cut-out 'air' at x in [0.3, 0.7], y in [0.3, 0.6]"]
    box = SQUARE | {"z": [0, 1]}
    assert gap_warnings([air(), *FRAME, part(z=[0, 0.2])], box) == []
    [said] = gap_warnings([air(), *FRAME, part(z=[0, 0.2]), part(z=[0.9, 1])], box)
    assert said.endswith("y in [0.3, 0.6], z in [0.2, 0.9]")


@pytest.mark.parametrize(
    "regions",
    [
        [air(), *FRAME, air(x=[0.3, 0.7], y=[0.3, 0.6])],
        [air(circle={"centre": [0.5, 0.5], "radius": 0.3}), part(x=[0.45, 0.55])],
        [air(x=[0.5, 0.5001], y=[0.2, 0.95]), part(y=[0.9, 1])],
        [air(y=[0.3, 1]), part(circle={"centre": [0.5, 0.55], "radius": 0.26})],
        [air(), part(x=[0, 0.1 + 0.2]), part(x=[0.3, 0.9])],
        [air(), part(x=[0, 0.998])],
        [air(), part(circle={"centre": [0.5, 0.5], "radius": 0.5})],
        [air(x=[0.1, 0.9], y=[0.1, 0.7]), *FRAME],
    ],
    ids=[
        "own cut-out",
        "divided bore",
        "drawn slot",
        "resting disc",
        "round-off",
        "margin",
        "disc that fills it",
        "lined duct",
    ],
)
def test_what_is_drawn_on_purpose_is_not_warned_of(regions):
    assert gap_warnings(regions) == []
