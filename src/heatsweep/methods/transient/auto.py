"""The fastest way to the field on this grid: exact in time where the model allows, and adaptive steps elsewhere."""

from heatsweep.methods.compiled.packing import Packed
from heatsweep.methods.compiled.programs import can_translate
from heatsweep.methods.linear.modes import Modes
from heatsweep.methods.method import TransientMethod, Work
from heatsweep.methods.stepping.adaptive import Adaptive
from heatsweep.methods.stepping.esdirk import implicit_scheme, implicit_work
from heatsweep.methods.stepping.exponential import Exponential
from heatsweep.methods.stepping.legendre import Legendre, legendre_work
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
        packed = Packed.of(model) if _stepping_work(model, solver)[1] else None
        scheme = Legendre(packed, solver, threads) if packed else implicit_scheme(model, solver, threads)
        return Adaptive(model, solver, scheme)

    def work(self, model: Model, case: Case) -> Work:
        if Exponential.applies_to(model):
            return Exponential.work(model, segment_count(model))
        return _stepping_work(model, case.solver)[0]


def _stepping_work(model: Model, solver: Solver) -> tuple[Work, bool]:
    """That of the cheaper kind of step, and whether that is the explicit one."""
    import os

    segments = segment_count(model)
    implicit = implicit_work(model, segments)
    if can_translate(model):
        explicit = legendre_work(model, solver, segments)
        if os.environ.get("FORCE"):
            return (explicit, True) if os.environ["FORCE"] == "rkl" else (implicit, False)
        if explicit.seconds < implicit.seconds:
            return explicit, True
    return implicit, False


METHOD = Auto()
