"""`heatsweep solve`, and the findings that it prints."""

import csv
import io
import json
import re
import sys
import time

import pytest
from in_process import cli_here, run_here, solve_here
from support import EXAMPLES, rows, study, tree, write

from heatsweep.cli import status as status_module
from heatsweep.cli.status import StatusLine
from heatsweep.results.folders.summary import Summary

VALUE = r"(-?[\d.]+) +± ([\d.]+)"
HEATED = study(
    parameters={"q": "2 kW/m3"},
    source="q*sin(pi*x)",
    resolution=16,
    stations={"middle": {"x": 0.5}},
    answers={"loss": {"heat_flow": "right"}},
)


def test_each_value_is_within_its_printed_error_of_the_truth_and_no_file_is_written(tmp_path):
    write(tmp_path / "s.yaml", HEATED)
    before = tree(tmp_path)
    printed = solve_here("s.yaml", "--set", "q=3", cwd=tmp_path).stdout
    assert tree(tmp_path) == before
    for name, unit, truth in (("middle", "°C", 0.5 + 3000 / 9.8696044), ("loss", "W/m²", 1 - 3000 / 3.14159265)):
        value, error = map(float, re.search(rf"{name} +{VALUE} +{unit}", printed).groups())
        assert abs(value - truth) <= error < 3 * abs(value - truth)


def test_solve_and_run_give_the_same_numbers_in_every_format(tmp_path):
    content = HEATED | {"initial": 0, "time": {"end": 0.1, "save": [0.05, 0.1]}}
    content["sweep"] = content["sweep"] | {"method": ["auto", "implicit"]}
    run_here(write(tmp_path / "s.yaml", content), cwd=tmp_path)
    assert solve_here("s.yaml", cwd=tmp_path).stdout.splitlines() == Summary.read(tmp_path / "results/s").findings

    def numbers(table):
        return [(row["case"], float(row["t"]), float(row["value"]), float(row["error_estimate"])) for row in table]

    stored = numbers(rows(tmp_path / "results/s/answers.csv"))
    as_json = json.loads(solve_here("s.yaml", "--format", "json", cwd=tmp_path).stdout)
    as_csv = csv.DictReader(io.StringIO(solve_here("s.yaml", "--format", "csv", cwd=tmp_path).stdout))
    assert len(stored) == 4
    assert numbers(as_json["answers"]) == numbers(row for row in as_csv if row["kind"] == "answer") == stored


def test_a_small_rod_is_printed_node_by_node_as_the_textbook_has_it(tmp_path):
    """Chapra and Canale's example 30.1."""
    sides = {"left": {"temperature": 100}, "right": {"temperature": 50}}
    keys = {"units": {"length": "cm"}, "domain": {"x": [0, 10]}, "initial": 0, "time": {"end": 0.2, "step": 0.1}}
    write(tmp_path / "s.yaml", study({"diffusivity": "0.835 cm2/s"}, "explicit", 5, boundaries=sides, **keys))
    lines = [line.split() for line in solve_here("s.yaml", cwd=tmp_path).stdout.splitlines()]
    assert ["0.2", "100.0000", "4.0878", "0.0436", "0.0218", "2.0439", "50.0000"] in [line[:7] for line in lines]


def test_a_large_sweep_is_summarised_by_its_extremes(tmp_path):
    write(tmp_path / "s.yaml", HEATED | {"errors": False, "sweep": HEATED["sweep"] | {"q": list(range(1, 41))}})
    printed = solve_here("s.yaml", cwd=tmp_path).stdout
    assert re.search(r"middle \(°C\) +lowest +q = 1 .*\n +highest +q = 40 ", printed)
    assert "± ?" in printed and "extremes of 40 cases" in printed and len(printed.splitlines()) < 15


