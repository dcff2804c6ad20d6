"""The body's edges along each axis, and which points lie in it."""

import itertools

import numpy as np

from heatsweep.problem.places import Box, Point, is_absent
from heatsweep.problem.problem import Problem, Region
from heatsweep.problem.values.breakpoints import breakpoints
from heatsweep.problem.values.value import Value, variables

TOUCH = 1e-11  # as a share of the axis: closer edges are one edge
ON_SHAPE = 1e-6  # of the domain: a point this near to a shape's edge is on it, as one typed to six digits is
_MOST_JUMPS = 1000
_DIRECTIONS = 360


def edges(problem: Problem, axis: str, extra: tuple[float, ...] = ()) -> list[float]:
    """Where along `axis` a material, source or condition may change: at a box, or where a formula jumps."""
    boxes = [region.box for region in problem.regions]
    boxes += [patch.box for patches in problem.sides.values() for patch in patches]
    start, end = problem.domain[axis]
    touch = TOUCH * (end - start)
    drawn = [edge for box in boxes if not is_absent(box) for edge in box.get(axis, ())]
    inner = sorted({*extra, *drawn, *formula_jumps(problem, axis)})
    kept = [start]
    for edge in inner:
        if kept[-1] + touch < edge < end - touch:
            kept.append(edge)
    return [*kept, end]


def formula_jumps(problem: Problem, axis: str) -> list[float]:
    return [jump for value in _heat_data(problem) for jump in _jumps(problem, value, axis)]


def plane_of(domain: Box) -> np.ndarray:
    """The low and the high corner of the first two axes, in which shapes lie."""
    return np.array(list(domain.values())[:2]).T


def length_of(domain: Box) -> float:
    """The longer of those axes."""
    return float(np.ptp(plane_of(domain), axis=0).max())


def _heat_data(problem: Problem) -> list[Value | None]:
    """All that is summed over cells or faces. Fixed and initial temperatures are read at the nodes alone."""
    phases = [phase for material in problem.materials for phase in material.phases]
    conditions = [condition for condition in problem.conditions if not condition.is_dirichlet]
    is_per_mass = "mass" in (problem.source_basis, *(region.source_basis for region in problem.regions))
    return [
        *(value for phase in phases for value in (*phase.conductivity, phase.capacity)),
        *(value for condition in conditions for value in condition.given().values()),
        *(region.source for region in problem.regions),
        problem.source,
        *(material.density for material in problem.materials if is_per_mass),
    ]


def _jumps(problem: Problem, value: Value | None, axis: str) -> list[float]:
    if value is None or axis not in variables(value):
        return []
    low, high = problem.domain[axis]
    jumps = breakpoints((value,), axis, low, high).jumps
    jumps = jumps[np.minimum(jumps - low, high - jumps) > TOUCH * (high - low)]
    return [float(f"{jump:.14g}") for jump in jumps] if len(jumps) <= _MOST_JUMPS else []


def jumping_axes(problem: Problem, *values: Value) -> set[str]:
    """Along which one of them jumps; or may, from one periodic side to the other."""
    found = {axis for axis in problem.axes for value in values if _jumps(problem, value, axis)}
    return found | {axis for axis in problem.periodic for value in values if axis in variables(value)}


def cut_out_at(domain: Box, regions: tuple[Region, ...], point: Point) -> str | None:
    """The name of the cut-out that `point` lies inside. A point on the surface of the body lies in none."""
    probes = _round(domain, point, any(region.shapes for region in regions))
    owner = np.full(len(next(iter(probes.values()))), -1)
    for index, region in enumerate(regions):
        if region.material or region.surface:
            holds = region.shape_holds(*list(probes.values())[:2]) if region.shapes else True
            for axis, (low, high) in region.box.items():
                holds = holds & (low <= probes[axis]) & (probes[axis] <= high)
            owner = np.where(holds, index, owner)
    return regions[owner[-1]].name if all(index >= 0 and regions[index].surface for index in owner) else None


def _round(domain: Box, point: Point, has_shapes: bool) -> dict[str, np.ndarray]:
    """Points of the domain all round one, so near that only an edge through it can part them."""
    spans = np.array(list(domain.values()))
    offsets = np.array(list(itertools.product((-4, 4), repeat=len(domain)))) * TOUCH * np.ptp(spans, axis=1)
    if has_shapes:  # which may come to a sharp point there
        offsets, turns = offsets.repeat(_DIRECTIONS, axis=0), 2 * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS
        circle = ON_SHAPE * length_of(domain) * np.column_stack([np.cos(turns), np.sin(turns)])
        offsets[:, :2] = np.tile(circle, (2 ** len(domain), 1))
    probes = offsets + [point[axis] for axis in domain]
    return dict(zip(domain, probes[((spans[:, 0] < probes) & (probes < spans[:, 1])).all(axis=1)].T, strict=True))


def point_at(domain: Box, shares: dict[str, float]) -> Point:
    """The point that lies those shares of the way along each axis."""
    return {axis: low + shares[axis] * (high - low) for axis, (low, high) in domain.items()}


def default_stations(domain: Box, regions: tuple[Region, ...]) -> dict[str, dict[str, float]]:
    """Evenly spaced points on the diagonal, or wherever else the body is, as shares of each axis."""
    shares = (0, 0.25, 0.5, 0.75, 1) if len(domain) == 1 else (0.25, 0.5, 0.75)
    diagonal = [(share,) * len(domain) for share in shares]
    for candidates in (diagonal, list(itertools.product((0, 0.25, 0.5, 0.75, 1), repeat=len(domain)))):
        points = [dict(zip(domain, at, strict=True)) for at in candidates]
        inside = [point for point in points if cut_out_at(domain, regions, point_at(domain, point)) is None]
        if inside:
            return {f"p{number}": point for number, point in enumerate(inside[:: 1 + len(inside) // 6], 1)}
    return {}
