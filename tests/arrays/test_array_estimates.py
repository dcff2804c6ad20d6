"""Error estimates with arrays, against solutions that do not come from a grid."""

import numpy as np
import pytest
import scipy
from support import UNIT, study

import heatsweep

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SQUARE = {"x": [0, 1], "y": [0, 1]}
ACROSS = {"left": {"temperature": 1}, "right": {"temperature": 0}, "others": "insulated"}
POINTS = np.array([(0.31, 0.42), (0.5, 0.5), (0.77, 0.13)])
STATIONS = {f"s{number}": {"x": x, "y": y} for number, (x, y) in enumerate(POINTS)}
WAVES = np.pi * np.arange(1, 1201)


def finest(material=UNIT, resolution=None, **keys):
    content = study(material, resolution=resolution, domain=SQUARE, stations=STATIONS, errors=False, **keys)
    if resolution is None:
        del content["sweep"]["resolution"]
    return heatsweep.solve(content, threads=1)._store.findings().solved[-1]


def sine_series(values, of_each_mode):
    """Sum at the stations the sine series of some pixels, with each mode multiplied by a function of its eigenvalue."""
    up, across = (
        -2 * np.diff(np.cos(np.outer(WAVES, np.linspace(0, 1, n + 1)))) / WAVES[:, None] for n in values.shape
    )
    modes = up @ values @ across.T * of_each_mode(WAVES**2 + WAVES[:, None] ** 2)
    return np.array([np.sin(WAVES * y) @ modes @ np.sin(WAVES * x) for x, y in POINTS])


def power_map(kind, count):
    centres = (np.arange(count) + 0.5) / count
    if kind == "noise":
        return np.random.default_rng(count).uniform(0, 100, (count, count))
    return 100.0 * np.outer(abs(centres - 0.41) < 0.1, abs(centres - 0.33) < 0.07)


@pytest.mark.parametrize("kind", ["noise", "chip"])
@pytest.mark.parametrize(
    ("count", "resolution"), [(12, None), (30, None), (300, None), (300, [8, 16, 32]), (300, {"accuracy": 0.02})]
)
@pytest.mark.slow
def test_estimates_hold_for_a_power_map_whether_it_is_followed_or_averaged(kind, count, resolution):
    q = power_map(kind, count)
    outcome = finest(resolution=resolution, source=q, boundaries={"others": {"temperature": 0}})
    truth = sine_series(q, lambda eigenvalue: 1 / eigenvalue)
    assert (abs(outcome.quantities.values[0, :3] - truth) <= outcome.errors[0, :3]).all()
    assert np.median(outcome.errors[0, :3]) < 0.1 * truth.max()


@pytest.mark.parametrize("count", [12, 30, 300])
def test_estimates_hold_as_an_initial_array_decays(count):
    start = power_map("chip", count)
    outcome = finest(initial=start, time={"end": 0.01, "save": [0.01]}, boundaries={"others": {"temperature": 0}})
    truth = sine_series(start, lambda eigenvalue: np.exp(-0.01 * eigenvalue))
    assert (abs(outcome.quantities.values[0, :3] - truth) <= outcome.errors[0, :3]).all()


@pytest.mark.parametrize("count", [10, 32, 400])
def test_estimates_hold_for_a_conductivity_that_is_a_product(count):
    """With k = f(x)·g(y), the heat runs straight across, and the temperature falls as ∫dx/f."""
    noise = np.random.default_rng(1).normal(size=(2, count))
    smooth = scipy.ndimage.gaussian_filter1d(noise, count / 20, mode="wrap")
    across, up = np.exp(0.5 * smooth / smooth.std())
    outcome = finest({"conductivity": np.outer(up, across)}, boundaries=ACROSS)
    resistance = np.append(0, np.cumsum(1 / across)) / count
    temperatures = 1 - np.interp(POINTS[:, 0], np.linspace(0, 1, count + 1), resistance) / resistance[-1]
    truth = [*temperatures, up.mean() / resistance[-1]]
    assert (abs(outcome.quantities.values[0, :4] - truth) <= outcome.errors[0, :4]).all()


def test_the_estimate_holds_for_a_chequerboard_whose_corners_slow_the_grids():
    """Its conductance is the geometric mean of the two, by Keller's theorem."""
    outcome = finest({"conductivity": 1 + 3.0 * (np.indices((6, 6)).sum(axis=0) % 2)}, boundaries=ACROSS)
    assert 1e-3 < abs(outcome.quantities.values[0, 3] - 2) <= outcome.errors[0, 3]


def test_grids_that_agree_on_a_pattern_too_fine_for_them_give_no_estimate():
    k = np.tile([[1, 1], [1, 1.2]], (160, 160))
    outcome = finest({"conductivity": k}, boundaries=ACROSS)
    assert np.isnan(outcome.errors[0, :4]).all()
    assert "Resolutions of 320, 640 and 1280 follow its pixels" in outcome.warnings


def test_a_series_that_follows_the_pixels_gets_no_reference_that_averages_them():
    material = {"conductivity": np.random.default_rng(0).uniform(1, 2, (130, 130))}
    content = study(material, resolution=[130, 260, 520], domain=SQUARE, boundaries=ACROSS)
    assert heatsweep.load_study(content).references == ()


def test_a_spot_on_a_side_that_the_grid_averages_gets_no_estimate_and_true_advice():
    flux = np.where(np.arange(1000) == 501, 1e4, 0)
    outcome = finest(boundaries={"left": {"flux": flux}, "right": {"temperature": 0}, "others": "insulated"})
    assert np.isnan(outcome.errors[0, :3]).all()
    assert "flux's array of 1000" in "".join(outcome.warnings)
