"""Which linear solver suits a system. Solves and cost estimates both ask here."""

from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from heatsweep.solvers.linear.algebraic import AlgebraicMultigrid
from heatsweep.solvers.linear.around_blocks import AroundBlocks
from heatsweep.solvers.linear.coarsening import planes_to_drop
from heatsweep.solvers.linear.elimination import Banded, Sparse, bandwidth
from heatsweep.solvers.linear.modes import Modes
from heatsweep.solvers.linear.multigrid import Multigrid
from heatsweep.solvers.linear.solver import LinearSolve, Price
from heatsweep.system.parts.jacobian import Jacobian
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

# How the matrix will be used: for one solve, for many, or by a user who asked for elimination.
Use = Literal["once", "often", "direct"]

_WIDEST_LU = 48  # the widest band that LAPACK factorises faster than SuperLU
_WIDEST_CHOLESKY = 80  # the widest that it solves with as fast; it factorises that four times as fast
_WIDEST_BESIDE_MODES = 24  # a band that is used often beats transforms up to here
# The most unknowns worth factorising, by use and number of dimensions: beside geometric multigrid, and algebraic.
_LU_LIMITS = {"once": {2: 4_000, 3: 1_500}, "often": {2: 300_000, 3: 8_000}}
_GENERAL_LU_LIMITS = {"once": {2: 40_000, 3: 6_000}, "often": {2: 1_200_000, 3: 30_000}}
# The most nodes on which a single solve runs its multigrid in NumPy. Up to here that takes at most 0.03 s longer than
# the kernels, whose loading takes 0.7 s.
_NUMPY_LIMITS = {2: 120_000, 3: 40_000}
_WIDEST_BLOCK = 400  # rows of a dense block, beyond which eliminating it costs more than iterating


def has_wide_blocks(size: SystemSize) -> bool:
    return max(size.blocks, default=0) > _WIDEST_BLOCK


def solver_class(size: SystemSize, use: Use) -> type[Banded | Sparse | AroundBlocks | Multigrid | AlgebraicMultigrid]:
    """Choose the solver for a matrix that is not taken apart into modes."""
    system = size.system
    ndim = system.grid.ndim
    fixed = size.scaled(len(system.dirichlet.nodes), ndim - 1) + size.scaled(len(system.mesh.idle_nodes), ndim)
    unknowns = size.nodes + len(system.unknowns.lumps) - fixed
    widest = _WIDEST_CHOLESKY if system.is_symmetric else _WIDEST_LU
    if not unknowns or (system.is_tensor and bandwidth(size.shape) <= widest):
        return Banded
    if size.blocks:  # multigrid's levels would fill in
        return AroundBlocks if has_wide_blocks(size) and use != "direct" else Sparse
    is_geometric = system.is_tensor and system.conduction.is_linear
    limits = _LU_LIMITS if is_geometric else _GENERAL_LU_LIMITS
    if use == "direct" or ndim == 1 or unknowns <= limits[use][ndim]:
        return Sparse
    return Multigrid if is_geometric else AlgebraicMultigrid


def prefers_modes(size: SystemSize, use: Use) -> bool:
    """Tell whether to try the system's modes first. Transforms lose only to the repeated use of a very narrow band."""
    if use == "direct" or size.system.grid.ndim == 1:
        return False
    if use == "often" and bandwidth(size.shape) <= _WIDEST_BESIDE_MODES:
        return False
    return Modes.lines_of(size.system) is not None


class Factoriser:
    """Makes the matrices of one system ready to be solved with."""

    def __init__(self, system: System, use: Use, threads: int = 1) -> None:
        self.system = system
        self.use = use
        self.threads = threads

    @cached_property
    def _planes(self) -> list[dict[int, np.ndarray]]:
        return list(planes_to_drop(self.system))

    def __call__(self, matrix: Jacobian, tolerance: float) -> LinearSolve:
        """Return a solver for the matrix. `tolerance` is the error, in degrees, that an iterative solve may leave."""
        chosen = solver_class(SystemSize(self.system), self.use)
        if issubclass(chosen, Multigrid):
            is_compiled = self.use != "once" or matrix.free.size > _NUMPY_LIMITS[matrix.free.ndim]
            return Multigrid(matrix, tolerance, self._planes, self.threads, is_compiled)
        return chosen(matrix, tolerance)


def price(size: SystemSize, use: Use) -> Price:
    """Estimate the cost of the solver that the system will get."""
    chosen = Modes if prefers_modes(size, use) else solver_class(size, use)
    own = Banded.price(size.shape, size.system.is_symmetric) if chosen is Banded else chosen.price(size.shape)
    if not size.blocks:
        return own
    own = replace(own, setup=own.setup + size.coupled_price.per_jacobian)
    return own if chosen is AroundBlocks else Sparse.with_blocks(own, size.blocks)
