"""Solves a separable system in the modes of its axes, where every equation stands alone.

An evenly spaced axis has sines or cosines for modes, and a fast transform. Any other is diagonalised.
"""

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from heatsweep.clock import untimed
from heatsweep.solvers.linear.solver import PRECISION, LinearSolve, Price
from heatsweep.system.rates import Line, separate
from heatsweep.system.system import System

LONGEST_DENSE_AXIS = 3_000
Transform = Callable[..., np.ndarray]


def _is_trigonometric(line: Line) -> bool:
    """Tell whether the modes of an axis are sines or cosines."""
    return line.is_plain and not line.loss.any() and len(line.mass[line.free]) > 1


def _trigonometric(line: Line) -> tuple[np.ndarray, Transform, Transform]:
    """Return the rates λ = (4k/ρcΔx²) sin²(πm/2N) of an even axis's modes m, and the transforms to and from them."""
    with untimed():
        import scipy.fft

    intervals = len(line.mass) - 1
    is_dirichlet_low = line.free.start == 1
    is_dirichlet_high = line.free.stop == intervals
    free_nodes = line.free.stop - line.free.start
    dirichlet_ends = len(line.mass) - free_nodes
    waves = np.arange(free_nodes) + dirichlet_ends / 2  # half waves along the axis
    rates = 2 * line.above[0] * np.sin(np.pi * waves / (2 * intervals)) ** 2
    kind = 1 if is_dirichlet_low == is_dirichlet_high else 2
    if is_dirichlet_low:
        return rates, partial(scipy.fft.idst, type=kind), partial(scipy.fft.dst, type=kind)
    return rates, partial(scipy.fft.idct, type=kind), partial(scipy.fft.dct, type=kind)


def _diagonalised(line: Line) -> tuple[np.ndarray, Transform, Transform]:
    """Return the rates of any axis's modes, and the transforms to and from them.

    They come from the eigenvectors of M^(-1/2) K M^(-1/2), which is symmetric and tridiagonal. M holds
    the line's masses, and K its conductances.
    """
    root = np.sqrt(line.mass[line.free])
    links = np.sqrt(line.above[line.free][:-1] * line.below[line.free][1:])
    with untimed():
        import scipy.linalg

    rates, vectors = scipy.linalg.eigh_tridiagonal(line.decay[line.free], -links)
    if line.free == slice(0, len(line.mass)) and not line.loss.any():
        rates[0] = 0.0  # an insulated axis keeps its mean exactly

    def apply(matrix: np.ndarray, field: np.ndarray, axis: int) -> np.ndarray:
        return np.moveaxis(np.tensordot(field, matrix, axes=(axis, 0)), -1, axis)

    return rates, partial(apply, vectors * root[:, None]), partial(apply, (vectors / root[:, None]).T)


class Modes:
    """The fast diagonalisation of Lynch, Rice and Thomas (1964).

    C holds the heat capacities and K the conductances. `box` slices the free nodes out of a field. The modes'
    amplitudes have its shape, and so do their `rates`, the eigenvalues of C⁻¹K.
    """

    def __init__(self, system: System, lines: list[Line]) -> None:
        self.system = system
        self.box = tuple(line.free for line in lines)
        self._forward: list[Transform] = []
        self._backward: list[Transform] = []
        rates_by_axis = []
        largest_dense = 0.0
        for dim, line in enumerate(lines):
            if _is_trigonometric(line):
                rates, forward, backward = _trigonometric(line)
            else:
                rates, forward, backward = _diagonalised(line)
                largest_dense += rates.max()
            rates_by_axis.append(system.grid.along(dim, rates))
            self._forward.append(forward)
            self._backward.append(backward)
        self.rates = reduce(np.add, rates_by_axis)
        # Diagonalising finds each rate only to round-off of the largest.
        self.rate_error = np.finfo(float).eps * largest_dense

    @staticmethod
    def lines_of(system: System) -> list[Line] | None:
        """Return the system as one line for each axis, or None if it has no modes that can be found."""
        lines = None if system.loads.conductance_varies else separate(system)
        if lines is None or any(line.free.stop <= line.free.start for line in lines):
            return None
        if any(len(line.mass) > LONGEST_DENSE_AXIS and not _is_trigonometric(line) for line in lines):
            return None
        return lines

    @classmethod
    def of(cls, system: System) -> "Modes | None":
        lines = cls.lines_of(system)
        return cls(system, lines) if lines else None

    @staticmethod
    def price(shape: tuple[int, ...]) -> Price:
        nodes = math.prod(shape)
        return Price(setup=1e-3, solve=1e-4 + 3e-8 * len(shape) * nodes, memory=40 * nodes)

    def relative_error(self, shift: float = 0.0) -> float:
        """Estimate the relative error of a solve with shift·C + K."""
        slowest = self.rates.min() + shift
        return float(self.rate_error / slowest) if slowest > 0 else np.inf

    def forward(self, field: np.ndarray) -> np.ndarray:
        """Transform a field into the amplitudes of the modes."""
        field = field[self.box]
        for dim, transform in enumerate(self._forward):
            field = transform(field, axis=dim)
        return field

    def backward(self, amplitudes: np.ndarray) -> np.ndarray:
        """Transform amplitudes into a field, on the free nodes alone."""
        for dim, transform in enumerate(self._backward):
            amplitudes = transform(amplitudes, axis=dim)
        return amplitudes

    def solver(self, shift: float = 0.0) -> LinearSolve:
        """Return a solver for the matrix shift·C + K."""

        def solve(rate: np.ndarray, beside: float = 0.0, precision: float = PRECISION) -> np.ndarray:
            amplitudes = self.forward(rate / self.system.capacity.full)
            amplitudes /= self.rates + shift
            found = np.zeros(rate.shape)
            found[self.box] = self.backward(amplitudes)
            return found

        return solve
