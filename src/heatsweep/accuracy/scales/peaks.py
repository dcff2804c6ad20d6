"""Peaks, ripples and jumps in the formulas and tables of position."""

import ast
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatsweep.problem.cases.mesh_spec import RefinementPoint
from heatsweep.problem.materials import Material
from heatsweep.problem.problem import StoredField
from heatsweep.problem.switches import in_every_position
from heatsweep.problem.values import expression
from heatsweep.problem.values.breakpoints import jumps_along, signs_of_peaks
from heatsweep.problem.values.value import (
    Formula,
    Product,
    Value,
    at_temperature,
    evaluate,
    parts,
    product,
    split_arrays,
    split_temperature,
    variables,
)
from heatsweep.system.system import System
from heatsweep.system.timeline import is_entwined

_OFFSETS = 0.5 ** np.arange(33, 1.9, -0.5)  # as shares of the axis, the smallest first
_MOST_CANDIDATES = {1: 200, 2: 14, 3: 6}  # along each axis, by the number that the value varies with
_LATTICE = 17  # points along each axis, at which a datum's range is sampled
_JUMPING = ("sign", "floor", "ceil", "mod")  # the functions of a formula that jump
_MOST_TIMES = 16
_RIPPLES = 4  # the total variation, in ranges, beyond which a formula is taken to ripple all along an axis
_NOTICEABLE = 0.05  # of a peak's height, beside the highest of the run


@dataclass(frozen=True)
class SpatialDatum:
    """A value that varies with position, over a box. On a surface, one of the box's spans is a point."""

    name: str
    value: Value
    box: dict[str, tuple[float, float]]
    is_read_at_nodes: bool = False  # so that its jumps are no edges of the grid


def _properties_of(material: Material, box: dict[str, tuple[float, float]]) -> Iterator[SpatialDatum]:
    """Yield the factors of position in k, 1/k and ρc, for each of a material's phases."""
    for phase in material.phases:
        for conductivity in dict.fromkeys(split_temperature(value)[0] for value in phase.conductivity):
            resistivity = Product((1.0,), (conductivity,))
            yield SpatialDatum("conductivity", conductivity, box)
            yield SpatialDatum("conductivity", resistivity, box)
        yield SpatialDatum("heat capacity", split_temperature(phase.capacity)[0], box)


def data_of(system: System) -> list[SpatialDatum]:
    """Return each distinct condition, source, initial temperature and property that varies by a formula or table."""
    found = []
    for datum in spatial_data(system):
        _, formulas = split_arrays(datum.value)  # arrays are looked over by themselves
        value = product(formulas)
        if variables(value) & set(system.problem.axes):
            found.append(replace(datum, value=at_temperature(value, system.nominal_temperature)))
    return list({(datum.value, tuple(datum.box.items())): datum for datum in found}.values())


def varies_with_position(system: System) -> bool:
    """Whether any condition, source, initial temperature or property does."""
    return bool(spatial_data(system))


def spatial_data(system: System) -> list[SpatialDatum]:
    """List the data that vary with position. Some may be repeated, or vary with T too."""
    problem = system.problem
    found = []
    for surface in system.surfaces:
        box = {axis: (float(at.min()), float(at.max())) for axis, at in surface.site.positions.items()}
        for kind, datum, value in surface.faces.condition.data():
            found.append(SpatialDatum(datum.key or kind.key, value, box, surface.condition.is_dirichlet))
    for layer in system.body.layers:
        box = problem.domain | layer.box
        if layer.source is not None:
            found.append(SpatialDatum("source", layer.source, box))
        if layer.initial is not None and not isinstance(layer.initial, StoredField):
            start = layer.initial.pinned({"t": 0.0}) if isinstance(layer.initial, Formula) else layer.initial
            found.append(SpatialDatum("initial temperature", start, box, is_read_at_nodes=True))
        found += [SpatialDatum("velocity", speed, box) for speed in layer.velocity or ()]
        if layer.material:
            found += _properties_of(layer.material, box)
    found = [replace(datum, value=value) for datum in found for value in in_every_position(datum.value)]
    return [datum for datum in found if variables(datum.value) & set(problem.axes)]


@dataclass(frozen=True)
class SpatialPeak:
    """A place where a datum changes by a quarter of its range, within half the size of each refinement point."""

    name: str
    point: dict[str, float]
    refinement_points: list[RefinementPoint]
    normal: tuple[str, ...]  # the axis across its surface, if it lies on one


def peaks_of(system: System, datum: SpatialDatum) -> list[SpatialPeak]:
    """Find a datum's peaks. One that travels gives a single peak, whose refinement points span its path."""
    at_each_time = [list(_peaks_at(system, datum, t)) for t in _telling_times(system, datum.value)]
    highest = max((height for found in at_each_time for _, height in found), default=0.0)
    peaks = [peak for found in at_each_time for peak, height in found if height >= _NOTICEABLE * highest]
    if not _travels(datum.value) or not peaks:
        return peaks
    path = []
    passed = [point for peak in peaks for point in peak.refinement_points]
    for axis in system.problem.axes:
        along = [point for point in passed if point.axis == axis]
        if along:
            span = min(point.span[0] for point in along), max(point.span[1] for point in along)
            size = float(np.median([point.size for point in along]))
            path.append(RefinementPoint(axis, span, size))
    return [SpatialPeak(datum.name, peaks[0].point, path, peaks[0].normal)]


