"""Study files as people write them."""

import tracemalloc
from dataclasses import replace

import pytest
from support import case, load, study

import heatsweep
from heatsweep.solving.keys import case_key

BASE = {
    "title": "Barre d’été",
    "domain": "{x: [0, 0.5]}",
    "materials": "{bar: {conductivity: 50, density: 7800, specific_heat: 450}}",
    "initial": "-5",
    "boundaries": "{left: {temperature: 100}, right: {convection: {h: 10, ambient: 20}}}",
    "time": "{end: 60, step: 0.001, save: [30, 60]}",
    "sweep": "{material: [bar, aluminium], method: crank-nicolson, resolution: 10}",
}


def text(**changes):
    return "".join(f"{key}: {value}\n" for key, value in (BASE | changes).items() if value is not None)


def keys(content):
    return [case_key(each) for each in load(content).cases]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings(tmp_path, encoding, newline):
    (tmp_path / "s.yaml").write_bytes(text(initial="23\u00a0°F").replace("\n", newline).encode(encoding))
    loaded = heatsweep.load_study(tmp_path / "s.yaml")
    assert loaded.title == BASE["title"]
    assert [case_key(each) for each in loaded.cases] == keys(text())


@pytest.mark.parametrize(
    "changes",
    [
        {"initial": "\u00a0−5.0  # cold", "title": "Another"},
        {"time": "{Save: [1 min, 30], STEP: 1e-3, end: 1 min}"},
        {"sweep": "{Resolution: 10.0, material: [BAR, Aluminum], method: Crank Nicolson}"},
        {"materials": "{bar: {Specific Heat: 0.45 kJ/kgK, density: 7.8 g/cm³, conductivity: 50 W/(m·K)}}"},
        {"boundaries": "{X-Max: {convection: {ambient: 68F, h: 10 W/m2K}}, others: {temperature: 373.15 K}}"},
        {"domain": None, "Domain": "\n  x:\n    - 0\n    - 50 cm"},
        {"domain": "{x: [0, 1/2 m]}", "time": "{end: 1/60 h, step: 1 ms, save: [30, 60]}"},
        {"parameters": "{a: 2*b, b: -2.5}", "initial": "a"},
        {"stations": "{p: &p {x: 0.1}, q: {<<: *p}}", "figures": "no", "solver": "{omega: 1.5}"},
    ],
)
def test_other_spellings_are_the_same_cases(changes):
    assert keys(text(**changes)) == keys(text())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"titel": "x"}, r"study.yaml:8: titel: unknown key 'titel'. Did you mean 'title'\?"),
        ({"time": "{end: 60, stpe: 1}"}, r":6: time.stpe: unknown key.*'step'"),
        ({"time": "{end: 60, end: 70}"}, "duplicate key"),
        ({"Initial": "3"}, "duplicate key"),
        ({"time": "{step: 1}"}, "time: needs the key 'end'"),
        ({"time": ""}, "time: has no value"),
        ({"initial": "5 kg"}, ":4: initial: 'kg' is not a unit of temperature"),
        ({"domain": "{x: [0, 2 s]}"}, "wrong dimension: expected a unit of length"),
        ({"domain": "{x: [1, 0]}"}, "from below to"),
        ({"domain": "{r: [0, 1]}"}, "geometry: cartesian"),
        ({"domain": "5"}, "domain: expected keys with values"),
        ({"domain": None}, "domain: is missing"),
        ({"domain": "{x: [0, 0,5]}"}, "decimal comma"),
        ({"initial": "20,5"}, "decimal comma"),
        ({"boundaries": "{others: {temperature: 20,5}}"}, ":5: .*'20,5' looks like a decimal comma"),
        ({"time": "{end: 60, save: [0,5, 1]}"}, "decimal comma"),
        ({"boundaries": "{others: {temperature: max(0, t)}}"}, "Put quotes"),
        ({"boundaries": "{left: insulated}"}, "no condition for x_max or right"),
        ({"boundaries": "{left: insulated, x_min: insulated, right: insulated}"}, "x_min is given twice"),
        ({"boundaries": "{lfet: insulated, right: insulated}"}, "Did you mean 'left'"),
        ({"boundaries": "{others: insulted}"}, "Did you mean 'insulated'"),
        ({"boundaries": "{others: {temperature: 1, flux: 1}}"}, "cannot be mixed"),
        ({"boundaries": "{others: {radiation: {emissivity: 1.2, ambient: 0}}}"}, "between 0 and 1"),
        (
            {"boundaries": "{others: {convection: {h: 5 - t, ambient: 0}}}"},
            "others.convection.h: the expression is negative",
        ),
        ({"boundaries": "{others: {temperature: -10*t}}"}, "below absolute zero at x = "),
        ({"boundaries": "{others: {temperature: 1/x}}"}, ":5: boundaries.others.temperature: .*not finite at x = 0"),
        ({"source": "log(x - 0.2)"}, ":8: source: the expression is not finite"),
        ({"initial": "sqrt(x - 1)"}, "not finite"),
        ({"initial": "y"}, "cannot depend on y"),
        ({"initial": "-274"}, "below absolute zero"),
        ({"initial": None}, "initial: is missing"),
        ({"initial": "!!python/object/apply:os.getcwd []"}, "tags"),
        ({"initial": "{file: absent.csv}"}, "cannot read .*absent.csv"),
        ({"initial": "[1"}, "not valid YAML"),
        (
            {"materials": "{bar: {conductivity: -1, diffusivity: 1}}"},
            "bar.conductivity: a conductivity must be positive",
        ),
        ({"materials": "{bar: {conductivity: 0.2 - x, diffusivity: 1}}"}, "not a positive, finite number at x = 0.225"),
        ({"materials": "{bar: {conductivity: 1, density: 1, specific_heat: 1, diffusivity: 2}}"}, "contradict"),
        ({"materials": "{bar: {conductivity: 1}}"}, "a transient problem needs"),
        ({"materials": "{bar: {diffusivity: 1}}"}, "diffusivity alone"),
        ({"materials": "{bar: {conductivity: 1 + x + T, diffusivity: 1}}"}, "must be a product"),
        ({"units": "{length: cm}"}, "conductivity needs its unit"),
        ({"time": "{end: 60, save: [61]}"}, "past the end"),
        ({"sweep": "{material: bar, method: sor}"}, "is for steady problems"),
        ({"sweep": "{material: coper}"}, "Did you mean 'copper'"),
        ({"sweep": "{material: bar, methd: adi}"}, "Did you mean 'method'"),
        ({"sweep": "{material: bar, resolution: 4x4}"}, "2 counts"),
        ({"sweep": "{material: bar, resolution: 2.5}"}, "whole number"),
        ({"sweep": "{material: bar, exclude: [{material: bar}]}"}, "leaves no case"),
        ({"sweep": "{material: bar, a: [1, -400]}", "parameters": "{a: 1}", "initial": "a"}, r"zero \(with a = -400\)"),
        ({"sweep": "{material: bar, a: [-400, 1]}", "parameters": "{a: 1}", "initial": "a"}, r"\(with a = -400\)"),
        ({"parameters": "{a: b, b: a}"}, "circle"),
        ({"stations": "{far: {x: 2}}"}, "station 'far' is outside the body"),
        ({"stations": "{p: {x: 0.2}}", "regions": "[{name: gap, x: [0.1, 0.3], surface: insulated}]"}, "'p'.*'gap'"),
        ({"regions": "[{material: steel, x: [0, 9]}]"}, "reaches outside"),
        ({"expect": "[{within: 1, temperature: {p1: [1, 2, 3]}}]"}, "2 saved times"),
        ({"expect": "[{within: 1, heat_flow: {top: [1, 2]}}]"}, "unknown side"),
        ({"time": None, "boundaries": "{others: {flux: 1}}", "sweep": "{material: bar}"}, "no unique solution"),
        (
            {"time": None, "sweep": "{material: bar}", "stations": "{p: {x: 0}}"}
            | {"regions": "[&a {name: gap, x: [0.1, 0.2], surface: insulated}, {<<: *a, name: slit, x: [0.3, 0.4]}]"},
            r"x in \[0.2, 0.3\].*cut off by 'gap', 'slit'",
        ),
    ],
)
def test_a_fault_is_reported_with_its_place_and_cause(changes, message):
    with pytest.raises(heatsweep.StudyError, match=message):
        load(text(**changes))


