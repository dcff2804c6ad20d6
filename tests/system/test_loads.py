"""Loads that vary with temperature, powers, sources per mass, and surface resistances."""

import numpy as np
import pytest
import scipy.optimize
from manufactured import Manufactured
from support import UNIT, case, flows, load, slope, solve, step_by, study, write

import heatsweep
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solving.validation import validate

WAYS = [("auto", False), ("direct", False), *((m, True) for m in ("auto", "explicit", "implicit", "crank-nicolson"))]


def with_laws(shape, is_transient):
    """Each law equals the manufactured datum at the true temperature, and not beside it."""
    kinds = dict(
        zip(
            ("x_min", "r_max", "x_max", "y_min", "z_min"),
            ("flux", "convection", "radiation", "convection", "flux"),
            strict=True,
        )
    )
    made = Manufactured(shape, kinds, is_transient)
    off = f"(T - ({made.u}))"
    made.keys["source"] = f"{made.source} + 0.5*{off} - 2*tanh({off})"
    for side in made.keys["boundaries"].values():
        if "flux" in side:
            side["flux"] += f" - 3*{off}"
        if "convection" in side:
            side["convection"]["h"] = f"4 + 2*tanh({off})"
        if "radiation" in side:
            side["radiation"]["emissivity"] = f"0.8 + 0.1*tanh({off})"
    return made


@pytest.mark.parametrize("shape", ["plate", "can"])
@pytest.mark.parametrize(("method", "is_transient"), WAYS)
@pytest.mark.sampled
@pytest.mark.slow
def test_laws_of_temperature_are_of_second_order_and_keep_the_heat(method, is_transient, shape):
    made, sizes = with_laws(shape, is_transient), [12, 24]
    results = [made.solve(method=method, resolution=size, errors=False) for size in sizes]
    assert slope(sizes, [made.error(result) for result in results]) == pytest.approx(-2, abs=0.15)
    assert max(result.energy_imbalance for result in results) < 1e-7


@pytest.mark.parametrize("method", ["explicit", "implicit"])
@pytest.mark.sampled
@pytest.mark.slow
def test_compiled_laws_are_numpy_s(method, monkeypatch):
    made = with_laws("plate", True)
    compiled = made.solve(step=2.5e-3, method=method, resolution=6)
    monkeypatch.setattr(Packed, "of", lambda _: None)
    assert float(abs(compiled.u - made.solve(step=2.5e-3, method=method, resolution=6).u).max()) < 1e-7


def test_a_fin_loses_heat_through_its_source():
    result = solve(source="-4*(T - 1)", boundaries={"left": {"flux": 3}, "right": "insulated"}, resolution=200)
    assert result.u.values == pytest.approx(1 + 1.5 * np.cosh(2 * (1 - result.x.values)) / np.sinh(2), abs=1e-4)


def test_natural_convection_alone_holds_a_heated_body():
    sides = {"left": {"flux": 500}, "right": {"convection": {"h": "1.4*(T - 20)^0.25", "ambient": 20}}}
    assert solve(boundaries=sides).u.values[-1] == pytest.approx(20 + (500 / 1.4) ** 0.8)


COLD_ENDS = {"others": {"temperature": 0}}
CRITICAL = 3.513830719  # of Bratu's problem, u'' + λ exp(u) = 0


@pytest.mark.parametrize("guess", [None, 4.09, 30])
@pytest.mark.parametrize("strength", [1, 0.999 * CRITICAL])
def test_the_stable_root_is_found_whatever_the_guess(strength, guess):
    theta = scipy.optimize.brentq(lambda own: own - np.sqrt(2 * strength) * np.cosh(own / 4), 0, 4.798)
    solver = {} if guess is None else {"guess": f"{guess}*sin(pi*x)"}
    result = solve(source=f"{strength}*exp(T)", boundaries=COLD_ENDS, resolution=400, solver=solver)
    assert float(result.u.max()) == pytest.approx(2 * np.log(np.cosh(theta / 4)), abs=5e-4)


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize(
    "keys",
    [
        {"source": f"{1.001 * CRITICAL}*exp(T)", "resolution": 100},
        {"source": "1 + 10*T"},  # whose only root is unstable, and negative
        {"source": "12*T"},  # which starts on its unstable root
        {"source": "1 + 21*T", "domain": {"x": [0, 1], "y": [0, 1]}, "resolution": 80},
        {"source": 1, "boundaries": {"left": {"flux": "2*T"}, "right": {"temperature": 0}}},
    ],
)
def test_runaway_is_said_and_no_unstable_root_returned(keys, method):
    with pytest.raises(heatsweep.SolveError, match=r"no stable steady state.*thermal runaway"):
        solve(**{"boundaries": COLD_ENDS, **keys}, method=method)


@pytest.mark.parametrize(("flux", "surface"), [(9e5, 128), (1.1e6, 1150)])
def test_a_boiling_surface_keeps_to_its_first_branch_until_it_burns_out(flux, surface):
    curve = {"temperature": [100, 110, 130, 200, 300, 1300], "value": [0, -1e3, -1e6, -1e5, -8e4, -1.28e6]}
    result = solve(material={"conductivity": 1e5}, boundaries={"left": {"flux": flux}, "right": {"flux": curve}})
    assert result.u.values[-1] == pytest.approx(surface, abs=0.01)


@pytest.mark.parametrize("method", ["Esdirk", "Legendre", "explicit", "implicit", "crank-nicolson"])
def test_a_transient_that_blows_up_says_so(method, monkeypatch):
    if method.istitle():
        step_by(method, monkeypatch)
    keys = {
        "source": "exp(T)",
        "boundaries": {"others": "insulated"},
        "initial": 0,
        "resolution": 4,
        "solver": {"tolerance": 1e-3},
    }
    with pytest.raises(heatsweep.SolveError, match="thermal runaway"):
        solve(method="auto" if method.istitle() else method, time={"end": 2, "save": [2]}, **keys)


