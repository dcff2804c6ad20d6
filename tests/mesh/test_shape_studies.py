"""What a study may say of shapes and periodic sides, and what it is told when it may not."""

import numpy as np
import pytest
from hard.shapes import COLD, HOT, PLATE, circle, rim
from support import findings, flows, load, solve, study

import heatsweep

SQUARE = """\
domain: {x: [0, 1], y: [0, 1]}
sweep: {material: brick, resolution: 8}
boundaries: {others: {temperature: 0}}
regions:
  - {material: oak, circle: {centre: [0.5, 0.5], radius: 0.1}}
  - {material: oak, %s}
"""


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ("polygon: [[0, 0], [1, 1], [1, 0], [0, 1]]", r"crosses or touches itself at \[0.5, 0.5\].*corners 1 and 3"),
        ("polygon: [[0, 0], [1, 0], [1, 1], [0.5, 0], [0, 1]]", "crosses or touches itself"),
        ("polygon: [[0, 0], [0.5, 0.5], [1, 1]]", "has no area"),
        ("polygon: [[0, 0], [1, 1]]", "three corners or more"),
        ("polygon: [[0, 0, 0], [1, 0, 0], [1, 1, 0]]", "a point of the first two axes"),
        ("polygon: [[1, 0], [2, 0], [2, 1], [1, 1]]", "wholly outside the domain"),
        ("circle: {centre: [1.2, 1.2], radius: 0.25}", "wholly outside the domain"),
        ("circle: {centre: [0.5, 0.5], radius: -1}", "radius"),
        ("circle: {centre: [0.5, 0.5], radius: 0}", "radius"),
        ("circle: {centre: [0.5, 0.5], radius: 2 s}", "radius"),
        ("circle: {centre: [0.5, 0.5], radius: 1e-9}", "Check its units"),
        ("circle: {centre: [0.5, 0.5], radius: 0.2}, x: [0, 1]", "takes the place of `x`"),
        ("circle: {centre: [0, 0], radius: 1}, polygon: [[0, 0], [1, 0], [0, 1]]", "either"),
        ("x: [0, 0.5], outside: true", "needs a `circle`, a `polygon` or an `outline`"),
    ],
)
def test_a_bad_shape_is_refused_by_line_and_cause(shape, words):
    with pytest.raises(heatsweep.StudyError, match=rf"study.yaml:6: regions\[2\].*{words}"):
        load(SQUARE % shape)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"regions": [circle(0.1, material="oak")]}, "two axes or three"),
        ({"boundaries": {"left": "periodic", "right": HOT}}, "periodic"),
        ({"boundaries": {"others": "periodic"}}, "steady"),
        ({"geometry": "cylinder", "domain": {"r": [1, 2]}, "boundaries": {"others": "periodic"}}, "periodic"),
        (PLATE | {"regions": [circle(9, name="all", surface=HOT)]}, "nothing of the body"),
        (PLATE | {"regions": [rim(HOT)], "stations": {"lost": {"x": 0.8, "y": 0.8}}}, "rim"),
        (PLATE | {"regions": [rim(HOT), *[circle(0.1, source=1)] * 1000]}, "past the limit of 1,000"),
        (
            PLATE | {"regions": [rim(HOT), circle(0.5, name="gap", surface="insulated"), circle(0.2, material="m")]},
            "steady",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(keys, words):
    with pytest.raises(heatsweep.StudyError, match=words):
        load(study(**keys))


def test_either_spelling_and_either_way_round_give_one_body():
    corners = [[0.2, 0.2], [0.9, 0.3], [0.4, 0.8]]
    problems = [load(SQUARE % f"polygon: {own}").cases[0] for own in (corners, [*corners, corners[0]], corners[::-1])]
    assert len({one.problem.regions[1].shapes[0].drawn.normalize() for one in problems}) == 1
    british, american = (load(SQUARE % f"circle: {{{word}: [0, 0], radius: 30 cm}}") for word in ("centre", "center"))
    assert british.cases[0].problem == american.cases[0].problem


def test_a_point_needs_no_space_after_its_comma():
    for shape in ("circle: {centre: [0,1], radius: 0.3}", "polygon: [[0,0],[1,0],[1,1]]"):
        assert not load(SQUARE % shape).warnings


@pytest.mark.slow
def test_a_sweep_moves_a_pipe_and_shrinks_a_sleeve_to_nothing():
    regions = [rim(COLD), circle("sleeve", ("e", 0), material="m", source=0)]
    regions += [circle(0.3, ("e", 0), name="pipe", surface=HOT)]
    keys = {"parameters": {"e": 0, "sleeve": 0}, "sweep": {"e": [0, 0.3, 0.6], "sleeve": [0, 0.4]}}
    keys |= {"answers": {"loss": {"heat_flow": "pipe"}}, "resolution": {"accuracy": "0.5%"}}
    solved = findings(study(regions=regions, **PLATE, **keys)).solved
    assert len(solved) == 6
    for outcome in solved:
        truth = 2 * np.pi / np.arccosh((1 + 0.3**2 - outcome.case.parameters["e"] ** 2) / 0.6)
        assert abs(outcome.quantities.values[0, -1] - truth) <= outcome.errors[0, -1] < 0.005 * truth


@pytest.mark.slow
def test_a_search_finds_a_radius():
    keys = {"parameters": {"a": 0.3}, "regions": [rim(COLD), circle("a", name="pipe", surface=HOT)]}
    keys |= {"answers": {"loss": {"heat_flow": "pipe"}}, "resolution": {"accuracy": "0.3%"}}
    keys["find"] = {"parameter": "a", "between": [0.1, 0.8], "where": "loss", "equals": 2 * np.pi}
    [outcome] = findings(study(**PLATE, **keys)).solved
    assert abs(outcome.quantities.values[0, -1] - np.exp(-1)) <= outcome.errors[0, -1] < 0.003


def test_stations_read_their_own_side_of_a_round_contact():
    keys = {"regions": [rim(COLD), circle(0.5, material="core", power={"value": 2 * np.pi, "unit": "W/m"})]}
    keys |= {"contacts": [{"between": ["core", "m"], "resistance": 0.25}], "resolution": [16, 32, 64]}
    keys["materials"] = {"core": {"conductivity": 7}}
    point = {"x": 0.3, "y": 0.4}
    keys["stations"] = {"in": point | {"in": "core"}, "out": point | {"in": "m"}, "on": point}
    found = findings(study(**PLATE, **keys))
    assert found.solved[-1].temperature[0] == pytest.approx(np.log(2) + np.array([0.5, 0, 0.25]), abs=1e-3)
    assert ["stations.on: lies on a contact" in warning for warning in found.study.warnings] == [True]


def test_a_hundred_pipes_each_give_their_heat():
    pipes = [
        circle(0.02, (x, y), name="pipes", surface={"flux": 1})
        for x in np.arange(10) / 10 + 0.05
        for y in np.arange(10) / 10 + 0.05
    ]
    result = solve(domain={"x": [0, 1], "y": [0, 1]}, regions=pipes, boundaries={"others": COLD}, errors=False)
    assert flows(result)["pipes"] == pytest.approx(4 * np.pi)
    assert result.energy_imbalance < 1e-9
