"""Alternating directions, in Douglas's form: (I − a Ax)(I − a Ay)(I − a Az) δ = dt du/dt, with a = dt/2.

δ is the step's change of temperature, and Ax, Ay and Az are the parts of ∂(du/dt)/∂u that act along each axis.
In 2D this is the method of Peaceman and Rachford (1955), rearranged, and in 1D it is Crank–Nicolson.
"""

import math
from functools import cached_property

import numpy as np

from heatsweep.kernels.conduction import conduct
from heatsweep.kernels.tridiagonal import Factors, solve_across, solve_along
from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.solvers.interface.method import SLACK, TransientMethod, Work, floored
from heatsweep.solvers.interface.state import FixedStepper, State, Stepper
from heatsweep.solvers.linear.lines import as_lines, line_factors
from heatsweep.system.rates import Exchange, Rates, separate
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System
from heatsweep.threads import ThreadPool

# Douglas's method in 3D is sure to be stable only where the axes' operators commute. Elsewhere, on random composites,
# it was always stable at this many explicit limits, and sometimes not at 50.
_STABLE_LIMITS = 20
_MOST_CORRECTION = 0.1  # of the largest move of a Dirichlet node

# The cost of each axis of a step.
_SECONDS_PER_AXIS = 6e-5  # the overhead, with constant data
_SECONDS_PER_VARYING_AXIS = 2.4e-4  # and with data that vary
_SECONDS_PER_SHARED_UPDATE = 2e-9  # for a node, where all lines are alike
_SECONDS_PER_UPDATE = 4e-9  # and where they are not


class ADI(TransientMethod):
    """A method of second order for linear systems, at the price of tridiagonal solves along the grid's lines."""

    name = "adi"
    solves_nonlinear = False
    time_order = 2
    ringing_remark = ", and splitting the axes adds an error at corners"

    def stepper(self, system: System, case: Case, threads: int) -> Stepper:
        return Douglas(system, case.solver, threads)

    def ringing_limits(self, system: System) -> float:
        return 2 * system.grid.ndim

    def longest_chosen_step(self, size: SystemSize) -> float:
        if size.system.grid.ndim == 3 and not separate(size.system):
            return _STABLE_LIMITS * size.explicit_limit
        return math.inf

    def reason_to_skip(self, system: System, case: Case) -> str | None:
        if system.coupled_terms:
            return (
                "ADI needs every link to run along a line of the grid, and a coupled load here joins others. Use auto"
            )
        if not system.is_tensor:
            return (
                "ADI needs every link to run along a line of the grid, and so no shape, no periodic side and no "
                "contact that ends. Use auto"
            )
        step = self.given_step(system, case)
        if not step:
            return None
        longest = self.longest_chosen_step(SystemSize(system))
        if step > longest * SLACK:
            return (
                "in 3D, ADI can be unstable at long steps unless the body is one material and each side has one "
                f"condition. Use a step of at most {floored(longest)} {system.units.time}, leave it out, or use auto"
            )
        return None

    def work(self, size: SystemSize, case: Case) -> Work:
        system = size.system
        steps = self.step_count(size, case)
        overhead = _SECONDS_PER_VARYING_AXIS if system.timeline.varies else _SECONDS_PER_AXIS
        per_node = _SECONDS_PER_SHARED_UPDATE if separate(system) else _SECONDS_PER_UPDATE
        seconds = steps * system.grid.ndim * (overhead + per_node * size.nodes)
        return Work(seconds, steps=steps, is_threaded=True)


