import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
import xarray as xr
from support import cli, command, load, rows, stamps, study, write

import heatsweep
from heatsweep.errors import STOPPED

SLOW = study(
    method="crank-nicolson",
    parameters={"dt": 1},
    sweep={"dt": [0.1, 2e-5]},
    initial=0,
    boundaries={"left": {"temperature": "j1(t)"}, "right": "insulated"},  # which only NumPy can step
    time={"end": 1, "step": "dt"},
)


def start_slow_run(folder, **variables):
    """Returns once the long case has checkpointed."""
    write(folder / "s.yaml", SLOW)
    env = {**os.environ, "HEATSWEEP_CHECKPOINT_SECONDS": "0.3", **variables}
    process = subprocess.Popen(command("run", "s.yaml", "-c", 2), cwd=folder, env=env, start_new_session=True)
    deadline = time.monotonic() + 120
    while not (
        list(folder.glob("results/.heatsweep/*/checkpoints/*/0/state.npz")) and stamps(folder / "results" / "s")
    ):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    return process


@pytest.mark.parametrize("stop", ["kill the command", "terminate the command", "ctrl-c", "kill all"])
@pytest.mark.slow
def test_a_stopped_run_carries_on_to_the_same_values(tmp_path, stop):
    process, folder = start_slow_run(tmp_path), tmp_path / "results" / "s"
    family = psutil.Process(process.pid).children(recursive=True)
    if stop == "kill the command":
        os.killpg(process.pid, signal.SIGSTOP)
        assert "in use by another heatsweep run" in cli("run", "s.yaml", cwd=tmp_path, status=2)
        os.killpg(process.pid, signal.SIGCONT)
        process.kill()
    elif stop == "terminate the command":
        process.terminate()
    else:
        os.killpg(process.pid, signal.SIGINT if stop == "ctrl-c" else signal.SIGKILL)
    assert process.wait(60) == (-signal.SIGKILL if stop.startswith("kill") else 130)
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in psutil.wait_procs(family, 5)[1])
    finished = stamps(folder)
    assert len(finished) == 1

    assert "1 solved, 1 reused" in cli("run", "s.yaml", cwd=tmp_path)
    assert finished.items() <= stamps(folder).items()
    assert not list(folder.rglob("*.partial"))
    resumed = xr.load_dataset(folder / rows(folder / "cases.csv")[1]["file"])
    assert np.array_equal(resumed.u, heatsweep.solve(load(SLOW).cases[1]).u)


def job_of(process, task):
    """Waits for the process of a Snakemake job."""
    deadline = time.monotonic() + 120
    while True:
        assert process.poll() is None and time.monotonic() < deadline
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if {"heatsweep.pipeline.jobs.job", task} <= set(child.cmdline()):
                    return child
        time.sleep(0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "task", "stop", "status"),
    [
        (["snakemake", "-s", heatsweep.SNAKEFILE, "-c1", "--config", "studies=s.yaml"], "solve", signal.SIGTERM, 1),
        (["heatsweep", "run", "s.yaml"], "gather", signal.SIGINT, 130),
    ],
)
def test_a_signal_to_the_one_process_ends_even_a_job_that_does_not_hear(tmp_path, words, task, stop, status):
    write(tmp_path / "s.yaml", study())
    arguments = [sys.executable, "-m", *words]
    process = subprocess.Popen(arguments, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    job = job_of(process, task)
    job.suspend()  # as deaf as a job in compiled code
    process.send_signal(stop)
    try:
        said = process.communicate(timeout=60)[1]
        assert not job.is_running()
    finally:
        with suppress(psutil.Error):
            job.kill()
    assert process.returncode == status and STOPPED in said
    subprocess.run(arguments, cwd=tmp_path, capture_output=True, check=True)
    assert rows(tmp_path / "results" / "s" / "cases.csv")[0]["status"] == "ok"


@pytest.mark.slow
def test_a_case_that_kills_its_process_costs_no_other(tmp_path):
    process = start_slow_run(tmp_path, SLURM_JOB_ID="1")  # a local run has no retries, inside an allocation either
    for each in psutil.Process(process.pid).children(recursive=True):
        if any(file.path.endswith(".partial") for file in each.open_files()):
            each.kill()
    assert process.wait(120) == 1
    quick, slow = rows(tmp_path / "results" / "s" / "cases.csv")
    assert (quick["status"], slow["status"]) == ("ok", "failed")
    assert "process died" in slow["reason"]


@pytest.mark.slow
def test_a_failed_case_is_reported_and_tried_again(tmp_path):
    write(tmp_path / "s.yaml", study(method=["jacobi", "direct"], solver={"max_iterations": 3}, figures=True))
    for counts in ("1 solved, 0 reused", "0 solved, 1 reused"):
        output = cli("run", "s.yaml", cwd=tmp_path, status=1)
        assert f"{counts}, 0 skipped, 1 failed" in output
        assert "to solve" in output
    failed, solved = rows(tmp_path / "results" / "s" / "cases.csv")
    assert (failed["status"], failed["file"], solved["status"]) == ("failed", "", "ok")
    assert "did not converge" in failed["reason"]
    assert (tmp_path / "results" / "s" / "figures" / "profiles.png").exists()


@pytest.mark.slow
def test_an_unmet_expectation_fails_every_run(tmp_path):
    write(tmp_path / "s.yaml", study(expect=[{"within": 0.1, "temperature": {"p3": 0.7}}]))
    for _ in range(2):
        assert "is 0.5, expected 0.7" in cli("run", "s.yaml", cwd=tmp_path, status=1)


@pytest.mark.slow
def test_a_write_that_finds_no_room_leaves_no_half_file(tmp_path):
    write(tmp_path / "s.yaml", study(resolution=[10, 200_000]))
    output = cli(
        "run",
        "s.yaml",
        cwd=tmp_path,
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**21, 2**21)),
    )
    assert "could not be written" in output
    assert len(list(tmp_path.glob("results/s/cases/*"))) == 1
    assert "1 solved, 1 reused" in cli("run", "s.yaml", cwd=tmp_path)


def test_refusals_before_any_job(tmp_path):
    (tmp_path / "other").mkdir()
    for path in ("s.yaml", "other/s.yaml"):
        write(tmp_path / path, study())
    write(tmp_path / "unstable.yaml", study(method="explicit", initial=0, time={"end": 9, "step": 1}))
    assert "two studies with one name" in cli("run", "s.yaml", "other/s.yaml", cwd=tmp_path, status=2)
    assert "every case is skipped" in cli("run", "s.yaml", "unstable.yaml", cwd=tmp_path, status=2)
    assert "cannot read" in cli("check", "absent.yaml", cwd=tmp_path, status=2)
    assert "exists already" in cli("init", "s", cwd=tmp_path, status=2)
    assert "Did you mean 'poisson'" in cli("init", "p", "--from", "poison", cwd=tmp_path, status=2)
    assert not (tmp_path / "results").exists()
    write(tmp_path / "other" / "index.html", "mine")
    assert "did not write" in cli("run", "s.yaml", "--out", "other", cwd=tmp_path, status=2)
    (tmp_path / "s" / "figures").mkdir(parents=True)
    assert "did not write" in cli("run", "s.yaml", "--out", ".", cwd=tmp_path, status=2)
