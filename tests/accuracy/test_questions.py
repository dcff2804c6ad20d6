"""Crossings in one direction, harmonics and the places of extremes, against exact solutions."""

import cmath
import json
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfinv
from support import findings, load, solve, study

import heatsweep
from heatsweep.report.tables.csv_files import csv_tables

# The left end is held at this wave, so `end` is known exactly.
WAVE = {
    "boundaries": {"left": {"temperature": "5 + 3*sin(t)"}, "right": "insulated"},
    "stations": {"end": {"x": 0}, "far": {"x": 1}},
    "resolution": 32,
}
RISES = math.asin(2 / 3)  # when it first reaches 7


def answers(dataset):
    values = np.atleast_2d(dataset.answer_value.transpose(..., "answer").values)[-1]
    return dict(zip(dataset.answer.values, values, strict=True))


@pytest.mark.parametrize("method", ["auto", "crank-nicolson"])
def test_a_crossing_has_a_direction_and_a_start(method):
    asked = {
        "up": ({"going": "up"}, RISES),
        "down": ({"going": "down"}, math.pi - RISES),
        "up_again": ({"going": "up", "after": 1}, 2 * math.pi + RISES),
        "either": ({"after": 1}, math.pi - RISES),
        "just_before": ({"after": RISES - 1e-3}, RISES),
        "just_after": ({"going": "up", "after": RISES + 1e-3}, 2 * math.pi + RISES),
        "too_late": ({"going": "up", "after": 8}, math.nan),
    }
    questions = {name: {"time_to": "end", "reaches": 7, **keys} for name, (keys, _) in asked.items()}
    found = answers(solve(**WAVE, initial=5, time={"end": 10, "step": 0.02}, answers=questions, method=method))
    assert found == pytest.approx({name: time for name, (_, time) in asked.items()}, abs=1e-4, nan_ok=True)


def test_a_jump_is_a_crossing_only_from_the_right_side():
    sides = {"left": {"temperature": "10*(t < 1) + 10*(t > 2)"}, "right": "insulated"}
    questions = {way: {"time_to": "end", "reaches": 5, "going": way} for way in ("up", "down")}
    found = answers(solve(**WAVE | {"boundaries": sides}, initial=10, time={"end": 3}, answers=questions))
    assert found == pytest.approx({"up": 2, "down": 1})


@pytest.mark.parametrize("method", ["auto", "implicit"])
def test_the_first_harmonic_of_a_wave_through_a_slab(method):
    """The far face of an insulated slab has the wave of the near one over cosh √(iω/α)."""
    questions = {f"{kind}_{name}": {kind: name} for kind in ("amplitude", "phase") for name in ("end", "far")}
    content = study(**WAVE | {"resolution": [8, 16, 32]}, time={"period": "2*pi"}, answers=questions, method=method)
    [finest] = findings(content).best()
    far = 1 / cmath.cosh(cmath.sqrt(1j))
    truths = {"amplitude_end": 3, "amplitude_far": 3 * abs(far), "phase_end": math.pi / 2}
    truths["phase_far"] = math.pi / 2 - cmath.phase(far)
    for index in finest.quantities.group("answers"):
        miss = abs(finest.quantities.values[-1, index] - truths[finest.quantities.columns[index].name])
        assert miss <= finest.errors[-1, index] < 0.02


def test_an_amplitude_is_a_difference_and_a_square_wave_has_its_fundamental():
    sides = {"left": {"temperature": "20 + (mod(t, 4) < 2)"}, "right": "insulated"}
    questions = {"swing": {"amplitude": "end", "unit": "degF"}, "crest": {"phase": "end", "unit": "ms"}}
    found = answers(solve(**WAVE | {"boundaries": sides}, time={"period": 4}, answers=questions))
    assert found == pytest.approx({"swing": 1.8 * 2 / math.pi, "crest": 1000})


