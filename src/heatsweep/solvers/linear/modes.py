"""A separable model in the modes of its axes, where every equation stands alone.

An evenly spaced axis has sines or cosines for modes, and a fast transform. Any other is diagonalised.
"""

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np
import scipy

from heatsweep.solvers.linear.solver import PRECISION, LinearSolve, Price
from heatsweep.system.rates import Line, separate
from heatsweep.system.system import System

LONGEST_DENSE_AXIS = 3_000
Transform = Callable[..., np.ndarray]


def _is_trigonometric(line: Line) -> bool:
    return line.is_plain and not line.loss.any() and len(line.mass[line.free]) > 1


def _trigonometric(line: Line) -> tuple[np.ndarray, Transform, Transform]:
    """The rates λ = (4k/ρcΔx²) sin²(πm/2N) of the modes m, and the transforms to and from them."""
    intervals = len(line.mass) - 1
    is_dirichlet_low, is_dirichlet_high = line.free.start == 1, line.free.stop == intervals
    waves = np.arange(line.free.stop - line.free.start) + (is_dirichlet_low + is_dirichlet_high) / 2
    rates = 2 * line.above[0] * np.sin(np.pi * waves / (2 * intervals)) ** 2
    kind = 1 if is_dirichlet_low == is_dirichlet_high else 2
    pair = (scipy.fft.idst, scipy.fft.dst) if is_dirichlet_low else (scipy.fft.idct, scipy.fft.dct)
    return rates, partial(pair[0], type=kind), partial(pair[1], type=kind)


def _diagonalised(line: Line) -> tuple[np.ndarray, Transform, Transform]:
    """The same from the eigenvectors of M^(-1/2) K M^(-1/2), which is symmetric and tridiagonal."""
    root = np.sqrt(line.mass[line.free])
    links = np.sqrt(line.above[line.free][:-1] * line.below[line.free][1:])
    rates, vectors = scipy.linalg.eigh_tridiagonal(line.decay[line.free], -links)
    if line.free == slice(0, len(line.mass)) and not line.loss.any():
        rates[0] = 0.0  # an insulated axis keeps its mean exactly

    def apply(matrix: np.ndarray, field: np.ndarray, axis: int) -> np.ndarray:
        return np.moveaxis(np.tensordot(field, matrix, axes=(axis, 0)), -1, axis)

    return rates, partial(apply, vectors * root[:, None]), partial(apply, (vectors / root[:, None]).T)


class Modes:
    """The fast diagonalisation of Lynch, Rice and Thomas (1964).

    `box` slices the free nodes out of a field. Amplitudes and `rates`, the eigenvalues of C⁻¹K, have its shape.
    """

    def __init__(self, system: System, lines: list[Line]) -> None:
        self.system = system
        self.box = tuple(line.free for line in lines)
        axes = [(_trigonometric if _is_trigonometric(line) else _diagonalised)(line) for line in lines]
        self.rates = reduce(np.add, (system.grid.along(dim, rates) for dim, (rates, _, _) in enumerate(axes)))
        self._forward, self._backward = [axis[1] for axis in axes], [axis[2] for axis in axes]
        # Diagonalising finds each rate only to round-off of the largest.
        dense = [rates.max() for line, (rates, _, _) in zip(lines, axes, strict=True) if not _is_trigonometric(line)]
        self.rate_error = np.finfo(float).eps * sum(dense)

    @staticmethod
    def lines_of(system: System) -> list[Line] | None:
        """The model's lines, if it has modes that can be found."""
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
        """Of a solve with C*shift + K."""
        slowest = self.rates.min() + shift
        return float(self.rate_error / slowest) if slowest > 0 else np.inf

    def forward(self, field: np.ndarray) -> np.ndarray:
        field = field[self.box]
        for dim, transform in enumerate(self._forward):
            field = transform(field, axis=dim)
        return field

    def backward(self, amplitudes: np.ndarray) -> np.ndarray:
        """On the free nodes alone."""
        for dim, transform in enumerate(self._backward):
            amplitudes = transform(amplitudes, axis=dim)
        return amplitudes

    def solver(self, shift: float = 0.0) -> LinearSolve:
        """For the matrix C*shift + K."""

        def solve(rate: np.ndarray, beside: float = 0.0, precision: float = PRECISION) -> np.ndarray:
            amplitudes = self.forward(rate / self.system.capacity.full)
            amplitudes /= self.rates + shift
            found = np.zeros(rate.shape)
            found[self.box] = self.backward(amplitudes)
            return found

        return solve
