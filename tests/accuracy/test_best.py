"""The best value that a study has for each true one, and the bound on its error."""

import numpy as np
import pytest
from hard.shapes import COLD, HOT, PLATE, circle, rim
from support import findings, solve, study

import heatsweep
from heatsweep.solvers.interface.method import SteadyMethod
from heatsweep.solvers.linear.multigrid import Multigrid
from heatsweep.solvers.steady.auto import SteadyAuto

DECAY = {
    "initial": "sin(pi*x)",
    "boundaries": {"others": COLD},
    "stations": {"a": {"x": 0.3}},
    "time": {"end": 0.1, "save": [0.1]},
}
AT_THE_STATION = np.sin(0.3 * np.pi) * np.exp(-(np.pi**2) * 0.1)


def assert_is_tight(table, truth, value="temperature", gain=20):
    """One best value for all the rows, within its error, and far nearer than the best row's own."""
    [best], [error] = table.best.unique(), table.best_error.unique()
    assert abs(best - truth) <= error < table.error_estimate.min()
    assert abs(best - truth) < abs(table[value] - truth).min() / gain


def test_every_method_and_grid_shares_one_extrapolated_value():
    results = heatsweep.solve(study(method=["auto", "crank-nicolson"], resolution=[20, 40, 80], **DECAY))
    assert_is_tight(results.table("stations"), AT_THE_STATION)
    flows = results.table("heat_flow")
    assert_is_tight(flows[flows.boundary == "x_min"], -np.pi * np.exp(-(np.pi**2) * 0.1), "heat_flow")
    assert np.unique(results.sweep.best).tolist() == pytest.approx([results.table("stations").best[0]])
    assert f"{results.table('stations').best[0]:.5f}" in repr(results)


def test_series_of_grids_and_of_steps_are_extrapolated_together():
    keys = DECAY | {"time": DECAY["time"] | {"step": "dt"}, "parameters": {"dt": 1}, "errors": False}
    content = study(method="implicit", resolution=[20, 40, 80], sweep={"dt": [1e-3, 5e-4, 2.5e-4]}, **keys)
    assert_is_tight(heatsweep.solve(content).table("stations"), AT_THE_STATION)


def test_a_value_found_is_extrapolated():
    keys = {"parameters": {"q": 1}, "source": "q*exp(x)", "boundaries": {"others": COLD}, "stations": {"a": {"x": 0.5}}}
    find = {"parameter": "q", "between": [0.1, 10], "where": "a", "equals": 1}
    found = heatsweep.solve(study(resolution=[8, 16, 32], find=find, **keys)).table("found")
    assert_is_tight(found, 1 / ((1 + np.e) / 2 - np.exp(0.5)), "value")


def test_without_a_series_the_best_is_the_finest_value_and_has_no_error():
    table = heatsweep.solve(study(resolution=[10, 20], errors=False, **DECAY)).table("stations")
    assert table.best.tolist() == [table.temperature[1]] * 2 and table.best_error.isna().all()


def test_a_front_is_not_extrapolated():
    ice = {"conductivity": 1, "density": 1, "specific_heat": 1, "melting": {"temperature": 0.5, "latent_heat": 3}}
    keys = {"initial": 0, "time": {"end": 0.1, "save": [0.1]}, "stations": {"a": {"x": 0.9}}, "errors": False}
    finest = findings(study(material=ice, resolution=[20, 40, 80], **keys)).solved[-1]
    assert np.array_equal(finest.best.values, finest.quantities.values)


def test_a_parameter_named_best_keeps_its_column():
    table = heatsweep.solve(study(parameters={"best": 1}, source="best", sweep={"best": [1, 2]})).table("stations")
    assert set(table.best) == {1, 2} and "best_" in table


CONTACT = {
    "domain": {"x": [0, 1], "y": [0, 1]},
    "materials": {"n": {"conductivity": 1}},
    "regions": [{"material": "n", "x": [0.5, 1]}],
    "contacts": [{"between": ["m", "n"], "resistance": 1e-9}],
    "boundaries": {"top": {"temperature": "sin(pi*x)"}, "others": COLD},
    "stations": {"a": {"x": 0.25, "y": 0.75}},
    "exact": "sin(pi*x)*sinh(pi*y)/sinh(pi)",
}
RING = PLATE | {
    "regions": [rim(COLD), circle(0.3, name="pipe", surface=HOT)],
    "stations": {"a": {"x": 0.4, "y": 0.1}},
    "exact": "log(sqrt(x^2 + y^2))/log(0.3)",
}
BAR = {
    "domain": {"x": [-1, 1], "y": [-1, 1], "z": [0, 1]},
    "regions": [rim({"temperature": "exp(x)*cos(z)"})],
    "boundaries": {"others": {"temperature": "exp(x)*cos(z)"}},
    "stations": {"a": {"x": 0, "y": 0, "z": 0.5}},
    "exact": "exp(x)*cos(z)",
}


