"""The observed order beside round and slanted edges, against manufactured and exact solutions."""

import numpy as np
import pytest
import sympy as sp
from hard.shapes import COLD, HOT, PLATE, circle, rim
from scipy.optimize import brentq
from scipy.special import expi
from support import UNIT, flows, slope, solve

SIGMA = 5.670374419e-8
t, T = sp.symbols("t T")


def manufactured(axes, edge, kind, conductivity=2, is_transient=False):
    """A smooth field round a hole, or beside a slanted edge, whose condition is what the field meets there."""
    a, b, *rest = symbols = sp.symbols(list(axes))
    u = 3 + sp.sin(2 * a + b) * sp.exp(b / 2) * (sp.cos(rest[0]) if rest else 1) * (sp.cos(t) if is_transient else 1)
    k = sp.sympify(conductivity).subs(T, u)
    if edge == "round":
        shape, normal = circle(0.23, (1.02, 0.47)), ((a - 1.02) / 0.23, (b - 0.47) / 0.23)
    else:
        shape, normal = {"polygon": [[0, -0.2], [2.4, 0.8], [2.4, -0.2]]}, (-5 / 13, 12 / 13)
    gradient = normal[0] * u.diff(a) + normal[1] * u.diff(b)
    ambient = ((u + 273.15) ** 4 - k * gradient / (0.8 * SIGMA)) ** 0.25 - 273.15
    surface = {
        "fixed": {"temperature": str(u)},
        "convecting": {"convection": {"h": 7, "ambient": str(u - k * gradient / 7)}},
        "flux": {"flux": str(-k * gradient)},
        "gradient": {"gradient": str(gradient)},
        "radiating": {"radiation": {"emissivity": 0.8, "ambient": str(ambient)}},
    }[kind]
    spreading = k * u.diff(a) / a if a.name == "r" else 0
    keys = {
        "geometry": "cylinder" if a.name == "r" else "cartesian",
        "domain": dict(zip(axes, ([0.5, 1.5], [0, 1], [0, 0.5]), strict=False)),
        "material": {**UNIT, "conductivity": str(conductivity)},
        "regions": [{"name": "edge", **shape, "surface": surface}],
        "boundaries": {"others": {"temperature": str(u)}},
        "source": str(u.diff(t) - sum((k * u.diff(one)).diff(one) for one in symbols) - spreading),
    }
    if is_transient:
        keys |= {"initial": str(u.subs(t, 0)), "time": {"end": 0.2, "save": [0.2]}}
    return keys, sp.lambdify(symbols, u.subs(t, 0.2))


def node_errors(result, exact):
    heights = [result.fitted_z.values[:, None]] if "fitted_z" in result else []
    return result.u_fitted.values - exact(*result.fitted_points.values.T, *heights)


def assert_second_order(keys, exact, grids=(24, 48, 96), **settings):
    results = [solve(resolution=n, errors=False, **keys, **settings) for n in grids]
    errors = [np.sqrt(np.nanmean(node_errors(result, exact) ** 2)) for result in results]
    assert -slope(grids, errors) == pytest.approx(2, abs=0.2), errors
    assert max(result.energy_imbalance for result in results) < 1e-6
    return results


@pytest.mark.parametrize("kind", ["fixed", "convecting", "flux", "gradient", "radiating"])
@pytest.mark.parametrize(("axes", "edge"), [("xy", "round"), ("rz", "round"), ("xy", "slanted"), ("rz", "slanted")])
@pytest.mark.sampled
def test_every_condition_on_an_edge(axes, edge, kind):
    assert_second_order(*manufactured(axes, edge, kind))


@pytest.mark.parametrize("kind", ["fixed", "convecting"])
def test_an_edge_that_is_carried_along_z(kind):
    assert_second_order(*manufactured("xyz", "round", kind), grids=(10, 20, 40))


@pytest.mark.parametrize(("conductivity", "kind"), [("1 + T^2/5", "convecting"), ("(1 + x*y)*(1 + T)", "gradient")])
def test_a_conductivity_that_varies(conductivity, kind):
    assert_second_order(*manufactured("xy", "round", kind, conductivity))


def test_a_transient():
    assert_second_order(*manufactured("xy", "round", "convecting", is_transient=True), grids=(16, 32, 64))