@pytest.mark.parametrize(("wave", "crest"), [("cos(t)", 0.0), ("7", math.nan)])
def test_a_crest_at_the_start_is_at_zero_and_a_constant_has_none(wave, crest):
    sides = {"left": {"temperature": wave}, "right": {"temperature": "sin(t)"}}
    found = answers(solve(**WAVE | {"boundaries": sides}, time={"period": "2*pi"}, answers={"crest": {"phase": "end"}}))
    assert found["crest"] == pytest.approx(crest, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"answers": {"a": {"amplitude": "end"}}}, "Give `time` a `period`"),
        ({"answers": {"a": {"peak": "end", "going": "up"}}}, "does not go with"),
        ({"answers": {"a": {"time_to": "end", "reaches": 1, "going": "sideways"}}}, "up, down"),
        ({"answers": {"a": {"time_to": "end", "reaches": 1, "after": 2}}}, "within the run"),
        ({"time": {"end": 1, "save": {"from": 0, "to": 1, "count": 3, "log": True}}}, "equal ratios"),
        ({"time": {"end": 1, "save": {"from": 0.1, "to": 1}}}, "count"),
        ({"figures": {"format": "jpeg"}}, "png, pdf, svg"),
        ({"figures": {"size": "3 apples"}}, "a width and a height"),
        ({"figures": {"times": [5]}}, "outside the saved times"),
        ({"figures": {"levels": 2.5}}, "a count"),
        ({"figures": {"case": {"method": "implicit"}}}, "picks no case"),
    ],
)
def test_what_cannot_be_asked_is_refused(keys, words):
    with pytest.raises(heatsweep.StudyError, match=words):
        load(study(**WAVE | {"initial": 0, "time": {"end": 1}} | keys))


def test_saved_times_in_equal_ratios():
    time = {"end": "1 min", "save": {"from": "60 ms", "to": "1 min", "count": 4, "log": True}}
    assert load(study(initial=0, time=time)).cases[0].problem.saves == (0.06, 0.6, 6, 60)


BUMP = "1 - (x - 0.37)^2 - (y - 0.61)^2"
PLATE = {"domain": {"x": [0, 1], "y": [0, 1]}, "source": 4, "boundaries": {"others": {"temperature": BUMP}}}


@pytest.mark.parametrize(
    ("keys", "within"),
    [
        ({}, 1e-4),
        ({"regions": [{"name": "disc", "circle": {"centre": [0.4, 0.6], "radius": 0.3}}]}, 0.005),
        ({"domain": {axis: [0, 1] for axis in "xyz"}}, 1e-4),
    ],
)
def test_an_extreme_has_its_place_between_the_nodes(keys, within):
    questions = {"top": {"max": "body"}, "rim": {"max": "x_min"}, "low": {"min": "body"}, "usual": {"mean": "body"}}
    heads, *rows = csv_tables(findings(study(**PLATE | keys, resolution=10, answers=questions, errors=False)))[
        "answers"
    ]
    places = {row[heads.index("answer")]: row[heads.index("at_x") :][:2] for row in rows}
    assert places["top"] == pytest.approx([0.37, 0.61], abs=within)
    assert places["rim"] == pytest.approx([0, 0.61], abs=within)
    assert places["low"] == pytest.approx([1, 0]) and places["usual"] == [None, None]


def test_an_extreme_that_is_taken_with_other_values_has_its_own_place():
    keys = {"parameters": {"hot": 1}, "boundaries": {"left": {"temperature": "hot"}, "right": {"temperature": 0}}}
    questions = {"here": {"max": "body"}, "there": {"max": "body", "with": {"hot": -1}}}
    heads, *rows = csv_tables(findings(study(**keys, answers=questions, errors=False)))["answers"]
    assert [row[heads.index("at_x")] for row in rows] == [0, 1]


