"""Each kernel and fast path against dense matrices made from the general model."""

import itertools
import tracemalloc

import numpy as np
import pytest
import scipy.linalg
from support import UNIT, case, solve, step_by

import heatsweep
from heatsweep import threads
from heatsweep.mesh.mesh import Mesh
from heatsweep.solvers.linear import choice
from heatsweep.solvers.linear.algebraic import AlgebraicMultigrid
from heatsweep.solvers.linear.coarsening import planes_to_drop
from heatsweep.solvers.linear.elimination import Banded
from heatsweep.solvers.linear.modes import Modes
from heatsweep.solvers.linear.multigrid import Multigrid
from heatsweep.solvers.stepping.explicit_uniform import Uniform
from heatsweep.solvers.stepping.squaring import SquaredSteps
from heatsweep.system.enthalpy import initial_fields
from heatsweep.system.system import System

CONDITIONS = {
    "held": {"temperature": 3},
    "shut": "insulated",
    "film": {"convection": {"h": 7, "ambient": -2}, "flux": 5},
}
PLATE = {"x": [0, 1], "y": [0, 0.5]}
BOX = {**PLATE, "z": [0, 0.25]}
INSERT = {"materials": {"other": {**UNIT, "conductivity": 0.2, "density": 2}}}
INSERT["regions"] = [
    {"material": "other", "x": [0.25, 0.5], "y": [0.125, 0.25], "source": 40},
    {"name": "hole", "x": [0.75, 1], "y": [0.25, 0.5], "surface": {"temperature": -1}},
]


def body(domain, *kinds, **keys):
    names = [f"{axis}_{end}" for axis in domain for end in ("min", "max")]
    boundaries = {name: CONDITIONS[kind] for name, kind in zip(names, itertools.cycle(kinds), strict=False)}
    initial = " + ".join(f"sin({n + 3}*{axis})" for n, axis in enumerate(domain))
    return {"domain": domain, "boundaries": boundaries, "initial": initial, "source": 2, **keys}


def dense(one):
    """(A, b, u0, free) of du/dt = b - A u."""
    system = System(Mesh.of(one.problem, one.mesh_spec))
    capacity = system.capacity.full[system.free]
    matrix = system.jacobian(np.zeros(system.shape), 0).sparse().toarray() / capacity[:, None]
    load = system.net_heat_rate(system.dirichlet.impose(np.zeros(system.shape), 0), 0)[system.free] / capacity
    return matrix, load, initial_fields(system)[0][system.free] if one.problem.saves else None, system.free


def step_in_kernels(monkeypatch):
    monkeypatch.setattr(SquaredSteps, "applies_to", lambda *_: False)
    monkeypatch.setattr("heatsweep.solvers.stepping.theta._FEW_STEPS", 0)


ENDS = list(itertools.product(CONDITIONS, repeat=2))


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize(("domain", "resolution"), [(PLATE, "40x21"), (BOX, "33x5x4")])
def test_blocked_explicit_kernel(domain, resolution, ends):
    keys = body(domain, *ends, "held", time={"end": 37e-4, "step": 1e-4, "save": [37e-4]})
    one = case(method="explicit", resolution=resolution, **keys)
    assert Uniform.of(System(Mesh.of(one.problem, one.mesh_spec)), 1)
    matrix, load, u, free = dense(one)
    for _ in range(37):
        u = u + 1e-4 * (load - matrix @ u)
    result = heatsweep.solve(one)
    assert result.u.values[-1][free] == pytest.approx(u, abs=1e-12)
    assert result.energy_imbalance < 1e-11


@pytest.mark.parametrize("method", ["explicit", "adi"])
@pytest.mark.parametrize(("domain", "resolution"), [(PLATE, "70x45"), (BOX, "600x41x9")])
@pytest.mark.sampled
def test_tiles_and_threads_do_not_change_a_bit(domain, resolution, method, monkeypatch):
    time = {"end": 21e-6, "step": 1e-6, "save": [21e-6]}
    one = case(method=method, resolution=resolution, **body(domain, "film", "held", "shut", time=time))
    monkeypatch.setattr(threads, "NODES_PER_THREAD", 100)
    alone, *together = (heatsweep.solve(one, threads=count) for count in (1, 2, 5))
    for result in together:
        assert np.array_equal(result.u, alone.u)
        assert result.energy_imbalance == alone.energy_imbalance < 1e-10
    monkeypatch.setattr(Uniform, "of", lambda *_: None)
    assert heatsweep.solve(one).u.values == pytest.approx(alone.u.values, abs=1e-12)


