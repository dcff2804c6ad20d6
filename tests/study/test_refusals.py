"""Studies that must be solved or refused with their cause, and never end in a traceback."""

import pytest
from support import findings, flows, load, solve, study

import heatsweep

SQUARE = {"x": [0, 1], "y": [0, 1]}
HELD = {"x_min": {"temperature": 1}, "others": {"temperature": 0}}
HOLE = {"name": "hole", "circle": {"centre": [0.5, 0.5], "radius": 0.2}, "surface": {"temperature": 1}}


@pytest.mark.parametrize("domain", [SQUARE, SQUARE | {"z": [0, 1]}])
@pytest.mark.parametrize("regions", [[], [HOLE]])
@pytest.mark.parametrize("key", ["conductivity", "density"])
@pytest.mark.parametrize("axis", "xy")
def test_a_property_that_is_negative_along_one_axis_is_refused(domain, regions, key, axis):
    material = {"conductivity": 1, "density": 1, "specific_heat": 1, key: f"1 - 2*{axis}"}
    keys = {"domain": domain, "regions": regions, "boundaries": HELD, "initial": 0, "time": {"end": 1}}
    with pytest.raises(heatsweep.StudyError, match="is not a positive, finite number at x = "):
        load(study(material=material, resolution=4, **keys))


@pytest.mark.parametrize("span", [[1, 0], [0], [0, "nothing"]])
@pytest.mark.parametrize("stations", [{}, {"stations": {"s": {"x": 0.1, "y": 0.3}}}])
def test_a_faulty_span_beside_a_shape_is_the_only_fault(span, stations):
    with pytest.raises(heatsweep.StudyError, match=r"domain\.y") as raised:
        load(study(domain={"x": [0, 1], "y": span}, regions=[HOLE], boundaries=HELD, **stations))
    assert len(str(raised.value).splitlines()) == 1


@pytest.mark.parametrize("order", [list, reversed])
def test_answers_may_build_on_each_other_without_end(order):
    chain = {f"a{n}": f"a{n - 1} + a{max(n - 2, 0)} - a{max(n - 2, 0)} + 1" for n in order(range(1, 500))}
    dataset = solve(stations={"a0": {"x": 1}}, answers=chain | {"last": {"peak": "a499"}}, initial=1, time={"end": 0.1})
    assert dataset.answer_value.sel(answer="last")[0] == pytest.approx(500)


def test_a_circle_of_answers_is_named():
    with pytest.raises(heatsweep.StudyError, match=r"in a circle, among b, c, d$"):
        load(study(answers={"a": "b + e", "b": "c", "c": "d", "d": "b + e", "e": "p1"}))


@pytest.mark.parametrize("condition", [{"gradient": 0}, {"flux": 0}, {"convection": {"h": 0, "ambient": 5}}])
def test_the_axis_takes_any_condition_that_passes_no_heat(condition):
    keys = {"geometry": "sphere", "domain": {"r": [0, 1]}, "source": 6}
    dataset = solve(boundaries={"r_min": condition, "r_max": {"temperature": 0}}, **keys)
    assert dataset.u[0] == pytest.approx(1)
    with pytest.raises(heatsweep.StudyError, match="r = 0 is the axis"):
        solve(boundaries={"r_min": {"flux": 1}, "r_max": {"temperature": 0}}, **keys)


@pytest.mark.parametrize("key", ["initial", "source", "exact"])
def test_zero_over_zero_on_the_axis_names_the_remedy(key):
    keys = {"domain": {"r": [0, 1]}, "boundaries": {"r_max": {"temperature": 0}}, "initial": 0, "time": {"end": 1}}
    keys["geometry"] = "sphere"
    with pytest.raises(heatsweep.StudyError, match=rf"{key}: .*where\(r > 0, "):
        load(study(**keys | {key: "sin(r)/r"}))
    assert load(study(**keys | {key: "where(r > 0, sin(r)/r, 1)"})).cases


COMPOSITE = {"where": {"material": "composite"}, "within": 1, "temperature": {"p1": 0}}


def layers(*regions, **keys):
    content = study(regions=list(regions), materials={"twice": {"conductivity": 2}}, **keys)
    del content["sweep"]["material"]
    return content


def test_regions_that_cover_the_body_need_no_swept_material():
    [case] = load(layers({"material": "m", "x": [0, 0.5]}, {"material": "twice", "x": [0.5, 1]})).cases
    assert case.material == "composite"
    assert (
        load(layers({"material": "m"}, {"material": "twice", "x": [0, 0.5]}, expect=[COMPOSITE])).expectations[0].cases
    )
    assert flows(heatsweep.solve(case))["x_max"] == pytest.approx(1 / (0.5 + 0.25))
    with pytest.raises(heatsweep.StudyError, match=r"sweep\.material: is missing.* at x in \[0\.5, 0\.6\]"):
        load(layers({"material": "m", "x": [0, 0.5]}, {"material": "twice", "x": [0.6, 1]}))
    with pytest.raises(heatsweep.StudyError, match=r"sweep\.material: is missing"):
        load(layers())


def test_a_search_needs_no_swept_material_either():
    content = layers(
        {"material": "m", "x": [0, "a"]},
        {"material": "twice", "x": ["a", 1]},
        parameters={"a": 0.2},
        answers={"q": {"heat_flow": "right"}},
        find={"parameter": "a", "between": [0.1, 0.9], "where": "q", "equals": 4 / 3},
        errors=False,
    )
    assert findings(content).solved[0].found["a"].value == pytest.approx(0.5)


SLOT = {
    "domain": SQUARE,
    "parameters": {"at": 0.02},
    "regions": [{"name": "slot", "x": ["at", "at + 0.2"], "y": [0.2, 0.3], "surface": {"temperature": 1}}],
    "boundaries": {"left": {"temperature": 0}, "others": "insulated"},
    "answers": {"where": "at"},
    "errors": False,
}


def test_a_search_keeps_the_default_stations_that_it_started_with():
    found = findings(study(**SLOT, find={"parameter": "at", "between": [0.01, 0.5], "where": "where", "equals": 0.15}))
    [outcome] = found.solved
    assert outcome.case.stations == found.study.cases[0].stations
    assert outcome.found["at"].value == pytest.approx(0.15)


def test_all_the_samples_of_a_case_have_the_same_default_stations():
    cases = load(study(**SLOT, uncertain={"samples": 8, "parameters": {"at": {"uniform": [0.01, 0.5]}}})).cases
    assert all(case.stations == cases[0].stations for case in cases)
