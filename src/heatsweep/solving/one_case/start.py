"""The state at t = 0: as the study gives it, steady, or the one that repeats."""

from typing import Any

from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.interface.method import TransientMethod
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State
from heatsweep.solvers.iteration.equilibrium import equilibrium, first_guess
from heatsweep.solvers.stepping.periodic import PeriodicSearch
from heatsweep.system.enthalpy import Enthalpy, initial_fields
from heatsweep.system.system import System


def first_state(
    system: System, case: Case, method: TransientMethod, segments: list[Segment], threads: int
) -> tuple[State, dict[str, Any]]:
    """Return the state at t = 0, and the metrics that say how it was found."""
    if system.problem.start == "steady":
        steady = equilibrium(system, SolverSettings(guess=case.solver.guess), "once", threads)
        melted = float(system.problem.initial_phase == "liquid")
        enthalpy = None if system.is_linear else Enthalpy(system).of(steady.u, melted)
        return State(steady.u, enthalpy), {"solver_error": steady.error_left}
    if system.problem.start == "periodic":
        stepper = method.stepper(system, case, threads)
        search = PeriodicSearch(system, case.solver, stepper, segments, threads)
        state, error, cycles = search.run(first_guess(system, case.solver))
        return state, {"solver_error": error, "cycles": cycles}
    return State(*initial_fields(system)), {}
