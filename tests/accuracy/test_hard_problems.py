"""What the README claims of the error estimates, on the quicker problems of every family."""

import numpy as np
import pytest
from hard.nonlinear import neumann
from hard_problems import FAMILIES, Score, values_of

QUICK = {
    "shallow penetration": ("a step 1e-06", "thick steel", "quenched bar", "ball"),
    "coatings": ("paint", "barrier", "wafer"),
    "pulses": ("two seconds", "laser", "bell"),
    "periodic data": ("years",),
    "moving sources": ("weld 0.02",),
    "re-entrant corners": ("cold notch", "legs of 40", "chimney", "narrows to 0.03"),
    "patch edges": ("turns insulated", "contact 0.01", "chip 0.2"),
    "high contrast": ("0.0001 to 1", "chessboard"),
    "melting": ("Stefan number 10",),
    "radiation": ("billet",),
    "peaks of specific heat": ("peak 0.1",),
    "3D": ("block", "hot face"),
}


def score(chosen, **keys):
    problems = [one for name, words in chosen.items() for one in FAMILIES[name]() if any(w in one.name for w in words)]
    assert len(problems) >= sum(map(len, chosen.values()))
    return Score([value for problem in problems for value in values_of(problem, **keys)])


def assert_is_true(found, least_estimated):
    assert found.share_estimated >= least_estimated
    assert [value.what for value in found.short] == []
    assert found.silent == []


@pytest.mark.slow
def test_estimates_are_given_and_true_with_no_resolution():
    found = score(QUICK)
    assert_is_true(found, 0.99)
    assert np.median(found.of("finest").ratios) < 1.5
    assert found.of("best").median_error < 5e-6


@pytest.mark.slow
def test_estimates_beside_a_melting_front_are_true_and_not_far_too_wide():
    """Slow fronts stay on one node of every grid, so the grids agree on a wrong value. Fast ones leave short waves."""
    cases = [(35.7, -0.3, 0.3), (26.5, -0.05, 0.0121), (5, 0, 0.2), (0.3, -1, 0.05), (1.2, -0.4, 0.7)]
    problems = [neumann(f"latent heat {heat}", heat, start, 1.3, 17 * t**0.5, (t / 3, t)) for heat, start, t in cases]
    found = Score([value for problem in problems for value in values_of(problem)])
    assert_is_true(found, 1)
    assert np.median(found.of("finest").ratios) < 12


SHAPES = {
    "shapes: round edges": ("sagging", "hair", "inclusion", "heated bar", "tube", "grain", "painted"),
    "shapes: slanted edges": ("triangular", "notch of 1.7"),
    "shapes: quenched": ("disc after 0.05", "ball"),
}


@pytest.mark.parametrize("resolution", [None, pytest.param({"accuracy": "1%"}, marks=pytest.mark.exhaustive)])
@pytest.mark.slow
def test_estimates_hold_beside_shapes(resolution):
    assert_is_true(score(SHAPES, resolution=resolution), 0.99)


CHEAP = {"shallow penetration": ("a step 0.03", "a step 0.001"), "coatings": ("paint",), "patch edges": ("contact",)}


@pytest.mark.parametrize(
    "resolution", [30, pytest.param([25, 50, 100], marks=pytest.mark.exhaustive), {"accuracy": "0.2%"}]
)
@pytest.mark.slow
def test_typed_grids_get_their_errors_from_a_reference_and_an_accuracy_from_its_own_series(resolution):
    # A coarse typed grid may not reach a level at all, and its empty value has no error.
    assert_is_true(score(CHEAP, resolution=resolution), 0.95)


def test_without_references_estimates_are_withheld_with_a_warning_rather_than_wrong():
    assert_is_true(score(CHEAP, resolution=[25, 50, 100], errors=False), 0.1)
