"""The state at t = 0: as the study gives it, steady, or the one that repeats."""

from dataclasses import replace
from typing import Any

from heatsweep.methods.iteration.equilibrium import equilibrium, equilibrium_work, first_guess
from heatsweep.methods.method import TransientMethod, Work
from heatsweep.methods.stepping.periodic import LIKELY_CYCLES, PeriodicSearch
from heatsweep.methods.stepping.schedule import Segment
from heatsweep.methods.stepping.state import State
from heatsweep.model.balance import Model
from heatsweep.model.enthalpy import Enthalpy, initial_fields
from heatsweep.study.case import Case, Solver


def first_state(
    model: Model, case: Case, method: TransientMethod, segments: list[Segment], threads: int
) -> tuple[State, dict[str, Any]]:
    """And what the dataset says of how it was found."""
    if model.problem.start == "steady":
        steady = equilibrium(model, Solver(guess=case.solver.guess), "once", threads)
        melted = float(model.problem.initial_phase == "liquid")
        enthalpy = None if model.is_linear else Enthalpy(model).of(steady.u, melted)
        return State(steady.u, enthalpy), {"solver_error": steady.error_left}
    if model.problem.start == "periodic":
        search = PeriodicSearch(model, case.solver, method.stepper(model, case, threads), segments, threads)
        state, error, cycles = search.run(first_guess(model, case.solver))
        return state, {"solver_error": error, "cycles": cycles}
    return State(*initial_fields(model)), {}


def with_start(work: Work, model: Model) -> Work:
    """A run's work, and that of finding its first state."""
    if model.problem.start is None:
        return work
    steady, runs = equilibrium_work(model, "once"), 1 + LIKELY_CYCLES * (model.problem.start == "periodic")
    return replace(work, seconds=runs * (work.seconds + steady.seconds), memory=work.memory + steady.memory)
