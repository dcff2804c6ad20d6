"""Switches, against lumped bodies whose moments of switching are known exactly."""

import json
import math

import numpy as np
import pytest
from support import TRANSIENT_METHODS, findings, load, solve, step_by, study

import heatsweep
from heatsweep.solvers.stepping.krylov_space import KrylovSpace
from heatsweep.solvers.transient import auto

# A rod that conducts so well that it is one lump: dT/dt = 10·heater − T.
LUMP = {
    "material": {"conductivity": 1e7, "density": 1, "specific_heat": 1},
    "resolution": 2,
    "switches": {"heater": {"watch": "middle", "off_above": 6, "on_below": 4}},
    "initial": 0,
    "boundaries": {"left": {"flux": "10*heater"}, "right": {"convection": {"h": 1, "ambient": 0}}},
    "time": {"end": 3},
    "stations": {"middle": {"x": 0.5}},
}
FIRST, INTERVAL = math.log(10 / 4), math.log(6 / 4)
MOMENTS = [FIRST + count * INTERVAL for count in range(6)]
ROD = {**LUMP, "material": {"conductivity": 2, "density": 1, "specific_heat": 1}, "resolution": 8}


def moments(dataset):
    return dataset.switching_time.values[dataset.sizes["switch"] :]


def answers(dataset):
    return dict(zip(dataset.answer.values, dataset.answer_value.values[:, -1], strict=True))


@pytest.mark.parametrize("save", [[3], {"every": 0.07}])
def test_the_moments_are_found_whatever_the_saved_times(save):
    result = solve(**LUMP | {"time": {"end": 3.01, "save": save}, "answers": {"on_for": {"total": "heater"}}})
    assert moments(result) == pytest.approx(MOMENTS, abs=1e-5)
    assert list(result.switching_position.values) == [1, 0, 1, 0, 1, 0, 1]
    assert answers(result)["on_for"] == pytest.approx(3.01 - 3 * INTERVAL, abs=1e-5)


@pytest.mark.parametrize("method", TRANSIENT_METHODS)
@pytest.mark.slow
def test_every_method_finds_them_and_keeps_the_heat(method):
    asked = {"entering": {"heat_flow": "body"}, "entered": {"total": "entering"}, "mean": {"mean": "body"}}
    keys = ROD | {"answers": asked}
    exact = solve(**keys)
    result = solve(**keys | {"method": method, "time": {"end": 3, "step": 1e-3}})
    assert moments(result) == pytest.approx(moments(exact), abs=5e-3)
    assert result.energy_imbalance < 1e-9
    assert answers(result)["entered"] == pytest.approx(answers(result)["mean"], abs=1e-5)


