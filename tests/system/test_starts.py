"""The steady start and the periodic state, against exact solutions and against waiting."""

import numpy as np
import pytest
from support import UNIT, findings, load, slope, solve, step_by, study

import heatsweep

METHODS = ["auto", "explicit", "implicit", "crank-nicolson"]
WAVE = {"left": {"temperature": "3 + cos(2*pi*t)"}, "right": "insulated"}
CYCLE = {"period": 1, "save": [0, 0.25, 0.5]}


def wave_error(result, diffusivity=1.0):
    m = np.sqrt(2j * np.pi / diffusivity)
    x, t = result.x.values, result.t.values[:, None]
    exact = 3 + (np.exp(2j * np.pi * t) * (np.exp(-m * x) + np.exp(m * (x - 2))) / (1 + np.exp(-2 * m))).real
    return abs(result.u.values.reshape(len(t), -1, len(x))[:, 0] - exact).max()


@pytest.mark.parametrize("method", [*METHODS, "adi"])
def test_the_periodic_state_is_of_second_order_and_keeps_the_heat(method):
    sizes, keys = [8, 16, 32], {"boundaries": WAVE, "time": CYCLE, "method": method}
    if method == "adi":
        keys |= {"domain": {"x": [0, 1], "y": [0, 0.25]}, "boundaries": {**WAVE, "others": "insulated"}}
    results = [solve(resolution=size, **keys) for size in sizes]
    assert slope(sizes, [wave_error(result) for result in results]) == pytest.approx(-2, abs=0.15)
    assert max(result.energy_imbalance for result in results) < 1e-8


@pytest.mark.parametrize("method", ["auto", "crank-nicolson"])
def test_a_body_that_would_take_thousands_of_cycles_takes_a_few(method):
    sides = {**WAVE, "right": {"flux": 1e-3}}
    keys = {"material": {**UNIT, "conductivity": 1e-4}, "refine": [{"x": [0, 0.05], "factor": 20}], "resolution": 100}
    result = solve(boundaries=sides, time=CYCLE, method=method, **keys)
    assert result.cycles <= 10
    assert wave_error(result.assign(u=result.u - 10 * result.x), 1e-4) < 2e-3


