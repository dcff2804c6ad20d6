"""The kinds of table file that could be misread: each gives its right numbers, a warning, or the cause of a refusal."""

import re

import openpyxl
import pytest
from support import ROOT, study

import heatsweep

REFERENCE = ROOT / "tests" / "reference" / "tables"


def saved(tmp_path, content):
    path = tmp_path / "t.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(tmp_path, rows, *merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def read(path, kind="temperature", **keys):
    """The points and values of a boundary's table, and its warnings as one text."""
    sides = {"left": {kind: {"file": str(path), **keys}}, "right": "insulated"}
    loaded = heatsweep.load_study(study(boundaries=sides, initial=0, time={"end": 1}, errors=False))
    table = getattr(loaded.cases[0].problem.sides["x_min"][0].condition, kind)
    return table.points, table.values, " ".join(warning for warning in loaded.warnings if path.name in warning)


def assert_said(said, warning):
    assert re.search(warning, said) if warning else not said, said


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("case-list", r"line 2.*'\(5\)' is not a plain number"),
        ("json-curve-1", r"JSON, which is not read.*\{time:"),
        ("station-line-1", "no table was found"),
        ("unit-lost-in-tall-header-1", "MJ/㎡"),
    ],
)
def test_reference_files_that_are_refused(name, cause):
    with pytest.raises(heatsweep.StudyError, match=cause):
        heatsweep.load_study(REFERENCE / f"{name}.yaml")


def test_a_number_that_is_also_a_heading_is_warned_of():
    [warning] = heatsweep.load_study(REFERENCE / "numbered-headings-1.yaml").warnings
    assert "headed '2', which is number 4, or column number 2, headed '0'. Number 4 was read" in warning


LVM = "LabVIEW Measurement\t\nX_Columns\tNo\n***End_of_Header***\t\n\n"


def segment(clock, first, *rows):
    head = f"Channels\t1\nDate\t2024/03/01\nTime\t{clock}\nY_Unit_Label\tDeg C\nX0\t{first}\nDelta_X\t1800,0\n"
    return head + "***End_of_Header***\nX_Value\tT\tComment\n" + "\n".join(rows) + "\n\n"