def test_the_moments_of_fixed_steps_converge_at_their_order():
    exact = moments(solve(**ROD))[-1]
    errors = [
        abs(moments(solve(**ROD | {"method": "implicit", "time": {"end": 3, "step": step}}))[-1] - exact)
        for step in (4e-3, 1e-3)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("way", ["Esdirk", "Legendre", "Krylov"])
def test_each_integrator_of_auto_finds_them(way, monkeypatch):
    exact = solve(**ROD)
    step_by(way, monkeypatch)
    result = solve(**ROD)
    assert moments(result) == pytest.approx(moments(exact), abs=2e-4)
    assert abs(result.u - exact.u).max() <= max(result.solver_error, 1e-4)


def test_a_limit_that_is_only_grazed_is_seen():
    """After a pulse, T = 10·(1 − 1/e)·e^(1 − t) at the far end peaks between two saved times."""
    keys = ROD | {"boundaries": ROD["boundaries"] | {"left": {"flux": "10*(t < 1)*heater"}}}
    keys |= {"stations": {"middle": {"x": 1}}, "time": {"end": 50, "save": [50]}}
    never = {"heater": {"watch": "middle", "off_above": 100}}
    peak = answers(solve(**keys | {"switches": never, "answers": {"top": {"peak": "middle"}}}))["top"]
    for margin, count in ((-1e-3, 1), (1e-3, 0)):
        switches = {"heater": {"watch": "middle", "off_above": peak + margin}}
        assert len(moments(solve(**keys | {"switches": switches}))) == count


@pytest.mark.parametrize(
    ("limits", "initial", "positions"),
    [
        ({"off_above": 6}, 0, [1, 0]),
        ({"off_above": 6}, 7, [0]),
        ({"on_below": 4}, 7, [0, 1]),
        ({"on_below": 4}, 0, [1]),
        ({"off_above": 6, "on_below": 0.01}, 7, [0]),
    ],
)
def test_how_a_switch_starts_and_that_one_limit_switches_once(limits, initial, positions):
    result = solve(**LUMP | {"initial": initial, "switches": {"heater": {"watch": "middle", **limits}}})
    assert list(result.switching_position.values) == positions


@pytest.mark.parametrize(
    "load",
    [
        {"source": "10*heater"},
        {"power": "10*heater"},
        {"boundaries": {"left": "insulated", "right": {"convection": {"h": 1, "ambient": "10*heater"}}}},
        {"boundaries": {"left": {"flux": "10*heater + 0*T"}, "right": {"convection": {"h": 1, "ambient": 0}}}},
        {"boundaries": {"left": {"flux": "q*heater"}, "right": {"flux": "-T"}}, "parameters": {"q": "0.01 kW/m2"}},
    ],
)
def test_any_load_may_be_switched(load):
    cooled = {"left": "insulated", "right": {"convection": {"h": 1, "ambient": 0}}}
    assert moments(solve(**LUMP | {"boundaries": cooled} | load)) == pytest.approx(MOMENTS, abs=1e-4)


def test_a_switched_film_sets_the_explicit_limit_and_a_switched_source_has_its_edges():
    fan = {"left": "insulated", "right": {"convection": {"resistance": "0.002 + heater", "ambient": 0}}}
    keys = ROD | {"boundaries": fan, "source": "20*heater*(x < 0.3) + (1 - heater)*(x > 0.83)"}
    exact, explicit = (solve(**keys, method=method) for method in ("auto", "explicit"))
    assert {0.3, 0.83} <= set(exact.x.values)
    assert moments(explicit) == pytest.approx(moments(exact), abs=0.01)
    assert set(exact.source.isel(x=-1).values) == {0, 1}


def test_a_switched_temperature_is_in_the_range_and_in_the_totals():
    held = {"left": {"temperature": "10*heater"}, "right": "insulated"}
    asked = {"entering": {"heat_flow": "left"}, "entered": {"total": "entering"}, "mean": {"mean": "body"}}
    result = solve(**ROD | {"boundaries": held, "answers": asked, "method": "implicit", "time": {"end": 1}})
    assert len(moments(result)) > 4 and "warning" not in result.attrs
    assert answers(result)["entered"] == pytest.approx(answers(result)["mean"], abs=1e-6)


def test_one_switch_may_wait_for_another():
    """The second stage ends when the lump has cooled to 2, which it starts below."""
    switches = {"heater": {"watch": "middle", "off_above": 6}, "reheat": {"watch": "cooled", "on_below": 2}}
    boundaries = LUMP["boundaries"] | {"left": {"flux": "10*heater + 3*reheat"}}
    keys = {"switches": switches, "boundaries": boundaries, "answers": {"cooled": "middle + 100*heater"}}
    assert moments(solve(**LUMP | keys)) == pytest.approx([FIRST, FIRST + math.log(3)], abs=1e-5)


def test_the_errors_bound_the_true_ones():
    keys = ROD | {"time": {"end": 3, "save": [1, 2, 3]}}
    [truth] = findings(study(**keys | {"resolution": 640})).solved
    for method in ("auto", "crank-nicolson"):
        [finest] = findings(study(**keys | {"resolution": [10, 20, 40], "method": method})).best()
        assert (abs(finest.temperature - truth.temperature) <= finest.estimate).all()


def test_a_search_keeps_what_the_switch_watches():
    keys = LUMP | {"parameters": {"q": 10}, "boundaries": LUMP["boundaries"] | {"left": {"flux": "q*heater"}}}
    keys |= {"answers": {"first": {"time_to": "heater", "reaches": 0}}, "time": {"end": 1.5}, "errors": False}
    keys["material"] = {"conductivity": 1e4, "density": 1, "specific_heat": 1}
    keys["find"] = {"parameter": "q", "between": [8, 20], "where": "first", "equals": math.log(2)}
    [outcome] = findings(study(**keys)).solved
    assert outcome.found["q"].value == pytest.approx(12, abs=2e-3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"time": None, "initial": None}, "without `time` this problem is steady"),
        ({"time": {"period": 1}, "initial": None}, "no `period`"),
        ({"switches": {"heater": {"watch": "middle", "off_above": 5, "on_below": 5}}}, "chatter"),
        ({"switches": {"heater": {"watch": "middle"}}}, "needs `off_above`"),
        ({"switches": {"heater": {"watch": "midle", "off_above": 5}}}, "Did you mean 'middle'"),
        ({"parameters": {"heater": 1}}, "also a parameter"),
        ({"initial": "heater"}, "only in a load"),
        ({"material": {"conductivity": "1 + heater", "diffusivity": 1}}, "changes in time"),
        (
            {"answers": {"top": {"peak": "middle"}}, "switches": {"heater": {"watch": "top", "off_above": 5}}},
            "whole run",
        ),
    ],
)
def test_what_cannot_be_is_refused(change, words):
    with pytest.raises(heatsweep.StudyError, match=words) as refusal:
        load(study(**{key: value for key, value in (LUMP | change).items() if value is not None}))
    assert len(str(refusal.value).splitlines()) == 1


