"""Gaussian elimination: within the band by LAPACK, or sparse by SuperLU."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

from heatsweep.clock import untimed
from heatsweep.errors import SolveError
from heatsweep.solvers.linear.solver import PRECISION, TOO_THIN, Price, padded
from heatsweep.system.parts.jacobian import Jacobian


def bandwidth(shape: tuple[int, ...]) -> int:
    """Return how far the band of a tensor grid's matrix reaches on each side of the diagonal, at its narrowest."""
    return math.prod(shape) // max(shape)


def _singular() -> SolveError:
    return SolveError(
        f"the equations are singular to round-off: a film, contact or property is near zero beside the rest. "
        f"{TOO_THIN}. If a steady problem's only film varies with T, give a solver.guess at which it passes heat"
    )


# Each of these factorises a matrix, given its diagonals by their offsets, and returns LAPACK's solver. It returns None
# if the matrix does not suit the method.
_Substitute = Callable[[np.ndarray], tuple[np.ndarray, int]]


def _by_thomas(bands: dict[int, np.ndarray]) -> _Substitute | None:
    *factors, failed = scipy.linalg.lapack.dgttrf(bands[-1][:-1], bands[0], bands[1][1:])
    return None if failed else partial(scipy.linalg.lapack.dgttrs, *factors)


def _by_cholesky(bands: dict[int, np.ndarray], width: int) -> _Substitute | None:
    packed = np.zeros((width + 1, len(bands[0])), order="F")
    for offset, band in bands.items():
        if offset <= 0:
            packed[-offset] = band
    factor, failed = scipy.linalg.lapack.dpbtrf(packed, lower=True, overwrite_ab=True)
    return None if failed else partial(scipy.linalg.lapack.dpbtrs, factor, lower=True)


def _by_lu(bands: dict[int, np.ndarray], width: int) -> _Substitute | None:
    packed = np.zeros((3 * width + 1, len(bands[0])), order="F")
    for offset, band in bands.items():
        packed[2 * width - offset] = band
    factors, pivots, failed = scipy.linalg.lapack.dgbtrf(packed, width, width, overwrite_ab=True)
    return None if failed else partial(scipy.linalg.lapack.dgbtrs, factors, width, width, ipiv=pivots)


class Banded:
    """The factors of a tensor grid's matrix, within its band. The longest axis runs slowest, to keep that narrow.

    A band that is one wide takes Thomas's algorithm. A wider one takes Cholesky's method, which is a quarter of the
    work of LU, if the matrix is symmetric and positive definite.
    """

    def __init__(self, matrix: Jacobian, tolerance: float) -> None:
        with untimed():
            import scipy.linalg  # noqa: F401

        self.longest = int(np.argmax(matrix.free.shape))
        self.free = matrix.free.swapaxes(0, self.longest)
        width = bandwidth(self.free.shape)
        bands = matrix.bands(slowest=self.longest)
        if width == 1 and self.free.size > 2 and 1 in bands:
            substitute = _by_thomas(bands)
        else:
            substitute = (_by_cholesky(bands, width) if matrix.is_symmetric else None) or _by_lu(bands, width)
        if substitute is None:
            raise _singular()
        self.substitute = substitute

    def __call__(self, rate: np.ndarray, beside: float = 0.0, precision: float = PRECISION) -> np.ndarray:
        found, _ = self.substitute(np.where(self.free, rate.swapaxes(0, self.longest), 0.0).ravel())
        return np.ascontiguousarray(found.reshape(self.free.shape).swapaxes(0, self.longest))

    @staticmethod
    def price(shape: tuple[int, ...], is_symmetric: bool = False) -> Price:
        """The cost is a call's overhead, and then in proportion to the entries of the band."""
        nodes = math.prod(shape)
        entries = nodes * bandwidth(shape) * (1 if is_symmetric else 3)
        setup = 5e-5 + 5e-8 * nodes + 6e-9 * entries
        return Price(setup, solve=2e-5 + 1e-8 * nodes + 7e-10 * entries, memory=8 * entries)


