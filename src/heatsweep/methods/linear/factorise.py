"""Linear solves on the grid: banded or sparse LU, or multigrid where those would be too slow."""

from typing import Literal, Protocol

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from heatsweep.clock import untimed
from heatsweep.errors import SolveError
from heatsweep.model.stencil import Stencil

NARROW = 48  # the widest band that LAPACK factorises faster than SuperLU
# The most unknowns worth factorising, by use and number of dimensions.
_LU_LIMITS = {"once": {2: 40_000, 3: 6_000}, "often": {2: 1_200_000, 3: 30_000}}

Use = Literal["once", "often", "direct"]


class LinearSolve(Protocol):
    def __call__(self, heat: np.ndarray, beside: float = 0.0) -> np.ndarray:
        """The field, zero outside the free nodes, that the matrix takes to `heat`.

        `beside` is the size of the temperatures that it will be added to, which tells an iteration how hard to work.
        """


def bandwidth(shape: tuple[int, ...]) -> int:
    return int(np.prod(shape[1:]))


def factorise(stencil: Stencil, use: Use, tolerance: float) -> LinearSolve:
    """`tolerance` is the error, in degrees, that an iterative solve may leave."""
    free = stencil.free
    if bandwidth(free.shape) <= NARROW or not free.any():
        return _banded(stencil)
    if use == "direct" or np.count_nonzero(free) <= _LU_LIMITS[use][free.ndim]:
        return _sparse(stencil)
    with untimed():
        from heatsweep.methods.linear.multigrid import Multigrid

    return Multigrid(stencil, tolerance)


def _singular() -> SolveError:
    return SolveError("the equations are singular to round-off. Check for properties or film coefficients near zero")


def _banded(stencil: Stencil) -> LinearSolve:
    free, bands, width = stencil.free, stencil.bands(), bandwidth(stencil.free.shape)
    if width == 1 and free.size > 2:
        *thomas, failed = lapack.dgttrf(bands[-1][:-1], bands[0], bands[1][1:])
    else:
        packed = np.zeros((3 * width + 1, free.size), order="F")
        for offset, band in bands.items():
            packed[2 * width - offset] = band
        thomas = []
        packed, pivots, failed = lapack.dgbtrf(packed, width, width, overwrite_ab=True)
    if failed:
        raise _singular()

    def solve(heat: np.ndarray, beside: float = 0.0) -> np.ndarray:
        known = np.where(free, heat, 0.0).ravel()
        found = lapack.dgttrs(*thomas, known) if thomas else lapack.dgbtrs(packed, width, width, known, pivots)
        return found[0].reshape(free.shape)

    return solve


def _sparse(stencil: Stencil) -> LinearSolve:
    free = stencil.free
    try:
        # The matrix is diagonally dominant, so it needs no pivoting and keeps the fill of a symmetric ordering.
        factors = splu(stencil.sparse().tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        raise _singular() from None

    def solve(heat: np.ndarray, beside: float = 0.0) -> np.ndarray:
        found = np.zeros(free.shape)
        found[free] = factors.solve(heat[free])
        return found

    return solve
