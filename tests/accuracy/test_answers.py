"""Each form of answer against a value worked out by hand. The hard problems test their estimates."""

import math

import numpy as np
import pytest
import scipy.special
from support import TRANSIENT_METHODS, UNIT, findings, load, study

import heatsweep
from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece

PLATE = {"x": [0, 1], "y": [0, 1]}
COLD = {"others": {"temperature": 0}}
DECAY = {"initial": "sin(pi*x)", "boundaries": COLD, "stations": {"middle": {"x": 0.5}}}


def answers(**keys):
    """Of the last case: name -> (value, estimate, note) at the last saved time."""
    outcome = findings(study(**keys)).solved[-1]
    readings = outcome.quantities
    return {
        readings.columns[index].name: (readings.values[-1, index], outcome.errors[-1, index], outcome.note(-1, index))
        for index in readings.group("answers")
    }


def assert_bounded(found, truths, widest):
    for name, truth in truths.items():
        value, estimate, _ = found[name]
        assert abs(value - truth) <= estimate <= widest * abs(truth), name


def test_extremes_are_found_between_nodes():
    """u = 1 − (x − 0.33)² − (y − 0.61)², which the grid holds exactly."""
    found = answers(
        domain=PLATE,
        source=4,
        boundaries={"others": {"temperature": "1 - (x - 0.33)^2 - (y - 0.61)^2"}},
        answers={"body": {"max": "body"}, "edge": {"max": "bottom"}, "least": {"min": "body"}},
        resolution=7,
    )
    assert [found[name][0] for name in found] == pytest.approx([1, 1 - 0.61**2, 1 - 0.67**2 - 0.61**2], abs=1e-7)


def test_a_place_is_a_region_a_material_a_side_a_patch_or_a_cut_out():
    """The temperature is x everywhere."""
    spans = {"x": [0.6, 0.8], "y": [0.2, 0.4]}
    found = answers(
        domain=PLATE,
        materials={"twin": UNIT},
        regions=[
            {"name": "ends", "x": [0, 0.1]},
            {"name": "ends", "x": [0.9, 1]},
            {"material": "twin", "x": [0.2, 0.4]},
            {"name": "hole", **spans, "surface": {"temperature": "x"}},
        ],
        boundaries={
            "left": [{"temperature": 0}, {"name": "window", "y": [0.3, 0.6], "flux": -1}],
            "right": {"temperature": 1},
            "others": "insulated",
        },
        answers={
            **{f"mean_{place}": {"mean": place} for place in ("ends", "twin", "hole", "top", "body")},
            "hot_hole": {"max": "hole"},
            "lost": {"heat_flow": "window", "unit": "mW/m"},
            "side": {"heat_flow": "left"},
        },
    )
    expected = [0.5, 0.3, 0.7, 0.5, (0.5 - 0.04 * 0.7) / 0.96, 0.8, -300, -1]
    assert [value for value, *_ in found.values()] == pytest.approx(expected)


def test_means_weigh_by_the_volumes_of_a_sphere():
    keys = {"geometry": "sphere", "domain": {"r": [0, 1]}, "source": 6, "boundaries": COLD}
    assert_bounded(answers(**keys, answers={"m": {"mean": "body"}}, resolution=[10, 20, 40]), {"m": 0.4}, 1e-3)


@pytest.mark.parametrize("method", [name for name in TRANSIENT_METHODS if name != "adi"])
@pytest.mark.sampled
def test_answers_over_the_whole_run_do_not_depend_on_the_saved_times(method):
    asked = {
        "half": {"time_to": "middle", "reaches": 0.5},
        "q": {"heat_flow": "left"},
        "heat": {"total": "q"},
        "bump": "t*middle",
        "top": {"peak": "bump"},
        "bottom": {"trough": "middle"},
        "ratio": "top/half",
    }
    found = answers(**DECAY, method=method, time={"end": 0.3, "save": [0.3]}, answers=asked, resolution=40)
    rate, left = math.pi**2, math.exp(-0.3 * math.pi**2)
    truths = {"half": math.log(2) / rate, "heat": (left - 1) / math.pi, "top": 1 / (math.e * rate), "bottom": left}
    assert_bounded(found, truths | {"ratio": 1 / (math.e * math.log(2))}, 0.01)


