"""Exact integration in time, of a separable system whose data are piecewise linear."""

import math

import numpy as np

from heatsweep.solvers.interface.method import Work
from heatsweep.solvers.interface.schedule import Segment
from heatsweep.solvers.interface.state import State, Stepper, python_step_seconds
from heatsweep.solvers.linear.modes import Modes
from heatsweep.system.energy import supply_rate
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

_SERIES_BELOW = 0.1  # the φ functions' argument
_BYTES_PER_NODE = 40
_SMALL_GRID = 100_000  # nodes


class Exponential(Stepper):
    """Integrates each mode's amplitude a, which obeys da/dt = b − λa. Over a span Δ in which the load b is linear,

    a(Δ) = a + Δ (b − λa) φ1(λΔ) + Δ (b(Δ) − b) φ2(λΔ),

    and the mean of a is the same with φ2 and φ3. This is exponential time differencing (Cox and Matthews, 2002).
    """

    def __init__(self, system: System, modes: Modes) -> None:
        self.system = system
        self.modes = modes
        self.error = modes.relative_error(1 / max(system.timeline.end, 1e-300))  # relative, over the run
        self._latest: tuple[float, list[np.ndarray]] | None = None
        self.constant_load = None if system.timeline.varies else self._load(0.0)

    @staticmethod
    def applies_to(system: System) -> bool:
        return system.timeline.is_piecewise_linear and Modes.lines_of(system) is not None

    @staticmethod
    def work(size: SystemSize, segments: int) -> Work:
        solver = Modes.price(size.shape)
        seconds = solver.setup + 2 * segments * (solver.solve + python_step_seconds(size))
        return Work(seconds, solver.memory + _BYTES_PER_NODE * size.nodes)

    def _load(self, t: float) -> np.ndarray:
        """Return each mode's load b at time t."""
        return self.modes.forward(self.system.load_vector(t) / self.system.capacity.full)

    def _phi(self, span: float) -> list[np.ndarray]:
        """Return φ1, φ2 and φ3 of λ·span.

        They are kept on a small grid, since a table's rows mostly come at equal steps.
        """
        if self._latest is not None and self._latest[0] == span:
            return self._latest[1]
        phi = phi_functions(self.modes.rates * span)
        self._latest = (span, phi) if phi[0].size < _SMALL_GRID else None
        return phi

    def advance(self, state: State, segment: Segment) -> None:
        system, modes = self.system, self.modes
        end = self.watched_end(state, segment)
        span = end - state.t
        load = self.constant_load
        if load is None:
            load = self._load(segment.inside(state.t))

        # The change of each amplitude: at the end of the span, and on average over it.
        drive = (load - modes.rates * modes.forward(state.u)) * span
        phi1, phi2, phi3 = self._phi(span)
        reached = drive * phi1
        mean = drive * phi2
        if system.timeline.varies:
            ramp = (self._load(segment.inside(end)) - load) * span
            reached = reached + ramp * phi2
            mean = mean + ramp * phi3

        # The supply is linear in u and the data, so its integral is its value at their means.
        start = state.u[modes.box].copy()
        middle = state.t + span / 2
        state.u[modes.box] += modes.backward(mean)
        state.supplied += span * supply_rate(system, system.dirichlet.impose(state.u, middle), middle)

        state.u[modes.box] = start + modes.backward(reached)
        system.dirichlet.impose(state.u, segment.inside(end))
        state.t = end
        if self.error:
            state.error_left = max(state.error_left, self.error * float(abs(state.u).max()))


def phi_functions(z: np.ndarray) -> list[np.ndarray]:
    """Return φ1 = (1 − exp(−z))/z, φ2 = (1 − φ1)/z and φ3 = (1/2 − φ2)/z, by series where those would lose digits."""
    is_small = abs(z) < _SERIES_BELOW
    small = z[is_small]
    safe = np.where(is_small, 1.0, z)
    first = -np.expm1(-safe) / safe
    second = (1 - first) / safe
    third = (0.5 - second) / safe
    third[is_small] = np.polyval([1 / math.factorial(n) for n in range(12, 2, -1)], -small)
    second[is_small] = 0.5 - small * third[is_small]
    first[is_small] = 1 - small * second[is_small]
    return [first, second, third]
