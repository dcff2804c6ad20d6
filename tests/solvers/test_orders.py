"""Observed orders against manufactured solutions, to ±0.1."""

from functools import cache

import numpy as np
import pytest
from manufactured import DOMAINS, KINDS, Manufactured, sides
from support import EXPLICIT_METHODS, STEADY_METHODS, TRANSIENT_METHODS, slope

from heatsweep.solvers.catalogue import methods
from heatsweep.solvers.stepping.esdirk import EMBEDDED_WEIGHTS, GAMMA, ROWS, WEIGHTS

MIXED = {"x_min": "convection", "y_max": "flux", "z_min": "gradient", "r_max": "convection"}


def spatial_order(problem, sizes=(16, 32), name="u", **keys):
    results = [problem.solve(resolution=size, **keys) for size in sizes]
    assert max(result.energy_imbalance for result in results) < 1e-7
    return -slope(sizes, [problem.error(result, name) for result in results])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("shape", "side"), [(shape, side) for shape in DOMAINS for side in sides(shape)])
@pytest.mark.sampled
def test_every_condition_on_every_side_is_second_order(shape, side, kind):
    lone = len(sides(shape)) == 1 and kind in ("gradient", "flux")  # has no steady state
    problem = Manufactured(shape, {side: kind}, transient=lone)
    assert spatial_order(problem, (16, 32) if shape == "box" else (32, 64)) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("shape", ["rod", "plate", "box", "can", "ball"])
@pytest.mark.parametrize("method", STEADY_METHODS)
@pytest.mark.sampled
def test_steady_methods_are_second_order_on_unequal_cells(method, shape):
    first = next(iter(DOMAINS[shape][1].items()))
    refine = [{first[0]: [first[1][0] + 0.25, first[1][0] + 0.5], "factor": 2}]
    order = spatial_order(Manufactured(shape, MIXED), method=method, refine=refine, solver={"tolerance": 1e-9})
    assert order == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("shape", ["rod", "plate", "can", "ball"])
@pytest.mark.parametrize("method", TRANSIENT_METHODS)
@pytest.mark.sampled
def test_transient_methods_are_second_order_with_their_own_step(method, shape):
    assert spatial_order(Manufactured(shape, MIXED, transient=True), method=method) == pytest.approx(2, abs=0.1)


@cache
def exact_in_time(shape, film):
    problem = Manufactured(shape, MIXED, transient=True, film=film)
    return problem, problem.solve(resolution=6, solver={"tolerance": 1e-9}).u


@pytest.mark.parametrize("shape", ["rod", "plate", "box", "sleeve"])
@pytest.mark.parametrize("film", ["4", "4 + 3*sin(5*t)"])
@pytest.mark.parametrize(("method", "order"), [(one.name, one.time_order) for one in methods() if one.time_order])
@pytest.mark.sampled
def test_order_in_time(method, order, film, shape):
    problem, truth = exact_in_time(shape, film)
    steps = np.array([1, 0.5]) / (500 if method in EXPLICIT_METHODS else 100)
    errors = [abs(problem.solve(step, resolution=6, method=method).u - truth).max() for step in steps]
    assert slope(steps, errors) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(("shape", "kinds"), [("plate", {}), ("plate", MIXED), ("box", {}), ("can", {})])
def test_adi_stays_second_order_under_moving_boundaries_as_grid_and_step_shrink_together(shape, kinds):
    problem, sizes = Manufactured(shape, kinds, transient=True), (16, 32) if shape == "box" else (64, 128)
    errors = [problem.error(problem.solve(1 / size, resolution=size, method="adi")) for size in sizes]
    assert -slope(sizes, errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("conductivity", [{"x": 5, "y": 1}, "1 + x^2 + y", "1 + T^2/20", "(1 + x)*(1 + T/5)"])
def test_varying_conductivity_is_second_order(conductivity):
    problem = Manufactured("plate", {"x_min": "gradient", "y_max": "convection"}, conductivity=conductivity)
    assert spatial_order(problem, (32, 64)) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("shape", ["rod", "can", "ball"])
@pytest.mark.parametrize("method", ["auto", "crank-nicolson", "implicit", "explicit"])
@pytest.mark.slow
@pytest.mark.sampled
def test_nonlinear_transients_are_second_order(method, shape):
    problem = Manufactured(shape, {"x_min": "radiation", "r_max": "radiation"}, True, "1 + T/5", "5 + T^2/10")
    assert spatial_order(problem, (12, 24) if shape == "can" else (24, 48), method=method) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("shape", ["rod", "plate", "sleeve", "ball"])
def test_heat_flux_is_second_order_up_to_the_boundary(shape):
    # Where two kinds of condition meet, the gradient itself converges as h² log h, so the plates have one kind.
    problem = Manufactured(shape, MIXED if shape in ("rod", "ball") else {}, transient=shape == "rod")
    name = f"q{next(iter(problem.domain))}"
    assert spatial_order(problem, (32, 64), name) == pytest.approx(2, abs=0.1)


def test_the_adaptive_tableau_has_its_orders_and_is_l_stable():
    a = np.zeros((6, 6))
    for i, row in enumerate(ROWS, 1):
        a[i, : i + 1] = [*row, GAMMA]
    c = a.sum(axis=1)
    third = [(c**0, 1), (c, 1 / 2), (c**2, 1 / 3), (a @ c, 1 / 6)]
    fourth = [(c**3, 1 / 4), (c * (a @ c), 1 / 8), (a @ c**2, 1 / 12), (a @ a @ c, 1 / 24)]
    for weights, conditions in ((WEIGHTS, third + fourth), (EMBEDDED_WEIGHTS, third)):
        assert [weights @ terms for terms, _ in conditions] == pytest.approx([value for _, value in conditions], 1e-12)
    assert abs(np.linalg.solve(np.eye(6) + 1e8 * a, np.ones(6))[-1]) < 1e-6
