"""Homes that cannot be written."""

import os
import tempfile
from pathlib import Path

import pytest

from heatsweep.pipeline.processes.caches import give_cluster_jobs_a_cache, use_writable_caches


@pytest.fixture
def home(tmp_path, monkeypatch):
    """It does not exist yet. The environment holds nothing else."""
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "home")})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "home"


def test_a_usable_home_is_left_alone(home):
    use_writable_caches()
    assert not {"XDG_CACHE_HOME", "MPLCONFIGDIR"} & os.environ.keys()


def test_the_spare_cache_is_never_one_that_others_can_write(home):
    home.touch()
    use_writable_caches()
    first = Path(os.environ.pop("XDG_CACHE_HOME"))
    assert first.is_dir() and Path(os.environ["MPLCONFIGDIR"]).parent == first
    use_writable_caches()
    assert os.environ.pop("XDG_CACHE_HOME") == str(first)
    first.chmod(0o777)
    use_writable_caches()
    assert os.environ["XDG_CACHE_HOME"] != str(first)


def test_cluster_jobs_need_no_home_but_keep_their_kernels_there(home, tmp_path):
    give_cluster_jobs_a_cache(tmp_path / "shared")
    assert os.environ["XDG_CACHE_HOME"] == str(tmp_path / "shared")
    assert os.environ["NUMBA_CACHE_DIR"] == str(home / ".cache" / "heatsweep")
