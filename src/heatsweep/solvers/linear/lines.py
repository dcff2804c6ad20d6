"""Thomas factors of I - span*A along one dimension, for ADI and for rods."""

import math

import numpy as np

from heatsweep.kernels.tridiagonal import Factors, factorise
from heatsweep.system.rates import Exchange, conduction_rates, separate
from heatsweep.system.system import System


def line_factors(system: System, dim: int, span: float, t: float, surface: Exchange) -> Factors:
    """One line's factors where all are alike. Dirichlet nodes get identity rows."""
    if lines := separate(system, t):
        line, free = lines[dim], np.zeros(system.shape[dim])
        free[line.free] = span
        arrays, shape = (1 + free * line.decay, free * line.below, free * line.above), (1, -1, 1)
    else:
        rates = [
            rate if rate.ndim == system.grid.ndim else system.grid.along(dim, rate)
            for rate in conduction_rates(system, dim)
        ]
        below, above = (span * rate * system.free for rate in rates)
        diagonal = 1 + below + above
        np.add.at(diagonal.reshape(-1), surface.nodes, span * surface.loss)
        arrays, shape = (diagonal, below, above), as_lines(system.shape, dim)
    scale, down, up = (array.reshape(shape) for array in arrays)
    factorise(scale, down, up)
    return scale, down, up


def as_lines(shape: tuple[int, ...], dim: int) -> tuple[int, int, int]:
    """A field's shape as (outer, n, inner), with `dim` in the middle."""
    return math.prod(shape[:dim]), shape[dim], math.prod(shape[dim + 1 :])
