"""Thomas factors of I − span·A, where A is the part of ∂(du/dt)/∂u that acts along one dimension."""

import math

import numpy as np

from heatsweep.kernels.tridiagonal import Factors, factorise
from heatsweep.system.rates import Exchange, conduction_rates, separate
from heatsweep.system.system import System


def line_factors(system: System, dim: int, span: float, t: float, surface: Exchange) -> Factors:
    """Factorise every line along `dim` at time t, or just one where all are alike.

    `surface` is what the surfaces at the lines' ends do. Dirichlet nodes get rows of the identity.
    """
    if lines := separate(system, t):
        line = lines[dim]
        spans = np.zeros(system.shape[dim])
        spans[line.free] = span
        below = spans * line.below
        above = spans * line.above
        diagonal = 1 + spans * line.decay
        shape = (1, -1, 1)
    else:
        below, above = conduction_rates(system, dim)
        if below.ndim != system.grid.ndim:  # the rates are given along one line
            below, above = system.grid.along(dim, below), system.grid.along(dim, above)
        below = span * below * system.free
        above = span * above * system.free
        diagonal = 1 + below + above
        np.add.at(diagonal.reshape(-1), surface.nodes, span * surface.loss)
        shape = as_lines(system.shape, dim)
    factors = (diagonal.reshape(shape), below.reshape(shape), above.reshape(shape))
    factorise(*factors)
    return factors


def as_lines(shape: tuple[int, ...], dim: int) -> tuple[int, int, int]:
    """Regroup a field's shape as (outer, n, inner), with `dim` in the middle."""
    return math.prod(shape[:dim]), shape[dim], math.prod(shape[dim + 1 :])
