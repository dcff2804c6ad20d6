"""Contacts, against resistances in series and a manufactured jump that ends inside the body."""

import numpy as np
import pytest
import sympy as sp
import xarray as xr
from support import UNIT, case, findings, flows, load, slope, solve, study, system

import heatsweep
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.system.stability import explicit_limit

HALVES = [{"name": "a", "x": [0, 0.5]}, {"name": "b", "x": [0.5, 1]}]
PRESSED = {"regions": HALVES, "contacts": [{"between": ["a", "b"], "resistance": 3}]}


@pytest.mark.parametrize(("geometry", "power"), [("cartesian", 0), ("cylinder", 1), ("sphere", 2)])
@pytest.mark.parametrize("method", ["auto", "direct", "sor"])
def test_resistances_add_in_every_geometry(geometry, power, method):
    axis, angle = "r" if power else "x", (1, 2 * np.pi, 4 * np.pi)[power]
    radius = sp.Symbol("r")
    inner, outer = (
        float(sp.integrate(1 / (k * angle * radius**power), (radius, *ends))) for k, ends in ((1, (1, 2)), (4, (2, 3)))
    )
    contact = 1 / (5 * angle * 2**power)
    flow = 100 / (inner + contact + outer)
    keys = {"geometry": geometry, "domain": {axis: [1, 3]}, "materials": {"jacket": {"conductivity": 4}}}
    keys |= {
        "regions": [{"material": "jacket", axis: [2, 3]}],
        "contacts": [{"between": ["m", "jacket"], "conductance": 5}],
    }
    keys |= {"stations": {"in": {axis: 2, "in": "m"}, "out": {axis: 2, "in": "jacket"}}}
    keys |= {"answers": {"low": {"min": "m"}, "high": {"max": "jacket"}, "q": {"heat_flow": "left"}}}
    sides = {"left": {"temperature": 100}, "right": {"temperature": 0}}
    finest = findings(study(method=method, resolution=[8, 16, 32], boundaries=sides, **keys)).solved[-1]
    truth = {"in": 100 - flow * inner, "out": flow * outer, "low": 100 - flow * inner, "high": flow * outer, "q": flow}
    for column, value, error in zip(
        finest.quantities.columns, finest.quantities.values[0], finest.errors[0], strict=True
    ):
        if column.name in truth:
            assert abs(value - truth[column.name]) <= error < 2e-3 * truth[column.name]


def ending_contact(axes, conductivity, is_transient):
    """Across the first axis at 1, for the second below 0.5. The flux through it, and so the jump, fades at its end."""
    a, b, *rest = symbols = sp.symbols(list(axes))
    t, T = sp.symbols("t T")
    swing = (sp.cos(3 * t) if is_transient else 1) * (1 + rest[0] ** 2 if rest else 1)
    smooth, through = 2 + swing * (sp.sin(2 * b) + (a - 1) ** 2 * sp.cos(b)), 20 * swing * (sp.Rational(1, 2) - b) ** 4
    parts = {"above": smooth, "a": smooth + (a - 1) * through}
    parts["b"] = parts["a"] + 0.3 * 2 * through  # R·k·∂u/∂n

    def source(u):
        k = sp.sympify(conductivity).subs(T, u)
        spreading = k * u.diff(a) / a if a.name == "r" else 0
        return str(u.diff(t) - sum((k * u.diff(one)).diff(one) for one in symbols) - spreading)

    exact = f"where({b} > 0.5, {smooth}, where({a} < 1, {parts['a']}, {parts['b']}))"
    spans = {"a": [0.5, 1], "b": [1, 1.5]}
    return {
        "geometry": "cylinder" if a.name == "r" else "cartesian",
        "domain": dict(zip(axes, ([0.5, 1.5], [0, 1], [0, 0.5]), strict=False)),
        "material": {**UNIT, "conductivity": conductivity},
        "source": source(smooth),
        "regions": [
            {"name": name, a.name: own, b.name: [0, 0.5], "source": source(parts[name])} for name, own in spans.items()
        ],
        "contacts": [{"between": ["a", "b"], "resistance": 0.3}],
        "boundaries": {"others": {"temperature": exact}},
        "exact": exact,
        "errors": False,
        **({"initial": exact, "time": {"end": 0.1, "save": [0.1]}} if is_transient else {}),
    }


