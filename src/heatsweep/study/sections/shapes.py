"""The circle, polygon or outline of a region."""

import itertools
import math

import numpy as np

from heatsweep.problem.geometry import plane_of
from heatsweep.problem.outlines import Circle, Outline, Pair, Polygon, Shape, corner_count, size_of
from heatsweep.problem.values.units import LENGTH
from heatsweep.refusals import Refusal, Reported
from heatsweep.study.parsing import limits
from heatsweep.study.parsing.regions import CircleSpec, RegionSpec
from heatsweep.study.sections.setting import Setting
from heatsweep.study.values.reader import Reader

_ROUND_OFF = 1e-12  # of the domain


def read_shapes(setting: Setting, spec: RegionSpec) -> tuple[Shape, ...] | None:
    """Reads a region's shape, and returns it with its copies across periodic sides.

    A box has no shapes, and a shape that is swept down to nothing gives None.
    """
    keys = shape_keys(spec)
    if not keys:
        if spec.outside:
            raise Refusal("needs a `circle`, a `polygon` or an `outline` to be outside of", ("outside",))
        return ()
    if len(keys) > 1:
        raise Refusal(f"give either `{keys[0]}` or `{keys[1]}`. Use a second region for the other", (keys[1],))
    if len(setting.domain) < 2:
        raise Refusal("needs a domain of two axes or three. Along one, give a span", (keys[0],))
    for axis in list(setting.domain)[:2]:
        if axis in spec.spans():
            raise Refusal(f"the {keys[0]} takes the place of `{axis}`. To trim it, lay a later region over it", (axis,))
    with setting.reader.inside(keys[0]):
        plane = plane_of(setting.domain)
        slack = _ROUND_OFF * np.ptp(plane, axis=0).max() if setting.domain_is_read else 0.0
        shape = _outline(setting, plane) if spec.outline else typed_shape(setting.reader, spec, slack)
        if shape is None:
            return None
        if not setting.domain_is_read:
            return (shape,)
        _check_size(shape, plane, setting)
        shapes = tuple(copy for copy in _copies(shape, plane, setting) if _reaches(copy, plane))
        if not shapes:
            first_two = list(setting.domain.items())[:2]
            spans = " and ".join(f"{axis} from {low:g} to {high:g}" for axis, (low, high) in first_two)
            raise Refusal(f"lies wholly outside the domain, which spans {spans}. Check its position and its units")
        return shapes
    raise Reported


def shape_keys(spec: RegionSpec) -> list[str]:
    """Names the keys by which a region gives a shape."""
    return [key for key in ("circle", "polygon", "outline") if getattr(spec, key) is not None]


def typed_shape(reader: Reader, spec: RegionSpec, slack: float) -> Shape | None:
    """Reads a region's circle or polygon. Returns None if parameters take it down to within `slack` of nothing."""
    return _circle(reader, spec.circle, slack) if spec.circle else _polygon(reader, spec.polygon or [], slack)


def _outline(setting: Setting, plane: np.ndarray) -> Outline:
    """Returns the outline that was read for this key, with any corner that all but lies on a side put on it.

    Otherwise a drawing's near misses would leave a sliver between the part and the side's condition.
    """
    if (taken := setting.outlines.get(setting.reader.at)) is None:
        raise Reported
    loops = []
    for loop in taken.outline.loops:
        corners = np.array(loop)
        points = corners[:, :2]
        for side in plane:
            np.copyto(points, side, where=abs(points - side) <= taken.tolerance)
        corners = corners[(points != np.roll(points, -1, axis=0)).any(axis=1)]
        if len(corners):
            loops.append(tuple(map(tuple, corners.tolist())))
    return Outline(tuple(loops))


def read_pair(reader: Reader, raw: list[str]) -> Pair:
    if len(raw) != 2:
        raise Refusal(
            f"expected a point of the first two axes, as in [0.1, 0.2], found {len(raw)} value(s). "
            "Decimals take a point, not a comma"
        )
    return reader.number(raw[0], LENGTH), reader.number(raw[1], LENGTH)


def _circle(reader: Reader, spec: CircleSpec, slack: float) -> Circle | None:
    """Reads a circle. Returns None if parameters bring its radius within `slack` of zero; a typed zero is refused."""
    centre = None
    with reader.inside("centre"):
        centre = read_pair(reader, spec.centre)
    with reader.inside("radius"):
        if abs(reader.number(spec.radius, LENGTH)) <= slack and reader.uses_parameters(spec.radius):
            return None
        radius = reader.positive(spec.radius, LENGTH)
        if centre:
            return Circle(centre, radius)
    raise Reported


