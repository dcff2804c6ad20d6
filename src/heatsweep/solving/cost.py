"""What a case will take. The rates come from `benchmarks/`, on the machine that docs/performance.md names."""

import math
from dataclasses import dataclass

from heatsweep.methods.stepping.schedule import schedule
from heatsweep.model.balance import Model
from heatsweep.model.rates import separate
from heatsweep.study.case import SWEEPING_METHODS, Case
from heatsweep.threads import NODES_PER_THREAD

_PER_CASE = 0.006  # seconds to assemble and write the smallest
_MOST_THREADS = 8


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: float  # bytes, on top of the interpreter's
    disk: float
    steps: float = 0
    threads: int = 1


def output_bytes(case: Case, nodes: float) -> float:
    problem = case.problem
    fields = 1 + len(problem.axes) * problem.material.has_conductivity + problem.melts
    return 25_000 + 8 * nodes * fields * len(problem.saves or [0])


@dataclass(frozen=True)
class _Solver:
    """Seconds to set up, seconds a solve, and bytes."""

    setup: float
    solve: float
    memory: float


def _linear_solver(model: Model, is_separable: bool, may_iterate_from: float) -> _Solver:
    nodes, ndim = model.grid.size, model.grid.ndim
    band = nodes / model.shape[0]
    if is_separable and band > 24:
        return _Solver(1e-3, 1e-4 + 3e-8 * ndim * nodes, 40 * nodes)
    if band <= 48:
        return _Solver(5e-5 + nodes * (5e-8 + 1.5e-8 * band), 2e-5 + nodes * (1e-8 + 2e-9 * band), 24 * band * nodes)
    if nodes > may_iterate_from:
        return _Solver(9e-8 * ndim**3 * nodes, 1.8e-7 * ndim**3 * nodes, 240 * ndim * nodes)
    fill = 3.8 * nodes * math.log2(nodes) if ndim == 2 else 15 * nodes ** (4 / 3)
    return _Solver(8e-8 * fill if ndim == 2 else 3e-9 * nodes**2 + 5e-8 * fill, 2e-9 * fill, 20 * fill)


def estimate(model: Model, case: Case) -> Cost:
    nodes, disk = model.grid.size, output_bytes(case, model.grid.size)
    is_separable = separate(model) is not None
    seconds, memory, steps = (_steady if case.problem.saves is None else _transient)(model, case, is_separable)
    seconds += (
        _PER_CASE + 2e-4 * len(case.problem.saves or [0]) + 2e-9 * disk + (3e-9 if is_separable else 1e-7) * nodes
    )
    is_threaded = model.is_linear and (case.method == "adi" or (case.method == "explicit" and is_separable))
    threads = max(1, min(_MOST_THREADS, nodes // NODES_PER_THREAD)) if is_threaded and model.grid.ndim > 1 else 1
    return Cost(seconds, memory + (40 if is_separable else 200) * nodes, disk, steps, threads)


def _steady(model: Model, case: Case, is_separable: bool) -> tuple[float, float, float]:
    nodes, longest, ndim = model.grid.size, max(model.shape), model.grid.ndim
    is_direct = case.method == "direct"
    solver = _linear_solver(
        model, is_separable and not is_direct, math.inf if is_direct else 40_000 if ndim == 2 else 6_000
    )
    if case.method in SWEEPING_METHODS:
        sweeps = {"jacobi": 3.5 * longest**2, "gauss-seidel": 1.8 * longest**2, "sor": 4 * longest}[case.method]
        if case.solver.omega:
            sweeps = max(sweeps, 1.8 * longest**2 * (2 - case.solver.omega) / case.solver.omega)
        sweeps = min(sweeps, case.solver.max_iterations or 1e6)
        return solver.setup + 5 * solver.solve + sweeps * nodes * 5e-9, solver.memory + 250 * nodes, 0
    return (solver.setup + 1.2 * solver.solve) * (1 if model.is_linear else 8), solver.memory, 0


def _transient(model: Model, case: Case, is_separable: bool) -> tuple[float, float, float]:
    nodes, ndim, stretches = model.grid.size, model.grid.ndim, schedule(model, case)
    steps = float(sum(stretch.steps for stretch in stretches))
    is_still = model.is_linear and not model.varying
    in_python = 8e-5 + nodes * (1.5e-8 if model.is_linear else 8e-8)
    if case.method == "explicit":
        in_kernel = 5e-8 + nodes * (3e-10 * ndim if is_separable and is_still else 2.5e-9)
        return steps * (in_kernel if is_still else in_kernel + 2 * in_python), 0, steps
    if case.method == "adi":
        return (
            steps * (6e-5 * ndim * (1 + 3 * (not is_still)) + nodes * ndim * (2e-9 if is_separable else 4e-9)),
            0,
            steps,
        )
    if steps and ndim == 1 and is_still:
        return steps * nodes * 6e-9, 0, steps

    often = model.is_linear and not model.film_varies
    solver = _linear_solver(model, is_separable, {2: 1.2e6 if often else 4e4}.get(ndim, 3e4 if often else 6e3))
    if case.method == "auto" and is_separable and model.is_piecewise_linear:
        return solver.setup + 2 * len(stretches) * (solver.solve + in_python), solver.memory + 40 * nodes, 0
    swings = model.events.total_variation if model.varying else 0
    solves = steps or 6 * (80 + 3 * len(stretches) + 10 * swings + case.problem.melts * 2 * max(model.shape))
    setups = solves if model.film_varies else solves / 2 if not model.is_linear else 2 if steps else 20
    seconds = setups * solver.setup + solves * (solver.solve + in_python) * (1 if model.is_linear else 4)
    return seconds, 3 * solver.memory + (0 if steps else 100 * nodes), steps
