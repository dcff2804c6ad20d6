"""Whole commands: what a user waits for, and sweeps of thousands of cases."""

import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr

import heatsweep
from benchmarks import problems
from benchmarks.harness import HERE, WORK, Measured, heading, row, timed, write_study
from heatsweep.shipped import EXAMPLES, STARTER

HEATSWEEP = (sys.executable, "-m", "heatsweep")


def _fresh(name: str) -> Path:
    shutil.rmtree(WORK / name, ignore_errors=True)
    return WORK / name


def _run(study: Path, **options: object) -> Measured:
    return timed(*HEATSWEEP, "run", study, "--cores", 2, "--out", _fresh("results"), **options)


def waiting() -> None:
    heading("From command to report, on 2 cores", "study", "cold kernel cache (s)", "warm (s)", "`check` (s)")
    for study in (STARTER, EXAMPLES / "aluminium-bar.yaml", EXAMPLES / "warming-plate.yaml"):
        env = {**os.environ, "NUMBA_CACHE_DIR": str(_fresh("kernels"))}
        cold, warm = _run(study, env=env), _run(study, env=env)
        row(study.stem, cold.seconds, warm.seconds, timed(*HEATSWEEP, "check", study).seconds)
    heading("Refusals", "study", "seconds", "peak MB")
    for name, study in {
        "`9^9^9^9`": {**problems.plate(8), "source": "9^9^9^9"},
        "resolution 10¹¹": problems.plate(10**11),
    }.items():
        refused = timed(*HEATSWEEP, "check", write_study(study), status=2)
        row(name, refused.seconds, refused.megabytes)


def sweeps() -> None:
    heading(
        "Small cases end to end, on 2 cores", "sweep", "seconds", "largest process (MB)", "against 1,000 in heatsweep"
    )
    _run(write_study(problems.rods(2), "rods"))
    thousand = _run(write_study(problems.rods(1000), "rods"))
    with heatsweep.open_results(WORK / "results" / "rods") as results:
        field = results["aluminium_implicit_48_start=700"].u.values
        began = time.perf_counter()
        results.fields()
        opening = time.perf_counter() - began
    row("1,000, heatsweep", thousand.seconds, thousand.megabytes, 1)
    row("1,000, opened by `fields()`", opening, "", "")
    more = _run(write_study(problems.rods(10_000), "rods"))
    row("10,000, heatsweep", more.seconds, more.megabytes, more.seconds / thousand.seconds)

    snakefile, folder = HERE / "sides" / "job_per_case.smk", _fresh("results")
    options = ("--cores", 2, "--scheduler", "greedy", "--config", "count=1000", f"python={sys.executable}")
    usual = timed(sys.executable, "-m", "snakemake", "--snakefile", snakefile, "--directory", folder, *options)
    row("1,000, a Snakemake job per case", usual.seconds, usual.megabytes, usual.seconds / thousand.seconds)
    np.testing.assert_allclose(xr.load_dataset(folder / "cases" / "700.nc").u, field, atol=1e-8)


def experiments() -> None:
    heading("Experiments, from command to report on 2 cores", "study", "seconds", "largest process (MB)")
    studies = {
        "2,048 samples of a slab": problems.uncertain_heater(),
        "a fit to 3,908 readings": problems.soil_fit(WORK),
    }
    for name, study in studies.items():
        measured = min((_run(write_study(study)) for _ in range(2)), key=lambda one: one.seconds)
        row(name, measured.seconds, measured.megabytes)
