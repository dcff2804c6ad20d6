"""The body's edges along each axis, and which points lie in it."""

import itertools

import numpy as np

from heatsweep.problem.arrays import edges_of_small_arrays
from heatsweep.problem.places import Box, Point, is_absent
from heatsweep.problem.problem import Problem, Region
from heatsweep.problem.switches import in_every_position
from heatsweep.problem.values.breakpoints import jumps_along
from heatsweep.problem.values.pixels import Pixels
from heatsweep.problem.values.value import Value, arrays_in, variables

TOUCH = 1e-11  # as a share of the axis: closer edges are one edge
ON_SHAPE = 1e-6  # of the domain: a point this near to a shape's edge is on it, as one typed to six digits is
_MOST_JUMPS = 1000  # of a formula along one axis: with more, none of them is made an edge
_DIRECTIONS = 360  # in which the surroundings of a point are probed, where there are shapes


def edges(problem: Problem, axis: str, extra: tuple[float, ...] = ()) -> list[float]:
    """Lists the positions along `axis` at which a material, source or condition may change, in rising order.

    They are the ends of the domain, the edges of regions and patches, the jumps of formulas, and any `extra` ones.
    """
    start, end = problem.domain[axis]
    touch = TOUCH * (end - start)
    drawn = [edge for box in problem.boxes if not is_absent(box) for edge in box.get(axis, ())]
    inner = sorted({*extra, *drawn, *formula_jumps(problem, axis)})
    kept = [start]
    for edge in inner:
        if kept[-1] + touch < edge < end - touch:
            kept.append(edge)
    return [*kept, end]


def formula_jumps(problem: Problem, axis: str) -> list[float]:
    """Lists the positions along `axis` at which a property, source or surface condition jumps.

    The edges of a small array's pixels are among them, whatever its values.
    """
    varying = [value for value in _heat_data(problem) if value is not None and not isinstance(value, float)]
    values = [own for value in varying for own in in_every_position(value)]
    jumps = [jump for value in values for jump in _jumps(problem, value, axis)]
    return jumps + edges_of_small_arrays(problem, axis) if problem.arrays else jumps


def plane_of(domain: Box) -> np.ndarray:
    """Returns the plane in which shapes lie, that of the first two axes, as [low corner, high corner]."""
    return np.array(list(domain.values())[:2]).T


def length_of(domain: Box) -> float:
    """Returns the length of the longer of the first two axes."""
    return float(np.ptp(plane_of(domain), axis=0).max())


def _heat_data(problem: Problem) -> list[Value | None]:
    """Lists the values that are summed over cells or faces.

    Fixed and initial temperatures are not among them, since they are read at the nodes alone.
    """
    data: list[Value | None] = []
    for material in problem.materials:
        for phase in material.phases:
            data += [*phase.conductivity, phase.capacity]
    for condition in problem.conditions:
        if not condition.is_dirichlet:
            data += condition.given().values()
    data += [value for region in problem.regions if region.cavity for value in region.cavity.values]
    data += [region.source for region in problem.regions]
    data.append(problem.source)
    data += [component for velocity in problem.velocities for component in velocity]
    bases = [problem.source_basis, *(region.source_basis for region in problem.regions)]
    if "mass" in bases:
        data += [material.density for material in problem.materials]
    return data


def _jumps(problem: Problem, value: Value | None, axis: str) -> list[float]:
    """Lists the positions inside the domain at which `value` jumps along `axis`."""
    if value is None or isinstance(value, Pixels) or axis not in variables(value):
        return []
    low, high = problem.domain[axis]
    jumps = jumps_along(value, axis, low, high)
    jumps = jumps[np.minimum(jumps - low, high - jumps) > TOUCH * (high - low)]
    return [float(f"{jump:.14g}") for jump in jumps] if len(jumps) <= _MOST_JUMPS else []


def jumping_axes(problem: Problem, *values: Value) -> set[str]:
    """Finds the axes along which one of `values` jumps, or may do so from one periodic side to the other."""
    found = set()
    for value in values:
        found |= {axis for axis in problem.axes if _jumps(problem, value, axis)}
        found |= {axis for axis in problem.periodic if axis in variables(value)}
        found |= {axis.name for array in arrays_in(value) if not array.is_smooth for axis in array.axes}
    return found


def cut_out_at(domain: Box, regions: tuple[Region, ...], point: Point) -> Region | None:
    """Finds the cut-out or empty cavity that `point` lies inside, if any. A point on a surface lies in none."""
    if not any(region.surface for region in regions):
        return None
    probes = _probes_round(domain, point, any(region.shapes for region in regions))
    coordinates = list(probes.values())
    topmost = np.full(len(coordinates[0]), -1)  # for each probe, the last region that holds it
    for index, region in enumerate(regions):
        if region.material or (region.surface and not region.part):  # a pocket's cut-out has its true edges
            holds = region.shape_holds(*coordinates[:2]) if region.outlines else True
            for axis, (low, high) in region.box.items():
                holds = holds & (low <= probes[axis]) & (probes[axis] <= high)
            topmost = np.where(holds, index, topmost)
    is_cut_out = all(index >= 0 and regions[index].surface for index in topmost)
    return regions[topmost[-1]] if is_cut_out else None


def _probes_round(domain: Box, point: Point, has_shapes: bool) -> dict[str, np.ndarray]:
    """Places points of the domain all round `point`, so near that only an edge through it can part them.

    Returns their coordinates by axis.
    """
    spans = np.array(list(domain.values()))
    corners = np.array(list(itertools.product((-4, 4), repeat=len(domain))))
    offsets = corners * TOUCH * np.ptp(spans, axis=1)
    if has_shapes:  # a shape may come to a sharp point there, so the probes go round a whole circle
        angles = 2 * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS
        circle = ON_SHAPE * length_of(domain) * np.column_stack([np.cos(angles), np.sin(angles)])
        offsets = offsets.repeat(_DIRECTIONS, axis=0)
        offsets[:, :2] = np.tile(circle, (len(corners), 1))
    probes = offsets + [point[axis] for axis in domain]
    is_in_domain = ((spans[:, 0] < probes) & (probes < spans[:, 1])).all(axis=1)
    return dict(zip(domain, probes[is_in_domain].T, strict=True))


def point_at(domain: Box, shares: dict[str, float]) -> Point:
    """Returns the point that lies the given share of the way along each axis."""
    return {axis: low + shares[axis] * (high - low) for axis, (low, high) in domain.items()}


def default_stations(domain: Box, regions: tuple[Region, ...]) -> dict[str, dict[str, float]]:
    """Chooses the stations of a study that names none, as shares of each axis.

    They are evenly spaced on the diagonal. If all of those are cut out, they lie wherever else the body is.
    """
    quarters = (0, 0.25, 0.5, 0.75, 1)
    shares = quarters if len(domain) == 1 else quarters[1:-1]
    diagonal = [(share,) * len(domain) for share in shares]
    lattice = list(itertools.product(quarters, repeat=len(domain)))
    for candidates in (diagonal, lattice):
        points = [dict(zip(domain, at, strict=True)) for at in candidates]
        inside = [point for point in points if cut_out_at(domain, regions, point_at(domain, point)) is None]
        if inside:
            stride = 1 + len(inside) // 6
            return {f"p{number}": point for number, point in enumerate(inside[::stride], 1)}
    return {}
