"""`find` and `fit`, against closed forms and made-up readings."""

import json

import numpy as np
import pytest
import scipy.signal
from support import UNIT, case, findings, load, solve, study, write

import heatsweep
from heatsweep.results.datasets.memory import MemorySink
from heatsweep.solving.entry import solve_into
from heatsweep.solving.keys import case_key
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.searches import trials
from heatsweep.solving.searches.fit_errors import standard_errors

# The middle is at (1 − 1/cosh(m/2)) for a loss of m²(1 − T).
FIN = {"parameters": {"m": 1}, "source": "m^2*(1 - T)", "boundaries": {"others": {"temperature": 0}}}
FIN |= {
    "stations": {"middle": {"x": 0.5}},
    "find": {"parameter": "m", "between": [0.1, 10], "where": "middle", "equals": 0.5},
}


def found(dataset):
    return json.loads(dataset.attrs["found"])


@pytest.mark.parametrize("resolution", [[8, 16, 32], 10, {"accuracy": 1e-4}])
def test_a_value_that_is_found_has_an_error_that_holds(resolution):
    for outcome in findings(study(resolution=resolution, **FIN)).solved:
        miss, error = abs(outcome.found["m"].value - 2 * np.arccosh(2)), outcome.errors[0, -1]
        assert miss <= error < 2 * miss + 1e-3
        assert outcome.temperature[0, 0] == pytest.approx(0.5, abs=1e-6)


def test_a_thickness_is_found_in_its_own_unit_on_graded_grids():
    keys = {
        "parameters": {"d": "1 mm"},
        "materials": {"coat": {"conductivity": 0.01}},
        "answers": {"q": {"heat_flow": "right"}},
    }
    keys |= {
        "regions": [{"material": "coat", "x": [0, "d"]}],
        "find": {"parameter": "d", "between": [0, "10 cm"], "where": "q", "equals": 0.5},
    }
    content = study(expect=[{"within": "1e-4 mm", "found": {"d": "1/99 m"}}], **keys)
    del content["sweep"]["resolution"]
    [verdict] = findings(content).verdicts
    assert verdict.is_met and len(verdict.comparisons) == 3


def test_a_target_is_found_beside_values_that_have_no_answer():
    keys = {
        "parameters": {"q": 1},
        "source": "q",
        "boundaries": {"others": "insulated"},
        "initial": 0,
        "time": {"end": 1},
    }
    keys |= {"answers": {"done": {"time_to": "p1", "reaches": 1}}}
    keys["find"] = {"parameter": "q", "between": [0, 100], "where": "done", "equals": 0.8}
    assert found(solve(**keys))["q"]["value"] == pytest.approx(1.25)


def test_no_crossing_fails_with_the_values_at_both_ends():
    with pytest.raises(
        heatsweep.SolveError, match=r"middle does not reach 2 .* is 0.00124.* at m = 0.1 and is 0.98.* at m = 10"
    ):
        solve(**FIN | {"find": FIN["find"] | {"equals": 2}})


def test_a_jump_is_no_crossing():
    with pytest.raises(heatsweep.SolveError, match=r"jumps past 0.5 at m = 3"):
        solve(**FIN | {"source": "where(m > 3, 8, 0)"})


def test_a_stopped_search_carries_on_without_solving_again(tmp_path, monkeypatch):
    one, solves, read = case(**FIN), [], trials._read

    def counted(*arguments):
        solves.append(1)
        if len(solves) == 5:
            raise KeyboardInterrupt
        return read(*arguments)

    unbroken = heatsweep.solve(one)
    monkeypatch.setattr(trials, "_read", counted)
    with pytest.raises(KeyboardInterrupt):
        solve_into(one, MemorySink(), RunOptions(1, tmp_path))
    solve_into(one, sink := MemorySink(), RunOptions(1, tmp_path))
    assert len(solves) == unbroken.trials + 1
    assert sink.dataset().found == unbroken.found


TIMES = np.linspace(0.005, 0.3, 60)


def cooling(readings, fit, **keys):
    """A sine that decays as exp(−π² k t/c)."""
    content = {
        "parameters": {"k": 1, "c": 1, "top": 1, "idle": 1},
        "material": {**UNIT, "conductivity": "k", "density": "c"},
    }
    content |= {
        "initial": "top*sin(pi*x)",
        "boundaries": {"others": {"temperature": 0}},
        "time": {"end": 0.3, "save": [0.3]},
    }
    content |= {"stations": {"middle": {"x": 0.5}}, "resolution": 200, "errors": False, "fit": fit}
    return {**content, "measured": {"middle": {"time": TIMES.tolist(), "value": readings.tolist()}}, **keys}


TRUE = 3 * np.exp(-(np.pi**2) * 0.7 * TIMES)


def test_a_fit_recovers_its_parameters_and_the_dataset_is_solved_at_them():
    result = solve(**cooling(TRUE, {"k": [0.1, 10], "top": [-5, 5]}))
    assert [one["value"] for one in found(result).values()] == pytest.approx([0.7, 3], rel=1e-4)
    assert result.modelled.values == pytest.approx(TRUE, abs=1e-6)
    assert result.temperature.item() == pytest.approx(TRUE[-1], abs=1e-6)