@pytest.mark.parametrize("name", ["aluminium-bar", "nine-unknowns", "unit-rod", "metal-rods", "fitted-rod", "many"])
def test_it_fits_in_80_columns(tmp_path, name):
    names = [f"a_long_parameter_{number}" for number in range(8)]
    listed = [dict.fromkeys(names, value) for value in (1, 2)]
    stations = {f"station number {number}": {"x": number / 20} for number in range(20)}
    many = study(parameters=listed[0], cases=listed, source="+".join(names), stations=stations, title="Long " * 30)
    path = write(tmp_path / "s.yaml", many) if name == "many" else EXAMPLES / f"{name}.yaml"
    lines = solve_here(path, cwd=tmp_path).stdout.splitlines()
    assert len(lines) > 5 and max(map(len, lines)) <= 80


def test_trouble_goes_to_standard_error_and_sets_the_status(tmp_path):
    write(tmp_path / "s.yaml", study(method=["jacobi", "direct"], solver={"max_iterations": 3}))
    done = solve_here("s.yaml", "--format", "json", cwd=tmp_path, status=1)
    assert [case["status"] for case in json.loads(done.stdout)["cases"]] == ["failed", "ok"]
    assert "failed: m_jacobi_10" in done.stderr
    for words, cause in [(["--set", "q"], "NAME=VALUE"), (["--set", "q=1"], "'q'"), (["--report", "s.yaml"], ".html")]:
        assert cause in solve_here("s.yaml", *words, cwd=tmp_path, status=2).stderr


def test_a_setting_that_would_not_follow_the_others_is_refused(tmp_path):
    write(tmp_path / "s.yaml", study(parameters={"a": 8, "b": "a", "c": 1}, source="c", stations={"p": {"x": 0.5}}))
    assert "p  1.000" in solve_here("s.yaml", "--set", "c=b/2", cwd=tmp_path).stdout
    assert "would not follow a" in solve_here("s.yaml", "--set", "c=b/2", "--set", "a=1", cwd=tmp_path, status=2).stderr


def test_the_extremes_of_a_sweep_count_the_cases_without_a_value(tmp_path):
    keys = {
        "parameters": {"v": 1},
        "answers": {"depth": {"isotherm": "v", "from": {"x": 0}, "to": {"x": 1}}},
        "errors": False,
    }
    write(tmp_path / "s.yaml", study(sweep={"v": {"from": 0.025, "to": 1.475, "count": 30}}, **keys))
    assert "none in 10" in solve_here("s.yaml", cwd=tmp_path).stdout


def test_the_report_is_the_only_file_that_is_written(tmp_path):
    solve_here(write(tmp_path / "s.yaml", HEATED | {"figures": True}), "--report", "out.html", cwd=tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["out.html", "s.yaml"]
    page = (tmp_path / "out.html").read_text()
    assert "data:image/png" in page and "figures/" not in page


def test_plot_takes_a_study_s_folder_and_a_case_s(tmp_path):
    run_here(write(tmp_path / "s.yaml", study(initial=0, time={"end": 1}, errors=False)), cwd=tmp_path)
    options = ["--figure", "profiles", "--time", 0.5, "--size", "254x127mm", "--format", "svg"]
    for path in ("results/s", "results/s/by-case/material~m/method~auto/resolution~10"):
        [drawn] = cli_here("plot", path, *options, cwd=tmp_path).split()
        assert 'width="720pt" height="360pt"' in (tmp_path / drawn).read_text()
    assert "Name one study's folder" in cli_here("plot", "results", cwd=tmp_path, status=2)


def test_a_log_gets_a_line_of_progress_only_when_there_is_news(capsys, monkeypatch):
    monkeypatch.setattr(status_module, "_LOG_SECONDS", 0)
    line = StatusLine("planning")
    for later, share in ((1, 0), (2, 0), (3, 0), (10, 0.25), (11, 0.25), (12, 0.75)):
        line.show("solving", lambda share=share: share)
        line._draw(time.monotonic() + later)
    said = capsys.readouterr().err.splitlines()
    assert said == ["solving", "solving: 25%, about 30 s left", "solving: 75%, about 4 s left"]


def test_a_terminal_gets_one_line_that_moves_and_is_erased(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with StatusLine("planning") as line:
        for later in (1, 2):
            line._draw(time.monotonic() + later)
    said = capsys.readouterr().err
    assert "\n" not in said and said.count("\r\x1b[Kplanning") >= 2 and said.endswith("\r\x1b[K")