# Each file has 1, 2 and 4 degC, half an hour apart.
TIMES = [
    ("timestamp,T\n1600000000000,1\n1600001800000,2\n1600003600000,4\n", {}, ""),
    ("time,T\n1600000000,1\n1600001800,2\n1600003600,4\n", {}, "read as Unix time"),
    ("1600000000 1\n1600001800 2\n1600003600 4\n", {"start": 1600000000}, ""),
    ("epoch (s),T\n1600000000,1\n1600001800,2\n1600003600,4\n", {"start": "2020-09-13 12:26:40"}, ""),
    ("time (min),T\n90,1\n120,2\n150,4\n", {"start": 90}, ""),
    ("time (min),T\n90,1\n120,2\n150,4\n", {"start": "1.5 h"}, ""),
    (
        "STATION;MESS_DATUM;T;eor\n44;201903012330;1;eor\n44;201903020000;2;eor\n44;201903020030;4;eor\n",
        {"column": "T"},
        "",
    ),
    ("20190301T2330,1\n20190302T0000,2\n20190302T0030,4\n", {}, ""),
    ("YYMMDDHHMM,T\n1903012330,1\n1903020000,2\n1903020030,4\n", {}, ""),
    ("Date,Time,T\n20190301,2330,1\n20190302,0,2\n20190302,30,4\n", {}, ""),
    ("Date,Time,T\n190301,233000,1\n190302,000000,2\n190302,003000,4\n", {"dates": "year-first"}, ""),
    ("YYYYMMDD,HH,T\n20190301,23.5,1\n20190301,24,2\n20190302,0.5,4\n", {}, ""),
    ("Year,DOY,HHMM,T\n2020,366,2330,1\n2021,1,0,2\n2021,1,30,4\n", {}, ""),
    ("Year,Month,Day,Time,T\n2020,Jan,31,23:30,1\n2020,Feb,1,00:00,2\n2020,Feb,1,00:30,4\n", {}, ""),
    ("Tag;Monat;Jahr;Stunde;Minute;T\n31;1;20;23;30;1\n1;2;20;0;0;2\n1;2;20;0;30;4\n", {}, ""),
    (
        "#YY  MM DD hh mm WDIR ATMP\n#yr  mo dy hr mn degT degC\n2020 01 31 23 30 7 1\n2020 02 01 00 00 8 2\n2020 02 01 00 30 9 4\n",
        {"column": "ATMP"},
        "",
    ),
    ("Date,Hour,T\n2020-01-01 00:00,23.5,1\n2020-01-02 00:00,0,2\n2020-01-02 00:00,0.5,4\n", {}, ""),
    ("Hour,Time (s),T\n0,0,1\n0,1800,2\n1,3600,4\n", {}, ""),
    ("Hour,Min,Max,T\n0,3,9,1\n0.5,2,9,2\n1,4,9,4\n", {"column": "T"}, ""),
    ("Year,DOY,Month,Day,Hour,T\n2021,32,2,1,0,1\n2021,32,2,1,0.5,2\n2021,32,2,1,1,4\n", {"column": "T"}, ""),
    ("day,hour,T\n1,23.5,1\n2,0,2\n2,0.5,4\n", {}, ""),
    ("hours,minutes,T\n0,0,1\n0.5,30,2\n1,60,4\n", {}, ""),
    ("Date/Time,T [C](Hourly)\n 01/31  23:30:00,1\n 01/31  24:00:00,2\n 02/01  00:30:00,4\n", {}, ""),
    ("Date/Time,T\n 01/01  23:30:00,1\n 01/01  24:00:00,2\n 01/02  00:30:00,4\n", {}, "read as month-first"),
    ("when;T\n31.12. 23:30;1\n01.01. 00:00;2\n01.01. 00:30;4\n", {}, ""),
    ("when,T\nFeb 28 23:30,1\nMar 1 00:00,2\nMar 1 00:30,4\n", {"start": "Feb 28 23:30"}, ""),
    ("Date (YY/MM/DD),Time,T\n22/05/17,23:30,1\n22/05/18,00:00,2\n22/05/18,00:30,4\n", {}, ""),
    ("time,T\n20120228:2330,1\n20070301:0000,2\n20070301:0030,4\n", {}, "one typical year"),
    ("Year,Month,Day,Hour,Minute,T\n1999,1,31,23,30,1\n2005,2,1,0,0,2\n2005,2,1,0,30,4\n", {}, "one typical year"),
    (
        "Date,Time,T\n9/14/2018 12:00:00 AM,12/30/1899 11:30:00 PM,1\n9/15/2018 12:00:00 AM,12/30/1899 12:00:00 AM,2\n9/15/2018 12:00:00 AM,12/30/1899 12:30:00 AM,4\n",
        {},
        "",
    ),
    ("Time,Date,T\n23:30,2018-09-14 00:00,1\n00:00,2018-09-15 00:00,2\n00:30,2018-09-15 00:00,4\n", {}, ""),
    ("x,time,T\n3.4,0,1\n3.5,1800,2\n3.6,3600,4\n", {"column": "T"}, ""),
    ("p,Dauer,T\n0,5,1\n1800,6,2\n3600,7,4\n", {"column": "T"}, "'p' was taken. Confirm it with `against`"),
    (LVM + segment("10:00:00", 0, "\t1,0", "\t2,0") + segment("11:00:00", 0, "\t4,0"), {}, ""),
    (LVM + segment("10:00:00", 0, "\t1,0", "\t2,0") + segment("10:00:00", 3600, "\t4,0"), {}, ""),
    (LVM + segment("10:00:00,5", 0, "0\t1", "1800\t2") + segment("11:00:00,5", 0, "0\t4"), {}, ""),
]
UNITS = [
    ("Zeit in Minuten;T\n0;1\n30;2\n60;4\n", {}, ""),
    ("Minuten;T (Grad C)\n0;1\n30;2\n60;4\n", {}, ""),
    ("Время, мин;Т, °С\n0;1\n30;2\n60;4\n", {}, ""),
    ("時間(分),温度(K)\n0,274.15\n30,275.15\n60,277.15\n", {}, ""),
    ("time (minutes since the start),T\n0,1\n30,2\n60,4\n", {}, "taken to be in minutes"),
    ("t,T,Unit\n0,33.8,°F\n1800,35.6,°F\n3600,39.2,°F\n", {}, "in °F, by the column 'Unit'"),
    ("t,unit,A,unit,T,unit\n0,h,5,C,33.8,F\n0.5,h,5,C,35.6,F\n1,h,5,C,39.2,F\n", {"column": "T"}, "in h.*in F"),
    ("t,T,Unit\n0,1,F\n1800,2,F\n3600,4,F\n", {"unit": "degC"}, ""),
    (
        "T2M  Temperature at 2 Meters (F)\nt: minutes since the start\n\nt,T2M\n0,33.8\n30,35.6\n60,39.2\n",
        {},
        "by line 2.*by line 1",
    ),
    (
        "name,meaning,unit\nair,at the mast,K\nt,air,wind\n0,274.15,1\n1800,275.15,1\n3600,277.15,1\n",
        {"column": "air"},
        "in K",
    ),
    ("# column 1: time [h]\n# column 2: air [K]\n\n0 274.15\n0.5 275.15\n1 277.15\n", {}, "in h.*in K"),
    ("t,T\n0,33.8\n1800,35.6\n3600,39.2\n\nT: air in degrees Fahrenheit\n", {}, "by line 6"),
    ("Unit: °F\n\nt,T\n0,1\n1800,2\n3600,4\n", {}, "line 1 mentions °F"),
    ("T alarm: 350 K\n\nt,T\n0,1\n1800,2\n3600,4\n", {}, "line 1 mentions K"),
    ("t,T,Type\n0,1,K\n1800,2,K\n3600,4,K\n", {}, ""),
    ("t,T,U\nType,K,K\n0,1,9\n1800,2,9\n3600,4,9\n", {"column": "T"}, ""),
    ("Run,t,T (°C),Unit\nA1-2,0,1,AHU1\nA1-3,1800,2,AHU2\nA1-4,3600,4,AHU3\n", {}, ""),
    ("t,T at x 10 mm\n0,1\n1800,2\n3600,4\n", {}, ""),
    ("Interval: 30 minutes\nUnit: °C\nt,T\n0,1\n1800,2\n3600,4\n", {}, ""),
    (
        "Time (h),Temperature (°F),\n,In,Out\n0,5,33.8\n0.5,5,35.6\n1,5,39.2\n",
        {"column": "Out"},
        "in °F, by the heading",
    ),
    ("Time (h),T (°F)\nrig,A\nplace,wall\nkind,probe\nmaker,X\nstate,new\n0,33.8\n0.5,35.6\n1,39.2\n", {}, ""),
]
SURROUNDINGS = [
    ("lat,lon\n50.1,10.2\n\ntime,T\n0,1\n1800,2\n3600,4\n", {}, ""),
    ("month,year\n1,2007\n2,2012\n3,2009\n4,2010\ntime,T,RH\n0,1,9\n1800,2,9\n3600,4,9\n", {"column": "T"}, ""),
    ("t,T\n0,1\n1800,2\n3600,4\n\n1,good\n(c) 2019,Some Office\n", {}, "from line 6 on was passed over"),
    ("Время;Температура\n0;1\n1800;2\n3600;4\n".encode("cp1251"), {"column": "Температура"}, "read as cp1251"),
    ("时间(分钟),温度(℉)\n0,33.8\n30,35.6\n60,39.2\n".encode("gbk"), {}, "read as gb18030"),
    ("t, с;Т, К\n0;274,15\n1800;275,15\n3600;277,15\n".encode("cp1251"), {}, "read as cp1251"),
    ("时间(分钟),温度(℃)\n0,1\n30,2\n60,4\n".encode("gbk"), {"encoding": "GBK"}, ""),
]


