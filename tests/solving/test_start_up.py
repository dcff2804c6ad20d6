"""What a new process loads to solve a small case, and what it says when it must compile."""

import os
import subprocess
import sys

import pytest
from support import study, write

from heatsweep.shipped import EXAMPLES

TIE = """
units: {length: mm}
domain: {x: [0, 200], y: [0, 120]}
regions: [{material: concrete, y: [80, 120]}, {material: steel, x: [96, 104], y: [0, 100]}]
boundaries:
  bottom: {convection: {h: 25 W/m2K, ambient: 0}}
  top: {convection: {h: 8 W/m2K, ambient: 20}}
  others: insulated
sweep: {material: mineral-wool}
answers: {loss: {heat_flow: top}, coldest: {min: top}}
"""
SOLVE_AND_LIST_MODULES = """
import sys
from heatsweep.cli import heatsweep

for path in sys.argv[1:]:
    try:
        heatsweep(["solve", path, "--cores", "1"])
    except SystemExit as ending:
        assert not ending.code
print(*sys.modules)
"""


def solved(*paths, **variables):
    command = [sys.executable, "-c", SOLVE_AND_LIST_MODULES, *paths]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_small_cases_load_no_slow_library(tmp_path):
    examples = [EXAMPLES / f"{name}.yaml" for name in ("aluminium-bar", "unit-rod", "nine-unknowns")]
    loaded = set(solved(write(tmp_path / "tie.yaml", TIE), *examples).stdout.split())
    assert "numpy" in loaded
    assert not loaded & {"numba", "pint", "xarray", "matplotlib", "shapely", "netCDF4", "pyamg", "snakemake", "pandas"}


@pytest.mark.slow
def test_compiling_is_announced_once_and_loading_from_the_cache_is_not(tmp_path):
    path = write(tmp_path / "s.yaml", study(method="implicit", resolution=200, initial=0, time={"end": 1e-3}))
    cold, warm = (solved(path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stderr for _ in range(2))
    assert cold.count("Compiling") == 1
    assert "Compiling" not in warm
