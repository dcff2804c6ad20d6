"""Arrays: a training set from command to one dataset, and the loading of a large array."""

import shutil
import sys
import time

import numpy as np
import xarray as xr

import heatsweep
from benchmarks.harness import HERE, WORK, heading, row, timed, write_study


def run() -> None:
    heading("Arrays, on 2 cores", "work", "seconds", "largest process (MB)")
    _training_set()
    _large_array()


def _training_set() -> None:
    folder = WORK / "random-fields"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(
        HERE.parent / "examples" / "random-fields", folder, ignore=shutil.ignore_patterns("results", "*.nc")
    )
    made = timed(sys.executable, folder / "training_set.py")
    with xr.open_dataset(folder / "training.nc") as training:
        if training.u.shape != (500, 65, 65) or training.u.isnull().any() or training.conductivity.isnull().any():
            sys.exit("The training set is not whole.")
    row("500 samples of 64², from command to one stacked dataset", made.seconds, made.megabytes)


def _large_array() -> None:
    np.save(WORK / "large.npy", np.random.default_rng(0).uniform(1, 2, (1024, 1024)))
    plate = {
        "domain": {"x": [0, 1], "y": [0, 1]},
        "materials": {"random": {"conductivity": {"file": "large.npy"}}},
        "source": 1,
        "boundaries": {"others": {"temperature": 0}},
    }
    heatsweep.load_study({**plate, "materials": {}, "sweep": {"material": "copper"}})  # which imports the code
    for name, sweep in {"the default grids": {}, "a cell for each pixel": {"resolution": 1024}}.items():
        study = write_study({**plate, "sweep": {"material": "random", **sweep}}, "large")
        began = time.perf_counter()
        heatsweep.load_study(study)
        row(f"a conductivity of 1024² and {name}, by `load_study`", time.perf_counter() - began, "")
        checked = timed(sys.executable, "-m", "heatsweep", "check", study)
        row("the same by `heatsweep check`", checked.seconds, checked.megabytes)
