"""Arrays against exact solutions, the conservation of heat, and the same body made of regions."""

import itertools

import numpy as np
import pytest
from support import UNIT, flows, slope, solve, system

from heatsweep.system.parts.assembly import latent_heats

SQUARE = {"x": [0, 1], "y": [0, 1]}
ACROSS = {"left": {"temperature": 1}, "right": {"temperature": 0}, "others": "insulated"}
COLD = {"others": {"temperature": 0}}
DISC = {"circle": {"centre": [0.43, 0.55], "radius": 0.2}}


def random(*shape, seed=0):
    return np.random.default_rng(seed).uniform(0.5, 3, shape)


def as_regions(domain, k, rho, q, start):
    """A region for each pixel, with its own material."""
    materials, regions = {}, []
    for index in np.ndindex(k.shape):
        name = f"m{len(materials)}"
        materials[name] = {"conductivity": k[index], "density": rho[index], "specific_heat": 1}
        box = {}
        for axis, at, count in zip(reversed(domain), index, k.shape, strict=True):
            box[axis] = np.linspace(*domain[axis], count + 1)[at : at + 2].tolist()
        regions.append({**box, "material": name, "source": q[index], "initial": start[index]})
    return materials, regions


HALF = {"name": "half", "x": [0, 0.5]}
BODIES = {
    "rod": ((30,), {"domain": {"x": [0, 1]}, "boundaries": {"left": {"gradient": 1}, "right": {"temperature": 0}}}),
    "ball": ((5,), {"domain": {"r": [0, 1]}, "geometry": "sphere", "boundaries": COLD}),
    "plate": ((3, 4), {"domain": SQUARE, "boundaries": {"left": {"gradient": 2}, **COLD}}),
    "r-z": ((3, 4), {"domain": {"r": [0, 1], "z": [0, 1]}, "geometry": "cylinder", "boundaries": COLD}),
    "box": ((2, 3, 2), {"domain": {**SQUARE, "z": [0, 1]}, "boundaries": COLD, "resolution": 6}),
    "periodic": ((3, 4), {"domain": SQUARE, "boundaries": {"left": "periodic", "right": "periodic", **COLD}}),
    "cut-out": ((4, 4), {"domain": SQUARE, "boundaries": COLD}),
    "shape": ((3, 4), {"domain": SQUARE, "boundaries": COLD}),
}
CUT_OUTS = {
    "cut-out": [{"name": "hole", "x": [0.25, 0.5], "y": [0.25, 0.75], "surface": {"gradient": 1}}],
    "shape": [{"name": "hole", **DISC, "surface": {"flux": 1}}],
}


@pytest.mark.parametrize("body", BODIES)
def test_an_array_is_the_same_body_as_a_region_for_each_pixel(body):
    shape, keys = BODIES[body]
    keys = {"resolution": 60 if body == "rod" else 12, "time": {"end": 0.05, "save": [0, 0.05]}, **keys}
    k, rho, q, start = (random(*shape, seed=seed) for seed in range(4))
    cut_outs = CUT_OUTS.get(body, [])
    material = {"conductivity": k, "density": rho, "specific_heat": 1}
    own = solve(material=material, source=q, initial=start, regions=cut_outs, **keys)
    materials, regions = as_regions(keys["domain"], k, rho, q, start)
    other = solve(materials=materials, regions=regions + cut_outs, **keys)
    for name in ("u", "conductivity", "source"):
        np.testing.assert_allclose(own[name], other[name], atol=1e-6)
    np.testing.assert_allclose(own.heat_flow[:, -1], other.heat_flow[:, -1], atol=1e-5)


@pytest.mark.parametrize("resolution", [7, 50, 100])
def test_layers_keep_their_resistance_either_way_on_any_grid(resolution):
    k = 10 ** random(50)
    keys = {"domain": SQUARE, "boundaries": ACROSS, "resolution": resolution, "solver": {"tolerance": 1e-11}}
    in_series = solve(material={"conductivity": np.tile(k, (30, 1))}, **keys)
    side_by_side = solve(material={"conductivity": np.tile(k, (30, 1)).T}, **keys)
    assert in_series.sizes["x"] == resolution + 1
    assert flows(in_series)["x_min"] == pytest.approx(1 / np.mean(1 / k), rel=1e-7)
    assert flows(side_by_side)["x_min"] == pytest.approx(np.mean(k), rel=1e-7)