def test_liebmann_s_method_stops_on_a_relative_change():
    """The same sweeps, written out, stop when no node changes by 1% of its new value."""
    u = np.zeros((5, 5))
    u[:, 0], u[:, -1], u[-1] = 75, 50, 100
    sweeps, is_settled = 0, False
    while not is_settled:
        old, sweeps = u.copy(), sweeps + 1
        for j, i in np.ndindex(3, 3):
            u[j + 1, i + 1] += 1.5 * (
                (u[j, i + 1] + u[j + 2, i + 1] + u[j + 1, i] + u[j + 1, i + 2]) / 4 - u[j + 1, i + 1]
            )
        is_settled = (abs(u - old) < 0.01 * u)[1:-1, 1:-1].all()
    sides = {
        side: {"temperature": value}
        for side, value in zip(("left", "right", "bottom", "top"), (75, 50, 0, 100), strict=True)
    }
    solver = {"stop_change": "1%", "omega": 1.5, "guess": 0}
    result = solve(domain={"x": [0, 4], "y": [0, 4]}, boundaries=sides, resolution=4, method="sor", solver=solver)
    assert result.iterations == sweeps == 9
    assert result.u.values[1:-1, 1:-1] == pytest.approx(u[1:-1, 1:-1])


@pytest.mark.parametrize("method", ["auto", "implicit"])
def test_a_value_that_rests_on_the_level_does_not_cross_it(method):
    held = {"time": [0, 1, 2, 3, 4], "value": [80, 80, 20, 20, 80]}
    keys = WAVE | {"boundaries": {"left": {"temperature": held}, "right": "insulated"}, "method": method}
    keys |= {"source": "heater", "switches": {"heater": {"watch": "end", "off_above": 65, "on_below": 50}}}
    asked = {"back": ("end", 80, "up", 4), "low": ("end", 20, "down", 2), "on": ("heater", 1, "up", 1.5)}
    asked |= {"off": ("heater", 0, "down", 3.75), "never_below": ("far", 20, "up", math.nan)}
    questions = {name: {"time_to": of, "reaches": at, "going": way} for name, (of, at, way, _) in asked.items()}
    found = answers(solve(**keys, initial=20, time={"end": 5, "step": 0.01}, answers=questions))
    assert found == pytest.approx({name: time for name, (*_, time) in asked.items()}, abs=1e-4, nan_ok=True)


@pytest.mark.slow
def test_a_search_for_a_phase_goes_on_past_the_end_of_the_period():
    sides = {"left": {"temperature": "cos(2*pi*(t - delay))"}, "right": "insulated"}
    keys = {"parameters": {"delay": 0.7}, "time": {"period": 1}, "answers": {"crest": {"phase": "end"}}}
    search = {"parameter": "delay", "between": [0.7, 1.6], "where": "crest", "equals": 0.4}
    [found] = findings(study(**WAVE | keys | {"boundaries": sides}, find=search, errors=False)).solved
    assert found.found["delay"].value == pytest.approx(1.4, abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "crank-nicolson", "implicit"])
@pytest.mark.slow
def test_a_followed_formula_s_own_jumps_and_swings_are_found(method):
    """`end` is 5 + 3·sin(t)."""
    formulas = {
        "window": "where(t > 4 and t < 4.001, end, 0)",
        "band": "7 < end < 7.01",
        "crest": "end > 7.999",
        "excess": "max(end - 7, 0)",
        "hum": "end*sin(500*t)^2",
        "flash": "end*exp(-((t - 2)/1e-4)^2)",
        "twice": "2*band",
    }
    in_band = 2 * (math.asin(2.01 / 3) - RISES)
    true = {
        "total_window": 5e-3 + 3 * (math.cos(4) - math.cos(4.001)),
        "total_band": in_band,
        "total_twice": 2 * in_band,
        "total_crest": 2 * math.acos(2.999 / 3),
        "total_excess": 6 * math.cos(RISES) - 2 * (math.pi - 2 * RISES),
        "total_hum": 5 * math.pi,
        "total_flash": (5 + 3 * math.sin(2)) * 1e-4 * math.sqrt(math.pi),
        "peak_window": 5 + 3 * math.sin(4),
        "entered": RISES,
    }
    questions = formulas | {f"total_{name}": {"total": name} for name in formulas}
    questions |= {"peak_window": {"peak": "window"}, "entered": {"time_to": "band", "reaches": 1}}
    found = answers(solve(**WAVE, initial=5, time={"end": 2 * math.pi, "step": 1e-3}, answers=questions, method=method))
    assert {name: found[name] for name in true} == pytest.approx(true, rel=2e-3 if method == "implicit" else 2e-4)


