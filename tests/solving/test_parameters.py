"""Parameters with units, rows of cases, and studies that come from Python."""

import numpy as np
import openpyxl
import pytest
from support import UNIT, flows, load, study, write

import heatsweep
from heatsweep.problem.values.value import evaluate


def only(**keys):
    [case] = load(study(errors=False, **keys)).cases
    return case


MILLIMETRES = {"units": {"length": "mm", "time": "h"}, "material": {"conductivity": "1 W/mK", "diffusivity": "1 mm2/s"}}
NAMED = {"d": "2 cm", "P": "3 kW", "alpha": "0.5 cm^2/s", "f": "2 1/min", "hot": "212 degF", "area": "d^2", "n": 2}


@pytest.mark.parametrize("keys", [{}, MILLIMETRES], ids=["SI", "mm and hours"])
def test_expressions_of_parameters_with_units_mean_the_same_in_any_study(keys):
    sides = {"left": {"flux": "n*P/area*sin(f*t)*exp(-x/d)"}, "right": {"temperature": "hot"}}
    case = only(
        parameters=NAMED, domain={"x": [0, "d + d/n"]}, boundaries=sides, initial=0, time={"end": "d^2/alpha"}, **keys
    )
    problem, units = case.problem, case.problem.units
    assert problem.domain["x"][1] * units.metres == pytest.approx(0.03)
    assert problem.saves[-1] * units.seconds == pytest.approx(8)
    assert problem.sides["x_max"][0].condition.temperature == 100
    flux = evaluate(problem.sides["x_min"][0].condition.flux, {"t": 30 / units.seconds, "x": 0.02 / units.metres})
    assert flux == pytest.approx(2 * 3000 / 4e-4 * np.sin(1) / np.e)


def test_a_bare_length_in_a_sum_is_in_the_study_s_unit_and_sweeps_are_in_the_parameter_s():
    content = study(parameters={"d": "2 mm"}, domain={"x": [0, "0.05 + d"]}, sweep={"d": [1, "1 cm", "1/4 in"]})
    cases = load(content).cases
    assert [case.parameters["d"] for case in cases] == [1, 10, 6.35]
    assert [case.problem.domain["x"][1] for case in cases] == pytest.approx([0.051, 0.06, 0.05635])


def test_a_logarithmic_range_has_equal_ratios():
    content = study(parameters={"h": 1}, sweep={"h": {"from": 1, "to": 1000, "count": 4, "log": True}})
    assert [case.parameters["h"] for case in load(content).cases] == [1, 10, 100, 1000]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source": "d"}, "d is in cm, and this is a heat source"),
        ({"domain": {"x": [0, "d + P"]}}, "different kinds"),
        ({"boundaries": {"others": {"temperature": "20 + hot"}}}, "a temperature or a difference"),
        ({"source": {"value": "P/d^3", "unit": "W/cm3"}}, "Leave out `unit`"),
        ({**MILLIMETRES, "source": {"value": "5*P", "unit": "W/m3"}}, "the study's units are not SI"),
        ({**MILLIMETRES, "source": "P/d^3 + 5"}, "the study's units are not SI"),
        ({"sweep": {"n": ["2 m"]}}, "n has none"),
        ({"sweep": {"d": ["2 s"]}}, "wrong dimension"),
        ({"sweep": {"n": {"from": 0, "to": 1, "count": 3, "log": True}}}, "equal ratios"),
    ],
)
def test_a_unit_that_could_be_misread_is_refused(keys, message):
    with pytest.raises(heatsweep.StudyError, match=message):
        load(study(parameters=NAMED, **keys))


WALL = {
    "parameters": {"d": "100 mm", "inside": "20 degC", "half": "d/2"},
    "domain": {"x": [0, "d"]},
    "boundaries": {"left": {"temperature": "inside"}, "right": {"temperature": 0}},
    "figures": False,
}


def labels(loaded):
    return [tuple(case.labels.values()) for case in loaded.cases]


