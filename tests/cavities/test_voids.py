"""Voids that have a rule, pockets, what is refused of either kind of cavity, and how the report states them."""

import numpy as np
import pytest
from support import EXAMPLES, flows, load, lone_case, solve, study

from heatsweep import StudyError
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.serialising import adapter
from heatsweep.problem.cases.stored import case_json, solved_part
from heatsweep.report.page.sketch import sketches
from heatsweep.report.page.statement import statement

MM = {"units": {"length": "mm"}, "material": {"conductivity": "1 W/mK"}}
PLATE = {"x": [0, 200], "y": [0, 200]}
ACROSS = {"left": {"temperature": 20}, "right": {"temperature": 0}, "others": "insulated"}
FRAME = {"rule": "iso10077", "along": "x"}
WALL = {"rule": "iso6946", "along": "x"}
GREY = {"emissivity": 0.9}
BOX = {"x": [50, 100], "y": [50, 150]}
AIR = {"name": "air", "surface": {"convection": {"h": "10 W/m2K", "ambient": 0}}}


def plate(*regions, **keys):
    return {**MM, "domain": PLATE, "boundaries": ACROSS, "regions": list(regions), **keys}


def conductivities(**keys):
    regions = lone_case(**keys).problem.regions
    return [region.material.conductivity[0] for region in regions if region.void and region.void.size]


def view(depth, breadth):
    return 1 + np.hypot(1, depth / breadth) - depth / breadth


def test_the_frame_s_voids_have_their_known_conductivities():
    regions = load(EXAMPLES / "window-frame.yaml").cases[0].problem.regions
    found = [region.material.conductivity[0] for region in regions if region.void]
    assert found == pytest.approx([0.20503, 0.13037, 0.14283], abs=5e-6)


@pytest.mark.parametrize(
    ("extent", "cavity", "coefficient"),
    [
        ({"x": [10, 50], "y": [0.3, 5.3]}, FRAME, 1.57 + 2.11 * view(40, 5)),
        ({"x": [10, 50], "y": [10, 14.9]}, FRAME, 0.625 + 2.11 * view(40, 4.9)),
        ({"x": [10, 50], "y": [0, 40]}, {**FRAME, "emissivity": [0.9, 0.1]}, 1.57 + 2.5745 * 2**0.5 / (1 / 0.9 + 9)),
        ({"x": [10, 50], "y": [10, 50]}, WALL, 1.25 + 5.1 / (2 / 0.9 - 2 + 2**0.5)),
        ({"x": [10, 50], "y": [10, 50]}, {**WALL, "along": "y", "heat": "up"}, 1.95 + 5.1 / (2 / 0.9 - 2 + 2**0.5)),
        ({"x": [10, 50], "y": [10, 50]}, {**WALL, "heat": "down", "emissivity": 1}, 0.625 + 5.1 / 2**0.5),
        ({"polygon": [[10, 10], [90, 10], [70, 30], [10, 30]]}, FRAME, 1.57 + 2.11 * view(4, 1)),
    ],
)
def test_each_rule_gives_its_formula(extent, cavity, coefficient):
    depth = 0.08 * (1400 / 1600) ** 0.5 if "polygon" in extent else 0.04
    assert conductivities(**plate({**extent, "cavity": cavity})) == pytest.approx([depth * coefficient], rel=2e-5)


def test_a_layer_has_the_tabulated_resistance_and_no_source():
    keys = {**MM, "domain": {"x": [0, 100]}, "regions": [{"x": [25, 75], "cavity": {"rule": "iso6946"}}]}
    assert 1 / flows(solve(**keys))["x_max"] - 0.05 == pytest.approx(0.18, abs=0.005)
    assert sum(flows(solve(**keys, source="1000 W/m3")).values()) == pytest.approx(-50)
    layer = conductivities(**plate({"x": [10, 30], "cavity": WALL}))
    assert layer == pytest.approx([0.02 * (1.25 + 5.1 / (2 / 0.9 - 1))])


def test_a_rule_takes_a_section_of_a_round_or_solid_body():
    [flat] = conductivities(**plate({**BOX, "cavity": FRAME}))
    solid = plate({**BOX, "z": [10, 190], "cavity": FRAME}, domain={**PLATE, "z": [0, 200]})
    solid["boundaries"] = {"x_min": {"temperature": 1}, "others": "insulated"}
    round_void = {"r": BOX["x"], "z": BOX["y"], "cavity": {**FRAME, "along": "r"}}
    round_body = plate(round_void, geometry="cylinder", domain={"r": [10, 200], "z": [0, 200]})
    assert conductivities(**solid) == conductivities(**round_body) == [flat]


