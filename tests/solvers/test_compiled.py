"""The compiled steps against the same steps in NumPy, and explicit super-steps against independent truth."""

import numpy as np
import pytest
from support import UNIT, case, slope, solve, step_by, system

import heatsweep
from heatsweep import threads
from heatsweep.kernels.explicit import BEFORE, ERROR, FIRST_RATE, LATEST, RATE
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.values.expression import FUNCTIONS
from heatsweep.solvers.compiled.kink_noise import front_temperatures
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.compiled.programs import can_translate
from heatsweep.solvers.stepping import legendre
from heatsweep.system.system import System

MOIST = {**UNIT, "conductivity": {"temperature": [0, 1, 3], "value": [1.5, 0.7, 0.5]}}
MOIST["specific_heat"] = "1 + where(T > 0.5 and T < 0.6, 6, 0)"
WAX = {**UNIT, "conductivity": "0.4 + 0.1*sin(T)", "melting": {"temperature": 0.4, "latent_heat": 1.5}}
DOMAINS = {
    "rod": {"domain": {"x": [0, 1]}, "resolution": 40},
    "plate": {"domain": {"x": [0, 1], "y": [0, 0.5]}, "resolution": "60x4"},
    "graded cylinder": {"domain": {"r": [0, 1], "z": [0, 0.5]}, "geometry": "cylinder", "resolution": 8},
    "box": {"domain": {"x": [0, 1], "y": [0, 0.5], "z": [0, 0.25]}, "resolution": 8},
}
DOMAINS["graded cylinder"]["refine"] = [{"r": [0.75, 1], "factor": 2}]


def composite(name, material, end=0.02):
    """Every kind of load at once, varying in time."""
    keys = DOMAINS[name]
    first, *others = keys["domain"]
    film = {"convection": {"h": "20 + 300*t", "ambient": f"2 + {first}"}, "flux": {"time": [0, 1], "value": [0, 40]}}
    sides = {f"{first}_max": {**film, "radiation": {"emissivity": 0.5, "ambient": 3}}, "others": "insulated"}
    regions = [{"material": "other", first: [0.75, 0.875], "source": "900*t"}]
    if others:
        sides |= {f"{others[0]}_min": {"temperature": "sin(60*t)"}, f"{others[0]}_max": {"gradient": 2}}
        regions.append({"name": "hole", first: [0.25, 0.5], others[0]: [0.125, 0.25], "surface": {"temperature": 1}})
    keys = {**keys, "material": material, "materials": {"other": MOIST}, "boundaries": sides, "regions": regions}
    return {**keys, "initial": 0, "source": 3, "time": {"end": end, "save": [end / 2, end]}}


@pytest.mark.parametrize("material", [UNIT, WAX], ids=["plain", "wax"])
@pytest.mark.parametrize("name", DOMAINS)
@pytest.mark.parametrize(("method", "step"), [("explicit", 4e-5), ("implicit", 1e-3), ("crank-nicolson", 4e-4)])
@pytest.mark.sampled
def test_compiled_steps_are_numpy_s(method, step, name, material, monkeypatch):
    keys = composite(name, material, end=0.008)
    keys["time"]["step"] = step
    one = case(method=method, solver={"tolerance": 1e-8}, **keys)
    assert Packed.of(system(**keys))
    compiled = heatsweep.solve(one)
    monkeypatch.setattr(Packed, "of", lambda _: None)
    general = heatsweep.solve(one)
    assert float(abs(compiled.u - general.u).max()) < 1e-7
    assert compiled.steps == general.steps
    assert compiled.energy_imbalance < 1e-8


_CALLS = {1: "{}(0.3 + t*x)", 2: "{}(0.3 + 9*t, 0.7 + x)", 3: "{}(t > 0.01, x, t)", 0: "{}(9*t, x, 0.1)"}
_FORMULAS = [_CALLS[count].format(name).replace("cosh(0.3", "cosh(1.3") for name, (_, count) in FUNCTIONS.items()]
_FORMULAS += [
    "-t^2 + t^3/2 - t^4 + 2^t + t % 0.003",
    "(0.002 <= t < 0.011) + (t >= x or not t > 0.004) + (t == x) + (t != x)",
]


@pytest.mark.slow
def test_every_function_of_a_formula_is_numpy_s(monkeypatch):
    cases = [case(method="explicit", initial=0, source=text, time={"end": 0.02, "step": 0.002}) for text in _FORMULAS]
    untranslated = [
        text
        for text, one in zip(_FORMULAS, cases, strict=True)
        if not can_translate(System(Mesh.of(one.problem, one.mesh_spec)))
    ]
    assert [text[:2] for text in untranslated] == ["j0", "j1", "i0", "i1"]
    compiled = [heatsweep.solve(one).u.values for one in cases]
    monkeypatch.setattr(Packed, "of", lambda _: None)
    for text, one, field in zip(_FORMULAS, cases, compiled, strict=True):
        assert field == pytest.approx(heatsweep.solve(one).u.values, abs=1e-13), text


