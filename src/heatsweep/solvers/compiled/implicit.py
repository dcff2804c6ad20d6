"""Runs implicit steps whole inside a kernel, where the matrix has a narrow band."""

import math

import numpy as np

from heatsweep.kernels import implicit as kernels
from heatsweep.kernels.implicit import Newton, take_steps
from heatsweep.mesh.arrays.links import AxisLinks
from heatsweep.solvers.compiled.kink_noise import front_temperatures
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

# Beyond these widths of the band, sparse factors win.
_WIDEST_CONSTANT = 12  # for a constant matrix, which keeps them from step to step
_WIDEST = 90  # for one that needs new factors

# The cost of a Newton iteration, in seconds.
_SECONDS = 1.5e-6
_PER_NODE = 1.5e-8
_PER_LAW = 5e-9  # more for each node, if properties vary
_PER_ENTRY = 6e-10  # of the band
_PER_UPDATE = 2.5e-10  # of an entry, in a factorisation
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


def has_narrow_band(size: SystemSize) -> bool:
    """Tell whether the kernel's banded elimination beats a sparse one on this system."""
    is_constant = size.system.is_linear and not size.system.loads.conductance_varies
    return _width(size) <= (_WIDEST_CONSTANT if is_constant else _WIDEST)


def iteration_seconds(size: SystemSize) -> float:
    """Estimate the time of one Newton iteration, with its share of the factorisations."""
    width = _width(size)
    for_laws = _PER_LAW if size.system.varying_coefficients else 0.0
    per_node = _PER_NODE + for_laws + _PER_ENTRY * width
    iterations = _ITERATIONS_PER_MATRIX_AT_A_FRONT if front_temperatures(size.system) else _ITERATIONS_PER_MATRIX
    return _SECONDS + size.nodes * (per_node + _PER_UPDATE * width**2 / iterations)


def band_bytes(size: SystemSize) -> float:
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
            stride = AxisLinks(system.shape, dim).stride
            first_row = packed.pattern_row(dim)
            for row, offset in ((first_row, -stride), (first_row + 1, stride)):
                nodes = np.flatnonzero(rates[row])
                pairs.append(np.array([nodes, nodes + offset]))
                weights.append(rates[row, nodes])
        size = math.prod(system.shape)
        stages = tableau.shape[1]
        self.newton = Newton(
            band=np.zeros((size, 2 * _width(SystemSize(system)) + 1)),
            places=_places(system),
            neighbours=np.concatenate(pairs, axis=1),
            weights=np.concatenate(weights),
            work=np.ones((len(kernels.WORK), size)),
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
        """Return the node that moved most in the last iteration of a step that failed."""
        return int(np.nan_to_num(self.newton.work[kernels.CHANGE], nan=np.inf).argmax())
