"""A value that every grid keeps just short of a level, though the true one passes it."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import erfc
from support import findings, study

from heatsweep.accuracy.estimates.estimator import NEAR_A_LEVEL, SMEARED
from heatsweep.accuracy.quantities.clearances import clearance
from heatsweep.accuracy.quantities.smooth_piece import SmoothPiece

PULSE = {"initial": 0, "boundaries": {"left": {"temperature": "t < 0.001"}, "right": "insulated"}}
PULSE |= {"time": {"end": 0.025}, "stations": {"s": {"x": 0.15}}}


def after_the_pulse(t):
    return erfc(0.075 / np.sqrt(t)) - erfc(0.075 / np.sqrt(t - 0.001))


TOP = minimize_scalar(lambda t: -after_the_pulse(t), bounds=(0.002, 0.02), method="bounded", options={"xatol": 1e-10})


def outcome_of(level, sign=1, **keys):
    """With a `sign` of −1, the answers follow the station's temperature turned over."""
    asked = {"v": f"{sign}*s", "when": {"time_to": "v", "reaches": sign * level}}
    asked |= {"hot": f"s > {level}", "hot_for": {"total": "hot"}}
    [outcome] = findings(study(**PULSE | keys, answers=asked, errors=False)).best()
    names = [column.name for column in outcome.quantities.columns]
    return outcome, [names.index("when"), names.index("hot_for")]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("share", "is_near"), [(1.01, True), (1.3, False)])
def test_never_is_said_with_a_doubt_where_the_grids_leave_one(share, is_near, sign):
    outcome, (when, hot_for) = outcome_of(float(-share * TOP.fun), sign, resolution=[20, 40, 80])
    assert "never reaches" in outcome.note(-1, when)
    assert (NEAR_A_LEVEL in outcome.note(-1, when)) == is_near
    assert outcome.quantities.values[-1, hot_for] == 0
    assert np.isnan(outcome.errors[-1, hot_for]) == is_near


@pytest.mark.slow
def test_an_accuracy_refines_until_it_can_tell():
    level = float(-0.9998 * TOP.fun)
    outcome, columns = outcome_of(level, resolution={"accuracy": "2%"})
    first, last = (brentq(lambda t: after_the_pulse(t) - level, end, TOP.x) for end in (0.002, 0.02))
    assert (abs(outcome.quantities.values[-1, columns] - [first, last - first]) <= outcome.errors[-1, columns]).all()


def test_a_pulse_that_begins_with_the_run_is_a_pattern_that_moving_material_smears():
    keys = {"material": {"conductivity": 1, "density": 10_000, "specific_heat": 1}, "velocity": {"x": 1}}
    keys |= {"boundaries": {"left": {"temperature": "t < 0.05"}, "right": "insulated"}, "stations": {"s": {"x": 0.75}}}
    outcome, _ = outcome_of(0.8, **keys, time={"end": 1.5, "save": [0.8]}, resolution=[20, 40, 80])
    assert outcome.notes[-1, 0] == SMEARED


@pytest.mark.parametrize("wiggle", [0, 1e-13, -1e-13])
def test_a_value_that_first_rests_is_as_near_there_with_round_off_as_without(wiggle):
    times = np.linspace(0, 10, 101)
    values = 20 - (times > 1) * (times - 1) * (1 + 0.5 * np.sin(3 * times)) + wiggle * (times == 0.5)
    assert clearance([SmoothPiece(times, values, None)], 26) == pytest.approx(6, abs=0.02)