@pytest.mark.parametrize("method", ["auto", "implicit", "crank-nicolson"])
def test_the_total_of_a_heat_flow_is_the_heat_stored_in_joules_whatever_the_unit_of_time(method):
    found = answers(
        method=method,
        units={"time": "min"},
        material={"conductivity": "1 W/mK", "density": "100 kg/m3", "specific_heat": "3 J/kgK"},
        initial=0,
        boundaries={"left": {"temperature": "where(t < 1, 5, 9)"}, "right": "insulated"},
        time={"end": 2, "save": [2]},
        answers={"q": {"heat_flow": "left"}, "heat": {"total": "q"}, "average": {"mean": "body"}},
    )
    assert found["heat"][0] == pytest.approx(300 * found["average"][0], rel=1e-5)


def test_what_never_happens_is_empty_with_a_note():
    asked = {
        "never": {"time_to": "middle", "reaches": 2},
        "twice": "2*never",
        "nowhere": {"isotherm": 7, "from": {"x": 0}, "to": {"x": 1}},
    }
    found = answers(**DECAY, time={"end": 0.1}, answers=asked)
    assert np.isnan([value for value, *_ in found.values()]).all()
    assert [note for *_, note in found.values()] == [
        "middle never reaches 2: the nearest it comes is 1",
        "never has no value",
        "no point of the line is at 7",
    ]


def test_an_answer_that_is_empty_only_on_a_coarse_grid_is_warned_of():
    keys = {"initial": 0, "boundaries": {"left": {"flux": 1000}, "right": "insulated"}, "stations": {"face": {"x": 0}}}
    asked = {"hot": {"time_to": "face", "reaches": 0.5}}
    [outcome] = findings(study(**keys, time={"end": 1e-6, "save": [1e-6]}, answers=asked)).solved
    assert "answer hot (a finer grid gives it a value)" in outcome.warnings
    assert outcome.note(0, len(outcome.quantities.columns) - 1).endswith("but a finer grid gives it a value")


def test_an_isotherm_is_measured_along_a_slanted_line():
    sides = {"left": {"temperature": 0}, "right": {"temperature": 1}, "others": "insulated"}
    line = {"isotherm": 0.63, "from": {"x": 0.9, "y": 0.1}, "to": {"x": 0.3, "y": 0.9}, "unit": "mm"}
    assert answers(domain=PLATE, boundaries=sides, answers={"d": line})["d"][0] == pytest.approx(450)


def test_a_formula_s_error_comes_from_its_own_series():
    """The errors of the two mirrored stations cancel."""
    keys = {"source": "pi^2*sin(pi*x)", "boundaries": COLD, "stations": {"a": {"x": 0.3}, "b": {"x": 0.7}}}
    found = answers(**keys, answers={"same": "a - b", "both": "a + b"}, resolution=[10, 20, 40])
    assert found["same"][1] < 1e-9 < found["both"][1]


def test_a_relative_accuracy_is_a_share_of_each_answer():
    asked = {"q": {"heat_flow": "left"}, "half": {"time_to": "middle", "reaches": 0.5}}
    found = answers(**DECAY, time={"end": 0.3, "save": [0.3]}, answers=asked, resolution={"accuracy": "0.01%"})
    assert_bounded(found, {"q": -math.pi * math.exp(-0.3 * math.pi**2), "half": math.log(2) / math.pi**2}, 1e-4)


