"""Rows, samples and a fit in one study, from the command to an archive."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from in_process import cli_here, run_here
from support import UNIT, cli, rows, study, write

import heatsweep


@pytest.mark.slow
def test_they_run_are_reused_and_verify(tmp_path):
    times = np.linspace(0.01, 0.2, 20)
    write(tmp_path / "log.csv", "time (s),T (degC)\n" + "".join(f"{t},{np.exp(-7 * t):.4f}\n" for t in times))
    content = study(
        material={**UNIT, "conductivity": "k"},
        parameters={"k": "1 W/mK", "length": "100 cm", "top": 1},
        domain={"x": [0, "length"]},
        boundaries={"others": {"temperature": 0}},
        initial="top*sin(pi*x/length)",
        time={"end": 0.2, "save": [0.1, 0.2]},
        stations={"middle": {"x": "length/2"}},
        cases=[{"length": 100, "label": "short"}, {"length": "2 m", "label": "long", "method": "crank-nicolson"}],
        uncertain={"samples": 2, "parameters": {"top": {"normal": {"mean": 1, "sd": 0.01}}}},
        measured={"middle": {"file": "log.csv"}},
        fit={"k": [0.1, 10]},
        resolution=40,
        errors=False,
        figures=True,
    )
    write(tmp_path / "s.yaml", content)
    assert "4 solved" in run_here("s.yaml", cwd=tmp_path)
    content["uncertain"]["samples"] = 4
    write(tmp_path / "s.yaml", content)
    output = cli("run", "s.yaml", "-c", 2, cwd=tmp_path)
    assert "4 solved, 4 reused" in output and "figure" not in output.replace("tables and figures", "")

    folder = tmp_path / "results" / "s"
    means = {row["label"]: float(row["mean"]) for row in rows(folder / "uncertainty.csv") if row["quantity"] == "k"}
    assert means == pytest.approx({"short": 7 / np.pi**2, "long": 28 / np.pi**2}, rel=0.01)
    assert {row["unit"] for row in rows(folder / "found.csv")} == {"W/mK"}
    assert len(rows(folder / "residuals.csv")) == 8 * 20
    with heatsweep.open_results(folder) as results:
        sweep = results.sweep
        assert sweep.status.dims == ("material", "resolution", "row", "sample") and (sweep.status == 1).all()
        assert (sweep.length.values.tolist(), sweep.label.values.tolist(), sweep.top.dims) == (
            [100, 200],
            ["short", "long"],
            ("sample",),
        )
        assert sweep.length.units == "0.01 m"
    checker = [Path(sys.executable).with_name("compliance-checker"), "--test", "cf:1.11", "--criteria", "strict"]
    done = subprocess.run(
        [*checker, folder / "sweep.nc", next(folder.glob("cases/*.nc"))], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout

    cli_here("plot", next(folder.glob("cases/*.nc")), cwd=tmp_path)
    cli_here("archive", folder, "--output", "s.zip", cwd=tmp_path)
    (tmp_path / "log.csv").unlink()
    cli_here("verify", "s.zip", "--rerun", cwd=tmp_path)
