"""Runs tables of explicit stages, on one thread or on several."""

import numpy as np

from heatsweep.kernels import explicit as kernels
from heatsweep.kernels.explicit import take_stages
from heatsweep.problem.values.value import variables
from heatsweep.solvers.compiled.packing import Packed
from heatsweep.system.parts.links import ListedLinks
from heatsweep.system.system import System
from heatsweep.threads import ThreadPool

_NONE = np.empty(0)
# Of a stage: for itself, and for each node with constant properties, node with laws, loaded node and varying source.
_SECONDS, _PER_NODE, _PER_LAW, _PER_SURFACE_NODE, _PER_SOURCE_NODE = 6e-7, 0.9e-9, 1.2e-9, 1.5e-8, 2e-8
_PER_ROW, _PER_ROW_AND_REGION, _PER_LISTED_LINK = 5e-8, 8e-8, 5e-9


def stage_seconds(system: System) -> float:
    per_node = _PER_NODE + _PER_LAW * bool(system.property_terms)
    moving = (source for source in system.loads.sources if variables(source.value) & {"t", "T"})
    per_node += _PER_SOURCE_NODE * sum(float(np.mean(source.volume.core > 0)) for source in moving)
    on_surfaces = sum(len(surface.nodes) for surface in system.surfaces)
    # The links round a region are listed, if its properties vary. They go as the rows do.
    rows, regions = system.grid.size // system.shape[-1], len(system.problem.regions) * bool(system.property_terms)
    per_row = _PER_ROW + _PER_ROW_AND_REGION * regions
    listed = sum(one.links.first.size for one in system.conduction.conductors if isinstance(one.links, ListedLinks))
    on_nodes = per_node * system.grid.size + _PER_SURFACE_NODE * on_surfaces
    return _SECONDS + on_nodes + per_row * rows + _PER_LISTED_LINK * listed * (1 + bool(system.property_terms))


def stage_table(
    times: np.ndarray, latest: float | np.ndarray, rate: float | np.ndarray, is_checked: bool = False
) -> np.ndarray:
    stages = np.zeros((len(times), len(kernels.COLUMNS)))
    stages[:, kernels.TIME], stages[:, kernels.LATEST], stages[:, kernels.RATE] = times, latest, rate
    stages[:, kernels.FASTEST] = 0 if is_checked else -1
    return stages


class ExplicitStages:
    """`kernels/explicit.py` says what a stage is."""

    def __init__(self, packed: Packed, threads: int) -> None:
        system = packed.system
        self.body = packed.body
        self.pool = ThreadPool(threads if len(system.shape) > 1 else 1, system.grid.size)
        self.rows = system.grid.size // system.shape[-1]
        self.row_rates = [np.zeros(system.shape[-1]) for _ in range(self.pool.size)]
        self.theta = np.zeros(system.grid.size) if packed.has_laws else _NONE

    def take(
        self,
        stages: np.ndarray,
        y: np.ndarray,
        before: np.ndarray,
        first: tuple[np.ndarray, np.ndarray, np.ndarray] = (_NONE, _NONE, _NONE),
        most_decay: float = np.inf,
    ) -> int:
        """`first` holds the step's first field, its rate, and the errors.

        Returns the number taken. The latest field is in `before` if that is odd, and otherwise in `y`.
        """
        if self.pool.size == 1:
            fields = (y, before, *first, self.theta)
            return take_stages(self.body, stages, fields, self.row_rates[0], kernels.WHOLE, 0, self.rows, most_decay)[0]
        for count in range(len(stages)):
            if not self._take_together(stages[count : count + 1], (y, before, *first, self.theta), most_decay):
                return count
            y, before = before, y
        return len(stages)

    def _take_together(self, stage: np.ndarray, fields: kernels.Fields, most_decay: float) -> bool:
        decays = [0.0] * self.pool.size

        def part(parts: int, member: int = 0, low: int = 0, high: int = 0) -> bool:
            rate = self.row_rates[member]
            taken, decays[member] = take_stages(self.body, stage, fields, rate, parts, low, high, most_decay)
            return bool(taken)

        if self.theta.size:
            self.pool.split(self.rows, lambda *share: part(kernels.POTENTIALS, *share))
            if stage[0, kernels.FASTEST] >= 0:
                stage[0, kernels.FASTEST] = max(decays)
        if not part(kernels.EXCHANGE):
            return False
        self.pool.split(self.rows, lambda *share: part(kernels.CONDUCTION, *share))
        return part(kernels.LISTED)
