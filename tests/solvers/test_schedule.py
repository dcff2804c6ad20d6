"""Saved times, pulses and kinks."""

import numpy as np
import pytest
from support import TRANSIENT_METHODS, case, solve, study, system, write

import heatsweep
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.values.value import evaluate
from heatsweep.solvers.catalogue import method_of
from heatsweep.solving.validation import validate
from heatsweep.system.stability import explicit_limit
from heatsweep.system.system import System

PULSES = {
    "triangle": ({"time": [0.4, 0.4001, 0.4002], "value": [0, 1e4, 0]}, 1.0),
    "sawtooth": ({"time": [0.4, 0.4, 0.4002], "value": [0, 1e4, 0]}, 1.0),
    "window": ("where(0.40003 < t < 0.40004, 1e5, 0)", 1.0),
    "band": ("1e5*(abs(t - 0.40001) < 5e-6)", 1.0),
    "hat": ("max(0, 1e5 - 1e10*abs(t - 0.40001))", 1.0),
    "bell": ("1e5*exp(-((t - 0.40001)/1e-5)^2)", np.sqrt(np.pi)),
    "flash": ("1e5*exp(-t/1e-5)", 1.0),
    "train": ("where(mod(t, 0.25) < 1e-5, 1e5, 0)", 4.0),
}


@pytest.mark.parametrize("pulse", PULSES)
@pytest.mark.parametrize("step", [{}, {"step": 0.004}])
@pytest.mark.parametrize("method", TRANSIENT_METHODS)
@pytest.mark.sampled
def test_a_short_pulse_delivers_its_heat(method, step, pulse):
    flux, heat = PULSES[pulse]
    boundaries = {"left": {"flux": flux}, "right": "insulated"}
    result = solve(method=method, initial=0, boundaries=boundaries, time={"end": 1, "save": [1], **step})
    is_first_order = method in ("explicit", "implicit")
    assert result.mean_temperature.item() == pytest.approx(heat, rel=0.02 if is_first_order else 0.002)


@pytest.mark.parametrize("method", TRANSIENT_METHODS)
def test_saved_times_are_hit_exactly_between_steps(method):
    times = [0, 0.0123, 0.1, 1 / 3]
    result = solve(
        method=method,
        initial=0,
        source=3,
        boundaries={"others": "insulated"},
        time={"end": 1, "step": 0.004, "save": times},
    )
    assert result.t.values.tolist() == times
    assert result.u.values[:, 4] == pytest.approx(3 * np.array(times), abs=1e-12)


def test_a_table_s_rows_on_the_steps_leave_the_textbook_s_steps():
    boundaries = {"left": {"temperature": {"time": [0, 0.2], "value": [0, 5]}}, "right": "insulated"}
    assert (
        solve(method="implicit", initial=0, boundaries=boundaries, time={"end": 1, "step": 0.1, "save": [1]}).steps
        == 10
    )


def test_auto_follows_data_that_repeat_on_every_saved_time():
    source = "2*sin(64*pi*t)^2"
    result = solve(initial=0, source=source, boundaries={"others": "insulated"}, time={"end": 1, "save": [1]})
    assert result.mean_temperature.item() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("method", ["crank-nicolson", "adi", "explicit", "auto"])
def test_a_chosen_step_does_not_ring_after_a_jump(method):
    boundaries = {"left": {"temperature": "where(t < 0.3, 1, 2)"}, "right": "insulated"}
    result = solve(
        method=method, resolution=100, initial=0, boundaries=boundaries, time={"end": 0.5, "save": [0.01, 0.31, 0.5]}
    )
    assert np.diff(result.u.values).max() < 1e-6


def test_fourier_steps_are_on_the_smallest_spacing():
    time = {"end": 0.01, "step": {"fourier": 0.25}, "save": [0.01]}
    result = solve(method="explicit", initial=0, refine=[{"x": [0, 0.2], "factor": 5}], time=time)
    assert result.time_step == pytest.approx(0.25 * 0.02**2)


@pytest.mark.parametrize(("edge", "first"), [("boundary", 0), ("mean", 50)])
@pytest.mark.parametrize("method", TRANSIENT_METHODS)
def test_initial_edge(method, edge, first):
    result = solve(method=method, initial=100, initial_edge=edge, time={"end": 0.01, "step": 0.001})
    assert result.u.values[:2, 0].tolist() == [first, 0]
    assert result.energy_imbalance < 1e-11


def test_only_the_start_can_be_saved():
    assert solve(initial=0.5, time={"end": 1, "save": [0]}).u.values[0, 3] == 0.5


@pytest.mark.parametrize("method", ["auto", "crank-nicolson", "implicit"])
@pytest.mark.parametrize(
    ("source", "heat"),
    [
        ("1000*exp(-((x - 0.2*(t - 31))/0.05)^2)", 250 * np.sqrt(np.pi)),
        ("1000*exp(-((x - 0.5)^2 + (t - 37.3)^2)/0.05^2)", 2.5 * np.pi),
    ],
)
@pytest.mark.sampled
def test_a_source_that_travels_or_flashes_in_one_spot_delivers_its_heat(method, source, heat):
    keys = {"initial": 0, "boundaries": {"others": "insulated"}, "time": {"end": 600, "save": [600]}}
    assert solve(method=method, source=source, resolution=50, **keys).mean_temperature.item() == pytest.approx(
        heat, rel=0.01
    )