def _travels(value: Value) -> bool:
    return any(isinstance(part, Formula) and is_entwined(part.tree) for part in parts(value))


def _telling_times(system: System, value: Value) -> np.ndarray:
    """Return the times at which to look for a value's peaks."""
    if "t" not in variables(value):
        return np.zeros(1)
    timeline = system.timeline
    if not _travels(value):
        return timeline.events.extremes[:_MOST_TIMES]
    passing = np.unique([*(spike.centre for spike in timeline.events.spikes), *timeline.events.extremes])
    return np.union1d(_thinned(passing, _MOST_TIMES), np.linspace(0, timeline.end, 7))


def _peaks_at(system: System, datum: SpatialDatum, t: float) -> Iterator[tuple[SpatialPeak, float]]:
    """Yield a datum's peaks and ripples at one time, each with the datum's range at that time."""
    flat = {axis: low for axis, (low, high) in datum.box.items() if low == high}
    value = datum.value.pinned({"t": float(t), **flat}) if isinstance(datum.value, Formula) else datum.value
    axes = [axis for axis in datum.box if axis in variables(value) and axis not in flat]
    if not axes:
        return

    def at(points: dict[str, Any]) -> np.ndarray:
        return np.asarray(evaluate(value, {**flat, **points}), dtype=float)

    suspects, variations = {}, {}
    for axis in axes:
        suspects[axis], variations[axis] = signs_of_peaks(value, axis, *datum.box[axis])
    most = _MOST_CANDIDATES[len(axes)]
    candidates = [np.union1d(_thinned(suspects[axis], most), datum.box[axis]) for axis in axes]
    points = {axis: along.ravel() for axis, along in zip(axes, np.meshgrid(*candidates), strict=True)}
    lattice = np.meshgrid(*(np.linspace(*datum.box[axis], _LATTICE) for axis in axes))
    seen = np.append(at(points), at(dict(zip(axes, lattice, strict=True))))
    seen = seen[np.isfinite(seen)]
    extent = float(np.ptp(seen)) if seen.size else 0.0
    if not extent:
        return

    sizes = {axis: _sizes(at, points, axis, datum.box[axis], extent) for axis in axes}
    for index in np.flatnonzero(np.isfinite(list(sizes.values())).any(axis=0)):
        point = flat | {axis: float(points[axis][index]) for axis in axes}
        own = {axis: float(size[index]) for axis, size in sizes.items() if np.isfinite(size[index])}
        # Heat that enters a surface in a spot spreads into the body on the same scale.
        own |= dict.fromkeys(flat, min(own.values()))
        refinement_points = [RefinementPoint(axis, (point[axis],) * 2, size) for axis, size in own.items()]
        yield SpatialPeak(datum.name, point, refinement_points, tuple(flat)), extent
    for axis, total_variation in variations.items():
        if total_variation > _RIPPLES:
            low, high = datum.box[axis]
            size = 2 / np.pi * (high - low) / total_variation
            refinement_points = [
                RefinementPoint(axis, (low, high), size),
                *(RefinementPoint(other, (flat[other],) * 2, size) for other in flat),
            ]
            yield SpatialPeak(datum.name, flat | {axis: low}, refinement_points, tuple(flat)), extent


def _thinned(points: np.ndarray, most: int) -> np.ndarray:
    return points[:: 1 + len(points) // most]


def _sizes(at: Any, points: dict[str, np.ndarray], axis: str, span: tuple[float, float], extent: float) -> np.ndarray:
    """Return twice the distance from each point, along `axis`, at which the value has moved by a quarter of `extent`.

    It is infinite where the value never does, or does at once, by a jump.
    """
    offsets = (span[1] - span[0]) * _OFFSETS
    centres = {name: along[:, None] for name, along in points.items()}
    sizes = np.full(len(points[axis]), np.inf)
    for way in (-1, 1):
        moved = centres | {axis: (centres[axis] + way * offsets).clip(*span)}
        with np.errstate(invalid="ignore"):
            has_moved = abs(at(moved) - at(centres)) > extent / 4
        is_smooth = has_moved.any(axis=1) & ~has_moved[:, 0]
        sizes = np.minimum(sizes, np.where(is_smooth, 2 * offsets[has_moved.argmax(axis=1)], np.inf))
    return sizes


def node_jumps(datum: SpatialDatum) -> list[tuple[str, float]]:
    """Return the axis and position of each jump in a prescribed or initial temperature."""
    if not datum.is_read_at_nodes:
        return []
    found = []
    for axis, (low, high) in datum.box.items():
        if low < high and axis in variables(datum.value):
            jumps = _thinned(jumps_along(datum.value, axis, low, high), _MOST_CANDIDATES[1])
            found += [(axis, float(f"{jump:.14g}")) for jump in jumps if low < jump < high]
    return found


def has_slanted_jump(datum: SpatialDatum) -> bool:
    """Whether a datum jumps along a line that no grid follows: a slanted, curved or moving one."""
    moving = {"t", *(axis for axis, (low, high) in datum.box.items() if low < high)}
    trees = [part.tree for part in parts(datum.value) if isinstance(part, Formula)]
    for node in itertools.chain.from_iterable(map(ast.walk, trees)):
        if isinstance(node, ast.Compare):
            pairs = itertools.pairwise(map(expression.names, expression.operands(node)))
            if any(len((first | second) & moving) > 1 for first, second in pairs):
                return True
        elif expression.operation(node) in _JUMPING and len(expression.names(node) & moving) > 1:
            return True
    return False
