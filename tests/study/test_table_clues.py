"""Tables whose time or unit stands partly outside its own column's heading and cells."""

from datetime import date, time

import openpyxl
import pytest
from support import study

import heatsweep

DAY = 86_400


def saved(tmp_path, text):
    """Writes a file whose lines are parted by bars."""
    path = tmp_path / "t.csv"
    path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return path


def workbook(tmp_path, rows, *formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for column, code in zip(book.active.columns, formats, strict=False):
        for cell in column:
            cell.number_format = code
    book.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def read(path, kind="temperature", units=None, **keys):
    """The points and values of a boundary's table, and the file's warnings as one text."""
    sides = {"left": {kind: {"file": str(path), **keys}}, "right": "insulated"}
    body = {"domain": {"x": [0, 1]}, "sweep": {"material": "steel", "resolution": 4}, "units": units or {}}
    loaded = heatsweep.load_study({**body, "boundaries": sides, "initial": 0, "time": {"end": 1}, "errors": False})
    table = getattr(loaded.cases[0].problem.sides["x_min"][0].condition, kind)
    return list(table.points), list(table.values), " ".join(text for text in loaded.warnings if path.name in text)


def assert_said(said, warning):
    assert warning in said if warning else not said, said


@pytest.mark.parametrize(
    ("text", "last", "warning"),
    [
        ("Date,Time,AM/PM,T|03/14/2024,01:00,AM,10|03/14/2024,02:00,PM,20", 13 * 3600, ""),
        ("Date Time AMPM T|03/14/2024 01:00 AM 10|03/14/2024 02:00 PM 20", 13 * 3600, ""),
        ("Date,Hour,Half,T|2024-03-14,12,a.m.,10|2024-03-14,1,p.m.,20", 13 * 3600, ""),
        ("日付,区分,時刻,T|2024/3/14,午前,1:00,10|2024/3/14,午後,2:00,20", 13 * 3600, ""),
        ("Time,Shift,T|11:00:00,AM,10|13:00:00,PM,20", 7200, ""),
        ("Time,ms,T|2024/03/01 10:00:00,900,10|2024/03/01 10:00:01,50,20", 0.15, ""),
        ("Time,ms,us,T|10:00:00,900,5,10|10:00:01,50,10,20", 0.150005, ""),
        ("Time,Sec,T|2024/03/01 10:00,50,10|2024/03/01 10:01,5,20", 15, ""),
        ("Time,ms,T|10:00:00.900,900,10|10:00:01.050,50,20", 0.15, ""),
        ("hh,mm,ss,ms,T|10,0,0,900,10|10,0,1,50,20", 0.15, ""),
        ("Scan,Time,T|1,3/14/2024 10:00:00:000,10|2,3/14/2024 10:00:00:500,20", 0.5, ""),
        ("datetime,tz_cd,T|2024-03-10 01:00,EST,10|2024-03-10 03:00,EDT,20", 3600, ""),
        ("Date,Time,Z,T|2024-10-27,02:30,MESZ,10|2024-10-27,02:00,MEZ,20", 1800, ""),
        ("time,UTC offset,T|2024-03-31 01:00,1,10|2024-03-31 03:00,2,20", 3600, ""),
        ("time,tz,T|2024-03-31 01:00,+01:00,10|2024-03-31 03:00,+02:00,20", 3600, ""),
        ("time UTC,tz,T|2024-03-10 06:00,EST,10|2024-03-10 07:00,EDT,20", 3600, ""),
        ("time,T|2024-03-01 01:00:00 CET,10|2024-03-01 02:00:00 CET,20", 3600, ""),
        ("time,T|2024-03-31 00:30 GMT,10|2024-03-31 02:00 BST,20", 1800, ""),
        ("Date;Time;T|14.3.2024;10.30;10|14.3.2024;11.00;20", 1800, "hours and minutes"),
        ("Date;Time (hh.mm);T|14.3.2024;10.50;10|14.3.2024;11.00;20", 600, ""),
        ("Hours,T|0.00,10|1.30,20", 4680, ""),
        ("Time,Seconds,T|10:00:30,0,10|10:01:00,30,20", 30, ""),
        ("Time,AM/PM,T|1:00:00,A,10|2:00:00,P,20", 13 * 3600, ""),
        ("Date,Time,T|2024-03-01,early,10|2024-03-02,late,20", DAY, "without the times under 'Time'"),
        ("Date;Hour;T|14.3.2024;9.45;10|14.3.2024;10.00;20", 900, "hours and minutes"),
        ("Date;Hour;T|14.3.2024;9.50;10|14.3.2024;10.00;20", 1800, ""),
        ("Pvm;Klo;T|14.3.2024;10.30.15;10|14.3.2024;10.30.45;20", 30, ""),
        ("Aika;T|14.3.2024 10.30;10|14.3.2024 11.00;20", 1800, ""),
        ("Date;Heure;T|14/03/2024;10h30;10|14/03/2024;11h00;20", 1800, ""),
        ("Day,Time,T|Fri,08:00,10|Mon,09:00,20", 3 * DAY + 3600, ""),
        ("Day,Hour,T|Sunday,8,10|Monday,9,20", DAY + 3600, ""),
        ("Time,T|Mon 08:00,10|Tue 09:00,20", DAY + 3600, ""),
        ("Day,Date,Time,T|Mon,2024-03-04,08:00,10|Tue,2024-03-12,08:00,20", 8 * DAY, ""),
        ("Date,Time,T|2024-03-01,08:00,10|,09:00,20", 3600, "repeat the one above"),
        ("Year,Month,Day,T|2024,2,28,10|,3,1,20", 2 * DAY, "repeat the one above"),
        ("Date,T|45352.25,10|45353,20", 0.75 * DAY, "count of days"),
        ("Date,Time,T|45352,08:00,10|45353,09:00,20", DAY + 3600, "count of days"),
        ("DOY,T|60,10|61.5,20", 1.5 * DAY, "count of days"),
        ("Julian day,T|60,10|61.5,20", 1.5 * DAY, "count of days"),
        ("MJD,T|60370,10|60371,20", DAY, "count of days"),
        ("Month,T|2,10|4,20", 59 * DAY, "count of months"),
        ("Month,T|12,10|2,20", 62 * DAY, "count of months"),
        ("Jour;T|0;10|2;20", 2 * DAY, ""),
        ("ms,Time,T|900,10:00:00,10|100,10:00:01,20", 0.2, ""),
        ("sec,ms,T|0,900,10|1,100,20", 1, "'ms' was not added"),
        ("time,T|2024-03-01 10:00:00 +0100 CET,10|2024-03-01 11:00:00 +0100 CET,20", 3600, ""),
        ("time,T|2024-03-01 10:00 (CET),10|2024-03-01 11:00 (CET),20", 3600, ""),
        ("Week,T|1,10|2,20", 7 * DAY, "count of weeks"),
        ("Year,T|2020,10|2021,20", 365.25 * DAY, "count of years"),
        ("Years,T|0,10|2,20", 730.5 * DAY, ""),
        ("Sample interval: 10 s|Sample,T|1,10|2,20", 10, "10 s apart, by line 1"),
        ("Rate (Hz),50|Reading,T|0,10|1,20", 0.02, "0.02 s apart"),
        ("Logging interval,5,min|No.,T|1,10|2,20", 300, "300 s apart"),
        ("Sample,T|0,10|1,20", 1, "numbers the rows, but was read as the time"),
        ("timeMs,T|0,10|500,20", 0.5, "in ms"),
        ("TIMEMS,T|0,10|500,20", 0.5, "in ms"),
        ("time_us,T|0,10|500,20", 0.0005, "in us"),
        ("time_years,T|0,10|2,20", 730.5 * DAY, "in years"),
        ("t,tmpf|0,50|1,68", 1, "in f"),
        ("t,SOILTEMP1F|0,50|1,68", 1, "in F"),
        ("Time,T|0 min,50 °F|1 min,68 °F", 60, ""),
        ("Time;5 cm|0s;283,15K|1s;293,15K", 1, ""),
        ("Number,Date&Time,ms,CH1|NO.,Time,ms,degF|1,2024/03/01 10:00:00,0,50|2,2024/03/01 10:00:00,500,68", 0.5, ""),
    ],
)
def test_two_rows_are_read_as_they_are_meant(tmp_path, text, last, warning):
    points, values, said = read(saved(tmp_path, text))
    assert points == pytest.approx([0, last], rel=1e-12)
    assert values == pytest.approx([10, 20])
    assert_said(said, warning)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,sensor,T|0,A,10|1,B,90|10,A,20|11,B,90", "'sensor' holds 'A', 'B' by turns"),
        ("time,Channel ID,T|0,1,10|1,2,11|10,1,12|11,2,13", "several series"),
        ("time,T|2024-03-01 10:00 +0100 local,10|2024-03-01 11:00 +0100 local,20", "'time' holds '2024"),
        ("Month,T|Jan,10|Feb,20", "'Month' holds 'Jan'"),
        ("Stamp,x,T|A1,1,10|A2,2,20", "'Stamp' holds 'A1'"),
        ("Tag,Zeit,T|Mo,08:00,10|Di,09:00,20", "'Tag' holds 'Mo'"),
        ("time,T|2024-03-01 01:00 EST,10|2024-03-01 02:00 CST,20", "zones CST and EST"),
        ("time,tz,T|2024-03-01 01:00,East,10|2024-03-01 02:00,West,20", "under 'tz'"),
        ("Date;Time;T|14.3.2024;10.50;10|14.3.2024;11.00;20", "not known as a time of day"),
        ("Date,Time,T|45352,0.25,10|45352,0.5,20", "not known as a time of day"),
        ("Time,T|10.00,1|10.30,2|11.00,3|11.30,4", "step as a clock does"),
        ("Time (Ms),T|0,1|1,2", "ms or megaseconds"),
        ("Time,T|30 s,1|1 min,2", "line 3.*is in s, but this cell shows min"),
        ("Time,T (C)|0,50 °F|1,68 °F", "is in C, but this cell shows °F"),
    ],
)
def test_the_cause_of_a_refusal_is_named(tmp_path, text, cause):
    with pytest.raises(heatsweep.StudyError, match=cause):
        read(saved(tmp_path, text), column="T")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("t,room,T|0,A,10|1,B,90|10,A,12|11,B,90", "may be several series"),
        ("t,depth,T|0,5,10|1,10,90|10,5,12|11,10,90", "may be several series"),
        ("t,probe,T|0,A,10|1,A,11|2,B,12|3,B,13", "may be several series"),
        ("t,heater,T|0,off,10|1,off,10|2,on,50|3,on,50|4,off,10|5,off,10", ""),
        ("t,flag,T|0,a,10|1,b,11|2,a,12|3,b,13", ""),
        ("t,id,T|0,a,10|1,b,11|2,a,12|3,b,13", "may be several series"),
        (",T|0,10|1,20|2,30", "numbers the rows"),
        ("When,x,T|A1,1,10|A2,2,20", "'When' holds 'A1'"),
        ("Temperatures in °C|t,T|0,250|9,300", ""),
        ("Alarm at 20 °C|t,T|0,250|9,300", "look like kelvins"),
    ],
)
def test_what_can_only_be_suspected_is_warned_of(tmp_path, text, warning):
    assert_said(read(saved(tmp_path, text), column="T")[2], warning)


