"""Spreads and sensitivities, against those of q/(8k) in closed form."""

import numpy as np
import pytest
from support import findings, load, study

import heatsweep


def heater(samples=64, k=None, **uncertain):
    parameters = {"q": {"uniform": [400, 1200]}, "k": k or {"uniform": [1, 3]}}
    return study(
        material={"conductivity": "k"},
        parameters={"q": 800, "k": 2},
        source="q",
        boundaries={"others": {"temperature": 0}},
        stations={"middle": {"x": 0.5}, "end": {"x": 0}},
        resolution=4,
        uncertain={"samples": samples, "parameters": parameters, **uncertain},
    )


@pytest.mark.slow
def test_the_spread_and_sobol_s_indices():
    [spread] = findings(heater(256, sensitivity=True)).spreads
    statistics = {name: values[0, 0] for name, values in spread.statistics().items()}
    assert abs(statistics["mean"] - 50 * np.log(3)) < statistics["mean_error"] / 10
    assert statistics["sd"] == pytest.approx(0.8 * 30.458, rel=0.02)
    assert statistics["p05"] < statistics["p50"] < statistics["p95"]
    assert spread.grid_error[0, 0] < 1e-8
    for found, truth in (
        (spread.sensitivity.first_order, [0.4235, 0.5322]),
        (spread.sensitivity.total, [0.4678, 0.5765]),
    ):
        estimate, low, high = found[..., 0, 0]
        assert estimate == pytest.approx(truth, abs=0.02)
        assert ((low < truth) & (truth < high)).all()
        assert np.isnan(found[..., 0, 1]).all()  # a fixed temperature has no variance to share out


def names(content):
    return [case.name for case in load(content).cases]


def test_more_samples_keep_those_that_are_solved_and_a_seed_changes_them():
    few = names(heater(8))
    assert names(heater(16))[:8] == few == names(heater(8, sensitivity=True))[:8]
    assert set(names(heater(8, sensitivity=True))) < set(names(heater(16, sensitivity=True)))
    assert not set(few) & set(names(heater(8, seed=1)))


@pytest.mark.parametrize(
    ("k", "median", "sd"),
    [
        ({"loguniform": [1, 4]}, 2, 0.8526),
        ({"normal": {"mean": 2, "sd": 0.3}}, 2, 0.3),
        ({"normal": {"mean": 1, "sd": 1, "min": 1}}, 1.6745, 0.6028),
    ],
)
def test_each_distribution(k, median, sd):
    drawn = [case.parameters["k"] for case in load(heater(256, k)).cases]
    assert (np.median(drawn), np.std(drawn)) == pytest.approx((median, sd), rel=0.02)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"k": {"normal": {"mean": 1, "sd": 0.3}}, "samples": 4},
            "uncertain.parameters.k: reaches k = -0.05, which is impossible.*conductivity",
        ),
        ({"k": {"uniform": [0, 1]}}, "reaches k = 0"),
        ({"k": {"uniform": [2, 1]}}, "low below high"),
        ({"k": {"loguniform": [0, 1]}}, "must lie above 0"),
        ({"k": {"normal": {"mean": 1, "sd": 0}}}, "sd: must be positive"),
        ({"samples": 100, "sensitivity": True}, "a power of two, such as 64 or 128"),
        ({"samples": 2**30}, "past the limit"),
    ],
)
def test_bad_distributions_are_refused(keys, message):
    with pytest.raises(heatsweep.StudyError, match=message):
        load(heater(**keys))


def test_failed_samples_are_counted_and_named():
    content = heater(16, sensitivity=True) | {"source": "q/150*exp(T)"}
    found = findings(content)
    [spread], failed = found.spreads, [outcome for outcome in found.outcomes if outcome.status == "failed"]
    assert 0 < len(failed) < 64
    assert spread.statistics()["samples"][0, 0] == 16 - sum(outcome.case.sample <= 16 for outcome in failed)
    assert (
        f"{len(failed)} of 64 samples were not solved" in found.warnings()[0]
        and failed[0].case.name in found.warnings()[0]
    )
    assert np.isnan(spread.sensitivity.total).all()
