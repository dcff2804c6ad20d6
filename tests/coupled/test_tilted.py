"""A tilted conductivity, against fields that solve its equation exactly."""

import math

import numpy as np
import pytest
from support import STEADY_METHODS, case, findings, flows, load, slope, solve, study

import heatsweep

SQUARE = {"x": [0, 1], "y": [0, 1]}
PATCH = {"name": "patch", "polygon": [[0.2, 0.3], [0.7, 0.2], [0.6, 0.8]]}  # which only makes the grid triangles
ON_BOTH_GRIDS = pytest.mark.parametrize("regions", [[], [PATCH]], ids=["tensor", "triangles"])


def ply(angle, along=4, across=1, axes="xy"):
    return {"conductivity": {axes[0]: along, axes[1]: across, "angle": angle}, "density": 1, "specific_heat": 1}


def tensor(angle, along=4, across=1):
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    turn = np.array([[cos, -sin], [sin, cos]])
    return turn @ np.diag([along, across]) @ turn.T


@ON_BOTH_GRIDS
@pytest.mark.parametrize("angle", [30, -70, 90, 225])
def test_an_even_gradient_has_the_flux_and_the_flows_of_the_tensor(regions, angle):
    boundaries = {"others": {"temperature": "2*x - y"}}
    result = solve(material=ply(angle), domain=SQUARE, regions=regions, boundaries=boundaries)
    qx, qy = -tensor(angle) @ [2, -1]
    assert result.qx.values == pytest.approx(qx) and result.qy.values == pytest.approx(qy)
    assert flows(result) == pytest.approx({"x_min": qx, "x_max": -qx, "y_min": qy, "y_max": -qy})


@ON_BOTH_GRIDS
@pytest.mark.parametrize("geometry", ["cartesian", "cylinder"])
def test_it_is_of_second_order(regions, geometry):
    (kxx, kxy), (_, kyy) = tensor(30)
    source = f"{kxx - kyy}*sin(x)*exp(y) - {2 * kxy}*cos(x)*exp(y)"
    domain, axes, exact = {"x": [0.1, 1], "y": [0, 1]}, "xy", "sin(x)*exp(y)"
    if geometry == "cylinder":
        source += f" - ({kxx}*cos(x) + {kxy}*sin(x))*exp(y)/x"
        source, exact = (
            text.replace("(x)", "(r)").replace("/x", "/r").replace("(y)", "(z)") for text in (source, exact)
        )
        domain, axes = dict(zip("rz", domain.values(), strict=True)), "rz"
    keys = {"geometry": geometry, "domain": domain, "regions": regions, "source": source, "exact": exact}
    keys |= {"material": ply(30, axes=axes), "boundaries": {"others": {"temperature": exact}}, "errors": False}
    errors = [outcome.metrics["error_l2"] for outcome in findings(study(**keys, resolution=[16, 64])).solved]
    assert slope([4, 1], errors) > 1.8


@pytest.mark.parametrize("method", STEADY_METHODS)
def test_plies_that_differ_are_resistances_in_series(method):
    """In layers that repeat along x, only kyy counts."""
    keys = {"domain": SQUARE, "materials": {"n": ply(-60)}, "regions": [{"material": "n", "y": [0.4, 1]}]}
    boundaries = {"bottom": {"temperature": 0}, "top": {"temperature": 1}, "others": "periodic"}
    result = solve(material=ply(30), **keys, boundaries=boundaries, method=method)
    low, high = tensor(30), tensor(-60)
    flux = 1 / (0.4 / low[1, 1] + 0.6 / high[1, 1])
    assert flows(result)["y_max"] == pytest.approx(flux, abs=1e-4)
    sideways = -flux * (0.4 * low[0, 1] / low[1, 1] + 0.6 * high[0, 1] / high[1, 1])
    assert flows(result)["x_min"] == pytest.approx(sideways, abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "explicit", "implicit", "crank-nicolson"])
def test_a_wave_decays_at_the_rate_of_its_direction(method):
    keys = {"material": ply(30, along=2), "domain": SQUARE, "boundaries": {"others": "periodic"}, "resolution": 32}
    result = solve(**keys, initial="sin(2*pi*(x + y))", method=method, time={"end": 0.004, "save": [0.004]})
    decay = 4 * math.pi**2 * tensor(30, along=2).sum()
    assert result.u.values.max() == pytest.approx(math.exp(-decay * 0.004), rel=0.01)


@ON_BOTH_GRIDS
def test_each_principal_conductivity_may_vary_with_temperature(regions):
    """With both in proportion to 1 + T, Kirchhoff's potential T + T²/2 is linear."""
    material = ply(40, along="4*(1 + T)", across="1 + T")
    exact = "sqrt(1 + 2*(x + y/2)) - 1"
    keys = {
        "material": material,
        "domain": SQUARE,
        "regions": regions,
        "boundaries": {"others": {"temperature": exact}},
    }
    for timing in ({}, {"initial": 0, "time": {"end": 5, "save": [5]}}):
        [outcome] = findings(study(**keys, **timing, exact=exact, errors=False)).solved
        assert outcome.metrics["error_max"] < 1e-5


def test_explicit_is_skipped_where_a_link_is_negative():
    keys = {"domain": SQUARE, "boundaries": {"others": "insulated"}, "initial": "x", "time": {"end": 1}}
    assert "tilted" in case(material=ply(20, along=50), method="explicit", **keys).skip


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"material": {"conductivity": {"x": 1, "angle": 30}}}, "two axes"),
        (
            {
                "material": ply(30),
                "domain": SQUARE,
                "boundaries": {"left": {"gradient": 1}, "others": {"temperature": 0}},
            },
            "flux",
        ),
    ],
)
def test_what_cannot_be_is_refused(keys, words):
    with pytest.raises(heatsweep.StudyError, match=words):
        load(study(**keys))
