"""heatsweep outside its checkout. The dependencies are borrowed from this environment, so nothing is downloaded."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import ROOT

PARTS = ("pyproject.toml", "README.md", "environment.yml", ".gitignore", "src", "workflow", "config")


def call(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", pytest.param("git", marks=pytest.mark.exhaustive)])
@pytest.mark.slow
def test_init_then_run_in_an_awkward_path(tmp_path, origin):
    source, home = tmp_path / "source", tmp_path / "mes études (n° 1)"
    source.mkdir()
    for part in PARTS:
        (shutil.copytree if (ROOT / part).is_dir() else shutil.copy)(ROOT / part, source / part)
    if origin == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", cwd=source)
        [wanted] = source.glob("dist/*.whl")
        with zipfile.ZipFile(wanted) as wheel:
            assert "heatsweep/data/workflow/profiles/slurm/config.yaml" in wheel.namelist()
    else:
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "All"],
        ):
            call("git", *words, cwd=source)
        wanted = f"git+{source.as_uri()}"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        home / "lib",
        wanted,
    )
    shutil.rmtree(source)

    options = {"cwd": home, "env": {**os.environ, "PYTHONPATH": str(home / "lib")}}
    script = home / "lib" / "bin" / "heatsweep"
    call(sys.executable, script, "init", "plaque d'été", "--from", "nafems-t4", **options)
    assert "1 of 1 expectation met" in call(
        sys.executable, script, "run", "plaque d'été.yaml", "--out", "résultats 1", **options
    )
    assert str(home / "lib") in (home / "résultats 1" / ".heatsweep" / "snakemake.log").read_text()
    assert (home / "résultats 1" / "plaque d'été" / "figures" / "contours.png").exists()
