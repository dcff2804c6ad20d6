"""Conjugate gradients under geometric multigrid, for a symmetric matrix on a tensor grid. No matrix is assembled."""

import math
from functools import cached_property

import numpy as np

from heatsweep.errors import SolveError
from heatsweep.kernels import multigrid as kernels
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.solvers.linear.algebraic import AlgebraicMultigrid
from heatsweep.solvers.linear.coarsening import FIXED, Network, Transfer, coarsened
from heatsweep.solvers.linear.conjugate import conjugate_gradients
from heatsweep.solvers.linear.elimination import Banded, bandwidth
from heatsweep.solvers.linear.lines import as_lines
from heatsweep.solvers.linear.solver import PRECISION, Price
from heatsweep.system.parts.jacobian import Coupling, Jacobian
from heatsweep.threads import ThreadPool

_MOST_ITERATIONS = 80  # after which algebraic multigrid takes over
_COARSEST_WORK = 1e6  # nodes times the square of the band's width, on the level that is solved by elimination
_CHEAP_LEVEL = 0.3  # of the finest one's nodes: a smaller level is swept twice
_RED = 0
_BLACK = 1


def _in_3d(field: np.ndarray) -> np.ndarray:
    """View a field in three dimensions. A plate counts as planes of one row, since threads share out the planes."""
    return field if field.ndim == 3 else field[:, None, :]


class _Level:
    """One grid's matrix, its correction `x` to the heat rates `b`, and the transfers to the next coarser grid."""

    def __init__(self, network: Network, threads: int) -> None:
        self.shape = network.diagonal_term.shape
        diagonal = network.diagonal()
        self.free = (diagonal > 0) & (diagonal < FIXED)
        self.inverse = _in_3d(np.divide(1, diagonal, out=diagonal, where=self.free))
        self.inverse *= _in_3d(self.free)
        self.diagonal_term = _in_3d(network.diagonal_term)
        links = [_in_3d(np.ascontiguousarray(own)) for own in network.links]
        if len(links) == 2:
            links.insert(1, np.zeros((1, 1, 1)))
        self.links = tuple(links)
        self.zeros = np.zeros(self.shape[-1])
        self.x, self.spare = np.zeros((2, *self.diagonal_term.shape))
        self.transfers: list[Transfer] = []
        self.between: list[np.ndarray] = []  # the field on the coarse side of each transfer
        self.pool = ThreadPool(threads, self.diagonal_term.size)

    def relax(self, colour: int, b: np.ndarray) -> None:
        """Improve `x` by a Gauss–Seidel sweep over the nodes of one colour."""
        arrays = (self.x, b, self.links, self.inverse, self.zeros)
        self.pool.split(len(b), lambda _, first, last: kernels.relax(first, last, colour, *arrays))

    def residual(self, x: np.ndarray, b: np.ndarray, share: float = 1.0) -> np.ndarray:
        """Return share·b − A x. It is held in `spare`, which the next call overwrites."""
        arrays = (self.spare, x, b, share, self.links, self.diagonal_term, self.inverse, self.zeros)
        self.pool.split(len(x), lambda _, first, last: kernels.residual(first, last, *arrays))
        return self.spare

    def restrict(self, field: np.ndarray) -> np.ndarray:
        """Gather a field of heat rates onto the next coarser grid, one dimension at a time."""
        for transfer, coarse in zip(self.transfers, self.between, strict=True):
            kernels.restrict(*self._as_lines(transfer, coarse, field), transfer.places, self._weights(transfer))
            field = coarse
        return field

    def correct(self, coarse: np.ndarray) -> None:
        """Add the next coarser grid's correction to `x`."""
        fine_sides = [self.x, *self.between[:-1]]
        for transfer, field in zip(reversed(self.transfers), reversed(fine_sides), strict=True):
            source, target = self._as_lines(transfer, coarse, field)
            kept = 1.0 if field is self.x else 0.0
            kernels.interpolate(target, kept, source, transfer.places, self._weights(transfer))
            coarse = field

    @staticmethod
    def _as_lines(transfer: Transfer, *fields: np.ndarray) -> tuple[np.ndarray, ...]:
        outer, _, inner = as_lines(transfer.shape, transfer.dim)
        return tuple(field.reshape(outer, -1, inner) for field in fields)

    def _weights(self, transfer: Transfer) -> tuple[np.ndarray, ...]:
        return self._as_lines(transfer, *transfer.weights)


