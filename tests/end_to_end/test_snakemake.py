"""heatsweep among Snakemake's profiles, executors and modules."""

import json
import os
import re
import shutil

import numpy as np
import pytest
from support import ROOT, cli, load, long_rod, snakemake, stamps, study, write

import heatsweep

MANY = study(method="implicit", initial=0, source="q*j1(t)", parameters={"q": 1}, time={"end": 1, "step": 1e-4})
MANY["sweep"]["q"] = {"from": 1, "to": 2, "count": 100}


def solve_jobs(output):
    return int(re.search(r"^solve +(\d+)", output, re.MULTILINE)[1])


@pytest.mark.slow
def test_every_way_to_a_cluster_gets_its_packing(tmp_path):
    write(tmp_path / "s.yaml", MANY)
    shutil.copytree(ROOT / "workflow" / "profiles" / "slurm", tmp_path / "ours")
    plain = ["-s", heatsweep.SNAKEFILE, "-n", "--config", "studies=s.yaml"]
    assert solve_jobs(snakemake(tmp_path, *plain, "--profile", "ours")) == 32
    assert solve_jobs(cli("run", "s.yaml", "--", "-n", "--profile", "ours", cwd=tmp_path)) == 32
    (tmp_path / "not-slurm").mkdir()
    write(tmp_path / "not-slurm" / "config.yaml", "printshellcmds: true")
    assert solve_jobs(cli("run", "s.yaml", "-c", 2, "--", "-n", "--profile", "not-slurm", cwd=tmp_path)) == 2
    assert "solve" in snakemake(tmp_path, "-s", heatsweep.SNAKEFILE, "--dag", "--config", "studies=s.yaml")
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_no_profile_is_adopted_from_the_working_directory(tmp_path):
    for folder in ("default", "profiles/default"):
        (tmp_path / folder).mkdir(parents=True)
        write(tmp_path / folder / "config.yaml", "dry-run: true")
    write(tmp_path / "s.yaml", study())
    assert "1 solved" in cli("run", "s.yaml", cwd=tmp_path)
    assert "unrecognized arguments" in cli("run", "s.yaml", "--", "--no-such-flag", cwd=tmp_path, status=2)


@pytest.mark.slow
def test_local_jobs_share_the_memory_of_an_allocation(tmp_path):
    env = {**os.environ, "SLURM_MEM_PER_NODE": "1000"}
    write(tmp_path / "s.yaml", study())
    cli("run", "s.yaml", cwd=tmp_path, env=env)
    assert re.search("Provided resources: mem_mb=.*943", (tmp_path / "results/.heatsweep/snakemake.log").read_text())
    write(tmp_path / "s.yaml", study(resolution=[10, 2e7]))
    assert re.search(
        "warning: m_auto_20000000.*: needs about .* has 940 MB", cli("check", "s.yaml", cwd=tmp_path, env=env)
    )


@pytest.mark.slow
def test_a_cap_on_time_carries_a_case_across_jobs(tmp_path):
    content = long_rod(5, method=["implicit", "auto"])  # however short the cap, each job solves for a second
    write(tmp_path / "s.yaml", content)
    assert "2 solved" in cli("run", "s.yaml", "--max-job-minutes", 0.004, cwd=tmp_path)
    assert list(tmp_path.glob("results/.heatsweep/jobs/**/3.done"))
    with heatsweep.open_results(tmp_path / "results" / "s") as results:
        assert np.array_equal(results["m_implicit_10"].u, heatsweep.solve(load(content).cases[0]).u)


@pytest.mark.slow
def test_the_manual_s_module_runs_under_its_prefix(tmp_path):
    page = (ROOT / "docs" / "reference" / "workflow.md").read_text()
    write(tmp_path / "Snakefile", re.search(r"```snakemake\n(.*?)```", page, re.DOTALL)[1])
    write(tmp_path / "plate.yaml", study())
    config = {"results": {"of": "the parent"}, "samples": [1], "heatsweep": {"studies": ["plate.yaml"]}}
    write(tmp_path / "config.yaml", json.dumps(config))
    snakemake(tmp_path, "--cores", "2")
    assert "m_auto_10" in (tmp_path / "first-rows.csv").read_text()
    assert not (tmp_path / "results").exists()
    before = stamps(tmp_path / "thermal" / "results" / "plate")
    assert "Nothing to be done" in snakemake(tmp_path, "--cores", "2")
    snakemake(tmp_path, "--cores", "2", "-F")
    assert before.keys() == stamps(tmp_path / "thermal" / "results" / "plate").keys() != set()
    assert before != stamps(tmp_path / "thermal" / "results" / "plate")


@pytest.mark.slow
def test_odd_names_keep_their_folders(tmp_path):
    names, out = ["a<b>", " a", "-{x} '\"$HOME*é", "漢" * 82], tmp_path / "o <b>{x}'$*é"
    cli("run", *(write(tmp_path / f"{name}.yaml", study(errors=False)) for name in names), "--out", out, cwd=tmp_path)
    assert {report.parent.name for report in out.glob("*/report.html")} == set(names)


@pytest.mark.slow
def test_a_home_that_cannot_be_written_stops_no_run(tmp_path, monkeypatch):
    for variable in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("HOME", str(write(tmp_path / "s.yaml", study())))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    assert "solve" in snakemake(tmp_path, "-s", heatsweep.SNAKEFILE, "-n", "--config", "studies=s.yaml")
    assert "1 solved" in cli("run", "s.yaml", cwd=tmp_path)


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("study=s.yaml", "lists no studies"),
        ("max_job_minutes=soon", "not of type"),
        ("studies=s.yaml results=a<b>", "Choose another folder"),
    ],
)
@pytest.mark.sampled
def test_a_bad_config_is_refused(tmp_path, config, cause):
    assert cause in snakemake(tmp_path, "-s", heatsweep.SNAKEFILE, "-n", "--config", *config.split(), status=2)