@pytest.mark.parametrize(("method", "theta"), [("explicit", 0), ("implicit", 1), ("crank-nicolson", 0.5)])
@pytest.mark.parametrize(
    "keys",
    [
        body({"x": [0, 1]}, "film", "held", refine=[{"x": [0, 0.25], "factor": 2}], resolution=8),
        body(PLATE, "film", "held", "shut", resolution=8, **INSERT),
        body(PLATE, "film", "held", "shut", resolution="30x6"),
        body(BOX, "held", "film", "shut", resolution=8, **INSERT),
    ],
)
@pytest.mark.parametrize("is_compiled", [False, True])
def test_theta_methods_are_the_textbook_s(keys, method, theta, is_compiled, monkeypatch):
    if is_compiled:
        step_in_kernels(monkeypatch)
    one = case(method=method, time={"end": 2e-3, "step": 2e-4, "save": [2e-3]}, **keys)
    matrix, load, u, free = dense(one)
    for _ in range(10):
        u = u + np.linalg.solve(np.eye(len(u)) + theta * 2e-4 * matrix, 2e-4 * (load - matrix @ u))
    result = heatsweep.solve(one)
    assert result.u.values[-1][free] == pytest.approx(u, abs=1e-12)
    assert result.energy_imbalance < 1e-11


@pytest.mark.parametrize("method", ["explicit", "implicit", "crank-nicolson"])
@pytest.mark.parametrize(
    "keys",
    [
        body({"x": [0, 1]}, "held", "film", resolution=20, initial_edge="mean"),
        body({"x": [0, 1]}, "shut", resolution=20),
        body({"x": [0, 1]}, "held", resolution=1),
        body(PLATE, "film", "held", "shut", resolution=8, initial_edge="mean", **INSERT),
    ],
)
def test_squaring_takes_the_same_steps_as_the_kernels(keys, method, monkeypatch):
    one = case(method=method, time={"end": 30, "step": 5e-4, "save": [5e-4, 0.0123, 0.4, 30]}, **keys)
    assert SquaredSteps.applies_to(System(Mesh.of(one.problem, one.mesh_spec)), one.solver)
    squared = heatsweep.solve(one)
    step_in_kernels(monkeypatch)
    stepped = heatsweep.solve(one)
    assert squared.steps == stepped.steps
    assert squared.u.values == pytest.approx(stepped.u.values, rel=1e-10, abs=1e-11, nan_ok=True)
    assert squared.energy_imbalance < 1e-10


def test_squaring_leaves_a_stiff_body_to_the_kernels():
    keys = body(PLATE, "film", resolution=8, time={"end": 1, "step": 0.01}, **INSERT)
    one = case(method="implicit", **{**keys, "materials": {"other": {**UNIT, "conductivity": 1e9}}})
    assert not SquaredSteps.applies_to(System(Mesh.of(one.problem, one.mesh_spec)), one.solver)


