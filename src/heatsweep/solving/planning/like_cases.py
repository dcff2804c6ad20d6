"""Spares planning from trying thousands of like cases, where each would have formulas to scan or shapes to mesh."""

import math
from collections.abc import Hashable

from heatsweep.accuracy.scales.peaks import varies_with_position
from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.problem.cases.case import Case
from heatsweep.solvers.catalogue import method_of
from heatsweep.solvers.interface.method import TransientMethod
from heatsweep.solving.planning.cost import Cost, assembly_seconds
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

# Both are estimates and no clock is read, so that a study has the same plan on every machine.
_BUDGET_SECONDS = 3.0  # for all the grids that a study's cases are tried on
_SECONDS_TO_SURVEY = 0.05  # one problem on a grid of any size: to trace its shapes, or scan its data that vary


class LikeCases:
    """The prices of the cases that have been tried, which like cases borrow once the budget for trying is spent."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._dearest: dict[Hashable, Cost] = {}
        self._skippable: set[Hashable] = set()

    @property
    def is_spent(self) -> bool:
        return self._seconds > _BUDGET_SECONDS

    def charge(self, system: System) -> None:
        """Count the work of making and checking a system."""
        self._seconds += assembly_seconds(system.problem, system.grid.size)
        if system.problem.has_shapes or system.timeline.varies or varies_with_position(system):
            self._seconds += _SECONDS_TO_SURVEY

    def add(self, case: Case, system: System, cost: Cost | None) -> None:
        """Note a case that has been tried on `system`. It has no `cost` if it is skipped."""
        kind = _kind(case)
        if cost is None or _may_be_unstable(case, system):
            self._skippable.add(kind)
        else:
            self._dearest[kind] = max(self._dearest.get(kind, cost), cost, key=lambda one: one.seconds)

    def borrowed_cost(self, case: Case) -> Cost | None:
        """Return the cost of the dearest like case, or None if this one is to be tried itself.

        Cases that may be skipped are all tried, since a solve could only fail them.
        """
        if not self.is_spent or (kind := _kind(case)) in self._skippable:
            return None
        return self._dearest.get(kind)


def _kind(case: Case) -> Hashable:
    """Return what like cases share. Their nodes, saved times and lengths of run agree within a factor of two."""
    saves = case.problem.saves or (0.0,)
    sizes = likely_nodes(case.problem, case.mesh_spec), len(saves), case.problem.end or saves[-1]
    return case.material, case.method, case.resolution, case.solver, *(math.frexp(size)[1] for size in sizes)


def _may_be_unstable(case: Case, system: System) -> bool:
    """Whether the study sets the step of a method that has a stability limit."""
    method = method_of(case)
    if not isinstance(method, TransientMethod) or not (case.solver.step or case.solver.fourier):
        return False
    return math.isfinite(method.longest_chosen_step(SystemSize(system)))
