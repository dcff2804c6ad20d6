"""One Krylov space for a whole run, where switches throw nothing but constant loads, as a thermostat's heater does.

The change of the temperatures is then a sum of responses to steps (Duhamel's principle): one to the heat rates at the
start, and one to the jump of the loads at each switching. So a space that holds each of those responses, at every age,
serves however many switchings there are.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.interface.state import State
from heatsweep.solvers.stepping.krylov import TEST_TIMES, WINDOW, Krylov, shift_for
from heatsweep.solvers.stepping.krylov_space import KrylovSpace, SpaceModes
from heatsweep.system.size import SystemSize
from heatsweep.system.stability import explicit_limit
from heatsweep.system.system import System

_MOST_SWITCHES = 3  # since every position of them is assembled beforehand
_BYTES_PER_LOAD = 400  # at each node, for the fifty or so fields of one load's response


@dataclass
class _Shared:
    """What the steppers of all the positions have in common.

    `all_on` is the system with every switch on, and `jumps` are the changes of its heat rates in the other positions.
    """

    all_on: System
    jumps: list[np.ndarray]
    space: KrylovSpace | None = None
    error: float = 0.0  # that the space may leave in one response


def may_share_a_space(system: System) -> bool:
    """Tell whether a system that `Krylov` applies to has a few switches, constant data, and no stream."""
    return 0 < len(system.problem.switches) <= _MOST_SWITCHES and system.is_symmetric and not system.timeline.varies


def with_shared_space(work: Work, size: SystemSize) -> Work:
    """Add the memory of the space to `Krylov`'s estimate."""
    loads = 1 + len(size.system.problem.switches)
    return replace(work, memory=work.memory + _BYTES_PER_LOAD * loads * size.nodes)


def _heat_rates(system: System, u: np.ndarray) -> np.ndarray:
    """Return the flat heat rates into the free unknowns at `u`, with the others at this system's own values."""
    return (system.net_heat_rate(system.dirichlet.impose(u.copy(), 0.0), 0.0) * system.free).ravel()


def _windows(system: System) -> list[np.ndarray]:
    """List some times in each window of ages, from the whole run down to the time in which heat crosses a cell."""
    oldest, saves = system.timeline.end, system.timeline.saves
    youngest = min(explicit_limit(system), saves.min(where=saves > 0, initial=oldest / 2))
    count = math.ceil(math.log(oldest / youngest, WINDOW))
    edges = np.geomspace(oldest, youngest, count + 1)
    return [np.geomspace(first, last, TEST_TIMES) for last, first in pairwise(edges)]


class SwitchedKrylov(Krylov):
    """The stepper of one position of the switches. The space depends only on `state.first`, whichever builds it."""

    def __init__(self, system: System, solver: SolverSettings, threads: int, shared: _Shared) -> None:
        super().__init__(system, solver, threads)
        self.shared = shared

    @classmethod
    def of(cls, system: System, solver: SolverSettings, threads: int) -> "SwitchedKrylov | None":
        """Return the stepper, or None if a switch changes a conductance."""
        names = [switch.name for switch in system.problem.switches]
        positions = (dict(zip(names, own, strict=True)) for own in product((1.0, 0.0), repeat=len(names)))
        systems = (System(system.mesh.with_switches(position)) for position in positions)
        zeros = np.zeros(system.shape)
        shared = _Shared(next(systems), jumps=[])
        diagonal, rates = shared.all_on.jacobian(zeros, 0.0).diagonal, _heat_rates(shared.all_on, zeros)
        for other in systems:
            if not np.array_equal(other.jacobian(zeros, 0.0).diagonal, diagonal):
                return None
            shared.jumps.append(_heat_rates(other, zeros) - rates)
        return cls(system, solver, threads, shared)

    def switched_to(self, system: System) -> "SwitchedKrylov":
        return SwitchedKrylov(system, self.solver, self.threads, self.shared)

    def _modes(self, state: State, length: float, span: float) -> tuple[SpaceModes | None, float]:
        if state.first is None:
            state.first = state.u.copy()
        if self.shared.space is None:
            self.shared.space, self.shared.error = self._whole_space(state.first)
        key = (state.origin_time, 0.0)
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self.shared.space.modes(self._loads(state, length)), self.shared.error
        return self._latest[1:]

    def _whole_space(self, first: np.ndarray) -> tuple[KrylovSpace, float]:
        """Grow one space for each window of ages in turn. Returns it, and the error that it may leave."""
        system = self.shared.all_on
        builder = Krylov(system, self.solver, self.threads)
        loads = [load for load in (_heat_rates(system, first), *self.shared.jumps) if load.any()]
        trials = [np.array([load, np.zeros_like(load)]) for load in loads]
        windows = _windows(system)
        space = KrylovSpace(system, shift_for(windows[0]))  # the slow modes hold the heat, so they get the digits
        series, error = loads, 0.0
        for times in windows if loads else ():
            growth = builder.grow(space, series, first, trials, times)
            series, error = growth.series or loads, max(error, growth.error)
        space.add_uniform_field()
        return space, error