@pytest.mark.parametrize("beside", [[], [{"material": "m", "circle": {"centre": [160, 100], "radius": 10}}]])
def test_each_part_of_a_divided_void_has_its_own_size(beside):
    web = {"material": "m", "x": [50, 100], "y": [60, 70]}
    divided = plate({**BOX, "cavity": FRAME}, web, *beside)
    apart = plate({**BOX, "y": [50, 60], "cavity": FRAME}, web, {**BOX, "y": [70, 150], "cavity": FRAME}, *beside)
    assert conductivities(**divided) == conductivities(**apart)
    assert flows(solve(**divided)) == pytest.approx(flows(solve(**apart)), rel=1e-9)


WALLS = [{"material": "m", "x": span} for span in ([20, 50], [100, 130])]
WALLS += [{"material": "m", "x": [20, 130], "y": span} for span in ([30, 50], [150, 170])]
RING = [
    {"material": "m", "circle": {"centre": [100, 100], "radius": 80}},
    {**AIR, "circle": {"centre": [110, 100], "radius": 50}, "surface": "insulated"},
]


@pytest.mark.parametrize("cavity", [FRAME, {**GREY, "h": "3 W/m2K"}], ids=["rule", "radiating"])
@pytest.mark.parametrize(
    ("parts", "void"), [(WALLS, BOX), (RING, {"circle": RING[1]["circle"]})], ids=["boxes", "circles"]
)
def test_a_pocket_is_as_the_same_void_drawn(parts, void, cavity):
    keys = {"source": {"value": "100*x", "unit": "W/m3"}, "boundaries": {"others": "insulated"}, "resolution": 8}
    found = solve(**plate(AIR, *parts, pockets=cavity, **keys))
    drawn = solve(**plate(AIR, *parts, {**void, "cavity": cavity}, **keys))
    np.testing.assert_allclose(found.u, drawn.u, rtol=1e-6)
    assert "pocket" not in found.attrs.get("warning", "")


def test_three_rods_that_touch_leave_a_pocket():
    centres = 100 + 100j + 60 / 3**0.5 * np.exp(1j * (0.3 + 2 * np.pi * np.arange(3) / 3))
    rods = [{"material": "m", "circle": {"centre": [at.real, at.imag], "radius": 30}} for at in centres.tolist()]
    keys = {"material": {"conductivity": "1e6 W/mK"}, "source": "1e4 W/m3", "boundaries": {"others": "insulated"}}
    result = solve(**plate(AIR, *rods, pockets=GREY, **keys))
    assert float(result.u.max()) == pytest.approx(1e4 * 0.03 / 2 / (10 * 5 / 6), rel=1e-5)


def test_a_bore_keeps_its_condition_among_pockets():
    bore = {"name": "bore", "circle": {"centre": [35, 100], "radius": 5}, "surface": {"temperature": 50}}
    regions = lone_case(**plate(AIR, *WALLS, bore, pockets=GREY)).problem.regions
    assert [region.part.drawn.bounds for region in regions if region.is_pocket] == [(50, 50, 100, 150)]


@pytest.mark.parametrize(
    "keys",
    [
        {
            **MM,
            "domain": {"x": [0, 100]},
            "regions": [{"x": [25, 75], "cavity": {"rule": "iso6946", "emissivity": 0.5}}],
        },
        plate(AIR, *WALLS, pockets={"emissivity": {"m": "0.5 + T/1000"}}),
        plate(AIR, WALLS[0], pockets=FRAME),
    ],
    ids=["layer", "pocket", "no pocket"],
)
def test_a_dataset_keeps_its_cavities(keys):
    case = lone_case(**keys)
    assert adapter(Case).validate_json(case_json(case)).problem == solved_part(case).problem


