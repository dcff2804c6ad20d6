"""Which linear solver suits a model. Solves and cost estimates both ask here."""

import math
from functools import cached_property
from typing import Literal

import numpy as np

from heatsweep.methods.linear.algebraic import AlgebraicMultigrid
from heatsweep.methods.linear.coarsening import planes_to_drop
from heatsweep.methods.linear.elimination import Banded, Sparse, bandwidth
from heatsweep.methods.linear.modes import Modes
from heatsweep.methods.linear.multigrid import Multigrid
from heatsweep.methods.linear.solver import LinearSolve, Price
from heatsweep.model.balance import Model
from heatsweep.model.jacobian import Jacobian

# How the matrix will be used: for one solve, for many, or by a user who asked for elimination.
Use = Literal["once", "often", "direct"]

NARROW = 48  # the widest band that LAPACK factorises faster than SuperLU
# The most unknowns worth factorising, by use and number of dimensions: beside geometric multigrid, and algebraic.
_LU_LIMITS = {"once": {2: 4_000, 3: 1_500}, "often": {2: 300_000, 3: 8_000}}
_GENERAL_LU_LIMITS = {"once": {2: 40_000, 3: 6_000}, "often": {2: 1_200_000, 3: 30_000}}


def solver_class(model: Model, use: Use) -> type[Banded | Sparse | Multigrid | AlgebraicMultigrid]:
    """For a matrix that is not taken apart into modes."""
    unknowns = model.grid.size - len(model.dirichlet.nodes) - len(model.body.void_nodes)
    if not unknowns or (model.conduction.is_tensor and bandwidth(model.shape) <= NARROW):
        return Banded
    is_geometric = model.conduction.is_tensor and model.conduction.is_linear
    limits = _LU_LIMITS if is_geometric else _GENERAL_LU_LIMITS
    if use == "direct" or model.grid.ndim == 1 or unknowns <= limits[use][model.grid.ndim]:
        return Sparse
    return Multigrid if is_geometric else AlgebraicMultigrid


def prefers_modes(model: Model, use: Use) -> bool:
    """Whether to try the model's modes first. Transforms lose only to the repeated use of a very narrow band."""
    if use == "direct" or model.grid.ndim == 1 or (use == "often" and bandwidth(model.shape) <= NARROW / 2):
        return False
    return Modes.lines_of(model) is not None


class Factoriser:
    """Makes the matrices of one model ready to be solved with."""

    def __init__(self, model: Model, use: Use, threads: int = 1) -> None:
        self.model = model
        self.use = use
        self.threads = threads

    @cached_property
    def _planes(self) -> list[dict[int, np.ndarray]]:
        return list(planes_to_drop(self.model))

    def __call__(self, matrix: Jacobian, tolerance: float) -> LinearSolve:
        """`tolerance` is the error, in degrees, that an iterative solve may leave."""
        chosen = solver_class(self.model, self.use)
        if issubclass(chosen, Multigrid):
            return Multigrid(matrix, tolerance, self._planes, self.threads)
        return chosen(matrix, tolerance)


def price(model: Model, use: Use) -> Price:
    chosen = Modes if prefers_modes(model, use) else solver_class(model, use)
    lattice = model.grid.lattice.shape  # a fitted grid costs as would a tensor grid of as many nodes
    return chosen.price((*lattice[:-1], math.ceil(model.grid.size / math.prod(lattice[:-1]))))