@pytest.mark.parametrize(
    ("name", "warning"), [("HeatFluxKW", "KW"), ("fluxkwm2", "kw"), ("qMW", "MW"), ("BRICKWALL", ""), ("backward", "")]
)
def test_a_unit_that_ends_a_name_is_warned_of(tmp_path, name, warning):
    assert_said(read(saved(tmp_path, f"t,{name}|0,1|9,3"), "flux")[2], warning and f"mentions {warning}")


def test_a_count_of_the_study_s_own_unit_stands_as_it_is(tmp_path):
    assert read(saved(tmp_path, "DOY,T|60,1|61,2"), units={"time": "day"})[0] == [60, 61]
    assert read(saved(tmp_path, "DOY,T|60,1|61,2"), start=59)[0] == [DAY, 2 * DAY]


def test_a_workbook_s_number_formats_give_units(tmp_path):
    rows = [["Time", "T"], [0, 50], [1.5, 68]]
    assert read(workbook(tmp_path, rows, '0" min"', r"0.0\ \°\F")) == ([0, 90], [10, 20], "")
    # These are shown in thousands, and stored as they are.
    assert read(workbook(tmp_path, rows, "0.0", '0.0," kW/m2"'), "flux") == ([0, 1.5], [50, 68], "")


def test_a_workbook_may_date_only_each_day_s_first_row(tmp_path):
    rows = [["Date", "Time", "T"], [date(2024, 3, 1), time(23), 1], [date(2024, 3, 2), time(0), 2], [None, time(1), 3]]
    assert read(workbook(tmp_path, rows))[:2] == ([0, 3600, 7200], [1, 2, 3])


def cases(path):
    return heatsweep.load_study(study(parameters={"L": "1 m"}, domain={"x": [0, "L"]}, cases={"file": str(path)})).cases


@pytest.mark.parametrize("gap", ["n/a", "#DIV/0!", "NaN", "-"])
def test_a_gap_in_a_case_list_is_called_one(tmp_path, gap):
    with pytest.raises(heatsweep.StudyError, match=r"line 3.*marks a missing value"):
        cases(saved(tmp_path, f"label,L|a,1|b,{gap}"))


def test_a_case_list_takes_the_unit_of_a_number_format(tmp_path):
    listed = cases(workbook(tmp_path, [["L"], [20], [50]], '0" mm"'))
    assert sorted({case.parameters["L"] for case in listed}) == [0.02, 0.05]
