"""Melting over a range, fire curves, and the Eurocodes' materials."""

import numpy as np
import pytest
import scipy.optimize
from scipy.special import erf, erfc
from support import UNIT, case, findings, load, slope, solve, study

import heatsweep
from heatsweep.problem.values.value import evaluate

ALLOY = {**UNIT, "melting": {"solidus": 1, "liquidus": 2, "latent_heat": 3}}


def mushy_solution(x, t):
    """A half-space at 3 whose face is at 0: three error functions, with the range's diffusivity a quarter."""

    def parts(fronts):
        a, b = fronts
        return 1 / erf(a), 1 / (erf(2 * b) - erf(2 * a)), 1 / erfc(b)

    def mismatch(fronts):
        (a, b), (solid, mush, liquid) = fronts, parts(fronts)
        return solid * np.exp(-a * a) - 2 * mush * np.exp(-4 * a * a), liquid * np.exp(-b * b) - 2 * mush * np.exp(
            -4 * b * b
        )

    a, b = fronts = scipy.optimize.fsolve(mismatch, (0.2, 0.5), xtol=1e-12)
    (solid, mush, liquid), s = parts(fronts), x / (2 * np.sqrt(t))
    return np.select([s < a, s < b], [solid * erf(s), 1 + mush * (erf(2 * s) - erf(2 * a))], 3 - liquid * erfc(s))


QUENCH = {"material": ALLOY, "initial": 3, "boundaries": {"left": {"temperature": 0}, "right": "insulated"}}
QUENCH["time"] = {"end": 0.015, "save": [0.015]}


@pytest.mark.parametrize("method", ["auto", "explicit", "implicit", "crank-nicolson"])
def test_a_melting_range_is_of_second_order_and_keeps_the_heat(method):
    sizes, errors = [25, 50, 100, 200], []
    for size in sizes:
        step = {"step": 0.2 / size**2} if method == "implicit" else {}
        result = solve(method=method, resolution=size, **QUENCH | {"time": QUENCH["time"] | step})
        errors.append(np.sqrt(np.mean((result.u.values - mushy_solution(result.x.values, 0.015)) ** 2)))
        assert result.energy_imbalance < 1e-8
    assert slope(sizes, errors) == pytest.approx(-2, abs=0.25)
    assert result.liquid_fraction.values == pytest.approx((result.u.values - 1).clip(0, 1))


def test_its_errors_hold():
    content = study(**QUENCH, stations={f"s{n}": {"x": 0.03 * n} for n in range(1, 9)})
    del content["sweep"]["resolution"]
    for outcome in findings(content).solved:
        assert (abs(outcome.temperature - mushy_solution(0.03 * np.arange(1, 9), 0.015)) <= outcome.estimate).all()


def test_the_phases_blend_across_the_range():
    material = {**ALLOY, "liquid": {"conductivity": 3, "specific_heat": 2}}
    result = solve(material=material, boundaries={"left": {"temperature": 0}, "right": {"temperature": 3}})
    assert result.heat_flow.values[1] == pytest.approx(1 + 2 + 3)
    heated = solve(material=material, initial=0, source=1, boundaries={"others": "insulated"}, time={"end": 7.5})
    assert heated.u.values[-1] == pytest.approx(3, abs=1e-6)  # 1 + (1.5 + 3) + 2


def test_a_narrow_range_is_a_melting_point():
    def frozen(melting):
        return solve(
            **QUENCH | {"material": {**UNIT, "melting": {**melting, "latent_heat": 3}}}, resolution=40
        ).u.values

    assert frozen({"solidus": 1.5 - 1e-4, "liquidus": 1.5 + 1e-4}) == pytest.approx(
        frozen({"temperature": 1.5}), abs=3e-3
    )


@pytest.mark.parametrize("melting", [{"solidus": 2, "liquidus": 1}, {"solidus": 1}, {"temperature": 1, "liquidus": 2}])
def test_a_bad_range_is_refused(melting):
    with pytest.raises(heatsweep.StudyError, match=r"materials.m.melting.*solidus"):
        load(study(material={**UNIT, "melting": {**melting, "latent_heat": 1}}))


# After 30 minutes, in °C, as the standards' tables have them.
@pytest.mark.parametrize(
    ("name", "gas"), [("iso834", 842), ("hydrocarbon", 1098), ("external_fire", 680), ("astm_e119", 839)]
)
def test_fire_curves_are_in_the_study_s_units(name, gas):
    for units, end, expected in (({}, 1800, gas), ({"time": "h", "temperature": "degF"}, 0.5, 1.8 * gas + 32)):
        sides = {"left": {"temperature": name}, "right": "insulated"}
        one = case(
            units=units,
            boundaries=sides,
            initial=20,
            time={"end": end},
            sweep={"material": "steel"},
            material={"diffusivity": "1 m2/s"},
        )
        assert evaluate(one.problem.sides["x_min"][0].condition.temperature, {"t": end}) == pytest.approx(
            expected, abs=0.9
        )


def test_a_user_s_name_hides_a_fire_curve_and_a_steady_study_refuses_one():
    sides = {"others": {"temperature": "hydrocarbon"}}
    assert solve(parameters={"hydrocarbon": 5}, boundaries=sides).u.values == pytest.approx(5)
    with pytest.raises(heatsweep.StudyError, match="fire curve hydrocarbon varies with time"):
        load(study(boundaries=sides))


@pytest.mark.parametrize(
    ("name", "celsius", "conductivity", "capacity"),
    [
        ("en1993-steel", 0, 53.334, 7850 * 439.8),
        ("en1993-steel", 735, 29.52, 7850 * 5000),
        ("en1993-steel", 1000, 27.3, 7850 * 650),
        ("en1992-concrete", 110, 1.2173, 2300 * 1470),
        ("en1992-concrete", 300, 1.0033, 2300 * 0.965 * 1050),
        ("en1992-concrete", 1300, 0.5488, 2300 * 0.88 * 1100),
        ("en1992-concrete-dry", 150, 1.1688, 2300 * 0.99176 * 950),
        ("en1992-concrete-wet", 157.5, 1.1599, 2300 * 0.99 * 1510),
        ("en1992-concrete-upper", 500, 1.042, 2300 * 0.94125 * 1100),
    ],
)
@pytest.mark.sampled
def test_the_eurocodes_laws_in_any_scale(name, celsius, conductivity, capacity):
    for scale, temperature in (("degC", celsius), ("degF", 1.8 * celsius + 32)):
        keys = {
            "units": {"temperature": scale},
            "material": {"diffusivity": "1 m2/s"},
            "initial": 0,
            "time": {"end": 1},
        }
        material = case(sweep={"material": name}, **keys).problem.material
        found = [
            evaluate(value, {"T": np.float64(temperature)}) for value in (*material.conductivity, material.capacity)
        ]
        assert found == pytest.approx([conductivity, capacity], rel=2e-4)


def test_a_library_material_beyond_its_range_is_warned_of_even_between_saved_times():
    fire = {"left": {"temperature": {"time": [0, 600, 1200], "value": [20, 900, 20]}}, "right": {"temperature": 20}}
    keys = {"domain": {"x": [0, 0.2]}, "boundaries": fire, "initial": 20, "time": {"end": 1e6, "save": [1e6]}}
    keys["regions"] = [{"material": "timber", "x": [0.18, 0.2]}]
    warning = solve(sweep={"material": "concrete"}, **keys).warning
    assert "'concrete' reaches 900 degC" in warning and "en1992-concrete" in warning and "timber" not in warning
    assert "warning" not in solve(sweep={"material": "en1992-concrete"}, **keys).attrs
