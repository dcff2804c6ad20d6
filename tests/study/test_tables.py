import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import case, load, study

import heatsweep
from heatsweep.study.errors import Refusal
from heatsweep.study.files.table import read_table


def boundary_table(tmp_path, text, **more):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    sides = {"left": {"temperature": {"file": str(tmp_path / "t.csv"), **more}}, "right": "insulated"}
    table = case(boundaries=sides, initial=0, time={"end": 1}).problem.sides["x_min"][0].condition.temperature
    return table.points, table.values


@pytest.mark.parametrize(
    "text",
    [
        "0,-20.5\n90,1000\n",
        "time,value\n\n0, -20.5\n,\n90, 1e3",
        "Furnace log, run 3\n\nZeit;Temperatur\n0;−20,5\n90;1.000,0\n;\n",
        "time (min)\ttemperature [°C]\n0\t-20,5\n1,5\t1 000\n",
        "t/min,T/K\n0,252.65\n1.5,1273.15\n",
        "time_min,temp_F\n0,-4.9\n1.5,1832\n",
        "time;T\nmin;°C\n0;-20,5\n1,5;1000\n",
        "# time (min) T (C)\n0   -20.5\n# halfway\n1.5  1000\n",
        'sep=,\n"time","T"\n"0","-20.5"\n"90","1,000.0"\n',
        "time (min),T (°C)\nmin,-\n0,-20.5\n1.5,1000\n",
        "time （min）,T\n０,-20.5\n1.5,1000\n",
        "Minutes elapsed,Temp,Remarks\n0,-20.5,door shut\n1.5,1000\n",
        "Run,3\nTIME_MIN,T\n0,-20.5\n1.5,1000\n",
        "TimeMin,TempF\n0,-4.9\n1.5,1832\n",
        "t,Temp°F\n0,-4.9\n90,1832\n",
        "temperature,time\n-20.5,0\n1000,90\n",
        ",time,T,\n,90,1000,\n,0,-20.5,\n",
    ],
)
def test_ordinary_files_read_alike(tmp_path, text):
    assert boundary_table(tmp_path, text) == ((0, 90), (-20.5, 1000))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,20,5\n60,30,5\n", "line 1: expected two numbers.*decimal commas"),
        ("0\t1,500\n60\t2,250\n", "line 1: '1,500' could hold a decimal mark or a thousands"),
        ("0;1.500\n60;900\n", "'1.500' could hold"),
        ("0;20,5\n60;30.25\n", "line 2: '30.25'"),
        ("t,T\n0,20\n30,\n60,40\n", "line 3"),
        ("t,T\n0,n/a\n60,40\n", "line 2"),
        ("time (min),T\nabout 0,20\n60,40\n", "line 2"),
        ("t,T\n0,20\n#N/A,30\n60,40\n", "line 3"),
        ("t,T\n0,20,F\n", "line 2"),
        ("time (min),T\ns,C\n0,20\n", "both min and s"),
        ("Date;T\n01.01.2024 00:00;-6,5\n", "Dates and clock times are not read"),
        ("t,T\nO,20\n60,40\n", "line 2"),
        ("t,T\n0,20\n60,40\n30,30\n", "in order"),
        ("time (kg),T\n0,20\n", "wrong dimension"),
        ("t,T\n0,-300\n", "absolute zero"),
        ("just words\n", "no row of two numbers"),
    ],
)
def test_ambiguous_files_are_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(heatsweep.StudyError, match=cause):
        boundary_table(tmp_path, text)


def test_the_study_can_settle_the_decimal_mark_but_not_contradict_the_header(tmp_path):
    assert boundary_table(tmp_path, "0\t1,500\n", decimal="comma")[1] == (1.5,)
    assert boundary_table(tmp_path, "0\t1,500\n", decimal="point")[1] == (1500,)
    with pytest.raises(heatsweep.StudyError, match="the header says K, but `unit` says F"):
        boundary_table(tmp_path, "t,T (K)\n0,300\n", unit="F")


@pytest.mark.parametrize(("header", "warns"), [("Stunde", True), ("Stunde (h)", False)])
def test_hours_that_were_read_as_seconds_get_a_word(tmp_path, header, warns):
    (tmp_path / "t.csv").write_text(f"{header};T\n0;5\n72;9\n")
    sides = {"others": {"temperature": {"file": str(tmp_path / "t.csv")}}}
    said = load(study(boundaries=sides, initial=0, time={"end": "3 days"})).warnings
    assert any("covers only 0 to 72 s" in warning for warning in said) is warns


NUMBERS = st.floats(-1e6, 1e6).map(lambda number: round(number, 2))


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], ["durée (s)|θ (°C)".replace("θ", "T")], ["Essai n° 3", "", "t|T"]]),
)
def test_any_locale_s_file_gives_its_numbers(numbers, marks, encoding, newline, head):
    lines = head + [f"{a}|{b}".replace(".", marks[1]) for a, b in numbers]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "t.csv").write_bytes(newline.join(lines).replace("|", marks[0]).encode(encoding))
        first, second = read_table(path)
    assert list(zip(first.numbers, second.numbers, strict=True)) == numbers


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.text('012.,;\t\n"-e t(#', max_size=24))
def test_any_text_is_a_table_or_a_refusal(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "t.csv").write_text(text)
        try:
            first, second = read_table(path)
            assert len(first.numbers) == len(second.numbers) > 0
        except Refusal as refusal:
            assert "t.csv" in str(refusal)
