"""The θ-method: H' - H = dt*(θ inflow' + (1 - θ) inflow)."""

from functools import cached_property

import numpy as np

from heatsweep.clock import untimed
from heatsweep.errors import SolveError
from heatsweep.methods.stepping.stages import Diverged, LinearStages, NonlinearStages, stages_for
from heatsweep.methods.stepping.state import FixedStepper, State
from heatsweep.model.physical import check_physical
from heatsweep.model.rates import Exchange, conduction_rates, exchange, source_rate

_MOST_HALVINGS = 20


class ThetaStepper(FixedStepper):
    theta: float

    @cached_property
    def stages(self) -> LinearStages | NonlinearStages:
        return stages_for(self.model, self.solver, kept=2)

    def step(self, state: State, start: float, end: float, dt: float, halvings: int = 0) -> None:
        model, theta = self.model, self.theta
        old = self.stages.start(state)
        target = old.heat if theta == 1 else old.heat + (1 - theta) * dt * model.inflow(old.u, start)
        try:
            new = self.stages.solve(target, theta * dt, end, old)
        except Diverged as failure:
            if halvings == _MOST_HALVINGS:
                raise no_convergence(model.grid.place(failure.node), start, dt) from None
            self.step(state, start, (start + end) / 2, dt / 2, halvings + 1)
            self.step(state, (start + end) / 2, end, dt / 2, halvings + 1)
            state.steps += 1
            return
        state.intake += theta * dt * model.intake(new.u, end)
        if theta != 1:
            state.intake += (1 - theta) * dt * model.intake(old.u, start)
        self.stages.finish(state, new)
        if not model.is_linear:
            check_physical(model, state.u, end)

    @property
    def runs_many(self) -> bool:
        return self.model.is_linear and self.model.grid.ndim == 1

    @cached_property
    def _rod(self) -> tuple[np.ndarray, float]:
        """The rows below, above, loss and gain of a rod, and the heat of its source."""
        model, (source, made) = self.model, source_rate(self.model, 0.0)
        rates = np.zeros((4, model.grid.size))
        rates[:2] = conduction_rates(model, 0)
        np.add.at(rates[2], self._surface.nodes, self._surface.loss)
        np.add.at(rates[3], self._surface.nodes, self._surface.gain)
        rates[3, : len(source)] += source
        return rates * model.free, made

    @cached_property
    def _surface(self) -> Exchange:
        return exchange(self.model, 0.0)

    def run(self, state: State, dt: float, count: int) -> None:
        with untimed():
            from heatsweep.kernels.tridiagonal import factorise, march_rod

        (rates, made), surface = self._rod, self._surface
        below, above, loss = (self.theta * dt * rates[:3]).reshape(3, 1, -1, 1)
        factors = (1 + below + above + loss, below, above)
        factorise(*factors)
        change = np.empty_like(state.u)
        taken = march_rod(
            state.u, change, tuple(dt * rates), factors, surface.probes, surface.weights, self.theta, count
        )
        state.intake += dt * (taken + count * (surface.offset + made))


def no_convergence(place: str, t: float, dt: float) -> SolveError:
    return SolveError(
        f"the nonlinear iteration did not converge at {place}, t = {t:g}, even with a step of {dt:.2g}. "
        "Check the properties there, or raise solver.max_iterations or solver.tolerance"
    )