@pytest.mark.parametrize(
    ("axes", "method", "is_transient"),
    [
        *((axes, "auto", False) for axes in ("xy", "rz", "xyz")),
        ("xy", "direct", False),
        *(("xy", method, True) for method in ("auto", "explicit", "implicit", "crank-nicolson")),
    ],
)
@pytest.mark.sampled
@pytest.mark.slow
def test_a_contact_that_ends_is_of_second_order_and_keeps_the_heat(axes, method, is_transient):
    sizes = [8, 16, 32]
    solved = findings(study(method=method, resolution=sizes, **ending_contact(axes, "2", is_transient))).solved
    assert slope(sizes, [one.metrics["error_max"] for one in solved]) == pytest.approx(-2, abs=0.2)
    assert max(one.metrics["energy_imbalance"] for one in solved) < 1e-8


WAX = {**UNIT, "conductivity": "1 + T/3", "melting": {"temperature": 0.3, "latent_heat": 1}}
EMBEDDED = {
    "domain": {"x": [0, 1], "y": [0, 1]},
    "regions": [
        {"name": "chip", "x": [0.25, 0.5], "y": [0.25, 0.75], "source": 30, "initial": 0.8},
        {"name": "hole", "x": [0.5, 0.75], "y": [0.5, 1], "surface": {"convection": {"h": 3, "ambient": 0}}},
    ],
    "contacts": [{"between": ["chip", "m"], "conductance": 4}],
    "boundaries": {"left": {"temperature": "t"}, "bottom": {"flux": 2}, "others": "insulated"},
    "initial": 0,
    "resolution": 8,
}


@pytest.mark.parametrize("material", [UNIT, WAX], ids=["plain", "wax"])
@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_compiled_steps_cross_a_contact_as_numpy_s_do(method, material, monkeypatch):
    one = case(material=material, method=method, time={"end": 0.02, "step": 5e-4}, **EMBEDDED)
    assert Packed.of(system(material=material, time={"end": 1}, **EMBEDDED))
    compiled = heatsweep.solve(one)
    monkeypatch.setattr(Packed, "of", lambda _: None)
    general = heatsweep.solve(one)
    xr.testing.assert_allclose(compiled, general, atol=1e-7)
    assert compiled.energy_imbalance < 1e-9


@pytest.mark.parametrize("material", [UNIT, WAX], ids=["plain", "wax"])
def test_a_contact_that_is_next_to_perfect_changes_next_to_nothing(material):
    keys = {**EMBEDDED, "material": material, "method": "implicit", "time": {"end": 0.1, "step": 1e-3, "save": [0.1]}}
    keys["regions"] = [{**keys["regions"][0], "initial": 0}, keys["regions"][1]]
    perfect, tight = (solve(**keys | {"contacts": [{"between": ["chip", "m"], "resistance": r}]}) for r in (0, 1e-7))
    assert tight.steps == perfect.steps
    assert "u_contact" in tight and "u_contact" not in perfect
    for name in ("u", "heat_flow", "mean_temperature"):
        xr.testing.assert_allclose(perfect[name], tight[name], atol=1e-5)
    beside_the_chip = {"x": [0, 0.125, 0.875, 1]}
    xr.testing.assert_allclose(perfect.qx.sel(beside_the_chip), tight.qx.sel(beside_the_chip), atol=1e-4)
    xr.testing.assert_allclose(perfect.qy.sel(y=0), tight.qy.sel(y=0), atol=1e-4)


def test_the_dataset_holds_the_mean_and_both_sides_and_restarts_from_them(tmp_path):
    steady = solve(**PRESSED)
    assert (np.diff(steady.x) > 0).all()
    assert (steady.u.sel(x=0.5), *steady.u_contact.values) == pytest.approx((0.5, 0.125, 0.875))
    assert steady.qx.values == pytest.approx(-0.25)
    assert flows(steady) == pytest.approx({"x_min": -0.25, "x_max": 0.25})
    steady.to_netcdf(tmp_path / "steady.nc")
    for resolution in (10, 16):
        later = solve(
            **PRESSED, resolution=resolution, initial={"file": str(tmp_path / "steady.nc")}, time={"end": 1e-3}
        )
        assert pytest.approx(np.tile([0.125, 0.875], (21, 1))) == later.u_contact.values.T


