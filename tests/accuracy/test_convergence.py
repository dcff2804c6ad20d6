import known_problems
import numpy as np
import pytest
from support import findings, solve, study

import heatsweep
from heatsweep.accuracy import convergence
from heatsweep.accuracy.estimates import grids, richardson

SINE = {"source": "pi^2*sin(pi*x)", "boundaries": {"others": {"temperature": 0}}, "stations": {"p": {"x": 0.5}}}
DECAY = {**SINE, "source": 0, "initial": "sin(pi*x)"}
DECAYED = np.exp(-(np.pi**2) / 10)
PLATE = {"domain": {"x": [0, 1], "y": [0, 1]}, "source": 1, "boundaries": {"others": {"temperature": 0}}}


def fit(values, spacings=(4, 2, 1), solver_error=0.0):
    errors = np.full(len(values), solver_error)
    return richardson.fit(np.array(spacings, float), np.array(values, float)[:, None], 1e-12, errors, 2)


@pytest.mark.slow
def test_estimates_bound_the_true_error_without_being_lax():
    problems, values, ratios = known_problems.measure()
    assert problems >= 30
    assert len(ratios) > 0.75 * values
    assert np.mean(ratios >= 1) >= 0.95
    assert np.median(ratios) < 3


@pytest.mark.parametrize("spacings", [(4, 2, 1), (5, 2, 1.5), (1.5, 1.2, 0.3)])
@pytest.mark.parametrize("order", [1, 4 / 3, 2])
def test_order_and_limit_for_any_ratios(spacings, order):
    result = fit([7 + 0.3 * h**order for h in spacings], spacings)
    assert (result.order[0], result.extrapolated[0]) == pytest.approx((order, 7))
    assert 1.25 - 1e-9 <= result.error[0] / (0.3 * spacings[-1] ** order) <= 2 + 1e-9


@pytest.mark.parametrize(
    ("order", "levels", "keys", "over_true"),
    [
        (2, 3, {}, 1.25),
        (1.5, 3, {}, 2),
        (1.5, 4, {}, 1.25),
        (2, 3, {"is_noisy": True}, 3),
        (2, 3, {"slowest": 1}, 3.75),
    ],
)
def test_the_safety_factors_are_those_of_the_manual(order, levels, keys, over_true):
    spacings = 2.0 ** np.arange(levels)[::-1]
    result = richardson.fit(spacings, (7 + 0.3 * spacings**order)[:, None], 1e-12, np.zeros(levels), 2, **keys)
    assert result.error[0] == pytest.approx(0.3 * over_true)


def test_error_norms_are_those_of_the_worst_saved_time():
    """The body stays at 0, so the error is the stated solution, which peaks at t = 1."""
    keys = {"initial": 0, "boundaries": {"others": "insulated"}, "time": {"end": 3, "save": [0.5, 1, 3]}}
    [outcome] = findings(study(exact="2*x*t*exp(1 - t)", resolution=200, **keys)).outcomes
    assert (outcome.metrics["error_max"], outcome.metrics["error_l2"]) == pytest.approx((2, 2 / 3**0.5), rel=1e-4)


@pytest.mark.parametrize(
    ("values", "solver_error", "note"),
    [
        ([1, 1.1, 1.05], 0, richardson.OSCILLATES),
        ([1, 1.1, 1.3], 0, richardson.NOT_ASYMPTOTIC),
        ([1, 2, 2.001], 0, richardson.NOT_ASYMPTOTIC),
        ([1, 1 + 4e-14, 1 + 5e-14], 0, richardson.ROUND_OFF),
        ([1, 1 + 4e-7, 1 + 5e-7], 1e-6, richardson.AT_TOLERANCE),
    ],
)
def test_a_series_without_an_order_says_why(values, solver_error, note):
    result = fit(values, solver_error=solver_error)
    assert result.note[0] == note
    assert np.isnan([result.order, result.extrapolated]).all()
    assert result.error == pytest.approx(1.5e-6 if solver_error else np.nan, nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"resolution": ["4x4", "8x16", "32x16"]}, grids.MIXED_SHAPES),
        ({"resolution": [8, 16]}, grids.TOO_FEW),
        ({"resolution": [40, 41, 42]}, grids.TOO_CLOSE),
        ({"resolution": [8, 16, 32], "regions": [{"x": [0.5, 0.51], "source": 9}]}, grids.UNEVEN),
    ],
)
def test_grids_that_are_no_series_give_no_estimate(keys, note):
    found = findings(study(**PLATE, **keys, errors=False))
    assert {note for series in found.series for note in series.fit.note.flat} == {note}
    assert all(np.isnan(outcome.estimate).all() for outcome in found.solved)


