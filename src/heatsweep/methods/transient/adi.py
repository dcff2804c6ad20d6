"""Alternating directions, in Douglas's form: (I - a Ax)(I - a Ay)(I - a Az) δ = dt du/dt, with a = dt/2.

In 2D this is Peaceman and Rachford's method, rearranged, and in 1D it is Crank–Nicolson.
"""

from functools import cached_property

import numpy as np

from heatsweep.kernels.conduction import conduct
from heatsweep.kernels.tridiagonal import Factors, solve_across, solve_along
from heatsweep.methods.linear.lines import as_lines, line_factors
from heatsweep.methods.stepping.state import FixedStepper, State
from heatsweep.model.balance import Model
from heatsweep.model.rates import Exchange, SourceRate, exchange, kernel_conduction
from heatsweep.study.case import Solver
from heatsweep.threads import ThreadPool


class Douglas(FixedStepper):
    def __init__(self, model: Model, solver: Solver, threads: int) -> None:
        super().__init__(model, solver, threads)
        self.pool = ThreadPool(threads, model.grid.size)
        self.conduction = kernel_conduction(model)
        self.source = SourceRate(model)
        self.change = np.empty(model.grid.size)
        self._factors: dict[int, tuple[float, Factors]] = {}
        self._recent: dict[float, list[Exchange]] = {}

    def _surfaces(self, t: float) -> list[Exchange]:
        t = t if any(surface.varies_in_time for surface in self.model.open) else 0.0
        if t not in self._recent:
            self._recent = {t: [exchange(self.model, t, dim) for dim in range(self.model.grid.ndim)]}
        return self._recent[t]

    def _add_source(self, t: float, span: float) -> float:
        source, made = self.source(t)
        if source.size:
            self.change += span * source
        return span * made

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        model, u, change, half = self.model, state.u.reshape(-1), self.change, dt / 2
        rows = model.grid.size // model.shape[-1]
        self.pool.split(rows, lambda _, first, last: conduct(first, last, u, change, *self.conduction, dt))
        for t, span in ((start, half), (end, half)) if model.source_varies else ((start, dt),):
            state.intake += self._add_source(t, span)
        before, after = self._surfaces(start), self._surfaces(end)
        for old in before:
            np.add.at(change, old.nodes, dt * (old.gain - old.loss * u[old.nodes]))

        moves = self._fixed_moves(u, start, end, half)
        for dim in reversed(range(model.grid.ndim)):
            old, new = before[dim], after[dim]
            if new is not old:
                np.add.at(change, new.nodes, half * (new.gain - old.gain - (new.loss - old.loss) * u[new.nodes]))
            change[model.fixed] = moves[dim]
            self._solve_lines(dim, half, end, new)
            change[model.fixed] = moves[dim]
            state.intake += half * (old.intake(u) + new.intake(u) + new.intake(change) - new.offset)
        self.pool.split(u.size, lambda _, a, b: np.add(u[a:b], change[a:b], out=u[a:b]))
        model.hold(state.u, end)

    def _solve_lines(self, dim: int, half: float, t: float, surface: Exchange) -> None:
        if self.model.film_varies or self._factors.get(dim, (None,))[0] != half:
            self._factors[dim] = half, line_factors(self.model, dim, half, t, surface)
        factors, lines = self._factors[dim][1], self.change.reshape(as_lines(self.model.shape, dim))
        solve, count = solve_across, lines.shape[2]
        if count == 1:
            solve, count, lines = solve_along, len(lines), lines[..., 0]
            factors = factors[0][..., 0], factors[1][..., 0], factors[2][..., 0]
        self.pool.split(count, lambda _, first, last: solve(first, last, lines, factors))

    def _fixed_moves(self, u: np.ndarray, start: float, end: float, half: float) -> list[np.ndarray]:
        """What the fixed nodes hold in each dimension's solve.

        Only the last solve sees their true move. Each earlier one must see that move with the later factors applied
        along the boundary, or the method loses accuracy wherever a boundary temperature changes.
        """
        model = self.model
        moves = [model.fixed_values(end) - u[model.fixed]]
        if not len(model.fixed) or (not model.varying and not moves[0].any()):
            return moves * model.grid.ndim
        for dim in range(model.grid.ndim - 1):
            move, heat = moves[-1], np.zeros(len(model.fixed))
            smooth = np.ones(len(model.fixed), dtype=bool)
            for rim in (rim for rim in model.rims if rim.dim == dim):
                smooth[rim.slots[rim.to_free]] = False
                neighbours = np.searchsorted(model.fixed, rim.neighbours).clip(max=len(move) - 1)
                heat[rim.slots] += rim.conductance * (move[neighbours] - move[rim.slots])
            for surface in (surface for surface in model.surfaces if surface.dim == dim):
                is_fixed = ~model.free.reshape(-1)[surface.nodes]
                slots, own = np.searchsorted(model.fixed, surface.nodes[is_fixed]), u[surface.nodes]
                if surface.condition.temperature is not None:
                    smooth[slots] = False
                    continue
                moved = own.copy()
                moved[is_fixed] += move[slots]
                heat[slots] += (surface.heat(moved, end) - surface.heat(own, start))[is_fixed]
            # Small where the data are smooth. It is not, at a corner whose two conditions disagree.
            most = 0.1 * abs(moves[0]).max()
            moves.append(move - (half * smooth * heat / self._fixed_capacity).clip(-most, most))
        return moves

    @cached_property
    def _fixed_capacity(self) -> np.ndarray:
        return self.model.capacity.at(np.unravel_index(self.model.fixed, self.model.shape))


stepper = Douglas
