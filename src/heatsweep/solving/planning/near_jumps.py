"""Stations that lie so near to a jump of the temperature that a grid may have no node between.

The jump is one of the initial field, or a sudden change of a held face. Such a station, as one just under a quenched
face, would seem to take part in it. Its peak would be wrong, and it might leap past a level that it has yet to reach.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from heatsweep.accuracy.scales.features import Features
from heatsweep.mesh.mesh import Mesh
from heatsweep.problem.cases.answers import watched
from heatsweep.problem.cases.case import Case
from heatsweep.problem.cases.mesh_spec import MeshSpec
from heatsweep.problem.places import Point
from heatsweep.problem.problem import Problem, StoredField
from heatsweep.problem.switches import positions_of
from heatsweep.problem.values.scanning import can_break
from heatsweep.problem.values.value import Formula, evaluate
from heatsweep.solving.planning.grading import Grading
from heatsweep.system.enthalpy import unimposed_start
from heatsweep.system.system import System

_MISREAD = 0.02  # of the range of the temperatures
_SHRINKING = 16  # of the time scale at each try, which quarters the nearest cells
_MOST_TRIES = 8
_INSTANT = 1e-10  # of the run
_MOST_JUMPS = 50  # of the data, that are looked at
_MOST_GROWTH = 3  # of the nodes of a body with shapes, whose whole edge is refined
_AT_A_MOMENT = ("peak", "trough", "time_to")  # the answers that one instant can decide


@dataclass(frozen=True)
class Separation:
    """The `time_scale` whose grids put nodes between the stations and the jumps, and those `too_near` for that.

    The scale is infinite if no station needs one.
    """

    time_scale: float = math.inf
    too_near: tuple[str, ...] = ()


def stations_at_risk(case: Case) -> dict[str, Point]:
    """Return the stations whose value at the instant of a jump could decide an answer or a switching."""
    needed = case.needed_for([name for name in watched(case.answers) if case.answers[name].kind in _AT_A_MOMENT])
    return {name: point for name, point in case.stations.items() if name in needed}


def separation_of(case: Case, features: Features) -> Separation:
    """Refine the coarsest default grid until it reads no jump at the stations, or has grown too large."""
    problem, stations = case.problem, stations_at_risk(case)
    if not stations:
        return Separation()
    points = list(stations.values())
    allowed = _MISREAD * float(np.ptp(features.system.known_range))
    is_misread = _misreadings(features.system, points) > allowed
    found, most_nodes = math.inf, math.inf
    before = np.full(len(points), np.nan)
    for scale, mesh_spec in _finer_grids(case, features) if is_misread.any() else ():
        mesh = Mesh.of(problem, mesh_spec)
        misreadings = _misreadings(System(mesh), points)
        is_misread &= ~(abs(misreadings - before) <= 1e-9 * allowed)  # it is on the jump, which every grid reads
        if mesh.grid.size > most_nodes:
            break
        if problem.has_shapes:  # a tensor grid keeps to its budget by itself
            most_nodes = min(most_nodes, _MOST_GROWTH * mesh.grid.size)
        is_right = misreadings <= allowed
        if (is_misread & is_right).any():
            found = scale
        is_misread &= ~is_right
        if not is_misread.any():
            break
        before = misreadings
    return Separation(found, tuple(compress(stations, is_misread)))


def _finer_grids(case: Case, features: Features) -> Iterator[tuple[float, MeshSpec]]:
    """Yield ever shorter time scales, each with its coarsest default grid, where that is a new one."""
    before = None
    for shrinkings in range(_MOST_TRIES):
        scale = float(features.run_time_scale) / _SHRINKING**shrinkings
        grading = Grading(features.from_time(scale), case.mesh_spec.refine)
        mesh_spec = grading.chosen(grading.default[0])
        if mesh_spec != before:
            yield scale, mesh_spec
        before = mesh_spec


def _initial_at(problem: Problem, point: Point) -> float:
    """Return the initial temperature that the study gives at a point, or NaN if that comes from a dataset."""
    initial = problem.initial
    in_plane = [np.array([point[axis]]) for axis in problem.axes[:2]]
    for region in problem.regions:
        is_in_box = all(low <= point[axis] <= high for axis, (low, high) in region.box.items())
        if region.initial is not None and is_in_box and (not region.outlines or region.shape_holds(*in_plane).all()):
            initial = region.initial
    if initial is None or isinstance(initial, StoredField):
        return math.nan
    return float(evaluate(initial, point | {"t": 0.0}))


def _misreadings(system: System, points: list[Point]) -> np.ndarray:
    """Return how much of any jump is read at each point, in degrees."""
    probe = system.mesh.probe(points)

    def read(field: np.ndarray) -> np.ndarray:
        return probe(system.mesh.shown(system.unknowns.at_nodes(field).copy())[None])[0]

    start = None if system.problem.start else unimposed_start(system)[0]
    jumps = np.zeros(system.shape)
    jumps.reshape(-1)[system.dirichlet.nodes] = _jumps_of_held_nodes(system, start)
    if start is None or not _starts_with_jumps(system.problem):
        return np.asarray(abs(read(jumps)))
    initial = np.array([_initial_at(system.problem, point) for point in points])
    return np.asarray(np.fmax(abs(read(jumps)), abs(read(start) - initial)))


def _starts_with_jumps(problem: Problem) -> bool:
    """Whether the initial field may have any. A grid that misreads a smooth one shows that in its estimates."""
    is_smooth = isinstance(problem.initial, Formula) and not can_break(problem.initial.tree)
    return not is_smooth or any(region.initial is not None for region in problem.regions)


def _jumps_of_held_nodes(system: System, start: np.ndarray | None) -> np.ndarray:
    """Return the largest sudden change of each: from the field at the `start`, by its data, or by a switch."""
    dirichlet, timeline = system.dirichlet, system.timeline
    instant = _INSTANT * timeline.end
    first = dirichlet.values(0.0) if start is None else start.take(dirichlet.nodes)
    changes = [dirichlet.values(instant) - first]
    if dirichlet.varies_in_time:
        moments = timeline.events.jumps[timeline.events.jumps > instant]
        for t in moments[:: 1 + len(moments) // _MOST_JUMPS].tolist():
            changes.append(dirichlet.values(t + instant) - dirichlet.values(t - instant))
    for position in positions_of(surface.condition.temperature for surface in dirichlet.surfaces):
        if position:
            switched = System(system.mesh.with_switches(position)).dirichlet
            changes += [switched.values(t) - dirichlet.values(t) for t in (instant, timeline.end)]
    return np.asarray(abs(np.array(changes)).max(axis=0))