def test_a_value_without_an_estimate_is_warned_of():
    [doubt] = findings(study(resolution=[40, 41, 42], errors=False, **SINE)).warnings()
    assert "have no error estimate: station p, " in doubt and grids.TOO_CLOSE in doubt
    assert not findings(study(resolution=[2, 4, 8], **SINE)).warnings()


def test_a_station_between_nodes_keeps_the_order():
    [series] = findings(study(**{**SINE, "stations": {"p": {"x": 0.3137}}}, resolution=[20, 40, 80])).series
    assert series.fit.order[0, 0] == pytest.approx(2, abs=0.1)


def test_interpolation_does_not_cross_an_interface_or_overshoot_a_jump():
    layers = {"materials": {"b": {"conductivity": 9}}, "regions": [{"material": "b", "x": [0.5, 1]}]}
    [outcome] = findings(study(stations={"a": {"x": 0.47}, "b": {"x": 0.53}}, **layers)).solved
    assert outcome.temperature[0] == pytest.approx([0.47 * 1.8, 0.9 + 0.03 * 0.2])
    stations = {str(x): {"x": x} for x in np.linspace(0, 1, 37)}
    [outcome] = findings(study(initial=0, stations=stations, time={"end": 1e-4, "save": [0, 1e-4]})).solved
    assert -1e-12 <= outcome.temperature.min() <= outcome.temperature.max() <= 1


def test_a_fixed_step_is_marked_spatial_only_until_auto_shows_its_error():
    keys = {**DECAY, "errors": False, "resolution": [10, 20, 40], "time": {"end": 0.1, "step": 0.01, "save": [0.1]}}
    assert findings(study(method="implicit", **keys)).solved[-1].scope[0, 0] == convergence.SPATIAL
    outcome = findings(study(method=["implicit", "auto"], **keys)).solved[2]
    assert outcome.scope[0, 0] == convergence.WHOLE
    assert 1 <= outcome.estimate[0, 0] / abs(outcome.temperature[0, 0] - DECAYED) < 1.5


@pytest.mark.parametrize(("method", "order"), [("implicit", 1), ("crank-nicolson", 2)])
def test_a_swept_step_gives_the_temporal_order(method, order):
    time = {"end": 0.1, "step": "dt", "save": [0.1]}
    [series] = findings(
        study(method=method, parameters={"dt": 1}, sweep={"dt": [0.005, 0.002, 0.001]}, time=time, **DECAY)
    ).series
    assert (series.step_parameter, series.scope) == ("dt", convergence.TEMPORAL)
    assert series.fit.order[0, 0] == pytest.approx(order, abs=0.1)


def test_a_parameter_that_changes_more_than_the_step_is_no_series():
    time = {"end": "100*dt", "step": "dt"}
    assert not findings(
        study(method="implicit", parameters={"dt": 1}, sweep={"dt": [4e-3, 2e-3, 1e-3]}, time=time, **DECAY)
    ).series


def test_error_norms():
    [outcome] = findings(study(exact="x + 3*sin(pi*x)")).solved
    assert (outcome.metrics["error_max"], outcome.metrics["error_l2"]) == pytest.approx((3, 3 / 2**0.5))


@pytest.mark.parametrize("step", [{}, {"step": 0.001}])
@pytest.mark.parametrize("method", ["auto", "explicit", "implicit", "crank-nicolson"])
def test_refining_to_an_accuracy_reaches_it_in_space_and_time(method, step):
    keys = {"method": method, "resolution": {"accuracy": 2e-5}, "time": {"end": 0.1, "save": [0.1], **step}}
    [outcome] = findings(study(**DECAY, **keys)).solved
    assert abs(outcome.temperature[0, 0] - DECAYED) <= outcome.estimate[0, 0] < 2e-5


def test_an_accuracy_out_of_reach_fails_and_says_how_far_it_got():
    with pytest.raises(
        heatsweep.SolveError, match=r"got as far as 64x64 intervals, with an estimated error of .*limit"
    ):
        solve(resolution={"accuracy": 1e-9}, limits={"nodes": 10_000}, **PLATE)


@pytest.mark.parametrize(
    ("source", "truth"),
    [
        ("where(abs(x - 0.33) < 0.001, 1e5, 0)", 33),
        ("1e7*exp(-x/1e-3)", 5),
        ("1e4*exp(-((x - 0.33)/1e-3)^2)", 2.924549),
    ],
)
def test_a_peak_between_the_nodes_does_not_pass_for_convergence(source, truth):
    [outcome] = findings(study(**{**SINE, "source": source}, resolution={"accuracy": 0.01})).solved
    assert outcome.temperature[0, 0] == pytest.approx(truth, abs=0.01)
