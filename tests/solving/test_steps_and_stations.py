"""Typed time steps beside the saved times, and values between the nodes beside the range of the data."""

import numpy as np
import pytest
from support import ROOT, findings, load, solve, study

import heatsweep
from heatsweep.report.page.statement import statement
from heatsweep.solving.validation import validate


def rod(time, **keys):
    return study(**{"method": "explicit", "resolution": 2, "initial": 0, "time": time, "errors": False, **keys})


@pytest.mark.parametrize(
    ("time", "saves"),
    [
        ({"end": 0.2, "step": 0.1}, [0, 0.1, 0.2]),
        ({"end": 4, "step": 0.1}, np.linspace(0, 4, 21)),
        ({"end": 4.1, "step": 0.1}, [*np.arange(14) * 0.3, 4.1]),
        ({"end": 0.25, "step": 0.1}, [0, 0.1, 0.2, 0.25]),
        ({"end": 0.05, "step": 0.1}, [0, 0.05]),
        ({"end": 0.25, "step": {"fourier": 0.25}}, np.arange(5) / 16),
    ],
)
def test_the_default_saved_times_fall_on_steps(time, saves):
    [case] = load(rod(time)).cases
    assert case.problem.saves == pytest.approx(saves)


def test_cases_that_differ_in_their_step_keep_the_21_times_and_say_so():
    validated = validate(rod({"end": 0.2, "step": "dt"}, parameters={"dt": 0.1}, sweep={"dt": [0.1, 0.01]}))
    assert [len(case.problem.saves) for case in validated.study.cases] == [21, 21]
    [(name, warning)] = validated.study.case_warnings.items()
    assert name.endswith("dt=0.1")
    assert "the step of 0.1 s is shortened to fit the saved times and the end, and steps of 0.01 s are taken" in warning


def test_the_report_gives_the_step_that_was_taken():
    found = findings(rod({"end": 0.1, "step": 0.06, "save": [0.1]}))
    [outcome] = found.solved
    rows = dict(statement(found.study, outcome.case, {outcome.case.name: outcome.metrics["time_step"]}))
    assert rows["Time"].endswith("step 0.05 s at the most (asked for: 0.06 s)")


def test_a_search_keeps_the_saved_times_of_its_sweep():
    content = rod(
        {"end": 0.2, "step": "dt"},
        parameters={"dt": 0.1, "hot": 1},
        boundaries={"left": {"temperature": 0}, "right": {"temperature": "hot"}},
        sweep={"dt": [0.1, 0.05]},
        stations={"middle": {"x": 0.5}},
        answers={"most": {"peak": "middle"}},
        find={"parameter": "hot", "between": [1, 9], "where": "most", "equals": 1},
    )
    assert [heatsweep.solve(case).sizes["t"] for case in load(content).cases] == [21, 21]


def test_a_station_between_nodes_stays_in_the_range_of_the_data():
    content = (ROOT / "tests" / "reference" / "crossings" / "textbook-step.yaml").read_text()
    dataset = heatsweep.solve(load(content + "answers: {least: {min: body}}\n").cases[0])
    assert dataset.temperature.sel(station="between").min() == 0
    assert dataset.answer_value.min() == 0


def test_a_source_may_lift_a_peak_between_nodes_that_are_all_within_that_range():
    dataset = solve(source=2.12, resolution=4, answers={"peak": {"max": "body"}})
    assert dataset.u.max() == 1
    assert dataset.answer_value.item() == pytest.approx(2.06**2 / 4.24)


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "auto"},
        {"uncertain": {"samples": 4, "parameters": {"end": {"uniform": [0.2, 0.9]}}}},
        {
            "answers": {"top": {"peak": "p3"}},
            "find": {"parameter": "end", "between": [0.1, 1], "where": "top", "equals": 0.4},
        },
    ],
    ids=["auto", "samples", "search"],
)
def test_the_21_times_stay_where_no_step_is_taken_or_the_end_moves(keys):
    cases = load(rod({"end": "end", "step": 0.1}, parameters={"end": 0.3}, **keys)).cases
    assert {len(case.problem.saves) for case in cases} == {21}


def test_a_temperature_that_is_covered_does_not_widen_that_range():
    top = [{"temperature": 0}, {"x": [0, 0.8], "temperature": 100}]
    sides = {"top": top, "bottom": [{"temperature": -50}, "insulated"], "others": "insulated"}
    dataset = solve(domain={"x": [0, 1], "y": [0, 1]}, boundaries=sides, answers={"coldest": {"min": "body"}})
    assert dataset.answer_value.item() == 0


@pytest.mark.parametrize(
    ("keys", "peak"),
    [
        ({"source": 8}, 1.0),
        ({"initial": "sin(pi*x)", "time": {"end": 1, "save": [0]}}, 1.0),
    ],
)
def test_a_true_peak_between_nodes_is_kept(keys, peak):
    ends = {"others": {"temperature": 0}}
    dataset = solve(resolution=9, boundaries=ends, stations={"middle": {"x": 0.5}}, **keys)
    assert dataset.u.max() < 0.99 * peak
    assert dataset.temperature.item() == pytest.approx(peak, abs=5e-4)