@pytest.mark.parametrize(
    ("switch", "words"),
    [
        ({"watch": "supply", "off_above": 6, "on_below": 4}, "jumps past the other limit"),
        ({"watch": "middle", "off_above": 5.00001, "on_below": 5}, "switches every"),
    ],
)
def test_chatter_fails_the_case(switch, words):
    with pytest.raises(heatsweep.SolveError, match=words):
        solve(**LUMP | {"switches": {"heater": switch}, "answers": {"supply": {"heat_flow": "left"}}})


def test_grids_that_are_out_of_step_give_no_estimate():
    """The saved time lies between the moments of the two finest grids."""
    first, second = (moments(solve(**ROD | {"resolution": count}))[0] for count in (4, 8))
    keys = ROD | {"resolution": [2, 4, 8], "time": {"end": 3, "save": [(first + second) / 2]}, "errors": False}
    [finest] = findings(study(**keys)).best()
    assert np.isnan(finest.estimate).all() and "how often a switch" in finest.note(0, 0)


@pytest.mark.parametrize("method", ["implicit", "explicit"])
def test_a_brief_pulse_late_in_a_run_is_seen_by_fixed_steps(method):
    keys = ROD | {"switches": {"heater": {"watch": "middle", "off_above": 3}}, "stations": {"middle": {"x": 0.5}}}
    pulse = {"left": {"temperature": "10*exp(-((t - 31)/0.5)^2)"}, "right": {"flux": "1 - heater"}}
    keys |= {"boundaries": pulse, "time": {"end": 50, "save": [50], "step": 0.002}, "resolution": 4}
    assert moments(solve(**keys, method=method)) == pytest.approx(moments(solve(**keys)), abs=0.01)
    assert len(moments(solve(**keys))) == 1


def test_a_watched_formula_of_time_is_followed():
    keys = LUMP | {"time": {"end": 24, "save": [24]}, "answers": {"evening": "(t > 18)*(t < 19)"}}
    result = solve(**keys | {"switches": {"heater": {"watch": "evening", "off_above": 0.5}}})
    assert moments(result) == pytest.approx([18])


def test_switches_are_thrown_though_only_the_start_is_saved():
    result = solve(**LUMP | {"initial": 7, "time": {"end": 3, "save": [0]}, "answers": {"on": "heater"}})
    assert answers(result)["on"] == 0


def test_the_error_of_a_moment_counts_the_error_of_the_steps():
    """The lump nears its limit slowly, so a small error in its temperature is a large one in time."""
    keys = LUMP | {"switches": {"heater": {"watch": "middle", "off_above": 9.9}}, "time": {"end": 6}}
    keys |= {"material": LUMP["material"] | {"conductivity": "1e7 + T"}, "solver": {"tolerance": 1e-3}}
    keys |= {"answers": {"off": {"time_to": "heater", "reaches": 0}, "on": {"total": "heater"}}}
    [finest] = findings(study(**keys | {"resolution": [2, 4, 8]})).best()
    for column in finest.quantities.group("answer"):
        assert abs(finest.quantities.values[-1, column] - math.log(100)) < finest.errors[-1, column] < 0.05


