import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erf, erfc
from support import UNIT, case, flows, solve, system

import heatsweep
from heatsweep.system.enthalpy import Enthalpy

METHODS = ["auto", "implicit", "crank-nicolson", "explicit"]
SIGMA = 5.670374419e-8


@pytest.mark.parametrize("method", ["direct", "auto"])
@pytest.mark.parametrize(
    ("conductivity", "potential"),
    [
        ("2*(1 + T/50)", lambda u: 2 * u + u**2 / 50),
        ("exp(T/20)", lambda u: 20 * np.exp(u / 20)),
        ({"temperature": [0, 100], "value": [5, 1]}, lambda u: 5 * u - u**2 / 50),
        ("where(T < 30, 1, 100)", lambda u: np.minimum(u, 30) + 100 * np.maximum(u - 30, 0)),
    ],
)
def test_kirchhoff_s_potential_is_linear_in_a_steady_wall(conductivity, potential, method):
    boundaries = {"left": {"temperature": 0}, "right": {"temperature": 100}}
    result = solve(material={"conductivity": conductivity}, method=method, resolution=50, boundaries=boundaries)
    rise = potential(100) - potential(0)
    assert (potential(result.u.values) - potential(0)) / rise == pytest.approx(result.x.values, abs=1e-8)
    assert flows(result)["x_max"] == pytest.approx(rise, rel=1e-8)
    assert result.qx.values == pytest.approx(-rise, rel=1e-7)


def front(result):
    """How far the changed phase has come from x = 0."""
    liquid = result.liquid_fraction.values[-1]
    return np.trapezoid(abs(liquid - liquid[-1]), result.x)


@pytest.mark.parametrize("direction", [1, -1], ids=["melting", "freezing"])
@pytest.mark.parametrize("stefan", [0.1, 1, 10])
@pytest.mark.parametrize(
    ("method", "beyond"), [("auto", 0.5), ("auto", 0), ("implicit", 0.5), ("crank-nicolson", 0), ("explicit", 0.5)]
)
@pytest.mark.sampled
def test_neumann_s_front(method, beyond, stefan, direction):
    """The wall is 1 degree past the melting point, and the far field `beyond` degrees the other side of it."""
    solid, liquid = (2.0, 1.0), (1.0, 1.5)
    (k1, c1), (k2, c2) = (liquid, solid)[::direction]
    a1, a2 = k1 / c1, k2 / c2

    def imbalance(s):
        near = k1 * np.exp(-s * s / a1) / (erf(s / a1**0.5) * (np.pi * a1) ** 0.5)
        return near - beyond * k2 * np.exp(-s * s / a2) / (erfc(s / a2**0.5) * (np.pi * a2) ** 0.5) - s * c1 / stefan

    expected = 2 * brentq(imbalance, 1e-3, 3)
    material = {
        "conductivity": 2,
        "density": 1,
        "specific_heat": 1,
        "liquid": {"conductivity": 1, "specific_heat": 1.5},
    }
    result = solve(
        material={**material, "melting": {"temperature": 10, "latent_heat": c1 / stefan}},
        method=method,
        domain={"x": [0, 8 if beyond else 1.5 * expected]},
        resolution={"spacing": 0.2 if beyond else expected / 25},
        refine=[{"x": [0, 1.2 * expected], "factor": max(1, 5 / expected)}] if beyond else [],
        initial=10 - direction * beyond,
        boundaries={"left": {"temperature": 10 + direction}, "right": "insulated"},
        time={"end": 1, "save": [1]},
    )
    assert front(result) == pytest.approx(expected, rel=0.01)
    assert result.energy_imbalance < 1e-8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "peak",
    [
        {"temperature": [49.99, 50, 50.01], "value": [1, 3001, 1]},
        "1 + 30/(0.001*sqrt(pi))*exp(-((T - 50)/0.001)^2)",
        "where(abs(T - 50) < 0.005, 3001, 1)",
    ],
)
def test_one_step_across_a_narrow_peak_keeps_its_heat(peak, method):
    result = solve(
        material={"conductivity": 1e-3, "density": 1, "specific_heat": peak},
        method=method,
        initial=0,
        source=100,
        boundaries={"others": "insulated"},
        time={"end": 1, "step": 1, "save": [1]},
    )
    assert result.u.values == pytest.approx(70, abs=1e-5)


