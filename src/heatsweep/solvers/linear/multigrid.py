"""Conjugate gradients under geometric multigrid, for a symmetric matrix on a tensor grid. No matrix is assembled."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.solvers.linear.algebraic import AlgebraicMultigrid
from heatsweep.solvers.linear.coarsening import FIXED, Network, coarsened
from heatsweep.solvers.linear.conjugate import conjugate_gradients
from heatsweep.solvers.linear.elimination import Banded, PlaneByPlane
from heatsweep.solvers.linear.levels import CompiledLevel, NumpyLevel, precision_for
from heatsweep.solvers.linear.solver import PRECISION, Price
from heatsweep.system.parts.jacobian import Coupling, Jacobian

_MOST_ITERATIONS = 80  # after which algebraic multigrid takes over
_COARSEST_WORK = 1e6  # nodes times the square of those in a plane, on the level that is solved by elimination
_MOST_PLANES = 100  # of that level, for a loop in Python over them
_CHEAP_LEVEL = 0.3  # of the finest one's nodes: a smaller level is swept twice
_TWICE_VISITED = 0.1  # likewise: a smaller one is visited twice, if it is also cheap beside the one above it


class Multigrid:
    """A linear solver that preconditions each iteration by one cycle.

    The cycle makes a red–black sweep on the way down, and its reverse on the way up. It is a V through the
    large levels and a W through the small ones, whose cells fit the body's edges badly; so the iterations
    do not grow with the grid. Where it does not converge, algebraic multigrid takes over.
    """

    def __init__(
        self, matrix: Jacobian, tolerance: float, planes: list[dict[int, np.ndarray]], threads: int, is_compiled: bool
    ) -> None:
        """Build the levels. `planes` marks those that each drops, as `coarsening.planes_to_drop` gives them.

        They work by the kernels if `is_compiled`, and otherwise in NumPy on one thread.
        """
        self.matrix = matrix
        self.tolerance = tolerance
        self.cycles = 0
        links = [coupling.from_first for coupling in matrix.couplings]
        network = Network(links, np.where(matrix.free, matrix.diagonal_term, 0.0))
        network.diagonal_term[~matrix.free & (network.diagonal() > 0)] = FIXED
        level_of: Callable[[Network], CompiledLevel | NumpyLevel]
        if is_compiled:
            level_of = partial(CompiledLevel, threads=threads, scratch={})
        else:
            level_of = partial(NumpyLevel, dtype=precision_for(network))
        self.levels = [level_of(network)]
        for masks in planes:
            width = network.diagonal_term[0].size
            if network.diagonal_term.size * width**2 <= _COARSEST_WORK:
                break
            for dim, is_dropped in masks.items():
                network, transfer = coarsened(network, dim, is_dropped)
                self.levels[-1].add_transfer(transfer, network.diagonal_term.shape)
            self.levels.append(level_of(network))
        self._coarsest = network
        self._has_failed = False

    @cached_property
    def _eliminate(self) -> Banded | PlaneByPlane:
        """The solver of the coarsest level."""
        last = self.levels[-1]
        network = self._coarsest
        couplings = [Coupling(AxisLinks(last.shape, dim), own, own) for dim, own in enumerate(network.links)]
        matrix = Jacobian(last.free, network.diagonal_term, couplings, True)
        if isinstance(last, NumpyLevel) and last.shape[0] <= _MOST_PLANES:
            return PlaneByPlane(matrix)
        return Banded(matrix, 0.0)

    @cached_property
    def _algebraic(self) -> AlgebraicMultigrid:
        """The solver that takes over where the coarse grids cannot follow the body.

        Materials that conduct best in different directions are one such case.
        """
        self.levels = []
        return AlgebraicMultigrid(self.matrix, self.tolerance)

    def __call__(self, rate: np.ndarray, beside: float = 0.0, precision: float = PRECISION) -> np.ndarray:
        if not self._has_failed:
            try:
                found = self._iterate(rate, beside, precision)
                if found is not None:
                    return found.reshape(rate.shape)
            except SolveError:
                pass  # the coarsest matrix is singular
            self._has_failed = True
        return self._algebraic(rate, beside, precision)

    def _iterate(self, rate: np.ndarray, beside: float, precision: float) -> np.ndarray | None:
        finest = self.levels[0]

        def negated(x: np.ndarray) -> np.ndarray:
            return finest.negated(x).ravel()

        def cycle(residual: np.ndarray) -> np.ndarray:
            self.cycles += 1
            return self._cycle(0, residual).astype(float, copy=False).ravel()

        known = np.where(self.matrix.free, rate, 0.0).ravel()
        # Rates of about 1 stay within the range of single precision. Dividing by a power of two changes no digit.
        unit = 2.0 ** math.frexp(max(known.max(), -known.min()))[1]
        known /= unit
        tolerance, beside = self.tolerance / unit, beside / unit
        found = conjugate_gradients(negated, cycle, known, tolerance, beside, precision, _MOST_ITERATIONS)
        return None if found is None else np.multiply(found, unit, out=found)

    def _cycle(self, depth: int, b: np.ndarray) -> np.ndarray:
        """Return the correction that one cycle, from level `depth` down, makes of the heat rates `b`."""
        level = self.levels[depth]
        if not level.transfers:
            return self._eliminate(b.reshape(level.shape))
        sweeps = 2 if level.free.size < _CHEAP_LEVEL * self.levels[0].free.size else 1
        coarse_rates = level.descend(b, sweeps)
        correction = self._cycle(depth + 1, coarse_rates)
        coarse = self.levels[depth + 1]
        is_cheap = coarse.free.size < min(_CHEAP_LEVEL * level.free.size, _TWICE_VISITED * self.levels[0].free.size)
        if coarse.transfers and is_cheap:
            correction = correction.copy()
            correction += self._cycle(depth + 1, coarse_rates + coarse.negated(correction))
        return level.ascend(correction, sweeps)

    @staticmethod
    def price(shape: tuple[int, ...]) -> Price:
        nodes = math.prod(shape)
        return Price(setup=4e-3 + 1.2e-7 * nodes, solve=4e-3 + 4e-7 * nodes, memory=130 * nodes, is_threaded=True)
