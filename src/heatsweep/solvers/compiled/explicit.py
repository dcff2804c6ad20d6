"""Runs tables of explicit stages, on one thread or on several."""

import numpy as np

from heatsweep.kernels import explicit as kernels
from heatsweep.kernels.explicit import take_stages
from heatsweep.mesh.arrays.links import ListedLinks
from heatsweep.problem.values.value import variables
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.system.size import SystemSize
from heatsweep.threads import ThreadPool

_NONE = np.empty(0)

# The cost of a stage, in seconds.
_SECONDS = 6e-7
_PER_NODE = 0.9e-9
_PER_LAW = 1.2e-9  # more for each node, if properties vary
_PER_SURFACE_NODE = 1.5e-8
_PER_SOURCE_NODE = 2e-8  # of a source that varies
_PER_ROW = 5e-8
_PER_ROW_AND_REGION = 8e-8
_PER_TRIANGLE_NODE = 6e-9  # more for each node of a plane of triangles
_PER_LISTED_LINK = 5e-9  # and twice that, if properties vary
_PER_MOVING_LINK = 4e-8
_PER_BLOCK_ENTRY = 4e-10  # of the radiation between faces


def stage_seconds(size: SystemSize) -> float:
    """Estimate the time of one stage, on one thread."""
    system = size.system
    per_node = _PER_NODE
    per_row = _PER_ROW
    per_link = _PER_LISTED_LINK
    if system.varying_coefficients:
        per_node += _PER_LAW
        # The links round a region are then listed. Their number goes as the rows do.
        per_row += _PER_ROW_AND_REGION * len(system.problem.regions)
        per_link *= 2
    varying = [source for source in system.loads.sources if variables(source.value) & {"t", "T"}]
    per_node += _PER_SOURCE_NODE * sum(float(np.mean(source.volume.core > 0)) for source in varying)

    ndim = system.grid.ndim
    per_node += _PER_MOVING_LINK * ndim * bool(system.problem.velocities)
    surface_nodes = size.scaled(sum(len(surface.nodes) for surface in system.surfaces), ndim - 1)
    rows = size.scaled(system.grid.size // system.grid.shape[-1], len(system.grid.shape) - 1)
    all_links = [conductor.links for conductor in system.conduction.conductors]
    if system.grid.plane:  # whose links are in the stencil
        del all_links[len(system.grid.axes)]
        per_node += _PER_TRIANGLE_NODE
    listed = size.scaled(sum(links.first.size for links in all_links if isinstance(links, ListedLinks)), ndim)
    on_nodes = per_node * size.nodes + _PER_SURFACE_NODE * surface_nodes
    return _SECONDS + on_nodes + per_row * rows + per_link * listed + _PER_BLOCK_ENTRY * size.block_entries


def stage_table(
    times: np.ndarray, latest: float | np.ndarray, rate: float | np.ndarray, is_checked: bool = False
) -> np.ndarray:
    """Make a table of stages, each of which takes y to latest·y + rate·dy/dt at its time.

    If `is_checked`, the kernel also finds the fastest decay rate at each.
    """
    stages = np.zeros((len(times), len(kernels.COLUMNS)))
    stages[:, kernels.TIME] = times
    stages[:, kernels.LATEST] = latest
    stages[:, kernels.RATE] = rate
    stages[:, kernels.FASTEST] = 0 if is_checked else -1
    return stages


class ExplicitStages:
    """Takes the stages of an explicit method in the kernel, and holds its work arrays and its threads.

    A stage is a row of coefficients that makes a new field from the latest two. `kernels/explicit.py`
    has the formula.
    """

    def __init__(self, packed: Packed, threads: int) -> None:
        system = packed.system
        self.arrays = packed.arrays
        self.pool = ThreadPool(threads if len(system.grid.shape) > 1 else 1, system.grid.size)
        self.rows = system.grid.size // system.grid.shape[-1]
        self.row_rates = [np.zeros(system.grid.shape[-1]) for _ in range(self.pool.size)]
        self.theta = np.zeros(system.unknowns.size) if packed.has_laws else _NONE

    def take(
        self,
        stages: np.ndarray,
        y: np.ndarray,
        before: np.ndarray,
        first: tuple[np.ndarray, np.ndarray, np.ndarray] = (_NONE, _NONE, _NONE),
        most_decay: float = np.inf,
    ) -> int:
        """Take the stages from the latest field `y` and the one `before` it, and return how many were taken.

        The latest field is then in `before` if that number is odd, and otherwise in `y`. `first` holds
        the step's first field, its rate, and the errors. A checked stage whose decay rate is above
        `most_decay` is not taken.
        """
        if self.pool.size == 1:
            fields = (y, before, *first, self.theta)
            rate = self.row_rates[0]
            taken, _ = take_stages(self.arrays, stages, fields, rate, kernels.WHOLE, 0, self.rows, most_decay)
            return taken
        for count in range(len(stages)):
            fields = (y, before, *first, self.theta)
            if not self._take_together(stages[count : count + 1], fields, most_decay):
                return count
            y, before = before, y
        return len(stages)

    def _take_together(self, stage: np.ndarray, fields: kernels.Fields, most_decay: float) -> bool:
        """Take one stage part by part, with the rows shared among the threads. Returns whether it was taken."""
        decays = [0.0] * self.pool.size

        def part(parts: int, member: int = 0, low: int = 0, high: int = 0) -> bool:
            rate = self.row_rates[member]
            taken, decays[member] = take_stages(self.arrays, stage, fields, rate, parts, low, high, most_decay)
            return bool(taken)

        if self.theta.size:
            self.pool.split(self.rows, lambda *share: part(kernels.POTENTIALS, *share))
            if stage[0, kernels.FASTEST] >= 0:
                stage[0, kernels.FASTEST] = max(decays)
        if not part(kernels.EXCHANGE):
            return False
        self.pool.split(self.rows, lambda *share: part(kernels.CONDUCTION, *share))
        return part(kernels.LISTED)