def test_an_infinite_heat_flow_gets_no_estimate_and_no_accuracy():
    keys = {"domain": PLATE, "boundaries": {"top": {"temperature": 1}, **COLD}, "answers": {"q": {"heat_flow": "top"}}}
    assert "no finite limit" in answers(**keys, resolution=[8, 16, 32])["q"][2]
    with pytest.raises(heatsweep.SolveError, match=r"no estimate for answer q.*No finer grid would help"):
        answers(**keys, resolution={"accuracy": "1%"})


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"a": {"max": "chip"}}, "place 'chip'"),
        ({"a": {"max": "body", "min": "body"}}, "exactly one of"),
        ({"a": "b", "b": "a + 1"}, "in a circle"),
        ({"a": {"peak": "middle"}}, "steady"),
        ({"a": {"isotherm": 3, "from": {"x": 0}}}, "needs `to`"),
        ({"a": {"heat_flow": "m"}}, "is a volume"),
        ({"a": {"melted": "body"}}, "no material of this study melts"),
        ({"middle": {"max": "body"}}, "also a station"),
        ({"a": {"heat_flow": "left", "unit": "K"}}, "answers.a"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(asked, said):
    with pytest.raises(heatsweep.StudyError, match=said):
        load(study(stations={"middle": {"x": 0.5}}, answers=asked))


def test_kinks_between_very_uneven_steps_make_no_false_peak():
    """As a melting front leaves them: the steps shrink at each kink, and then grow again."""
    times = np.unique([kink + lag for kink in range(10) for lag in (0, 1e-3, 3e-3, 1e-2, 0.05, 0.3, 0.97, 0.99)])
    values = np.interp(times, range(11), [0, 1, 1.2, 2.5, 2.6, 3.9, 4, 3, 2.9, 1, 0.9])
    between = np.linspace(0, times[-1], 5000)
    best, _ = SmoothPiece(times + 1e-4 * np.sin(1e4 * times), values, None).splines()
    assert np.nanmax(best(between)) == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("method", "heating"),
    [("auto", 1.0), ("auto", 0.23), ("auto", 0.085), pytest.param("explicit", 0.4, marks=pytest.mark.slow)],
)
def test_the_hottest_place_may_pass_from_one_part_to_another_between_two_samples(method, heating):
    """One bar cools as exp(−t) by a sink, and another warms as heating·t. The hottest of all is lowest as they meet."""
    regions = [
        {"x": [0, 0.4], "initial": 1, "source": "-T"},
        {"name": "gap", "x": [0.4, 0.6], "surface": "insulated"},
        {"x": [0.6, 1], "source": heating},
    ]
    meeting = scipy.special.lambertw(1 / heating).real
    lowest = heating * meeting
    asked = {
        "hottest": {"max": "body"},
        "lowest": {"trough": "hottest"},
        "dose": {"total": "hottest"},
        "when": {"time_to": "hottest", "reaches": 1.002 * lowest},
    }
    found = answers(
        method=method,
        resolution=[10, 20, 40],
        regions=regions,
        initial=0,
        boundaries={"others": "insulated"},
        time={"end": 2, "save": [2]},
        answers=asked,
    )
    dose = 1 - lowest + heating * (4 - meeting**2) / 2
    assert_bounded(found, {"lowest": lowest, "dose": dose, "when": -math.log(1.002 * lowest)}, 1e-3)


def test_a_kink_between_two_samples_is_placed_from_both_sides():
    times = np.geomspace(0.01, 1, 34)
    between = np.linspace(0.01, 1, 20_001)
    for kink in np.random.default_rng(1).uniform(0.03, 0.6, 20):
        values, truth = (np.maximum(np.exp(3 * (kink - t)) - 1, np.sin(t - kink)) for t in (times, between))
        best, rough = (spline(between) for spline in SmoothPiece(times, values, None, changes_place=True).splines())
        assert np.nanmax(abs(best - truth)[between < 0.65]) < 1e-4
        assert np.nanmax(abs(rough - truth)[between < 0.65]) < 1e-3


@pytest.mark.parametrize("method", ["auto", "implicit"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_that_comes_to_rest_on_its_level_is_timed_and_not_the_next_sample(method, sign):
    """A unit source brings the whole body to its melting point in 0.37, and melts it in 1.14 more. Or the reverse."""
    found = answers(
        material=UNIT | {"melting": {"temperature": 0.3, "latent_heat": 1.14}},
        method=method,
        resolution=[4, 8, 16],
        initial=0.3 - sign * 0.37,
        source=sign,
        boundaries={"others": "insulated"},
        time={"end": 2, "save": [1, 2]},
        stations={"inside": {"x": 0.41}},
        answers={
            "liquid": {"melted": "body"},
            "begins": {"time_to": "inside", "reaches": 0.3},
            "ends": {"time_to": "liquid", "reaches": (1 + sign) / 2},
        },
    )
    assert found["begins"][0] == pytest.approx(0.37, abs=1e-5)
    assert found["ends"][0] == pytest.approx(1.51, abs=1e-5)
    assert_bounded(found, {"begins": 0.37, "ends": 1.51}, 0.03)