@pytest.mark.parametrize("more", [{}, INSERT])
def test_adi_is_peaceman_rachford(more):
    keys = body(PLATE, "held", "shut", "held", resolution=8, time={"end": 0.1, "step": 0.02, "save": [0.1]}, **more)
    one = case(method="adi", **keys)
    matrix, load, u, free = dense(one)
    materials = {
        name: {**m, "conductivity": {"x": m["conductivity"], "y": 1e-30}}
        for name, m in {"m": UNIT, **more.get("materials", {})}.items()
    }
    along_x = 0.01 * dense(case(**{**keys, "materials": materials}))[0]
    along_y, identity = 0.01 * matrix - along_x, np.eye(len(u))
    for _ in range(5):
        half = np.linalg.solve(identity + along_x, u - along_y @ u + 0.01 * load)
        u = np.linalg.solve(identity + along_y, half - along_x @ half + 0.01 * load)
    result = heatsweep.solve(one)
    assert result.u.values[-1][free] == pytest.approx(u, abs=1e-11)
    assert result.energy_imbalance < 1e-11


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("more", [{}, {"refine": [{"y": [0, 0.25], "factor": 3}]}])
def test_modes_are_exact_in_time_and_at_rest(ends, more):
    keys = body(PLATE, *ends, "film", "held", resolution="9x4", **more)
    one = case(time={"end": 0.3, "save": [0.01, 0.3]}, **keys)
    matrix, load, u, free = dense(one)
    rest, result = np.linalg.solve(matrix, load), heatsweep.solve(one)
    assert result.steps == 0
    assert result.u.values[-1][free] == pytest.approx(rest + scipy.linalg.expm(-0.3 * matrix) @ (u - rest), abs=1e-11)
    assert result.energy_imbalance < 1e-11
    assert Modes.of(System(Mesh.of(one.problem, one.mesh_spec)))
    assert solve(**keys).u.values[free] == pytest.approx(rest, abs=1e-11)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("way", ["Esdirk", "Legendre", "Krylov"])
@pytest.mark.sampled
def test_auto_keeps_within_the_tolerance_and_does_not_ring(way, tolerance, monkeypatch):
    step_by(way, monkeypatch)
    times = [1e-4, 0.01, 0.3, 5]
    keys = body(PLATE, "held", "film", "shut", resolution=16, time={"end": 5, "save": times}, **INSERT)
    one = case(solver={"tolerance": tolerance}, **keys)
    matrix, load, u, free = dense(one)
    rest, result = np.linalg.solve(matrix, load), heatsweep.solve(one)
    assert (result.steps == 0) == (way == "Krylov")
    assert result.energy_imbalance < 1e-10
    for t, field in zip(times, result.u.values, strict=True):
        assert field[free] == pytest.approx(rest + scipy.linalg.expm(-t * matrix) @ (u - rest), abs=tolerance)


@pytest.mark.parametrize("conductivity", [1e-6, 1e6, "1e3*(5 + T)"])
@pytest.mark.parametrize(("domain", "resolution"), [(PLATE, 64), (BOX, 24)])
def test_multigrid_matches_elimination(domain, resolution, conductivity, monkeypatch):
    keys = body(domain, "film", "held", "shut", resolution=resolution, **INSERT)
    keys |= {
        "materials": {"other": {"conductivity": conductivity}},
        "regions": [{**r, "source": 0} if "source" in r else r for r in INSERT["regions"]],
    }
    for limits in (choice._LU_LIMITS, choice._GENERAL_LU_LIMITS):
        monkeypatch.setitem(limits, "once", {2: 0, 3: 0})
    fast, direct = solve(**keys), solve(method="direct", **keys)
    assert float(abs(fast.u - direct.u).max()) < 1e-6
    assert fast.energy_imbalance < 1e-7


@pytest.mark.parametrize("method", ["explicit", "adi"])
@pytest.mark.parametrize(("domain", "resolution"), [(PLATE, "1000x1000"), (BOX, "130x130x130")])
def test_uniform_paths_hold_at_most_eight_fields(domain, resolution, method):
    keys = body(domain, "held", "film", source=0, time={"end": 1e-7, "step": 2e-8, "save": [1e-7]})
    heatsweep.solve(case(method=method, resolution=40, **keys))
    one = case(method=method, resolution=resolution, **keys)
    tracemalloc.start()
    result = heatsweep.solve(one)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * result.u.nbytes


@pytest.mark.parametrize("domain", [{"x": [0, 1]}, PLATE])
def test_modes_are_exact_in_time_under_tables(domain, monkeypatch):
    table = {"time": [0, 1e-4, 0.1, 0.1, 0.4], "value": [0, 1, 5, -2, 3]}
    sides = {"left": {"temperature": table}, "others": {"convection": {"h": 3, "ambient": table}, "flux": table}}
    one = case(domain=domain, boundaries=sides, source=table, initial=1, solver={"tolerance": 1e-8}, time={"end": 0.5})
    exact = heatsweep.solve(one)
    assert exact.steps == 0
    assert exact.energy_imbalance < 1e-10
    for way in ("Esdirk", "Krylov"):
        step_by(way, monkeypatch)
        other = heatsweep.solve(one)
        assert exact.u.values == pytest.approx(other.u.values, abs=1e-8)
        assert other.energy_imbalance < 1e-10


