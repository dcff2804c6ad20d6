"""The body as boxes: its edges, and which points lie in it."""

import itertools

import numpy as np

from heatsweep.study.case import Box, Point, Problem, Region, is_absent
from heatsweep.study.values.breakpoints import breakpoints
from heatsweep.study.values.value import Value, variables

TOUCH = 1e-11  # as a share of the axis: closer edges are one edge
_MOST_JUMPS = 1000


def edges(problem: Problem, axis: str, extra: tuple[float, ...] = ()) -> list[float]:
    """Where along `axis` a material, source or condition may change: at a box, or where a formula jumps."""
    boxes = [region.box for region in problem.regions]
    boxes += [patch.box for patches in problem.sides.values() for patch in patches]
    start, end = problem.domain[axis]
    touch = TOUCH * (end - start)
    jumps = [jump for value in _heat_data(problem) for jump in _jumps(problem, value, axis)]
    drawn = [edge for box in boxes if not is_absent(box) for edge in box.get(axis, ())]
    inner = sorted({*extra, *drawn, *jumps})
    kept = [start]
    for edge in inner:
        if kept[-1] + touch < edge < end - touch:
            kept.append(edge)
    return [*kept, end]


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
    return {axis for axis in problem.axes for value in values if _jumps(problem, value, axis)}


def cut_out_at(domain: Box, regions: tuple[Region, ...], point: Point) -> str | None:
    """The name of the cut-out that `point` lies inside. A point on the surface of the body lies in none."""
    nudged = [
        [near for sign in (-1, 1) if low < (near := point[axis] + sign * 4 * TOUCH * (high - low)) < high]
        for axis, (low, high) in domain.items()
    ]
    name = None
    for corner in itertools.product(*nudged):
        probe = dict(zip(domain, corner, strict=True))
        over = [
            r for r in regions if (r.material or r.surface) and all(a <= probe[x] <= b for x, (a, b) in r.box.items())
        ]
        if not over or over[-1].material:
            return None
        name = over[-1].name
    return name


def default_stations(domain: Box, regions: tuple[Region, ...]) -> dict[str, Point]:
    """Evenly spaced points on the diagonal, or wherever else the body is."""
    shares = (0, 0.25, 0.5, 0.75, 1) if len(domain) == 1 else (0.25, 0.5, 0.75)
    diagonal = [(share,) * len(domain) for share in shares]
    for candidates in (diagonal, list(itertools.product((0, 0.25, 0.5, 0.75, 1), repeat=len(domain)))):
        points = [
            {axis: low + share * (high - low) for (axis, (low, high)), share in zip(domain.items(), at, strict=True)}
            for at in candidates
        ]
        inside = [point for point in points if cut_out_at(domain, regions, point) is None]
        if inside:
            return {f"p{number}": point for number, point in enumerate(inside[:: 1 + len(inside) // 6], 1)}
    return {}