@pytest.mark.parametrize("method", ["implicit", "crank-nicolson"])
def test_a_step_too_long_for_newton_is_shortened(method):
    material = {**UNIT, "melting": {"temperature": 0.5, "latent_heat": 20}}
    keys = {
        "material": material,
        "resolution": 400,
        "initial": 0.5,
        "initial_phase": "solid",
        "time": {"end": 5, "step": 5, "save": [5]},
    }
    result = solve(method=method, boundaries={"left": {"flux": 3}, "right": "insulated"}, **keys)
    heat = np.trapezoid(result.u[0] - 0.5 + 20 * result.liquid_fraction[0], result.x)
    assert result.steps > 1
    assert heat == pytest.approx(15, rel=1e-9)


@pytest.mark.parametrize("geometry", ["cartesian", "cylinder"])
@pytest.mark.parametrize("method", METHODS)
def test_two_melting_materials_come_to_the_temperature_that_their_heat_allows(method, geometry):
    a, b = ("x", "y") if geometry == "cartesian" else ("r", "z")
    result = solve(
        material={**UNIT, "melting": {"temperature": 2, "latent_heat": 1}},
        materials={"wax": {**UNIT, "melting": {"temperature": 5, "latent_heat": 3}}},
        geometry=geometry,
        method=method,
        resolution=4,
        domain={a: [0, 1], b: [0, 1]},
        regions=[{"material": "wax", b: [0.5, 1], "initial": 6}],
        initial=0,
        boundaries={"others": "insulated"},
        time={"end": 4, "save": [4]},
    )
    assert result.u.values == pytest.approx(4, abs=1e-5)  # 2u + 1 = 6 + 3
    assert result.liquid_fraction.values[0, :, 1] == pytest.approx([1, 1, 0.5, 0, 0])


@pytest.mark.parametrize("ambient", [0, 300])
def test_a_heated_ball_radiates_what_it_makes(ambient):
    result = solve(
        material={"conductivity": 50},
        units={"temperature": "K"},
        geometry="sphere",
        domain={"r": [0, 0.1]},
        source=3e7,
        boundaries={"r_max": {"radiation": {"emissivity": 0.5, "ambient": ambient}}},
    )
    skin = (1e6 / (0.5 * SIGMA) + ambient**4) ** 0.25
    assert result.u.values[[0, -1]] == pytest.approx([skin + 1000, skin], abs=1e-6)


def test_fahrenheit_and_inches_give_the_same_physics():
    def plate(units, length, degrees, rate):
        material = {
            "conductivity": {"temperature": [degrees(0), degrees(800)], "value": [50, 25], "unit": "W/(m*K)"},
            "density": "2700 kg/m^3",
            "specific_heat": {"value": f"900 + (T - {degrees(0)})/{rate}", "unit": "J/(kg*K)"},
            "melting": {"temperature": degrees(300), "latent_heat": "50 kJ/kg"},
        }
        fire = {
            "radiation": {"emissivity": 0.9, "ambient": degrees(1000)},
            "convection": {"h": "25 W/m2K", "ambient": degrees(900)},
        }
        return solve(
            material=material,
            units=units,
            domain={"x": [0, length]},
            initial=degrees(20),
            method="implicit",
            boundaries={"left": fire, "right": {"temperature": degrees(20)}},
            time={"end": "10 min", "step": "5 s"},
        )

    metric = plate({}, 0.254, lambda c: c, 1)
    imperial = plate({"length": "in", "temperature": "degF", "time": "min"}, 10, lambda c: 32 + 1.8 * c, 1.8)
    assert metric.liquid_fraction.max() == 1
    assert (imperial.u.values - 32) / 1.8 == pytest.approx(metric.u.values, abs=1e-6)
    assert imperial.heat_flow.values == pytest.approx(metric.heat_flow.values, rel=1e-7, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_property_that_turns_non_positive_fails_with_place_and_time(method):
    keys = {"initial": 0, "boundaries": {"left": {"flux": 500}, "right": "insulated"}, "time": {"end": 1}}
    with pytest.raises(
        heatsweep.SolveError, match=r"conductivity of 'm' is not a positive number at 10.*x = 0, t = 0\.\d"
    ):
        solve(material={**UNIT, "conductivity": "1 - T/100"}, method=method, **keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            {
                "material": {"conductivity": "1 - T/100"},
                "boundaries": {"left": {"flux": 500}, "right": {"temperature": 0}},
            },
            "not a positive",
        ),
        (
            {"boundaries": {"left": {"flux": -1e4}, "right": {"radiation": {"emissivity": 1, "ambient": 20}}}},
            "absolute zero",
        ),
        ({"material": {"conductivity": "exp(8*T)"}, "solver": {"max_iterations": 2}}, "did not converge.*at x = "),
    ],
)
def test_a_steady_state_that_cannot_be_found_fails(keys, cause):
    with pytest.raises(heatsweep.SolveError, match=cause):
        solve(**keys)


