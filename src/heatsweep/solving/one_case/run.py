"""Solves one case on one grid."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from heatsweep.clock import untimed, working_seconds
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.case import Case
from heatsweep.results.datasets.coupled import fluid_variables, switch_variables
from heatsweep.results.datasets.layout import Layout, Sink, contact_variables, passage_variables, result_layout
from heatsweep.results.datasets.writer import Observer
from heatsweep.solvers.catalogue import method_of
from heatsweep.solvers.interface.method import SteadyMethod, TransientMethod
from heatsweep.solving.one_case.march import Follower, March, Metrics
from heatsweep.solving.one_case.options import RunOptions
from heatsweep.solving.one_case.positions import Positions
from heatsweep.solving.one_case.recorder import Recorder
from heatsweep.solving.planning.deferred import check_deferred
from heatsweep.system.checks.fronts import unbounded_flows
from heatsweep.system.checks.physical import range_warning
from heatsweep.system.checks.ranges import MaterialRanges
from heatsweep.system.energy import steady_imbalance
from heatsweep.system.system import System
from heatsweep.threads import one_blas_thread


@dataclass(frozen=True)
class Prepared:
    """A case's system, the `seconds` that it took to assemble, and any field that is `near` its steady one."""

    system: System
    seconds: float
    near: np.ndarray | None = None

    @classmethod
    def of(cls, case: Case) -> "Prepared":
        with _arithmetic():
            began = working_seconds()
            system = System(Mesh.of(case.problem, case.mesh_spec))
            return cls(system, working_seconds() - began)


@contextmanager
def _arithmetic() -> Iterator[None]:
    """BLAS sums in an order that depends on its thread count. An unstable run overflows, and is refused for that."""
    with one_blas_thread(), np.errstate(over="ignore", invalid="ignore"):
        yield


Follow = Callable[[Case, Positions], Follower]


def run(
    case: Case,
    sink: Sink | None,
    options: RunOptions,
    follow: Follow | None = None,
    observer: Observer | None = None,
    prepared: Prepared | None = None,
) -> Layout:
    """Solve a case, put its fields into `sink`, and return the rest of its dataset.

    Without a sink, no field is made but those that the `observer` asks for.
    """
    method = method_of(case)
    changes = switchings = None
    prepared = prepared or Prepared.of(case)
    system = prepared.system
    with _arithmetic():
        began = working_seconds() - prepared.seconds
        with untimed():
            early_warnings = check_deferred(system, case) if case.has_deferred_checks else [case.early_warning]
            recorder = Recorder(case, Positions(system, options.threads), sink, observer, options.needs_flows)
        if isinstance(method, SteadyMethod):
            metrics, changes = _solve_steady(method, recorder, prepared.near, options.threads, began)
        else:
            assert isinstance(method, TransientMethod)
            follower = follow(case, recorder.positions) if follow else None
            march = March(method, recorder, options, began, follower)
            metrics = march.run()
            switchings = march.state.switchings
            del march  # its fields make room
    metrics |= {"nodes": system.grid.size, "coldest": recorder.coldest, "hottest": recorder.hottest}
    warnings = [_warning(recorder, metrics), *metrics.pop("beyond_range"), *early_warnings]
    metrics["warning"] = "; ".join(filter(None, warnings))
    metrics["spread"] = max(metrics.get("spread", 0.0), recorder.hottest - recorder.coldest)
    metrics["gross_heat_flow"] = max(recorder.gross_flows[1:] or recorder.gross_flows)  # but for a sudden start's
    if unbounded := unbounded_flows(system):
        metrics["unbounded_flows"] = json.dumps(unbounded)
    flows = np.array(recorder.heat_flows)
    means = np.array(recorder.means)
    front_errors = np.array(recorder.front_errors)
    rest = result_layout(case, flows, means, front_errors, changes, metrics)
    rest.variables |= passage_variables(case.problem, recorder.front_passages)
    rest.variables |= fluid_variables(case.problem, np.array(recorder.fluids), recorder.streams)
    rest.variables |= switch_variables(case.problem, switchings)
    if sink and (doubling := system.grid.doubling):
        rest.variables |= contact_variables(case, doubling, recorder.writer.on_contacts)
    return rest


def _solve_steady(
    method: SteadyMethod, recorder: Recorder, near: np.ndarray | None, threads: int, began: float
) -> tuple[Metrics, np.ndarray | None]:
    """Solve and record a steady field. Returns its metrics, and the change of each iteration if that is kept."""
    system, solver = recorder.system, recorder.case.solver
    steady = method.solve(system, solver, threads) if near is None else method.solve_from(near, system, solver, threads)
    seconds = working_seconds() - began
    ranges = MaterialRanges(system)
    beyond_range = ranges.warnings(ranges.widened(None, steady.u))
    recorder.record(steady.u)
    net_flow = float(recorder.heat_flows[0][-1])
    gross_flow = recorder.gross_flows[0]
    metrics = {
        "iterations": steady.iterations,
        "omega": steady.omega,
        "beyond_range": beyond_range,
        "solver_error": steady.error_left,
        "solve_seconds": seconds,
        "energy_imbalance": steady_imbalance(system, steady.u, net_flow, gross_flow, recorder.size),
    }
    return metrics, steady.changes


def _warning(recorder: Recorder, metrics: Metrics) -> str:
    stop_change = recorder.case.solver.stop_change
    error = metrics["solver_error"]
    if metrics.get("unstable"):
        return "the step is unstable and was run only because of allow_unstable: these values are not a solution"
    if stop_change and error > (10 * recorder.size if recorder.case.solver.is_change_relative else 100) * stop_change:
        return f"stop_change ended the sweeps with an error of {error:.2g} degrees still left"
    coldest = float(np.fmin.reduce(np.ravel(recorder.fluids), initial=recorder.coldest))
    return range_warning(recorder.system, coldest, recorder.hottest, 1e-9 * recorder.size + error)
