"""Chooses the point through which a 3D body is sliced, so that the slices show its parts."""

from heatsweep.problem.places import Box, Point, is_absent
from heatsweep.problem.problem import Problem, Region

_MOST_PARTS = 50


def telling_point(problem: Problem, preferred: list[Point]) -> Point:
    """Returns the point whose three slices show the most regions, each in two slices at least.

    It is the first of `preferred`, unless another of those, or the middle of some region, shows more.
    """
    parts = [region for region in problem.regions if not (is_absent(region.box) or region.outside)][-_MOST_PARTS:]
    boxes = [_box_round(region, problem) for region in parts]

    def shown(point: Point) -> int:
        def cuts(axis: str, low: float, high: float) -> bool:
            is_on_a_side = point[axis] in problem.domain[axis]
            return low <= point[axis] <= high if is_on_a_side else low < point[axis] < high

        return sum(sum(cuts(axis, *span) for axis, span in box.items()) >= 2 for box in boxes)

    middles = [_middle(region, box, problem) for region, box in zip(parts, boxes, strict=True)]
    return max([*preferred, *reversed(middles)], key=shown)


def _box_round(region: Region, problem: Problem) -> Box:
    box = problem.domain | region.box
    if region.shapes:
        left, bottom, right, top = region.shapes[0].drawn.bounds
        box |= dict(zip(problem.axes, [(left, right), (bottom, top)], strict=False))
    return {axis: (max(box[axis][0], low), min(box[axis][1], high)) for axis, (low, high) in problem.domain.items()}


def _middle(region: Region, box: Box, problem: Problem) -> Point:
    middle = {axis: (low + high) / 2 for axis, (low, high) in box.items()}
    if region.shapes:  # which may be bent round the middle of its box
        inside = region.shapes[0].drawn.representative_point()
        for axis, position in zip(problem.axes, (inside.x, inside.y), strict=False):
            middle[axis] = min(max(position, box[axis][0]), box[axis][1])
    return middle
