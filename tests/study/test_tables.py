import os
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import case, load, study, write

import heatsweep
from heatsweep.refusals import Refusal
from heatsweep.study.files.request import TableRequest
from heatsweep.study.files.sheet import read_sheet
from heatsweep.study.files.table import read_columns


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
        "t,Temp (¡ãF)\n0,-4.9\n90,1832\n",
        "t,Temp Â°F\n0,-4.9\n90,1832\n",
        "Probe (°F),Offset\n-4.9,0\n1832,90\n",
        "Scan,Elapsed (s),T\n1.0,0,-20.5\n2.0,90,1000\n",
        "```csv\ntime,T\n0,-20.5\n90,1000\n```\n",
        "Site 4\nTOA5,CR1000,1,2\nTIMESTAMP,RECORD,Air\nTS,RN,Deg F\n,,Min\n"
        "2024-03-01 00:00:00,0,-4.9\n2024-03-01 00:01:30,1,1832\n",
        "temperature,time\n-20.5,0\n1000,90\n",
        ",time,T,\n,90,1000,\n,0,-20.5,\n",
        'min,C\nTime,"TC 1"\n0.0E+000,-2.05E+001\n1.5,1000\n',
        "% Model: a.mph\n% Date: Mar 1 2020, 10:00\n% Time (min)      Temperature (degC), Point: (0.1)\n0    -20.5\n1.5    1000\n",
        "Elapsed time (min) Surface temperature (F)\n0 -4.9\n1.5 1832\n",
        '"","Ch 1 Ave. (F)"\n"00:00:00","-4.9"\n"00:01:30","1832"\n',
        ",time (min),T\n0,0,-20.5\n1,1.5,1000\n",
        '"time" "T"\n"1" 0 -20.5\n"2" 90 1000\n'.replace(" ", ","),
        "time,Type K\n0,-20.5\n90,1000\n",
        "time,T_min\n0,-20.5\n90,1000\n",
        "time,T (Deg C)\n0,-20.5\n90,1000\n",
        "time,T oF\n0,-4.9\n90,1832\n",
        "time,T (front) [deg. F]\n0,-4.9\n90,1832\n",
        '"Time\n(min)","T\n(K)"\n0,252.65\n1.5,1273.15\n',
        "Time (min),T (K)\nclock,probe A\n0,252.65\n1.5,1273.15\n",
        '"Plot Title: 1"\n"#","Date Time, GMT-05:00","Temp, °F (LGR S/N: 1)","RH, % (LGR S/N: 1)","Stopped"\n'
        "1,03/01/20 11:59:00 AM,-4.9,50,\n2,03/01/20 12:00:30 PM,1832,51,Logged\n",
        "LabVIEW Measurement\t\nWriter_Version\t2\nDate\t2020/03/01\n***End_of_Header***\t\n\nChannels\t1\t\nSamples\t2\t\n"
        "Y_Unit_Label\tDeg F\t\nX0\t0,0E+0\t\nDelta_X\t90,0\t\n***End_of_Header***\t\t\nX_Value\tTemperature\tComment\n0,000000\t-4,9\n90,000000\t1832\n",
        "Date,Time,T\n31/12/2023,23:59:00,-20.5\n01/01/2024,00:00:30,1000\n",
        "Date Time T\n12/31/2023 11:59:00 PM -20.5\n1/1/2024 12:00:30 AM 1000\n",
        "time,T\n23:59:00,-20.5\n00:00:30,1000\n",
        "time (mm:ss),T\n00:00,-20.5\n01:30,1000\n",
        "time,T\n2024-10-27T02:59:00+02:00,-20.5\n2024-10-27T02:00:30+01:00,1000\n",
        "time,T\n2024-03-01T00:00:00+0530,-20.5\n2024-02-29T18:31:30.000Z,1000\n",
        'time,T\n"Feb 29, 2024 23:59:00",-20.5\n01-Mar-2024 00:00:30,1000\n',
        "TIMESTAMP,T\n20240229235900,-20.5\n20240301000030,1000\n",
        "Datum;T\n05.03.2024 10:01:30;1000\n05.03.2024 10:00:00;-20,5\n",
        "t,T\n0,-20.5\n30,\n40,n/a\n50,#DIV/0!\n#N/A,7\n60,NaN\n70,-9999\n90,1000\nEnd of log\n",
    ],
)
def test_ordinary_files_read_alike(tmp_path, text):
    assert boundary_table(tmp_path, text) == ((0, 90), (-20.5, 1000))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,20,5\n60,30,5\n", "several columns.*decimal commas"),
        ("t,T\n0,20,5\n60,30,5\n", "line 2: expected 2 cells.*decimal commas"),
        ("0\t1,500\n60\t2,250\n", "line 1: '1,500' could hold a decimal mark or a thousands"),
        ("0;1.500\n60;900\n", "'1.500' could hold"),
        ("0;20,5\n60;30.25\n", "line 2: '30.25'"),
        ("time (min),T\nabout 0,20\n60,40\n", "line 2"),
        ("t,T\n0,20\n30,3O\n60,40\n", "line 3"),
        ("time (min),T\nstart,20\n60,40\n", "line 2"),
        ("t,T\n0,20,F\n", "line 2"),
        ("time (min),T\ns,C\n0,20\n", "both min and s"),
        ("Date;T\n01.02.2024 00:00;-6,5\n02.02.2024 00:00;3\n", "day or the month first"),
        ("Date,T\n13/01/2024,1\n01/14/2024,2\n", "no date with the day first.*no date with the month first"),
        ("Date,T\n24/03/01,1\n24/03/02,2\n", "the year cannot be told"),
        (
            "t,T\n2024-10-27 01:30,1\n2024-10-27 02:00,1\n2024-10-27 02:30,1\n2024-10-27 02:00,1\n",
            "line 5.*repeats an hour",
        ),
        ("t,T\n" + "".join(f"2024-10-27 0{hour}:00,1\n" for hour in "012234"), "line 5.*repeats an hour"),
        ("t,T\n2024-01-01T00:00Z,1\n2024-01-01T01:00,2\n", "is not written as"),
        ("t,T\n11:59:00,1\n12:61:00,2\n", "line 3: there is no such time"),
        ("t,front,back\n0,1,2\n", "'front', 'back'. Choose one with `column`"),
        ("Elapsed time Temperature (F)\n0 68\n", "cannot be matched"),
        ("t,T (mV)\n0,1\n", "not a unit of temperature"),
        ("t a b\n0 1 2\n1 2\n".replace("a b", "a(C) b(V)"), "line 3 has 2 of 3"),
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