class Douglas(FixedStepper):
    """Takes the steps of `ADI`.

    `change` is δ, flat. It starts as the right-hand side, and each dimension's solve works on it in
    place.
    """

    theta = 0.5

    def __init__(self, system: System, solver: SolverSettings, threads: int) -> None:
        super().__init__(system, solver)
        self.pool = ThreadPool(threads, system.grid.size)
        self.rates = Rates(system)
        self.change = np.empty(system.grid.size)
        self._factors: dict[int, tuple[float, Factors]] = {}  # by dimension, with the half step that they are for
        self._latest: dict[float, list[Exchange]] = {}  # `_surfaces` at the time last asked for

    def _surfaces(self, t: float) -> list[Exchange]:
        """Return what the surfaces that face along each dimension do at time t."""
        if not any(surface.varies_in_time for surface in self.system.loads.surfaces):
            t = 0.0
        if t not in self._latest:
            self._latest = {t: [self.rates.exchange(t, dim) for dim in range(self.system.grid.ndim)]}
        return self._latest[t]

    def _add_source(self, t: float, span: float) -> float:
        """Add to δ the warming over `span` by the sources at time t, and return the heat that they make."""
        source, made = self.rates.source(t)
        if source.size:
            self.change += span * source
        return span * made

    def step(self, state: State, start: float, end: float, dt: float) -> None:
        system, change = self.system, self.change
        u = state.u.reshape(-1)
        half = dt / 2
        conduction = self.rates.conduction

        def conduct_rows(_: int, first: int, last: int) -> None:
            conduct(first, last, u, change, *conduction, dt)

        def add_change(_: int, first: int, last: int) -> None:
            np.add(u[first:last], change[first:last], out=u[first:last])

        # The right-hand side, dt·du/dt.
        self.pool.split(system.grid.size // system.shape[-1], conduct_rows)
        if system.loads.generation.varies_in_time:
            state.supplied += self._add_source(start, half) + self._add_source(end, half)
        else:
            state.supplied += self._add_source(start, dt)
        before, after = self._surfaces(start), self._surfaces(end)
        for old in before:
            np.add.at(change, old.nodes, dt * (old.gain - old.loss * u[old.nodes]))

        # One tridiagonal solve along each dimension.
        moves = self._dirichlet_moves(u, start, end, half)
        for dim in reversed(range(system.grid.ndim)):
            old, new = before[dim], after[dim]
            if new is not old:
                rate_change = new.gain - old.gain - (new.loss - old.loss) * u[new.nodes]
                np.add.at(change, new.nodes, half * rate_change)
            change[system.dirichlet.nodes] = moves[dim]
            self._solve_lines(dim, half, end, new)
            change[system.dirichlet.nodes] = moves[dim]
            at_both_ends = old.supply_rate(u) + new.supply_rate(u) + new.supply_rate(change) - new.offset
            state.supplied += half * at_both_ends

        self.pool.split(u.size, add_change)
        system.dirichlet.impose(state.u, end)

    def _solve_lines(self, dim: int, half: float, t: float, surface: Exchange) -> None:
        """Apply (I − half·A)⁻¹ to δ, where A acts along `dim`."""
        is_factored = dim in self._factors and self._factors[dim][0] == half
        if self.system.loads.conductance_varies or not is_factored:
            self._factors[dim] = half, line_factors(self.system, dim, half, t, surface)
        _, factors = self._factors[dim]
        lines = self.change.reshape(as_lines(self.system.shape, dim))
        outer, _, inner = lines.shape
        if inner > 1:
            self.pool.split(inner, lambda _, first, last: solve_across(first, last, lines, factors))
        else:
            rows = tuple(factor[..., 0] for factor in factors)
            self.pool.split(outer, lambda _, first, last: solve_along(first, last, lines[..., 0], rows))

    def _dirichlet_moves(self, u: np.ndarray, start: float, end: float, half: float) -> list[np.ndarray]:
        """Find what δ holds at the Dirichlet nodes in each dimension's solve.

        Only the last solve sees their true move. Each earlier one must see that move with the later factors applied
        along the boundary, or the method loses accuracy wherever a boundary temperature changes (Fairweather and
        Mitchell, 1967).
        """
        system = self.system
        nodes = system.dirichlet.nodes
        moves = [system.dirichlet.values(end) - u[nodes]]
        if not len(nodes) or (not system.timeline.varies and not moves[0].any()):
            return moves * system.grid.ndim
        # The correction is small where the data are smooth. It is not, at a corner whose two conditions disagree.
        most = _MOST_CORRECTION * abs(moves[0]).max()
        for dim in range(system.grid.ndim - 1):
            rate = self._rate_along_boundary(dim, moves[-1], u, start, end)
            correction = half * rate / self._dirichlet_capacity
            moves.append(moves[-1] - correction.clip(-most, most))
        return moves

    def _rate_along_boundary(self, dim: int, move: np.ndarray, u: np.ndarray, start: float, end: float) -> np.ndarray:
        """Find the heat rate that `move` makes along `dim`, at the Dirichlet nodes whose boundary runs that way."""
        system = self.system
        nodes = system.dirichlet.nodes
        rate = np.zeros(len(nodes))
        runs_along = np.ones(len(nodes), dtype=bool)
        for links in system.dirichlet_links:
            if links.dim != dim:
                continue
            runs_along[links.slots[links.to_free]] = False
            neighbours = np.searchsorted(nodes, links.neighbours).clip(max=len(nodes) - 1)
            rate[links.slots] += links.conductance * (move[neighbours] - move[links.slots])
        for surface in system.surfaces:
            if surface.dim != dim:
                continue
            is_shared = ~system.free.take(surface.nodes)
            slots = np.searchsorted(nodes, surface.nodes[is_shared])
            if surface.condition.is_dirichlet:
                runs_along[slots] = False
                continue
            own = u[surface.nodes]
            moved = own.copy()
            moved[is_shared] += move[slots]
            rate[slots] += (surface.heat_rate(moved, end) - surface.heat_rate(own, start))[is_shared]
        return runs_along * rate

    @cached_property
    def _dirichlet_capacity(self) -> np.ndarray:
        return self.system.capacity.at(np.unravel_index(self.system.dirichlet.nodes, self.system.shape))


METHOD = ADI()
