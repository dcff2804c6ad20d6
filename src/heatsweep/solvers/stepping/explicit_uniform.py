"""The explicit method's fast path: one material, evenly spaced rows, and the same data all over each side."""

import math

import numpy as np

from heatsweep.kernels import blocked
from heatsweep.solvers.interface.state import State
from heatsweep.system.rates import Line, Rates, separate
from heatsweep.system.system import System
from heatsweep.threads import ThreadPool

_SHORTEST_ROW = 32
_OWN_CACHE, _SHARED_CACHE = 1_000_000, 6_000_000  # bytes that a thread's ring may fill
_PLATE_LEVELS, _BOX_LEVELS = (4, 16), 7  # steps to a pass; the fastest in the benchmarks
_ALIGNED = 8  # float64s in a cache line


class Uniform:
    """Sizes the blocked kernel's rings for the caches, and runs it. `gains` is du/dt from the loads, by axis."""

    def __init__(self, system: System, lines: list[Line], gains: list[np.ndarray], threads: int) -> None:
        self.system = system
        self.pool = ThreadPool(threads, system.grid.size)
        self.tables = [_table(line, gain) for line, gain in zip(lines, gains, strict=True)]
        if len(lines) == 2:
            zero = np.zeros(1)
            self.tables.insert(1, _table(Line(np.ones(1), zero, zero, zero, slice(0, 1), True), zero))
        ny, nx = (table.shape[1] for table in self.tables[1:])
        # A plate's ring stays in a core's own cache. A box's would need tiles so thin that their overlap costs more.
        self.levels = int(np.clip(_OWN_CACHE // (3 * 8 * nx), *_PLATE_LEVELS)) if ny == 1 else _BOX_LEVELS
        self.tile = math.ceil(ny / math.ceil(ny / max(16, _SHARED_CACHE // (3 * 8 * nx * self.levels))))
        size = 3 * self.levels * (min(self.tile + 2 * self.levels, ny) * nx + _ALIGNED)
        self.rings = [_aligned(size) for _ in range(self.pool.size)]

        # With the free nodes at zero, this much heat would enter them; `leaked` then takes off what they lose.
        prescribed = system.dirichlet.values(0.0)
        self.offset = Rates(system).exchange(0.0).offset
        for links in system.dirichlet_links:
            self.offset += (links.conductance * links.to_free) @ prescribed[links.slots]
        self.offset += gains[-1][1] * np.prod([line.mass[line.free].sum() for line in lines])

    @classmethod
    def of(cls, system: System, threads: int) -> "Uniform | None":
        lines, gains = separate(system), cls.gains_of(system)
        return cls(system, lines, gains, threads) if lines and gains else None

    @staticmethod
    def gains_of(system: System) -> list[np.ndarray] | None:
        """None if the model is not uniform."""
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
            gain = surface.linear_part(0.0)[0] / system.capacity.at(np.unravel_index(surface.nodes, system.shape))
            if len(gain) * system.shape[surface.dim] < system.grid.size or np.ptp(gain) > 1e-14 * abs(gain[0]):
                return None
            gains[surface.dim][0 if surface.outward < 0 else -1] += gain[0]
        return gains

    def run(self, state: State, spare: np.ndarray, dt: float, count: int) -> np.ndarray:
        """Returns the array that is spare afterwards."""
        tables = tuple(table.copy() for table in self.tables)
        for table in tables:
            table[blocked.PER_STEP] *= dt
        masses = tables[0][blocked.MASS]
        leaked = np.zeros(len(masses))

        def work(member: int, first: int, last: int) -> None:
            fields = (state.u.reshape(-1), spare.reshape(-1), self.rings[member], leaked)
            blocked.pass_over(first, last, *fields, tables, levels, self.tile)

        for done in range(0, count, self.levels):
            levels = min(self.levels, count - done)
            self.pool.split(len(masses), work)
            state.u, spare = spare, state.u
        state.supplied += dt * count * self.offset - masses @ leaked
        return spare


def _table(line: Line, gain: np.ndarray) -> np.ndarray:
    """One axis in the rows that `kernels/blocked.py` names."""
    free = np.zeros(len(gain))
    free[line.free] = 1
    leak = line.loss + line.below * (1 - np.roll(free, 1)) + line.above * (1 - np.roll(free, -1))
    table = np.array([line.below, line.above, line.decay, gain, leak, free, line.mass])
    changes = np.append(np.flatnonzero(np.diff(table).any(axis=0)) + 1, len(gain))
    return np.vstack([table, changes[np.searchsorted(changes, np.arange(len(gain)), side="right")]])


def _aligned(size: int) -> np.ndarray:
    """An array whose second entry, where a row's inner loop starts, begins a cache line."""
    array = np.zeros(size + _ALIGNED)
    return array[(-1 - array.ctypes.data // 8) % _ALIGNED :][:size]