@pytest.mark.parametrize(("content", "keys", "warning"), TIMES + UNITS + SURROUNDINGS)
def test_each_kind_is_read(tmp_path, content, keys, warning):
    points, values, said = read(saved(tmp_path, content), **keys)
    assert points == (0, 1800, 3600)
    assert values == pytest.approx((1, 2, 4), abs=1e-9)
    assert_said(said, warning)


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("time,G,T\n2019-W09-5,100,4\n2019-W09-6,300,6\n", {"column": "T"}, "'time' holds '2019-W09-5'"),
        ("time,T\n2019-W09-5,4\n2019-W09-6,6\n", {}, "'time' holds '2019-W09-5'"),
        ("quand,G,T\n9u10,100,4\n10u10,300,6\n", {"column": "T"}, "'quand' holds '9u10'"),
        ("Date,Time,T\n1 août,10:00,4\n3 août,11:00,6\n", {}, "'Date' holds '1 août'"),
        ("Date,Time,T\n2020-01-01,9u10,4\n2020-01-01,9u20,6\n", {}, "'Time' holds '9u20'"),
        ("Date,T\n190301,4\n190302,6\n", {}, "not known as dates.*YYMMDD"),
        ("time,T\n1903012330,1\n1903020000,2\n", {}, "Unix times or packed dates"),
        ("time,T\n930,1\n945,2\n1000,3\n1015,4\n", {}, "HHMM"),
        ("Date,T\n22.05.31,1\n22.06.01,2\n", {}, "dates: year-first"),
        ("Year,Month,Day,T\n2021,2,28,1\n2021,2,30,2\n", {}, "line 3.*no date"),
        ("nr2,t,x\n1,1,3.4\n2,3,3.1\n3,7,3.6\n", {"column": "t"}, "along 'x', or over 'nr2'"),
        ("t,T\n0,1\n9,2\n", {"start": "2020-01-01"}, "expected `start` as one"),
        ("t,side,T\n0,a,1\n0,b,2\n0,c,3\n", {}, "lines 2, 3 and 4 are the same in the column 't'.*several series"),
        ("time,T\n0,1\n9,2\n\ntime,Tmax\n0,5\n9,6\n", {}, "line 5 begins a second table"),
        ("t,T (°C),Unit\n0,68,°F\n9,70,°F\n", {}, "is in °C, but the column 'Unit' says °F"),
        ("t,T,Unit\n0,20,C\n9,70,F\n", {}, "line 3.*changes from C to F"),
        ("t,T (0.1 °C)\n0,200\n9,210\n", {}, "factor, '0.1 °C'"),
        ("TG = mean (in 0.1 degrees Celsius)\n\nt,TG\n0,200\n9,210\n", {}, "factor"),
        ('{"t": 0, "T": [1, 2, 3, 4]}\n{"t": 9, "T": [1, 2, 3, 4]}\n', {}, "JSON"),
        ("<log>\n<row t='0' T='1'/>\n</log>\n", {}, "XML"),
        (b"\x1f\x8b\x08\x00", {}, "gzip"),
        ("t,T\n0,1\n", {"encoding": "klingon"}, "unknown encoding 'klingon'"),
        (b"t,T \xb0C\n0,1\n", {"encoding": "utf-8"}, "not in utf-8"),
        (
            LVM + segment("10:00:00", 0, "\t1", "\t2") + segment("10:00:00", 0, "\t4"),
            {},
            "starts before the last one ends",
        ),
    ],
)
def test_each_refusal_names_its_cause(tmp_path, content, keys, cause):
    with pytest.raises(heatsweep.StudyError, match=cause):
        read(saved(tmp_path, content), **keys)