@pytest.mark.parametrize(
    ("fit", "said"),
    [
        ({"k": [0.8, 2], "top": [1, 5]}, "k: lies at the bound"),
        ({"k": [0.1, 10], "c": [0.1, 10], "top": [1, 5]}, "k: the readings cannot tell it apart from c"),
        ({"k": [0.1, 10], "idle": [0, 2], "top": [1, 5]}, "idle: the readings do not depend on it"),
    ],
)
@pytest.mark.sampled
@pytest.mark.slow
def test_a_value_that_the_readings_do_not_fix_is_warned_of(fit, said):
    result = solve(**cooling(TRUE + np.random.default_rng(0).normal(0, 0.01, len(TRUE)), fit))
    assert said in result.warning and "top:" not in result.warning
    assert found(result)[said.partition(":")[0]]["standard_error"] is None
    assert 0.002 < found(result)["top"]["standard_error"] < 0.2


def noise(rng, shape, memory):
    return scipy.signal.lfilter([1], [1, -memory], rng.normal(size=(*shape[:-1], shape[-1] + 200)))[..., 200:]


@pytest.mark.parametrize(("count", "sensors", "memory"), [(6, 1, 0), (100, 1, 0), (100, 1, 0.8), (150, 3, 0.9)])
@pytest.mark.sampled
@pytest.mark.slow
def test_intervals_cover_the_truth_as_often_as_they_claim(count, sensors, memory):
    rng, t = np.random.default_rng(1), np.linspace(0, 1, count)
    jacobian = np.vstack(
        [np.column_stack([1 - np.exp(-3 * t * n), n * t * np.exp(-2 * t)]) for n in range(1, sensors + 1)]
    )
    influence, covered = np.linalg.pinv(jacobian), []
    for own in noise(rng, (200, sensors, count), memory).reshape(200, -1):
        miss = influence @ own
        covered.append(abs(miss) < standard_errors(influence, jacobian, own - jacobian @ miss, [t] * sensors))
    usual, wide = np.mean(covered, axis=(0, 2))
    assert usual == pytest.approx(0.68, abs=0.1)
    assert wide == pytest.approx(0.95, abs=0.04)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_whole_fits_to_correlated_readings_cover_the_truth():
    rng, covered = np.random.default_rng(2), []
    for own in 0.01 * noise(rng, (40, len(TIMES)), 0.8):
        k = found(solve(**cooling(TRUE + own, {"k": [0.1, 10], "top": [1, 5]})))["k"]
        covered.append([abs(k["value"] - 0.7) < k["standard_error"], k["interval"][0] < 0.7 < k["interval"][1]])
    assert np.mean(covered, axis=0) == pytest.approx([0.68, 0.95], abs=0.15)


def test_readings_alone_give_residuals_in_the_answer_s_unit():
    answers = {"q": {"heat_flow": "right", "unit": "kW/m2"}}
    readings = {"q": {"time": [0.5, 1, 7], "value": [2, 4, 0], "unit": "W/m2"}, "p3": {"time": [0.25], "value": [0.6]}}
    found = findings(study(initial="x", time={"end": 1}, answers=answers, measured=readings, errors=False))
    assert "1 reading(s) lie outside the run" in found.study.warnings[0]
    compared = {name: np.array(parts).tolist() for name, parts in found.solved[0].comparisons().items()}
    assert compared == {
        "q": [[0.5, 1], [2e-3, 4e-3], pytest.approx([1e-3] * 2)],
        "p3": [[0.25], [0.6], pytest.approx([0.5])],
    }


def test_a_steady_fit_takes_single_readings():
    keys = {
        "parameters": {"q": 1},
        "source": "q",
        "fit": {"q": [0, 50]},
        "measured": {"p2": 0.25 + 3 * 8 / 32, "p3": 0.5 + 8 / 8},
    }
    assert found(solve(**keys, resolution=4))["q"]["value"] == pytest.approx(8)


def test_a_search_is_solved_again_when_its_files_change_but_not_its_title(tmp_path):
    def key(flux, **more):
        write(tmp_path / "t.csv", f"x,value\n0,{flux}\n1,0\n")
        return case_key(
            load(write(tmp_path / "s.yaml", study(**FIN, tables={"w": {"file": "t.csv"}}, **more))).cases[0]
        )

    assert key(1) == key(1, title="Another") != key(22)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"find": FIN["find"] | {"parameter": "n"}}, "unknown parameter 'n'"),
        ({"find": FIN["find"] | {"where": "midle"}}, "find.where: unknown station or answer"),
        ({"initial": 0, "time": {"end": 1}}, "has a value at each saved time"),
        ({"domain": {"x": [0, "m"]}}, "find.between: reaches m = 0.1, which is impossible: stations.middle"),
        ({"sweep": {"m": [1, 2]}}, "also gets its values from `sweep`"),
        ({"fit": {"m": [0, 2]}}, "cannot go with `find`"),
        ({"measured": {"middle": {"time": [1], "value": [1]}}}, "expected one number"),
    ],
)
def test_bad_searches_are_refused_by_line(keys, message):
    with pytest.raises(heatsweep.StudyError, match=rf"yaml:\d+: .*{message}"):
        load(study(**FIN | keys))
