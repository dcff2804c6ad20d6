"""The fastest way to the field on this grid: exact in time where the system allows, and adaptive steps elsewhere."""

from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.compiled.programs import can_translate
from heatsweep.solvers.interface.method import TransientMethod, Work
from heatsweep.solvers.interface.schedule import segment_count
from heatsweep.solvers.interface.state import Stepper
from heatsweep.solvers.linear.modes import Modes
from heatsweep.solvers.stepping.adaptive import Adaptive
from heatsweep.solvers.stepping.esdirk import Esdirk, implicit_scheme, implicit_work
from heatsweep.solvers.stepping.exponential import Exponential
from heatsweep.solvers.stepping.krylov import Krylov
from heatsweep.solvers.stepping.legendre import Legendre, legendre_work
from heatsweep.solvers.stepping.switched_krylov import SwitchedKrylov, may_share_a_space, with_shared_space
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

_USABLE_MODES = 1e-7  # their relative error over the run
_NEGLIGIBLE_SECONDS = 0.05  # that explicit steps must save, since implicit ones damp better and err less


class TransientAuto(TransientMethod):
    """Chooses among four integrators, each of which leaves next to no error in time.

    A separable system is integrated exactly in its modes (`Exponential`). Any other takes whichever is
    expected to be quickest: a Krylov space, adaptive explicit steps (`Legendre`) or adaptive implicit
    ones (`Esdirk`).
    """

    name = "auto"
    settings = ("tolerance", "max_iterations")

    def stepper(self, system: System, case: Case, threads: int) -> Stepper:
        modes = Modes.of(system) if Exponential.applies_to(system) else None
        if modes:
            exact = Exponential(system, modes)
            if exact.error < _USABLE_MODES:
                return exact
        solver = case.solver
        _, cheapest = _cheapest(SystemSize(system), case)
        if cheapest is Krylov:
            shared = SwitchedKrylov.of(system, solver, threads) if may_share_a_space(system) else None
            return shared or Krylov(system, solver, threads)
        packed = Packed.of(system) if cheapest is Legendre else None
        scheme = Legendre(packed, solver, threads) if packed else implicit_scheme(system, solver, threads)
        return Adaptive(system, solver, scheme)

    def work(self, size: SystemSize, case: Case) -> Work:
        if Exponential.applies_to(size.system):
            return Exponential.work(size, segment_count(size.system))
        work, _ = _cheapest(size, case)
        return work


def _cheapest(size: SystemSize, case: Case) -> tuple[Work, type]:
    """Find the quickest of the integrators that apply to the system, and return its work and its class."""
    system = size.system
    segments = segment_count(system)
    ways: dict[type, Work] = {Esdirk: implicit_work(size, segments)}
    if Krylov.applies_to(system):
        ways[Krylov] = Krylov.work(size, bool(watched(case.answers) or system.problem.switches))
        if may_share_a_space(system):
            ways[Krylov] = with_shared_space(ways[Krylov], size)
    if can_translate(system) and not system.problem.velocities:  # its stages are stable only near the real axis
        ways[Legendre] = legendre_work(size, case.solver, segments)

    def handicapped_seconds(way: type) -> float:
        handicap = _NEGLIGIBLE_SECONDS if way is Legendre else 0.0
        return ways[way].seconds + handicap

    way = min(ways, key=handicapped_seconds)
    return ways[way], way


METHOD = TransientAuto()
