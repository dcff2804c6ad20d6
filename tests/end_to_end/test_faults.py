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
from in_process import cli_here, run_here
from support import cli, command, load, rows, stamps, study, write

import heatsweep
from heatsweep.errors import STOPPED

SLOW = study(
    method="crank-nicolson",
    parameters={"dt": 1},
    sweep={"dt": [0.1, 2.5e-5]},
    initial=0,
    boundaries={"left": {"temperature": "j1(t)"}, "right": "insulated"},  # which only NumPy can step
    time={"end": 1, "step": "dt"},
    errors=False,
)


def start_slow_run(folder, **variables):
    """Returns once the short case is solved, and this run has checkpointed the long one."""
    long_case = load(SLOW).cases[1].name

    def checkpoints():
        files = folder.glob(f"results/.heatsweep/*/checkpoints/{long_case}.*/0/state.npz")
        return {file.stat().st_mtime_ns for file in files}

    earlier = checkpoints()
    env = {**os.environ, "HEATSWEEP_CHECKPOINT_SECONDS": "0.05", **variables}
    process = subprocess.Popen(command("run", "s.yaml", "-c", 2), cwd=folder, env=env, start_new_session=True)
    deadline = time.monotonic() + 120
    while not (stamps(folder / "results" / "s") and checkpoints() - earlier):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)
    return process


WAYS_TO_STOP = [
    ("kill all", os.killpg, signal.SIGKILL, -signal.SIGKILL),
    ("ctrl-c", os.killpg, signal.SIGINT, 130),
    ("terminate the command", os.kill, signal.SIGTERM, 130),
    ("kill the command", os.kill, signal.SIGKILL, -signal.SIGKILL),
]


@pytest.mark.slow
def test_a_stopped_run_carries_on_to_the_same_values(tmp_path):
    """One study is stopped in each way in turn, and then left to finish. `make test` tries the first two."""
    write(tmp_path / "s.yaml", SLOW)
    folder, finished = tmp_path / "results" / "s", {}
    for way, send, stop, status in WAYS_TO_STOP[: None if "HEATSWEEP_TEST_SLOW" in os.environ else 2]:
        process = start_slow_run(tmp_path)
        family = psutil.Process(process.pid).children(recursive=True)
        send(process.pid, stop)
        assert process.wait(60) == status, way
        wait_until_ended(family, way)
        finished = finished or stamps(folder)
        assert len(finished) == 1 and stamps(folder) == finished, way

    assert "1 solved, 1 reused" in cli("run", "s.yaml", cwd=tmp_path)
    assert finished.items() <= stamps(folder).items()
    assert not list(folder.rglob("*.partial"))
    resumed = xr.load_dataset(folder / rows(folder / "cases.csv")[1]["file"])
    assert np.array_equal(resumed.u, heatsweep.solve(load(SLOW).cases[1]).u)


def wait_until_ended(processes, way):
    """An orphan stays a zombie in a container that reaps none, and that counts as ended."""
    deadline = time.monotonic() + 5
    for each in processes:
        with suppress(psutil.NoSuchProcess):
            while each.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline, way
                time.sleep(0.02)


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
        (
            ["snakemake", "-s", heatsweep.SNAKEFILE, "-c1", "--config", "studies=s.yaml"],
            "solve_cases",
            signal.SIGTERM,
            1,
        ),
        (["heatsweep", "run", "s.yaml"], "write_sweep_tables", signal.SIGINT, 130),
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
def test_a_case_that_kills_its_process_costs_no_other_and_a_second_run_is_kept_out(tmp_path):
    write(tmp_path / "s.yaml", SLOW)
    process = start_slow_run(tmp_path, SLURM_JOB_ID="1")  # a local run has no retries, inside an allocation either
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        assert "in use by another heatsweep run" in cli("run", "s.yaml", cwd=tmp_path, status=2)
    finally:
        os.killpg(process.pid, signal.SIGCONT)
    for each in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):  # as the short case's job, which has ended meanwhile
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
    assert "1 solved, 1 reused" in run_here("s.yaml", cwd=tmp_path)


@pytest.mark.slow
def test_refusals_before_any_job(tmp_path):
    (tmp_path / "other").mkdir()
    for path in ("s.yaml", "other/s.yaml"):
        write(tmp_path / path, study())
    write(tmp_path / "unstable.yaml", study(method="explicit", initial=0, time={"end": 9, "step": 1}))
    assert "two studies with one name" in cli("run", "s.yaml", "other/s.yaml", cwd=tmp_path, status=2)
    assert "every case is skipped" in cli("run", "s.yaml", "unstable.yaml", cwd=tmp_path, status=2)
    assert "cannot read" in cli_here("check", "absent.yaml", cwd=tmp_path, status=2)
    assert "exists already" in cli_here("init", "s", cwd=tmp_path, status=2)
    assert "Did you mean 'poisson'" in cli_here("init", "p", "--from", "poison", cwd=tmp_path, status=2)
    assert not (tmp_path / "results").exists()
    write(tmp_path / "other" / "index.html", "mine")
    assert "did not write" in cli("run", "s.yaml", "--out", "other", cwd=tmp_path, status=2)
    (tmp_path / "s" / "figures").mkdir(parents=True)
    assert "did not write" in cli("run", "s.yaml", "--out", ".", cwd=tmp_path, status=2)