@pytest.mark.parametrize(
    ("keys", "accuracy", "truth"),
    [
        (DECAY | {"exact": "sin(pi*x)*exp(-pi^2*t)"}, 1e-5, AT_THE_STATION),
        (CONTACT, 1e-4, np.sin(np.pi / 4) * np.sinh(0.75 * np.pi) / np.sinh(np.pi)),
        (RING, 3e-4, np.log(np.hypot(0.4, 0.1)) / np.log(0.3)),
        (BAR, 1e-3, np.cos(0.5)),
    ],
    ids=["transient", "contact", "shapes", "3D"],
)
def test_an_accuracy_reports_its_best_values_and_corrects_its_field(keys, accuracy, truth, monkeypatch):
    content = study(resolution={"accuracy": accuracy}, **keys)
    [outcome] = findings(content).solved
    assert outcome.temperature[-1, 0] == outcome.best.values[-1, 0]
    assert abs(outcome.temperature[-1, 0] - truth) <= outcome.estimate[-1, 0] <= accuracy
    assert outcome.metrics["error_l2"] < accuracy

    dataset = heatsweep.solve(heatsweep.load_study(content).cases[0])
    assert dataset.temperature.values.flat[-1] == outcome.temperature[-1, 0]
    assert np.array_equal(dataset.heat_flow.values.T.ravel(), outcome.heat_flow.ravel())

    monkeypatch.setattr("heatsweep.solving.one_case.accuracy.correct", lambda *_: None)
    [uncorrected] = findings(content).solved
    assert outcome.metrics["error_l2"] < uncorrected.metrics["error_l2"] / 2


def test_an_event_long_before_the_first_saved_time_gets_a_grid_for_it():
    """A half-space under a unit flux has 2·√(t/π) at its face."""
    content = study(initial=0, boundaries={"left": {"flux": 1}, "right": "insulated"}, time={"end": 1})
    content |= {"answers": {"face": {"max": "left"}, "soon": {"time_to": "face", "reaches": 2e-4}}}
    del content["sweep"]["resolution"]
    finest = findings(content).solved[-1]
    assert abs(finest.quantities.values[0, -1] - np.pi * 1e-8) <= finest.errors[0, -1] < 0.02 * np.pi * 1e-8


def test_a_share_can_be_reached_where_the_net_heat_flows_are_zero():
    boundaries = {"top": {"temperature": "cos(pi*x)"}, "others": "insulated"}
    keys = {"domain": {"x": [0, 1], "y": [0, 1]}, "boundaries": boundaries, "stations": {"s": {"x": 0.2, "y": 0.5}}}
    found = solve(resolution={"accuracy": "0.01%"}, limits={"nodes": 1e5}, **keys)
    assert found.temperature.item() == pytest.approx(
        np.cos(0.2 * np.pi) * np.cosh(np.pi / 2) / np.cosh(np.pi), abs=found.error_estimate.item()
    )


def test_each_grid_of_a_refinement_starts_from_the_one_before(monkeypatch):
    cycles, cycle = [], Multigrid._cycle
    monkeypatch.setattr(Multigrid, "_cycle", lambda self, depth, b: cycles.append(depth) or cycle(self, depth, b))
    keys = {
        "domain": {"x": [0, 1], "y": [0, 1]},
        "materials": {"n": {"conductivity": 5}},
        "regions": [{"material": "n", "x": [0.25, 0.5], "y": [0.25, 0.5]}],
        "boundaries": {"left": {"temperature": 0}, "right": {"temperature": 1}, "others": "insulated"},
        "resolution": {"accuracy": "0.001%"},
    }
    nested = solve(**keys)
    from_coarser = cycles.count(0)
    monkeypatch.setattr(SteadyAuto, "solve_from", SteadyMethod.solve_from)
    assert nested.u.values == pytest.approx(solve(**keys).u.values, abs=1e-8)
    assert 0 < from_coarser < 0.9 * (cycles.count(0) - from_coarser)
