"""Which linear solver suits a model. Solves and cost estimates both ask here."""

from typing import Literal

from heatsweep.methods.linear.elimination import Banded, Sparse, bandwidth
from heatsweep.methods.linear.modes import Modes
from heatsweep.methods.linear.multigrid import Multigrid
from heatsweep.methods.linear.solver import LinearSolve, Price
from heatsweep.model.balance import Model
from heatsweep.model.jacobian import Jacobian

# How the matrix will be used: for one solve, for many, or by a user who asked for elimination.
Use = Literal["once", "often", "direct"]

NARROW = 48  # the widest band that LAPACK factorises faster than SuperLU
# The most unknowns worth factorising, by use and number of dimensions.
_LU_LIMITS = {"once": {2: 40_000, 3: 6_000}, "often": {2: 1_200_000, 3: 30_000}}


def solver_class(model: Model, use: Use) -> type[Banded | Sparse | Multigrid]:
    """For a matrix that is not taken apart into modes."""
    unknowns = model.grid.size - len(model.dirichlet.nodes) - len(model.body.void_nodes)
    if not unknowns or (model.conduction.is_tensor and bandwidth(model.shape) <= NARROW):
        return Banded
    if use == "direct" or model.grid.ndim == 1 or unknowns <= _LU_LIMITS[use][model.grid.ndim]:
        return Sparse
    return Multigrid


def prefers_modes(model: Model, use: Use) -> bool:
    """Whether to try the model's modes first. Transforms lose only to the repeated use of a very narrow band."""
    if use == "direct" or model.grid.ndim == 1 or (use == "often" and bandwidth(model.shape) <= NARROW / 2):
        return False
    return Modes.lines_of(model) is not None


def factorise(model: Model, matrix: Jacobian, use: Use, tolerance: float) -> LinearSolve:
    """`tolerance` is the error, in degrees, that an iterative solve may leave."""
    return solver_class(model, use)(matrix, tolerance)


def price(model: Model, use: Use) -> Price:
    chosen = Modes if prefers_modes(model, use) else solver_class(model, use)
    return chosen.price(model.shape)