def test_a_contact_does_not_shorten_the_explicit_step():
    keys = {**EMBEDDED, "time": {"end": 1}}
    assert explicit_limit(system(**keys)) > 0.5 * explicit_limit(system(**keys | {"contacts": []}))


def test_a_layered_block_is_solved_by_multigrid():
    keys = {**PRESSED, "domain": {"x": [0, 1], "y": [0, 1], "z": [0, 1]}, "resolution": 24}
    result = solve(**keys, boundaries={"x_min": {"temperature": 0}, "x_max": {"temperature": 1}, "others": "insulated"})
    assert flows(result)["x_max"] == pytest.approx(0.25)


def test_a_contact_that_ends_gets_graded_grids_and_errors_that_hold():
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "regions": [{**half, "y": [0, 0.5]} for half in HALVES]}
    keys |= {"contacts": [{"between": ["a", "b"], "resistance": 1e9}], "answers": {"q": {"heat_flow": "right"}}}
    content = study(boundaries={"left": {"temperature": 0}, "right": {"temperature": 1}, "others": "insulated"}, **keys)
    del content["sweep"]["resolution"]
    truth = 0.5**0.5  # for a slit through half of a square, by a Schwarz–Christoffel map
    for outcome in findings(content).solved:
        assert abs(outcome.quantities.values[0, -1] - truth) <= outcome.errors[0, -1] < 0.01


def test_a_station_on_a_contact_that_names_no_side_is_warned_of():
    [warning] = load(study(**PRESSED, stations={"on": {"x": 0.5}, "off": {"x": 0.2}}, errors=False)).warnings
    assert "stations.on: lies on a contact" in warning


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"regions": [HALVES[0], {"name": "b", "x": [0.6, 1]}]}, r"contacts\[\d\].between: 'a' and 'b' never touch"),
        ({"contacts": [{"between": ["a", "b"], "resistance": -1}]}, "resistance: a resistance cannot be negative"),
        ({"contacts": [{"between": ["a", "b"], "conductance": 0}]}, "must be positive"),
        ({"contacts": [{"between": ["a", "b"]}]}, "either `conductance` or `resistance`"),
        ({"contacts": [{"between": ["a", "a"], "resistance": 1}]}, "two different places"),
        ({"contacts": [{"between": ["a", "left"], "resistance": 1}]}, "a region or a material"),
        ({"stations": {"p": {"x": 0.2, "in": "b"}}}, "does not lie in 'b'"),
        ({"material": {"diffusivity": 1}}, "a diffusivity alone"),
    ],
)
def test_bad_contacts_are_refused_by_line(keys, message):
    with pytest.raises(heatsweep.StudyError, match=rf"yaml:\d+: .*{message}"):
        load(study(**PRESSED | keys))


def test_a_region_swept_to_nothing_is_absent_with_its_contact():
    keys = {"parameters": {"d": 0}, "materials": {"pad": {"conductivity": 0.1}}, "answers": {"top": {"max": "pad"}}}
    keys |= {
        "regions": [{"material": "pad", "x": [0.33, "0.33 + d"]}],
        "contacts": [{"between": ["pad", "m"], "resistance": 1}],
    }
    absent, present = findings(study(sweep={"d": [0, 0.1]}, **keys)).solved
    assert absent.metrics["nodes"] == 11
    assert absent.heat_flow[0, 1] == pytest.approx(1)
    assert present.heat_flow[0, 1] == pytest.approx(1 / (0.9 + 1 + 2))
    assert "no part of the body there" in absent.note(0, -1)
    with pytest.raises(heatsweep.StudyError, match="from below to"):
        load(study(regions=[{"name": "slip", "x": [0.3, 0.3]}]))


@pytest.mark.parametrize("method", ["explicit", "crank-nicolson"])
def test_a_fourier_number_goes_by_the_cells_beside_a_contact(method):
    halves = [{"name": "a", "material": "m", "x": [0, 0.5]}, {"name": "b", "material": "m", "x": [0.5, 1]}]
    keys = {"regions": halves, "contacts": [{"between": ["a", "b"], "conductance": 1}], "initial": 0}
    dataset = solve(method=method, time={"end": 0.1, "step": {"fourier": 0.4}, "save": [0.1]}, **keys)
    assert dataset.time_step == pytest.approx(0.4 * 0.1**2)