class PlaneByPlane:
    """Eliminates a small symmetric matrix on a tensor grid a plane at a time, in NumPy alone.

    It is the Thomas algorithm with a block for each plane: S₀ = D₀, and Sᵢ = Dᵢ − Lᵢ Sᵢ₋₁⁻¹ Lᵢ, where Dᵢ joins the
    nodes of plane i to each other, and the diagonal Lᵢ joins them to the plane before. It is for a few dozen planes,
    since SciPy's band solver takes longer to load than a small body takes to solve.
    """

    def __init__(self, matrix: Jacobian) -> None:
        self.free = matrix.free
        width = self.free[0].size
        bands = {offset: band.reshape(-1, width) for offset, band in matrix.bands().items()}
        within = {offset: band for offset, band in bands.items() if abs(offset) < width}
        blocks = sum(np.eye(width, k=offset) * band[:, None, :] for offset, band in within.items())
        self.links = bands.get(width, np.zeros_like(bands[0]))  # each plane's L
        self.inverses: list[np.ndarray] = []  # of each plane's S
        for block, links in zip(np.asarray(blocks), self.links, strict=True):
            if self.inverses:
                block -= links[:, None] * self.inverses[-1] * links
            try:
                self.inverses.append(np.linalg.inv(block))
            except np.linalg.LinAlgError:
                raise _singular() from None

    def __call__(self, rate: np.ndarray) -> np.ndarray:
        found = np.where(self.free, rate, 0.0).reshape(self.links.shape)
        found[0] = self.inverses[0] @ found[0]
        for plane in range(1, len(found)):
            found[plane] = self.inverses[plane] @ (found[plane] - self.links[plane] * found[plane - 1])
        for plane in reversed(range(len(found) - 1)):
            found[plane] -= self.inverses[plane] @ (self.links[plane + 1] * found[plane + 1])
        return found.reshape(self.free.shape)


def sparse_factors(matrix: Any) -> Any:
    """Factorise a diagonally dominant matrix by SuperLU. It needs no pivoting, and keeps a symmetric ordering's fill.

    Supernodes are not relaxed: as a split mesh is numbered, that fills the factors with zeros, at ten times the cost.
    """
    with untimed():
        import scipy.sparse.linalg

    return scipy.sparse.linalg.splu(
        matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, relax=1, options={"SymmetricMode": True}
    )


class Sparse:
    """The sparse LU factors of the matrix of any grid."""

    def __init__(self, matrix: Jacobian, tolerance: float) -> None:
        self.free = matrix.free
        try:
            self.factors = sparse_factors(matrix.sparse())
        except RuntimeError:
            raise _singular() from None

    def __call__(self, rate: np.ndarray, beside: float = 0.0, precision: float = PRECISION) -> np.ndarray:
        found = np.zeros(self.free.shape)
        known = rate[self.free]
        found[self.free] = self.factors.solve(padded(known, self.factors.shape[0]))[: len(known)]
        return found

    @staticmethod
    def price(shape: tuple[int, ...]) -> Price:
        """The cost goes by the factors' entries: n log n of them in 2D, and n^(4/3) in 3D, where the work is n²."""
        nodes = math.prod(shape)
        if len(shape) < 3:
            fill = 3.8 * nodes * math.log2(nodes)
            setup = 8e-8 * fill
        else:
            fill = 15 * nodes ** (4 / 3)
            setup = 3e-9 * nodes**2 + 5e-8 * fill
        return Price(setup, solve=2e-9 * fill, memory=20 * fill)

    @staticmethod
    def with_blocks(price: Price, blocks: list[float]) -> Price:
        """Add the cost of dense blocks of so many rows each."""
        entries = sum(rows**2 for rows in blocks)
        setup = 1.5e-7 * entries + 3e-10 * sum(rows**3 for rows in blocks)
        return Price(price.setup + setup, price.solve + 2e-9 * entries, price.memory + 80 * entries)