@pytest.mark.parametrize("conductivity", [1e-6, 1e9])
@pytest.mark.parametrize(("domain", "resolution"), [(PLATE, 16), (BOX, 8)])
def test_krylov_modes_bear_stiff_bodies_and_inexact_solves(domain, resolution, conductivity, monkeypatch):
    times = [1e-7, 1e-3, 0.01, 0.3, 1e4]
    keys = body(domain, "film", "held", "shut", resolution=resolution, time={"end": 1e4, "save": times}, **INSERT)
    one = case(**{**keys, "materials": {"other": {**UNIT, "conductivity": conductivity}}}, solver={"tolerance": 1e-6})
    step_by("Esdirk", monkeypatch)
    stepped = heatsweep.solve(one)
    step_by("Krylov", monkeypatch)
    monkeypatch.setattr(choice, "solver_class", lambda *_: Multigrid)
    assert float(abs(heatsweep.solve(one).u - stepped.u).max()) < 2e-6


@pytest.mark.parametrize("conductivity", [1e-4, 1e4, {"x": 1, "y": 300, "z": 1}])
@pytest.mark.sampled
def test_multigrid_takes_few_cycles_on_a_graded_composite_and_ignores_threads(conductivity, monkeypatch):
    keys = body(BOX, "film", "held", "shut", resolution=16, grid="graded", **INSERT)
    one = case(**{**keys, "materials": {"other": {"conductivity": conductivity}}})
    system = System(Mesh.of(one.problem, one.mesh_spec))
    matrix, load, found = system.jacobian(np.zeros(system.shape), 0), system.load_vector(0), []
    monkeypatch.setattr(threads, "NODES_PER_THREAD", 100)
    for count in (1, 3):
        multigrid = Multigrid(matrix, 1e-8, list(planes_to_drop(system)), count, is_compiled=True)
        found.append(multigrid(load))
        assert multigrid.cycles < (60 if isinstance(conductivity, dict) else 25)
    assert np.array_equal(*found)
    assert found[0] == pytest.approx(AlgebraicMultigrid(matrix, 1e-9)(load), abs=1e-7)


@pytest.mark.parametrize("conductivity", [1e-9, 1e6])
@pytest.mark.parametrize(("domain", "resolution"), [(PLATE, 24), (PLATE, "37x90"), (BOX, 8)])
@pytest.mark.slow
def test_multigrid_in_numpy_is_the_kernels(domain, resolution, conductivity):
    keys = body(domain, "film", "held", "shut", resolution=resolution, grid="graded", **INSERT)
    one = case(**{**keys, "materials": {"other": {"conductivity": conductivity}}})
    system = System(Mesh.of(one.problem, one.mesh_spec))
    matrix, load = system.jacobian(np.zeros(system.shape), 0), system.load_vector(0)
    compiled, in_numpy = (Multigrid(matrix, 1e-8, list(planes_to_drop(system)), 1, way) for way in (True, False))
    assert in_numpy(load) == pytest.approx(compiled(load), rel=1e-8, abs=1e-8)
    assert len(in_numpy.levels) > 1
    assert abs(in_numpy.cycles - compiled.cycles) <= 1


@pytest.mark.parametrize(
    ("conductivity", "h", "degrees", "dtype"),
    [
        (1, 10, 1, np.float32),
        (1, 10, 1e-60, np.float32),
        (1, 1e-5, 1, np.float32),
        (1, 1e50, 1, np.float64),
        (1e45, 1e46, 1, np.float64),
        (1e-45, 1e-44, 1, np.float64),
    ],
)
def test_a_cycle_in_single_precision_costs_no_digits(conductivity, h, degrees, dtype):
    film = {"convection": {"h": h, "ambient": degrees}}
    regions = [{"material": "other", "x": [0.2, 0.5], "y": [0.1, 0.3]}]
    keys = {"materials": {"other": {"conductivity": 100 * conductivity}}, "regions": regions, "resolution": 40}
    boundaries = {"left": film, "others": "insulated"}
    one = case(domain=PLATE, material={"conductivity": conductivity}, boundaries=boundaries, grid="graded", **keys)
    system = System(Mesh.of(one.problem, one.mesh_spec))
    matrix = system.jacobian(np.zeros(system.shape), 0)
    multigrid = Multigrid(matrix, np.inf, list(planes_to_drop(system)), 1, is_compiled=False)
    assert multigrid(system.load_vector(0)) / degrees == pytest.approx(1, abs=1e-8)
    assert multigrid.levels[0].dtype is dtype


