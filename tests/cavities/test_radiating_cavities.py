"""Cavities whose faces radiate, and cut-outs with shadows, against exact solutions and against each other."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import TRANSIENT_METHODS, case, findings, flows, slope, solve, step_by, study, system

from heatsweep import SolveError
from heatsweep.solvers.compiled import programs
from heatsweep.solvers.linear import choice

SIGMA = 5.670374419e-8
KELVIN = {"temperature": "K"}
SQUARE = {"x": [0, 1], "y": [0, 1]}
HOT_AND_COLD = {"left": {"temperature": 900}, "right": {"temperature": 300}}
GREY = {"emissivity": 0.6, "h": 4}
GAP = {"name": "gap", "x": [0.4, 0.6], "cavity": GREY}


def plate(regions, **keys):
    boundaries = {**HOT_AND_COLD, "others": "insulated"}
    return {"units": KELVIN, "domain": SQUARE, "regions": regions, "boundaries": boundaries, **keys}


def across_gap(hot, cold, first=0.6, second=0.6, h=4):
    return SIGMA * (hot**4 - cold**4) / (1 / first + 1 / second - 1) + h / 2 * (hot - cold)


THROUGH_GAP = brentq(lambda q: across_gap(900 - 0.4 * q, 300 + 0.4 * q) - q, 0, 750)


@pytest.mark.parametrize(
    "keys",
    [
        {"regions": [GAP], "units": KELVIN, "boundaries": HOT_AND_COLD},
        {
            "regions": [{**GAP, "cavity": {"emissivity": 0.6, "h": "4 W/m2K"}}],
            "units": {"temperature": "degF"},
            "material": {"conductivity": "1 W/(m*K)"},
            "boundaries": {"left": {"temperature": "900 K"}, "right": {"temperature": "300 K"}},
        },
        plate([GAP]),
        plate([{"polygon": [[0.4, -1], [0.6, -1], [0.6, 2], [0.4, 2]], "cavity": GREY}]),
    ],
    ids=["rod", "fahrenheit", "between mirrors", "triangles"],
)
def test_a_gap_passes_what_parallel_plates_do(keys):
    result = solve(**keys)
    assert flows(result)["x_min"] == pytest.approx(THROUGH_GAP, rel=1e-7)
    assert flows(result).get("gap", 0) == pytest.approx(0, abs=1e-10)
    assert np.nanmin(result.qx) == pytest.approx(THROUGH_GAP, rel=1e-6)


@pytest.mark.parametrize(("geometry", "power"), [("cylinder", 1), ("sphere", 2)])
def test_shells_exchange_by_their_areas_and_their_own_emissivities(geometry, power):
    cavity = {"emissivity": {"m": 0.2, "others": {"temperature": [200, 400], "value": [0.5, 0.9]}}, "h": 3}
    result = solve(
        geometry=geometry,
        units=KELVIN,
        domain={"r": [1, 4]},
        material={"conductivity": 1e9},
        materials={"outer": {"conductivity": 1e9}},
        regions=[{"material": "outer", "r": [3, 4]}, {"r": [2, 3], "cavity": cavity}],
        boundaries={"r_min": {"temperature": 900}, "r_max": {"temperature": 300}},
    )
    inner, outer = 2 * power * np.pi * np.array([2, 3]) ** power
    radiated = inner * SIGMA * (900**4 - 300**4) / (1 / 0.2 + inner / outer * (1 / 0.7 - 1))
    assert flows(result)["r_min"] == pytest.approx(radiated + 3 * 600 / (1 / inner + 1 / outer), rel=1e-5)


@pytest.mark.parametrize("keys", [{"units": KELVIN, "boundaries": HOT_AND_COLD}, plate([])], ids=["rod", "plate"])
def test_a_gas_conducts_beside_the_radiation_and_may_have_a_contact(keys):
    keys = {**keys, "regions": [{**GAP, "material": "gas"}], "materials": {"gas": {"conductivity": 3}}}
    result = solve(**keys, contacts=[{"between": ["gas", "m"], "resistance": 0.1}])
    exact = brentq(lambda q: across_gap(900 - 0.4 * q, 300 + 0.4 * q) + (600 - 0.8 * q) / (0.2 + 0.2 / 3) - q, 0, 750)
    assert flows(result)["x_min"] == pytest.approx(exact, rel=1e-7)
    assert result.energy_imbalance < 1e-8


def ring(**keys):
    """A ring round a cavity, whose rim is held at 600 K plus a small cos θ. Returns it, and the rise at its bore.

    On a circle, a radiosity of cos θ gives an irradiation of −cos θ/3. So the cavity acts as a film.
    """
    film = 4 + 4 * SIGMA * 600**3 * 0.6 * (4 / 3) / (1 + 0.4 / 3)
    conductivity, bore = 10, 0.5
    ratio = bore**2 * (conductivity - film * bore) / (conductivity + film * bore)  # T = A·(r + ratio/r)·cos θ
    rim = {"temperature": "600 + 0.001*x"}
    regions = [
        {"name": "rim", "circle": {"centre": [0, 0], "radius": 1}, "outside": True, "surface": rim},
        {"name": "bore", "circle": {"centre": [0, 0], "radius": bore}, "cavity": GREY},
    ]
    keys = {"domain": {"x": [-1.1, 1.1], "y": [-1.1, 1.1]}, "answers": {"hottest": {"max": "bore"}}, **keys}
    content = study(
        material={"conductivity": conductivity},
        units=KELVIN,
        regions=regions,
        boundaries={"others": "insulated"},
        stations={"bore": {"x": bore, "y": 0}},
        solver={"tolerance": 1e-10},
        **keys,
    )
    return content, 0.001 * (bore + ratio / bore) / (1 + ratio)


@pytest.mark.parametrize("domain", [[-1.1, 1.1], [0, 1.1]], ids=["whole", "half"])
def test_a_round_cavity_converges_at_second_order_within_its_estimates(domain):
    content, rise = ring(resolution=[16, 32, 64], domain={"x": [-1.1, 1.1], "y": domain})
    outcomes = findings(content).solved
    errors = np.array([abs(outcome.quantities.values[0, 0] - 600 - rise) for outcome in outcomes])
    assert slope([4, 2, 1], errors) == pytest.approx(2, abs=0.25)
    estimates = np.array([outcome.errors[0, 0] for outcome in outcomes])
    assert (errors <= estimates).all() and estimates[-1] < 2e-3 * rise
    assert outcomes[-1].quantities.values[0, -1] - 600 == pytest.approx(rise, rel=2e-3)


def test_a_body_that_only_radiation_reaches_is_anchored_by_it():
    regions = [
        {"name": "void", "circle": {"centre": [0.5, 0.5], "radius": 0.4}, "cavity": {"emissivity": 0.5}},
        {"material": "m", "circle": {"centre": [0.5, 0.5], "radius": 0.2}, "power": 1000},
    ]
    keys = plate(regions, boundaries={"others": {"temperature": 300}}, material={"conductivity": 1e7})
    exact = (300**4 + 1000 / (0.4 * np.pi * SIGMA) * (2 + 0.5 * (2 - 1))) ** 0.25
    assert float(solve(**keys).u.max()) == pytest.approx(exact, abs=1e-3)


VARYING = {"emissivity": "0.2 + 0.3*x + T/3000", "h": "1 + T/100 + y"}
ODD_BODY = [
    {"x": [0.1, 0.9], "y": [0, 0.6], "cavity": VARYING},
    {"material": "m", "circle": {"centre": [0.4, 0.3], "radius": 0.15}},
    {
        "name": "sky",
        "polygon": [[0.2, 1.1], [0.5, 0.7], [0.8, 1.1]],
        "surface": {"radiation": {"emissivity": "T/1000", "ambient": "500 + 100*x", "shadows": True}},
    },
]


def test_heat_is_conserved_and_the_jacobian_is_the_derivative():
    whole = system(**plate(ODD_BODY, resolution=6))
    [term] = whole.coupled_terms
    rng = np.random.default_rng(0)
    u, change = rng.uniform(300, 900, whole.shape), rng.normal(size=whole.shape) * whole.free
    slopes = (whole.net_heat_rate(u - 1e-3 * change, 0) - whole.net_heat_rate(u + 1e-3 * change, 0)) / 2e-3
    assert whole.jacobian(u, 0).sparse() @ change[whole.free] == pytest.approx(slopes[whole.free], abs=1e-5)

    def into_cavity(field):
        return np.concatenate([rate for one, rate in term.heat_flows(field, 0).items() if one.name != "sky"])

    assert abs(into_cavity(u).sum()) < 1e-14 * abs(into_cavity(u)).sum()
    assert not into_cavity(np.full(whole.shape, 777.7)).any()


def test_iterating_round_the_blocks_gives_what_eliminating_them_does(monkeypatch):
    eliminated = solve(**plate(ODD_BODY, resolution=6))
    monkeypatch.setattr(choice, "_WIDEST_BLOCK", 0)
    np.testing.assert_allclose(solve(**plate(ODD_BODY, resolution=6)).u, eliminated.u, atol=1e-6)


def test_shadows_change_nothing_on_a_convex_body():
    def cooled(**more):
        surface = {"radiation": {"emissivity": 0.4, "ambient": 300, **more}, "convection": {"h": 5, "ambient": 280}}
        regions = [
            {"name": "air", "circle": {"centre": [0.5, 0.5], "radius": 0.3}, "outside": True, "surface": surface}
        ]
        return solve(**plate(regions, boundaries={"others": "insulated"}, source="1e5*x")).u

    np.testing.assert_allclose(cooled(shadows=True), cooled(), atol=1e-6)


def test_with_shadows_the_ambient_is_as_a_black_lid():
    hollow = {"circle": {"centre": [0.5, 0.8], "radius": 0.3}}
    keys = {"material": {"conductivity": 1e8}, "materials": {"lid": {"conductivity": 1e8}}, "resolution": 20}
    surface = {"radiation": {"emissivity": 0.3, "ambient": 300, "shadows": True}}
    held = {"bottom": {"temperature": 900}, "others": "insulated"}
    opened = solve(**plate([{"name": "sky", **hollow, "surface": surface}], boundaries=held, **keys))
    regions = [
        {**hollow, "cavity": {"emissivity": {"m": 0.3, "lid": 1}}},
        {"material": "lid", "y": [1, 1.2]},
    ]
    keys |= {"domain": {"x": [0, 1], "y": [0, 1.2]}, "boundaries": {**held, "top": {"temperature": 300}}}
    closed = solve(**plate(regions, contacts=[{"between": ["m", "lid"], "resistance": 1e9}], **keys))
    assert flows(opened)["sky"] == pytest.approx(flows(closed)["y_max"], rel=2e-4)


SHIELD = {
    "units": KELVIN,
    "material": {"conductivity": 1e4, "density": 1e3, "specific_heat": 100},
    "regions": [{"x": [0.2, 0.4], "cavity": GREY}, {"x": [0.6, 0.8], "cavity": GREY}],
    "boundaries": HOT_AND_COLD,
    "initial": "where(x < 0.3, 900, 300)",
    "resolution": 5,
}


@pytest.mark.parametrize("method", TRANSIENT_METHODS)
@pytest.mark.parametrize("is_compiled", [True, False])
@pytest.mark.sampled
def test_a_shield_warms_as_its_own_equation_says(method, is_compiled, monkeypatch):
    keys = {**SHIELD, "method": method, "time": {"end": 50} | ({} if method == "auto" else {"step": 0.125})}
    if method == "adi":
        assert "radiation between faces makes this one nonlinear" in case(**keys).skip
        return
    if not is_compiled:
        monkeypatch.setattr(programs, "_is_known_to_the_kernels", lambda _: False)
    result = solve(**keys)
    hot = 900 - 2e-5 * across_gap(900, 320)  # the hot wall's own resistance cools its face a little
    exact = solve_ivp(lambda _, u: (across_gap(hot, u) - across_gap(u, 300)) / 2e4, (0, 50), [300], rtol=1e-9).y[0, -1]
    assert float(result.u[-1].sel(x=slice(0.3, 0.7)).mean()) == pytest.approx(exact, abs=0.02)
    assert result.energy_imbalance < 1e-8


@pytest.mark.parametrize("way", ["Esdirk", "Legendre"])
@pytest.mark.slow
def test_the_compiled_steps_agree_with_numpy_s_on_a_body_that_melts_in_a_fire(way, monkeypatch):
    fire = {"radiation": {"emissivity": 0.7, "ambient": "300 + 900*(1 - exp(-t))", "shadows": True}}
    regions = [{**ODD_BODY[0], "cavity": GREY}, ODD_BODY[1], {**ODD_BODY[2], "surface": fire}]
    wax = {"conductivity": "20 + T/50", "density": 10, "specific_heat": 10}
    wax["melting"] = {"solidus": 500, "liquidus": 560, "latent_heat": 1000}
    keys = plate(regions, material=wax, initial=300, time={"end": 0.5}, resolution=6, solver={"tolerance": 0.02})
    step_by(way, monkeypatch)
    compiled = solve(**keys)
    monkeypatch.setattr(programs, "_is_known_to_the_kernels", lambda _: False)
    np.testing.assert_allclose(compiled.u, solve(**keys).u, atol=0.02)
    assert compiled.energy_imbalance < 1e-9


def test_an_emissivity_may_jump_in_time():
    cavity = {"emissivity": "where(t > 20, 0.6, 0)", "h": "where(t > 20, 4, 0)"}
    late = solve(**{**SHIELD, "regions": [{**one, "cavity": cavity} for one in SHIELD["regions"]]}, time={"end": 30})
    np.testing.assert_allclose(late.u[-1], solve(**SHIELD, time={"end": 10}).u[-1], atol=0.01)


def test_an_emissivity_that_passes_one_fails_the_solve():
    with pytest.raises(SolveError, match=r"the emissivity is 1\.\d+ at .* K at x = 0.4"):
        solve(regions=[{**GAP, "cavity": {"emissivity": "T/500"}}], units=KELVIN, boundaries=HOT_AND_COLD)