def test_a_contact_adds_its_resistance_to_the_pixels():
    k = random(100)
    regions = [HALF, {"name": "rest", "x": [0.5, 1]}]
    contacts = [{"between": ["half", "rest"], "resistance": 0.3}]
    field = solve(material={"conductivity": k}, regions=regions, contacts=contacts, resolution=14)
    assert flows(field)["x_max"] == pytest.approx(1 / (np.mean(1 / k) + 0.3))


@pytest.mark.parametrize("resolution", [5, 13, 64])
@pytest.mark.parametrize("regions", [[], [{**DISC, "material": "copper"}]], ids=["boxes", "shapes"])
def test_a_power_map_keeps_its_heat(resolution, regions):
    q = random(47, 61) ** 8
    field = solve(domain=SQUARE, boundaries=COLD, source=q, regions=regions, resolution=resolution)
    assert -field.total_heat_flow == pytest.approx(q.mean(), rel=1e-6)


def test_a_power_map_beside_a_round_hole_all_but_keeps_its_heat():
    q = random(50, 50)
    points = (np.arange(1000) + 0.5) / 1000
    is_solid = np.hypot(points - 0.43, points[:, None] - 0.55) > 0.2
    hole = {"name": "hole", **DISC, "surface": "insulated"}
    field = solve(domain=SQUARE, boundaries=COLD, source=q, regions=[hole], resolution=40)
    assert -field.total_heat_flow == pytest.approx((np.kron(q, np.ones((20, 20))) * is_solid).mean(), rel=5e-5)


def test_heat_per_mass_and_a_flux_keep_their_heat_in_a_cylinder():
    rho, per_mass, flux = random(33, 41), random(29, 23, seed=1), random(57, seed=2)
    field = solve(
        material={**UNIT, "density": rho},
        domain={"r": [0, 1], "z": [0, 1]},
        geometry="cylinder",
        source={"value": per_mass, "unit": "W/kg"},
        boundaries={"top": {"flux": flux}, "bottom": {"temperature": 0}, "others": "insulated"},
        resolution=9,
    )

    def rings(count):
        return np.pi * np.diff(np.linspace(0, 1, count + 1) ** 2)

    per_volume = np.kron(rho, np.ones((29, 23))) * np.kron(per_mass, np.ones((33, 41)))
    assert flows(field)["z_max"] == pytest.approx(flux @ rings(57))
    assert -field.total_heat_flow == pytest.approx(per_volume.mean(axis=0) @ rings(41 * 23))


@pytest.mark.parametrize("method", ["auto", "implicit", "explicit"])
def test_an_insulated_body_ends_at_the_mean_of_its_start_by_heat_capacity(method):
    rho, start = random(45, 45), 10 * random(45, 45, seed=1)
    keys = {"domain": SQUARE, "boundaries": {"others": "insulated"}, "time": {"end": 4}, "resolution": 4}
    field = solve(material={**UNIT, "density": rho}, initial=start, method=method, **keys)
    np.testing.assert_allclose(field.u[-1], np.average(start, weights=rho), rtol=1e-7)


def test_a_density_in_pixels_gives_its_latent_heat():
    rho = random(37)
    material = {**UNIT, "density": rho, "melting": {"temperature": 1, "latent_heat": 5}}
    [latent] = latent_heats(system(material=material, initial=0, time={"end": 1}).mesh)
    assert latent.heat.sum() == pytest.approx(5 * rho.mean())


def test_samples_of_a_linear_conductivity_converge_at_second_order():
    resolutions = [8, 16, 32]
    material = {"conductivity": {"value": np.linspace(1, 4, 5), "interpolate": "linear"}}
    fields = [solve(material=material, resolution=count) for count in resolutions]
    errors = [abs(field.u - np.log(1 + 3 * field.x) / np.log(4)).max() for field in fields]
    assert slope(resolutions, errors) == pytest.approx(-2, abs=0.1)