def test_all_faults_come_at_once_and_none_follows_from_another():
    wrong = {
        "initial": "-300",
        "boundaries": "{left: {temprature: 1}, right: {flux: 3 m}}",
        "source": "1/x",
        "colour": "red",
    }
    with pytest.raises(heatsweep.StudyError) as caught:
        load(text(**wrong, time="{end: 60, step: -1}"))
    found = [(fault.line, fault.key) for fault in caught.value.faults]
    sides = [(5, "boundaries.left.temprature"), (5, "boundaries.right.flux")]
    assert found == [(4, "initial"), *sides, (6, "time.step"), (8, "source"), (9, "colour")]


def test_a_tight_list_that_could_be_decimals_gets_a_word():
    assert "read as two values" in load(text(time="{end: 60, save: [0,5]}")).warnings[0]
    assert not load(text(domain="{x: [0,1]}", sweep="{material: bar, resolution: [10,20,40]}")).warnings


BOMB = "\n".join(f"  a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else '0'] * 9)}]" for n in range(12))


@pytest.mark.parametrize(
    "changes",
    [
        {"title": "x" * 600_000},
        {"title": "[" * 5000},
        {"parameters": "\n" + BOMB},
        {"initial": "x+" * 5000 + "x"},
        {"sweep": "{material: bar, resolution: 100000000000}"},
        {"sweep": "{material: bar, resolution: {spacing: 1e-90}}"},
        {"sweep": "{material: bar, a: {from: 0, to: 1, count: 1e12}}", "parameters": "{a: 1}"},
        {"sweep": "{material: bar, a: &r {from: 0, to: 1, count: 900}, b: *r}", "parameters": "{a: 1, b: 1}"},
        {"time": "{end: 1e9, step: 1e-9}"},
        {"time": "{end: 1e12}", "sweep": "{material: bar, method: explicit, resolution: 1000}"},
        {"time": "{end: 1, save: {every: 1e-12}}"},
        {"time": "{end: 1, save: {every: 1e-4}}", "sweep": "{material: bar, resolution: 1e7}"},
    ],
)
def test_limits_refuse_in_little_memory(changes):
    load(text())
    tracemalloc.start()
    with pytest.raises(heatsweep.StudyError, match="limit"):
        load(text(**changes))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_a_study_can_raise_a_resource_limit():
    assert load(text(time="{end: 1e9, step: 1}", limits="{steps: 1e10}")).cases


