"""On the throw-away Slurm that .ci/local-slurm.sh starts."""

import os
import re
import subprocess
import time

import numpy as np
import pytest
import xarray as xr
from support import UNIT, cli, command, long_rod, study, write

import heatsweep

pytestmark = [
    pytest.mark.skipif("HEATSWEEP_TEST_SLURM" not in os.environ, reason="no test Slurm is running; .ci/run starts one"),
    pytest.mark.xdist_group("slurm"),
]
# This Slurm has no accounting, and need not be polled gently.
EAGER = [
    "--slurm-status-command",
    "squeue",
    "--slurm-init-seconds-before-status-checks",
    "1",
    "--seconds-between-status-checks",
    "1",
]


def assert_same(first, second):
    with heatsweep.open_results(first) as one, heatsweep.open_results(second) as other:
        assert list(one) == list(other) != []
        assert all(np.array_equal(one[name].u, other[name].u) for name in one)


def test_a_cluster_run_equals_a_local_one(tmp_path):
    plate = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": {"left": {"temperature": 1}, "others": "insulated"}}
    write(
        tmp_path / "s.yaml",
        study(method=["explicit", "adi", "auto"], resolution=[8, 40], initial=0, time={"end": 0.1}, **plate),
    )
    assert "submitted with SLURM jobid" in cli(
        "run", "s.yaml", "--slurm", "--out", "on cluster", "--", *EAGER, cwd=tmp_path
    )
    cli("run", "s.yaml", cwd=tmp_path)
    assert_same(tmp_path / "on cluster" / "s", tmp_path / "results" / "s")


def test_a_case_s_own_job_is_named_in_the_queue_and_goes_on_past_a_time_limit(tmp_path):
    """Its material has characters that Slurm, and a shell, would misread."""
    content = long_rod(2.5, materials={"5% j's": UNIT}, sweep={"material": "5% j's"})
    [case] = heatsweep.load_study(write(tmp_path / "s.yaml", content)).cases
    field = f"results/s/{case.folder}/field.nc"
    output = cli("run", "s.yaml", "--slurm", "--max-job-minutes", 0.004, "--", field, *EAGER, cwd=tmp_path)
    jobs = re.findall(r"SLURM jobid (\d+)", output)
    asked = subprocess.run(["squeue", "-h", "-t", "all", "-j", jobs[-1], "-o", "%l %k"], capture_output=True, text=True)
    assert len(jobs) > 1 and re.match(r"1:00 rule_solve_case_wildcards_s_5.*_implicit_10", asked.stdout)
    assert np.array_equal(xr.load_dataset(tmp_path / field).u, heatsweep.solve(case).u)


def test_a_stopped_job_is_retried_with_more_and_resumes(tmp_path):
    write(tmp_path / "s.yaml", long_rod(3))
    env = {**os.environ, "HEATSWEEP_CHECKPOINT_SECONDS": "0.3"}
    with (tmp_path / "log").open("w") as log:
        process = subprocess.Popen(
            command("run", "s.yaml", "--slurm", "--out", "cluster", "--", *EAGER),
            cwd=tmp_path,
            env=env,
            stdout=log,
            stderr=log,
        )
    deadline = time.monotonic() + 120
    while not list(tmp_path.glob("cluster/.heatsweep/*/checkpoints/*/0/state.npz")):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    [job] = re.findall(r"SLURM jobid (\d+)", (tmp_path / "log").read_text())
    subprocess.run(["scancel", job], check=True)  # signals the job as a time limit does
    assert process.wait(200) == 0, (tmp_path / "log").read_text()

    asked = [(tmp_path / "log").read_text().partition("localrule sweep_tables")[0]]
    for resource, factor in (("mem_mb", 2), ("runtime", 3)):
        first, second = dict.fromkeys(map(int, re.findall(rf"\b{resource}=(\d+)", asked[0])))
        assert second == factor * first
    cli("run", "s.yaml", cwd=tmp_path)
    assert_same(tmp_path / "cluster" / "s", tmp_path / "results" / "s")
