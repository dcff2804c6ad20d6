"""Chooses the point through which a 3D body is sliced, so that the slices show its parts."""

import math

from heatsweep.problem.places import Box, Point, is_absent
from heatsweep.problem.problem import Problem, Region

_MOST_PARTS = 50


def telling_point(problem: Problem, preferred: list[Point]) -> Point:
    """Returns the point whose three slices pass through the most regions, of which small ones count for more.

    It is the first of `preferred`, unless another of those, or the middle of some region, shows more.
    """
    parts = [region for region in problem.regions if not (is_absent(region.box) or region.outside)][-_MOST_PARTS:]
    boxes = [_box_round(region, problem) for region in parts]

    def shown(point: Point) -> float:
        return sum(
            _slices_through(box, point, problem.domain) / math.sqrt(_share(box, problem.domain)) for box in boxes
        )

    middles = [preferred[0] | _middle(region, box, problem) for region, box in zip(parts, boxes, strict=True)]
    return max([*preferred, *reversed(middles)], key=shown)


def _slices_through(box: Box, point: Point, domain: Box) -> int:
    """One along a box's face does not count, unless that face is on a side of the body."""
    return sum(
        low <= point[axis] <= high if point[axis] in domain[axis] else low < point[axis] < high
        for axis, (low, high) in box.items()
    )


def _share(box: Box, domain: Box) -> float:
    return math.prod(max((high - low) / (domain[axis][1] - domain[axis][0]), 1e-9) for axis, (low, high) in box.items())


def _box_round(region: Region, problem: Problem) -> Box:
    box = problem.domain | region.box
    if region.shapes:
        left, bottom, right, top = region.shapes[0].drawn.bounds
        box |= dict(zip(problem.axes, [(left, right), (bottom, top)], strict=False))
    return {axis: (max(box[axis][0], low), min(box[axis][1], high)) for axis, (low, high) in problem.domain.items()}


def _middle(region: Region, box: Box, problem: Problem) -> Point:
    """Leaves out the axes that the region runs right along."""
    middle = {axis: sum(span) / 2 for axis, span in box.items() if span != problem.domain[axis]}
    if region.shapes:  # which may be bent round the middle of its box
        inside = region.shapes[0].drawn.representative_point()
        for axis, position in zip(problem.axes, (inside.x, inside.y), strict=False):
            middle[axis] = min(max(position, box[axis][0]), box[axis][1])
    return middle
