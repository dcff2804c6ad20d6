"""Runs implicit steps whole inside a kernel, where the matrix has a narrow band or is that of a plate with shapes."""

import math

import numpy as np

from heatsweep.kernels import implicit as kernels
from heatsweep.kernels.implicit import Newton, take_steps
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.solvers.compiled import matrices
from heatsweep.solvers.compiled.couplings import matrix_entries
from heatsweep.solvers.compiled.enclosures import pairs_of_walls
from heatsweep.solvers.compiled.kink_noise import front_temperatures
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.solvers.linear.choice import has_wide_blocks
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

# Beyond these widths of the band, sparse factors win.
_WIDEST_CONSTANT = 12  # for a constant matrix, which keeps them from step to step
_WIDEST = 90  # for one that needs new factors

_MOST_SPARSE_NODES = {1: math.inf, 2: 60_000, 3: 3_000}  # by dimensions; beyond which SuperLU's dense blocks win

# The cost of a Newton iteration, in seconds.
_SECONDS = 1.5e-6
_PER_NODE = 1.5e-8
_PER_LAW = 5e-9  # more for each node, if properties vary
_PER_ENTRY = 6e-10  # of the band
_PER_UPDATE = 2.5e-10  # of an entry, in a factorisation
_PER_SPARSE_ENTRY = 1.6e-9  # below the diagonal, of which there are about 2·n·log₂ n
_PER_SPARSE_UPDATE = 6e-10  # of which there are about 10·n^1.5 in a plate
_ITERATIONS_PER_MATRIX = 10
_ITERATIONS_PER_MATRIX_AT_A_FRONT = 2


def _places(system: System) -> np.ndarray:
    """Give each node its row of the matrix. The longest axis runs slowest, which makes the band narrowest."""
    slowest_first = np.argsort([-count for count in system.grid.shape], kind="stable")
    nodes = np.arange(system.grid.size).reshape(system.grid.shape)
    return np.argsort(nodes.transpose(slowest_first).ravel())


def _width(size: SystemSize) -> int:
    """Return how far the band reaches on each side of the diagonal, or a lower bound if that is already too wide."""
    system = size.system
    if system.conduction.is_along_axes:
        return size.nodes // max(size.shape)
    width = system.grid.size // max(system.grid.shape)
    if width <= _WIDEST:
        places = _places(system)
        for conductor in system.conduction.conductors[len(system.grid.axes) :]:
            first, second = conductor.links.ends(places)
            width = max(width, int(abs(first - second).max()))
    return round(size.scaled(width, system.grid.ndim - 1))


def _is_sparse(system: System) -> bool:
    """Whether the matrix has no band: its nodes are those of one plane of triangles, or a coupled term joins them."""
    return not system.grid.axes or bool(system.coupled_terms)


def suits_the_kernel(size: SystemSize) -> bool:
    """Tell whether the kernel's elimination beats SuperLU's on this system."""
    is_constant = size.system.is_linear and not size.system.loads.conductance_varies
    if _is_sparse(size.system):
        is_narrow = size.system.conduction.is_along_axes and _width(size) <= _WIDEST_CONSTANT
        is_small = size.nodes <= _MOST_SPARSE_NODES[size.system.grid.ndim] and not has_wide_blocks(size)
        return is_small and (is_narrow or not is_constant)
    return _width(size) <= (_WIDEST_CONSTANT if is_constant else _WIDEST)


def _sparse_entries(nodes: float) -> float:
    return 2 * nodes * math.log2(nodes)


def iteration_seconds(size: SystemSize) -> float:
    """Estimate the time of one Newton iteration, with its share of the factorisations."""
    if _is_sparse(size.system):
        updates = 10 * size.nodes ** ((1 + size.system.grid.ndim) / 2)
        solving = _PER_SPARSE_ENTRY * (_sparse_entries(size.nodes) + size.block_entries)
        factorising = _PER_SPARSE_UPDATE * (updates + sum(rows**3 for rows in size.blocks) / 3)
    else:
        width = _width(size)
        solving, factorising = _PER_ENTRY * width * size.nodes, _PER_UPDATE * width**2 * size.nodes
    per_node = _PER_NODE + (_PER_LAW if size.system.varying_coefficients else 0.0)
    iterations = _ITERATIONS_PER_MATRIX_AT_A_FRONT if front_temperatures(size.system) else _ITERATIONS_PER_MATRIX
    return _SECONDS + per_node * size.nodes + solving + factorising / iterations


