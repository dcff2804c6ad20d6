"""Thin layers of bodies with shapes, and cells so thin that round-off rules them."""

import numpy as np
import pytest
from support import findings, solve, study

import heatsweep


def ring(thickness, **keys):
    """Heated so that its middle is 1 degree above its faces."""
    regions = [
        {"name": "shaft", "circle": {"centre": [0, 0], "radius": 20}, "surface": {"temperature": 0}},
        {"name": "shell", "circle": {"centre": [0, 0], "radius": 20 + thickness}, "outside": True},
    ]
    regions[1]["surface"] = {"temperature": 0}
    content = study(
        domain={"x": [-21, 21], "y": [-21, 21]},
        regions=regions,
        source=8 / thickness**2,
        boundaries={"others": "insulated"},
        stations={"middle": {"x": 20 + thickness / 2, "y": 0}},
        **keys,
    )
    if "resolution" not in keys:
        del content["sweep"]["resolution"]
    return content


@pytest.mark.parametrize("thickness", [0.002, 0.01, 0.04, 0.1, 0.3])
@pytest.mark.sampled
def test_a_thin_ring_is_solved_across(thickness):
    for outcome in findings(ring(thickness)).solved:
        [[value]], [[estimate]] = outcome.temperature, outcome.estimate
        assert abs(value - 1) <= estimate + (thickness / 20) ** 2  # which the ring's curvature changes it by
    assert estimate < 0.01


@pytest.mark.parametrize(("thickness", "offset"), [(0.028, 0.024), (0.038, 0.032), (0.048, 0.034), (0.1, 0.07)])
@pytest.mark.sampled
def test_so_is_the_narrow_side_of_an_eccentric_film(thickness, offset):
    angles, shares = np.linspace(2, 4, 21), np.linspace(0.02, 0.98, 21)
    gaps = offset * np.cos(angles) + np.sqrt((20 + thickness) ** 2 - (offset * np.sin(angles)) ** 2) - 20
    points = (20 + shares * gaps) * np.exp(1j * angles)
    content = ring(thickness) | {"source": 0}
    content["stations"] = {f"s{n}": {"x": point.real, "y": point.imag} for n, point in enumerate(points.tolist())}
    content["regions"][1] |= {
        "circle": {"centre": [offset, 0], "radius": 20 + thickness},
        "surface": {"temperature": 1},
    }
    across_a_ring = np.log1p(shares * gaps / 20) / np.log1p(gaps / 20)  # true to about (thickness/radius)²
    for outcome in findings(content).solved:
        [values], [estimates] = outcome.temperature, outcome.estimate
        assert not (abs(values - across_a_ring) > estimates + (thickness / 20) ** 2).any()
        assert np.isfinite(estimates).all()


def test_an_accuracy_is_reached_in_a_ring():
    [outcome] = findings(ring(0.1, resolution={"accuracy": 0.01})).solved
    assert abs(outcome.temperature.item() - 1) <= outcome.estimate.item() <= 0.01


def test_grids_that_are_not_nested_give_a_layer_no_estimate_of_their_own():
    for outcome in findings(ring(0.1, resolution=[20, 24, 30], errors=False)).solved:
        assert np.isnan(outcome.estimate).all() and "not nested" in outcome.warnings


def test_the_error_of_a_slanted_film_is_bounded():
    film = {"name": "film", "material": "kapton", "polygon": [[0, 10], [60, 28], [60, 28.3], [0, 10.3]]}
    cooled = {"convection": {"h": "2000 W/m2K", "ambient": 20}}
    content = study(
        material={"conductivity": "200 W/mK"},
        materials={"kapton": {"conductivity": "0.2 W/mK"}},
        units={"length": "mm"},
        domain={"x": [0, 60], "y": [0, 40]},
        regions=[film | {"power": "3000 W/m"}],
        boundaries={"top": cooled, "bottom": cooled, "others": "insulated"},
        answers={"mean": {"mean": "film"}},
    )
    del content["sweep"]["resolution"]
    by_finite_elements = 40.6953356
    for outcome in findings(content).solved:
        assert abs(outcome.quantities.values[0, -1] - by_finite_elements) <= outcome.errors[0, -1]


@pytest.mark.parametrize(
    "loss", [{"radiation": {"emissivity": 1, "ambient": 0}}, {"convection": {"h": 10, "ambient": 0}}]
)
def test_a_foil_that_round_off_rules_fails_with_the_cause(loss):
    with pytest.raises(heatsweep.SolveError, match=r"round-off.*Check the units"):
        solve(
            material={"conductivity": 1e6, "density": 1000, "specific_heat": 1000},
            domain={"x": [0, 2e-11]},
            boundaries={"left": {"flux": 1000}, "right": loss},
            initial=0,
            time={"end": 1},
            resolution=80,
        )


def test_a_foil_between_fixed_temperatures_is_solved():
    conductor = {"conductivity": "1e6*(1 + T)", "density": 1000, "specific_heat": 1000}
    dataset = solve(material=conductor, domain={"x": [0, 2e-11]}, initial=0, time={"end": 1}, resolution=2)
    assert dataset.u[-1, 1] == pytest.approx(np.sqrt(2.5) - 1)
