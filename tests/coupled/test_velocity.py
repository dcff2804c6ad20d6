"""Material that moves, against exact solutions, its heat balance and the range of its data."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import TRANSIENT_METHODS, findings, flows, load, slope, solve, study

import heatsweep

SQUARE = {"x": [0, 1], "y": [0, 1]}
PATCH = {"name": "patch", "polygon": [[0.2, 0.3], [0.7, 0.2], [0.6, 0.8]]}  # which only makes the grid triangles
TILTED = {"conductivity": {"x": 2, "y": 0.5, "angle": 30}, "density": 1, "specific_heat": 1}


def held(temperature):
    return {"others": {"temperature": temperature}}


@pytest.mark.parametrize("peclet", [0.1, 30, -30, 1e6])
def test_a_steady_rod_is_exact_at_any_peclet_number(peclet):
    result = solve(velocity={"x": peclet})
    x = result.x.values
    exact = np.expm1(peclet * x) / math.expm1(peclet) if peclet < 100 else np.exp(peclet * (x - 1))
    assert result.u.values == pytest.approx(exact, abs=1e-9)
    assert flows(result)["x_min"] == pytest.approx(-peclet / math.expm1(min(peclet, 100)), abs=1e-6)


@pytest.mark.parametrize("regions", [[], [PATCH]], ids=["tensor", "triangles"])
@pytest.mark.parametrize(
    ("material", "velocity", "source"),
    [
        (None, {"x": 3, "y": -2}, "3*cos(x)*exp(y) - 2*U"),
        (
            None,
            {"x": "sin(pi*x)*cos(pi*y)", "y": "-cos(pi*x)*sin(pi*y)"},
            "sin(pi*x)*cos(pi*y)*V - cos(pi*x)*sin(pi*y)*U",
        ),
        (TILTED, {"x": 3, "y": -2}, "3*V - 2*U + 0.75*U - 1.5*sqrt(3)/2*V"),
    ],
    ids=["even", "eddy", "tilted"],
)
def test_it_is_of_second_order_where_the_flow_is_resolved(regions, material, velocity, source):
    source = source.replace("U", "sin(x)*exp(y)").replace("V", "cos(x)*exp(y)")
    keys = {"domain": SQUARE, "regions": regions, "velocity": velocity, "boundaries": held("sin(x)*exp(y)")}
    keys |= {"source": source} | ({"material": material} if material else {})
    outcomes = findings(study(**keys, exact="sin(x)*exp(y)", resolution=[16, 64], errors=False)).solved
    assert slope([4, 1], [outcome.metrics["error_l2"] for outcome in outcomes]) > 1.8
    assert max(outcome.metrics["energy_imbalance"] for outcome in outcomes) < 1e-9


@pytest.mark.parametrize("regions", [[], [PATCH]], ids=["tensor", "triangles"])
@pytest.mark.parametrize("speed", [1e2, 1e6])
def test_a_skew_flow_has_no_wiggles(regions, speed):
    boundaries = {"left": {"temperature": "y > 0.3"}, "others": {"temperature": 0}}
    result = solve(domain=SQUARE, regions=regions, velocity={"x": speed, "y": speed / 2}, boundaries=boundaries)
    assert result.coldest >= -1e-12 and result.hottest <= 1 + 1e-12


@pytest.mark.parametrize("method", [method for method in TRANSIENT_METHODS if method != "adi"])
@pytest.mark.slow
def test_a_wave_goes_round_a_ring(method):
    keys = {"velocity": {"x": 20}, "boundaries": {"others": "periodic"}, "initial": "5 + sin(2*pi*x)"}
    result = solve(**keys, method=method, resolution=200, time={"end": 0.02, "save": [0.02]})
    size, phase = math.exp(-4 * math.pi**2 * 0.02), 2 * math.pi * (result.x.values - 0.4)
    assert result.u.values[0] == pytest.approx(5 + size * np.sin(phase), abs=3e-3)
    crossing = 20 * (5 + size * math.sin(phase[0])) - 2 * math.pi * size * math.cos(phase[0])
    assert flows(result)["x_min"] == pytest.approx(crossing, abs=0.1)
    assert result.energy_imbalance < 1e-9


def test_laminar_flow_in_a_tube_has_its_nusselt_number():
    """Under an even flux, Nu = 48/11 far from both ends."""
    keys = {"geometry": "cylinder", "domain": {"r": [0, 1], "z": [0, 60]}, "velocity": {"z": "40*(1 - r^2)"}}
    boundaries = {"z_min": {"temperature": 0}, "r_max": {"flux": 1}, "z_max": "insulated"}
    result = solve(**keys, boundaries=boundaries, resolution="40x60")
    section = result.u.sel(z=40)
    weight = section.r * (1 - section.r**2)
    bulk = (section * weight).integrate("r") / weight.integrate("r")
    assert 2 / float(section[-1] - bulk) == pytest.approx(48 / 11, rel=3e-3)
    assert flows(result)["z_max"] + flows(result)["z_min"] == pytest.approx(-2 * math.pi * 60)


def test_a_disc_that_turns_in_its_housing_evens_out():
    disc = {"name": "disc", "circle": {"centre": [0.5, 0.5], "radius": 0.3}}
    keys = {
        "domain": SQUARE,
        "boundaries": {"left": {"temperature": 0}, "right": {"temperature": 1}, "others": "insulated"},
    }
    keys |= {"stations": {"within": {"x": 0.65, "y": 0.5}}, "resolution": 32}
    turning = solve(**keys, regions=[disc | {"velocity": {"x": "-3000*(y - 0.5)", "y": "3000*(x - 0.5)"}}])
    assert turning.temperature.values == pytest.approx(0.5, abs=0.01)
    assert flows(turning)["x_min"] == pytest.approx(-flows(turning)["x_max"])


def test_it_carries_enthalpy_through_a_melting_range():
    """A strip that loses 3·T for each volume, and that is too fast for conduction to count."""
    melting = {"solidus": 4, "liquidus": 6, "latent_heat": 3}
    material = {"conductivity": "1e-6*(1 + T)", "density": 1, "specific_heat": "1 + T/10", "melting": melting}
    keys = {"velocity": {"x": 1}, "source": "-3*T", "boundaries": {"left": {"temperature": 10}, "right": "insulated"}}
    result = solve(material=material, **keys, resolution=2000)

    def cooling(x, u):
        return -3 * u / (1 + u / 10 + 1.5 * (4 < u[0] < 6))

    [exact] = solve_ivp(cooling, (0, 1), [10], t_eval=result.x.values, rtol=1e-9, max_step=1e-3).y
    assert result.u.values == pytest.approx(exact, abs=0.01)
    lost_at_the_inlet = 3 * 10 / 4000  # in the half cell of the node that is held
    assert flows(result)["x_min"] == pytest.approx(10 + 5 + 3 + lost_at_the_inlet, abs=1e-4)


def test_a_varying_conductivity_and_capacity_keep_second_order():
    """With k = ρc = 1 + T, the enthalpy H = T + T²/2 obeys the linear equation."""
    material = {"conductivity": "1 + T", "density": 1, "specific_heat": "1 + T"}
    result = solve(material=material, velocity={"x": 5})
    exact = [
        brentq(lambda u, x=x: u + u * u / 2 - 1.5 * math.expm1(5 * x) / math.expm1(5), -0.5, 2) for x in result.x.values
    ]
    assert result.u.values == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("peclet", [50, 1e4, 1e6])
def test_the_default_grids_resolve_the_layer_at_the_outlet_and_their_errors_bound(peclet):
    stations = {"middle": {"x": 0.5}, "layer": {"x": 1 - 1 / peclet}}
    keys = {"velocity": {"x": peclet}, "source": f"{peclet}*2*x", "boundaries": held(0), "stations": stations}
    content = study(**keys)
    del content["sweep"]["resolution"]
    [finest] = findings(content).best()
    x = np.array([point["x"] for point in stations.values()])
    exact = x**2 + 2 * x / peclet - (1 + 2 / peclet) * (np.exp(peclet * (x - 1)) - math.exp(-peclet))
    assert (abs(finest.temperature - exact) <= finest.estimate).all() and finest.estimate.max() < 0.1
    assert (abs(finest.best.values[:, :2] - exact) <= finest.best.errors[:, :2]).all()


def test_carried_heat_is_counted_alike_in_any_units():
    material = {"conductivity": "1 W/mK", "density": "1 kg/m3", "specific_heat": "1 J/kgK"}
    boundaries = {"left": {"temperature": "30 degC"}, "right": "insulated"}
    keys = {"material": material, "velocity": {"x": "2 m/s"}, "boundaries": boundaries, "domain": {"x": [0, "1 m"]}}
    result = solve(**keys, units={"length": "mm", "time": "h", "temperature": "degF"})
    assert flows(result) == pytest.approx({"x_min": 60, "x_max": -60})


OTHER = {"n": {"conductivity": 1, "density": 2, "specific_heat": 1}}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"velocity": {"x": "1 + x/100"}}, "would create material at x = "),
        ({"velocity": {"x": "1 - 0.01*(x > 0.5)"}}, "would destroy material at x = 0.5"),
        ({"velocity": None, "regions": [{"x": [0, 0.5], "velocity": {"x": 1}}]}, "would destroy material at x = 0.5"),
        ({"materials": OTHER, "regions": [{"material": "n", "x": [0.5, 1]}]}, "would create material at x = 0.5"),
        ({"materials": OTHER, "regions": [PATCH | {"material": "n"}]}, "material at x = "),
        ({"boundaries": {"left": {"flux": 1}, "others": {"temperature": 0}}}, "left.*flows in here, at x = 0"),
        ({"regions": [PATCH | {"surface": "insulated"}]}, "surface.*flows in here"),
        ({"material": {"conductivity": 1}}, "needs its density"),
        ({"material": OTHER["n"] | {"melting": {"temperature": 1, "latent_heat": 1}}}, "over a range"),
        ({"velocity": {"z": 1}}, "no axis z"),
        ({"geometry": "cylinder", "domain": {"r": [1, 2]}, "velocity": {"r": 1}}, "would create material at r = "),
        (
            {"regions": [{"name": "end", "x": [0.5, 1]}], "contacts": [{"between": ["end", "m"], "resistance": 1}]},
            "material at x = 0.5",
        ),
    ],
)
def test_what_cannot_be_is_refused_with_its_place(change, words):
    keys = {"domain": SQUARE, "velocity": {"x": 1}, "boundaries": held(0)} | change
    with pytest.raises(heatsweep.StudyError, match=words):
        load(study(**{key: value for key, value in keys.items() if value is not None}))


def test_a_radial_flow_that_keeps_its_volume_is_taken():
    keys = {"geometry": "cylinder", "domain": {"r": [1, 2]}, "velocity": {"r": "3/r"}, "resolution": 100}
    result = solve(**keys)
    assert result.u.values == pytest.approx((result.r.values**3 - 1) / 7, abs=1e-4)


CARRIED = {
    "a wave from the inlet": {
        "boundaries": {"left": {"temperature": "cos(2*pi*2e6*t)"}, "right": "insulated"},
        "time": {"period": 5e-7, "save": [5e-7]},
    },
    "a wave round a ring": {
        "boundaries": {"left": "periodic", "right": "periodic"},
        "initial": "cos(2*pi*x)",
        "time": {"end": 5e-4, "save": [5e-4]},
    },
}


@pytest.mark.parametrize("name", CARRIED)
def test_grids_that_smear_out_a_carried_wave_give_no_estimate(name):
    """The wave arrives almost whole, but each grid leaves nothing of it, so they all agree."""
    keys = {"velocity": {"x": 1e5}, "stations": {"out": {"x": 0.9}}, "resolution": [10, 20, 40], "errors": False}
    [finest] = findings(study(**keys, **CARRIED[name])).best()
    assert np.isnan(finest.errors[-1, 0])
    assert "smear" in finest.notes[-1, 0]


def test_the_latent_heat_of_a_range_is_carried_alike_in_any_degree():
    melting = {"solidus": "40 degC", "liquidus": "60 degC", "latent_heat": "200 J/kg"}
    material = {"conductivity": "1 W/mK", "density": "1 kg/m3", "specific_heat": "1 J/kgK", "melting": melting}
    ends = {"left": {"temperature": "100 degC"}, "right": {"temperature": "0 degC"}}
    keys = {"material": material, "boundaries": ends, "velocity": {"x": "20 m/s"}, "resolution": 200}
    for degree in ("degC", "degF"):
        result = solve(**keys, units={"temperature": degree})
        assert float(result.heat_flow[0]) == pytest.approx(20 * (100 + 200), rel=1e-6)