def test_a_long_implicit_step_does_not_land_on_an_unstable_state():
    keys = {"source": "3*T", "boundaries": {"others": "insulated"}, "initial": 1, "method": "implicit"}
    assert solve(time={"end": 1, "step": 1, "save": [1]}, **keys).u.min() > 1


@pytest.mark.parametrize("time", [{}, {"initial": 0, "time": {"end": 5}}])
def test_a_law_beyond_its_sense_fails_by_name(time):
    sides = {"left": {"temperature": 10}, "right": {"convection": {"h": "0.1*(5 - T)", "ambient": 0}}}
    with pytest.raises(heatsweep.SolveError, match=r"heat transfer coefficient is -.* at x = 1"):
        solve(boundaries=sides, **time)


def test_a_thermostat_is_warned_of(tmp_path):
    [warning] = validate(write(tmp_path / "s.yaml", study(source="where(T < 5, 1, 0)"))).study.case_warnings.values()
    assert "a load jumps at T = 5" in warning
    assert not validate(write(tmp_path / "s.yaml", study(source="-3*abs(T - 25)^0.25"))).study.case_warnings


BLOCK = {"domain": {"x": [0, 1], "y": [0, 2], "z": [0, 3]}, "resolution": 4}
HOLE = {"name": "hole", "x": [0, 0.5], "y": [0, 1], "surface": "insulated"}


@pytest.mark.parametrize(
    ("keys", "sides"),
    [
        ({"power": "0.25 kW", "regions": [HOLE]}, {}),
        ({"regions": [{"x": [0.25, 1], "power": 200}, HOLE, {"x": [0.75, 1], "z": [0, 1], "power": 50}]}, {}),
        ({"regions": [{**HOLE, "surface": {"power": 250}}]}, {}),
        ({"regions": [HOLE]}, {"x_min": [{"power": 250}, {"y": [1.5, 2], "insulated": True}]}),
        ({}, {"others": {"power": 250}}),
    ],
)
def test_a_power_goes_in_whole(keys, sides):
    result = solve(**BLOCK, **keys, boundaries={"others": "insulated", "x_max": {"temperature": 0}, **sides})
    assert flows(result)["x_max"] == pytest.approx(-250)


@pytest.mark.parametrize("method", ["auto", "explicit", "implicit", "crank-nicolson"])
@pytest.mark.parametrize("geometry", ["cylinder", "sphere"])
def test_a_power_in_time_is_for_each_metre_that_is_not_modelled(geometry, method):
    power, volume = {"time": [0, 1], "value": [3, 3]}, np.pi if geometry == "cylinder" else 4 * np.pi / 3
    keys = {"geometry": geometry, "domain": {"r": [0, 1]}, "regions": [{"r": [0, 0.5], "power": power}], "initial": 0}
    result = solve(method=method, boundaries={"r_max": {"power": "4 + 0*t"}}, time={"end": 1, "save": [1]}, **keys)
    assert result.mean_temperature.item() == pytest.approx(7 / volume)


def test_plain_watts_in_a_plane_are_warned_of():
    [warning] = load(study(power="5 W", errors=False)).warnings
    assert "for each square metre" in warning
    assert load(study(power="5 W/m2", errors=False)).warnings == ()


def test_a_source_per_mass_takes_each_material_s_density():
    keys = {"materials": {"dense": {**UNIT, "density": "3 + 2*x"}}, "regions": [{"material": "dense", "x": [0.5, 1]}]}
    result = solve(source="2 mW/g", **keys)
    assert sum(flows(result).values()) == pytest.approx(-2 * (0.5 + 0.5 * 4.5))


def test_a_surface_resistance_is_one_over_h():
    sides = {"left": {"temperature": 0}, "right": {"convection": {"resistance": "3 m2K/W", "ambient": 8}}}
    assert flows(solve(boundaries=sides))["x_max"] == pytest.approx(2)


def film(**keys):
    return {"boundaries": {"others": {"convection": {"ambient": 0, **keys}}}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": {"d": 0}, "regions": [{"x": [0.5, "0.5 + d"], "power": 1}]}, "power: the region has no volume"),
        ({"regions": [{"x": [0.4, 0.5], "power": 1}, {"x": [0.3, 0.6], "source": 0}]}, "power: there is no volume"),
        (
            {"boundaries": {"left": [{"power": 1}, "insulated"], "right": {"temperature": 0}}},
            r"left\[1\]: there is no area",
        ),
        ({"source": 1, "power": 1}, "either `source` or `power`"),
        ({"power": "1 + x"}, "cannot depend on x"),
        ({"source": "1 W/kg", "material": {"conductivity": 1}}, "source: a source per mass needs the density of 'm'"),
        (film(resistance=-1), "cannot be negative"),
        (film(resistance=0), "must be positive"),
        (film(resistance="x - 0.5"), "negative"),
        (film(resistance=1, h=1), "either `h` or `resistance`"),
        (film(h=1, ambient="T"), "cannot depend on T"),
        ({"regions": [{"x": [0, 0.5], "temperature": 5}]}, "temperature: .*cut it out.*surface: {temperature"),
    ],
)
def test_bad_loads_are_refused_by_line(keys, message):
    with pytest.raises(heatsweep.StudyError, match=rf"yaml:\d+: .*{message}"):
        load(study(**keys))


def test_linear_methods_are_skipped_with_the_reason():
    assert "source that varies with temperature" in case(method="jacobi", source="-T").skip
    assert "h that varies with temperature" in case(method="sor", **film(h="1 + T^2")).skip