def _polygon(reader: Reader, raw: list[list[str]], slack: float) -> Polygon | None:
    """Reads a polygon, and turns it anticlockwise. Corners within `slack` of each other are one.

    Returns None if parameters leave it no area. One that is typed with no area is a slip, and is refused.
    """
    import shapely

    typed = []
    for index, corner in enumerate(raw):
        with reader.inside(index):
            typed.append(read_pair(reader, corner))
    if len(typed) < len(raw):
        raise Reported
    if len(typed) < 3:
        raise Refusal(f"expected three corners or more, as in [[0, 0], [1, 0], [0, 1]], found {len(typed)}")
    # A corner may be given twice running, as the first often is to close the outline.
    following = [*typed[1:], typed[0]]
    numbers = [n for n in range(len(typed)) if math.dist(typed[n], following[n]) > slack]
    corners = tuple(typed[number] for number in numbers)
    hull = shapely.MultiPoint(typed).convex_hull
    if len(corners) < 3 or hull.area <= slack * hull.length:
        if reader.uses_parameters(*itertools.chain(*raw)):
            return None
        raise Refusal("has no area: its corners lie on one line")
    ring = shapely.LinearRing(corners)
    if not ring.is_simple:
        first, second, (across, up) = _crossing(Polygon(corners))
        raise Refusal(
            f"crosses or touches itself at [{across:.6g}, {up:.6g}], where the edges that leave its corners "
            f"{numbers[first] + 1} and {numbers[second] + 1} meet. List the corners in order round the outline; for a "
            "hole, add a second region"
        )
    return Polygon(corners if ring.is_ccw else corners[::-1])


def _crossing(polygon: Polygon) -> tuple[int, int, Pair]:
    """Finds two edges that share more than the corner between them. Returns their indices and a point of both."""
    import shapely

    lines = shapely.linestrings(polygon.edges)
    tree = shapely.STRtree(lines)
    for first, line in enumerate(lines):
        for second in sorted(tree.query(line, "intersects").tolist()):
            shared = line.intersection(lines[second])
            are_neighbours = second - first in (1, len(lines) - 1)
            if second > first and (shared.length or not are_neighbours):
                return first, second, shared.centroid.coords[0]
    raise AssertionError("an outline that is not simple has such edges")


def _check_size(shape: Shape, plane: np.ndarray, setting: Setting) -> None:
    """Refuses a shape that is out of all proportion to the domain, or that makes too many shapes or corners."""
    longest = np.ptp(plane, axis=0).max()
    if not limits.SMALLEST_SHAPE * longest <= size_of(shape) <= longest / limits.SMALLEST_SHAPE:
        raise Refusal(
            f"is {2 * size_of(shape):.3g} across, in a domain of {longest:.3g}. A shape can be from "
            f"{2 * limits.SMALLEST_SHAPE:g} to {2 / limits.SMALLEST_SHAPE:g} times the domain. Check its units"
        )
    shapes = [shape, *(region.shapes[0] for region in setting.regions if region.shapes)]
    corners = sum(map(corner_count, shapes))
    for count, most, what in ((len(shapes), limits.SHAPES, "shapes"), (corners, limits.CORNERS, "corners")):
        if count > most:
            raise Refusal(
                f"this makes {count:,} {what}, past the limit of {most:,}. Model one cell of a repeating pattern, "
                "with `periodic` sides, or a part between planes of symmetry"
            )


def _copies(shape: Shape, plane: np.ndarray, setting: Setting) -> list[Shape]:
    """Copies a shape across periodic sides, so that what leaves by one comes in by the other.

    A polygon or outline that is longer than the period is only clipped.
    """
    shifts = []
    for axis, (start, end), (low, high) in zip(setting.domain, plane.T, shape.bounds.T, strict=False):
        period = float(end - start)
        turns = range(1)
        is_longer = not isinstance(shape, Circle) and high - low > period * (1 + 1e-9)
        if axis in setting.periodic and not is_longer:
            turns = range(math.ceil((start - high) / period), math.floor((end - low) / period) + 1)
            if len(turns) > 3:
                raise Refusal(f"is more than twice as wide as the period along {axis}. Draw such an edge as a polygon")
        shifts.append([turn * period for turn in sorted(turns, key=abs)])
    return [shape.moved((across, up)) for across, up in itertools.product(*shifts)]


def _reaches(shape: Shape, plane: np.ndarray) -> bool:
    """Whether a shape has some area within the domain."""
    import shapely

    slack = _ROUND_OFF * np.ptp(plane, axis=0).max()
    if isinstance(shape, Circle):
        return math.dist(shape.centre, np.clip(shape.centre, *plane)) < shape.radius - slack
    return bool(shape.drawn.intersects(shapely.box(*(plane[0] + slack), *(plane[1] - slack))))
