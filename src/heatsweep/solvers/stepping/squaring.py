"""Many equal steps of the θ-method at once, for a small linear system with constant data. It needs no kernel.

With du/dt = r = b − A u at the free nodes, m steps change u by P(m) r, and leave the rate r − A P(m) r. So

    P(1) = dt (I + θ dt A)⁻¹,    P(2m) = 2 P(m) − P(m) A P(m),

and any number of steps is a few products of dense matrices, as a power is by repeated squaring. Forward Euler is θ = 0.
"""

from typing import NamedTuple

import numpy as np

from heatsweep.problem.cases.case import SolverSettings
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import FixedStepper, State
from heatsweep.system.rates import Rates
from heatsweep.system.stability import explicit_limit
from heatsweep.system.system import System

_MOST_NODES = 128  # beyond which the products take longer than a kernel's steps
# The longest run, in explicit limits. Round-off in A P grows in proportion, and is here 1e-11 of the change in u.
_MOST_LIMITS = 1e5


class _Leap(NamedTuple):
    """What `steps` steps do, as matrices that multiply the rate r at their start."""

    steps: int
    change: np.ndarray  # P: gives the change in u
    supply: np.ndarray  # gives the sum over the steps of how far the heat supply has moved from its first value


class SquaredSteps(FixedStepper):
    """Takes a number of steps as leaps of 1, 2, 4, … steps, one for each of its binary digits."""

    runs_many = True

    def __init__(self, system: System, solver: SolverSettings, theta: float) -> None:
        super().__init__(system, solver)
        self.theta = theta
        self.free = np.flatnonzero(system.free)
        self.capacity = system.capacity.full.take(self.free)
        size = system.grid.size
        conductance = np.zeros((size, size))
        for offset, band in system.jacobian(np.zeros(system.shape), 0.0).bands().items():
            conductance += np.eye(size, k=offset) * band
        self.decay = conductance[np.ix_(self.free, self.free)] / self.capacity[:, None]  # A

        rates = Rates(system)
        self.surface = rates.exchange(0.0)
        _, self.generated = rates.source(0.0)
        # How the heat supply changes with each free node's temperature.
        self.supply_slope = np.bincount(self.surface.probes, self.surface.weights, size)[self.free]
        self._leaps: list[_Leap] = []
        self._dt: float | None = None  # of their steps

    @staticmethod
    def applies_to(system: System, solver: SolverSettings) -> bool:
        """An unstable run is left out, since it shows how round-off grows from one step to the next."""
        if not (system.is_linear and system.is_tensor) or system.timeline.varies or solver.allow_unstable:
            return False
        return system.grid.size <= _MOST_NODES and system.timeline.end <= _MOST_LIMITS * explicit_limit(system)

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        # The Dirichlet nodes may not yet be at their values. The step gives the weight θ to those at its end.
        dirichlet = self.system.dirichlet
        state.u += self.theta * (dirichlet.impose(state.u.copy(), end) - state.u)
        self._take(state, dt, 1)
        dirichlet.impose(state.u, end)

    def run(self, state: State, segment: Segment, count: int) -> int:
        self._take(state, segment.step, count)
        return count

    def _take(self, state: State, dt: float, count: int) -> None:
        # The rate is worked out from differences, so a body at rest stays exactly so.
        rate = self.system.net_heat_rate(state.u, 0.0).take(self.free) / self.capacity
        supplied = count * (self.surface.supply_rate(state.u) + self.generated)
        change = np.zeros_like(rate)
        for leap in self._leaps_up_to(count, dt):
            if count & leap.steps:
                now = rate - self.decay @ change
                supplied += leap.steps * (self.supply_slope @ change) + leap.supply @ now
                change += leap.change @ now
        state.u[self.system.free] += change
        state.supplied += dt * float(supplied)

    def _leaps_up_to(self, count: int, dt: float) -> list[_Leap]:
        if dt != self._dt:
            change = dt * np.linalg.inv(np.eye(len(self.free)) + self.theta * dt * self.decay)
            self._dt, self._leaps = dt, [_Leap(1, change, self.theta * self.supply_slope @ change)]
        leaps = self._leaps
        while 2 * leaps[-1].steps <= count:
            steps, change, supply = leaps[-1]
            spent = self.decay @ change  # the part of r that is gone after the first half
            supply = 2 * supply - supply @ spent + steps * self.supply_slope @ change
            leaps.append(_Leap(2 * steps, 2 * change - change @ spent, supply))
        return leaps