def test_an_explicit_step_that_turns_unstable_fails_and_a_chosen_one_adapts():
    keys = {
        "material": {**UNIT, "conductivity": "1 + T"},
        "initial": 0,
        "source": 1000,
        "boundaries": {"others": {"temperature": 0}},
    }
    with pytest.raises(heatsweep.SolveError, match="became unstable at t = "):
        solve(method="explicit", time={"end": 0.1, "step": 0.002}, **keys)
    explicit, auto = (
        solve(method=method, time={"end": 0.1, "save": [0.1]}, **keys).u for method in ("explicit", "auto")
    )
    assert explicit.values == pytest.approx(auto.values, abs=1e-3)


@pytest.mark.parametrize(("method", "keys"), [("sor", {}), ("jacobi", {}), ("adi", {"initial": 0, "time": {"end": 1}})])
def test_linear_methods_are_skipped_with_the_reason(method, keys):
    assert "linear problems only" in case(material={**UNIT, "conductivity": "1 + T"}, method=method, **keys).skip


def test_a_gradient_into_a_rising_conductivity_finds_the_true_root():
    result = solve(
        material={"conductivity": "1 + 0.01*T"}, boundaries={"left": {"temperature": 0}, "right": {"gradient": 150}}
    )
    assert result.u.values[-1] == pytest.approx(50 + 32500**0.5)


ICE = {"conductivity": 2.2, "density": 917, "specific_heat": 2100, "melting": {"temperature": 0, "latent_heat": 334000}}
ICE["liquid"] = {"conductivity": 0.6, "specific_heat": 4200}


def test_melting_behind_a_gradient_agrees_across_methods():
    keys = {
        "material": ICE,
        "domain": {"x": [0, 0.05]},
        "initial": -5,
        "time": {"end": 7200, "step": 20, "save": [7200]},
    }
    implicit, auto = (
        solve(method=m, boundaries={"left": {"gradient": -500}, "right": "insulated"}, **keys)
        for m in ("implicit", "auto")
    )
    assert implicit.u.values == pytest.approx(auto.u.values, abs=0.05)


@pytest.mark.parametrize(
    ("material", "ambient"),
    [
        (ICE, -20),
        (
            {
                "conductivity": 1,
                "density": 1000,
                "specific_heat": {"temperature": [99, 100, 101], "value": [1e3, 2e5, 1e3]},
            },
            800,
        ),
    ],
)
def test_adaptive_steps_keep_within_the_tolerance_across_kinks(material, ambient):
    keys = {"material": material, "geometry": "sphere", "domain": {"r": [0, 0.02]}, "initial": 5, "resolution": 6}
    keys |= {
        "boundaries": {"r_max": {"convection": {"h": 100, "ambient": ambient}}},
        "time": {"end": 2500, "save": {"every": 50}},
    }
    truth = solve(solver={"tolerance": 1e-4}, **keys).u
    for tolerance in (0.1, 0.01):
        assert abs(solve(solver={"tolerance": tolerance}, **keys).u - truth).max() < tolerance


def test_round_off_does_not_melt_a_solid_that_is_at_its_melting_point():
    wax = {**UNIT, "melting": {"temperature": 0, "latent_heat": 1}}
    keys = {"initial": 0, "initial_phase": "solid", "time": {"end": 1}, "boundaries": {"others": {"flux": 1}}}
    one = system(material=wax, geometry="sphere", domain={"r": [0, 0.37]}, resolution=2000, **keys)
    enthalpy = Enthalpy(one)
    heat = np.nextafter(enthalpy.of(np.zeros(one.shape), 0.0), -np.inf)
    assert enthalpy.liquid_fraction(enthalpy.invert(heat)[0], heat).max() < 1e-9
