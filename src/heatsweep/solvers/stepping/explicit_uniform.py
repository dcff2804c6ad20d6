"""The explicit method's fast path: one material, evenly spaced rows, and the same data all over each side."""

import math
from collections.abc import Callable

import numpy as np

from heatsweep.kernels import blocked
from heatsweep.solvers.interface.state import State
from heatsweep.system.rates import Line, Rates, separate
from heatsweep.system.system import System
from heatsweep.threads import ThreadPool

_SHORTEST_ROW = 32  # nodes
_SHARED_CACHE = 6_000_000  # the bytes that a thread's ring of planes may fill
_BOX_LEVELS = 7  # the steps to a pass that were fastest in the benchmarks
_ALIGNED = 8  # float64s in a cache line


class Uniform:
    """Runs the kernel of `kernels/blocked.py`, which takes several steps (`levels`) in each pass over memory.

    The steps between are held in a ring of planes, which is sized here to stay in the cache. `lines`
    holds the conduction along each axis, and `gains` the du/dt from the loads.
    """

    def __init__(self, system: System, lines: list[Line], gains: list[np.ndarray], threads: int) -> None:
        self.system = system
        self.pool = ThreadPool(threads, system.grid.size)
        self.tables = [_table(line, gain) for line, gain in zip(lines, gains, strict=True)]
        if len(lines) == 2:  # a plate counts as planes of one row
            zero = np.zeros(1)
            one_node = Line(np.ones(1), zero, zero, zero, slice(0, 1), True)
            self.tables.insert(1, _table(one_node, zero))

        ny, nx = (table.shape[1] for table in self.tables[1:])
        self.kernel: Callable[..., None]
        if ny == 1:
            self.levels = blocked.PLATE_LEVELS
            self.kernel = blocked.pass_over_plate
            ring_size = blocked.PLATE_RING_ROWS * (nx + _ALIGNED)
        else:
            self.levels = _BOX_LEVELS
            widest_tile = max(16, _SHARED_CACHE // (3 * 8 * nx * self.levels))  # each keeps three planes
            tile = math.ceil(ny / math.ceil(ny / widest_tile))
            self.kernel = lambda *arguments: blocked.pass_over_box(*arguments, tile)
            ring_size = 3 * self.levels * (min(tile + 2 * self.levels, ny) * nx + _ALIGNED)
        self.rings = [_aligned(ring_size) for _ in range(self.pool.size)]

        # With the free nodes at zero, this much heat would enter them; `leaked` then takes off what they lose.
        prescribed = system.dirichlet.values(0.0)
        self.offset = Rates(system).exchange(0.0).offset
        for links in system.dirichlet_links:
            self.offset += (links.conductance * links.to_free) @ prescribed[links.slots]
        self.offset += gains[-1][1] * np.prod([line.mass[line.free].sum() for line in lines])

    @classmethod
    def of(cls, system: System, threads: int) -> "Uniform | None":
        """Set up the fast path, or return None if the system is not uniform."""
        lines = separate(system)
        gains = cls.gains_of(system)
        return cls(system, lines, gains, threads) if lines and gains else None

    @staticmethod
    def gains_of(system: System) -> list[np.ndarray] | None:
        """Write du/dt from the loads as a sum of one array along each axis.

        Returns None if the system is not uniform.
        """
        if system.timeline.varies or system.grid.ndim == 1 or system.shape[-1] < _SHORTEST_ROW:
            return None
        lines = separate(system)
        if not lines or not lines[-1].is_plain or not system.free.any():
            return None
        gains = [np.zeros(count) for count in system.shape]
        for source in system.loads.sources:
            if not isinstance(source.value, float) or source.volume.core.size > 1:
                return None
            gains[-1] += source.value / system.capacity.core.item()
        for surface in system.loads.surfaces:
            capacity = system.capacity.at(np.unravel_index(surface.nodes, system.shape))
            gain = surface.linear_part(0.0)[0] / capacity
            is_part_of_side = len(gain) * system.shape[surface.dim] < system.grid.size
            if is_part_of_side or np.ptp(gain) > 1e-14 * abs(gain[0]):
                return None
            end = 0 if surface.outward < 0 else -1
            gains[surface.dim][end] += gain[0]
        return gains

    def run(self, state: State, spare: np.ndarray, dt: float, count: int) -> np.ndarray:
        """Take `count` steps, in which u and `spare` change places. Returns the array that is spare afterwards."""
        tables = tuple(table.copy() for table in self.tables)
        for table in tables:
            table[blocked.PER_STEP] *= dt
        masses = tables[0][blocked.MASS]
        leaked = np.zeros(len(masses))

        def work(member: int, first: int, last: int) -> None:
            fields = (state.u.reshape(-1), spare.reshape(-1), self.rings[member], leaked)
            self.kernel(first, last, *fields, tables, levels)

        for done in range(0, count, self.levels):
            levels = min(self.levels, count - done)
            self.pool.split(len(masses), work)
            state.u, spare = spare, state.u
        state.supplied += dt * count * self.offset - masses @ leaked
        return spare


def _table(line: Line, gain: np.ndarray) -> np.ndarray:
    """Lay out one axis in the rows that `kernels/blocked.py` names, from BELOW to RUN."""
    free = np.zeros(len(gain))
    free[line.free] = 1
    to_dirichlet_below = line.below * (1 - np.roll(free, 1))
    to_dirichlet_above = line.above * (1 - np.roll(free, -1))
    leak = line.loss + to_dirichlet_below + to_dirichlet_above
    table = np.array([line.below, line.above, line.decay, gain, leak, free, line.mass])
    changes = np.append(np.flatnonzero(np.diff(table).any(axis=0)) + 1, len(gain))
    next_change = changes[np.searchsorted(changes, np.arange(len(gain)), side="right")]
    return np.vstack([table, next_change])


def _aligned(size: int) -> np.ndarray:
    """Make an array whose second entry, where a row's inner loop starts, begins a cache line."""
    array = np.zeros(size + _ALIGNED)
    start = (-1 - array.ctypes.data // 8) % _ALIGNED
    return array[start : start + size]
