"""Baths, streams and contacts that vary, against exact solutions and their own balances."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import STEADY_METHODS, TRANSIENT_METHODS, case, findings, flows, load, slope, solve, step_by, study

import heatsweep
from heatsweep.solvers.compiled import programs
from heatsweep.solvers.linear import choice
from heatsweep.solvers.linear.algebraic import AlgebraicMultigrid

GENERAL_METHODS = [method for method in TRANSIENT_METHODS if method != "adi"]
GOOD = {"conductivity": 1e8, "density": 1, "specific_heat": 1}
WARM = {"conductivity": "1 + T/20", "density": 1, "specific_heat": "1 + T/30"}
SQUARE = {"x": [0, 1], "y": [0, 1]}
BATH = {"oil": {"mass": 2, "specific_heat": 1.5, "initial": 10}}
STREAM = {"water": {"mass_flow": 2, "specific_heat": 1.5, "inlet": 10, "along": "x"}}
TWO_PARTS = {"materials": {"n": WARM}, "regions": [{"material": "n", "x": [0.5, 1]}]}


def film(h, ambient):
    return {"convection": {"h": h, "ambient": ambient}}


def fluid(dataset):
    return dataset.fluid_temperature.values[0]


@pytest.mark.parametrize("method", ["auto", "implicit", "crank-nicolson"])
def test_a_lump_and_its_bath_follow_their_equations(method):
    oil = BATH["oil"] | {"power": "5*sin(3*t)", "mass_flow": "1 + t", "inlet": "20 - t"}
    surface = film("2 + T/10", "oil") | {"radiation": {"emissivity": 0.5, "ambient": "oil"}}
    keys = {"material": GOOD, "fluids": {"oil": oil}, "boundaries": {"left": "insulated", "right": surface}}
    result = solve(**keys, resolution=2, initial=80, method=method, time={"end": 1, "step": 1e-5})

    def rates(t, y):
        passed = (2 + y[0] / 10) * (y[1] - y[0]) + 0.5 * 5.670374419e-8 * ((y[1] + 273.15) ** 4 - (y[0] + 273.15) ** 4)
        return [passed, (5 * math.sin(3 * t) + 1.5 * (1 + t) * (20 - t - y[1]) - passed) / 3]

    body, bath = solve_ivp(rates, (0, 1), [80, 10], t_eval=result.t.values, rtol=1e-10, atol=1e-10).y
    assert result.mean_temperature.values == pytest.approx(body, abs=3e-3)
    assert fluid(result) == pytest.approx(bath, abs=3e-3)


@pytest.mark.parametrize("method", GENERAL_METHODS)
@pytest.mark.parametrize("domain", [{"x": [0, 1]}, SQUARE, SQUARE | {"z": [0, 1]}], ids=["1D", "2D", "3D"])
def test_a_body_and_its_bath_keep_their_heat(method, domain):
    keys = {"domain": domain, "fluids": BATH, "boundaries": {"others": film(3, "oil")}, "initial": "50*x"}
    result = solve(**keys, resolution=4, method=method, time={"end": 0.2})
    assert result.mean_temperature.values + 3 * fluid(result) == pytest.approx(25 + 30, abs=1e-9)
    assert fluid(result)[-1] > 12


@pytest.mark.parametrize("method", STEADY_METHODS)
def test_a_bath_that_is_flowed_through_is_a_resistance_in_series(method):
    oil = {"mass_flow": 2, "specific_heat": 2, "inlet": 1, "power": 2}
    boundaries = {"left": "insulated", "right": film(2, "oil")}
    result = solve(method=method, source=6, fluids={"oil": oil}, boundaries=boundaries)
    assert fluid(result) == pytest.approx(1 + 8 / 4, abs=1e-5)
    assert result.u.values == pytest.approx(3 + 6 / 2 + 3 * (1 - result.x.values**2), abs=1e-5)


def test_a_still_bath_joins_two_parts_of_a_steady_body():
    gap = {"name": "gap", "x": [0.4, 0.6], "surface": film(4, "air")}
    boundaries = {"left": {"temperature": 0}, "right": {"flux": 1}}
    result = solve(regions=[gap], fluids={"air": {}}, boundaries=boundaries)
    assert result.u.values[-1] == pytest.approx(0.8 + 2 / 4)


@pytest.mark.parametrize("along", ["x", "-x"])
def test_a_stream_nears_a_wall_of_one_temperature_exponentially(along):
    boundaries = {"top": {"temperature": 50}, "bottom": film(6, "water"), "others": "insulated"}
    water = {"water": STREAM["water"] | {"along": along}}
    result = solve(material=GOOD, domain=SQUARE, fluids=water, boundaries=boundaries, resolution=4)
    travelled = abs(result.water_position.values - (along == "-x"))
    assert travelled == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert result.water_stream.values == pytest.approx(50 - 40 * np.exp(-2 * travelled), abs=1e-5)


@pytest.mark.parametrize(
    "body",
    [
        {"domain": {"x": [0, 1]}},
        {"domain": SQUARE, "regions": [{"name": "duct", "x": [0.25, 0.5], "y": [0.5, 0.75]}]},
        {"domain": SQUARE, "regions": [{"name": "pipe", "circle": {"centre": [0.5, 0.5], "radius": 0.2}}]},
        {"domain": SQUARE | {"z": [0, 1]}, "regions": [{"name": "duct", "y": [0.25, 0.5], "z": [0.5, 0.75]}]},
        {"domain": {"r": [0.5, 1], "z": [0, 1]}, "geometry": "cylinder"},
    ],
    ids=["rod", "duct", "pipe", "box", "tube"],
)
def test_a_stream_takes_all_the_heat_and_converges_at_second_order(body):
    regions = [region | {"surface": film(5, "water")} for region in body.get("regions", [])]
    water = {"water": STREAM["water"] | {"along": "z" if "geometry" in body else "x"}}
    keys = body | {"regions": regions, "fluids": water, "power": 30, "boundaries": {"others": film(2, "water")}}
    counts = [4, 8, 16] if len(body["domain"]) == 3 else [16, 32, 64]
    results = [solve(**keys, resolution=count) for count in counts]
    assert [fluid(result) for result in results] == pytest.approx([20] * 3, abs=1e-7)
    first, second = np.diff([result.mean_temperature for result in results])
    assert first / second > 3  # where first order would give 2


def test_a_stream_through_a_bore_along_z_is_that_of_the_same_tube_in_r_and_z():
    keys = {
        "fluids": {"water": STREAM["water"] | {"along": "z"}},
        "source": "100*z",
        "answers": {"top": {"max": "body"}},
    }
    round_ = {"geometry": "cylinder", "domain": {"r": [0.2, 0.5], "z": [0, 1]}}
    tube = solve(**keys, **round_, boundaries={"r_min": film(9, "water"), "others": "insulated"}, resolution=16)
    bore = {"name": "bore", "circle": {"centre": [0.5, 0.5], "radius": 0.2}, "surface": film(9, "water")}
    air = {"name": "air", "circle": {"centre": [0.5, 0.5], "radius": 0.5}, "outside": True, "surface": "insulated"}
    drawn = {"domain": SQUARE | {"z": [0, 1]}, "regions": [bore, air], "boundaries": {"others": "insulated"}}
    block = solve(**keys, **drawn, resolution=16)
    assert block.answer_value.values == pytest.approx(tube.answer_value.values, rel=3e-3)


@pytest.mark.parametrize("mass_flow", [1e-9, 0.01, 1e6])
def test_a_stream_stays_between_its_inlet_and_the_walls_at_any_flow(mass_flow):
    boundaries = {"top": {"temperature": "30 + 20*x"}, "bottom": film(50, "water"), "others": "insulated"}
    water = {"water": STREAM["water"] | {"mass_flow": mass_flow}}
    stream = solve(domain=SQUARE, fluids=water, boundaries=boundaries).water_stream.values
    assert stream[0] == 10 and (np.diff(stream) > 0).all() and stream[-1] < 50


COUPLED = {
    "bath": {"fluids": BATH, "boundaries": {"left": {"temperature": 40}, "others": film("3 + T/10 + t", "oil")}},
    "stream": {
        "fluids": {"water": STREAM["water"] | {"mass_flow": "2*(t < 0.1)", "inlet": "10 + 20*t"}},
        "boundaries": {"left": {"temperature": 40}, "others": film("3 + T/10", "water")},
    },
    "contact": {
        "contacts": [{"between": ["m", "n"], "conductance": "2 + T/5 + 10*t + y"}],
        "boundaries": {"left": {"temperature": 40}, "bottom": {"temperature": 0}, "others": "insulated"},
    },
    "velocity": {
        "regions": [{"material": "n", "x": [0.5, 1], "velocity": {"y": "20*x"}}],
        "boundaries": {"bottom": {"temperature": 40}, "others": film(3, 0)},
    },
}


@pytest.mark.parametrize("method", GENERAL_METHODS)
@pytest.mark.parametrize("name", COUPLED)
@pytest.mark.slow
def test_the_kernels_take_the_same_steps_as_numpy(name, method, monkeypatch):
    keys = TWO_PARTS | COUPLED[name] | {"domain": SQUARE, "resolution": 6, "initial": 20, "method": method}
    keys |= {"time": {"end": 0.2, "step": 5e-4, "save": [0.2]}}
    compiled = solve(**keys)
    monkeypatch.setattr(programs, "_is_known_to_the_kernels", lambda _: False)
    general = solve(**keys)
    assert compiled.u.values == pytest.approx(general.u.values, abs=1e-3 if method == "auto" else 1e-6)
    assert max(compiled.energy_imbalance, general.energy_imbalance) < 1e-7
    if method == "implicit":  # so that the two Jacobians are both exact
        assert compiled.iterations <= 1.1 * general.iterations <= 5 * general.steps


@pytest.mark.parametrize("name", ["bath", "stream", "contact"])
def test_explicit_stages_of_auto_agree_with_implicit_ones(name, monkeypatch):
    keys = TWO_PARTS | COUPLED[name] | {"domain": SQUARE, "resolution": 6, "initial": 20, "time": {"end": 0.2}}
    results = []
    for way in ("Esdirk", "Legendre"):
        step_by(way, monkeypatch)
        results.append(solve(**keys))
    assert abs(results[0].u - results[1].u).max() < 2e-3
    assert results[1].energy_imbalance < 1e-9


def test_a_periodic_state_and_a_steady_start_take_in_the_bath():
    oil = {"mass": 2, "specific_heat": 1, "mass_flow": 1, "inlet": "5 + sin(2*pi*t)"}
    keys = {"fluids": {"oil": oil}, "boundaries": {"left": "insulated", "right": film(2, "oil")}}
    cycle = solve(**keys, time={"period": 1, "save": [0, 0.5, 1]})
    settled = solve(**keys, initial="steady", time={"end": 60, "save": [0, 59, 59.5, 60]})
    assert fluid(settled)[0] == pytest.approx(5)
    assert fluid(cycle) == pytest.approx(fluid(settled)[1:], abs=1e-4)


def test_a_fluid_is_a_temperature_in_any_units():
    keys = {"material": {"conductivity": "1 W/mK", "density": "1 kg/m3", "specific_heat": "1 J/kgK"}}
    keys["fluids"] = {"oil": {"mass": "2 kg/m2", "specific_heat": "1.5 J/kgK", "initial": "10 degC"}}
    keys["boundaries"] = {"left": {"temperature": "50 degC"}, "right": film("3 W/m2K", "oil")}
    keys |= {"initial": "0 degC", "time": {"end": "2 s"}, "answers": {"bath": {"value": "oil", "unit": "K"}}}
    plain, other = (solve(**keys, units=units) for units in ({"time": "s"}, {"time": "min", "temperature": "degF"}))
    assert plain.answer_value.values[0] == pytest.approx(fluid(plain) + 273.15)
    assert other.answer_value.values == pytest.approx(plain.answer_value.values, abs=1e-4)


def test_a_flow_is_found_and_fitted_by_the_name_of_its_fluid():
    keys = {"domain": SQUARE, "power": 30, "boundaries": {"bottom": film(5, "water"), "others": "insulated"}}
    keys |= {"parameters": {"flow": 1}, "fluids": {"water": STREAM["water"] | {"mass_flow": "flow"}}}
    for search in (
        {"find": {"parameter": "flow", "between": [1, 9], "where": "water", "equals": 15}},
        {"fit": {"flow": [1, 9]}, "measured": {"water": 15}},
    ):
        [outcome] = findings(study(**keys, **search)).solved
        assert outcome.found["flow"].value == pytest.approx(4, abs=1e-3)


@pytest.mark.parametrize("method", ["sor", "jacobi"])
def test_relaxation_is_skipped_beside_a_stream(method):
    assert "Use auto or direct" in case(method=method, fluids=STREAM, boundaries={"others": film(1, "water")}).skip


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fluids": {"water": STREAM["water"] | {"along": "z"}}}, "an axis of the domain"),
        ({"fluids": {"water": STREAM["water"] | {"mass": 1}}}, "stores no heat"),
        ({"fluids": {"water": {"mass_flow": 1, "along": "x"}}}, "needs the key 'specific_heat'"),
        ({"fluids": {"water": STREAM["water"] | {"mass_flow": 0}}}, "nothing fixes"),
        ({"fluids": {"water": {}}}, "nothing fixes"),
        ({"fluids": STREAM | BATH}, "touches no face"),
        ({"boundaries": {"others": film(1, "water + 5")}}, "by itself"),
        ({"boundaries": {"others": {"radiation": {"emissivity": 1, "ambient": "water"}}}}, "not a stream"),
        (
            {"fluids": {"water": STREAM["water"] | {"mass_flow": "1 - t"}}, "initial": 0, "time": {"end": 2}},
            "cannot be",
        ),
    ],
)
def test_what_cannot_be_is_refused(change, words):
    with pytest.raises(heatsweep.StudyError, match=words):
        load(study(**{"fluids": STREAM, "boundaries": {"others": film(1, "water")}} | change))


HALVES = {"materials": {"n": {"conductivity": 2, "diffusivity": 1}}, "regions": [{"material": "n", "x": [0.5, 1]}]}


@pytest.mark.parametrize("law", [{"conductance": "1 + 20*T^2"}, {"resistance": "1/(1 + 20*T^2)"}])
def test_a_contact_sees_the_mean_of_its_faces(law):
    def excess(q):
        first, second = q / 2, 1 - q / 4
        return (1 + 20 * ((first + second) / 2) ** 2) * (second - first) - q

    result = solve(**HALVES, contacts=[{"between": ["m", "n"], **law}])
    assert flows(result)["x_max"] == pytest.approx(brentq(excess, 0, 4 / 3), abs=1e-7)


@pytest.mark.parametrize(
    "region", [{"x": [0.3, 0.6], "y": [0, 0.5]}, {"circle": {"centre": [0.5, 0.5], "radius": 0.3}}]
)
def test_a_contact_that_varies_by_nothing_is_the_fixed_one(region):
    keys = HALVES | {"domain": SQUARE, "regions": [{"material": "n", **region}]}
    keys["boundaries"] = {"bottom": {"temperature": "x"}, "others": film(3, 2)}
    fixed, varying = (solve(**keys, contacts=[{"between": ["m", "n"], "conductance": h}]) for h in (4, "4 + 0*T"))
    assert varying.u.values == pytest.approx(fixed.u.values, abs=1e-8)
    assert flows(varying) == pytest.approx(flows(fixed), abs=1e-7)


def test_a_contact_that_closes_passes_nothing_before():
    keys = {"material": GOOD, "materials": {"n": GOOD}, "regions": [{"material": "n", "x": [0.5, 1], "initial": 1}]}
    keys |= {"contacts": [{"between": ["m", "n"], "conductance": "2*(t > 0.3)"}], "boundaries": {"others": "insulated"}}
    result = solve(**keys, initial=0, time={"end": 0.5, "save": [0.3, 0.5]})
    assert result.u.values[:, 0] == pytest.approx([0, (1 - math.exp(-8 * 0.2)) / 2], abs=1e-5)


def test_a_contact_that_turns_negative_is_refused_or_fails():
    transient = {"initial": 0, "time": {"end": 2}}
    with pytest.raises(heatsweep.StudyError, match="conductance is -"):
        load(study(**HALVES, **transient, contacts=[{"between": ["m", "n"], "conductance": "1 - t"}]))
    with pytest.raises(heatsweep.SolveError, match="conductance is -"):
        solve(**HALVES, **transient, contacts=[{"between": ["m", "n"], "conductance": "0.3 - T"}])


def test_the_order_in_time_holds_with_a_stream():
    keys = COUPLED["stream"] | {"fluids": STREAM, "domain": SQUARE, "resolution": 4, "initial": "40 - 20*x"}
    exact = solve(**keys, solver={"tolerance": 1e-7}, time={"end": 0.1, "save": [0.1]})
    steps = [2e-3, 1e-3]
    results = [solve(**keys, method="crank-nicolson", time={"end": 0.1, "save": [0.1], "step": dt}) for dt in steps]
    assert slope(steps, [abs(fluid(result) - fluid(exact))[-1] for result in results]) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("mass_flow", [1e-4, 2, 1e4])
def test_a_linear_body_with_a_stream_needs_no_steps(mass_flow, monkeypatch):
    water = STREAM["water"] | {"mass_flow": mass_flow, "inlet": {"time": [0, 0.2], "value": [10, 30]}}
    keys = {"domain": SQUARE, "resolution": 8, "fluids": {"water": water}, "initial": 0, "time": {"end": 0.5}}
    keys |= {"boundaries": {"top": {"flux": 5}, "bottom": film(8, "water"), "others": "insulated"}}
    results = []
    for way in ("Krylov", "Esdirk"):
        step_by(way, monkeypatch)
        results.append(solve(**keys, solver={"tolerance": 1e-5}))
    assert results[0].steps == 0 and results[0].energy_imbalance < 1e-11
    assert abs(results[0].u - results[1].u).max() < 2e-5


def test_a_bath_below_absolute_zero_is_warned_of():
    boundaries = {"left": {"temperature": 20}, "right": film(1, "oil")}
    result = solve(material={"conductivity": 100}, fluids={"oil": {"power": -500}}, boundaries=boundaries)
    assert "below absolute zero" in result.warning


@pytest.mark.parametrize("transfer_units", [2, 5, 10, 40, 1000])
@pytest.mark.parametrize("answers", [{}, {"cooled": {"time_to": "outlet", "reaches": 50}}])
def test_a_front_that_a_slow_stream_carries_along_a_wall(transfer_units, answers, monkeypatch):
    water = {"mass_flow": 1 / transfer_units, "specific_heat": 4000, "inlet": 25, "along": "x"}
    keys = {"domain": {"x": [0, 2], "y": [0, 0.002]}, "resolution": "100x2", "fluids": {"water": water}, "initial": 80}
    keys |= {"material": {"conductivity": 50, "density": 7800, "specific_heat": 450}}
    keys |= {"boundaries": {"bottom": film(2000, "water"), "others": "insulated"}}
    keys |= {"time": {"end": 15 * transfer_units, "save": {"every": 2.5 * transfer_units}}}
    results = []
    for way in ("Krylov", "Esdirk"):
        step_by(way, monkeypatch)
        results.append(solve(**keys, answers={"outlet": "water"} | answers, solver={"tolerance": 1e-3}))
    assert abs(results[0].u - results[1].u).max() < 2e-3
    assert results[0].energy_imbalance < 1e-6
    assert results[0].answer_value.values == pytest.approx(results[1].answer_value.values, rel=1e-4)


@pytest.mark.parametrize("mass_flow", [1e-5, 0.1, 10])
@pytest.mark.parametrize("domain", [{"x": [0, 0.1], "y": [0, 0.05]}, {"x": [0, 0.1], "y": [0, 0.05], "z": [0, 0.02]}])
def test_multigrid_takes_few_cycles_with_a_stream(domain, mass_flow, monkeypatch):
    keys = {
        "domain": domain,
        "material": {"conductivity": 50},
        "fluids": {"water": {"mass_flow": mass_flow, "specific_heat": 4000, "inlet": 25, "along": "x"}},
        "boundaries": {
            "y_max": {"flux": "4e5*x"},
            "y_min": {"convection": {"h": 5000, "ambient": "water"}},
            "others": "insulated",
        },
        "resolution": 120 if len(domain) == 2 else 30,
    }
    eliminated = solve(method="direct", **keys)
    cycles, cycle = [], AlgebraicMultigrid._preconditioned
    monkeypatch.setattr(AlgebraicMultigrid, "_preconditioned", lambda *given: cycles.append(1) or cycle(*given))
    monkeypatch.setattr(choice, "solver_class", lambda *_: AlgebraicMultigrid)
    assert solve(**keys).u.values == pytest.approx(eliminated.u.values, rel=1e-8)
    assert 0 < len(cycles) < 80


@pytest.mark.slow
def test_a_regenerator_is_followed_though_steps_take_over_from_the_krylov_space():
    """The first steps are 1e-12 of the samples before them. Schumann's outlet is halfway at 600·(1 − 1/(2·NTU)) s."""
    content = study(
        material={"conductivity": {"x": 1e-7, "y": 1e5}, "density": 1000, "specific_heat": 1000},
        domain={"x": [0, 1], "y": [0, 0.002]},
        fluids={"air": {"mass_flow": 1 / 300, "specific_heat": 1000, "inlet": 120, "along": "-x"}},
        initial=20,
        boundaries={"top": {"convection": {"h": 100, "ambient": "air"}}, "others": "insulated"},
        time={"end": 1200},
        answers={"halfway": {"time_to": "air", "reaches": 70}, "q": {"heat_flow": "top"}, "heat": {"total": "q"}},
    )
    del content["sweep"]["resolution"]
    result = heatsweep.solve(load(content).cases[0])
    assert result.answer_value.sel(answer="halfway").values[-1] == pytest.approx(590, rel=0.01)
