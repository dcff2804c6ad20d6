"""Answers that are taken `with` other values of parameters."""

import math

import pytest
from support import findings, study

import heatsweep

MEAN = {"mean": "body"}


def fin(**keys):
    """A rod with u″ = m²u, held at 1 and insulated. Its mean is tanh(m)/m."""
    answers = {"own": MEAN, "other": {**MEAN, "with": {"m": 3}}, "ratio": "other/own"}
    given = {"parameters": {"m": 1, "square": "m^2"}, "source": "-square*T", "answers": answers}
    boundaries = {"left": {"temperature": 1}, "right": "insulated"}
    return study(**{"resolution": [10, 20, 40], "boundaries": boundaries, **given, **keys})


def answers_of(outcome):
    columns = outcome.listed("answers")
    return outcome.quantities.values[0, columns], outcome.errors[0, columns]


@pytest.mark.parametrize("resolution", [[10, 20, 40], 10, {"accuracy": "0.01%"}], ids=["series", "lone", "accuracy"])
def test_each_has_its_own_true_error(resolution):
    own, other = math.tanh(1), math.tanh(3) / 3
    for outcome in findings(fin(resolution=resolution)).solved:
        values, errors = answers_of(outcome)
        assert (abs(values - [own, other, other / own]) <= errors).all()
        assert (errors < 0.012 * values).all()


def test_a_search_can_aim_at_one():
    find = {"parameter": "m", "between": [0.1, 4], "where": "other", "equals": math.tanh(2) / 2}
    answers = {"other": {**MEAN, "with": {"m": "2*m"}}}
    [outcome] = findings(fin(resolution=200, find=find, answers=answers, errors=False)).solved
    assert outcome.found["m"].value == pytest.approx(1, abs=1e-4)


def test_a_peak_that_only_the_other_values_have_withholds_the_estimate():
    keys = {"parameters": {"w": 0.5}, "source": "exp(-((x - 0.513)/w)^2)", "grid": "even", "errors": False}
    for outcome in findings(fin(answers={"other": {**MEAN, "with": {"w": 0.002}}}, **keys)).solved:
        assert math.isnan(answers_of(outcome)[1][0])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"answers": {"a": {**MEAN, "with": {"n": 1}}}}, "answers.a.with: unknown parameter 'n'"),
        ({"time": {"end": 1}, "initial": 0}, "is for steady problems"),
        ({"regions": [{"name": "root", "x": [0, "m/10"]}]}, "change the body's shape"),
        ({"material": {"conductivity": "2 - m"}}, "these values are impossible: materials.m.conductivity"),
        ({"answers": {"a": {**MEAN, "with": {"m": 2}}, "b": {"value": "a", "with": {"m": 3}}}}, "it uses 'a'"),
    ],
)
def test_refusals(keys, expected):
    with pytest.raises(heatsweep.StudyError) as raised:
        heatsweep.load_study(fin(**keys))
    assert expected in str(raised.value)


def test_the_default_grids_resolve_a_peak_that_only_the_other_values_have():
    content = fin(parameters={"w": 0.5}, source="exp(-((x - 0.513)/w)^2)")
    content["answers"] = {"other": {"heat_flow": "left", "with": {"w": 0.002}}}
    del content["sweep"]["resolution"]
    [value], [error] = answers_of(findings(content).solved[-1])
    assert abs(value + 0.002 * math.sqrt(math.pi)) <= error < 1e-5
