import numpy as np
import pytest
from support import EXAMPLES, solve

import heatsweep

PLATE = {
    "domain": {"x": [0, 1], "y": [0, 1]},
    "boundaries": {"top": {"temperature": 100}, "others": {"temperature": 0}},
}


@pytest.mark.parametrize(
    ("name", "changes", "within"),
    [
        ("four-edge-plate", [8.728094100952148, 3.7443900108337402, 2.0990657806396484], 1e-12),
        ("nine-unknowns", [269.8264, 66.7322, 36.4792, 18.7283, 9.4003], 1e-4),
    ],
)
def test_gauss_seidel_makes_the_printed_changes(name, changes, within):
    result = heatsweep.solve(heatsweep.load_study(EXAMPLES / f"{name}.yaml").cases[0])
    assert result.change.values[: len(changes)] == pytest.approx(changes, abs=within)


def test_jacobi_uses_only_the_last_sweep():
    result = solve(method="jacobi", resolution=4, solver={"guess": 0, "stop_change": 0.3})
    assert result.change.values.tolist() == [0.5, 0.25]
    assert result.u.values.tolist() == [0, 0, 0.25, 0.5, 1]


@pytest.mark.parametrize("method", ["jacobi", "gauss-seidel", "sor"])
def test_sweeps_stop_on_the_error_left_and_not_much_later(method):
    result = solve(method=method, resolution=48, solver={"guess": 0}, **PLATE)
    assert 1e-7 < float(abs(result.u - solve(method="direct", resolution=48, **PLATE).u).max()) <= 1e-6


def test_default_omega_is_young_s():
    assert solve(method="sor", resolution=40, **PLATE).omega == pytest.approx(2 / (1 + np.sin(np.pi / 40)), abs=1e-4)


@pytest.mark.parametrize("rule", [{}, {"stop_change": 1e-6}])
def test_an_unconverged_iteration_is_no_result(rule):
    with pytest.raises(heatsweep.SolveError, match=r"did not converge in 5 iterations.*max_iterations"):
        solve(method="jacobi", resolution=20, solver={"max_iterations": 5, **rule}, **PLATE)


def test_a_hopeless_iteration_fails_at_once():
    with pytest.raises(heatsweep.SolveError, match="would not converge"):
        solve(method="jacobi", resolution=20_000)


def test_stop_change_warns_of_the_error_that_it_leaves():
    assert "still left" in solve(method="jacobi", resolution=40, solver={"stop_change": 1e-3}, **PLATE).warning
