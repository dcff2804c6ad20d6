"""The fastest way to the field on this grid: exact in time where the model allows, and adaptive steps elsewhere."""

from heatsweep.methods.compiled.packing import Packed
from heatsweep.methods.compiled.programs import can_translate
from heatsweep.methods.linear.modes import Modes
from heatsweep.methods.method import TransientMethod, Work
from heatsweep.methods.stepping.adaptive import Adaptive
from heatsweep.methods.stepping.esdirk import Esdirk, implicit_scheme, implicit_work
from heatsweep.methods.stepping.exponential import Exponential
from heatsweep.methods.stepping.krylov import Krylov
from heatsweep.methods.stepping.legendre import Legendre, legendre_work
from heatsweep.methods.stepping.schedule import segment_count
from heatsweep.methods.stepping.state import Stepper
from heatsweep.model.balance import Model
from heatsweep.study.answers import watched
from heatsweep.study.case import Case

_USABLE_MODES = 1e-7  # their relative error over the run
_NEGLIGIBLE_SECONDS = 0.05  # that explicit steps must save, since implicit ones damp better and err less


class Auto(TransientMethod):
    """It leaves next to no error in time."""

    name = "auto"
    settings = ("tolerance", "max_iterations")

    def stepper(self, model: Model, case: Case, threads: int) -> Stepper:
        modes = Modes.of(model) if Exponential.applies_to(model) else None
        if modes and (exact := Exponential(model, modes)).error < _USABLE_MODES:
            return exact
        solver, cheapest = case.solver, _cheapest(model, case)[1]
        if cheapest is Krylov:
            return Krylov(model, solver, threads)
        packed = Packed.of(model) if cheapest is Legendre else None
        scheme = Legendre(packed, solver, threads) if packed else implicit_scheme(model, solver, threads)
        return Adaptive(model, solver, scheme)

    def work(self, model: Model, case: Case) -> Work:
        if Exponential.applies_to(model):
            return Exponential.work(model, segment_count(model))
        return _cheapest(model, case)[0]


def _cheapest(model: Model, case: Case) -> tuple[Work, type]:
    """Of the ways that apply to the model."""
    segments = segment_count(model)
    ways: dict[type, Work] = {Esdirk: implicit_work(model, segments)}
    if Krylov.applies_to(model):
        ways[Krylov] = Krylov.work(model, bool(watched(case.answers)))
    if can_translate(model):
        ways[Legendre] = legendre_work(model, case.solver, segments)
    way = min(ways, key=lambda way: ways[way].seconds + _NEGLIGIBLE_SECONDS * (way is Legendre))
    return ways[way], way


METHOD = Auto()