def test_with_an_accuracy_a_formula_does_not_mix_corrected_values_with_others():
    questions = {"hot": {"max": "body"}, "top": {"peak": "hot"}, "below": "top - hot"}
    keys = {"boundaries": {"left": {"flux": 100}, "right": "insulated"}, "initial": 0, "answers": questions}
    [outcome] = findings(study(**keys, time={"end": 0.1, "save": [0.1]}, resolution={"accuracy": 0.1})).solved
    assert outcome.quantities.values[-1, -1] == pytest.approx(0, abs=1e-9)


def test_a_followed_formula_at_the_run_s_ends_at_a_pole_and_when_too_busy():
    questions = {"count": "floor(t)", "root": "sqrt(t)", "pole": "where(t > 0, 1/sqrt(t), 0)", "hum": "mod(t, 1e-4)"}
    questions |= {"most": {"peak": "count"}, "sixth": {"time_to": "count", "reaches": 6}, "least": {"trough": "root"}}
    questions |= {"area": {"total": "pole"}, "busy": {"total": "hum"}}
    found = answers(solve(**WAVE, initial=5, time={"end": 6}, answers=questions))
    assert [found[name] for name in ("most", "sixth", "least")] == pytest.approx([6, 6, 0], abs=1e-8)
    assert found["area"] == pytest.approx(2 * math.sqrt(6), rel=1e-5) and math.isnan(found["busy"])


def whole_run_answers(**keys):
    """Each answer's last value and its error, on the finest of three coarse grids."""
    outcome = findings(study(**{"resolution": [4, 8, 16]} | keys)).solved[-1]
    pairs = zip(outcome.quantities.values[-1], outcome.errors[-1], strict=True)
    return dict(zip((column.name for column in outcome.quantities.columns), pairs, strict=True))


def assert_bounded(found, true, most):
    value, error = found
    assert abs(value - true) <= error <= most


# A body of one temperature, which is t.
WARMING = {"boundaries": {"others": "insulated"}, "source": 1, "initial": 0, "stations": {"s": {"x": 0.5}}}


@pytest.mark.parametrize("method", ["auto", "crank-nicolson"])
@pytest.mark.slow
def test_a_pole_is_followed_where_the_answer_is_finite_and_refused_where_not(method):
    questions = {"mild": "where(s > 0.3, 1/sqrt(s - 0.3), 9)", "steep": "where(s > 0.3, 1/(s - 0.3), 0)"}
    questions |= {"area": {"total": "mild"}, "least": {"trough": "mild"}, "two": {"time_to": "mild", "reaches": 2}}
    questions |= {"most": {"peak": "mild"}, "endless": {"total": "steep"}}
    found = whole_run_answers(**WARMING, method=method, time={"end": 1, "step": 0.01}, answers=questions)
    assert_bounded(found["area"], 2.7 + 2 * math.sqrt(0.7), most=0.02)
    assert_bounded(found["least"], 1 / math.sqrt(0.7), most=1e-6)
    assert_bounded(found["two"], 0.55, most=1e-6)
    assert math.isnan(found["most"][0]) and math.isnan(found["endless"][0])


def test_the_steep_flow_of_a_sudden_start_is_no_pole_and_none_of_it_is_lost():
    questions = {"q": {"heat_flow": "left"}, "bill": "q*where(t > 6.1e6 and t < 6.2e6, 5, 1)", "inward": "max(q, 0)"}
    questions |= {"cost": {"total": "bill"}, "heat": {"total": "inward"}}
    keys = {"initial": 0, "time": {"end": 1e7, "save": [1e7]}, "answers": questions, "resolution": 16}
    held = {"left": {"temperature": 1}}
    leaky = answers(solve(**keys, boundaries=held | {"right": {"convection": {"h": 1, "ambient": 0}}}))
    assert leaky["cost"] == pytest.approx(0.5 * (1e7 + 4e5), rel=1e-6)
    shut = answers(solve(**keys, boundaries=held | {"right": "insulated"}))
    assert shut["heat"] == pytest.approx(1 - 1 / 32, rel=1e-4)  # all but the held node's