def test_rows_are_crossed_with_the_sweep_and_fill_their_gaps_from_it():
    rows = [{"d": 50, "material": "oak", "label": "door"}, {"inside": "86 degF"}]
    assert labels(load({**WALL, "cases": rows, "sweep": {"material": ["brick", "glass"], "resolution": [4, 8]}})) == [
        (material, "auto", resolution, label, d, inside)
        for material, label, d, inside in (
            ("oak", "door", 50, 20),
            ("brick", "row 2", 100, 30),
            ("glass", "row 3", 100, 30),
        )
        for resolution in ("4", "8")
    ]


@pytest.mark.parametrize(
    "text",
    [
        "material;d (cm);inside (°C)\nbrick;24;20\noak;4;22,5\n",
        "\ufeffMaterial,d [mm],inside,remark\r\nbrick,240,,old\r\noak,40,22.5,new\r\n",
        "# walls\nNo.\tmaterial\td\tinside\n1\tbrick\t0.24 m\t20\n2\toak\t40\t72.5 degF\n",
        "Our walls;;\n;;\nmaterial;d;inside\nbrick;240;20\noak;40;22,5\n",
        None,
    ],
)
def test_rows_come_from_files_as_spreadsheets_write_them(tmp_path, text):
    name = "walls.csv" if text else "walls.xlsx"
    if text:
        write(tmp_path / name, text)
    else:
        book = openpyxl.Workbook()
        for row in (["material", "d (m)", "inside"], ["brick", 0.24, 20], ["oak", 0.04, 22.5]):
            book.active.append(row)
        book.save(tmp_path / name)
    loaded = load(write(tmp_path / "s.yaml", {**WALL, "cases": {"file": name}, "sweep": {"resolution": 4}}))
    assert labels(loaded) == [("brick", "auto", "4", 240, 20), ("oak", "auto", "4", 40, 22.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("material,thickness\nbrick,3\n", "unknown column 'thickness'"),
        ("material,d (s)\nbrick,3\n", "line 2, under 'd \\(s\\)'.*wrong dimension"),
        ("material,d\nbrick,3,5\n", "line 2 has 3 cells"),
        ("material,d\nbrick,3\nbrikc,4\n", "unknown material 'brikc'.*line 3 of walls.csv"),
        ("material,d\nbrick,3\noak,-4\n", "domain.x.*line 3 of walls.csv: d = -4"),
        ("material,d\nbrick,3\n,4\n", "line 3 of walls.csv has no material"),
    ],
)
def test_a_bad_row_is_named(tmp_path, text, message):
    write(tmp_path / "walls.csv", text)
    with pytest.raises(heatsweep.StudyError, match=message):
        load(write(tmp_path / "s.yaml", {**WALL, "cases": {"file": "walls.csv"}}))


def test_a_parameter_cannot_get_its_values_twice():
    with pytest.raises(heatsweep.StudyError, match="'d' also gets its values from `sweep`"):
        load({**WALL, "cases": [{"d": 5}], "sweep": {"material": "oak", "d": [1, 2]}})


def test_python_needs_no_file():
    content = {**WALL, "materials": {"m": {**UNIT, "conductivity": np.float64(2)}}, "domain": {"x": (0, "d")}}
    content |= {
        "sweep": {"material": "m", "resolution": 4, "d": np.arange(1, 4)},
        "stations": {"middle": {"x": "half"}},
    }
    content["answers"] = {"loss": {"heat_flow": "left", "unit": "kW/m2"}}
    assert len(heatsweep.load_study(content).cases) == 3
    for thickness in (np.float64(40), "4 cm"):
        [case] = heatsweep.load_study(content, parameters={"d": thickness, "inside": 30}).cases
        dataset = heatsweep.solve(case)
        assert dataset.temperature.sel(station="middle") == pytest.approx(15)
        assert 1000 * dataset.answer_value.sel(answer="loss").item() == pytest.approx(flows(dataset)["x_min"]) == 1500
    with pytest.raises(heatsweep.StudyError, match="unknown parameter 'D2'"):
        heatsweep.load_study(content, parameters={"D2": 1})
    with pytest.raises(heatsweep.StudyError, match=r"study: domain.x"):
        heatsweep.load_study(content, parameters={"d": -1})