@pytest.mark.parametrize(
    ("content", "keys", "warning"),
    [
        ("t,T\n0,278.2\n9,281\n", {}, "278.2 to 281 look like kelvins"),
        ("t,T\n0,278.2\n9,281\n", {"unit": "degC"}, ""),
        ("t,T\n0,20\n9,300\n", {}, ""),
        ("t,T\n0,20\n", {}, "only line 2 was read"),
        ("t,side,T\n0,a,1\n0,b,2\n9,a,3\n9,b,4\n", {}, "each point twice"),
        ("t,T\n0,1\n5,1\n5,2\n9,2\n", {}, ""),
    ],
)
def test_doubtful_numbers_are_warned_of(tmp_path, content, keys, warning):
    assert_said(read(saved(tmp_path, content), **keys)[2], warning)


def test_ages_and_years_apart_stay_as_they_are(tmp_path):
    assert read(saved(tmp_path, "date,T\n15-Jan-20,1\n15-Feb-20,2\n15-Jan-21,3\n"))[0][-1] == 366 * 86_400
    assert read(saved(tmp_path, "time (s),T\n1e9,1\n3e9,2\n"))[0] == (1e9, 3e9)
    assert read(saved(tmp_path, "date,T\n2021-01-01,1\n2022-01-01,2\n2023-01-01,3\n"))[0] == (0, 31_536_000, 63_072_000)


@pytest.mark.parametrize("heading", ["q (kW/㎡)", "q kW/㎡", "q [кВт/м²]"])
def test_a_flux_in_other_scripts(tmp_path, heading):
    assert read(saved(tmp_path, f"t;{heading}\n0;1\n9;2\n"), "flux") == ((0, 9), (1000, 2000), "")