def test_a_smooth_cycle_is_not_cut_up_as_if_it_were_pulses():
    one = case(initial=0, source="sin(pi*t)^2", time={"end": 365})
    assert len(method_of(one).schedule(System(Mesh.of(one.problem, one.mesh_spec)), one)) == 20


INSULATED = {"initial": 0, "boundaries": {"others": "insulated"}}


@pytest.mark.parametrize("method", ["auto", "implicit", "crank-nicolson"])
@pytest.mark.parametrize(
    ("source", "heat"),
    [
        ("where(t < 1e-15, 1e15, 0)", 1),
        ("where(1e-14 < t < 2e-14, 1e14, 0)", 1),
        ("1e16*exp(-((t - 1e-15)/1e-16)^2)", np.sqrt(np.pi)),
        ({"time": [0, 1e-20, 2e-20], "value": [0, 1e20, 0]}, 1),
        ("where(0.5 < t < 0.5 + 1e-10, 1e10, 0)", 1),
    ],
)
def test_a_pulse_keeps_its_heat_however_long_the_run(method, source, heat):
    result = solve(method=method, source=source, time={"end": 1, "save": [1]}, **INSULATED)
    assert result.mean_temperature.item() == pytest.approx(heat, rel=0.02 if method == "implicit" else 0.002)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("where(0.5 < t < 0.5 + 1e-14, 1e14, 0)", "too little for floating point"),
        ("sin(1e9*t)", "more than 400,000 cy"),
    ],
)
def test_data_that_no_steps_could_follow_are_refused(source, cause):
    with pytest.raises(heatsweep.StudyError, match=cause):
        case(source=source, time={"end": 1}, **INSULATED)


@pytest.mark.parametrize("cycles", [32, 16_384, 50_000])
@pytest.mark.parametrize("wave", ["sin(2*pi*N*t) > 0", "mod(N*t, 1) < 0.5", "cos(2*pi*N*t) < -0.9999"])
@pytest.mark.sampled
def test_every_edge_of_a_square_wave_is_found(wave, cycles):
    one = case(source=wave, parameters={"N": cycles}, time={"end": 1, "save": [1]}, **INSULATED)
    starts, ends = np.array(
        [(each.start, each.end) for each in method_of(one).schedule(System(Mesh.of(one.problem, one.mesh_spec)), one)]
    ).T
    duty = np.arccos(0.9999) / np.pi if "cos" in wave else 0.5
    assert evaluate(one.problem.source, {"t": (starts + ends) / 2}) @ (ends - starts) == pytest.approx(duty, rel=1e-7)


@pytest.mark.parametrize("days", [32, 48, 16_384])
@pytest.mark.parametrize("h", ["5 + 600*sin(pi*t)^2", "(1 + x)*(2.5 + 300*sin(pi*t)^2)"])
def test_no_cycle_hides_the_peak_of_h(h, days):
    sides = {"left": "insulated", "right": {"convection": {"h": h, "ambient": 0}}}
    one = system(initial=0, boundaries=sides, time={"end": days, "save": {"every": days / 32}})
    assert explicit_limit(one) == pytest.approx(0.05 / (10 + 605), rel=1e-6)


@pytest.mark.parametrize("h", ["1 - 2*sin(pi*t)^2", "1 + 1.0001*sin(t)*sin(2.1*t)/0.99"])
def test_no_cycle_hides_a_negative_h(h):
    with pytest.raises(heatsweep.StudyError, match="negative"):
        case(initial=0, boundaries={"others": {"convection": {"h": h, "ambient": 0}}}, time={"end": 640})


@pytest.mark.parametrize(("step", "warns"), [(1, True), (0.05, False)])
def test_a_step_that_aliases_against_the_data_is_warned_of(tmp_path, step, warns):
    content = study(method="implicit", source="cos(2*pi*t)", time={"end": 200, "step": step}, **INSULATED)
    assert ("too long to follow" in str(validate(write(tmp_path / "s.yaml", content)).study.case_warnings)) is warns


def test_a_fourier_step_is_in_the_study_s_unit_of_time():
    material = {"diffusivity": "1 cm2/s"}
    time = {"end": 1, "step": {"fourier": 0.3}, "save": [1]}
    result = solve(material=material, method="explicit", units={"time": "min"}, initial=0, time=time)
    assert (result.steps, result.time_step) == (2, pytest.approx(0.3 * 0.1**2 / 1e-4 / 60))


def test_the_steps_round_a_smooth_pulse_are_refined_with_the_grid():
    keys = {"initial": 0, "boundaries": {"left": {"flux": "100*exp(-((t - 4.7)/0.015)^2)"}, "right": "insulated"}}
    keys |= {"time": {"end": 15}}
    true = 100 * 0.015 * np.sqrt(np.pi)  # all the heat of the pulse, once it has spread
    errors = [solve(**keys, method="crank-nicolson", resolution=n).u.values[-1].mean() - true for n in (20, 40, 80)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)
    assert errors[1] / errors[2] == pytest.approx(4, rel=0.1)