@pytest.mark.slow
def test_a_formula_is_followed_while_what_it_uses_has_a_value():
    questions = {
        "depth": {"isotherm": 0.5, "from": {"x": 0.03}, "to": {"x": 0.2}},
        "early": "where(t < 0.0377, depth, 0)",
    }
    questions |= {"deepest": {"peak": "early"}, "last": {"peak": "depth"}, "area": {"total": "early"}}
    keys = {"boundaries": {"left": {"temperature": 1}, "right": "insulated"}, "initial": 0, "answers": questions}
    found = whole_run_answers(**keys, time={"end": 0.05, "save": [0.05]}, resolution=[20, 40, 80])
    assert_bounded(found["deepest"], 2 * erfinv(0.5) * math.sqrt(0.0377) - 0.03, most=1e-3)
    assert_bounded(found["last"], 0.17, most=0.05)  # where it leaves the line
    assert math.isnan(found["area"][0])


def test_a_followed_formula_has_the_error_of_the_steps():
    """dT/dt = 1 − T², so T = tanh t."""
    questions = {"hot": "s > 0.9", "over": "max(s - 0.9, 0)"}
    questions |= {"span": {"total": "hot"}, "dose": {"total": "over"}, "first": {"time_to": "hot", "reaches": 1}}
    keys = WARMING | {"source": "1 - T^2", "solver": {"tolerance": 0.01}}
    found = whole_run_answers(**keys, time={"end": 2}, answers=questions)
    first = math.atanh(0.9)
    for name, true in (("first", first), ("span", 2 - first)):
        assert_bounded(found[name], true, most=0.1)
        assert found[name][1] > 0.01 / (1 - 0.9**2) / 2
    assert_bounded(found["dose"], math.log(math.cosh(2) / math.cosh(first)) - 0.9 * (2 - first), most=0.01)


def test_a_condition_on_a_thermostat_s_own_limit():
    keys = WARMING | {
        "source": "2.5*heater - 1",
        "switches": {"heater": {"watch": "s", "off_above": 6, "on_below": 5.5}},
    }
    questions = {"below": "s < 5.5", "above": "s > 6", "cold": {"total": "below"}, "hot": {"total": "above"}}
    found = answers(solve(**keys, time={"end": 20}, answers=questions))
    assert [found["cold"], found["hot"]] == pytest.approx([5.5 / 1.5, 0], abs=1e-5)


def test_a_condition_on_a_heat_flow_sees_the_flow_itself_after_a_sudden_start():
    questions = {"q": {"heat_flow": "right"}, "is_high": "q > 1e-4", "long": {"total": "is_high"}}
    sides = {"left": "insulated", "right": {"temperature": 1}}
    found = answers(solve(boundaries=sides, initial=0, time={"end": 10}, answers=questions, resolution=40))
    assert found["long"] == pytest.approx(4 / math.pi**2 * math.log(2 / 1e-4), rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "crank-nicolson"])
def test_a_smooth_formula_that_is_far_sharper_than_the_steps(method):
    questions = {"bell": "exp(-((s - 0.71)/1e-3)^2)", "soft": "1/(1 + exp((0.83 - s)*400))"}
    questions |= {"area": {"total": "bell"}, "top": {"peak": "bell"}, "span": {"total": "soft"}}
    found = whole_run_answers(**WARMING, method=method, time={"end": 1, "step": 0.05}, answers=questions)
    assert_bounded(found["top"], 1, most=1e-4)
    most = 1e-5 if method == "auto" else 0.05  # with fixed steps, a total is their own sum
    assert_bounded(found["area"], 1e-3 * math.sqrt(math.pi), most)
    assert_bounded(found["span"], 0.17, most)


