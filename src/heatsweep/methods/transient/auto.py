"""The fastest way to the field on this grid: exact in time where the model allows, and adaptive steps elsewhere."""

from heatsweep.methods.linear.modes import Modes
from heatsweep.methods.method import TransientMethod, Work
from heatsweep.methods.stepping.adaptive import Adaptive
from heatsweep.methods.stepping.exponential import Exponential
from heatsweep.methods.stepping.schedule import segment_count
from heatsweep.methods.stepping.state import Stepper
from heatsweep.model.balance import Model
from heatsweep.study.case import Case, Solver

_USABLE_MODES = 1e-7  # their relative error over the run


class Auto(TransientMethod):
    """It leaves next to no error in time."""

    name = "auto"
    settings = ("tolerance", "max_iterations")

    def stepper(self, model: Model, solver: Solver, threads: int) -> Stepper:
        modes = Modes.of(model) if Exponential.applies_to(model) else None
        if modes and (exact := Exponential(model, modes)).error < _USABLE_MODES:
            return exact
        return Adaptive(model, solver)

    def work(self, model: Model, case: Case) -> Work:
        integrator = Exponential if Exponential.applies_to(model) else Adaptive
        return integrator.work(model, segment_count(model))


METHOD = Auto()
