"""Links that the tensor grid does not have go through the same physics, and turn the fast paths off."""

import numpy as np
import pytest
from support import STEADY_METHODS, TRANSIENT_METHODS, case

import heatsweep
from heatsweep.mesh.arrays.factored import Factored
from heatsweep.mesh.arrays.links import ListedLinks
from heatsweep.mesh.mesh import Mesh
from heatsweep.solvers.catalogue import reason_to_skip
from heatsweep.solving.one_case import run
from heatsweep.system.parts.links import Coefficient, Conductor
from heatsweep.system.system import System


def ring(conductance):
    """A rod whose two ends are joined by a link."""
    link = Conductor(ListedLinks(np.array([0]), np.array([10])), [Coefficient(Factored(np.array([conductance]), []))])
    return lambda mesh: System(mesh, [link])


@pytest.mark.parametrize("method", STEADY_METHODS)
def test_a_further_link_conducts_in_parallel(monkeypatch, method):
    monkeypatch.setattr(run, "System", ring(3.0))
    result = heatsweep.solve(case(method=method, boundaries={"left": {"temperature": 0}, "right": {"flux": 8}}))
    assert result.u.values == pytest.approx(8 / (1 + 3) * result.x.values, abs=2e-6)
    assert result.heat_flow.values == pytest.approx([-8, 8], abs=1e-5)


@pytest.mark.parametrize("method", TRANSIENT_METHODS)
def test_a_ring_decays_as_its_matrix_says(monkeypatch, method):
    from scipy.linalg import expm

    monkeypatch.setattr(run, "System", ring(20.0))
    one = case(method=method, initial="x", boundaries={"others": "insulated"}, time={"end": 0.02, "step": 2e-5})
    if method == "adi":
        assert "line of the grid" in reason_to_skip(ring(20.0)(Mesh.of(one.problem, one.mesh_spec)), one)
        return
    differences = np.vstack([np.diff(np.eye(11), axis=0), np.eye(11)[0] - np.eye(11)[10]])
    stiffness = differences.T @ np.diag([10.0] * 10 + [20.0]) @ differences
    capacity = np.array([0.05, *[0.1] * 9, 0.05])
    result = heatsweep.solve(one)
    assert result.u.values[-1] == pytest.approx(expm(-0.02 * stiffness / capacity[:, None]) @ result.x.values, abs=2e-4)
    assert result.energy_imbalance < 1e-9