def switched_plate(seed):
    """A composite plate of random contrast and length of run, with two thermostats that throw three kinds of load."""
    random = np.random.default_rng(seed)
    insert = {"conductivity": 10 ** random.uniform(-2, 4), "density": 10 ** random.uniform(-1, 1), "specific_heat": 1}
    return {
        "domain": {"x": [0, 1], "y": [0, 0.5]},
        "resolution": 12,
        "grid": "graded" if seed % 2 else "even",
        "materials": {"insert": insert},
        "regions": [{"material": "insert", "x": [0.3, 0.6], "y": [0.1, 0.3]}],
        "switches": {
            "heater": {"watch": "far", "off_above": 1.5, "on_below": 1.2},
            "booster": {"watch": "near", "off_above": 2.5, "on_below": 1.5},
        },
        "fluids": {"bath": {"mass": 5, "specific_heat": 1, "initial": 0}} if seed % 3 == 0 else {},
        "initial": "x*y",
        "source": "4*heater*booster",
        "boundaries": {
            "left": {"temperature": "1 + 3*booster"},
            "top": {"flux": "12*heater"},
            "bottom": {"convection": {"h": 4, "ambient": "bath" if seed % 3 == 0 else 0}},
            "right": "insulated",
        },
        "time": {"end": 1.5, "save": [10 ** random.uniform(-6, -1), 0.7, 1.5]},
        "stations": {"far": {"x": 1, "y": 0.1}, "near": {"x": 0.25, "y": 0.4}},
        "solver": {"tolerance": 1e-6},
    }


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sampled
def test_one_krylov_space_serves_every_switching(seed, monkeypatch):
    step_by("Krylov", monkeypatch)
    spaces = []
    monkeypatch.setattr(KrylovSpace, "add_uniform_field", spied(KrylovSpace.add_uniform_field, spaces))
    shared = solve(**switched_plate(seed))
    assert len(spaces) == 1
    monkeypatch.setattr(auto, "may_share_a_space", lambda _: False)
    afresh = solve(**switched_plate(seed))
    assert len(moments(afresh)) > 5
    assert moments(shared) == pytest.approx(moments(afresh), abs=1e-6)
    assert abs(shared.u - afresh.u).max() < shared.solver_error
    assert shared.energy_imbalance < 1e-9


def spied(function, calls):
    def spy(*arguments):
        calls.append(arguments)
        return function(*arguments)

    return spy


def test_a_switch_that_changes_a_film_shares_no_space(monkeypatch):
    fan = {"convection": {"h": "3 - 2.5*heater", "ambient": 0}}
    keys = ROD | {"boundaries": {"left": {"flux": 6}, "right": fan}}
    exact = solve(**keys)
    step_by("Krylov", monkeypatch)
    assert len(moments(exact)) > 2
    assert moments(solve(**keys)) == pytest.approx(moments(exact), abs=1e-5)


def test_the_error_of_the_moments_does_not_depend_on_the_unit_of_what_is_watched():
    def doubt(factor):
        switches = {"heater": {"watch": "scaled", "off_above": 6 * factor, "on_below": 4 * factor}}
        asked = {"scaled": f"{factor}*middle", "on_for": {"total": "heater"}}
        material = {"conductivity": "2 + T/100", "density": 1, "specific_heat": 1}
        result = solve(**ROD | {"material": material, "switches": switches, "answers": asked})
        return json.loads(result.whole_run)["on_for"]["doubt"]

    assert doubt(1e-3) == pytest.approx(doubt(1e3), rel=0.01)


@pytest.mark.parametrize("is_the_end", [False, True])
def test_a_saved_time_between_the_true_moment_and_every_grid_s_gives_no_estimate(is_the_end):
    finest, true = (moments(solve(**ROD | {"resolution": count}))[2] for count in (16, 256))
    saved = (finest + true) / 2
    time = {"end": saved if is_the_end else 3, "save": [0.5, saved]}
    [outcome] = findings(study(**ROD | {"resolution": [4, 8, 16], "time": time, "errors": False})).best()
    assert np.isnan(outcome.errors[1]).all() and "a switching is too near" in outcome.note(1, 0)
    assert np.isfinite(outcome.errors[0]).all()


def test_a_limit_that_can_no_longer_act_withholds_nothing():
    """The switch fires once, and the rod then settles at its limit."""
    boundaries = {"left": {"flux": "6 + 10*heater"}, "right": {"convection": {"h": 1, "ambient": 0}}}
    keys = {"switches": {"heater": {"watch": "middle", "off_above": 6}}, "stations": {"middle": {"x": 1}}}
    keys |= {"boundaries": boundaries, "time": {"end": 20}, "resolution": [4, 8, 16], "errors": False}
    [outcome] = findings(study(**ROD | keys)).best()
    assert not any("switch" in note for note in outcome.notes.ravel())