@pytest.mark.parametrize(("interpolate", "count"), list(itertools.product(["nearest", "linear"], [32, 500])))
def test_a_side_held_at_a_sine_gives_the_exact_field(interpolate, count):
    points = np.linspace(0, 1, count + 1) if interpolate == "linear" else (np.arange(count) + 0.5) / count
    top = {"temperature": {"value": np.sin(np.pi * points), "interpolate": interpolate}}
    field = solve(domain=SQUARE, boundaries={"top": top, **COLD}, resolution=32).sel(y=slice(0, 0.9))
    assert abs(field.u - np.sin(np.pi * field.x) * np.sinh(np.pi * field.y) / np.sinh(np.pi)).max() < 1.5e-3


def test_a_film_in_pixels_is_the_same_as_patches():
    h, ambient = 5 * random(4), random(4, seed=1)
    patches = [{"x": [at / 4, (at + 1) / 4], "convection": {"h": h[at], "ambient": ambient[at]}} for at in range(4)]
    tops = {"convection": {"h": h, "ambient": ambient}}, patches
    own, other = (solve(domain=SQUARE, boundaries={"top": top, **COLD}, resolution=12) for top in tops)
    np.testing.assert_allclose(own.u, other.u, atol=1e-6)


def test_a_dataset_holds_the_data_that_vary_with_position():
    assert {"conductivity", "source"}.isdisjoint(solve(source=3))
    field = solve(material={**UNIT, "conductivity": "1 + x"}, source="x*t", initial=0, time={"end": 2, "save": [1, 2]})
    np.testing.assert_allclose(field.conductivity[1:-1], 1 + field.x[1:-1])
    np.testing.assert_allclose(field.source, field.t * field.x)
    by_axis = solve(material={"conductivity": {"x": random(2, 2), "y": 7}}, domain=SQUARE, boundaries=ACROSS)
    assert by_axis.conductivity_x[0, -1] == pytest.approx(random(2, 2)[0, 1])
    np.testing.assert_allclose(by_axis.conductivity_y, 7)


STRIPES = np.tile([0.0, 100.0], 200)
INSULATED = {"others": "insulated"}


@pytest.mark.parametrize(
    ("material", "settled"),
    [
        ({"melting": {"temperature": 10, "latent_heat": 40}}, 30),  # (0 + 140)/2 less the latent heat
        ({"specific_heat": "1 + T/100"}, 100 * (2.5**0.5 - 1)),  # T + T²/200 = 75
    ],
)
def test_an_averaged_start_keeps_its_enthalpy(material, settled):
    material = {"conductivity": 5, "density": 1, "specific_heat": 1, **material}
    found = solve(material=material, initial=STRIPES, boundaries=INSULATED, time={"end": 20, "save": [20]})
    assert found.u.values == pytest.approx(settled, abs=1e-3)


@pytest.mark.parametrize(
    ("condition", "settled"),
    [
        ({"convection": {"h": 1 + STRIPES, "ambient": STRIPES}}, 100 * 101 / 102),
        ({"radiation": {"emissivity": 0.5, "ambient": STRIPES}}, ((273.15**4 + 373.15**4) / 2) ** 0.25 - 273.15),
    ],
)
def test_an_averaged_ambient_passes_the_heat_of_its_pixels(condition, settled):
    found = solve(material={"conductivity": 1e4}, domain=SQUARE, boundaries={"left": condition, **INSULATED})
    assert found.u.values == pytest.approx(settled, abs=1e-6)


@pytest.mark.parametrize("interpolate", ["nearest", "linear"])
def test_a_gradient_passes_heat_by_the_conductivity_at_the_face(interpolate):
    k = random(500)
    sides = {"left": {"gradient": -1}, "right": {"temperature": 0}}
    found = solve(material={"conductivity": {"value": k, "interpolate": interpolate}}, boundaries=sides)
    assert flows(found)["x_min"] == pytest.approx(k[0], rel=1e-4)
