"""A stream that warms as it passes the faces which name it, and stores no heat: ṁ·c·dθ/ds = h·P·(T − θ).

The walls' nodes at one position along its way make a *reach*, which is a heat exchanger of its own. With G = Σ h·A,
N = G/(ṁ·c) and T̄ the walls' mean by h·A, the fluid that enters a reach at θ

    leaves it at θ + ε·(T̄ − θ), where ε = 1 − exp(−N), and has the mean temperature θ̄ = T̄ + (θ − T̄)·ε/N.

Each node gets h·A·(θ̄ − T), and those add up to just what the fluid loses. This is of second order, and keeps the fluid
between its inlet and the walls however slow it is.

The rate follows the stream from its inlet. In the Jacobian θ̄ and the outlet of each reach are unknowns, which keeps
the matrix sparse, so that one solve gives the body and the stream together.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.fluids import Fluid
from heatsweep.problem.values.value import evaluate, variables
from heatsweep.system.laws.law import NUDGE, FluxFormula
from heatsweep.system.parts.jacobian import Jacobian, SparseBlock
from heatsweep.system.terms.fluids import FluidTerm
from heatsweep.system.terms.surfaces import Surface
from heatsweep.system.terms.transfers import FormulaTransfer

_SAME_PLANE = 1e-9  # of the axis


@dataclass(frozen=True)
class _Reaches:
    """The h·A of each member, and G, ε and ε/N of each reach in turn."""

    films: np.ndarray
    conductance: np.ndarray
    effectiveness: np.ndarray
    memory: np.ndarray  # the share of its entering temperature in θ̄
    shares: np.ndarray  # of each member in its reach's T̄
    recurrence: np.ndarray  # from reach to reach, as the two diagonals of a matrix


class Stream(FluidTerm):
    """`films` give each member's h·A, and `reach_of` numbers its reach, from the inlet on.

    `way` lists the positions of the walls' nodes along the stream, each once and in that order.
    """

    is_stream = True
    is_one_way = True

    def __init__(self, mesh: Mesh, surfaces: list[Surface], fluid: Fluid) -> None:
        super().__init__(mesh, surfaces, fluid)
        starts = np.cumsum([0, *(len(surface.nodes) for surface in surfaces)])
        self.films = []
        for start, surface in zip(starts, surfaces, strict=False):
            values = {"h": surface.condition.h, "kelvins": self.units.kelvins}
            formula = FluxFormula("h*kelvins", values, refused_if="h < 0")
            walls = start + np.arange(len(surface.nodes))
            self.films.append(FormulaTransfer(walls, None, surface.site.area, formula, surface.site.positions))
        varying = frozenset().union(variables(fluid.mass_flow), *(film.variables for film in self.films))
        self.is_linear = varying.isdisjoint("tT")
        self._constant_reaches: _Reaches | None = None

        # Each half of a node's faces is a surface of its own, a negligible way upstream or downstream of the node.
        grid, sense = mesh.grid, -1 if fluid.runs_backwards else 1
        [axis] = [axis for axis in grid.lattice.axes if axis.name == fluid.along]
        nodes = np.broadcast_to(grid.nodes[axis.name], grid.shape).take(self.members)
        halves = np.concatenate([[], *(surface.site.positions[axis.name] for surface in surfaces)])
        sides = sense * np.sign(np.round((halves - nodes) / axis.offset)).astype(int)
        travelled = np.unique(sense * nodes)
        travelled = travelled[np.diff(travelled, prepend=-np.inf) > _SAME_PLANE * np.ptp(axis.nodes)]
        planes = np.searchsorted(travelled, sense * nodes, "right") - 1
        reaches, self.reach_of = np.unique(3 * planes + sides, return_inverse=True)
        self.reach_count = len(reaches)
        self.way = sense * travelled + 0.0
        self._reaches_before = np.searchsorted(reaches, 3 * np.arange(len(travelled)))
        self._reaches_before[:1], self._reaches_before[-1:] = 0, len(reaches)

    def film_conductances(self, u: np.ndarray, t: float) -> np.ndarray:
        """Return the h·A of each member, from their temperatures."""
        return np.concatenate([[], *(film.at(u[film.takers], None, t) for film in self.films)])

    def _reaches(self, u: np.ndarray, t: float) -> _Reaches:
        """Return the reaches between walls at the temperatures `u`. Those of a linear stream never change."""
        if self._constant_reaches:
            return self._constant_reaches
        films = self.film_conductances(u, t)
        conductance = np.bincount(self.reach_of, films)
        is_wet = conductance > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            units = np.where(is_wet, conductance / self.capacity_rate(t), 0.0)
            effectiveness = -np.expm1(-units)
            memory = np.where(is_wet, effectiveness / units, 1.0)
            shares = np.where(is_wet[self.reach_of], films / conductance[self.reach_of], 0.0)
        recurrence = np.array([np.ones(is_wet.size + 1), np.append(effectiveness - 1, 0.0)])
        reaches = _Reaches(films, conductance, effectiveness, memory, shares, recurrence)
        if self.is_linear:
            self._constant_reaches = reaches
        return reaches

    def _followed(self, u: np.ndarray, reaches: _Reaches, t: float) -> tuple[np.ndarray, np.ndarray]:
        """Follow the stream past walls at the temperatures `u`.

        Returns the temperatures at which it enters each reach and leaves the last, and the θ̄ beside each member.
        """
        walls = np.bincount(self.reach_of, reaches.shares * u)
        known = np.append(evaluate(self.fluid.inlet or 0.0, {"t": t}), reaches.effectiveness * walls)
        entering, _ = scipy.linalg.lapack.dtbtrs(reaches.recurrence, known, uplo="L")
        return entering, (walls + reaches.memory * (entering[:-1] - walls))[self.reach_of]

    def heat_rate(self, u: np.ndarray, t: float) -> np.ndarray:
        reaches = self._reaches(u, t)
        _, beside = self._followed(u, reaches, t)
        return np.asarray(reaches.films * (beside - u))

    def add_to_jacobian(self, u: np.ndarray, t: float, jacobian: Jacobian) -> None:
        """Where h varies with T, a node's h·A counts with its slope, as minus the derivative of the node's own heat."""
        u, reach = u.take(self.members), self.reach_of
        reaches = self._reaches(u, t)
        films = reaches.films
        _, beside = self._followed(u, reaches, t)
        slopes = films + (self.film_conductances(u + NUDGE, t) - films) / NUDGE * (u - beside)
        shares = np.divide(slopes, reaches.conductance[reach], out=np.zeros(len(u)), where=films > 0)
        means, outlets = jacobian.further_unknowns(2 * self.reach_count).reshape(2, -1)
        entries = [
            (self.members, self.members, slopes),
            (self.members, means[reach], -films),
            (means[reach], self.members, -(1 - reaches.memory[reach]) * shares),
            (outlets[reach], self.members, -reaches.effectiveness[reach] * shares),
            (means[1:], outlets[:-1], -reaches.memory[1:]),
            (outlets[1:], outlets[:-1], reaches.effectiveness[1:] - 1),
        ]
        jacobian.blocks.append(SparseBlock(*map(np.concatenate, zip(*entries, strict=True))))

    def _entering(self, u: np.ndarray, t: float) -> np.ndarray:
        walls = u.take(self.members)
        return self._followed(walls, self._reaches(walls, t), t)[0]

    def temperature(self, u: np.ndarray, t: float) -> float:
        """It is that of the outlet."""
        return float(self._entering(u, t)[-1])

    def profile(self, u: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions of the walls' nodes along the way, and the temperature that the stream has at each."""
        return self.way, self._entering(u, t)[self._reaches_before]