SKY = {"radiation": {"emissivity": 1, "ambient": 0, "shadows": True}}
PERIODIC = {**ACROSS, "others": "periodic"}
ISLAND = {"material": "m", "x": [60, 70], "y": [60, 70]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            plate({"x": [0, 50], "y": [50, 99], "cavity": GREY}),
            r"cavity: reaches the side x_min, which is not insulated",
        ),
        (plate({"circle": {"centre": [0, 99], "radius": 30}, "cavity": GREY}), "reaches the side x_min"),
        (plate({"x": [50, 99], "cavity": GREY}, boundaries=PERIODIC), "reaches the periodic side"),
        (plate({"x": [50, 99], "cavity": FRAME}, boundaries=PERIODIC), "reaches a periodic side"),
        (plate({"cavity": GREY}, ISLAND, boundaries={"others": "insulated"}), "reaches all four sides"),
        (plate({**AIR, "x": [90, 120]}, {**BOX, "cavity": GREY}), "opens into the cut-out 'air'"),
        (plate({"x": [90, 120], "cavity": FRAME}, {**BOX, "cavity": GREY}), "opens into a void that has a rule"),
        (plate({**AIR, "x": [90, 120]}, {"name": "sky", "x": [80, 90], "surface": SKY}), "the same ambient"),
        (plate({**BOX, "name": "sky", "surface": SKY}), "would never see the ambient"),
        (plate(boundaries={**ACROSS, "top": SKY}), r"top\.radiation\.shadows: a side sees only its ambient"),
        (
            plate({"r": [50, 99], "cavity": GREY}, geometry="cylinder", domain={"r": [1, 200], "z": [0, 9]}),
            "but not in r–z",
        ),
        (plate({**BOX, "cavity": {"emissivity": {"steel": 1}}}), r"emissivity: has no value for 'm'"),
        (plate({**BOX, "cavity": {"emissivity": {"stel": 1}}}), "Did you mean 'steel'"),
        (plate({**BOX, "cavity": {"emissivity": "x/60"}}), r"emissivity: the expression is 1\.\d+ at x ="),
        (plate({**BOX, "cavity": {"emissivity": 0}}, ISLAND), "is cut off by a cavity"),
        (plate({**BOX, "cavity": {"h": 3}}), "expected `emissivity`"),
        (plate({**BOX, "cavity": GREY, "source": 1}), "an empty cavity has no source"),
        (plate({**BOX, "cavity": FRAME, "material": "m"}), "holds only air"),
        (plate({**BOX, "cavity": {"rule": "iso10077"}}), "needs `along`"),
        (plate({**BOX, "cavity": {**WALL, "along": "y"}}), "needs `heat: up` or `down`"),
        (plate({**BOX, "cavity": {**WALL, "ventilated": True}}), "only iso10077"),
        (plate({**BOX, "cavity": {**WALL, "emissivity": 1.2}}), r"cavity\.emissivity"),
        (plate({**BOX, "cavity": GREY}, stations={"p": {"x": 60, "y": 60}}), "it lies in a cavity"),
        (plate({**BOX, "cavity": GREY}, material={"diffusivity": "1 m2/s"}), "has a diffusivity alone"),
    ],
)
def test_what_cannot_be_solved_rightly_is_refused(keys, message):
    with pytest.raises(StudyError, match=message):
        lone_case(**keys, resolution=4)


def test_the_report_lists_each_void_and_draws_the_walls():
    gap = {
        "name": "gap",
        "x": [105, 125],
        "y": [50, 150],
        "cavity": {"emissivity": {"m": 0.3, "others": 0.9}, "h": "2 W/m2K"},
    }
    loaded = load(study(**plate(AIR, *WALLS, gap, pockets=FRAME, boundaries={"others": "insulated"}, errors=False)))
    rows = dict(statement(loaded, loaded.cases[0]))
    assert rows["Pocket"].endswith("by ISO 10077-2, for heat along x; d = 50 mm, b = 100 mm, k = 0.2492 W/(m·K)")
    assert "ε = 0.3 on m, 0.9 on the rest; a film of 2 W/(m²·K)" in rows["Cavity gap"]
    [sketch] = sketches(loaded, loaded.cases[0])
    assert "walls of a cavity" in sketch.conditions and "void by ISO 10077-2" in sketch.materials


def test_a_patch_of_the_outer_air_that_laps_into_a_pocket_leaves_it_one():
    patch = {"name": "air", "x": [60, 70], "y": [140, 190], "surface": {"convection": {"h": "5 W/m2K", "ambient": 0}}}
    keys = {"source": "100 W/m3", "boundaries": {"others": "insulated"}, "resolution": 20, "pockets": FRAME}
    lapping = solve(**plate(AIR, patch, *WALLS, **keys))
    np.testing.assert_allclose(lapping.u, solve(**plate(AIR, {**patch, "y": [160, 190]}, *WALLS, **keys)).u, rtol=1e-9)
    del keys["pockets"]
    assert "encloses a pocket" in lone_case(**plate(AIR, patch, *WALLS, **keys)).early_warning


@pytest.mark.parametrize("extent", [{"x": [70, 80], "y": [90, 110]}, {"circle": {"centre": [75, 100], "radius": 10}}])
def test_a_pocket_ends_at_a_bare_pipe_inside_it(extent):
    pipe = {"name": "pipe", **extent, "surface": {"temperature": 100}}
    keys = {"boundaries": {"others": "insulated"}}
    found = flows(solve(**plate(AIR, *WALLS, pipe, pockets=FRAME, **keys)))["pipe"]
    drawn = flows(solve(**plate(AIR, *WALLS, {**BOX, "cavity": FRAME}, pipe, **keys)))["pipe"]
    assert found == pytest.approx(drawn, rel=1e-9) and found > 10


def test_a_chamber_that_a_side_halves_is_warned_of():
    keys = {"domain": {"x": [0, 80], "y": [0, 200]}, "boundaries": {"others": "insulated"}, "pockets": FRAME}
    walls = [{**wall, "x": [20, min(wall["x"][1], 80)]} for wall in WALLS if wall["x"][0] == 20]
    assert "reaches x_max, so it is no pocket" in " ".join(load(study(**plate(AIR, *walls, **keys))).warnings)
