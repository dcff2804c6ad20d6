import re
from itertools import permutations

import numpy as np
import pytest
from support import case, solve, study, write

import heatsweep
from heatsweep.solving.validation import validate

START = {"initial": "cos(10*pi*x)", "method": "explicit"}
FILM = {"convection": {"h": 30, "ambient": 0}}


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({}, 0.005),
        ({"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": {"others": "insulated"}}, 0.0025),
        ({"boundaries": {"others": FILM}}, 0.005 / 4),
        ({"boundaries": {"others": {"convection": {"h": "30*t", "ambient": 0}}}}, 0.005 / 4),
        ({"refine": [{"x": [0, 0.2], "factor": 4}]}, 0.005 / 16),
        (
            {"geometry": "sphere", "domain": {"r": [0, 1]}, "boundaries": {"others": "insulated"}, "initial": "r"},
            0.01 / 6,
        ),
    ],
)
def test_the_largest_stable_step_comes_from_the_model(keys, limit):
    skipped = case(**START | keys, time={"end": 1, "step": 1.02 * limit})
    offered = float(re.search(r"Fourier number [\d.]+, and the largest stable step is ([\d.e-]+) s", skipped.skip)[1])
    assert 0.999 * limit < offered <= limit * (1 + 1e-9)
    with pytest.raises(heatsweep.SolveError, match="skipped: unstable"):
        heatsweep.solve(skipped)
    assert abs(solve(**START | keys, time={"end": 1, "step": offered}).u).max() <= 1 + 1e-9


def test_allow_unstable_shows_the_growth_but_never_stores_an_overflow():
    keys = {**START, "solver": {"allow_unstable": True}}
    result = solve(time={"end": 0.4, "step": 0.01}, **keys)
    assert np.abs(result.u).max() > 1e6
    assert "not a solution" in result.warning
    with pytest.raises(heatsweep.SolveError, match="no longer finite"):
        solve(time={"end": 40, "step": 0.01}, **keys)


@pytest.mark.parametrize(
    ("method", "step", "warns"),
    [("explicit", 0.004, True), ("explicit", 0.0025, False), ("crank-nicolson", 0.05, True), ("implicit", 0.05, False)],
)
def test_a_stable_step_that_oscillates_is_warned_of(tmp_path, method, step, warns):
    validated = validate(write(tmp_path / "s.yaml", study(method=method, initial=0, time={"end": 1, "step": step})))
    assert any("oscillate" in caution for caution in validated.study.case_warnings.values()) is warns


def test_elimination_on_a_huge_box_is_skipped():
    box = {"domain": {axis: [0, 1] for axis in "xyz"}, "boundaries": {"others": FILM}}
    assert "too much memory" in case(method="direct", resolution=100, **box).skip


PLATE = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": {"others": FILM}}
QUARTERS = [{"name": "air", "x": a, "y": b, "surface": "insulated"} for a, b in permutations([[0, 0.5], [0.5, 1]])]


@pytest.mark.parametrize(
    ("keys", "caution"),
    [
        ({"source": "exp(-x/1e-3)"}, "peak at x = 0 that is narrower"),
        ({"source": "where((x - 0.33)^2 + (y - 0.47)^2 < 1e-4, 1, 0)"}, "peak at x = 0.33, y = 0.47"),
        ({"source": "exp(-((x - 0.33)/0.2)^2) + (y > 0.3)"}, None),
        ({"regions": QUARTERS}, "touch only at a corner"),
        ({"regions": QUARTERS[:1]}, None),
    ],
)
def test_what_the_grid_cannot_show_is_warned_of(tmp_path, keys, caution):
    said = "".join(validate(write(tmp_path / "s.yaml", study(**PLATE, **keys))).study.case_warnings.values())
    assert caution in said if caution else not said


def test_adi_in_an_uneven_3d_body_keeps_to_stable_steps():
    keys = {"domain": {axis: [0, 1] for axis in "xyz"}, "initial": 20, "resolution": 6}
    keys["regions"] = [{"name": "notch", "surface": "insulated", **{axis: [0, 0.5] for axis in "xyz"}}]
    keys["boundaries"] = {
        "x_max": {"convection": {"h": 0.0025, "ambient": 0}},
        "y_max": {"flux": 0.025},
        "others": "insulated",
    }
    assert "ADI can be unstable" in case(method="adi", time={"end": 400, "step": 1}, **keys).skip
    adi, auto = (solve(method=method, time={"end": 400, "save": [400]}, **keys).u for method in ("adi", "auto"))
    assert abs(adi - auto).max() < 1e-3


def test_an_overshoot_under_moving_data_is_reported():
    sides = {"left": {"temperature": "where(t < 1, 20, 100)"}, "right": "insulated"}
    keys = {"resolution": 40, "initial": 20, "boundaries": sides, "time": {"end": 10, "step": 0.5}}
    assert "can only lie between 20 and 100" in solve(method="crank-nicolson", **keys).warning
    assert "warning" not in solve(method="implicit", **keys).attrs