SUN = {"flux": {"time": [0, 0.2, 0.5, 1], "value": [0, 6, 0, 0]}}
NONLINEAR = {
    "radiation": {
        "boundaries": {"left": {**SUN, "radiation": {"emissivity": 0.9, "ambient": 0}}, "right": "insulated"}
    },
    "fan": {"boundaries": {"left": {"flux": 2}, "right": {"convection": {"h": "9*(mod(t, 1) > 0.6)", "ambient": 0}}}},
    "wax": {
        "material": {**UNIT, "melting": {"temperature": 0.8, "latent_heat": 2}},
        "boundaries": {"left": SUN, "right": {"temperature": 0}},
    },
    "law": {
        "boundaries": {"left": SUN, "right": {"convection": {"h": "2*abs(T)^0.25", "ambient": 0}}},
        "source": "T/5",
    },
    "contact": {
        "boundaries": {"left": SUN, "right": {"temperature": 0}},
        "regions": [{"name": "a", "x": [0, 0.5]}],
        "contacts": [{"between": ["a", "m"], "resistance": 1}],
    },
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", NONLINEAR)
@pytest.mark.sampled
def test_it_is_the_state_that_many_cycles_come_to(name, method):
    keys = {**NONLINEAR[name], "method": method}
    step = {} if method == "auto" else {"step": 1e-3}
    found = solve(time={"period": 1, "save": [0, 0.5], **step}, solver={"tolerance": 1e-5}, **keys)
    if "time" in str(keys["boundaries"]["left"]):
        left = keys["boundaries"]["left"]
        keys["boundaries"] = {**keys["boundaries"], "left": {**left, "flux": {**SUN["flux"], "repeat": True}}}
    waited = solve(initial=1, time={"end": 25.5, "save": [25, 25.5], **step}, solver={"tolerance": 1e-5}, **keys)
    assert found.u.values == pytest.approx(waited.u.values, abs=5e-5)
    assert found.cycles < 20


@pytest.mark.parametrize("way", ["Esdirk", "Legendre", "Krylov"])
def test_every_way_of_auto_finds_it(way, monkeypatch):
    keys = {"boundaries": {"left": SUN, "right": {"temperature": 0}}, "time": CYCLE}
    exact = solve(**keys)
    step_by(way, monkeypatch)
    assert solve(**keys).u.values == pytest.approx(exact.u.values, abs=5e-5)


def test_answers_cover_the_whole_period_and_errors_hold_at_its_start():
    answers = {"low": {"trough": "far"}, "q": {"heat_flow": "left"}, "net": {"total": "q"}}
    content = study(boundaries=WAVE, time={"period": 1, "save": [0]}, stations={"far": {"x": 1}}, answers=answers)
    del content["sweep"]["resolution"]
    far = 1 / np.cosh(np.sqrt(2j * np.pi))
    for outcome in findings(content).solved:
        names = [column.name for column in outcome.quantities.columns]
        for name, truth in {"far": 3 + far.real, "low": 3 - abs(far), "net": 0}.items():
            at = 0, names.index(name)
            assert abs(outcome.quantities.values[at] - truth) <= outcome.errors[at] < 0.01


def test_a_peak_after_the_last_saved_time_is_seen():
    keys = {"initial": 0, "source": 1, "boundaries": {"others": "insulated"}, "answers": {"top": {"peak": "p1"}}}
    [outcome] = findings(study(time={"end": 5, "save": [1]}, errors=False, **keys)).solved
    assert outcome.quantities.values[0, [0, -1]] == pytest.approx([1, 5])


@pytest.mark.parametrize("method", METHODS)
def test_a_steady_start_is_of_second_order(method):
    """The source is switched off at t = 0."""
    keys = {"source": "where(t > 0, 0, pi^2*sin(pi*x))", "boundaries": {"others": {"temperature": 0}}, "method": method}
    sizes, errors = [8, 16, 32], []
    for size in sizes:
        result = solve(resolution=size, initial="steady", time={"end": 0.1, "save": [0, 0.1]}, **keys)
        errors.append(float(abs(result.u - np.sin(np.pi * result.x) * np.exp(-(np.pi**2) * result.t)).max()))
        assert result.energy_imbalance < 1e-9
    assert slope(sizes, errors) == pytest.approx(-2, abs=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_nonlinear_body_that_starts_steady_stays_so(method):
    material = {**UNIT, "conductivity": "1 + T", "melting": {"temperature": 0.45, "latent_heat": 1}}
    result = solve(material=material, method=method, initial="steady", source="1 - T", time={"end": 0.3})
    assert float(abs(result.u - solve(material=material, source="1 - T").u).max()) < 1e-7


def test_a_cycle_that_runs_away_fails():
    with pytest.raises(heatsweep.SolveError, match=r"runaway|run away"):
        solve(boundaries=WAVE, source="3*T", time=CYCLE)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time": {"period": 1.3}}, "left.temperature: does not repeat with the period of 1.3 s"),
        ({"source": "where(t < 0.01, 1, 0)"}, "source: does not repeat"),
        ({"source": {"time": [0, 1], "value": [0, 1]}}, "source: does not repeat"),
        ({"regions": [{"x": [0, 0.5], "power": "t/100"}]}, "power: does not repeat"),
        ({"boundaries": {"left": {"flux": "sin(2*pi*t)"}, "right": "insulated"}}, "periodic problem has no unique"),
        ({"initial": 0}, "cannot be given with `period`"),
        ({"time": {"period": 1, "end": 2}}, "either `end` or `period`"),
        ({"time": {"end": 1}, "initial": "steady", "boundaries": {"others": {"flux": 1}}}, "nothing fixes"),
        ({"time": {"end": 1}, "initial": "steady", "regions": [{"x": [0, 0.5], "initial": 1}]}, "its steady state"),
    ],
)
def test_bad_starts_are_refused_by_line(keys, message):
    with pytest.raises(heatsweep.StudyError, match=rf"yaml:\d+: .*{message}"):
        load(study(**{"boundaries": WAVE, "time": CYCLE, **keys}))


def test_a_parameter_called_steady_keeps_its_meaning():
    assert solve(parameters={"steady": 7}, initial="steady", time={"end": 1}).u.values[0, 5] == 7


def intermittent(kind, start):
    """Something acts for a tenth of each period, from the time `start`."""
    is_on = f"(mod(t - {start}, 1) < 0.1)"
    wetted = {"left": {"convection": {"h": 20, "ambient": "water"}}, "right": {"flux": 10}}
    water = {"mass_flow": f"0.001 + 10*{is_on}", "specific_heat": 1, "inlet": 5}
    if kind == "tank":
        return {"boundaries": wetted, "fluids": {"water": water | {"mass": 50}}}
    if kind == "tank, wetted at other times":
        wetted["left"]["convection"]["h"] = f"200*(mod(t - {start} - 0.3, 1) < 0.1)"
        return {"boundaries": wetted, "fluids": {"water": water | {"mass": 50, "mass_flow": f"10*{is_on}"}}}
    if kind == "stream":
        sides = {"bottom": wetted["left"], "top": wetted["right"], "others": "insulated"}
        keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "resolution": 4, "material": UNIT | {"density": 20}}
        return keys | {"boundaries": sides, "fluids": {"water": water | {"along": "x"}}}
    return {
        "material": UNIT | {"conductivity": 100, "density": 100},
        "regions": [{"name": "a", "material": "m", "x": [0, 0.5]}, {"name": "b", "material": "m", "x": [0.5, 1]}],
        "contacts": [{"between": ["a", "b"], "conductance": f"0.001 + 20*{is_on}"}],
        "boundaries": {"left": {"temperature": 0}, "right": {"flux": 10}},
    }


@pytest.mark.parametrize("kind", ["tank", "tank, wetted at other times", "stream", "contact"])
def test_an_intermittent_fluid_or_contact_repeats_alike_wherever_the_period_starts(kind):
    early, late = (solve(**intermittent(kind, at), time={"period": 1, "save": [at + 0.25]}) for at in (0, 0.5))
    assert abs(early.u.values - late.u.values).max() < 1e-4 * early.u.max()
    assert max(early.cycles, late.cycles) < 20
