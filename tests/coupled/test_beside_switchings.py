"""Values just after a switching, and limits that are only grazed, against exact solutions."""

import numpy as np
import pytest
from scipy.special import erfcinv
from support import findings, solve, study

from heatsweep.accuracy.estimates.switchings import GRAZED, NEAR_SWITCHING, SOON_AFTER_SWITCHING

THERMOSTAT = {
    "switches": {"heater": {"watch": "far", "off_above": 4, "on_below": 3.5}},
    "initial": 0,
    "boundaries": {"left": {"flux": "9*heater"}, "right": {"convection": {"h": 0.6, "ambient": 0}}},
    "stations": {"far": {"x": 1}, "face": {"x": 0}},
}
CLOCK = {"switches": {"idle": {"watch": "clock", "off_above": 0.5}}, "initial": 0, "answers": {"clock": "t"}}
GRIDS = {"resolution": [10, 20, 40], "errors": False}


@pytest.mark.parametrize("method", ["crank-nicolson", "adi"])
def test_the_default_steps_do_not_ring_after_a_switching(method):
    """`auto` has no error in time here, and the grid's own is about 0.01 at the heated face."""
    keys = THERMOSTAT | {"time": {"end": 3, "save": {"every": 0.07}}, "resolution": "40x2"}
    keys |= {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": keys["boundaries"] | {"others": "insulated"}}
    keys |= {"stations": {"far": {"x": 1, "y": 0}}}
    stepped = solve(**keys, method=method)
    assert abs(stepped.u - solve(**keys).u).max() < 1e-3
    assert stepped.energy_imbalance < 1e-9


def test_a_saved_time_before_heat_has_crossed_a_cell_gives_no_estimate():
    boundaries = {"left": {"flux": "1 - idle"}, "right": "insulated"}
    time = {"end": 1, "save": [0.50001, 0.52]}
    [outcome] = findings(study(**CLOCK, **GRIDS, boundaries=boundaries, time=time, stations={"s": {"x": 0}})).best()
    assert outcome.notes[0, 0] == SOON_AFTER_SWITCHING
    assert abs(outcome.quantities.values[1, 0] - 2 * np.sqrt(0.02 / np.pi)) <= outcome.errors[1, 0] < 0.01


@pytest.mark.parametrize("flux", ["1 - idle", "t > 0.5"])
def test_a_time_that_comes_before_heat_has_crossed_a_cell_is_in_doubt_by_that(flux):
    """Under a unit flux, the face rises by 2·√(t/π)."""
    keys = CLOCK | {"answers": CLOCK["answers"] | {"when": {"time_to": "s", "reaches": 0.002}}}
    keys |= {"boundaries": {"left": {"flux": flux}, "right": "insulated"}, "time": {"end": 1}}
    [outcome] = findings(study(**keys, **GRIDS, stations={"s": {"x": 0}})).best()
    column = outcome.listed("answers")[-1]
    assert outcome.best.errors[-1, column] == pytest.approx(1 / 40**2, rel=0.1)
    assert abs(outcome.best.values[-1, column] - 0.5 - np.pi * 1e-6) <= outcome.best.errors[-1, column]


def test_a_switching_just_before_a_saved_time_is_located_the_more_closely():
    boundaries = {"left": {"temperature": "1 - idle"}, "right": "insulated"}
    result = solve(**CLOCK, boundaries=boundaries, time={"end": 1, "save": [0.5 + 1e-6]})
    assert result.switching_time.values[-1] == pytest.approx(0.5, abs=1e-11)


def test_a_station_under_a_face_that_a_switch_quenches_does_not_jump_with_it():
    keys = CLOCK | {"answers": CLOCK["answers"] | {"when": {"time_to": "s", "reaches": 0.3}}}
    keys |= {"boundaries": {"left": {"temperature": "1 - idle"}, "right": "insulated"}, "time": {"end": 1}}
    content = study(**keys, stations={"s": {"x": 0.005}})
    del content["sweep"]["resolution"]
    [outcome] = findings(content).best()
    column, delay = outcome.listed("answers")[-1], (0.005 / 2 / erfcinv(0.3)) ** 2
    assert abs(outcome.quantities.values[-1, column] - 0.5 - delay) <= outcome.errors[-1, column] < 0.1 * delay


@pytest.mark.parametrize("flux", ["9*(t < 0.3)", "9*(t < 0.3) - 3*(t > 0.3)"])
@pytest.mark.parametrize("watch", ["far", "inside"])
@pytest.mark.slow
def test_a_limit_between_the_true_peak_and_every_grid_s_leaves_what_follows_in_doubt(flux, watch):
    keys = {"initial": 0, "stations": {"far": {"x": 1}, "inside": {"x": 0.5}}, "time": {"end": 4, "save": [0.1, 4]}}

    def heated(flux):
        return keys | {"boundaries": THERMOSTAT["boundaries"] | {"left": {"flux": flux}}}

    peak = {"answers": {"top": {"peak": watch}}}
    finest, true = (solve(**heated(flux), **peak, resolution=count).answer_value.values[0, -1] for count in (40, 640))
    for limit, is_grazed in (((finest + true) / 2, True), (true * 1.01, False), (true * 0.99, False)):
        switches = {"safe": {"watch": watch, "off_above": float(limit)}}
        [outcome] = findings(study(**heated(f"{flux} + 9*(1 - safe)"), **GRIDS, switches=switches)).best()
        assert (outcome.notes[1, 0] == GRAZED) == is_grazed
        assert np.isfinite(outcome.errors[0, :2]).all()


@pytest.mark.parametrize("number", [1, 3])
def test_a_total_is_not_trusted_across_a_switching_at_the_very_end(number):
    """The true heater goes off just before the end, and no grid's does. The first time, they all agree exactly."""
    finest, true = (solve(**THERMOSTAT, time={"end": 3}, resolution=count).switching_time.values for count in (40, 640))
    end = float(finest[number] + true[number]) / 2
    keys = THERMOSTAT | {"time": {"end": end}, "answers": {"on_for": {"total": "heater"}}}
    [outcome] = findings(study(**keys, **GRIDS)).best()
    [column] = outcome.listed("answers")
    if number == 1:
        assert outcome.notes[-1, column] == NEAR_SWITCHING
    else:
        on_for = true[1] + min(true[3], end) - true[2]
        assert outcome.best.values[-1, column] == outcome.quantities.values[-1, column]
        assert abs(outcome.best.values[-1, column] - on_for) <= outcome.best.errors[-1, column]
