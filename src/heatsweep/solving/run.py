"""Solves one case on one grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from heatsweep.clock import untimed, working_seconds
from heatsweep.methods.catalogue import method_for
from heatsweep.methods.stepping.schedule import longest_step, schedule
from heatsweep.methods.stepping.state import State
from heatsweep.model.balance import Model
from heatsweep.model.enthalpy import initial_fields
from heatsweep.model.stability import explicit_limit
from heatsweep.solving.energy import steady_imbalance, stored_heat, transient_imbalance
from heatsweep.solving.recorder import Recorder
from heatsweep.store.checkpoint import Checkpoint
from heatsweep.store.layout import Layout, Sink, result_layout
from heatsweep.study.case import Case


@dataclass(frozen=True)
class RunOptions:
    """What a solve may use. None of it changes the result."""

    threads: int = 1
    checkpoints: Path | None = None
    progress: Callable[[float], None] | None = None  # told the share of the run that is done
    deadline: float = np.inf  # by time.monotonic; a transient then saves its checkpoint and raises OutOfTime


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (so that its BLAS is found too)

    return ThreadpoolController()


def run(case: Case, sink: Sink, options: RunOptions) -> Layout:
    """Puts the fields into `sink`, and returns the rest of the dataset."""
    method = method_for(case.method, case.problem.saves is not None).load()
    # BLAS sums in an order that depends on its thread count. An unstable run overflows, and is refused for that.
    with _libraries().limit(limits=1), np.errstate(over="ignore", invalid="ignore"):
        began = working_seconds()
        model = Model(case.problem, case.mesh)
        with untimed():
            recorder = Recorder(case, model, sink, options.threads)
        if case.problem.saves is None:
            steady = method.solve(model, case.solver)
            seconds, changes = working_seconds() - began, steady.changes
            recorder.record(steady.u)
            figures = {"iterations": steady.iterations, "omega": steady.omega, "solver_error": steady.error_left}
            figures |= {"solve_seconds": seconds, "energy_imbalance": steady_imbalance(recorder, steady.u)}
        else:
            figures, changes = _march(case, method, recorder, options, began), None
    figures |= {"nodes": model.grid.size, "coldest": recorder.coldest, "hottest": recorder.hottest}
    figures["warning"] = _warning(case, recorder, figures)
    return result_layout(case, np.array(recorder.heat_flows), np.array(recorder.means), changes, figures)


def _march(case: Case, method: Any, recorder: Recorder, options: RunOptions, began: float) -> dict[str, Any]:
    model = recorder.model
    stretches, state = schedule(model, case), State(*initial_fields(model))
    advance = method.stepper(model, case.solver, options.threads)
    stored_at_start = stored_heat(model, state)
    checkpoint = (
        Checkpoint(options.checkpoints / str(case.mesh.doublings), options.deadline) if options.checkpoints else None
    )

    def save(state: State) -> None:
        with untimed():
            recorder.record(state.u, state.heat)
            if checkpoint and state.stretch < len(stretches):
                checkpoint.add_frame(state)

    if checkpoint:
        with untimed():
            for frame in checkpoint.restore(state):
                recorder.record(*frame)
        began -= checkpoint.seconds
    if not recorder.means and 0 in (case.problem.saves or ()):
        save(state)
    Checkpoint.active = checkpoint
    try:
        for stretch in stretches[state.stretch :]:
            starts_at_mean = state.t == 0 and case.problem.initial_edge == "mean" and stretch.steps
            if state.t == stretch.start and not starts_at_mean:
                model.hold(state.u, stretch.inside(state.t))
            while state.t < stretch.end:
                advance(state, stretch)
                if checkpoint and checkpoint.is_due():
                    seconds = working_seconds() - began
                    with untimed():
                        checkpoint.save(state, seconds)
                if options.progress:
                    options.progress(state.t / stretches[-1].end)
            model.hold(state.u, stretch.end)
            state.stretch, state.position = state.stretch + 1, 0
            if stretch is stretches[-1]:
                if hasattr(advance, "spare") and not recorder.means and not model.body.has_voids:
                    recorder.sink.reuse(advance.spare)
                del advance  # its other work arrays make room for the output
            if stretch.is_saved:
                save(state)
    finally:
        Checkpoint.active = None
    step = longest_step(stretches)
    return {
        "solve_seconds": working_seconds() - began,
        "steps": state.steps,
        "iterations": state.iterations or None,
        "time_step": step,
        "solver_error": state.error_left,
        "unstable": 1 if case.solver.allow_unstable and step > explicit_limit(model) * (1 + 1e-9) else None,
        "energy_imbalance": transient_imbalance(recorder, state, stored_at_start),
    }


def _warning(case: Case, recorder: Recorder, figures: dict[str, Any]) -> str:
    if figures.get("unstable"):
        return "the step is unstable and was run only because of allow_unstable: these values are not a solution"
    if case.solver.stop_change and figures["solver_error"] > 100 * case.solver.stop_change:
        return f"stop_change ended the sweeps with an error of {figures['solver_error']:.2g} degrees still left"
    return recorder.warning(figures["solver_error"])
