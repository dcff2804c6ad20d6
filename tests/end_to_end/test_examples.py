"""The shipped studies: all of them with the slow tests, and else a few.

Two go through plain Snakemake, as in a checkout. The rest are solved into the same folder without it. Figures take most
of the time, so only `make test-all` draws those of every study.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from in_process import run_here
from support import EXAMPLES, ROOT, rows, stamps

import heatsweep

pytestmark = pytest.mark.xdist_group("examples")
SHIPPED = sorted(path.stem for path in EXAMPLES.glob("*.yaml"))
THROUGH_SNAKEMAKE = ["aluminium-bar", "nafems-t4"]
QUICK = [*THROUGH_SNAKEMAKE, "freezing-aluminium"]
VARIED = [  # one for each kind of dataset
    *QUICK,
    "floor-heating",
    "boiled-egg",
    "pressed-bars",
    "four-edge-plate",
    "iso10211-iron-bar",
    "fitted-rod",
    "quenched-sphere",
    "nafems-hollow-cylinder",
    "cold-plate",
    "heat-treatment",
]
NAMES = SHIPPED if "HEATSWEEP_TEST_SLOW" in os.environ else QUICK
DRAWN = SHIPPED if "HEATSWEEP_TEST_ALL" in os.environ else [*VARIED, "hollow-block"]


def snakemake(checkout, *words, status=0):
    done = subprocess.run([sys.executable, "-m", "snakemake", *words], cwd=checkout, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for part in ("workflow", "config", "profiles"):
        shutil.copytree(ROOT / part, folder / part)
    for part in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / part, folder)
    assert "solve" in snakemake(folder, "-n")
    assert not (folder / "results").exists()
    for name in NAMES:
        path = folder / "config" / "studies" / f"{name}.yaml"
        if name not in DRAWN:
            path.write_text(f"{path.read_text()}figures: false\n")
        if name not in THROUGH_SNAKEMAKE:
            run_here(path, cwd=folder)
    (folder / "config" / "config.yaml").write_text(json.dumps({"studies": THROUGH_SNAKEMAKE}))
    assert "1 of 1 expectation met" in snakemake(folder, "--cores", "all")
    return folder


@pytest.mark.parametrize("name", NAMES)
def test_each_meets_its_values_with_all_its_figures(checkout, name):
    folder = checkout / "results" / name
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["met"] and not summary["unmet"] and not summary["failed"]
    assert not [warning for warning in summary["warnings"] if "figure" in warning or "has a peak" in warning]
    assert (name in DRAWN) <= len(list(folder.glob("figures/*"))) <= 30
    assert f"./{name}/report.html" in (checkout / "results" / "index.html").read_text()


def test_the_aluminium_bar_s_table(checkout):
    folder = checkout / "results" / "aluminium-bar"
    assert "met</span> expectation 1 (line 21), 56 values" in (folder / "report.html").read_text()
    assert [row["case"] for row in rows(folder / "cases.csv") if row["status"] == "skipped"] == [
        "aluminium_explicit_24",
        "aluminium_explicit_48",
    ]
    table = rows(folder / "tables" / "aluminium_explicit_12.csv")
    assert [row["t (s)"] for row in table] == [str(t) for t in range(100, 2901, 400)]
    assert float(table[0]["s13"]) == pytest.approx(94.31, abs=0.01)


def test_the_tables_agree_with_each_other(checkout):
    folder = checkout / "results" / "nafems-t4"
    with heatsweep.open_results(folder) as results:
        for row in rows(folder / "stations.csv"):
            swept = results.sweep.sel({axis: row[axis] for axis in ("material", "method", "resolution", "station")})
            assert (swept.temperature, swept.error_estimate) == (
                float(row["temperature"]),
                float(row["error_estimate"]),
            )
            assert results[row["case"]].u.sel(x=0.6, y=0.2, method="nearest") == float(row["temperature"])
    flows = {row["boundary"]: float(row["heat_flow"]) for row in rows(folder / "heat_flow.csv")}
    assert list(flows) == ["left", "x_max", "bottom", "y_max"]
    assert sum(flows.values()) == pytest.approx(0, abs=1e-6)
    assert float(rows(folder / "convergence.csv")[0]["extrapolated"]) == pytest.approx(18.2538, abs=2e-4)


def test_datasets_pass_the_cf_checker(checkout):
    files = [
        file
        for name in VARIED
        if name in NAMES
        for file in (next(checkout.glob(f"results/{name}/cases/*.nc")), checkout / "results" / name / "sweep.nc")
    ]
    checker = Path(sys.executable).with_name("compliance-checker")
    done = subprocess.run(
        [checker, "--test", "cf:1.11", "--criteria", "strict", *files], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    assert done.stdout.count("All tests passed") == len(files)


@pytest.mark.slow
def test_a_second_run_does_nothing_and_snakemake_s_own_tools_work(checkout):
    before = stamps(checkout / "results", "*/*")
    assert "Nothing to be done" in snakemake(checkout, "--cores", "all")
    assert "in a good condition" in snakemake(checkout, "--lint")
    snakemake(checkout, "--report", "report.html")
    assert "contours" in (checkout / "report.html").read_text()
    assert {k: v for k, v in stamps(checkout / "results", "*/*").items() if k != "plan.json"} == {
        k: v for k, v in before.items() if k != "plan.json"
    }


@pytest.mark.slow
def test_plain_snakemake_fails_on_an_unmet_expectation_but_keeps_the_tables(checkout):
    (checkout / "wrong.yaml").write_text((EXAMPLES / "nafems-t2.yaml").read_text().replace("end: 927.0", "end: 900"))
    assert "unmet" in snakemake(checkout, "--cores", "1", "--config", "studies=wrong.yaml", "results=other", status=1)
    assert (checkout / "other" / "wrong" / "stations.csv").exists()


def test_the_verification_page_shows_what_is_computed(checkout):
    page = (ROOT / "docs" / "methods" / "verification.md").read_text()
    listed = re.findall(r"^\| \[([\w-]+)\].*\| `(\S+)` \| (\w+)(?:, t = (\S+))? \| \S+ \| (\S+) \|", page, re.MULTILINE)
    assert sorted(name for name, *_ in listed) == SHIPPED
    for name, case, station, t, ours in (row for row in listed if row[0] in NAMES):
        folder = checkout / "results" / name
        [found] = [
            row.get("temperature") or row["value"]
            for table in (*folder.glob("stations.csv"), *folder.glob("answers.csv"))
            for row in rows(table)
            if (row["case"], row.get("station") or row["answer"], row["t"]) == (case, station, t)
        ]
        assert float(found) == pytest.approx(float(ours), abs=0.51 * 10 ** -len(ours.partition(".")[2]))