@pytest.mark.parametrize("left_out", ["conductivity", "density", "specific_heat", "diffusivity"])
def test_any_three_properties_fix_the_fourth(left_out):
    given = {"conductivity": 6, "density": 2, "specific_heat": 12, "diffusivity": 0.25}
    del given[left_out]
    material = case(material=given, initial=0, time={"end": 1}).problem.material
    assert (material.conductivity, material.capacity) == ((6,), 24)


def test_the_sweep_is_the_product_less_exclusions():
    sweep = {"q": {"from": 0.1, "to": 0.3, "count": 3}, "exclude": [{"method": "Liebmann", "q": 0.2}]}
    cases = load(
        study(method=["Gauss_Seidel", "sor"], resolution={"spacing": 0.1}, parameters={"q": 1}, sweep=sweep)
    ).cases
    assert [(each.method, each.parameters["q"]) for each in cases] == [
        *(("gauss-seidel", q) for q in (0.1, 0.2, 0.3)),
        *(("sor", q) for q in (0.1, 0.3)),
    ]
    assert cases[0].name == "m_gauss-seidel_spacing-0.1_q=0.1"


def test_others_with_no_side_left_is_warned_of():
    sides = {"left": {"temperature": 1}, "right": "insulated", "others": {"convection": {"h": 5, "ambient": 0}}}
    [warning] = load(study(boundaries=sides)).warnings
    assert "boundaries.others: is not used" in warning
    assert not load(study(domain={"x": [0, 1], "y": [0, 1]}, boundaries=sides)).warnings


def test_a_label_changed_after_loading_is_refused_and_touches_no_other_case():
    first, second = load(study(source="q", parameters={"q": 1}, sweep={"q": [2]}, resolution=[4, 8])).cases
    first.parameters["q"] = 3
    for changed in (first, replace(second, parameters={"q": 3}), replace(second, resolution="16")):
        with pytest.raises(heatsweep.SolveError, match="changed after the study was loaded"):
            heatsweep.solve(changed)
    assert "q 2" in heatsweep.solve(second).title
