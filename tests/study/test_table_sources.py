"""Workbooks, weather files, and tables that repeat or have names."""

import html
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from in_process import cli_here, run_here
from support import case, load, solve, study, write

import heatsweep
from heatsweep.problem.values.value import evaluate


def test_a_workbook_s_sheet_with_its_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Run 2")
    for row in (["Oven"], [], ["when", "T (K)"], [datetime(2024, 2, 1, 23, 59), 300], [datetime(2024, 2, 2), "#N/A"]):
        sheet.append(row)
    sheet.append([datetime(2024, 2, 2, 0, 0, 30), 310.125])
    book.save(tmp_path / "a long name for a workbook, from the oven.xlsx")
    table = {"file": "a long name for a workbook, from the oven.xlsx"}
    keys = {"initial": 0, "time": {"end": 90, "save": [90]}, "stations": {"p": {"x": 0}}}
    write(tmp_path / "s.yaml", study(boundaries={"others": {"temperature": table}}, **keys))
    assert "'Sheet', 'Run 2'. Choose one with `sheet`" in cli_here("check", "s.yaml", cwd=tmp_path, status=2)
    write(tmp_path / "s.yaml", study(boundaries={"others": {"temperature": {**table, "sheet": "run 2"}}}, **keys))
    said = "column 'T (K)' (K) against 'when' (t = 0 at 2024-02-01T23:59:00). "
    said += "2 rows, with t from 0 to 90 s and values from 26.85 to 36.975"
    assert said in cli_here("check", "s.yaml", cwd=tmp_path)
    run_here("s.yaml", cwd=tmp_path)
    assert said in html.unescape((tmp_path / "results" / "s" / "report.html").read_text())
    [kept] = load(tmp_path / "results" / "s" / "study" / "s.yaml").cases
    assert heatsweep.solve(kept).u[0, 0] == 36.975


def write_weather(path):
    """28 February and 1 March, of different years. The air is at the hour's number, and the wind at 2 m/s."""
    lines = [
        "LOCATION,Nowhere,-,-,made up,0,50.0,8.0,1.0,100",
        *(f"COMMENTS {n},1,2" for n in range(6)),
        "DATA PERIODS,1,1,Data,Sunday, 2/28, 3/ 1",
    ]
    for number in range(48):
        day = [1988, 2, 28] if number < 24 else [2003, 3, 1]
        fields = [*day, number % 24 + 1, 60, "?9?9", 99.9 if number == 5 else number + 1, *[0] * 28]
        fields[13], fields[21] = 500 * (number == 11), 2
        lines.append(",".join(map(str, fields)))
    path.write_text("\n".join(lines))
    return str(path)


def test_a_weather_file(tmp_path):
    def table(**keys):
        tables = {"w": {"file": write_weather(tmp_path / "w.epw"), **keys}}
        one = case(tables=tables, source="1*w", initial=0, time={"end": 1})
        return lambda hours: evaluate(one.problem.source, {"t": 3600 * np.array(hours)}).tolist()

    assert table(column="dry_bulb")([1, 6, 25, 48, 50]) == [1, 6, 25, 48, 48]
    assert table(column="dry_bulb", repeat=True)([0, 49, 98]) == [48, 1, 2]
    assert table(column="dry_bulb", start="2030-03-01 06:00")([0, 1]) == [30, 31]
    assert table(column="global_horizontal")([10.5, 11.5, 12]) == [0, 500, 250]
    with pytest.raises(heatsweep.StudyError, match=r"dry_bulb.*wind_speed"):
        table()


@pytest.mark.parametrize("method", ["auto", "crank-nicolson"])
def test_a_table_repeats_and_serves_in_formulas(method):
    saw = {"time": [0, 0.3], "value": [0, 6], "repeat": True}
    keys = {"method": method, "initial": 0, "boundaries": {"others": "insulated"}, "time": {"end": 3, "save": [3]}}
    assert solve(source=saw, **keys).mean_temperature.item() == pytest.approx(9)
    tables = {"saw": saw, "e": {"x": [0, 1], "value": [0, 4]}}
    mixed = solve(source="e*saw^2 + 1", tables=tables, **keys).mean_temperature.item()
    assert mixed == pytest.approx(3 * (2 * 12 + 1), rel=1e-3)


def test_named_tables_are_in_the_study_s_units_or_in_si():
    tables = {
        "air": {"time": [0], "value": [68], "unit": "degF"},
        "wind": {"time": [0], "value": [36], "unit": "km/h"},
        "k": {"temperature": [0, 100], "value": [1, 3]},
    }
    sides = {"others": {"convection": {"h": "4 + 4*wind", "ambient": "air"}}}
    material = {"conductivity": "(1 + x)*k", "diffusivity": 1}
    problem = case(material=material, tables=tables, boundaries=sides, initial=0, time={"end": 1}).problem
    condition = problem.sides["x_min"][0].condition
    assert [evaluate(value, {"t": 0.0}) for value in (condition.h, condition.fluid)] == [44, 20]
    assert evaluate(problem.material.conductivity[0], {"x": 1.0, "T": 50.0}) == 4
    for flux, cause in (("air", "holds a temperature"), ("wnd", "Did you mean 'wind'")):
        with pytest.raises(heatsweep.StudyError, match=cause):
            case(tables=tables, boundaries={"others": {"flux": flux}}, initial=0, time={"end": 1})
    with pytest.raises(heatsweep.StudyError, match="varies with T"):
        case(tables=tables, boundaries={"others": {"temperature": "2*k"}})