@pytest.mark.parametrize(("header", "warns"), [("Dauer", True), ("Dauer (h)", False), ("Stunden", False)])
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
        columns = read_columns(read_sheet(path, None), TableRequest())
    assert list(zip(columns.points.numbers, columns.values.numbers, strict=True)) == numbers


@settings(derandomize=True, deadline=None, database=None, max_examples=1500)
@given(
    st.lists(
        st.sampled_from([*'0125.,,;\t\n\n\n"-e t(#%:/)', "12:30", "1/2/2020", "NaN", "time", "TOA5", " PM", "(K)"]),
        max_size=24,
    )
)
@pytest.mark.slow
def test_any_text_is_a_table_or_a_refusal(pieces):
    text = "".join(pieces)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "t.csv").write_text(text)
        try:
            columns = read_columns(read_sheet(path, None), TableRequest())
            assert len(columns.points.numbers) == len(columns.values.numbers) > 0
        except Refusal as refusal:
            assert str(refusal)


def warnings_of(tmp_path, text, **more):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    sides = {"others": {"temperature": {"file": str(tmp_path / "t.csv"), **more}}}
    return " ".join(load(study(boundaries=sides, initial=0, time={"end": 60})).warnings)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            "t,T\n0,1\n10,\n20,2\n30,NaN\n40,\n55,3\n",
            "3 missing value(s) in the column 'T', in 2 gap(s), were bridged. The longest gap is 35 s, from line 5",
        ),
        ("t,T\n0,1\n10,-9999\n60,2\n", "-9999, in 1 row(s), looks like a code for no reading, and was taken for a gap"),
        ("t,T\n0,1\n10,9999\n60,2\n", "was read as a value"),
        ("t,TA_F\n0,1\n60,2\n", "taken to be in F, by its name alone"),
        ("Zeit (Std),T\n0,1\n60,2\n", "'Std' is not a unit that is known"),
        ("t,T\n0:00,1\n1:30,2\n", "read as hours and minutes"),
        ("t,T\n" + "".join(f"2024-03-31 0{hour}:00,1\n" for hour in "0134"), "skips an hour"),
        ("t,T_C\n0,20\n30,999\n60,900\n", ""),
    ],
)
def test_what_is_doubtful_is_warned_of(tmp_path, text, warning):
    said = warnings_of(tmp_path, text)
    assert warning in said if warning else not said


WIDE = "Scan,Time (s),T1 (°C),T2 [K],t2 (min),T (front)\n1,0,1,300,0,5\n2,60,2,310,2,6\n"


