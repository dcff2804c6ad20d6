"""Stations that lie so near to a jump of the initial field that a grid may have no node between.

Such a station, as one just under a quenched face, would seem to start far from its initial temperature. Its peak would
be wrong, and it might start beyond a level that it has yet to reach.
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
from heatsweep.problem.values.value import evaluate
from heatsweep.solving.planning.grading import Grading
from heatsweep.system.enthalpy import initial_fields
from heatsweep.system.system import System

_MISREAD = 0.02  # of the range of the temperatures
_SHRINKING = 16  # of the time scale at each try, which quarters the nearest cells
_MOST_TRIES = 8
_MOST_GROWTH = 3  # of the nodes of a body with shapes, whose whole edge is refined
_AT_A_MOMENT = ("peak", "trough", "time_to")  # the answers that the first instant can decide


@dataclass(frozen=True)
class Parting:
    """The `time_scale` whose grids part the stations from the jumps, and the stations that are `too_near` for that.

    The scale is infinite if no station needs one.
    """

    time_scale: float = math.inf
    too_near: tuple[str, ...] = ()


def stations_at_risk(case: Case) -> dict[str, Point]:
    """Return the stations whose value at the first instant could decide an answer or a switching."""
    needed = case.needed_for([name for name in watched(case.answers) if case.answers[name].kind in _AT_A_MOMENT])
    return {} if case.problem.start else {name: point for name, point in case.stations.items() if name in needed}


def parting_of(case: Case, features: Features) -> Parting:
    """Refine the coarsest default grid until it reads the stations rightly at the start, or has grown too large."""
    problem, stations = case.problem, stations_at_risk(case)
    if not stations:
        return Parting()
    points = list(stations.values())
    initial = np.array([_initial_at(problem, point) for point in points])
    allowed = _MISREAD * float(np.ptp(features.system.known_range))
    is_misread = abs(_read_at_start(features.system, points) - initial) > allowed
    found, most_nodes = math.inf, math.inf
    before = np.full(len(points), np.nan)
    for scale, mesh_spec in _finer_grids(case, features) if is_misread.any() else ():
        mesh = Mesh.of(problem, mesh_spec)
        read = _read_at_start(System(mesh), points)
        is_misread &= ~(abs(read - before) <= 1e-9 * allowed)  # it is on the jump, where no grid reads otherwise
        if mesh.grid.size > most_nodes:
            break
        if problem.has_shapes:  # a tensor grid keeps to its budget by itself
            most_nodes = min(most_nodes, _MOST_GROWTH * mesh.grid.size)
        is_right = abs(read - initial) <= allowed
        if (is_misread & is_right).any():
            found = scale
        is_misread &= ~is_right
        if not is_misread.any():
            break
        before = read
    return Parting(found, tuple(compress(stations, is_misread)))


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


def _read_at_start(system: System, points: list[Point]) -> np.ndarray:
    u, _ = initial_fields(system)
    field = system.mesh.shown(system.unknowns.at_nodes(system.dirichlet.impose(u, 0.0)))
    return system.mesh.probe(points)(field[None])[0]