@pytest.mark.parametrize(("k", "resistance"), [(50, 0), (0.02, 0), (5, 0.2)])
def test_a_material_s_edge(k, resistance):
    """A round inclusion in a uniform gradient. Behind a contact, the nodes of its edge are left out."""
    ratio = k / (1 + resistance * k / 0.37)
    outer, inner = (1 - ratio) / (1 + ratio) * 0.37**2, 2 * ratio / (1 + ratio) / k
    keys = PLATE | {"materials": {"core": {"conductivity": k}}, "regions": [circle(0.37, material="core")]}
    keys["boundaries"] = {"others": {"temperature": f"x*(1 + {outer}/(x^2 + y^2))"}}
    keys["contacts"] = [{"between": ["core", "m"], "resistance": resistance}]

    def exact(x, y):
        r = np.hypot(x, y)
        u = np.where(r < 0.37, inner * x, x * (1 + outer / r.clip(min=0.1) ** 2))
        return np.where(resistance * (abs(r - 0.37) < 1e-9), np.nan, u)

    assert_second_order(keys, exact, grids=(32, 64, 128))


def test_the_heat_flow_and_flux_of_a_tube():
    grids, keys = (32, 64, 128), PLATE | {"regions": [rim(COLD), circle(0.3, name="bore", surface=HOT)]}
    results = assert_second_order(keys, lambda x, y: np.log(np.hypot(x, y)) / np.log(0.3), grids)
    errors = [abs(flows(result)["bore"] * np.log(0.3) / (-2 * np.pi) - 1) for result in results]
    assert -slope(grids, errors) == pytest.approx(2, abs=0.2)
    finest = results[-1]
    r = np.hypot(finest.x, finest.y)
    assert (np.isfinite(finest.u) == ((r >= 0.3) & (r <= 1))).all()
    assert abs(finest.u - np.log(r) / np.log(0.3)).max() < 1e-3
    for axis in "xy":
        assert (np.isfinite(finest[f"q{axis}"]) == np.isfinite(finest.u)).all()
        assert abs(finest[f"q{axis}"] * r * np.log(0.3) + finest[axis] / r).max() < 0.02


def test_layers_along_z_and_round_a_core_add_their_resistances():
    """A rod that is pressed against a cap, beside air: each plane has one temperature, on any grid."""
    rod = [{"name": "air", **circle(0.3, (0.5, 0.5)), "outside": True, "z": [0, 2], "surface": "insulated"}]
    rod += [{"name": "cap", "material": "cap", **circle(0.3, (0.5, 0.5)), "z": [1.2, 2]}]
    keys = {"domain": {"x": [0, 1], "y": [0, 1], "z": [0, 2]}, "materials": {"cap": {"conductivity": 4}}}
    keys |= {"regions": rod, "contacts": [{"between": ["m", "cap"], "resistance": 0.6}]}
    result = solve(boundaries={"z_min": HOT, "z_max": COLD, "others": "insulated"}, resolution=8, **keys)
    assert flows(result)["z_min"] == pytest.approx(np.pi * 0.3**2 / (1.2 + 0.6 + 0.8 / 4), rel=1e-9)


@pytest.mark.parametrize("method", ["auto", "implicit", "crank-nicolson"])
@pytest.mark.sampled
def test_a_front_spreads_from_a_hot_wire_and_through_an_edge(method):
    """Melting round a line source, from the melting point. A ring of the same stuff lies in the front's way."""
    speed = brentq(lambda s: 2 * np.exp(-s * s) - s * s, 0.1, 2)

    def exact(r):
        return np.maximum(2 * (expi(-(speed**2)) - expi(-r * r / (4 * 0.1))), 0)

    wax = {**UNIT, "melting": {"temperature": 0, "latent_heat": 1}}
    wire = circle(
        0.01, name="wire", surface={"power": {"value": f"{8 * np.pi}*exp(-2.5e-5/(t + 1e-9))", "unit": "W/m"}}
    )
    keys = {"material": wax, "materials": {"same": wax}, "initial": 0, "initial_phase": "solid"}
    keys |= {"regions": [circle(0.3, (0.05, 0), material="same"), wire], "errors": False}
    result = solve(method=method, resolution=24, time={"end": 0.1, "step": 0.002, "save": [0.1]}, **PLATE, **keys)
    r = np.hypot(*result.fitted_points.values.T)
    assert abs(result.u_fitted.values[0] - exact(r))[r > 0.05].max() < 0.02 * exact(0.05)
    liquid = result.liquid_fraction_fitted.values[0]
    assert liquid[r < 0.85 * 2 * speed * 0.1**0.5].min() == 1
    assert liquid[r > 1.2 * 2 * speed * 0.1**0.5].max() < 1e-12
    assert result.energy_imbalance < 1e-6