@pytest.mark.parametrize("heading", ["flux_kW_m2", "flux kW m-2"])
def test_a_flux_whose_unit_has_no_slash(tmp_path, heading):
    _, values, said = read(saved(tmp_path, f"t,{heading}\n0,1\n9,2\n"), "flux")
    assert values == (1000, 2000) and "by its name alone" in said


def test_a_legend_s_sum_of_energy_is_no_flux(tmp_path):
    with pytest.raises(heatsweep.StudyError, match="line 1 gives 'Q' in J/cm2, which is no heat flux"):
        read(saved(tmp_path, "Q = sunshine (J/cm2)\n\nt,Q\n0,1\n9,2\n"), "flux")


@pytest.mark.parametrize(("heading", "cell"), [("Hours", "5"), ("Time of peak", "14:00")])
def test_each_day_s_hours_are_not_its_clock(tmp_path, heading, cell):
    path = saved(tmp_path, f"Date,T,{heading}\n2020-01-01,1,{cell}\n2020-01-02,2,1{cell[-3:]}\n")
    assert read(path, column="T") == ((0, 86_400), (1, 2), "")


def test_a_workbook_s_numbers_keep_their_point_beside_text_with_commas(tmp_path):
    path = workbook(tmp_path, [["t", "T"], [0, 20.125], [1.5, "21,5"]])
    assert read(path) == read(path, decimal="comma") == ((0, 1.5), (20.125, 21.5), "")


def test_a_merged_title_heads_no_column(tmp_path):
    path = workbook(tmp_path, [["Oven (°F)"], ["t", "T (°C)"], [0, 20], [9, 30]], "A1:B1")
    assert read(path) == ((0, 9), (20, 30), "")


def cases(path):
    """Each case's d in mm and inside in degC, and the warnings."""
    keys = {"parameters": {"d": "100 mm", "inside": "20 degC"}, "domain": {"x": [0, "d"]}, "errors": False}
    sides = {"left": {"temperature": "inside"}, "right": {"temperature": 0}}
    loaded = heatsweep.load_study(study(cases={"file": str(path)}, boundaries=sides, **keys))
    return [tuple(dict(one.parameters).values()) for one in loaded.cases], " ".join(loaded.warnings)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("label,d,inside\n,m,°F\nA,0.25,68\nB,0.5,50\n", ""),
        ("label;d;inside\n-;[cm];[K]\nA;25;293,15\nB;50;283,15\n", ""),
        (",m,°F\nlabel,d,inside\nA,0.25,68\nB,0.5,50\n", ""),
        ("Walls, 2024\n,Geometry,Climate\nlabel,d (m),inside\nA,0.25,20\nB,0.5,10\n", ""),
        ("label,Geometry (m),Climate\n,d,inside\nA,0.25,20\nB,0.5,10\n", ""),
        (",Climate (°F),\nlabel,d (m),inside\nA,0.25,68\nB,0.5,50\n", "'inside' was taken to be in °F"),
        ("label,d,inside\nA,250,20\nTotal,500,10\n", "'Total', was read as a case"),
        ("label;d;inside\nA;0,25 m;20\nB;2*250;1e+1\n", ""),
        ("label,d (m),inside\nA,1/4,20\nB,5*10^-1,10\n", "'1/4' was read as a fraction"),
    ],
)
def test_a_case_list_takes_a_row_of_units_and_a_group_heading(tmp_path, content, warning):
    found, said = cases(saved(tmp_path, content))
    assert found == [(250, 20), (500, 10)]
    assert_said(said, warning)


def test_a_case_list_s_merged_cells(tmp_path):
    rows = [["label", "Wall (m)", "Air"], [None, "d", "inside"], ["A", 0.125, 20], ["B", 0.5]]
    assert cases(workbook(tmp_path, rows, "A1:A2", "C3:C4")) == ([(125, 20), (500, 20)], "")


@pytest.mark.parametrize("cell", ["(5)", "10-20", "10 – 20", "1/2/2024", "2024-01-02", "20+5", "(1.5e3)"])
def test_a_case_list_s_cell_is_not_arithmetic_by_chance(tmp_path, cell):
    with pytest.raises(heatsweep.StudyError, match=r"line 2.*is not a plain number"):
        cases(saved(tmp_path, f"label,inside\nA,{cell}\n"))
