"""File systems without locks, and kernel caches that cannot be used."""

import fcntl
import os
import subprocess
import sys

import pytest
from in_process import run_here
from support import rows, study, write

SOLVE = "import heatsweep; print(float(heatsweep.solve(heatsweep.load_study('s.yaml').cases[0]).u[5]))"


def python(code, folder, **variables):
    env = {key: value for key, value in os.environ.items() if key != "HDF5_USE_FILE_LOCKING"} | variables
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return float(done.stdout)


@pytest.mark.slow
def test_readers_need_no_lock_even_if_hdf5_started_with_them_on(tmp_path):
    write(tmp_path / "s.yaml", study())
    run_here("s.yaml", cwd=tmp_path)
    path = tmp_path / "results" / "s" / rows(tmp_path / "results" / "s" / "cases.csv")[0]["file"]
    write(tmp_path / "s.yaml", study(initial={"file": str(path)}, time={"end": 1, "save": [0]}))
    start = "import netCDF4; netCDF4.Dataset('other.nc', 'w').close(); "
    read = "import heatsweep; print(float(heatsweep.open_results('results/s')['m_auto_10'].u[5]))"
    with path.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # so that HDF5's own attempt fails, as it does without locks
        for code in (read, start + read, start + SOLVE.replace("u[5]", "u[0, 5]")):
            assert python(code, tmp_path) == pytest.approx(0.5)


@pytest.mark.slow
def test_a_kernel_cache_that_is_cut_short_full_or_absent_costs_only_time(tmp_path):
    write(tmp_path / "s.yaml", study(method="gauss-seidel"))
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    right = python(SOLVE, tmp_path, **cache)
    for suffix in ("nbc", "nbi"):
        [file] = tmp_path.glob(f"cache/**/*.{suffix}")
        file.write_bytes(file.read_bytes()[:100])
        assert python(SOLVE, tmp_path, **cache) == right
        assert not file.exists()
        no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)); "
        assert python(no_room + SOLVE if suffix == "nbi" else SOLVE, tmp_path, **cache) == right
    nowhere = str(tmp_path / "s.yaml")
    assert python(SOLVE, tmp_path, NUMBA_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere) == right
