"""Tells which grids are too large to make while planning, and what a coarse grid can say in their place."""

from dataclasses import replace

from heatsweep.accuracy.scales.peaks import varies_with_position
from heatsweep.mesh.body.choice import likely_nodes
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.case import Case, SolverSettings
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.refusals import Refusal
from heatsweep.solvers.catalogue import method_of, reason_to_skip
from heatsweep.solvers.interface.explicit import ExplicitMethod
from heatsweep.solving.planning.cost import assembly_seconds
from heatsweep.system.rates import separate
from heatsweep.system.size import SystemSize
from heatsweep.system.system import System

_MOST_SECONDS = 0.5  # to assemble one grid while planning
_COARSE_INTERVALS = {1: 1000, 2: 48, 3: 16}  # along each axis, by the number of axes


def is_large(case: Case) -> bool:
    """Whether the case's grid would take too long, or too much memory, to make while planning."""
    problem = case.problem
    if assembly_seconds(problem, likely_nodes(problem, case.mesh_spec)) <= _MOST_SECONDS:
        return False
    if problem.regions:
        return True
    try:
        coarse = System(Mesh.of(problem, coarse_specs(case)[0]))
    except Refusal:
        return True
    # A uniform body holds arrays only along its axes, so the longest axis is all that counts.
    is_uniform = separate(coarse) is not None and not varies_with_position(coarse)
    return not is_uniform or assembly_seconds(problem, SystemSize(coarse, case.mesh_spec).nodes_along) > _MOST_SECONDS


def coarse_specs(case: Case) -> list[MeshSpec]:
    """Return two coarse grids to check a case on, in place of its own.

    A formula may fail at a single point that the case's own grid does not have. These two share no nodes but those on
    the body's edges, so a fault that both show is one of the study.
    """
    lengths = [high - low for low, high in case.problem.domain.values()]
    intervals = _COARSE_INTERVALS[len(lengths)]
    return [MeshSpec(tuple(length / count for length in lengths)) for count in (intervals, intervals + 1)]


def sure_reason_to_skip(coarse: System, case: Case) -> str | None:
    """Say why a method cannot solve a case, as far as its system on a `coarse` grid shows.

    That grid only hints at the stable step, so the reasons that rest on it are left for the solve to find.
    """
    if isinstance(method_of(case), ExplicitMethod):
        return None
    return reason_to_skip(coarse, replace(case, solver=SolverSettings()))