def test_a_root_of_a_value_that_rests_at_zero_has_a_total():
    questions = {"root": "sqrt(s)", "area": {"total": "root"}}
    boundaries = {"left": {"temperature": "max(t - 0.5, 0)^3"}, "right": "insulated"}
    keys = {"boundaries": boundaries, "initial": 0, "stations": {"s": {"x": 0}}, "answers": questions}
    assert answers(solve(**keys, time={"end": 1.5}))["area"] == pytest.approx(0.4, rel=1e-4)


def test_a_formula_that_divides_by_the_change_since_the_start_has_a_tight_error():
    questions = {"rate": "s/t", "cure": "exp(-1e-3/s)", "fastest": {"peak": "rate"}, "cured": {"total": "cure"}}
    found = whole_run_answers(**WARMING | {"source": "1 - T^2"}, time={"end": 2}, answers=questions)
    assert_bounded(found["fastest"], 1, most=1e-3)
    assert_bounded(found["cured"], quad(lambda t: math.exp(-1e-3 / math.tanh(t)), 0, 2, points=[0.01])[0], most=1e-3)


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_total_that_skips_fixed_steps_has_the_error_of_that(method):
    keys = {"boundaries": {"left": {"temperature": 1}, "right": "insulated"}, "initial": 0, "method": method}
    questions = {"q": {"heat_flow": "left"}, "heat": {"total": "q"}, "held": {"mean": "body"}}
    result = solve(**keys, time={"end": 5, "step": 2e-4}, resolution=8, answers=questions)
    off, heat = abs(answers(result)["heat"] - answers(result)["held"]), json.loads(result.whole_run)["heat"]
    assert 0 < off < heat["doubt"] < 5 * off


@pytest.mark.slow
def test_a_value_found_with_melting_does_not_take_its_error_from_the_sudden_start():
    melting = {"temperature": 0, "latent_heat": "L"}
    keys = {"parameters": {"L": 3}, "initial": 0, "initial_phase": "solid", "time": {"end": 1}}
    keys |= {"material": {"conductivity": 1, "density": 1, "specific_heat": 1, "melting": melting}}
    keys |= {"boundaries": {"left": {"temperature": 1}, "right": "insulated"}}
    keys["answers"] = {"share": {"melted": "body"}, "half": {"time_to": "share", "reaches": 0.5}}
    # Neumann's front is at 2λ√t, where λ·exp(λ²)·erf λ = 1/(L√π).
    rate = 0.3
    keys["find"] = {"parameter": "L", "between": [2, 7], "where": "half", "equals": (0.25 / rate) ** 2}
    true = 1 / (math.sqrt(math.pi) * rate * math.exp(rate**2) * math.erf(rate))
    assert_bounded(whole_run_answers(**keys, resolution=[20, 40, 80])["L"], true, most=0.2 * true)


@pytest.mark.slow
def test_stations_beside_a_front_allow_for_the_erratic_error_of_a_value_found():
    """By Neumann's solution, a wall at 54.994 °C brings b to 36 °C in 750 s."""
    melting = {"melting": {"temperature": 30, "latent_heat": 2e5}, "liquid": {"conductivity": 0.6}}
    found = whole_run_answers(
        domain={"x": [0, 0.1]},
        material={"conductivity": 2, "density": 1000, "specific_heat": 2000, **melting},
        parameters={"wall": 70},
        initial=29,
        boundaries={"left": {"temperature": "wall"}, "right": "insulated"},
        time={"end": 2000, "save": [1500, 1750, 2000]},
        stations={"a": {"x": 0.0025}, "b": {"x": 0.0075}, "c": {"x": 0.005}},
        answers={"warm": {"time_to": "b", "reaches": 36}},
        find={"parameter": "wall", "between": [42, 120], "where": "warm", "equals": 750},
        resolution=[16, 32, 64],
    )
    for name, true in (("wall", 54.994), ("a", 51.039), ("c", 47.105)):
        assert_bounded(found[name], true, most=3)
