"""Physics that must hold for any problem, on seeded random ones."""

import numpy as np
import pytest
from support import solve, system

SEEDS = range(12)


def random_plate(seed, mirrored=False, centimetres=False):
    """A composite with a cut-out, whose data all lie between 10 and 90 °C."""
    rng = np.random.default_rng(seed)

    def degrees():
        value = rng.uniform(10, 90)
        return 32 + 1.8 * value if centimetres else value

    def span(is_x=False, between=(0, 1)):
        low, high = np.sort(rng.uniform(*between, 2)).tolist()
        return [
            (100 if centimetres else 1) * end for end in ([1 - high, 1 - low] if is_x and mirrored else [low, high])
        ]

    def condition():
        film = {"convection": {"h": f"{10 ** rng.uniform(-1, 2)} W/m2K", "ambient": degrees()}}
        return [film, {"temperature": degrees()}, "insulated"][rng.integers(3)]

    def material():
        return {
            "conductivity": f"{10 ** rng.uniform(-1, 1)} W/mK",
            "density": "2 kg/m3",
            "specific_heat": f"{rng.uniform(1, 5)} J/kgK",
        }

    sides = dict(zip(["right", "left"] if mirrored else ["left", "right"], [condition(), condition()], strict=True))
    length = 100 if centimetres else 1
    return {
        "units": {"length": "cm", "temperature": "degF", "time": "min"} if centimetres else {},
        "domain": {"x": [0, length], "y": [0, length]},
        "material": material(),
        "materials": {"other": material()},
        "regions": [
            {"material": "other", "x": span(True), "y": span(), "initial": degrees()},
            {"name": "hole", "x": span(True, (0.3, 0.7)), "y": span(False, (0.3, 0.7)), "surface": condition()},
        ],
        "boundaries": {**sides, "bottom": condition(), "top": {"convection": {"h": "5 W/m2K", "ambient": degrees()}}},
        "initial": degrees(),
        "resolution": 8,
        "stations": {"corner": {"x": 0, "y": 0}},
    }


def timing(method):
    return {} if method == "direct" else {"time": {"end": "0.2 s", "step": "0.02 s", "save": ["0.02 s", "0.2 s"]}}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["direct", "implicit", "auto"])
def test_maximum_principle_and_energy(method, seed):
    result = solve(method=method, **timing(method), **random_plate(seed))
    assert 10 <= result.u.min() <= result.u.max() <= 90
    assert result.energy_imbalance < 1e-9


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["direct", "crank-nicolson", "adi"])
def test_a_mirrored_problem_has_the_mirrored_answer(method, seed):
    plain, mirrored = (solve(method=method, **timing(method), **random_plate(seed, flip)) for flip in (False, True))
    np.testing.assert_allclose(mirrored.u.values[..., ::-1], plain.u.values, atol=1e-7)
    np.testing.assert_allclose(mirrored.qx.values[..., ::-1], -plain.qx.values, atol=1e-5, rtol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["direct", "implicit", "adi"])
def test_units_do_not_change_the_physics(method, seed):
    metric, other = (
        solve(method=method, **timing(method), **random_plate(seed, centimetres=cm)) for cm in (False, True)
    )
    np.testing.assert_allclose((other.u.values - 32) / 1.8, metric.u.values, atol=1e-7)
    np.testing.assert_allclose(other.heat_flow.values, metric.heat_flow.values, atol=1e-5, rtol=1e-6)


def test_the_imbalance_of_an_unfinished_iteration_is_its_net_flow():
    result = solve(method="jacobi", solver={"stop_change": 0.05, "guess": 0})
    flows = result.heat_flow.values
    assert result.energy_imbalance == pytest.approx(abs(flows.sum()) / (abs(flows).sum() / 2))
    assert result.energy_imbalance > 0.1


def test_the_imbalance_shows_a_method_that_loses_heat(monkeypatch):
    from heatsweep.solvers.stepping.squaring import SquaredSteps

    def lossy_run(stepper, state, segment, count, run=SquaredSteps.run):
        run(stepper, state, segment, count)
        state.u *= 0.9
        return count

    monkeypatch.setattr(SquaredSteps, "run", lossy_run)
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": {"others": "insulated"}, "initial": 0, "source": 1}
    result = solve(method="implicit", time={"end": 1, "step": 1, "save": [1]}, **keys)
    assert result.energy_imbalance == pytest.approx(0.1)


@pytest.mark.parametrize("temperature", ["degC", "degF"])
def test_the_jacobian_is_the_derivative_of_the_heat_rate(temperature):
    sides = {
        "left": {"radiation": {"emissivity": 0.9, "ambient": 300}, "convection": {"h": "2 W/m2K", "ambient": 0}},
        "top": {"gradient": 30},
        "others": "insulated",
    }
    material = {"conductivity": {"value": "0.1 + T/900", "unit": "W/mK"}}
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "units": {"temperature": temperature}, "resolution": 3}
    one = system(material=material, boundaries=sides, **keys)
    u, direction = np.random.default_rng(0).uniform(200, 900, (2, *one.shape))
    difference = (one.net_heat_rate(u - 1e-6 * direction, 0) - one.net_heat_rate(u + 1e-6 * direction, 0)) / 2e-6
    assert one.jacobian(u, 0).sparse() @ direction.ravel() == pytest.approx(difference.ravel(), rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize(("flux", "kelvins"), [(0, 0), (5.670374419, 100)])
def test_a_body_that_radiates_to_absolute_zero(method, flux, kelvins):
    sides = {"left": {"flux": flux}, "right": {"radiation": {"emissivity": 1, "ambient": "0 K"}}}
    assert solve(method=method, boundaries=sides).u.values[-1] == pytest.approx(kelvins - 273.15, abs=1e-6)
