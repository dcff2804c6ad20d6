from contextlib import suppress

import numpy as np
import pytest
import xarray as xr
from hard.shapes import HOT, PLATE, rim
from support import UNIT, case, step_by

import heatsweep
from heatsweep.results.datasets.casefile import FileSink
from heatsweep.solving.entry import solve_into
from heatsweep.solving.one_case import checkpoint
from heatsweep.solving.one_case.options import RunOptions


class Killed(BaseException):
    pass


@pytest.mark.parametrize("material", [UNIT, {**UNIT, "melting": {"temperature": 0.3, "latent_heat": 1}}])
@pytest.mark.parametrize("moving", ["1", "1 + min(t, 0.007)"])
@pytest.mark.parametrize(
    "method", ["explicit", "implicit", "crank-nicolson", "adi", "auto", "Esdirk", "Legendre", "Krylov"]
)
@pytest.mark.sampled
def test_a_stopped_transient_resumes_to_the_same_bits(tmp_path, monkeypatch, method, moving, material):
    if method in ("adi", "Krylov") and "melting" in material:
        material = {**UNIT, "conductivity": "1 + x"}
    if method.istitle():
        step_by(method, monkeypatch)
        method = "auto"
    sides = {"left": {"temperature": moving}, "others": "insulated"}
    time = {"end": 0.02, "step": 1e-3, "save": {"every": 0.004}}
    keys = {"domain": {"x": [0, 1], "y": [0, 0.5]}, "boundaries": sides, "initial": 0, "time": time, "errors": False}
    if moving != "1":
        keys["answers"] = {"q": {"heat_flow": "left"}, "heat": {"total": "q"}}
    one = case(material=material, method=method, **keys)
    resume_and_compare(one, tmp_path, monkeypatch)


@pytest.mark.parametrize("method", ["explicit", "crank-nicolson", "auto", "Esdirk", "Legendre", "Krylov"])
@pytest.mark.slow
def test_switches_and_a_bath_resume_to_the_same_bits(tmp_path, monkeypatch, method):
    if method.istitle():
        step_by(method, monkeypatch)
        method = "auto"
    keys = {
        "switches": {"heater": {"watch": "near", "off_above": 0.5, "on_below": 0.4}},
        "fluids": {"oil": {"mass": 1, "specific_heat": 1, "initial": 0}},
        "boundaries": {"left": {"temperature": "heater"}, "right": {"convection": {"h": 5, "ambient": "oil"}}},
        "stations": {"near": {"x": 0.3}},
        "answers": {"on_for": {"total": "heater"}},
        "time": {"end": 0.4, "step": 2e-3, "save": {"every": 0.05}},
    }
    resume_and_compare(case(method=method, initial=0, errors=False, **keys), tmp_path, monkeypatch)


def resume_and_compare(one, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _: True)
    seen = []

    def run(stop_at):
        def progress(share):
            seen.append(share)
            if share > stop_at:
                raise Killed

        with FileSink(tmp_path / "case.nc") as sink:
            solve_into(one, sink, RunOptions(1, tmp_path / "saved", progress))

    with pytest.raises(Killed):
        run(stop_at=0.5)
    assert [file.name for file in tmp_path.iterdir()] == ["saved"]
    seen.clear()
    run(stop_at=2)
    assert seen[0] > 0.5
    unbroken = heatsweep.solve(one)
    with xr.open_dataset(tmp_path / "case.nc") as resumed:
        assert all(np.array_equal(resumed[name], unbroken[name]) for name in resumed.data_vars)
        assert (resumed.steps, resumed.energy_imbalance) == (unbroken.steps, unbroken.energy_imbalance)
        assert resumed.attrs.get("whole_run") == unbroken.attrs.get("whole_run")


def test_a_damaged_checkpoint_means_starting_over(tmp_path):
    one = case(method="implicit", initial=0, time={"end": 1, "step": 0.01})
    (tmp_path / "saved" / "0").mkdir(parents=True)
    (tmp_path / "saved" / "0" / "state.npz").write_bytes(b"PK\x03\x04 cut short")
    with FileSink(tmp_path / "case.nc") as sink:
        solve_into(one, sink, RunOptions(1, tmp_path / "saved"))
    assert np.array_equal(xr.load_dataset(tmp_path / "case.nc").u, heatsweep.solve(one).u)


def test_frames_saved_after_the_last_checkpoint_are_not_read_twice(tmp_path, monkeypatch):
    """Each run is killed with frames in the spool that its checkpoint does not count."""
    one = case(method="implicit", initial=0, source="t", time={"end": 1, "step": 0.01, "save": {"every": 0.05}})
    monkeypatch.setattr(checkpoint, "_BUFFER_BYTES", 0)
    for saved_until, killed_at in ((0.2, 0.4), (0.6, 0.8), (2, 2)):
        done = [0.0]

        def progress(share, done=done, killed_at=killed_at):
            done[0] = share
            if share > killed_at:
                raise Killed

        monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _, done=done, until=saved_until: done[0] < until)
        with suppress(Killed), FileSink(tmp_path / "case.nc") as sink:
            solve_into(one, sink, RunOptions(1, tmp_path / "saved", progress))
    assert np.array_equal(xr.load_dataset(tmp_path / "case.nc").u, heatsweep.solve(one).u)


def test_a_body_with_shapes_resumes_to_the_same_bits(tmp_path, monkeypatch):
    keys = PLATE | {"regions": [rim(HOT)], "initial": 0, "time": {"end": 0.1, "step": 0.01, "save": {"every": 0.02}}}
    one = case(material={**UNIT, "melting": {"temperature": 0.3, "latent_heat": 1}}, method="implicit", **keys)
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _: True)

    def stop_halfway(share):
        if share > 0.5:
            raise Killed

    with pytest.raises(Killed), FileSink(tmp_path / "case.nc") as sink:
        solve_into(one, sink, RunOptions(1, tmp_path / "saved", stop_halfway))
    seen = []
    with FileSink(tmp_path / "case.nc") as sink:
        solve_into(one, sink, RunOptions(1, tmp_path / "saved", seen.append))
    assert seen[0] > 0.5
    resumed, unbroken = xr.load_dataset(tmp_path / "case.nc"), heatsweep.solve(one)
    assert all(resumed[name].equals(unbroken[name]) for name in resumed.data_vars)