class Multigrid:
    """A linear solver that preconditions each iteration by one V-cycle.

    The cycle makes a red–black sweep on the way down, and its reverse on the way up. Where that does
    not converge, algebraic multigrid takes over.
    """

    def __init__(self, matrix: Jacobian, tolerance: float, planes: list[dict[int, np.ndarray]], threads: int) -> None:
        """Build the levels. `planes` marks those that each drops, as `coarsening.planes_to_drop` gives them."""
        self.matrix = matrix
        self.tolerance = tolerance
        self.cycles = 0
        links = [coupling.from_first for coupling in matrix.couplings]
        network = Network(links, np.where(matrix.free, matrix.diagonal_term, 0.0))
        network.diagonal_term[~matrix.free & (network.diagonal() > 0)] = FIXED
        self.levels = [_Level(network, threads)]
        for masks in planes:
            width = bandwidth(network.diagonal_term.shape)
            if network.diagonal_term.size * width**2 <= _COARSEST_WORK:
                break
            for dim, is_dropped in masks.items():
                network, transfer = coarsened(network, dim, is_dropped)
                self.levels[-1].transfers.append(transfer)
                self.levels[-1].between.append(_in_3d(np.zeros(network.diagonal_term.shape)))
            self.levels.append(_Level(network, threads))
        self._coarsest = network
        self._has_failed = False

    @cached_property
    def _eliminate(self) -> Banded:
        """The solver of the coarsest level."""
        last = self.levels[-1]
        network = self._coarsest
        couplings = [Coupling(AxisLinks(last.shape, dim), own, own) for dim, own in enumerate(network.links)]
        return Banded(Jacobian(last.free, network.diagonal_term, couplings, True), 0.0)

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
            field = x.reshape(finest.x.shape)
            return finest.residual(field, field, 0.0).ravel()

        def cycle(residual: np.ndarray) -> np.ndarray:
            self.cycles += 1
            return self._cycle(0, residual.reshape(finest.x.shape)).ravel()

        known = np.where(self.matrix.free, rate, 0.0).ravel()
        return conjugate_gradients(negated, cycle, known, self.tolerance, beside, precision, _MOST_ITERATIONS)

    def _cycle(self, depth: int, b: np.ndarray) -> np.ndarray:
        """Return the correction that one V-cycle, from level `depth` down, makes of the heat rates `b`."""
        level = self.levels[depth]
        if not level.transfers:
            return _in_3d(self._eliminate(b.reshape(level.shape)))
        is_cheap = level.x.size < _CHEAP_LEVEL * self.levels[0].x.size
        colours = (_RED, _BLACK) * (2 if is_cheap else 1)
        # From zero, the first sweep is a division. The second does not read the values that it replaces.
        np.multiply(b, level.inverse, out=level.x)
        for colour in colours[1:]:
            level.relax(colour, b)
        coarse_rates = level.restrict(level.residual(level.x, b))
        level.correct(self._cycle(depth + 1, coarse_rates))
        for colour in reversed(colours):
            level.relax(colour, b)
        return level.x

    @staticmethod
    def price(shape: tuple[int, ...]) -> Price:
        nodes = math.prod(shape)
        return Price(setup=4e-3 + 1.2e-7 * nodes, solve=4e-3 + 4e-7 * nodes, memory=130 * nodes, is_threaded=True)