@pytest.mark.parametrize("method", ["explicit", "auto"])
def test_threads_do_not_change_a_bit(method, monkeypatch):
    step_by("Legendre", monkeypatch)
    monkeypatch.setattr(threads, "NODES_PER_THREAD", 10)
    one = case(method=method, **composite("box", WAX))
    alone, together = (heatsweep.solve(one, threads=count) for count in (1, 3))
    assert np.array_equal(alone.u, together.u, equal_nan=True)
    assert alone.energy_imbalance == together.energy_imbalance


def _super_step(count, z):
    """Of dy/dt = z·y from 1: the result, and its estimated error."""
    own = legendre.coefficients(count)
    y, before, error = 1 + own.first * z, 1.0, 0.0
    for stage in own.stages:
        error = error + stage[ERROR] * (y - 1)
        moved = stage[LATEST] * (y - 1) + stage[BEFORE] * (before - 1) + (stage[FIRST_RATE] + stage[RATE] * y) * z
        y, before = 1 + moved, y
    return y, error + own.error_weight * (y - 1)


@pytest.mark.parametrize("count", [4, 5, 9, 40, 300])
def test_super_steps_are_stable_of_second_order_and_know_their_error(count):
    assert abs(_super_step(count, -np.linspace(0, (count**2 + count - 2) / 2, 5000))[0]).max() <= 1 + 1e-12
    z = -np.array([0.01, 0.02, 0.04])
    y, estimate = _super_step(count, z)
    assert slope(-z, abs(y - np.exp(z))) == pytest.approx(3, abs=0.03)
    assert abs(estimate) == pytest.approx(abs(y - np.exp(z)), rel=0.05)


@pytest.mark.parametrize("name", DOMAINS)
def test_super_steps_agree_with_implicit_ones_and_keep_the_heat(name, monkeypatch):
    one = case(solver={"tolerance": 1e-4}, **composite(name, WAX))
    step_by("Legendre", monkeypatch)
    explicit = heatsweep.solve(one)
    step_by("Esdirk", monkeypatch)
    assert float(abs(explicit.u - heatsweep.solve(one).u).max()) < 2e-4
    assert explicit.energy_imbalance < 1e-12


@pytest.mark.parametrize("material", [MOIST, WAX, {**MOIST, "specific_heat": 1}], ids=["moist", "wax", "kinked"])
@pytest.mark.sampled
def test_by_default_the_error_in_time_is_well_below_the_grid_s(material, monkeypatch):
    step_by("Legendre", monkeypatch)
    sides = {"left": "insulated", "bottom": "insulated", "others": {"convection": {"h": 8, "ambient": 2}}}
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "material": material, "boundaries": sides, "initial": 0}
    keys["time"] = {"end": 0.3, "save": [0.05, 0.1, 0.3]}
    default, tight = (solve(resolution=24, **keys, solver=solver).u.values for solver in ({}, {"tolerance": 1e-5}))
    finer = solve(resolution=48, **keys).u.values[:, ::2, ::2]
    for measure in (np.max, np.mean):
        assert (measure(abs(default - tight), axis=(1, 2)) < 0.2 * measure(abs(finer - tight), axis=(1, 2))).all()


def test_fronts_are_melting_points_and_sharp_changes_of_capacity():
    def fronts(material):
        return [own for own, _ in front_temperatures(system(material=material, initial=0, time={"end": 1}))]

    assert fronts(MOIST) == pytest.approx([0.5, 0.6], abs=0.005)
    assert fronts(WAX) == [0.4]
    assert fronts({**UNIT, "specific_heat": "1 + 5*T^2"}) == []


@pytest.mark.parametrize("way", ["Esdirk", "Legendre"])
def test_a_film_that_turns_negative_fails_by_name(way, monkeypatch):
    step_by(way, monkeypatch)
    monkeypatch.setattr("heatsweep.solving.validation.refusals", lambda *_: [])
    monkeypatch.setattr("heatsweep.system.timeline.Timeline.sample_times", np.zeros(1))
    sides = {"left": {"temperature": 0}, "right": {"convection": {"h": "1 - 2*t", "ambient": 1}}}
    with pytest.raises(heatsweep.SolveError, match="h is negative on x_max"):
        solve(boundaries=sides, initial=0, time={"end": 1})