def matrix_bytes(size: SystemSize) -> float:
    if _is_sparse(size.system):
        return 80 * (_sparse_entries(size.nodes) + size.block_entries)
    return 16.0 * _width(size) * size.nodes


class ImplicitSteps:
    """Takes the steps of a diagonally implicit Runge–Kutta method in the kernel, and holds its work arrays.

    `tableau` has Butcher's row for each stage, of which the first is explicit and the last is the
    result. A further row, if there is one, holds the weights of the error.
    """

    def __init__(self, packed: Packed, tableau: np.ndarray) -> None:
        system, rates = packed.system, packed.rates
        self.packed = packed
        self.tableau = tableau
        # The stencil as a list: each node, one that it conducts to, and the weight between them.
        pairs = [np.empty((2, 0), np.intp)]
        weights = [np.empty(0)]
        for dim in range(len(system.grid.axes)):
            stride = AxisLinks(system.grid.shape, dim).stride
            first_row = packed.pattern_row(dim)
            for row, offset in ((first_row, -stride), (first_row + 1, stride)):
                nodes = np.flatnonzero(rates[row])
                pairs.append(np.array([nodes, nodes + offset]))
                weights.append(rates[row, nodes])
        neighbours, in_plane = packed.in_plane
        nodes, columns = np.nonzero(in_plane)
        pairs.append(np.array([nodes, neighbours[nodes, columns]]))
        weights.append(in_plane[nodes, columns])
        of_stencil = np.concatenate(pairs, axis=1)

        _, _, listed, _ = packed.arrays
        links = listed.nodes[listed.ends[:, :2].T].astype(np.intp)
        size = system.unknowns.size
        coupling_entries, coupled = matrix_entries(listed.couplings, listed.nodes.astype(np.intp), size)
        groups = [of_stencil, np.hstack([links[::-1], links]), pairs_of_walls(system), coupled, coupled[::-1]]
        every = np.concatenate(groups, axis=1)
        rows = size + 2 * len(listed.couplings.reaches)
        laid_out = matrices.sparse(rows, every) if _is_sparse(system) else matrices.banded(_places(system), every)
        ends = np.cumsum([group.shape[1] for group in groups[:-1]])
        stencil_entries, link_entries, wall_entries, coupled_entries, _ = np.split(laid_out.entries, ends)
        stages = tableau.shape[1]
        self.newton = Newton(
            matrix=laid_out.matrix,
            places=laid_out.places,
            diagonal=laid_out.diagonal,
            neighbours=of_stencil,
            weights=np.concatenate(weights),
            stencil_entries=stencil_entries,
            link_entries=link_entries.reshape(2, -1),
            wall_entries=wall_entries,
            coupling_entries=np.column_stack([coupling_entries, coupled_entries]),
            work=np.ones((len(kernels.WORK), size)),
            ordered=np.zeros(rows),
            rates=np.zeros((stages, size)),
            supplies=np.zeros(stages),
        )

    def take(self, e: np.ndarray, times: np.ndarray, dt: float, tolerance: float, most: int) -> tuple[int, int, float]:
        """Advance `e`, the enthalpies in degrees, in place. It stops before a step that fails.

        `times` is (steps, stages), and says when each stage reads the data. `tolerance` and `most`
        bound each stage's Newton iteration. Returns the steps taken, their iterations, and the heat
        supplied.
        """
        arrays = self.packed.arrays
        steps, iterations, supplied = take_steps(arrays, self.newton, self.tableau, times, dt, e, tolerance, most)
        return steps, iterations, supplied + steps * dt * self.packed.constant_supply

    def errors(self) -> np.ndarray:
        """Return the last step's error at each node, in degrees.

        One that is made on a peak of the capacity shows in full once the node has left it.
        """
        work = self.newton.work
        if self.packed.has_laws:
            return work[kernels.ERROR] * np.maximum(work[kernels.SLOPE], 1)
        return work[kernels.ERROR]

    def worst_node(self) -> int:
        """Return the node whose residual, or else whose change, was largest when a step failed."""
        return int(np.nan_to_num(abs(self.newton.work[kernels.CHANGE]), nan=np.inf).argmax())
