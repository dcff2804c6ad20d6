import re

import numpy as np
import pytest
from support import case, solve, study, write

import heatsweep
from heatsweep.solving.screen import screen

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
    screened = screen(write(tmp_path / "s.yaml", study(method=method, initial=0, time={"end": 1, "step": step})))
    assert any("oscillate" in caution for caution in screened.cautions.values()) is warns


def test_elimination_on_a_huge_box_is_skipped():
    box = {"domain": {axis: [0, 1] for axis in "xyz"}, "boundaries": {"others": FILM}}
    assert "too much memory" in case(method="direct", resolution=100, **box).skip