@pytest.mark.parametrize(
    ("text", "keys", "table"),
    [
        (WIDE, {"column": "T1"}, ((0, 60), (1, 2))),
        (WIDE, {"column": "t1 (°c)"}, ((0, 60), (1, 2))),
        (WIDE, {"column": 3, "against": 5}, ((0, 120), (1, 2))),
        (WIDE, {"column": "T2", "against": "t2"}, ((0, 120), (26.85, 36.85))),
        (WIDE, {"column": "T", "unit": "degC"}, ((0, 60), (5, 6))),
        ("time,A,time,B\n0,1,0,5\n9,2,7,6\n,,8,7\n", {"column": "B"}, ((0, 7, 8), (5, 6, 7))),
        ("time,A,time,B\n0,1,0,5\n9,2,7,6\n,,8,7\n", {"column": "A"}, ((0, 9), (1, 2))),
        ("time,5,10\n0,1,2\n9,3,4\n", {"column": 10}, ((0, 9), (2, 4))),
        ("t,T\n01/02/2024,1\n02/02/2024,2\n", {"dates": "day-first"}, ((0, 86400), (1, 2))),
        ("t,T\n01/02/2024,1\n02/02/2024,2\n", {"dates": "Month First"}, ((0, 31 * 86400), (1, 2))),
        ("t,T\n2024-01-01 00:00+01,1\n2024-01-01 01:00+01,2\n", {"start": "2024-01-01 00:30"}, ((-1800, 1800), (1, 2))),
        ("t,T\n23:00:00,1\n01:00:00,2\n", {"start": "00:00"}, ((-3600, 3600), (1, 2))),
    ],
)
def test_the_study_picks_the_columns_and_the_start(tmp_path, text, keys, table):
    assert boundary_table(tmp_path, text, **keys) == table


STAMPS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%SZ",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%y %I:%M:%S %p",
    "%d.%m.%Y|%H:%M:%S",
    "%d-%b-%Y %H:%M:%S",
]


@settings(
    derandomize=True, deadline=None, database=None, max_examples=100 if "HEATSWEEP_TEST_SLOW" in os.environ else 25
)
@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2050, 1, 1)).map(lambda start: start.replace(microsecond=0)),
    st.lists(st.tuples(st.integers(1, 10**6), NUMBERS | st.none(), NUMBERS), min_size=1, max_size=8),
    st.sampled_from(STAMPS),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.sampled_from(["", "NaN", "n/a", "#DIV/0!"]),
    st.sampled_from([[], ["Logger 7|site|3"], ["# made on 1 March", "Interval|60"]]),
)
def test_any_logger_s_file_gives_its_times_and_values(start, rows, form, marks, gap, preamble):
    seconds = np.cumsum([0, *(step for step, *_ in rows)]).tolist()
    rows = [(0, 1.5, 2.5), *rows]
    lines = [*preamble, ("No.|Date|Time" if "|" in form else "No.|Timestamp") + "|probe (K)|other"]
    for number, (second, (_, value, other)) in enumerate(zip(seconds, rows, strict=True)):
        cells = f"{gap if value is None else value}|{other}".replace(".", marks[1])
        lines.append(f"{number}|{start + timedelta(seconds=second):{form}}|{cells}")
    order = "month-first" if form.startswith("%m") else "day-first"
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "t.csv").write_text("\n".join(lines).replace("|", marks[0]))
        columns = read_columns(read_sheet(path, None), TableRequest(column="probe", dates=order))
    assert columns.points.numbers.tolist() == seconds
    np.testing.assert_array_equal(columns.values.numbers, np.array([value for _, value, _ in rows], float))
    assert columns.values.heading.unit == "K"


def test_a_file_past_the_limits_is_refused(tmp_path):
    with pytest.raises(heatsweep.StudyError, match="limit of 1,000,000 rows"):
        boundary_table(tmp_path, "0,1\n" * 1_002_000)
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(heatsweep.StudyError, match="limit of 200 MB"):
        case(source={"file": str(tmp_path / "big.csv")})


def test_a_spreadsheet_s_day_numbers_are_not_taken_for_seconds(tmp_path):
    assert boundary_table(tmp_path, "Date,T\n45365.5,3\n45366,4\n")[0] == (0, 43200)
    with pytest.raises(heatsweep.StudyError, match="count of days"):
        boundary_table(tmp_path, "Timestamp,T\n45365.5,3\n45366,4\n")
    assert boundary_table(tmp_path, "Timestamp (s),T\n45365.5,3\n45366,4\n")[0] == (45365.5, 45366)


def test_a_unit_in_a_line_that_heads_no_columns_is_warned_of(tmp_path):
    file = write(tmp_path / "t.csv", "Furnace (°F),\n0,70\n60,900\n")
    [warning] = read_columns(read_sheet(file, None), TableRequest()).warnings
    assert "line 1 was taken for a title" in warning
