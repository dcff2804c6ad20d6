"""How much an array varies at each scale, and so how much of its effect a grid that averages it cannot see."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from heatsweep.mesh.arrays.indexing import lower, upper
from heatsweep.problem.places import Span
from heatsweep.problem.values.pixels import Pixels

_SAME_SIZE = 1.5  # pixels that are less than this many times as long as they are wide are merged along both axes
_SAME_VALUE = 1e-9  # of a conductivity


@dataclass(frozen=True)
class Detail:
    """The largest `step` from one block of pixels to the next along `axis`, where the blocks have this `size`.

    `bend` is the largest change from one step to the next, which is far less where the array is smooth.
    """

    axis: str
    size: float
    step: float
    bend: float


def within(array: Pixels, box: dict[str, Span]) -> np.ndarray:
    """Return the values that act in a box."""
    index = []
    for axis in array.axes:
        low, high = box[axis.name]
        inset = 1e-9 * (high - low)
        first, last = axis.interval_of([low + inset, high - inset])
        index.append(slice(first, last + 1 + array.is_smooth))
    return array.values.array[tuple(index)]


@lru_cache(maxsize=8)
def details_of(array: Pixels, box: tuple[tuple[str, Span], ...], of_logarithm: bool) -> list[Detail]:
    """Merge an array's pixels in pairs, again and again, and list the steps at each size, the smallest first."""
    values = within(array, dict(box))
    values = np.log(values) if of_logarithm else values
    sizes = [(axis.high - axis.low) / axis.count for axis in array.axes]
    details = []
    while dims := [dim for dim, count in enumerate(values.shape) if count > 1]:
        least = min(sizes[dim] for dim in dims)
        finest = [dim for dim in dims if sizes[dim] < _SAME_SIZE * least]
        for dim in finest:
            steps = np.diff(values, axis=dim)
            bends = np.diff(steps, axis=dim) if steps.shape[dim] > 1 else steps
            details.append(Detail(array.axes[dim].name, sizes[dim], abs(steps).max(), abs(bends).max()))
        for dim in finest:
            firsts = np.arange(0, values.shape[dim], 2)
            seconds = (firsts + 1).clip(max=values.shape[dim] - 1)
            values = (values.take(firsts, dim) + values.take(seconds, dim)) / 2
            sizes[dim] *= 2
    return details


def junctions_of(conductivities: np.ndarray) -> tuple[bool, float]:
    """Tell whether any four pixels meet other than in layers, and the order of convergence that the worst allow.

    Where two good conductors meet only at a corner, between poor ones, it is (8/π) atan √(poor/good).
    """
    has_corners, least_ratio = False, 1.0
    for first, second in combinations(range(conductivities.ndim), 2):
        a, b, c, d = (conductivities[one(first)][other(second)] for one in (lower, upper) for other in (lower, upper))
        if not a.size:
            continue
        varies_across = np.maximum(abs(a / b - 1), abs(c / d - 1)) > _SAME_VALUE
        varies_along = np.maximum(abs(a / c - 1), abs(b / d - 1)) > _SAME_VALUE
        has_corners |= bool((varies_across & varies_along).any())
        for good, poor in ((np.minimum(a, d), np.maximum(b, c)), (np.minimum(b, c), np.maximum(a, d))):
            least_ratio = min(least_ratio, float((poor / good).min()))
    return has_corners, float(8 / np.pi * np.arctan(np.sqrt(least_ratio)))
