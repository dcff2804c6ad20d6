import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
import zipfile
from datetime import UTC, datetime
from urllib.parse import unquote

import numpy as np
import pytest
from in_process import cli_here, run_here
from support import ROOT, cli, rows, study, write

import heatsweep


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Of a study that reads a table from outside its folder. Only the archive is left."""
    home = tmp_path_factory.mktemp("archive")
    (home / "work" / "studies").mkdir(parents=True)
    write(home / "work" / "oven.csv", "time,T\n0,0\n1,50\n")
    sides = {"left": {"temperature": {"file": "../oven.csv"}}, "others": "insulated"}
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "initial": 0, "time": {"end": 1, "step": 0.1, "save": [0.5, 1]}}
    write(home / "work" / "studies" / "oven.yaml", study(method=["implicit", "auto"], boundaries=sides, **keys))
    run_here("studies/oven.yaml", cwd=home / "work")
    write(home / "work" / "oven.csv", "0,99\n")  # too late to matter
    credits = ["--license", "CC0-1.0", "--description", "An oven wall.", "--creator", "A", "--creator", "B"]
    credits += ["--orcid", "", "--orcid", "0000-0000-0000-001x"]
    cli_here("archive", "results/oven", "-o", home / "oven.zip", *credits, cwd=home / "work")
    shutil.rmtree(home / "work")
    return home / "oven.zip"


def rewritten(archive, target, change):
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(target, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        change(members)
        for name, data in members.items():
            new.writestr(name, data)
    return target


@pytest.mark.slow
def test_it_solves_again_to_no_difference_from_the_archive_alone(archive, tmp_path):
    assert "Solved 2 cases again. Largest difference: 0 degrees" in cli(
        "verify", archive, "--rerun", "-c", 1, cwd=tmp_path
    )
    assert not list(tmp_path.iterdir())


def test_it_describes_itself(archive):
    with zipfile.ZipFile(archive) as members:
        graph = {entity["@id"]: entity for entity in json.loads(members.read("ro-crate-metadata.json"))["@graph"]}
        assert graph["ro-crate-metadata.json"]["about"] == {"@id": "./"}
        assert graph[graph["./"]["license"]["@id"]]["name"] == "CC0-1.0"
        assert graph["./"]["license"]["@id"] == "https://spdx.org/licenses/CC0-1.0"
        assert graph["./"]["description"] == "An oven wall."
        assert graph["https://orcid.org/0000-0000-0000-001X"]["name"] == "B"
        assert unquote(graph["#heatsweep"]["url"]) in members.namelist()
        assert datetime.fromisoformat(graph["#run"]["endTime"]) <= datetime.now(UTC)
        readme = members.read("README.md").decode()
        assert all(part in readme for part in ("An oven wall.", "001X", "`sweep.nc`", "heatsweep run study/oven.yaml"))
        assert graph["sweep.nc"]["sha256"] == hashlib.sha256(members.read("sweep.nc")).hexdigest()
        requirements = members.read("requirements.txt").decode()
        assert f"\nnumpy=={np.__version__}" in requirements
        assert f"Python {platform.python_version()}" in requirements


@pytest.mark.parametrize(
    ("orcids", "cause"),
    [(["0000-0000-0000-0010"], "wrong digit"), (["12"], "not an ORCID"), (["", ""], "one --orcid for each")],
)
def test_an_orcid_that_cannot_be_right_is_refused(tmp_path, orcids, cause):
    words = [f"--orcid={orcid}" for orcid in orcids]
    assert cause in cli_here("archive", ".", "-o", "a.zip", "--creator", "A", *words, cwd=tmp_path, status=2)


def test_any_altered_missing_or_added_member_is_caught(archive, tmp_path):
    from heatsweep.results.folders.archive import damage

    def faults(change):
        with zipfile.ZipFile(rewritten(archive, tmp_path / "changed.zip", change)) as changed:
            return " ".join(damage(changed))

    assert not faults(lambda members: None)
    with zipfile.ZipFile(archive) as members:
        names = members.namelist()
    for name in names:
        assert name in faults(lambda members, name=name: members.pop(name))
        assert name in faults(lambda members, name=name: members.update({name: members[name] + b"\n"}))
    assert "extra.txt" in faults(lambda members: members.update({"extra.txt": b""}))


def test_a_member_cannot_write_outside_and_a_cut_file_does_not_verify(archive, tmp_path):
    (tmp_path / "here").mkdir()
    escaping = rewritten(archive, tmp_path / "here" / "a.zip", lambda members: members.update({"../escaped": b"x"}))
    assert "outside the archive" in cli_here("verify", escaping, "--rerun", cwd=tmp_path / "here", status=1)
    assert [file.name for file in tmp_path.iterdir()] == ["here"]
    escaping.write_bytes(archive.read_bytes()[:-200])
    assert "does not verify" in cli_here("verify", escaping, cwd=tmp_path, status=1)


@pytest.mark.slow
def test_rerun_notices_results_that_do_not_follow_from_the_study(archive, tmp_path):
    with zipfile.ZipFile(archive) as members:
        members.extractall(tmp_path / "oven")
    write(tmp_path / "oven" / "study" / "input-1-oven.csv", "time,T\n0,0\n1,51\n")
    cli_here("archive", "oven", "-o", "again.zip", cwd=tmp_path)
    assert "Largest difference: 1 degrees" in cli_here("verify", "again.zip", "--rerun", cwd=tmp_path, status=1)


def test_format_version_1_opens_whole():
    path = ROOT / "tests" / "results" / "format-1.zip"
    with heatsweep.open_results(path) as results:
        assert list(results) == ["steel_implicit_4_h=10", "steel_implicit_4_h=1000"]
        field = results["steel_implicit_4_h=1000"]
        assert not field.u.variable._in_memory
        assert field.u.dims == ("t", "y", "x")
        assert {"qx", "qy", "heat_flow", "mean_temperature"} <= set(field.data_vars)
        corner = results.sweep.temperature.sel(material="steel", h=1000, station="corner", t=600).item()
        assert corner == field.u.values[-1, -1, -1] == pytest.approx(41.3682375389447, abs=1e-9)


def test_format_version_1_still_verifies_and_draws(tmp_path):
    path = ROOT / "tests" / "results" / "format-1.zip"
    cli_here("verify", path, "--rerun", cwd=tmp_path)
    with zipfile.ZipFile(path) as members:
        members.extractall(tmp_path)
    assert "contours.pdf" in cli_here("plot", next(tmp_path.glob("cases/*.nc")), "--format", "pdf", cwd=tmp_path)


def test_what_is_not_results_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent.zip", write(tmp_path / "text.zip", "no")):
        with pytest.raises(heatsweep.ResultsError):
            heatsweep.open_results(path)


@pytest.mark.slow
def test_an_unpacked_archive_installs_and_runs(archive, tmp_path):
    with zipfile.ZipFile(archive) as members:
        members.extractall(tmp_path / "oven")
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--quiet"]
    # Every pin is one that this environment meets, so only heatsweep itself would be installed.
    planned = subprocess.run(
        [*pip, "--dry-run", "--report", "-", "-r", tmp_path / "oven" / "requirements.txt"],
        capture_output=True,
        check=True,
    )
    assert [each["metadata"]["name"] for each in json.loads(planned.stdout)["install"]] == ["heatsweep"]
    subprocess.run([*pip, "--no-deps", "--target", tmp_path / "lib", *tmp_path.glob("oven/software/*.whl")], check=True)
    cli("run", "oven/study/oven.yaml", cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(tmp_path / "lib")})
    assert str(tmp_path / "lib") in (tmp_path / "results" / ".heatsweep" / "snakemake.log").read_text()
    assert rows(tmp_path / "results" / "oven" / "stations.csv") == rows(tmp_path / "oven" / "stations.csv")


def test_extra_files_are_packed_and_checked(archive, tmp_path):
    with zipfile.ZipFile(archive) as members:
        members.extractall(tmp_path / "oven")
    (tmp_path / "scripts").mkdir()
    for name in ("readings.csv", "scripts/plot.py", "scripts/readings.csv"):
        write(tmp_path / name, name)
    assert "would both be" in cli_here(
        "archive", "oven", "readings.csv", "scripts/readings.csv", "-o", "a.zip", cwd=tmp_path, status=2
    )
    assert "no file" in cli_here("archive", "oven", "absent.csv", "-o", "a.zip", cwd=tmp_path, status=2)
    cli_here("archive", "oven", "readings.csv", "scripts", "-o", "a.zip", cwd=tmp_path)
    with zipfile.ZipFile(tmp_path / "a.zip") as members:
        assert members.read("extra/scripts/plot.py") == b"scripts/plot.py"
        assert b"extra/readings.csv" in members.read("SHA256SUMS")
    cli_here("verify", "a.zip", cwd=tmp_path)
