"""Runs implicit steps whole inside a kernel, where the matrix has a narrow band."""

import math

import numpy as np

from heatsweep.kernels import implicit as kernels
from heatsweep.kernels.implicit import Newton, take_steps
from heatsweep.solvers.compiled.kink_noise import front_temperatures
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.system.parts.links import AxisLinks
from heatsweep.system.system import System

# Beyond these widths, sparse factors win: those that a constant matrix keeps from step to step, and new ones.
_WIDEST_CONSTANT, _WIDEST = 12, 90
_ITERATIONS_PER_MATRIX, _ITERATIONS_PER_MATRIX_AT_A_FRONT = 10, 2
_SECONDS, _PER_NODE, _PER_LAW, _PER_ENTRY, _PER_UPDATE = 1.5e-6, 1.5e-8, 5e-9, 6e-10, 2.5e-10


def _places(system: System) -> np.ndarray:
    """Of the nodes among the matrix's rows, with the longest axis running slowest."""
    slowest_first = np.argsort([-count for count in system.shape], kind="stable")
    return np.argsort(np.arange(system.grid.size).reshape(system.shape).transpose(slowest_first).ravel())


def _width(system: System) -> int:
    width = system.grid.size // max(system.shape)
    if system.conduction.is_tensor or width > _WIDEST:
        return width
    places, listed = _places(system), system.conduction.conductors[len(system.grid.axes) :]
    return max(width, *(int(abs(np.subtract(*one.links.ends(places))).max()) for one in listed))


def has_narrow_band(system: System) -> bool:
    is_constant = system.is_linear and not system.loads.conductance_varies
    return _width(system) <= (_WIDEST_CONSTANT if is_constant else _WIDEST)


def iteration_seconds(system: System) -> float:
    """Of one Newton iteration, with its share of the factorisations."""
    width = _width(system)
    per_node = _PER_NODE + _PER_LAW * bool(system.property_terms) + _PER_ENTRY * width
    iterations = _ITERATIONS_PER_MATRIX_AT_A_FRONT if front_temperatures(system) else _ITERATIONS_PER_MATRIX
    return _SECONDS + system.grid.size * (per_node + _PER_UPDATE * width**2 / iterations)


def band_bytes(system: System) -> float:
    return 16.0 * _width(system) * system.grid.size


class ImplicitSteps:
    """`tableau` is as `kernels/implicit.py` takes it."""

    def __init__(self, packed: Packed, tableau: np.ndarray) -> None:
        system, rates = packed.system, packed.rates
        self.packed = packed
        self.tableau = tableau
        pairs, weights = [np.empty((2, 0), np.intp)], [np.empty(0)]
        for dim in range(len(system.grid.axes)):
            stride = AxisLinks(system.shape, dim).stride
            for row, offset in ((packed.pattern_row(dim), -stride), (packed.pattern_row(dim) + 1, stride)):
                nodes = np.flatnonzero(rates[row])
                pairs.append(np.array([nodes, nodes + offset]))
                weights.append(rates[row, nodes])
        size, stages = math.prod(system.shape), tableau.shape[1]
        self.newton = Newton(
            band=np.zeros((size, 2 * _width(system) + 1)),
            places=_places(system),
            neighbours=np.concatenate(pairs, axis=1),
            weights=np.concatenate(weights),
            work=np.ones((len(kernels.WORK), size)),
            rates=np.zeros((stages, size)),
            supplies=np.zeros(stages),
        )

    def take(self, e: np.ndarray, times: np.ndarray, dt: float, tolerance: float, most: int) -> tuple[int, int, float]:
        """Advances `e` in place. Returns the steps taken, their iterations, and the heat supplied."""
        body = self.packed.body
        steps, iterations, supplied = take_steps(body, self.newton, self.tableau, times, dt, e, tolerance, most)
        return steps, iterations, supplied + steps * dt * self.packed.constant_supply

    def errors(self) -> np.ndarray:
        """Of the last step, in degrees. One made on a peak of the capacity shows in full once the node has left it."""
        work = self.newton.work
        return work[kernels.ERROR] * np.maximum(work[kernels.SLOPE], 1) if self.packed.has_laws else work[kernels.ERROR]

    def worst_node(self) -> int:
        """Of a step that failed."""
        return int(np.nan_to_num(self.newton.work[kernels.CHANGE], nan=np.inf).argmax())