@pytest.mark.parametrize("solver", [Multigrid, AlgebraicMultigrid])
def test_multigrid_finds_the_level_of_a_foil_with_a_weak_film(solver, monkeypatch):
    monkeypatch.setattr(choice, "solver_class", lambda *_: solver)
    monkeypatch.setattr(Multigrid, "_algebraic", None)  # so that nothing takes over
    patch = {"material": "other", "x": [0.1, 0.8], "y": [1.4e-3, 2.8e-3], "z": [0.6, 0.9]}
    crack = {"material": "other", "x": [0.6, 0.608], "z": [0, 0.5]}
    result = solve(
        domain={"x": [0, 1], "y": [0, 7e-3], "z": [0, 1]},
        materials={"other": {"conductivity": 0.02}},
        regions=[patch, crack],
        boundaries={
            "z_min": {"flux": 2e-3},
            "z_max": {"convection": {"h": 4e-5, "ambient": 20}},
            "others": "insulated",
        },
        answers={"face": {"mean": "z_max"}},
        resolution=8,
        grid="graded",
    )
    assert result.answer_value.item() == pytest.approx(20 + 2e-3 / 4e-5, abs=1e-6)


def test_gmres_may_stall_at_round_off_on_a_foil_that_is_all_but_insulated(monkeypatch):
    monkeypatch.setattr(choice, "solver_class", lambda *_: AlgebraicMultigrid)
    film = {"convection": {"h": 3e-6, "ambient": 20}}
    result = solve(
        domain={"x": [0, 1], "y": [0, 1e-3], "z": [0, 1]},
        material={"conductivity": "1 + 0.002*T"},
        materials={"other": {"conductivity": 0.05}},
        regions=[{"material": "other", "x": [0.2, 0.6], "y": [2e-4, 6e-4], "z": [0.2, 0.6]}],
        boundaries={"z_min": {"flux": 1.5e-4}, "z_max": film, "others": "insulated"},
        answers={"face": {"mean": "z_max"}},
        resolution="10x10x10",
    )
    assert result.answer_value.item() == pytest.approx(70, abs=1e-6)


def test_algebraic_multigrid_takes_over_where_the_geometric_stalls(monkeypatch):
    keys = body(PLATE, "film", "held", "shut", resolution=128, **INSERT)
    monkeypatch.setattr("heatsweep.solvers.linear.multigrid._MOST_ITERATIONS", 2)
    assert float(abs(solve(**keys).u - solve(method="direct", **keys).u).max()) < 1e-6


def test_a_steady_composite_holds_at_most_300_bytes_a_node():
    keys = body(BOX, "film", "held", "shut", **INSERT)
    solve(resolution=40, **keys)
    one = case(resolution="80x80x80", **keys)
    tracemalloc.start()
    result = heatsweep.solve(one)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * result.u.size


@pytest.mark.parametrize("shift", [0, -3000])
@pytest.mark.parametrize(("domain", "resolution"), [(PLATE, "24x8"), (PLATE, "8x24"), (BOX, "8x16x4"), (BOX, "16x8x4")])
def test_a_band_is_solved_along_any_axis_whether_or_not_it_is_definite(domain, resolution, shift):
    one = case(**body(domain, "film", "held", "shut", resolution=resolution, **INSERT))
    system = System(Mesh.of(one.problem, one.mesh_spec))
    matrix = system.jacobian(np.zeros(system.shape), 0).shifted(shift * system.capacity.full)
    whole, load = matrix.sparse().toarray(), system.load_vector(0)
    assert (np.linalg.eigvalsh(whole)[0] < 0) == bool(shift)
    assert Banded(matrix, 0)(load)[system.free] == pytest.approx(np.linalg.solve(whole, load[system.free]), abs=1e-9)
